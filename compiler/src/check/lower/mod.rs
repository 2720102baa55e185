//! Drafts to [`crate::ir`], once all types are known.
//!
//! It also runs on a program with errors, to find the constants that are out of range. What it
//! builds then is never used.

mod layouts;
mod patterns;

use self::patterns::Body;
use super::Context;
use super::draft::{self, Change, Over, Value, ValueKind};
use super::functions::{self};
use super::names::Names;
use super::schema::{self, Schema};
use super::unify::Types;
use crate::diagnostic::Diagnostic;
use crate::ir::{
    Aggregate, Atom, Column, Comparison, Constant, Expr, External, Fold, Functor, Literal,
    Operator, Program, Range, Relation, Rule, Term, Type, VarId, Variable, tag,
};
use crate::source::Span;
use crate::syntax::ast;

/// The relations, without their facts and directives, and the rules.
pub(super) fn program(cx: &mut Context) -> Program {
    let schema = &cx.schema;
    let mut relations: Vec<Relation> =
        schema.relations.iter().map(|one| relation(one, schema)).collect();
    let mut externals = externals(schema);
    layouts::attach(schema, &mut relations, &mut externals);
    let rules = cx
        .rules
        .iter()
        .filter_map(|rule| Lowerer::new(rule, schema, &relations, &mut cx.diagnostics).rule(rule));
    let functions = schema.functions.iter().map(|function| function.name.clone());
    let (rules, functions) = (rules.collect(), functions.collect());
    Program { rules, relations, functions, externals, is_spliced: false }
}

/// The functions that a library must provide, without their layouts.
fn externals(schema: &Schema) -> Vec<External> {
    let mut externals: Vec<External> = Vec::new();
    for (function, of) in schema.functions.iter().enumerate() {
        let Some(span) = of.declared else { continue };
        let step = of.name.strip_prefix('@').and_then(|name| {
            externals.iter().find(|step| schema.functions[step.function].name == name)
        });
        externals.push(External {
            function,
            parameters: of.parameters.iter().map(|&slot| schema.unifier.resolve(slot)).collect(),
            result: schema.unifier.resolve(of.result),
            layouts: Default::default(),
            is_stateful: of.is_stateful,
            is_fold: step.is_some(),
            span,
            code: step.map(|step| step.code.clone()).unwrap_or_default(),
        });
    }
    externals
}

/// The row of a fact of constants.
pub(super) fn fact(
    fact: &draft::Rule,
    relations: &[Relation],
    cx: &mut Context,
) -> Option<Vec<Constant>> {
    let rule = Lowerer::new(fact, &cx.schema, relations, &mut cx.diagnostics).rule(fact)?;
    let constant = |arg: Term| if let Term::Const(constant) = arg { Some(constant) } else { None };
    rule.head.args.into_iter().map(constant).collect()
}

/// A literal as a value of `ty`. One of the wrong kind has been reported already.
pub(super) fn constant(
    literal: &ast::Literal,
    ty: Type,
    span: Span,
    errors: &mut Vec<Diagnostic>,
) -> Constant {
    let value = match literal {
        ast::Literal::Symbol(text) => return Constant::Symbol(text.clone()),
        ast::Literal::Nil => return Constant::Record(None),
        ast::Literal::Float(value) => return Constant::float(*value),
        ast::Literal::Integer(value) | ast::Literal::Unsigned(value) => *value,
    };
    let (fitted, least, greatest): (Option<Constant>, i128, i128) = match ty {
        Type::Number => {
            (value.try_into().ok().map(Constant::Number), i64::MIN.into(), i64::MAX.into())
        }
        Type::Unsigned => (value.try_into().ok().map(Constant::Unsigned), 0, u64::MAX.into()),
        Type::Float | Type::Symbol | Type::Record => return Constant::float(value as f64),
    };
    fitted.unwrap_or_else(|| {
        let what = Types::only(ty).describe();
        let error = Diagnostic::error(format!("{value} is out of range for {what}"), span);
        errors.push(
            error.with_help(format!("use a value from {least} to {greatest}, or another type")),
        );
        Constant::Number(0)
    })
}

fn relation(relation: &schema::Relation, schema: &Schema) -> Relation {
    let columns = relation.columns.iter().map(|column| Column {
        name: column.name.clone(),
        ty: column.slot.map_or(Type::Symbol, |slot| schema.unifier.resolve(slot)),
    });
    Relation::new(relation.name.clone(), columns.collect(), relation.origin.clone(), relation.span)
}

fn functor(functor: Functor, ty: Type, args: Vec<Expr>, span: Span) -> Expr {
    Expr::Apply { op: Operator::Functor(functor), ty, args, span }
}

/// The value of type `to` with the same bits.
fn cast(value: Expr, from: Type, to: Type, span: Span) -> Expr {
    match Types::INTEGER.contains(from) && Types::INTEGER.contains(to) || from == to {
        true => convert(value, from, to, span),
        false => functor(Functor::Reinterpret(to), to, vec![value], span),
    }
}

fn convert(value: Expr, from: Type, to: Type, span: Span) -> Expr {
    match (from, to) {
        _ if from == to => value,
        (Type::Symbol, _) => functor(Functor::Parse(to), to, vec![value], span),
        (_, Type::Symbol) => functor(Functor::Format(from), to, vec![value], span),
        _ => Expr::Apply { op: Operator::Convert(to), ty: from, args: vec![value], span },
    }
}

/// Where an atom stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// In the head or under a negation, where its arguments have values.
    Computed,
    InBody,
    InAggregate,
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
        let mut lowerer =
            Self { schema, relations, errors, variables: Vec::new(), names: Names::default() };
        for variable in &rule.variables {
            let name = variable.name.as_deref().filter(|name| *name != "_");
            lowerer.variable(name, schema.unifier.resolve(variable.ty));
        }
        lowerer
    }

    fn variable(&mut self, name: Option<&str>, ty: Type) -> VarId {
        let name = self.names.fresh(name.unwrap_or("t"));
        VarId::push(&mut self.variables, Variable { name, ty })
    }

    fn rule(mut self, rule: &draft::Rule) -> Option<Rule> {
        let mut body = self.body(&rule.body, Place::InBody);
        let head = self.atom(&rule.head, Place::Computed, &mut body)?;
        let body = body.finish(&[], self.variables.len());
        Some(Rule { head, body, variables: self.variables, span: rule.span })
    }

    fn body(&mut self, literals: &[draft::Literal], place: Place) -> Body {
        let mut body = Body::default();
        literals.iter().for_each(|literal| self.literal(literal, place, &mut body));
        body
    }

    fn literal(&mut self, literal: &draft::Literal, place: Place, body: &mut Body) {
        let has_blank_field =
            |arg: &Value| matches!(arg.kind, ValueKind::Record(_)) && arg.has_wildcard();
        let lowered = match literal {
            draft::Literal::Atom(atom) => self.atom(atom, place, body).map(Literal::Atom),
            draft::Literal::Not(atom) if atom.args.iter().any(has_blank_field) => {
                return self.unless(literal, body, |this, inner| {
                    let atom = this.atom(atom, Place::InAggregate, inner);
                    inner.literals.extend(atom.map(Literal::Atom));
                });
            }
            draft::Literal::Not(atom) => self.atom(atom, Place::Computed, body).map(Literal::Not),
            draft::Literal::Compare { op: Comparison::Equal, ty, sides } => {
                return self.equality(sides, *ty, body);
            }
            draft::Literal::Compare { ty, sides, .. } if sides.iter().any(has_blank_field) => {
                return self.unless(literal, body, |this, inner| this.equality(sides, *ty, inner));
            }
            draft::Literal::Compare { op, ty, sides } => {
                let ty = self.schema.unifier.resolve(*ty);
                let [left, right] = sides.each_ref().map(|side| self.expr(side, ty));
                Some(Literal::Compare { op: *op, ty, left, right })
            }
            draft::Literal::Aggregate(aggregate) => Some(self.aggregate(aggregate)),
            draft::Literal::Range { result, over, args, span } => {
                Some(self.range(*result, *over, args, *span, body))
            }
        };
        body.literals.extend(lowered);
    }

    fn aggregate(&mut self, aggregate: &draft::Aggregate) -> Literal {
        let ty = self.schema.unifier.resolve(aggregate.item);
        let outer: Vec<VarId> = aggregate.outer.iter().map(|(variable, _)| *variable).collect();
        let mut target = aggregate.target.as_ref().map(|target| self.expr(target, ty));
        if matches!(aggregate.fold, Fold::Mean | Fold::Median) {
            target = target.map(|item| convert(item, ty, Type::Float, aggregate.span));
        } else if matches!(aggregate.fold, Fold::List | Fold::Set) {
            // In a record, an item carries its type and so its order.
            let tag = Expr::Const(Constant::Symbol(tag(None, [ty])));
            let pack = |item| functor(Functor::Pack, Type::Record, vec![tag, item], aggregate.span);
            (target, self.variables[aggregate.result].ty) = (target.map(pack), Type::Record);
        }
        Literal::Aggregate(Aggregate {
            result: aggregate.result,
            fold: aggregate.fold,
            target,
            body: self
                .body(&aggregate.body, Place::InAggregate)
                .finish(&outer, self.variables.len()),
            outer,
        })
    }

    /// A range of floats or of pieces is one of turns, from which its values are computed.
    fn range(
        &mut self,
        result: VarId,
        over: Over,
        args: &[Value],
        span: Span,
        body: &mut Body,
    ) -> Literal {
        let ty = self.variables[result].ty;
        let mut args: Vec<Expr> = args.iter().map(|arg| self.expr(arg, ty)).collect();
        let (count, nth) = match over {
            Over::Pieces => (Functor::Pieces, Functor::Piece),
            Over::Numbers if ty == Type::Float => (Functor::FloatSteps, Functor::FloatStep),
            Over::Numbers => {
                let (from, to) = (args.remove(0), args.remove(0));
                return Literal::Range(Range { result, from, to, step: args.pop() });
            }
        };
        let turn = self.variable(None, Type::Unsigned);
        let to = functor(count, Type::Unsigned, args.clone(), span);
        let from = Expr::Const(Constant::Unsigned(0));
        body.literals.push(Literal::Range(Range { result: turn, from, to, step: None }));
        args.insert(0, Expr::Var(turn));
        Literal::equal(ty, Expr::Var(result), functor(nth, ty, args, span))
    }

    /// Appends to `body` an equality for each computed argument.
    fn atom(&mut self, atom: &draft::Atom, place: Place, body: &mut Body) -> Option<Atom> {
        let relation = atom.relation?;
        let mut args = Vec::with_capacity(atom.args.len());
        for (arg, &Column { ty, .. }) in atom.args.iter().zip(&self.relations[relation].columns) {
            args.push(match arg.kind {
                ValueKind::Wildcard if place == Place::InAggregate => {
                    Term::Var(self.variable(None, ty))
                }
                ValueKind::Wildcard => Term::Any,
                _ => self.term(arg, ty, place, body),
            });
        }
        Some(Atom { relation, args })
    }

    fn term(&mut self, value: &Value, ty: Type, place: Place, body: &mut Body) -> Term {
        let value = if place == Place::Computed {
            self.expr(value, ty)
        } else {
            self.matched(value, ty, body)
        };
        match value {
            Expr::Var(variable) => Term::Var(variable),
            Expr::Const(constant) => Term::Const(constant),
            right => {
                let variable = self.variable(None, ty);
                body.literals.push(Literal::equal(ty, Expr::Var(variable), right));
                Term::Var(variable)
            }
        }
    }

    fn expr(&mut self, value: &Value, ty: Type) -> Expr {
        let span = value.span;
        match &value.kind {
            ValueKind::Var(variable) => Expr::Var(*variable),
            ValueKind::Constant(literal) => Expr::Const(constant(literal, ty, span, self.errors)),
            ValueKind::Apply(op, args) => self.apply(*op, args, ty, span),
            ValueKind::Call(function, args) => {
                let schema = self.schema;
                let args = args
                    .iter()
                    .zip(&schema.functions[*function].parameters)
                    .map(|(arg, &slot)| self.expr(arg, schema.unifier.resolve(slot)));
                Expr::Apply { op: Operator::Call(*function), ty, args: args.collect(), span }
            }
            ValueKind::Change(change, slot, operand) => {
                let from = self.schema.unifier.resolve(*slot);
                let operand = self.expr(operand, from);
                match change {
                    Change::Length => {
                        Expr::Apply { op: Operator::Length, ty: from, args: vec![operand], span }
                    }
                    Change::Numeric(of) => functor(of(ty), ty, vec![operand], span),
                    Change::Convert(_) => convert(operand, from, ty, span),
                    Change::Ordinal | Change::Cast(_) => cast(operand, from, ty, span),
                }
            }
            ValueKind::Builtin(builtin, args) => {
                let args = args.iter().zip(functions::signature(*builtin).types());
                let args = args.map(|(arg, ty)| self.expr(arg, ty));
                functor(*builtin, ty, args.collect(), span)
            }
            ValueKind::Record(record) => self.pack(record, span),
            ValueKind::Wildcard | ValueKind::Invalid => Expr::Const(Constant::Number(0)),
        }
    }

    /// A long `min` or `max` becomes a balanced tree, which keeps it shallow.
    fn apply(&mut self, op: Operator, args: &[Value], ty: Type, span: Span) -> Expr {
        let mut lowered = Vec::with_capacity(2);
        for half in args.chunks(args.len().div_ceil(2)) {
            lowered.push(match half {
                [only] => self.expr(only, ty),
                _ => self.apply(op, half, ty, span),
            });
        }
        if (op, ty) == (Operator::Add, Type::Symbol) {
            // One call makes no symbol for the parts of `a + b + c`.
            let parts = lowered.into_iter().flat_map(|part| match part {
                Expr::Apply { op: Operator::Functor(Functor::Concatenate), args, .. } => args,
                _ => vec![part],
            });
            return functor(Functor::Concatenate, ty, parts.collect(), span);
        }
        Expr::Apply { op, ty, args: lowered, span }
    }
}
