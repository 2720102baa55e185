//! `.input`, `.output` and `.printsize`: those written, and those implied by a program with no
//! declarations.

use std::collections::HashSet;

use super::Context;
use super::draft::{self, Literal};
use crate::diagnostic::{Diagnostic, nearest, suggest};
use crate::ir::{Origin, Port, Program, RelId, Relation, Rule};
use crate::source::Span;
use crate::syntax::ast::{Ast, Directive, DirectiveKind, Name};

const OPTIONS: [&str; 3] = ["IO", "filename", "delimiter"];
const UNSUPPORTED_OPTIONS: [&str; 9] = [
    "headers",
    "rfc4180",
    "columns",
    "compress",
    "dbname",
    "format",
    "name",
    "fact-dir",
    "attributeNames",
];

pub(super) fn attach(ast: &Ast, program: &mut Program, cx: &mut Context) {
    let mut directed: HashSet<RelId> = HashSet::new();
    for directive in &ast.directives {
        if directive.kind == DirectiveKind::LimitSize {
            continue;
        }
        let port: Port = port(directive, cx);
        for name in &directive.relations {
            let Some(id) = cx.schema.find(name, &mut cx.diagnostics) else { continue };
            directed.insert(id);
            let relation: &mut Relation = &mut program.relations[id];
            match directive.kind {
                DirectiveKind::Input => add_once(&mut relation.inputs, &port),
                DirectiveKind::Output => add_once(&mut relation.outputs, &port),
                DirectiveKind::PrintSize => relation.prints_size = true,
                DirectiveKind::LimitSize => {}
            }
        }
    }
    let derived: HashSet<RelId> =
        program.rules.iter().map(|rule: &Rule| rule.head.relation).collect();
    if cx.schema.is_inferred {
        imply(ast, program, &derived, &directed, cx);
    }
    warn_of_empty(program, &derived, cx);
}

fn add_once(ports: &mut Vec<Port>, port: &Port) {
    let is_same = |other: &Port| -> bool {
        (&other.filename, &other.delimiter, other.standard_stream)
            == (&port.filename, &port.delimiter, port.standard_stream)
    };
    if !ports.iter().any(is_same) {
        ports.push(port.clone());
    }
}

fn port(directive: &Directive, cx: &mut Context) -> Port {
    let mut port: Port = Port { span: directive.span, ..Port::default() };
    let is_input: bool = directive.kind == DirectiveKind::Input;
    for (Name { text: key, span }, value) in &directive.options {
        match (key.as_str(), value.text.as_str()) {
            ("filename" | "delimiter", "") => {
                cx.error(
                    format!("the {key} is empty"),
                    value.span,
                    "give one, or remove the option",
                );
            }
            ("filename", path) => port.filename = Some(path.to_owned()),
            // Soufflé decodes this escape a second time.
            ("delimiter", text) => port.delimiter = Some(text.replace("\\t", "\t")),
            ("IO", "file") => port.standard_stream = false,
            ("IO", "stdout") if !is_input => port.standard_stream = true,
            ("IO", other) => {
                let (what, help): (&str, &str) = match is_input {
                    true => ("input", "use `IO=file`"),
                    false => ("output", "use `IO=file` or `IO=stdout`"),
                };
                cx.error(format!("`IO={other}` is not supported for {what}"), value.span, help);
            }
            _ => {
                let known: &str = "the options are `IO`, `filename` and `delimiter`";
                let message: String = match UNSUPPORTED_OPTIONS.contains(&key.as_str()) {
                    true => format!("the option `{key}` is not supported"),
                    false => format!("unknown option `{key}`"),
                };
                cx.error(message, *span, suggest(key, OPTIONS, known));
            }
        }
    }
    port
}

/// Reads what nothing defines, and writes what rules define unless the program asks for something.
fn imply(
    ast: &Ast,
    program: &mut Program,
    derived: &HashSet<RelId>,
    directed: &HashSet<RelId>,
    cx: &mut Context,
) {
    let is_silent: bool = ast.goals.is_empty()
        && ast.directives.iter().all(|one: &Directive| {
            matches!(one.kind, DirectiveKind::Input | DirectiveKind::LimitSize)
        });
    let defined: Vec<String> = (program.relations.iter().enumerate())
        .filter(|(id, one): &(RelId, &Relation)| derived.contains(id) || one.has_data())
        .filter(|(_, one): &(RelId, &Relation)| one.origin == Origin::User)
        .map(|(_, one): (RelId, &Relation)| one.name.clone())
        .collect();
    for (id, relation) in program.relations.iter_mut().enumerate() {
        let port: Port = Port { span: relation.span, ..Port::default() };
        if relation.origin != Origin::User {
            continue;
        } else if derived.contains(&id) {
            relation.outputs.extend(is_silent.then_some(port));
        } else if !relation.has_data() && !directed.contains(&id) {
            relation.inputs.push(port);
            cx.diagnostics.extend(likely_slip(relation, &defined));
        }
    }
}

/// With no declarations, a misspelt relation would only show as a missing file. Numbered names
/// resemble each other on purpose.
fn likely_slip(Relation { name, span, .. }: &Relation, defined: &[String]) -> Option<Diagnostic> {
    let is_digit = |letter: char| -> bool { letter.is_ascii_digit() };
    if name.ends_with(is_digit) {
        return None;
    }
    let unnumbered =
        defined.iter().map(String::as_str).filter(|one: &&str| !one.ends_with(is_digit));
    let meant: &str = nearest(name, unnumbered)?;
    let message: String = format!("nothing defines `{name}`, so it is read from `{name}.facts`");
    let help: String = format!("did you mean `{meant}`? If not, write `.input {name}`");
    Some(Diagnostic::warning(message, *span).with_help(help))
}

fn warn_of_empty(program: &Program, derived: &HashSet<RelId>, cx: &mut Context) {
    let mut warned: HashSet<RelId> = HashSet::new();
    let mut warn = |id: RelId, span: Span| {
        let Relation { name, .. }: &Relation = &program.relations[id];
        if !derived.contains(&id) && !program.relations[id].has_data() && warned.insert(id) {
            let help: String = format!("give it facts or rules, or read it with `.input {name}`");
            cx.diagnostics.push(
                Diagnostic::warning(format!("`{name}` is always empty"), span).with_help(help),
            );
        }
    };
    for rule in &cx.rules {
        draft::walk(&rule.body, &mut |literal: &Literal, _: Option<&draft::Aggregate>| {
            if let Literal::Atom(atom) | Literal::Not(atom) = literal
                && let Some(id) = atom.relation
            {
                warn(id, atom.span);
            }
        });
    }
}
