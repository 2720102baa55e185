//! What an explanation comes to: the plan in a sentence, and the rule that costs the most.

use serde::Serialize;

use super::text::counted;
use super::{Candidate, Count, Explanation, RuleReport, StratumReport};

/// From this factor on, a ratio is worth a remark.
const NOTABLE: f64 = 10.0;
/// Below this many firings, none is.
const FEW_FIRINGS: f64 = 10_000.0;

/// The costliest rule of the costliest stratum.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Dominant {
    /// Places in `strata`, and in that one's `rules`.
    pub(super) stratum: usize,
    pub(super) place: usize,
    pub(super) rule: String,
    pub(super) line: Option<usize>,
    /// The stratum's part of `of`, from 0 to 1.
    pub(super) share: f64,
    pub(super) of: &'static str,
    pub(super) advice: Vec<String>,
}

type Weigh = fn(&StratumReport) -> Option<f64>;

/// The measures of a stratum's cost, best first.
const MEASURES: [(&str, Weigh); 5] = [
    ("the measured time", |stratum: &StratumReport| stratum.seconds),
    ("the measured firings", |stratum: &StratumReport| stratum.firings.map(|n| n as f64)),
    ("the predicted time", |stratum: &StratumReport| stratum.chosen()?.seconds),
    ("the predicted firings", |stratum: &StratumReport| stratum.estimate.map(|n| n.0)),
    ("the firings on typical data", |stratum: &StratumReport| {
        Some(stratum.rules.iter().map(|rule| rule.nominal).sum())
    }),
];

impl Explanation {
    /// Fills in what follows from the strata.
    pub(super) fn concluded(mut self) -> Self {
        (self.verdict, self.dominant) = (self.in_a_sentence(), self.costliest());
        self
    }

    fn in_a_sentence(&self) -> String {
        let mut ways = Vec::new();
        for stratum in &self.strata {
            let way = match (stratum.kernel, stratum.strategy.as_str()) {
                (Some(kernel), _) => kernel,
                (None, "join") => "native join loops",
                (None, "top-down") => "tabled top-down evaluation",
                (None, other) => other,
            };
            if !ways.contains(&way) {
                ways.push(way);
            }
        }
        let strata = match self.strata.len() {
            0 => return "no rule has to run".to_owned(),
            1 => "1 stratum".to_owned(),
            many => format!("{many} strata"),
        };
        format!(
            "{}{}run {strata} by {}",
            if self.converted.is_empty() { "" } else { "convert the recursion, " },
            if self.demand.is_empty() { "" } else { "apply demand, " },
            ways.join(" and ")
        )
    }

    fn costliest(&self) -> Option<Dominant> {
        // The times of a brief run are mostly those of planning and compiling.
        let is_brief = (self.seconds.as_ref())
            .is_some_and(|it| it.total - it.load < 2.0 * (it.plan + it.compile));
        let (mut of, mut weights) =
            MEASURES.into_iter().skip(usize::from(is_brief)).find_map(|(name, weigh)| {
                Some((name, self.strata.iter().map(weigh).collect::<Option<Vec<f64>>>()?))
            })?;
        if of.contains("firings") {
            for (weight, stratum) in weights.iter_mut().zip(&self.strata) {
                for rule in stratum.rules.iter().filter(|rule| rule.inside > 0.0) {
                    (*weight, of) = (*weight + rule.inside, "the likely work");
                }
            }
        }
        let heaviest = place_of_most(&weights)?;
        let stratum = &self.strata[heaviest];
        // A kernel does not count by rule, so its rules are compared as joins would run them.
        let firings = |rule: &RuleReport| {
            let measured = rule.firings.filter(|_| stratum.kernel.is_none());
            let predicted = rule.estimate.map_or(rule.nominal, |estimate| estimate.0);
            measured.map_or(predicted, |firings| firings as f64) + rule.inside
        };
        let place = place_of_most(&stratum.rules.iter().map(firings).collect::<Vec<f64>>())?;
        let (rule, share) =
            (&stratum.rules[place], weights[heaviest] / weights.iter().sum::<f64>());
        Some(Dominant {
            stratum: heaviest,
            place,
            rule: rule.rule.clone(),
            line: rule.line,
            share: if share.is_nan() { 1.0 } else { share },
            of,
            advice: self.advice(stratum, rule),
        })
    }

    fn advice(&self, stratum: &StratumReport, rule: &RuleReport) -> Vec<String> {
        let mut advice = Vec::new();
        if let (None, Some(firings), Some(derived)) =
            (stratum.kernel, stratum.firings, stratum.derived)
            && firings as f64 >= FEW_FIRINGS.max(NOTABLE * derived.max(1) as f64)
        {
            advice.push(format!(
                "it takes {} for each row that it derives; a narrower join, or one with unused \
                 columns dropped first, would repeat less",
                counted(firings / derived.max(1), "firing")
            ));
        }
        if let (None, Some(firings), Some(estimate)) = (stratum.kernel, rule.firings, rule.estimate)
            && firings as f64 >= FEW_FIRINGS.max(NOTABLE * estimate.0.max(1.0))
        {
            advice.push(format!(
                "it fired {} times as often as predicted; look for join values that many rows \
                 share, and compare `--demand on` with `--demand off`",
                Count((firings as f64 / estimate.0.max(1.0)).round())
            ));
        }
        let is_large = stratum.rows.is_none_or(|rows| rows.0 >= FEW_FIRINGS);
        if stratum.recursive && is_large && self.demand.is_empty() && self.rejected.is_empty() {
            advice.push(format!(
                "all of {} is derived; if a part is enough, ask for it with a constant in a goal \
                 or a rule",
                stratum.name()
            ));
        }
        advice
    }
}

fn place_of_most(weights: &[f64]) -> Option<usize> {
    (0..weights.len()).rev().max_by(|&a, &b| weights[a].total_cmp(&weights[b]))
}

impl Dominant {
    /// Such as `line 7, whose stratum has 93% of the predicted time`.
    pub(super) fn summary(&self, explanation: &Explanation) -> String {
        let place = explanation.strata[self.stratum].rules[self.place].place();
        if explanation.strata.len() == 1 {
            return place;
        }
        format!("{place}, whose stratum has {:.0}% of {}", self.share * 100.0, self.of)
    }
}

impl StratumReport {
    pub(super) fn name(&self) -> String {
        self.relations.join(", ")
    }

    fn chosen(&self) -> Option<&Candidate> {
        let is_chosen = |it: &&Candidate| it.strategy == self.strategy && it.kernel == self.kernel;
        self.candidates.iter().find(is_chosen)
    }
}

impl RuleReport {
    pub(super) fn place(&self) -> String {
        self.line.map_or("goal".to_owned(), |line| format!("line {line}"))
    }
}
