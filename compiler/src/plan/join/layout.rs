//! Chooses which column of each derived relation is its row.

use std::collections::BTreeSet;
use std::time::Duration;

use super::typical::{TypicalRound, largest_input};
use crate::check::Stratum;
use crate::cost::Statistics;
use crate::ir::{Program, RelId};
use crate::plan::{DeltaRule, Domains};

/// With fewer input tuples or expected firings than these, the choice cannot repay the planning.
const FEWEST_TUPLES: f64 = 500.0;
const FEWEST_FIRINGS: f64 = 200_000.0;
/// A recursion can choose in mid-run, once it has proved long. So at its start it compares only a
/// few plans, and one more for every so many tuples of its largest input.
const FREE_PLANS: f64 = 16.0;
const TUPLES_PER_PLAN: f64 = 1000.0;
/// About how long one of those plans takes.
const TIME_OF_PLAN: Duration = Duration::from_micros(100);
/// Wider relations have few values for a key whichever column is the row.
const WIDEST: usize = 4;
/// Results are written by their last column, so another must be better by this factor.
const RELUCTANCE: f64 = 0.8;
/// The same for a change in mid-run, when the tuples so far have to be moved.
const RELUCTANCE_IN_A_RUN: f64 = 0.6;

/// The set column for each relation of a stratum that is about to start.
pub fn choose_set_columns(
    program: &Program,
    stratum: &Stratum,
    statistics: &Statistics,
    domains: &Domains,
) -> Vec<usize> {
    let mut chosen: Vec<usize> = stratum
        .relations
        .iter()
        .map(|&relation| program.relations[relation].arity().max(1) - 1)
        .collect();
    let tuples = largest_input(program, stratum, statistics);
    let is_affordable =
        || plans_to_compare(program, stratum) <= FREE_PLANS + tuples / TUPLES_PER_PLAN;
    if chosen.iter().any(|last| (1..WIDEST).contains(last))
        && tuples >= FEWEST_TUPLES
        && (!stratum.recursive || is_affordable())
    {
        let (mut typical, firings) = TypicalRound::forecast(program, stratum, statistics, domains);
        if firings >= FEWEST_FIRINGS {
            improve(
                &mut typical,
                &DeltaRule::of_stratum(program, stratum),
                &mut chosen,
                RELUCTANCE,
            );
        }
    }
    chosen
}

/// About how long it takes to compare the set columns of a stratum.
pub fn time_to_compare(program: &Program, stratum: &Stratum) -> Duration {
    TIME_OF_PLAN.mul_f64(plans_to_compare(program, stratum))
}

/// Each delta rule is planned for each column of the stratum's relations that it mentions.
fn plans_to_compare(program: &Program, stratum: &Stratum) -> f64 {
    let plans = |delta_rule: &DeltaRule| -> usize {
        let mentioned = program.rules[delta_rule.rule].atoms().map(|atom| atom.relation);
        let own: BTreeSet<RelId> = mentioned.filter(|&it| stratum.has(it)).collect();
        let arities = own.into_iter().map(|it| program.relations[it].arity());
        arities.filter(|arity| (2..=WIDEST).contains(arity)).sum()
    };
    DeltaRule::of_stratum(program, stratum).iter().map(plans).sum::<usize>() as f64
}

/// The set columns for the rest of a recursion, from a measured round.
pub fn better_set_columns(program: &Program, mut round: TypicalRound) -> Vec<usize> {
    let mut chosen: Vec<usize> = round
        .stratum
        .relations
        .iter()
        .map(|&relation| round.statistics[relation].layouts[0].set_column)
        .collect();
    let mut delta_rules = DeltaRule::of_stratum(program, round.stratum);
    delta_rules.retain(|delta_rule| delta_rule.delta.is_some());
    improve(&mut round, &delta_rules, &mut chosen, RELUCTANCE_IN_A_RUN);
    chosen
}

/// One relation at a time, takes the column that makes the rules that mention it cheapest.
fn improve(
    round: &mut TypicalRound,
    delta_rules: &[DeltaRule],
    chosen: &mut [usize],
    reluctance: f64,
) {
    for (place, &relation) in round.stratum.relations.iter().enumerate() {
        let (arity, present) = (round.statistics[relation].columns.len(), chosen[place]);
        if !(2..=WIDEST).contains(&arity) {
            continue;
        }
        let involved: Vec<DeltaRule> = delta_rules
            .iter()
            .copied()
            .filter(|&delta_rule| round.involves(delta_rule, relation))
            .collect();
        let mut least = f64::INFINITY;
        for column in
            std::iter::once(present).chain((0..arity).rev().filter(|&column| column != present))
        {
            let mut cost = round.lay_out(place, column);
            let is_cheaper = involved.iter().all(|&delta_rule| {
                cost += round.typical_total(delta_rule).estimate();
                cost < least
            });
            if is_cheaper && cost < least {
                (least, chosen[place]) =
                    (if column == present { cost * reluctance } else { cost }, column);
            }
        }
        round.lay_out(place, chosen[place]);
    }
}
