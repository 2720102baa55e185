//! Making records and taking them apart.

use super::Builtin;
use crate::Heap;

/// The record of a [`tag`](crate::records::tag) and fields.
#[inline]
pub(super) fn pack<H: Heap>() -> Builtin<H> {
    Builtin::implied("pack", |args, heap: &H| Some(heap.records().pack(args)))
}

/// Given a tag, a place and a record, the field there. Nothing if the record has another tag.
#[inline]
pub(super) fn field<H: Heap>() -> Builtin<H> {
    Builtin::implied("field", |args, heap: &H| {
        let words = heap.records().unpack(args[2])?;
        (words[0] == args[0]).then(|| words[1 + args[1] as usize])
    })
}
