//! Drafts to [`crate::ir`], once all types are known.
//!
//! It also runs on a program with errors, to find the constants that are out of range. What it
//! builds then is never used.

use super::Context;
use super::draft::{self, Change, Value, ValueKind};
use super::functions::Signature;
use super::names::Names;
use super::schema::{self, Schema};
use super::unify::{Slot, Types};
use crate::diagnostic::Diagnostic;
use crate::ir::{
    Aggregate, Atom, Column, Comparison, Constant, Expr, Literal, Operator, Program, Range, RelId,
    Relation, Rule, Term, Type, VarId, Variable,
};
use crate::source::Span;
use crate::syntax::ast;

/// The relations, without their facts and directives, and the rules.
pub(super) fn program(cx: &mut Context) -> Program {
    let schema: &Schema = &cx.schema;
    let relations: Vec<Relation> =
        schema.relations.iter().map(|one: &schema::Relation| relation(one, schema)).collect();
    let rules = cx.rules.iter().filter_map(|rule: &draft::Rule| {
        Lowerer::new(rule, schema, &relations, &mut cx.diagnostics).rule(rule)
    });
    let functions = schema.functions.iter().map(|function: &Signature| function.name.clone());
    Program { rules: rules.collect(), relations, functions: functions.collect() }
}

/// A literal as a value of `ty`. One of the wrong kind has been reported already.
pub(super) fn constant(
    literal: &ast::Literal,
    ty: Type,
    span: Span,
    errors: &mut Vec<Diagnostic>,
) -> Constant {
    let value: i128 = match literal {
        ast::Literal::Symbol(text) => return Constant::Symbol(text.clone()),
        ast::Literal::Nil => {
            errors.push(Diagnostic::error("records are not supported", span));
            0
        }
        ast::Literal::Float(value) => return Constant::float(*value),
        ast::Literal::Integer(value) | ast::Literal::Unsigned(value) => *value,
    };
    let (fitted, least, greatest): (Option<Constant>, i128, i128) = match ty {
        Type::Number => {
            (value.try_into().ok().map(Constant::Number), i64::MIN.into(), i64::MAX.into())
        }
        Type::Unsigned => (value.try_into().ok().map(Constant::Unsigned), 0, u64::MAX.into()),
        Type::Float | Type::Symbol => return Constant::float(value as f64),
    };
    fitted.unwrap_or_else(|| {
        let what: &str = Types::only(ty).describe();
        let error: Diagnostic =
            Diagnostic::error(format!("{value} is out of range for {what}"), span);
        errors.push(
            error.with_help(format!("use a value from {least} to {greatest}, or another type")),
        );
        Constant::Number(0)
    })
}

fn relation(relation: &schema::Relation, schema: &Schema) -> Relation {
    let columns = relation.columns.iter().map(|column: &schema::Column| Column {
        name: column.name.clone(),
        ty: column.slot.map_or(Type::Symbol, |slot: Slot| schema.unifier.resolve(slot)),
    });
    Relation::new(relation.name.clone(), columns.collect(), relation.origin.clone(), relation.span)
}

struct Lowerer<'a> {
    schema: &'a Schema,
    relations: &'a [Relation],
    errors: &'a mut Vec<Diagnostic>,
    variables: Vec<Variable>,
    names: Names,
}

impl<'a> Lowerer<'a> {
    fn new(
        rule: &draft::Rule,
        schema: &'a Schema,
        relations: &'a [Relation],
        errors: &'a mut Vec<Diagnostic>,
    ) -> Self {
        let mut lowerer: Self =
            Self { schema, relations, errors, variables: Vec::new(), names: Names::default() };
        for variable in &rule.variables {
            let name: Option<&str> = variable.name.as_deref().filter(|name: &&str| *name != "_");
            lowerer.variable(name, schema.unifier.resolve(variable.ty));
        }
        lowerer
    }

    fn variable(&mut self, name: Option<&str>, ty: Type) -> VarId {
        self.variables.push(Variable { name: self.names.fresh(name.unwrap_or("t")), ty });
        self.variables.len() - 1
    }

    fn rule(mut self, rule: &draft::Rule) -> Option<Rule> {
        let mut body: Vec<Literal> = self.body(&rule.body, false);
        let head: Atom = self.atom(&rule.head, false, &mut body)?;
        Some(Rule { head, body, variables: self.variables, span: rule.span })
    }

    fn body(&mut self, literals: &[draft::Literal], in_aggregate: bool) -> Vec<Literal> {
        let mut body: Vec<Literal> = Vec::with_capacity(literals.len());
        for literal in literals {
            let lowered: Option<Literal> = match literal {
                draft::Literal::Atom(atom) => {
                    self.atom(atom, in_aggregate, &mut body).map(Literal::Atom)
                }
                draft::Literal::Not(atom) => self.atom(atom, false, &mut body).map(Literal::Not),
                draft::Literal::Compare { op, ty, sides } => {
                    let ty: Type = self.schema.unifier.resolve(*ty);
                    let [left, right]: [Expr; 2] =
                        sides.each_ref().map(|side: &Value| self.expr(side, ty));
                    Some(Literal::Compare { op: *op, ty, left, right })
                }
                draft::Literal::Aggregate(aggregate) => Some(self.aggregate(aggregate)),
                draft::Literal::Range { result, args, .. } => Some(self.range(*result, args)),
            };
            body.extend(lowered);
        }
        body
    }

    fn aggregate(&mut self, aggregate: &draft::Aggregate) -> Literal {
        let ty: Type = self.variables[aggregate.result].ty;
        Literal::Aggregate(Aggregate {
            result: aggregate.result,
            fold: aggregate.fold,
            target: aggregate.target.as_ref().map(|target: &Value| self.expr(target, ty)),
            body: self.body(&aggregate.body, true),
            outer: aggregate.outer.iter().map(|(variable, _): &(VarId, Span)| *variable).collect(),
        })
    }

    fn range(&mut self, result: VarId, args: &[Value]) -> Literal {
        let ty: Type = self.variables[result].ty;
        Literal::Range(Range {
            result,
            from: self.expr(&args[0], ty),
            to: self.expr(&args[1], ty),
            step: args.get(2).map(|step: &Value| self.expr(step, ty)),
        })
    }

    /// Appends to `body` an equality for each computed argument.
    fn atom(
        &mut self,
        atom: &draft::Atom,
        names_wildcards: bool,
        body: &mut Vec<Literal>,
    ) -> Option<Atom> {
        let relation: RelId = atom.relation?;
        let mut args: Vec<Term> = Vec::with_capacity(atom.args.len());
        for (arg, &Column { ty, .. }) in atom.args.iter().zip(&self.relations[relation].columns) {
            args.push(match arg.kind {
                ValueKind::Wildcard if names_wildcards => Term::Var(self.variable(None, ty)),
                ValueKind::Wildcard => Term::Any,
                _ => self.term(arg, ty, body),
            });
        }
        Some(Atom { relation, args })
    }

    fn term(&mut self, value: &Value, ty: Type, body: &mut Vec<Literal>) -> Term {
        match self.expr(value, ty) {
            Expr::Var(variable) => Term::Var(variable),
            Expr::Const(constant) => Term::Const(constant),
            right => {
                let variable: VarId = self.variable(None, ty);
                let left: Expr = Expr::Var(variable);
                body.push(Literal::Compare { op: Comparison::Equal, ty, left, right });
                Term::Var(variable)
            }
        }
    }

    fn expr(&mut self, value: &Value, ty: Type) -> Expr {
        let span: Span = value.span;
        match &value.kind {
            ValueKind::Var(variable) => Expr::Var(*variable),
            ValueKind::Constant(literal) => Expr::Const(constant(literal, ty, span, self.errors)),
            ValueKind::Apply(op, args) => self.apply(*op, args, ty, span),
            ValueKind::Call(function, args) => {
                let schema: &Schema = self.schema;
                let args = args.iter().zip(&schema.functions[*function].parameters).map(
                    |(arg, &slot): (&Value, &Slot)| self.expr(arg, schema.unifier.resolve(slot)),
                );
                Expr::Apply { op: Operator::Call(*function), ty, args: args.collect(), span }
            }
            ValueKind::Change(change, slot, operand) => {
                let from: Type = self.schema.unifier.resolve(*slot);
                let operand: Expr = self.expr(operand, from);
                let op: Operator = match change {
                    Change::Length => Operator::Length,
                    Change::Convert(_) | Change::Cast(_) if from == ty => return operand,
                    Change::Convert(_) | Change::Cast(_) => Operator::Convert(ty),
                };
                Expr::Apply { op, ty: from, args: vec![operand], span }
            }
            ValueKind::Wildcard | ValueKind::Invalid => Expr::Const(Constant::Number(0)),
        }
    }

    /// A long `min` or `max` becomes a balanced tree, which keeps it shallow.
    fn apply(&mut self, op: Operator, args: &[Value], ty: Type, span: Span) -> Expr {
        let mut lowered: Vec<Expr> = Vec::with_capacity(2);
        for half in args.chunks(args.len().div_ceil(2)) {
            lowered.push(match half {
                [only] => self.expr(only, ty),
                _ => self.apply(op, half, ty, span),
            });
        }
        Expr::Apply { op, ty, args: lowered, span }
    }
}
