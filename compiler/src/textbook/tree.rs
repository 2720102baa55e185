//! Statements as they are read. They borrow their names from the text.

use std::cmp::Ordering;
use std::fmt::Write;

use crate::ir::{Comparison, Operator};
use crate::source::Span;

/// `#show t : body.` is read as a rule for the atom of this name with the argument `t`.
pub const SHOW: &str = "#show";

/// What ends with a dot.
#[derive(Clone, Debug)]
pub enum Statement<'a> {
    /// A fact, a rule or a constraint.
    Rule(Rule<'a>),
    /// `#show p/2.`, or `#show.`, which only hides the rest.
    Show(Option<Predicate<'a>>, Span),
    /// `#external a.`: the atom is false unless it is given later.
    External(Term<'a>),
    /// `#defined p/2.` or `:- dynamic p/2.`: it is meant to have no rules.
    Defined(Predicate<'a>),
    /// `#const n = 5.`
    Constant(&'a str, Term<'a>),
    /// `?- body.`
    Goal(Goal<'a>),
}

/// `head :- body.`
#[derive(Clone, Debug)]
pub struct Rule<'a> {
    /// An atom, or nothing in a constraint.
    pub head: Option<Term<'a>>,
    /// All must hold.
    pub body: Vec<Literal<'a>>,
    /// All of it.
    pub span: Span,
}

/// A question.
#[derive(Clone, Debug)]
pub struct Goal<'a> {
    /// One of these bodies must hold.
    pub bodies: Vec<Vec<Literal<'a>>>,
    /// The body's place.
    pub span: Span,
}

/// `-name/arity`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Predicate<'a> {
    /// Classical negation, which makes it another predicate.
    pub is_negative: bool,
    /// Empty for a tuple.
    pub name: &'a str,
    /// The number of arguments.
    pub arity: usize,
}

/// One condition.
#[derive(Clone, Debug)]
pub enum Literal<'a> {
    /// An atom, and whether `not` stands before it.
    Atom(Term<'a>, bool),
    /// `a < b`.
    Compare(Comparison, Box<[Term<'a>; 2]>),
    /// `true` or `false`.
    Truth(bool),
    /// `(a, b ; c)`. No statement that a reader hands out has one.
    Any(Vec<Vec<Literal<'a>>>),
}

/// A value, or an atom.
#[derive(Clone, Debug)]
pub struct Term<'a> {
    /// What it is.
    pub kind: TermKind<'a>,
    /// All of it.
    pub span: Span,
}

/// The kinds of [`Term`].
#[derive(Clone, Debug)]
pub enum TermKind<'a> {
    /// With its sign.
    Integer(i64),
    /// As written, with its quotes.
    String(&'a str),
    /// `X` or `_`.
    Variable(&'a str),
    /// A constant, an atom, `f(a)` or a tuple.
    Function(Predicate<'a>, Vec<Term<'a>>),
    /// Arithmetic on one or two operands.
    Operation(Operation, Vec<Term<'a>>),
    /// `a; b`: each in turn. No statement that a reader hands out has one.
    Pool(Vec<Term<'a>>),
}

/// What a [`TermKind::Operation`] computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// As in Soufflé's dialect.
    Plain(Operator),
    /// `|a|`.
    Absolute,
    /// Prolog's `mod`, which has the sign of its divisor.
    Modulo,
    /// `a..b`.
    Interval,
}

impl<'a> Term<'a> {
    /// The predicate of an atom.
    pub fn predicate(&self) -> Option<Predicate<'a>> {
        match self.kind {
            TermKind::Function(predicate, _) => Some(predicate),
            _ => None,
        }
    }

    /// The terms directly below this one.
    pub fn parts(&self) -> &[Term<'a>] {
        match &self.kind {
            TermKind::Function(_, parts)
            | TermKind::Operation(_, parts)
            | TermKind::Pool(parts) => parts,
            _ => &[],
        }
    }

    pub(super) fn parts_mut(&mut self) -> &mut [Term<'a>] {
        match &mut self.kind {
            TermKind::Function(_, parts)
            | TermKind::Operation(_, parts)
            | TermKind::Pool(parts) => parts,
            _ => &mut [],
        }
    }

    /// The first part that keeps it from being a plain value: a variable, or arithmetic.
    pub fn first_unknown(&self) -> Option<&Term<'a>> {
        match &self.kind {
            TermKind::Integer(_) | TermKind::String(_) => None,
            TermKind::Function(_, args) => args.iter().find_map(Self::first_unknown),
            _ => Some(self),
        }
    }

    /// Appends a plain value as clingo prints it.
    pub fn spell(&self, out: &mut String) {
        match &self.kind {
            TermKind::Integer(value) => write!(out, "{value}").expect("a string takes any text"),
            TermKind::String(text) | TermKind::Variable(text) => out.push_str(text),
            TermKind::Function(Predicate { is_negative, name, .. }, args) => {
                out.extend(is_negative.then_some('-'));
                out.push_str(name);
                if !args.is_empty() || name.is_empty() {
                    out.push('(');
                    for (place, arg) in args.iter().enumerate() {
                        out.extend((place > 0).then_some(','));
                        arg.spell(out);
                    }
                    out.push_str(if name.is_empty() && args.len() == 1 { ",)" } else { ")" });
                }
            }
            TermKind::Operation(..) | TermKind::Pool(_) => unreachable!("it is not a plain value"),
        }
    }

    /// A plain value as clingo prints it.
    pub fn spelled(&self) -> String {
        let mut text = String::new();
        self.spell(&mut text);
        text
    }

    /// clingo's order of plain values.
    pub(super) fn compare(&self, other: &Self) -> Ordering {
        let parts = self.parts().iter().zip(other.parts());
        let mut orders = parts.map(|(own, other)| own.compare(other));
        (self.rank().cmp(&other.rank()))
            .then_with(|| orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
    }

    /// Integers, constants, strings and then functions, each by what follows here.
    fn rank(&self) -> (u8, bool, i64, String) {
        match self.kind {
            TermKind::Integer(value) => (1, false, value, String::new()),
            TermKind::String(text) => {
                let pieces = text[1..text.len() - 1].split("\\\\");
                let pieces = pieces.map(|it| it.replace("\\n", "\n").replace("\\\"", "\""));
                (3, false, 0, pieces.collect::<Vec<String>>().join("\\"))
            }
            TermKind::Function(Predicate { is_negative, name, arity }, _) => {
                let sort = match (name, arity) {
                    ("#inf", _) => 0,
                    ("#sup", _) => 5,
                    (_, 0) => 2,
                    _ => 4,
                };
                (sort, is_negative, arity as i64, name.trim_matches('\'').to_owned())
            }
            _ => unreachable!("it is not a plain value"),
        }
    }
}

impl<'a> Literal<'a> {
    /// Its atom, or the sides of its comparison.
    pub fn terms(&self) -> &[Term<'a>] {
        match self {
            Self::Atom(atom, _) => std::slice::from_ref(atom),
            Self::Compare(_, sides) => &sides[..],
            Self::Truth(_) | Self::Any(_) => &[],
        }
    }

    pub(super) fn terms_mut(&mut self) -> &mut [Term<'a>] {
        match self {
            Self::Atom(atom, _) => std::slice::from_mut(atom),
            Self::Compare(_, sides) => &mut sides[..],
            Self::Truth(_) | Self::Any(_) => &mut [],
        }
    }
}

/// As `#show` names it.
impl std::fmt::Display for Predicate<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}{}/{}", if self.is_negative { "-" } else { "" }, self.name, self.arity)
    }
}
