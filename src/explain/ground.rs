//! Ground rules in an explanation: one stratum for each set of them, with every kernel's offer.

use std::time::Duration;

use fixplan_compiler::plan::ground::{Offer, Shape};
use fixplan_compiler::textbook::respell;
use fixplan_runtime::ground::Work;

use super::text::counted;
use super::{Candidate, Count, Explanation, Seconds, StratumReport};
use crate::run::{Call, CheckedProgram};
use crate::{Error, Options, Strategy};

/// What `explain` shows of ground rules.
pub(crate) struct GroundReport {
    /// The first few, and perhaps a note of the rest.
    pub(crate) predicates: Vec<String>,
    pub(crate) shape: Shape,
    /// The chosen one is first.
    pub(crate) offers: [Offer; 6],
    /// What a run did, the true atoms of all its models, and its time.
    pub(crate) measured: Option<(Work, u64, Duration)>,
}

impl Explanation {
    /// Of a program that is ground as a whole.
    pub(crate) fn of_ground(report: &GroundReport) -> Result<Self, Error> {
        let of_nothing =
            |call: Call<'_>| Self::of(&CheckedProgram::empty(Default::default()), call, false);
        let mut plan = Call::budgeted(&Options::default(), of_nothing)?;
        plan = plan.after_ground(std::slice::from_ref(report), true);
        let scenarios = if report.shape.scenarios > 1.0 { " × #scenarios" } else { "" };
        plan.space = format!("O(#literals + #atoms{scenarios})");
        plan.seconds = (plan.strata[0].seconds).map(|total| Seconds {
            load: 0.0,
            plan: 0.0,
            compile: 0.0,
            write: 0.0,
            total,
        });
        Ok(plan)
    }

    /// Puts ground rules before the strata of the rest of their program.
    pub(crate) fn after_ground(mut self, reports: &[GroundReport], is_textbook: bool) -> Self {
        if is_textbook {
            let rules = self.strata.iter_mut().flat_map(|it| &mut it.rules);
            let texts = rules.map(|rule| &mut rule.rule);
            let costliest = self.dominant.iter_mut().map(|it| &mut it.rule);
            texts.chain(costliest).for_each(|text| *text = respell(text));
        }
        for report in reports.iter().rev() {
            let stratum = stratum(report);
            let own = verdict(report);
            (self.verdict, self.time) = match self.strata.is_empty() {
                true => (own, stratum.time.clone()),
                false => {
                    let time =
                        format!("{} + {}", stratum.time.trim_end_matches(')'), &self.time[2..]);
                    (format!("{own}; then {}", self.verdict), time)
                }
            };
            self.estimate = self.estimate.map(|it| Count(it.0 + report.offers[0].reads));
            for seconds in
                [&mut self.predicted_seconds, &mut self.seconds_low, &mut self.seconds_high]
            {
                *seconds = seconds.map(|rest| rest + report.offers[0].nanoseconds / 1e9);
            }
            self.dominant.iter_mut().for_each(|it| it.stratum += 1);
            self.strata.insert(0, stratum);
        }
        self
    }
}

fn verdict(GroundReport { shape, offers, .. }: &GroundReport) -> String {
    let count = |number: f64, noun: &str| counted(number as u64, noun);
    let &Shape { atoms, rules, literals, depth, cyclic_literals, scenarios, .. } = shape;
    format!(
        "run {} by {}, for {}; they have {} and {}, {} of them on cycles, and a depth of about {}",
        count(rules, "ground rule"),
        offers[0].kernel.name(),
        count(scenarios, "scenario"),
        count(atoms, "atom"),
        count(literals, "literal"),
        Count(cyclic_literals),
        Count(depth),
    )
}

fn stratum(GroundReport { predicates, shape, offers, measured }: &GroundReport) -> StratumReport {
    let candidate = |offer: &Offer| Candidate {
        strategy: Strategy::of(offer.kernel.strategy()).to_string(),
        kernel: Some(offer.kernel.name()),
        seconds: Some(offer.nanoseconds / 1e9),
        declined: None,
    };
    let Candidate { strategy, kernel, .. } = candidate(&offers[0]);
    StratumReport {
        relations: predicates.clone(),
        recursive: shape.cyclic_literals > 0.0,
        starts_as: strategy.clone(),
        strategy,
        kernel,
        predicted_seconds: Some(offers[0].nanoseconds / 1e9),
        basis: "statistics",
        unit: "literal reads".to_owned(),
        time: offers[0].kernel.order(shape.scenarios as usize),
        bound: offers[0].bound.map(Count),
        estimate: Some(Count(offers[0].reads.min(offers[0].bound.unwrap_or(f64::INFINITY)))),
        firings: measured.map(|(work, ..)| work.literals),
        rounds: measured.map(|(work, ..)| work.products),
        derived: measured.map(|(_, atoms, _)| atoms),
        seconds: measured.map(|(.., time)| time.as_secs_f64()),
        candidates: offers.iter().map(candidate).collect(),
        ..StratumReport::default()
    }
}
