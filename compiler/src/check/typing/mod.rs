//! Primitive types and those of records. Each value is checked against the type that its place expects, and what is
//! still unknown on either side is narrowed.

mod messages;

use std::collections::HashSet;

use self::messages::{describe, mismatch};
use super::draft::{self, Aggregate, Atom, Change, Literal, Over, Record, Rule, Value, ValueKind};
use super::types::{Constructor, ConstructorId, TypeId};
use super::unify::{Class, Shape, Slot, Types};
use super::{Context, functions};
use crate::diagnostic::Diagnostic;
use crate::ir::{Comparison, Fold, Operator, RelId, Type, VarId};
use crate::source::Span;
use crate::syntax::ast;

/// `as(operand, ty)`.
pub(super) struct Cast {
    operand: Slot,
    ty: TypeId,
    span: Span,
}

/// The type that a place expects, and why.
#[derive(Clone, Copy)]
struct Expected {
    slot: Slot,
    role: Role,
}

#[derive(Clone, Copy)]
enum Role {
    Column(RelId, usize),
    Compared,
    Operand,
    /// An argument of a function.
    Argument,
    Field(ConstructorId, usize),
}

/// Whether the rule has no type errors.
pub(super) fn check(rule: &Rule, cx: &mut Context) -> bool {
    let before = cx.diagnostics.len();
    let mut typer = Typer { rule, cx, blamed: HashSet::new() };
    // Positive atoms say what the variables are, so a fault is found where they are used.
    draft::walk(&rule.body, &mut |literal: &Literal, _: Option<&Aggregate>| {
        if let Literal::Atom(atom) = literal {
            typer.atom(atom, is_matched);
        }
    });
    draft::walk(&rule.body, &mut |literal: &Literal, _: Option<&Aggregate>| typer.literal(literal));
    typer.atom(&rule.head, |_| true);
    cx.diagnostics.len() == before
}

/// Checks a constant in a fact.
pub(super) fn check_constant(
    literal: &ast::Literal,
    span: Span,
    relation: RelId,
    column: usize,
    cx: &mut Context,
) {
    if let Some(slot) = cx.schema.relations[relation].columns[column].slot {
        let expected = Expected { slot, role: Role::Column(relation, column) };
        constant(literal, span, expected, cx);
    }
}

/// Gives the parameters of a query the types that are written for them.
pub(super) fn check_parameters(query: &ast::Query, cx: &mut Context) {
    let Some(given) = cx.schema.find(&query.relations[0], &mut cx.diagnostics) else { return };
    for (column, (name, ty)) in query.parameters.iter().enumerate() {
        if let Some(ty) = ty
            && let Some(id) = cx.schema.types.resolve(ty, &mut cx.diagnostics)
            && let Some(found) = cx.schema.relations[given].columns[column].slot
        {
            let (slot, role) = (cx.schema.slot_of(id, ty.span), Role::Column(given, column));
            require_same(
                &format!("`{}` is", name.text),
                found,
                ty.span,
                Expected { slot, role },
                cx,
            );
        }
    }
}

/// A target of `mean` whose type is still open is a float.
pub(super) fn settle_means(cx: &mut Context) {
    for (item, span) in std::mem::take(&mut cx.averaged) {
        cx.schema.unifier.narrow(item, Types::only(Type::Float), span);
    }
}

/// An operand whose type is still open takes that of its cast. Any other keeps its bits, as in
/// Soufflé.
pub(super) fn settle_casts(cx: &mut Context) {
    for Cast { operand, ty, span } in std::mem::take(&mut cx.casts) {
        let slot = cx.schema.slot_of(ty, span);
        if cx.schema.unifier.unify(operand, slot, span) {
            continue;
        }
        let [from, to] = [operand, slot].map(|slot| cx.schema.unifier.class(slot));
        let [is, should] = [from, to].map(|class| describe(class, &cx.schema));
        let (from, to) = (cx.schema.unifier.resolve(operand), to.types.preferred());
        if from == Type::Record && to == Type::Record {
            if let Shape::Declared(own) = cx.schema.unifier.class(operand).shape
                && cx.schema.types.are_alike(own, ty)
            {
                continue;
            }
            cx.error(
                format!("{is} cannot be cast to {should}"),
                span,
                "take it apart, and build the other from its fields",
            );
        } else if !(Types::INTEGER.contains(from) && Types::INTEGER.contains(to)) {
            let help: String = match (from, to) {
                (Type::Record, _) | (_, Type::Record) => {
                    "the bits of a record mean nothing outside one run".into()
                }
                (_, Type::Symbol) => "to convert the value, use `to_string(...)`".into(),
                _ => format!("to convert the value, use `to_{}(...)`", to.name()),
            };
            let message = format!("this cast reads the bits of {is} as {should}");
            cx.diagnostics
                .push(Diagnostic::warning(message, span).named("bit-cast").with_help(help));
        }
    }
}

fn is_matched(arg: &Value) -> bool {
    matches!(arg.kind, ValueKind::Var(_) | ValueKind::Record(_))
}

struct Typer<'a> {
    rule: &'a Rule,
    cx: &'a mut Context,
    /// Variables with an error already.
    blamed: HashSet<VarId>,
}

impl Typer<'_> {
    fn literal(&mut self, literal: &Literal) {
        match literal {
            Literal::Atom(atom) => self.atom(atom, |arg| !is_matched(arg)),
            Literal::Not(atom) => self.atom(atom, |_| true),
            Literal::Compare { op, ty, sides } => {
                let expected = Expected { slot: *ty, role: Role::Compared };
                // A record that is written out is best checked against a known type.
                let first = usize::from(
                    matches!(sides[0].kind, ValueKind::Record(_)) && sides[1].variable().is_some(),
                );
                [first, 1 - first].into_iter().for_each(|at| self.value(&sides[at], expected));
                let is_ordered = !matches!(op, Comparison::Equal | Comparison::NotEqual);
                if is_ordered && !self.cx.schema.unifier.narrow(*ty, Types::ORDERED, sides[0].span)
                {
                    let help = "compare their fields, or `ord(...)` of each for some fixed order";
                    self.cx.error(
                        format!("records have no order, so `{op}` cannot compare them"),
                        sides[0].span,
                        help,
                    );
                }
            }
            Literal::Aggregate(aggregate) => self.aggregate(aggregate),
            Literal::Range { result, over, args, span } => {
                let types =
                    if *over == Over::Numbers { Types::NUMERIC } else { Types::only(Type::Symbol) };
                let expected = self.operands(types, *span);
                self.generator((*result, expected), (args, expected), *span)
            }
        }
    }

    fn aggregate(&mut self, aggregate @ &Aggregate { result, fold, item, span, .. }: &Aggregate) {
        let (takes, gives) = match fold {
            Fold::Count | Fold::Distinct => (Types::ALL, Some(Type::Number)),
            Fold::Mean | Fold::Median => (Types::NUMERIC, Some(Type::Float)),
            Fold::Sum => (Types::NUMERIC, None),
            Fold::Min | Fold::Max => (Types::ORDERED, None),
            // Until it is lowered, a list has the type of its items.
            Fold::List | Fold::Set => (Types::ALL, None),
        };
        self.cx.schema.unifier.narrow(item, takes, span);
        self.cx.averaged.extend((fold == Fold::Mean).then_some((item, span)));
        let each = Expected { slot: item, role: Role::Operand };
        let all = gives.map_or(each, |ty| self.operands(Types::only(ty), span));
        self.generator((result, all), (aggregate.target.as_slice(), each), span);
    }

    fn atom(&mut self, atom: &Atom, is_due: impl Fn(&Value) -> bool) {
        for (column, arg) in atom.args.iter().enumerate().filter(|arg| is_due(arg.1)) {
            let known = atom.relation.and_then(|relation| {
                let slot = self.cx.schema.relations[relation].columns[column].slot?;
                Some(Expected { slot, role: Role::Column(relation, column) })
            });
            let expected = known.unwrap_or_else(|| self.operands(Types::ALL, arg.span));
            self.value(arg, expected);
        }
    }

    /// An aggregate or a range.
    fn generator(&mut self, result: (VarId, Expected), inputs: (&[Value], Expected), span: Span) {
        let before = self.cx.diagnostics.len();
        inputs.0.iter().for_each(|input| self.value(input, inputs.1));
        if self.cx.diagnostics.len() == before {
            self.variable(result.0, span, result.1);
        }
    }

    fn operands(&mut self, types: Types, span: Span) -> Expected {
        let slot = self.cx.schema.unifier.fresh();
        self.cx.schema.unifier.narrow(slot, types, span);
        Expected { slot, role: Role::Operand }
    }

    fn value(&mut self, value: &Value, expected: Expected) {
        match &value.kind {
            ValueKind::Wildcard | ValueKind::Invalid => {}
            ValueKind::Var(variable) => self.variable(*variable, value.span, expected),
            ValueKind::Constant(literal) => constant(literal, value.span, expected, self.cx),
            ValueKind::Apply(op, args) => self.apply(*op, args, value.span, expected),
            ValueKind::Call(function, args) => self.call(*function, args, value.span, expected),
            ValueKind::Change(change, slot, operand) => {
                self.change(*change, *slot, operand, value.span, expected)
            }
            ValueKind::Record(record) => self.record(record, value.span, expected),
            ValueKind::Builtin(functor, args) => {
                let signature = functions::signature(*functor);
                for (arg, ty) in args.iter().zip(signature.types()) {
                    let slot = self.cx.schema.unifier.fresh_among(Types::only(ty));
                    self.value(arg, Expected { slot, role: Role::Argument });
                }
                let result = Types::only(signature.result.unwrap_or(Type::Number));
                require("this function gives", result, value.span, expected, self.cx);
            }
        }
    }

    fn apply(&mut self, op: Operator, args: &[Value], span: Span, expected: Expected) {
        if require("this operation gives", operator_types(op), span, expected, self.cx) {
            let operand = Expected { role: Role::Operand, ..expected };
            args.iter().for_each(|arg| self.value(arg, operand));
        }
    }

    fn record(&mut self, record: &Record, span: Span, expected: Expected) {
        let Some(own) = record.ty else { return };
        let schema = &mut self.cx.schema;
        let known = match schema.unifier.class(expected.slot).shape {
            Shape::Declared(ty) => record.branch.or(schema.types.record(ty)),
            _ => record.branch,
        };
        let shape = match known.map(|id| &schema.types.constructors[id]) {
            Some(of) if of.fields.len() != record.fields.len() => {
                return self.cx.diagnostics.push(of.wrong_arity(record.fields.len(), span));
            }
            Some(&Constructor { owner, .. }) => Shape::Declared(owner),
            None => schema.unifier.shape_of(&record.slots),
        };
        let slot = schema.unifier.fresh_record(shape, span);
        schema.unifier.unify(own, slot, span);
        require_same("this is", own, span, expected, self.cx);
        for (place, (field, &slot)) in record.fields.iter().zip(&record.slots).enumerate() {
            let declared = known.and_then(|id| {
                Some(Expected {
                    slot: self.cx.schema.fields[id][place]?,
                    role: Role::Field(id, place),
                })
            });
            if let Some(declared) = declared {
                self.cx.schema.unifier.unify(slot, declared.slot, field.span);
            }
            self.value(field, declared.unwrap_or(Expected { slot, role: Role::Operand }));
        }
    }

    fn call(&mut self, function: usize, args: &[Value], span: Span, expected: Expected) {
        for (place, arg) in args.iter().enumerate() {
            let slot = self.cx.schema.functions[function].parameters[place];
            self.value(arg, Expected { slot, role: Role::Argument });
        }
        let result = self.cx.schema.functions[function].result;
        require_same("this function gives", result, span, expected, self.cx);
    }

    fn change(
        &mut self,
        change: Change,
        slot: Slot,
        operand: &Value,
        span: Span,
        expected: Expected,
    ) {
        let (takes, gives) = match change {
            Change::Convert(to) => (Types::ORDERED, to),
            Change::Length => (Types::only(Type::Symbol), Type::Number),
            Change::Ordinal => (Types::ALL, Type::Number),
            Change::Numeric(_) => {
                if require("this function gives", Types::NUMERIC, span, expected, self.cx) {
                    self.cx.schema.unifier.unify(slot, expected.slot, span);
                    self.value(operand, Expected { slot, role: Role::Operand });
                }
                return;
            }
            Change::Cast(ty) => {
                self.cx.casts.push(Cast { operand: slot, ty, span });
                self.value(operand, Expected { slot, role: Role::Operand });
                let result = self.cx.schema.slot_of(ty, span);
                return require_same("this is", result, span, expected, self.cx);
            }
        };
        self.cx.schema.unifier.narrow(slot, takes, span);
        self.value(operand, Expected { slot, role: Role::Operand });
        require("this is", Types::only(gives), span, expected, self.cx);
    }

    fn variable(&mut self, variable: VarId, span: Span, expected: Expected) {
        let draft::Variable { name, ty } = &self.rule.variables[variable];
        if self.blamed.contains(&variable) || self.cx.schema.unifier.unify(*ty, expected.slot, span)
        {
            return;
        }
        self.blamed.insert(variable);
        let subject = name.as_ref().map_or("this is".to_owned(), |name| format!("`{name}` is"));
        let found = self.cx.schema.unifier.class(*ty);
        let mut error = mismatch(&subject, found, span, expected, self.cx);
        if let Some(reason) = found.reason.filter(|reason| *reason != span) {
            error = error.with_related(
                reason,
                format!("this makes it {}", describe(found, &self.cx.schema)),
            );
        }
        self.cx.diagnostics.push(error);
    }
}

/// Narrows what is expected to `found`, or reports that they differ.
fn require(subject: &str, found: Types, span: Span, expected: Expected, cx: &mut Context) -> bool {
    let fits = cx.schema.unifier.narrow(expected.slot, found, span);
    if !fits {
        let error = mismatch(subject, Class::of(found), span, expected, cx);
        cx.diagnostics.push(error);
    }
    fits
}

/// Gives `found` the type that is expected, or reports that they differ.
fn require_same(subject: &str, found: Slot, span: Span, expected: Expected, cx: &mut Context) {
    if !cx.schema.unifier.unify(found, expected.slot, span) {
        let error = mismatch(subject, cx.schema.unifier.class(found), span, expected, cx);
        cx.diagnostics.push(error);
    }
}

fn constant(literal: &ast::Literal, span: Span, expected: Expected, cx: &mut Context) {
    let types = match literal {
        ast::Literal::Integer(_) => Types::NUMERIC,
        ast::Literal::Unsigned(_) => Types::only(Type::Unsigned),
        ast::Literal::Float(_) => Types::only(Type::Float),
        ast::Literal::Symbol(_) => Types::only(Type::Symbol),
        ast::Literal::Nil => {
            let slot = cx.schema.unifier.fresh_record(Shape::Nil, span);
            return require_same("this is", slot, span, expected, cx);
        }
    };
    require("this constant is", types, span, expected, cx);
}

fn operator_types(op: Operator) -> Types {
    use Operator::{Add, Divide, Max, Min, Multiply, Negate, Power, Subtract};
    match op {
        Min | Max | Add => Types::ORDERED,
        Subtract | Multiply | Divide | Power => Types::NUMERIC,
        Negate => Types::SIGNED,
        _ => Types::INTEGER,
    }
}
