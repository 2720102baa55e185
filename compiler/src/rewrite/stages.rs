//! Splits off the rules that no decision on demand touches, so that they can run before it is made.
//!
//! Whether demand pays depends on how much is asked for, and forecasts of that can be wrong by orders
//! of magnitude. Once those rules have run, it is measured.

use super::{Prepared, Rewritten, strata_with_rules};
use crate::effort;
use crate::ir::{Program, RelId, Rule};
use crate::plan::Policy;
use crate::prices::thresholds::STAGED_FIRINGS;

/// A program in two stages.
pub struct Split {
    /// What runs first. Its roots are all that is read afterwards.
    pub first: Prepared,
    rest: Prepared,
}

impl Split {
    /// Nothing, unless much hangs on the demand in `rewritten` and some rules can run before it.
    pub fn of(prepared: &Prepared, rewritten: &Rewritten, policy: &Policy) -> Option<Self> {
        let (program, contested) = (&prepared.program, &rewritten.decision.contested);
        let least = if policy.assumes_large { 0.0 } else { STAGED_FIRINGS };
        if !prepared.is_run_once
            || effort::has_many_rules(program)
            || contested.values().all(|&firings| firings < least)
        {
            return None;
        }
        let mut waits = vec![false; program.relations.len()];
        // Run first, these would have to come out whole.
        for &(relation, _) in &rewritten.decision.laws {
            waits.get_mut(relation.index()).into_iter().for_each(|it| *it = true);
        }
        for stratum in strata_with_rules(program) {
            let mut atoms = stratum.rules.iter().flat_map(|&rule| program.rules[rule].atoms());
            let is_touched =
                atoms.any(|it| waits[it.relation] || contested.contains_key(&it.relation));
            stratum.relations.iter().for_each(|&relation| waits[relation] = is_touched);
        }
        let (later, sooner): (Vec<Rule>, Vec<Rule>) =
            program.rules.iter().cloned().partition(|rule| waits[rule.head.relation]);
        let read = later.iter().flat_map(Rule::atoms).map(|atom| atom.relation);
        let mut roots: Vec<RelId> = read.chain(prepared.roots.iter().copied()).collect();
        roots.sort_unstable();
        roots.dedup();
        let with = |rules: Vec<Rule>| Program { rules, ..program.clone() };
        (!sooner.is_empty()).then(|| Self {
            first: Prepared { program: with(sooner), roots, ..prepared.clone() },
            rest: Prepared { program: with(later), ..prepared.clone() },
        })
    }

    /// What is left once the first stage has run as `first`.
    pub fn rest(mut self, first: &Rewritten) -> Prepared {
        self.rest.program.relations.clone_from(&first.program.relations);
        self.rest
    }
}

impl Rewritten {
    /// These rules after those of an earlier stage.
    pub fn after(mut self, mut earlier: Rewritten) -> Self {
        let shift = earlier.program.rules.len();
        self.strata.iter_mut().flat_map(|it| &mut it.rules).for_each(|rule| *rule += shift);
        self.program.rules.splice(0..0, earlier.program.rules);
        self.strata.splice(0..0, earlier.strata);
        self.faults.append(&mut earlier.faults);
        self.decision.patterns.append(&mut earlier.decision.patterns);
        self.decision.laws.append(&mut earlier.decision.laws);
        self.decision.converted.append(&mut earlier.decision.converted);
        self
    }
}
