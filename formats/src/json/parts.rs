//! What is directly inside an array or an object. Values stay text, so that they keep their places
//! and all their digits.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::field::Misfit;
use crate::header;

pub(super) enum Parts<'a> {
    List(Vec<&'a RawValue>),
    Object(Vec<(Cow<'a, str>, &'a RawValue)>),
}

struct PartsVisitor;

impl<'a> Visitor<'a> for PartsVisitor {
    type Value = Parts<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an array or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<Parts<'a>, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Parts::List)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut items: A) -> Result<Parts<'a>, A::Error> {
        let mut entries = Vec::with_capacity(8);
        while let Some((key, value)) = items.next_entry::<&RawValue, _>()? {
            entries.push((
                text_of(key).ok_or_else(|| A::Error::custom("a key is not Unicode"))?,
                value,
            ));
        }
        Ok(Parts::Object(entries))
    }
}

impl<'a> Deserialize<'a> for Parts<'a> {
    fn deserialize<D: Deserializer<'a>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(PartsVisitor)
    }
}

/// That of a string, unless its escapes are wrong.
pub(super) fn text_of(string: &RawValue) -> Option<Cow<'_, str>> {
    match string.get() {
        raw if raw.contains('\\') => serde_json::from_str::<String>(raw).ok().map(Cow::Owned),
        raw => Some(raw[1..raw.len() - 1].into()),
    }
}

impl<'a> Parts<'a> {
    pub(super) fn of(value: &'a RawValue) -> Option<Self> {
        serde_json::from_str(value.get()).ok()
    }

    /// The value at `place` in an array. In an object, that under `name` or at the end of that path,
    /// if there is one.
    pub(super) fn get(&self, place: usize, name: &str) -> Result<Option<&'a RawValue>, Misfit> {
        let entries = match self {
            Parts::Object(entries) => entries,
            Parts::List(items) => {
                let missing =
                    || (format!("this array has no value for `{name}`"), "add the missing value");
                return items.get(place).copied().map(Some).ok_or_else(missing);
            }
        };
        let has_exact = entries.iter().any(|(key, _)| key == name);
        let mut found = entries
            .iter()
            .filter(|(key, _)| if has_exact { key == name } else { header::spells(key, name) });
        match (found.next(), found.next()) {
            (Some(&(_, value)), None) => Ok(Some(value)),
            (None, _) => {
                Ok(entries.iter().find_map(|(key, value)| below(value, name.strip_prefix(&**key)?)))
            }
            _ => Err((format!("this object has the key `{name}` twice"), "remove one")),
        }
    }

    /// The values of each column, if it is an object of columns: arrays of one length, or objects
    /// with the same keys, as pandas writes them.
    pub(super) fn into_columns(self) -> Option<Vec<(Cow<'a, str>, Vec<&'a RawValue>)>> {
        let Parts::Object(entries) = self else { return None };
        let (mut columns, mut index) = (Vec::new(), None);
        for (name, column) in entries {
            let (keys, values): (Vec<Cow<'a, str>>, Vec<&RawValue>) = match Parts::of(column)? {
                Parts::List(items) => (Vec::new(), items),
                Parts::Object(entries) => entries.into_iter().unzip(),
            };
            let own = (keys, values.len());
            if index.as_ref().is_some_and(|first| *first != own) {
                return None;
            }
            index = Some(own);
            columns.push((name, values));
        }
        index.map(|_| columns)
    }
}

/// What the rest of a path leads to, such as `.name`, `_name` or `.0`.
fn below<'a>(value: &'a RawValue, rest: &str) -> Option<&'a RawValue> {
    let rest = rest.strip_prefix(['.', '_'])?;
    match Parts::of(value)? {
        Parts::List(items) => {
            let (first, rest) = rest.split_at(rest.find(['.', '_']).unwrap_or(rest.len()));
            let item = *items.get(first.parse::<usize>().ok()?)?;
            if rest.is_empty() { Some(item) } else { below(item, rest) }
        }
        object => object.get(0, rest).ok()?,
    }
}
