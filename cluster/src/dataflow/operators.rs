//! The operators that rules are made of. They know nothing of rules.
//!
//! Time is the round of a recursion. Rows only ever appear, so differential's differences are all
//! `Present`, and its joins are then semi-naive.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use differential_dataflow::difference::Present;
use differential_dataflow::operators::ThresholdTotal;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::arrange::{Arranged, TraceAgent};
use differential_dataflow::trace::implementations::{KeyBatcher, KeySpine, ValBatcher, ValSpine};
use foldhash::HashMap;
use timely::dataflow::Stream;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{InputCapability, Operator};

use super::Context;
use super::row::Row;
use crate::net::{Packet, Vecs};
use crate::plan::Place;
use crate::values::{Packer, Sort, Unpacker};

/// How many words an operator makes before it lets the next one take them.
pub(super) const WORDS_PER_TURN: usize = 1 << 16;

/// Rows end to end, in vectors of whole rows.
pub(super) type Words<'s> = Stream<'s, u64, Vec<u64>>;

/// Appends what follows from a row, starting at some count. Once it has made [`WORDS_PER_TURN`], it
/// may return the count to go on from.
pub(super) type Expansion = Box<dyn FnMut(&[u64], u64, &mut Vec<u64>) -> Option<u64>>;

/// A stream of rows with values of these sorts. A row of no values takes one word.
#[derive(Clone)]
pub(super) struct Rows<'s> {
    pub(super) words: Words<'s>,
    pub(super) sorts: Vec<Sort>,
}

/// How many values a fold has met, and what it has made of them.
pub(super) type Tally = [u64; 2];

type Update<D> = (D, u64, Present);
type ByKey<'s> = Arranged<'s, TraceAgent<ValSpine<Row, Row, u64, Present>>>;

fn round(capability: &InputCapability<u64>) -> u64 {
    *capability.least().expect("every message has a time")
}

impl<'s> Rows<'s> {
    fn width(&self) -> usize {
        self.sorts.len().max(1)
    }

    /// Replaces each row by any number of others, a turn's worth at a time.
    pub(super) fn expand(self, sorts: Vec<Sort>, cx: &Rc<Context>, mut logic: Expansion) -> Self {
        let (width, len, cx) = (self.width(), self.sorts.len(), Rc::clone(cx));
        let scope = self.words.scope();
        let words = self.words.unary::<Vecs<u64>, _, _, _>(Pipeline, "Expand", |_, info| {
            let again = scope.activator_for(info.address);
            let mut waiting = VecDeque::new();
            let (mut at, mut count) = (0, 0);
            move |input, output| {
                input.for_each(|time, words| {
                    waiting.push_back((time.delayed(&round(&time), 0), std::mem::take(words)));
                    cx.backlog.update(|backlog| backlog + 1);
                });
                let mut made = 0;
                while made < WORDS_PER_TURN
                    && let Some((time, words)) = waiting.front()
                {
                    let mut out = Vec::new();
                    while at < words.len() && out.len() < WORDS_PER_TURN {
                        (at, count) = match logic(&words[at..][..len], count, &mut out) {
                            Some(next) => (at, next),
                            None => (at + width, 0),
                        };
                    }
                    made += out.len();
                    output.session(time).give_container(&mut out);
                    if at == words.len() {
                        (at, _) = (0, waiting.pop_front());
                        cx.backlog.update(|backlog| backlog - 1);
                    }
                }
                if !waiting.is_empty() {
                    again.activate();
                }
            }
        });
        Self { words, sorts }
    }

    /// Takes each row to its place.
    pub(super) fn ship(self, place: Place, cx: &Rc<Context>) -> Self {
        let (width, processes) = (self.width(), cx.router.processes);
        let mut packer = Packer::new(self.sorts.clone(), place, processes);
        let mut unpacker = Unpacker::new(self.sorts.clone(), processes);
        let (here, there) = (Rc::clone(cx), Rc::clone(cx));
        let packets = self.words.unary::<Vecs<Packet>, _, _, _>(Pipeline, "Pack", |_, _| {
            move |input, output| {
                input.for_each(|time, words| {
                    for row in words.chunks_exact(width) {
                        packer.add(row, &here.router, &here.symbols);
                    }
                    let packets = packer.take(here.router.process);
                    let full = packets.filter(|packet| !packet.words.is_empty());
                    output.session(&time).give_container(&mut full.collect());
                });
            }
        });
        let words = packets.unary::<Vecs<u64>, _, _, _>(Packet::delivery(), "Unpack", |_, _| {
            move |input, output| {
                input.for_each(|time, packets| {
                    for packet in packets.drain(..) {
                        let mut words = unpacker.unpack(packet, &there.symbols);
                        output.session(&time).give_container(&mut words);
                    }
                });
            }
        });
        Self { words, sorts: self.sorts }
    }

    /// Each row once, in the first round that has it. Equal rows must be at the same process.
    pub(super) fn distinct(self) -> Self {
        let sorts = self.sorts.clone();
        let updates = self.updates(|row| (Row::new(row), ()));
        let arranged: Arranged<'s, TraceAgent<KeySpine<Row, u64, Present>>> =
            arrange_core(updates, Pipeline, "Distinct", KeyBatcher::new);
        let first = |_: &Row, _: &Present, old: Option<&Present>| old.is_none().then_some(Present);
        Self::of_updates(arranged.threshold_semigroup(first).inner, sorts)
    }

    /// For each two rows that agree in their first `keys` values, this one and the rest of the other.
    pub(super) fn join(self, other: Self, keys: usize, cx: &Rc<Context>) -> Self {
        let sorts = [&self.sorts, &other.sorts[keys..]].concat();
        let lens = [keys, self.sorts.len() - keys, other.sorts.len() - keys];
        let arrange = |rows: Self| -> ByKey<'s> {
            let split = move |row: &[u64]| (Row::new(&row[..keys]), Row::new(&row[keys..]));
            let rows = rows.ship(Place::By((0..keys).collect()), cx);
            arrange_core(rows.updates(split), Pipeline, "Arrange", ValBatcher::new)
        };
        let mut values = Vec::new();
        let both = move |key: &Row, left: &Row, right: &Row| {
            values.clear();
            for (part, len) in [key, left, right].into_iter().zip(lens) {
                part.unpack(len, &mut values);
            }
            Some(Row::new(&values))
        };
        Self::of_updates(arrange(self).join_core(arrange(other), both).inner, sorts)
    }

    /// Takes rows that end in a [`Tally`]. At the end of each round, it gives one for each start of a
    /// row, which `finish` makes of all that `add` was given.
    pub(super) fn fold<S: Default + 'static>(
        self,
        add: impl Fn(&mut S, Tally) + 'static,
        finish: impl Fn(S) -> Tally + 'static,
    ) -> Self {
        let (width, keys) = (self.width(), self.width() - 2);
        let mut rounds = BTreeMap::new();
        let words = self.words.unary_frontier::<Vecs<u64>, _, _, _>(Pipeline, "Fold", |_, _| {
            move |(input, frontier), output| {
                input.for_each(|time, words| {
                    let open = || (time.delayed(&round(&time), 0), HashMap::default());
                    let (_, groups) = rounds.entry(round(&time)).or_insert_with(open);
                    for row in words.chunks_exact(width) {
                        let state = groups.entry(Row::new(&row[..keys])).or_default();
                        add(state, [row[keys], row[keys + 1]]);
                    }
                });
                while let Some(first) = rounds.first_entry()
                    && !frontier.less_equal(first.key())
                {
                    let ((time, groups), mut out) = (first.remove(), Vec::new());
                    for (key, state) in groups {
                        key.unpack(keys, &mut out);
                        out.extend(finish(state));
                        if out.len() >= WORDS_PER_TURN {
                            output.session(&time).give_container(&mut std::mem::take(&mut out));
                        }
                    }
                    output.session(&time).give_container(&mut out);
                }
            }
        });
        Self { words, sorts: self.sorts }
    }

    /// Passes on the rows that `admits` accepts, given their round and how many they are.
    pub(super) fn gate(self, mut admits: impl FnMut(u64, usize) -> bool + 'static) -> Words<'s> {
        let width = self.width();
        self.words.unary::<Vecs<u64>, _, _, _>(Pipeline, "Gate", |_, _| {
            move |input, output| {
                input.for_each(|time, words| {
                    if admits(round(&time), words.len() / width) {
                        output.session(&time).give_container(words);
                    }
                    words.clear();
                });
            }
        })
    }

    fn updates<D: 'static>(
        self,
        pack: impl Fn(&[u64]) -> D + 'static,
    ) -> Stream<'s, u64, Vec<Update<D>>> {
        let (width, len) = (self.width(), self.sorts.len());
        self.words.unary::<Vecs<Update<D>>, _, _, _>(Pipeline, "Updates", |_, _| {
            move |input, output| {
                input.for_each(|time, words| {
                    let round = round(&time);
                    let update = |row: &[u64]| (pack(&row[..len]), round, Present);
                    output.session(&time).give_iterator(words.chunks_exact(width).map(update));
                });
            }
        })
    }

    fn of_updates(updates: Stream<'s, u64, Vec<Update<Row>>>, sorts: Vec<Sort>) -> Self {
        let len = sorts.len();
        let words = updates.unary::<Vecs<u64>, _, _, _>(Pipeline, "Words", |_, _| {
            move |input, output| {
                // Differential's vectors are short, and each would become a packet.
                let mut rounds = BTreeMap::new();
                input.for_each(|time, updates| {
                    for (row, round, _) in updates.drain(..) {
                        let open = || (time.delayed(&round, 0), Vec::new());
                        let (time, out) = rounds.entry(round).or_insert_with(open);
                        row.unpack(len, out);
                        out.extend((len == 0).then_some(0));
                        if out.len() >= WORDS_PER_TURN {
                            output.session(&*time).give_container(&mut std::mem::take(out));
                        }
                    }
                });
                for (time, mut out) in rounds.into_values() {
                    output.session(&time).give_container(&mut out);
                }
            }
        });
        Self { words, sorts }
    }
}
