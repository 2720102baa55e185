//! Replaces each `.init` with a copy of its component, in which the names that the component
//! declares are qualified: `edge` in the instance `g` becomes `g.edge`.
//!
//! A name that a component does not declare stays as it is, so it means what it does where the
//! instance stands. Later stages never see a component.

mod check;
mod instantiate;
mod library;

pub(super) use self::instantiate::each as instantiate_each;
pub(super) use self::library::{Library, Scope};
use super::ast::Ast;
use crate::diagnostic::Diagnostic;

/// How many instances and bases may lie between a top-level `.init` and a component.
const MAX_DEPTH: usize = 100;

/// Adds the contents of all instances to the tree.
pub(super) fn expand(ast: &mut Ast, errors: &mut Vec<Diagnostic>) {
    if ast.gaps.unbounded || (ast.components.is_empty() && ast.instances.is_empty()) {
        return;
    }
    let library = Library::new(ast);
    let before = errors.len();
    check::check(ast, &library, errors);
    if errors.len() == before {
        match instantiate::all(&ast.instances, &library) {
            Ok(contents) => return ast.append(contents),
            Err(error) => errors.push(*error),
        }
    }
    ast.gaps.unbounded = true;
}
