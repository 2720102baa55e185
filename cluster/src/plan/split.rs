//! Finds the columns by which a stratum falls apart.
//!
//! In `path(x, z) :- path(x, y), edge(y, z).` every row of `path` comes from rows with the same
//! first column. So a process that has all of `edge` derives the paths from its own sources and
//! never hears from another.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::{Atom, Literal, MergePolicy, Program, Rule, VarId};

use super::{Place, Plan};

/// A column for each relation of a stratum. Each rule has a variable that stands there in its head
/// and in all its recursive atoms, and that some positive atom binds.
pub(super) struct Split {
    pub(super) columns: Vec<usize>,
}

impl Split {
    /// One for each column of the stratum's first relation that leads to one, from the left.
    pub(super) fn all(
        program: &Program,
        stratum: &Stratum,
        by_head: &[Vec<usize>],
    ) -> impl Iterator<Item = Self> {
        let arity = program.relations[stratum.relations[0]].arity();
        (0..arity).filter_map(|column| Self::starting_at(column, program, stratum, by_head))
    }

    fn starting_at(
        column: usize,
        program: &Program,
        stratum: &Stratum,
        by_head: &[Vec<usize>],
    ) -> Option<Self> {
        let mut columns = vec![None; stratum.relations.len()];
        columns[0] = Some(column);
        let mut open = vec![(stratum.relations[0], column)];
        while let Some((relation, column)) = open.pop() {
            if !allows(&program.relations[relation].merge, column) {
                return None;
            }
            for rule in by_head[relation].iter().map(|&rule| &program.rules[rule]) {
                let var = rule.head.args[column].var()?;
                let column_in =
                    |atom: &Atom| (0..atom.args.len()).find(|&at| atom.args[at].var() == Some(var));
                rule.body.iter().filter_map(Literal::positive).find_map(column_in)?;
                for atom in rule.body_atoms().filter(|atom| stratum.has(atom.relation)) {
                    match &mut columns[stratum.place_of(atom.relation)] {
                        Some(known) if atom.args[*known].var() == Some(var) => {}
                        Some(_) => return None,
                        unknown => open.push((atom.relation, *unknown.insert(column_in(atom)?))),
                    }
                }
            }
        }
        Some(Self { columns: columns.into_iter().collect::<Option<_>>()? })
    }

    pub(super) fn variable(&self, rule: &Rule, stratum: &Stratum) -> Option<VarId> {
        rule.head.args[self.columns[stratum.place_of(rule.head.relation)]].var()
    }

    /// About how many rows the busiest process gets to hold.
    pub(super) fn price(
        &self,
        plan: &Plan<'_>,
        stratum: &Stratum,
        forecast: &Statistics,
        processes: f64,
    ) -> f64 {
        let mut rows = 0.0;
        for (&relation, &column) in stratum.relations.iter().zip(&self.columns) {
            let of = &forecast[relation];
            rows += of.size / of.columns[column].distinct.clamp(1.0, processes);
        }
        for rule in stratum.rules.iter().map(|&rule| &plan.rewritten.program.rules[rule]) {
            let var = self.variable(rule, stratum).expect("a split has one in each rule");
            for atom in rule.body_atoms().filter(|atom| !stratum.has(atom.relation)) {
                rows += match plan.wanted(atom, var) {
                    place if place == plan.places[atom.relation] => 0.0,
                    Place::Everywhere => forecast[atom.relation].size,
                    _ => forecast[atom.relation].size / processes,
                };
            }
        }
        rows
    }
}

/// Whether what a relation keeps of the rows with one value in a column depends on no others.
fn allows(merge: &MergePolicy, column: usize) -> bool {
    MergePolicy { weight: None, ..merge.clone() }.is_plain()
        && merge.weight.is_none_or(|weight| weight.column != column)
}
