//! Checked programs: typed, range-restricted, stratified rules with one head and no disjunction.
//!
//! `check` produces this form, every rewrite maps it to itself, and the planner reads it.

mod expr;
mod rule;

pub use expr::{Comparison, Constant, Expr, Operator, Type};
pub use rule::{Aggregate, Atom, Fold, Literal, Range, Rule, Term, VarId, Variable};

use crate::source::Span;

/// A place in [`Program::relations`].
pub type RelId = usize;

/// Relations and the rules that define them.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Rewrites only append, so an id keeps its meaning through the pipeline.
    pub relations: Vec<Relation>,
    /// In source order.
    pub rules: Vec<Rule>,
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
    pub facts: Vec<Vec<Constant>>,
    /// Its `.input` directives.
    pub inputs: Vec<Port>,
    /// Its `.output` directives.
    pub outputs: Vec<Port>,
    /// Whether it has a `.printsize`.
    pub prints_size: bool,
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
    /// Made by a rewrite.
    Helper,
}

/// One `.input` or `.output` directive.
#[derive(Clone, Debug, Default)]
pub struct Port {
    /// `filename=`, relative to the fact or output folder.
    pub filename: Option<String>,
    /// `delimiter=`; a tab when absent.
    pub delimiter: Option<String>,
    /// `IO=stdout`, on an output.
    pub standard_stream: bool,
    /// The directive.
    pub span: Span,
}

impl Relation {
    /// A relation with no facts and no directives.
    pub fn new(name: String, columns: Vec<Column>, origin: Origin, span: Span) -> Self {
        Self {
            name,
            columns,
            origin,
            facts: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            prints_size: false,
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
