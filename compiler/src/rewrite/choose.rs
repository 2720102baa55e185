//! Decides which relations get demand, and which recursions are turned round for it.
//!
//! Everything that can be demanded is, at first. Then the relations where that breaks
//! stratification or does not pay are made complete, until none is left.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::annotate::{Annotated, Pattern, annotate};

use super::demand::{Demanded, transform};
use super::merge::Slices;
use super::specialize::{Specialized, specialize};
use super::{Prepared, strata_with_rules, verify};
use crate::check::{Stratum, strata};
use crate::cost::{Cardinality, Cost, Forecast, Statistics};
use crate::effort;
use crate::ir::{Origin, Program, RelId, Relation, Rule};

/// When to apply demand transformation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    /// Where the forecast says that it pays.
    ByCost,
    /// Wherever it is safe.
    Always,
    /// Nowhere.
    Never,
}

/// What was chosen, with the costs that chose it, in firings.
#[derive(Clone, Debug, Default)]
pub struct Decision {
    /// The laws that were applied, each with its relation.
    pub laws: Vec<(RelId, super::Law)>,
    /// The patterns that have demand.
    pub patterns: Vec<Pattern>,
    /// The relations whose recursion was converted, with the columns that are now fixed.
    pub converted: Vec<Pattern>,
    /// The firings of the rules as written, if they were replaced.
    pub as_written: Option<Priced>,
    /// Relations left complete, with the firings that demand would give them.
    pub unprofitable: Vec<(RelId, Priced)>,
    /// The relations that could have had demand, each with its forecast firings without it.
    pub contested: BTreeMap<RelId, f64>,
    /// The annotated rules, for one of the evaluations of Tekle and Liu's paper.
    pub annotation: Option<super::Annotation>,
    /// How many strata come before the annotated ones, and run bottom-up even under tabling.
    pub untabled: usize,
}

/// The firings of rules that were turned down.
#[derive(Clone, Debug)]
pub struct Priced {
    /// Their formula.
    pub firings: Cost,
    /// The work inside their aggregates.
    pub inside: Cost,
    /// Has the relations that it names. Writing it out is slow, and left to whoever asks.
    pub names: Arc<Program>,
}

fn names_of(program: &Program) -> Arc<Program> {
    let mut names = Program::default();
    for Relation { name, columns, span, .. } in &program.relations {
        names.relations.push(Relation::new(name.clone(), columns.clone(), Origin::User, *span));
    }
    Arc::new(names)
}

/// Demand must promise to save this share of the work, because forecasts are rough.
const LEAST_SAVING: f64 = 0.5;
/// So many firings say only that a recursion computes values. The share of its keys that is asked for
/// then tells what demand saves.
const RUNAWAY: f64 = 1e30;

pub(super) fn choose(
    prepared: &Prepared,
    inputs: &Statistics,
    mode: Demand,
) -> (Program, Decision) {
    let Prepared { program, roots, .. } = prepared;
    let mut decision = Decision::default();
    if mode == Demand::Never
        || mode == Demand::ByCost
            && (effort::is_mostly_rules(program, inputs)
                || effort::pricings_of_demand(program, inputs, f64::INFINITY) == 0)
        || program.rules.iter().all(|rule| roots.contains(&rule.head.relation))
    {
        return (program.clone(), decision);
    }
    let layers = strata_with_rules(program);
    let plain = Forecast::of(program, &layers, inputs);
    let slices = Slices::of(program, &layers);
    let mut complete = slices.whole.clone();
    let mut pricings =
        effort::pricings_of_demand(program, inputs, plain.firings.iter().map(Cost::estimate).sum());
    loop {
        if mode == Demand::ByCost && pricings == 0 {
            return (program.clone(), decision);
        }
        pricings = pricings.saturating_sub(1);
        let annotated = annotate(program, roots, &plain.statistics, &[], &slices, &mut complete);
        if annotated.iter().all(|rule| rule.calls.is_empty()) {
            return (program.clone(), decision);
        }
        let attempt = Attempt::new(prepared, inputs, &layers, annotated, &slices, &complete);
        if decision.contested.is_empty() && mode == Demand::ByCost {
            decision.contested.extend(attempt.serves.values().map(|&relation| (relation, 0.0)));
            for (rule, firings) in program.rules.iter().zip(&plain.firings) {
                decision
                    .contested
                    .entry(rule.head.relation)
                    .and_modify(|it| *it += firings.estimate());
            }
        }
        let mut rejected = attempt.unstratified(&slices);
        if rejected.is_empty() && mode == Demand::ByCost {
            let unprofitable = attempt.unprofitable(program, &plain, inputs);
            rejected.extend(unprofitable.iter().map(|(relation, ..)| *relation));
            decision.unprofitable.extend(unprofitable);
        }
        if rejected.is_empty() {
            decision.patterns = attempt.demanded.patterns.into_keys().collect();
            decision.converted = attempt.converted;
            let firings: Cost = plain.firings.into_iter().sum();
            let inside = |rule: &Rule| Cardinality::inside(rule, &[], &plain.statistics);
            let inside: Cost = program.rules.iter().map(inside).sum();
            decision.as_written = Some(Priced { firings, inside, names: names_of(program) });
            return (attempt.demanded.program, decision);
        }
        complete.extend(rejected);
    }
}

/// The program with demand on all but the complete relations.
struct Attempt {
    demanded: Demanded,
    converted: Vec<Pattern>,
    /// For each relation that a rewrite added, the user's relation that it serves.
    serves: BTreeMap<RelId, RelId>,
}

impl Attempt {
    fn new(
        prepared: &Prepared,
        inputs: &Statistics,
        layers: &[Stratum],
        mut annotated: Vec<Annotated>,
        slices: &Slices,
        complete: &BTreeSet<RelId>,
    ) -> Self {
        let mut program = prepared.program.clone();
        let Specialized { converted, mut serves } = if prepared.keeps_proofs {
            Specialized::default()
        } else {
            specialize(&mut program, layers, &annotated, inputs)
        };
        if !converted.is_empty() {
            verify::after("specialize", &program);
            let forecast = Forecast::of(&program, &strata_with_rules(&program), inputs);
            annotated = annotate(
                &program,
                &prepared.roots,
                &forecast.statistics,
                &converted,
                slices,
                &mut complete.clone(),
            );
        }
        let demanded = transform(&program, &annotated);
        for (pattern, &helper) in &demanded.patterns {
            serves
                .insert(helper, serves.get(&pattern.relation).copied().unwrap_or(pattern.relation));
        }
        Self { demanded, converted, serves }
    }

    fn served_by(&self, relation: RelId) -> RelId {
        self.serves.get(&relation).copied().unwrap_or(relation)
    }

    /// The relations whose demand closes a cycle through a negation, an aggregate or a weight.
    fn unstratified(&self, slices: &Slices) -> Vec<RelId> {
        let cycle = match strata(&self.demanded.program) {
            Ok(strata) => return slices.entangled(&strata),
            Err(cycle) => cycle,
        };
        let culprits: Vec<RelId> = cycle
            .relations
            .iter()
            .filter_map(|relation| self.serves.get(relation).copied())
            .collect();
        assert!(
            !culprits.is_empty(),
            "demand: a cycle that the checked program lacks has a demand relation"
        );
        culprits
    }

    /// The demanded relations that save too little, in themselves and in all that they call.
    fn unprofitable(
        &self,
        original: &Program,
        plain: &Forecast,
        inputs: &Statistics,
    ) -> Vec<(RelId, Priced)> {
        let program = &self.demanded.program;
        let forecast = Forecast::of(program, &strata_with_rules(program), inputs);
        let by_relation = |program: &Program, forecast: &Forecast| {
            let mut costs = vec![Cost::constant(0.0); original.relations.len()];
            program.rules.iter().zip(&forecast.firings).for_each(|(rule, firings)| {
                costs[self.served_by(rule.head.relation)] += firings.clone()
            });
            costs
        };
        let (with, without) = (by_relation(program, &forecast), by_relation(original, plain));
        let demanded: BTreeSet<RelId> = self.serves.values().copied().collect();
        let calls = calls_among(original, &demanded);
        let names = names_of(program);
        let judge = |&relation: &RelId| {
            let affected = reachable(&calls, relation);
            let total = |costs: &[Cost]| -> f64 {
                affected.iter().map(|&member| costs[member].estimate()).sum()
            };
            let asks_for_most = |(pattern, &helper): (&Pattern, &RelId)| {
                let of = &plain.statistics[relation];
                pattern.relation == relation
                    && forecast.statistics[helper].size
                        >= of.combinations(&pattern.bound) * (1.0 - LEAST_SAVING)
            };
            let saves_little = total(&with) >= total(&without) * (1.0 - LEAST_SAVING)
                || total(&without) >= RUNAWAY && self.demanded.patterns.iter().any(asks_for_most);
            saves_little.then(|| {
                let firings: Cost = affected.iter().map(|&of| with[of].clone()).sum();
                let inside: Cost = (program.rules.iter())
                    .filter(|rule| affected.contains(&self.served_by(rule.head.relation)))
                    .map(|rule| Cardinality::inside(rule, &[], &forecast.statistics))
                    .sum();
                (relation, Priced { firings, inside, names: Arc::clone(&names) })
            })
        };
        demanded.iter().filter_map(judge).collect()
    }
}

/// For each relation, the `members` that its rules mention.
fn calls_among(program: &Program, members: &BTreeSet<RelId>) -> Vec<Vec<RelId>> {
    let mut calls = vec![Vec::new(); program.relations.len()];
    for rule in &program.rules {
        calls[rule.head.relation].extend(
            rule.body_atoms().map(|atom| atom.relation).filter(|called| members.contains(called)),
        );
    }
    calls
}

fn reachable(calls: &[Vec<RelId>], start: RelId) -> BTreeSet<RelId> {
    let (mut reached, mut open) = (BTreeSet::new(), vec![start]);
    while let Some(relation) = open.pop() {
        if reached.insert(relation) {
            open.extend(&calls[relation]);
        }
    }
    reached
}
