//! An explanation as one web page. It has no script and loads nothing, and its policy says so.
//!
//! Invariant: all text that a program can influence goes through [`Text`].

mod charts;
mod diagram;

use std::fmt::{self, Display, Formatter, Write};

use super::summary::shortened;
use super::{Explanation, StratumReport};

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>fixplan explain</title>"#;

/// Prints as text in an element or in a quoted attribute.
struct Text<'a>(&'a str);

impl Display for Text<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            _ => out.write_char(letter),
        })
    }
}

impl Explanation {
    /// One self-contained page, with the rules by their cost, the dependency graph, and after
    /// [`Program::analyze`](crate::Program::analyze) predicted against measured firings.
    pub fn to_html(&self) -> String {
        fmt::from_fn(|out| self.write_html(out)).to_string()
    }

    fn write_html(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "{HEAD}\n<style>\n{}</style>\n<main>", include_str!("page.css"))?;
        writeln!(out, "<p class=\"note\">fixplan explain</p><h1>{}</h1>", Text(&self.verdict))?;
        writeln!(out, "<dl>")?;
        for (label, text) in self
            .summary()
            .into_iter()
            .chain(self.outline().into_iter().filter(|_| !self.is_large()))
        {
            writeln!(out, "<dt>{label}</dt><dd>{}</dd>", Text(&text))?;
        }
        writeln!(out, "</dl>")?;
        if !self.strata.is_empty() {
            charts::bars(self, out)?;
            writeln!(out, "<div class=\"figures\"><section>")?;
            diagram::write(self, out)?;
            writeln!(out, "</section><section>")?;
            charts::scatter(self, out)?;
            writeln!(out, "</section></div>")?;
            writeln!(out, "<h2>Strata</h2>")?;
        }
        for (place, stratum) in self.strata.iter().enumerate() {
            let open = if self.is_dominant(place) { " open" } else { "" };
            writeln!(out, "<details{open}>{}</details>", details(stratum, place))?;
        }
        writeln!(out, "</main>\n</html>")
    }
}

/// A link to the text opens the element around it.
fn details(stratum: &StratumReport, place: usize) -> String {
    let text = fmt::from_fn(|out| stratum.write(out, &|_| true)).to_string();
    format!(
        "<summary><code>{}</code> <span class=\"note\">{}, {}</span></summary>\
         <pre id=\"stratum-{place}\">{}</pre>",
        Text(&shortened(&stratum.name(), 80)),
        Text(stratum.kernel.unwrap_or(&stratum.strategy)),
        Text(&shortened(&stratum.time, 80)),
        Text(text.trim_start())
    )
}
