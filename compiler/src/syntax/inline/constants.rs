//! Integers that take their type from a column which inlining removes.

use std::collections::HashMap;

use crate::syntax::ast::{Ast, Expr, ExprKind, Literal, RelationDecl, TypeDefinition};

/// The name of the primitive type of each column of each relation, where it has one.
pub(super) fn primitives(ast: &Ast) -> HashMap<&str, Vec<&str>> {
    let bases = ast.types.iter().filter_map(|decl| match &decl.definition {
        TypeDefinition::Subtype(base) => Some((&*decl.name.text, &*base.text)),
        TypeDefinition::Union(members) => Some((&*decl.name.text, &*members.first()?.text)),
        TypeDefinition::Record(_) | TypeDefinition::Branches(_) => None,
    });
    let bases: HashMap<&str, &str> = bases.collect();
    let mut primitives = HashMap::new();
    for RelationDecl { names, columns, .. } in &ast.relations {
        let columns = columns.iter().filter_map(|column| {
            let chain = std::iter::successors(Some(&*column.ty.text), |ty| bases.get(ty).copied());
            chain.take(bases.len() + 1).last()
        });
        let columns: Vec<&str> = columns.collect();
        primitives.extend(names.iter().map(|name| (&*name.text, columns.clone())));
    }
    primitives
}

/// Writes the integers of some arithmetic as values of a primitive type.
pub(super) fn retype(expr: &mut Expr, primitive: &str) {
    match (&mut expr.kind, primitive) {
        (&mut ExprKind::Literal(Literal::Integer(value)), "float") => {
            expr.kind = ExprKind::Literal(Literal::Float(value as f64))
        }
        (&mut ExprKind::Literal(Literal::Integer(value)), "unsigned") => {
            expr.kind = ExprKind::Literal(Literal::Unsigned(value))
        }
        (ExprKind::Operator(_, args), _) => args.iter_mut().for_each(|arg| retype(arg, primitive)),
        _ => {}
    }
}
