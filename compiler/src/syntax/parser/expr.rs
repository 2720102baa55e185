//! Expressions, with Soufflé's precedence.

use super::{Parsed, Parser};
use crate::ir::{Fold, Operator};
use crate::source::Span;
use crate::syntax::ast::{Aggregate, Body, Expr, ExprKind, Literal, Name};
use crate::syntax::lexer::Kind;
use crate::syntax::{MAX_AGGREGATE_NESTING, MAX_HEIGHT, literal, sql_advice};

/// Only `^` binds tighter than a prefix operator, and only `^` groups to the right.
const POWER: u8 = 10;

impl Parser<'_> {
    pub(super) fn expr(&mut self) -> Parsed<Expr> {
        self.operand(0)
    }

    /// An expression whose infix operators all bind at least as tightly as `weakest`.
    fn operand(&mut self, weakest: u8) -> Parsed<Expr> {
        self.nested(|parser| {
            let start = parser.span();
            let mut left = parser.prefixed()?;
            while let Some((op, strength)) = parser.infix(parser.at)
                && strength >= weakest
            {
                parser.advance();
                let right = parser.operand((strength + 1).min(POWER))?;
                left = parser.finish(ExprKind::Operator(op, vec![left, right]), start)?;
            }
            Ok(left)
        })
    }

    /// The infix operator at `index`, and how tightly it binds.
    pub(super) fn infix(&self, index: usize) -> Option<(Operator, u8)> {
        Some(match self.text_of(index) {
            "lor" => (Operator::Or, 1),
            "lxor" => (Operator::Xor, 2),
            "land" => (Operator::And, 3),
            "bor" => (Operator::BitOr, 4),
            "bxor" => (Operator::BitXor, 5),
            "band" => (Operator::BitAnd, 6),
            "bshl" => (Operator::ShiftLeft, 7),
            "bshr" => (Operator::ShiftRight, 7),
            "bshru" => (Operator::ShiftRightUnsigned, 7),
            "+" => (Operator::Add, 8),
            "-" => (Operator::Subtract, 8),
            "*" => (Operator::Multiply, 9),
            "/" => (Operator::Divide, 9),
            "%" => (Operator::Remainder, 9),
            "^" => (Operator::Power, POWER),
            _ => return None,
        })
    }

    pub(super) fn starts_expr(&self, index: usize) -> bool {
        match self.tokens[index].kind {
            Kind::Word => self.infix(index).is_none(),
            Kind::Number | Kind::String | Kind::Minus | Kind::OpenParen => true,
            Kind::OpenBracket | Kind::At | Kind::Dollar => true,
            _ => false,
        }
    }

    fn finish(&mut self, kind: ExprKind, start: Span) -> Parsed<Expr> {
        let expr = Expr::new(kind, self.since(start));
        if expr.height() > MAX_HEIGHT {
            return Err(self.fail(
                format!("this expression is more than {MAX_HEIGHT} operators deep"),
                self.span_of(self.at - 1),
                "compute it in steps, each with a variable of its own",
            ));
        }
        Ok(expr)
    }

    /// A minus joins the literal after it, so that the least `number` can be written.
    fn prefixed(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let op = match self.peek() {
            "-" => Operator::Negate,
            "bnot" => Operator::BitNot,
            "lnot" => Operator::Not,
            _ => return self.primary(),
        };
        self.advance();
        let operand = self.operand(POWER)?;
        let kind = match (op, &operand.kind) {
            (Operator::Negate, ExprKind::Literal(Literal::Integer(value @ 0..))) => {
                ExprKind::Literal(Literal::Integer(-value))
            }
            (Operator::Negate, ExprKind::Literal(Literal::Float(value))) => {
                ExprKind::Literal(Literal::Float(-value))
            }
            _ => ExprKind::Operator(op, vec![operand]),
        };
        self.finish(kind, start)
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.span();
        let kind = match self.kind(0) {
            Kind::OpenParen => {
                self.advance();
                let inner = self.expr()?;
                return self.expect(Kind::CloseParen, "`)`").map(|()| inner);
            }
            Kind::Word if self.starts_expr(self.at) && self.peek() != "nil" => self.word()?,
            Kind::At if self.kind(1) == Kind::At => self.user_aggregate()?,
            Kind::At => self.host_call()?,
            Kind::OpenBracket => self.record()?,
            Kind::Dollar => self.branch_or_counter()?,
            _ => ExprKind::Literal(self.literal()?),
        };
        self.finish(kind, start)
    }

    fn literal(&mut self) -> Parsed<Literal> {
        let (text, span) = (self.peek(), self.span());
        let value = match self.kind(0) {
            Kind::Number => match literal::number(text, span) {
                Ok(value) => value,
                Err(error) => return Err(self.report(*error)),
            },
            Kind::String => Literal::Symbol(literal::string(text, span, &mut self.errors).into()),
            Kind::Word if text == "nil" => Literal::Nil,
            _ => return Err(self.unexpected("a value")),
        };
        self.advance();
        Ok(value)
    }

    fn word(&mut self) -> Parsed<ExprKind> {
        if let Some(fold) = self.fold() {
            return self.aggregate(|parser| parser.built_in_aggregate(fold));
        }
        if self.peek() == "join"
            && self.kind(1) == Kind::OpenParen
            && self.precedes_colon(self.at + 1)
        {
            return self.aggregate(Self::join);
        }
        if self.peek() == "_" {
            self.advance();
            return Ok(ExprKind::Wildcard);
        }
        if matches!(self.peek(), "true" | "false") {
            let message = format!("`{}` is a condition, not a value", self.peek());
            return Err(self.fail(message, self.span(), "use a number or a symbol in its place"));
        }
        let name = self.name("a value")?;
        match (self.kind(0), name.text.as_str()) {
            (Kind::OpenParen, "as") => self.cast(),
            (Kind::OpenParen, word)
                if self.precedes_colon(self.at)
                    && let Some(help) = sql_advice(word) =>
            {
                Err(self.fail(format!("unknown function `{word}`"), name.span, help))
            }
            (Kind::OpenParen, _) => {
                Ok(ExprKind::Call(name.into(), self.parenthesized(Self::expr)?))
            }
            _ => Ok(ExprKind::Variable(name.text)),
        }
    }

    fn host_call(&mut self) -> Parsed<ExprKind> {
        let start = self.span();
        self.advance();
        let text = format!("@{}", self.name("the name of a function")?.text);
        let name = Name { text, span: self.since(start) };
        Ok(ExprKind::Call(name.into(), self.parenthesized(Self::expr)?))
    }

    fn cast(&mut self) -> Parsed<ExprKind> {
        self.advance();
        let value = self.expr()?;
        self.expect(Kind::Comma, "`,` and a type")?;
        let ty = self.qualified_name("a type")?;
        self.expect(Kind::CloseParen, "`)`")?;
        Ok(ExprKind::Cast(Box::new(value), Box::new(ty)))
    }

    /// The aggregate that starts here, if the word is not a function or a variable.
    fn fold(&self) -> Option<Fold> {
        let fold = match self.peek() {
            "count" => Fold::Count,
            "sum" => Fold::Sum,
            "min" => Fold::Min,
            "max" => Fold::Max,
            "mean" => Fold::Mean,
            // Before these, it is a variable.
            "median" if !matches!(self.kind(1), Kind::Colon | Kind::OpenBrace | Kind::Minus) => {
                Fold::Median
            }
            _ => return None,
        };
        if fold == Fold::Count && self.text_of(self.index(1)) == "distinct" {
            return Some(Fold::Distinct);
        }
        let is_aggregate = match self.kind(1) {
            Kind::Colon | Kind::OpenBrace => true,
            Kind::OpenParen => fold != Fold::Count && self.group_is_target(self.at + 1),
            Kind::Minus => fold != Fold::Count,
            _ => self.starts_expr(self.at + 1),
        };
        is_aggregate.then_some(fold)
    }

    /// Tells `max (a / b) : ...` from `max(a, b)` and from a head's `max(a)`.
    fn group_is_target(&self, open: usize) -> bool {
        let close = self.tokens[open].partner as usize;
        let mut index = open + 1;
        let mut braces: usize = 0;
        while index < close {
            match self.tokens[index].kind {
                Kind::Comma if braces == 0 => return false,
                Kind::OpenBrace | Kind::OpenBracket => braces += 1,
                Kind::CloseBrace | Kind::CloseBracket => braces = braces.saturating_sub(1),
                Kind::OpenParen => index = index.max(self.tokens[index].partner as usize),
                _ => {}
            }
            index += 1;
        }
        close > 0 && (self.tokens[close + 1].kind == Kind::Colon || self.infix(close + 1).is_some())
    }

    fn precedes_colon(&self, open: usize) -> bool {
        let close = self.tokens[open].partner as usize;
        close > 0 && self.tokens[close + 1].kind == Kind::Colon
    }

    /// `join(x, separator) : { body }`.
    fn join(&mut self) -> Parsed<ExprKind> {
        let name = Name { text: "#join".to_owned(), span: self.span() };
        self.advance();
        let Ok([target, separator]) = <[Expr; 2]>::try_from(self.parenthesized(Self::expr)?) else {
            let help = "the form is `join(x, \", \") : { r(x) }`";
            return Err(self.fail("wrong number of arguments for `join`", name.span, help));
        };
        self.advance();
        let set = self.aggregate_body(Fold::Set, Some(target), name.span)?;
        let set = self.finish(set, name.span)?;
        Ok(ExprKind::Call(name.into(), vec![set, separator]))
    }

    /// Runs `parts` one aggregate deeper.
    fn aggregate(&mut self, parts: impl FnOnce(&mut Self) -> Parsed<ExprKind>) -> Parsed<ExprKind> {
        if self.aggregate_nesting == MAX_AGGREGATE_NESTING {
            let message = format!("aggregates are nested more than {MAX_AGGREGATE_NESTING} deep");
            return Err(self.fail(message, self.span(), "give inner ones relations of their own"));
        }
        self.aggregate_nesting += 1;
        let aggregate = parts(self);
        self.aggregate_nesting -= 1;
        aggregate
    }

    /// `@@f x : first, { body }`.
    fn user_aggregate(&mut self) -> Parsed<ExprKind> {
        self.aggregate(|parser| {
            let start = parser.span();
            parser.advance();
            parser.advance();
            let text = format!("@@{}", parser.name("the name of a functor")?.text);
            let name = Name { text, span: parser.since(start) };
            let mut part = |end: Kind, expected: &str| match parser.expr()? {
                expr if parser.eat(end) => Ok(expr),
                _ => Err(parser.unexpected_with(expected, "the form is `@@f x : first, { r(x) }`")),
            };
            let (target, first) = (part(Kind::Colon, "`:`")?, part(Kind::Comma, "`,`")?);
            let list = parser.aggregate_body(Fold::List, Some(target), start)?;
            Ok(ExprKind::Call(name.into(), vec![first, parser.finish(list, start)?]))
        })
    }

    fn built_in_aggregate(&mut self, fold: Fold) -> Parsed<ExprKind> {
        let start = self.span();
        self.advance();
        if fold == Fold::Distinct {
            self.advance();
        }
        let misshapen = |parser: &mut Self, expected: &str| {
            let target = if fold == Fold::Count { "" } else { " x" };
            let help = format!("the form is `{fold}{target} : {{ r(x) }}`");
            parser.unexpected_with(expected, &help)
        };
        let target = match fold {
            Fold::Count => None,
            _ if self.starts_expr(self.at) => Some(self.expr()?),
            _ => return Err(misshapen(self, "a value")),
        };
        if !self.eat(Kind::Colon) {
            return Err(misshapen(self, "`:`"));
        }
        self.aggregate_body(fold, target, start)
    }

    fn aggregate_body(
        &mut self,
        fold: Fold,
        target: Option<Expr>,
        start: Span,
    ) -> Parsed<ExprKind> {
        let body = if self.eat(Kind::OpenBrace) {
            let body = self.body()?;
            self.expect(Kind::CloseBrace, "`,` or `}`")?;
            body
        } else {
            Body::Atom(self.atom()?)
        };
        Ok(ExprKind::Aggregate(Aggregate { fold, target, body, span: self.since(start) }.into()))
    }
}
