//! Pools and alternatives, which stand for several rules.

use super::{Literal, Term, TermKind};

/// The most rules that one may stand for.
pub(super) const MOST: usize = 100_000;

/// The plain bodies that a body stands for, unless they are too many.
pub(super) fn bodies<'a>(body: &[Literal<'a>]) -> Option<Vec<Vec<Literal<'a>>>> {
    let ways: Vec<Vec<Vec<Literal<'a>>>> = product(body, |literal: &Literal<'a>| match literal {
        Literal::Any(alternatives) => union(alternatives, |it: &Vec<Literal<'a>>| bodies(it)),
        _ => {
            let with = |terms: Vec<Term<'a>>| -> Vec<Literal<'a>> {
                let mut literal: Literal<'a> = literal.clone();
                literal.terms_mut().clone_from_slice(&terms);
                vec![literal]
            };
            Some(product(literal.terms(), terms)?.into_iter().map(with).collect())
        }
    })?;
    Some(ways.into_iter().map(|parts: Vec<Vec<Literal<'a>>>| parts.concat()).collect())
}

/// Likewise for a term.
pub(super) fn terms<'a>(term: &Term<'a>) -> Option<Vec<Term<'a>>> {
    let with = |parts: Vec<Term<'a>>| -> Term<'a> {
        let kind: TermKind<'a> = match term.kind {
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
    items.iter().try_fold(Vec::new(), |mut all: Vec<U>, item: &T| {
        all.extend(ways(item)?);
        (all.len() <= MOST).then_some(all)
    })
}

/// Every way to pick one of the `ways` of each item.
fn product<T, U: Clone>(items: &[T], ways: impl Fn(&T) -> Option<Vec<U>>) -> Option<Vec<Vec<U>>> {
    items.iter().try_fold(vec![Vec::new()], |mut all: Vec<Vec<U>>, item: &T| {
        let (ways, before): (Vec<U>, usize) = (ways(item)?, all.len());
        if before * ways.len() > MOST {
            return None;
        }
        (1..ways.len()).for_each(|_: usize| all.extend_from_within(..before));
        for (place, picked) in all.iter_mut().enumerate() {
            picked.push(ways[place / before].clone());
        }
        Some(all)
    })
}
