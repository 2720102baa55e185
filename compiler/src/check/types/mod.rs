//! The declared types. Subtypes form a tree below each primitive, and a type is a set of subtrees.
//! A record type or an algebraic data type is a tree of one node.

mod constructors;

use std::collections::{HashMap, HashSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

pub(super) use self::constructors::{Constructor, ConstructorId, Field};
use crate::diagnostic::{Diagnostic, suggest};
use crate::ir::Type;
use crate::source::Span;
use crate::syntax::ast::{Ast, Name, TypeDecl, TypeDefinition};

/// A primitive or a declared type. A primitive or a subtype is also a node of its tree.
pub(super) type TypeId = usize;

const PRIMITIVES: [(&str, Type); 4] = [
    ("number", Type::Number),
    ("unsigned", Type::Unsigned),
    ("float", Type::Float),
    ("symbol", Type::Symbol),
];

pub(super) struct NamedType {
    pub name: String,
    pub primitive: Type,
    /// The roots of its subtrees.
    pub members: Vec<TypeId>,
    /// Those of a record type or an algebraic data type, but not of its aliases.
    pub constructors: Vec<ConstructorId>,
    parent: Option<TypeId>,
}

#[derive(Default)]
pub(super) struct TypeTable {
    types: Vec<NamedType>,
    pub constructors: Vec<Constructor>,
    ids: HashMap<String, TypeId>,
    branches: HashMap<String, ConstructorId>,
    /// Names whose declarations have errors, and whose uses therefore get none.
    broken: HashSet<String>,
}

impl TypeTable {
    pub fn new(ast: &Ast, errors: &mut Vec<Diagnostic>) -> Self {
        let mut table = Self { broken: ast.gaps.declared.clone(), ..Self::default() };
        for (name, primitive) in PRIMITIVES {
            table.add(name, primitive, None, None);
        }
        let decls = distinct(&ast.types, errors);
        // Each counts as broken until it is defined, which comes after all that it refers to.
        table.broken.extend(decls.iter().map(|decl| decl.name.text.clone()));
        let graph = references(&decls);
        for component in kosaraju_scc(&graph) {
            let first = *component.iter().min().expect("components are not empty");
            if component.len() == 1 && !graph.contains_edge(first, first) {
                table.define(graph[first], errors);
            } else {
                let name = &graph[first].name;
                let message = format!("the type `{}` is defined by itself", name.text);
                let help = "base it on `number`, `unsigned`, `float` or `symbol`";
                errors.push(Diagnostic::error(message, name.span).with_help(help));
            }
        }
        decls.iter().for_each(|decl| table.add_constructors(decl, errors));
        table
    }

    pub fn get(&self, id: TypeId) -> &NamedType {
        &self.types[id]
    }

    pub fn resolve(&self, name: &Name, errors: &mut Vec<Diagnostic>) -> Option<TypeId> {
        let found = self.ids.get(&name.text).copied();
        if found.is_none() && !self.broken.contains(&name.text) {
            errors.push(self.unknown(name));
        }
        found
    }

    /// Whether every value of `inner` is one of `outer`.
    pub fn is_within(&self, inner: &[TypeId], outer: &[TypeId]) -> bool {
        inner.iter().all(|node| self.is_below(*node, outer))
    }

    /// The values that both have.
    pub fn meet(&self, a: &[TypeId], b: &[TypeId]) -> Vec<TypeId> {
        let from_a = a.iter().filter(|node| self.is_below(**node, b));
        let from_b = b.iter().filter(|node| self.is_below(**node, a));
        normalized(from_a.chain(from_b).copied().collect())
    }

    fn is_below(&self, node: TypeId, roots: &[TypeId]) -> bool {
        std::iter::successors(Some(node), |node| self.types[*node].parent)
            .any(|above| roots.binary_search(&above).is_ok())
    }

    fn unknown(&self, name: &Name) -> Diagnostic {
        let text = &name.text;
        let usual = match text.to_lowercase().as_str() {
            "int" | "integer" | "long" | "i32" | "i64" => Some("number"),
            "uint" | "u32" | "u64" | "usize" => Some("unsigned"),
            "double" | "real" | "f32" | "f64" => Some("float"),
            "string" | "str" | "text" => Some("symbol"),
            _ => None,
        };
        let otherwise = match usual {
            Some(primitive) => format!("did you mean `{primitive}`?"),
            None => format!("declare it, as in `.type {text} <: symbol`"),
        };
        let mut known: Vec<&str> =
            self.ids.keys().chain(&self.broken).map(String::as_str).collect();
        known.sort_unstable();
        Diagnostic::error(format!("unknown type `{text}`"), name.span)
            .with_help(suggest(text, known, otherwise))
    }

    fn define(&mut self, decl: &TypeDecl, errors: &mut Vec<Diagnostic>) {
        let names = referenced(decl);
        if names.is_empty() {
            return self.add(&decl.name.text, Type::Record, None, None);
        }
        let parts: Vec<Option<TypeId>> =
            names.iter().map(|name| self.resolve(name, errors)).collect();
        let Some(parts) = parts.into_iter().collect::<Option<Vec<TypeId>>>() else { return };
        let primitive = self.types[parts[0]].primitive;
        let members =
            normalized(parts.iter().flat_map(|part| &self.types[*part].members).copied().collect());
        let odd = parts.iter().position(|part| self.types[*part].primitive != primitive);
        let compound = parts.iter().position(|part| self.types[*part].primitive == Type::Record);
        let is_alias = matches!(&decl.definition, TypeDefinition::Union(all) if all.len() == 1);
        if let Some(place) = compound.filter(|_| !is_alias) {
            return errors.push(not_primitive(decl, &names[place]));
        }
        match (&decl.definition, odd, &members[..]) {
            (_, Some(odd), _) => errors.push(mixed_union(&decl.name, &names[0], &names[odd])),
            (TypeDefinition::Union(_), ..) => {
                self.add(&decl.name.text, primitive, None, Some(members));
            }
            (_, _, [base]) => self.add(&decl.name.text, primitive, Some(*base), None),
            _ => errors.push(
                Diagnostic::error("a union cannot have subtypes", names[0].span)
                    .with_help("make this a subtype of one of its members"),
            ),
        }
    }

    /// With no `members` it is a new node.
    fn add(
        &mut self,
        name: &str,
        primitive: Type,
        parent: Option<TypeId>,
        members: Option<Vec<TypeId>>,
    ) {
        let id = self.types.len();
        let members = members.unwrap_or_else(|| vec![id]);
        let constructors = Vec::new();
        self.types.push(NamedType {
            name: name.to_owned(),
            primitive,
            members,
            constructors,
            parent,
        });
        self.ids.insert(name.to_owned(), id);
    }
}

/// Sets of nodes are kept sorted, for [`TypeTable::is_below`] to search.
fn normalized(mut nodes: Vec<TypeId>) -> Vec<TypeId> {
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

fn referenced(decl: &TypeDecl) -> &[Name] {
    match &decl.definition {
        TypeDefinition::Subtype(base) => std::slice::from_ref(base),
        TypeDefinition::Union(members) => members,
        TypeDefinition::Record(_) | TypeDefinition::Branches(_) => &[],
    }
}

/// An edge from each declaration to those that it names.
fn references<'a>(decls: &[&'a TypeDecl]) -> DiGraph<&'a TypeDecl, ()> {
    let mut graph: DiGraph<&TypeDecl, ()> = DiGraph::new();
    let nodes: HashMap<&str, NodeIndex> =
        decls.iter().map(|decl| (&*decl.name.text, graph.add_node(decl))).collect();
    for decl in decls {
        for to in referenced(decl).iter().filter_map(|name| nodes.get(&*name.text)) {
            graph.add_edge(nodes[&*decl.name.text], *to, ());
        }
    }
    graph
}

/// The first declaration of each new name.
fn distinct<'a>(decls: &'a [TypeDecl], errors: &mut Vec<Diagnostic>) -> Vec<&'a TypeDecl> {
    let mut seen: HashMap<&str, &Name> = HashMap::new();
    let mut kept = Vec::new();
    for decl in decls {
        let Name { text, span } = &decl.name;
        if PRIMITIVES.iter().any(|(name, _)| name == text) {
            let error = Diagnostic::error(format!("`{text}` is a built-in type"), *span);
            errors.push(error.with_help("choose another name"));
        } else if let Some(first) = seen.get(text.as_str()) {
            errors.push(declared_twice("type", &decl.name, first.span));
        } else {
            seen.insert(text, &decl.name);
            kept.push(decl);
        }
    }
    kept
}

pub(super) fn declared_twice(what: &str, name: &Name, first: Span) -> Diagnostic {
    Diagnostic::error(format!("the {what} `{}` is declared twice", name.text), name.span)
        .with_related(first, "first declared here")
        .with_help("rename or remove one of them")
}

fn not_primitive(decl: &TypeDecl, Name { text, span }: &Name) -> Diagnostic {
    let (fault, help) = match decl.definition {
        TypeDefinition::Union(_) => (
            "be part of a union",
            format!("give each member a branch, as in `A {{ x: {text} }} | ...`"),
        ),
        _ => ("have subtypes", format!("make an alias, `.type {} = {text}`", decl.name.text)),
    };
    Diagnostic::error(format!("`{text}` holds records, so it cannot {fault}"), *span)
        .with_help(help)
}

fn mixed_union(union: &Name, first: &Name, odd: &Name) -> Diagnostic {
    Diagnostic::error(format!("the union `{}` mixes primitive types", union.text), odd.span)
        .with_related(first.span, "this has a different one")
        .with_help("base all members on the same one of `number`, `unsigned`, `float` and `symbol`")
}
