//! The memory that a run took.

use super::{Explanation, Memory};
use crate::run::Evaluation;

impl Explanation {
    pub(super) fn with_memory(mut self, evaluation: &Evaluation) -> Self {
        let stored = &evaluation.data.relations;
        let bytes: Vec<u64> = stored.iter().map(|stored| stored.bytes() as u64).collect();
        for (report, stratum) in self.strata.iter_mut().zip(&evaluation.rewritten.strata) {
            report.bytes = Some(stratum.relations.iter().map(|&of| bytes[of]).sum());
        }
        self.memory = Some(Memory {
            relations: bytes.iter().sum(),
            peak: fixplan_values::budget::peak_resident(),
        });
        self
    }
}
