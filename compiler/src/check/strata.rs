//! The order of evaluation, and the cycles through negation or aggregation that leave none.

use std::collections::{HashMap, HashSet, VecDeque};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::EdgeRef;

use super::{Context, draft};
use crate::diagnostic::Diagnostic;
use crate::ir::{Literal, Origin, Program, RelId};
use crate::limits::MAX_RECURSIVE_ATOMS;

/// A message names this many relations at each end of a long cycle.
const ENDS_SHOWN: usize = 6;

/// Relations that depend on each other, and the rules that define them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stratum {
    /// Ascending, and not empty.
    pub relations: Vec<RelId>,
    /// Ascending places in [`Program::rules`].
    pub rules: Vec<usize>,
    /// Whether one of the rules reads one of the relations.
    pub recursive: bool,
}

impl Stratum {
    /// Whether a relation is one of its own.
    pub fn has(&self, relation: RelId) -> bool {
        self.relations.binary_search(&relation).is_ok()
    }

    /// The place of one of its relations.
    pub fn place_of(&self, relation: RelId) -> usize {
        self.relations.binary_search(&relation).expect("the relation is in the stratum")
    }
}

/// A relation that depends on itself through a negation or an aggregate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NegativeCycle {
    /// Each reads the next, and the last reads the first. The first is the head of `rule`.
    pub relations: Vec<RelId>,
    /// The place in [`Program::rules`] of the rule with the negation or the aggregate.
    pub rule: usize,
}

/// Puts every relation in one stratum, after the strata that it reads. Takes linear time.
///
/// # Errors
/// The cycle through the earliest rule that rules such an order out.
pub fn strata(program: &Program) -> Result<Vec<Stratum>, NegativeCycle> {
    let mut reads = Reads::new(program.relations.len());
    for (index, rule) in program.rules.iter().enumerate() {
        add_body(&mut reads, rule.head.relation, &rule.body, index, false);
    }
    let components = reads.components();
    if let Some((relations, rule)) = reads.negative_cycles(&components).next() {
        return Err(NegativeCycle { relations, rule });
    }
    let mut strata: Vec<Stratum> = (components.members.into_iter())
        .map(|relations| Stratum { relations, rules: Vec::new(), recursive: false })
        .collect();
    for (index, rule) in program.rules.iter().enumerate() {
        strata[components.of[rule.head.relation]].rules.push(index);
    }
    for edge in reads.graph.raw_edges() {
        let stratum = components.of[edge.source().index()];
        strata[stratum].recursive |= stratum == components.of[edge.target().index()];
    }
    Ok(strata)
}

fn add_body(reads: &mut Reads<usize>, head: RelId, body: &[Literal], rule: usize, whole: bool) {
    for literal in body {
        match literal {
            Literal::Atom(atom) => reads.add(head, atom.relation, whole.then_some(rule)),
            Literal::Not(atom) => reads.add(head, atom.relation, Some(rule)),
            Literal::Aggregate(aggregate) => add_body(reads, head, &aggregate.body, rule, true),
            Literal::Compare { .. } | Literal::Range(_) => {}
        }
    }
}

/// Reports one cycle for each set of mutually dependent relations that has any, and the rules that
/// read such a set too often.
pub(super) fn report_cycles(cx: &mut Context) {
    let mut reads = Reads::new(cx.schema.relations.len());
    for rule in &cx.rules {
        let Some(head) = rule.head.relation else { continue };
        draft::walk(
            &rule.body,
            &mut |literal: &draft::Literal, around: Option<&draft::Aggregate>| {
                let (atom, how) = match literal {
                    draft::Literal::Atom(atom) => (atom, around.and(Some("an aggregate"))),
                    draft::Literal::Not(atom) => (atom, Some("a negation")),
                    _ => return,
                };
                if let Some(read) = atom.relation {
                    reads.add(head, read, Some(atom.span).zip(how));
                }
            },
        );
    }
    let components = reads.components();
    cx.diagnostics.extend(cx.rules.iter().filter_map(|it| too_recursive(it, &components)));
    for (cycle, (span, how)) in reads.negative_cycles(&components) {
        let mut names: Vec<&str> = (cycle.iter())
            .map(|id| &cx.schema.relations[*id])
            .filter(|relation| relation.origin == Origin::User)
            .map(|relation| relation.name.as_str())
            .collect();
        // A helper stands for the relation that reads it, which is the last of the cycle.
        if cx.schema.relations[cycle[0]].origin != Origin::User {
            names.rotate_right(1);
        }
        names.push(names[0]);
        let (head, read) = (names[0], names[1]);
        if names.len() > 2 * ENDS_SHOWN + 1 {
            names.splice(ENDS_SHOWN..names.len() - ENDS_SHOWN, ["..."]);
        }
        let message = format!("`{head}` depends on itself through {how}: {}", names.join(" -> "));
        cx.diagnostics.push(
            Diagnostic::error(message, span)
                .with_label(format!("`{read}` must be complete before this is read"))
                .with_help(format!("use a relation here that does not depend on `{head}`")),
        );
    }
}

/// The error for a rule that reads its own recursion too often. Ground rules need no plans.
fn too_recursive(rule: &draft::Rule, components: &Components) -> Option<Diagnostic> {
    let own = components.of[rule.head.relation?];
    let is_recursive = |literal: &&draft::Literal| {
        matches!(literal, draft::Literal::Atom(draft::Atom { relation: Some(read), .. })
            if components.of[*read] == own)
    };
    let count = rule.body.iter().filter(is_recursive).count();
    (count > MAX_RECURSIVE_ATOMS && !rule.variables.is_empty()).then(|| {
        let message =
            format!("this has more than {MAX_RECURSIVE_ATOMS} atoms of its own recursion");
        Diagnostic::error(message, rule.span)
            .with_help("give a part of the body a relation of its own")
    })
}

/// An edge from each head to each relation in its body. One that needs its target complete
/// carries a `Cause`.
struct Reads<Cause> {
    graph: DiGraph<(), Option<Cause>>,
}

/// Strongly connected components, each after those that it reads.
struct Components {
    members: Vec<Vec<RelId>>,
    /// The component of each relation.
    of: Vec<usize>,
}

fn node(relation: RelId) -> NodeIndex {
    NodeIndex::new(relation.index())
}

fn relation(node: NodeIndex) -> RelId {
    RelId::new(node.index())
}

impl<Cause: Copy> Reads<Cause> {
    fn new(relations: usize) -> Self {
        let mut graph = DiGraph::with_capacity(relations, relations);
        for _ in 0..relations {
            graph.add_node(());
        }
        Self { graph }
    }

    fn add(&mut self, head: RelId, read: RelId, cause: Option<Cause>) {
        self.graph.add_edge(node(head), node(read), cause);
    }

    fn components(&self) -> Components {
        let mut components =
            Components { members: Vec::new(), of: vec![0; self.graph.node_count()] };
        for nodes in kosaraju_scc(&self.graph) {
            let mut members: Vec<RelId> = nodes.into_iter().map(relation).collect();
            members.sort_unstable();
            members.iter().for_each(|id| components.of[*id] = components.members.len());
            components.members.push(members);
        }
        components
    }

    /// For each component with a cause inside, a shortest cycle through the first.
    fn negative_cycles(
        &self,
        components: &Components,
    ) -> impl Iterator<Item = (Vec<RelId>, Cause)> {
        let mut seen = HashSet::new();
        self.graph.edge_references().filter_map(move |edge| {
            let cause = (*edge.weight())?;
            let (head, read) = (relation(edge.source()), relation(edge.target()));
            (components.of[head] == components.of[read] && seen.insert(components.of[head]))
                .then(|| (self.cycle(head, read, components), cause))
        })
    }

    /// `head`, then a shortest path from `read` up to but without `head`.
    fn cycle(&self, head: RelId, read: RelId, components: &Components) -> Vec<RelId> {
        let mut reached_from = HashMap::from([(read, head)]);
        let mut queue = VecDeque::from([read]);
        while let Some(from) = queue.pop_front() {
            for to in self.graph.neighbors(node(from)).map(relation) {
                if components.of[to] == components.of[head] && !reached_from.contains_key(&to) {
                    reached_from.insert(to, from);
                    queue.push_back(to);
                }
            }
        }
        let earlier = |later: &RelId| (*later != head).then(|| reached_from[later]);
        let mut cycle: Vec<RelId> =
            std::iter::successors(Some(reached_from[&head]), earlier).collect();
        cycle.reverse();
        cycle
    }
}
