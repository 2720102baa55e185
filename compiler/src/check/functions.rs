//! The built-in functions and those of the host, by name.

use std::ops::RangeInclusive;

use super::draft::Change;
use super::schema::counted;
use super::unify::Slot;
use crate::diagnostic::{Diagnostic, suggest};
use crate::ir::{Operator, Type};
use crate::syntax::ast::Name;

#[derive(Clone, Copy)]
pub(super) enum Function {
    /// `min` or `max`.
    Extreme(Operator),
    Change(Change),
    Range,
    Host(usize),
}

/// A function of the host, with the types that it takes and gives.
pub(super) struct Signature {
    pub name: String,
    pub parameters: Vec<Slot>,
    pub result: Slot,
}

const FUNCTIONS: [(&str, Function); 7] = [
    ("min", Function::Extreme(Operator::Min)),
    ("max", Function::Extreme(Operator::Max)),
    ("to_number", Function::Change(Change::Convert(Type::Number))),
    ("to_unsigned", Function::Change(Change::Convert(Type::Unsigned))),
    ("to_float", Function::Change(Change::Convert(Type::Float))),
    ("strlen", Function::Change(Change::Length)),
    ("range", Function::Range),
];

const UNSUPPORTED: [&str; 6] =
    ["cat", "substr", "ord", "to_string", "autoinc", "recursive_iteration_cnt"];

const KNOWN: &str =
    "the functions are `min`, `max`, `range`, `strlen`, `to_number`, `to_unsigned` and `to_float`";

/// The function that `name` calls with this many arguments.
pub(super) fn resolve(
    name: &Name,
    arity: usize,
    host: &[Signature],
) -> Result<Function, Box<Diagnostic>> {
    let text: &str = &name.text;
    if let Some(bare) = text.strip_prefix('@') {
        return resolve_host(bare, arity, host).map_err(|(message, help): (String, String)| {
            Diagnostic::error(message, name.span).with_help(help).into()
        });
    }
    let found: Option<&(&str, Function)> =
        FUNCTIONS.iter().find(|(known, _): &&(&str, Function)| *known == text);
    let (message, help): (String, String) = match found {
        _ if arity == 1 && matches!(text, "min" | "max" | "sum" | "mean" | "count") => {
            let target: &str = if text == "count" { "" } else { " x" };
            (
                format!("aggregates written `{text}(x)` are not supported"),
                format!("write `n = {text}{target} : {{ r(x) }}` in the body, and use `n`"),
            )
        }
        Some(&(_, function)) => {
            let (arities, phrase): (RangeInclusive<usize>, &str) = match function {
                Function::Extreme(_) => (2..=usize::MAX, "two or more arguments"),
                Function::Change(_) | Function::Host(_) => (1..=1, "one argument"),
                Function::Range => (2..=3, "a start, an end and perhaps a step"),
            };
            if arities.contains(&arity) {
                return Ok(function);
            }
            (format!("wrong number of arguments for `{text}`"), format!("give it {phrase}"))
        }
        None if host.iter().any(|known: &Signature| known.name == text) => {
            (format!("unknown function `{text}`"), format!("did you mean `@{text}`?"))
        }
        None if UNSUPPORTED.contains(&text) => {
            (format!("the function `{text}` is not supported"), KNOWN.to_owned())
        }
        None => {
            let names = FUNCTIONS.iter().map(|(known, _): &(&str, Function)| *known);
            (format!("unknown function `{text}`"), suggest(text, names, KNOWN))
        }
    };
    Err(Diagnostic::error(message, name.span).with_help(help).into())
}

/// Fails with a message and its help.
fn resolve_host(
    name: &str,
    arity: usize,
    host: &[Signature],
) -> Result<Function, (String, String)> {
    let Some(place) = host.iter().position(|known: &Signature| known.name == name) else {
        let names = host.iter().map(|known: &Signature| known.name.as_str());
        let otherwise: &str = "register it from Rust, or compute the values beforehand as an input";
        return Err((format!("unknown function `@{name}`"), suggest(name, names, otherwise)));
    };
    match host[place].parameters.len() {
        wanted if wanted == arity => Ok(Function::Host(place)),
        wanted => Err((
            format!("wrong number of arguments for `@{name}`"),
            format!("give it {}", counted(wanted, "argument")),
        )),
    }
}
