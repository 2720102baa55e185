//! The ways in which loops read relations.

use super::{KeyPart, Loops, Nest, Op, Seek, Sink, TableRef};
use crate::ir::RelId;

/// One reading of a relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reading {
    /// Whose tuples.
    pub relation: RelId,
    /// Only those that the last round added.
    pub is_delta: bool,
    /// The columns that are known by then.
    pub given: Vec<usize>,
    /// Whether it reads sorted tuples, and not sets.
    pub is_packed: bool,
    /// The column by whose values those are searched.
    pub sorted_by: Option<usize>,
}

impl Reading {
    /// That of a step, if it reads a relation itself.
    pub fn of(op: &Op) -> Option<Self> {
        let by_key = |table: &TableRef, places: &mut dyn Iterator<Item = usize>| Self {
            relation: table.relation,
            is_delta: table.delta,
            given: places.map(|place| place + usize::from(place >= table.set_column)).collect(),
            is_packed: false,
            sorted_by: None,
        };
        match op {
            Op::Probe { table, key, .. } => Some(by_key(table, &mut (0..key.len()))),
            Op::Scan { table, key, .. } => {
                let mut given = (0..key.len()).filter(|&at| matches!(key[at], KeyPart::Given(_)));
                Some(by_key(table, &mut given))
            }
            Op::Seek(seek) => Some(Self::of_seek(seek)),
            _ => None,
        }
    }

    /// That of a search.
    pub fn of_seek(Seek { index, .. }: &Seek) -> Self {
        let (relation, given) = (index.relation, index.order.given.clone());
        Self { relation, is_delta: false, given, is_packed: true, sorted_by: index.order.column }
    }

    /// Whether another finds the same tuples, in whatever form.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.relation, self.is_delta, &self.given, self.sorted_by)
            == (other.relation, other.is_delta, &other.given, other.sorted_by)
    }
}

impl Loops {
    /// Outermost first.
    pub fn readings(&self) -> Vec<Reading> {
        readings(&self.nest)
    }
}

fn readings(nest: &Nest) -> Vec<Reading> {
    let mut found = Vec::new();
    for step in &nest.steps {
        found.extend(Reading::of(&step.op));
        found.extend(step.op.nest().into_iter().flat_map(readings));
    }
    if let Sink::Positions(seek) = &nest.sink {
        found.push(Reading::of_seek(seek));
    }
    found
}
