//! The columns of a file, as the file itself tells them.

use std::path::Path;

use fixplan_values::Type;
use fixplan_values::time::Unit;

use super::error::{line_of, shortened};
use super::split::{Dialect, Row, Splitter};
use super::{FactError, Format, Medium, Source, field, guess, header, json};

/// Enough bytes for a header and some rows.
pub(super) const GLANCE: usize = 1 << 16;

/// How many rows a delimiter must cut alike.
const SAMPLE: usize = 30;

/// What a file holds.
#[derive(Clone, Debug, Default)]
pub struct Outline {
    /// In the file's order.
    pub columns: Vec<Heading>,
    /// Whether the file names them. If not, they are `column_1` and so on.
    pub has_names: bool,
    /// For a text, what stands between them.
    pub delimiter: Option<String>,
    /// For a text, whether they may be quoted.
    pub quotes: Option<bool>,
    /// The first line of a text that has more fields than that.
    pub long_line: Option<usize>,
}

/// One column of a file.
#[derive(Clone, Debug)]
pub struct Heading {
    /// As the file has it.
    pub name: String,
    /// The type that takes all its values. A column of lists has none.
    pub kind: Option<Type>,
    /// Whether some row lacks it, or may.
    pub has_nulls: bool,
    /// Whether every row does, so that its type is only a default.
    pub is_blank: bool,
    /// What it counts, if it is stored as a date or a time. The parts of a folder may differ.
    pub units: Vec<Unit>,
    /// If most of its values look like numbers, the first that makes them symbols, safe to print.
    pub stray: Option<String>,
}

/// What the values of a column have been so far.
#[derive(Clone, Default)]
pub(super) struct Survey {
    pub(super) has_nulls: bool,
    pub(super) is_nested: bool,
    has_number: bool,
    has_fraction: bool,
    first_text: Option<String>,
    /// By how many the values that look like numbers lead.
    lead: i64,
}

impl Survey {
    /// `007` would not print as it was written, so it is text.
    pub(super) fn add(&mut self, field: &str) {
        let field = field.trim_start();
        let digits = field.strip_prefix('-').unwrap_or(field);
        let is_padded = matches!(digits.as_bytes(), [b'0', next, ..] if !b".,eE".contains(next));
        let is_numeral =
            digits.starts_with(|it: char| it.is_ascii_digit() || it == '.') && !is_padded;
        if is_numeral && field.parse::<i64>().is_ok() {
            self.has_number = true;
        } else if is_numeral
            && field.contains(['.', 'e', 'E'])
            && field.parse().is_ok_and(f64::is_finite)
        {
            self.has_fraction = true;
        } else if field::is_absent(field) {
            return self.has_nulls = true;
        } else {
            self.first_text.get_or_insert_with(|| shortened(field));
            let has_comma =
                is_numeral && digits.replacen(',', "", 1).bytes().all(|it| it.is_ascii_digit());
            self.lead -= if has_comma && digits.contains(',') { 0 } else { 2 };
        }
        self.lead += 1;
    }

    pub(super) fn heading(self, name: String) -> Heading {
        let kind = match self {
            Survey { first_text: None, has_fraction: true, .. } => Type::Float,
            Survey { first_text: None, has_number: true, .. } => Type::Number,
            _ => Type::Symbol,
        };
        Heading {
            name,
            kind: (!self.is_nested).then_some(kind),
            has_nulls: self.has_nulls,
            is_blank: self.first_text.is_none() && !self.has_number && !self.has_fraction,
            units: Vec::new(),
            stray: self.first_text.filter(|_| self.lead > 0),
        }
    }
}

/// Looks at about the first `limit` bytes of a text, and follows what `format` says of it. A SQLite
/// table has no outline.
pub fn outline(source: &Source, format: &Format, limit: usize) -> Result<Outline, FactError> {
    let mut all: Option<Outline> = None;
    source.each_file(&mut |file: &Source| {
        let share = limit as f64 * file.size() as f64 / source.size().max(1) as f64;
        let own = of_file(
            file,
            format,
            if source.size() > limit as u64 { GLANCE.max(share as usize) } else { limit },
        )?;
        match all.as_mut().filter(|it| !it.columns.is_empty()) {
            Some(all) => all.columns.iter_mut().for_each(|it| it.widen(&own)),
            None => all = Some(own),
        }
        Ok(())
    })?;
    Ok(all.unwrap_or_default())
}

impl Heading {
    /// Makes it hold the values of another part too.
    fn widen(&mut self, part: &Outline) {
        let Some(other) = part.columns.iter().find(|it| it.name == self.name) else {
            return self.has_nulls = true;
        };
        self.kind = match (self.kind, other.kind) {
            (own, theirs) if own == theirs || other.is_blank => own,
            (_, theirs) if self.is_blank => theirs,
            (Some(own), Some(theirs)) if own.is_numeric() && theirs.is_numeric() => {
                Some(Type::Float)
            }
            (own, theirs) => own.and(theirs).and(Some(Type::Symbol)),
        };
        self.has_nulls |= other.has_nulls;
        self.is_blank &= other.is_blank;
        self.units.extend(&other.units);
        self.stray = self.stray.take().or(other.stray.clone());
    }
}

fn of_file(source: &Source, format: &Format, limit: usize) -> Result<Outline, FactError> {
    match format.medium {
        Medium::Text => Ok(of_text(source.path(), &source.head(limit)?, format)),
        Medium::Json => json::outline(source, limit),
        #[cfg(feature = "parquet")]
        Medium::Parquet => super::parquet::outline(source),
        #[cfg(not(feature = "parquet"))]
        Medium::Parquet => {
            Err(super::explain::unreadable(source.path(), super::output::lacking("parquet")))
        }
        Medium::Sqlite(_) => Ok(Outline::default()),
    }
}

fn of_text(path: &Path, text: &str, format: &Format) -> Outline {
    let is_souffles = path.to_string_lossy().trim_end_matches(".gz").ends_with(".facts");
    let dialect = |delimiter| {
        let quotes =
            format.quotes.unwrap_or(delimiter != "\t" || !is_souffles && text.starts_with('"'));
        Dialect { delimiter, quotes, ..Dialect::default() }
    };
    let width = |delimiter: &&'static str| {
        let (mut rows, mut row) = (Splitter::new(text, dialect(delimiter)), Row::default());
        let widths =
            std::iter::from_fn(|| rows.next(&mut row).then_some((row.width(), row.fields.len())));
        widths.take(SAMPLE).filter(|it| it.0 > 0).map(|it| it.1).min().unwrap_or(0)
    };
    // Of equals, the last is taken.
    let others: &[&str] = match guess::is_csv(path) {
        true => &["|", ";", "\t", ","],
        false if is_souffles => &["\t"],
        false => &["|", ";", ",", "\t"],
    };
    let likely =
        || others.iter().copied().max_by_key(|it| (width(it) > 1 && *it == "\t", width(it)));
    let dialect = dialect(format.delimiter.as_deref().or_else(likely).unwrap_or("\t"));
    let (mut rows, mut row, mut first) =
        (Splitter::new(text, dialect), Row::default(), Row::default());
    rows.next(&mut first);
    let is_name =
        |text: &str| text.parse::<f64>().is_err() || text.starts_with(char::is_alphabetic);
    let seems_header = !is_souffles && first.texts().all(is_name);
    let has_names =
        format.headers.unwrap_or(seems_header || header::places(format, first.texts()).is_some());
    let mut surveys = vec![Survey::default(); first.fields.len()];
    let mut survey =
        |row: &Row<'_>| surveys.iter_mut().zip(row.texts()).for_each(|(it, text)| it.add(text));
    if !has_names {
        survey(&first);
    }
    let mut long_line = None;
    while rows.next(&mut row) {
        survey(&row);
        if long_line.is_none() && row.width() > first.fields.len() {
            long_line = Some(line_of(text, row.place.start));
        }
    }
    let name = |(number, text): (usize, &str)| {
        if has_names { text.to_owned() } else { format!("column_{number}") }
    };
    let columns = surveys.into_iter().zip((1..).zip(first.texts()).map(name));
    Outline {
        columns: columns.map(|(survey, name)| survey.heading(name)).collect(),
        has_names,
        delimiter: Some(dialect.delimiter.to_owned()),
        quotes: Some(dialect.quotes),
        long_line,
    }
}

impl Outline {
    pub(super) fn names(&self) -> Vec<&str> {
        self.columns.iter().map(|column| column.name.as_str()).collect()
    }

    /// Where the declared columns are, if names decide that.
    pub fn places(&self, format: &Format) -> Vec<usize> {
        let names = self.names();
        let keyed = places_of_keys(Path::new(""), format, &names).ok().flatten();
        let named =
            || header::places(format, names.iter().copied()).filter(|_| format.places.is_none());
        keyed.or_else(named).unwrap_or_else(|| format.places())
    }
}

/// The same format with places for its keys, if it has keys and its reader needs that.
pub(super) fn with_keys_placed(
    source: &Source,
    format: &Format,
) -> Result<Option<Format>, FactError> {
    if format.keys.is_none() || !matches!(format.medium, Medium::Text | Medium::Parquet) {
        return Ok(None);
    }
    let headed = Format { headers: Some(true), ..format.clone() };
    let found = outline(source, &headed, GLANCE)?;
    let places = places_of_keys(source.path(), format, &found.names())?;
    Ok(Some(Format { places, delimiter: found.delimiter, quotes: found.quotes, ..headed }))
}

pub(super) fn places_of_keys(
    path: &Path,
    format: &Format,
    names: &[&str],
) -> Result<Option<Vec<usize>>, FactError> {
    let place = |key: &String| {
        let exact = names.iter().position(|name| name == key);
        exact.or_else(|| names.iter().position(|name| header::spells(name, key))).ok_or_else(|| {
            let nearest = names.iter().min_by_key(|name| strsim::osa_distance(name, key));
            let help = nearest.map_or("give it a header".to_owned(), |it| {
                format!("did you mean `{}`?", shortened(it))
            });
            FactError::new(path, format!("{} has no column `{key}`", path.display()), help)
        })
    };
    format.keys.as_ref().map(|keys| keys.iter().map(place).collect()).transpose()
}
