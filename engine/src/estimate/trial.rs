//! What a stratum takes, from running as much of it as there is time for.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::Program;
use fixplan_compiler::plan::{StrategyKind, StratumPlan};
use fixplan_runtime::exec::Domain;

use super::{Basis, Estimate, Estimator, Interval};
use crate::joins::Joins;
use crate::{Budgets, Context, Control, Data, Error, Evaluator, Purpose, StratumRun, Work};

/// The factor by which a measured time may differ from that of another run.
const NOISE: f64 = 1.4;
/// The same for what is scaled up from a sample.
const SAMPLING_ERROR: f64 = 2.0;
/// A sample takes at most so many turns, and so much time.
const SAMPLED_TURNS: u64 = 4_000_000;
const SAMPLING_TIME: Duration = Duration::from_millis(500);
/// A recursion that is stopped while it grows is taken to end within these factors of its size.
const LEAST_GROWTH: f64 = 3.0;
const MOST_GROWTH: f64 = 100.0;
/// The same for one whose rounds wane.
const WANING_GROWTH: f64 = 2.0;

impl Estimator<'_> {
    /// Has an evaluator do some work for at most so long. An error in it only ends it.
    fn within<T>(
        &mut self,
        time: Duration,
        program: &Program,
        data: &mut Data,
        work: impl FnOnce(&mut Evaluator) -> Result<T, Error>,
    ) -> Option<T> {
        let (control, clock): (Arc<Control>, Instant) = (Arc::default(), Instant::now());
        let context = Context { purpose: Purpose::Analysis, control: &control, ..self.context };
        let budgets = Budgets { memory: Some(self.memory), time: Some(time) };
        let outcome = control
            .call(budgets, || work(&mut Evaluator::new(program, context, data, &mut self.cache)));
        self.cache.rest(outcome.is_ok());
        data.domains.iter_mut().for_each(Domain::break_promises);
        self.spent += clock.elapsed();
        outcome.ok()
    }

    /// Runs a stratum for at most `time`. If that is too little, `forecast` says how much may be left.
    pub(super) fn try_out(
        &mut self,
        program: &Program,
        stratum: &Stratum,
        data: &mut Data,
        time: Duration,
        forecast: impl FnOnce(&Data) -> Estimate,
    ) -> Estimate {
        let (clock, before, mut joins) = (Instant::now(), stored(data, stratum), None);
        let run = |it: &mut Evaluator| it.run_with(stratum, joins.insert(Joins::new(it, stratum)));
        if let Some(run) = self.within(time, program, data, run) {
            return measured(run, program, stratum);
        }
        let (spent, mut guess) = (clock.elapsed(), forecast(data));
        guess.seconds = guess.seconds.at_least(spent.as_secs_f64());
        let Some(joins) = joins else { return guess };
        guess.starts_as = joins.started_as;
        // A recursion that got no further than its first round shows nothing of its pace.
        if joins.started_as != StrategyKind::Join || stratum.recursive && joins.rounds <= 1 {
            return guess;
        } else if !stratum.recursive {
            return self.sampled(program, stratum, data, guess, spent);
        }
        let derived = stored(data, stratum).saturating_sub(before);
        let most = match joins.is_waning() {
            true => WANING_GROWTH,
            false => (guess.rows.likely / derived.max(1) as f64).clamp(LEAST_GROWTH, MOST_GROWTH),
        };
        let (loops, walks, counts) = joins.record();
        let mut plan = StratumPlan { loops, walks, ..guess.plan };
        plan.choice.winner = None;
        let (started_as, rounds) = (StrategyKind::Join, joins.rounds);
        let run = StratumRun {
            plan,
            started_as,
            counts,
            rounds,
            has_rival: false,
            steps: 0,
            derived,
            time: spent,
        };
        measured(run, program, stratum).scaled(Interval::between(1.0, most))
    }

    /// For a stratum that is not recursive, and was stopped after `spent`.
    fn sampled(
        &mut self,
        program: &Program,
        stratum: &Stratum,
        data: &mut Data,
        mut guess: Estimate,
        spent: Duration,
    ) -> Estimate {
        let before = stored(data, stratum);
        let sample = |evaluator: &mut Evaluator| {
            let mut joins = Joins::new(evaluator, stratum);
            Ok(joins.sample_once(evaluator, SAMPLED_TURNS)?.map(|all| (all, joins.record().0)))
        };
        let Some((samples, loops)) = self.within(SAMPLING_TIME, program, data, sample).flatten()
        else {
            return guess;
        };
        let (mut found, mut words) = (0.0, Interval::default());
        let forecasts = guess.rules.clone();
        guess.rules.fill(Work::default());
        for (rule, sample) in samples {
            let Ok(place) = stratum.rules.binary_search(&rule) else { continue };
            // A part that was stopped shows only the least, and statistics say how much more.
            let forecast = forecasts[place].turns / sample.ran.turns.max(1) as f64;
            let whole = (1.0 / sample.share).max(if sample.is_open { forecast } else { 0.0 });
            guess.rules[place] = Work {
                firings: sample.ran.firings as f64 * whole,
                turns: sample.ran.turns as f64 * whole,
                seconds: sample.time.as_secs_f64() * whole,
            };
            // Where the second half of a sample finds little that is new, so will the rest.
            let [half, all] = sample.found.map(|words| words as f64);
            let power = if half > 0.0 { (all / half).log2().clamp(0.0, 1.0) } else { 1.0 };
            let [low, likely, high] = [power * power, power, 1.0].map(|it| all * whole.powf(it));
            found += all;
            words = words
                + Interval {
                    low: (low / SAMPLING_ERROR).max(all),
                    likely,
                    high: high * SAMPLING_ERROR,
                };
        }
        let sum = guess.rules.iter().map(|work| work.seconds).sum::<f64>().max(1e-9);
        // The run that was stopped may have met a heavy part that the sample missed.
        let seconds = sum.max(SAMPLING_ERROR.sqrt() * spent.as_secs_f64());
        guess.rules.iter_mut().for_each(|work| work.seconds *= seconds / sum);
        if program.are_plain(&stratum.relations) && found > 0.0 {
            guess.rows = words * Interval::exactly((stored(data, stratum) - before) as f64 / found);
        }
        (guess.plan.loops, guess.plan.choice.winner) = (loops, None);
        let seconds = Interval::around(seconds, SAMPLING_ERROR).at_least(spent.as_secs_f64());
        Estimate { basis: Basis::Trial, seconds, steps: 0.0, ..guess }
    }
}

/// The tuples that a stratum's relations hold.
pub(super) fn stored(data: &Data, stratum: &Stratum) -> u64 {
    stratum.relations.iter().map(|&relation| data.relations[relation].len()).sum()
}

fn measured(run: StratumRun, program: &Program, stratum: &Stratum) -> Estimate {
    Estimate {
        basis: Basis::Measured,
        starts_as: run.started_as,
        rows: Interval::exactly(run.derived as f64),
        seconds: Interval::around(run.time.as_secs_f64(), NOISE),
        steps: run.steps as f64,
        rules: run.work(program, stratum),
        plan: run.plan,
    }
}
