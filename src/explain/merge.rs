//! What an explanation says of a stratum that does not simply keep every tuple.

use fixplan_compiler::plan::{
    self,
    merge::{Summary, UNION_FIND},
};

use super::{Candidate, StratumReport};
use crate::Strategy;

impl StratumReport {
    /// Whether its counts include the steps of a kernel.
    pub(super) fn counts_steps(&self) -> bool {
        self.kernel.is_some_and(|kernel| kernel != UNION_FIND)
    }

    /// Puts in the kernels of such a stratum, in place of those of Boolean matrices.
    pub(super) fn with_keeps(mut self, summary: Option<&Summary>) -> Self {
        let Some(Summary { keeps, offers, .. }) = summary else { return self };
        let candidate =
            |&(strategy, offer): &(plan::Strategy, Result<Option<&'static str>, &str>)| Candidate {
                strategy: Strategy::of(strategy).to_string(),
                kernel: offer.ok().flatten(),
                seconds: None,
                declined: offer.err().map(str::to_owned),
            };
        self.candidates = offers.iter().map(candidate).collect();
        self.keeps.clone_from(keeps);
        let chosen = self.candidates.iter().find(|it| it.strategy == self.strategy);
        self.kernel = chosen.and_then(|chosen| chosen.kernel);
        if self.counts_steps() && self.recursive {
            // A cycle may be gone round any number of times.
            (self.unit, self.bound) = ("firings and kernel steps".to_owned(), None);
        }
        self
    }
}
