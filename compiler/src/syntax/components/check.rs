//! The faults of components that show without an instance.

use std::collections::HashMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::MAX_DEPTH;
use super::library::{Id, Library, Scope, has_parameter};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Ast, Component, ComponentUse, Instance, Name, RelationDecl, TypeDecl};

pub(super) fn check(ast: &Ast, library: &Library<'_>, errors: &mut Vec<Diagnostic>) {
    clashes(ast, errors);
    if !inheritance_ends(library, errors) {
        return;
    }
    for Instance { component: used, .. } in &ast.instances {
        errors.extend(fault_of(used, None, library));
    }
    for (id, &(component, scope)) in library.components.iter().enumerate() {
        let bases = component.bases.iter().map(|base: &ComponentUse| (base, scope));
        let instances = component.body.instances.iter();
        for (used, scope) in bases.chain(instances.map(|one: &Instance| (&one.component, Some(id))))
        {
            if !has_parameter(component, &used.name) {
                errors.extend(fault_of(used, scope, library));
            }
        }
        let name: &Name = &component.name;
        if let Some(first) = library.defined_in(scope, &name.text).filter(|&first: &Id| first != id)
        {
            errors.push(clash(name, "a component", &library.components[first].0.name));
        }
        errors.extend(
            component.overrides.iter().filter_map(|name: &Name| bad_override(name, id, library)),
        );
    }
}

fn fault_of(used: &ComponentUse, scope: Scope, library: &Library<'_>) -> Option<Diagnostic> {
    library.resolve(&[scope], &used.name, used).err().map(|error: Box<Diagnostic>| *error)
}

/// At the top level, components and instances share their names with nothing else.
fn clashes(ast: &Ast, errors: &mut Vec<Diagnostic>) {
    let types = ast.types.iter().map(|decl: &TypeDecl| (&decl.name, "a type"));
    let mut taken: HashMap<&str, (&Name, &str)> = (types
        .chain(declared(ast).map(|name: &Name| (name, "a relation"))))
    .map(|(name, what): (&Name, &str)| (name.text.as_str(), (name, what)))
    .collect();
    let components = ast.components.iter().map(|one: &Component| (&one.name, "a component"));
    let instances = ast.instances.iter().map(|one: &Instance| (&one.name, "an instance"));
    for (name, what) in components.chain(instances) {
        let (first, what): (&Name, &str) = *taken.entry(&name.text).or_insert((name, what));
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
    ast.relations.iter().flat_map(|decl: &RelationDecl| &decl.names)
}

/// Whether no component inherits from itself, or through too many others.
fn inheritance_ends(library: &Library<'_>, errors: &mut Vec<Diagnostic>) -> bool {
    let mut graph: DiGraph<(), ()> = DiGraph::new();
    let nodes: Vec<NodeIndex> = library.components.iter().map(|_| graph.add_node(())).collect();
    for (id, &node) in nodes.iter().enumerate() {
        library.bases(id).iter().for_each(|&base: &Id| _ = graph.add_edge(node, nodes[base], ()));
    }
    let (before, mut depths): (usize, Vec<usize>) = (errors.len(), vec![0; nodes.len()]);
    for cycle in kosaraju_scc(&graph) {
        let id: Id = cycle.iter().min().expect("it has a member").index();
        let bases: &[Id] = library.bases(id);
        depths[id] = bases.iter().map(|&base: &Id| depths[base] + 1).max().unwrap_or(0);
        let fault: String = if cycle.len() > 1 || bases.contains(&id) {
            "inherits from itself".to_owned()
        } else if depths[id] == MAX_DEPTH {
            format!("inherits through {MAX_DEPTH} others")
        } else {
            continue;
        };
        let Name { text, span }: &Name = &library.components[id].0.name;
        let error: Diagnostic = Diagnostic::error(format!("the component `{text}` {fault}"), *span);
        errors.push(error.with_help("move what they share to a component with no base"));
    }
    errors.len() == before
}

fn bad_override(name: &Name, id: Id, library: &Library<'_>) -> Option<Diagnostic> {
    let is_it = |other: &&Name| -> bool { other.text == name.text };
    let text: &str = &name.text;
    let fault = |message: String, declaration: &Name, help: &str| -> Diagnostic {
        let error: Diagnostic = Diagnostic::error(message, name.span);
        error.with_related(declaration.span, "declared here").with_help(help)
    };
    if let Some(own) = declared(&library.components[id].0.body).find(is_it) {
        let message: String = format!("`{text}` is not inherited, so it cannot be overridden");
        return Some(fault(message, own, "declare it in a base, or remove the `.override`"));
    }
    library.ancestors(id).find_map(|ancestor: Id| {
        let Component { body, overridable, .. }: &Component = library.components[ancestor].0;
        let theirs: &Name = declared(body).find(is_it)?;
        let help: &str = "write `overridable` after the columns of its `.decl`";
        (!overridable.iter().any(|other: &Name| is_it(&other)))
            .then(|| fault(format!("`{text}` is not overridable"), theirs, help))
    })
}
