//! Compares the names in a header with the declared ones.

use std::path::Path;

use super::Format;
use crate::value::Kind;

/// A shorter name may well be a value too.
const TELLING: usize = 3;

/// Whether a field spells a name, in any case, and with spaces or dashes for its underscores.
pub(super) fn spells(field: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        let text: &str = text.trim_matches(|c: char| c.is_whitespace() || c == '"');
        let is_inside = move |at: usize| at > 0 && at + 1 < text.len();
        let kept = text
            .char_indices()
            .filter(move |&(at, c): &(usize, char)| !(is_inside(at) && " _-".contains(c)));
        kept.flat_map(|(_, c): (usize, char)| c.to_lowercase())
    }
    letters(field).eq(letters(name.trim_start_matches('?'))) || field == name
}

/// For each declared column, the one field that spells its name, if there is one. Its own place
/// comes first.
pub(super) fn find<'a>(
    format: &Format,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> Vec<Option<usize>> {
    let place = |((name, _), own): (&(String, Kind), usize)| -> Option<usize> {
        let spelled =
            fields.clone().enumerate().filter(|(_, field): &(usize, &str)| spells(field, name));
        let found: Vec<usize> = spelled.map(|(place, _): (usize, &str)| place).collect();
        let exact = || fields.clone().position(|field: &str| field == name);
        match found[..] {
            _ if found.contains(&own) => Some(own),
            [only] => Some(only),
            _ => exact(),
        }
    };
    format.columns.iter().zip(format.places()).map(place).collect()
}

/// The places of the declared columns, if the fields spell all their names.
pub(super) fn places<'a>(
    format: &Format,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> Option<Vec<usize>> {
    let places: Vec<usize> = find(format, fields).into_iter().collect::<Option<_>>()?;
    let is_new = |(index, place): (usize, &usize)| !places[..index].contains(place);
    (!places.is_empty() && places.iter().enumerate().all(is_new)).then_some(places)
}

/// Whether the fields spell a declared name that is unlikely to be a value.
pub(super) fn names_some<'a>(
    format: &Format,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> bool {
    let is_telling = |(place, (name, _)): (Option<usize>, &(String, Kind))| {
        place.is_some() && name.len() >= TELLING
    };
    find(format, fields).into_iter().zip(&format.columns).any(is_telling)
}

/// The option that takes columns from these places.
pub(super) fn option(places: &[usize]) -> String {
    let places: Vec<String> = places.iter().map(usize::to_string).collect();
    format!("`columns=\"{}\"`", places.join(":"))
}

/// A warning, if columns are taken by their places although the file names them in others.
pub(super) fn disorder<'a>(
    path: &Path,
    format: &Format,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> Option<String> {
    let named: Vec<usize> = places(format, fields)?;
    (format.places.is_none() && named != format.places()).then(|| {
        format!(
            "warning: {} has the declared column names in other places, but its columns are taken \
             from the left, as in Soufflé\n  = help: to go by the names, add {} to its `.input`",
            path.display(),
            option(&named)
        )
    })
}
