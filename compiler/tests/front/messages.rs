//! What users read. Each program in `programs/` has its rendered messages in `snapshots/`;
//! `INSTA_UPDATE=always cargo test` rewrites them.

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::source::{Sources, Span};

use crate::{check, messages, render};

fn report(text: &str, goal: Option<&str>) -> String {
    let (sources, outcome) = check(text, goal);
    render(&sources, &outcome.map_or_else(|errors| errors, |checked| checked.warnings))
}

#[test]
fn programs() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/front/programs");
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let shown = report(&std::fs::read_to_string(&path).unwrap(), None);
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, shown);
        });
    }
}

#[test]
fn goals() {
    let program = ".decl path(from: number, to: number)";
    let goals =
        ["pth(1, y)", "path(\"a\", y)", "path(1, y); path(x, 1)", "path(1,", "", "true. true."];
    insta::assert_snapshot!(goals.map(|goal| report(program, Some(goal))).concat());
}

#[test]
fn the_rest_of_souffle_is_refused_by_name() {
    let text = ".decl a(x: number)\n.decl d = debug_delta(a)";
    assert_eq!(messages(text), ["`debug_delta` relations are not supported"]);
}

#[test]
fn columns_count_characters_after_the_byte_order_mark() {
    let mut sources = Sources::default();
    let file = sources.add("a.dl", "\u{feff}é x\r\ny");
    let (x, y) = (Span { file, start: 6, end: 7 }, Span { file, start: 9, end: 10 });
    assert_eq!((sources.text(x), sources.line_and_column(x)), ("x", (1, 3)));
    assert_eq!((sources.text(y), sources.line_and_column(y)), ("y", (2, 1)));
    let error = Diagnostic::error("no", x);
    assert!(error.render(&sources, false).contains("a.dl:1:3"));
    assert!(error.render(&sources, true).contains('\x1b'));
}
