//! `match`: the regular expressions of C++, which are ECMAScript's with POSIX classes.

mod names;
mod translate;

use std::cell::RefCell;
use std::collections::HashMap;

use foldhash::fast::RandomState;
use regex_lite::{Regex, RegexBuilder};

use self::translate::translate;
use super::{Builtin, Signature};
use crate::Heap;
use crate::Type::Symbol;

/// A thread forgets its compiled patterns when they may take this many bytes.
const MOST_KEPT: usize = 24 << 20;
/// A compiled pattern does not say how large it is, so it counts as the first of these that it fits.
const SIZES: [usize; 4] = [4 << 10, 64 << 10, 1 << 20, 10 << 20];

/// Why a pattern matches nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// It is no regular expression.
    Invalid,
    /// It refers back, looks ahead from a place that varies, or is too large.
    Unsupported,
}

/// Expressions, each with whether it must match or must not.
type Compiled = Result<Vec<(Regex, bool)>, Flaw>;

#[derive(Default)]
struct Kept {
    patterns: HashMap<String, Compiled, RandomState>,
    bytes: usize,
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
    with_compiled(pattern, |all| all.iter().all(|(regex, wanted)| regex.is_match(text) == *wanted))
        .ok()
}

fn with_compiled<T>(pattern: &str, then: impl FnOnce(&[(Regex, bool)]) -> T) -> Result<T, Flaw> {
    KEPT.with_borrow_mut(|kept| {
        if !kept.patterns.contains_key(pattern) {
            let (compiled, size) = compile(pattern);
            if kept.bytes + size > MOST_KEPT {
                *kept = Kept::default();
            }
            kept.bytes += size + pattern.len();
            kept.patterns.insert(pattern.to_owned(), compiled);
        }
        kept.patterns[pattern].as_deref().map(then).map_err(|flaw| *flaw)
    })
}

/// With the most bytes that it can take.
fn compile(pattern: &str) -> (Compiled, usize) {
    let mut bytes = 0;
    let compiled = translate(pattern).and_then(|parts| {
        let part = |(text, wanted): (String, bool)| {
            let (regex, size) = build(&text)?;
            bytes += size;
            if bytes > MOST_KEPT { Err(Flaw::Unsupported) } else { Ok((regex, wanted)) }
        };
        parts.into_iter().map(part).collect()
    });
    let bytes = if compiled.is_ok() { bytes } else { SIZES[0] };
    (compiled, bytes)
}

fn build(text: &str) -> Result<(Regex, usize), Flaw> {
    for size in SIZES {
        let cause = match RegexBuilder::new(text).size_limit(size).build() {
            Ok(regex) => return Ok((regex, size)),
            Err(cause) => cause.to_string(),
        };
        if cause.contains("nesting") {
            break;
        } else if !cause.contains("size limit") {
            return Err(Flaw::Invalid);
        }
    }
    Err(Flaw::Unsupported)
}
