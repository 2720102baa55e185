//! Records as nested arrays or objects, with `null` for `nil`, as Soufflé has them.
//!
//! Soufflé has no JSON for a branch of an algebraic type. Here it is a string of its text. Nothing
//! recurses, since a list may be millions of records deep.

use fixplan_values::records::{Constructor, Field, Layout, NIL};
use fixplan_values::{Nulls, Symbols, Type};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::scalar;
use crate::field::{Misfit, Target};
use crate::header;

/// The one constructor of a type, unless it is algebraic.
pub(super) fn of_record(layout: &Layout, ty: usize) -> Option<&Constructor> {
    layout.types[ty].first().filter(|only| only.branch.is_none())
}

/// Whether a value is the `null` of a type that has `nil`.
pub(super) fn is_nil(value: &RawValue, layout: &Layout) -> bool {
    value.get() == "null" && of_record(layout, layout.root).is_some()
}

/// A record that has begun.
struct Open<'a> {
    constructor: &'a Constructor,
    values: Vec<Option<u64>>,
    is_object: bool,
    /// The field that is being read.
    field: usize,
}

/// Reads `json`, which is well formed. An error comes with the text from its place on.
pub(super) fn read<'a>(
    json: &'a str,
    layout: &Layout,
    symbols: &mut Symbols,
) -> Result<u64, (&'a str, Misfit)> {
    let (mut rest, mut open): (&str, Vec<Open<'_>>) = (json, Vec::new());
    loop {
        pass_marks(&mut rest);
        let here = rest;
        let at = |misfit: Misfit| (here, misfit);
        let bits = if rest.starts_with([']', '}']) {
            rest = &rest[1..];
            open.pop().expect("brackets balance").close(symbols).map_err(at)?
        } else {
            let (kind, ty) = match open.last_mut() {
                None => (Type::Record, layout.root),
                Some(record) => match record.advance(&mut rest).map_err(at)? {
                    Some(field) => (field.ty, field.layout),
                    None => {
                        value(&mut rest);
                        continue;
                    }
                },
            };
            let constructor = (kind == Type::Record).then(|| of_record(layout, ty)).flatten();
            if let Some(constructor) = constructor.filter(|_| rest.starts_with(['[', '{'])) {
                let values = vec![None; constructor.fields.len()];
                open.push(Open { constructor, values, is_object: rest.starts_with('{'), field: 0 });
                rest = &rest[1..];
                continue;
            }
            let (raw, inner) = (value(&mut rest), Layout { root: ty, ..layout.clone() });
            let layout = (kind == Type::Record).then_some(&inner);
            let target = Target { kind, layout, nulls: Nulls::Refuse, time: None };
            match raw.get() {
                "null" if constructor.is_some() => NIL,
                text => scalar(raw, target, symbols).map_err(|misfit| (text, misfit))?.bits(),
            }
        };
        let Some(record) = open.last_mut() else { return Ok(bits) };
        record.values[record.field] = Some(bits);
        record.field += 1;
    }
}

impl<'a> Open<'a> {
    /// Moves to the next value, and says which field it is. Nothing for a key that names none.
    fn advance(&mut self, rest: &mut &str) -> Result<Option<&'a Field>, Misfit> {
        let fields = &self.constructor.fields;
        if self.is_object {
            let key: String = serde_json::from_str(value(rest).get()).unwrap_or_default();
            pass_marks(rest);
            let exact = fields.iter().position(|field| field.name == key);
            let alike = || fields.iter().position(|field| header::spells(&key, &field.name));
            let Some(field) = exact.or_else(alike) else { return Ok(None) };
            self.field = field;
        }
        match self.values.get(self.field) {
            Some(None) => Ok(fields.get(self.field)),
            _ => Err(("this value is one too many for its record".to_owned(), "remove it")),
        }
    }

    fn close(self, symbols: &mut Symbols) -> Result<u64, Misfit> {
        let mut words = vec![self.constructor.tag(symbols)];
        for (value, Field { name, .. }) in self.values.iter().zip(&self.constructor.fields) {
            words.push(
                value.ok_or_else(|| (format!("this record lacks `{name}`"), "add that field"))?,
            );
        }
        Ok(symbols.records.pack(&words))
    }
}

fn pass_marks(rest: &mut &str) {
    *rest = rest.trim_start_matches(|c: char| c.is_ascii_whitespace() || c == ',' || c == ':');
}

/// Takes a whole value off the front.
fn value<'a>(rest: &mut &'a str) -> &'a RawValue {
    let raw = <&RawValue>::deserialize(&mut serde_json::Deserializer::from_str(rest))
        .expect("the text has been parsed once");
    *rest = &rest[raw.get().len()..];
    raw
}
