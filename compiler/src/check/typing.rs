//! Primitive types. Each value is checked against the type that its place expects, and what is
//! still unknown on either side is narrowed.

use std::collections::HashSet;

use super::Context;
use super::draft::{self, Aggregate, Atom, Change, Literal, Rule, Value, ValueKind};
use super::schema::Relation;
use super::types::TypeId;
use super::unify::{Class, Slot, Types};
use crate::diagnostic::Diagnostic;
use crate::ir::{Comparison, Fold, Operator, Origin, RelId, Type, VarId};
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
    /// An argument of the host's function.
    Argument,
    /// The operand of `to_number` or its like.
    Converted,
}

/// Whether the rule has no type errors.
pub(super) fn check(rule: &Rule, cx: &mut Context) -> bool {
    let before: usize = cx.diagnostics.len();
    let mut typer: Typer<'_> = Typer { rule, cx, blamed: HashSet::new() };
    // Positive atoms say what the variables are, so a fault is found where they are used.
    draft::walk(&rule.body, &mut |literal: &Literal, _: Option<&Aggregate>| {
        if let Literal::Atom(atom) = literal {
            typer.atom(atom, |arg: &Value| arg.variable().is_some());
        }
    });
    draft::walk(&rule.body, &mut |literal: &Literal, _: Option<&Aggregate>| typer.literal(literal));
    typer.atom(&rule.head, |_: &Value| true);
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
        let expected: Expected = Expected { slot, role: Role::Column(relation, column) };
        require("this constant is", literal_types(literal), span, expected, cx);
    }
}

/// An operand whose type is still open takes that of its cast. Others must have the same bits.
pub(super) fn settle_casts(cx: &mut Context) {
    for Cast { operand, ty, span } in std::mem::take(&mut cx.casts) {
        let to: Type = cx.schema.types.get(ty).primitive;
        if cx.schema.unifier.narrow(operand, Types::only(to), span) {
            continue;
        }
        let from: Type = cx.schema.unifier.resolve(operand);
        if !(Types::INTEGER.contains(from) && Types::INTEGER.contains(to)) {
            let (from, to): (Types, Types) = (Types::only(from), Types::only(to));
            let message: String =
                format!("casting {} to {} is not supported", from.describe(), to.describe());
            let help: &str = conversion(from, to).unwrap_or("cast between types of one primitive");
            cx.error(message, span, help);
        }
    }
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
            Literal::Atom(atom) => self.atom(atom, |arg: &Value| arg.variable().is_none()),
            Literal::Not(atom) => self.atom(atom, |_: &Value| true),
            Literal::Compare { op, ty, sides } => {
                let expected: Expected = Expected { slot: *ty, role: Role::Compared };
                sides.iter().for_each(|side: &Value| self.value(side, expected));
                if !matches!(op, Comparison::Equal | Comparison::NotEqual) {
                    self.cx.schema.unifier.mark_ordered(*ty);
                }
            }
            Literal::Aggregate(Aggregate { result, fold, target, span, .. }) => {
                let types: Types = match fold {
                    Fold::Count => Types::only(Type::Number),
                    Fold::Mean => Types::only(Type::Float),
                    Fold::Sum | Fold::Min | Fold::Max => Types::NUMERIC,
                };
                self.generator(*result, types, target.as_slice(), *span);
            }
            Literal::Range { result, args, span } => self.range(*result, args, *span),
        }
    }

    fn range(&mut self, result: VarId, args: &[Value], span: Span) {
        self.generator(result, Types::NUMERIC, args, span);
        let slot: Slot = self.rule.variables[result].ty;
        let is_numeric: bool = !self.cx.schema.unifier.class(slot).types.contains(Type::Symbol);
        if is_numeric && !self.cx.schema.unifier.narrow(slot, Types::INTEGER, span) {
            let help: &str = "use a range of integers, and scale `to_float` of its values";
            self.cx.error("ranges of floats are not supported", span, help);
        }
    }

    fn atom(&mut self, atom: &Atom, is_due: impl Fn(&Value) -> bool) {
        for (column, arg) in
            atom.args.iter().enumerate().filter(|arg: &(usize, &Value)| is_due(arg.1))
        {
            let known: Option<Expected> = atom.relation.and_then(|relation: RelId| {
                let slot: Slot = self.cx.schema.relations[relation].columns[column].slot?;
                Some(Expected { slot, role: Role::Column(relation, column) })
            });
            let expected: Expected = known.unwrap_or_else(|| self.operands(Types::ALL, arg.span));
            self.value(arg, expected);
        }
    }

    /// An aggregate or a range, whose result has the type of its inputs.
    fn generator(&mut self, result: VarId, types: Types, inputs: &[Value], span: Span) {
        let expected: Expected = self.operands(types, span);
        let before: usize = self.cx.diagnostics.len();
        inputs.iter().for_each(|input: &Value| self.value(input, expected));
        if self.cx.diagnostics.len() == before {
            self.variable(result, span, expected);
        }
    }

    fn operands(&mut self, types: Types, span: Span) -> Expected {
        let slot: Slot = self.cx.schema.unifier.fresh();
        self.cx.schema.unifier.narrow(slot, types, span);
        Expected { slot, role: Role::Operand }
    }

    fn value(&mut self, value: &Value, expected: Expected) {
        match &value.kind {
            ValueKind::Wildcard | ValueKind::Invalid => {}
            ValueKind::Var(variable) => self.variable(*variable, value.span, expected),
            ValueKind::Constant(literal) => {
                require("this constant is", literal_types(literal), value.span, expected, self.cx);
            }
            ValueKind::Apply(op, args) => self.apply(*op, args, value.span, expected),
            ValueKind::Call(function, args) => self.call(*function, args, value.span, expected),
            ValueKind::Change(change, slot, operand) => {
                let (inner, result): (Expected, Type) = self.change(*change, *slot, value.span);
                self.value(operand, inner);
                require("this is", Types::only(result), value.span, expected, self.cx);
            }
        }
    }

    fn apply(&mut self, op: Operator, args: &[Value], span: Span, expected: Expected) {
        let wanted: Types = self.cx.schema.unifier.class(expected.slot).types;
        if op == Operator::Add && wanted == Types::only(Type::Symbol) {
            let message: &str = "a symbol is needed here, and `+` on symbols is not supported";
            self.cx.error(message, span, "keep the parts in columns of their own, or add numbers");
        } else if require("this operation gives", operator_types(op), span, expected, self.cx) {
            self.cx.schema.unifier.mark_ordered(expected.slot);
            let operand: Expected = Expected { role: Role::Operand, ..expected };
            args.iter().for_each(|arg: &Value| self.value(arg, operand));
        }
    }

    fn call(&mut self, function: usize, args: &[Value], span: Span, expected: Expected) {
        for (place, arg) in args.iter().enumerate() {
            let slot: Slot = self.cx.schema.functions[function].parameters[place];
            self.value(arg, Expected { slot, role: Role::Argument });
        }
        let result: Slot = self.cx.schema.functions[function].result;
        if !self.cx.schema.unifier.unify(result, expected.slot, span) {
            let found: Types = self.cx.schema.unifier.class(result).types;
            require("this function gives", found, span, expected, self.cx);
        }
    }

    /// What the function expects in `slot`, and what it gives.
    fn change(&mut self, change: Change, slot: Slot, span: Span) -> (Expected, Type) {
        let (types, role, result): (Types, Role, Type) = match change {
            Change::Convert(to) => (Types::NUMERIC, Role::Converted, to),
            Change::Length => (Types::only(Type::Symbol), Role::Operand, Type::Number),
            Change::Cast(ty) => {
                self.cx.casts.push(Cast { operand: slot, ty, span });
                (Types::ALL, Role::Operand, self.cx.schema.types.get(ty).primitive)
            }
        };
        self.cx.schema.unifier.narrow(slot, types, span);
        (Expected { slot, role }, result)
    }

    fn variable(&mut self, variable: VarId, span: Span, expected: Expected) {
        let draft::Variable { name, ty }: &draft::Variable = &self.rule.variables[variable];
        if self.blamed.contains(&variable) || self.cx.schema.unifier.unify(*ty, expected.slot, span)
        {
            return;
        }
        self.blamed.insert(variable);
        let subject: String =
            name.as_ref().map_or("this is".to_owned(), |name: &String| format!("`{name}` is"));
        let Class { types, reason, .. }: Class = self.cx.schema.unifier.class(*ty);
        let mut error: Diagnostic = mismatch(&subject, types, span, expected, self.cx);
        if let Some(reason) = reason.filter(|reason: &Span| *reason != span) {
            error = error.with_related(reason, format!("this makes it {}", types.describe()));
        }
        self.cx.diagnostics.push(error);
    }
}

/// Narrows what is expected to `found`, or reports that they differ.
fn require(subject: &str, found: Types, span: Span, expected: Expected, cx: &mut Context) -> bool {
    let fits: bool = cx.schema.unifier.narrow(expected.slot, found, span);
    if !fits {
        let error: Diagnostic = mismatch(subject, found, span, expected, cx);
        cx.diagnostics.push(error);
    }
    fits
}

fn mismatch(
    subject: &str,
    found: Types,
    span: Span,
    expected: Expected,
    cx: &Context,
) -> Diagnostic {
    let Class { types: wanted, reason, .. }: Class = cx.schema.unifier.class(expected.slot);
    let (is, should): (&str, &str) = (found.describe(), wanted.describe());
    let (but, otherwise): (String, &str) = match expected.role {
        Role::Converted => {
            return Diagnostic::error("converting a symbol to a number is not supported", span)
                .with_help("declare its column as `number`, `unsigned` or `float`");
        }
        Role::Column(relation, column) => (
            format!("{} holds {should}", column_phrase(relation, column, cx)),
            "check the order of the arguments and the types of the columns",
        ),
        Role::Compared => (format!("it is compared with {should}"), "compare values of one type"),
        Role::Operand if found == Types::only(Type::Symbol) => {
            (format!("{should} is needed here"), "compute with numbers; symbols are only compared")
        }
        Role::Argument => (format!("the function takes {should}"), "use a value of that type"),
        Role::Operand => (format!("{should} is needed here"), "use a value of that type"),
    };
    let error: Diagnostic = Diagnostic::error(format!("{subject} {is}, but {but}"), span)
        .with_help(conversion(found, wanted).unwrap_or(otherwise));
    match reason.filter(|reason: &Span| *reason != span) {
        Some(reason) => error.with_related(reason, format!("this asks for {should}")),
        None => error,
    }
}

fn column_phrase(relation: RelId, column: usize, cx: &Context) -> String {
    let Relation { name, columns, origin, .. }: &Relation = &cx.schema.relations[relation];
    match origin {
        Origin::Goal { .. } => "in another alternative it".to_owned(),
        _ if cx.schema.is_inferred => format!("column {} of `{name}`", column + 1),
        _ => format!("column `{}` of `{name}`", columns[column].name),
    }
}

fn conversion(from: Types, to: Types) -> Option<&'static str> {
    match to.preferred() {
        _ if from.contains(Type::Symbol) => None,
        Type::Float if from == Types::INTEGER => {
            Some("compute with integers, then convert the result with `to_float(...)`")
        }
        Type::Number => Some("convert it with `to_number(...)`"),
        Type::Unsigned => Some("convert it with `to_unsigned(...)`"),
        Type::Float => Some("convert it with `to_float(...)`"),
        Type::Symbol => None,
    }
}

fn literal_types(literal: &ast::Literal) -> Types {
    match literal {
        ast::Literal::Integer(_) => Types::NUMERIC,
        ast::Literal::Unsigned(_) => Types::only(Type::Unsigned),
        ast::Literal::Float(_) => Types::only(Type::Float),
        ast::Literal::Symbol(_) => Types::only(Type::Symbol),
        ast::Literal::Nil => Types::ALL,
    }
}

fn operator_types(op: Operator) -> Types {
    use Operator::{Add, Divide, Max, Min, Multiply, Negate, Power, Subtract};
    match op {
        Min | Max => Types::ALL,
        Add | Subtract | Multiply | Divide | Power => Types::NUMERIC,
        Negate => Types::SIGNED,
        _ => Types::INTEGER,
    }
}
