//! A pattern in the syntax of `regex_syntax`.
//!
//! That has no look-ahead. But where `p` has a fixed length, a text matches `p(?=a)q` exactly if it
//! matches `pq` and starts with `pa`, so such a look-ahead becomes an expression of its own.

use std::str::Chars;

use super::{Flaw, names};

/// Each repeats what stands before it.
const MOST_LOOK_AHEADS: usize = 32;
const QUANTIFIERS: [char; 4] = ['*', '+', '?', '{'];

/// Expressions, each with whether a text must match it or must not.
pub(super) fn translate(pattern: &str) -> Result<Vec<(String, bool)>, Flaw> {
    let (mut out, mut rest, mut depth) = (String::new(), pattern.chars(), 0_usize);
    let mut parts = Vec::new();
    // Whether all that `out` matches has one length.
    let mut is_fixed = true;
    // The look-ahead that is being read: where it starts in `out`, and whether it is positive.
    let mut looking = None;
    // The groups in there.
    let mut groups = 0;
    while let Some(letter) = rest.next() {
        let ahead = rest.as_str();
        match letter {
            '\\' => escape(&mut rest, false, &mut out)?,
            '[' => class(&mut rest, &mut out)?,
            '.' => out.push_str(r"[^\n\r]"),
            '(' if ahead.starts_with("?=") || ahead.starts_with("?!") => {
                if !is_fixed || parts.len() == MOST_LOOK_AHEADS {
                    return Err(Flaw::Unsupported);
                }
                looking = Some((out.len(), ahead.starts_with("?=")));
                (rest, depth, is_fixed, groups) = (ahead[2..].chars(), 1, false, 0);
                out.push_str("(?:");
            }
            '(' if let Some(after) = ahead.strip_prefix("?i)") => {
                rest = after.chars();
                out.push_str("(?i)");
            }
            '(' if ahead.starts_with('?')
                && !ahead.starts_with("?:")
                && !ahead.starts_with("?i:") =>
            {
                return Err(Flaw::Invalid);
            }
            '(' => {
                (depth, is_fixed) = (depth + 1, false);
                groups += usize::from(!ahead.starts_with('?'));
                out.push('(');
            }
            ')' => {
                depth = depth.checked_sub(1).ok_or(Flaw::Invalid)?;
                out.push(')');
                if let Some((start, wanted)) = looking.take_if(|_| depth == 0) {
                    if ahead.starts_with(QUANTIFIERS) {
                        return Err(Flaw::Invalid);
                    }
                    parts.push((format!("^{out}"), wanted));
                    out.truncate(start);
                    // Later groups keep their numbers.
                    out.push_str(&"(x){0}".repeat(groups));
                    is_fixed = true;
                }
            }
            '|' if depth == 0 && !parts.is_empty() => return Err(Flaw::Unsupported),
            _ => {
                is_fixed &= letter != '|' && !QUANTIFIERS.contains(&letter);
                out.push(letter);
            }
        }
    }
    parts.push((format!("^(?:{out})$"), true));
    Ok(parts)
}

/// What follows a `[`.
fn class(rest: &mut Chars, out: &mut String) -> Result<(), Flaw> {
    let is_negated = rest.as_str().starts_with('^');
    *rest = rest.as_str()[usize::from(is_negated)..].chars();
    if rest.as_str().starts_with(']') {
        rest.next();
        out.push_str(if is_negated { r"[\x00-\x{10FFFF}]" } else { r"[^\x00-\x{10FFFF}]" });
        return Ok(());
    }
    out.push_str(if is_negated { "[^" } else { "[" });
    // Whether the last item was one character, from which a range may start.
    let mut starts_range = false;
    let mut ends_range = false;
    loop {
        let (letter, ahead) = (rest.next().ok_or(Flaw::Invalid)?, rest.as_str());
        let mut is_single = true;
        match letter {
            ']' => break,
            '-' if starts_range && !ahead.starts_with(']') => {
                (starts_range, ends_range) = (false, true);
                out.push('-');
                continue;
            }
            '[' if ahead.starts_with(':') => {
                let (name, after) = ahead.split_once(":]").ok_or(Flaw::Invalid)?;
                out.extend([
                    "[:",
                    &name.get(1..).and_then(names::class).ok_or(Flaw::Invalid)?,
                    ":]",
                ]);
                (*rest, is_single) = (after.chars(), false);
            }
            '[' if ahead.starts_with(['.', '=']) => {
                let (mark, inside) = ahead.split_at(1);
                let (name, after) = inside.split_once(&format!("{mark}]")).ok_or(Flaw::Invalid)?;
                let named = names::character(name).ok_or(Flaw::Invalid)?;
                (*rest, is_single) = (after.chars(), mark == ".");
                if is_single {
                    literal(named, out);
                } else {
                    // Letters that differ only in case are equivalent.
                    literal(named.to_ascii_lowercase(), out);
                    literal(named.to_ascii_uppercase(), out);
                }
            }
            '\\' => {
                is_single = !ahead.starts_with(['d', 'D', 's', 'S', 'w', 'W']);
                if ends_range && !is_single {
                    return Err(Flaw::Invalid);
                }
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
        'B' if in_class => return Err(Flaw::Invalid),
        edge @ ('b' | 'B') => out.push_str(&format!(r"(?-u:\{edge})")),
        'd' => out.push_str("[[:digit:]]"),
        's' => out.push_str("[[:space:]]"),
        'w' => out.push_str("[[:word:]]"),
        'D' => out.push_str("[[:^digit:]]"),
        'S' => out.push_str("[[:^space:]]"),
        'W' => out.push_str("[[:^word:]]"),
        known if "fnrtvxu".contains(known) => out.extend(['\\', known]),
        other => literal(other, out),
    }
    Ok(())
}

fn literal(letter: char, out: &mut String) {
    out.push_str(&format!(r"\x{{{:X}}}", u32::from(letter)));
}
