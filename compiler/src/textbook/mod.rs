//! The textbook dialect of the papers, clingo and XSB.
//!
//! A [`Reader`] hands out one [`Statement`] at a time, so that a ground program never needs a
//! syntax tree. [`check`] turns statements into the tree that Soufflé's dialect has, and checks it.
//!
//! Invariant: a term that is not an integer is the symbol that spells it with no spaces, as clingo
//! prints it. So `a`, `"a"` and `f(a)` are three symbols.

mod expand;
mod index;
mod lexer;
mod lower;
mod notation;
mod parser;
mod tree;

pub use self::index::index;
pub use self::lower::{Textbook, check};
pub use self::notation::{predicate_of, respell, write_atom};
pub use self::parser::Reader;
pub use self::tree::{
    Aggregate, Best, Folding, Goal, Literal, Predicate, Rule, SHOW, Statement, Term, TermKind,
};

/// Which tradition a text follows where they disagree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flavour {
    /// `;` between literals is "and".
    Clingo,
    /// It is "or", `_x` is a variable, `^` is a power, and `%*` opens no block comment.
    Prolog,
    /// As clingo, but `;` between literals is refused.
    Unknown,
}

impl Flavour {
    /// By the ending of a file's name.
    pub fn of(name: &str) -> Self {
        match name.rsplit_once('.') {
            Some((_, "lp")) => Self::Clingo,
            Some((_, "pl")) => Self::Prolog,
            _ => Self::Unknown,
        }
    }
}
