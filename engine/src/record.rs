//! What happened in a stratum, and which of its rules took the time.

use std::time::Duration;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::Program;
use fixplan_compiler::plan::{StrategyKind, StratumPlan};

/// What one plan or one walk has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// How often it ran.
    pub runs: u64,
    /// Counted only in an analysis.
    pub firings: u64,
    /// Of its loops.
    pub turns: u64,
    /// On all threads together, with that of its indexes. Taken only in an analysis.
    pub time: Duration,
}

/// What happened in a stratum.
pub struct StratumRun {
    /// The plan that ran last.
    pub plan: StratumPlan,
    /// The strategy that ran first.
    pub started_as: StrategyKind,
    /// For the plan's loops, and then its walks.
    pub counts: Vec<Tally>,
    /// The rounds of joins.
    pub rounds: u64,
    /// Whether a strategy other than joins takes the stratum's rules.
    pub(crate) has_rival: bool,
    /// A kernel's own steps.
    pub steps: u64,
    /// How many tuples its relations gained.
    pub derived: u64,
    /// On the wall clock.
    pub time: Duration,
}

/// What one rule takes, under all its plans.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// Those of joins.
    pub firings: f64,
    /// Of its loops, whether they end in a firing or not.
    pub turns: f64,
    /// Its part of the stratum's time.
    pub seconds: f64,
}

impl StratumRun {
    /// That of each of the stratum's rules. The time that no loop took is shared out: a kernel's among
    /// the rules that it stands for, and else by firings, as it goes into storing what they derive.
    pub fn work(&self, program: &Program, stratum: &Stratum) -> Vec<Work> {
        let loops = self.plan.loops.iter().map(|(delta_rule, _)| delta_rule.rule);
        let rules = loops.chain(self.plan.walks.iter().map(|walk| walk.delta_rule.rule));
        let mut all = vec![Work::default(); stratum.rules.len()];
        for (rule, tally) in rules.zip(&self.counts) {
            let Ok(place) = stratum.rules.binary_search(&rule) else { continue };
            all[place].firings += tally.firings as f64;
            all[place].turns += tally.turns as f64;
            all[place].seconds += tally.time.as_secs_f64();
        }
        let weight = |(&rule, work): (&usize, &Work)| {
            let atoms = || program.rules[rule].body_atoms();
            match self.plan.choice.winner {
                Some(_) if stratum.recursive => {
                    atoms().filter(|it| stratum.has(it.relation)).count() as f64
                }
                Some(_) => atoms().count() as f64,
                None => work.firings + 1.0,
            }
        };
        let weights: Vec<f64> = stratum.rules.iter().zip(&all).map(weight).collect();
        let (whole, own) = (self.time.as_secs_f64(), all.iter().map(|it| it.seconds).sum::<f64>());
        let rest = (whole - own).max(0.0) / weights.iter().sum::<f64>().max(1.0);
        // Threads work side by side.
        let shrink = if own > whole { whole / own } else { 1.0 };
        for (work, weight) in all.iter_mut().zip(weights) {
            work.seconds = work.seconds * shrink + rest * weight;
        }
        all
    }
}
