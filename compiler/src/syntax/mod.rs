//! Soufflé's dialect: text to [`ast`].
//!
//! Invariants:
//! - Parsing always ends with a tree. An item with an error is left out, and noted in
//!   [`ast::Gaps`] so that later checks do not report what follows from its absence.
//! - No tree is deeper than the limits below, so every later pass may recurse over it.

pub mod ast;
mod columns;
mod components;
mod index;
mod inline;
mod lexer;
mod literal;
mod parser;
mod sql;
mod tree;

use self::ast::{Ast, Component, Goal, Pragma};
pub(crate) use self::columns::with_columns_in_place;
pub use self::index::index;
use self::parser::Parser;
pub(crate) use self::sql::sql_advice;
use crate::diagnostic::{Diagnostic, tidy};
use crate::source::Sources;

/// How deep parentheses, negations, calls and prefix operators may nest.
pub const MAX_NESTING: usize = 100;
/// How many operators may stand above one operand. `1 + 1 + 1` has two above its first.
pub const MAX_HEIGHT: usize = 500;
/// How deep aggregates may nest. A witness doubles the body that it leaves.
pub const MAX_AGGREGATE_NESTING: usize = 8;

/// The pragmas that change what a program reads, writes or loads.
const SETTINGS: [&str; 4] = ["fact-dir", "output-dir", "libraries", "library-dir"];

/// Parses a program, going on after each error, and expands its instances of components.
pub fn parse(sources: &Sources, file: u32) -> (Ast, Vec<Diagnostic>) {
    parse_together(sources, &[file], Vec::new())
}

/// As [`parse`], for a program whose pragmas may set folders and libraries.
pub fn parse_with_settings(sources: &Sources, file: u32) -> (Ast, Vec<Diagnostic>) {
    parse_texts([Parser::new(sources.get(file), file, false)], Vec::new())
}

/// Parses several texts as one program, which may also use `components` of an earlier one.
pub fn parse_together(
    sources: &Sources,
    files: &[u32],
    components: Vec<Component>,
) -> (Ast, Vec<Diagnostic>) {
    let parsers = files.iter().map(|&file| Parser::new(sources.get(file), file, false));
    refuse_settings(parse_texts(parsers, components))
}

/// Parses the first text, which a macro wrote, and the second, which has its files, as one program.
pub(crate) fn parse_macro(sources: &Sources) -> (Ast, Vec<Diagnostic>) {
    let parsers = [0, 1].map(|file| Parser::new(sources.get(file), file, file == 0));
    refuse_settings(parse_texts(parsers, Vec::new()))
}

fn refuse_settings((ast, mut errors): (Ast, Vec<Diagnostic>)) -> (Ast, Vec<Diagnostic>) {
    for Pragma { key, .. } in ast.pragmas.iter().filter(|it| SETTINGS.contains(&&*it.key.text)) {
        let help =
            format!("give it on the command line, as `--{} VALUE`, or add `--souffle`", key.text);
        let message = format!("a program cannot set `{}`", key.text);
        errors.push(Diagnostic::error(message, key.span).with_help(help));
    }
    tidy(&mut errors);
    (ast, errors)
}

fn parse_texts<'a>(
    parsers: impl IntoIterator<Item = Parser<'a>>,
    components: Vec<Component>,
) -> (Ast, Vec<Diagnostic>) {
    let (mut ast, mut errors) = (Ast { components, ..Ast::default() }, Vec::new());
    for (mut part, more) in parsers.into_iter().map(Parser::program) {
        errors.extend(more);
        ast.components.append(&mut part.components);
        ast.instances.append(&mut part.instances);
        ast.names_columns |= part.names_columns || !ast.components.is_empty();
        ast.gaps.unbounded |= part.gaps.unbounded;
        ast.gaps.declared.extend(part.gaps.declared.drain());
        ast.gaps.used.extend(part.gaps.used.drain());
        ast.append(part);
    }
    components::expand(&mut ast, &mut errors);
    columns::put_in_place(&mut ast, None, &mut errors);
    inline::expand(&mut ast, &mut errors);
    tidy(&mut errors);
    (ast, errors)
}

/// Parses a text that holds one rule body, with or without `?-` before it and `.` after it.
pub fn parse_goal(sources: &Sources, file: u32) -> (Option<Goal>, Vec<Diagnostic>) {
    Parser::new(sources.get(file), file, false).lone_goal()
}
