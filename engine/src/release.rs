//! Frees relations once no stratum will read them again, and the domains that only they were in.

use fixplan_compiler::ir::RelId;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::exec::Domain;

use crate::{Error, Evaluator, StratumRun};

impl Evaluator<'_> {
    /// As [`run`](Self::run), bottom-up, but only the `roots` are left afterwards.
    pub fn run_for(
        &mut self,
        rewritten: &Rewritten,
        roots: &[RelId],
    ) -> Result<Vec<StratumRun>, Error> {
        let last_reads = rewritten.last_reads();
        let mut is_root = vec![false; self.data.relations.len()];
        roots.iter().for_each(|&root| is_root[root] = true);
        let mut columns: Vec<usize> = vec![0; self.data.domains.len()];
        for &relation in last_reads.iter().flatten().chain(roots) {
            self.data.columns.of(relation).iter().for_each(|&domain| columns[domain] += 1);
        }
        let mut strata = Vec::new();
        for (stratum, read) in rewritten.strata.iter().zip(last_reads) {
            strata.push(self.run_stratum(stratum)?);
            self.check_faults(&rewritten.faults, stratum)?;
            for relation in read {
                if is_root[relation] {
                    self.data.relations[relation].drop_indexes();
                    continue;
                }
                self.data.clear(relation);
                for &domain in self.data.columns.of(relation) {
                    columns[domain] -= 1;
                    if columns[domain] == 0 {
                        self.data.domains[domain] = Domain::default();
                    }
                }
            }
        }
        Ok(strata)
    }
}
