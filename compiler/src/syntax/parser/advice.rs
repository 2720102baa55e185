//! `.plan`, `.pragma`, and the qualifiers that leave a relation's rows as they are.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{Name, Pragma};
use crate::syntax::lexer::Kind;
use crate::syntax::literal;

pub(in crate::syntax) const HINTS: [&str; 8] =
    ["btree", "btree_delete", "brie", "inline", "no_inline", "magic", "no_magic", "overridable"];

/// A relation has at most one of these.
const STORAGE: [&str; 4] = ["btree", "btree_delete", "brie", "eqrel"];

impl Parser<'_> {
    /// One of [`HINTS`], for the relations `names`.
    pub(super) fn hint(&mut self, names: &[Name]) -> Parsed<()> {
        match (self.peek(), self.open.last_mut()) {
            ("inline", _) => self.ast.inline.extend_from_slice(names),
            ("overridable", Some(component)) => component.overridable.extend_from_slice(names),
            _ => {}
        }
        self.expect(Kind::Word, "a qualifier")
    }

    /// Reports the next qualifier if one of the few since the token `first` has settled the same.
    pub(super) fn check_repeated_qualifier(&mut self, first: usize) {
        let word = self.peek();
        let clashes = |&index: &usize| {
            let earlier = self.text_of(index);
            (earlier == word && HINTS.contains(&word))
                || (STORAGE.contains(&earlier) && STORAGE.contains(&word))
        };
        if let Some(earlier) = (first..self.at).take(HINTS.len()).find(clashes) {
            let message = format!("this relation is `{}` already", self.text_of(earlier));
            let error = Diagnostic::error(message, self.span());
            self.report(error.with_help("keep one of the two qualifiers"));
        }
    }

    /// `.plan 0:(2, 1), 1:(1, 2)`. Soufflé counts the atoms after inlining and its other rewrites,
    /// so an order of any length may be right.
    pub(super) fn plan(&mut self, start: Span) -> Parsed<()> {
        let before = self.span_of(self.at.saturating_sub(2));
        let orders = self.separated(Kind::Comma, |parser| {
            let start = parser.span();
            parser.ordinal()?;
            parser.expect(Kind::Colon, "`:`")?;
            Ok((parser.parenthesized(Self::ordinal)?, parser.since(start)))
        })?;
        let rule = self.ast.clauses.last().filter(|last| last.span.end == before.end);
        if rule.is_none_or(|rule| rule.body.is_none()) {
            // A rule with an error has been reported.
            if self.errors.is_empty() {
                self.fail("this `.plan` follows no rule", start, "put it right after its rule");
            }
            return Ok(());
        }
        for (mut order, span) in orders {
            order.sort_unstable();
            let atoms = order.len();
            if !order.into_iter().eq(1..=atoms) {
                let message =
                    format!("this order does not name each of the rule's {atoms} atoms once");
                self.fail(message, span, "count its positive atoms from 1, or remove the `.plan`");
            }
        }
        Ok(())
    }

    fn ordinal(&mut self) -> Parsed<usize> {
        let Ok(value) = self.peek().parse::<usize>() else {
            return Err(self.unexpected("a whole number"));
        };
        self.expect(Kind::Number, "a whole number").map(|()| value)
    }

    /// `.pragma "key" "value"`.
    pub(super) fn pragma(&mut self) -> Parsed<()> {
        let key = self.quoted()?;
        let value = if self.kind(0) == Kind::String { self.quoted()?.text } else { String::new() };
        self.ast.is_legacy |= key.text == "legacy";
        self.ast.pragmas.push(Pragma { key, value });
        Ok(())
    }

    fn quoted(&mut self) -> Parsed<Name> {
        let (text, span) = (self.peek(), self.span());
        self.expect(Kind::String, "a string")?;
        Ok(Name { text: literal::string(text, span, &mut self.errors), span })
    }
}
