//! Which terms can reach each column and variable. Textbook programs have no types, so those that
//! hold nothing but integers become `number`, and all others `symbol`.

use std::collections::HashMap;

use petgraph::unionfind::UnionFind;

use crate::ir::Comparison;
use crate::source::Span;
use crate::textbook::{Literal, Predicate, Rule, Term, TermKind};

/// A set of kinds of term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Sort(u8);

impl Sort {
    const INTEGER: Self = Self(1);
    const COMPUTED: Self = Self(2);
    const CONSTANT: Self = Self(4);
    const OTHER: Self = Self(8);

    /// Of a term that is not a variable.
    pub fn of(term: &Term<'_>) -> Self {
        match term.kind {
            TermKind::Integer(_) => Self::INTEGER,
            TermKind::Operation(..) => Self::COMPUTED,
            TermKind::Function(Predicate { is_negative: false, name, arity: 0 }, _)
                if name.starts_with(|it: char| it.is_ascii_lowercase() || it == '_') =>
            {
                Self::CONSTANT
            }
            TermKind::Variable(_) => Self::default(),
            _ => Self::OTHER,
        }
    }

    pub fn is_symbolic(self) -> bool {
        self.0 >= Self::CONSTANT.0
    }

    /// Whether the order of its symbols' bytes is that of its terms.
    pub fn is_ordered_as_text(self) -> bool {
        self == Self::CONSTANT
    }

    /// Whether it may hold integers that are written nowhere in the program.
    pub fn is_computed(self) -> bool {
        self.0 & Self::COMPUTED.0 != 0
    }
}

/// Columns and variables that may hold the same term have the same sort.
pub(super) struct Sorts<'a> {
    sets: UnionFind<usize>,
    /// For each representative.
    sorts: Vec<Sort>,
    /// The first column of each predicate.
    columns: HashMap<Predicate<'a>, usize>,
    /// By where its rule is written, so the alternatives of a goal share theirs.
    variables: HashMap<(Span, &'a str), usize>,
    /// In order of first use.
    pub predicates: Vec<Predicate<'a>>,
}

impl<'a> Sorts<'a> {
    pub fn new(rules: &[Rule<'a>]) -> Self {
        let (columns, variables) = Default::default();
        let sets = UnionFind::new_empty();
        let mut all = Self { sets, sorts: Vec::new(), columns, variables, predicates: Vec::new() };
        for rule in rules {
            let place = rule.span;
            rule.head.iter().for_each(|head| all.add_atom(place, head));
            for literal in &rule.body {
                match literal {
                    Literal::Atom(atom, _) => all.add_atom(place, atom),
                    Literal::Compare(Comparison::Equal | Comparison::NotEqual, sides) => {
                        let shared = all.fresh();
                        sides.iter().for_each(|side| all.add(place, shared, side));
                    }
                    _ => {}
                }
            }
        }
        all
    }

    /// Makes a predicate known, and returns its first column.
    pub fn declare(&mut self, predicate: Predicate<'a>) -> usize {
        if let Some(&first) = self.columns.get(&predicate) {
            return first;
        }
        let first = self.sorts.len();
        (0..predicate.arity).for_each(|_: usize| _ = self.fresh());
        self.columns.insert(predicate, first);
        self.predicates.push(predicate);
        first
    }

    pub fn of_columns(&self, predicate: Predicate<'a>) -> impl Iterator<Item = Sort> {
        (self.columns[&predicate]..).take(predicate.arity).map(|node| self.sort(node))
    }

    pub fn of_term(&self, rule: Span, term: &Term<'a>) -> Sort {
        let node = match term.kind {
            TermKind::Variable(name) => self.variables.get(&(rule, name)),
            _ => None,
        };
        node.map_or(Sort::of(term), |&node| self.sort(node))
    }

    fn sort(&self, node: usize) -> Sort {
        self.sorts[self.sets.find(node)]
    }

    fn fresh(&mut self) -> usize {
        self.sorts.push(Sort::default());
        self.sets.new_set()
    }

    fn add_atom(&mut self, rule: Span, atom: &Term<'a>) {
        let first = self.declare(atom.predicate().expect("it was read as an atom"));
        (first..).zip(atom.parts()).for_each(|(at, arg)| self.add(rule, at, arg));
    }

    fn add(&mut self, rule: Span, node: usize, term: &Term<'a>) {
        let mut sort = Sort(self.sort(node).0 | Sort::of(term).0);
        if let TermKind::Variable(name) = term.kind
            && name != "_"
        {
            let other = *self.variables.entry((rule, name)).or_insert(node);
            sort.0 |= self.sort(other).0;
            self.sets.union(node, other);
        }
        self.sorts[self.sets.find_mut(node)] = sort;
    }
}
