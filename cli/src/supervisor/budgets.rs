//! `--memory-limit` and `--timeout`.

use std::time::Duration;

use clap::Args;
use fixplan::Options;

const KIB: f64 = 1024.0;
const SIZES: [(&str, f64); 9] = [
    ("", 1.0),
    ("k", 1e3),
    ("m", 1e6),
    ("g", 1e9),
    ("t", 1e12),
    ("ki", KIB),
    ("mi", KIB * KIB),
    ("gi", KIB * KIB * KIB),
    ("ti", KIB * KIB * KIB * KIB),
];
const TIMES: [(&str, f64); 7] = [
    ("ms", 1e-3),
    ("", 1.0),
    ("s", 1.0),
    ("m", 60.0),
    ("min", 60.0),
    ("h", 3600.0),
    ("d", 86400.0),
];

#[derive(Args, Clone, Copy, Default)]
pub struct Budgets {
    /// Exit with status 3 past this much memory, such as 500MB or 2GiB; most of the machine's by default
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub memory_limit: Option<u64>,
    /// Exit with status 3 after this long, such as 500ms, 30s, 5m or 1h30m
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub timeout: Option<Duration>,
}

impl Budgets {
    /// Gives each call of the library the same budgets, and shows it to the supervisor.
    pub fn apply_to(self, options: &mut Options) {
        (options.memory_limit, options.timeout) = (self.memory_limit, self.timeout);
        options.monitor = Some(super::MONITOR.clone());
    }
}

fn size(text: &str) -> Result<u64, &'static str> {
    let text = text.to_ascii_lowercase();
    match quantity(text.strip_suffix('b').unwrap_or(&text), &SIZES) {
        Some((bytes @ 1e6.., "")) => Ok(bytes as u64),
        Some((_, "")) => Err("that is less than 1MB; write a size such as 500MB or 2GiB"),
        _ => Err("expected a size such as 500MB or 2GiB"),
    }
}

pub fn time(mut text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "expected a time above zero, such as 500ms, 30s, 5m or 1h30m";
    let mut seconds = 0.0;
    while !text.is_empty() {
        let (part, rest) = quantity(text, &TIMES).ok_or(EXPECTED)?;
        (seconds, text) = (seconds + part, rest);
    }
    Duration::try_from_secs_f64(seconds).ok().filter(|it| !it.is_zero()).ok_or(EXPECTED)
}

/// The number that a text starts with, times its unit, and the rest of the text.
fn quantity<'a>(text: &'a str, units: &[(&str, f64)]) -> Option<(f64, &'a str)> {
    let is_digit = |letter: char| letter.is_ascii_digit() || letter == '.';
    let (number, rest) = text.split_at(text.find(|letter| !is_digit(letter)).unwrap_or(text.len()));
    let (unit, rest) = rest.split_at(rest.find(is_digit).unwrap_or(rest.len()));
    let (_, factor) = units.iter().find(|(name, _)| *name == unit.trim())?;
    Some((number.parse::<f64>().ok()? * factor, rest))
}
