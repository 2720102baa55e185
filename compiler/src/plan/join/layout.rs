//! Chooses which column of each derived relation is its row.

use super::typical::{TypicalRound, largest_input};
use crate::check::Stratum;
use crate::cost::Statistics;
use crate::ir::{Atom, Program, RelId};
use crate::plan::{Domains, Variant};

/// With fewer input tuples or expected firings than these, the choice cannot repay the planning.
const FEWEST_TUPLES: f64 = 500.0;
const FEWEST_FIRINGS: f64 = 200_000.0;
/// Wider relations have few values for a key whichever column is the row.
const WIDEST: usize = 4;
/// Results are written by their last column, so another must be better by this factor.
const RELUCTANCE: f64 = 0.8;

/// The row column for each relation of a stratum. One relation at a time, it takes the column that
/// makes the plans of the rules that mention it cheapest.
pub fn choose_row_columns(
    program: &Program,
    stratum: &Stratum,
    statistics: &Statistics,
    domains: &Domains,
) -> Vec<usize> {
    let mut chosen: Vec<usize> = stratum
        .relations
        .iter()
        .map(|&relation: &RelId| program.relations[relation].arity().max(1) - 1)
        .collect();
    let has_choice = |last: &usize| -> bool { (1..WIDEST).contains(last) };
    if !chosen.iter().any(has_choice) || largest_input(program, stratum, statistics) < FEWEST_TUPLES
    {
        return chosen;
    }
    let mut typical: TypicalRound = TypicalRound::new(program, stratum, statistics, domains);
    if typical.firings < FEWEST_FIRINGS {
        return chosen;
    }
    let variants: Vec<Variant> = Variant::of_stratum(program, stratum);
    for (&relation, best) in stratum
        .relations
        .iter()
        .zip(&mut chosen)
        .filter(|(_, last): &(&RelId, &mut usize)| has_choice(last))
    {
        let mentions = |variant: &&Variant| -> bool {
            program.rules[variant.rule].atoms().any(|atom: &Atom| atom.relation == relation)
        };
        let mut least: f64 = f64::INFINITY;
        for column in (0..=*best).rev() {
            typical.set_row_column(relation, column);
            let cost: f64 = variants
                .iter()
                .filter(mentions)
                .map(|&variant: &Variant| {
                    TypicalRound::typical_total(variant, &typical.plan(variant)).estimate()
                })
                .sum();
            if cost < least * RELUCTANCE {
                (least, *best) = (cost, column);
            }
        }
        typical.set_row_column(relation, *best);
    }
    chosen
}
