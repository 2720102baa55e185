//! Spelling: atoms as text, and the rest of fixplan's output in textbook notation.

use std::fmt::{self, Display, Write};

use fixplan_values::builtins::END_OF_KEY;

use super::lexer::{Kind, token};
use super::{Flavour, Predicate};

/// The predicate of an atom that [`Term::spell`](super::Term::spell) wrote.
pub fn predicate_of(atom: &str) -> Predicate<'_> {
    let (is_negative, atom) = atom.strip_prefix('-').map_or((false, atom), |rest| (true, rest));
    let mut last = token(atom, 0, Flavour::Clingo, true);
    let name = &atom[..last.end];
    let (mut arity, mut depth) = (usize::from(name.len() < atom.len()), 0);
    while last.end < atom.len() {
        last = token(atom, last.end, Flavour::Clingo, true);
        match (last.kind, &atom[last.start..last.end]) {
            (Kind::Sign, "(") => depth += 1,
            (Kind::Sign, ")") => depth -= 1,
            (Kind::Comma, _) if depth == 1 => arity += 1,
            _ => {}
        }
    }
    Predicate { is_negative, name, arity }
}

/// Writes a row of a relation that [`check`](super::check) made, as an atom.
pub fn write_atom(
    relation: &str,
    args: impl IntoIterator<Item = impl Display>,
    out: &mut impl Write,
) -> fmt::Result {
    out.write_str(without_arity(relation))?;
    let mut has_args = false;
    for arg in args {
        write!(out, "{}{arg}", if std::mem::replace(&mut has_args, true) { ',' } else { '(' })?;
    }
    out.write_str(if has_args { ")" } else { "" })
}

/// A relation has its arity in its name only if another has the same name.
fn without_arity(relation: &str) -> &str {
    let stem = relation.trim_end_matches(|it: char| it.is_ascii_digit());
    stem.strip_suffix('/').unwrap_or(relation)
}

/// Turns a rule or a literal that was printed in Soufflé's notation into textbook notation.
pub fn respell(text: &str) -> String {
    let (mut out, mut rest) = (String::new(), text);
    while let Some(first) = rest.chars().next() {
        rest = &rest[first.len_utf8()..];
        match first {
            '"' => {
                let (mut letters, start) = (rest.chars(), out.len());
                while let Some(letter) = letters.next().filter(|&it| it != '"') {
                    out.extend(match letter {
                        '\\' => letters.next().map(|it| if it == 't' { '\t' } else { it }),
                        _ => Some(letter),
                    });
                }
                if let Some(end) = out[start..].find(END_OF_KEY) {
                    out.replace_range(start..start + end + END_OF_KEY.len_utf8(), "");
                }
                rest = letters.as_str();
            }
            '!' if !rest.starts_with('=') => out.push_str("not "),
            '%' => out.push('\\'),
            '(' => {
                out.truncate(without_arity(&out).len());
                match rest.strip_prefix(')') {
                    Some(after) => rest = after,
                    None => out.push('('),
                }
            }
            _ => out.push(first),
        }
    }
    out
}
