//! When a program is so large that choosing well could take longer than running it.

use crate::check::Stratum;
use crate::cost::Statistics;
use crate::ir::Program;

/// Every choice for fewer rules than this takes a few milliseconds in all.
const MANY_RULES: usize = 200;
/// Forecasts of deep programs run far too high, so effort is also held to the size of the input:
/// demand is priced once for every so many tuples that there are for each rule.
const TUPLES_PER_PRICING: f64 = 10.0;
/// And one rule is tried in parts for every so many tuples.
const TUPLES_PER_DECOMPOSITION: f64 = 500.0;
/// How many firings run in the time that it takes to price demand for one rule, times the share of
/// a run that may go into that.
const FIRINGS_PER_PRICING: f64 = 50_000.0;
/// How often demand is priced for a large program, whatever its forecast.
const MOST_PRICINGS: f64 = 64.0;
/// What pricing the matrix kernels takes for each rule, in nanoseconds.
const TIME_OF_OFFERS: f64 = 30_000.0;

/// Whether a stratum is so large that going over all its rules again must be worth the while.
pub fn is_large(stratum: &Stratum) -> bool {
    stratum.rules.len() >= MANY_RULES / 4
}

/// For how many expected nanoseconds the joins of a recursion run before kernels are priced.
pub fn head_start(stratum: &Stratum) -> f64 {
    let rules = if stratum.recursive && is_large(stratum) { stratum.rules.len() } else { 0 };
    TIME_OF_OFFERS * rules as f64
}

/// Whether it has so many rules that the cheap ones should get the first plan that works.
pub fn has_many_rules(program: &Program) -> bool {
    program.rules.len() >= MANY_RULES
}

/// Whether it has many rules and hardly any facts. Rewrites that need a forecast are then skipped.
pub(crate) fn is_mostly_rules(program: &Program, inputs: &Statistics) -> bool {
    has_many_rules(program) && tuples(inputs) < TUPLES_PER_PRICING * program.rules.len() as f64
}

/// How many forms of demand may be priced for rules that are forecast to fire this often.
pub(crate) fn pricings_of_demand(program: &Program, inputs: &Statistics, firings: f64) -> usize {
    if !has_many_rules(program) {
        return usize::MAX;
    }
    let rules = (firings / FIRINGS_PER_PRICING).min(tuples(inputs) / TUPLES_PER_PRICING);
    (rules / program.rules.len() as f64).min(MOST_PRICINGS) as usize
}

/// How many of the heaviest rules may be tried in parts.
pub(crate) fn decompositions(program: &Program, inputs: &Statistics) -> usize {
    match has_many_rules(program) {
        true => (tuples(inputs) / TUPLES_PER_DECOMPOSITION) as usize,
        false => usize::MAX,
    }
}

fn tuples(inputs: &Statistics) -> f64 {
    inputs.relations.iter().map(|of| of.size).sum()
}
