//! The cost of each rule, beside it and under the pointer.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use fixplan::RuleCost;
use serde_json::{Value, json};

use super::text::{Lines, real};

/// The characters of a formula that fit beside a rule.
const WIDEST_HINT: usize = 60;
const GROWS: &str = "grows faster than its input and output";

/// The rules of a program by the real paths of their files.
#[derive(Default)]
pub struct Costs {
    by_file: HashMap<PathBuf, Vec<RuleCost>>,
    /// Whether times are shown. Facts that stand in the rules are too few to say much.
    has_facts: bool,
}

impl Costs {
    pub fn new(all: Vec<RuleCost>, has_facts: bool) -> Self {
        let mut by_name: HashMap<String, Vec<RuleCost>> = HashMap::new();
        for cost in all {
            by_name.entry(cost.span().file.to_owned()).or_default().push(cost);
        }
        let by_file = by_name.into_iter().map(|(name, costs)| (real(name.as_ref()), costs));
        Self { by_file: by_file.collect(), has_facts }
    }

    fn of<'a>(
        &'a self,
        path: &Path,
        lines: &'a Lines<'_>,
    ) -> impl Iterator<Item = (Range<usize>, &'a RuleCost)> + use<'a> {
        self.by_file.get(path).into_iter().flatten().map(|cost| {
            let at = cost.span();
            (lines.byte_at(at.line, at.column)..lines.byte_at(at.end_line, at.end_column), cost)
        })
    }

    /// Those at the ends of the rules that meet `range`.
    pub fn hints(&self, path: &Path, lines: &Lines<'_>, range: &Value) -> Value {
        let (from, to) = (lines.byte(&range["start"]), lines.byte(&range["end"]));
        let mut shown =
            Vec::from_iter(self.of(path, lines).filter(|(at, _)| at.start <= to && from <= at.end));
        shown.sort_by_key(|(bytes, _)| bytes.end);
        let hint = |(bytes, cost): (Range<usize>, &RuleCost)| {
            let label = self.duration(cost).unwrap_or_else(|| shortened(&cost.time));
            let label = if cost.outgrows_its_rows { format!("{label} ⚠ {GROWS}") } else { label };
            let label = if cost.is_replaced { format!("{label} as written") } else { label };
            json!({ "position": lines.position(bytes.end), "label": label, "paddingLeft": true })
        };
        shown.into_iter().map(hint).collect()
    }

    /// Markdown for the rule around a byte.
    pub fn hover(&self, path: &Path, lines: &Lines<'_>, byte: usize) -> Option<String> {
        let (_, cost) = self.of(path, lines).find(|(bytes, _)| bytes.contains(&byte))?;
        let time = self.duration(cost).map_or(String::new(), |it| format!(", {it}"));
        let mut text = fenced(&format!("{}{time}", cost.time));
        text.extend(cost.outgrows_its_rows.then(|| format!("\n\n⚠ This rule {GROWS}.")));
        text.extend(
            (!cost.is_needed).then_some("\n\nNo result needs this rule, so it does not run."),
        );
        text.extend(cost.is_replaced.then_some(
            "\n\nThat is as written. The plan replaces it, and other rules bear its cost.",
        ));
        Some(format!("{text}\n\n{}", fenced(&cost.to_string())))
    }

    fn duration(&self, cost: &RuleCost) -> Option<String> {
        Some(match cost.predicted_seconds.filter(|_| self.has_facts)? {
            ..1e-3 => "under 1 ms".to_owned(),
            seconds @ ..1.0 => format!("about {:.0} ms", seconds * 1e3),
            seconds @ ..1e6 => format!("about {seconds:.1} s"),
            seconds => format!("about {seconds:.0e} s"),
        })
    }
}

fn shortened(formula: &str) -> String {
    match formula.char_indices().nth(WIDEST_HINT) {
        Some((end, _)) => format!("{}…", &formula[..end]),
        None => formula.to_owned(),
    }
}

/// A block of Markdown that no text inside can end.
pub fn fenced(text: &str) -> String {
    let longest = text.split(|letter| letter != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(3.max(longest + 1));
    format!("{fence}text\n{}\n{fence}", text.trim_end())
}
