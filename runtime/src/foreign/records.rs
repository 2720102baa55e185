//! Records as Soufflé lays them out, and the way between those and ours.
//!
//! There a record is a list of words with no type, and `nil` is the handle 0. Branches are numbered
//! in the order of their names. If no branch of a type has fields, a value is that number. Otherwise
//! it is a record of the number and either the only field or a record of all fields.
//!
//! Invariants:
//! - Equal records have one handle, whoever made them.
//! - Each record is translated once, and nothing recurses, since a list may be millions deep.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::{Mutex, PoisonError};

use fixplan_values::budget::Tally;
use fixplan_values::interner::Pool;
use fixplan_values::records::{Constructor, Field, NIL, Opened, tag};
use fixplan_values::{Heap, Symbols, Type};
use foldhash::fast::RandomState;

use super::{Misuse, Operand, Word};

/// What a translated record takes in a map, with the next doubling.
const ENTRY_BYTES: usize = 64;

const BAD_ARGUMENT: Misuse = "is given a record of another type than it declares";
const BAD_RESULT: Misuse = "returns no value of the type that it declares";

/// Record types, with their branches in Soufflé's order.
pub struct Types(Vec<Vec<Constructor>>);

/// How the values of a type are laid out.
enum Encoding {
    Record,
    Number,
    Pair,
}

impl Types {
    /// Fields refer to a type by its place in `types`.
    pub fn new(mut types: Vec<Vec<Constructor>>) -> Self {
        fn parts(constructor: &Constructor) -> impl Iterator<Item = &str> {
            constructor.branch.iter().flat_map(|name| name.split('.'))
        }
        for constructors in &mut types {
            constructors.sort_by(|a, b| parts(a).cmp(parts(b)));
        }
        Self(types)
    }

    fn encoding(&self, layout: usize) -> Encoding {
        match &self.0[layout][..] {
            [Constructor { branch: None, .. }] => Encoding::Record,
            all if all.iter().all(|branch| branch.fields.is_empty()) => Encoding::Number,
            _ => Encoding::Pair,
        }
    }
}

/// The record table that libraries see.
pub(super) struct Handles<W: Word> {
    records: Pool<W>,
    exported: Translations<u64, W>,
    imported: Translations<W, u64>,
}

impl<W: Word> Default for Handles<W> {
    fn default() -> Self {
        let handles = Self {
            records: Pool::default(),
            exported: Translations::default(),
            imported: Translations::default(),
        };
        // Libraries take the record of no fields to be 1.
        handles.pack(&[]);
        handles
    }
}

impl<W: Word> Handles<W> {
    pub(super) fn pack(&self, words: &[W]) -> W {
        W::wrap(self.records.intern(words) + 1)
    }

    /// The words of a record, which never move.
    pub(super) fn unpack(&self, handle: W, arity: usize) -> Option<&[W]> {
        self.records.get(handle.into().checked_sub(1)?).filter(|words| words.len() == arity)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (W, &[W])> {
        (1..).map(W::wrap).zip(self.records.iter().take(self.records.count()))
    }

    /// The word for a value.
    pub(super) fn export(
        &self,
        bits: u64,
        operand: Operand,
        types: &Types,
        symbols: &Symbols,
    ) -> Result<W, Misuse> {
        let split = |record: u64, layout: usize| {
            let Some(opened) = Opened::new(record, symbols) else { return Ok(None) };
            let fits = |of: &Constructor| {
                let field_types = of.fields.iter().map(|field| field.ty);
                of.branch.as_deref() == opened.branch
                    && field_types.eq(opened.fields().map(|it| it.0))
            };
            let branch = types.0[layout].iter().position(fits).ok_or(BAD_ARGUMENT)?;
            Ok(Some((branch, opened.fields().map(|(_, bits)| bits).collect())))
        };
        let join =
            |layout: usize, branch: usize, fields: &[W]| match (types.encoding(layout), fields) {
                (Encoding::Record, _) => self.pack(fields),
                (Encoding::Number, _) => W::wrap(branch as u64),
                (Encoding::Pair, &[only]) => self.pack(&[W::wrap(branch as u64), only]),
                (Encoding::Pair, _) => self.pack(&[W::wrap(branch as u64), self.pack(fields)]),
            };
        self.exported.get(bits, operand, types, |ty, bits| Ok(W::of(ty, bits)), split, join)
    }

    /// The value of a word.
    pub(super) fn import(
        &self,
        word: W,
        operand: Operand,
        types: &Types,
        symbols: &Symbols,
    ) -> Result<u64, Misuse> {
        let plain = |ty: Type, word: W| match ty {
            Type::Symbol if !symbols.has_symbol(word.into()) => Err(BAD_RESULT),
            _ => Ok(word.value(ty)),
        };
        let split = |word: W, layout: usize| match types.encoding(layout) {
            Encoding::Record if word.into() == NIL => Ok(None),
            _ => self.split(word, layout, types).map(Some).ok_or(BAD_RESULT),
        };
        let join = |layout: usize, branch: usize, fields: &[u64]| {
            let of = &types.0[layout][branch];
            let tag = tag(of.branch.as_deref(), of.fields.iter().map(|field| field.ty));
            symbols.records.pack(&[&[symbols.promise(&tag)], fields].concat())
        };
        self.imported.get(word, operand, types, plain, split, join)
    }

    /// The branch and the fields of a word, if it is a value of the type.
    fn split(&self, word: W, layout: usize, types: &Types) -> Option<(usize, Vec<W>)> {
        let number = |word: W| word.into() as usize;
        let fields = |branch: usize| Some(&types.0[layout].get(branch)?.fields);
        let (branch, words) = match types.encoding(layout) {
            Encoding::Record => (0, self.unpack(word, fields(0)?.len())?),
            Encoding::Number => return fields(number(word)).map(|_| (number(word), Vec::new())),
            Encoding::Pair => {
                let pair = self.unpack(word, 2)?;
                let branch = number(pair[0]);
                match fields(branch)?.len() {
                    0 => (branch, &[][..]),
                    1 => (branch, &pair[1..]),
                    arity => (branch, self.unpack(pair[1], arity)?),
                }
            }
        };
        // A record is made after its parts. One that names a later handle could hold itself.
        let is_earlier = |(field, &part): (&Field, &W)| {
            field.ty != Type::Record
                || matches!(types.encoding(field.layout), Encoding::Number)
                || number(part) < number(word)
        };
        fields(branch)?.iter().zip(words).all(is_earlier).then(|| (branch, words.to_vec()))
    }
}

/// What each record of each type has become in the other form.
#[derive(Default)]
struct Translations<From, To> {
    known: Mutex<HashMap<(From, usize), To, RandomState>>,
    tally: Tally,
}

impl<From: Copy + Eq + Hash, To: Copy + Default> Translations<From, To> {
    /// Translates a value from its leaves up. `split` gives the branch and the fields of a record of
    /// some type, or nothing for `nil`, and `join` makes one from translated fields.
    fn get(
        &self,
        value: From,
        Operand { ty, layout }: Operand,
        types: &Types,
        plain: impl Fn(Type, From) -> Result<To, Misuse>,
        split: impl Fn(From, usize) -> Result<Option<(usize, Vec<From>)>, Misuse>,
        join: impl Fn(usize, usize, &[To]) -> To,
    ) -> Result<To, Misuse> {
        if ty != Type::Record {
            return plain(ty, value);
        }
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let mut open = vec![(value, layout)];
        while let Some(&(record, layout)) = open.last() {
            if known.contains_key(&(record, layout)) {
                open.pop();
                continue;
            }
            let Some((branch, parts)) = split(record, layout)? else {
                known.insert((record, layout), To::default());
                continue;
            };
            let mut fields = Vec::with_capacity(parts.len());
            for (field, &part) in types.0[layout][branch].fields.iter().zip(&parts) {
                match (field.ty, known.get(&(part, field.layout))) {
                    (Type::Record, Some(&done)) => fields.push(done),
                    (Type::Record, None) => open.push((part, field.layout)),
                    (ty, _) => fields.push(plain(ty, part)?),
                }
            }
            if fields.len() == parts.len() {
                known.insert((record, layout), join(layout, branch, &fields));
                self.tally.add(ENTRY_BYTES);
            }
        }
        Ok(known[&(value, layout)])
    }
}
