//! What stands between the rows that a round finds and a relation with `min`, `max` or a choice.

use std::cmp::Ordering;
use std::collections::HashSet;

use fixplan_compiler::ir::{Pool, RelId, Type, Weight};
use fixplan_runtime::merge::{Keys, Order};
use fixplan_runtime::store::Relation;
use fixplan_values::records::Depths;

use super::{Tuples, order_of, values_of};
use crate::Evaluator;

/// The best weight of each key.
pub(super) struct Best {
    relation: RelId,
    weight: Weight,
    order: Order,
    keys: Keys,
    /// By key: the id of its weight, and the last batch that changed it.
    held: Vec<(u32, u64)>,
    batches: u64,
}

/// What a batch of rows changes.
pub(super) struct Change {
    pub(super) better: Relation,
    pub(super) worse: Relation,
    /// Whether a weight was replaced by one [at the end of its range](Order::is_extreme).
    pub(super) is_extreme: bool,
    /// The largest ratio of a float to the one that it replaced, unless that was 0.
    pub(super) gain: f64,
}

impl Best {
    pub(super) fn new(evaluator: &Evaluator, relation: RelId, weight: Weight) -> Self {
        let keys = Keys::new(evaluator.program.relations[relation].arity() - 1);
        let order = order_of(evaluator, relation, weight);
        Self { relation, weight, order, keys, held: Vec::new(), batches: 0 }
    }

    pub(super) fn is_float(&self) -> bool {
        self.order.kind == Type::Float
    }

    pub(super) fn admit(&mut self, found: &Relation, evaluator: &Evaluator) -> Change {
        let (column, order) = (self.weight.column, self.order);
        let values = values_of(evaluator.data, self.relation, column);
        let [mut better, mut worse] = [(); 2].map(|()| Tuples::new(found.columns()));
        // Keys, each with the weight that it had before.
        let (mut changed, mut key): (Vec<(usize, Option<u32>)>, Vec<u32>) = Default::default();
        self.batches += 1;
        found.for_each(|tuple| {
            let (id, value) = (tuple[column], values[tuple[column] as usize]);
            if self.weight.is_subsumption && order.is_nan(value) {
                return better.push(tuple.iter().copied());
            }
            key.clear();
            key.extend(tuple[..column].iter().chain(&tuple[column + 1..]));
            let number = self.keys.insert(&key);
            match self.held.get(number).copied() {
                None => {
                    self.held.push((id, self.batches));
                    changed.push((number, None));
                }
                Some((old, batch)) if order.rank(value) < order.rank(values[old as usize]) => {
                    self.held[number] = (id, self.batches);
                    changed.extend((batch != self.batches).then_some((number, Some(old))));
                }
                Some(_) => {}
            }
        });
        let (mut is_extreme, mut gain): (bool, f64) = (false, 0.0);
        for (number, old) in changed {
            let (key, new): (&[u32], u32) = (self.keys.get(number), self.held[number].0);
            let with = |id: u32| {
                key[..column].iter().copied().chain([id]).chain(key[column..].iter().copied())
            };
            better.push(with(new));
            if let Some(old) = old {
                worse.push(with(old));
                is_extreme |= order.is_extreme(values[new as usize]);
                let float = |id: u32| f64::from_bits(values[id as usize]);
                if self.is_float() && float(old) != 0.0 {
                    gain = gain.max(float(new) / float(old));
                }
            }
        }
        Change {
            better: better.into_relation(found),
            worse: worse.into_relation(found),
            is_extreme,
            gain,
        }
    }
}

/// The keys that each choice domain has taken.
pub(super) struct Chosen {
    relation: RelId,
    domains: Vec<Domain>,
    /// Empty unless shallower records come first.
    depths: Depths,
    /// What is left of a pool, with the least last. Each row has 0 in the other columns.
    undrawn: Option<Vec<u32>>,
}

struct Domain {
    columns: Vec<usize>,
    keys: Keys,
    /// The numbers of the keys whose rows were subsumed.
    released: HashSet<usize>,
}

impl Domain {
    fn is_free(&self, tuple: &[u32], key: &mut Vec<u32>) -> bool {
        let number = self.keys.find(project(tuple, &self.columns, key));
        number.is_none_or(|number| self.released.contains(&number))
    }
}

impl Chosen {
    pub(super) fn new(relation: RelId, choices: &[Vec<usize>]) -> Self {
        let domain = |columns: &Vec<usize>| Domain {
            columns: columns.clone(),
            keys: Keys::new(columns.len()),
            released: HashSet::new(),
        };
        let domains = choices.iter().map(domain).collect();
        Self { relation, domains, depths: Depths::default(), undrawn: None }
    }

    /// Frees the keys of rows that have left the relation.
    pub(super) fn release(&mut self, dropped: &Relation) {
        let mut key = Vec::new();
        for Domain { columns, keys, released } in &mut self.domains {
            dropped.for_each(|tuple| released.extend(keys.find(project(tuple, columns, &mut key))));
        }
    }

    /// The rows that get in. They are tried in ascending order, so that neither threads nor plans
    /// have a say.
    pub(super) fn admit(&mut self, found: &Relation, evaluator: &Evaluator) -> Relation {
        let (mut open, mut key): (Vec<u32>, Vec<u32>) = Default::default();
        found.for_each(|tuple| {
            if self.is_free(tuple, &mut key) {
                open.extend(tuple);
            }
        });
        let of = &evaluator.program.relations[self.relation];
        let is_measured =
            |&at: &usize| of.merge.chooses_shallow && of.columns[at].ty == Type::Record;
        for column in (0..of.arity()).filter(is_measured) {
            let values = values_of(evaluator.data, self.relation, column);
            for tuple in open.chunks(found.columns()) {
                self.depths.of(values[tuple[column] as usize], &evaluator.data.symbols);
            }
        }
        let mut admitted = Tuples::new(found.columns());
        for tuple in self.ascending(&open, found.columns(), evaluator) {
            if self.is_free(tuple, &mut key) {
                for Domain { columns, keys, released } in &mut self.domains {
                    released.remove(&keys.insert(project(tuple, columns, &mut key)));
                }
                admitted.push(tuple.iter().copied());
            }
        }
        admitted.into_relation(found)
    }

    /// The rows that would get in if each were found with every row of a pool: the least free key of
    /// one domain goes with the least of the other, and so on.
    pub(super) fn draw(&mut self, found: &Relation, pool: Pool, evaluator: &Evaluator) -> Relation {
        let (width, mut key, mut undrawn) = (found.columns(), Vec::new(), self.undrawn.take());
        let (drawn, asking) = (&self.domains[pool.domain], &self.domains[1 - pool.domain]);
        let undrawn_rows = undrawn.get_or_insert_with(|| {
            let mut rows = Vec::new();
            evaluator.data.relations[pool.relation].for_each(|tuple| {
                let start = rows.len();
                rows.resize(start + width, 0);
                drawn.columns.iter().zip(tuple).for_each(|(&at, &id)| rows[start + at] = id);
            });
            self.ascending(&rows, width, evaluator).into_iter().rev().flatten().copied().collect()
        });
        let mut open = Vec::new();
        found.for_each(|tuple| open.extend(tuple));
        let mut paired = Tuples::new(width);
        for tuple in self.ascending(&open, width, evaluator) {
            let mut is_waiting = asking.is_free(tuple, &mut key);
            while is_waiting && let Some(start) = undrawn_rows.len().checked_sub(width) {
                let next = &undrawn_rows[start..];
                if drawn.is_free(next, &mut key) {
                    let id =
                        |at: usize| if drawn.columns.contains(&at) { next[at] } else { tuple[at] };
                    paired.push((0..width).map(id));
                    is_waiting = false;
                }
                undrawn_rows.truncate(start);
            }
        }
        self.undrawn = undrawn;
        paired.into_relation(found)
    }

    fn is_free(&self, tuple: &[u32], key: &mut Vec<u32>) -> bool {
        self.domains.iter().all(|domain| domain.is_free(tuple, key))
    }

    fn ascending<'a>(
        &self,
        rows: &'a [u32],
        width: usize,
        evaluator: &Evaluator,
    ) -> Vec<&'a [u32]> {
        let mut rows: Vec<&[u32]> = rows.chunks(width).collect();
        rows.sort_unstable_by(|a, b| self.compare(a, b, evaluator));
        rows
    }

    fn compare(&self, a: &[u32], b: &[u32], evaluator: &Evaluator) -> Ordering {
        let Some(column) = (0..a.len()).find(|&at| a[at] != b[at]) else {
            return Ordering::Equal;
        };
        let values = values_of(evaluator.data, self.relation, column);
        let (a, b) = (values[a[column] as usize], values[b[column] as usize]);
        match evaluator.program.relations[self.relation].columns[column].ty {
            // A macro's other values are Rust's, and need have no order.
            Type::Symbol | Type::Record if evaluator.context.backend.is_some() => a.cmp(&b),
            Type::Record => (self.depths.known(a).cmp(&self.depths.known(b)))
                .then_with(|| Type::Record.compare(a, b, &evaluator.data.symbols)),
            ty => ty.compare(a, b, &evaluator.data.symbols),
        }
    }
}

fn project<'a>(tuple: &[u32], columns: &[usize], key: &'a mut Vec<u32>) -> &'a [u32] {
    key.clear();
    key.extend(columns.iter().map(|&column| tuple[column]));
    key
}
