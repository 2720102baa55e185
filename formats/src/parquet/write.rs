//! Writes a relation as a Parquet file with flat columns.

use std::fs::File;
use std::io;
use std::sync::Arc;

use ::parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use ::parquet::data_type::{ByteArrayType, DataType, DoubleType, Int64Type};
use ::parquet::errors::ParquetError;
use ::parquet::file::properties::WriterProperties;
use ::parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use ::parquet::schema::types::{Type as Node, TypePtr};
use fixplan_values::Type;

use super::CHUNK;
use crate::Table;
use crate::table::stored_columns;

/// How many rows a row group has.
const GROUP: usize = 1 << 20;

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
