//! Recursions that feed a computed value back into its own computation, with nothing to stop it.
//!
//! Values flow from the columns of a rule's recursive atoms to those of its head. A recursion is
//! suspect when such flows form a cycle and one of them can make ever new values.

use std::collections::HashMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::check::{Stratum, strata};
use crate::diagnostic::Diagnostic;
use crate::ir::{
    Atom, Comparison, Constant, Expr, Literal, Operator, Program, RelId, Rule, Term, VarId,
};
use crate::source::Span;

type Place = (RelId, usize);

/// A way for a column's value to reach the head of a rule.
#[derive(Clone, Copy)]
struct Flow {
    from: Place,
    to: Place,
    /// The arithmetic on the way, if it can make ever new values.
    growth: Option<Span>,
    /// Whether the rule admits only finitely many values at one end.
    is_limited: bool,
}

pub(super) fn check(program: &Program) -> Vec<Diagnostic> {
    let all: Vec<Stratum> = strata(program).unwrap_or_default();
    let drops_rows = |stratum: &Stratum| -> bool {
        stratum.relations.iter().any(|&id: &RelId| program.relations[id].keep.drops_rows())
    };
    let recursive =
        all.iter().filter(|stratum: &&Stratum| stratum.recursive && !drops_rows(stratum));
    recursive.filter_map(|stratum: &Stratum| check_stratum(program, stratum)).collect()
}

/// One warning for a recursion, at its first suspect computation.
fn check_stratum(program: &Program, stratum: &Stratum) -> Option<Diagnostic> {
    let mut open: Vec<Flow> = Vec::new();
    for &rule in &stratum.rules {
        let body: Body = Body { rule: &program.rules[rule], stratum };
        let flows: Vec<Flow> = body.flows();
        // A counter with a limit ends the recursion, whatever else it computes.
        let counts = |flow: &Flow| flow.is_limited && flow.growth.is_some() && flow.from == flow.to;
        if !flows.iter().any(counts) && !body.counts_back() {
            open.extend(flows.into_iter().filter(|flow: &Flow| !flow.is_limited));
        }
    }
    let cycle_of: HashMap<Place, usize> = cycles(&open);
    let warning = |flow: &Flow| -> Option<Diagnostic> {
        let span: Span =
            flow.growth.filter(|_: &Span| cycle_of[&flow.from] == cycle_of[&flow.to])?;
        let name: &str = &program.relations[flow.to.0].name;
        let help: &str = "limit the value with a comparison such as `n < 100`, unless the data \
                          that\nthe recursion follows has no cycle";
        Some(
            Diagnostic::warning(format!("the recursion of `{name}` may not end"), span)
                .with_label("each round can make a new value from the last one")
                .with_help(help),
        )
    };
    open.iter().find_map(warning)
}

/// The strongly connected component of each place.
fn cycles(flows: &[Flow]) -> HashMap<Place, usize> {
    let mut graph: DiGraph<Place, ()> = DiGraph::new();
    let mut nodes: HashMap<Place, NodeIndex> = HashMap::new();
    for flow in flows {
        let [from, to]: [NodeIndex; 2] = [flow.from, flow.to]
            .map(|place: Place| *nodes.entry(place).or_insert_with(|| graph.add_node(place)));
        graph.add_edge(from, to, ());
    }
    let mut cycle_of: HashMap<Place, usize> = HashMap::new();
    for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
        cycle_of.extend(members.into_iter().map(|node: NodeIndex| (graph[node], number)));
    }
    cycle_of
}

struct Body<'a> {
    rule: &'a Rule,
    stratum: &'a Stratum,
}

/// How a variable depends on the one that a search started from.
#[derive(Clone, Copy, Default)]
struct Way {
    growth: Option<Span>,
    /// Whether it is sure to be above that one, or sure to be below.
    rises: Option<bool>,
}

impl Body<'_> {
    fn flows(&self) -> Vec<Flow> {
        let mut flows: Vec<Flow> = Vec::new();
        for atom in self.atoms(true) {
            for (column, source) in variables(atom) {
                let ways: HashMap<VarId, Way> = self.ways_from(source);
                for (head_column, target) in variables(&self.rule.head) {
                    let Some(&Way { growth, rises }) = ways.get(&target) else { continue };
                    let is_limited: bool = self.is_finite(source)
                        || self.is_finite(target)
                        || ways.keys().any(|&var: &VarId| self.is_guarded(var, rises));
                    let to: Place = (self.rule.head.relation, head_column);
                    flows.push(Flow { from: (atom.relation, column), to, growth, is_limited });
                }
            }
        }
        flows
    }

    /// Whether a column is a step from a finite one of the head, as in `p(i) :- v(i), p(i - 1)`.
    fn counts_back(&self) -> bool {
        let own = self.atoms(true).filter(|atom: &&Atom| atom.relation == self.rule.head.relation);
        own.flat_map(variables).any(|(column, earlier): (usize, VarId)| {
            self.rule.head.args[column].var().is_some_and(|later: VarId| {
                let way: Option<Way> = self.ways_from(later).get(&earlier).copied();
                self.is_finite(later) && way.is_some_and(|way: Way| way.growth.is_some())
            })
        })
    }

    fn atoms(&self, recursive: bool) -> impl Iterator<Item = &Atom> {
        self.rule.body.iter().filter_map(Literal::positive).filter(move |atom: &&Atom| {
            self.stratum.relations.binary_search(&atom.relation).is_ok() == recursive
        })
    }

    /// The variables that equalities compute from `source`, and `source` itself.
    fn ways_from(&self, source: VarId) -> HashMap<VarId, Way> {
        let mut ways: HashMap<VarId, Way> = HashMap::from([(source, Way::default())]);
        let mut open: Vec<VarId> = vec![source];
        while let Some(var) = open.pop() {
            for (target, expr) in self.rule.body.iter().flat_map(definitions) {
                if ways.contains_key(&target) || !follows(expr, var) {
                    continue;
                }
                let way: Way = match (ways[&var], expr) {
                    (before, _) if !grows(expr) => before,
                    (Way { growth: None, .. }, Expr::Apply { span, .. }) => {
                        Way { growth: Some(*span), rises: rises(expr, var) }
                    }
                    (before, _) => Way { rises: None, ..before },
                };
                ways.insert(target, way);
                open.push(target);
            }
        }
        ways
    }

    /// Whether a finished relation or a range holds the variable, or it is a step away from one.
    fn is_finite(&self, var: VarId) -> bool {
        let is_held = |var: VarId| -> bool {
            self.atoms(false).any(|atom: &Atom| atom.args.contains(&Term::Var(var)))
                || self.rule.body.iter().any(|literal: &Literal| literal.result() == Some(var))
        };
        let mut defined = self.rule.body.iter().flat_map(definitions);
        is_held(var)
            || defined.any(|(target, expr): (VarId, &Expr)| {
                target == var && expr.variables().into_iter().all(is_held)
            })
    }

    /// Whether some comparison, or a negation such as `!last(n)`, can stop a variable that moves this way.
    fn is_guarded(&self, var: VarId, rises: Option<bool>) -> bool {
        self.rule.body.iter().any(|literal: &Literal| {
            let Literal::Compare { op, left, right, .. } = literal else {
                return matches!(literal, Literal::Not(atom) if atom.args == [Term::Var(var)]);
            };
            let (low, high): (&Expr, &Expr) = match op {
                Comparison::Less | Comparison::LessOrEqual => (left, right),
                Comparison::Greater | Comparison::GreaterOrEqual => (right, left),
                Comparison::NotEqual => return literal.variables().contains(&var),
                Comparison::Equal => {
                    let is_constant = |side: &&Expr| side.variables().is_empty();
                    return [left, right].iter().any(is_constant)
                        && [left, right].contains(&&Expr::Var(var));
                }
            };
            let is_behind: bool =
                rises.is_some_and(|rises: bool| *if rises { high } else { low } == Expr::Var(var));
            literal.variables().contains(&var) && !is_behind
        })
    }
}

/// The columns of an atom that hold variables, and those.
fn variables(atom: &Atom) -> impl Iterator<Item = (usize, VarId)> {
    (0..atom.args.len()).filter_map(|column: usize| Some((column, atom.args[column].var()?)))
}

/// The variables that an equality can give a value, each with that value.
fn definitions(literal: &Literal) -> Vec<(VarId, &Expr)> {
    let Literal::Compare { op: Comparison::Equal, left, right, .. } = literal else {
        return Vec::new();
    };
    let mut found: Vec<(VarId, &Expr)> = Vec::new();
    for (side, other) in [(left, right), (right, left)] {
        if let Expr::Var(var) = side {
            found.push((*var, other));
        }
    }
    found
}

/// Whether the range of an expression widens with that of a variable.
fn follows(expr: &Expr, var: VarId) -> bool {
    use Operator::{And, BitAnd, Length, Not, Or, Remainder, Xor};
    let is_constant = |arg: &Expr| -> bool { matches!(arg, Expr::Const(_)) };
    match expr {
        Expr::Apply { op: Remainder | BitAnd | And | Or | Xor | Not | Length, .. } => false,
        Expr::Apply { op: Operator::Min | Operator::Max, args, .. }
            if args.iter().any(is_constant) =>
        {
            false
        }
        Expr::Apply { args, .. } => args.iter().any(|arg: &Expr| follows(arg, var)),
        _ => *expr == Expr::Var(var),
    }
}

/// Whether applying an expression over and over can give ever new values.
fn grows(expr: &Expr) -> bool {
    use Operator::{Add, Multiply, Power, ShiftLeft, Subtract};
    let mut found: bool = false;
    expr.walk(&mut |part: &Expr| {
        found |=
            matches!(part, Expr::Apply { op: Add | Subtract | Multiply | Power | ShiftLeft, .. });
    });
    found
}

/// Whether `var + c` or `var - c` is above `var`.
fn rises(expr: &Expr, var: VarId) -> Option<bool> {
    let Expr::Apply { op, args, .. } = expr else { return None };
    match (op, args.as_slice()) {
        (
            Operator::Add | Operator::Subtract,
            [Expr::Var(left), Expr::Const(Constant::Number(step))],
        ) if *left == var => Some((*step > 0) == (*op == Operator::Add)),
        _ => None,
    }
}
