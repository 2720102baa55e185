//! Functions and relations that the embedding code provides.

use fixplan_compiler::check::check;
use fixplan_compiler::ir::{Program, Type};
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::syntax::ast::{Hint, HostFunction, HostRelation, Name};
use fixplan_compiler::syntax::parse;

fn hosted(text: &str) -> Result<Program, Vec<String>> {
    let mut sources = Sources::default();
    let file = sources.add("test.dl", text);
    let (mut ast, errors) = parse(&sources, file);
    assert!(errors.is_empty());
    ast.host.infers = true;
    ast.host.functions.push(HostFunction {
        name: "label".into(),
        parameters: vec![Hint::Exactly(Type::Float), Hint::Any],
        result: Hint::Exactly(Type::Symbol),
    });
    let name = Name { text: "size".into(), span: Span::default() };
    ast.host.relations.push(HostRelation { name, columns: vec![Hint::Numeric] });
    let checked = check(&ast, None).map(|checked| checked.program);
    checked.map_err(|errors| errors.into_iter().map(|error| error.message).collect())
}

#[test]
fn a_call_gives_types_to_its_arguments_and_its_result() {
    let program = hosted(".decl other(x: number) a(@label(x, 2)) :- size(x).").unwrap();
    assert_eq!(program.rules[0].text(&program), "a(t) :- size(x), t = @label(x, 2).");
    let types: Vec<_> = program.relations.iter().map(|one| one.columns[0].ty).collect();
    assert_eq!(types, [Type::Number, Type::Float, Type::Symbol]);
}

#[test]
fn a_wrong_call_is_one_error() {
    for (text, message) in [
        ("a(@lable(1, 2)).", "unknown function `@lable`"),
        ("a(@label(1)).", "wrong number of arguments for `@label`"),
        ("a(@label(\"x\", 2)).", "this constant is a symbol, but the function takes a float"),
        (
            "size(@label(1, 2)).",
            "this function gives a symbol, but column 1 of `size` holds a number",
        ),
    ] {
        assert_eq!(hosted(text).unwrap_err(), [message]);
    }
}
