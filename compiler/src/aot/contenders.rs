//! The plans that a rule gets when there are no facts, and their prices once there are.
//!
//! The planner is asked under a few made-up statistics, which differ in what decides a plan: which
//! atom is small, and which columns are rows. At run time the same planner, held to the accesses of
//! each answer, says what that one costs on the real statistics.

use super::Unit;
use crate::check::Stratum;
use crate::cost::{ColumnStatistics, LayoutStatistics, RelationStatistics};
use crate::ir::{Atom, Literal, RelId, Type};
use crate::loops::{KeyPart, Loops, Nest, Op, Operand, Seek, Sink, TableRef};
use crate::plan::DeltaRule;
use crate::plan::join::{self, Access, JoinPlan, Request};

/// The values in a made-up column, and the tuples in a made-up relation for each of them. It is
/// sparse, since a plan for dense data can take quadratic time on other data.
const VALUES: f64 = 50_000.0;
const INPUT_TUPLES: f64 = 4.0;
const DERIVED_TUPLES: f64 = 16.0;
/// The share of those that a small relation has.
const SMALL: f64 = 0.002;
/// The skew of a column that has hubs.
const HUBS: f64 = 50.0;
/// A wider head gets plans for its last column alone, and a longer body for its first atoms.
const WIDEST: usize = 3;
const MOST_LEADERS: usize = 4;

/// The different loops that could be the best for a delta rule. The first suits most data.
pub fn contenders(unit: &Unit, stratum: &Stratum, delta_rule: DeltaRule) -> Vec<Loops> {
    let rule = &unit.rules()[delta_rule.rule];
    let atoms: Vec<&Atom> = rule.body.iter().filter_map(Literal::positive).collect();
    let arity = rule.head.args.len().max(1);
    let joins = atoms.len() > 1;
    let mut found = Vec::new();
    for from_last in 0..if joins && arity <= WIDEST { arity } else { 1 } {
        let even = Scenario { unit, stratum, delta_rule, from_last, small: None };
        let leaders: Vec<Small> = match delta_rule.delta {
            _ if !joins => Vec::new(),
            Some(_) => vec![Small::Delta],
            None => atoms.iter().map(|atom| Small::Relation(atom.relation)).collect(),
        };
        let has_hubs = joins && delta_rule.delta.is_some();
        let uneven = leaders
            .into_iter()
            .take(MOST_LEADERS)
            .chain(has_hubs.then_some(Small::Overlap))
            .map(Some);
        for small in std::iter::once(None).chain(uneven) {
            let loops = Scenario { small, ..even }.plan();
            if !found.contains(&loops) {
                found.push(loops);
            }
        }
    }
    found
}

#[derive(Clone, Copy, PartialEq)]
enum Small {
    Delta,
    Relation(RelId),
    /// Some values are hubs, and other rows rarely share a block.
    Overlap,
}

#[derive(Clone, Copy)]
struct Scenario<'a> {
    unit: &'a Unit,
    stratum: &'a Stratum,
    delta_rule: DeltaRule,
    /// The set column of the stratum's relations, counted from their last.
    from_last: usize,
    small: Option<Small>,
}

impl Scenario<'_> {
    fn plan(&self) -> Loops {
        let rule = &self.unit.rules()[self.delta_rule.rule];
        let mut statistics = self.unit.inputs.clone();
        for &Atom { relation, .. } in rule.atoms() {
            let is_small = self.small == Some(Small::Relation(relation));
            statistics.relations[relation] =
                self.relation(relation, if is_small { SMALL } else { 1.0 });
        }
        let new = self.delta_rule.delta.map(|(literal, relation)| {
            let share = match self.small {
                Some(Small::Delta) => SMALL,
                Some(Small::Overlap) => 0.2,
                _ => 0.5,
            };
            (literal, self.relation(relation, share))
        });
        let request = Request {
            rule,
            delta: new.as_ref().map(|(literal, new)| (*literal, new)),
            statistics: &statistics,
            domains: &self.unit.domains,
            runs: match (&new, self.small) {
                (None, Some(_)) if self.unit.is_repeated => 8.0 / SMALL,
                (None, _) => 1.0,
                (Some(_), None | Some(Small::Overlap)) => 8.0,
                (Some(_), Some(_)) => 8.0 / SMALL,
            },
        };
        // Only Rust code knows the order of a macro's symbols.
        let is_allowed = |access: Access| {
            let Access::Seek(seek) = access else { return true };
            let of = &self.unit.rewritten.program.relations[seek.index.relation];
            seek.index.order.column.is_none_or(|column| of.columns[column].ty != Type::Symbol)
        };
        join::plan_within(request, &is_allowed).loops
    }

    fn relation(&self, relation: RelId, share: f64) -> RelationStatistics {
        let arity = self.unit.domains.of(relation).len();
        let is_derived = self.stratum.relations.contains(&relation);
        let size = match arity {
            0 => 1.0,
            1 => VALUES / 2.0,
            _ => VALUES * if is_derived { DERIVED_TUPLES } else { INPUT_TUPLES },
        };
        let size = (size * share).ceil();
        let has_hubs = self.small == Some(Small::Overlap);
        let column = ColumnStatistics {
            distinct: size.min(VALUES),
            most: size,
            domain: VALUES,
            skew: if has_hubs { HUBS } else { 1.0 },
        };
        let keys = match arity {
            0 | 1 => 1.0,
            2 => (size / 2.0).ceil().min(VALUES),
            _ => (size / 8.0).ceil(),
        };
        let layout = |set_column: usize| {
            let words = keys * (size / keys).sqrt();
            LayoutStatistics { set_column, keys, words, groups: Vec::new() }
        };
        let primary = arity.saturating_sub(1 + if is_derived { self.from_last } else { 0 });
        RelationStatistics {
            size,
            columns: vec![column; arity],
            layouts: vec![layout(primary)],
            sampled: (0..arity.max(1)).map(layout).collect(),
            ..RelationStatistics::default()
        }
    }
}

/// A number for each way in which loops read a table or go through a row, in order.
pub fn signature(loops: &Loops) -> Vec<u32> {
    fn add(nest: &Nest, found: &mut Vec<u32>) {
        for step in &nest.steps {
            found.extend(hash_of(Access::from(&step.op)));
            step.op.nest().into_iter().for_each(|inner| add(inner, found));
        }
        if let Sink::Positions(seek) = &nest.sink {
            found.extend(hash_of(Access::Seek(seek)));
        }
    }
    let mut found = Vec::new();
    add(&loops.nest, &mut found);
    found
}

/// The plan for a request that reads tables only as the loops with this [`signature`] do.
pub fn price(request: Request, signature: &[u32]) -> JoinPlan {
    join::plan_within(request, &|access| hash_of(access).is_none_or(|at| signature.contains(&at)))
}

/// A hash that is the same on every machine. A collision could only make a price too low.
fn hash_of(access: Access) -> Option<u32> {
    let operand = |operand: &Operand| {
        if let Operand::Var(var) = operand { 2 + var.index() } else { 1 }
    };
    let part = |part: &KeyPart| part.given().map_or(0, operand);
    let place =
        |table: &TableRef| [table.relation.index(), usize::from(table.delta), table.set_column];
    let (place, key): ([usize; 3], Vec<usize>) = match access {
        Access::Step(Op::Probe { table, key, .. }) => {
            (place(table), key.iter().map(operand).collect())
        }
        Access::Step(Op::Scan { table, key, near, .. }) => {
            (place(table), key.iter().map(part).chain(near.map(|_| 1)).collect())
        }
        Access::Seek(Seek { index, key, .. }) => {
            let column = index.order.column.unwrap_or(key.len());
            ([index.relation.index(), 2, column], key.iter().map(part).collect())
        }
        Access::Step(Op::Each { var, .. }) => return Some(var.index() as u32),
        Access::Step(_) => return None,
    };
    let parts = place.into_iter().chain(key);
    Some(parts.fold(1, |hash, part| (hash.rotate_left(5) ^ part as u32).wrapping_mul(0x9E37_79B9)))
}
