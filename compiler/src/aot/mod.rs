//! Compilation ahead of time, for `datalog!`.
//!
//! The macro embeds its rules as text. At build time and again at run time that text goes through
//! [`check`] and [`Unit::new`], which read no data. So both sides number relations, rules, domains
//! and symbols alike, and generated code can name them by number.

mod contenders;
mod splice;
mod texts;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use self::contenders::{contenders, price, signature};
pub use self::splice::Function;
pub use self::texts::{INCLUDES, Texts, add_texts};
use crate::cost::Statistics;
use crate::diagnostic::Diagnostic;
use crate::ir::{Constant, Expr, Origin, Port, Program, Record, RelId, Rule, Term};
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
    let functions = splice::splice(&mut program, &ast.code)?;
    Ok(Front { ast, program, functions })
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
    /// The stand-ins for facts that demand was decided from.
    pub inputs: Statistics,
}

impl Unit {
    /// The rules for a query, or else for the outputs.
    pub fn new(front: &Front, query: Option<usize>, lattices: &[RelId]) -> Self {
        let mut inputs = Statistics::nominal(&front.program);
        let mut roots = front.outputs();
        if let Some([given, answer]) = query.map(|number| front.query(number)) {
            roots = vec![answer];
            inputs.relations[given].size = 1.0;
            (inputs.relations[given].columns.iter_mut())
                .for_each(|column| (column.distinct, column.most) = (1.0, 1.0));
        }
        // Demand could hide the rows that a lattice has to join, and roots get none.
        let needed = front.program.needed_for(&roots);
        for &lattice in lattices {
            if needed[lattice] && !roots.contains(&lattice) {
                roots.push(lattice);
            }
        }
        let prepared = rewrite::prepare(front.program.clone(), roots);
        let demand = if query.is_some() { Demand::Always } else { Demand::ByCost };
        let rewritten =
            rewrite::rewrite(&prepared, &inputs, &Policy { demand, ..Policy::default() });
        let mut domains = Domains::default();
        domains.extend_schema(&rewritten.program);
        inputs.extend_schema(&rewritten.program);
        Self { rewritten, domains, needed, inputs }
    }

    /// Its rules.
    pub fn rules(&self) -> &[Rule] {
        &self.rewritten.program.rules
    }
}
