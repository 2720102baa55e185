//! Reads Parquet files: each thread a row group at a time, and of that the columns that are wanted.

mod column;
mod write;

use std::fs::File;
use std::io;
use std::path::Path;

use ::parquet::errors::ParquetError;
use ::parquet::file::metadata::RowGroupMetaData;
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use fixplan_runtime::parallel::{self, prelude::*};
use fixplan_values::{Nulls, Symbols, budget};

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

/// The columns of its first file. One has nulls if it may in any file.
pub(super) fn outline(source: &Source) -> Result<Outline, FactError> {
    let mut all = Outline { has_names: true, ..Outline::default() };
    source.each_file(&mut |file: &Source| {
        let own = headings(&open(file)?);
        all.columns.iter_mut().zip(&own).for_each(|(first, own)| first.has_nulls |= own.has_nulls);
        if all.columns.is_empty() {
            all.columns = own;
        }
        Ok(())
    })?;
    Ok(all)
}

fn headings(reader: &Reader) -> Vec<Heading> {
    let (metadata, mut all) = (reader.metadata(), Vec::new());
    for (place, leaf) in metadata.file_metadata().schema_descr().columns().iter().enumerate() {
        let is_full = |group: &RowGroupMetaData| {
            group.columns().get(place).and_then(|it| it.statistics()?.null_count_opt()) == Some(0)
        };
        let meaning = Meaning::of(leaf);
        all.push(Heading {
            name: leaf.path().string(),
            kind: meaning.kind(leaf),
            has_nulls: leaf.max_def_level() > 0 && !metadata.row_groups().iter().all(is_full),
            unit: meaning.unit(),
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
    let is_read = |(column, &place): (usize, &usize)| {
        format.sieve.as_ref().is_none_or(|sieve| sieve.reads(column))
            || skips && headings[place].has_nulls
    };
    let reading = Reading {
        path,
        format,
        places: &places,
        is_read: places.iter().enumerate().map(is_read).collect(),
    };
    let mut rows = Rows::new(format);
    for first in (0..groups).step_by(readers.len()) {
        let read = |(lane, reader): (usize, &Reader)| {
            guarded(path, || reading.group(reader, first + lane))
        };
        let parts: Vec<_> =
            readers[..readers.len().min(groups - first)].par_iter().enumerate().map(read).collect();
        for part in parts {
            let ((part, own), from) = (part?, rows.batch.rows);
            rows.adopt(part, &own, format, symbols);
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

struct Reading<'a> {
    path: &'a Path,
    format: &'a Format,
    places: &'a [usize],
    is_read: Vec<bool>,
}

impl Reading<'_> {
    /// The rows of a group, with a table of symbols of their own.
    fn group(&self, reader: &Reader, number: usize) -> Result<(Rows, Symbols), FactError> {
        let Self { path, format, .. } = *self;
        let group = reader.get_row_group(number).map_err(|cause| unreadable(path, cause))?;
        let (mut rows, mut symbols, mut missing) =
            (Rows::new(format), Symbols::default(), Vec::new());
        let count =
            usize::try_from(group.metadata().num_rows()).ok().filter(|&it| budget::admits(it));
        rows.batch.rows = count.ok_or_else(|| damaged(path, "a group has too many rows"))?;
        // A column that is not read is 0, which must be a symbol.
        symbols.intern("");
        for (column, target) in format.targets().enumerate().filter(|it| self.is_read[it.0]) {
            let (place, values) = (self.places[column], &mut rows.batch.columns[column]);
            let leaf = group.metadata().schema_descr().column(place);
            let (meaning, filled) = (Meaning::of(&leaf), &mut rows.filled);
            let mut filling = Filling {
                leaf,
                meaning,
                target,
                symbols: &mut symbols,
                values,
                missing: &mut missing,
                filled,
            };
            match group.get_column_reader(place).map_err(Stop::File).and_then(|it| filling.add(it))
            {
                Ok(()) if values.len() == rows.batch.rows => {}
                Ok(()) => return Err(damaged(path, "its columns differ in length")),
                Err(Stop::File(cause)) => return Err(unreadable(path, cause)),
                Err(Stop::Value(misfit)) => {
                    let earlier = reader.metadata().row_groups()[..number].iter();
                    let row =
                        earlier.map(|it| it.num_rows() as usize).sum::<usize>() + values.len() + 1;
                    let (whole, column) =
                        (path.display().to_string(), explain::column(format, column, place));
                    return Err(explain::misfit(path, &whole, row, &column, misfit));
                }
            }
        }
        for (values, _) in rows.batch.columns.iter_mut().zip(&self.is_read).filter(|it| !it.1) {
            values.reset(rows.batch.rows).fill(0);
        }
        if !missing.is_empty() {
            let mut kept = vec![true; rows.batch.rows];
            missing.into_iter().for_each(|row| kept[row] = false);
            rows.batch.retain_last(&kept);
            rows.skipped = kept.len() - rows.batch.rows;
        }
        let sieve = format.sieve.as_ref().filter(|sieve| sieve.takes_any_table());
        sieve.inspect(|sieve| sieve.sift(&mut rows.batch, 0, &symbols));
        Ok((rows, symbols))
    }
}
