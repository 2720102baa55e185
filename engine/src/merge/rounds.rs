//! Semi-naive rounds in which each relation decides what it takes of the rows that were found.
//!
//! A round reads only what the earlier ones left, and a row that is dropped leaves every index at
//! once. So the result does not depend on plans or threads, whatever the rules are.

use std::mem::replace;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{Fold, Literal, MergePolicy, Program, RelId, Rule, Weight};
use fixplan_compiler::plan::DeltaRule;
use fixplan_compiler::plan::merge::{Drift, Plan};
use fixplan_runtime::merge::{Classes, SURE_GAIN};
use fixplan_runtime::store::Relation;

use super::super::joins::Joins;
use super::filters::{Best, Change, Chosen};
use super::frontier::Frontier;
use super::graphs::{Leaders, on_cycles};
use super::lattice::Bounds;
use super::{Tuples, copy, diverges, empty_like};
use crate::Error;
use crate::Evaluator;

/// A cycle whose gain may be due to rounding has this many rounds to come to rest.
const CREEP: u64 = 1000;
/// About what a filter takes for each row that it looks at, and lets in.
const ADMITTED_BYTES: usize = 48;

enum Filter {
    Best(Best),
    Chosen(Chosen),
    Classes(Classes),
    Bounds(Bounds),
    Frontier(Frontier),
    Leaders(Leaders),
    /// It gets all its rows in one batch.
    Cycles,
    /// Subsumption, with the helper that holds the rows that have lost, and any choice domains.
    Unbeaten(RelId, Option<Chosen>),
}

pub(crate) struct Rounds<'a, 'j> {
    stratum: &'a Stratum,
    plan: &'a Plan,
    joins: &'a mut Joins<'j>,
    /// By place in the stratum.
    filters: Vec<Option<Filter>>,
    /// The plan's delta rules by what they do.
    once: Vec<DeltaRule>,
    recursive: Vec<DeltaRule>,
    /// Those of subsumption rules: where the new row loses, and all others.
    contests: [Vec<DeltaRule>; 2],
    rounds: u64,
}

impl<'a, 'j> Rounds<'a, 'j> {
    /// Takes in the given rows, and those of the rules that are not recursive.
    pub(crate) fn start(
        evaluator: &mut Evaluator,
        stratum: &'a Stratum,
        plan: &'a Plan,
        joins: &'a mut Joins<'j>,
    ) -> Result<Self, Error> {
        let mut rounds = Self::new(evaluator, stratum, plan, joins);
        rounds.joins.fire(evaluator, |_| false)?;
        for (place, &relation) in stratum.relations.iter().enumerate() {
            if rounds.filters[place].is_some() {
                let total = &mut evaluator.data.relations[relation];
                rounds.joins.deltas[place] = replace(total, empty_like(total));
            }
        }
        rounds.admit(evaluator)?;
        // Where the first row wins, an earlier rule goes first.
        let chooses = |filter: &Option<Filter>| {
            matches!(filter, Some(Filter::Chosen(_) | Filter::Unbeaten(_, Some(_))))
        };
        let together = if rounds.filters.iter().any(chooses) { 1 } else { usize::MAX };
        for batch in rounds.once.clone().chunks(together) {
            rounds.joins.fire(evaluator, |delta_rule| batch.contains(&delta_rule))?;
            rounds.admit(evaluator)?;
        }
        Ok(rounds)
    }

    fn new(
        evaluator: &Evaluator,
        stratum: &'a Stratum,
        plan: &'a Plan,
        joins: &'a mut Joins<'j>,
    ) -> Self {
        let program = evaluator.program;
        let filter = |&relation: &RelId| {
            Some(match &program.relations[relation].merge {
                MergePolicy { weight: Some(Weight { fold: Fold::Sum, .. }), .. } => return None,
                MergePolicy { weight: Some(weight), .. } => {
                    Filter::Best(Best::new(evaluator, relation, *weight))
                }
                MergePolicy { lattice, .. } if !lattice.is_empty() => {
                    let arity = program.relations[relation].arity();
                    Filter::Bounds(Bounds::new(relation, arity, lattice))
                }
                MergePolicy { beaten: Some(helper), choices, .. } => Filter::Unbeaten(
                    *helper,
                    (!choices.is_empty()).then(|| Chosen::new(relation, choices)),
                ),
                MergePolicy { frontier: Some(frontier), .. } => {
                    Filter::Frontier(Frontier::new(evaluator, relation, frontier))
                }
                MergePolicy { keeps_leaders: true, .. } => Filter::Leaders(Leaders::new()),
                MergePolicy { keeps_cycles: true, .. } => Filter::Cycles,
                MergePolicy { is_equivalence: true, .. } => Filter::Classes(Classes::default()),
                MergePolicy { choices, .. } if choices.is_empty() => return None,
                MergePolicy { choices, .. } => Filter::Chosen(Chosen::new(relation, choices)),
            })
        };
        let (mut once, mut recursive, mut contests): (
            Vec<DeltaRule>,
            Vec<DeltaRule>,
            [Vec<DeltaRule>; 2],
        ) = Default::default();
        for &delta_rule in &plan.delta_rules {
            let Rule { head, body, .. } = &program.rules[delta_rule.rule];
            let loses_to = |id: RelId| program.relations[id].merge.beaten == Some(head.relation);
            match delta_rule.delta {
                None => once.push(delta_rule),
                Some((literal, read)) if stratum.relations.iter().copied().any(loses_to) => {
                    let is_loser = loses_to(read)
                        && matches!(&body[literal], Literal::Atom(atom) if atom.args == head.args);
                    contests[usize::from(!is_loser)].push(delta_rule);
                }
                Some(_) => recursive.push(delta_rule),
            }
        }
        // `why` turns given rows into a rule that has the place of the declaration.
        once.sort_by_key(|delta_rule| {
            let rule = &program.rules[delta_rule.rule];
            rule.span != program.relations[rule.head.relation].span
        });
        let filters: Vec<Option<Filter>> = stratum.relations.iter().map(filter).collect();
        Self { stratum, plan, joins, filters, once, recursive, contests, rounds: 0 }
    }

    /// Runs to the fixed point, or to a relation's limit.
    pub(crate) fn finish(&mut self, evaluator: &mut Evaluator) -> Result<(), Error> {
        let has_readers = !(self.recursive.is_empty() && self.contests[0].is_empty());
        for (place, &relation) in self.stratum.relations.iter().enumerate() {
            let total = &mut evaluator.data.relations[relation];
            self.joins.deltas[place] = match &mut self.filters[place] {
                Some(Filter::Classes(classes)) => {
                    *total = classes.merge(total.set_column());
                    classes.pairs(total.set_column())
                }
                _ if has_readers => copy(total),
                _ => empty_like(total),
            };
        }
        self.drop_beaten(evaluator)?;
        while !self.recursive.is_empty()
            && !self.joins.deltas.iter().all(Relation::is_empty)
            && !self.is_full(evaluator)
        {
            evaluator.context.control.check()?;
            (self.rounds, self.joins.rounds) = (self.rounds + 1, self.joins.rounds + 1);
            self.joins.fire(evaluator, |delta_rule| self.recursive.contains(&delta_rule))?;
            self.admit(evaluator)?;
            self.drop_beaten(evaluator)?;
        }
        Ok(())
    }

    fn is_full(&self, evaluator: &Evaluator) -> bool {
        self.stratum.relations.iter().any(|&relation| {
            let limit = evaluator.program.relations[relation].merge.limit;
            limit.is_some_and(|limit| evaluator.data.relations[relation].len() >= limit)
        })
    }

    /// Adds what each relation takes of the deltas, and leaves only that in them.
    fn admit(&mut self, evaluator: &mut Evaluator) -> Result<(), Error> {
        for (place, &relation) in self.stratum.relations.iter().enumerate() {
            let found = &mut self.joins.deltas[place];
            if found.is_empty() {
                continue;
            }
            if let Some(
                Filter::Best(_)
                | Filter::Bounds(_)
                | Filter::Chosen(_)
                | Filter::Frontier(_)
                | Filter::Leaders(_)
                | Filter::Cycles
                | Filter::Unbeaten(_, Some(_)),
            ) = self.filters[place]
            {
                evaluator.context.control.reserve(found.room_for_tuples(ADMITTED_BYTES))?;
            }
            match &mut self.filters[place] {
                None => {}
                Some(Filter::Best(best)) => {
                    let Change { better, worse, is_extreme, gain } = best.admit(found, evaluator);
                    // After as many rounds as there are rows, only a cycle can still improve one.
                    let has_cycle =
                        !worse.is_empty() && self.rounds > evaluator.size_of(self.stratum) + 1;
                    let is_endless = match self.plan.drift {
                        Drift::Steady => has_cycle,
                        Drift::Fast => {
                            has_cycle || is_extreme && self.rounds > 0 && !best.is_float()
                        }
                        Drift::Scaling => {
                            // A change of sign can start a second pass over the rows.
                            let late =
                                self.rounds.saturating_sub(2 * evaluator.size_of(self.stratum) + 2);
                            late > 0 && gain > SURE_GAIN
                                || late > CREEP && gain > 1.0
                                || is_extreme && self.rounds > 0
                        }
                        Drift::Unknown => has_cycle && is_extreme && best.is_float(),
                    };
                    if is_endless {
                        return Err(diverges(evaluator, self.culprit(evaluator.program, relation)));
                    }
                    evaluator.data.relations[relation].remove(&worse);
                    *found = better;
                }
                Some(Filter::Bounds(bounds)) => {
                    *found = exchange(bounds.admit(found, evaluator.data)?, relation, evaluator)
                }
                Some(Filter::Frontier(frontier)) => {
                    *found = exchange(frontier.admit(found, evaluator), relation, evaluator)
                }
                Some(Filter::Leaders(leaders)) => {
                    *found = exchange(leaders.admit(found), relation, evaluator)
                }
                Some(Filter::Cycles) => *found = on_cycles(found),
                Some(Filter::Chosen(chosen)) => {
                    if let Some(pool) = evaluator.program.relations[relation].merge.pool
                        && self.rounds > 0
                    {
                        *found = chosen.draw(found, pool, evaluator);
                    }
                    *found = chosen.admit(found, evaluator)
                }
                Some(Filter::Unbeaten(helper, chosen)) => {
                    let beaten = &evaluator.data.relations[*helper];
                    let mut back = Tuples::new(found.columns());
                    found.for_each(|tuple| {
                        if beaten.contains(tuple) {
                            back.push(tuple.iter().copied());
                        }
                    });
                    found.remove(&back.into_relation(found));
                    if let Some(chosen) = chosen {
                        // A refused row has lost too. Else its return, once its key is free, would
                        // depend on whether the plan happens to derive it again.
                        let admitted = chosen.admit(found, evaluator);
                        let mut refused = replace(found, admitted);
                        refused.remove(found);
                        let beaten = &mut evaluator.data.relations[*helper];
                        refused.make_primary(beaten.set_column());
                        beaten.extend(&mut refused);
                    }
                }
                Some(Filter::Classes(classes)) => {
                    classes.link(found);
                    // `finish` makes the first classes in one go.
                    let set_column = found.set_column();
                    *found =
                        if self.rounds > 0 { classes.merge(set_column) } else { empty_like(found) };
                    if found.primary().words() >= classes.members() {
                        evaluator.data.relations[relation] = classes.pairs(set_column);
                        continue;
                    }
                }
            }
            evaluator.data.relations[relation].extend(found);
        }
        Ok(())
    }

    /// A recursive rule of a relation that a round has improved.
    fn culprit(&self, program: &Program, relation: RelId) -> usize {
        let mut rules = self.recursive.iter().map(|delta_rule| delta_rule.rule);
        rules
            .find(|&rule| program.rules[rule].head.relation == relation)
            .expect("a rule made the row")
    }

    /// Drops the new rows that some row beats, and then all that the remaining ones beat.
    fn drop_beaten(&mut self, evaluator: &mut Evaluator) -> Result<(), Error> {
        for delta_rules in self.contests.iter().filter(|delta_rules| !delta_rules.is_empty()) {
            let mut new: Vec<Relation> = self.joins.deltas.iter_mut().map(copy).collect();
            self.joins.fire(evaluator, |delta_rule| delta_rules.contains(&delta_rule))?;
            for (place, filter) in self.filters.iter_mut().enumerate() {
                let Some(Filter::Unbeaten(helper, ref mut chosen)) = *filter else { continue };
                let beaten = &mut self.joins.deltas[self.stratum.place_of(helper)];
                if let Some(chosen) = chosen {
                    chosen.release(beaten);
                }
                new[place].remove(beaten);
                evaluator.data.relations[self.stratum.relations[place]].remove(beaten);
                evaluator.data.relations[helper].extend(beaten);
            }
            for (delta, mut new) in self.joins.deltas.iter_mut().zip(new) {
                new.make_primary(delta.set_column());
                *delta = new;
            }
        }
        Ok(())
    }
}

/// Takes the rows that go out of a relation, and returns those that come.
fn exchange([new, old]: [Relation; 2], relation: RelId, evaluator: &mut Evaluator) -> Relation {
    evaluator.data.relations[relation].remove(&old);
    new
}
