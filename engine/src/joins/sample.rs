//! Runs a plan on scattered parts of its outermost long loop, to tell what all of it takes.
//!
//! The parts go through the real indexes, so skewed and correlated columns mislead no sample. Only a
//! few very heavy parts can, by being missed.

use std::time::{Duration, Instant};

use fixplan_runtime::exec::{Part, Ran};

use super::Joins;
use crate::rounds::{self, Job};
use crate::{Error, Evaluator, code};

/// A loop is cut into so many parts, and into the next number if one of those is too heavy.
const PARTS: [usize; 3] = [1 << 10, 1 << 15, 1 << 20];
/// At most so many are run.
const MOST_PARTS: usize = 1 << 14;
/// Steps of this share of the parts spread them most evenly.
const GOLDEN: f64 = 0.618_034;

/// What a part of one run of a plan did.
#[derive(Clone, Copy)]
pub(crate) struct Sample {
    /// Of the run, above 0.
    pub(crate) share: f64,
    pub(crate) ran: Ran,
    pub(crate) time: Duration,
    /// The words that had been found when half of the fuel was left, and at the end.
    pub(crate) found: [usize; 2],
    /// Whether a part was stopped, so that the whole may take any more.
    pub(crate) is_open: bool,
}

impl Sample {
    /// Those of a whole run.
    pub(super) fn turns(&self) -> f64 {
        self.ran.turns as f64 / self.share
    }
}

impl Joins<'_> {
    /// Samples a program for about `fuel` turns. What it finds stays with the workers, as a run would
    /// find it too. Gives nothing if there is no native code.
    pub(super) fn sample(
        &mut self,
        evaluator: &mut Evaluator,
        (delta_rule, program): (usize, usize),
        fuel: u64,
    ) -> Result<Option<Sample>, Error> {
        let code = &mut self.delta_rules[delta_rule].programs[program];
        if !code::make_native(evaluator, code)? {
            return Ok(None);
        }
        let cuts: &[usize] = if code.parts_per_thread > 1 { &PARTS } else { &[1] };
        self.ready(evaluator, (delta_rule, program), 0)?;
        let job = Job { delta_rule, program, time: 0.0, limit: fuel, ran: Ran::default() };
        let mut heaviest: Option<Sample> = None;
        for &of in cuts {
            let sample = self.sample_parts(evaluator, &job, of)?;
            // A part that was stopped shows the least that the whole takes.
            let coarse = heaviest.filter(|coarse| coarse.turns() > sample.turns());
            heaviest = Some(Sample { is_open: sample.is_open, ..coarse.unwrap_or(sample) });
            if !sample.is_open {
                break;
            }
        }
        Ok(heaviest)
    }

    /// Runs some `of` so many parts until the job's limit is used up.
    fn sample_parts(
        &self,
        evaluator: &mut Evaluator,
        job: &Job,
        of: usize,
    ) -> Result<Sample, Error> {
        let head = self.delta_rules[job.delta_rule].head;
        let words = |evaluator: &Evaluator| evaluator.cache.workers[0].pending[head].words();
        let (clock, before, stride) =
            (Instant::now(), words(evaluator), (of as f64 * GOLDEN) as usize | 1);
        let (mut total, mut parts, mut found, mut last) = (Ran::default(), 0, [0; 2], 0);
        while parts < of.min(MOST_PARTS) && total.turns <= job.limit {
            parts += 1;
            let part = Part { number: parts * stride % of, of };
            let ran = rounds::run_part(
                evaluator,
                self.stratum,
                (&self.delta_rules, &self.deltas),
                job,
                part,
            )?;
            (total, last) = (
                Ran { firings: total.firings + ran.firings, turns: total.turns + ran.turns },
                ran.turns,
            );
            found[1] = words(evaluator).saturating_sub(before);
            found[0] = if total.turns <= job.limit / 2 { found[1] } else { found[0] };
        }
        let share = parts as f64 / of as f64;
        Ok(Sample { share, ran: total, time: clock.elapsed(), found, is_open: last > job.limit })
    }

    /// A sample of each rule that is not recursive and can fire, by its place in the program. The
    /// stratum's relations gain what those found. Gives nothing if there is no native code.
    pub(crate) fn sample_once(
        &mut self,
        evaluator: &mut Evaluator,
        fuel: u64,
    ) -> Result<Option<Vec<(usize, Sample)>>, Error> {
        self.plan(evaluator, |plans| plans.delta.is_none());
        let (mut samples, each) = (Vec::new(), fuel / self.jobs.len().max(1) as u64);
        for Job { delta_rule, program, .. } in std::mem::take(&mut self.jobs) {
            let Some(sample) = self.sample(evaluator, (delta_rule, program), each)? else {
                return Ok(None);
            };
            self.delta_rules[delta_rule].start(program);
            samples.push((self.delta_rules[delta_rule].delta_rule.rule, sample));
        }
        self.run_once(evaluator, |_| false)?;
        Ok(Some(samples))
    }
}
