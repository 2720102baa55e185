//! Judges proofs against a model: whether a step follows, and how low a proof can be.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;

use fixplan_compiler::ir::{Literal, Program, RelId, Rule};

use crate::search::Search;
use crate::table::Table;
use crate::{Row, facts};

/// A program with its whole model.
pub struct Judge {
    /// The model, and then tables for the positive atoms of a rule to read in its place.
    tables: Vec<Table>,
    relations: usize,
    heights: HashMap<(RelId, Row), u32>,
}

impl Judge {
    /// Takes what [`evaluate`](crate::evaluate) gave for the same program and folder.
    pub fn new(program: &Program, folder: &Path, model: &[BTreeSet<Row>]) -> Self {
        let relations = model.len();
        let mut judge = Judge { tables: Vec::new(), relations, heights: HashMap::new() };
        judge.tables.extend(model.iter().map(|rows| table(rows.iter().cloned())));
        judge.tables.resize_with(2 * relations, Table::default);
        let mut new = Vec::new();
        for (id, relation) in RelId::enumerate(&program.relations) {
            let written = relation.facts.iter().map(<[_]>::to_vec);
            new.push((id, written.chain(facts::read(relation, folder)).collect::<Vec<Row>>()));
        }
        for height in 0.. {
            let mut grown = height == 0;
            for (id, rows) in new {
                for row in &rows {
                    judge.heights.entry((id, row.clone())).or_insert(height);
                }
                grown |= judge.tables[relations + id.index()].extend(rows);
            }
            if !grown {
                break;
            }
            let apply = |rule: &Rule| (rule.head.relation, judge.derive(rule, |_, id| id.index()));
            new = program.rules.iter().map(apply).collect();
        }
        judge
    }

    /// The height of the lowest proof of a fact that holds. A given one has height 0.
    pub fn height(&self, relation: RelId, row: &Row) -> Option<u32> {
        self.heights.get(&(relation, row.clone())).copied()
    }

    /// The heads that a rule derives when its positive atoms match just these facts, in order.
    pub fn consequences(&mut self, rule: &Rule, premises: &[(RelId, Row)]) -> Vec<Row> {
        let read = rule.body.iter().filter_map(Literal::positive).map(|atom| atom.relation);
        if !read.eq(premises.iter().map(|(relation, _)| *relation)) {
            return Vec::new();
        }
        self.tables.truncate(self.relations);
        self.tables.extend(premises.iter().map(|(_, row)| table([row.clone()])));
        self.derive(rule, |place, _| place)
    }

    /// `spare` picks a table after the model's from a positive atom's number and relation.
    fn derive(&self, rule: &Rule, spare: impl Fn(usize, RelId) -> usize) -> Vec<Row> {
        let mut rule = rule.clone();
        let atoms = rule.body.iter_mut().filter_map(|literal| match literal {
            Literal::Atom(atom) => Some(atom),
            _ => None,
        });
        for (place, atom) in atoms.enumerate() {
            atom.relation = RelId::new(self.relations + spare(place, atom.relation));
        }
        let mut steps = u64::MAX;
        let mut search = Search { rule: &rule, tables: &self.tables, steps: &mut steps };
        search.derive().expect("the model was found without an error")
    }
}

fn table(rows: impl IntoIterator<Item = Row>) -> Table {
    let mut table = Table::default();
    table.extend(rows.into_iter().collect());
    table
}
