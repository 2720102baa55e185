//! Relations as Parquet files with flat columns.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use ::parquet::basic::{Compression, ConvertedType, LogicalType, Repetition, Type as Physical};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::{ByteArrayType, DataType, DoubleType, Int64Type};
use ::parquet::errors::ParquetError;
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use ::parquet::schema::types::{ColumnDescPtr, Type as Node, TypePtr};
use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_values::{Symbols, Type};

use super::field::{Cell, Misfit, Target};
use super::panics::catch_quietly;
use super::split::needed;
use super::table::stored_columns;
use super::{FactError, Format, Source, Table, explain, header};

/// How many values of a column are in memory at a time, in Parquet's own types.
const CHUNK: usize = 1 << 13;

/// How many rows a row group has.
const GROUP: usize = 1 << 20;

/// Why reading stopped.
enum Stop {
    File(ParquetError),
    /// At the row after those that the column has.
    Value(Misfit),
}

impl From<ParquetError> for Stop {
    fn from(error: ParquetError) -> Self {
        Stop::File(error)
    }
}

pub(super) fn read(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Batch, FactError> {
    let path = source.path();
    let file = (source.file().ok_or_else(|| io::Error::other("Parquet cannot come from a pipe")))
        .and_then(File::try_clone)
        .map_err(|error| explain::unreadable(path, error))?;
    // The library panics on some damaged files.
    catch_quietly(|| read_file(path, file, format, symbols, notes))
        .unwrap_or_else(|| Err(unreadable(path, ParquetError::General("damaged data".to_owned()))))
}

fn unreadable(path: &Path, cause: ParquetError) -> FactError {
    let help = "check that it is a whole Parquet file, compressed with Snappy, gzip or not at all";
    FactError::new(path, format!("cannot read {}: {cause}", path.display()), help)
}

fn read_file(
    path: &Path,
    file: File,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Batch, FactError> {
    let failed = |cause: ParquetError| unreadable(path, cause);
    let whole = path.display().to_string();
    let reader = SerializedFileReader::new(file).map_err(failed)?;
    let schema = reader.metadata().file_metadata().schema_descr();
    let names: Vec<String> = schema.columns().iter().map(|leaf| leaf.path().string()).collect();
    let named = header::places(format, names.iter().map(String::as_str));
    let places = named.clone().filter(|_| format.places.is_none()).unwrap_or(format.places());
    if names.len() < needed(&places) {
        return Err(explain::too_narrow(path, &whole, names.len(), needed(&places)));
    }
    let is_as_written = stored_columns(&format.columns).iter().map(|(name, _)| name).eq(&names);
    if named.is_none() && !is_as_written && format.places.is_none() && !places.is_empty() {
        let taken = names[..places.len()].join(", ");
        notes.push(format!(
            "note: {whole} lacks a declared column name, so its first columns were read: {}",
            taken.escape_debug()
        ));
    }
    let rows = usize::try_from(reader.metadata().file_metadata().num_rows()).unwrap_or(0);
    let mut batch = Batch { rows, ..Batch::empty(places.len()) };
    for ((column, target), values) in format.targets().enumerate().zip(&mut batch.columns) {
        let place = places[column];
        let mut filling = Filling { leaf: schema.column(place), target, symbols, values };
        let filled = (0..reader.num_row_groups()).try_for_each(|group| {
            filling.add(reader.get_row_group(group)?.get_column_reader(place)?)
        });
        match filled {
            Ok(()) if values.len() == rows => {}
            Ok(()) => {
                return Err(failed(ParquetError::General(
                    "its columns differ in length".to_owned(),
                )));
            }
            Err(Stop::File(cause)) => return Err(failed(cause)),
            Err(Stop::Value(misfit)) => {
                let column = explain::column(format, column, place);
                return Err(explain::misfit(path, &whole, values.len() + 1, &column, misfit));
            }
        }
    }
    Ok(batch)
}

/// A column of the file, on its way into a declared one.
struct Filling<'a> {
    leaf: ColumnDescPtr,
    target: Target<'a>,
    symbols: &'a mut Symbols,
    values: &'a mut RawColumn,
}

impl Filling<'_> {
    fn add(&mut self, reader: ColumnReader) -> Result<(), Stop> {
        use ConvertedType::{
            DATE, DECIMAL, TIME_MICROS, TIME_MILLIS, TIMESTAMP_MICROS, TIMESTAMP_MILLIS, UINT_32,
            UINT_64,
        };
        let refuse = |what: &str| {
            Err(Stop::Value((format!("the column holds {what}"), "cast it to text or numbers")))
        };
        let converted = self.leaf.converted_type();
        let is_time = matches!(
            converted,
            DATE | TIME_MILLIS | TIME_MICROS | TIMESTAMP_MILLIS | TIMESTAMP_MICROS
        ) || matches!(
            self.leaf.logical_type_ref(),
            Some(LogicalType::Time(_) | LogicalType::Timestamp(_))
        );
        match reader {
            _ if self.leaf.max_rep_level() > 0 => refuse("lists"),
            _ if is_time && self.target.kind == Type::Symbol => {
                refuse("dates or times, which are read only as numbers")
            }
            ColumnReader::BoolColumnReader(reader) => self.each(reader, |this, &value| {
                this.push(if this.target.kind == Type::Symbol {
                    Cell::Text(if value { "true" } else { "false" })
                } else {
                    Cell::Integer(value.into())
                })
            }),
            ColumnReader::Int32ColumnReader(reader) => self.each(reader, |this, &value| {
                this.integer(if converted == UINT_32 {
                    (value as u32).into()
                } else {
                    value.into()
                })
            }),
            ColumnReader::Int64ColumnReader(reader) => self.each(reader, |this, &value| {
                this.integer(if converted == UINT_64 {
                    (value as u64).into()
                } else {
                    value.into()
                })
            }),
            ColumnReader::FloatColumnReader(reader) => {
                self.each(reader, |this, &value| this.push(Cell::Float(value.into())))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                self.each(reader, |this, &value| this.push(Cell::Float(value)))
            }
            ColumnReader::ByteArrayColumnReader(reader) if converted != DECIMAL => {
                self.each(reader, |this, value| this.push(Cell::of_bytes(value.data())?))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader)
                if converted == DECIMAL && self.leaf.type_length() <= 16 =>
            {
                self.each(reader, |this, value| {
                    let sign =
                        value.data().first().map_or(0, |&first| i128::from(first as i8 >> 7));
                    this.integer(
                        value.data().iter().fold(sign, |sum, &byte| sum << 8 | i128::from(byte)),
                    )
                })
            }
            _ => refuse(&format!("values of the type {}", self.leaf.physical_type())),
        }
    }

    fn each<T: DataType>(
        &mut self,
        mut reader: ColumnReaderImpl<T>,
        take: impl Fn(&mut Self, &T::T) -> Result<(), Misfit>,
    ) -> Result<(), Stop> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        while reader.read_records(CHUNK, Some(&mut levels), None, &mut values)?.0 > 0 {
            let null = levels.drain(..).position(|level| level < self.leaf.max_def_level());
            values.truncate(null.unwrap_or(CHUNK));
            values.drain(..).try_for_each(|value| take(self, &value)).map_err(Stop::Value)?;
            null.map_or(Ok(()), |_| self.push(Cell::Null)).map_err(Stop::Value)?;
        }
        Ok(())
    }

    /// An integer, or the digits of a decimal.
    fn integer(&mut self, value: i128) -> Result<(), Misfit> {
        let Ok(scale @ 1..) = usize::try_from(self.leaf.type_scale()) else {
            return self.push(Cell::Integer(value));
        };
        let digits = format!("{:0width$}", value.unsigned_abs(), width = scale + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        self.push(Cell::Text(&format!("{}{whole}.{fraction}", if value < 0 { "-" } else { "" })))
    }

    fn push(&mut self, cell: Cell<'_>) -> Result<(), Misfit> {
        cell.bits(self.target, self.symbols).map(|bits| self.values.push(bits))
    }
}

/// Writes rows as 64-bit numbers and strings, compressed with Snappy.
pub fn write_parquet(table: &Table<'_>, file: &mut File) -> io::Result<()> {
    let columns = stored_columns(&table.columns);
    let fields = columns.iter().map(leaf).collect::<Result<_, _>>()?;
    let schema = Node::group_type_builder("schema").with_fields(fields).build()?;
    let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
    let mut writer = SerializedFileWriter::new(file, Arc::new(schema), Arc::new(properties))?;
    let mut held = vec![Vec::new(); columns.len()];
    table.stored_rows(&mut |row: &[u64]| {
        held.iter_mut().zip(row).for_each(|(values, &bits)| values.push(bits));
        if held[0].len() == GROUP {
            write_group(table, &columns, &mut held, writer.next_row_group()?)?;
        }
        Ok(())
    })?;
    if !held[0].is_empty() {
        write_group(table, &columns, &mut held, writer.next_row_group()?)?;
    }
    Ok(writer.close().map(drop)?)
}

fn leaf((name, kind): &(String, Type)) -> Result<TypePtr, ParquetError> {
    let (physical, logical) = match kind {
        Type::Number => (Physical::INT64, None),
        Type::Unsigned => (Physical::INT64, Some(LogicalType::integer(64, false))),
        Type::Float => (Physical::DOUBLE, None),
        _ => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
    };
    let required =
        Node::primitive_type_builder(name, physical).with_repetition(Repetition::REQUIRED);
    required.with_logical_type(logical).build().map(Arc::new)
}

/// Writes the rows that are `held`, and forgets them.
fn write_group(
    table: &Table<'_>,
    columns: &[(String, Type)],
    held: &mut [Vec<u64>],
    mut group: SerializedRowGroupWriter<'_, &mut File>,
) -> Result<(), ParquetError> {
    for (values, &(_, kind)) in held.iter_mut().zip(columns) {
        match kind {
            Type::Number | Type::Unsigned => {
                write_column::<Int64Type>(&mut group, values, |bits| bits as i64)
            }
            Type::Float => write_column::<DoubleType>(&mut group, values, f64::from_bits),
            _ => write_column::<ByteArrayType>(&mut group, values, |bits| {
                let mut text = Vec::new();
                table.spell(kind, bits, &mut text);
                text.into()
            }),
        }?;
        values.clear();
    }
    group.close().map(drop)
}

fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<'_, &mut File>,
    values: &[u64],
    convert: impl Fn(u64) -> T::T,
) -> Result<(), ParquetError> {
    let mut column = group.next_column()?.expect("the schema has a leaf for each column");
    for chunk in values.chunks(CHUNK) {
        let converted: Vec<T::T> = chunk.iter().copied().map(&convert).collect();
        column.typed::<T>().write_batch(&converted, None, None)?;
    }
    column.close()
}
