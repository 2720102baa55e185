//! The [`Index`] of a program in Soufflé's dialect.
//!
//! Names mean what [`components`](super::components) makes of them, so the items of each instance
//! are read after they have been copied. Only what no instance reaches is resolved here.

mod items;
mod tokens;

use std::collections::HashSet;

use self::items::Indexer;
use super::ast::{Ast, Component, ComponentUse, Name};
use super::components::{Library, Scope, instantiate_each};
use super::parser::Parser;
use crate::index::{Index, Key, Links, Part, Role};
use crate::source::Sources;

/// Indexes the first text, which may have been preprocessed.
pub fn index(sources: &Sources) -> Index {
    let (ast, errors) = Parser::new(sources.get(0), 0, false).program();
    let library = Library::new(&ast);
    let mut whole = Ast { components: Vec::new(), ..ast.clone() };
    let mut indexer = Indexer::new(Links::new(sources));
    for contents in instantiate_each(&ast.instances, &library).flatten() {
        for instance in &contents.instances {
            indexer.name(&instance.name, Role::Instance, Part::Declaration);
        }
        whole.append(contents);
    }
    indexer.items(whole);
    structure(&mut indexer, &ast, None, &library);
    for (id, &(component, _)) in library.components.iter().enumerate() {
        indexer.visible = visible_in(id, &library);
        structure(&mut indexer, &component.body, Some(id), &library);
        head(&mut indexer, id, &library);
        indexer.items(component.body.clone());
    }
    indexer.visible.clear();
    let mut seen = HashSet::new();
    let is_written = |&file: &u32| {
        let source = sources.get(file);
        // An expansion to nothing has no stretches.
        let is_expansion = source.is_expansion()
            || (file == 0 && source.text.is_empty() && sources.next_file() > 1);
        !is_expansion && !source.name.starts_with('<') && seen.insert(&source.name)
    };
    let files: Vec<u32> = (0..sources.next_file()).filter(is_written).collect();
    let tokens = tokens::classify(&files, &mut indexer);
    Index { words: tokens::words(), is_whole: errors.is_empty(), ..indexer.links.finish(tokens) }
}

/// What a component declares or inherits, and its parameters. Each has the component that it is from.
fn visible_in(id: usize, library: &Library<'_>) -> items::Visible {
    let mut visible = items::Visible::new();
    for owner in std::iter::once(id).chain(library.ancestors(id)) {
        let Component { body, .. } = library.components[owner].0;
        let mut add = |role: Role, name: &Name| {
            visible.entry(Key::global(role, &name.text)).or_insert(owner);
        };
        let (types, relations) = (body.types.clone(), body.relations.clone());
        Ast { types, relations, ..Ast::default() }
            .for_each_declared(&mut |role, name| add(role, name));
        body.instances.iter().for_each(|instance| add(Role::Instance, &instance.name));
    }
    let parameters = library.components[id].0.parameters.iter();
    visible.extend(parameters.map(|name| (Key::global(Role::Parameter, &name.text), id)));
    visible
}

/// The instances that are made in one scope.
fn structure(indexer: &mut Indexer<'_>, ast: &Ast, scope: Scope, library: &Library<'_>) {
    for instance in &ast.instances {
        indexer.name(&instance.name, Role::Instance, Part::Declaration);
        used(indexer, &instance.component, scope, library);
    }
}

/// All of a component but its items.
fn head(indexer: &mut Indexer<'_>, id: usize, library: &Library<'_>) {
    let (Component { name, parameters, bases, overrides, .. }, scope) = library.components[id];
    indexer.links.add(name.span, Key::within(id, Role::Component, &name.text), Part::Declaration);
    parameters.iter().for_each(|name| indexer.name(name, Role::Parameter, Part::Declaration));
    bases.iter().for_each(|base| used(indexer, base, scope, library));
    overrides.iter().for_each(|name| indexer.name(name, Role::Relation, Part::Use));
}

fn used(indexer: &mut Indexer<'_>, of: &ComponentUse, scope: Scope, library: &Library<'_>) {
    for name in std::iter::once(&of.name).chain(&of.arguments) {
        match library.find(scope, &name.text).filter(|_| !indexer.is_parameter(name)) {
            Some(id) => {
                indexer.links.add(
                    name.span,
                    Key::within(id, Role::Component, &name.text),
                    Part::Use,
                );
            }
            None => indexer.name(name, Role::Type, Part::Use),
        }
    }
}
