//! A column of a Parquet file, on its way into a declared one.

use ::parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type as Physical};
use ::parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use ::parquet::data_type::DataType;
use ::parquet::errors::ParquetError;
use ::parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};
use fixplan_runtime::column::RawColumn;
use fixplan_values::time::{self, Unit};
use fixplan_values::{Symbols, Type};

use super::CHUNK;
use crate::field::{Cell, Entry, Misfit, Target};

/// The Julian day of 1 January 1970.
const EPOCH: i128 = 2_440_588;

/// Why reading stopped.
pub(super) enum Stop {
    File(ParquetError),
    /// At the row after those that the column has.
    Value(Misfit),
}

/// What the stored values of a column stand for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    Plain,
    Unsigned,
    /// With so many digits after the point.
    Decimal(usize),
    /// With the pattern of its text.
    Time(Unit, &'static str),
    Uuid,
}

impl Meaning {
    pub(super) fn of(leaf: &ColumnDescriptor) -> Self {
        const CLOCK: &str = "%H:%M:%S%.f";
        const LOCAL: &str = "%Y-%m-%dT%H:%M:%S%.f";
        const UTC: &str = "%Y-%m-%dT%H:%M:%S%.fZ";
        let unit = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => Unit::Milliseconds,
            TimeUnit::MICROS => Unit::Microseconds,
            TimeUnit::NANOS => Unit::Nanoseconds,
        };
        match (leaf.logical_type_ref(), leaf.converted_type()) {
            (Some(LogicalType::Timestamp(it)), _) => {
                Self::Time(unit(&it.unit), if it.is_adjusted_to_u_t_c { UTC } else { LOCAL })
            }
            (Some(LogicalType::Time(it)), _) => Self::Time(unit(&it.unit), CLOCK),
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (_, ConvertedType::DATE) => Self::Time(Unit::Days, "%Y-%m-%d"),
            (_, ConvertedType::TIME_MILLIS) => Self::Time(Unit::Milliseconds, CLOCK),
            (_, ConvertedType::TIME_MICROS) => Self::Time(Unit::Microseconds, CLOCK),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Time(Unit::Milliseconds, UTC),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Time(Unit::Microseconds, UTC),
            (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => Self::Unsigned,
            (_, ConvertedType::DECIMAL) => Self::Decimal(leaf.type_scale().clamp(0, 100) as usize),
            _ if leaf.physical_type() == Physical::INT96 => Self::Time(Unit::Nanoseconds, UTC),
            _ => Self::Plain,
        }
    }

    pub(super) fn unit(self) -> Option<Unit> {
        if let Self::Time(unit, _) = self { Some(unit) } else { None }
    }

    /// The type that suits the column, if it can be read.
    pub(super) fn kind(self, leaf: &ColumnDescriptor) -> Option<Type> {
        Some(match (self, leaf.physical_type()) {
            _ if leaf.max_rep_level() > 0 => return None,
            (Self::Plain, Physical::FIXED_LEN_BYTE_ARRAY) => return None,
            (Self::Plain, Physical::BOOLEAN | Physical::BYTE_ARRAY)
            | (Self::Uuid | Self::Time(..), _) => Type::Symbol,
            (Self::Unsigned, Physical::INT64) => Type::Unsigned,
            (Self::Decimal(1..), _) | (_, Physical::FLOAT | Physical::DOUBLE) => Type::Float,
            _ => Type::Number,
        })
    }
}

pub(super) struct Filling<'a> {
    pub(super) leaf: ColumnDescPtr,
    pub(super) meaning: Meaning,
    pub(super) target: Target<'a>,
    /// The rows to read, in ascending order, unless that is all.
    pub(super) wanted: Option<&'a [usize]>,
    pub(super) symbols: &'a mut Symbols,
    pub(super) values: &'a mut RawColumn,
    /// The rows that are to be left out.
    pub(super) missing: &'a mut Vec<usize>,
    /// How many nulls were replaced.
    pub(super) filled: &'a mut usize,
}

impl Filling<'_> {
    pub(super) fn add(&mut self, reader: ColumnReader) -> Result<(), Stop> {
        if self.meaning.kind(&self.leaf).is_none() {
            let what = match self.leaf.max_rep_level() {
                0 => format!("values of the type {}", self.leaf.physical_type()),
                _ => "lists".to_owned(),
            };
            return Err(Stop::Value((
                format!("the column holds {what}"),
                "cast it to text or numbers",
            )));
        }
        let (is_unsigned, is_text) =
            (self.meaning == Meaning::Unsigned, self.target.plain() == Type::Symbol);
        let is_as_stored = self.meaning == Meaning::Plain && self.target.kind == Type::Number;
        match reader {
            ColumnReader::BoolColumnReader(reader) => self.each(reader, |this, &value| {
                this.push(if is_text {
                    Cell::Text(if value { "true" } else { "false" })
                } else {
                    Cell::Integer(value.into())
                })
            }),
            ColumnReader::Int64ColumnReader(reader) if is_as_stored => {
                self.each(reader, |this, &value| {
                    this.values.push(value as u64);
                    Ok(())
                })
            }
            ColumnReader::Int32ColumnReader(reader) => self.each(reader, |this, &value| {
                this.integer(if is_unsigned { (value as u32).into() } else { value.into() })
            }),
            ColumnReader::Int64ColumnReader(reader) => self.each(reader, |this, &value| {
                this.integer(if is_unsigned { (value as u64).into() } else { value.into() })
            }),
            ColumnReader::Int96ColumnReader(reader) => self.each(reader, |this, value| {
                let [low, high, day] = [0, 1, 2].map(|at| i128::from(value.data()[at]));
                this.integer((day - EPOCH) * Unit::Days.nanoseconds() + (high << 32 | low))
            }),
            ColumnReader::FloatColumnReader(reader) => {
                self.each(reader, |this, &value| this.push(Cell::Float(value.into())))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                self.each(reader, |this, &value| this.push(Cell::Float(value)))
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                self.each(reader, |this, value| this.bytes(value.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                self.each(reader, |this, value| this.bytes(value.data()))
            }
        }
    }

    fn each<T: DataType>(
        &mut self,
        mut reader: ColumnReaderImpl<T>,
        take: impl Fn(&mut Self, &T::T) -> Result<(), Misfit>,
    ) -> Result<(), Stop> {
        let (mut levels, mut values, full) = (Vec::new(), Vec::new(), self.leaf.max_def_level());
        let (mut at, mut wanted) = (0, self.wanted);
        loop {
            let mut count = CHUNK;
            if let Some(rows) = wanted {
                let Some(&next) = rows.first() else { return Ok(()) };
                at += reader.skip_records(next - at).map_err(Stop::File)?;
                count = rows[rows.partition_point(|&row| row < next + CHUNK) - 1] + 1 - next;
            }
            levels.clear();
            values.clear();
            let (read, ..) = reader
                .read_records(count, Some(&mut levels), None, &mut values)
                .map_err(Stop::File)?;
            if read == 0 {
                return Ok(());
            }
            if values.len() == read && wanted.is_none() {
                values.iter().try_for_each(|value| take(self, value)).map_err(Stop::Value)?;
                continue;
            }
            let mut present = values.iter();
            for row in 0..read {
                let value = levels
                    .get(row)
                    .is_none_or(|&level| level == full)
                    .then(|| present.next())
                    .flatten();
                if wanted.as_mut().is_none_or(|rows| {
                    rows.first() == Some(&(at + row)) && rows.split_off_first().is_some()
                }) {
                    match value {
                        Some(value) => take(self, value),
                        None => self.push(Cell::Null),
                    }
                    .map_err(Stop::Value)?;
                }
            }
            at += read;
        }
    }

    #[inline]
    fn bytes(&mut self, bytes: &[u8]) -> Result<(), Misfit> {
        let number =
            |start: i128| bytes.iter().fold(start, |sum, &byte| sum << 8 | i128::from(byte));
        match self.meaning {
            Meaning::Decimal(_) if bytes.len() > 16 => {
                Err(("a decimal has more than 38 digits".to_owned(), "cast it to text or a float"))
            }
            Meaning::Decimal(_) => {
                self.integer(number(bytes.first().map_or(0, |&it| (it as i8 >> 7).into())))
            }
            Meaning::Uuid => {
                let digits = format!("{:032x}", number(0));
                self.push(Cell::Text(
                    &[0..8, 8..12, 12..16, 16..20, 20..32].map(|it| &digits[it]).join("-"),
                ))
            }
            _ => self.push(Cell::of_bytes(bytes)?),
        }
    }

    /// An integer, a time, or the digits of a decimal.
    #[inline]
    fn integer(&mut self, value: i128) -> Result<(), Misfit> {
        match (self.meaning, self.target.plain()) {
            (Meaning::Time(unit, pattern), Type::Symbol) => {
                let text = time::format(value * unit.nanoseconds(), pattern);
                let misfit =
                    || ("a time is too far from today".to_owned(), "declare the column `number`");
                self.push(Cell::Text(&text.ok_or_else(misfit)?))
            }
            (Meaning::Time(unit, _), _) if let Some(wanted) = self.target.time => {
                self.push(Cell::Integer(wanted.count(value * unit.nanoseconds())))
            }
            (Meaning::Decimal(scale @ 1..), kind) => self.decimal(value, scale, kind),
            _ => self.push(Cell::Integer(value)),
        }
    }

    fn decimal(&mut self, value: i128, scale: usize, kind: Type) -> Result<(), Misfit> {
        let one = 10_i128.checked_pow(scale as u32).unwrap_or(i128::MAX);
        match kind {
            Type::Number | Type::Unsigned if value % one == 0 => {
                self.push(Cell::Integer(value / one))
            }
            // Both are exact as floats, so their quotient is the nearest to the decimal.
            Type::Float if value.unsigned_abs() < 1 << 53 && scale <= 22 => {
                self.push(Cell::Float(value as f64 / one as f64))
            }
            _ => {
                let digits = format!("{:0width$}", value.unsigned_abs(), width = scale + 1);
                let (whole, fraction) = digits.split_at(digits.len() - scale);
                self.push(Cell::Text(&format!(
                    "{}{whole}.{fraction}",
                    if value < 0 { "-" } else { "" }
                )))
            }
        }
    }

    #[inline]
    fn push(&mut self, cell: Cell<'_>) -> Result<(), Misfit> {
        let entry = cell.entry(self.target, self.symbols)?;
        match entry {
            Entry::Value(_) => {}
            Entry::Filled(_) => *self.filled += 1,
            Entry::Missing => self.missing.push(self.values.len()),
        }
        self.values.push(entry.bits());
        Ok(())
    }
}
