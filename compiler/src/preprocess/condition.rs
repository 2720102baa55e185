//! The expressions of `#if` and `#elif`, on wrapping 64-bit integers.

use super::scan::{Kind, Pool, Token};
use super::{Outcome, Preprocessor, define, fail};
use crate::source::Span;
use crate::syntax::MAX_NESTING;

/// With how tightly each binds. Each comes before its own prefixes.
const INFIX: [(&str, u8); 18] = [
    ("||", 1),
    ("&&", 2),
    ("|", 3),
    ("^", 4),
    ("&", 5),
    ("==", 6),
    ("!=", 6),
    ("<<", 8),
    (">>", 8),
    ("<=", 7),
    (">=", 7),
    ("<", 7),
    (">", 7),
    ("+", 9),
    ("-", 9),
    ("*", 10),
    ("/", 10),
    ("%", 10),
];
const PREFIX: u8 = 11;

/// Absent after a division by zero, which is an error only if the result needs it.
type Value = Option<i64>;

impl Preprocessor<'_> {
    pub(super) fn condition(&mut self, mut line: &[Token], span: Span) -> Outcome<bool> {
        let mut tokens = Vec::new();
        while let Some((&token, rest)) = line.split_first() {
            line = rest;
            if self.pool.text(token) != "defined" {
                tokens.push(token);
                continue;
            }
            let brackets =
                usize::from(self.pool.is(line.first(), "(") && self.pool.is(line.get(2), ")"));
            let holds = self.is_defined(define::name(&line[brackets..], span, &self.pool)?);
            tokens.extend(self.pool.make(if holds { "1" } else { "0" }, token));
            line = &line[1 + 2 * brackets..];
        }
        let tokens = self.expanded(&tokens, span)?;
        let mut reader = Reader { pool: &self.pool, rest: &tokens, span, depth: 0 };
        match reader.operand(0)? {
            _ if !reader.rest.is_empty() => reader.unexpected("an operator"),
            Some(value) => Ok(value != 0),
            None => fail("this condition divides by zero", span, "test the divisor first"),
        }
    }
}

struct Reader<'a> {
    pool: &'a Pool,
    rest: &'a [Token],
    span: Span,
    depth: usize,
}

impl Reader<'_> {
    /// An expression whose infix operators all bind at least as tightly as `weakest`.
    fn operand(&mut self, weakest: u8) -> Outcome<Value> {
        if self.depth == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            return fail(message, self.span, "split it over several conditionals");
        }
        self.depth += 1;
        let mut left = self.prefixed()?;
        while let Some(&(op, strength)) = INFIX.iter().find(|(op, _)| self.is_at(op))
            && strength >= weakest
        {
            self.eat(op);
            left = apply(op, left, self.operand(strength + 1)?);
        }
        if weakest == 0 && self.eat("?") {
            let then = self.operand(0)?;
            if !self.eat(":") {
                return self.unexpected("`:`");
            }
            let otherwise = self.operand(0)?;
            left = left.and_then(|test| if test != 0 { then } else { otherwise });
        }
        self.depth -= 1;
        Ok(left)
    }

    fn prefixed(&mut self) -> Outcome<Value> {
        let Some((&token, rest)) = self.rest.split_first() else {
            return self.unexpected("a number");
        };
        let op: fn(i64) -> i64 = match (token.kind, self.pool.text(token)) {
            (Kind::Word, _) => {
                self.rest = rest;
                return Ok(Some(0));
            }
            (Kind::Number, text) => {
                let Some(value) = integer(text) else { return self.unexpected("an integer") };
                self.rest = rest;
                return Ok(Some(value));
            }
            (_, "(") => {
                self.rest = rest;
                let value = self.operand(0)?;
                return if self.eat(")") { Ok(value) } else { self.unexpected("`)`") };
            }
            (_, "+") => std::convert::identity,
            (_, "-") => i64::wrapping_neg,
            (_, "~") => |value: i64| !value,
            (_, "!") => |value: i64| i64::from(value == 0),
            _ => return self.unexpected("a number"),
        };
        self.rest = rest;
        Ok(self.operand(PREFIX)?.map(op))
    }

    /// Each character of an operator is a token.
    fn is_at(&self, op: &str) -> bool {
        self.rest.get(..op.len()).is_some_and(|tokens| self.pool.spell(tokens) == op)
    }

    fn eat(&mut self, op: &str) -> bool {
        let found = self.is_at(op);
        self.rest = &self.rest[if found { op.len() } else { 0 }..];
        found
    }

    fn unexpected<T>(&self, expected: &str) -> Outcome<T> {
        let (found, span) = match self.rest.first() {
            Some(&token) => (format!("`{}`", self.pool.text(token)), token.place),
            None => ("the end of the line".to_owned(), self.span),
        };
        let help = "a condition has integers, macros, `defined(NAME)` and C's operators";
        fail(format!("expected {expected}, found {found}"), span, help)
    }
}

fn integer(text: &str) -> Option<i64> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let (digits, radix) = match digits.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (digits, 16),
        Some(("0b" | "0B", digits)) => (digits, 2),
        _ => (digits, if digits.starts_with('0') { 8 } else { 10 }),
    };
    u64::from_str_radix(digits, radix).ok().map(u64::cast_signed)
}

fn apply(op: &str, left: Value, right: Value) -> Value {
    let a = left?;
    if (op == "||" && a != 0) || (op == "&&" && a == 0) {
        return Some(i64::from(a != 0));
    }
    let b = right?;
    Some(match op {
        "||" | "&&" => i64::from(b != 0),
        "|" => a | b,
        "^" => a ^ b,
        "&" => a & b,
        "==" => i64::from(a == b),
        "!=" => i64::from(a != b),
        "<<" => a.wrapping_shl(b as u32),
        ">>" => a.wrapping_shr(b as u32),
        "<=" => i64::from(a <= b),
        ">=" => i64::from(a >= b),
        "<" => i64::from(a < b),
        ">" => i64::from(a > b),
        "+" => a.wrapping_add(b),
        "-" => a.wrapping_sub(b),
        "*" => a.wrapping_mul(b),
        _ if b == 0 => return None,
        "/" => a.wrapping_div(b),
        _ => a.wrapping_rem(b),
    })
}
