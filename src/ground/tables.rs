//! Fact files for a textbook program. Its columns have no types, so the rows become facts in its
//! own notation and are read with it.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use fixplan_compiler::ir::{Column, Port, Type};
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{Flavour, Literal, Predicate, Reader, Statement, Term};
use fixplan_formats::Source;
use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_values::Symbols;

use crate::Error;
use crate::run::{Call, Input, files};

/// A fact for each row of each predicate that has a file in the fact folder, and that the first
/// text of `sources` or the `goal` reads and does not define.
pub(super) fn read(sources: &Sources, goal: Option<Span>, call: Call<'_>) -> Result<String, Error> {
    let mut text = String::new();
    let Some(folder) = call.options.facts.as_deref() else { return Ok(text) };
    // A new file changes the folder.
    call.depend_on(folder, files::Reader::Program);
    let locate =
        |name: &str| fixplan_formats::locate(folder, name, call.options.output.as_deref()).ok();
    let filed: BTreeSet<String> = stems(folder).filter(|it| locate(it).is_some()).collect();
    if filed.is_empty() {
        return Ok(text);
    }
    for Predicate { name, arity, .. } in undefined(sources, goal, &filed) {
        let path = locate(name).unwrap_or_else(|| folder.join(name));
        call.depend_on(&path, files::Reader::Program);
        let column = |number: usize| Column { name: format!("column_{number}"), ty: Type::Symbol };
        let input = Input { relation: name, is_written: false, port: &Port::default(), call };
        let (source, mut symbols) =
            (Source::open(&path).map_err(Error::in_facts)?, Symbols::default());
        let Batch { rows, columns } = input.read(
            &source,
            &input.format(&Vec::from_iter((1..=arity).map(column)), Vec::new()),
            &mut symbols,
        )?;
        writeln!(text, "#defined {name}/{arity}.").expect("a string takes any text");
        let mut columns: Vec<_> = columns.iter().map(RawColumn::iter).collect();
        for _ in 0..rows {
            text.extend([name, "("]);
            for (place, field) in columns.iter_mut().filter_map(Iterator::next).enumerate() {
                text.extend((place > 0).then_some(','));
                write_term(symbols.text(field), &mut text);
            }
            text.push_str(").\n");
        }
    }
    Ok(text)
}

fn stems(folder: &Path) -> impl Iterator<Item = String> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    entries.filter_map(|it| Some(it.file_name().to_str()?.split_once('.')?.0.to_owned()))
}

fn undefined<'a>(
    sources: &'a Sources,
    goal: Option<Span>,
    among: &BTreeSet<String>,
) -> Vec<Predicate<'a>> {
    let flavour = Flavour::of(&sources.get(0).name);
    let goal = goal.and_then(|span| Reader::within(sources, span, flavour).goal().ok());
    let [mut read, mut defined]: [BTreeSet<Predicate<'a>>; 2] = Default::default();
    let filed =
        |atom: &Term<'a>| atom.predicate().filter(|it| !it.is_negative && among.contains(it.name));
    for statement in Reader::new(sources, 0, flavour).chain(goal.map(Statement::Goal)) {
        let literals = match statement {
            Statement::Rule(rule) => {
                defined.extend(rule.head.as_ref().and_then(filed));
                rule.body
            }
            Statement::Goal(goal) => goal.bodies.concat(),
            _ => continue,
        };
        read.extend(literals.iter().flat_map(Literal::atoms).filter_map(filed));
    }
    read.difference(&defined).copied().collect()
}

/// A field is an integer or a constant if it is spelled as one, and else a string.
fn write_term(field: &str, out: &mut String) {
    let is_constant = field.starts_with(|it: char| it.is_ascii_lowercase())
        && field.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_constant || field.parse::<i64>().is_ok_and(|value| value.to_string() == field) {
        return out.push_str(field);
    }
    let escaped =
        field.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\r', "\\r");
    out.extend(["\"", &escaped, "\""]);
}
