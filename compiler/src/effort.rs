//! When a program is so large that choosing well could take longer than running it.

use crate::check::Stratum;
use crate::cost::Statistics;
use crate::ir::Program;

/// Every choice for fewer rules than this takes a few milliseconds in all.
const MANY_RULES: usize = 200;
/// With fewer tuples than this for each rule, no forecast is worth its time.
const TUPLES_PER_RULE: f64 = 10.0;
/// Forecasts of deep programs run far too high, so effort is also held to the size of the input:
/// demand is priced for one rule for every so many tuples, which take about as long to load.
const TUPLES_PER_PRICING: f64 = 200.0;
/// So many rules may be priced for any input.
const FREE_PRICINGS: f64 = 3000.0;
/// A large program needs this many rounds of pricing to settle, so fewer are not begun.
const FEWEST_PRICINGS: usize = 3;
/// And parts of rules are priced at one unit for every so many tuples.
const TUPLES_PER_DECOMPOSITION: f64 = 50.0;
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
    has_many_rules(program) && tuples(inputs) < TUPLES_PER_RULE * program.rules.len() as f64
}

/// How many forms of demand may be priced for rules that are forecast to fire this often.
pub(crate) fn pricings_of_demand(program: &Program, inputs: &Statistics, firings: f64) -> usize {
    if !has_many_rules(program) {
        return usize::MAX;
    }
    let affordable = (tuples(inputs) / TUPLES_PER_PRICING).max(FREE_PRICINGS);
    let rules = (firings / FIRINGS_PER_PRICING).min(affordable);
    let pricings = (rules / program.rules.len() as f64).min(MOST_PRICINGS) as usize;
    if pricings < FEWEST_PRICINGS { 0 } else { pricings }
}

/// How much may be spent on pricing the parts of rules, if that is limited. A pair of atoms costs the
/// square of its rule's length.
pub(crate) fn decompositions(program: &Program, inputs: &Statistics) -> Option<usize> {
    has_many_rules(program).then(|| (tuples(inputs) / TUPLES_PER_DECOMPOSITION) as usize)
}

fn tuples(inputs: &Statistics) -> f64 {
    inputs.relations.iter().map(|of| of.size).sum()
}
