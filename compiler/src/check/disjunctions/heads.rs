//! The relations whose rows depend on how their rules are written.

use std::collections::{HashMap, HashSet};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::check::merge::fold_of;
use crate::ir::Fold;
use crate::syntax::ast::{Ast, Atom, Body, DirectiveKind};

/// Whether a body may be split.
pub(super) enum Leave {
    Always,
    /// A helper delays rows by a round and keeps those that lose later. The outcome is as valid
    /// as that of the rules multiplied out, but may be another.
    IfTooLarge,
    /// A sum counts the instances that a helper would merge, and the atoms of lattices in one
    /// conjunction are read together.
    Never,
}

pub(super) struct Heads<'a> {
    sums: HashSet<&'a str>,
    lattices: HashSet<&'a str>,
    /// The relations that drop rows, and those in a recursion with one.
    timed: HashSet<&'a str>,
}

impl<'a> Heads<'a> {
    pub fn new(ast: &'a Ast) -> Self {
        let choosing = ast.relations.iter().filter(|decl| !decl.choices.is_empty());
        let limits = ast.directives.iter().filter(|one| one.kind == DirectiveKind::LimitSize);
        let mut timed: HashSet<&str> = (choosing.flat_map(|decl| &decl.names))
            .chain(limits.flat_map(|limit| &limit.relations))
            .map(|name| name.text.as_str())
            .collect();
        let lattices = ast.relations.iter().filter(|decl| decl.lattice_columns > 0);
        let lattices: HashSet<&str> =
            lattices.flat_map(|decl| &decl.names).map(|name| name.text.as_str()).collect();
        timed.extend(&lattices);
        let mut sums = HashSet::new();
        let mut reads = DiGraph::new();
        let mut nodes = HashMap::new();
        let mut link = |ends: [&'a str; 2]| {
            let [from, to] =
                ends.map(|name| *nodes.entry(name).or_insert_with(|| reads.add_node(name)));
            reads.add_edge(from, to, ());
        };
        for clause in &ast.clauses {
            let Some(body) = &clause.body else {
                continue;
            };
            // The first head stands for all, which keeps the edges few.
            let first = clause.heads[0].relation.text.as_str();
            clause.heads[1..].iter().for_each(|head| {
                link([first, &head.relation.text]);
                link([&head.relation.text, first]);
            });
            for_each_relation(body, &mut |name| link([first, name]));
        }
        for clause in &ast.clauses {
            for head in &clause.heads {
                let (name, fold) = (head.relation.text.as_str(), fold_of(head));
                timed.extend((clause.is_subsumption || fold.is_some()).then_some(name));
                sums.extend(matches!(fold, Some((Fold::Sum, ..))).then_some(name));
            }
        }
        for cycle in kosaraju_scc(&reads) {
            let names = cycle.iter().map(|&node| reads[node]);
            if names.clone().any(|name| timed.contains(name)) {
                timed.extend(names);
            }
        }
        Self { sums, lattices, timed }
    }

    pub fn leave(&self, heads: &[Atom], body: &Body) -> Leave {
        let mut reads_lattice = false;
        for_each_relation(body, &mut |name| reads_lattice |= self.lattices.contains(name));
        let has = |names: &HashSet<&str>| {
            heads.iter().any(|head| names.contains(head.relation.text.as_str()))
        };
        match (reads_lattice || has(&self.sums), has(&self.timed)) {
            (true, _) => Leave::Never,
            (_, true) => Leave::IfTooLarge,
            _ => Leave::Always,
        }
    }
}

/// Leaves out those in aggregates, which are in no recursion with the head.
fn for_each_relation<'a>(body: &'a Body, visit: &mut dyn FnMut(&'a str)) {
    match body {
        Body::All(parts) | Body::Any(parts) => {
            parts.iter().for_each(|part| for_each_relation(part, visit));
        }
        Body::Not(inner) => for_each_relation(inner, visit),
        Body::Atom(atom) => visit(&atom.relation.text),
        Body::Compare(..) | Body::Truth(..) => {}
    }
}
