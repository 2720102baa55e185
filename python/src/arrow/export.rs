//! Answers as a stream of one batch.

use std::sync::Arc;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::types::{ArrowPrimitiveType, Float64Type, Int64Type, UInt64Type};
use arrow_array::{
    ArrayRef, LargeStringArray, PrimitiveArray, RecordBatch, RecordBatchIterator,
    RecordBatchOptions,
};
use arrow_buffer::Buffer;
use arrow_schema::{Field, Schema};
use fixplan::{Answers, Column, Value};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::answers::{self, Numbers};

pub fn export<'py>(py: Python<'py>, answers: &Arc<Answers>) -> PyResult<Bound<'py, PyCapsule>> {
    let arrays: Vec<ArrayRef> =
        py.detach(|| (0..answers.columns().len()).map(|place| array(answers, place)).collect());
    let field =
        |(name, array): (&str, &ArrayRef)| Field::new(name, array.data_type().clone(), true);
    let schema = Arc::new(Schema::new(Vec::from_iter(answers.columns().zip(&arrays).map(field))));
    let options = RecordBatchOptions::new().with_row_count(Some(answers.len()));
    let batch = RecordBatch::try_new_with_options(Arc::clone(&schema), arrays, &options);
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new([batch], schema)));
    PyCapsule::new_with_value(py, stream, super::CAPSULE)
}

fn array(answers: &Arc<Answers>, place: usize) -> ArrayRef {
    let lent = || Numbers { answers: Arc::clone(answers), place };
    match answers.column(place) {
        Column::Numbers(_) => primitive::<Int64Type>(lent()),
        Column::Unsigned(_) => primitive::<UInt64Type>(lent()),
        Column::Floats(_) => primitive::<Float64Type>(lent()),
        Column::Symbols(texts) => Arc::new(LargeStringArray::from_iter_values(texts)),
        _ => cells(&answers::cells(answers, place)),
    }
}

/// Values of one plain type, or else records as their text.
fn cells(cells: &[Option<Value>]) -> ArrayRef {
    fn each<T: fixplan::Field>(cells: &[Option<Value>]) -> impl Iterator<Item = Option<T>> {
        cells.iter().map(|cell| T::from_value(cell.as_ref()?))
    }
    match cells.iter().flatten().next() {
        Some(Value::Number(_)) => {
            Arc::new(PrimitiveArray::<Int64Type>::from_iter(each::<i64>(cells)))
        }
        Some(Value::Unsigned(_)) => {
            Arc::new(PrimitiveArray::<UInt64Type>::from_iter(each::<u64>(cells)))
        }
        Some(Value::Float(_)) => {
            Arc::new(PrimitiveArray::<Float64Type>::from_iter(each::<f64>(cells)))
        }
        _ => Arc::new(LargeStringArray::from_iter(
            cells.iter().map(|it| it.as_ref().map(Value::to_string)),
        )),
    }
}

/// It shares the memory of the answers.
fn primitive<T: ArrowPrimitiveType>(numbers: Numbers) -> ArrayRef {
    let buffer = Buffer::from(bytes::Bytes::from_owner(numbers));
    Arc::new(PrimitiveArray::<T>::new(buffer.into(), None))
}
