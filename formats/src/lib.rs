//! Fact files: finding them, reading them into columns, and writing results.
//!
//! Invariants:
//! - Nothing here knows syntax or plans. Rows come in as a [`Batch`] of values, and go out as a
//!   [`Table`].
//! - Text is first read as Soufflé reads it, by `plain`. Only where that fails does `guess` look for
//!   what people's tools add.
//! - Whatever a reader assumes, it says in a note.

mod blocks;
pub mod checked;
mod decode;
mod digits;
mod doubts;
mod error;
mod explain;
mod field;
mod grid;
mod guess;
mod header;
mod json;
mod locate;
mod merged;
mod outline;
mod output;
#[cfg(feature = "parquet")]
mod panics;
#[cfg(feature = "parquet")]
mod parquet;
mod parse;
mod plain;
mod rows;
mod source;
mod split;
#[cfg(feature = "sqlite")]
mod sqlite;
mod staging;
mod table;
mod text;
mod texts;

pub use blocks::read_lines;
pub use decode::whole_text;
pub use error::FactError;
use fixplan_runtime::batch::{Batch, Sieve};
use fixplan_values::records::Layout;
use fixplan_values::time::Unit;
use fixplan_values::{Nulls, Symbols, Type};
pub use json::write_json;
pub use locate::{candidates, files, locate, locate_below};
pub use merged::merged_warning;
pub use outline::{Heading, Outline, outline};
pub use output::{OutputFiles, compressed};
pub use source::Source;
pub use staging::abandon_outputs;
pub use table::{Table, write_for_spreadsheets, write_quoted};
pub use texts::Texts;

use self::field::Target;
#[cfg(feature = "parquet")]
pub use self::parquet::write_parquet;
use self::rows::Rows;

/// What a fact file holds, and what its `.input` says of it. `None` leaves a matter open.
#[derive(Clone, Debug, Default)]
pub struct Format {
    /// The declared name and type of each column. A row may have more, which are ignored.
    pub columns: Vec<(String, Type)>,
    /// The type of each column that holds records. It may be empty if none does.
    pub layouts: Vec<Option<Layout>>,
    /// The kind of file.
    pub medium: Medium,
    /// What stands between two columns.
    pub delimiter: Option<String>,
    /// Whether the first row is a header.
    pub headers: Option<bool>,
    /// Whether fields may be quoted, as in RFC 4180.
    pub quotes: Option<bool>,
    /// For each declared column, its place in the file's rows, from 0.
    pub places: Option<Vec<usize>>,
    /// Or its name in the file. In JSON that may be a path, such as `user.name`.
    pub keys: Option<Vec<String>>,
    /// What becomes of a value that the file lacks.
    pub nulls: Nulls,
    /// What a numeric column counts where the file has dates or times.
    pub time: Option<Unit>,
    /// Whether each cell of a SQLite table is read as its text, as Soufflé does: a NULL has none, and
    /// a REAL has 15 digits.
    pub reads_cells_as_text: bool,
    /// What a reader may apply to rows as it goes, so that it never holds those that are not wanted.
    pub sieve: Option<std::sync::Arc<dyn Sieve>>,
}

/// A kind of fact file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Medium {
    /// Lines of delimited fields.
    #[default]
    Text,
    /// Rows that are JSON arrays or objects.
    Json,
    /// The table or view of this name in a SQLite database.
    Sqlite(String),
    /// Apache Parquet.
    Parquet,
}

/// Reads every row of a fact file, interning its symbols in reading order.
///
/// `notes` gains a message for all that was assumed or looks unintended. An error is about the
/// first bad row, and may leave the symbols of earlier rows interned.
pub fn read(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Batch, FactError> {
    let mut rows = Rows::new(format);
    source.each_file(&mut |file: &Source| {
        let keyed = outline::with_keys_placed(file, format)?;
        let mut own = Vec::new();
        let more = read_file(file, keyed.as_ref().unwrap_or(format), symbols, &mut own);
        // The parts of a folder are mostly alike.
        let is_first = rows.batch.rows == 0;
        notes.extend(own.into_iter().filter(|note| is_first || note.starts_with("warning")));
        more.map(|more| rows.append(more))
    })?;
    notes.extend(doubts::nulls(source.path(), format, &rows));
    Ok(rows.batch)
}

fn read_file(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Rows, FactError> {
    match &format.medium {
        Medium::Text => text::read(source, format, symbols, notes),
        Medium::Json => json::read(source, format, symbols, notes),
        #[cfg(feature = "sqlite")]
        Medium::Sqlite(table) => sqlite::read(source.path(), table, format, symbols, notes),
        #[cfg(feature = "parquet")]
        Medium::Parquet => parquet::read(source, format, symbols, notes),
        #[cfg(not(feature = "sqlite"))]
        Medium::Sqlite(_) => Err(explain::unreadable(source.path(), output::lacking("sqlite"))),
        #[cfg(not(feature = "parquet"))]
        Medium::Parquet => Err(explain::unreadable(source.path(), output::lacking("parquet"))),
    }
}

/// Fails, since this build lacks Parquet.
#[cfg(not(feature = "parquet"))]
pub fn write_parquet(_: &Table<'_>, _: &mut std::fs::File) -> std::io::Result<()> {
    Err(output::lacking("parquet"))
}

impl Format {
    /// The delimiter that was given, or else Soufflé's.
    pub fn delimiter(&self) -> &str {
        self.delimiter.as_deref().unwrap_or(if self.quotes == Some(true) { "," } else { "\t" })
    }

    /// The places that were given, or else the first ones.
    fn places(&self) -> Vec<usize> {
        let count = self.columns.len();
        match &self.places {
            Some(places) => places.iter().copied().take(count).collect(),
            None => (0..count).collect(),
        }
    }

    fn targets(&self) -> impl Iterator<Item = Target<'_>> {
        let layouts = self.layouts.iter().map(Option::as_ref).chain(std::iter::repeat(None));
        self.kinds().zip(layouts).map(|(kind, layout)| Target {
            kind,
            layout,
            nulls: self.nulls,
            time: self.time,
        })
    }

    fn has_records(&self) -> bool {
        self.kinds().any(|kind| kind == Type::Record)
    }

    fn kinds(&self) -> impl Iterator<Item = Type> + Clone {
        self.columns.iter().map(|&(_, kind)| kind)
    }
}
