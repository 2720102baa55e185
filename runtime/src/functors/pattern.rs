//! `match`: the regular expressions of C++, which are ECMAScript's with POSIX classes.

use std::cell::RefCell;
use std::collections::HashMap;
use std::str::Chars;

use foldhash::fast::RandomState;
use regex_lite::{Regex, RegexBuilder};

/// A thread forgets its compiled patterns when they may take this many bytes.
const MOST_KEPT: usize = 24 << 20;
/// A compiled pattern does not say how large it is, so it counts as the first of these that it fits.
const SIZES: [usize; 4] = [4 << 10, 64 << 10, 1 << 20, 10 << 20];

/// Why a pattern matches nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// It is no regular expression.
    Invalid,
    /// It looks ahead or refers back, or is too large.
    Unsupported,
}

type Compiled = Result<Regex, Flaw>;

#[derive(Default)]
struct Kept {
    patterns: HashMap<String, Compiled, RandomState>,
    bytes: usize,
}

thread_local! {
    static KEPT: RefCell<Kept> = RefCell::default();
}

/// Whether a pattern can be used.
pub fn check_pattern(pattern: &str) -> Result<(), Flaw> {
    with_regex(pattern, |_: &Regex| ())
}

/// Whether all of `text` matches. Nothing if the pattern has a flaw.
pub(super) fn matches(pattern: &str, text: &str) -> Option<bool> {
    with_regex(pattern, |regex: &Regex| regex.is_match(text)).ok()
}

fn with_regex<T>(pattern: &str, then: impl FnOnce(&Regex) -> T) -> Result<T, Flaw> {
    KEPT.with_borrow_mut(|kept: &mut Kept| {
        if !kept.patterns.contains_key(pattern) {
            let (compiled, size): (Compiled, usize) = compile(pattern);
            if kept.bytes + size > MOST_KEPT {
                *kept = Kept::default();
            }
            kept.bytes += size + pattern.len();
            kept.patterns.insert(pattern.to_owned(), compiled);
        }
        kept.patterns[pattern].as_ref().map(then).map_err(|flaw: &Flaw| *flaw)
    })
}

/// With the most bytes that it can take.
fn compile(pattern: &str) -> (Compiled, usize) {
    let whole: String = match translate(pattern) {
        Ok(translated) => format!("^(?:{translated})$"),
        Err(flaw) => return (Err(flaw), SIZES[0]),
    };
    for size in SIZES {
        let cause: String = match RegexBuilder::new(&whole).size_limit(size).build() {
            Ok(regex) => return (Ok(regex), size),
            Err(cause) => cause.to_string(),
        };
        if cause.contains("nesting") {
            break;
        } else if !cause.contains("size limit") {
            return (Err(Flaw::Invalid), SIZES[0]);
        }
    }
    (Err(Flaw::Unsupported), SIZES[0])
}

/// The same pattern in the syntax of `regex_lite`.
fn translate(pattern: &str) -> Result<String, Flaw> {
    let (mut out, mut rest, mut depth): (String, Chars, usize) =
        (String::new(), pattern.chars(), 0);
    while let Some(letter) = rest.next() {
        let ahead: &str = rest.as_str();
        match letter {
            '\\' => escape(&mut rest, false, &mut out)?,
            '[' => class(&mut rest, &mut out)?,
            '.' => out.push_str(r"[^\n\r]"),
            '(' if ahead.starts_with("?=") || ahead.starts_with("?!") => {
                return Err(Flaw::Unsupported);
            }
            '(' if ahead.starts_with('?') && !ahead.starts_with("?:") => return Err(Flaw::Invalid),
            '(' | ')' => {
                depth = if letter == '(' {
                    depth + 1
                } else {
                    depth.checked_sub(1).ok_or(Flaw::Invalid)?
                };
                out.push(letter);
            }
            _ => out.push(letter),
        }
    }
    Ok(out)
}

/// What follows a `[`.
fn class(rest: &mut Chars, out: &mut String) -> Result<(), Flaw> {
    let is_negated: bool = rest.as_str().starts_with('^');
    *rest = rest.as_str()[usize::from(is_negated)..].chars();
    if rest.as_str().starts_with(']') {
        rest.next();
        out.push_str(if is_negated { r"[\x00-\x{10FFFF}]" } else { r"[^\x00-\x{10FFFF}]" });
        return Ok(());
    }
    out.push_str(if is_negated { "[^" } else { "[" });
    // Whether the last item was one character, from which a range may start.
    let mut starts_range: bool = false;
    let mut ends_range: bool = false;
    loop {
        let (letter, ahead): (char, &str) = (rest.next().ok_or(Flaw::Invalid)?, rest.as_str());
        let mut is_single: bool = true;
        match letter {
            ']' => break,
            '-' if starts_range && !ahead.starts_with(']') => {
                (starts_range, ends_range) = (false, true);
                out.push('-');
                continue;
            }
            '[' if ahead.starts_with(':') => {
                let (name, after): (&str, &str) = ahead.split_once(":]").ok_or(Flaw::Invalid)?;
                out.extend(["[", name, ":]"]);
                (*rest, is_single) = (after.chars(), false);
            }
            '[' if ahead.starts_with(['.', '=']) => return Err(Flaw::Unsupported),
            '\\' => {
                is_single = !ahead.starts_with(['d', 'D', 's', 'S', 'w', 'W']);
                escape(rest, true, out)?;
            }
            _ => literal(letter, out),
        }
        starts_range = is_single && !std::mem::take(&mut ends_range);
    }
    out.push(']');
    Ok(())
}

/// What follows a backslash.
fn escape(rest: &mut Chars, in_class: bool, out: &mut String) -> Result<(), Flaw> {
    match rest.next().ok_or(Flaw::Invalid)? {
        '1'..='9' => return Err(Flaw::Unsupported),
        '0' => literal('\0', out),
        'b' if in_class => literal('\x08', out),
        'c' => literal(char::from(rest.next().ok_or(Flaw::Invalid)? as u8 % 32), out),
        'D' if in_class => out.push_str("[:^digit:]"),
        'S' if in_class => out.push_str("[:^space:]"),
        'W' if in_class => out.push_str("[:^word:]"),
        known if "bBdDsSwWfnrtvxu".contains(known) => out.extend(['\\', known]),
        other => literal(other, out),
    }
    Ok(())
}

fn literal(letter: char, out: &mut String) {
    out.push_str(&format!(r"\x{{{:X}}}", u32::from(letter)));
}
