//! Pools and alternatives, which stand for several rules.

use super::{Literal, Term, TermKind};
use crate::limits::Expansion;

/// The most rules that one may stand for.
pub(super) const MOST: usize = 100_000;

/// What [`bodies`] would make, found without making it.
pub(super) fn measure(body: &[Literal<'_>]) -> Expansion {
    let literal = |literal: &Literal<'_>| match literal {
        Literal::Any(alternatives) => {
            (alternatives.iter()).map(|it| measure(it)).fold(Expansion::FALSE, Expansion::or)
        }
        _ => literal.terms().iter().map(measure_term).fold(Expansion::TRUE, Expansion::and),
    };
    body.iter().map(literal).fold(Expansion::TRUE, Expansion::and)
}

/// Likewise for [`terms`].
pub(super) fn measure_term(term: &Term<'_>) -> Expansion {
    match &term.kind {
        TermKind::Pool(all) => all.iter().map(measure_term).fold(Expansion::FALSE, Expansion::or),
        _ => term.parts().iter().map(measure_term).fold(Expansion::NODE, Expansion::and),
    }
}

/// The plain bodies that a body stands for, unless they are too many.
pub(super) fn bodies<'a>(body: &[Literal<'a>]) -> Option<Vec<Vec<Literal<'a>>>> {
    let ways = product(body, |literal| match literal {
        Literal::Any(alternatives) => union(alternatives, |it| bodies(it)),
        _ => {
            let with = |terms: Vec<Term<'a>>| {
                let mut literal = literal.clone();
                literal.terms_mut().clone_from_slice(&terms);
                vec![literal]
            };
            Some(product(literal.terms(), terms)?.into_iter().map(with).collect())
        }
    })?;
    Some(ways.into_iter().map(|parts| parts.concat()).collect())
}

/// Likewise for a term.
pub(super) fn terms<'a>(term: &Term<'a>) -> Option<Vec<Term<'a>>> {
    let with = |parts: Vec<Term<'a>>| {
        let kind = match term.kind {
            TermKind::Function(predicate, _) => TermKind::Function(predicate, parts),
            TermKind::Operation(operation, _) => TermKind::Operation(operation, parts),
            _ => term.kind.clone(),
        };
        Term { kind, span: term.span }
    };
    match &term.kind {
        TermKind::Pool(alternatives) => union(alternatives, terms),
        _ => Some(product(term.parts(), terms)?.into_iter().map(with).collect()),
    }
}

fn union<T, U>(items: &[T], ways: impl Fn(&T) -> Option<Vec<U>>) -> Option<Vec<U>> {
    items.iter().try_fold(Vec::new(), |mut all, item| {
        all.extend(ways(item)?);
        (all.len() <= MOST).then_some(all)
    })
}

/// Every way to pick one of the `ways` of each item.
fn product<T, U: Clone>(items: &[T], ways: impl Fn(&T) -> Option<Vec<U>>) -> Option<Vec<Vec<U>>> {
    items.iter().try_fold(vec![Vec::new()], |mut all, item| {
        let (ways, before) = (ways(item)?, all.len());
        if before * ways.len() > MOST {
            return None;
        }
        (1..ways.len()).for_each(|_| all.extend_from_within(..before));
        for (place, picked) in all.iter_mut().enumerate() {
            picked.push(ways[place / before].clone());
        }
        Some(all)
    })
}
