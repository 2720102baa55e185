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
    let mut level: Style = Style::new();
    let mut paint = |line: &str| -> String {
        if let Some(&(word, style)) =
            LEVELS.iter().find(|(word, _): &&(&str, Style)| line.starts_with(word))
        {
            level = style;
            return format!("{style}{word}{style:#}{}", &line[word.len()..]);
        }
        let past_number: &str = line.trim_start_matches(|c: char| c == ' ' || c.is_ascii_digit());
        let Some(rest) =
            ["|", "-->", "= "].iter().find_map(|mark: &&str| past_number.strip_prefix(mark))
        else {
            return line.to_owned();
        };
        let margin: &str = &line[..line.len() - rest.len()];
        let is_marking: bool = margin.trim() == "|" && rest.contains('^');
        let style: Style = if is_marking { level } else { Style::new() };
        format!("{MARGIN}{margin}{MARGIN:#}{style}{rest}{style:#}")
    };
    message.lines().map(&mut paint).collect::<Vec<String>>().join("\n")
}
