//! What is said when a value has not the type that its place expects.

use super::{Expected, Role};
use crate::check::Context;
use crate::check::schema::{Relation, Schema, counted};
use crate::check::unify::{Class, Shape, Slot, Types};
use crate::diagnostic::{Diagnostic, Kind};
use crate::ir::{Origin, RelId, Type};
use crate::source::Span;

/// `subject` ends in a verb, and `found` is what follows it.
pub(super) fn mismatch(
    subject: &str,
    found: Class,
    span: Span,
    expected: Expected,
    cx: &Context,
) -> Diagnostic {
    let wanted = cx.schema.unifier.class(expected.slot);
    let (is, should) = (describe(found, &cx.schema), describe(wanted, &cx.schema));
    let (but, otherwise) = match expected.role {
        Role::Column(relation, column) => (
            format!("{} holds {should}", column_phrase(relation, column, cx)),
            "check the order of the arguments and the types of the columns",
        ),
        Role::Field(constructor, field) => {
            let of = &cx.schema.types.constructors[constructor];
            (
                format!("field `{}` of `{}` holds {should}", of.fields[field].name, of.label()),
                "check the order of the fields and their types",
            )
        }
        Role::Compared => (format!("it is compared with {should}"), "compare values of one type"),
        Role::Argument => (format!("the function takes {should}"), "use a value of that type"),
        Role::Operand => (format!("{should} is needed here"), "use a value of that type"),
    };
    let help = match (found.shape, wanted.shape) {
        (Shape::Nil, Shape::Declared(_)) => {
            "only record types have `nil`; use a branch with no fields"
        }
        (Shape::Nil, _) => "only record types have `nil`",
        _ => conversion(found.types, wanted.types, expected.role).unwrap_or(otherwise),
    };
    let mut error = Diagnostic::error(format!("{subject} {is}, but {but}"), span).with_help(help);
    let is_symbol =
        |class: Class| [Types::only(Type::Symbol), Types::ORDERED].contains(&class.types);
    error.kind = (is_symbol(found) || is_symbol(wanted)).then_some(Kind::SymbolMismatch);
    match wanted.reason.filter(|reason| *reason != span) {
        Some(reason) => error.with_related(reason, format!("this asks for {should}")),
        None => error,
    }
}

/// A phrase for a value of which this much is known.
pub(super) fn describe(class: Class, schema: &Schema) -> String {
    match class.shape {
        Shape::Open => class.types.describe().to_owned(),
        Shape::Nil => "`nil`".to_owned(),
        Shape::Declared(ty) => format!("a value of type `{}`", schema.types.get(ty).name),
        Shape::Fields(list) => {
            let name = |&slot: &Slot| -> &str {
                let types = schema.unifier.class(slot).types;
                if types == Types::ALL { "_" } else { types.preferred().name() }
            };
            let names: Vec<&str> = schema.unifier.list(list).iter().map(name).collect();
            format!("a record of {} `[{}]`", counted(names.len(), "field"), names.join(", "))
        }
    }
}

fn column_phrase(relation: RelId, column: usize, cx: &Context) -> String {
    let Relation { name, columns, origin, .. } = &cx.schema.relations[relation];
    match origin {
        Origin::Goal { .. } => "in another alternative it".to_owned(),
        Origin::Parameters(_) => format!("the parameter `{}`", columns[column].name),
        _ if cx.schema.is_inferred => format!("column {} of `{name}`", column + 1),
        _ => format!("column `{}` of `{name}`", columns[column].name),
    }
}

/// A symbol in place of a number, or the reverse, is more often a slip, except in a computation.
fn conversion(from: Types, to: Types, role: Role) -> Option<&'static str> {
    let is_computed = matches!(role, Role::Operand | Role::Argument);
    match to.preferred() {
        _ if from.contains(Type::Record) => None,
        _ if from.preferred() == Type::Symbol && !is_computed => None,
        Type::Float if from == Types::INTEGER => {
            Some("compute with integers, then convert the result with `to_float(...)`")
        }
        Type::Number | Type::Unsigned
            if from == Types::only(Type::Float) && matches!(role, Role::Compared) =>
        {
            Some("convert the integer with `to_float(...)`")
        }
        Type::Number => Some("convert it with `to_number(...)`"),
        Type::Unsigned => Some("convert it with `to_unsigned(...)`"),
        Type::Float => Some("convert it with `to_float(...)`"),
        Type::Symbol if is_computed => Some("convert it with `to_string(...)`"),
        Type::Symbol | Type::Record => None,
    }
}
