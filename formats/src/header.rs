//! Compares the names in a header with the declared ones.

use std::path::Path;

use fixplan_values::Type;

use super::Format;
use super::error::shortened;
use super::split::Row;

/// A shorter name may well be a value too.
const TELLING: usize = 3;

/// Whether a field spells a name, in any case, and with spaces or dashes for its underscores.
pub(super) fn spells(field: &str, name: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = char> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || c == '"');
        let is_inside = move |at: usize| at > 0 && at + 1 < text.len();
        let kept =
            text.char_indices().filter(move |&(at, c)| !(is_inside(at) && " _-".contains(c)));
        kept.flat_map(|(_, c)| c.to_lowercase())
    }
    letters(field).eq(letters(name.trim_start_matches('?'))) || field == name
}

/// For each declared column, the one field that spells its name, if there is one. Its own place
/// comes first.
pub(super) fn find<'a>(
    format: &Format,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> Vec<Option<usize>> {
    let place = |((name, _), own): (&(String, Type), usize)| {
        let spelled = fields.clone().enumerate().filter(|(_, field)| spells(field, name));
        let found: Vec<usize> = spelled.map(|(place, _)| place).collect();
        let exact = || fields.clone().position(|field| field == name);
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
    let is_telling = |(place, (name, _)): (Option<usize>, &(String, Type))| {
        place.is_some() && name.len() >= TELLING
    };
    find(format, fields).into_iter().zip(&format.columns).any(is_telling)
}

/// The option that takes columns from these places.
pub(super) fn option(places: &[usize]) -> String {
    let places: Vec<String> = places.iter().map(usize::to_string).collect();
    format!("`columns=\"{}\"`", places.join(":"))
}

/// A warning, if columns are taken by their places although the file seems to name them in others.
pub(super) fn disorder<'a>(
    path: &Path,
    format: &Format,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> Option<String> {
    let Some(named) = places(format, fields.clone()) else {
        return format.places.is_none().then(|| mismatch(path, format, fields)).flatten();
    };
    (format.places.is_none() && named != format.places()).then(|| {
        format!(
            "warning: {} has the declared column names in other places, but its columns are taken \
             from the left, as in Soufflé\n  = help: to go by the names, add {} to its `.input`",
            path.display(),
            option(&named)
        )
    })
}

/// The same where the file lacks a declared name.
fn mismatch<'a>(
    path: &Path,
    format: &Format,
    fields: impl Iterator<Item = &'a str> + Clone,
) -> Option<String> {
    let (found, all): (Vec<Option<usize>>, Vec<&str>) =
        (find(format, fields.clone()), fields.collect());
    let nearest = |name: &str| {
        let free = (0..all.len()).filter(|&place| !found.contains(&Some(place)));
        let scored = free.map(|place| {
            (strsim::osa_distance(&all[place].to_lowercase(), &name.to_lowercase()), place)
        });
        scored.min().filter(|&(distance, _)| distance <= name.len() / 3).map(|(_, place)| place)
    };
    let names = format.columns.iter().map(|(name, _)| name);
    let meant: Vec<Option<usize>> =
        found.iter().zip(names).map(|(it, name)| it.or_else(|| nearest(name))).collect();
    let lacking = found.iter().position(Option::is_none)?;
    let (name, count) = (&format.columns[lacking].0, format.columns.len());
    let is_moved = |(own, place): (usize, &Option<usize>)| place.is_some_and(|place| place != own);
    let has_index = all.len() > count && ["", "Unnamed: 0", "__index_level_0__"].contains(&all[0]);
    let help = match meant[lacking] {
        Some(place) if meant.iter().enumerate().any(is_moved) => {
            format!("did you mean `{}`?", shortened(all[place]))
        }
        _ if has_index => format!(
            "its first column has no name, like the index that pandas writes; to skip it, add {} to the `.input`",
            option(&Vec::from_iter(1..=count))
        ),
        _ if meant.iter().enumerate().any(is_moved) => {
            format!("use its names, which are {}, or `columns=`", shortened(&all.join(", ")))
        }
        _ => return None,
    };
    Some(format!(
        "warning: {} has no column `{name}`, so its columns are taken from the left\n  = help: {help}",
        path.display()
    ))
}

/// Whether a header is one field short of every row, as when R writes the names of rows.
pub(super) fn is_narrow<'a>(
    header: &Row<'_>,
    mut rows: impl Iterator<Item = &'a Row<'a>> + Clone,
) -> bool {
    let width = header.fields.len() + 1;
    rows.clone().all(|row| (row.width()..=row.fields.len()).contains(&width))
        && rows.any(|row| row.width() == width)
}

/// What to do about a header that [`is_narrow`], and has the declared columns at `places`.
pub(super) fn narrow_help(places: &[usize]) -> String {
    let shifted: Vec<usize> = places.iter().map(|place| place + 1).collect();
    format!(
        "if each row starts with its name, as R writes it, add {} to the `.input`; if its last \
         column is the one to skip, {}",
        option(&shifted),
        option(places)
    )
}

/// The warning for such a header, in a file that Soufflé reads.
pub(super) fn narrow_warning(path: &Path, places: &[usize]) -> String {
    format!(
        "warning: the header of {} has one column fewer than its rows, which are read from the \
         left, as in Soufflé\n  = help: {}",
        path.display(),
        narrow_help(places)
    )
}
