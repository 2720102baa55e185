//! Compilation ahead of time, for `datalog!`.
//!
//! The macro embeds its rules as text. At build time and again at run time that text goes through
//! [`check`] and [`Unit::new`], which read no data. So both sides number relations, rules, domains
//! and symbols alike, and generated code can name them by number.

mod contenders;
mod keys;
mod splice;
mod texts;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use self::contenders::{contenders, price, signature};
pub use self::splice::Function;
pub use self::texts::{INCLUDES, Texts, add_texts};
use crate::cost::Statistics;
use crate::diagnostic::Diagnostic;
use crate::ir::{
    Atom, Constant, Expr, Facts, MergePolicy, Origin, Port, Program, Record, RelId, Rule, Term,
};
use crate::plan::{Domains, Policy};
use crate::rewrite::{self, Demand, Rewritten};
use crate::source::Sources;
use crate::syntax::ast::Ast;
use crate::syntax::parse_macro;

/// The checked rules of a macro.
#[derive(Clone, Debug)]
pub struct Front {
    /// All the texts as one tree.
    pub ast: Ast,
    /// Its Rust code has become calls.
    pub program: Program,
    /// What each of [`Program::functions`] stands for.
    pub functions: Vec<Function>,
    /// The helpers that hold what Rust code binds, for the sake of their indexes.
    keys: Vec<RelId>,
}

/// Parses what [`add_texts`] added as one program, and checks it.
pub fn check(sources: &Sources) -> Result<Front, Vec<Diagnostic>> {
    let (mut ast, errors) = parse_macro(sources);
    ast.goals.clear();
    if !errors.is_empty() {
        return Err(errors);
    }
    let mut program = crate::check::check(&ast, None)?.program;
    for relation in &mut program.relations {
        relation
            .inputs
            .extend(matches!(relation.origin, Origin::Parameters(_)).then(Port::default));
    }
    if let Some(external) = program.externals.first() {
        let error = Diagnostic::error("a macro cannot call a shared library", external.span)
            .with_help("move the rule into the macro, where `@name(x)` calls a Rust function");
        return Err(vec![error]);
    }
    let keys = keys::index_bound_values(&mut program, &ast.code);
    let functions = splice::splice(&mut program, &ast.code)?;
    Ok(Front { ast, program, functions, keys })
}

impl Front {
    /// The relation of this name.
    pub fn relation(&self, name: &str) -> Option<RelId> {
        RelId::find(&self.program.relations, |relation| relation.name == name)
    }

    /// The relations of a query's parameters and of its answers.
    pub fn query(&self, number: usize) -> [RelId; 2] {
        [Origin::Parameters(number), Origin::Answers(number)].map(|origin| {
            RelId::find(&self.program.relations, |of| of.origin == origin)
                .expect("every query has both")
        })
    }

    /// Makes messages call each query's relations by the name of its method.
    pub fn name_queries(&mut self) {
        for relation in &mut self.program.relations {
            if let Origin::Parameters(number) | Origin::Answers(number) = relation.origin {
                relation.name.clone_from(&self.ast.queries[number].name.text);
            }
        }
    }

    /// The relations with `.output` or `.printsize`.
    pub fn outputs(&self) -> Vec<RelId> {
        let is_output = |&relation: &RelId| {
            let of = &self.program.relations[relation];
            !of.outputs.is_empty() || of.prints_size
        };
        RelId::all(self.program.relations.len()).filter(is_output).collect()
    }

    /// The program's text constants. The value of each is its place here.
    pub fn symbols(&self) -> Vec<Arc<str>> {
        let text = |constant: &Constant| match constant {
            Constant::Symbol(text) => Some(Arc::clone(text)),
            Constant::Record(record) => record.as_deref().map(Record::tag),
            _ => None,
        };
        BTreeSet::from_iter(self.constants().into_iter().filter_map(text)).into_iter().collect()
    }

    /// The program's constant records, each after its parts. The value of each is its place here
    /// plus one.
    pub fn records(&self) -> Vec<Constant> {
        let mut seen: BTreeSet<&Constant> = BTreeSet::new();
        let mut records: Vec<&Constant> = self.constants();
        records.retain(|it: &&Constant| matches!(it, Constant::Record(Some(_))) && seen.insert(it));
        records.into_iter().cloned().collect()
    }

    /// With repeats, and the fields of a record before it.
    fn constants(&self) -> Vec<&Constant> {
        let facts = self.program.relations.iter().flat_map(|of| of.facts.iter());
        let mut open: Vec<&Constant> = facts.flatten().collect();
        for rule in &self.program.rules {
            for term in rule.atoms().flat_map(|atom| &atom.args) {
                if let Term::Const(constant) = term {
                    open.push(constant);
                }
            }
            for literal in &rule.body {
                literal.walk_expressions(&mut |part| {
                    if let Expr::Const(constant) = part {
                        open.push(constant);
                    }
                });
            }
        }
        let mut all = Vec::new();
        while let Some(constant) = open.pop() {
            if let Constant::Record(Some(record)) = constant {
                open.extend(&record.fields);
            }
            all.push(constant);
        }
        all.reverse();
        all
    }
}

/// The rules behind one generated method.
#[derive(Clone, Debug)]
pub struct Unit {
    /// What runs.
    pub rewritten: Rewritten,
    /// Of all its relations.
    pub domains: Domains,
    /// For each relation that the user named, whether the results depend on it.
    pub needed: Vec<bool>,
    /// Whether its rows are loaded. Those of a run are also for the queries of its model.
    pub loaded: Vec<bool>,
    /// The stand-ins for facts that demand was decided from.
    pub inputs: Statistics,
    /// Whether it runs many times on the same rows, so that an index for a few lookups pays.
    pub is_repeated: bool,
}

impl Unit {
    /// The rules for a query, or else for the outputs.
    pub fn new(front: &Front, query: Option<usize>, lattices: &[RelId]) -> Self {
        let mut unit = Self::of(front, front.program.clone(), query, lattices.to_vec());
        if query.is_none() {
            let answers = (0..front.ast.queries.len()).map(|number| front.query(number)[1]);
            let roots: Vec<RelId> = answers.chain(front.outputs()).collect();
            unit.loaded = front.program.needed_for(&roots);
        }
        unit
    }

    /// The rules for a query of the model that `run` derives. It reads what that has in full.
    pub fn of_model(front: &Front, query: usize, lattices: &[RelId], run: &Unit) -> Self {
        let (mut program, is_whole) = (front.program.clone(), run.wholes(front));
        program.rules.retain(|rule| !is_whole[rule.head.relation]);
        for (relation, &is_whole) in program.relations.iter_mut().zip(&is_whole) {
            if is_whole || relation.has_data() {
                (relation.facts, relation.inputs) = (Facts::default(), vec![Port::default()]);
            }
            if is_whole {
                relation.merge = MergePolicy::default();
            }
        }
        // These are derived once for all calls, where demand could not find their rows by a key.
        let is_given = |atom: &Atom| {
            let is_argument =
                matches!(program.relations[atom.relation].origin, Origin::Parameters(_));
            is_whole[atom.relation] && !is_argument
        };
        let indexed = program.rules.iter().filter(|rule| {
            front.keys.contains(&rule.head.relation) && rule.body_atoms().all(is_given)
        });
        let lattices = lattices.iter().copied().filter(|&lattice| !is_whole[lattice]);
        let whole: Vec<RelId> = lattices.chain(indexed.map(|rule| rule.head.relation)).collect();
        Self { is_repeated: true, ..Self::of(front, program, Some(query), whole) }
    }

    /// Each of `whole` that is needed gets no demand, which could hide rows that a lattice has to join.
    fn of(front: &Front, program: Program, query: Option<usize>, whole: Vec<RelId>) -> Self {
        let mut inputs = Statistics::nominal(&program);
        let mut roots = front.outputs();
        if let Some([given, answer]) = query.map(|number| front.query(number)) {
            roots = vec![answer];
            inputs.relations[given].size = 1.0;
            (inputs.relations[given].columns.iter_mut())
                .for_each(|column| (column.distinct, column.most) = (1.0, 1.0));
        }
        let needed = program.needed_for(&roots);
        for relation in whole {
            if needed[relation] && !roots.contains(&relation) {
                roots.push(relation);
            }
        }
        let prepared = rewrite::prepare(program, roots);
        let demand = if query.is_some() { Demand::Always } else { Demand::ByCost };
        let rewritten =
            rewrite::rewrite(&prepared, &inputs, &Policy { demand, ..Policy::default() });
        let mut domains = Domains::default();
        domains.extend_schema(&rewritten.program);
        inputs.extend_schema(&rewritten.program);
        Self { rewritten, domains, loaded: needed.clone(), needed, inputs, is_repeated: false }
    }

    /// For each of the front's relations, whether it has all its rows after a run, if it was loaded.
    pub fn wholes(&self, front: &Front) -> Vec<bool> {
        let mut is_whole = vec![true; self.rewritten.program.relations.len()];
        front.program.rules.iter().for_each(|rule| is_whole[rule.head.relation] = false);
        let derived = self.rewritten.strata.iter().flat_map(|stratum| &stratum.relations);
        derived.for_each(|&relation| is_whole[relation] = true);
        self.rewritten.decision.patterns.iter().for_each(|it| is_whole[it.relation] = false);
        is_whole.truncate(front.program.relations.len());
        is_whole
    }

    /// Its rules.
    pub fn rules(&self) -> &[Rule] {
        &self.rewritten.program.rules
    }
}
