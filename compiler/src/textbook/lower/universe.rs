//! Tables that let rules compute with symbols that spell integers, and order any two terms.

use std::collections::HashMap;

use crate::textbook::{Literal, Rule, Term, TermKind};

/// Relates a term to a number that orders it as clingo does. An integer's is itself.
pub(super) const RANK: &str = "#rank";
/// Relates a symbol to the integer that it spells.
pub(super) const INTEGER: &str = "#integer";

/// Every plain value of a program.
pub(super) struct Universe {
    /// In order, each with its rank and whether it is an integer.
    pub terms: Vec<(String, i64, bool)>,
    ranks: HashMap<String, i64>,
}

impl Universe {
    pub fn new(rules: &[Rule<'_>]) -> Self {
        let mut distinct = HashMap::new();
        for rule in rules {
            let inner = rule.body.iter().flat_map(|literal| match literal {
                Literal::Atom(atom, _) => atom.parts(),
                _ => literal.terms(),
            });
            let terms = rule.head.iter().flat_map(Term::parts).chain(inner);
            let values = terms.filter(|term| term.first_unknown().is_none());
            distinct.extend(values.map(|term| (term.spelled(), term)));
        }
        let mut sorted: Vec<(String, &Term<'_>)> = distinct.into_iter().collect();
        sorted.sort_by(|a, b| a.1.compare(b.1).then_with(|| a.0.cmp(&b.0)));
        let first = i64::MAX - sorted.len() as i64;
        let rank = |((text, term), rank): ((String, &Term<'_>), i64)| match term.kind {
            TermKind::Integer(value) => (text, value, true),
            _ if text == "#inf" => (text, i64::MIN, false),
            _ => (text, rank, false),
        };
        let terms: Vec<(String, i64, bool)> =
            sorted.into_iter().zip(first..i64::MAX).map(rank).collect();
        let ranks = terms.iter().map(|term| (term.0.clone(), term.1));
        Self { ranks: ranks.collect(), terms }
    }

    pub fn rank(&self, term: &Term<'_>) -> i64 {
        self.ranks[&term.spelled()]
    }
}
