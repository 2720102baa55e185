//! Arrow's arrays as values.

use arrow_array::cast::AsArray;
use arrow_array::types::{self, ArrowPrimitiveType, DecimalType};
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, TimeUnit};
use fixplan::{Record, Value};

/// Gives the value in each row of a column.
pub type Cells = Box<dyn Fn(usize) -> Value + Send + Sync>;

const DAY: i64 = 86_400_000_000;

/// A null is `nil`. The error is a phrase about the column.
pub fn cells(array: &ArrayRef) -> Result<Cells, String> {
    let present = present(array)?;
    Ok(match array.logical_nulls().filter(|nulls| nulls.null_count() > 0) {
        Some(nulls) => {
            Box::new(
                move |row| if nulls.is_null(row) { Record::nil().into() } else { present(row) },
            )
        }
        None => present,
    })
}

fn present(array: &ArrayRef) -> Result<Cells, String> {
    macro_rules! each {
        ($typed:expr) => {{
            let typed = $typed.clone();
            Box::new(move |row| typed.value(row).into())
        }};
    }
    Ok(match array.data_type() {
        DataType::Null => Box::new(|_| Record::nil().into()),
        DataType::Boolean => each!(array.as_boolean()),
        DataType::Int8 => each!(array.as_primitive::<types::Int8Type>()),
        DataType::Int16 => each!(array.as_primitive::<types::Int16Type>()),
        DataType::Int32 => each!(array.as_primitive::<types::Int32Type>()),
        DataType::Int64 => each!(array.as_primitive::<types::Int64Type>()),
        DataType::UInt8 => each!(array.as_primitive::<types::UInt8Type>()),
        DataType::UInt16 => each!(array.as_primitive::<types::UInt16Type>()),
        DataType::UInt32 => each!(array.as_primitive::<types::UInt32Type>()),
        DataType::UInt64 => each!(array.as_primitive::<types::UInt64Type>()),
        DataType::Float32 => each!(array.as_primitive::<types::Float32Type>()),
        DataType::Float64 => each!(array.as_primitive::<types::Float64Type>()),
        DataType::Utf8 => each!(array.as_string::<i32>()),
        DataType::LargeUtf8 => each!(array.as_string::<i64>()),
        DataType::Utf8View => each!(array.as_string_view()),
        DataType::Date32 => time::<types::Date32Type>(array, DAY, 1)?,
        DataType::Date64 => time::<types::Date64Type>(array, 1000, 1)?,
        DataType::Time32(TimeUnit::Second) => time::<types::Time32SecondType>(array, 1_000_000, 1)?,
        DataType::Time32(_) => time::<types::Time32MillisecondType>(array, 1000, 1)?,
        DataType::Timestamp(unit, _) | DataType::Duration(unit) | DataType::Time64(unit) => {
            let (times, over) = match unit {
                TimeUnit::Second => (1_000_000, 1),
                TimeUnit::Millisecond => (1000, 1),
                TimeUnit::Microsecond => (1, 1),
                TimeUnit::Nanosecond => (1, 1000),
            };
            let counts = array.to_data().into_builder().data_type(DataType::Int64).build();
            let counts = arrow_array::make_array(counts.map_err(|cause| cause.to_string())?);
            time::<types::Int64Type>(&counts, times, over)?
        }
        &DataType::Decimal32(_, scale) => decimal::<types::Decimal32Type>(array, scale)?,
        &DataType::Decimal64(_, scale) => decimal::<types::Decimal64Type>(array, scale)?,
        &DataType::Decimal128(_, scale) => decimal::<types::Decimal128Type>(array, scale)?,
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            let values = cells(dictionary.values())?;
            // With no values every row is a null, which has no key.
            let has_keys = !dictionary.values().is_empty();
            let keys = if has_keys { dictionary.normalized_keys() } else { Vec::new() };
            Box::new(move |row| values(keys[row]))
        }
        DataType::Struct(_) => {
            let fields = array.as_struct().columns().iter().map(cells);
            let fields = fields.collect::<Result<Vec<Cells>, String>>()?;
            Box::new(move |row| Record::new(fields.iter().map(|field| field(row))).into())
        }
        other => return Err(format!("has the type {other}; cast it to numbers or text")),
    })
}

/// Microseconds, of which one stored unit has `times / over`.
fn time<T>(array: &ArrayRef, times: i64, over: i64) -> Result<Cells, String>
where
    T: ArrowPrimitiveType<Native: Into<i64>>,
{
    integers::<T>(array, |count| Some(count.into().checked_mul(times)?.div_euclid(over)))
}

fn decimal<T>(array: &ArrayRef, scale: i8) -> Result<Cells, String>
where
    T: DecimalType<Native: Into<i128>>,
{
    if scale == 0 {
        return integers::<T>(array, |digits| digits.into().try_into().ok());
    }
    let typed = array.as_primitive::<T>().clone();
    // Parsing rounds once, where a division would round twice.
    Ok(Box::new(move |row| {
        let text = format!("{}e{}", typed.value(row).into(), -i32::from(scale));
        Value::Float(text.parse().expect("it is a number"))
    }))
}

fn integers<T: ArrowPrimitiveType>(
    array: &ArrayRef,
    convert: impl Fn(T::Native) -> Option<i64>,
) -> Result<Cells, String> {
    let each = array.as_primitive::<T>().iter().map(|cell| cell.map_or(Some(0), &convert));
    let numbers: Vec<i64> =
        each.collect::<Option<_>>().ok_or("has a value of more than 64 bits")?;
    Ok(Box::new(move |row| numbers[row].into()))
}
