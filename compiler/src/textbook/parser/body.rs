//! Bodies and their literals.

use super::{Parsed, Reader, fault, is_atom, not_an_atom, term};
use crate::ir::Comparison;
use crate::textbook::lexer::Kind;
use crate::textbook::{Flavour, Literal, TermKind};

impl<'a> Reader<'a> {
    /// Inside parentheses, which clingo does not allow, `;` is always "or".
    pub(super) fn body(&mut self, is_inner: bool) -> Parsed<Vec<Literal<'a>>> {
        let (mut earlier, mut all): (Vec<Vec<Literal<'a>>>, Vec<Literal<'a>>) = Default::default();
        loop {
            let literal = self.literal()?;
            let is_conditional = self.peek() == ":" && self.flavour != Flavour::Prolog;
            all.push(if is_conditional { self.conditional(literal)? } else { literal });
            match (self.peek(), self.flavour) {
                (",", _) => {}
                (";", _) if is_conditional => {}
                (";", flavour) if is_inner || flavour == Flavour::Prolog => {
                    earlier.push(std::mem::take(&mut all));
                }
                (";", Flavour::Clingo) => {}
                (";", _) => {
                    let help = "write `,` for \"and\", or `(a ; b)` for \"or\"";
                    let message = "`;` means \"and\" to clingo and \"or\" to Prolog";
                    return Err(fault(message, self.span(), help));
                }
                _ => break,
            }
            self.advance();
        }
        if earlier.is_empty() {
            return Ok(all);
        }
        earlier.push(all);
        self.branches = true;
        Ok(vec![Literal::Any(earlier)])
    }

    pub(super) fn literal(&mut self) -> Parsed<Literal<'a>> {
        self.operators = 0;
        let start = self.span();
        match self.peek() {
            "not" | "tnot" | "\\+" => {
                self.advance();
                let inner = self.nested(Self::literal)?;
                inner.negation().ok_or_else(|| {
                    let help = "give what is negated a rule of its own, and negate its head";
                    self.refuse_at(
                        self.since(start),
                        "negations of more than one plain literal",
                        help,
                    )
                })
            }
            "(" => {
                let (next, nesting) = (self.next, self.nesting);
                self.plain_literal().or_else(|_| {
                    (self.next, self.nesting, self.branches) = (next, nesting, true);
                    self.advance();
                    let inner = self.nested(|it| it.body(true))?;
                    self.expect(")", "`,` or `)`")?;
                    let only: Result<[Literal<'a>; 1], Vec<Literal<'a>>> = inner.try_into();
                    Ok(only.map_or_else(|all| Literal::Any(vec![all]), |[only]| only))
                })
            }
            "#true" | "#false" => Ok(Literal::Truth(self.eat("#true") || !self.eat("#false"))),
            _ if self.is_at_aggregate() => self.aggregate(None),
            "{" => Err(self.refuse_aggregate()),
            _ => self.plain_literal(),
        }
    }

    fn plain_literal(&mut self) -> Parsed<Literal<'a>> {
        let (is_grouped, mut left) = (self.peek() == "(", self.term()?);
        if !matches!(self.next.kind, Kind::Comma | Kind::Dot) {
            if self.is_before_brace() {
                return Err(self.refuse_aggregate());
            }
            let mut chain = Vec::new();
            while let Some((op, computes)) = comparison(self.peek()) {
                self.advance();
                if chain.is_empty() && self.is_at_aggregate() {
                    return self.aggregate(Some((op.mirrored(), left)));
                }
                let mut right = self.term()?;
                if computes && self.flavour != Flavour::Clingo {
                    [&mut left, &mut right].into_iter().for_each(term::read_functions);
                }
                chain.push(Literal::Compare(op, Box::new([left, right.clone()])));
                left = right;
            }
            match chain.len() {
                0 if self.is_at_aggregate() => {
                    return self.aggregate(Some((Comparison::GreaterOrEqual, left)));
                }
                0 => {}
                1 => return Ok(chain.remove(0)),
                _ => {
                    self.branches = true;
                    return Ok(Literal::Any(vec![chain]));
                }
            }
        }
        match (&left.kind, self.flavour) {
            _ if is_grouped || !is_atom(&left) => Err(not_an_atom(&left)),
            (TermKind::Function(it, _), Flavour::Prolog) if it.arity == 0 => Ok(match it.name {
                "true" | "false" | "fail" => Literal::Truth(it.name == "true"),
                _ => Literal::Atom(left, false),
            }),
            _ => Ok(Literal::Atom(left, false)),
        }
    }

    /// Whether the bound of a choice or an aggregate has just been read.
    pub(super) fn is_before_brace(&self) -> bool {
        let after = self.token_at(self.next.end);
        self.peek() == "{"
            || comparison(self.peek()).is_some() && &self.text[after.start..after.end] == "{"
    }
}

/// Each with whether its sides are arithmetic to Prolog.
pub(super) fn comparison(sign: &str) -> Option<(Comparison, bool)> {
    let op = match sign.trim_start_matches('@') {
        "=" | "==" | "is" | "=:=" => Comparison::Equal,
        "!=" | "<>" | "\\=" | "\\==" | "=\\=" => Comparison::NotEqual,
        "<" => Comparison::Less,
        "<=" | "=<" => Comparison::LessOrEqual,
        ">" => Comparison::Greater,
        ">=" => Comparison::GreaterOrEqual,
        _ => return None,
    };
    Some((op, !sign.starts_with(['@', '\\', '!']) && !matches!(sign, "=" | "==")))
}
