//! `match` and `capture`: the regular expressions of C++, which are ECMAScript's with POSIX classes.

mod automaton;
mod names;
mod translate;

use std::cell::RefCell;
use std::collections::HashMap;

use foldhash::fast::RandomState;

use self::automaton::Automaton;
use self::translate::translate;
use super::Builtin;
use crate::Heap;
use crate::Type::{Number, Symbol};

/// A thread forgets its compiled patterns when they take this many bytes, beside a few of the largest.
const MOST_KEPT: usize = 24 << 20;
/// One pattern may take this many. A `.` takes a few hundred, so it may still stand 200,000 times.
const LARGEST: usize = 4 * MOST_KEPT;
/// What a kept pattern takes beside its text and the tables of its automata.
const ENTRY_BYTES: usize = 2 << 10;

/// Why a pattern matches nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// It is no regular expression.
    Invalid,
    /// It refers back, looks ahead from a place that varies, or is too large.
    Unsupported,
}

/// Expressions, each with whether it must match or must not.
type Compiled = Result<Vec<(Automaton, bool)>, Flaw>;

#[derive(Default)]
struct Kept {
    patterns: HashMap<String, Compiled, RandomState>,
    bytes: usize,
    /// Of one pattern, ever. Patterns that take turns must not push each other out.
    largest: usize,
}

thread_local! {
    static KEPT: RefCell<Kept> = RefCell::default();
}

/// `match(pattern, text)`, which has no result if the pattern has a flaw.
#[inline]
pub(super) fn entry<H: Heap>() -> Builtin<H> {
    let usage = "a pattern and then a symbol";
    Builtin::named("match", (&[Symbol, Symbol], None), usage, |args, heap: &H| {
        with_compiled(heap.text(args[0]), |parts| accept(parts, heap.text(args[1])).into()).ok()
    })
}

/// `capture(pattern, text, group)`.
#[inline]
pub(super) fn capture<H: Heap>() -> Builtin<H> {
    let usage = "a pattern, a symbol and the number of a group";
    Builtin::named("capture", (&[Symbol, Symbol, Number], Some(Symbol)), usage, |args, heap: &H| {
        let (text, group) = (heap.text(args[1]), usize::try_from(args[2]).ok()?);
        let find = |parts: &mut [(Automaton, bool)]| {
            let mut wanted =
                accept(parts, text).then_some(parts)?.iter_mut().filter(|it| it.1).rev();
            wanted.find_map(|(automaton, _)| automaton.group(text, group))
        };
        with_compiled(heap.text(args[0]), find).ok()?.map(|place| heap.symbol(&text[place]))
    })
}

/// 0 for a valid pattern that is not supported, and else 1.
#[inline]
pub(super) fn can_match<H: Heap>() -> Builtin<H> {
    Builtin::implied("can_match", |args, heap: &H| {
        Some(u64::from(check_pattern(heap.text(args[0])) != Err(Flaw::Unsupported)))
    })
}

/// Whether a pattern can be used.
pub fn check_pattern(pattern: &str) -> Result<(), Flaw> {
    with_compiled(pattern, |_| ())
}

/// Whether all of `text` matches.
fn accept(parts: &mut [(Automaton, bool)], text: &str) -> bool {
    parts.iter_mut().all(|(automaton, wanted)| automaton.accepts(text) == *wanted)
}

fn with_compiled<T>(
    pattern: &str,
    then: impl FnOnce(&mut [(Automaton, bool)]) -> T,
) -> Result<T, Flaw> {
    KEPT.with_borrow_mut(|kept| {
        let compiled = match kept.patterns.get_mut(pattern) {
            Some(known) => known,
            None => kept.add(pattern),
        };
        let parts = compiled.as_deref_mut().map_err(|flaw| *flaw)?;
        let (before, outcome, after) = (bytes(parts), then(parts), bytes(parts));
        kept.bytes = kept.bytes + after - before;
        kept.make_room(0, after);
        Ok(outcome)
    })
}

impl Kept {
    /// For `more` bytes, after a pattern of `size` bytes was met.
    fn make_room(&mut self, more: usize, size: usize) {
        self.largest = self.largest.max(size);
        if self.bytes + more > MOST_KEPT + 3 * self.largest {
            *self = Self { largest: self.largest, ..Self::default() };
        }
    }

    fn add(&mut self, pattern: &str) -> &mut Compiled {
        let compiled = compile(pattern);
        let size = ENTRY_BYTES + pattern.len() + compiled.as_deref().map_or(0, bytes);
        self.make_room(size, size);
        self.bytes += size;
        self.patterns.entry(pattern.to_owned()).or_insert(compiled)
    }
}

fn compile(pattern: &str) -> Compiled {
    let mut parts = Vec::new();
    for (text, wanted) in translate(pattern)? {
        let room = LARGEST.saturating_sub(bytes(&parts));
        parts.push((Automaton::new(&text, room)?, wanted));
    }
    Ok(parts)
}

fn bytes(parts: &[(Automaton, bool)]) -> usize {
    parts.iter().map(|(automaton, _)| automaton.bytes()).sum()
}
