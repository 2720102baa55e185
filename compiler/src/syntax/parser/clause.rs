//! Facts, rules, goals and their bodies.

use std::collections::HashMap;

use super::{Parsed, Parser, Reported};
use crate::ir::Comparison;
use crate::source::Span;
use crate::syntax::ast::{Atom, Body, Clause, Expr, ExprKind, Goal};
use crate::syntax::lexer::Kind;

const ITEM: &str = "a fact, a rule or a directive";

impl Parser<'_> {
    pub(super) fn clause(&mut self) -> Parsed<()> {
        if self.is_macro && self.eat_goal_mark() {
            return self.query();
        } else if self.eat_goal_mark() {
            let goal = self.goal()?;
            self.end_clause("`,`, `;` or `.`")?;
            self.ast.goals.push(goal);
            return Ok(());
        }
        let start = self.span();
        match self.kind(0) {
            Kind::Word => {}
            Kind::Dot => {
                self.unexpected_with(ITEM, "remove it; a directive has no final dot");
                self.advance();
                return Ok(());
            }
            _ => return Err(self.unexpected(ITEM)),
        }
        let mut heads = self.separated(Kind::Comma, Self::atom)?;
        let is_subsumption = heads.len() == 1 && self.eat(Kind::LessOrEqual);
        if is_subsumption {
            heads.push(self.atom()?);
            if self.kind(0) != Kind::If {
                let help = "say when the right row beats the left, or write `:- true.`";
                return Err(self.unexpected_with("`:-`", help));
            }
        }
        let body = if self.eat(Kind::If) { Some(Box::new(self.body()?)) } else { None };
        self.end_clause(match (&body, heads.len()) {
            (Some(_), _) => "`,`, `;` or `.`",
            (None, 1) => "`:-` or `.`",
            (None, _) => return Err(self.unexpected("`:-` after several heads")),
        })?;
        self.add(Clause { is_subsumption, ..Clause::new(heads, body, self.since(start)) });
        Ok(())
    }

    /// Adds a clause. Of a program's fact that repeats a recent one, only the literals are kept.
    fn add(&mut self, mut clause: Clause) {
        let is_literal = |arg: &Expr| matches!(arg.kind, ExprKind::Literal(_));
        let (Atom { relation, args, columns, .. }, clauses) =
            (&mut clause.heads[0], &mut self.ast.clauses);
        let is_data = clause.body.is_none()
            && columns.is_empty()
            && !args.is_empty()
            && args.iter().all(is_literal);
        if !is_data || self.is_macro || !self.open.is_empty() {
            self.recent_facts = HashMap::new();
        } else if let Some(&place) = self.recent_facts.get(&relation.text)
            && clauses[place].heads[0].args.len() == args.len()
        {
            return clauses[place].repeats.append(args);
        } else {
            self.recent_facts.insert(relation.text.clone(), clauses.len());
        }
        clauses.push(clause);
    }

    /// Takes the final dot. When the line just ends, the error points there and not at the next.
    pub(super) fn end_clause(&mut self, expected: &str) -> Parsed<()> {
        if self.eat(Kind::Dot) {
            return Ok(());
        }
        if !self.tokens[self.at].starts_line || self.kind(0) == Kind::Unclosed {
            return Err(self.unexpected(expected));
        }
        let last = self.span_of(self.at - 1);
        Err(self.fail(
            format!("expected {expected} at the end of this line"),
            Span { start: last.end, ..last },
            if expected.contains(',') {
                "write `,` before another condition, or `.` after the last"
            } else {
                "every fact ends with `.`"
            },
        ))
    }

    /// `?` is also a letter of names, so `?-` is two tokens.
    pub(super) fn at_goal_mark(&self) -> bool {
        self.peek() == "?" && self.kind(1) == Kind::Minus
    }

    pub(super) fn eat_goal_mark(&mut self) -> bool {
        self.at_goal_mark() && self.eat(Kind::Word) && self.eat(Kind::Minus)
    }

    pub(super) fn goal(&mut self) -> Parsed<Goal> {
        let start = self.span();
        let body = self.body()?;
        let span = self.since(start);
        Ok(Goal { body, text: self.text[span.range()].to_owned(), span })
    }

    pub(super) fn atom(&mut self) -> Parsed<Atom> {
        let relation = self.qualified_name("the name of a relation")?;
        if self.kind(0) != Kind::OpenParen {
            return Err(self.bare_name("`(`", &relation.text));
        }
        let mut columns = Vec::new();
        let args = self.parenthesized(|parser| {
            if parser.at_column_name(!columns.is_empty()) {
                columns.push(parser.name("the name of a column")?);
                parser.advance();
            }
            parser.expr()
        })?;
        let span = self.since(relation.span);
        if !columns.is_empty() && columns.len() < args.len() {
            let help = "name the column of every argument, or of none";
            return Err(self.fail("only some of these arguments name their columns", span, help));
        }
        self.ast.names_columns |= !columns.is_empty();
        Ok(Atom { span, relation, args, columns })
    }

    /// Tells `r(count: n)` from `r(count : { s(_) })` and `r(count : s(_))`.
    fn at_column_name(&self, follows_one: bool) -> bool {
        let opens_body = || {
            let is_atom = self.kind(3) == Kind::OpenParen || self.is_qualifying_dot(self.index(3));
            self.kind(2) == Kind::OpenBrace || self.kind(2) == Kind::Word && is_atom && !follows_one
        };
        self.kind(0) == Kind::Word
            && self.kind(1) == Kind::Colon
            && !(self.peek() == "count" && opens_body())
    }

    fn bare_name(&mut self, expected: &str, name: &str) -> Reported {
        let help = match self.habit() {
            Some(advice) => advice.to_owned(),
            None if ["decl", "input", "output", "printsize", "type"].contains(&name) => {
                format!("a directive starts with a dot: `.{name}`")
            }
            None => format!("a relation takes parentheses even with no arguments: `{name}()`"),
        };
        self.unexpected_with(expected, &help)
    }

    pub(super) fn body(&mut self) -> Parsed<Body> {
        let alternatives = self.separated(Kind::Semicolon, |parser| {
            Ok(only_or(parser.separated(Kind::Comma, Self::condition)?, Body::All))
        })?;
        Ok(only_or(alternatives, Body::Any))
    }

    fn condition(&mut self) -> Parsed<Body> {
        let span = self.span();
        match self.kind(0) {
            Kind::Bang => {
                self.advance();
                Ok(Body::Not(Box::new(self.nested(Self::condition)?)))
            }
            Kind::OpenParen if !self.operator_follows_group(self.at) => {
                self.advance();
                let inner = self.nested(Self::body)?;
                self.expect(Kind::CloseParen, "`,`, `;` or `)`")?;
                Ok(inner)
            }
            Kind::Word if matches!(self.peek(), "true" | "false") => {
                let value = self.peek() == "true";
                self.advance();
                Ok(Body::Truth(value, span))
            }
            Kind::At if self.is_macro => self.code().map(Body::Atom),
            Kind::Word if self.at_atom() => self.atom().map(Body::Atom),
            _ if self.starts_expr(self.at) => self.comparison(),
            _ => Err(self.unexpected("a condition")),
        }
    }

    fn at_atom(&self) -> bool {
        self.is_qualifying_dot(self.at + 1)
            || (self.kind(1) == Kind::OpenParen && !self.operator_follows_group(self.at + 1))
    }

    /// Tells `(x + 1) < y` and `max(x, y) = z` from `(a(x); b(x))` and `a(x)`.
    fn operator_follows_group(&self, open: usize) -> bool {
        let close = self.tokens[open].partner as usize;
        if close == 0 {
            return false;
        }
        let next = self.tokens[close + 1].kind;
        next == Kind::Colon || comparison(next).is_some() || self.infix(close + 1).is_some()
    }

    fn comparison(&mut self) -> Parsed<Body> {
        let start = self.at;
        let left = self.expr()?;
        let Some(op) = comparison(self.kind(0)) else {
            let expected = "a comparison such as `=` or `<`";
            let is_name = self.at == start + 1 && self.tokens[start].kind == Kind::Word;
            return Err(match is_name {
                true => self.bare_name("`(` or a comparison", self.text_of(start)),
                false => self.unexpected(expected),
            });
        };
        self.advance();
        Ok(Body::Compare(op, Box::new([left, self.expr()?])))
    }
}

fn only_or(parts: Vec<Body>, join: fn(Vec<Body>) -> Body) -> Body {
    <[Body; 1]>::try_from(parts).map_or_else(join, |[only]| only)
}

fn comparison(kind: Kind) -> Option<Comparison> {
    Some(match kind {
        Kind::Equal => Comparison::Equal,
        Kind::NotEqual => Comparison::NotEqual,
        Kind::Less => Comparison::Less,
        Kind::LessOrEqual => Comparison::LessOrEqual,
        Kind::Greater => Comparison::Greater,
        Kind::GreaterOrEqual => Comparison::GreaterOrEqual,
        _ => return None,
    })
}
