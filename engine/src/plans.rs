//! The plans of one delta rule: made when first needed, and again when sizes have moved.

use std::time::Instant;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::replanning;
use fixplan_compiler::decide::review::Account;
use fixplan_compiler::ir::{Literal, MergePolicy, RelId};
use fixplan_compiler::loops::{Loops, OrderRef, Reading, TableRef};
use fixplan_compiler::plan::DeltaRule;
use fixplan_compiler::plan::join::{self, JoinPlan, Request};
use fixplan_runtime::store::Relation;

use super::code::{self, Compiled};
use crate::Evaluator;
use crate::{Function, Tally};

pub(super) struct Plans {
    pub(super) delta_rule: DeltaRule,
    /// The places in the stratum of its head and of the relation whose new tuples it reads.
    pub(super) head: usize,
    pub(super) delta: Option<usize>,
    /// The relations of its positive atoms.
    reads: Vec<RelId>,
    runs: u64,
    /// The sum of the magnitudes of what it reads and of its runs. All of those only grow.
    epoch: u32,
    /// The plans of this epoch, by the magnitude of the delta.
    choices: Vec<Planned>,
    /// Whether it runs again and again on a few rows, while what it reads grows and shrinks. It then
    /// keeps the plans of other epochs, and tells small deltas apart.
    pub(super) is_long_lived: bool,
    pub(super) programs: Vec<Code>,
    /// The choice for a small delta, and for how many more runs it is taken without a look at sizes.
    habit: (usize, u32),
    pub(super) account: Account,
    /// The ways to read a relation that reviews have found to be slow.
    pub(super) avoided: Vec<Reading>,
}

struct Planned {
    epoch: u32,
    magnitude: u32,
    program: usize,
    /// The time for each word of the delta, or of the whole run if there is none.
    time: f64,
}

/// Loops, which are interpreted until they are compiled.
pub(super) struct Code {
    pub(super) loops: Loops,
    pub(super) tables: Vec<TableRef>,
    pub(super) orders: Vec<OrderRef>,
    pub(super) compiled: Option<Compiled>,
    /// The steps that have been interpreted.
    pub(super) interpreted: u64,
    pub(super) parts_per_thread: usize,
    pub(super) tally: Tally,
}

impl Plans {
    pub(super) fn new(evaluator: &Evaluator, stratum: &Stratum, delta_rule: DeltaRule) -> Self {
        let rule = &evaluator.program.rules[delta_rule.rule];
        let reads: Vec<RelId> =
            rule.body.iter().filter_map(Literal::positive).map(|atom| atom.relation).collect();
        let delta = delta_rule.delta.map(|(_, relation)| stratum.place_of(relation));
        Self {
            delta_rule,
            head: stratum.place_of(rule.head.relation),
            delta,
            reads,
            runs: 0,
            epoch: 0,
            choices: Vec::new(),
            is_long_lived: false,
            programs: Vec::new(),
            habit: (0, 0),
            account: Account::new(&evaluator.context.policy),
            avoided: Vec::new(),
        }
    }

    /// Whether the new tuples that it reads are all that their relation has.
    pub(super) fn reads_all(&self, evaluator: &Evaluator, deltas: &[Relation]) -> bool {
        self.delta_rule.delta.zip(self.delta).is_some_and(|((_, of), place)| {
            evaluator.program.relations[of].merge == MergePolicy::default()
                && deltas[place].len() == evaluator.data.relations[of].len()
        })
    }

    /// The program to run now and its expected time, or nothing if the rule cannot fire.
    #[inline]
    pub(super) fn choose(
        &mut self,
        evaluator: &mut Evaluator,
        deltas: &[Relation],
    ) -> Option<(usize, f64)> {
        let delta = self.delta.map(|place| &deltas[place]);
        match delta {
            Some(new) if new.is_empty() => None,
            Some(new) if self.habit.1 > 0 && replanning::is_small(new.len()) => {
                self.habit.1 -= 1;
                let Planned { program, time, .. } = self.choices[self.habit.0];
                Some((program, time * new.primary().words() as f64))
            }
            _ => self.choose_by_sizes(evaluator, delta),
        }
    }

    fn choose_by_sizes(
        &mut self,
        evaluator: &mut Evaluator,
        delta: Option<&Relation>,
    ) -> Option<(usize, f64)> {
        self.habit.1 = 0;
        let sizes = self.reads.iter().map(|&relation| evaluator.data.relations[relation].len());
        // Rows that were taken out of a relation may be a delta while that relation is empty.
        let spared = self
            .delta_rule
            .delta
            .is_some_and(|(_, of)| self.is_long_lived && evaluator.data.relations[of].is_empty());
        let empty = sizes.clone().filter(|&size| size == 0).count();
        if empty > usize::from(spared) {
            return None;
        }
        let epoch = replanning::epoch(sizes, self.runs);
        if std::mem::replace(&mut self.epoch, epoch) != epoch && !self.is_long_lived {
            self.choices.clear();
        }
        let (magnitude, words) = delta.map_or((0, 1.0), |delta| {
            (
                replanning::class_of_delta(delta.len(), self.is_long_lived),
                delta.primary().words() as f64,
            )
        });
        let known = self
            .choices
            .iter()
            .position(|planned| (planned.epoch, planned.magnitude) == (epoch, magnitude));
        let Some(known) = known else {
            let (plan, generated) = self.plan(evaluator, delta, &self.avoided);
            let (time, setup, program) =
                (plan.time.estimate(), plan.setup.estimate(), self.add(plan.loops, generated));
            evaluator.plans_made += 1;
            self.choices.push(Planned { epoch, magnitude, program, time: time / words });
            return Some((program, time + setup));
        };
        if !self.is_long_lived && delta.is_some_and(|new| replanning::is_small(new.len())) {
            self.habit = (known, replanning::unchecked_runs(self.runs));
        }
        Some((self.choices[known].program, self.choices[known].time * words))
    }

    pub(super) fn plan(
        &self,
        evaluator: &mut Evaluator,
        delta: Option<&Relation>,
        avoided: &[Reading],
    ) -> (JoinPlan, Option<Function>) {
        let clock = Instant::now();
        evaluator.measure(self.delta_rule.rule);
        let new = self.delta_rule.delta.zip(delta).map(|((literal, relation), delta)| {
            (literal, evaluator.cache.measured.of_delta(relation, delta))
        });
        let request = Request {
            rule: &evaluator.program.rules[self.delta_rule.rule],
            delta: new.as_ref().map(|(literal, new)| (*literal, new)),
            statistics: &evaluator.cache.measured.statistics,
            domains: &evaluator.data.columns,
            runs: if new.is_some() { replanning::expected_runs(self.runs) } else { 1.0 }
                * evaluator.context.reuse,
        };
        let plan = match avoided {
            [] => code::plan(evaluator, self.delta_rule, request),
            _ => (join::plan_avoiding(request, avoided), None),
        };
        evaluator.cache.times.plan += clock.elapsed();
        plan
    }

    pub(super) fn add(&mut self, loops: Loops, generated: Option<Function>) -> usize {
        let is_same = |code: &Code| match (&code.compiled, &generated) {
            (Some(Compiled::Generated(known)), Some(new)) => known.number == new.number,
            _ => code.loops == loops,
        };
        self.programs.iter().position(is_same).unwrap_or_else(|| {
            let function = generated.as_ref();
            self.programs.push(Code {
                parts_per_thread: function
                    .map_or_else(|| loops.parts_per_thread(), |it| it.parts_per_thread),
                tables: function.map_or_else(|| loops.tables(), |it| it.tables.clone()),
                orders: function.map_or_else(|| loops.orders(), |it| it.orders.clone()),
                loops,
                compiled: generated.map(Compiled::Generated),
                interpreted: 0,
                tally: Tally::default(),
            });
            self.programs.len() - 1
        })
    }

    /// Whether a plan that it may still choose reads a table of a whole relation.
    pub(super) fn needs(
        &self,
        relation: RelId,
        set_column: usize,
        group: Option<&[usize]>,
    ) -> bool {
        let mut tables =
            self.choices.iter().flat_map(|planned| &self.programs[planned.program].tables);
        tables.any(|table| {
            (table.relation, table.delta, table.set_column, table.group.as_deref())
                == (relation, false, set_column, group)
        })
    }

    /// Forgets its plans, after a layout that they rely on has changed.
    pub(super) fn forget(&mut self) {
        self.habit.1 = 0;
        self.choices.clear();
    }

    /// Takes a program in place of another, and a time for it on so many words of a delta.
    pub(super) fn replace(&mut self, old: usize, program: usize, time: f64, words: f64) {
        for planned in self.choices.iter_mut().filter(|planned| planned.program == old) {
            (planned.program, planned.time) = (program, time / words);
        }
    }

    /// Counts a run of a program.
    pub(super) fn start(&mut self, program: usize) {
        self.runs += 1;
        self.programs[program].tally.runs += 1;
    }
}
