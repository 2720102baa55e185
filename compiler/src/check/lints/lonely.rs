//! Variables that occur once, which is how a misspelt one shows.

use std::collections::HashMap;

use crate::diagnostic::{Diagnostic, nearest};
use crate::ir::{Atom, Literal, Rule};
use crate::source::{Sources, Span};

/// Leaves out names that start with `_`, and the variables of aggregates, where `count : { e(x) }`
/// is the usual way to write it.
pub(super) fn check(rule: &Rule, sources: &Sources) -> Vec<Diagnostic> {
    let mut uses = vec![0; rule.variables.len()];
    let in_body = rule.body.iter().flat_map(Literal::variables);
    rule.head.variables().chain(in_body).for_each(|var| uses[var] += 1);
    let columns = rule.body.iter().filter_map(Literal::positive).flat_map(Atom::variables);
    let fields = rule.body.iter().filter_map(Literal::field_read);
    let lonely: Vec<&str> = columns
        .chain(fields.flat_map(|read| read.part.variables()))
        .filter(|&var| uses[var] == 1)
        .map(|var| rule.variables[var].name.as_str())
        .filter(|name| !name.starts_with('_'))
        .collect();
    if lonely.is_empty() {
        return Vec::new();
    }
    // The clause may have other heads and alternatives, and only its text has them all.
    let places = words(sources.text(rule.span), rule.span);
    let warning = |name: &str| -> Option<Diagnostic> {
        let &[span] = places.get(name)?.as_slice() else { return None };
        let others = rule.variables.iter().map(|other| other.name.as_str());
        let ignore = format!("write `_` or `_{name}` if any value will do");
        let help = match nearest(name, others) {
            Some(meant) => format!("did you mean `{meant}`? If not, {ignore}"),
            None => ignore,
        };
        let message = format!("`{name}` is used only once");
        Some(
            Diagnostic::warning(message, span)
                .named("used-once")
                .with_label("joins with nothing")
                .with_help(help),
        )
    };
    lonely.into_iter().filter_map(warning).collect()
}

/// Where each word of a clause stands, except as the name of a relation or a function, or at the
/// end of a symbol.
fn words(text: &str, whole: Span) -> HashMap<&str, Vec<Span>> {
    let is_gap = |letter: char| -> bool { !letter.is_alphanumeric() && !"_?".contains(letter) };
    let mut places: HashMap<&str, Vec<Span>> = HashMap::new();
    let mut start = 0;
    for piece in text.split_inclusive(is_gap) {
        let word = piece.trim_end_matches(is_gap);
        if !piece.ends_with(['(', '"']) {
            let start = whole.start + start as u32;
            let span = Span { start, end: start + word.len() as u32, ..whole };
            places.entry(word).or_default().push(span);
        }
        start += piece.len();
    }
    places
}
