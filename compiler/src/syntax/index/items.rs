//! The mentions in declarations and clauses.

use std::collections::{HashMap, HashSet};

use crate::check::condition;
use crate::index::{Key, Links, Part, Role};
use crate::source::Span;
use crate::syntax::ast::{
    Ast, Atom, Body, Clause, ColumnDecl, Expr, ExprKind, Name, RelationDecl, TypeDefinition,
};

/// For each name that is a component's, the number of that component.
pub(super) type Visible = HashMap<Key, usize>;

pub(super) struct Indexer<'a> {
    pub links: Links<'a>,
    /// Empty outside components.
    pub visible: Visible,
    /// How many clauses have been read. That is the scope of the next one's variables.
    clauses: usize,
}

impl<'a> Indexer<'a> {
    pub fn new(links: Links<'a>) -> Self {
        Self { links, visible: Visible::new(), clauses: 0 }
    }

    pub fn is_parameter(&self, name: &Name) -> bool {
        self.visible.contains_key(&Key::global(Role::Parameter, &name.text))
    }

    fn key(&self, role: Role, text: &str) -> Key {
        let key = Key::global(role, text);
        self.visible.get(&key).map_or(key, |owner| Key::within(owner, role, text))
    }

    /// Each part of a name as it is written. An instance may have put more in front of its text.
    pub fn name(&mut self, name: &Name, role: Role, part: Part) {
        let is_parameter = role == Role::Type && self.is_parameter(name);
        let (mut role, mut part) = (if is_parameter { Role::Parameter } else { role }, part);
        let (written, mut text) =
            (self.links.sources.text(name.span), name.text.trim_start_matches('@'));
        let mut end = name.span.end;
        for piece in written.rsplit('.') {
            let word = piece.trim().trim_start_matches(['@', '$']).trim_start();
            let word_end = end - (piece.len() - piece.trim_end().len()) as u32;
            let span = Span { start: word_end - word.len() as u32, end: word_end, ..name.span };
            // The base of `.symbol_type T` is not written.
            let Some(before) = text.strip_suffix(word) else { return };
            let key = self.key(role, text);
            // In a component, a name that is not its own may be that of one that inherits from it.
            let is_guess = !self.visible.is_empty() && key.scope.is_empty();
            if !(is_guess && self.links.is_mentioned(span)) {
                self.links.add(span, key, part);
            }
            (role, part, text) = (Role::Instance, Part::Use, before.trim_end_matches('.'));
            end = end.saturating_sub(piece.len() as u32 + 1);
        }
    }

    pub fn items(&mut self, mut ast: Ast) {
        let goals = std::mem::take(&mut ast.goals).into_iter();
        ast.clauses.extend(goals.map(|it| Clause::new(Vec::new(), Some(it.body.into()), it.span)));
        let mut defined = HashSet::new();
        ast.for_each_declared(&mut |role: Role, name: &mut Name| {
            defined.insert(name.text.clone());
            self.name(name, role, Part::Declaration);
        });
        for head in ast.clauses.iter().flat_map(|clause| &clause.heads) {
            defined.insert(head.relation.text.clone());
            self.name(&head.relation, Role::Relation, Part::Head);
        }
        ast.for_each_name(&mut |role: Role, name: &mut Name| {
            if role != Role::Relation
                || condition(&name.text).is_none()
                || defined.contains(&name.text)
            {
                self.name(name, role, Part::Use);
            }
        });
        self.declarations(&ast);
        ast.clauses.iter_mut().for_each(|clause| self.clause(clause));
    }

    /// What they hold beside relations, types and branches.
    fn declarations(&mut self, ast: &Ast) {
        for RelationDecl { names, columns, choices, .. } in &ast.relations {
            for relation in names {
                columns.iter().for_each(|it| self.column(relation, &it.name, Part::Declaration));
                choices.iter().flatten().for_each(|it| self.column(relation, it, Part::Use));
            }
        }
        for decl in &ast.types {
            let fields: Vec<&ColumnDecl> = match &decl.definition {
                TypeDefinition::Record(fields) => fields.iter().collect(),
                TypeDefinition::Branches(all) => all.iter().flat_map(|it| &it.fields).collect(),
                _ => Vec::new(),
            };
            for ColumnDecl { name, .. } in fields {
                let key = Key::within(format_args!("{:?}", name.span), Role::Column, &name.text);
                self.links.add(name.span, key, Part::Declaration);
            }
        }
        for functor in &ast.functors {
            self.name(&functor.name, Role::Functor, Part::Declaration);
            let types = functor.parameters.iter().chain([&functor.result]);
            types.for_each(|name| self.name(name, Role::Type, Part::Use));
        }
        for name in ast.lattices.iter().flat_map(|it| it.glb.iter().chain([&it.lub])) {
            self.name(name, Role::Functor, Part::Use);
        }
    }

    fn column(&mut self, relation: &Name, column: &Name, part: Part) {
        let Key { scope, name, .. } = self.key(Role::Relation, &relation.text);
        let key = Key::within(
            format_args!("{scope} {name}"),
            Role::Column,
            column.text.trim_start_matches('?'),
        );
        self.links.add(column.span, key, part);
    }

    fn clause(&mut self, Clause { heads, body, .. }: &mut Clause) {
        self.clauses += 1;
        let atoms = heads.iter().cloned().map(Body::Atom);
        let mut all = Body::All(atoms.chain(body.take().map(|body| *body)).collect());
        all.for_each_atom(&mut |Atom { relation, columns, .. }: &mut Atom| {
            columns.iter().for_each(|column| self.column(relation, column, Part::Use));
        });
        all.for_each_expr(&mut |expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Variable(name) => {
                // A variable in parentheses has their place too.
                let before = self.links.sources.text(expr.span).find(name.as_str()).unwrap_or(0);
                let start = expr.span.start + before as u32;
                let end = expr.span.end.min(start + name.len() as u32);
                let key = Key::within(self.clauses, Role::Variable, name);
                self.links.add(Span { start, end, ..expr.span }, key, Part::Use);
            }
            ExprKind::Call(name, _) if name.text.starts_with('@') => {
                self.name(name, Role::Functor, Part::Use);
            }
            _ => {}
        }
        expr.kind.for_each_child(&mut |child| self.expr(child));
    }
}
