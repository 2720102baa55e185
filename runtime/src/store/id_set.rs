//! One stored row that can grow: 16 bytes, with a single word inline.

use std::mem::{ManuallyDrop, offset_of};

use crate::rows::{self, Word, bits, block, vector, word};
use fixplan_values::cache::prefetch;

/// A row's words. Generated code reads `data` and `len`.
///
/// | `len` | `capacity` | `data` |
/// | --- | --- | --- |
/// | 0 or 1 | 0 | the word itself |
/// | more | 0 | points into an arena of the table, and is copied before a change |
/// | more | more | the parts of a `Vec` that this row owns |
#[repr(C)]
pub(crate) struct IdSet {
    data: Data,
    len: u32,
    capacity: u32,
}

#[repr(C)]
union Data {
    word: Word,
    pointer: *mut Word,
}

// SAFETY: a row owns its words or shares words that nothing writes, as a `Cow<[Word]>` does.
unsafe impl Send for IdSet {}
// SAFETY: as above, and `&IdSet` gives no way to write.
unsafe impl Sync for IdSet {}

impl Default for IdSet {
    fn default() -> Self {
        Self { data: Data { word: 0 }, len: 0, capacity: 0 }
    }
}

impl Drop for IdSet {
    #[inline]
    fn drop(&mut self) {
        if self.capacity > 0 {
            drop(self.take());
        }
    }
}

impl IdSet {
    /// Where generated code finds the word or the pointer.
    pub(crate) const DATA: usize = offset_of!(Self, data);
    /// Where it finds the length.
    pub(crate) const LEN: usize = offset_of!(Self, len);

    /// The number of its words.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len as usize
    }

    /// Asks for the row itself, and not for the words that it points to.
    #[inline]
    pub(super) fn prefetch(&self) {
        prefetch(&self.len);
    }

    /// The bytes that it owns beside itself.
    pub(super) fn owned_bytes(&self) -> usize {
        self.capacity as usize * size_of::<Word>()
    }

    /// A row that reads `words` where they are.
    ///
    /// # Safety
    /// `words` must stay in place and unchanged until the row is dropped.
    #[inline]
    pub(super) unsafe fn shared(words: &[Word]) -> Self {
        let data = match *words {
            [word] => Data { word },
            _ => Data { pointer: words.as_ptr().cast_mut() },
        };
        Self { data, len: words.len() as u32, capacity: 0 }
    }

    #[inline]
    fn owning(words: Vec<Word>) -> Self {
        if words.len() < 2 {
            return Self {
                data: Data { word: words.first().copied().unwrap_or(0) },
                len: words.len() as u32,
                capacity: 0,
            };
        }
        // A row has at most 2^27 blocks and a `Vec` at most doubles, so only what is no row fails.
        let capacity = u32::try_from(words.capacity()).expect("a row has at most 2^27 blocks");
        let mut words = ManuallyDrop::new(words);
        Self { data: Data { pointer: words.as_mut_ptr() }, len: words.len() as u32, capacity }
    }

    /// Moves the words out, and leaves the row empty.
    #[inline]
    fn take(&mut self) -> Vec<Word> {
        let words = if self.capacity > 0 {
            // SAFETY: these are the parts that `owning` took, and the row forgets them below.
            unsafe {
                Vec::from_raw_parts(self.data.pointer, self.len as usize, self.capacity as usize)
            }
        } else {
            let mut copy = Vec::with_capacity(self.words().len().max(4));
            copy.extend_from_slice(self.words());
            copy
        };
        (self.len, self.capacity) = (0, 0);
        words
    }

    #[inline]
    pub(crate) fn words(&self) -> &[Word] {
        // SAFETY: `len` says which field is in use, and a pointer is valid for `len` words.
        unsafe {
            let start: *const Word =
                if self.len < 2 { &raw const self.data.word } else { self.data.pointer };
            std::slice::from_raw_parts(start, self.len as usize)
        }
    }

    /// Adds the ids of `new`.
    #[inline]
    pub(super) fn union(&mut self, new: &[Word]) {
        match (self.words(), new) {
            (_, []) => {}
            ([], &[word]) => (self.data, self.len) = (Data { word }, 1),
            (&[held], &[word]) if block(held) == block(word) => self.data.word = held | word,
            ([], _) => *self = Self::owning(new.to_vec()),
            _ => {
                let mut words = self.take();
                union(&mut words, new);
                *self = Self::owning(words);
            }
        }
    }
}

/// `held |= new`, for rows that are not empty.
#[inline]
fn union(held: &mut Vec<Word>, new: &[Word]) {
    let (first, last) = (block(held[0]), block(held[held.len() - 1]));
    let (new_first, new_last) = (block(new[0]), block(new[new.len() - 1]));
    if rows::is_contiguous(held)
        && new_first >= first
        && (new_last <= last || stretch(held, new_last))
    {
        if new.len() >= vector::LONG && rows::is_contiguous(new) {
            return vector::or(&mut held[(new_first - first) as usize..], new);
        }
        return new.iter().for_each(|&word| held[(block(word) - first) as usize] |= word);
    }
    let (len, capacity) = (held.len(), held.capacity());
    let appends = new_first > last;
    if appends {
        held.extend_from_slice(new);
    } else {
        merge(held, new);
    }
    // A merge that adds words is linear anyway, and a reallocation is rare enough.
    let may_walk = if appends { held.capacity() > capacity } else { held.len() > len };
    if may_walk && !rows::is_contiguous(held) && rows::worth_filling(held.len(), rows::span(held)) {
        held.retain(|&word| bits(word) != 0);
        rows::fill_if_dense(held, 0);
    }
}

/// Extends a contiguous row with empty words up to block `to`, if its end is dense enough to
/// justify the gap. Looks at no more words than it would add.
#[inline]
fn stretch(held: &mut Vec<Word>, to: u32) -> bool {
    let last = block(held[held.len() - 1]);
    let gap = (to - last) as usize;
    let end = &held[held.len().saturating_sub(gap)..];
    let justified = gap == 1
        || held.len() >= 8 && gap <= 4 * end.iter().filter(|&&word| bits(word) != 0).count();
    if justified {
        held.extend((last + 1..=to).map(|empty| word(empty, 0)));
    }
    justified
}

/// `held |= new`: first in place, then from the back for the blocks that `held` lacks.
#[inline]
fn merge(held: &mut Vec<Word>, new: &[Word]) {
    let searches = held.len() > 8 * new.len();
    let (mut place, mut missing) = (0, 0);
    for &word in new {
        if searches {
            place = rows::seek(held, block(word));
        } else {
            while held.get(place).is_some_and(|&old| block(old) < block(word)) {
                place += 1;
            }
        }
        match held.get_mut(place) {
            Some(old) if block(*old) == block(word) => *old |= word,
            _ => missing += usize::from(bits(word) != 0),
        }
    }
    let mut end = held.len();
    held.resize(end + missing, 0);
    for &word in new.iter().rev().filter(|&&word| bits(word) != 0) {
        if missing == 0 {
            break;
        }
        if searches {
            let above = rows::seek(&held[..end], block(word) + 1);
            held.copy_within(above..end, above + missing);
            end = above;
        } else {
            while end > 0 && block(held[end - 1]) > block(word) {
                end -= 1;
                held[end + missing] = held[end];
            }
        }
        if end == 0 || block(held[end - 1]) != block(word) {
            missing -= 1;
            held[end + missing] = word;
        }
    }
}
