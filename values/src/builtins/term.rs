//! The terms of the textbook dialect, which are symbols that spell them as clingo does.

use std::fmt::Write;

use super::Builtin;
use crate::Heap;
use crate::Type::{Number, Symbol};

/// What stands between the key of a term and the term.
pub const END_OF_KEY: char = '\u{f8ff}';

/// Given a name, an arity, a place and a term, the argument there, if the term has that form.
#[inline]
pub(super) fn argument<H: Heap>() -> Builtin<H> {
    let types = (&[Symbol, Number, Number, Symbol][..], Some(Symbol));
    Builtin::named("#argument", types, "a form and a term", |args, heap: &H| {
        let (name, all) = take_apart(heap.text(args[3]));
        (name == heap.text(args[0]) && all.len() as u64 == args[1])
            .then(|| heap.symbol(all[args[2] as usize]))
    })
}

/// The integer that a term is, if it is one.
#[inline]
pub(super) fn integer<H: Heap>() -> Builtin<H> {
    Builtin::named("#integer", (&[Symbol], Some(Number)), "a term", |args, heap: &H| {
        heap.text(args[0]).parse().ok().map(|value: i64| value as u64)
    })
}

/// A text whose bytes are in the order that clingo gives terms. It ends with the term, for proofs.
#[inline]
pub(super) fn key<H: Heap>() -> Builtin<H> {
    Builtin::named("#key", (&[Symbol], Some(Symbol)), "a term", |args, heap: &H| {
        let (mut key, mut open) = (String::new(), vec![heap.text(args[0])]);
        while let Some(term) = open.pop() {
            let (name, parts) = take_apart(term);
            append_key(name, parts.len(), &mut key).expect("a string takes any text");
            open.extend(parts.into_iter().rev());
        }
        Some(heap.symbol(&format!("{key}{END_OF_KEY}{}", heap.text(args[0]))))
    })
}

/// Integers come first, then constants, strings and functions.
fn append_key(name: &str, arity: usize, key: &mut String) -> std::fmt::Result {
    if let Ok(value) = name.parse::<i64>() {
        return write!(key, "1{:016x}", value as u64 ^ 1 << 63);
    }
    if let Some(text) = name.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
        let pieces = text.split("\\\\").map(|it| it.replace("\\n", "\n").replace("\\\"", "\""));
        return write!(key, "3{}\0", pieces.collect::<Vec<String>>().join("\\"));
    }
    let sort = match (name, arity) {
        ("#inf", _) => 0,
        ("#sup", _) => 5,
        (_, 0) => 2,
        _ => 4,
    };
    let (sign, name) = name.strip_prefix('-').map_or((0, name), |rest| (1, rest));
    write!(key, "{sort}{sign}{arity:08x}{}\0", name.trim_matches('\''))
}

/// The name and the arguments. Any other term is its own name.
fn take_apart(term: &str) -> (&str, Vec<&str>) {
    let (mut name, mut parts) = (term, Vec::new());
    let (mut start, mut depth, mut quote, mut is_in_name) = (0, 0_usize, None, false);
    let mut bytes = term.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match (byte, quote) {
            (b'\\', Some(_)) => _ = bytes.next(),
            (_, Some(mark)) => quote = (byte != mark).then_some(mark),
            // After a letter, a prime is part of a name.
            (b'\'', _) if is_in_name => continue,
            (b'"' | b'\'', _) => quote = Some(byte),
            (b'(', _) if depth == 0 => (name, start, depth) = (&term[..at], at + 1, 1),
            (b'(', _) => depth += 1,
            (b',' | b')', _) if depth == 1 => {
                parts.extend((at > start).then(|| &term[start..at]));
                (start, depth) = (at + 1, usize::from(byte == b','));
            }
            (b')', _) => depth = depth.saturating_sub(1),
            _ => {}
        }
        is_in_name = quote.is_none() && (byte.is_ascii_alphanumeric() || byte == b'_');
    }
    (name, parts)
}
