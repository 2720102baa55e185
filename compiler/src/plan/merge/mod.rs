//! Strata with a relation that does not simply keep every tuple.
//!
//! Rounds of joins run them all. A best-first search takes the recursions through `min` and `max`
//! that it can, and sums are always worked out from a list of their terms.

mod describe;
mod parts;
mod paths;
mod sums;

pub use self::describe::{UNION_FIND, keeps};
pub use self::parts::{Parts, Read};
pub use self::paths::{Drift, Paths, Step};
pub use self::sums::{Summand, Sums};
use super::DeltaRule;
use crate::check::Stratum;
use crate::ir::Program;

/// What can be done with such a stratum.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The delta rules that rounds of joins run: all but those of sums and of implied rules.
    pub delta_rules: Vec<DeltaRule>,
    /// The stratum as a search, or why it is none.
    pub paths: Result<Paths, &'static str>,
    /// Its sums, if it has any.
    pub sums: Option<Sums>,
    /// For rounds that improve weights.
    pub drift: Drift,
}

impl Plan {
    /// Nothing if all the stratum's relations are plain sets.
    pub fn of(program: &Program, stratum: &Stratum) -> Option<Self> {
        if program.are_plain(&stratum.relations) {
            return None;
        }
        let mut delta_rules = DeltaRule::of_stratum(program, stratum);
        delta_rules.retain(|delta_rule| {
            let rule = &program.rules[delta_rule.rule];
            !rule.is_implied(program) && !program.relations[rule.head.relation].merge.is_sum()
        });
        let paths = Paths::of(program, stratum).and_then(|paths| {
            let has_edges = paths.steps.iter().all(|step| paths.edges(step).is_some());
            has_edges.then_some(paths).ok_or("a rule's edges cannot be listed beforehand")
        });
        let recursive = (delta_rules.iter().filter(|delta_rule| delta_rule.delta.is_some()))
            .map(|delta_rule| &program.rules[delta_rule.rule]);
        let drift = Drift::of(recursive, program, stratum);
        Some(Self { delta_rules, paths, sums: Sums::of(program, stratum), drift })
    }
}
