//! The head of an explanation: what to know first, and a table of the strata.

use std::fmt::{self, Formatter};

use super::build::counts_steps;
use super::ranking::Ranked;
use super::text::{duration, formula, size};
use super::{Count, Explanation, Memory, Seconds, StratumReport, Warning};

/// So many rules are named as the costliest.
const NAMED: usize = 5;
/// With more rules than this, only the first screen is shown.
const MOST_SHOWN: usize = 60;
/// The letters in a line after its label.
const WIDTH: usize = 68;

/// A text of at most so many letters.
pub(super) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some(_) => text.chars().take(most - 1).chain(['…']).collect(),
        None => text.to_owned(),
    }
}

impl Explanation {
    /// How long, where and why, as labels and their texts. An empty label continues the one before.
    pub(super) fn summary(&self) -> Vec<(&'static str, String)> {
        let mut lines = vec![("time", self.duration())];
        let (of, ranking) = self.ranking_as_written();
        let named =
            ranking.iter().take(NAMED).enumerate().filter(|(at, it)| *at == 0 || it.share >= 0.005);
        for (at, Ranked { rule, share, .. }) in named {
            let start = format!("{:>3.0}% {}  ", share * 100.0, rule.location());
            let text = rule.written.as_ref().unwrap_or(&rule.rule);
            lines.push((if at == 0 { "where" } else { "" }, shortened(&(start + text), WIDTH)));
        }
        if let Some((dominant, first)) = self.dominant.as_ref().zip(ranking.first()) {
            lines.push(("", format!("of {of}")));
            let rules: f64 = self.strata.iter().filter_map(|it| it.predicted_seconds).sum();
            let files =
                self.predicted_seconds.map(|all| all - rules).filter(|&it| it > rules.max(0.1));
            lines.extend(
                files.map(|it| ("", format!("beside {} of reading and writing", duration(it)))),
            );
            lines.push(("why", shortened(&first.rule.time, 2 * WIDTH)));
            let from = first.rule.reasons.len().saturating_sub(NAMED - 1);
            lines.extend(first.rule.reasons[from..].iter().map(|reason| ("", reason.clone())));
            lines.extend(dominant.advice.iter().map(|advice| ("advice", advice.clone())));
        }
        lines.extend(self.basis().map(|basis| ("basis", basis)));
        lines.extend(self.seconds.as_ref().map(|seconds| ("run", seconds.text())));
        lines.extend(self.memory.as_ref().map(|memory| ("memory", memory.text())));
        lines
    }

    /// The same for the plan as a whole.
    pub(super) fn outline(&self) -> Vec<(&'static str, String)> {
        let mut lines =
            Vec::from_iter(self.estimate.map(|_| ("work", formula(&self.time, self.estimate))));
        lines.push(("space", self.space.clone()));
        for Warning { line, message } in &self.warnings {
            lines.push(("warning", format!("line {line}: {message}; see `fixplan check`")));
        }
        for super::LawReport { law, relation, effect } in &self.laws {
            lines.push(("law", format!("{law} for {relation}: {effect}")));
        }
        lines.extend(self.adornments.iter().map(|text| ("demand", text.clone())));
        if self.adornments.is_empty() {
            lines.push(("demand", "none".to_owned()));
        }
        for pattern in &self.converted {
            let text = format!("converted for {pattern}, so that its bound columns stay fixed");
            lines.push(("recursion", text));
        }
        for other in &self.rejected {
            lines.push((
                "rejected",
                format!("{}: {}", other.what, formula(&other.time, other.estimate)),
            ));
        }
        let inputs = self.inputs.iter().map(|it| {
            let remark = if it.sifted { " (what the rules need of it)" } else { "" };
            format!("{} {}{remark}", it.tuples, it.relation)
        });
        let inputs: Vec<String> = inputs.collect();
        lines.extend((!inputs.is_empty()).then(|| ("input", inputs.join(", "))));
        lines
    }

    /// How long it takes, or without facts the formula for that.
    fn duration(&self) -> String {
        let Some(likely) = self.predicted_seconds.map(duration) else {
            return if self.is_large() {
                "needs facts; give their folder with `-F`".to_owned()
            } else {
                self.time.clone()
            };
        };
        let guessed = self.strata.iter().filter(|it| it.basis == "statistics");
        let guessed: f64 = guessed.filter_map(|it| it.predicted_seconds).sum();
        if let Some(known) = self.predicted_seconds.map(|all| all - guessed)
            && guessed > (10.0 * known).max(1.0)
        {
            return format!(
                "unknown: {} for what was tried, and {likely} if statistics hold",
                duration(known)
            );
        }
        let range = self
            .seconds_low
            .zip(self.seconds_high)
            .map(|(low, high)| format!(" ({} to {})", duration(low), duration(high)));
        let bytes = self.predicted_bytes.map(|bytes| format!("; {}", size(bytes.0 as u64)));
        format!(
            "about {likely} on one thread{}{}",
            range.unwrap_or_default(),
            bytes.unwrap_or_default()
        )
    }

    /// Where the predictions come from.
    fn basis(&self) -> Option<String> {
        let ways = [
            ("measured", "run here"),
            ("trials", "tried in part"),
            ("statistics", "from statistics"),
        ];
        let part = |(basis, words): (&str, &str)| {
            let count = self.strata.iter().filter(|stratum| stratum.basis == basis).count();
            let noun = if count == 1 { "stratum" } else { "strata" };
            (count > 0).then(|| format!("{count} {noun} {words}"))
        };
        let parts: Vec<String> = ways.into_iter().filter_map(part).collect();
        self.predicted_seconds.filter(|_| !parts.is_empty()).map(|_| parts.join(", "))
    }

    /// Whether it has too many rules to be shown whole unasked.
    pub(super) fn is_large(&self) -> bool {
        self.strata.iter().map(|stratum| stratum.rules.len()).sum::<usize>() > MOST_SHOWN
    }

    /// Nothing where it would only repeat one stratum, or have no figures.
    pub(super) fn write_table(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if self.strata.len() < 2 || self.estimate.is_none() {
            return Ok(());
        }
        writeln!(out)?;
        let columns = if self.seconds.is_some() { 5 } else { 2 };
        let mut row = |name: &str, strategy: &str, cells: [String; 5]| {
            let name = shortened(name, 19);
            let cells: String = cells[..columns].iter().map(|it| format!("{it:>10}")).collect();
            writeln!(out, "{name:20}{strategy:9}{cells}")
        };
        row("stratum", "strategy", HEADINGS.map(str::to_owned))?;
        for stratum in &self.strata {
            let mark = if counts_steps(stratum.kernel) { "*" } else { "" };
            row(&stratum.name(), &format!("{}{mark}", stratum.strategy), stratum.cells())?;
        }
        if self.strata.iter().any(|stratum| counts_steps(stratum.kernel)) {
            writeln!(out, "* counts its kernel's own steps")?;
        }
        Ok(())
    }
}

const HEADINGS: [&str; 5] = ["bound", "estimate", "firings", "derived", "time"];

impl StratumReport {
    fn cells(&self) -> [String; 5] {
        let short = |count: Count| {
            if count.0 < 1e7 { count.to_string() } else { format!("{:.1e}", count.0) }
        };
        let measured = |count: Option<u64>| count.map(|count| short(Count(count as f64)));
        [
            self.bound.map(short),
            self.estimate.map(short),
            measured(self.firings),
            measured(self.derived),
            self.seconds.map(duration),
        ]
        .map(|cell| cell.unwrap_or_else(|| "–".to_owned()))
    }
}

impl Seconds {
    fn text(&self) -> String {
        let Seconds { load, plan, compile, write, total } = *self;
        let [evaluate, load, plan, compile, write, total] =
            [total - load - plan - compile - write, load, plan, compile, write, total]
                .map(duration);
        format!(
            "{total}: load {load}, plan {plan}, Cranelift {compile}, evaluate {evaluate}, write {write}"
        )
    }
}

impl Memory {
    fn text(&self) -> String {
        let peak = (self.peak.map(size))
            .map_or(String::new(), |peak| format!("; the process peaked at {peak}"));
        format!("{} in relations and indexes{peak}", size(self.relations))
    }
}
