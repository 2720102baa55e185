//! What a program implies without saying it: the values of `#const`, the modes of tables, and that `p` excludes `-p`.

use std::collections::{BTreeMap, HashMap};

use crate::diagnostic::Diagnostic;
use crate::ir::{Comparison, Fold, Operator};
use crate::source::Span;
use crate::syntax::MAX_NESTING;
use crate::textbook::tree::Operation;
use crate::textbook::{Best, Literal, Predicate, Rule, Term, TermKind};

/// Names for as many variables as `#show` can give a predicate arguments.
static VARIABLES: std::sync::LazyLock<Vec<String>> =
    std::sync::LazyLock::new(|| (1..=u8::MAX).map(|number| format!("X{number}")).collect());

/// Replaces each constant that has a value, wherever it is not an atom.
pub(super) fn substitute<'a>(
    values: &HashMap<&'a str, Term<'a>>,
    rules: &mut [Rule<'a>],
) -> Result<(), Box<Diagnostic>> {
    for rule in rules.iter_mut().filter(|_| !values.is_empty()) {
        for term in rule.head.iter_mut().flat_map(Term::parts_mut).chain(values_of(&mut rule.body))
        {
            replace(values, term, 0, &mut 0)?;
        }
    }
    Ok(())
}

fn values_of<'l, 'a>(literals: &'l mut [Literal<'a>]) -> Vec<&'l mut Term<'a>> {
    let of = |literal: &'l mut Literal<'a>| match literal {
        Literal::Atom(atom, _) => Vec::from_iter(atom.parts_mut()),
        Literal::Any(alternatives) => {
            alternatives.iter_mut().flat_map(|it| values_of(it)).collect()
        }
        _ => Vec::from_iter(literal.terms_mut()),
    };
    literals.iter_mut().flat_map(of).collect()
}

/// `replaced` counts the constants met so far, which a cycle or a doubling would make endless.
fn replace<'a>(
    values: &HashMap<&'a str, Term<'a>>,
    term: &mut Term<'a>,
    depth: usize,
    replaced: &mut usize,
) -> Result<(), Box<Diagnostic>> {
    let span = term.span;
    if *replaced > MAX_NESTING || *replaced > 0 && depth > 2 * MAX_NESTING {
        let message = "this constant is defined by itself, or by too many others";
        return Err(Box::new(Diagnostic::error(message, span).with_help("give it a plain value")));
    }
    if let Some(Predicate { is_negative, name, arity: 0 }) = term.predicate()
        && let Some(value) = values.get(name)
    {
        *replaced += 1;
        term.kind = match is_negative {
            true => TermKind::Operation(Operation::Plain(Operator::Negate), vec![value.clone()]),
            false => value.kind.clone(),
        };
        return replace(values, term, depth, replaced);
    }
    let mut parts = term.parts_mut().iter_mut();
    parts.try_for_each(|part| replace(values, part, depth + 1, replaced))
}

/// `p(X, A) :- p(X, B), B <= A.`, whose head is the atom that the first of its body beats.
pub(super) fn beaten<'a>(&Best { predicate, place, fold, span }: &Best<'a>) -> Rule<'a> {
    let variables =
        VARIABLES.iter().cycle().take(predicate.arity).map(|it| Term::variable(it, span));
    let (worse, mut better): (Vec<Term<'a>>, Vec<Term<'a>>) =
        variables.map(|it| (it.clone(), it)).unzip();
    better[place] = Term::variable("Best", span);
    let op = if fold == Fold::Min { Comparison::LessOrEqual } else { Comparison::GreaterOrEqual };
    let test = Literal::compare(op, better[place].clone(), worse[place].clone());
    let [worse, better] = [worse, better].map(|args| Term::function(predicate.name, args, span));
    Rule { head: Some(worse), body: vec![Literal::Atom(better, false), test], span }
}

/// `:- p(X), -p(X).` for each predicate that has rules of both signs, placed at its first `-p`.
pub(super) fn opposites<'a>(rules: &[Rule<'a>]) -> Vec<Rule<'a>> {
    let heads = rules.iter().filter_map(|rule| rule.head.as_ref());
    let heads = heads.filter_map(|head| head.predicate().zip(Some(head.span)));
    let mut negative: BTreeMap<Predicate<'a>, Span> =
        heads.clone().rev().filter(|head| head.0.is_negative).collect();
    let constraint = |(positive, _): (Predicate<'a>, Span)| -> Option<Rule<'a>> {
        let span = negative.remove(&Predicate { is_negative: true, ..positive })?;
        let atom = |is_negative: bool| {
            let variable = |name: &'static String| Term { kind: TermKind::Variable(name), span };
            let args: Vec<Term<'a>> = VARIABLES.iter().take(positive.arity).map(variable).collect();
            let kind = TermKind::Function(Predicate { is_negative, ..positive }, args);
            Literal::Atom(Term { kind, span }, false)
        };
        Some(Rule { head: None, body: vec![atom(false), atom(true)], span })
    };
    heads.filter(|head| !head.0.is_negative).filter_map(constraint).collect()
}
