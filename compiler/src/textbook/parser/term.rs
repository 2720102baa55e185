//! Terms, by precedence climbing.

use super::{ONE_MODEL, Parsed, Reader, fault};
use crate::ir::Operator;
use crate::syntax::{MAX_HEIGHT, MAX_NESTING};
use crate::textbook::lexer::{Kind, unquoted};
use crate::textbook::tree::Operation;
use crate::textbook::{Flavour, Predicate, Term, TermKind};

/// What is left of the height of an expression when lowering has added to it.
const MOST_OPERATORS: usize = MAX_HEIGHT - MAX_NESTING - 10;
/// The precedence of the one operator that groups to the right.
const POWER: u8 = 7;

impl<'a> Reader<'a> {
    #[inline]
    pub(super) fn term(&mut self) -> Parsed<Term<'a>> {
        let first = self.operand()?;
        match self.next.kind {
            Kind::Comma | Kind::Dot | Kind::If => Ok(first),
            _ => self.operations(first, 0),
        }
    }

    /// Takes the operators after `left` whose precedence is above `floor`.
    fn operations(&mut self, mut left: Term<'a>, floor: u8) -> Parsed<Term<'a>> {
        while let Some((operation, precedence)) = self.infix()?
            && precedence > floor
        {
            self.operators += 1;
            if self.operators > MOST_OPERATORS {
                let message = format!("this has more than {MOST_OPERATORS} operators");
                return Err(fault(message, self.span(), "compute its parts into variables"));
            }
            self.advance();
            let right = self.nested(|it| {
                let first = it.operand()?;
                it.operations(first, precedence - u8::from(precedence == POWER))
            })?;
            let span = self.since(left.span);
            left = Term { kind: TermKind::Operation(operation, vec![left, right]), span };
        }
        Ok(left)
    }

    fn infix(&self) -> Parsed<Option<(Operation, u8)>> {
        let (operator, precedence) = match (self.peek(), self.flavour) {
            ("..", _) => return Ok(Some((Operation::Interval, 1))),
            ("mod", _) => return Ok(Some((Operation::Modulo, 6))),
            ("/", Flavour::Prolog) => return Err(self.refuse("fractions", "divide with `//`")),
            ("**", _) | ("^", Flavour::Prolog) => (Operator::Power, POWER),
            ("^", _) => (Operator::BitXor, 2),
            ("?", _) if self.is_asking => return Ok(None),
            ("?", _) => (Operator::BitOr, 3),
            ("&", _) => (Operator::BitAnd, 4),
            ("+", _) => (Operator::Add, 5),
            ("-", _) => (Operator::Subtract, 5),
            ("*", _) => (Operator::Multiply, 6),
            ("/" | "//", _) => (Operator::Divide, 6),
            ("\\" | "rem", _) => (Operator::Remainder, 6),
            _ => return Ok(None),
        };
        Ok(Some((Operation::Plain(operator), precedence)))
    }

    #[inline]
    pub(super) fn operand(&mut self) -> Parsed<Term<'a>> {
        let (start, text) = (self.span(), self.peek());
        let kind = match self.next.kind {
            Kind::Name => self.function(unquoted(text))?,
            _ => self.unnamed()?,
        };
        Ok(Term { kind, span: self.since(start) })
    }

    fn unnamed(&mut self) -> Parsed<TermKind<'a>> {
        let text = self.peek();
        match (self.next.kind, text) {
            (Kind::Number, _) => self.integer(1),
            (Kind::String | Kind::Variable, _) => Ok(match self.advance().kind {
                Kind::String => TermKind::String(text),
                _ => TermKind::Variable(text),
            }),
            (_, "#inf" | "#infimum" | "#sup" | "#supremum") => self.function(&text[..4]),
            // gringo prints its projections of anonymous variables under these names.
            (_, "#p" | "#b") => self.function(text),
            (Kind::Hash, _) if text.starts_with("#p_") => self.function(text),
            (_, "#count" | "#sum" | "#min" | "#max" | "#delayed") => Err(self.refuse_aggregate()),
            (_, "{") => Err(self.refuse("choice rules", ONE_MODEL)),
            (_, "(") => self.nested(|it| it.arguments("")),
            (_, "-" | "~" | "|") => self.nested(Self::prefixed),
            _ => Err(self.unexpected("an atom or a term")),
        }
    }

    fn prefixed(&mut self) -> Parsed<TermKind<'a>> {
        let sign = self.peek();
        self.advance();
        let (operation, inner) = match sign {
            "-" if self.next.kind == Kind::Number => return self.integer(-1),
            "-" => return Ok(negated(self.operand()?).kind),
            "~" => (Operation::Plain(Operator::BitNot), self.operand()?),
            _ => {
                let inner = self.term()?;
                self.expect("|", "`|`")?;
                (Operation::Absolute, inner)
            }
        };
        Ok(TermKind::Operation(operation, vec![inner]))
    }

    fn integer(&mut self, sign: i128) -> Parsed<TermKind<'a>> {
        let digits = self.peek();
        let (digits, radix) = match digits.split_at_checked(2) {
            Some(("0x", rest)) => (rest, 16),
            Some(("0o", rest)) => (rest, 8),
            Some(("0b", rest)) => (rest, 2),
            _ => (digits, 10),
        };
        let value = i128::from_str_radix(digits, radix).ok();
        let Some(value) = value.and_then(|value| i64::try_from(sign * value).ok()) else {
            let help = "this dialect has no other numbers; a `.dl` file has floats";
            return Err(fault("this is not a 64-bit integer", self.span(), help));
        };
        self.advance();
        Ok(TermKind::Integer(value))
    }

    #[inline]
    fn function(&mut self, name: &'a str) -> Parsed<TermKind<'a>> {
        self.advance();
        if self.next.kind == Kind::Sign && self.peek() == "(" {
            return self.nested(|it| it.arguments(name));
        }
        Ok(function(name, Vec::new()))
    }

    /// `(a, b; c, d)`. With no name, one argument and no comma are only grouped.
    fn arguments(&mut self, name: &'a str) -> Parsed<TermKind<'a>> {
        let (start, mut pool) = (self.span(), Vec::new());
        loop {
            self.advance();
            let (mut args, mut is_open) = (Vec::new(), true);
            while is_open && !(self.peek() == ")" && (args.is_empty() || name.is_empty())) {
                args.push(self.term()?);
                is_open = self.eat(",");
            }
            let kind = match (name, args.len(), is_open) {
                ("", 1, false) => args.remove(0).kind,
                _ => function(name, args),
            };
            let is_last = self.peek() != ";";
            if is_last {
                self.expect(")", "`,` or `)`")?;
                if pool.is_empty() {
                    return Ok(kind);
                }
            }
            pool.push(Term { kind, span: self.since(start) });
            self.branches = true;
            if is_last {
                return Ok(TermKind::Pool(pool));
            }
        }
    }
}

#[inline]
pub(super) fn function<'a>(name: &'a str, args: Vec<Term<'a>>) -> TermKind<'a> {
    TermKind::Function(Predicate { is_negative: false, name, arity: args.len() }, args)
}

fn negated(mut term: Term<'_>) -> Term<'_> {
    match &mut term.kind {
        TermKind::Function(predicate, _) => predicate.is_negative ^= true,
        TermKind::Pool(all) => *all = std::mem::take(all).into_iter().map(negated).collect(),
        _ => {
            let (negate, span) = (Operation::Plain(Operator::Negate), term.span);
            return Term { kind: TermKind::Operation(negate, vec![term]), span };
        }
    }
    term
}

/// Turns Prolog's `abs`, `min` and `max` into arithmetic.
pub(super) fn read_functions(term: &mut Term<'_>) {
    term.parts_mut().iter_mut().for_each(read_functions);
    let TermKind::Function(predicate, args) = &mut term.kind else { return };
    let operation = match (predicate.name, predicate.arity) {
        ("abs", 1) => Operation::Absolute,
        ("min", 2) => Operation::Plain(Operator::Min),
        ("max", 2) => Operation::Plain(Operator::Max),
        _ => return,
    };
    let is_negative = predicate.is_negative;
    term.kind = TermKind::Operation(operation, std::mem::take(args));
    if is_negative {
        *term = negated(term.clone());
    }
}
