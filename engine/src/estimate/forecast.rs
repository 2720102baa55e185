//! What a stratum takes, from statistics alone.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{Cardinality, Cost, Statistics};
use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::plan::{Domains, StrategyKind};

use super::{Basis, Estimate, Interval};
use crate::Work;
use crate::strategies::preview;

/// The factor by which such a figure may well be off, and that of a recursion.
const DOUBT: [f64; 2] = [10.0, 30.0];
/// Seconds for a firing where no plan has a price.
const FIRING: f64 = 20e-9;
/// A likely relation takes at most so many firings for each row, once its size has been cut.
const FIRINGS_PER_ROW: f64 = 30.0;

/// What a stratum's plan is previewed with.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub(super) domains: &'a Domains,
    pub(super) forced: Option<StrategyKind>,
    pub(super) is_rough: bool,
}

impl<'a> Setting<'a> {
    pub(super) fn new(domains: &'a Domains, forced: Option<StrategyKind>) -> Self {
        Self { domains, forced, is_rough: false }
    }
}

/// Also gives `known` the stratum's relations. Errors multiply from one stratum to the next, so those
/// are not believed to have more than `most` rows, though the range still reaches further.
pub(super) fn forecast(
    program: &Program,
    stratum: &Stratum,
    known: &mut Statistics,
    Setting { domains, forced, is_rough }: Setting<'_>,
    most: f64,
) -> Estimate {
    let (plan, starts_as) = preview(program, stratum, known, domains, forced, is_rough);
    let before = size(known, stratum);
    let firings = known.forecast(program, stratum);
    let rows = (size(known, stratum) - before).max(0.0);
    let work = |(&rule, firings): (&usize, &Cost)| {
        let rule = &program.rules[rule];
        let firings = if rule.is_implied(program) { 0.0 } else { firings.estimate() };
        Work {
            firings,
            turns: firings + Cardinality::inside(rule, &[], known).estimate(),
            seconds: 0.0,
        }
    };
    let mut rules: Vec<Work> = stratum.rules.iter().zip(&firings).map(work).collect();
    let turns = rules.iter().map(|work| work.turns).sum::<f64>().max(1.0);
    let offer = plan.choice.offer();
    let price = offer.map_or(plan.choice.joins.as_ref(), |offer| offer.time.as_ref());
    let believed = if rows > most { (FIRINGS_PER_ROW * most / turns).min(1.0) } else { 1.0 };
    let seconds = believed * price.map_or(turns * FIRING, |time| time.estimate() / 1e9);
    for work in &mut rules {
        let seconds = seconds * work.turns / turns;
        *work = Work { firings: work.firings * believed, turns: work.turns * believed, seconds };
    }
    stratum.relations.iter().for_each(|&it| resize(known, it, known[it].size.min(most)));
    let doubt = DOUBT[usize::from(stratum.recursive)];
    let mut rows_around = Interval::around(rows.min(most), doubt);
    rows_around.high = rows_around.high.max(rows.min(most * doubt * doubt));
    Estimate {
        basis: Basis::Statistics,
        steps: offer.and_then(|it| it.steps.as_ref()).map_or(0.0, |(steps, _)| steps.estimate()),
        rows: rows_around,
        seconds: Interval::around(seconds, doubt),
        rules,
        starts_as,
        plan,
    }
}

/// The tuples of a stratum's relations.
pub(super) fn size(known: &Statistics, stratum: &Stratum) -> f64 {
    stratum.relations.iter().map(|&relation| known[relation].size).sum()
}

/// Takes a relation to have so many tuples, and columns like those that it has.
pub(super) fn resize(known: &mut Statistics, relation: RelId, size: f64) {
    let of = &mut known.relations[relation];
    if of.size == size {
        return;
    }
    let growth = (size / of.size.max(1.0)).max(1.0);
    // A column that is nearly unique stays so.
    let grown = |distinct: f64, old: f64| distinct * growth.powf(distinct / old.max(1.0));
    let old = std::mem::replace(&mut of.size, size);
    for column in &mut of.columns {
        column.distinct = grown(column.distinct, old).min(size);
        column.domain = column.domain.max(column.distinct);
    }
    of.layouts.clear();
}
