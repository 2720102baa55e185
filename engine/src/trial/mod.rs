//! Predicts the work of joins from short runs on part of the facts, where statistics mislead.

mod ranges;
mod sample;

use std::sync::Arc;
use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::Program;
use fixplan_compiler::plan::{Policy, StrategyKind};
use fixplan_compiler::rewrite::Rewritten;
use fixplan_compiler::source::Sources;
use fixplan_runtime::store::Relation;

use super::{Data, Purpose, statistics};
use crate::Evaluator;
use crate::{Budgets, Cache, Context, Error};

/// For all runs together.
const BUDGET: Duration = Duration::from_secs(2);
/// With fewer tuples, a part of them says too little.
const FEWEST_TUPLES: u64 = 2_000;

/// What the runs say of each stratum, if anything.
#[derive(Default)]
pub struct Trial {
    /// In the order of evaluation.
    pub strata: Vec<Option<Work>>,
}

/// The work of a stratum that runs as joins.
#[derive(Clone)]
pub struct Work {
    /// By the rule's place in the stratum.
    pub firings: Vec<f64>,
    /// The tuples that it derives.
    pub rows: f64,
}

/// Runs rules within the budget.
struct Runner {
    started: Instant,
    policy: Policy,
    sources: Sources,
}

impl Trial {
    /// Leaves the tuples and values of `data` as it found them.
    pub fn of(rewritten: &Rewritten, data: &mut Data, policy: Policy, sources: &Sources) -> Self {
        let tuples: u64 = data.relations.iter().map(Relation::len).sum();
        if policy.is_tabled || tuples < FEWEST_TUPLES {
            return Self::default();
        }
        let runner = Runner {
            started: Instant::now(),
            policy: Policy { interpreted_steps: None, ..policy },
            sources: sources.clone(),
        };
        let sampled =
            |stratum: &Stratum| sample::predict(&rewritten.program, stratum, data, &runner);
        let mut strata: Vec<Option<Work>> = rewritten.strata.iter().map(sampled).collect();
        for (known, other) in strata.iter_mut().zip(ranges::predict(rewritten, data, &runner)) {
            *known = known.take().or(other);
        }
        Self { strata }
    }
}

impl Work {
    /// The firings of all its rules.
    pub fn total(&self) -> f64 {
        self.firings.iter().sum()
    }

    fn scaled(&self, firings: f64, rows: f64) -> Self {
        let scaled = self.firings.iter().map(|measured| measured * firings);
        Self { firings: scaled.collect(), rows: self.rows * rows }
    }
}

impl Runner {
    /// Runs strata on `relations` in place of those in `data`, unless that fails or takes too long.
    fn run(
        &self,
        program: &Program,
        strata: &[Stratum],
        relations: Vec<Relation>,
        data: &mut Data,
    ) -> Option<Vec<Option<Work>>> {
        let (whole, mark) = (std::mem::replace(&mut data.relations, relations), data.mark());
        let (control, mut cache) = (Arc::default(), Cache::new(statistics::of_all(data, false)));
        let context = Context {
            purpose: Purpose::Analysis,
            ..Context::new(self.policy, &control, &self.sources)
        };
        let mut evaluator = Evaluator::new(program, context, data, &mut cache);
        let budgets = Budgets {
            memory: Some(super::available_memory() as u64),
            time: Some(BUDGET.saturating_sub(self.started.elapsed())),
        };
        let work = |stratum: &Stratum| -> Result<Option<Work>, Error> {
            control.check()?;
            let run = evaluator.run_stratum(stratum)?;
            let firings = stratum.rules.iter().map(|&rule| run.firings_of(rule) as f64);
            Ok((run.plan.choice.kind() == StrategyKind::Join)
                .then(|| Work { firings: firings.collect(), rows: run.derived as f64 }))
        };
        let all: Result<_, Error> = control.call(budgets, || strata.iter().map(work).collect());
        data.relations = whole;
        data.roll_back(&mark);
        all.ok()
    }

    fn has_time(&self) -> bool {
        self.started.elapsed() < BUDGET
    }
}

/// The tuples that are `wanted`.
fn filtered(stored: &Relation, mut wanted: impl FnMut(&[u32]) -> bool) -> Relation {
    let mut columns = vec![Vec::new(); stored.columns()];
    stored.for_each(|tuple| {
        if wanted(tuple) {
            (columns.iter_mut().zip(tuple)).for_each(|(column, &id)| column.push(id));
        }
    });
    Relation::from_columns(&columns, stored.set_column())
}
