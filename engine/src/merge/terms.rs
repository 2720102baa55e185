//! The terms of a stratum's sums as one system of equations, with an unknown for each key.

use std::sync::atomic::AtomicBool;

use fixplan_compiler::ir::{Atom, Expr, Program, RelId};
use fixplan_compiler::plan::merge::{Summand, Sums};
use fixplan_runtime::matrix::Lists;
use fixplan_runtime::merge::sums::evaluate;
use fixplan_runtime::merge::{Arc, Arcs, Degrees, Keys, Stop};
use fixplan_runtime::store::Relation;
use fixplan_values::{Type, budget, float_bits};

use super::super::Data;
use super::source::{Key, Memo, Source, Weight};
use super::{Tuples, values_of};
use crate::Error;

/// The keys of some sums, and their values.
pub(super) struct Totals {
    /// By place among the sums. The unknowns of each relation follow those of the one before.
    unknowns: Vec<Unknowns>,
    pub(super) values: Vec<u64>,
}

struct Unknowns {
    relation: RelId,
    kind: Type,
    keys: Keys,
    first: usize,
}

/// Finds the unknown that an atom names in a row.
struct Finder {
    place: usize,
    key: Key,
}

/// One rule's terms.
struct Terms<'a> {
    source: Source<'a>,
    head: Finder,
    reads: Vec<Finder>,
}

impl<'a> Terms<'a> {
    fn new(summand: &'a Summand, sums: &Sums, program: &Program, data: &'a Data) -> Self {
        let source = Source::new(data, summand.terms());
        let finder = |atom: &Atom| Finder {
            place: sums.relations.partition_point(|&other| other < atom.relation),
            key: source.key(atom, &program.relations[atom.relation].key_columns()),
        };
        let head = finder(&program.rules[summand.rule].head);
        let reads: Vec<Finder> =
            summand.parts.reads.iter().map(|read| finder(&read.atom)).collect();
        Self { source, head, reads }
    }
}

#[inline]
fn add(kind: Type, a: u64, b: u64) -> u64 {
    match kind {
        Type::Float => float_bits(f64::from_bits(a) + f64::from_bits(b)),
        _ => a.wrapping_add(b),
    }
}

impl Totals {
    /// Every key, with the sum of its `given` rows and of the parts of its terms that read no sum.
    /// Unless the system is linear, a term that reads one is left out whole. Once the run is
    /// stopped, all terms are.
    pub(super) fn new(sums: &Sums, given: &[Relation], program: &Program, data: &Data) -> Self {
        let (mut unknowns, mut parts): (Vec<Unknowns>, Vec<Vec<u64>>) = Default::default();
        for (&relation, given) in sums.relations.iter().zip(given) {
            let last = given.columns() - 1;
            let ty = program.relations[relation].columns[last].ty;
            let (mut of, mut values) =
                (Unknowns { relation, kind: ty, keys: Keys::new(last), first: 0 }, Vec::new());
            let weights = values_of(data, relation, last);
            given.for_each(|row| of.add(&row[..last], weights[row[last] as usize], &mut values));
            unknowns.push(of);
            parts.push(values);
        }
        for summand in &sums.rules {
            let Terms { source, mut head, reads } = Terms::new(summand, sums, program, data);
            let mut weight = Memo::new(source.weight(&summand.parts.weight, &summand.parts.reads));
            let counts = reads.is_empty() || sums.linear().is_some();
            let (mut seen, mut is_stopped): (u32, bool) = (0, false);
            source.for_each(|row: &[u32]| {
                seen = seen.wrapping_add(1);
                is_stopped |= seen % 1024 == 0 && budget::is_stopped();
                if is_stopped {
                    return;
                }
                let value = if counts { weight.of(row).unwrap_or(0) } else { 0 };
                unknowns[head.place].add(head.key.of(row), value, &mut parts[head.place]);
            });
        }
        let mut values = Vec::new();
        for (of, part) in unknowns.iter_mut().zip(parts) {
            of.first = values.len();
            values.extend(part);
        }
        Self { unknowns, values }
    }

    #[inline]
    fn find(&self, finder: &mut Finder, row: &[u32]) -> usize {
        let of = &self.unknowns[finder.place];
        of.first + of.keys.find(finder.key.of(row)).expect("a key that is read has a term")
    }

    fn kind(&self, unknown: u32) -> Type {
        let after = self.unknowns.partition_point(|of| of.first <= unknown as usize);
        self.unknowns[after - 1].kind
    }

    /// The factors of a linear system. An arc's label is the place of its rule among the sums'.
    pub(super) fn arcs(&self, sums: &Sums, program: &Program, data: &Data) -> Arcs {
        let recursive = || (0..).zip(&sums.rules).filter(|it| !it.1.parts.reads.is_empty());
        let mut degrees = Degrees::default();
        for (_, summand) in recursive() {
            let Terms { source, mut reads, .. } = Terms::new(summand, sums, program, data);
            source.for_each(|row| {
                reads.iter_mut().for_each(|read| degrees.add(self.find(read, row)))
            });
        }
        let mut arcs = degrees.room(self.values.len());
        for (label, summand) in recursive() {
            let Terms { source, mut head, mut reads } = Terms::new(summand, sums, program, data);
            let factor = |factor: &Expr| Memo::new(source.weight(factor, &[]));
            let mut factors: Vec<Memo> = summand.factors.iter().flatten().map(factor).collect();
            source.for_each(|row| {
                let to = self.find(&mut head, row) as u32;
                for (read, factor) in reads.iter_mut().zip(&mut factors) {
                    arcs.put(
                        self.find(read, row),
                        Arc { to, label, weight: factor.of(row).unwrap_or(0) },
                    );
                }
            });
        }
        arcs
    }

    /// Solves a system of any form, and returns its terms. Labels are as in [`Totals::arcs`].
    pub(super) fn evaluate(
        &mut self,
        sums: &Sums,
        program: &Program,
        data: &Data,
        halt: &AtomicBool,
    ) -> Result<u64, Stop> {
        // For each term: its rule, its unknown, the unknowns that it reads, and its row.
        let (mut terms, mut formulas): (Lists, Vec<(Weight, usize)>) = Default::default();
        for (label, summand) in (0..).zip(&sums.rules) {
            let Terms { source, mut head, mut reads } = Terms::new(summand, sums, program, data);
            formulas.push((
                source.weight(&summand.parts.weight, &summand.parts.reads),
                2 + reads.len(),
            ));
            if !reads.is_empty() {
                source.for_each(|row| {
                    let named = [&mut head].into_iter().chain(&mut reads);
                    let unknowns = named.map(|finder| self.find(finder, row) as u32);
                    terms.add([label].into_iter().chain(unknowns).chain(row.iter().copied()));
                });
            }
        }
        let count = self.values.len();
        let own = Lists::group(count, terms.iter().zip(0..).map(|(term, at)| [term[1], at]));
        let terms_of =
            |unknown: u32| own.get(unknown as usize).iter().map(|&at| terms.get(at as usize));
        let mut reads = Lists::new();
        for unknown in 0..count as u32 {
            reads.add(
                terms_of(unknown).flat_map(|term| &term[2..formulas[term[0] as usize].1]).copied(),
            );
        }
        let compute = |unknown: u32, x: &[u64]| {
            terms_of(unknown).fold(self.values[unknown as usize], |sum, term| {
                let (formula, row) = &formulas[term[0] as usize];
                let value = formula.value(&term[*row..], &|read: usize| x[term[2 + read] as usize]);
                add(self.kind(unknown), sum, value.unwrap_or(0))
            })
        };
        let mut x = self.values.clone();
        evaluate(&reads, &mut x, |unknown| self.kind(unknown), compute, halt).map_err(|stop| {
            match stop {
                Stop::Diverges(unknown) => {
                    Stop::Diverges(terms_of(unknown).next().map_or(0, |term| term[0]))
                }
                other => other,
            }
        })?;
        self.values = x;
        Ok(terms.len() as u64)
    }

    /// Visits each value with its kind, and with the value of its key in `earlier` if it had one.
    pub(super) fn compare(&self, earlier: &Self, mut visit: impl FnMut(Type, Option<u64>, u64)) {
        for (now, then) in self.unknowns.iter().zip(&earlier.unknowns) {
            for number in 0..now.keys.len() {
                let old = then.keys.find(now.keys.get(number));
                visit(
                    now.kind,
                    old.map(|old| earlier.values[then.first + old]),
                    self.values[now.first + number],
                );
            }
        }
    }

    /// Makes them the rows of their relations.
    pub(super) fn store(&self, data: &mut Data) -> Result<(), Error> {
        for Unknowns { relation, keys, first, .. } in &self.unknowns {
            let last = data.relations[*relation].columns() - 1;
            let mut tuples = Tuples::new(last);
            (0..keys.len()).for_each(|number| tuples.push(keys.get(number).iter().copied()));
            tuples.store(
                self.values[*first..][..keys.len()].iter().copied(),
                last,
                *relation,
                data,
            )?;
        }
        Ok(())
    }
}

impl Unknowns {
    #[inline]
    fn add(&mut self, key: &[u32], value: u64, values: &mut Vec<u64>) {
        match values.get_mut(self.keys.insert(key)) {
            Some(sum) if value != 0 => *sum = add(self.kind, *sum, value),
            Some(_) => {}
            None => values.push(value),
        }
    }
}
