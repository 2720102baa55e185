//! The functions on symbols and records, on values that hold their own parts.
//!
//! `ord` and `autoinc` number things as they are met, so only which numbers are equal agrees with
//! the engine. `match` takes only what ECMAScript and `regex_lite` spell alike.

use std::cell::RefCell;

use fixplan_compiler::ir::{Constant, Functor, Type, split_tag};
use regex_lite::Regex;

use crate::Failure;

thread_local! {
    static ORDINALS: RefCell<Vec<Vec<Constant>>> = RefCell::default();
    static COUNTED: RefCell<Vec<Vec<Constant>>> = RefCell::default();
}

/// Forgets what an earlier program numbered.
pub fn reset() {
    ORDINALS.take();
    COUNTED.take();
}

/// A symbol that is no number counts as a division by zero.
pub fn apply(functor: Functor, args: &[Constant]) -> Result<Constant, Failure> {
    use Constant::{Float, Number, Record, Symbol, Unsigned};
    Ok(match (functor, args) {
        (Functor::Pack, [Symbol(tag), fields @ ..]) => {
            Constant::record(split_tag(tag).0, fields.to_vec())
        }
        (Functor::Field, [Symbol(tag), Number(place), Record(Some(record))])
            if record.tag() == *tag =>
        {
            record.fields[*place as usize].clone()
        }
        (Functor::Field, _) => return Err(Failure::NoResult),
        (Functor::Counter, _) => COUNTED.with_borrow_mut(|met| number(met, args)),
        (Functor::Concatenate, _) => Symbol(args.iter().map(text).collect::<String>().into()),
        (Functor::Substring, [Symbol(whole), Number(start), Number(len)]) => {
            let is_inside = |at: i64| (0..=at).contains(start) && (*len < 0 || at - start < *len);
            let letters = whole.char_indices().filter(|&(at, _)| is_inside(at as i64));
            Symbol(letters.map(|(_, letter)| letter).collect::<String>().into())
        }
        (Functor::Contains, [Symbol(part), Symbol(whole)]) => {
            Number(whole.contains(&**part).into())
        }
        (Functor::Match, [Symbol(pattern), Symbol(whole)]) => {
            let regex = Regex::new(&format!("^({pattern})$")).or(Err(Failure::NoResult))?;
            Number(regex.is_match(whole).into())
        }
        (Functor::Format(_), [Number(value)]) => Symbol(value.to_string().into()),
        (Functor::Format(_), [Unsigned(value)]) => Symbol(value.to_string().into()),
        (Functor::Format(_), [Float(bits)]) => {
            Symbol(format!("{:.6}", f64::from_bits(*bits)).to_lowercase().into())
        }
        (Functor::Parse(ty), [Symbol(whole)]) => {
            parse(whole.trim_start(), ty).ok_or(Failure::DivisionByZero)?
        }
        (Functor::Reinterpret(to), [value]) => reinterpret(value, to).ok_or(Failure::NoResult)?,
        (Functor::FloatSteps, _) => Unsigned(floats(args).len() as u64),
        (Functor::FloatStep, [Unsigned(turn), range @ ..]) => {
            Constant::float(floats(range)[*turn as usize])
        }
        _ => return crate::everyday::apply(functor, args),
    })
}

pub fn text(value: &Constant) -> &str {
    if let Constant::Symbol(text) = value { text } else { panic!("{value} is no symbol") }
}

fn number(met: &mut Vec<Vec<Constant>>, key: &[Constant]) -> Constant {
    if !met.iter().any(|known| known == key) {
        met.push(key.to_vec());
    }
    Constant::Number(met.iter().take_while(|known| *known != key).count() as i64)
}

/// The longest start of a text that is a number.
fn parse(text: &str, ty: Type) -> Option<Constant> {
    let mut starts = (0..=text.len()).rev().filter_map(|end| text.get(..end));
    if ty == Type::Float {
        return starts.find_map(|start| start.parse().ok()).map(Constant::float);
    }
    let value: i128 = starts.find_map(|start| {
        let unsigned = start.strip_prefix('-').unwrap_or(start);
        match [("0x", 16), ("0b", 2)].into_iter().find(|(mark, _)| unsigned.starts_with(mark)) {
            Some((mark, radix)) => i128::from_str_radix(&start.replacen(mark, "", 1), radix).ok(),
            None => start.parse().ok(),
        }
    })?;
    match ty {
        Type::Number => value.try_into().ok().map(Constant::Number),
        _ => value.try_into().ok().map(Constant::Unsigned),
    }
}

fn reinterpret(value: &Constant, to: Type) -> Option<Constant> {
    let bits = match value {
        Constant::Number(number) => *number as u64,
        Constant::Unsigned(bits) | Constant::Float(bits) => *bits,
        _ => {
            return reinterpret(
                &ORDINALS.with_borrow_mut(|met| number(met, std::slice::from_ref(value))),
                to,
            );
        }
    };
    match to {
        Type::Number => Some(Constant::Number(bits as i64)),
        Type::Unsigned => Some(Constant::Unsigned(bits)),
        Type::Float => Some(Constant::float(f64::from_bits(bits))),
        _ => ORDINALS.with_borrow(|met| Some(met.get(bits as usize)?[0].clone())),
    }
}

pub fn real(value: &Constant) -> f64 {
    if let Constant::Float(bits) = value {
        f64::from_bits(*bits)
    } else {
        panic!("{value} is no float")
    }
}

fn floats(args: &[Constant]) -> Vec<f64> {
    let (mut value, to) = (real(&args[0]), real(&args[1]));
    let step = args.get(2).map_or(if value <= to { 1.0 } else { -1.0 }, real);
    let mut values = Vec::from_iter((step == 0.0 && value != to).then_some(value));
    while (to - value) * step > 0.0 && values.last() != Some(&value) {
        values.push(value);
        value += step;
    }
    values
}
