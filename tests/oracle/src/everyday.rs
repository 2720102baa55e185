//! The functions on text, numbers and times, each in the plainest way.
//!
//! Times are only those of the years 1 to 9999, in the forms that the tests write.

use fixplan_compiler::ir::{Constant, Functor};
use regex_lite::Regex;

use crate::Failure;
use crate::functors::{real, text};

const DAY: i64 = 86_400_000_000;

pub fn apply(functor: Functor, args: &[Constant]) -> Result<Constant, Failure> {
    use Constant::{Number, Record, Symbol, Unsigned};
    let symbol = |text: &str| Some(Symbol(text.into()));
    let result = match (functor, args) {
        (Functor::Lower, [Symbol(s)]) => symbol(&s.to_lowercase()),
        (Functor::Upper, [Symbol(s)]) => symbol(&s.to_uppercase()),
        (Functor::Trim, [Symbol(s)]) => symbol(s.trim_matches(char::is_whitespace)),
        (Functor::Replace, [Symbol(s), Symbol(from), _]) if from.is_empty() => symbol(s),
        (Functor::Replace, [Symbol(s), Symbol(from), Symbol(to)]) => {
            symbol(&pieces(s, from).join(to))
        }
        (Functor::IndexOf, [Symbol(s), Symbol(part)]) => (0..=s.len())
            .find(|&at| s.as_bytes()[at..].starts_with(part.as_bytes()))
            .map(|at| Number(at as i64)),
        (Functor::StartsWith, [Symbol(s), Symbol(part)]) => {
            Some(Number(s.starts_with(&**part).into()))
        }
        (Functor::EndsWith, [Symbol(s), Symbol(part)]) => Some(Number(s.ends_with(&**part).into())),
        (Functor::Pieces, [Symbol(s), Symbol(mark)]) => {
            Some(Unsigned(pieces(s, mark).len() as u64))
        }
        (Functor::Piece, [Unsigned(at), Symbol(s), Symbol(mark)]) => {
            symbol(&pieces(s, mark)[*at as usize])
        }
        (Functor::Capture, [Symbol(pattern), Symbol(s), Number(group)]) => {
            let regex = Regex::new(&format!("^(?:{pattern})$")).or(Err(Failure::NoResult))?;
            let found = regex.captures(s).zip(usize::try_from(*group).ok());
            found
                .filter(|(all, group)| *group < all.len())
                .and_then(|(all, group)| symbol(all.get(group)?.as_str()))
        }
        (Functor::Join, [Record(Some(set)), Symbol(mark)]) => {
            let fields = set.fields.iter().flat_map(|item| match item {
                Record(Some(item)) => item.fields.first(),
                _ => None,
            });
            let mut texts: Vec<&str> = fields.map(text).collect();
            texts.sort_unstable();
            symbol(&texts.join(mark))
        }
        (Functor::ToTime, [Symbol(s)]) => Some(Number(to_time(s).ok_or(Failure::DivisionByZero)?)),
        (Functor::FormatTime, [Number(time), Symbol(pattern)]) => {
            symbol(&format_time(*time, pattern))
        }
        (Functor::TermInteger, [Symbol(s)]) => s.parse().ok().map(Number),
        (_, [value]) => of_number(functor, value),
        _ => panic!("{functor:?} is not defined on {args:?}"),
    };
    result.ok_or(Failure::NoResult)
}

fn pieces(text: &str, separator: &str) -> Vec<String> {
    match separator {
        "" => text.chars().map(String::from).collect(),
        _ => text.split(separator).map(String::from).collect(),
    }
}

fn of_number(functor: Functor, value: &Constant) -> Option<Constant> {
    let of_real = |x: f64| match functor {
        Functor::Absolute(_) => x.abs(),
        Functor::Round(_) => x.round(),
        Functor::Floor(_) => x.floor(),
        Functor::Ceiling(_) => x.ceil(),
        Functor::SquareRoot(_) => x.sqrt(),
        Functor::Logarithm(_) => x.ln(),
        Functor::Exponential(_) => x.exp(),
        _ => panic!("{functor:?} is not defined on {value}"),
    };
    let of_whole = |x: i128| match functor {
        Functor::Absolute(_) => Some(x.abs()),
        Functor::SquareRoot(_) => x.checked_isqrt(),
        Functor::Logarithm(_) | Functor::Exponential(_) => {
            Some(of_real(x as f64)).filter(|it| it.is_finite()).map(|it| it as i128)
        }
        _ => Some(x),
    };
    match *value {
        Constant::Number(i64::MIN) if matches!(functor, Functor::Absolute(_)) => {
            Some(value.clone())
        }
        Constant::Number(x) => of_whole(x.into())?.try_into().ok().map(Constant::Number),
        Constant::Unsigned(x) => of_whole(x.into())?.try_into().ok().map(Constant::Unsigned),
        _ => Some(Constant::float(of_real(real(value)))),
    }
}

/// Every month, with the day since 1970 that it starts on and its length.
fn months() -> impl Iterator<Item = ([i64; 2], i64, i64)> {
    let all = (1..10_000).flat_map(|year| (1..=12).map(move |month| [year, month]));
    all.scan(-719_162, |start, [year, month]| {
        let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
        let days = match month {
            2 => 28 + i64::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        };
        *start += days;
        Some(([year, month], *start - days, days))
    })
}

fn to_time(text: &str) -> Option<i64> {
    let form = r"^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d):(\d\d)(?:Z|([+-])(\d\d):(\d\d))?)?$";
    let parts = Regex::new(form).ok()?.captures(text)?;
    let part = |at: usize| parts.get(at).and_then(|it| it.as_str().parse().ok()).unwrap_or(0_i64);
    let (_, start, days) = months().find(|month| month.0 == [part(1), part(2)])?;
    let sign = if parts.get(7).is_some_and(|it| it.as_str() == "-") { -1 } else { 1 };
    let minutes = part(4) * 60 + part(5) - sign * (part(8) * 60 + part(9));
    (1..=days)
        .contains(&part(3))
        .then(|| (start + part(3) - 1) * DAY + (minutes * 60 + part(6)) * 1_000_000)
}

fn format_time(time: i64, pattern: &str) -> String {
    let (day, seconds) = (time.div_euclid(DAY), time.rem_euclid(DAY) / 1_000_000);
    let ([year, month], start, _) =
        months().find(|&(_, start, days)| day < start + days).expect("it is in range");
    let parts = [
        ("%m", month),
        ("%d", day - start + 1),
        ("%H", seconds / 3600),
        ("%M", seconds / 60 % 60),
        ("%S", seconds % 60),
    ];
    let text = pattern.replace("%Y", &format!("{year:04}"));
    parts.iter().fold(text, |text, (mark, value)| text.replace(mark, &format!("{value:02}")))
}
