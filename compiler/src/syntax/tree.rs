//! Walks that change a syntax tree.

use super::ast::{Ast, Atom, Body, Clause, ColumnDecl, Expr, ExprKind, Name, TypeDefinition};
use crate::index::Role;

type Visit<'a> = &'a mut dyn FnMut(Role, &mut Name);

impl Ast {
    /// Moves the items of `other` behind its own.
    pub fn append(&mut self, other: Ast) {
        self.types.extend(other.types);
        self.relations.extend(other.relations);
        self.directives.extend(other.directives);
        // A program of facts is large, and is then not copied.
        match self.clauses.is_empty() {
            true => self.clauses = other.clauses,
            false => self.clauses.extend(other.clauses),
        }
        self.functors.extend(other.functors);
        self.lattices.extend(other.lattices);
        self.goals.extend(other.goals);
        self.queries.extend(other.queries);
        self.code.extend(other.code);
        self.inline.extend(other.inline);
        self.inlined.extend(other.inlined);
        self.is_legacy |= other.is_legacy;
        self.names_columns |= other.names_columns;
        self.pragmas.extend(other.pragmas);
    }

    /// Visits the names that it declares.
    pub(crate) fn for_each_declared(&mut self, visit: Visit<'_>) {
        for decl in &mut self.types {
            visit(Role::Type, &mut decl.name);
            if let TypeDefinition::Branches(branches) = &mut decl.definition {
                branches.iter_mut().for_each(|one| visit(Role::Branch, &mut one.name));
            }
        }
        for decl in &mut self.relations {
            decl.names.iter_mut().for_each(|name| visit(Role::Relation, name));
        }
    }

    /// Visits every name that an instance may qualify: those that it declares and those it uses.
    pub(crate) fn for_each_name(&mut self, visit: Visit<'_>) {
        self.for_each_declared(visit);
        self.types.iter_mut().for_each(|decl| in_type(&mut decl.definition, visit));
        for decl in &mut self.relations {
            in_columns(&mut decl.columns, visit);
        }
        for decl in &mut self.lattices {
            visit(Role::Type, &mut decl.ty);
            decl.bottom.iter_mut().for_each(|bottom| in_expr(bottom, visit));
        }
        for directive in &mut self.directives {
            directive.relations.iter_mut().for_each(|name| visit(Role::Relation, name));
        }
        self.inline.iter_mut().for_each(|name| visit(Role::Relation, name));
        for Clause { heads, body, .. } in &mut self.clauses {
            heads.iter_mut().for_each(|head| in_atom(head, visit));
            if let Some(body) = body {
                in_body(body, visit);
            }
        }
    }
}

impl ExprKind {
    /// Visits the operands. Those of an aggregate are in a scope of their own, and are left out.
    pub(crate) fn for_each_operand(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        match self {
            Self::Variable(_) | Self::Wildcard | Self::Literal(_) | Self::Aggregate(_) => {}
            Self::Operator(_, args) | Self::Call(_, args) | Self::Record(_, args) => {
                args.iter_mut().for_each(visit)
            }
            Self::Cast(value, _) => visit(value),
        }
    }
}

impl Body {
    /// Visits its atoms, also those inside aggregates.
    pub fn for_each_atom(&mut self, visit: &mut dyn FnMut(&mut Atom)) {
        match self {
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|it| it.for_each_atom(visit))
            }
            Self::Not(inner) => inner.for_each_atom(visit),
            Self::Atom(atom) => {
                visit(atom);
                atom.args.iter_mut().for_each(|arg| arg.for_each_atom(visit));
            }
            Self::Compare(_, sides) => sides.iter_mut().for_each(|side| side.for_each_atom(visit)),
            Self::Truth(..) => {}
        }
    }
}

impl Expr {
    /// Visits the atoms of its aggregates.
    pub(crate) fn for_each_atom(&mut self, visit: &mut dyn FnMut(&mut Atom)) {
        if let ExprKind::Aggregate(aggregate) = &mut self.kind {
            aggregate.target.iter_mut().for_each(|target| target.for_each_atom(visit));
            aggregate.body.for_each_atom(visit);
        }
        self.kind.for_each_operand(&mut |operand: &mut Expr| operand.for_each_atom(visit));
    }
}

fn in_type(definition: &mut TypeDefinition, visit: Visit<'_>) {
    match definition {
        TypeDefinition::Subtype(base) => visit(Role::Type, base),
        TypeDefinition::Union(members) => {
            members.iter_mut().for_each(|member| visit(Role::Type, member));
        }
        TypeDefinition::Record(fields) => in_columns(fields, visit),
        TypeDefinition::Branches(branches) => {
            branches.iter_mut().for_each(|one| in_columns(&mut one.fields, visit));
        }
    }
}

fn in_columns(columns: &mut [ColumnDecl], visit: Visit<'_>) {
    columns.iter_mut().for_each(|column| visit(Role::Type, &mut column.ty));
}

fn in_atom(atom: &mut Atom, visit: Visit<'_>) {
    visit(Role::Relation, &mut atom.relation);
    atom.args.iter_mut().for_each(|arg| in_expr(arg, visit));
}

fn in_body(body: &mut Body, visit: Visit<'_>) {
    match body {
        Body::All(parts) | Body::Any(parts) => {
            parts.iter_mut().for_each(|part| in_body(part, visit));
        }
        Body::Not(inner) => in_body(inner, visit),
        Body::Atom(atom) => in_atom(atom, visit),
        Body::Compare(_, sides) => sides.iter_mut().for_each(|side| in_expr(side, visit)),
        Body::Truth(..) => {}
    }
}

fn in_expr(expr: &mut Expr, visit: Visit<'_>) {
    match &mut expr.kind {
        ExprKind::Cast(_, ty) => visit(Role::Type, ty),
        ExprKind::Record(Some(branch), _) => visit(Role::Branch, branch),
        ExprKind::Aggregate(aggregate) => {
            aggregate.target.iter_mut().for_each(|target| in_expr(target, visit));
            in_body(&mut aggregate.body, visit);
        }
        _ => {}
    }
    expr.kind.for_each_operand(&mut |operand: &mut Expr| in_expr(operand, visit));
}
