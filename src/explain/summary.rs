//! The head of an explanation: what to know first, and a table of the strata.

use std::fmt::{self, Formatter};

use super::build::counts_steps;
use super::text::{duration, formula, size};
use super::{Count, Explanation, Memory, Seconds, StratumReport, Warning};

impl Explanation {
    /// Labels and their texts. An empty label continues the one before.
    pub(super) fn summary(&self) -> Vec<(&'static str, String)> {
        let mut lines =
            vec![("time", formula(&self.time, self.estimate)), ("space", self.space.clone())];
        if let Some(dominant) = &self.dominant {
            lines.extend([("costliest", dominant.summary(self)), ("", dominant.rule.clone())]);
            lines.extend(dominant.advice.iter().map(|advice| ("advice", advice.clone())));
        }
        for Warning { line, message } in &self.warnings {
            lines.push(("warning", format!("line {line}: {message}; see `fixplan check`")));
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
        lines.extend(self.seconds.as_ref().map(|seconds| ("run", seconds.text())));
        lines.extend(self.memory.as_ref().map(|memory| ("memory", memory.text())));
        lines
    }

    /// Nothing where it would only repeat one stratum, or have no figures.
    pub(super) fn write_table(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if self.strata.len() < 2 || self.estimate.is_none() {
            return Ok(());
        }
        writeln!(out)?;
        let columns = if self.seconds.is_some() { 5 } else { 2 };
        let mut row = |name: &str, strategy: &str, cells: [String; 5]| {
            let name: String = match name.char_indices().nth(19) {
                Some(_) => name.chars().take(18).chain(['…']).collect(),
                None => name.to_owned(),
            };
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
        let Seconds { load, plan, compile, total } = *self;
        let [evaluate, load, plan, compile, total] =
            [total - load - plan - compile, load, plan, compile, total].map(duration);
        format!("{total}: load {load}, plan {plan}, Cranelift {compile}, evaluate {evaluate}")
    }
}

impl Memory {
    fn text(&self) -> String {
        let peak = (self.peak.map(size))
            .map_or(String::new(), |peak| format!("; the process peaked at {peak}"));
        format!("{} in relations and indexes{peak}", size(self.relations))
    }
}
