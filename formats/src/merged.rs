//! Warns of rows that are different in a file, but equal in the declared columns.

use std::collections::HashSet;

use fixplan_values::{Nulls, Symbols, Type};

use super::error::shortened;
use super::outline::{GLANCE, Outline, outline};
use super::{Format, Medium, Source};

/// A larger file is not read again to find the column that tells its rows apart.
const LARGEST_SEARCHED: u64 = 8 << 20;

/// For a file that has lost so many rows, since a relation is a set. Rows that are equal throughout
/// matter only in a table with a header, and if they are `counted`.
pub fn merged_warning(
    source: &Source,
    format: &Format,
    relation: &str,
    merged: usize,
    counted: bool,
) -> Option<String> {
    let found = outline(source, format, GLANCE).ok()?;
    let taken = found.places(format);
    let is_left = |place: &usize| !taken.contains(place) && found.columns[*place].kind.is_some();
    let left: Vec<usize> = (0..found.columns.len()).filter(is_left).collect();
    let best = match source.size() {
        _ if left.is_empty() => None,
        ..=LARGEST_SEARCHED => most_telling(source, format, &found, [&taken, &left]),
        _ => Some(left[0]),
    };
    let help = match best.map(|place| (place, shortened(&found.columns[place].name))) {
        Some((_, name)) if found.has_names => {
            format!("to keep them apart, declare its column `{name}` too")
        }
        Some((place, _)) => format!("to keep them apart, declare its column {} too", place + 1),
        None if counted && found.has_names => {
            "to keep them apart, give the file a column that numbers its rows".to_owned()
        }
        None => return None,
    };
    let rows = if merged == 1 { "row" } else { "rows" };
    Some(format!(
        "warning: {merged} {rows} of {} merged with equal ones in `{relation}`, so a count or a sum misses {}\n  = help: {help}",
        source.path().display(),
        if merged == 1 { "it" } else { "them" }
    ))
}

/// Of the columns that are left, the one that gives the most rows beside those that are taken, if
/// one gives more than these alone.
fn most_telling(
    source: &Source,
    format: &Format,
    found: &Outline,
    [taken, left]: [&[usize]; 2],
) -> Option<usize> {
    let places = [taken, left].concat();
    let column = |&place: &usize| Some((found.columns.get(place)?.name.clone(), Type::Symbol));
    let all = Format {
        columns: places.iter().map(column).collect::<Option<_>>()?,
        medium: format.medium.clone(),
        delimiter: found.delimiter.clone(),
        headers: Some(found.has_names).filter(|_| format.medium == Medium::Text),
        quotes: found.quotes,
        places: Some(places),
        nulls: Nulls::Default,
        ..Format::default()
    };
    let batch = super::read(source, &all, &mut Symbols::default(), &mut Vec::new()).ok()?;
    let (declared, others) = batch.columns.split_at(taken.len());
    let mut groups = std::collections::HashMap::new();
    let group = |row: usize| {
        let next = groups.len();
        *groups.entry(Vec::from_iter(declared.iter().map(|it| it.get(row)))).or_insert(next)
    };
    let group_of: Vec<usize> = (0..batch.rows).map(group).collect();
    let counts =
        others.iter().map(|it| group_of.iter().zip(it.iter()).collect::<HashSet<_>>().len());
    let (count, &place) = counts.zip(left).rev().max_by_key(|it| it.0)?;
    (count > groups.len()).then_some(place)
}
