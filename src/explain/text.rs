//! An explanation as text: a label at the left of each entry, wrapped to 80 columns.

use std::fmt::{self, Formatter};

use super::paper::TableReport;
use super::{Candidate, Count, Explanation, LoopsReport, RuleReport, StratumReport};

const LABEL_WIDTH: usize = 12;
const LINE_WIDTH: usize = 80;

impl fmt::Display for Explanation {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.summary().iter().try_for_each(|(label, text)| entry(out, label, text))?;
        entry(out, "verdict", &self.verdict)?;
        if self.is_large() && !out.alternate() {
            return entry(
                out,
                "more",
                "`--rule FILE:LINE`, `--relation NAME`, `--all` or `--format html`",
            );
        }
        self.outline().iter().try_for_each(|(label, text)| entry(out, label, text))?;
        self.write_table(out)?;
        self.strata.iter().try_for_each(|stratum| stratum.write(out, &|_| true))
    }
}

impl Explanation {
    /// The text for one relation, or for the rules at a place such as `7` or `paths.dl:7`. Nothing, if
    /// no rule that runs is meant.
    pub fn about(&self, subject: &str) -> Option<String> {
        let is_meant = |rule: &RuleReport| rule.head == subject || rule.is_at(subject);
        let strata = || self.strata.iter().filter(|stratum| stratum.rules.iter().any(is_meant));
        let text =
            fmt::from_fn(|out| strata().try_for_each(|stratum| stratum.write(out, &is_meant)));
        strata().next().map(|_| text.to_string().trim_start().to_owned())
    }
}

impl StratumReport {
    /// With the rules that are `wanted`.
    pub(super) fn write(
        &self,
        out: &mut Formatter<'_>,
        wanted: &dyn Fn(&RuleReport) -> bool,
    ) -> fmt::Result {
        writeln!(out)?;
        let recursive = if self.recursive { " (recursive)" } else { "" };
        entry(out, "stratum", &format!("{}{recursive}", self.name()))?;
        self.keeps.iter().try_for_each(|what| entry(out, "  keeps", what))?;
        self.write_strategies(out)?;
        let indexes = (!self.indexes.is_empty()).then(|| self.indexes.join(", "));
        for (label, text) in [
            ("  predicted", self.predicted()),
            ("  measured", self.measured()),
            ("  indexes", indexes),
        ] {
            text.iter().try_for_each(|text| entry(out, label, text))?;
        }
        self.equations.iter().try_for_each(|equation| entry(out, "  equation", equation))?;
        for rule in self.rules.iter().filter(|rule| wanted(rule)) {
            rule.write(out, self.rules.len() > 1 || self.kernel.is_some())?;
        }
        self.tables.iter().try_for_each(|table| table.write(out))
    }

    /// The winner first. Strategies that decline for the same reason share an entry.
    fn write_strategies(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (chosen, others): (Vec<&Candidate>, Vec<&Candidate>) = self
            .candidates
            .iter()
            .partition(|it| it.strategy == self.strategy && it.kernel == self.kernel);
        let chosen = chosen.first().map(|chosen| chosen.offer());
        entry(out, "  strategy", chosen.as_ref().unwrap_or(&self.strategy))?;
        if self.starts_as != self.strategy {
            entry(out, "  starts as", &self.starts_as)?;
        }
        let same_reason =
            |a: &&Candidate, b: &&Candidate| a.declined.is_some() && a.declined == b.declined;
        for alike in others.chunk_by(same_reason) {
            let names: Vec<&str> = alike.iter().map(|it| it.strategy.as_str()).collect();
            match &alike[0].declined {
                Some(reason) => {
                    entry(out, "  declined", &format!("{}: {reason}", names.join(", ")))?
                }
                None => entry(out, "  or", &alike[0].offer())?,
            }
        }
        Ok(())
    }

    pub(super) fn predicted(&self) -> Option<String> {
        let rows = match self.rows.zip(self.rows_low.zip(self.rows_high)) {
            Some((rows, (low, high))) if low.0 < high.0 => {
                format!(", {} ({low} to {high})", rows.of("rows"))
            }
            Some((rows, _)) => format!(", {}", rows.of("rows")),
            None => String::new(),
        };
        let (about, basis) = match self.basis {
            "measured" => ("", "as run here"),
            "trials" => ("about ", "from a trial of a part"),
            _ => ("about ", "from statistics"),
        };
        let time = self.predicted_seconds.map_or(String::new(), |it| format!(", {}", duration(it)));
        Some(format!(
            "{about}{} ({}){rows}{time}, {basis}",
            self.estimate?.of(&self.unit),
            limit(self.bound)
        ))
    }

    pub(super) fn measured(&self) -> Option<String> {
        let parts = [
            Some(Count(self.firings? as f64).of(&self.unit)),
            self.derived.map(|rows| counted(rows, "row")),
            self.rounds.filter(|&rounds| rounds > 0).map(|it| counted(it, "round")),
            self.seconds.map(duration),
            self.bytes.map(size),
        ];
        Some(parts.into_iter().flatten().collect::<Vec<String>>().join(", "))
    }
}

impl TableReport {
    fn write(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Self { pattern, predicted_entries, entry_size, .. } = self;
        entry(
            out,
            "  table",
            &format!("{pattern}: {predicted_entries} entries, each of {entry_size} answers"),
        )?;
        if let (Some(entries), Some(answers), Some(invocations)) =
            (self.entries, self.answers, self.invocations)
        {
            let entries = format!(
                "{} {}",
                Count(entries as f64),
                if entries == 1 { "entry" } else { "entries" }
            );
            let (answers, invocations) =
                (counted(answers, "answer"), counted(invocations, "invocation"));
            entry(out, "    counted", &format!("{entries}, {answers}, {invocations}"))?;
        }
        for rule in &self.rules {
            entry(out, "    rule", &rule.rule)?;
            entry(out, "      time", &rule.time)?;
        }
        Ok(())
    }
}

impl Candidate {
    fn offer(&self) -> String {
        let kernel = self.kernel.map_or(String::new(), |kernel| format!(" ({kernel})"));
        let time =
            (self.seconds.map(duration)).map_or(String::new(), |time| format!(", about {time}"));
        format!("{}{kernel}{time}", self.strategy)
    }
}

impl RuleReport {
    /// Without `figures` it leaves out those that are the stratum's too.
    fn write(&self, out: &mut Formatter<'_>, figures: bool) -> fmt::Result {
        entry(out, &format!("  {}", self.place()), &self.rule)?;
        self.written.iter().try_for_each(|written| entry(out, "    from", written))?;
        let seconds = |words: &str, time: Option<f64>| {
            time.filter(|_| figures).map(|it| format!(", {words} {}", duration(it)))
        };
        let times = [seconds("about", self.predicted_seconds), seconds("measured", self.seconds)];
        entry(
            out,
            "    time",
            &(self.time.clone() + &String::from_iter(times.into_iter().flatten())),
        )?;
        if let Some(estimate) = self.estimate.filter(|_| figures) {
            let measured = (self.firings)
                .map_or(String::new(), |firings| format!(", measured {}", Count(firings as f64)));
            entry(
                out,
                "    firings",
                &format!("about {estimate} ({}){measured}", limit(self.bound)),
            )?;
        }
        self.plans.iter().try_for_each(|plan| plan.write(out, self.plans.len() > 1))
    }
}

impl LoopsReport {
    fn write(&self, out: &mut Formatter<'_>, figures: bool) -> fmt::Result {
        if self.order.len() > 1 {
            entry(out, "    order", &self.order.join(", "))?;
        }
        let measured = (self.runs.zip(self.firings).filter(|_| figures)).map(|(runs, firings)| {
            format!("{} in {}", counted(firings, "firing"), counted(runs, "run"))
        });
        for (number, line) in measured.iter().chain(&self.loops).enumerate() {
            entry(out, if number == 0 { "    loops" } else { "" }, line)?;
        }
        Ok(())
    }
}

/// Writes a label and its text, which goes on further in than it starts.
fn entry(out: &mut Formatter<'_>, label: &str, text: &str) -> fmt::Result {
    let hang = LABEL_WIDTH + 2 + text.len() - text.trim_start().len();
    let mut line = format!("{label:0$} ", LABEL_WIDTH - 1);
    let fitting = |piece: &'_ str| piece.trim_end().chars().count() + hang <= LINE_WIDTH;
    let pieces = pieces(text).into_iter().flat_map(|piece| {
        if fitting(piece) { vec![piece] } else { piece.split_inclusive(' ').collect() }
    });
    for (number, piece) in pieces.enumerate() {
        if number > 0 && line.chars().count() + piece.trim_end().chars().count() > LINE_WIDTH {
            writeln!(out, "{}", line.trim_end())?;
            line = " ".repeat(hang);
        }
        line.push_str(piece);
    }
    writeln!(out, "{line}")
}

/// Cuts a text where a line may end: at punctuation outside brackets, and after a `+`.
fn pieces(text: &str) -> Vec<&str> {
    let (mut pieces, mut start, mut depth): (Vec<&str>, usize, usize) = (Vec::new(), 0, 0);
    for (at, letter) in text.char_indices() {
        match letter {
            '(' | '{' => depth += 1,
            ')' | '}' => depth = depth.saturating_sub(1),
            ' ' if text[..at].ends_with(" +")
                || depth == 0
                    && (text[..at].ends_with([',', ';']) || text[..at].ends_with(":-")) =>
            {
                pieces.push(&text[std::mem::replace(&mut start, at + 1)..=at]);
            }
            _ => {}
        }
    }
    pieces.push(&text[start..]);
    pieces
}

fn limit(bound: Option<Count>) -> String {
    bound.map_or("no sure limit".to_owned(), |bound| format!("at most {bound}"))
}

pub(super) fn formula(order: &str, estimate: Option<Count>) -> String {
    estimate
        .map_or(order.to_owned(), |estimate| format!("{order}, about {}", estimate.of("firings")))
}

pub(super) fn size(bytes: u64) -> String {
    match bytes as f64 {
        ..1e3 => format!("{bytes} B"),
        bytes @ ..1e6 => format!("{:.1} kB", bytes / 1e3),
        bytes @ ..1e9 => format!("{:.1} MB", bytes / 1e6),
        bytes => format!("{:.1} GB", bytes / 1e9),
    }
}

pub(super) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", Count(number as f64), if number == 1 { "" } else { "s" })
}

pub(super) fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-4 => format!("{:.0} µs", seconds.max(0.0) * 1e6),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        ..1e6 => format!("{seconds:.1} s"),
        _ => format!("{seconds:.1e} s"),
    }
}

impl Count {
    /// With its unit, which is given in the plural.
    fn of(self, units: &str) -> String {
        let is_one = self.0.ceil() == 1.0 && !units.contains(" and ");
        format!("{self} {}", units.strip_suffix('s').filter(|_: &&str| is_one).unwrap_or(units))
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
