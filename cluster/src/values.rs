//! Makes symbols and records mean the same in every process.
//!
//! All processes read the same files and rules in the same order, so what they intern before the
//! first rule runs has the same bits everywhere. A later value has other bits in each. It is routed
//! by a hash of its content, and spelled out the first time that it takes some way.

use std::cell::RefCell;

use fixplan_compiler::ir::{Relation, Type};
use fixplan_runtime::batch::{owner, scatter};
use fixplan_values::Symbols;
use fixplan_values::records::Opened;
use foldhash::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use crate::Digest;
use crate::net::Packet;
use crate::plan::Place;

/// What the bits of a value refer to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Sort {
    Plain,
    Symbol,
    Record,
}

type Value = (Sort, u64);

/// A value that a rule made, with its bits in the process that sends it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Made {
    Symbol(u64, String),
    /// With its tag and its fields.
    Record(u64, Vec<Value>),
}

impl Sort {
    pub(crate) fn of(ty: Type) -> Self {
        match ty {
            Type::Symbol => Self::Symbol,
            Type::Record => Self::Record,
            _ => Self::Plain,
        }
    }

    pub(crate) fn of_kind(kind: Type) -> Self {
        match kind {
            Type::Symbol => Self::Symbol,
            Type::Record => Self::Record,
            _ => Self::Plain,
        }
    }

    pub(crate) fn of_columns(relation: &Relation) -> Vec<Self> {
        relation.columns.iter().map(|column| Self::of(column.ty)).collect()
    }
}

/// How many symbols and records have the same bits in every process.
#[derive(Clone, Copy, Debug)]
pub struct Common {
    symbols: u64,
    records: u64,
}

impl Common {
    /// All of those that there are, before any rule has run.
    pub fn of(symbols: &Symbols) -> Self {
        Self { symbols: symbols.len() as u64, records: symbols.records.mark()[0] as u64 }
    }

    fn has(self, (sort, bits): Value) -> bool {
        match sort {
            Sort::Plain => true,
            Sort::Symbol => bits < self.symbols,
            Sort::Record => bits <= self.records,
        }
    }
}

/// The tag and the fields of a record that is not `nil`.
fn parts(record: u64, symbols: &Symbols) -> impl Iterator<Item = Value> {
    let tag = symbols.records.unpack(record).map(|words| (Sort::Symbol, words[0]));
    let fields = Opened::new(record, symbols).into_iter().flat_map(Opened::fields);
    tag.into_iter().chain(fields.map(|(kind, bits)| (Sort::of_kind(kind), bits)))
}

/// Finds the process that a row belongs to.
pub(crate) struct Router {
    pub(crate) common: Common,
    pub(crate) process: usize,
    pub(crate) processes: usize,
    /// Of the first records after the common ones.
    hashes: RefCell<Vec<u64>>,
}

impl Router {
    pub(crate) fn new(common: Common, process: usize, processes: usize) -> Self {
        Self { common, process, processes, hashes: RefCell::default() }
    }

    /// For one common value this is the owner that loading gives it, and for none it is process 0.
    fn owner(&self, key: impl Iterator<Item = Value>, symbols: &Symbols) -> usize {
        owner(self.hash_all(key, symbols), self.processes)
    }

    fn hash_all(&self, values: impl Iterator<Item = Value>, symbols: &Symbols) -> u64 {
        values.fold(0, |hash, value| scatter(hash) ^ self.hash(value, symbols))
    }

    fn hash(&self, (sort, bits): Value, symbols: &Symbols) -> u64 {
        if self.common.has((sort, bits)) {
            return bits;
        }
        if sort == Sort::Symbol {
            return Digest::of(symbols.text(bits).as_bytes());
        }
        // A record is younger than its fields, so going by age never recurses further.
        let first = self.common.records + 1;
        let known = self.hashes.borrow().len() as u64;
        for record in first + known..=bits {
            let hash = self.hash_all(parts(record, symbols), symbols);
            self.hashes.borrow_mut().push(hash);
        }
        self.hashes.borrow()[(bits - first) as usize]
    }
}

/// Packs rows of one form for the processes that they go to. Packets must be unpacked in order, by
/// one [`Unpacker`] in each process.
pub(crate) struct Packer {
    sorts: Vec<Sort>,
    place: Place,
    packets: Vec<Packet>,
    told: Vec<HashSet<Value>>,
}

impl Packer {
    pub(crate) fn new(sorts: Vec<Sort>, place: Place, processes: usize) -> Self {
        let (packets, told) =
            (vec![Packet::default(); processes], vec![HashSet::default(); processes]);
        Self { sorts, place, packets, told }
    }

    /// A row of no values takes one word.
    pub(crate) fn add(&mut self, row: &[u64], router: &Router, symbols: &Symbols) {
        let receivers = match &self.place {
            Place::Everywhere => 0..router.processes,
            Place::Here => router.process..router.process + 1,
            Place::By(columns) => {
                let key = columns.iter().map(|&at| (self.sorts[at], row[at]));
                let owner = router.owner(key, symbols);
                owner..owner + 1
            }
        };
        for to in receivers {
            self.packets[to].words.extend_from_slice(if row.is_empty() { &[0] } else { row });
            for (at, &bits) in row[..self.sorts.len()].iter().enumerate() {
                if !router.common.has((self.sorts[at], bits)) && to != router.process {
                    self.tell(to, (self.sorts[at], bits), router.common, symbols);
                }
            }
        }
    }

    /// Spells out a value after its parts. A list may be too deep for recursion.
    fn tell(&mut self, to: usize, value: Value, common: Common, symbols: &Symbols) {
        let told = &mut self.told[to];
        let mut open = Vec::from_iter((!told.contains(&value)).then_some(value));
        while let Some(&(sort, bits)) = open.last() {
            let waiting = open.len();
            if sort == Sort::Record {
                let is_new = |part: &Value| !common.has(*part) && !told.contains(part);
                open.extend(parts(bits, symbols).filter(is_new));
            }
            if open.len() == waiting && open.pop().is_some_and(|done| told.insert(done)) {
                self.packets[to].news.push(match sort {
                    Sort::Record => Made::Record(bits, parts(bits, symbols).collect()),
                    _ => Made::Symbol(bits, symbols.text(bits).to_owned()),
                });
            }
        }
    }

    /// A packet for each process, with the rows since the last call.
    pub(crate) fn take(&mut self, from: usize) -> impl Iterator<Item = Packet> {
        let seal =
            move |(to, packet): (usize, &mut Packet)| Packet { from, to, ..std::mem::take(packet) };
        self.packets.iter_mut().enumerate().map(seal)
    }
}

/// Translates the rows of other processes' [`Packer`]s into this one's bits.
pub(crate) struct Unpacker {
    sorts: Vec<Sort>,
    /// For each sender.
    heard: Vec<HashMap<Value, u64>>,
}

impl Unpacker {
    pub(crate) fn new(sorts: Vec<Sort>, processes: usize) -> Self {
        Self { sorts, heard: vec![HashMap::default(); processes] }
    }

    pub(crate) fn unpack(&mut self, packet: Packet, symbols: &Symbols) -> Vec<u64> {
        let Packet { from, mut words, news, .. } = packet;
        let heard = &mut self.heard[from];
        for made in news {
            let (theirs, ours) = match made {
                Made::Symbol(bits, text) => ((Sort::Symbol, bits), symbols.promise(&text)),
                Made::Record(bits, parts) => {
                    let ours = |part: Value| heard.get(&part).copied().unwrap_or(part.1);
                    let parts: Vec<u64> = parts.into_iter().map(ours).collect();
                    ((Sort::Record, bits), symbols.records.pack(&parts))
                }
            };
            heard.insert(theirs, ours);
        }
        if !heard.is_empty() {
            for (word, &sort) in words.iter_mut().zip(self.sorts.iter().cycle()) {
                *word = heard.get(&(sort, *word)).copied().unwrap_or(*word);
            }
        }
        words
    }
}
