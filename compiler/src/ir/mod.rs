//! Checked programs: typed, range-restricted, stratified rules with one head and no disjunction.
//!
//! `check` produces this form, every rewrite maps it to itself, and the planner reads it.

mod bindings;
mod expr;
mod facts;
mod functor;
mod limit;
mod merge;
mod port;
mod print;
mod rule;
mod visit;

pub(crate) use bindings::{component_without, distinct};
pub use bindings::{components, evaluable};
pub use expr::Expr;
pub use facts::Facts;
pub use fixplan_values::records::{Constructor, Field, Layouts, split_tag, tag};
pub use fixplan_values::{Comparison, Constant, Fold, Functor, Operator, Record, RelId, Type};
pub use functor::{External, FieldRead};
pub use limit::Limit;
pub use merge::*;
pub use print::Printer;
pub use rule::{Aggregate, Atom, Literal, Range, Rule, Term, VarId, Variable};

pub use self::port::{Medium, Port};
use crate::source::Span;

/// Relations and the rules that define them.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Rewrites only append, so an id keeps its meaning through the pipeline.
    pub relations: Vec<Relation>,
    /// In source order.
    pub rules: Vec<Rule>,
    /// The names of the host's functions, without the `@`.
    pub functions: Vec<String>,
    /// Those of them that a shared library must provide. They come last.
    pub externals: Vec<External>,
    /// Whether its calls stand for a macro's Rust code, which no rule spells as a call.
    pub is_spliced: bool,
}

impl Program {
    /// Adds a relation for a rewrite, under `name` or the first free name like it.
    pub fn add_helper(&mut self, name: &str, columns: Vec<Column>, span: Span) -> RelId {
        let taken = |name: &str| self.relations.iter().any(|other| other.name == name);
        // Counting up through thousands of namesakes would take cubic time in all.
        let name = match taken(&format!("{name}_3")) {
            true => unused(&format!("{name}_{}", self.relations.len()), taken),
            false => unused(name, taken),
        };
        RelId::push(&mut self.relations, Relation::new(name, columns, Origin::Helper, span))
    }

    /// Adds a relation for some variables of a rule, named after its head and `role`, and returns
    /// its atom.
    pub fn add_helper_for(&mut self, rule: &Rule, role: &str, variables: &[VarId]) -> Atom {
        let column = |&var: &VarId| Column {
            name: rule.variables[var].name.clone(),
            ty: rule.variables[var].ty,
        };
        let name = format!("{}_{role}", self.relations[rule.head.relation].name);
        let relation = self.add_helper(&name, variables.iter().map(column).collect(), rule.span);
        Atom { relation, args: variables.iter().copied().map(Term::Var).collect() }
    }

    /// The rule that gives `to` every row of `from`.
    pub fn copy_rule(&self, from: RelId, to: RelId, span: Span) -> Rule {
        let columns = &self.relations[from].columns;
        let variable = |Column { name, ty }: &Column| Variable { name: name.clone(), ty: *ty };
        let args: Vec<Term> = VarId::all(columns.len()).map(Term::Var).collect();
        Rule {
            head: Atom { relation: to, args: args.clone() },
            body: vec![Literal::Atom(Atom { relation: from, args })],
            variables: columns.iter().map(variable).collect(),
            span,
        }
    }

    /// The places of each relation's rules.
    pub fn rules_by_head(&self) -> Vec<Vec<usize>> {
        let mut by_head = vec![Vec::new(); self.relations.len()];
        for (place, rule) in self.rules.iter().enumerate() {
            by_head[rule.head.relation].push(place);
        }
        by_head
    }

    /// For each relation, whether it is one of `roots` or some root depends on it.
    pub fn needed_for(&self, roots: &[RelId]) -> Vec<bool> {
        let by_head = self.rules_by_head();
        let mut needed = vec![false; self.relations.len()];
        let mut open = roots.to_vec();
        while let Some(relation) = open.pop() {
            if !std::mem::replace(&mut needed[relation], true) {
                let rules = by_head[relation].iter().map(|&rule| &self.rules[rule]);
                open.extend(rules.flat_map(Rule::body_atoms).map(|atom| atom.relation));
            }
        }
        needed
    }
}

/// `name`, with a number after it if it is taken.
fn unused(name: &str, taken: impl Fn(&str) -> bool) -> String {
    let mut candidate = name.to_owned();
    let mut number = 1;
    while taken(&candidate) {
        number += 1;
        candidate = format!("{name}_{number}");
    }
    candidate
}

/// A relation and what the program asks to be done with it.
#[derive(Clone, Debug)]
pub struct Relation {
    /// Unique in the program.
    pub name: String,
    /// May be empty.
    pub columns: Vec<Column>,
    /// Who made it.
    pub origin: Origin,
    /// Facts written in the program with nothing but constants. They are data, never compiled.
    pub facts: Facts,
    /// Its `.input` directives.
    pub inputs: Vec<Port>,
    /// Its `.output` directives.
    pub outputs: Vec<Port>,
    /// Whether it has a `.printsize`.
    pub prints_size: bool,
    /// Which of the derived rows it holds.
    pub merge: MergePolicy,
    /// The types of its columns of records. A rewrite's helper has none.
    pub layouts: Layouts,
    /// Its declaration, or its first use.
    pub span: Span,
}

/// A named, typed column.
#[derive(Clone, Debug)]
pub struct Column {
    /// The declared name. For a goal, the variable's.
    pub name: String,
    /// The primitive type below the declared one.
    pub ty: Type,
}

/// Where a relation comes from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Declared by the user, or inferred from their rules.
    User,
    /// The answers to a goal: a column for each named variable, in order of first occurrence.
    Goal {
        /// The goal as written.
        text: String,
    },
    /// The one row of arguments of a macro's query, by the query's number.
    Parameters(usize),
    /// The answers to that query.
    Answers(usize),
    /// The inputs and outputs of a piece of Rust code, until [`crate::aot`] makes it a call.
    Code(usize),
    /// Made by a rewrite.
    Helper,
}

impl Relation {
    /// A relation with no facts and no directives.
    pub fn new(name: String, columns: Vec<Column>, origin: Origin, span: Span) -> Self {
        Self {
            name,
            columns,
            origin,
            facts: Facts::default(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            prints_size: false,
            merge: MergePolicy::default(),
            layouts: Layouts::default(),
            span,
        }
    }

    /// The number of columns.
    pub fn arity(&self) -> usize {
        self.columns.len()
    }

    /// Whether it has rows that no rule derives.
    pub fn has_data(&self) -> bool {
        !self.facts.is_empty() || !self.inputs.is_empty()
    }
}
