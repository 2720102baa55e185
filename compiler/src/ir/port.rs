//! Where a relation is read from or written to.

use fixplan_values::Nulls;
use fixplan_values::time::Unit;

use crate::source::Span;

/// One `.input` or `.output` directive.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Port {
    /// The kind of file, from `IO=`.
    pub medium: Medium,
    /// Standard input or output, in place of a file.
    pub standard_stream: bool,
    /// `filename=`, relative to the fact or output folder.
    pub filename: Option<String>,
    /// `name=`, which stands for the relation's name in those of files and tables.
    pub name: Option<String>,
    /// `table=`, in a SQLite database.
    pub table: Option<String>,
    /// `delimiter=`.
    pub delimiter: Option<String>,
    /// `headers=`.
    pub headers: Option<bool>,
    /// `rfc4180=`.
    pub quotes: Option<bool>,
    /// `columns=`: the place in the file of each declared column, from 0.
    pub columns: Option<Vec<usize>>,
    /// `columns=` with names in place of numbers.
    pub keys: Option<Vec<String>>,
    /// `nulls=`.
    pub nulls: Nulls,
    /// `time=`.
    pub time: Option<Unit>,
    /// `compress=true`.
    pub compress: bool,
    /// `format=object`: JSON rows have the columns' names as keys.
    pub objects: bool,
    /// The directive.
    pub span: Span,
}

/// A kind of file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Medium {
    /// Lines of delimited fields.
    #[default]
    Text,
    /// An array of rows.
    Json,
    /// A table of a database.
    Sqlite,
    /// Apache Parquet.
    Parquet,
}

impl Port {
    /// What it calls `relation`.
    pub fn name<'a>(&'a self, relation: &'a str) -> &'a str {
        self.name.as_deref().unwrap_or(relation)
    }

    /// The table of `relation` in a database.
    pub fn table<'a>(&'a self, relation: &'a str) -> &'a str {
        self.table.as_deref().unwrap_or(self.name(relation))
    }

    /// The name of its file. Without `filename=`, text gets the extension `of_text`.
    pub fn file(&self, relation: &str, of_text: &str) -> String {
        let extension = match self.medium {
            Medium::Text => of_text,
            Medium::Json => "json",
            Medium::Sqlite => "sqlite",
            Medium::Parquet => "parquet",
        };
        let gzip = if self.compress { ".gz" } else { "" };
        self.filename
            .clone()
            .unwrap_or_else(|| format!("{}.{extension}{gzip}", self.name(relation)))
    }

    /// The delimiter to write, as in Soufflé.
    pub fn written_delimiter(&self) -> &str {
        self.delimiter.as_deref().unwrap_or(if self.quotes == Some(true) { "," } else { "\t" })
    }
}
