//! The faults of components that show without an instance.

use std::collections::HashMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::MAX_DEPTH;
use super::library::{Id, Library, Scope, has_parameter};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Ast, Component, ComponentUse, Instance, Name};

pub(super) fn check(ast: &Ast, library: &Library<'_>, errors: &mut Vec<Diagnostic>) {
    clashes(ast, errors);
    if !inheritance_ends(library, errors) {
        return;
    }
    for Instance { component: used, .. } in &ast.instances {
        errors.extend(fault_of(used, None, library));
    }
    for (id, &(component, scope)) in library.components.iter().enumerate() {
        let bases = component.bases.iter().map(|base| (base, scope));
        let instances = component.body.instances.iter();
        for (used, scope) in bases.chain(instances.map(|one| (&one.component, Some(id)))) {
            if !has_parameter(component, &used.name) {
                errors.extend(fault_of(used, scope, library));
            }
        }
        let name = &component.name;
        if let Some(first) = library.defined_in(scope, &name.text).filter(|&first| first != id) {
            errors.push(clash(name, "a component", &library.components[first].0.name));
        }
        errors
            .extend(component.overrides.iter().filter_map(|name| bad_override(name, id, library)));
    }
}

fn fault_of(used: &ComponentUse, scope: Scope, library: &Library<'_>) -> Option<Diagnostic> {
    library.resolve(&[scope], &used.name, used).err().map(|error| *error)
}

/// At the top level, components and instances share their names with nothing else.
fn clashes(ast: &Ast, errors: &mut Vec<Diagnostic>) {
    let types = ast.types.iter().map(|decl| (&decl.name, "a type"));
    let mut taken: HashMap<&str, (&Name, &str)> = (types
        .chain(declared(ast).map(|name| (name, "a relation"))))
    .map(|(name, what)| (name.text.as_str(), (name, what)))
    .collect();
    let components = ast.components.iter().map(|one| (&one.name, "a component"));
    let instances = ast.instances.iter().map(|one| (&one.name, "an instance"));
    for (name, what) in components.chain(instances) {
        let (first, what) = *taken.entry(&name.text).or_insert((name, what));
        if first.span != name.span {
            errors.push(clash(name, what, first));
        }
    }
}

fn clash(name: &Name, what: &str, first: &Name) -> Diagnostic {
    Diagnostic::error(format!("`{}` is also the name of {what}", name.text), name.span)
        .with_related(first.span, "declared here")
        .with_help("rename one of them")
}

fn declared(ast: &Ast) -> impl Iterator<Item = &Name> {
    ast.relations.iter().flat_map(|decl| &decl.names)
}

/// Whether no component inherits from itself, or through too many others.
fn inheritance_ends(library: &Library<'_>, errors: &mut Vec<Diagnostic>) -> bool {
    let mut graph = DiGraph::new();
    let nodes: Vec<NodeIndex> = library.components.iter().map(|_| graph.add_node(())).collect();
    for (id, &node) in nodes.iter().enumerate() {
        library.bases(id).iter().for_each(|&base: &Id| _ = graph.add_edge(node, nodes[base], ()));
    }
    let (before, mut depths) = (errors.len(), vec![0; nodes.len()]);
    for cycle in kosaraju_scc(&graph) {
        let id = cycle.iter().min().expect("it has a member").index();
        let bases = library.bases(id);
        depths[id] = bases.iter().map(|&base| depths[base] + 1).max().unwrap_or(0);
        let fault = if cycle.len() > 1 || bases.contains(&id) {
            "inherits from itself".to_owned()
        } else if depths[id] == MAX_DEPTH {
            format!("inherits through {MAX_DEPTH} others")
        } else {
            continue;
        };
        let Name { text, span } = &library.components[id].0.name;
        let error = Diagnostic::error(format!("the component `{text}` {fault}"), *span);
        errors.push(error.with_help("move what they share to a component with no base"));
    }
    errors.len() == before
}

fn bad_override(name: &Name, id: Id, library: &Library<'_>) -> Option<Diagnostic> {
    let is_it = |other: &&Name| other.text == name.text;
    let text = &name.text;
    let fault = |message: String, declaration: &Name, help: &str| {
        let error = Diagnostic::error(message, name.span);
        error.with_related(declaration.span, "declared here").with_help(help)
    };
    if let Some(own) = declared(&library.components[id].0.body).find(is_it) {
        let message = format!("`{text}` is not inherited, so it cannot be overridden");
        return Some(fault(message, own, "declare it in a base, or remove the `.override`"));
    }
    library.ancestors(id).find_map(|ancestor| {
        let Component { body, overridable, .. } = library.components[ancestor].0;
        let theirs = declared(body).find(is_it)?;
        let help = "write `overridable` after the columns of its `.decl`";
        (!overridable.iter().any(|other| is_it(&other)))
            .then(|| fault(format!("`{text}` is not overridable"), theirs, help))
    })
}
