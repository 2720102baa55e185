//! The built-in functions and those of the host, by name.

use fixplan_values::builtins;

use super::draft::{Change, Over};
use super::schema::{Schema, counted};
use super::types::{TypeId, declared_twice};
use super::unify::Slot;
use crate::diagnostic::{Diagnostic, Kind, suggest};
use crate::ir::{Functor, Operator, Type};
use crate::source::Span;
use crate::syntax::ast::{FunctorDecl, Name};
use crate::syntax::sql_advice;

#[derive(Clone, Copy)]
pub(super) enum Function {
    /// `min` or `max`.
    Extreme(Operator),
    Change(Change),
    Builtin(Functor),
    Range(Over),
    Host(usize),
}

/// A function of the host, with the types that it takes and gives.
#[derive(Clone)]
pub(super) struct Signature {
    /// Without the `@`. That of a user-defined aggregate keeps one.
    pub name: String,
    pub parameters: Vec<Slot>,
    pub result: Slot,
    /// Its `.functor`, if the host does not provide it.
    pub declared: Option<Span>,
    pub is_stateful: bool,
    /// The types that its `.functor` names: the result's, and then the parameters'.
    pub types: Vec<TypeId>,
}

/// A `.functor` that no rule has called yet. Only those that are called need a library.
pub(super) struct Declared {
    pub signature: Signature,
    /// Why it cannot be called, if it cannot.
    pub refusal: Option<Diagnostic>,
}

/// The functions that take several types or give several values, and so become operators or literals.
const OVERLOADED: [(&str, Function); 17] = [
    ("min", Function::Extreme(Operator::Min)),
    ("max", Function::Extreme(Operator::Max)),
    ("to_number", Function::Change(Change::Convert(Type::Number))),
    ("to_unsigned", Function::Change(Change::Convert(Type::Unsigned))),
    ("to_float", Function::Change(Change::Convert(Type::Float))),
    ("strlen", Function::Change(Change::Length)),
    ("range", Function::Range(Over::Numbers)),
    ("split", Function::Range(Over::Pieces)),
    ("abs", Function::Change(Change::Numeric(Functor::Absolute))),
    ("round", Function::Change(Change::Numeric(Functor::Round))),
    ("floor", Function::Change(Change::Numeric(Functor::Floor))),
    ("ceil", Function::Change(Change::Numeric(Functor::Ceiling))),
    ("sqrt", Function::Change(Change::Numeric(Functor::SquareRoot))),
    ("ln", Function::Change(Change::Numeric(Functor::Logarithm))),
    ("exp", Function::Change(Change::Numeric(Functor::Exponential))),
    ("to_string", Function::Change(Change::Convert(Type::Symbol))),
    ("ord", Function::Change(Change::Ordinal)),
];

/// Those, and the built-in functions that give a value.
fn functions() -> impl Iterator<Item = (&'static str, Function)> {
    let builtins = Functor::NAMED.iter().filter(|functor| !functor.is_condition());
    OVERLOADED.into_iter().chain(builtins.map(|&it| (it.spelling(), Function::Builtin(it))))
}

/// Those that a program can write.
fn function_names() -> impl Iterator<Item = &'static str> {
    functions().map(|(name, _)| name).filter(|name| !name.starts_with('#'))
}

/// The same with the conditions.
pub(crate) fn builtin_names() -> impl Iterator<Item = &'static str> {
    let conditions = Functor::NAMED.iter().filter(|functor| functor.is_condition());
    function_names().chain(conditions.map(|functor| functor.spelling()))
}

fn list_of_functions() -> String {
    let mut names: Vec<String> = function_names().map(|name| format!("`{name}`")).collect();
    names.sort_unstable();
    let last = names.pop().expect("there are functions");
    format!("the functions are {} and {last}", names.join(", "))
}

/// The built-in condition that an atom of this name is, unless a relation has the name.
pub(crate) fn condition(name: &str) -> Option<Functor> {
    Functor::named(name).filter(|functor| functor.is_condition())
}

/// How a [`Function::Builtin`] or a [`condition`] is called.
pub(super) fn signature(functor: Functor) -> builtins::Signature {
    functor.signature().expect("a program calls it by name")
}

/// The function that `name` calls with this many arguments.
pub(super) fn resolve(
    name: &Name,
    arity: usize,
    schema: &mut Schema,
) -> Result<Function, Box<Diagnostic>> {
    let text: &str = &name.text;
    if text.starts_with("@@") {
        return resolve_aggregate(name, schema);
    }
    if let Some(bare) = text.strip_prefix('@') {
        if let Some(place) = schema.functors.iter().position(|it| it.signature.name == bare) {
            if let Some(refusal) = &schema.functors[place].refusal {
                return Err(refusal.clone().with_related(name.span, "called here").into());
            }
            schema.functions.push(schema.functors.remove(place).signature);
        }
        return resolve_host(bare, arity, schema).map_err(|(message, help)| {
            Diagnostic::error(message, name.span).with_help(help).into()
        });
    }
    let found = functions().find(|&(known, _)| known == text);
    let (message, help): (String, String) = match found {
        _ if arity == 1 && matches!(text, "min" | "max" | "sum" | "mean" | "count") => {
            let target = if text == "count" { "" } else { " x" };
            (
                "only a head's last argument may be `min(x)`, `max(x)` or `sum(x)`".to_owned(),
                format!("write `n = {text}{target} : {{ r(x) }}` in the body, and use `n`"),
            )
        }
        Some((_, function)) => {
            let (fits, phrase) = match function {
                Function::Extreme(_) => (arity >= 2, "two or more arguments"),
                Function::Change(_) | Function::Host(_) => (arity == 1, "one argument"),
                Function::Builtin(it) => (signature(it).takes(arity), signature(it).usage),
                Function::Range(Over::Numbers) => {
                    (matches!(arity, 2 | 3), "a start, an end and perhaps a step")
                }
                Function::Range(Over::Pieces) => (arity == 2, "a symbol and then a separator"),
            };
            if fits {
                return Ok(function);
            }
            (format!("wrong number of arguments for `{text}`"), format!("give it {phrase}"))
        }
        None if host_names(schema).any(|known| known == text) => {
            (format!("unknown function `{text}`"), format!("did you mean `@{text}`?"))
        }
        None if text == "recursive_iteration_cnt" => (
            format!("the function `{text}` is not supported"),
            "rounds depend on the plan; count the steps in a column, and keep its `min`".to_owned(),
        ),
        None if condition(text).is_some() => (
            format!("`{text}` is a condition, not a value"),
            "give it a place of its own in the body".to_owned(),
        ),
        None => {
            let nearest = || suggest(text, function_names(), list_of_functions());
            (
                format!("unknown function `{text}`"),
                sql_advice(text).map_or_else(nearest, Into::into),
            )
        }
    };
    let kind = found.is_none().then_some(Kind::UnknownFunction);
    Err(Diagnostic { kind, ..Diagnostic::error(message, name.span) }.with_help(help).into())
}

/// `@@f` is a function of its own, with the types of `@f`.
fn resolve_aggregate(name: &Name, schema: &mut Schema) -> Result<Function, Box<Diagnostic>> {
    let step = Name { text: name.text[1..].to_owned(), span: name.span };
    if let Some(place) = schema.functions.iter().position(|known| known.name == step.text) {
        return Ok(Function::Host(place));
    }
    let Function::Host(place) = resolve(&step, 2, schema)? else { unreachable!("it has an `@`") };
    let signature = Signature { name: step.text, ..schema.functions[place].clone() };
    let (fault, help) = if signature.declared.is_none() {
        ("is not from a library", "use a built-in aggregate")
    } else if !schema.unifier.unify(signature.parameters[0], signature.result, name.span) {
        (
            "does not give the type of its first parameter",
            "it takes the result so far, then a value",
        )
    } else {
        schema.functions.push(signature);
        return Ok(Function::Host(schema.functions.len() - 1));
    };
    let message = format!("`{}` cannot aggregate, since it {fault}", signature.name);
    Err(Diagnostic::error(message, name.span).with_help(help).into())
}

fn host_names(schema: &Schema) -> impl Iterator<Item = &str> {
    let declared = schema.functors.iter().map(|known| &known.signature);
    schema.functions.iter().chain(declared).map(|known| known.name.as_str())
}

/// Fails with a message and its help.
fn resolve_host(name: &str, arity: usize, schema: &Schema) -> Result<Function, (String, String)> {
    let host = &schema.functions;
    let Some(place) = host.iter().position(|known| known.name == name) else {
        let names = host_names(schema);
        let otherwise = "declare it with `.functor`, or register it from Rust";
        return Err((format!("unknown function `@{name}`"), suggest(name, names, otherwise)));
    };
    match host[place].parameters.len() {
        wanted if wanted == arity => Ok(Function::Host(place)),
        wanted => Err((
            format!("wrong number of arguments for `@{name}`"),
            format!("give it {}", counted(wanted, "argument")),
        )),
    }
}

impl Schema {
    /// A function of the host takes the place of a `.functor` of its name.
    pub(super) fn declare_functors(&mut self, decls: &[FunctorDecl], errors: &mut Vec<Diagnostic>) {
        for (place, FunctorDecl { name, parameters, result, stateful }) in decls.iter().enumerate()
        {
            let is_same = |other: &&FunctorDecl| other.name.text == name.text;
            if let Some(first) = decls[..place].iter().find(is_same) {
                errors.push(declared_twice("functor", name, first.name.span));
                continue;
            }
            let mut refusal = None;
            let mut types = Vec::new();
            let mut slot = |ty: &Name| {
                let Some(id) = self.types.resolve(ty, errors) else { return self.unifier.fresh() };
                if self.types.get(id).primitive == Type::Record && !stateful {
                    let message =
                        format!("the functor `{}` cannot take or give records", name.text);
                    let help = "declare it `stateful`, or pass only numbers and symbols";
                    refusal.get_or_insert(Diagnostic::error(message, ty.span).with_help(help));
                }
                types.push(id);
                self.slot_of(id, ty.span)
            };
            let (result, parameters): (Slot, Vec<Slot>) =
                (slot(result), parameters.iter().map(slot).collect());
            if self.functions.iter().all(|known| known.name != name.text) {
                let signature = Signature {
                    name: name.text.clone(),
                    parameters,
                    result,
                    declared: Some(name.span),
                    is_stateful: *stateful,
                    types,
                };
                self.functors.push(Declared { signature, refusal });
            }
        }
    }
}
