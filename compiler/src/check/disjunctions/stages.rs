//! Moves the disjunctions of a conjunction into helpers, until one is left or none can move.
//!
//! A helper has a column for each variable that its part shares with the rest of the rule, so every
//! alternative of that part must bind them. `(a(x) ; b(x))` does so alone. `(x < 1 ; !b(x))` takes
//! along the conditions that are joined to it, an earlier helper among them, so helpers form a chain.

use std::cell::Cell;
use std::rc::Rc;

use super::tree::{Leaf, Names, Node, Risk, Tree};
use super::{FEW, Split};
use crate::source::Span;
use crate::syntax::ast::{Atom, Body, Clause, Name};

/// The search looks at conditions and variables so often for each condition, and at most so often
/// in all. What it has not moved by then is multiplied out.
const WORK_PER_CONDITION: usize = 1 << 14;
const MAX_WORK: usize = 1 << 24;
const MAX_SAMPLES: usize = 16;

/// Which conditions may move.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    /// Those that raise no error. The others stay behind all their guards.
    Total,
    /// The others too, as late as they can.
    Partial,
}

pub(super) struct Stager<'a> {
    tree: &'a Tree,
    reach: Reach,
    helpers: Vec<Clause>,
    /// How many helpers other bodies have.
    earlier: usize,
    span: Span,
    work_left: Cell<usize>,
}

/// Some parts of a conjunction, and the variables that they share with the rest.
struct Stage {
    /// Ascending.
    places: Vec<usize>,
    shared: Names,
}

/// What is known of the parts of a conjunction, by place.
struct Parts<'a> {
    nodes: &'a [Node],
    names: Vec<Names>,
    risks: Vec<Risk>,
    /// For each variable, the parts that use it.
    users: Vec<Vec<usize>>,
    results: &'a Names,
}

impl<'a> Stager<'a> {
    pub fn new(tree: &'a Tree, reach: Reach, earlier: usize, span: Span) -> Self {
        let mut work = 0;
        tree.root.for_each_leaf(&mut |_| work = MAX_WORK.min(work + WORK_PER_CONDITION));
        Self { tree, reach, helpers: Vec::new(), earlier, span, work_left: Cell::new(work) }
    }

    pub fn split(mut self) -> Split {
        let Tree { root, results, .. } = self.tree;
        let rest = self.reduce(root.clone(), results).body();
        let samples = (0..root.width().min(MAX_SAMPLES)).map(|number| root.sample(number));
        Split { helpers: self.helpers, rest, samples: Body::Any(samples.collect()) }
    }

    /// Whether the search may go on after so much more work.
    fn spend(&self, work: usize) -> bool {
        self.work_left.set(self.work_left.get().saturating_sub(work));
        self.work_left.get() > 0
    }

    /// A body that gives the `results` the same values.
    fn reduce(&mut self, node: Node, results: &Names) -> Node {
        if node.alternatives() <= FEW {
            return node;
        }
        let mut parts = match node {
            Node::All(parts) => parts,
            Node::Any(branches) => {
                return Node::any(branches.into_iter().map(|branch| self.reduce(branch, results)));
            }
            Node::Leaf(_) => return node,
        };
        while parts.iter().filter(|part| part.is_disjunction()).count() > 1
            && let Some(Stage { places, shared }) = self.next_stage(&parts, results)
        {
            let mut moved = Vec::from_iter(places.iter().rev().map(|&place| parts.remove(place)));
            moved.reverse();
            // Rust code is guarded by what stands before it, so the helper stands first.
            parts.insert(places[0], self.add_helper(Node::all(moved), shared));
        }
        self.distribute(parts, results)
    }

    /// Gives the large branches of a sole large disjunction the other parts, and reduces each.
    fn distribute(&mut self, parts: Vec<Node>, results: &Names) -> Node {
        let is_large = |node: &Node| node.alternatives() > FEW;
        let large = Vec::from_iter((0..parts.len()).filter(|&place| is_large(&parts[place])));
        let [place] = large[..] else { return Node::all(parts) };
        let Node::Any(branches) = &parts[place] else { return Node::all(parts) };
        let (large, small): (Vec<Node>, Vec<Node>) = branches.iter().cloned().partition(is_large);
        if !self.spend(large.len() * self.survey(&parts, results).size()) {
            return Node::all(parts);
        }
        let with = |branch: Node| {
            let (before, after) = (&parts[..place], &parts[place + 1..]);
            Node::all(before.iter().cloned().chain([branch]).chain(after.iter().cloned()))
        };
        let rest = (!small.is_empty()).then(|| with(Node::any(small)));
        Node::any(large.into_iter().map(|branch| self.reduce(with(branch), results)).chain(rest))
    }

    fn add_helper(&mut self, body: Node, shared: Names) -> Node {
        let body = Some(Box::new(self.reduce(body, &shared).body()));
        // No program can spell this name.
        let (text, span) = (format!("either {}", self.earlier + self.helpers.len()), self.span);
        let args = shared.iter().map(|&name| self.tree.variables[name].clone()).collect();
        let atom = Atom::new(Name { text, span }, args, span);
        self.helpers.push(Clause::new(vec![atom.clone()], body, span));
        Node::Leaf(Rc::new(Leaf::helper(atom, shared)))
    }

    fn survey<'p>(&self, nodes: &'p [Node], results: &'p Names) -> Parts<'p> {
        let users = vec![Vec::new(); self.tree.variables.len()];
        let mut parts = Parts { nodes, names: Vec::new(), risks: Vec::new(), users, results };
        for (place, node) in nodes.iter().enumerate() {
            let (mut names, mut risk) = (Names::new(), Risk::None);
            node.for_each_leaf(&mut |leaf| {
                self.spend(1 + leaf.names.len());
                names.extend(&leaf.names);
                risk = risk.max(leaf.risk);
            });
            names.iter().for_each(|&name| parts.users[name].push(place));
            parts.names.push(names);
            parts.risks.push(risk);
        }
        parts
    }

    fn next_stage(&self, nodes: &[Node], results: &Names) -> Option<Stage> {
        let parts = self.survey(nodes, results);
        let of_risk = |risk: Risk| {
            let risks = &parts.risks;
            (0..nodes.len()).filter(move |&at| nodes[at].is_disjunction() && risks[at] == risk)
        };
        let alone = || of_risk(Risk::None).find_map(|place| self.alone(&parts, place));
        let joined = |own: Risk, others: Risk| {
            of_risk(own).find_map(|place| self.with_context(&parts, place, others))
        };
        alone().or_else(|| joined(Risk::None, Risk::None)).or_else(|| match self.reach {
            Reach::Total => None,
            Reach::Partial => {
                joined(Risk::None, Risk::Fault).or_else(|| joined(Risk::Fault, Risk::Fault))
            }
        })
    }

    /// A disjunction as a stage of its own, if an atom of each branch bounds the helper's size.
    fn alone(&self, parts: &Parts<'_>, place: usize) -> Option<Stage> {
        let Node::Any(branches) = &parts.nodes[place] else { return None };
        let stage = parts.stage(vec![place]);
        let covers = |node: &Node| {
            matches!(node, Node::Leaf(leaf) if matches!(leaf.body, Body::Atom(_))
                && leaf.bindings.iter().any(|(_, gives)| stage.shared.is_subset(gives)))
        };
        let is_covered = |branch: &Node| match branch {
            Node::All(conditions) => conditions.iter().any(covers),
            _ => covers(branch),
        };
        (branches.iter().all(is_covered) && self.is_safe(&parts.nodes[place], &Names::new()))
            .then_some(stage)
    }

    /// A disjunction with all the conditions that can be evaluated along with it, up to a `risk`.
    fn with_context(&self, parts: &Parts<'_>, place: usize, risk: Risk) -> Option<Stage> {
        let may_move = |at: usize| !parts.nodes[at].is_disjunction() && parts.risks[at] <= risk;
        let mut places =
            Vec::from_iter((0..parts.nodes.len()).filter(|&at| at == place || may_move(at)));
        while self.spend(parts.size()) {
            // A guard need share no variable with what it protects.
            if risk == Risk::None {
                places = parts.joined_to(place, &places);
            }
            let mut bound = Names::new();
            self.bind_all(places.iter().map(|&at| &parts.nodes[at]), &mut bound);
            let before = places.len();
            places.retain(|&at| self.is_safe(&parts.nodes[at], &bound));
            if !places.contains(&place) {
                break;
            } else if places.len() == before {
                return Some(parts.stage(places)).filter(|stage| stage.shared.is_subset(&bound));
            }
        }
        None
    }

    /// Adds the variables that every alternative binds.
    fn bind(&self, node: &Node, bound: &mut Names) {
        match node {
            Node::Leaf(leaf) => {
                self.spend(1 + leaf.names.len());
                for (needs, gives) in &leaf.bindings {
                    if needs.is_subset(bound) {
                        bound.extend(gives);
                    }
                }
            }
            Node::All(parts) => self.bind_all(parts.iter(), bound),
            Node::Any(branches) => {
                let each = branches.iter().map(|branch| self.bound_by(branch, bound));
                let common = each.reduce(|a, b| &a & &b);
                bound.extend(common.unwrap_or_default());
            }
        }
    }

    fn bind_all<'n>(&self, parts: impl Iterator<Item = &'n Node> + Clone, bound: &mut Names) {
        while self.spend(1) {
            let before = bound.len();
            parts.clone().for_each(|part| self.bind(part, bound));
            if bound.len() == before {
                break;
            }
        }
    }

    fn bound_by(&self, node: &Node, given: &Names) -> Names {
        if !self.spend(1 + given.len()) {
            return Names::new();
        }
        let mut bound = given.clone();
        self.bind(node, &mut bound);
        bound
    }

    /// Whether every alternative binds all its variables, when the `given` ones are bound.
    fn is_safe(&self, node: &Node, given: &Names) -> bool {
        match node {
            Node::Leaf(leaf) => {
                leaf.names.is_subset(given) || leaf.names.is_subset(&self.bound_by(node, given))
            }
            Node::Any(branches) => branches.iter().all(|branch| self.is_safe(branch, given)),
            Node::All(parts) => {
                let bound = self.bound_by(node, given);
                parts.iter().all(|part| self.is_safe(part, &bound))
            }
        }
    }
}

impl Parts<'_> {
    fn size(&self) -> usize {
        self.nodes.len() + self.users.len()
    }

    fn stage(&self, places: Vec<usize>) -> Stage {
        let is_outside = |user: &usize| places.binary_search(user).is_err();
        let own: Names = places.iter().flat_map(|&place| &self.names[place]).copied().collect();
        let is_shared =
            |name: &usize| self.results.contains(name) || self.users[*name].iter().any(is_outside);
        Stage { shared: own.into_iter().filter(is_shared).collect(), places }
    }

    /// Those of `places` that variables link to `start`, directly or through each other.
    fn joined_to(&self, start: usize, places: &[usize]) -> Vec<usize> {
        let (mut found, mut seen, mut open) = (Names::from([start]), Names::new(), vec![start]);
        while let Some(place) = open.pop() {
            for &name in self.names[place].iter().filter(|&&name| seen.insert(name)) {
                let is_new =
                    |user: &&usize| places.binary_search(user).is_ok() && found.insert(**user);
                open.extend(self.users[name].iter().filter(is_new));
            }
        }
        found.into_iter().collect()
    }
}
