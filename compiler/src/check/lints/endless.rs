//! Recursions that feed a computed value back into its own computation, with nothing to stop it.
//!
//! Values flow from the columns of a rule's recursive atoms to those of its head. A recursion is
//! suspect when such flows form a cycle and one of them can make ever new values.

use std::collections::HashMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::growth::{Way, definitions, through};
use crate::check::{Stratum, strata};
use crate::diagnostic::Diagnostic;
use crate::ir::{
    Atom, Comparison, Expr, Fold, Literal, MergePolicy, Operator, Program, RelId, Rule, Term, VarId,
};
use crate::source::Span;

type Place = (RelId, usize);

/// A way for a column's value to reach the head of a rule.
#[derive(Clone, Copy)]
struct Flow {
    from: Place,
    to: Place,
    way: Way,
    /// Whether the rule admits only finitely many values at one end.
    is_limited: bool,
}

pub(super) fn check(program: &Program) -> Vec<Diagnostic> {
    let all = strata(program).unwrap_or_default();
    let has_limit = |stratum: &Stratum| {
        stratum.relations.iter().any(|&id| program.relations[id].merge.limit.is_some())
    };
    let recursive = all.iter().filter(|stratum| stratum.recursive && !has_limit(stratum));
    recursive.filter_map(|stratum| check_stratum(program, stratum)).collect()
}

/// One warning for a recursion, at its first suspect computation.
fn check_stratum(program: &Program, stratum: &Stratum) -> Option<Diagnostic> {
    let mut open = Vec::new();
    for &rule in &stratum.rules {
        let body = Body { rule: &program.rules[rule], stratum };
        let flows = body.flows();
        // A counter with a limit ends the recursion, whatever else it computes. So does a record
        // that loses a layer in each step, or gains one up to a limit.
        let counts = |&Flow { from, to, way, is_limited }: &Flow| {
            from == to && (way.depth < 0 || is_limited && (way.growth.is_some() || way.depth > 0))
        };
        if !flows.iter().any(counts) && !body.counts_back() {
            let merge = &program.relations[body.rule.head.relation].merge;
            let is_open = |flow: &Flow| !flow.is_limited && !is_dropped(flow, merge);
            open.extend(flows.into_iter().filter(is_open));
        }
    }
    let computed = on_cycle(&open, |way| way.growth);
    // A cycle that also takes records apart may only undo what it has built.
    open.retain(|flow| flow.way.depth >= 0);
    let (flow, span) =
        computed.or_else(|| on_cycle(&open, |way| way.record.filter(|_| way.depth > 0)))?;
    let name = &program.relations[flow.to.0].name;
    let help = "limit the value with a comparison such as `n < 100`, unless the data \
                      that\nthe recursion follows has no cycle";
    Some(
        Diagnostic::warning(format!("the recursion of `{name}` may not end"), span)
            .named("endless-recursion")
            .with_label("each round can make a new value from the last one")
            .with_help(help),
    )
}

/// Whether the head's relation is likely to turn away the new values of a flow. A `min` keeps
/// taking only those that fall, and a `max` those that rise.
fn is_dropped(flow: &Flow, merge: &MergePolicy) -> bool {
    let column = flow.to.1;
    match merge.weight {
        Some(weight) if weight.column == column => {
            weight.fold == Fold::Sum || flow.way.tends_up != Some(weight.fold == Fold::Max)
        }
        _ => merge.beaten.is_some() || merge.choices.iter().any(|key| !key.contains(&column)),
    }
}

/// The first flow on a cycle for which `suspect` names a computation.
fn on_cycle(flows: &[Flow], suspect: fn(Way) -> Option<Span>) -> Option<(Flow, Span)> {
    let cycle_of = cycles(flows);
    let mut cyclic = flows.iter().filter(|flow| cycle_of[&flow.from] == cycle_of[&flow.to]);
    cyclic.find_map(|flow| Some((*flow, suspect(flow.way)?)))
}

/// The strongly connected component of each place.
fn cycles(flows: &[Flow]) -> HashMap<Place, usize> {
    let mut graph = DiGraph::new();
    let mut nodes = HashMap::new();
    for flow in flows {
        let [from, to] = [flow.from, flow.to]
            .map(|place| *nodes.entry(place).or_insert_with(|| graph.add_node(place)));
        graph.add_edge(from, to, ());
    }
    let mut cycle_of = HashMap::new();
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        cycle_of.extend(members.into_iter().map(|node| (graph[node], number)));
    }
    cycle_of
}

struct Body<'a> {
    rule: &'a Rule,
    stratum: &'a Stratum,
}

impl Body<'_> {
    fn flows(&self) -> Vec<Flow> {
        let mut flows = Vec::new();
        for atom in self.atoms(true) {
            for (column, source) in variables(atom) {
                let ways = self.ways_from(source);
                for (head_column, target) in variables(&self.rule.head) {
                    let Some(&way) = ways.get(&target) else { continue };
                    let is_limited = self.is_finite(source)
                        || self.is_finite(target)
                        || ways.keys().any(|&var| self.is_guarded(var, way.rises))
                        || self.has_guarded_length(&ways);
                    let to = (self.rule.head.relation, head_column);
                    flows.push(Flow { from: (atom.relation, column), to, way, is_limited });
                }
            }
        }
        flows
    }

    /// Whether a column is a step from a finite one of the head, as in `p(i) :- v(i), p(i - 1)`.
    fn counts_back(&self) -> bool {
        let own = self.atoms(true).filter(|atom| atom.relation == self.rule.head.relation);
        own.flat_map(variables).any(|(column, earlier)| {
            self.rule.head.args[column].var().is_some_and(|later| {
                let way = self.ways_from(later).get(&earlier).copied();
                self.is_finite(later) && way.is_some_and(|way| way.growth.is_some())
            })
        })
    }

    fn atoms(&self, recursive: bool) -> impl Iterator<Item = &Atom> {
        self.rule.body.iter().filter_map(Literal::positive).filter(move |atom| {
            self.stratum.relations.binary_search(&atom.relation).is_ok() == recursive
        })
    }

    /// The variables that equalities and ranges compute from `source`, and `source` itself.
    fn ways_from(&self, source: VarId) -> HashMap<VarId, Way> {
        let mut ways = HashMap::from([(source, Way::default())]);
        let mut open = vec![source];
        while let Some(var) = open.pop() {
            for (target, expr) in self.rule.body.iter().flat_map(definitions) {
                let Some(way) = through(expr, var, ways[&var]) else { continue };
                let is_worse = |known: &Way| target != source && way.weight() > known.weight();
                if ways.get(&target).is_none_or(is_worse) {
                    ways.insert(target, way);
                    open.extend((!self.is_stored(target)).then_some(target));
                }
            }
        }
        ways
    }

    /// Whether a finished relation holds the variable.
    fn is_stored(&self, var: VarId) -> bool {
        self.atoms(false).any(|atom| atom.args.contains(&Term::Var(var)))
    }

    /// Whether a comparison limits a variable that is the length of one of these.
    fn has_guarded_length(&self, ways: &HashMap<VarId, Way>) -> bool {
        self.rule.body.iter().flat_map(definitions).any(|(length, expr)| {
            matches!(expr, Expr::Apply { op: Operator::Length, .. })
                && expr.variables().iter().any(|var| ways.contains_key(var))
                && self.is_guarded(length, Some(true))
        })
    }

    /// Whether a finished relation, an aggregate or a range with a fixed end holds the variable, or
    /// it is a step away from one.
    fn is_finite(&self, var: VarId) -> bool {
        let has_fixed_end = |literal: &Literal| {
            let Literal::Range(range) = literal else { return true };
            range.to.variables().into_iter().all(|var| self.is_stored(var))
        };
        let is_held = |var: VarId| {
            let gives = |literal: &Literal| literal.result() == Some(var) && has_fixed_end(literal);
            self.is_stored(var) || self.rule.body.iter().any(gives)
        };
        let equalities = self.rule.body.iter().filter(|it| it.result().is_none());
        let mut defined = equalities.flat_map(definitions);
        is_held(var)
            || defined
                .any(|(target, expr)| target == var && expr.variables().into_iter().all(is_held))
    }

    /// Whether some comparison, or a negation such as `!last(n)`, can stop a variable that moves this way.
    fn is_guarded(&self, var: VarId, rises: Option<bool>) -> bool {
        self.rule.body.iter().any(|literal| {
            let Literal::Compare { op, left, right, .. } = literal else {
                return matches!(literal, Literal::Not(atom) if atom.args == [Term::Var(var)]);
            };
            let (low, high) = match op {
                Comparison::Less | Comparison::LessOrEqual => (left, right),
                Comparison::Greater | Comparison::GreaterOrEqual => (right, left),
                Comparison::NotEqual => return literal.variables().contains(&var),
                Comparison::Equal => {
                    let is_constant = |side: &&Expr| side.variables().is_empty();
                    return [left, right].iter().any(is_constant)
                        && [left, right].contains(&&Expr::Var(var));
                }
            };
            let is_behind =
                rises.is_some_and(|rises| *if rises { high } else { low } == Expr::Var(var));
            literal.variables().contains(&var) && !is_behind
        })
    }
}

/// The columns of an atom that hold variables, and those.
fn variables(atom: &Atom) -> impl Iterator<Item = (usize, VarId)> {
    (0..atom.args.len()).filter_map(|column| Some((column, atom.args[column].var()?)))
}
