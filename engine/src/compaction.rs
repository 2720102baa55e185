//! Copies rows with only the values that they hold, so that a store can give the others back.

use fixplan_compiler::ir::{RelId, Type};
use fixplan_compiler::plan::DomainId;
use fixplan_runtime::dictionary::{Dictionary, order_key};
use fixplan_runtime::exec::Domain;
use fixplan_runtime::store::Relation;
use fixplan_values::Symbols;
use fixplan_values::records::{self, Copied};

use crate::{Data, Error, Store};

/// So many values that no row holds are never worth a search.
const FEW_VALUES: u64 = 1 << 15;

/// The values that some relations hold, numbered again in ascending order.
struct Census {
    symbols: Symbols,
    domains: Vec<Domain>,
    /// By domain, the new id of each old one that is held.
    ids: Vec<Vec<u32>>,
}

impl Data {
    /// How many ids, symbols and records there are.
    pub fn value_count(&self) -> u64 {
        value_count(&self.symbols, &self.domains)
    }

    /// Those relations and their values. The others are empty.
    pub fn compacted(&self, relations: &[RelId]) -> Data {
        self.renumbered(relations, Census::of(self, relations))
    }

    /// About how many more bytes that takes.
    pub fn room_to_compact(&self, relations: &[RelId]) -> usize {
        let rows = relations.iter().map(|&it| self.relations[it].room_for_tuples(12));
        rows.sum::<usize>() + 16 * self.value_count() as usize
    }

    fn renumbered(&self, kept: &[RelId], Census { symbols, domains, ids }: Census) -> Data {
        let mut relations: Vec<Relation> =
            self.relations.iter().map(Relation::empty_like).collect();
        for &relation in kept {
            let (stored, of) = (&self.relations[relation], self.columns.of(relation));
            let room = |_| Vec::with_capacity(stored.len() as usize);
            let mut columns: Vec<Vec<u32>> = (0..stored.columns()).map(room).collect();
            stored.for_each(|tuple| {
                for (place, (column, &id)) in columns.iter_mut().zip(tuple).enumerate() {
                    column.push(of.get(place).map_or(0, |&domain| ids[domain][id as usize]));
                }
            });
            relations[relation] = Relation::from_columns(&columns, columns.len() - 1);
        }
        let (columns, functions) = (self.columns.clone(), self.functions.clone());
        Data { symbols, columns, domains, relations, functions }
    }
}

fn value_count(symbols: &Symbols, domains: &[Domain]) -> u64 {
    let ids: usize = domains.iter().map(|domain| domain.dictionary.len()).sum();
    (ids + symbols.len() + symbols.records.mark().iter().sum::<usize>()) as u64
}

impl Census {
    fn of(data: &Data, relations: &[RelId]) -> Self {
        let blank = |domain: &Domain| vec![0; domain.dictionary.len()];
        let mut ids: Vec<Vec<u32>> = data.domains.iter().map(blank).collect();
        for &relation in relations {
            let of = data.columns.of(relation);
            data.relations[relation].for_each(|tuple| {
                of.iter().zip(tuple).for_each(|(&domain, &id)| ids[domain][id as usize] = 1);
            });
        }
        let (mut symbols, mut copied): (Symbols, Copied) = Default::default();
        let mut domains = Vec::new();
        for (domain, ids) in DomainId::enumerate(&mut ids) {
            let (ty, values) =
                (data.columns.types()[domain], data.domains[domain].dictionary.values());
            let mut copy = |bits: u64| match ty {
                Type::Symbol => symbols.intern(data.symbols.text(bits)),
                Type::Record => records::copy(bits, &data.symbols, &mut symbols, &mut copied),
                _ => bits,
            };
            let held = (0..ids.len()).filter(|&id| ids[id] == 1);
            let mut held: Vec<(u64, usize)> = held.map(|id| (copy(values[id]), id)).collect();
            held.sort_unstable_by_key(|&(bits, _)| order_key(ty, bits));
            held.iter().zip(0..).for_each(|(&(_, old), new)| ids[old] = new);
            let values = held.into_iter().map(|(bits, _)| bits).collect();
            domains.push(Domain::new(Dictionary::of_ascending(ty, values).expect("they differ")));
        }
        Self { symbols, domains, ids }
    }
}

impl Store {
    /// Whether so many values may have lost their rows that a search takes a bounded share of the
    /// time. `held` of them were in rows when they came, or at the last search.
    pub fn is_worth_sweeping(&self, held: u64) -> bool {
        let doubtful = self.data.value_count().saturating_sub(held) + self.released;
        doubtful > FEW_VALUES
            && doubtful > self.data.relations.iter().map(Relation::len).sum::<u64>()
    }

    /// Gives back the values that no given row holds, if those are most. It then drops all derived
    /// rows and indexes too, and code that knows an id is void.
    pub fn sweep(&mut self) -> Result<(), Error> {
        self.released = 0;
        let given = Vec::from_iter(RelId::all(self.derived.len()).filter(|&it| !self.derived[it]));
        let census = Census::of(&self.data, &given);
        if 2 * value_count(&census.symbols, &census.domains) < self.data.value_count() {
            self.control.check()?;
            self.forget_derived();
            self.data = self.data.renumbered(&given, census);
            self.workers.clear();
            self.numbering += 1;
            given.into_iter().for_each(|relation| self.measured.recount(&self.data, relation));
        }
        Ok(())
    }
}
