//! Which terms can reach each column and variable. Textbook programs have no types, so those that
//! hold nothing but integers become `number`, and all others `symbol`.

use std::collections::HashMap;

use petgraph::unionfind::UnionFind;

use crate::ir::{Comparison, Fold};
use crate::source::Span;
use crate::textbook::{Literal, Predicate, Rule, Term, TermKind};

/// A set of kinds of term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Sort(u8);

impl Sort {
    const INTEGER: Self = Self(1);
    const CONSTANT: Self = Self(2);
    const OTHER: Self = Self(4);

    /// Of a term that is not a variable.
    pub fn of(term: &Term<'_>) -> Self {
        match term.kind {
            TermKind::Integer(_) | TermKind::Operation(..) => Self::INTEGER,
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
}

/// Columns and variables that may hold the same term have the same sort.
pub(super) struct Sorts<'a> {
    sets: UnionFind<usize>,
    /// For each representative.
    sorts: Vec<Sort>,
    /// The first column of each predicate.
    columns: HashMap<Predicate<'a>, usize>,
    /// The first argument of each function.
    fields: HashMap<Predicate<'a>, usize>,
    /// The second of each holds whatever the first does.
    flows: Vec<[usize; 2]>,
    /// By where its rule is written, so the alternatives of a goal share theirs.
    variables: HashMap<(Span, &'a str), usize>,
    /// In order of first use.
    pub predicates: Vec<Predicate<'a>>,
}

impl<'a> Sorts<'a> {
    pub fn new(rules: &[Rule<'a>]) -> Self {
        let (columns, fields, flows, variables, sorts, predicates) = Default::default();
        let mut all = Self {
            sets: UnionFind::new_empty(),
            sorts,
            columns,
            fields,
            flows,
            variables,
            predicates,
        };
        for rule in rules {
            rule.head.iter().for_each(|head| all.add_atom(rule.span, head));
            rule.body.iter().for_each(|it| it.walk(&mut |it| all.add_literal(rule.span, it)));
        }
        while let Some(&[from, to]) =
            all.flows.iter().find(|&&[from, to]| all.sort(from).0 & !all.sort(to).0 != 0)
        {
            all.widen(to, all.sort(from));
        }
        all
    }

    fn add_literal(&mut self, rule: Span, literal: &Literal<'a>) {
        match literal {
            Literal::Atom(atom, _) => self.add_atom(rule, atom),
            Literal::Compare(Comparison::Equal | Comparison::NotEqual, sides) => {
                let shared = self.fresh();
                sides.iter().for_each(|side| self.add(rule, shared, side));
            }
            Literal::Folding(it) => {
                let nodes @ [result, target] = [(); 2].map(|()| self.fresh());
                nodes
                    .into_iter()
                    .zip(&it.terms)
                    .for_each(|(node, term)| self.add(rule, node, term));
                match it.fold {
                    Fold::Min | Fold::Max => self.flows.push([target, result]),
                    _ => self.widen(result, Sort::INTEGER),
                }
                it.otherwise.inspect(|_| self.widen(result, Sort::OTHER));
            }
            _ => {}
        }
    }

    fn widen(&mut self, node: usize, more: Sort) {
        self.sorts[self.sets.find_mut(node)].0 |= more.0;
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
        self.widen(node, sort);
        if let TermKind::Function(function @ Predicate { arity: 1.., .. }, args) = &term.kind {
            let next = self.sorts.len();
            let first = *self.fields.entry(*function).or_insert(next);
            (self.sorts.len()..first + args.len()).for_each(|_: usize| _ = self.fresh());
            (first..).zip(args).for_each(|(at, arg)| self.add(rule, at, arg));
        }
    }
}
