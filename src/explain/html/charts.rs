//! The costliest rules as bars, and their firings as predicted against measured.

use std::fmt::{self, Formatter};

use super::Text;
use crate::explain::ranking::Ranked;
use crate::explain::summary::shortened;
use crate::explain::text::duration;
use crate::explain::{Count, Explanation, RuleReport};

/// The side of the plot and the room around it, in pixels.
const SIDE: f64 = 360.0;
const MARGIN: f64 = 52.0;

/// The costliest rules are shown, and no more than these.
const MOST_ROWS: usize = 100;

/// A rule, its stratum, and its class in the style sheet.
type Row<'a> = (&'a RuleReport, usize, &'static str);

fn row<'a>((rank, ranked): (usize, &Ranked<'a>)) -> Row<'a> {
    (ranked.rule, ranked.stratum, if rank == 0 { "hot" } else { "" })
}

fn decades(count: f64) -> f64 {
    count.max(1.0).log10()
}

pub(super) fn bars(explanation: &Explanation, out: &mut Formatter<'_>) -> fmt::Result {
    let (of, ranking) = explanation.ranking();
    let cells = |rule: &RuleReport| {
        let count = |count: Option<Count>| count.map(|count| count.to_string());
        let firings = rule.firings.map(|firings| Count(firings as f64));
        let times = [rule.predicted_seconds, rule.seconds].map(|time| time.map(duration));
        times.into_iter().chain([count(rule.estimate), count(firings), count(rule.bound)])
    };
    let names = ["predicted", "measured", "estimate", "firings", "bound"];
    let is_filled =
        |column: usize| ranking.iter().any(|it| cells(it.rule).nth(column).flatten().is_some());
    let columns: Vec<usize> = (0..names.len()).filter(|&column| is_filled(column)).collect();
    let cut = if ranking.len() > MOST_ROWS {
        format!(" These are the first {MOST_ROWS} of {}.", ranking.len())
    } else {
        String::new()
    };
    writeln!(out, "<h2>Cost of each rule</h2><p class=\"note\">Its share of {of}.{cut}</p>")?;
    write!(out, "<div class=\"scroll\"><table><tr><th><th>rule<th>")?;
    columns.iter().try_for_each(|&column| write!(out, "<th>{}", names[column]))?;
    for (rank, ranked) in ranking.iter().enumerate().take(MOST_ROWS) {
        let (rule, stratum, class) = row((rank, ranked));
        write!(
            out,
            "\n<tr class=\"{class}\"><td><a href=\"#stratum-{stratum}\">{}</a>",
            Text(&rule.location())
        )?;
        write!(out, "<td><code>{}</code>", Text(&shortened(&rule.rule, 400)))?;
        write!(
            out,
            "<div class=\"note\">{}</div><td class=\"bars\">",
            Text(&shortened(&rule.time, 200))
        )?;
        write!(
            out,
            "<div class=\"estimate\" style=\"width: {0:.1}%\"></div>{0:.0}%",
            ranked.share * 100.0
        )?;
        for (_, cell) in cells(rule).enumerate().filter(|(column, _)| columns.contains(column)) {
            write!(out, "<td>{}", cell.as_deref().unwrap_or("–"))?;
        }
    }
    writeln!(out, "\n</table></div>")
}

pub(super) fn scatter(explanation: &Explanation, out: &mut Formatter<'_>) -> fmt::Result {
    let points: Vec<(Row, f64, f64)> =
        (explanation.ranking().1.iter().enumerate().take(MOST_ROWS).map(row))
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
