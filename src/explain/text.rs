//! An explanation as text: a label at the left of each entry, wrapped to 80 columns.

use std::fmt::{self, Formatter};

use super::{Candidate, Count, Explanation, Input, LoopsReport, Seconds, StratumReport};

const LABEL_WIDTH: usize = 12;
const LINE_WIDTH: usize = 80;

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        entry(
            out,
            "demand",
            &if self.demand.is_empty() {
                "none".to_owned()
            } else {
                format!("applied to {}", self.demand.join(", "))
            },
        )?;
        if !self.converted.is_empty() {
            entry(
                out,
                "recursion",
                &format!(
                    "converted for {}, so that the bound columns stay fixed",
                    self.converted.join(", ")
                ),
            )?;
        }
        entry(out, "time", &formula(&self.time, self.estimate))?;
        entry(out, "space", &self.space)?;
        for rejected in &self.rejected {
            entry(
                out,
                "rejected",
                &format!("{}: {}", rejected.what, formula(&rejected.time, rejected.estimate)),
            )?;
        }
        if !self.inputs.is_empty() {
            entry(
                out,
                "input",
                &self
                    .inputs
                    .iter()
                    .map(|input: &Input| format!("{} {}", input.tuples, input.relation))
                    .collect::<Vec<String>>()
                    .join(", "),
            )?;
        }
        if let Some(Seconds { load, plan, compile, total }) = self.seconds {
            let [evaluate, load, plan, compile, total]: [String; 5] =
                [total - load - plan - compile, load, plan, compile, total].map(duration);
            entry(
                out,
                "run",
                &format!(
                    "{total}: load {load}, plan {plan}, Cranelift {compile}, evaluate {evaluate}"
                ),
            )?;
        }
        self.strata.iter().try_for_each(|stratum: &StratumReport| stratum.write(out))
    }
}

impl StratumReport {
    fn write(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out)?;
        entry(
            out,
            "stratum",
            &format!(
                "{}{}",
                self.relations.join(", "),
                if self.recursive { " (recursive)" } else { "" }
            ),
        )?;
        entry(
            out,
            "  strategy",
            &self.kernel.map_or(self.strategy.clone(), |kernel: &str| {
                format!("{}: {kernel}", self.strategy)
            }),
        )?;
        if let Some(estimate) = self.estimate {
            let bound: String = self
                .bound
                .map_or("with no sure limit".to_owned(), |bound: Count| format!("at most {bound}"));
            entry(out, "  predicted", &format!("about {estimate} {}, {bound}", self.unit))?;
        }
        if let (Some(firings), Some(derived), Some(rounds), Some(seconds)) =
            (self.firings, self.derived, self.rounds, self.seconds)
        {
            let rounds: String =
                if rounds > 0 { format!(", {}", counted(rounds, "round")) } else { String::new() };
            entry(
                out,
                "  measured",
                &format!(
                    "{} {}, {} derived{rounds}, {}",
                    Count(firings as f64),
                    self.unit,
                    Count(derived as f64),
                    duration(seconds)
                ),
            )?;
        }
        self.candidates.iter().try_for_each(|candidate: &Candidate| candidate.write(out))?;
        self.equations
            .iter()
            .try_for_each(|equation: &String| entry(out, "  equation", equation))?;
        for rule in &self.rules {
            entry(out, &format!("  line {}", rule.line), &rule.rule)?;
            entry(out, "    time", &formula(&rule.time, rule.estimate))?;
            rule.plans.iter().try_for_each(|plan: &LoopsReport| plan.write(out))?;
        }
        Ok(())
    }
}

impl Candidate {
    fn write(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let kernel: String =
            self.kernel.map_or(String::new(), |kernel: &str| format!(" ({kernel})"));
        match (&self.declined, self.seconds) {
            (Some(reason), _) => entry(out, "  declined", &format!("{}: {reason}", self.strategy)),
            (None, Some(seconds)) => entry(
                out,
                "  offered",
                &format!("{}{kernel}: about {}", self.strategy, duration(seconds)),
            ),
            (None, None) => Ok(()),
        }
    }
}

impl LoopsReport {
    fn write(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let measured: Option<String> =
            self.runs.zip(self.firings).map(|(runs, firings): (u64, u64)| {
                format!("{} in {}", counted(firings, "firing"), counted(runs, "run"))
            });
        for (number, line) in measured.iter().chain(&self.loops).enumerate() {
            writeln!(out, "{:LABEL_WIDTH$}{line}", if number == 0 { "    loops" } else { "" })?;
        }
        Ok(())
    }
}

/// Writes a label and its text. Lines break after a comma or before a `+` where they can.
fn entry(out: &mut Formatter<'_>, label: &str, text: &str) -> fmt::Result {
    let mut line: String = format!("{label:0$} ", LABEL_WIDTH - 1);
    let mut is_first: bool = true;
    for piece in text
        .split_inclusive(", ")
        .flat_map(|part: &str| part.split_inclusive(" + "))
        .flat_map(words_if_long)
    {
        if !std::mem::take(&mut is_first)
            && line.chars().count() + piece.trim_end().chars().count() > LINE_WIDTH
        {
            writeln!(out, "{}", line.trim_end())?;
            line = " ".repeat(LABEL_WIDTH + 2);
        }
        line.push_str(piece);
    }
    writeln!(out, "{line}")
}

fn words_if_long(piece: &str) -> Vec<&str> {
    if piece.chars().count() > LINE_WIDTH - LABEL_WIDTH - 2 {
        piece.split_inclusive(' ').collect()
    } else {
        vec![piece]
    }
}

fn formula(order: &str, estimate: Option<Count>) -> String {
    estimate
        .map_or(order.to_owned(), |estimate: Count| format!("{order}, about {estimate} firings"))
}

fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", Count(number as f64), if number == 1 { "" } else { "s" })
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-4 => format!("{:.0} µs", seconds.max(0.0) * 1e6),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        ..1e6 => format!("{seconds:.1} s"),
        _ => format!("{seconds:.1e} s"),
    }
}

/// With separators up to a billion, and in powers of ten from there.
impl fmt::Display for Count {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self.0.ceil() as u64 {
            number @ ..1_000 => write!(out, "{number}"),
            number @ ..1_000_000_000 => {
                write!(out, "{},{:03}", Count((number / 1000) as f64), number % 1000)
            }
            _ => write!(out, "{:.1e}", self.0),
        }
    }
}
