//! What an explanation comes to: the plan in a sentence, and the rule that costs the most.

use serde::Serialize;

use super::ranking::Ranked;
use super::text::counted;
use super::{Count, Explanation, RuleReport, StratumReport};

/// From this factor on, a ratio is worth a remark.
const NOTABLE: f64 = 10.0;
/// Below this many firings, none is.
const FEW_FIRINGS: f64 = 10_000.0;
/// Nobody asks for a part of a recursion of more relations than this.
const FEW_RELATIONS: usize = 4;

/// The costliest rule.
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
        let (of, ranking) = self.ranking();
        let &Ranked { stratum, place, rule, .. } = self.ranking_as_written().1.first()?;
        let share = ranking.iter().filter(|it| it.stratum == stratum).map(|it| it.share).sum();
        let advice = self.advice(&self.strata[stratum], rule);
        Some(Dominant {
            stratum,
            place,
            rule: rule.rule.clone(),
            line: rule.line,
            share,
            of,
            advice,
        })
    }

    fn advice(&self, stratum: &StratumReport, rule: &RuleReport) -> Vec<String> {
        let mut advice = Vec::new();
        let firings =
            rule.firings.map(|it| it as f64).or(rule.estimate.map(|it| it.0)).unwrap_or(0.0);
        let rows = stratum.derived.map(|it| it as f64).or(stratum.rows.map(|it| it.0));
        if let Some(rows) = rows.map(|rows| rows.max(1.0)).filter(|_| stratum.kernel.is_none()) {
            if firings >= FEW_FIRINGS.max(NOTABLE * rows) {
                advice.push(format!(
                    "it takes {} for each row that it derives; a narrower join, or one with unused \
                     columns dropped first, would repeat less",
                    counted((firings / rows) as u64, "firing")
                ));
            } else if rule.turns >= FEW_FIRINGS.max(NOTABLE * firings)
                && rule.outgrows_its_rows(stratum)
            {
                advice.push(format!(
                    "it tries about {} combinations, and nearly all fail a later test; leave out the \
                     common values, or write the test as an equality that a join can look up",
                    Count(rule.turns)
                ));
            }
        }
        let is_large = stratum.rows.is_none_or(|rows| rows.0 >= FEW_FIRINGS);
        let is_one_job = stratum.recursive && stratum.relations.len() <= FEW_RELATIONS;
        if is_one_job && is_large && self.demand.is_empty() && self.rejected.is_empty() {
            advice.push(format!(
                "all of {} is derived; if a part is enough, ask for it with a constant in a goal \
                 or a rule",
                stratum.name()
            ));
        }
        advice
    }
}

impl StratumReport {
    pub(super) fn name(&self) -> String {
        self.relations.join(", ")
    }
}

impl RuleReport {
    pub(super) fn place(&self) -> String {
        self.line.map_or("goal".to_owned(), |line| format!("line {line}"))
    }
}
