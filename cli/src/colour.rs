//! Colours for messages on a terminal. The library's messages are plain text, so they are added here.

use std::io;

use anstream::{AutoStream, ColorChoice};
use clap::builder::styling::{AnsiColor, Style};

const LEVELS: [(&str, Style); 3] = [
    ("error:", AnsiColor::BrightRed.on_default().bold()),
    ("warning:", AnsiColor::Yellow.on_default().bold()),
    ("note:", AnsiColor::BrightGreen.on_default().bold()),
];
const MARGIN: Style = AnsiColor::BrightBlue.on_default().bold();

/// Whether standard error takes colours. `NO_COLOR` and `CLICOLOR_FORCE` have the last word.
pub fn is_wanted() -> bool {
    AutoStream::choice(&io::stderr()) != ColorChoice::Never
}

/// A message with its levels, margins and carets in colour.
pub fn painted(message: &str) -> String {
    let mut level = Style::new();
    let mut paint = |line: &str| {
        if let Some(&(word, style)) = LEVELS.iter().find(|(word, _)| line.starts_with(word)) {
            level = style;
            return format!("{style}{word}{style:#}{}", &line[word.len()..]);
        }
        let past_number = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit());
        let Some(rest) = ["|", "-->", "= "].iter().find_map(|mark| past_number.strip_prefix(mark))
        else {
            return line.to_owned();
        };
        let margin = &line[..line.len() - rest.len()];
        let is_marking = margin.trim() == "|" && rest.contains('^');
        let style = if is_marking { level } else { Style::new() };
        format!("{MARGIN}{margin}{MARGIN:#}{style}{rest}{style:#}")
    };
    message.lines().map(&mut paint).collect::<Vec<String>>().join("\n")
}
