//! One head and one conjunction to a draft: names become variables and relations, and each
//! aggregate or range leaves its expression to become a literal of its own.

mod aggregate;
mod stored;
mod wildcards;

use std::collections::{HashMap, HashSet};

use super::Context;
use super::draft::{Atom, Change, Literal, Record, Rule, Value, ValueKind, Variable};
use super::functions::{self, Function};
use super::grounding::{Mentions, Tests, grounded, plain_name};
use super::normal::Condition;
use super::unify::Slot;
use crate::ir::{Comparison, Functor, VarId};
use crate::source::Span;
use crate::syntax::ast::{self, Expr, ExprKind, Name};

type Visible<'a> = HashMap<&'a str, VarId>;

/// The draft of `head :- body`. Its head has no relation yet.
pub(super) fn draft(head: &[Expr], body: &[Condition<'_>], span: Span, cx: &mut Context) -> Rule {
    let mut drafter = Drafter {
        cx,
        variables: Vec::new(),
        witnessed: HashSet::new(),
        crossed: HashSet::new(),
        tested_for_zero: HashSet::new(),
    };
    let mut scope = drafter.open(head, body, Visible::new());
    let bound = grounded(body, |_| false, None, scope.tests);
    scope.loose = scope.visible.keys().copied().filter(|name| !bound.contains(name)).collect();
    drafter.conditions(&mut scope);
    let args = drafter.values(head, &mut scope);
    let head = Atom { relation: None, args, span };
    Rule { head, body: scope.literals, variables: drafter.variables, span }
}

/// A rule's body or an aggregate's, while it is drafted.
struct Scope<'a, 's> {
    conditions: &'s [Condition<'a>],
    visible: Visible<'a>,
    /// Variables before this one belong to enclosing scopes.
    first_own: VarId,
    /// In a rule's body, the names that only a witness can bind.
    loose: HashSet<&'a str>,
    literals: Vec<Literal>,
    tests: Tests,
}

struct Drafter<'a, 'c> {
    cx: &'c mut Context,
    variables: Vec<Variable>,
    /// Nested aggregates, each with a name that it gives the rule as a witness.
    witnessed: HashSet<(*const ast::Aggregate, &'a str)>,
    /// The aggregates around those.
    crossed: HashSet<*const ast::Aggregate>,
    /// Counts of which the rule asks only whether they are zero.
    tested_for_zero: HashSet<*const ast::Aggregate>,
}

impl<'a> Drafter<'a, '_> {
    /// Makes a variable for each new name in `conditions` and in the `results` computed from them.
    fn open<'s>(
        &mut self,
        results: &'a [Expr],
        conditions: &'s [Condition<'a>],
        mut visible: Visible<'a>,
    ) -> Scope<'a, 's> {
        let first_own = VarId::new(self.variables.len());
        let exprs = conditions.iter().flat_map(|condition| condition.exprs());
        for (name, _) in Mentions::of(results.iter().chain(exprs)).names {
            visible.entry(name).or_insert_with(|| self.variable(Some(name)));
        }
        let tests = Tests::of(&self.cx.schema);
        Scope { conditions, visible, first_own, loose: HashSet::new(), literals: Vec::new(), tests }
    }

    fn variable(&mut self, name: Option<&str>) -> VarId {
        let ty = self.cx.schema.unifier.fresh();
        VarId::push(&mut self.variables, Variable { name: name.map(str::to_owned), ty })
    }

    fn conditions(&mut self, scope: &mut Scope<'a, '_>) {
        for condition in scope.conditions {
            let literal = match *condition {
                Condition::Atom(atom) | Condition::Not(atom)
                    if let Some(test) = scope.tests.find(atom) =>
                {
                    Some(self.builtin_condition(
                        test,
                        atom,
                        matches!(condition, Condition::Atom(_)),
                        scope,
                    ))
                }
                Condition::Atom(atom) => Some(Literal::Atom(self.atom(atom, scope))),
                Condition::Not(atom) => Some(Literal::Not(self.atom(atom, scope))),
                Condition::Compare(op, sides) => self.comparison(op, sides, scope),
                Condition::False(span) => {
                    let sides = [0, 1].map(|value| Value {
                        kind: ValueKind::Constant(ast::Literal::Integer(value)),
                        span,
                    });
                    Some(self.compare(Comparison::Equal, sides))
                }
            };
            scope.literals.extend(literal);
        }
    }

    fn atom(&mut self, atom: &'a ast::Atom, scope: &mut Scope<'a, '_>) -> Atom {
        let relation = self.cx.schema.resolve(atom, &mut self.cx.diagnostics);
        let args = atom.args.iter().map(|arg| self.pattern(arg, scope));
        Atom { relation, args: args.collect(), span: atom.span }
    }

    fn builtin_condition(
        &mut self,
        test: Functor,
        atom: &'a ast::Atom,
        wanted: bool,
        scope: &mut Scope<'a, '_>,
    ) -> Literal {
        let mut kind = ValueKind::Builtin(test, self.values(&atom.args, scope));
        let signature = functions::signature(test);
        if !signature.takes(atom.args.len()) {
            let message = format!("wrong number of arguments for `{}`", test.spelling());
            self.cx.error(message, atom.span, format!("give it {}", signature.usage));
            kind = ValueKind::Invalid;
        }
        let wanted = ValueKind::Constant(ast::Literal::Integer(wanted.into()));
        self.compare(Comparison::Equal, [wanted, kind].map(|kind| Value { kind, span: atom.span }))
    }

    /// A value that is matched, so that it or any field of it may be `_`.
    fn pattern(&mut self, expr: &'a Expr, scope: &mut Scope<'a, '_>) -> Value {
        let kind = match &expr.kind {
            ExprKind::Wildcard => ValueKind::Wildcard,
            ExprKind::Record(branch, fields) => {
                let fields = fields.iter().map(|field| self.pattern(field, scope));
                let fields: Vec<Value> = fields.collect();
                self.record(branch.as_deref(), fields, expr.span)
            }
            _ => return self.value(expr, None, scope),
        };
        Value { kind, span: expr.span }
    }

    /// A branch with an error keeps its fields, which still bind their variables.
    fn record(&mut self, name: Option<&Name>, fields: Vec<Value>, span: Span) -> ValueKind {
        let Context { schema, diagnostics, .. } = &mut *self.cx;
        let branch = name.and_then(|name| {
            let id = schema.types.branch(name, diagnostics)?;
            let of = &schema.types.constructors[id];
            if of.fields.len() != fields.len() {
                diagnostics.push(of.wrong_arity(fields.len(), span));
                return None;
            }
            Some(id)
        });
        let slots: Vec<Slot> = fields.iter().map(|_| schema.unifier.fresh()).collect();
        let ty = (name.is_some() == branch.is_some()).then(|| schema.unifier.fresh());
        ValueKind::Record(Record { branch, ty, fields, slots }.into())
    }

    /// None when the comparison is `x = aggregate` or `x = range`, and `x` became the result.
    fn comparison(
        &mut self,
        op: Comparison,
        written @ [left, right]: &'a [Expr; 2],
        scope: &mut Scope<'a, '_>,
    ) -> Option<Literal> {
        self.note_zero_test(op, written);
        let is_equality = op == Comparison::Equal;
        let mut side = |this: &'a Expr, other: &'a Expr| {
            if is_equality && matches!(this.kind, ExprKind::Wildcard) {
                return Value { kind: ValueKind::Var(self.variable(Some("_"))), span: this.span };
            }
            let can_match = is_equality || op == Comparison::NotEqual;
            if can_match && matches!(this.kind, ExprKind::Record(..)) {
                return self.pattern(this, scope);
            }
            let equal_to = plain_name(other).filter(|_| is_equality);
            self.value(this, equal_to.map(|name| scope.visible[name]), scope)
        };
        let sides = [side(left, right), side(right, left)];
        let is_absorbed = sides[0].variable().is_some()
            && sides[0].variable() == sides[1].variable()
            && plain_name(left) != plain_name(right);
        (!is_absorbed).then(|| self.compare(op, sides))
    }

    fn compare(&mut self, op: Comparison, sides: [Value; 2]) -> Literal {
        Literal::Compare { op, ty: self.cx.schema.unifier.fresh(), sides }
    }

    fn values(&mut self, exprs: &'a [Expr], scope: &mut Scope<'a, '_>) -> Vec<Value> {
        exprs.iter().map(|expr| self.value(expr, None, scope)).collect()
    }

    /// An aggregate or a range may take the variable that it is `equal_to` as its result.
    fn value(
        &mut self,
        expr: &'a Expr,
        equal_to: Option<VarId>,
        scope: &mut Scope<'a, '_>,
    ) -> Value {
        let span = expr.span;
        let kind = match &expr.kind {
            ExprKind::Variable(name) => ValueKind::Var(scope.visible[name.as_str()]),
            ExprKind::Literal(literal) => ValueKind::Constant(literal.clone()),
            ExprKind::Operator(op, args) => ValueKind::Apply(*op, self.values(args, scope)),
            ExprKind::Call(name, args) => {
                let args = self.values(args, scope);
                self.call(name, args, equal_to, span, scope)
            }
            ExprKind::Cast(operand, ty) => {
                let operand = self.value(operand, None, scope);
                match self.cx.schema.types.resolve(ty, &mut self.cx.diagnostics) {
                    Some(ty) => self.change(Change::Cast(ty), operand),
                    None => ValueKind::Invalid,
                }
            }
            ExprKind::Aggregate(aggregate) => self.aggregate(aggregate, equal_to, scope),
            ExprKind::Record(branch, fields) => {
                let fields = self.values(fields, scope);
                self.record(branch.as_deref(), fields, span)
            }
            ExprKind::Wildcard => {
                let help = "use a variable; `_` only skips a column or a field that a body matches";
                self.cx.error("`_` has no value here", span, help);
                ValueKind::Invalid
            }
        };
        Value { kind, span }
    }

    fn call(
        &mut self,
        name: &Name,
        mut args: Vec<Value>,
        equal_to: Option<VarId>,
        span: Span,
        scope: &mut Scope<'a, '_>,
    ) -> ValueKind {
        match functions::resolve(name, args.len(), &mut self.cx.schema) {
            Ok(Function::Builtin(Functor::Concatenate)) if args.is_empty() => {
                ValueKind::Constant(ast::Literal::Symbol("".into()))
            }
            Ok(Function::Builtin(functor)) => ValueKind::Builtin(functor, args),
            Ok(Function::Host(function)) => ValueKind::Call(function, args),
            Ok(Function::Extreme(op)) => ValueKind::Apply(op, args),
            Ok(Function::Change(change)) => self.change(change, args.remove(0)),
            Ok(Function::Range(over)) => {
                let mut inputs = Vec::new();
                args.iter().for_each(|arg| arg.occurrences(&mut inputs));
                let result = self.result(equal_to, &inputs);
                scope.literals.push(Literal::Range { result, over, args, span });
                ValueKind::Var(result)
            }
            Err(error) => {
                self.cx.diagnostics.push(*error);
                ValueKind::Invalid
            }
        }
    }

    fn change(&mut self, change: Change, operand: Value) -> ValueKind {
        ValueKind::Change(change, self.cx.schema.unifier.fresh(), Box::new(operand))
    }

    /// The variable for the result of an aggregate or a range, which is none of its `inputs`.
    fn result(&mut self, equal_to: Option<VarId>, inputs: &[(VarId, Span)]) -> VarId {
        equal_to
            .filter(|result| inputs.iter().all(|input| input.0 != *result))
            .unwrap_or_else(|| self.variable(None))
    }
}
