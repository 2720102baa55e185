//! Frees relations once no stratum will read them again, and the domains that only they were in.

use fixplan_compiler::ir::RelId;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::exec::Domain;

use crate::{Data, Error, Evaluator, StratumRun};

impl Evaluator<'_> {
    /// As [`run`](Self::run), bottom-up, but only the `roots` are left afterwards.
    pub fn run_for(
        &mut self,
        rewritten: &Rewritten,
        roots: &[RelId],
    ) -> Result<Vec<StratumRun>, Error> {
        let last_reads = rewritten.last_reads();
        // A fault is looked at after its stratum has run.
        let faults = rewritten.faults.iter().map(|fault| &fault.relation);
        let mut is_kept = vec![false; self.data.relations.len()];
        roots.iter().chain(faults).for_each(|&relation| is_kept[relation] = true);
        let mut columns: Vec<usize> = vec![0; self.data.domains.len()];
        for &relation in last_reads.iter().flatten().chain(roots) {
            self.data.columns.of(relation).iter().for_each(|&domain| columns[domain] += 1);
        }
        let mut strata = Vec::new();
        self.run_each(rewritten, |evaluator, place, stratum| {
            strata.push(evaluator.run_stratum(stratum)?);
            for &relation in &last_reads[place] {
                match is_kept[relation] {
                    true => evaluator.data.relations[relation].drop_indexes(),
                    false => release(evaluator.data, relation, &mut columns),
                }
            }
            Ok(())
        })?;
        Ok(strata)
    }
}

/// `columns` has the number of live columns in each domain.
fn release(data: &mut Data, relation: RelId, columns: &mut [usize]) {
    data.clear(relation);
    for &domain in data.columns.of(relation) {
        columns[domain] -= 1;
        if columns[domain] == 0 {
            data.domains[domain] = Domain::default();
        }
    }
}
