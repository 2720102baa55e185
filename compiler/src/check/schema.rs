//! The relations of a program and the types of their columns, declared or inferred.

use std::collections::{HashMap, HashSet};

use super::functions::{Declared, Signature, condition};
use super::grounding::plain_name;
use super::names::Names;
use super::types::{NamedType, TypeId, TypeTable, declared_twice};
use super::unify::{Shape, Slot, Types, Unifier};
use crate::diagnostic::{Diagnostic, suggest};
use crate::ir::{Origin, RelId, Type};
use crate::limits::MAX_ERRORS;
use crate::source::Span;
use crate::syntax::ast::{
    Aggregate, Ast, Atom, Body, Code, ColumnDecl, Expr, ExprKind, Goal, Hint, Host, HostFunction,
    HostRelation, Name, Query, RelationDecl,
};

pub(super) struct Relation {
    pub name: String,
    pub columns: Vec<Column>,
    pub origin: Origin,
    pub span: Span,
}

#[derive(Clone)]
pub(super) struct Column {
    pub name: String,
    /// Absent when its declared type has an error.
    pub slot: Option<Slot>,
    /// Its declared type, and the place that names it.
    pub declared: Option<(TypeId, Span)>,
}

pub(super) struct Schema {
    pub types: TypeTable,
    pub unifier: Unifier,
    pub relations: Vec<Relation>,
    pub functions: Vec<Signature>,
    pub functors: Vec<Declared>,
    /// For each constructor, the type of each field, unless that has an error.
    pub fields: Vec<Vec<Option<Slot>>>,
    /// Whether undeclared relations are inferred, as in a program with no `.decl`.
    pub is_inferred: bool,
    /// See [`Ast::inlined`].
    pub inlined: HashMap<Span, HashSet<String>>,
    /// The relations that atoms can name.
    ids: HashMap<String, RelId>,
    names: Names,
    /// Names that an item with a syntax error may have introduced.
    excused: HashSet<String>,
}

impl Schema {
    pub fn new(ast: &Ast, goal: Option<&Goal>, errors: &mut Vec<Diagnostic>) -> Self {
        let mut schema = Self {
            types: TypeTable::new(ast, errors),
            unifier: Unifier::default(),
            relations: Vec::new(),
            functions: Vec::new(),
            functors: Vec::new(),
            fields: Vec::new(),
            is_inferred: ast.host.infers
                || (ast.relations.is_empty() && ast.host.relations.is_empty()),
            inlined: ast.inlined.clone(),
            ids: HashMap::new(),
            names: Names::default(),
            excused: ast.gaps.declared.clone(),
        };
        schema.declare_fields();
        ast.relations.iter().for_each(|decl| schema.declare(decl, errors));
        schema.adopt(&ast.host);
        schema.declare_embedded(ast);
        schema.declare_functors(&ast.functors, errors);
        if schema.is_inferred {
            schema.excused.extend(ast.gaps.used.iter().cloned());
            schema.infer(ast, goal);
        }
        schema
    }

    /// The relation that an atom names, if it exists and has that many columns.
    pub fn resolve(&self, atom: &Atom, errors: &mut Vec<Diagnostic>) -> Option<RelId> {
        let id = self.find(&atom.relation, errors)?;
        if let Some(column) = atom.columns.first() {
            let name = &atom.relation.text;
            let error =
                Diagnostic::error(format!("the columns of `{name}` have no names"), column.span);
            errors.push(error.with_help(format!("give them names with `.decl {name}(...)`")));
            return None;
        }
        if self.relations[id].columns.len() != atom.args.len() {
            errors.push(self.wrong_arity(atom, &self.relations[id]));
            return None;
        }
        Some(id)
    }

    pub fn find(&self, name: &Name, errors: &mut Vec<Diagnostic>) -> Option<RelId> {
        let found = self.ids.get(&name.text).copied();
        if found.is_none() && !self.excused.contains(&name.text) {
            // The search for a like name is slow, and later errors are only counted.
            errors.push(self.unknown(name, errors.len() <= 2 * MAX_ERRORS));
        }
        found
    }

    /// Adds a relation under the first free name like `wish`.
    pub fn add(&mut self, wish: &str, columns: Vec<Column>, origin: Origin, span: Span) -> RelId {
        let name = self.names.fresh(wish);
        if !matches!(origin, Origin::Goal { .. } | Origin::Helper) {
            self.ids.insert(name.clone(), RelId::new(self.relations.len()));
        }
        RelId::push(&mut self.relations, Relation { name, columns, origin, span })
    }

    /// Adds the helper that atoms like `head` name, with a column for each of its variables.
    pub fn add_helper(&mut self, wish: &str, head: &Atom) {
        let names = head.args.iter().filter_map(plain_name);
        let columns = names.map(|name| self.open(name.into())).collect();
        let id = self.add(wish, columns, Origin::Helper, head.span);
        self.ids.insert(head.relation.text.clone(), id);
    }

    pub fn add_goal(&mut self, answer: &[Expr], origin: Origin, span: Span) -> RelId {
        let columns: Vec<Column> =
            answer.iter().filter_map(plain_name).map(|name| self.open(name.into())).collect();
        self.add("goal", columns, origin, span)
    }

    /// A slot of a declared type, which is named at `span`.
    pub fn slot_of(&mut self, ty: TypeId, span: Span) -> Slot {
        let NamedType { primitive, members, .. } = self.types.get(ty);
        if *primitive == Type::Record {
            return self.unifier.fresh_record(Shape::Declared(members[0]), span);
        }
        let slot = self.unifier.fresh();
        self.unifier.narrow(slot, Types::only(*primitive), span);
        slot
    }

    pub fn has(&self, name: &str) -> bool {
        self.ids.contains_key(name)
    }

    fn declare_fields(&mut self) {
        for id in 0..self.types.constructors.len() {
            let slots = (0..self.types.constructors[id].fields.len()).map(|field| {
                let (ty, span) = self.types.constructors[id].fields[field].declared?;
                Some(self.slot_of(ty, span))
            });
            let slots: Vec<Option<Slot>> = slots.collect();
            if !self.types.constructors[id].is_branch {
                self.unifier.records.insert(self.types.constructors[id].owner, slots.clone());
            }
            self.fields.push(slots);
        }
    }

    /// A column whose type is to be inferred.
    fn open(&mut self, name: String) -> Column {
        Column { name, slot: Some(self.unifier.fresh()), declared: None }
    }

    fn declare(&mut self, decl: &RelationDecl, errors: &mut Vec<Diagnostic>) {
        let mut seen = HashMap::new();
        let mut columns = Vec::new();
        for ColumnDecl { name, ty } in &decl.columns {
            if let Some(first) = seen.insert(&name.text, name.span) {
                errors.push(declared_twice("column", name, first));
            }
            let id = self.types.resolve(ty, errors);
            let slot = id.map(|id| self.slot_of(id, ty.span));
            columns.push(Column { name: name.text.clone(), slot, declared: id.zip(Some(ty.span)) });
        }
        for name in &decl.names {
            if let Some(&first) = self.ids.get(&name.text) {
                errors.push(declared_twice("relation", name, self.relations[first].span));
            } else {
                self.add(&name.text, columns.clone(), Origin::User, name.span);
            }
        }
    }

    fn adopt(&mut self, host: &Host) {
        for HostFunction { name, parameters, result } in &host.functions {
            let mut slot = |&hint: &Hint| self.unifier.fresh_among(hinted(hint));
            let (result, parameters): (Slot, Vec<Slot>) =
                (slot(result), parameters.iter().map(slot).collect());
            self.functions.push(Signature {
                name: name.clone(),
                parameters,
                result,
                declared: None,
                is_stateful: false,
                types: Vec::new(),
            });
        }
        for HostRelation { name, columns } in &host.relations {
            if self.ids.contains_key(&name.text) {
                continue;
            }
            let column = |(number, &hint): (usize, &Hint)| {
                let slot = self.unifier.fresh();
                self.unifier.narrow(slot, hinted(hint), name.span);
                Column { name: format!("column_{number}"), slot: Some(slot), declared: None }
            };
            let columns: Vec<Column> = (1..).zip(columns).map(column).collect();
            self.add(&name.text, columns, Origin::User, name.span);
        }
    }

    /// Adds the relations of a macro's Rust code and queries.
    fn declare_embedded(&mut self, ast: &Ast) {
        for (&site, Code { relation, inputs, outputs, .. }) in &ast.code {
            self.add_open(relation, inputs.iter().chain(outputs), Origin::Code(site));
        }
        for (number, Query { parameters, results, relations, .. }) in ast.queries.iter().enumerate()
        {
            self.add_open(
                &relations[0],
                parameters.iter().map(|it| &it.0),
                Origin::Parameters(number),
            );
            self.add_open(&relations[1], results.iter(), Origin::Answers(number));
        }
    }

    fn add_open<'a>(
        &mut self,
        name: &Name,
        columns: impl Iterator<Item = &'a Name>,
        origin: Origin,
    ) {
        let columns = columns.map(|column| self.open(column.text.clone())).collect();
        self.add(&name.text, columns, origin, name.span);
    }

    /// Takes the arity of each relation from its first atom.
    fn infer(&mut self, ast: &Ast, goal: Option<&Goal>) {
        let heads = ast.clauses.iter().flat_map(|clause| &clause.heads);
        let directed = ast.directives.iter().flat_map(|directive| &directive.relations);
        let claimed: HashSet<&str> = (heads.map(|head| &head.relation).chain(directed))
            .map(|name| name.text.as_str())
            .filter(|name| condition(name).is_some())
            .collect();
        let mut note = |atom: &Atom| {
            let Name { text, span } = &atom.relation;
            let is_test = condition(text).is_some() && !claimed.contains(&**text);
            if !is_test && !self.ids.contains_key(text) {
                let columns: Vec<Column> = (1..=atom.args.len())
                    .map(|number| self.open(format!("column_{number}")))
                    .collect();
                self.add(text, columns, Origin::User, *span);
            }
        };
        for clause in &ast.clauses {
            clause.heads.iter().for_each(|head| atoms_from(head, &mut note));
            if let Some(body) = &clause.body {
                atoms_in_body(body, &mut note);
            }
        }
        ast.goals.iter().chain(goal).for_each(|goal| atoms_in_body(&goal.body, &mut note));
    }

    fn unknown(&self, Name { text, span }: &Name, suggests: bool) -> Diagnostic {
        let (fault, otherwise) = match self.is_inferred {
            true => ("no rule or fact uses", "use it in a rule, or remove this".to_owned()),
            false => ("unknown relation", format!("declare it with `.decl {text}(...)`")),
        };
        let known: &[Relation] = if suggests { &self.relations } else { &[] };
        let users = known.iter().filter(|known| known.origin == Origin::User);
        Diagnostic::error(format!("{fault} `{text}`"), *span).with_help(suggest(
            text,
            users.map(|known| known.name.as_str()),
            otherwise,
        ))
    }

    fn wrong_arity(&self, atom: &Atom, relation: &Relation) -> Diagnostic {
        let (name, arity) = (&relation.name, relation.columns.len());
        let message = format!(
            "`{name}` has {}, but is given {}",
            counted(arity, "column"),
            counted(atom.args.len(), "argument")
        );
        let columns: Vec<&str> =
            relation.columns.iter().map(|column| column.name.as_str()).collect();
        let (label, help): (&str, String) = match self.is_inferred {
            true => ("first used here", "give it the same number of arguments everywhere".into()),
            false => ("declared here", format!("match `{name}({})`", columns.join(", "))),
        };
        Diagnostic::error(message, atom.span).with_related(relation.span, label).with_help(help)
    }
}

fn hinted(hint: Hint) -> Types {
    match hint {
        Hint::Any => Types::ALL,
        Hint::Numeric => Types::NUMERIC,
        Hint::Exactly(ty) => Types::only(ty),
    }
}

pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Visits an atom and those in the aggregates among its arguments.
fn atoms_from(atom: &Atom, visit: &mut dyn FnMut(&Atom)) {
    visit(atom);
    atom.args.iter().for_each(|arg| atoms_in_expr(arg, visit));
}

fn atoms_in_body(body: &Body, visit: &mut dyn FnMut(&Atom)) {
    match body {
        Body::All(parts) | Body::Any(parts) => {
            parts.iter().for_each(|part| atoms_in_body(part, visit));
        }
        Body::Not(inner) => atoms_in_body(inner, visit),
        Body::Atom(atom) => atoms_from(atom, visit),
        _ => body.for_each_expr(&mut |side: &Expr| atoms_in_expr(side, visit)),
    }
}

fn atoms_in_expr(expr: &Expr, visit: &mut dyn FnMut(&Atom)) {
    match &expr.kind {
        ExprKind::Aggregate(aggregate) => {
            let Aggregate { target, body, .. }: &Aggregate = aggregate;
            target.iter().for_each(|target| atoms_in_expr(target, visit));
            atoms_in_body(body, visit);
        }
        kind => kind.for_each_child(&mut |child: &Expr| atoms_in_expr(child, visit)),
    }
}
