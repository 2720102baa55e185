//! Aggregates and conditional literals.

use super::body::comparison;
use super::{Parsed, Reader, too_many};
use crate::ir::{Comparison, Fold};
use crate::source::Span;
use crate::textbook::lexer::Kind;
use crate::textbook::tree::{Aggregate, Element};
use crate::textbook::{Literal, Term, TermKind, expand};

const FOLDS: [(&str, Fold); 4] =
    [("#count", Fold::Count), ("#sum", Fold::Sum), ("#min", Fold::Min), ("#max", Fold::Max)];

impl<'a> Reader<'a> {
    pub(super) fn is_at_aggregate(&self) -> bool {
        self.next.kind == Kind::Hash && FOLDS.iter().any(|(name, _)| *name == self.peek())
    }

    /// `before` is the guard on its left, turned to stand on its right.
    pub(super) fn aggregate(
        &mut self,
        before: Option<(Comparison, Term<'a>)>,
    ) -> Parsed<Literal<'a>> {
        let start = self.span();
        let (_, fold) =
            FOLDS.into_iter().find(|(name, _)| *name == self.peek()).expect("it starts here");
        self.advance();
        self.expect("{", "`{`")?;
        let mut elements = Vec::new();
        while self.peek() != "}" {
            elements.extend(self.nested(Self::element)?);
            if elements.len() > expand::MOST {
                return Err(too_many(self.since(start)));
            } else if !self.eat(";") {
                break;
            }
        }
        self.expect("}", "`;` or `}`")?;
        let (span, mut guards) = (self.since(start), Vec::from_iter(before));
        if let Some((op, _)) = comparison(self.peek()) {
            self.advance();
            guards.push((op, self.term()?));
        } else if matches!(self.next.kind, Kind::Number | Kind::Variable | Kind::Name) {
            guards.push((Comparison::LessOrEqual, self.term()?));
        }
        guards.iter().try_for_each(|(_, term)| self.refuse_pool(term))?;
        Ok(Literal::Aggregate(Box::new(Aggregate {
            fold,
            elements,
            guards,
            is_negated: false,
            span,
        })))
    }

    /// `terms : literals`, which stands for one element for each choice of its pools.
    fn element(&mut self) -> Parsed<Vec<Element<'a>>> {
        let (start, mut tuple) = (self.span(), Vec::new());
        while self.peek() != ":" && (tuple.is_empty() || self.eat(",")) {
            tuple.push(self.term()?);
        }
        let conditions = if self.peek() == ":" { self.conditions()? } else { vec![Vec::new()] };
        let whole = Term { kind: super::term::function("", tuple), span: self.since(start) };
        let tuples = expand::terms(&whole).filter(|it| it.len() * conditions.len() <= expand::MOST);
        let pairs = |tuple: Term<'a>| {
            conditions
                .iter()
                .map(move |it| Element { tuple: tuple.parts().to_vec(), condition: it.clone() })
        };
        Ok(tuples.ok_or_else(|| too_many(whole.span))?.into_iter().flat_map(pairs).collect())
    }

    /// What follows the `left` side of `left : literals`.
    pub(super) fn conditional(&mut self, left: Literal<'a>) -> Parsed<Literal<'a>> {
        left.terms().iter().try_for_each(|term| self.refuse_pool(term))?;
        self.refuse_inner(&left, self.span())?;
        if matches!(left, Literal::Any(_)) {
            return Err(self.refuse_aggregate());
        }
        let each =
            |condition: Vec<Literal<'a>>| Literal::Conditional(Box::new(left.clone()), condition);
        self.branches = true;
        Ok(Literal::Any(vec![self.conditions()?.into_iter().map(each).collect()]))
    }

    /// A colon and literals with commas between them, without their pools.
    fn conditions(&mut self) -> Parsed<Vec<Vec<Literal<'a>>>> {
        let (start, mut all) = (self.span(), Vec::new());
        self.advance();
        while !matches!(self.peek(), ";" | "}" | ".") && (all.is_empty() || self.eat(",")) {
            all.push(self.nested(Self::literal)?);
        }
        let span = self.since(start);
        self.check_expansion(expand::measure(&all), span)?;
        let plain = expand::bodies(&all).ok_or_else(|| too_many(span))?;
        plain.iter().flatten().try_for_each(|literal| self.refuse_inner(literal, span))?;
        Ok(plain)
    }

    fn refuse_inner(&self, literal: &Literal<'a>, span: Span) -> Parsed<()> {
        if matches!(literal, Literal::Aggregate(_) | Literal::Conditional(..)) {
            return Err(self.refuse_at(
                span,
                "aggregates inside conditions",
                "give it a rule of its own",
            ));
        }
        Ok(())
    }

    fn refuse_pool(&self, term: &Term<'a>) -> Parsed<()> {
        if matches!(term.kind, TermKind::Pool(_)) {
            return Err(self.refuse_at(
                term.span,
                "pools in this place",
                "write a rule for each choice",
            ));
        }
        term.parts().iter().try_for_each(|part| self.refuse_pool(part))
    }
}
