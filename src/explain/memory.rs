//! The memory that a run took.

use fixplan_compiler::ir::RelId;
use fixplan_runtime::store::Relation;

use super::{Explanation, Memory};
use crate::engine::Evaluation;

impl Explanation {
    pub(super) fn with_memory(mut self, evaluation: &Evaluation) -> Self {
        let stored: &[Relation] = &evaluation.data.relations;
        let bytes: Vec<u64> =
            stored.iter().map(|stored: &Relation| stored.bytes() as u64).collect();
        for (report, stratum) in self.strata.iter_mut().zip(&evaluation.rewritten.strata) {
            report.bytes = Some(stratum.relations.iter().map(|&of: &RelId| bytes[of]).sum());
        }
        self.memory = Some(Memory {
            relations: bytes.iter().sum(),
            peak: fixplan_runtime::budget::peak_resident(),
        });
        self
    }
}
