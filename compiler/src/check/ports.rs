//! `.input`, `.output` and `.printsize`: those written, and those implied by a program with no
//! declarations.

use std::collections::HashSet;

use super::draft::{self, Literal};
use super::{Context, port_options};
use crate::diagnostic::{Diagnostic, nearest};
use crate::ir::{Origin, Port, Program, RelId, Relation};
use crate::source::Span;
use crate::syntax::ast::{Ast, DirectiveKind};

/// Of names, in the search for slips. A program that needs more was not typed by hand.
const MOST_COMPARISONS: usize = 200_000;

pub(super) fn attach(ast: &Ast, program: &mut Program, cx: &mut Context) {
    let mut directed = HashSet::new();
    for directive in &ast.directives {
        if directive.kind == DirectiveKind::LimitSize {
            continue;
        }
        let port = port_options::port(directive, cx);
        for name in &directive.relations {
            let Some(id) = cx.schema.find(name, &mut cx.diagnostics) else { continue };
            directed.insert(id);
            let relation = &mut program.relations[id];
            match directive.kind {
                _ if port_options::prints_size(directive) => relation.prints_size = true,
                DirectiveKind::Input => add_once(&mut relation.inputs, &port),
                DirectiveKind::Output => add_once(&mut relation.outputs, &port),
                DirectiveKind::PrintSize | DirectiveKind::LimitSize => {}
            }
        }
    }
    check_inputs(program, cx);
    let derived: HashSet<RelId> = program.rules.iter().map(|rule| rule.head.relation).collect();
    if cx.schema.is_inferred {
        imply(ast, program, &derived, &directed, cx);
    }
    warn_of_empty(program, &derived, cx);
}

fn add_once(ports: &mut Vec<Port>, port: &Port) {
    let is_same = |other: &Port| *other == Port { span: other.span, ..port.clone() };
    if !ports.iter().any(is_same) {
        ports.push(port.clone());
    }
}

/// Checks what the inputs ask of their relations and of each other.
fn check_inputs(program: &Program, cx: &mut Context) {
    let mut reader = None;
    for relation in &program.relations {
        let (name, arity) = (&relation.name, relation.arity());
        for Port { columns, keys, standard_stream, span, .. } in &relation.inputs {
            if let Some(count) = columns
                .as_ref()
                .map(Vec::len)
                .or(keys.as_ref().map(Vec::len))
                .filter(|&count| count != arity)
            {
                let message = format!("`columns` lists {count}, and `{name}` has {arity}");
                cx.error(message, *span, "give the place in the file of each declared column");
            }
            if *standard_stream && let Some(first) = reader.replace(name) {
                let message = format!("standard input is read to its end for `{first}`");
                cx.error(message, *span, format!("read `{name}` from a file"));
            }
        }
    }
}

/// Reads what nothing defines, and writes what rules define unless the program asks for something.
fn imply(
    ast: &Ast,
    program: &mut Program,
    derived: &HashSet<RelId>,
    directed: &HashSet<RelId>,
    cx: &mut Context,
) {
    let is_silent = ast.goals.is_empty()
        && ast
            .directives
            .iter()
            .all(|one| matches!(one.kind, DirectiveKind::Input | DirectiveKind::LimitSize));
    let defined: Vec<String> = RelId::enumerate(&program.relations)
        .filter(|(id, one)| derived.contains(id) || one.has_data())
        .filter(|(_, one)| one.origin == Origin::User)
        .map(|(_, one)| one.name.clone())
        .collect();
    let mut comparisons = MOST_COMPARISONS;
    for (id, relation) in RelId::enumerate(&mut program.relations) {
        let port = Port { span: relation.span, ..Port::default() };
        if relation.origin != Origin::User {
            continue;
        } else if derived.contains(&id) {
            relation.outputs.extend(is_silent.then_some(port));
        } else if !relation.has_data() && !directed.contains(&id) {
            relation.inputs.push(port);
            if let Some(rest) = comparisons.checked_sub(defined.len()) {
                comparisons = rest;
                cx.diagnostics.extend(likely_slip(relation, &defined));
            }
        }
    }
}

/// With no declarations, a misspelt relation would only show as a missing file. Numbered names
/// resemble each other on purpose.
fn likely_slip(Relation { name, span, .. }: &Relation, defined: &[String]) -> Option<Diagnostic> {
    let is_digit = |letter: char| letter.is_ascii_digit();
    if name.ends_with(is_digit) {
        return None;
    }
    let unnumbered = defined.iter().map(String::as_str).filter(|one| !one.ends_with(is_digit));
    let meant = nearest(name, unnumbered)?;
    let message = format!("nothing defines `{name}`, so it is read from `{name}.facts`");
    let help = format!("did you mean `{meant}`? If not, write `.input {name}`");
    Some(Diagnostic::warning(message, *span).with_help(help))
}

fn warn_of_empty(program: &Program, derived: &HashSet<RelId>, cx: &mut Context) {
    let mut warned = HashSet::new();
    let mut warn = |id: RelId, span: Span| {
        let Relation { name, .. } = &program.relations[id];
        if !derived.contains(&id) && !program.relations[id].has_data() && warned.insert(id) {
            let help = format!("give it facts or rules, or read it with `.input {name}`");
            cx.diagnostics.push(
                Diagnostic::warning(format!("`{name}` is always empty"), span)
                    .named("always-empty")
                    .with_help(help),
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
