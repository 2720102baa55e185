//! Tables by Arrow's C stream interface, in the capsules that Python's libraries pass around.

mod columns;
mod export;

use std::ffi::CStr;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

pub use self::columns::{Cells, cells};
pub use self::export::export;
use crate::errors;

const CAPSULE: &CStr = c"arrow_array_stream";

/// The stream of an object that has `__arrow_c_stream__`.
pub fn import(table: &Bound<'_, PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule: Bound<'_, PyCapsule> = table.call_method0("__arrow_c_stream__")?.cast_into()?;
    let stream = capsule.pointer_checked(Some(CAPSULE))?.cast::<FFI_ArrowArrayStream>();
    // SAFETY: by Arrow's specification, a capsule of this name holds a stream. It is moved out, and
    // the capsule is left with one that is marked as released.
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) };
    reader.map_err(|cause| errors::in_data(table.py(), format_args!("this is no table: {cause}")))
}
