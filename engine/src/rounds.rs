//! Runs the compiled rules of one round on one thread or on all, and merges what they found.

use std::mem::replace;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::execution;
use fixplan_compiler::ir::RelId;
#[cfg(feature = "jit")]
use fixplan_compiler::jit;
use fixplan_compiler::loops::TableRef;
#[cfg(feature = "jit")]
use fixplan_runtime::exec::Executor;
use fixplan_runtime::exec::{Part, Ran};
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::store::{Relation, Table};
use fixplan_runtime::walk::Walker;
use fixplan_values::budget;

use super::Control;
use super::code::Compiled;
use super::data::Data;
use super::plans::{Code, Plans};
use crate::Error;
use crate::Evaluator;
use crate::{Backend, Invocation};

/// A table sees for itself a doubling that so few more words would bring about.
const FEW_WORDS: usize = 1 << 10;
const WHOLE: Part = Part { number: 0, of: 1 };

/// One run of one delta rule's program, and its expected time.
pub(super) struct Job {
    pub(super) delta_rule: usize,
    pub(super) program: usize,
    pub(super) time: f64,
    /// It is stopped after so many turns.
    pub(super) limit: u64,
    /// What it has done, in all its parts.
    pub(super) ran: Ran,
}

impl Job {
    /// Whether it may have been stopped before its end.
    #[inline]
    pub(super) fn was_stopped(&self) -> bool {
        self.ran.turns > self.limit
    }
}

/// What one thread works with.
#[derive(Default)]
pub(super) struct Worker {
    #[cfg(feature = "jit")]
    executor: Executor,
    /// See [`Call::room`].
    room: Option<Box<dyn std::any::Any + Send + Sync>>,
    pub(super) walker: Walker,
    /// The new tuples that it found, for each relation of the stratum.
    pub(super) pending: Vec<Table>,
    /// Jobs, with what a part of each did, and its time if that was taken.
    done: Vec<(usize, Ran, Duration)>,
}

impl Worker {
    /// One for each thread that this one may use.
    pub(crate) fn for_each_thread() -> Vec<Self> {
        (0..fixplan_runtime::parallel::width()).map(|_| Self::default()).collect()
    }
}

/// All that a round reads.
struct Round<'a> {
    data: &'a Data,
    stratum: &'a Stratum,
    delta_rules: &'a [Plans],
    deltas: &'a [Relation],
    jobs: &'a [Job],
    backend: Option<&'a dyn Backend>,
    /// Its flag stops every loop.
    control: &'a Control,
    /// Whether the time of each job is taken.
    is_timed: bool,
}

/// Runs jobs that are compiled and whose tables exist.
pub(super) fn run(
    evaluator: &mut Evaluator,
    stratum: &Stratum,
    delta_rules: &mut [Plans],
    deltas: &[Relation],
    jobs: &mut [Job],
    time: f64,
    is_timed: bool,
) -> Result<(), Error> {
    let round = Round {
        data: evaluator.data,
        stratum,
        delta_rules,
        deltas,
        jobs,
        backend: evaluator.context.backend,
        control: evaluator.context.control,
        is_timed,
    };
    if !execution::is_worth_threads(time) || evaluator.cache.workers.len() == 1 {
        for (place, job) in jobs.iter().enumerate() {
            round.run(place, WHOLE, job.limit, &mut evaluator.cache.workers[0]);
        }
    } else {
        round.run_in_parallel(&mut evaluator.cache.workers, time);
    }
    for worker in &mut evaluator.cache.workers {
        for (job, Ran { firings, turns }, time) in worker.done.drain(..) {
            let Job { delta_rule, program, ran, .. } = &mut jobs[job];
            *ran = Ran { firings: ran.firings + firings, turns: ran.turns + turns };
            if is_timed {
                delta_rules[*delta_rule].programs[*program].tally.time += time;
            }
        }
    }
    evaluator.context.control.check()?;
    for job in jobs {
        let plans = &mut delta_rules[job.delta_rule];
        plans.account.add(job.ran.turns, job.time);
        let code = &mut plans.programs[job.program];
        code.tally.turns += job.ran.turns;
        // One that was stopped meets its assignments again.
        code.tally.firings += if job.was_stopped() { 0 } else { job.ran.firings };
        settle(evaluator.data, code)?;
    }
    evaluator.data.symbols.tidy();
    Ok(())
}

/// Runs one part of a job on this thread. What it finds is left among the first worker's new tuples.
pub(super) fn run_part(
    evaluator: &mut Evaluator,
    stratum: &Stratum,
    (delta_rules, deltas): (&[Plans], &[Relation]),
    job: &Job,
    part: Part,
) -> Result<Ran, Error> {
    let (data, control) = (&*evaluator.data, evaluator.context.control);
    let jobs = std::slice::from_ref(job);
    let round =
        Round { data, stratum, delta_rules, deltas, jobs, backend: None, control, is_timed: false };
    let ran = round.run(0, part, job.limit, &mut evaluator.cache.workers[0]);
    evaluator.cache.workers[0].done.clear();
    control.check()?;
    settle(evaluator.data, &delta_rules[job.delta_rule].programs[job.program])?;
    Ok(ran)
}

#[inline]
fn settle(data: &mut Data, code: &Code) -> Result<(), Error> {
    let mut domains = compiled(code).domains().iter();
    domains.try_for_each(|&it| data.domains[it].settle()).map_err(Error::too_many_values)
}

fn compiled(code: &Code) -> &Compiled {
    code.compiled.as_ref().expect("a job is compiled before it runs")
}

impl Round<'_> {
    fn code(&self, job: usize) -> &Code {
        &self.delta_rules[self.jobs[job].delta_rule].programs[self.jobs[job].program]
    }

    /// Threads take parts from one list, in which jobs that cannot be divided come first.
    fn run_in_parallel(&self, workers: &mut [Worker], time: f64) {
        let per_thread = execution::parts_per_thread(time);
        let mut parts = Vec::new();
        for job in 0..self.jobs.len() {
            let of = (self.code(job).parts_per_thread.min(per_thread) * workers.len()).max(1);
            parts.extend((0..of).map(|number| (job, Part { number, of })));
        }
        parts.sort_by_key(|(_, part)| part.of);
        let taken = AtomicUsize::new(0);
        let spent: Vec<AtomicU64> = self.jobs.iter().map(|_| AtomicU64::new(0)).collect();
        workers.par_iter_mut().with_max_len(1).for_each(|worker| {
            while let Some(&(job, part)) = parts.get(taken.fetch_add(1, Ordering::Relaxed))
                && !self.control.flag.load(Ordering::Relaxed)
            {
                let left = self.jobs[job].limit.checked_sub(spent[job].load(Ordering::Relaxed));
                if let Some(fuel) = left {
                    spent[job]
                        .fetch_add(self.run(job, part, fuel, worker).turns, Ordering::Relaxed);
                }
            }
        });
    }

    #[cfg_attr(not(feature = "jit"), allow(unused_variables, reason = "only native code has fuel"))]
    fn run(&self, job: usize, part: Part, fuel: u64, worker: &mut Worker) -> Ran {
        let (code, head) = (self.code(job), self.delta_rules[self.jobs[job].delta_rule].head);
        let (rule, before) = (
            self.delta_rules[self.jobs[job].delta_rule].delta_rule.rule,
            worker.pending[head].words(),
        );
        self.control.position.start_rule(rule);
        let clock = self.is_timed.then(Instant::now);
        let ran = match compiled(code) {
            #[cfg(feature = "jit")]
            Compiled::Native(native) => self.run_native(native, head, part, fuel, worker),
            Compiled::Generated(function) => {
                let (room, pending) = (&mut worker.room, &mut worker.pending[head]);
                let tables = &|place: usize| self.table(&code.tables[place]);
                let call = Invocation { data: self.data, tables, part, room, pending };
                self.backend.expect("it chose the function").run(function.number, call);
                Ran::default()
            }
        };
        worker.done.push((job, ran, clock.map_or(Duration::ZERO, |clock| clock.elapsed())));
        if !self.control.flag.load(Ordering::Relaxed) {
            // A set may shed its empty words when it gains ids, so the count can fall.
            let gain = worker.pending[head].words().saturating_sub(before);
            self.control.position.end_rule(rule, gain);
        }
        ran
    }

    #[cfg(feature = "jit")]
    fn run_native(
        &self,
        code: &jit::Compiled,
        head: usize,
        part: Part,
        fuel: u64,
        worker: &mut Worker,
    ) -> Ran {
        let inputs = jit::Inputs {
            table: |table: &TableRef| self.table(table),
            relations: &self.data.relations,
            domains: &self.data.domains,
            symbols: &self.data.symbols,
            halt: &self.control.flag,
            fuel,
        };
        // SAFETY: the planner made the loops, and `table` finds what they name. Ids come from the
        // domains, which are settled before a new id reaches a table, or from a macro's functions,
        // whose tuples pass `check_ids` first.
        unsafe { code.run(&mut worker.executor, inputs, part, &mut worker.pending[head]) }
    }

    fn table(&self, table: &TableRef) -> &Table {
        self::table(self.data, self.stratum, self.deltas, table)
    }
}

/// A table that a job reads.
pub(super) fn table<'a>(
    data: &'a Data,
    stratum: &Stratum,
    deltas: &'a [Relation],
    table: &TableRef,
) -> &'a Table {
    let relation = if table.delta {
        &deltas[stratum.place_of(table.relation)]
    } else {
        &data.relations[table.relation]
    };
    relation
        .table(table.set_column, table.group.as_deref())
        .expect("a job's tables are built before it runs")
}

/// Fails unless what the workers found at `place` can be merged, and added to its relation, within the
/// budget. Neither step can be stopped half way.
#[inline]
pub(super) fn reserve_merge(
    evaluator: &Evaluator,
    place: usize,
    relation: RelId,
) -> Result<(), Error> {
    let found = evaluator.cache.workers.iter().map(|worker| &worker.pending[place]);
    let words: usize = found.clone().map(Table::words).sum();
    if words < FEW_WORDS {
        return Ok(());
    }
    let keys: usize = found.clone().map(Table::len).sum();
    let merging = (found.max_by_key(|table| table.words()))
        .map_or(0, |most| most.room_to_add(keys - most.len(), words - most.words()));
    evaluator.context.control.reserve(merging.max(room_to_add(
        &evaluator.data.relations[relation],
        keys,
        words,
    )))
}

/// Makes `delta` all that the workers found for the relation at `place`.
pub(super) fn collect(workers: &mut [Worker], place: usize, delta: &mut Relation) {
    let largest = (0..workers.len())
        .rev()
        .max_by_key(|&worker| workers[worker].pending[place].words())
        .unwrap_or(0);
    let mut found = std::mem::take(&mut workers[largest].pending[place]);
    for other in workers
        .iter_mut()
        .map(|worker| &mut worker.pending[place])
        .filter(|other| !other.is_empty())
    {
        found.add_all(other);
        other.clear();
    }
    if !found.is_empty() || !delta.is_empty() {
        delta.exchange(&mut found);
    }
    workers[largest].pending[place] = found;
}

/// Adds each of a stratum's deltas to its relation. Large ones go side by side, if the budget has
/// room for all to grow at once.
#[inline]
pub(super) fn extend(evaluator: &mut Evaluator, stratum: &Stratum, deltas: &mut [Relation]) {
    let relations = &mut evaluator.data.relations;
    let is_large = |delta: &Relation| delta.primary().words() >= FEW_WORDS;
    let room = |(&relation, delta): (&RelId, &Relation)| {
        room_to_add(&relations[relation], delta.primary().len(), delta.primary().words())
    };
    let is_shared = evaluator.cache.workers.len() > 1
        && deltas.iter().filter(|delta| is_large(delta)).count() > 1
        && budget::has_room(2 * stratum.relations.iter().zip(&*deltas).map(room).sum::<usize>());
    let mut large = Vec::new();
    for (&relation, delta) in stratum.relations.iter().zip(deltas) {
        if is_shared && is_large(delta) {
            large.push((relation, replace(&mut relations[relation], Relation::new(1, 0)), delta));
        } else if !delta.is_empty() {
            relations[relation].extend(delta);
        }
    }
    if is_shared {
        large.par_iter_mut().with_max_len(1).for_each(|(_, total, delta)| {
            total.extend(delta);
        });
        large.into_iter().for_each(|(relation, total, _)| relations[relation] = total);
    }
}

/// About how many more bytes all the layouts of a relation take to add so many keys and words.
fn room_to_add(total: &Relation, keys: usize, words: usize) -> usize {
    let layouts = total.tables().filter(|_| !total.is_empty());
    layouts.map(|(_, table)| table.room_to_add(keys, words)).sum()
}
