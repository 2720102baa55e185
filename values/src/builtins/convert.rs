//! Conversions to and from symbols, and casts.

use super::Builtin;
use crate::Type::{self, Float, Number, Record, Symbol, Unsigned};
use crate::number::parse_number;
use crate::records::NIL;
use crate::{Heap, float_bits};

/// `to_string(a)`, from a numeric type.
#[inline]
pub(super) fn format<H: Heap>(from: Type) -> Builtin<H> {
    Builtin::<H>::implied(
        "to_string",
        match from {
            Number => |args, heap| Some(heap.symbol(itoa::Buffer::new().format(args[0] as i64))),
            Unsigned => |args, heap| Some(heap.symbol(itoa::Buffer::new().format(args[0]))),
            _ => |args, heap| Some(heap.symbol(&six_decimals(f64::from_bits(args[0])))),
        },
    )
}

/// The value of a numeric type that a symbol starts with.
#[inline]
pub(super) fn parse<H: Heap>(to: Type) -> Builtin<H> {
    match to {
        Number => Builtin::implied("to_number", |args, heap| leading(Number, args[0], heap)),
        Unsigned => Builtin::implied("to_unsigned", |args, heap| leading(Unsigned, args[0], heap)),
        _ => Builtin::implied("to_float", |args, heap| leading(Float, args[0], heap)),
    }
}

/// Whether there is one: 1 or 0.
#[inline]
pub(super) fn can_parse<H: Heap>(to: Type) -> Builtin<H> {
    fn starts_with(ty: Type, args: &[u64], heap: &impl Heap) -> Option<u64> {
        Some(leading(ty, args[0], heap).is_some().into())
    }
    match to {
        Number => Builtin::implied("can_parse_signed", |x, heap| starts_with(Number, x, heap)),
        Unsigned => {
            Builtin::implied("can_parse_unsigned", |x, heap| starts_with(Unsigned, x, heap))
        }
        _ => Builtin::implied("can_parse_float", |x, heap| starts_with(Float, x, heap)),
    }
}

/// `ord(a)` and `as(a, type)`: the value of a type with the same bits, if there is one.
#[inline]
pub(super) fn reinterpret<H: Heap>(to: Type) -> Builtin<H> {
    match to {
        Number => Builtin::implied("ord", |args, _| Some(args[0])),
        Unsigned => Builtin::implied("as_integer", |args, _| Some(args[0])),
        Float => Builtin::implied("as_float", |args, _| Some(float_bits(f64::from_bits(args[0])))),
        Symbol => Builtin::implied("as_symbol", |args, heap: &H| {
            heap.has_symbol(args[0]).then_some(args[0])
        }),
        Record => Builtin::implied("as_record", |args, heap: &H| {
            (args[0] == NIL || heap.records().unpack(args[0]).is_some()).then_some(args[0])
        }),
    }
}

/// C's `%f`.
fn six_decimals(value: f64) -> String {
    if value.is_nan() { "nan".to_owned() } else { format!("{value:.6}") }
}

/// The number that a symbol starts with, as C's `strto*` functions find it.
fn leading(ty: Type, symbol: u64, heap: &impl Heap) -> Option<u64> {
    let text = heap.text(symbol).trim_ascii_start();
    let sign = usize::from(text.starts_with(['-', '+']));
    let radix = match &text.as_bytes()[sign..] {
        [b'0', b'x' | b'X', digit, ..] if digit.is_ascii_hexdigit() => 16,
        [b'0', b'b', b'0' | b'1', ..] if ty != Float => 2,
        _ => 10,
    };
    // The end of the digits from a place on.
    let digits = |from: usize, radix: u32| {
        let is_digit = |byte: &u8| char::from(*byte).is_digit(radix);
        from + text.bytes().skip(from).take_while(is_digit).count()
    };
    let mut end = digits(sign + if radix == 10 { 0 } else { 2 }, radix);
    if ty == Float {
        let word = text.get(sign..sign + 3);
        if word.is_some_and(|word| ["inf", "nan"].contains(&&*word.to_ascii_lowercase())) {
            return parse_number(ty, &text[..sign + 3]);
        }
        if text[end..].starts_with('.') {
            end = digits(end + 1, radix);
        }
        if text[end..].starts_with(if radix == 16 { ['p', 'P'] } else { ['e', 'E'] }) {
            let first = end + 1 + usize::from(text[end + 1..].starts_with(['-', '+']));
            end = Some(digits(first, 10)).filter(|&last| last > first).unwrap_or(end);
        }
    }
    parse_number(ty, &text[..end])
}
