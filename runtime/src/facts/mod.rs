//! Fact files: finding them, reading them into columns, and writing results.
//!
//! A file is read in blocks of whole lines, which threads decode and parse side by side. Blocks
//! then join the result strictly in file order, so the rows, the symbol numbers and the first
//! error do not depend on the number of threads.

mod blocks;
mod decode;
mod error;
mod explain;
mod grid;
mod locate;
mod number;
mod output;
mod parse;
mod read;
mod texts;

pub use error::FactError;
pub use locate::locate;
pub use output::OutputFiles;
pub use read::read;
pub use texts::{Texts, append_value};

use crate::column::RawColumn;
use crate::value::Kind;

/// What the rows of a fact file hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Format {
    /// The declared name and kind of each column. A row may have more, which are ignored.
    pub columns: Vec<(String, Kind)>,
    /// What stands between two columns, usually a tab.
    pub delimiter: String,
}

/// The rows of a fact file, in file order and with their duplicates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    /// How many rows there are, which a relation without columns needs to know.
    pub rows: usize,
    /// One for each column of the [`Format`], each `rows` long.
    pub columns: Vec<RawColumn>,
}
