//! The rules of an explanation by what they cost, and those that grow too fast.

use std::collections::HashMap;
use std::path::{Component, Path};

use super::text::{counted, duration};
use super::{Explanation, RuleReport, StratumReport};

/// With fewer turns in all, times are mostly those of planning and compiling.
const FEW_TURNS: f64 = 100_000.0;
/// A rule grows too fast with more turns than this for each row that it reads or derives. A search in
/// sorted tuples, or a few lookups, stay below it.
const TURNS_PER_ROW: f64 = 30.0;
/// Seconds, below which nobody minds.
const NOTICEABLE: f64 = 1.0;

/// One rule, with its places in `strata` and in that one's `rules`.
#[derive(Clone, Copy)]
pub(super) struct Ranked<'a> {
    pub(super) stratum: usize,
    pub(super) place: usize,
    pub(super) rule: &'a RuleReport,
    /// Its part of the whole, from 0 to 1.
    pub(super) share: f64,
}

impl Explanation {
    /// What the rules are compared by, and all of them, the costliest first.
    pub(super) fn ranking(&self) -> (&'static str, Vec<Ranked<'_>>) {
        let rules = || self.strata.iter().flat_map(|stratum| &stratum.rules);
        let is_brief = rules().map(|rule| rule.turns).sum::<f64>() < FEW_TURNS;
        let (of, weigh): (&str, fn(&RuleReport) -> f64) = match self.predicted_seconds {
            None => ("the work on typical data", |rule| rule.turns),
            Some(_) if is_brief => ("the work", |rule| rule.turns),
            Some(_) if rules().all(|rule| rule.seconds.is_some()) => {
                ("the measured time", |rule| rule.seconds.unwrap_or(0.0))
            }
            Some(_) => ("the predicted time", |rule| rule.predicted_seconds.unwrap_or(0.0)),
        };
        let (total, mut all) = (rules().map(weigh).sum::<f64>().max(f64::MIN_POSITIVE), Vec::new());
        for (stratum, report) in self.strata.iter().enumerate() {
            let ranked =
                |(place, rule)| Ranked { stratum, place, rule, share: weigh(rule) / total };
            all.extend(report.rules.iter().enumerate().map(ranked));
        }
        all.sort_by(|a, b| b.share.total_cmp(&a.share));
        (of, all)
    }

    /// The same with one entry for all that a written rule became, led by the costliest part.
    pub(super) fn ranking_as_written(&self) -> (&'static str, Vec<Ranked<'_>>) {
        let ((of, parts), mut all) = (self.ranking(), Vec::new());
        let mut places = HashMap::new();
        for part in parts {
            let text = part.rule.written.as_ref().unwrap_or(&part.rule.rule);
            let place = *places.entry((&part.rule.file, part.rule.line, text)).or_insert(all.len());
            match all.get_mut(place) {
                Some(Ranked { share, .. }) => *share += part.share,
                None => all.push(part),
            }
        }
        all.sort_by(|a, b| b.share.total_cmp(&a.share));
        (of, all)
    }

    /// A message for each rule that is predicted to take over a second, and to grow faster than its
    /// input and its output together. Nothing, if there were no facts to predict from.
    pub fn growing_rules(&self) -> Option<Vec<String>> {
        let message = |Ranked { stratum, rule, .. }: Ranked<'_>| {
            let seconds = rule.predicted_seconds.filter(|&seconds| seconds > NOTICEABLE)?;
            rule.outgrows_its_rows(&self.strata[stratum]).then(|| {
                format!(
                    "{}: this rule is predicted to take {}, and grows faster than its input and output\n  \
                     {}\n  = note: {}, about {} for {}",
                    rule.location(),
                    duration(seconds),
                    rule.written.as_ref().unwrap_or(&rule.rule),
                    rule.time,
                    counted(rule.turns as u64, "step"),
                    counted(rule.rows_in_and_out as u64, "row"),
                )
            })
        };
        self.predicted_seconds.map(|_| self.ranking().1.into_iter().filter_map(message).collect())
    }
}

impl RuleReport {
    /// A kernel takes about as long as its result is large.
    pub(super) fn outgrows_its_rows(&self, stratum: &StratumReport) -> bool {
        let is_joined = stratum.kernel.is_none() || !self.plans.is_empty();
        is_joined
            && self.turns.max(self.tried.unwrap_or(0.0))
                > TURNS_PER_ROW * self.rows_in_and_out.max(1.0)
    }

    /// Such as `paths.dl:7`, without the folders.
    pub(super) fn location(&self) -> String {
        let name = self.file.as_deref().and_then(|file| file.rsplit(['/', '\\']).next());
        name.zip(self.line).map_or("goal".to_owned(), |(name, line)| format!("{name}:{line}"))
    }

    /// Whether `7`, `paths.dl:7` or a longer path names its place.
    pub(super) fn is_at(&self, place: &str) -> bool {
        let (file, line) = place.rsplit_once(':').unwrap_or(("", place));
        let [given, own] = [file, self.file.as_deref().unwrap_or_default()]
            .map(|path| Path::new(path).components().rev().filter(|it| *it != Component::CurDir));
        self.line.is_some_and(|own| line.parse() == Ok(own))
            && self.file.is_some()
            && given.zip(own).all(|(given, own)| given == own)
    }
}
