//! Recursions, run on facts that are cut into ranges of values.
//!
//! Statistics of columns treat edges as independent, which fits random data. Real data has regions,
//! such as the functions of a program, and forecasts of its recursions are wrong by orders of
//! magnitude. It also tends to number a region's values together. Without the tuples that cross
//! from one range of values to another it falls into small problems of the same kind, and the growth
//! from short ranges to long ones says what the missing tuples will add.

use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::DomainId;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::store::Relation;

use super::{Runner, Work, filtered};
use crate::Data;

/// The numbers of ranges in the two runs.
const RANGES: [u32; 2] = [16, 4];
/// Larger inputs keep only the start of each range, which makes the ranges shorter.
const MOST_TUPLES: f64 = 150_000.0;
/// Ranges that keep less of their values' tuples are no problems of the same kind.
const LEAST_KEPT: f64 = 0.5;
/// Fewer firings show no trend.
const FEWEST_FIRINGS: f64 = 500.0;

/// Facts without their crossing tuples.
struct Cut {
    relations: Vec<Relation>,
    /// The share of the tuples that could cross and do not.
    kept: f64,
}

pub(super) fn predict(
    rewritten: &Rewritten,
    data: &mut Data,
    runner: &Runner,
) -> Vec<Option<Work>> {
    let size = |&domain: &DomainId| data.domains[domain].dictionary.len();
    let Some(domain) = DomainId::all(data.domains.len()).max_by_key(size) else {
        return Vec::new();
    };
    if !rewritten.strata.iter().any(|stratum| stratum.recursive) {
        return Vec::new();
    }
    let tuples = data.relations.iter().map(Relation::len).sum::<u64>() as f64;
    let share = (MOST_TUPLES / tuples).min(1.0);
    let [short, long] = RANGES.map(|ranges| cut(data, domain, ranges, share));
    if long.kept < LEAST_KEPT {
        return Vec::new();
    }
    // Each tuple that comes back is taken to multiply the work alike.
    let steps = ((1.0 - long.kept) / (long.kept - short.kept).max(1e-9)).clamp(1.0, 2.5);
    let [Some(before), Some(after)] = [short, long].map(|Cut { relations, .. }| {
        runner.run(&rewritten.program, &rewritten.strata, relations, data)
    }) else {
        return Vec::new();
    };
    let factor = |before: f64, after: f64| (after / before.max(1.0)).max(1.0).powf(steps) / share;
    let extend = |(before, after): (&Option<Work>, &Option<Work>)| -> Option<Work> {
        let (before, after): (&Work, &Work) = (before.as_ref()?, after.as_ref()?);
        (before.total() >= FEWEST_FIRINGS).then(|| {
            after.scaled(factor(before.total(), after.total()), factor(before.rows, after.rows))
        })
    };
    before.iter().zip(&after).map(extend).collect()
}

/// Cuts a domain into ranges, of which the first `share` is used.
fn cut(data: &Data, domain: DomainId, ranges: u32, share: f64) -> Cut {
    let length = (data.domains[domain].dictionary.len() as u32).div_ceil(ranges).max(1);
    let used = (f64::from(length) * share).ceil() as u32;
    let (mut inside, mut touching): (f64, f64) = (0.0, 0.0);
    let part = |(relation, stored): (RelId, &Relation)| {
        let domains = data.columns.of(relation);
        let columns: Vec<usize> =
            (0..domains.len()).filter(|&column| domains[column] == domain).collect();
        filtered(stored, |tuple| {
            let Some(&first) = columns.first() else { return true };
            let start = tuple[first] / length * length;
            let is_within = |&column: &usize| (start..start + used).contains(&tuple[column]);
            let merge = columns.iter().all(is_within);
            if columns.len() > 1 && is_within(&first) {
                (inside, touching) = (inside + f64::from(merge), touching + 1.0);
            }
            merge
        })
    };
    let relations: Vec<Relation> = RelId::enumerate(&data.relations).map(part).collect();
    Cut { relations, kept: inside / touching.max(1.0) }
}
