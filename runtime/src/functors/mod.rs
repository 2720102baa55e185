//! The built-in functions on symbols and records, which every way of running rules calls.
//!
//! Each takes the bits of its arguments. Where one gives nothing, the rule does not fire.
#![allow(missing_docs, reason = "each function is the `ir::Functor` of its name")]

mod float_range;
mod list;
mod pattern;

pub use self::list::{cons, items, sorted};
pub use self::pattern::{Flaw, check_pattern};
use crate::budget;
use crate::facts::parse_number;
use crate::records::NIL;
use crate::value::{Heap, Kind, float_bits};

/// A built-in function.
pub type Functor<H> = fn(&[u64], &H) -> Option<u64>;

macro_rules! functors {
    ($args:ident, $heap:ident; $($name:ident = $body:expr;)*) => {
        $(#[inline]
        #[allow(unused_variables, reason = "all have one signature")]
        pub fn $name<H: Heap>($args: &[u64], $heap: &H) -> Option<u64> {
            $body
        })*

        /// The function of a name.
        ///
        /// # Panics
        /// If there is none.
        pub fn named<H: Heap>(name: &str) -> Functor<H> {
            match name {
                $(stringify!($name) => $name,)*
                _ => panic!("functors: the runtime has no `{name}`"),
            }
        }
    };
}

functors! { args, heap;
    pack = Some(heap.records().pack(args));
    field = heap.records().unpack(args[2]).filter(|words| words[0] == args[0]).map(|words| words[1 + args[1] as usize]);
    counter = Some(heap.records().counted.intern(args));

    cat = joined(args, heap).map(|text: String| heap.symbol(&text));
    substr = Some(heap.symbol(slice(heap.text(args[0]), args[1], args[2])));
    contains = Some(heap.text(args[1]).contains(heap.text(args[0])).into());
    matches = pattern::matches(heap.text(args[0]), heap.text(args[1])).map(u64::from);
    can_match = Some(u64::from(check_pattern(heap.text(args[0])) != Err(Flaw::Unsupported)));

    format_number = Some(heap.symbol(itoa::Buffer::new().format(args[0] as i64)));
    format_unsigned = Some(heap.symbol(itoa::Buffer::new().format(args[0])));
    format_float = Some(heap.symbol(&six_decimals(f64::from_bits(args[0]))));
    parse_signed = leading(Kind::Number, heap.text(args[0]));
    parse_unsigned = leading(Kind::Unsigned, heap.text(args[0]));
    parse_float = leading(Kind::Float, heap.text(args[0]));
    can_parse_signed = Some(parse_signed(args, heap).is_some().into());
    can_parse_unsigned = Some(parse_unsigned(args, heap).is_some().into());
    can_parse_float = Some(parse_float(args, heap).is_some().into());

    as_integer = Some(args[0]);
    as_float = Some(float_bits(f64::from_bits(args[0])));
    as_symbol = heap.has_symbol(args[0]).then_some(args[0]);
    as_record = (args[0] == NIL || heap.records().unpack(args[0]).is_some()).then_some(args[0]);

    float_steps = Some(float_range::len(args));
    float_step = Some(float_range::nth(args));
}

/// Texts end to end, unless that stops the run: one firing can multiply the memory that is held.
#[inline]
fn joined<H: Heap>(parts: &[u64], heap: &H) -> Option<String> {
    const LONG: usize = 64 << 10;
    let texts = parts.iter().map(|&part| heap.text(part));
    let len: usize = texts.clone().map(str::len).sum();
    (len < LONG || budget::admits(2 * len)).then(|| {
        let mut text = String::with_capacity(len);
        text.extend(texts);
        text
    })
}

/// The characters that start in `len` bytes from `start`, so that adjacent slices make up the whole.
/// A negative start lies past the end and a negative length reaches it, as in C++.
fn slice(text: &str, start: u64, len: u64) -> &str {
    let boundary = |at: u64| text.ceil_char_boundary(at.min(text.len() as u64) as usize);
    &text[boundary(start)..boundary(start.saturating_add(len))]
}

/// C's `%f`.
fn six_decimals(value: f64) -> String {
    if value.is_nan() { "nan".to_owned() } else { format!("{value:.6}") }
}

/// The number that a text starts with, as C's `strto*` functions find it.
fn leading(kind: Kind, text: &str) -> Option<u64> {
    let text = text.trim_ascii_start();
    let sign = usize::from(text.starts_with(['-', '+']));
    let radix = match &text.as_bytes()[sign..] {
        [b'0', b'x' | b'X', digit, ..] if digit.is_ascii_hexdigit() => 16,
        [b'0', b'b', b'0' | b'1', ..] if kind != Kind::Float => 2,
        _ => 10,
    };
    // The end of the digits from a place on.
    let digits = |from: usize, radix: u32| {
        let is_digit = |byte: &u8| char::from(*byte).is_digit(radix);
        from + text.bytes().skip(from).take_while(is_digit).count()
    };
    let mut end = digits(sign + if radix == 10 { 0 } else { 2 }, radix);
    if kind == Kind::Float {
        let word = text.get(sign..sign + 3);
        if word.is_some_and(|word| ["inf", "nan"].contains(&&*word.to_ascii_lowercase())) {
            return parse_number(kind, &text[..sign + 3]);
        }
        if text[end..].starts_with('.') {
            end = digits(end + 1, radix);
        }
        if text[end..].starts_with(if radix == 16 { ['p', 'P'] } else { ['e', 'E'] }) {
            let first = end + 1 + usize::from(text[end + 1..].starts_with(['-', '+']));
            end = Some(digits(first, 10)).filter(|&last| last > first).unwrap_or(end);
        }
    }
    parse_number(kind, &text[..end])
}
