//! Parses the text of one block into columns.
//!
//! Going line by line defines the format. A block with regular rows is parsed column by column
//! instead, and falls back to its lines on anything else, a bad field included.

use std::ops::Range;

use fixplan_runtime::column::RawColumn;
use fixplan_values::Type;
use fixplan_values::number::{self, Unreadable};
use fixplan_values::symbols::{Symbols, TextHasher};
use memchr::memchr2;

use super::grid::Grid;
use super::plain::BlockParser;
use super::rows::Rows;
use super::{Format, digits, field};

/// A symbol field that has no number yet.
#[derive(Clone, Copy)]
struct Mention {
    start: u32,
    end: u32,
    hash: u32,
}

/// One thread's parser. It holds the rows of the latest block, in memory that it reuses.
pub(super) struct Parser<'a> {
    format: &'a Format,
    hasher: TextHasher,
    grid: Grid,
    rows: usize,
    /// For each column, its values. Empty for a symbol column.
    values: Vec<RawColumn>,
    /// The indexes of the symbol columns.
    symbol_columns: Vec<usize>,
    /// The fields of the symbol columns, in reading order.
    mentions: Vec<Mention>,
}

impl<'a> Parser<'a> {
    pub(super) fn new(format: &'a Format, hasher: TextHasher) -> Self {
        let arity = format.columns.len();
        let is_symbol = |&column: &usize| format.columns[column].1 == Type::Symbol;
        Self {
            format,
            hasher,
            grid: Grid::default(),
            rows: 0,
            values: vec![RawColumn::default(); arity],
            symbol_columns: (0..arity).filter(is_symbol).collect(),
            mentions: Vec::new(),
        }
    }

    /// As [`BlockParser::parse`], where every line must have one field for each column.
    pub(super) fn parse_exactly(&mut self, text: &str) -> Option<()> {
        self.parse_grid(text).filter(|()| self.grid.width() == self.values.len())
    }

    fn parse_grid(&mut self, text: &str) -> Option<()> {
        let &[delimiter] = self.format.delimiter().as_bytes() else { return None };
        if delimiter == b',' && memchr2(b'[', b']', text.as_bytes()).is_some() {
            return None;
        }
        self.grid.split(text.as_bytes(), delimiter)?;
        if self.grid.width() < self.values.len() {
            return None;
        }
        self.rows = self.grid.rows();
        for (column, values) in self.values.iter_mut().enumerate() {
            let place = self.grid.column(column);
            match self.format.columns[column].1 {
                Type::Number => integers(values, text, &self.grid, column, number::signed)?,
                Type::Unsigned => integers(values, text, &self.grid, column, number::unsigned)?,
                Type::Float => {
                    values.reset(self.rows);
                    values.fill_from(0, |row| number::float(&text[place(row)]).ok())?;
                }
                Type::Symbol => {}
                Type::Record => return None,
            }
        }
        self.mentions.clear();
        for row in 0..if self.symbol_columns.is_empty() { 0 } else { self.rows } {
            for &column in &self.symbol_columns {
                self.mentions.push(mention(&self.hasher, text, self.grid.column(column)(row)));
            }
        }
        Some(())
    }

    fn parse_lines(&mut self, text: &str) -> Option<()> {
        self.rows = 0;
        self.values.iter_mut().for_each(RawColumn::clear);
        self.mentions.clear();
        let mut start = 0;
        for line in text.split_terminator('\n') {
            self.parse_line(text, start, line)?;
            self.rows += 1;
            start += line.len() + 1;
        }
        Some(())
    }

    /// Parses the `line` that lies at `start` in `text`.
    fn parse_line(&mut self, text: &str, start: usize, line: &str) -> Option<()> {
        let mut fields = fields(line, self.format.delimiter());
        for (column, kind) in self.format.kinds().enumerate() {
            let place = fields.next()?;
            if kind == Type::Symbol {
                let place = start + place.start..start + place.end;
                self.mentions.push(mention(&self.hasher, text, place));
            } else {
                self.values[column].push(field::number(kind, &line[place]).ok()?);
            }
        }
        Some(())
    }
}

impl BlockParser for Parser<'_> {
    /// All lines of `text` end in a line feed.
    fn parse(&mut self, text: &str) -> Option<()> {
        self.parse_grid(text).or_else(|| self.parse_lines(text))
    }

    fn deliver(&mut self, text: &str, Rows { batch, .. }: &mut Rows, symbols: &mut Symbols) {
        batch.rows += self.rows;
        for (column, values) in batch.columns.iter_mut().zip(&self.values) {
            column.extend_from(values);
        }
        for (mention, &column) in self.mentions.iter().zip(self.symbol_columns.iter().cycle()) {
            let field = &text[mention.start as usize..mention.end as usize];
            batch.columns[column].push(symbols.intern_hashed(field, mention.hash));
        }
    }
}

/// Fills `values` with an integer column. Fields that are not plain digits go to `general`.
#[inline(never)]
fn integers(
    values: &mut RawColumn,
    text: &str,
    grid: &Grid,
    column: usize,
    general: fn(&str) -> Result<u64, Unreadable>,
) -> Option<()> {
    let done = digits::read(text.as_bytes(), grid, column, values.reset(grid.rows()));
    let place = grid.column(column);
    values.fill_from(done, |row| {
        let field = place(row);
        number::plain_digits(text.as_bytes(), field.start, field.end)
            .or_else(|| general(&text[field]).ok())
    })
}

#[inline]
fn mention(hasher: &TextHasher, text: &str, place: Range<usize>) -> Mention {
    let (start, end) = (place.start as u32, place.end as u32);
    Mention { start, end, hash: hasher.hash(&text.as_bytes()[place]) }
}

/// Where the fields of a line lie. Even an empty line has one. `delimiter` is not empty.
fn fields(line: &str, delimiter: &str) -> impl Iterator<Item = Range<usize>> {
    let nests = delimiter.contains(',') && line.contains('[');
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = line.as_bytes().get(start..)?;
        let ends_at = |at: usize| {
            rest[at] == delimiter.as_bytes()[0] && rest[at..].starts_with(delimiter.as_bytes())
        };
        let nested = if nests { bracketed_len(rest, ends_at) } else { None };
        let plain = || (0..rest.len()).find(|&at| ends_at(at));
        let field = start..start + nested.or_else(plain).unwrap_or(rest.len());
        start = field.end + delimiter.len();
        Some(field)
    })
}

/// The length of the first field if its square brackets balance.
///
/// As in Soufflé, a comma inside such brackets belongs to the field.
pub(super) fn bracketed_len(rest: &[u8], ends_at: impl Fn(usize) -> bool) -> Option<usize> {
    let mut depth: usize = 0;
    for (at, &byte) in rest.iter().enumerate() {
        match byte {
            _ if depth == 0 && ends_at(at) => return Some(at),
            b'[' => depth += 1,
            b']' => depth = depth.checked_sub(1)?,
            _ => {}
        }
    }
    (depth == 0).then_some(rest.len())
}
