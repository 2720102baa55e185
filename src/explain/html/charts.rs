//! The firings of each rule, as bars and as predicted against measured. Scales are logarithmic.

use std::fmt::{self, Formatter};

use super::Text;
use crate::explain::{Count, Dominant, Explanation, RuleReport};

/// The side of the plot and the room around it, in pixels.
const SIDE: f64 = 360.0;
const MARGIN: f64 = 52.0;

/// A rule, its stratum, and its class in the style sheet.
type Row<'a> = (&'a RuleReport, usize, &'static str);

fn rows(explanation: &Explanation) -> Vec<Row<'_>> {
    let mut rows = Vec::new();
    for (stratum, report) in explanation.strata.iter().enumerate() {
        for (place, rule) in report.rules.iter().enumerate() {
            let is_it = |it: &Dominant| (it.stratum, it.place) == (stratum, place);
            let is_hot = explanation.dominant.as_ref().is_some_and(is_it);
            rows.push((rule, stratum, if is_hot { "hot" } else { "" }));
        }
    }
    rows
}

/// Each figure with its name.
fn figures(rule: &RuleReport) -> [(&'static str, Option<Count>); 3] {
    let firings = rule.firings.map(|firings| Count(firings as f64));
    [("bound", rule.bound), ("estimate", rule.estimate), ("firings", firings)]
}

fn decades(count: f64) -> f64 {
    count.max(1.0).log10()
}

pub(super) fn bars(explanation: &Explanation, out: &mut Formatter<'_>) -> fmt::Result {
    let rows = rows(explanation);
    let counts = rows.iter().flat_map(|(rule, ..)| figures(rule));
    let most = counts.filter_map(|(_, count)| Some(count?.0)).reduce(f64::max);
    let (note, columns): (&str, &[&str]) = match (most, &explanation.seconds) {
        (None, _) => ("The bars are for typical data. With facts they are for yours.", &[]),
        (_, None) => ("", &["bound", "estimate"]),
        _ => ("A rule that a kernel runs has no count.", &["bound", "estimate", "firings"]),
    };
    let nominal = rows.iter().map(|(rule, ..)| rule.nominal.min(f64::MAX));
    let most = most.unwrap_or_else(|| nominal.fold(0.0, f64::max));
    writeln!(out, "<h2>Cost of each rule</h2>")?;
    writeln!(out, "<p class=\"note\">Firings, on a logarithmic scale. {note}</p>")?;
    write!(out, "<div class=\"scroll\"><table><tr><th><th>rule<th>")?;
    columns.iter().try_for_each(|name| write!(out, "<th class=\"{name}\">{name}"))?;
    for (rule, stratum, class) in rows {
        write!(
            out,
            "\n<tr class=\"{class}\"><td><a href=\"#stratum-{stratum}\">{}</a>",
            rule.place()
        )?;
        write!(out, "<td><code>{}</code>", Text(&rule.rule))?;
        write!(out, "<div class=\"note\">{}</div><td class=\"bars\">", Text(&rule.time))?;
        let typical = columns.is_empty().then_some(("estimate", Some(Count(rule.nominal))));
        for (name, count) in figures(rule).into_iter().chain(typical) {
            if let Some(Count(count)) = count {
                let width = (decades(count + 1.0) / decades(most + 2.0)).min(1.0) * 100.0;
                write!(out, "<div class=\"{name}\" style=\"width: {width:.1}%\"></div>")?;
            }
        }
        for (_, count) in &figures(rule)[..columns.len()] {
            write!(out, "<td>{}", count.map_or("–".to_owned(), |count: Count| count.to_string()))?;
        }
    }
    writeln!(out, "\n</table></div>")
}

pub(super) fn scatter(explanation: &Explanation, out: &mut Formatter<'_>) -> fmt::Result {
    let points: Vec<(Row, f64, f64)> = (rows(explanation).into_iter())
        .filter_map(|row| Some((row, row.0.estimate?.0, row.0.firings? as f64)))
        .collect();
    if points.is_empty() {
        return Ok(());
    }
    let highest = points.iter().map(|&(_, x, y)| decades(x.max(y)).ceil());
    let top = highest.fold(2.0, f64::max);
    let at = |x: f64, y: f64| (MARGIN + x / top * SIDE, 12.0 + (1.0 - y / top) * SIDE);
    writeln!(out, "<h2>Predicted against measured</h2>")?;
    writeln!(
        out,
        "<p class=\"note\">A dot for each rule, with its line. In the band, the estimate is within \
         a factor of 10.</p>"
    )?;
    writeln!(out, "<svg role=\"img\" width=\"{0}\" height=\"{0}\">", SIDE + MARGIN + 24.0)?;
    axes(top, at, out)?;
    let mut labelled = Vec::new();
    for ((rule, stratum, class), estimate, firings) in points {
        let (x, y) = at(decades(estimate), decades(firings));
        let is_near = |other: &(f64, f64)| (other.0 - x).abs() < 24.0 && (other.1 - y).abs() < 11.0;
        let label = if labelled.iter().any(is_near) {
            String::new()
        } else {
            labelled.push((x, y));
            rule.line.map_or("?-".to_owned(), |line| line.to_string())
        };
        writeln!(
            out,
            "<a href=\"#stratum-{stratum}\"><title>{}\n{} predicted, {} measured</title>\
             <circle class=\"{class}\" cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"5\"/>\
             <text x=\"{:.1}\" y=\"{:.1}\">{label}</text></a>",
            Text(&rule.rule),
            Count(estimate),
            Count(firings),
            x + 14.0,
            y + 4.0
        )?;
    }
    writeln!(out, "</svg>")
}

/// `at` places a point that is given in decades, of which each axis has `top`.
fn axes(top: f64, at: impl Fn(f64, f64) -> (f64, f64), out: &mut Formatter<'_>) -> fmt::Result {
    let shape = |class: &str, corners: &[(f64, f64)]| {
        let corners = corners.iter().map(|&(x, y)| at(x, y));
        let points: String = corners.map(|(x, y)| format!("{x:.1},{y:.1} ")).collect();
        format!("<polygon class=\"{class}\" points=\"{points}\"/>")
    };
    for decade in (0..=top as usize).step_by((top / 8.0).ceil() as usize) {
        let along = decade as f64;
        let label = if decade < 4 { format!("1{:0<decade$}", "") } else { format!("1e{decade}") };
        let ((x, bottom), (left, y)) = (at(along, 0.0), at(0.0, along));
        writeln!(out, "{}", shape("grid", &[(along, 0.0), (along, top)]))?;
        writeln!(out, "{}", shape("grid", &[(0.0, along), (top, along)]))?;
        writeln!(out, "<text x=\"{x:.1}\" y=\"{:.1}\">{label}</text>", bottom + 16.0)?;
        writeln!(out, "<text x=\"{:.1}\" y=\"{:.1}\">{label}</text>", left - 18.0, y + 4.0)?;
    }
    let band = [(0.0, 0.0), (1.0, 0.0), (top, top - 1.0), (top, top), (top - 1.0, top), (0.0, 1.0)];
    writeln!(out, "{}{}", shape("band", &band), shape("exact", &[(0.0, 0.0), (top, top)]))?;
    let (x, y) = at(top / 2.0, top / 2.0);
    writeln!(out, "<text x=\"{x}\" y=\"{}\">predicted firings</text>", SIDE + 48.0)?;
    writeln!(out, "<text transform=\"translate(10 {y}) rotate(-90)\">measured firings</text>")
}
