//! One rule, in the tree of Soufflé's dialect.

use std::collections::{BTreeMap, HashMap};

use super::binding::{Components, Names, evaluable, globals};
use super::sorts::{Sort, Sorts};
use crate::diagnostic::Diagnostic;
use crate::ir::{Comparison, Fold};
use crate::source::Span;
use crate::syntax::ast::{self, Atom, Body, Expr, ExprKind, Name};
use crate::textbook::{Folding, Literal, Predicate, Rule, Term, TermKind};

/// What the rules of a program share.
pub(super) struct Lowering<'r, 'a> {
    pub sorts: Sorts<'a>,
    pub components: Components<'a>,
    /// The relation of each predicate.
    pub names: HashMap<Predicate<'a>, String>,
    /// For each that is negated in a cycle, the relation that the negation reads in its place.
    pub assumed: BTreeMap<Predicate<'a>, String>,
    pub errors: Vec<Diagnostic>,
    /// The rule at hand.
    pub rule: Option<&'r Rule<'a>>,
    /// What it binds without solving for anything.
    pub bound: Names<'a>,
    /// The literals that bind its new variables, and how many those are.
    pub extra: Vec<Body>,
    pub added: usize,
}

impl<'r, 'a> Lowering<'r, 'a> {
    /// The head, if it has one, and the body.
    pub fn rule(&mut self, rule: &'r Rule<'a>) -> (Option<Atom>, Vec<Body>) {
        (self.rule, self.added) = (Some(rule), 0);
        self.bound.clear();
        evaluable(&rule.body, (&globals(rule), false), &mut self.bound);
        let head = rule.head.as_ref().map(|head| self.atom(head, false));
        let mut body = self.body(&rule.body);
        body.append(&mut self.extra);
        (head, body)
    }

    pub(super) fn current(&self) -> &'r Rule<'a> {
        self.rule.expect("a rule is being lowered")
    }

    /// With the literals that bind its new variables.
    fn body(&mut self, literals: &[Literal<'a>]) -> Vec<Body> {
        let around = std::mem::take(&mut self.extra);
        let mut body: Vec<Body> = literals.iter().map(|literal| self.literal(literal)).collect();
        body.extend(std::mem::replace(&mut self.extra, around));
        body
    }

    fn literal(&mut self, literal: &Literal<'a>) -> Body {
        match literal {
            Literal::Atom(atom, false) => Body::Atom(self.atom(atom, true)),
            Literal::Atom(atom, true) => self.negation(atom),
            Literal::Truth(value) => Body::Truth(*value, self.current().span),
            Literal::Compare(op, sides) => {
                let sorts = sides.each_ref().map(|side| self.sort(side));
                let is_symbolic = sorts.into_iter().any(Sort::is_symbolic);
                let side = |side: &Term<'a>| match op {
                    _ if !is_symbolic => self.number(side),
                    Comparison::Equal => self.matched(side, true, false),
                    Comparison::NotEqual => self.symbol(side),
                    _ if sorts.into_iter().all(Sort::is_ordered_as_text) => self.symbol(side),
                    _ => self.key(side),
                };
                Body::Compare(*op, Box::new(sides.each_ref().map(side)))
            }
            Literal::Any(all) => Body::Any(all.iter().map(|it| Body::All(self.body(it))).collect()),
            Literal::Folding(folding) => self.folding(folding),
            Literal::Aggregate(_) | Literal::Conditional(..) => {
                unreachable!("sets have been replaced")
            }
        }
    }

    /// In a cycle it reads what is assumed of its predicate, so the program has strata.
    fn negation(&mut self, term: &Term<'a>) -> Body {
        let mut atom = self.atom(term, false);
        if let Some(predicate) =
            term.predicate().filter(|_| self.components.recurses(self.current(), term))
        {
            // It prints as the predicate does, since that drops a `/` and digits.
            atom.relation.text = predicate
                .to_string()
                .replace(&format!("/{}", predicate.arity), &format!("/0{}", predicate.arity));
            self.assumed.insert(predicate, atom.relation.text.clone());
        }
        Body::Not(Box::new(Body::Atom(atom)))
    }

    fn folding(
        &mut self,
        Folding { fold, terms: [result, target], body, otherwise }: &Folding<'a>,
    ) -> Body {
        let (span, rule, fold) = (result.span, self.current(), *fold);
        if body.iter().flat_map(Literal::atoms).any(|atom| self.components.recurses(rule, atom)) {
            let error = Diagnostic::error(
                "this rule depends on itself through an aggregate or a condition",
                span,
            );
            self.errors
                .push(error.with_help("read only predicates there that do not depend on its head"));
        }
        let (inner, own) = (Body::All(self.body(body)), self.variable_of(target));
        let aggregate = |fold: Fold, target: Option<Expr>| {
            Expr::new(
                ExprKind::Aggregate(
                    ast::Aggregate { fold, target, body: inner.clone(), span }.into(),
                ),
                span,
            )
        };
        let key = |term: Expr| call("#key", vec![term], span);
        let (mut found, has_text) = (Vec::new(), self.sort(target).is_symbolic());
        let mut value = match fold {
            Fold::Count => aggregate(fold, None),
            Fold::Min | Fold::Max if has_text => {
                // The term with the best key is looked up again, under a name of its own.
                let (best, term) = (self.fresh(span), self.fresh(span));
                let mut again = inner.clone();
                again.for_each_atom(&mut |atom| {
                    let is_own = |arg: &&mut Expr| matches!((&arg.kind, &own.kind), (ExprKind::Variable(a), ExprKind::Variable(b)) if a == b);
                    atom.args.iter_mut().filter(is_own).for_each(|arg| *arg = term.clone());
                });
                found.extend([
                    equal(best.clone(), aggregate(fold, Some(key(own)))),
                    again,
                    equal(best, key(term.clone())),
                ]);
                term
            }
            _ => aggregate(fold, Some(self.number(target))),
        };
        if self.sort(result).is_symbolic() && found.is_empty() {
            value = call("to_string", vec![value], span);
        }
        found.push(equal(self.variable_of(result), value));
        let empty = otherwise.map(|end| {
            vec![
                equal(aggregate(Fold::Count, None), integer(0, span)),
                equal(self.variable_of(result), symbol(end, span)),
            ]
        });
        Body::Any([found].into_iter().chain(empty).map(Body::All).collect())
    }

    /// One that `binds` takes its arguments apart.
    fn atom(&mut self, atom: &Term<'a>, binds: bool) -> Atom {
        let predicate = atom.predicate().expect("it was read as an atom");
        let sorts: Vec<Sort> = self.sorts.of_columns(predicate).collect();
        let arg = |(arg, sort): (&Term<'a>, Sort)| match sort.is_symbolic() {
            is_symbolic if binds => self.matched(arg, is_symbolic, true),
            true => self.symbol(arg),
            false => self.number(arg),
        };
        let args: Vec<Expr> = atom.parts().iter().zip(sorts).map(arg).collect();
        Atom::new(name(&self.names[&predicate], atom.span), args, atom.span)
    }

    pub(super) fn sort(&self, term: &Term<'a>) -> Sort {
        self.sorts.of_term(self.current().span, term)
    }

    /// A name that starts with `_` and is used once is as anonymous as `_`.
    pub(super) fn variable_of(&self, term: &Term<'a>) -> Expr {
        let TermKind::Variable(text) = term.kind else { unreachable!("it is a variable") };
        let is_anonymous = || {
            let (rule, mut uses) = (self.current(), 0);
            let mut count =
                |term: &Term<'a>| term.each_variable(&mut |it| uses += usize::from(it == text));
            rule.head.iter().for_each(&mut count);
            rule.body
                .iter()
                .for_each(|it| it.walk(&mut |it| it.terms().iter().for_each(&mut count)));
            uses == 1
        };
        match text == "_" || text.starts_with('_') && is_anonymous() {
            true => Expr::new(ExprKind::Wildcard, term.span),
            false => Expr::new(ExprKind::Variable(text.to_owned()), term.span),
        }
    }

    /// The user's variables do not start in lower case.
    pub(super) fn fresh(&mut self, span: Span) -> Expr {
        self.added += 1;
        Expr::new(ExprKind::Variable(format!("{FRESH}{}", self.added)), span)
    }

    pub(super) fn bind(&mut self, value: Expr) -> Expr {
        let variable = self.fresh(value.span);
        self.extra.push(equal(variable.clone(), value));
        variable
    }
}

/// How the variables that lowering adds begin.
pub(super) const FRESH: &str = "value_";

pub(super) fn equal(left: Expr, right: Expr) -> Body {
    Body::Compare(Comparison::Equal, Box::new([left, right]))
}

pub(super) fn name(text: &str, span: Span) -> Name {
    Name { text: text.to_owned(), span }
}

pub(super) fn integer(value: i64, span: Span) -> Expr {
    Expr::new(ExprKind::Literal(ast::Literal::Integer(value.into())), span)
}

pub(super) fn symbol(text: &str, span: Span) -> Expr {
    Expr::new(ExprKind::Literal(ast::Literal::Symbol(text.into())), span)
}

pub(super) fn call(function: &str, args: Vec<Expr>, span: Span) -> Expr {
    Expr::new(ExprKind::Call(Box::new(name(function, span)), args), span)
}
