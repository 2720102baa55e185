//! `match`: the regular expressions of C++, which are ECMAScript's with POSIX classes.

mod automaton;
mod names;
mod translate;

use std::cell::RefCell;
use std::collections::HashMap;

use foldhash::fast::RandomState;

use self::automaton::Automaton;
use self::translate::translate;
use super::{Builtin, Signature};
use crate::Heap;
use crate::Type::Symbol;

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
    Builtin {
        name: "match",
        signature: Some(Signature {
            parameters: &[Symbol, Symbol],
            rest: None,
            result: None,
            usage: "a pattern and then a symbol",
        }),
        code: |args, heap| matches(heap.text(args[0]), heap.text(args[1])).map(u64::from),
    }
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

/// Whether all of `text` matches. Nothing if the pattern has a flaw.
fn matches(pattern: &str, text: &str) -> Option<bool> {
    let all_agree = |parts: &mut [(Automaton, bool)]| {
        parts.iter_mut().all(|(automaton, wanted)| automaton.accepts(text) == *wanted)
    };
    with_compiled(pattern, all_agree).ok()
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
