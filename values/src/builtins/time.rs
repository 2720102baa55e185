//! Times as microseconds since 1970 in UTC.

use super::Builtin;
use crate::Heap;
use crate::Type::{Number, Symbol};
use crate::time::{self, Unit};

fn microseconds(text: &str) -> Option<i64> {
    Unit::Microseconds.count(time::parse(text)?).try_into().ok()
}

#[inline]
pub(super) fn to_time<H: Heap>() -> Builtin<H> {
    let usage = "one symbol, such as \"2026-03-01T23:30:00Z\"";
    Builtin::named("to_time", (&[Symbol], Some(Number)), usage, |args, heap: &H| {
        microseconds(heap.text(args[0])).map(|time| time as u64)
    })
}

#[inline]
pub(super) fn format_time<H: Heap>() -> Builtin<H> {
    let usage = "a time and then a pattern, such as \"%Y-%m-%d\"";
    Builtin::named("format_time", (&[Number, Symbol], Some(Symbol)), usage, |args, heap: &H| {
        let at = i128::from(args[0] as i64) * Unit::Microseconds.nanoseconds();
        time::format(at, heap.text(args[1])).map(|text| heap.symbol(&text))
    })
}

#[inline]
pub(super) fn is_time<H: Heap>() -> Builtin<H> {
    Builtin::implied("is_time", |args, heap: &H| {
        Some(microseconds(heap.text(args[0])).is_some().into())
    })
}

#[inline]
pub(super) fn is_pattern<H: Heap>() -> Builtin<H> {
    Builtin::implied("is_time_pattern", |args, heap: &H| {
        Some(time::is_pattern(heap.text(args[0])).into())
    })
}
