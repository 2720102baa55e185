//! Decomposition of long rules into rules of two hypotheses, where that is cheaper.
//!
//! Joining two atoms into a relation of their own drops the variables that only they use, so the
//! rest of the rule runs once for each distinct result and not once for each way to get it. That
//! costs storing the relation. Each pair is priced by the join planner against the whole rule, in
//! which multiway intersections and gathers may already avoid the repeats.

use std::collections::HashMap;

use super::simplify::renumbered;
use super::strata_with_rules;
use crate::cost::{Cardinality, ColumnStatistics, Forecast, RelationStatistics, Statistics};
use crate::effort;
use crate::ir::{Atom, Column, Literal, Program, RelId, Rule, Term, VarId};
use crate::plan::Domains;
use crate::plan::join::{self, JoinPlan, Request, time_in_one_run};
use crate::plan::matrix::Equations;

/// A rule with fewer expected firings than this is not worth the search.
const FEWEST_FIRINGS: f64 = 1e6;
/// Only this many atoms of a rule are paired with each other, and as many pairs split off.
const MOST_ATOMS: usize = 12;
/// The parts must be this many times faster than the whole, since forecasts are rough.
const LEAST_GAIN: f64 = 2.0;
/// Forecasts of a recursion are rougher, and a part inside it needs indexes that are kept up.
const LEAST_GAIN_IN_RECURSION: f64 = 16.0;

/// Joins that take too long can be waited for and memory that runs out cannot, so a part may have
/// only this many tuples, or as many as the largest relation of its rule.
const MOST_TUPLES: f64 = 3e7;

/// A rule for two atoms, up to the names of its variables.
type Shape = (Atom, Vec<Literal>);

/// Two atoms of a rule, and the tests that need nothing else.
struct Pair {
    /// Their places in the body, ascending.
    places: Vec<usize>,
    /// The rule that joins them. Its head has the variables that the rest needs, and no relation yet.
    rule: Rule,
}

struct Decomposer<'a> {
    program: &'a mut Program,
    statistics: Statistics,
    domains: Domains,
    /// How many rules have each pair, and so would share its cost.
    uses: HashMap<Shape, usize>,
    made: HashMap<Shape, RelId>,
    /// Prices the whole of a rule and its parts alike.
    planner: fn(Request) -> JoinPlan,
}

pub(super) fn decompose(program: &mut Program, inputs: &Statistics) {
    if effort::is_mostly_rules(program, inputs)
        || program.rules.iter().all(|rule| pairs(rule).is_empty())
    {
        return;
    }
    let strata = strata_with_rules(program);
    let Forecast { statistics, firings } = Forecast::of(program, &strata, inputs);
    let mut domains = Domains::default();
    domains.extend_schema(program);
    let mut heavy = Vec::new();
    // The matrix kernels take a recursion of chains whole, and order its products themselves.
    for stratum in strata.iter().filter(|stratum| {
        !stratum.recursive
            || !Equations::recognise(program, &stratum.relations, &stratum.rules, &domains)
                .is_ok_and(|equations| !equations.is_sliced())
    }) {
        heavy.extend(
            stratum
                .rules
                .iter()
                .filter(|&&rule| firings[rule].estimate() >= FEWEST_FIRINGS)
                .map(|&rule| (rule, stratum)),
        );
    }
    heavy.retain(|(_, stratum)| program.are_plain(&stratum.relations));
    if let Some(mut left) = effort::decompositions(program, inputs) {
        // Forecasts that go round so many rules are noise, and parts chosen by them cost time.
        heavy.retain(|(_, stratum)| !(stratum.recursive && effort::is_large(stratum)));
        let price = |rule: &Rule| pairs(rule).len() * rule.body.len().pow(2);
        heavy.sort_by(|a, b| firings[b.0].estimate().total_cmp(&firings[a.0].estimate()));
        heavy.retain(|&(rule, _)| {
            let rest = left.checked_sub(price(&program.rules[rule]));
            left = rest.unwrap_or(left);
            rest.is_some()
        });
    }
    let mut uses = HashMap::new();
    for pair in heavy.iter().flat_map(|&(rule, _)| pairs(&program.rules[rule])) {
        *uses.entry(renumbered(pair.rule)).or_default() += 1;
    }
    let planner = if effort::has_many_rules(program) { join::plan_greedily } else { join::plan };
    let made = HashMap::new();
    let mut decomposer = Decomposer { program, statistics, domains, uses, made, planner };
    for (rule, stratum) in heavy {
        let first_part = RelId::new(decomposer.program.relations.len());
        let is_growing = |relation: RelId| {
            stratum.recursive && (stratum.relations.contains(&relation) || relation >= first_part)
        };
        for _ in 0..MOST_ATOMS {
            let Some(pair) = decomposer.best_pair(rule, is_growing) else { break };
            decomposer.split_off(rule, pair);
        }
    }
}

impl Decomposer<'_> {
    fn best_pair(&mut self, place: usize, is_growing: impl Fn(RelId) -> bool) -> Option<Pair> {
        let rule = self.program.rules[place].clone();
        let candidates = pairs(&rule);
        if candidates.is_empty() {
            return None;
        }
        let mut best = (self.time(&rule), None);
        for pair in candidates {
            let grows = pair.rule.body_atoms().any(|atom| is_growing(atom.relation));
            let time = self.time_with(&rule, &pair)
                * if grows { LEAST_GAIN_IN_RECURSION } else { LEAST_GAIN };
            if time < best.0 {
                best = (time, Some(pair));
            }
        }
        best.1
    }

    fn time(&self, rule: &Rule) -> f64 {
        time_in_one_run(rule, &self.statistics, &self.domains, self.planner)
    }

    /// The time of a rule with a pair split off, and of its share of joining that pair.
    fn time_with(&mut self, rule: &Rule, pair: &Pair) -> f64 {
        let shape = renumbered(pair.rule.clone());
        if let Some(&relation) = self.made.get(&shape) {
            return self.time(&pair.rest(rule, relation));
        }
        let relation = self.describe(rule, pair);
        let total = self.time(&pair.joined(relation))
            / self.uses.get(&shape).map_or(1.0, |&uses| uses as f64)
            + self.time(&pair.rest(rule, relation));
        let room = rule
            .atoms()
            .map(|atom| self.statistics[atom.relation].size)
            .fold(MOST_TUPLES, f64::max);
        let fits = self.statistics[relation].size <= room;
        self.statistics.relations.pop();
        self.domains.pop();
        if fits { total } else { f64::INFINITY }
    }

    /// Adds the statistics and domains of a pair's relation, and returns the id that it would have.
    fn describe(&mut self, whole: &Rule, pair: &Pair) -> RelId {
        let domains = self.domains.of_variables(whole);
        self.domains.push(pair.rule.head.variables().filter_map(|var| domains[var]).collect());
        let start = RelationStatistics {
            columns: vec![ColumnStatistics::default(); pair.rule.head.args.len()],
            ..RelationStatistics::default()
        };
        let flow = Cardinality::through(&pair.rule, &[], &self.statistics);
        RelId::push(&mut self.statistics.relations, start.after([(&pair.rule, &flow)].into_iter()))
    }

    fn split_off(&mut self, place: usize, pair: Pair) {
        let whole = self.program.rules[place].clone();
        let shape = renumbered(pair.rule.clone());
        let relation = self.made.get(&shape).copied().unwrap_or_else(|| {
            let column = |var: VarId| Column {
                name: pair.rule.variables[var].name.clone(),
                ty: pair.rule.variables[var].ty,
            };
            let names: Vec<&str> = pair
                .rule
                .body
                .iter()
                .filter_map(Literal::positive)
                .map(|atom| self.program.relations[atom.relation].name.as_str())
                .collect();
            let relation = self.program.add_helper(
                &names.join("_"),
                pair.rule.head.variables().map(column).collect(),
                pair.rule.span,
            );
            self.program.rules.push(pair.joined(relation));
            self.made.insert(shape, relation);
            self.describe(&whole, &pair)
        });
        self.program.rules[place] = pair.rest(&whole, relation);
    }
}

impl Pair {
    /// The pair of the atoms at two places, if they join and that ends the use of some variable.
    fn new(rule: &Rule, first: usize, second: usize) -> Option<Pair> {
        let (left, right) = (rule.body[first].variables(), rule.body[second].variables());
        let inside = |var: &VarId| left.contains(var) || right.contains(var);
        let is_test = |literal: &Literal| {
            matches!(literal, Literal::Compare { .. } | Literal::Not(_))
                && literal.variables().iter().all(inside)
        };
        let (places, others): (Vec<usize>, Vec<usize>) = (0..rule.body.len())
            .partition(|&place| place == first || place == second || is_test(&rule.body[place]));
        let needed: Vec<VarId> = others
            .iter()
            .flat_map(|&place| rule.body[place].variables())
            .chain(rule.head.variables())
            .collect();
        if !left.iter().any(|var| right.contains(var) && !needed.contains(var)) {
            return None;
        }
        // The atoms go in a fixed order, so that rules that write them the other way round share.
        let mut atoms = [first, second];
        let key = |&place: &usize| -> (Option<RelId>, Vec<bool>) {
            (
                rule.body[place].positive().map(|atom| atom.relation),
                rule.body[place].variables().iter().map(|var| !needed.contains(var)).collect(),
            )
        };
        atoms.sort_by_key(key);
        let body: Vec<Literal> = atoms
            .iter()
            .chain(places.iter().filter(|place| !atoms.contains(place)))
            .map(|&place| rule.body[place].clone())
            .collect();
        let mut args = Vec::new();
        for var in body.iter().flat_map(Literal::variables).filter(|var| needed.contains(var)) {
            if !args.contains(&Term::Var(var)) {
                args.push(Term::Var(var));
            }
        }
        Some(Pair {
            places,
            rule: rule.with(Atom { relation: RelId::new(usize::MAX), args }, body),
        })
    }

    fn joined(&self, relation: RelId) -> Rule {
        self.rule.with(Atom { relation, args: self.rule.head.args.clone() }, self.rule.body.clone())
    }

    /// The whole rule, with `relation` in place of the pair.
    fn rest(&self, whole: &Rule, relation: RelId) -> Rule {
        let mut body: Vec<Literal> = (0..whole.body.len())
            .filter(|place| !self.places.contains(place))
            .map(|place| whole.body[place].clone())
            .collect();
        body.insert(
            self.places[0],
            Literal::Atom(Atom { relation, args: self.rule.head.args.clone() }),
        );
        whole.with(whole.head.clone(), body)
    }
}

/// The pairs of a rule of three or more atoms.
fn pairs(rule: &Rule) -> Vec<Pair> {
    let atoms: Vec<usize> = (0..rule.body.len())
        .filter(|&place| rule.body[place].positive().is_some())
        .take(MOST_ATOMS)
        .collect();
    let mut pairs = Vec::new();
    for (turn, &first) in atoms.iter().enumerate().filter(|_| atoms.len() > 2) {
        pairs.extend(atoms[turn + 1..].iter().filter_map(|&second| Pair::new(rule, first, second)));
    }
    pairs
}
