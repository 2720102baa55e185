//! Programs with relations that do not keep every row, by the definitions in `docs/weights.md`.

use std::collections::{BTreeMap, BTreeSet};

use fixplan_compiler::ir::{
    Comparison, Constant, Fold, MergePolicy, Operator, Program, RelId, Rule, Weight,
};

use crate::search::Search;
use crate::table::Table;
use crate::{Failure, Row, arithmetic};

/// Relations that depend on each other.
struct Recursion<'a> {
    program: &'a Program,
    members: BTreeSet<RelId>,
    tables: &'a mut [Table],
    steps: &'a mut u64,
}

pub fn evaluate(program: &Program, tables: &mut [Table], steps: &mut u64) -> Result<(), Failure> {
    let mut reaches: Vec<BTreeSet<RelId>> =
        RelId::all(tables.len()).map(|relation| BTreeSet::from([relation])).collect();
    for _ in 0..tables.len() {
        for rule in &program.rules {
            let more: BTreeSet<RelId> =
                rule.body_atoms().flat_map(|atom| reaches[atom.relation].clone()).collect();
            reaches[rule.head.relation].extend(more);
        }
    }
    // Relations reach the same ones exactly if they reach each other, and more than what they read.
    let mut groups: BTreeMap<(usize, &BTreeSet<RelId>), BTreeSet<RelId>> = BTreeMap::new();
    for (relation, reached) in RelId::enumerate(&reaches) {
        groups.entry((reached.len(), reached)).or_default().insert(relation);
    }
    groups
        .into_values()
        .try_for_each(|members| Recursion { program, members, tables, steps }.take_turns())
}

impl<'a> Recursion<'a> {
    fn merge(&self, relation: RelId) -> &'a MergePolicy {
        &self.program.relations[relation].merge
    }

    fn is_sum(&self, relation: RelId) -> bool {
        matches!(self.merge(relation).weight, Some(Weight { fold: Fold::Sum, .. }))
    }

    fn rules(&self, wanted: impl Fn(RelId) -> bool) -> Vec<&'a Rule> {
        let is_wanted = |head: RelId| self.members.contains(&head) && wanted(head);
        self.program.rules.iter().filter(|rule| is_wanted(rule.head.relation)).collect()
    }

    /// A row for each instance of each rule.
    fn derive(&mut self, rules: &[&Rule]) -> Result<BTreeMap<RelId, Vec<Row>>, Failure> {
        let mut found: BTreeMap<RelId, Vec<Row>> = BTreeMap::new();
        for rule in rules {
            let rows = Search { rule, tables: self.tables, steps: self.steps }.derive()?;
            found.entry(rule.head.relation).or_default().extend(rows);
        }
        Ok(found)
    }

    fn state(&self) -> BTreeMap<RelId, BTreeSet<Row>> {
        self.members.iter().map(|&id| (id, self.tables[id].rows())).collect()
    }

    /// Derives all else from the last sums, and new sums from that, until they stay.
    fn take_turns(&mut self) -> Result<(), Failure> {
        let given = self.state();
        let sums_of = |this: &Self, mut terms: BTreeMap<RelId, Vec<Row>>| {
            let sums = given.iter().filter(|(id, _)| this.is_sum(**id));
            let total = |(&id, rows): (&RelId, &BTreeSet<Row>)| {
                (id, add_up(rows.iter().cloned().chain(terms.remove(&id).unwrap_or_default())))
            };
            sums.map(total).collect::<BTreeMap<RelId, Vec<Row>>>()
        };
        let mut sums = sums_of(self, BTreeMap::new());
        for turn in 0.. {
            for (&id, rows) in &given {
                self.tables[id] = Table::of(sums.get(&id).cloned().unwrap_or_default());
                if !self.is_sum(id) {
                    self.admit(id, rows.iter().cloned().collect());
                }
            }
            self.run_rounds()?;
            let terms = self.derive(&self.rules(|id| self.is_sum(id)))?;
            let next = sums_of(self, terms);
            let [old, new]: [Vec<&Row>; 2] =
                [&sums, &next].map(|all| all.values().flatten().collect());
            if old.len() == new.len() && old.iter().zip(&new).all(|(a, b)| is_close(a, b)) {
                break;
            }
            let has_floats = new.iter().any(|row| matches!(row.last(), Some(Constant::Float(_))));
            // A sum that a cycle keeps multiplying would wrap, and then seem to settle.
            let is_wrapping = |(a, b): (&&Row, &&Row)| {
                a != b
                    && matches!(b.last(), Some(Constant::Number(n)) if n.unsigned_abs() > 1 << 62)
            };
            if turn > 2 * new.len() + if has_floats { 5000 } else { 4 }
                || turn > 12 && old.len() == new.len() && old.iter().zip(&new).any(is_wrapping)
            {
                return Err(Failure::Diverges);
            }
            sums = next;
        }
        Ok(())
    }

    fn run_rounds(&mut self) -> Result<(), Failure> {
        let is_beaten =
            |id: RelId| self.members.iter().any(|&of| self.merge(of).beaten == Some(id));
        let contests = self.rules(is_beaten);
        let (recursive, once): (Vec<&Rule>, Vec<&Rule>) = (self
            .rules(|id| !is_beaten(id) && !self.is_sum(id)))
        .into_iter()
        .partition(|rule| rule.body_atoms().any(|atom| self.members.contains(&atom.relation)));
        once.chunks(1).try_for_each(|rule| self.fire(rule))?;
        self.drop_beaten(&contests, None)?;
        for round in 0.. {
            let before = self.state();
            let is_full = |(&id, rows): (&RelId, &BTreeSet<Row>)| {
                self.merge(id).limit.is_some_and(|limit| rows.len() as u64 >= limit)
            };
            if before.iter().any(is_full) {
                break;
            }
            self.fire(&recursive)?;
            self.drop_beaten(&contests, Some(&before))?;
            self.drop_beaten(&contests, None)?;
            if self.state() == before {
                break;
            }
            if round > 20 + before.values().map(BTreeSet::len).sum::<usize>() {
                return Err(Failure::Diverges);
            }
        }
        Ok(())
    }

    fn fire(&mut self, rules: &[&Rule]) -> Result<(), Failure> {
        self.derive(rules)?.into_iter().for_each(|(id, rows)| self.admit(id, rows));
        Ok(())
    }

    /// Drops the beaten rows, but for those that are `spared`.
    fn drop_beaten(
        &mut self,
        contests: &[&Rule],
        spared: Option<&BTreeMap<RelId, BTreeSet<Row>>>,
    ) -> Result<(), Failure> {
        let found = self.derive(contests)?;
        for &id in &self.members {
            let Some(helper) = self.merge(id).beaten else { continue };
            let mut losers = found.get(&helper).cloned().unwrap_or_default();
            losers.retain(|row| spared.is_none_or(|old| !old[&id].contains(row)));
            self.tables[id] =
                Table::of(self.tables[id].rows().into_iter().filter(|row| !losers.contains(row)));
            self.tables[helper].extend(losers);
        }
        Ok(())
    }

    fn admit(&mut self, relation: RelId, mut found: Vec<Row>) {
        let (merge, mut rows) = (self.merge(relation), self.tables[relation].rows());
        let beaten = merge.beaten.map(|id| self.tables[id].rows()).unwrap_or_default();
        found.sort();
        for row in found.into_iter().filter(|row| !beaten.contains(row)) {
            let clashes = |columns: &Vec<usize>| {
                rows.iter().any(|other| columns.iter().all(|&at| other[at] == row[at]))
            };
            if !merge.choices.iter().any(clashes) {
                rows.insert(row);
            } else if let Some(helper) = merge.beaten.filter(|_| !rows.contains(&row)) {
                self.tables[helper].extend(vec![row]);
            }
        }
        if let Some(weight) = merge.weight {
            let all = rows.clone();
            rows.retain(|row| !all.iter().any(|other| beats(other, row, weight)));
        }
        while merge.is_equivalence && close_once(&mut rows) {}
        self.tables[relation] = Table::of(rows);
    }
}

fn beats(winner: &Row, loser: &Row, Weight { fold, column, is_subsumption }: Weight) -> bool {
    let (a, b) = (&winner[column], &loser[column]);
    let better = if fold == Fold::Min { Comparison::Less } else { Comparison::Greater };
    let is_nan = !arithmetic::compare(Comparison::LessOrEqual, b, b);
    (0..winner.len()).all(|at| at == column || winner[at] == loser[at])
        && (arithmetic::compare(better, a, b) || is_nan && a != b && !is_subsumption)
}

/// Adds the pairs that one step of symmetry and transitivity gives, and says whether any was new.
fn close_once(pairs: &mut BTreeSet<Row>) -> bool {
    let known = pairs.clone();
    for first in &known {
        pairs.insert(vec![first[1].clone(), first[0].clone()]);
        let onward = known.range(vec![first[1].clone()]..).take_while(|next| next[0] == first[1]);
        pairs.extend(onward.map(|next| vec![first[0].clone(), next[1].clone()]));
    }
    pairs.len() > known.len()
}

fn add_up(terms: impl Iterator<Item = Row>) -> Vec<Row> {
    let mut totals = BTreeMap::new();
    for mut key in terms {
        let term = key.pop().expect("a sum has a column");
        let sum = match totals.remove(&key) {
            Some(sum) => arithmetic::apply(Operator::Add, &[sum, term]),
            None => Some(term),
        };
        totals.insert(key, sum.expect("numbers add"));
    }
    totals.into_iter().map(|(key, sum)| [key, vec![sum]].concat()).collect()
}

fn is_close(a: &Row, b: &Row) -> bool {
    match (a.split_last(), b.split_last()) {
        (Some((&Constant::Float(x), key)), Some((&Constant::Float(y), other))) => {
            let (x, y) = (f64::from_bits(x), f64::from_bits(y));
            key == other && (x - y).abs() <= 1e-15 * x.abs()
        }
        _ => a == b,
    }
}
