//! Semi-naive evaluation of one stratum by compiled loops.

use std::time::Instant;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Cost;
use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::loops::Loops;
use fixplan_compiler::plan::Variant;
use fixplan_compiler::plan::join::choose_row_columns;
use fixplan_runtime::store::{Relation, Table};

use super::plans::{Code, Plans};
use super::rounds::{self, Job, Lane};
use super::stratum::Engine;
use crate::Error;

/// What Cranelift takes for one rule, in nanoseconds.
const COMPILE_TIME: f64 = 400_000.0;

/// The loops that ran, and for each the number of its runs and of its firings.
type Record = (Vec<(Variant, Loops)>, Vec<(u64, u64)>);

pub(super) struct Joins<'a> {
    stratum: &'a Stratum,
    variants: Vec<Plans>,
    /// The new tuples of each of the stratum's relations. Empty until layouts are chosen.
    deltas: Vec<Relation>,
    /// What runs next.
    jobs: Vec<Job>,
    /// The last round's measured time over its expected time.
    surprise: f64,
    pub(super) rounds: u64,
}

impl<'a> Joins<'a> {
    pub(super) fn new(program: &Program, stratum: &'a Stratum) -> Self {
        let variants: Vec<Plans> = Variant::of_stratum(program, stratum)
            .into_iter()
            .map(|variant: Variant| Plans::new(program, stratum, variant))
            .collect();
        Self { stratum, variants, deltas: Vec::new(), jobs: Vec::new(), surprise: 1.0, rounds: 0 }
    }

    /// The time of the rules that are not recursive.
    pub(super) fn time_of_once(&mut self, engine: &mut Engine) -> Cost {
        Cost::constant(
            self.plan(engine, |plans: &Plans| plans.delta.is_none())
                + COMPILE_TIME * self.jobs.len() as f64,
        )
    }

    /// Runs the `wanted` rules that are not recursive. Afterwards every tuple counts as new.
    pub(super) fn run_once(
        &mut self,
        engine: &mut Engine,
        wanted: impl Fn(usize) -> bool,
    ) -> Result<(), Error> {
        self.plan(engine, |plans: &Plans| plans.delta.is_none() && wanted(plans.variant.rule));
        self.run(engine)?;
        for (&relation, delta) in self.stratum.relations.iter().zip(&mut self.deltas) {
            let total: &mut Relation = &mut engine.data.relations[relation];
            if total.is_empty() {
                std::mem::swap(total, delta);
            } else {
                total.extend(delta);
            }
            *delta = Relation::new(total.columns(), total.row_column());
            if self.stratum.recursive {
                delta.extend(total);
            }
        }
        Ok(())
    }

    /// Plans the next round and returns its expected time, or nothing at the fixed point.
    pub(super) fn plan_round(&mut self, engine: &mut Engine) -> Option<f64> {
        let time: f64 = self.plan(engine, |plans: &Plans| plans.delta.is_some());
        (!self.jobs.is_empty()).then_some(time)
    }

    /// Runs the round that was planned.
    pub(super) fn run_round(&mut self, engine: &mut Engine) -> Result<(), Error> {
        self.rounds += 1;
        self.run(engine)?;
        for (&relation, delta) in self
            .stratum
            .relations
            .iter()
            .zip(&mut self.deltas)
            .filter(|(_, delta): &(&RelId, &mut Relation)| !delta.is_empty())
        {
            engine.data.relations[relation].extend(delta);
        }
        Ok(())
    }

    fn plan(&mut self, engine: &mut Engine, wanted: impl Fn(&Plans) -> bool) -> f64 {
        if self.deltas.is_empty() {
            self.choose_layouts(engine);
        }
        self.jobs.clear();
        for (variant, plans) in self
            .variants
            .iter_mut()
            .enumerate()
            .filter(|(_, plans): &(usize, &mut Plans)| wanted(plans))
        {
            self.jobs.extend(
                plans
                    .choose(engine, self.stratum, &self.deltas)
                    .map(|(program, time): (usize, f64)| Job { variant, program, time }),
            );
        }
        self.jobs.iter().map(|job: &Job| job.time).sum()
    }

    fn choose_layouts(&mut self, engine: &mut Engine) {
        let clock: Instant = Instant::now();
        self.stratum.rules.iter().for_each(|&rule: &usize| engine.measure(rule));
        let row_columns: Vec<usize> = choose_row_columns(
            engine.program,
            self.stratum,
            &engine.measured.statistics,
            &engine.data.columns,
        );
        engine.times.plan += clock.elapsed();
        for (&relation, row_column) in self.stratum.relations.iter().zip(row_columns) {
            engine.data.relations[relation].make_primary(row_column);
            self.deltas.push(Relation::new(engine.data.relations[relation].columns(), row_column));
        }
        let tables = || self.deltas.iter().map(|delta: &Relation| Table::new(delta.columns() - 1));
        engine.lanes.iter_mut().for_each(|lane: &mut Lane| lane.pending = tables().collect());
    }

    /// Runs the jobs, and makes what they found the deltas.
    fn run(&mut self, engine: &mut Engine) -> Result<(), Error> {
        for job in &self.jobs {
            for table in &self.variants[job.variant].start(job.program, engine)?.tables {
                let relation: &mut Relation = if table.delta {
                    &mut self.deltas[rounds::place_of(self.stratum, table.relation)]
                } else {
                    &mut engine.data.relations[table.relation]
                };
                relation.ensure(table.row_column, table.group.as_deref());
            }
        }
        // Estimates can be far too low, so the last round has a say in whether to use threads.
        let (clock, expected): (Instant, f64) =
            (Instant::now(), self.jobs.iter().map(|job: &Job| job.time).sum());
        rounds::run(
            engine,
            self.stratum,
            &mut self.variants,
            &self.deltas,
            &self.jobs,
            expected * self.surprise,
        )?;
        self.surprise = if self.rounds > 0 {
            (clock.elapsed().as_nanos() as f64 / expected.max(1.0)).max(0.25)
        } else {
            1.0
        };
        for (place, delta) in self.deltas.iter_mut().enumerate() {
            rounds::collect(&mut engine.lanes, place, delta);
        }
        Ok(())
    }

    pub(super) fn into_record(self) -> Record {
        let ran = |plans: Plans| {
            plans
                .programs
                .into_iter()
                .filter(|code: &Code| code.runs > 0)
                .map(move |code: Code| ((plans.variant, code.loops), (code.runs, code.firings)))
        };
        self.variants.into_iter().flat_map(ran).unzip()
    }
}
