//! Times as text, and as counts of a unit since 1970 in UTC.

use std::fmt::Write;

use chrono::format::{Item, StrftimeItems};
use chrono::{DateTime, NaiveDate, NaiveTime, Utc};

/// What a time is a count of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs, reason = "the names say it")]
pub enum Unit {
    Days,
    Seconds,
    Milliseconds,
    Microseconds,
    Nanoseconds,
}

impl Unit {
    /// The values of `time=`.
    pub const SPELLINGS: [(&str, Self); 4] = [
        ("s", Self::Seconds),
        ("ms", Self::Milliseconds),
        ("us", Self::Microseconds),
        ("ns", Self::Nanoseconds),
    ];

    /// Its length.
    pub fn nanoseconds(self) -> i128 {
        match self {
            Self::Days => 86_400_000_000_000,
            Self::Seconds => 1_000_000_000,
            Self::Milliseconds => 1_000_000,
            Self::Microseconds => 1_000,
            Self::Nanoseconds => 1,
        }
    }

    /// How many of it have passed at a time in nanoseconds.
    pub fn count(self, nanoseconds: i128) -> i128 {
        nanoseconds.div_euclid(self.nanoseconds())
    }
}

/// A date of ISO 8601, with or without a time and a zone, in nanoseconds.
pub fn parse(text: &str) -> Option<i128> {
    let text = text.trim();
    let (date, rest) = text.split_once(['T', 't', ' ']).unwrap_or((text, "00:00"));
    let date = match date.len() {
        8 => NaiveDate::parse_from_str(date, "%Y%m%d"),
        10.. => date.parse(),
        _ => return None,
    };
    let (time, zone) = rest.split_at(rest.find(['Z', 'z', '+', '-', ' ']).unwrap_or(rest.len()));
    let mut forms = ["%H:%M:%S%.f", "%H:%M", "%H%M%S%.f", "%H%M"].into_iter();
    let time = forms.find_map(|form| NaiveTime::parse_from_str(time, form).ok())?;
    let local = date.ok()?.and_time(time).and_utc();
    let seconds = i128::from(local.timestamp() - offset(zone.trim_start())?);
    Some(seconds * Unit::Seconds.nanoseconds() + i128::from(local.timestamp_subsec_nanos()))
}

/// The seconds by which a zone is ahead of UTC.
fn offset(zone: &str) -> Option<i64> {
    if ["", "Z", "z", "UTC"].contains(&zone) {
        return Some(0);
    }
    let (sign, digits) =
        (zone.strip_prefix('+').map(|it| (1, it))).or(zone.strip_prefix('-').map(|it| (-1, it)))?;
    let (hours, minutes) = digits.split_at_checked(2)?;
    let minutes =
        if minutes.is_empty() { "00" } else { minutes.strip_prefix(':').unwrap_or(minutes) };
    let part = |text: &str, limit: i64| {
        let is_two_digits = text.len() == 2 && text.bytes().all(|byte| byte.is_ascii_digit());
        text.parse().ok().filter(|&value: &i64| is_two_digits && value < limit)
    };
    Some(sign * (part(hours, 24)? * 3600 + part(minutes, 60)? * 60))
}

/// Whether [`format`] knows every `%` of a pattern.
pub fn is_pattern(pattern: &str) -> bool {
    !StrftimeItems::new(pattern).any(|item| item == Item::Error) && format(0, pattern).is_some()
}

/// A time in nanoseconds, by a pattern of `strftime`. Nothing beyond the year 262,142.
pub fn format(nanoseconds: i128, pattern: &str) -> Option<String> {
    let seconds = Unit::Seconds.count(nanoseconds).try_into().ok()?;
    let fraction = nanoseconds.rem_euclid(Unit::Seconds.nanoseconds()) as u32;
    let time: DateTime<Utc> = DateTime::from_timestamp(seconds, fraction)?;
    let mut text = String::new();
    write!(text, "{}", time.format(pattern)).ok().map(|()| text)
}
