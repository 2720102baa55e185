//! Values as text, for output.

use fixplan_runtime::dictionary::Dictionary;
use fixplan_runtime::parallel::prelude::*;
use fixplan_values::text::{Digits, append_value};
use fixplan_values::{Symbols, Type};

/// A text shorter than this lies in its slot.
const SLOT: usize = 16;

/// The start of a line is copied in one move if it is shorter than this.
const START: usize = 32;

/// In a slot's last byte, marks a text that lies in its page's overflow.
const LONG: u8 = u8::MAX;

/// How many ids one thread renders at a time.
const PAGE: usize = 1 << 15;

/// A short text with its length in the last byte. For a long one, a little-endian number: 64 bits
/// of offset, 56 of length, and [`LONG`].
type Slot = [u8; SLOT];

/// The text of every id of a dictionary, rendered once.
#[derive(Clone, Debug, Default)]
pub struct Texts {
    slots: Vec<Slot>,
    /// The long texts of each page of ids.
    overflow: Vec<Vec<u8>>,
}

impl Texts {
    /// Renders the values of `dictionary`, which are of `kind`.
    pub fn new(kind: Type, dictionary: &Dictionary, symbols: &Symbols, digits: Digits) -> Texts {
        let values = dictionary.values();
        let mut slots = vec![[0; SLOT]; values.len()];
        let page =
            |(slots, values): (&mut [Slot], &[u64])| render(kind, values, symbols, digits, slots);
        let overflow: Vec<Vec<u8>> = if values.len() <= PAGE {
            vec![page((&mut slots, values))]
        } else {
            slots.par_chunks_mut(PAGE).zip(values.par_chunks(PAGE)).map(page).collect()
        };
        Texts { slots, overflow }
    }

    /// Appends the text of `id` to `out`.
    ///
    /// # Panics
    /// If the dictionary had no such id.
    #[inline]
    pub fn append(&self, id: u32, out: &mut Vec<u8>) {
        let slot = &self.slots[id as usize];
        match slot[SLOT - 1] {
            LONG => {
                let place = u128::from_le_bytes(*slot) << 8 >> 8;
                let page = &self.overflow[id as usize / PAGE];
                out.extend_from_slice(&page[place as u64 as usize..][..(place >> 64) as usize]);
            }
            len => {
                // Copying the whole slot is one move, where copying `len` bytes is a call.
                let end = out.len() + usize::from(len);
                out.extend_from_slice(slot);
                out.truncate(end);
            }
        }
    }

    /// Appends a line for each of `ids`: `start`, the id's text and a line feed.
    #[inline]
    pub fn append_lines(&self, start: &[u8], ids: &[u32], out: &mut Vec<u8>) {
        let mut rest = ids;
        if start.len() < START {
            let mut padded = [0; START];
            padded[..start.len()].copy_from_slice(start);
            rest = self.append_short_lines(&padded, start.len(), ids, out);
        }
        for &id in rest {
            out.extend_from_slice(start);
            self.append(id, out);
            out.push(b'\n');
        }
    }

    /// Makes each line by a few moves of fixed size, which the next line partly overwrites. Returns
    /// the ids from the first long text on.
    #[inline]
    fn append_short_lines<'a>(
        &self,
        start: &[u8; START],
        len: usize,
        ids: &'a [u32],
        out: &mut Vec<u8>,
    ) -> &'a [u32] {
        let len = len % START;
        out.reserve(ids.len() * (len + SLOT) + START + SLOT);
        let room = out.spare_capacity_mut();
        let (mut end, mut done) = (0, 0);
        for &id in ids {
            let slot = &self.slots[id as usize];
            if slot[SLOT - 1] == LONG {
                break;
            }
            let width = len + usize::from(slot[SLOT - 1]) % SLOT;
            let line: *mut u8 = room[end..end + START + SLOT].as_mut_ptr().cast();
            // SAFETY: `line` has room for `START + SLOT` bytes, `len` is less than `START`, and
            // `width` is less than `len + SLOT`.
            unsafe {
                line.cast::<[u8; START]>().write(*start);
                line.add(len).cast::<Slot>().write(*slot);
                line.add(width).write(b'\n');
            }
            (end, done) = (end + width + 1, done + 1);
        }
        // SAFETY: the lines lie end to end in the spare room up to `end`, and each was written whole.
        unsafe { out.set_len(out.len() + end) };
        &ids[done..]
    }
}

/// Fills one page of slots, and returns its overflow.
fn render(
    kind: Type,
    values: &[u64],
    symbols: &Symbols,
    digits: Digits,
    slots: &mut [Slot],
) -> Vec<u8> {
    let mut overflow = Vec::new();
    for (slot, &value) in slots.iter_mut().zip(values) {
        let start = overflow.len();
        append_value(kind, value, symbols, digits, &mut overflow);
        let len = overflow.len() - start;
        if len < SLOT {
            slot[..len].copy_from_slice(&overflow[start..]);
            slot[SLOT - 1] = len as u8;
            overflow.truncate(start);
        } else {
            *slot = ((len as u128) << 64 | start as u128).to_le_bytes();
            slot[SLOT - 1] = LONG;
        }
    }
    overflow
}
