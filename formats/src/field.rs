//! One value of a fact file, as the 64 bits of its column's kind.

use fixplan_values::number::{self, Unreadable};
use fixplan_values::records::{Layout, Malformed, NIL};
use fixplan_values::text::{Digits, append_value};
use fixplan_values::time::{self, Unit};
use fixplan_values::{Nulls, Symbols, Type, float_bits};

use super::explain;

/// Integers up to this size are exact as floats.
const EXACT: f64 = (1u64 << 53) as f64;

/// What tools write for a number that is missing.
const ABSENT: [&str; 8] = ["", "NA", "N/A", "#N/A", "NULL", "None", "NaN", "\\N"];

/// What a column holds.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) kind: Type,
    /// If that is records, their type.
    pub(super) layout: Option<&'a Layout>,
    pub(super) nulls: Nulls,
    /// What a number counts that stands for a time.
    pub(super) time: Option<Unit>,
}

/// What a cell comes to.
#[derive(Clone, Copy)]
pub(super) enum Entry {
    Value(u64),
    /// This value, in place of a null.
    Filled(u64),
    /// A null, for which its row is left out.
    Missing,
}

impl Entry {
    pub(super) fn bits(self) -> u64 {
        match self {
            Entry::Value(bits) | Entry::Filled(bits) => bits,
            Entry::Missing => 0,
        }
    }
}

impl Target<'_> {
    /// The type of a plain value in it, which for a record of one field is that field's.
    #[inline]
    pub(super) fn plain(self) -> Type {
        self.layout.and_then(Layout::optional).map_or(self.kind, |only| only.fields[0].ty)
    }

    /// What a null comes to, unless it is an error.
    pub(super) fn null(self, symbols: &mut Symbols) -> Option<Entry> {
        let has_nil =
            |layout: &Layout| layout.types[layout.root].iter().all(|it| it.branch.is_none());
        match (self.nulls, self.kind) {
            _ if self.layout.and_then(Layout::optional).is_some() => Some(Entry::Value(NIL)),
            (Nulls::Refuse, _) => None,
            (Nulls::Default | Nulls::SkipNumbers, Type::Symbol) => {
                Some(Entry::Filled(symbols.intern("")))
            }
            (Nulls::Default, _) => self.layout.is_none_or(has_nil).then_some(Entry::Filled(0)),
            (Nulls::Skip | Nulls::SkipNumbers, _) => Some(Entry::Missing),
        }
    }

    /// A value of its [plain](Self::plain) type.
    #[inline]
    fn wrap(self, bits: u64, symbols: &mut Symbols) -> Entry {
        let Some(only) = self.layout.and_then(Layout::optional) else { return Entry::Value(bits) };
        let tag = only.tag(symbols);
        Entry::Value(symbols.records.pack(&[tag, bits]))
    }

    /// A field of a text.
    #[inline]
    pub(super) fn parse(self, text: &str, symbols: &mut Symbols) -> Result<Entry, Unfit> {
        match (self.layout, self.kind) {
            (None, Type::Symbol) => Ok(Entry::Value(symbols.intern(text))),
            (None, kind) => number(kind, text)
                .map(Entry::Value)
                .or_else(|why| self.otherwise(text, symbols).ok_or(Unfit::Number(why))),
            (Some(layout), _) => self.record(layout, text, symbols),
        }
    }

    fn record(self, layout: &Layout, text: &str, symbols: &mut Symbols) -> Result<Entry, Unfit> {
        let (kind, start) = (self.plain(), text.trim_start());
        let is_written_out =
            kind == Type::Record || start.starts_with('[') || start.starts_with("nil");
        let mut fault = None;
        if is_written_out {
            match layout.parse(text, symbols) {
                Ok(bits) => return Ok(Entry::Value(bits)),
                Err(why) => fault = Some(Unfit::Record(why.into())),
            }
        }
        let plain = match kind {
            Type::Symbol if !text.is_empty() => Ok(symbols.intern(text)),
            Type::Symbol | Type::Record => Err(Unreadable::Malformed),
            _ => number(kind, text),
        };
        match plain {
            Ok(bits) => Ok(self.wrap(bits, symbols)),
            Err(why) => self.otherwise(text, symbols).ok_or(fault.unwrap_or(Unfit::Number(why))),
        }
    }

    /// A field that is no number may be a null or a time.
    fn otherwise(self, text: &str, symbols: &mut Symbols) -> Option<Entry> {
        if is_absent(text) {
            return self.null(symbols);
        }
        let count = self.time.filter(|_| is_numeric(self.plain()))?.count(time::parse(text)?);
        Cell::Integer(count).entry(self, symbols).ok()
    }

    /// Whether it takes a field that its type alone would not.
    pub(super) fn is_lenient_with(self, text: &str) -> bool {
        let is_lenient =
            self.plain() != self.kind || self.nulls != Nulls::Refuse || self.time.is_some();
        is_lenient && self.parse(text, &mut Symbols::default()).is_ok()
    }
}

/// Why a text is no value of its column.
#[derive(Clone, Debug)]
pub(super) enum Unfit {
    Number(Unreadable),
    Record(Box<Malformed>),
}

/// Whether a field that is no number says that there is none.
pub(super) fn is_absent(text: &str) -> bool {
    ABSENT.iter().any(|word| text.trim().eq_ignore_ascii_case(word))
}

/// Whether some texts are no values of this kind.
pub(super) fn is_typed(kind: Type) -> bool {
    kind != Type::Symbol
}

pub(super) fn is_numeric(kind: Type) -> bool {
    matches!(kind, Type::Number | Type::Unsigned | Type::Float)
}

/// A field of a numeric column.
#[inline]
pub(super) fn number(kind: Type, text: &str) -> Result<u64, Unreadable> {
    let digit =
        |value: u64, byte: u8| byte.is_ascii_digit().then(|| value * 10 + u64::from(byte - b'0'));
    let plain = || (1..19).contains(&text.len()).then(|| text.bytes().try_fold(0, digit)).flatten();
    let integer = match kind {
        Type::Float => return number::float(text),
        Type::Unsigned => number::unsigned,
        _ => number::signed,
    };
    plain().map_or_else(|| integer(text).or_else(|why| integer(&whole(text).ok_or(why)?)), Ok)
}

/// The digits of a whole number that is written as `36.0` or `1e+05`. Not of `1.000`, whose point
/// may stand between thousands.
#[cold]
fn whole(text: &str) -> Option<String> {
    let (mantissa, exponent) = text.trim().split_once(['e', 'E']).unwrap_or((text.trim(), ""));
    let (before, after) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = before.strip_prefix(['-', '+']).unwrap_or(before);
    let may_be_grouped =
        exponent.is_empty() && after.len() == 3 && digits.len() <= 3 && digits != "0";
    let is_plain =
        !digits.is_empty() && digits.bytes().chain(after.bytes()).all(|it| it.is_ascii_digit());
    let shift: u8 = if mantissa.len() == text.trim().len() { 0 } else { exponent.parse().ok()? };
    let after = after.trim_end_matches('0');
    let zeros =
        usize::from(shift).checked_sub(after.len()).filter(|_| is_plain && !may_be_grouped)?;
    Some(format!("{before}{after}{}", "0".repeat(zeros)))
}

/// A value from a file that has types of its own.
#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Null,
    Integer(i128),
    #[cfg_attr(not(any(feature = "sqlite", feature = "parquet")), expect(dead_code))]
    Float(f64),
    Text(&'a str),
}

/// What is wrong with a cell, and what to do.
pub(super) type Misfit = (String, &'static str);

impl<'a> Cell<'a> {
    #[cfg(any(feature = "sqlite", feature = "parquet"))]
    pub(super) fn of_bytes(bytes: &'a [u8]) -> Result<Self, Misfit> {
        let not_text = |_| ("a value is not UTF-8 text".to_owned(), "convert it to text");
        std::str::from_utf8(bytes).map(Cell::Text).map_err(not_text)
    }

    /// What it comes to in a column. It converts where it would if it were text.
    #[inline]
    pub(super) fn entry(self, target: Target<'_>, symbols: &mut Symbols) -> Result<Entry, Misfit> {
        let bits = match (self, target.plain()) {
            (Cell::Integer(value), Type::Number) if i64::try_from(value).is_ok() => value as u64,
            (Cell::Integer(value), Type::Unsigned) if u64::try_from(value).is_ok() => value as u64,
            (Cell::Float(value), Type::Float) => float_bits(value),
            (Cell::Text(text), _) if target.kind == Type::Symbol => symbols.intern(text),
            _ => return self.converted(target, symbols),
        };
        Ok(target.wrap(bits, symbols))
    }

    fn converted(self, target: Target<'_>, symbols: &mut Symbols) -> Result<Entry, Misfit> {
        let kind = target.plain();
        match self {
            Cell::Integer(value) => Cell::Text(&value.to_string()).converted(target, symbols),
            Cell::Float(value) if is_numeric(kind) && value.abs() > EXACT => Err((
                format!("the float `{value:e}` is no exact integer"),
                "declare the column `float`",
            )),
            Cell::Float(value) => {
                let mut text = Vec::new();
                append_value(Type::Float, float_bits(value), symbols, Digits::Fewest, &mut text);
                Cell::Text(&String::from_utf8_lossy(&text)).converted(target, symbols)
            }
            Cell::Text(text) => {
                target.parse(text, symbols).map_err(|why| explain::unfit(text, kind, &why, false))
            }
            Cell::Null => target
                .null(symbols)
                .ok_or_else(|| ("a value is null".to_owned(), explain::NULL_HELP)),
        }
    }
}
