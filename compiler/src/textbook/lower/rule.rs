//! One rule, in the tree of Soufflé's dialect.

use std::cell::OnceCell;
use std::collections::HashMap;

use super::sorts::{Sort, Sorts};
use super::universe::{INTEGER, RANK, Universe};
use crate::diagnostic::Diagnostic;
use crate::ir::{Comparison, Operator};
use crate::source::Span;
use crate::syntax::ast::{self, Atom, Body, Expr, ExprKind, Name};
use crate::textbook::tree::Operation;
use crate::textbook::{Literal, Predicate, Rule, Term, TermKind};

/// What the rules of a program share.
pub(super) struct Lowering<'r, 'a> {
    pub rules: &'r [Rule<'a>],
    pub sorts: Sorts<'a>,
    /// The relation of each predicate.
    pub names: HashMap<Predicate<'a>, String>,
    /// Made when a rule first needs it.
    pub universe: OnceCell<Universe>,
    pub errors: Vec<Diagnostic>,
    /// The place of the rule at hand.
    pub place: usize,
    /// The literals that bind its new variables.
    pub extra: Vec<Body>,
}

impl<'a> Lowering<'_, 'a> {
    /// The head, if it has one, and the body.
    pub fn rule(&mut self, place: usize) -> (Option<Atom>, Vec<Body>) {
        self.place = place;
        let rule = &self.rules[place];
        let head = rule.head.as_ref().map(|head| self.atom(head));
        let mut body: Vec<Body> =
            rule.body.iter().map(|literal| self.literal(literal, rule.span)).collect();
        body.append(&mut self.extra);
        (head, body)
    }

    fn literal(&mut self, literal: &Literal<'a>, span: Span) -> Body {
        match literal {
            Literal::Atom(atom, false) => Body::Atom(self.atom(atom)),
            Literal::Atom(atom, true) => Body::Not(Box::new(Body::Atom(self.atom(atom)))),
            Literal::Truth(value) => Body::Truth(*value, span),
            Literal::Compare(op, sides) => {
                let sorts = sides.each_ref().map(|side| self.sort(side));
                let is_textual = match op {
                    Comparison::Equal | Comparison::NotEqual => {
                        sorts.into_iter().any(Sort::is_symbolic)
                    }
                    _ => sorts.into_iter().all(Sort::is_ordered_as_text),
                };
                let side = |side: &Term<'a>| {
                    if is_textual { self.symbol(side) } else { self.number(side, RANK) }
                };
                Body::Compare(*op, Box::new(sides.each_ref().map(side)))
            }
            Literal::Any(_) => unreachable!("the reader expands alternatives"),
        }
    }

    fn atom(&mut self, atom: &Term<'a>) -> Atom {
        let predicate = atom.predicate().expect("it was read as an atom");
        let sorts: Vec<Sort> = self.sorts.of_columns(predicate).collect();
        let arg = |(arg, sort): (&Term<'a>, Sort)| {
            if sort.is_symbolic() { self.symbol(arg) } else { self.number(arg, INTEGER) }
        };
        let args: Vec<Expr> = atom.parts().iter().zip(sorts).map(arg).collect();
        Atom { relation: name(&self.names[&predicate], atom.span), args, span: atom.span }
    }

    fn sort(&self, term: &Term<'a>) -> Sort {
        self.sorts.of_term(self.rules[self.place].span, term)
    }

    fn symbol(&mut self, term: &Term<'a>) -> Expr {
        match term.kind {
            TermKind::Variable(text) => self.variable(text, term.span),
            TermKind::Operation(..) => {
                call("to_string", vec![self.number(term, INTEGER)], term.span)
            }
            _ if self.is_value(term) => symbol(&term.spelled(), term.span),
            _ => symbol("", term.span),
        }
    }

    /// A symbolic term becomes a number by way of `table`.
    fn number(&mut self, term: &Term<'a>, table: &str) -> Expr {
        let span = term.span;
        match &term.kind {
            TermKind::Integer(value) => integer(*value, span),
            TermKind::Operation(operation, operands) => self.operation(*operation, operands, span),
            TermKind::Variable(text) if !self.sort(term).is_symbolic() => self.variable(text, span),
            TermKind::Variable(text) => {
                if self.sort(term).is_computed() {
                    let message =
                        format!("`{text}` may be a computed integer, or not an integer at all");
                    let help = "to order or compute with it, keep integers in arguments that \
                                      hold nothing else";
                    self.errors.push(Diagnostic::error(message, span).with_help(help));
                }
                self.universe.get_or_init(|| Universe::new(self.rules));
                let (symbol, number) = (self.variable(text, span), self.fresh(span));
                let args = vec![symbol, number.clone()];
                self.extra.push(Body::Atom(Atom { relation: name(table, span), args, span }));
                number
            }
            _ if !self.is_value(term) => integer(0, span),
            _ if table == RANK => {
                integer(self.universe.get_or_init(|| Universe::new(self.rules)).rank(term), span)
            }
            _ => {
                let message = format!("`{}` is not an integer", term.spelled());
                let help = "a variable starts in upper case, and `#const n = 5.` names a value";
                self.errors.push(Diagnostic::error(message, span).with_help(help));
                integer(0, span)
            }
        }
    }

    fn operation(&mut self, operation: Operation, operands: &[Term<'a>], span: Span) -> Expr {
        let apply = |op: Operator, args: &[&Expr]| {
            Expr::new(ExprKind::Operator(op, args.iter().copied().cloned().collect()), span)
        };
        if operation == Operation::Plain(Operator::Negate) && self.sort(&operands[0]).is_symbolic()
        {
            let message = "negations of terms that may not be integers are not supported";
            self.errors.push(Diagnostic::error(message, span).with_help("write `0 - X`"));
        }
        let mut args: Vec<Expr> =
            operands.iter().map(|operand| self.number(operand, INTEGER)).collect();
        // What is used twice gets a variable, so that nesting does not double the tree.
        match operation {
            Operation::Plain(Operator::Min) => call("min", args, span),
            Operation::Plain(Operator::Max) => call("max", args, span),
            Operation::Plain(op) => Expr::new(ExprKind::Operator(op, args), span),
            Operation::Absolute => {
                let value = self.bind(args.remove(0));
                call("max", vec![apply(Operator::Negate, &[&value]), value], span)
            }
            Operation::Modulo => {
                let divisor = self.bind(args.remove(1));
                let signed = apply(Operator::Remainder, &[&args[0], &divisor]);
                let shifted = apply(Operator::Add, &[&signed, &divisor]);
                self.bind(apply(Operator::Remainder, &[&shifted, &divisor]))
            }
            Operation::Interval => {
                let one = integer(1, span);
                let end = apply(Operator::Add, &[&args[1], &one]);
                self.bind(call("range", vec![args.remove(0), end, one], span))
            }
        }
    }

    /// Reports it if it is not.
    fn is_value(&mut self, term: &Term<'a>) -> bool {
        let Some(unknown) = term.first_unknown() else { return true };
        let message = "variables and arithmetic inside a compound term are not supported";
        let help = "make its parts arguments of the atom, or run `gringo --text` first";
        self.errors.push(Diagnostic::error(message, unknown.span).with_help(help));
        false
    }

    /// A name that starts with `_` and is used once is as anonymous as `_`.
    fn variable(&self, text: &str, span: Span) -> Expr {
        let rule = &self.rules[self.place];
        let terms = rule.head.iter().chain(rule.body.iter().flat_map(Literal::terms));
        let is_anonymous = text == "_"
            || text.starts_with('_') && terms.map(|it| uses(it, text)).sum::<usize>() == 1;
        let kind =
            if is_anonymous { ExprKind::Wildcard } else { ExprKind::Variable(text.to_owned()) };
        Expr::new(kind, span)
    }

    /// The user's variables do not start in lower case.
    fn fresh(&self, span: Span) -> Expr {
        Expr::new(ExprKind::Variable(format!("{FRESH}{}", self.extra.len() + 1)), span)
    }

    fn bind(&mut self, value: Expr) -> Expr {
        let variable = self.fresh(value.span);
        self.extra.push(Body::Compare(Comparison::Equal, Box::new([variable.clone(), value])));
        variable
    }
}

/// How the variables that lowering adds begin.
pub(super) const FRESH: &str = "value_";

fn uses(term: &Term<'_>, variable: &str) -> usize {
    let own = matches!(term.kind, TermKind::Variable(name) if name == variable);
    usize::from(own) + term.parts().iter().map(|part| uses(part, variable)).sum::<usize>()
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

fn call(function: &str, args: Vec<Expr>, span: Span) -> Expr {
    Expr::new(ExprKind::Call(Box::new(name(function, span)), args), span)
}
