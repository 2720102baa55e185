//! What a model needs for textbook programs and ground rules.

use std::io::{self, Write};

use fixplan_compiler::textbook::{SHOW, write_atom};

use super::sorted::Sorted;
use super::{Model, Relation, Value};
use crate::Strategy;

/// Text is handed on in pieces of about this many bytes.
const PIECE: usize = 1 << 16;

impl Model {
    /// Notes ground rules that ran before the engine did.
    pub(crate) fn follow(&mut self, relations: Vec<String>, strategy: Strategy) {
        self.ground.push((relations, strategy));
    }

    /// Drops the last result, which has one column of numbers, and returns the least of them.
    pub(crate) fn take_least_of_last(&mut self) -> Option<usize> {
        let id = self.results.pop()?;
        match (Relation { model: self, id }).rows().first()?[..] {
            [Value::Number(least)] => usize::try_from(least).ok(),
            _ => None,
        }
    }
}

impl Relation<'_> {
    /// Writes its tuples in ascending order as facts of the textbook dialect, one to a line. A
    /// symbol is written as it is, which for a program in that dialect is the term that it spells.
    pub fn write_facts(&self, out: &mut dyn Write) -> io::Result<()> {
        let sorted = Sorted::new(*self);
        let (mut text, mut buffer) = (String::new(), Vec::new());
        for &slot in &sorted.slots {
            sorted.last_ids(slot, &mut buffer);
            for &last in &buffer {
                let ids = sorted.key(slot).iter().copied().chain([last]);
                let values = ids.zip(&sorted.columns).map(|(id, it)| it.value(id));
                match self.name() {
                    SHOW => text.extend(values.map(|value| value.to_string())),
                    name => write_atom(name, values, &mut text).expect("a string takes any text"),
                }
                text.push_str(".\n");
            }
            if text.len() >= PIECE {
                out.write_all(text.as_bytes())?;
                text.clear();
            }
        }
        out.write_all(text.as_bytes())
    }
}
