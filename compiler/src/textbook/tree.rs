//! Statements as they are read. They borrow their names from the text.

use std::fmt::Write;

use crate::ir::{Comparison, Fold, Operator};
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
    /// `:- table p(_, min).`
    Best(Best<'a>),
}

/// Of the atoms of a predicate that differ only in one argument, only the best holds.
#[derive(Clone, Copy, Debug)]
pub struct Best<'a> {
    pub(super) predicate: Predicate<'a>,
    pub(super) place: usize,
    pub(super) fold: Fold,
    /// Where it is said.
    pub span: Span,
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
    /// `#count { X : p(X) } > 2`.
    Aggregate(Box<Aggregate<'a>>),
    /// `a : b, c`, which holds if `a` does wherever the others do.
    Conditional(Box<Literal<'a>>, Vec<Literal<'a>>),
    /// What those two become. No reader hands one out.
    Folding(Box<Folding<'a>>),
}

/// A function of a set of tuples, and what is asked of its value.
#[derive(Clone, Debug)]
pub struct Aggregate<'a> {
    pub(super) fold: Fold,
    pub(super) elements: Vec<Element<'a>>,
    /// Each as it would follow the aggregate.
    pub(super) guards: Vec<(Comparison, Term<'a>)>,
    pub(super) is_negated: bool,
    pub(super) span: Span,
}

/// `tuple : condition`.
#[derive(Clone, Debug)]
pub(super) struct Element<'a> {
    pub tuple: Vec<Term<'a>>,
    pub condition: Vec<Literal<'a>>,
}

/// An aggregate of Soufflé's dialect.
#[derive(Clone, Debug)]
pub struct Folding<'a> {
    pub(super) fold: Fold,
    /// Two variables: the result, and the target, which a count ignores.
    pub(super) terms: [Term<'a>; 2],
    pub(super) body: Vec<Literal<'a>>,
    /// The result of an extreme over nothing, if it is to have one.
    pub(super) otherwise: Option<&'static str>,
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
    /// A number that no other term has. No reader hands one out.
    Ordinal,
}

impl<'a> Term<'a> {
    pub(super) fn variable(name: &'a str, span: Span) -> Self {
        Self { kind: TermKind::Variable(name), span }
    }

    pub(super) fn function(name: &'a str, args: Vec<Self>, span: Span) -> Self {
        let predicate = Predicate { is_negative: false, name, arity: args.len() };
        Self { kind: TermKind::Function(predicate, args), span }
    }

    /// Visits each occurrence of a variable.
    pub(super) fn each_variable(&self, visit: &mut dyn FnMut(&'a str)) {
        match self.kind {
            TermKind::Variable(name) => visit(name),
            _ => self.parts().iter().for_each(|part| part.each_variable(visit)),
        }
    }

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
}

impl<'a> Literal<'a> {
    pub(super) fn compare(op: Comparison, left: Term<'a>, right: Term<'a>) -> Self {
        Self::Compare(op, Box::new([left, right]))
    }

    /// Its atom, or the sides of its comparison.
    pub fn terms(&self) -> &[Term<'a>] {
        match self {
            Self::Atom(atom, _) => std::slice::from_ref(atom),
            Self::Compare(_, sides) => &sides[..],
            _ => &[],
        }
    }

    pub(super) fn terms_mut(&mut self) -> &mut [Term<'a>] {
        match self {
            Self::Atom(atom, _) => std::slice::from_mut(atom),
            Self::Compare(_, sides) => &mut sides[..],
            _ => &mut [],
        }
    }

    /// Visits itself and the literals inside it, at every depth.
    pub fn walk<'s>(&'s self, visit: &mut dyn FnMut(&'s Self)) {
        visit(self);
        let mut each = |all: &'s [Self]| all.iter().for_each(|it| it.walk(visit));
        match self {
            Self::Any(alternatives) => alternatives.iter().for_each(|it| each(it)),
            Self::Aggregate(it) => it.elements.iter().for_each(|it| each(&it.condition)),
            Self::Conditional(left, condition) => {
                [std::slice::from_ref(&**left), condition].into_iter().for_each(each)
            }
            Self::Folding(it) => each(&it.body),
            _ => {}
        }
    }

    /// Its atoms at every depth.
    pub fn atoms(&self) -> Vec<&Term<'a>> {
        let mut found = Vec::new();
        self.walk(&mut |it| {
            found.extend(if matches!(it, Self::Atom(..)) { it.terms() } else { &[] })
        });
        found
    }

    /// The opposite, if one literal can say it.
    pub(super) fn negation(self) -> Option<Self> {
        Some(match self {
            Self::Atom(atom, false) => Self::Atom(atom, true),
            Self::Truth(value) => Self::Truth(!value),
            Self::Compare(op, sides) => Self::Compare(op.opposite(), sides),
            Self::Aggregate(it) => {
                Self::Aggregate(Aggregate { is_negated: !it.is_negated, ..*it }.into())
            }
            _ => return None,
        })
    }
}

/// As `#show` names it.
impl std::fmt::Display for Predicate<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}{}/{}", if self.is_negative { "-" } else { "" }, self.name, self.arity)
    }
}
