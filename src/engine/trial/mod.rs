//! Predicts the work of joins from short runs on part of the facts, where statistics mislead.

mod ranges;
mod sample;

use std::sync::Arc;
use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::Program;
use fixplan_compiler::plan::Strategy;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::store::Relation;

use super::stratum::Engine;
use super::{Data, Purpose, statistics, workers};
use crate::budgets::Budgets;
use crate::{Error, Options};

/// For all runs together.
const BUDGET: Duration = Duration::from_secs(2);
/// With fewer tuples, a part of them says too little.
const FEWEST_TUPLES: u64 = 2_000;

/// What the runs say of each stratum, if anything.
#[derive(Default)]
pub(crate) struct Trial {
    pub(crate) strata: Vec<Option<Work>>,
}

/// The work of a stratum that runs as joins.
#[derive(Clone)]
pub(crate) struct Work {
    /// By the rule's place in the stratum.
    pub(crate) firings: Vec<f64>,
    pub(crate) rows: f64,
}

/// Runs rules within the budget.
struct Runner {
    started: Instant,
    forced: Option<Strategy>,
}

impl Trial {
    /// Leaves the tuples and values of `data` as it found them.
    pub(crate) fn of(rewritten: &Rewritten, data: &mut Data, options: &Options) -> Self {
        let tuples: u64 = data.relations.iter().map(Relation::len).sum();
        if options.strategy == crate::Strategy::TopDown || tuples < FEWEST_TUPLES {
            return Self::default();
        }
        let runner = Runner { started: Instant::now(), forced: options.strategy.forced() };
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
    pub(crate) fn total(&self) -> f64 {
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
        let inputs = statistics::of_all(data, false);
        let mut engine = Engine::new(
            program,
            std::mem::take(data),
            inputs,
            workers(),
            self.forced,
            Purpose::Analysis,
            Arc::default(),
        );
        let control = Arc::clone(&engine.control);
        let budgets = Budgets {
            memory: Some(super::available_memory() as u64),
            time: Some(BUDGET.saturating_sub(self.started.elapsed())),
        };
        let work = |stratum: &Stratum| -> Result<Option<Work>, Error> {
            control.check()?;
            let run = engine.run(stratum)?;
            let firings = stratum.rules.iter().map(|&rule| run.firings_of(rule) as f64);
            Ok((run.plan.choice.strategy == Strategy::Join)
                .then(|| Work { firings: firings.collect(), rows: run.derived as f64 }))
        };
        let all = control.call(budgets, || strata.iter().map(work).collect());
        *data = Data { relations: whole, ..engine.data };
        data.roll_back(&mark);
        all.ok()
    }

    fn has_time(&self) -> bool {
        self.started.elapsed() < BUDGET
    }
}

/// The tuples that `merge` accepts.
fn filtered(stored: &Relation, mut merge: impl FnMut(&[u32]) -> bool) -> Relation {
    let mut columns = vec![Vec::new(); stored.columns()];
    stored.for_each(|tuple| {
        if merge(tuple) {
            (columns.iter_mut().zip(tuple)).for_each(|(column, &id)| column.push(id));
        }
    });
    Relation::from_columns(&columns, stored.set_column())
}
