//! Records as text, in Soufflé's form: `[1, [a, nil]]`, `$Some(a)`, `$None`.

use super::{Event, walk};
use crate::Type;
use crate::symbols::Symbols;
use crate::text::{Digits, append_value};

/// Appends the text of a record. With `quoted` its symbols stand in quotes, with a backslash before
/// each quote and backslash, and the text reads back equal whatever they hold.
pub fn append(record: u64, symbols: &Symbols, quoted: bool, digits: Digits, out: &mut Vec<u8>) {
    let mut is_first = true;
    walk(record, symbols, |event| {
        if !is_first && !matches!(event, Event::Close(_)) {
            out.extend_from_slice(b", ");
        }
        is_first = matches!(event, Event::Open(_));
        match event {
            Event::Nil => out.extend_from_slice(b"nil"),
            Event::Plain(Type::Symbol, bits) if quoted => append_quoted(symbols.text(bits), out),
            Event::Plain(ty, bits) => append_value(ty, bits, symbols, digits, out),
            Event::Open(opened) => match opened.branch {
                None => out.push(b'['),
                Some(name) => {
                    out.push(b'$');
                    out.extend_from_slice(name.as_bytes());
                    out.extend((!opened.values.is_empty()).then_some(b'('));
                }
            },
            Event::Close(opened) => match opened.branch {
                None => out.push(b']'),
                Some(_) => out.extend((!opened.values.is_empty()).then_some(b')')),
            },
        }
    });
}

fn append_quoted(text: &str, out: &mut Vec<u8>) {
    out.push(b'"');
    for byte in text.bytes() {
        out.extend(matches!(byte, b'"' | b'\\').then_some(b'\\'));
        out.push(byte);
    }
    out.push(b'"');
}

/// A record as a program writes it, given the texts of its fields.
pub fn spell(branch: Option<&str>, fields: impl Iterator<Item = String>) -> String {
    let fields = fields.collect::<Vec<String>>().join(", ");
    branch.map_or_else(|| format!("[{fields}]"), |name| format!("${name}({fields})"))
}
