//! Reads Parquet files: each thread a row group at a time, and of that the columns that are wanted.

mod column;
mod write;

use std::fs::File;
use std::io;
use std::path::Path;

use ::parquet::basic::{ConvertedType, Type as Physical};
use ::parquet::errors::ParquetError;
use ::parquet::file::metadata::RowGroupMetaData;
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use fixplan_runtime::column::RawColumn;
use fixplan_runtime::parallel::{self, prelude::*};
use fixplan_values::{Nulls, Symbols, Type, budget};

use self::column::{Filling, Meaning, Stop};
pub use self::write::write_parquet;
use super::outline::{Heading, Outline};
use super::panics::catch_quietly;
use super::rows::Rows;
use super::split::needed;
use super::table::stored_columns;
use super::{FactError, Format, Source, explain, header};

/// How many values of a column are in memory at a time, in Parquet's own types.
const CHUNK: usize = 1 << 13;

/// It moves the position of its file, so each thread needs its own.
type Reader = SerializedFileReader<File>;

fn open(source: &Source) -> Result<Reader, FactError> {
    let path = source.path();
    let file = if source.is_held() {
        Err(io::Error::other("Parquet cannot come from a pipe"))
    } else {
        File::open(path)
    };
    let file = file.map_err(|error| explain::unreadable(path, error))?;
    guarded(path, || Reader::new(file).map_err(|cause| unreadable(path, cause)))
}

/// The library panics on some damaged files.
fn guarded<T>(path: &Path, work: impl FnOnce() -> Result<T, FactError>) -> Result<T, FactError> {
    catch_quietly(work).unwrap_or_else(|| Err(damaged(path, "damaged data")))
}

fn damaged(path: &Path, how: &str) -> FactError {
    unreadable(path, ParquetError::General(how.to_owned()))
}

fn unreadable(path: &Path, cause: ParquetError) -> FactError {
    let help = "check that it is a whole Parquet file, and not encrypted";
    FactError::new(path, format!("cannot read {}: {cause}", path.display()), help)
}

pub(super) fn outline(source: &Source) -> Result<Outline, FactError> {
    Ok(Outline { columns: headings(&open(source)?), has_names: true, ..Outline::default() })
}

fn headings(reader: &Reader) -> Vec<Heading> {
    let (metadata, mut all) = (reader.metadata(), Vec::new());
    for (place, leaf) in metadata.file_metadata().schema_descr().columns().iter().enumerate() {
        let is_full = |group: &RowGroupMetaData| {
            group.columns().get(place).and_then(|it| it.statistics()?.null_count_opt()) == Some(0)
        };
        let meaning = Meaning::of(leaf);
        let is_binary = (leaf.physical_type(), leaf.converted_type())
            == (Physical::BYTE_ARRAY, ConvertedType::NONE);
        all.push(Heading {
            name: leaf.path().string(),
            kind: meaning.kind(leaf).filter(|_| !is_binary),
            has_nulls: leaf.max_def_level() > 0 && !metadata.row_groups().iter().all(is_full),
            units: Vec::from_iter(meaning.unit()),
            is_blank: false,
            stray: None,
        });
    }
    all
}

pub(super) fn read(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Rows, FactError> {
    let (path, mut readers) = (source.path(), vec![open(source)?]);
    let (headings, groups) = (headings(&readers[0]), readers[0].num_row_groups());
    let places = places(path, format, &headings, notes)?;
    while readers.len() < parallel::width().min(groups) {
        readers.push(open(source)?);
    }
    let skips = matches!(format.nulls, Nulls::Skip | Nulls::SkipNumbers);
    // A text or a NaN may stand for a missing number too.
    let may_lack = |column: usize, heading: &Heading| {
        let kind = format.columns[column].1;
        kind != Type::Symbol && heading.kind != Some(kind) && heading.units.is_empty()
            || heading.has_nulls && (kind, format.nulls) != (Type::Symbol, Nulls::SkipNumbers)
    };
    let turn = |(column, &place): (usize, &usize)| match &format.sieve {
        Some(sieve)
            if !(skips && may_lack(column, &headings[place])) && sieve.takes_any_table() =>
        {
            match (sieve.tests(column), sieve.reads(column)) {
                (true, _) => Turn::First,
                (_, true) => Turn::Later,
                _ => Turn::Never,
            }
        }
        _ => Turn::First,
    };
    let reading = Reading {
        path,
        format,
        places: &places,
        turns: places.iter().enumerate().map(turn).collect(),
    };
    let mut rows = Rows::new(format);
    for first in (0..groups).step_by(readers.len()) {
        let read = |(lane, reader): (usize, &Reader)| {
            guarded(path, || reading.group(reader, first + lane))
        };
        let parts: Vec<_> =
            readers[..readers.len().min(groups - first)].par_iter().enumerate().map(read).collect();
        for part in parts {
            let (part, from) = (part?, rows.batch.rows);
            rows.adopt(part.rows, &part.symbols, format, symbols);
            let sieve = format.sieve.as_ref().filter(|sieve| !sieve.takes_any_table());
            sieve.inspect(|sieve| sieve.sift(&mut rows.batch, from, symbols));
        }
        if budget::is_stopped() {
            return Err(explain::unreadable(path, io::Error::other("the run was stopped")));
        }
    }
    Ok(rows)
}

/// Columns go by their names if the file has them all, and else by their places.
fn places(
    path: &Path,
    format: &Format,
    headings: &[Heading],
    notes: &mut Vec<String>,
) -> Result<Vec<usize>, FactError> {
    let (whole, names) = (path.display(), headings.iter().map(|it| it.name.as_str()));
    let named = header::places(format, names.clone());
    let places = named.clone().filter(|_| format.places.is_none()).unwrap_or(format.places());
    if headings.len() < needed(&places) {
        return Err(explain::too_narrow(path, &whole.to_string(), headings.len(), needed(&places)));
    }
    let is_as_written =
        stored_columns(&format.columns).iter().map(|(name, _)| name).eq(names.clone());
    if named.is_none() && !is_as_written && format.places.is_none() && !places.is_empty() {
        notes.push(header::disorder(path, format, names.clone()).unwrap_or_else(|| {
            let taken = Vec::from_iter(names.take(places.len())).join(", ");
            format!(
                "note: {whole} lacks a declared column name, so its first columns were read: {}",
                taken.escape_debug()
            )
        }));
    }
    Ok(places)
}

/// When a column is read.
#[derive(Clone, Copy, PartialEq)]
enum Turn {
    /// It decides which rows are kept.
    First,
    /// Only for those rows.
    Later,
    Never,
}

struct Reading<'a> {
    path: &'a Path,
    format: &'a Format,
    places: &'a [usize],
    turns: Vec<Turn>,
}

/// The rows of a group, with a table of symbols of their own.
struct Part {
    rows: Rows,
    symbols: Symbols,
    /// The rows that are to be left out.
    missing: Vec<usize>,
}

impl Reading<'_> {
    fn group(&self, reader: &Reader, number: usize) -> Result<Part, FactError> {
        let mut part =
            Part { rows: Rows::new(self.format), symbols: Symbols::default(), missing: Vec::new() };
        let count = usize::try_from(reader.metadata().row_group(number).num_rows()).ok();
        let count = count.filter(|&it| u32::try_from(it).is_ok() && budget::admits(4 * it));
        let count = count.ok_or_else(|| damaged(self.path, "a group has too many rows"))?;
        part.rows.batch.rows = count;
        // A column that is not read is 0, which must be a symbol.
        part.symbols.intern("");
        self.fill(reader, number, (Turn::First, None), &mut part)?;

        // One more column tells which rows are left.
        let (batch, mut numbers) = (&mut part.rows.batch, RawColumn::default());
        numbers.reset(count).iter_mut().zip(0..).for_each(|(slot, row)| *slot = row);
        batch.columns.push(numbers);
        if !part.missing.is_empty() {
            let mut kept = vec![true; count];
            part.missing.iter().for_each(|&row| kept[row] = false);
            batch.retain_last(&kept);
            part.rows.skipped = count - batch.rows;
        }
        let sieve = self.format.sieve.as_ref().filter(|sieve| sieve.takes_any_table());
        sieve.inspect(|sieve| sieve.sift(batch, 0, &part.symbols));
        let left = batch.columns.pop().filter(|it| it.len() < count);
        let left: Option<Vec<usize>> = left.map(|it| it.iter().map(|row| row as usize).collect());
        for (values, _) in
            batch.columns.iter_mut().zip(&self.turns).filter(|it| *it.1 == Turn::Never)
        {
            values.reset(batch.rows).fill(0);
        }
        self.fill(reader, number, (Turn::Later, left.as_deref()), &mut part)?;
        Ok(part)
    }

    /// Reads the columns of one turn, in all rows or in those that are wanted.
    fn fill(
        &self,
        reader: &Reader,
        number: usize,
        (turn, wanted): (Turn, Option<&[usize]>),
        part: &mut Part,
    ) -> Result<(), FactError> {
        let (Self { path, format, .. }, Part { rows, symbols, missing }) = (self, part);
        let group = reader.get_row_group(number).map_err(|cause| unreadable(path, cause))?;
        for (column, target) in format.targets().enumerate().filter(|it| self.turns[it.0] == turn) {
            let (place, values) = (self.places[column], &mut rows.batch.columns[column]);
            let leaf = group.metadata().schema_descr().column(place);
            let (meaning, filled) = (Meaning::of(&leaf), &mut rows.filled);
            let mut filling =
                Filling { leaf, meaning, target, wanted, symbols, values, missing, filled };
            match group.get_column_reader(place).map_err(Stop::File).and_then(|it| filling.add(it))
            {
                Ok(()) if values.len() == rows.batch.rows => {}
                Ok(()) => return Err(damaged(path, "its columns differ in length")),
                Err(Stop::File(cause)) => return Err(unreadable(path, cause)),
                Err(Stop::Value(misfit)) => {
                    let earlier = reader.metadata().row_groups()[..number].iter();
                    let own =
                        wanted.and_then(|it| it.get(values.len()).copied()).unwrap_or(values.len());
                    let row = earlier.map(|it| it.num_rows() as usize).sum::<usize>() + own + 1;
                    let (whole, column) =
                        (path.display().to_string(), explain::column(format, column, place));
                    return Err(explain::misfit(path, &whole, row, &column, misfit));
                }
            }
        }
        Ok(())
    }
}
