//! Terms as expressions: computed, or matched with a value.

use super::binding::unknown_operand;
use super::rule::{Lowering, call, equal, integer, symbol};
use crate::diagnostic::Diagnostic;
use crate::ir::Operator;
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprKind};
use crate::textbook::tree::Operation;
use crate::textbook::{Predicate, Term, TermKind};

/// The name of a function, with its sign.
fn signed(Predicate { is_negative, name, .. }: Predicate<'_>) -> String {
    format!("{}{name}", if is_negative { "-" } else { "" })
}

impl<'a> Lowering<'_, 'a> {
    /// The text that spells a term.
    pub(super) fn symbol(&mut self, term: &Term<'a>) -> Expr {
        let span = term.span;
        match &term.kind {
            TermKind::Variable(name) if *name == "_" || self.sort(term).is_symbolic() => {
                self.variable_of(term)
            }
            TermKind::Variable(_) | TermKind::Operation(..) => {
                call("to_string", vec![self.number(term)], span)
            }
            TermKind::Function(function, args) if term.first_unknown().is_some() => {
                let mut parts = vec![symbol(&(signed(*function) + "("), span)];
                args.iter().for_each(|arg| parts.extend([self.symbol(arg), symbol(",", span)]));
                parts.truncate(
                    parts.len() - usize::from(!function.name.is_empty() || args.len() > 1),
                );
                parts.push(symbol(")", span));
                call("cat", parts, span)
            }
            _ => symbol(&term.spelled(), span),
        }
    }

    /// A text that has a term's place in clingo's order.
    pub(super) fn key(&mut self, term: &Term<'a>) -> Expr {
        let text = self.symbol(term);
        self.bind(call("#key", vec![text], term.span))
    }

    /// A variable has no value here unless it holds an integer.
    pub(super) fn number(&mut self, term: &Term<'a>) -> Expr {
        let span = term.span;
        match &term.kind {
            TermKind::Integer(value) => integer(*value, span),
            TermKind::Operation(operation, operands) => self.operation(*operation, operands, span),
            TermKind::Variable(_) if !self.sort(term).is_symbolic() => self.variable_of(term),
            TermKind::Variable(_) => call("#integer", vec![self.variable_of(term)], span),
            _ => {
                let what = term
                    .first_unknown()
                    .map_or_else(|| format!("`{}`", term.spelled()), |_| "this".into());
                let help = "a variable starts in upper case, and `#const n = 5.` names a value";
                self.errors.push(
                    Diagnostic::error(format!("{what} is not an integer"), span).with_help(help),
                );
                integer(0, span)
            }
        }
    }

    /// What stands for a term that must equal a value, and may bind its variables by that.
    pub(super) fn matched(&mut self, term: &Term<'a>, is_symbolic: bool, solves: bool) -> Expr {
        let (span, is_solved) = (term.span, solves && unknown_operand(term, &self.bound).is_some());
        let is_pattern = term.predicate().is_some() && term.first_unknown().is_some();
        if !is_pattern && !is_solved {
            return if is_symbolic { self.symbol(term) } else { self.number(term) };
        }
        let whole = self.fresh(span);
        match &term.kind {
            TermKind::Function(function, args) => {
                for (place, arg) in args.iter().enumerate() {
                    let form = [args.len(), place].map(|it| integer(it as i64, span));
                    let all = [symbol(&signed(*function), span)]
                        .into_iter()
                        .chain(form)
                        .chain([whole.clone()]);
                    let (mut part, has_text) = (
                        call("#argument", all.collect(), span),
                        self.sort(arg).is_symbolic() || self.is_blank(arg),
                    );
                    part = if has_text { part } else { call("#integer", vec![part], span) };
                    let own = self.matched(arg, has_text, solves);
                    self.extra.push(equal(own, part));
                }
            }
            _ if is_symbolic => self.solve(term, call("#integer", vec![whole.clone()], span)),
            _ => self.solve(term, whole.clone()),
        }
        // The other way round lets a plan look the value up, and tests a quotient.
        if self.is_computable(term) {
            let built = if is_symbolic { self.symbol(term) } else { self.number(term) };
            self.extra.push(equal(whole.clone(), built));
        }
        whole
    }

    fn is_blank(&self, term: &Term<'a>) -> bool {
        matches!(term.kind, TermKind::Variable(_))
            && matches!(self.variable_of(term).kind, ExprKind::Wildcard)
    }

    fn is_computable(&self, term: &Term<'a>) -> bool {
        !self.is_blank(term) && term.parts().iter().all(|part| self.is_computable(part))
    }

    /// Binds the one unknown of a term that has a value.
    fn solve(&mut self, term: &Term<'a>, value: Expr) {
        let span = term.span;
        let (TermKind::Operation(Operation::Plain(op), operands), Some(place)) =
            (&term.kind, unknown_operand(term, &self.bound))
        else {
            let value = if self.sort(term).is_symbolic() {
                call("to_string", vec![value], span)
            } else {
                value
            };
            return self.extra.push(equal(self.variable_of(term), value));
        };
        let other = self.number(&operands[1 - place]);
        let (inverse, args) = match (op, place) {
            (Operator::Add, _) => (Operator::Subtract, vec![value, other]),
            (Operator::Subtract, 0) => (Operator::Add, vec![value, other]),
            (Operator::Subtract, _) => (Operator::Subtract, vec![other, value]),
            _ => (Operator::Divide, vec![value, other]),
        };
        self.solve(&operands[place], Expr::new(ExprKind::Operator(inverse, args), span));
    }

    fn operation(&mut self, operation: Operation, operands: &[Term<'a>], span: Span) -> Expr {
        if operation == Operation::Ordinal {
            return call("ord", vec![self.symbol(&operands[0])], span);
        }
        let apply = |op: Operator, args: &[&Expr]| {
            Expr::new(ExprKind::Operator(op, args.iter().copied().cloned().collect()), span)
        };
        if operation == Operation::Plain(Operator::Negate) && self.sort(&operands[0]).is_symbolic()
        {
            let message = "negations of terms that may not be integers are not supported";
            self.errors.push(Diagnostic::error(message, span).with_help("write `0 - X`"));
        }
        let mut args: Vec<Expr> = operands.iter().map(|operand| self.number(operand)).collect();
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
            Operation::Ordinal => unreachable!("it has been handled"),
            Operation::Interval => {
                let one = integer(1, span);
                let end = apply(Operator::Add, &[&args[1], &one]);
                self.bind(call("range", vec![args.remove(0), end, one], span))
            }
        }
    }
}
