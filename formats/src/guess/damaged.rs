//! Tells facts with a slip in them from the titles and comments that they resemble.

use fixplan_values::Type;

use super::{Attempt, may_be};
use crate::field;
use crate::split::{Row, needed};

/// Whether some of the spaces in a line could be delimiters, so that it is a fact.
pub(super) fn lacks_delimiters(attempt: Attempt<'_>, line: &str, places: &[usize]) -> bool {
    let words: Vec<&str> = line.split_whitespace().collect();
    // The words at which the next field may start, in ascending order.
    let mut starts = vec![0];
    for place in 0..needed(places).min(words.len() + 1) {
        let column = places.iter().position(|&other| other == place);
        let kind = column.map_or(Type::Symbol, |at| attempt.format.columns[at].1);
        starts.retain(|&at| words.get(at).is_some_and(|word| may_be(kind, word)));
        starts = match starts.first() {
            Some(first) if !field::is_numeric(kind) => (first + 1..=words.len()).collect(),
            _ => starts.iter().map(|start| start + 1).collect(),
        };
    }
    starts.contains(&words.len())
}

/// Whether a row that starts as comments do has the shape of a fact. Above the facts that shape
/// may be a header's, so there a symbol must come first, and a digit where a number belongs.
pub(super) fn is_marked_fact(
    attempt: Attempt<'_>,
    row: &Row<'_>,
    places: &[usize],
    is_on_top: bool,
) -> bool {
    let is_full = needed(places) > 1
        && row.covers(places).is_ok()
        && (!attempt.dialect.runs || row.width() == needed(places));
    let columns = || attempt.format.kinds().zip(places);
    let takes_mark = |(kind, &place): (Type, &usize)| place > 0 || kind == Type::Symbol;
    let has_digit = |(kind, &place): (Type, &usize)| {
        let text = row.fields[place].text.trim().trim_start_matches('-');
        field::is_numeric(kind) && text.starts_with(|c: char| c.is_ascii_digit())
    };
    is_full
        && !is_spaced(&attempt.text[row.place.clone()])
        && (!is_on_top || (columns().all(takes_mark) && columns().any(has_digit)))
}

/// Whether a space follows the mark of a comment.
pub(super) fn is_spaced(line: &str) -> bool {
    line.trim_start().trim_start_matches(['#', '%', '/']).starts_with(' ')
}
