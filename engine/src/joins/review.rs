//! Holds a rule's plan against its rivals by sampling each on the data, and keeps the quickest.

use fixplan_compiler::decide::review;
use fixplan_compiler::loops::{OrderRef, Reading, TableRef};
use fixplan_values::budget;

use super::Joins;
use crate::plans::Code;
use crate::rounds::Job;
use crate::{Data, Error, Evaluator};

/// Rivals avoid one of the first so many readings of a plan.
const MOST_RIVALS: usize = 8;
/// Keeping a table up takes about so many turns for each new tuple.
const UPKEEP: f64 = 10.0;

/// A program, the readings that its plan avoids, and the turns of one run.
struct Contender {
    program: usize,
    avoided: Vec<Reading>,
    turns: f64,
}

/// The tables and indexes of whole relations that a program reads and that are not there.
struct Missing {
    tables: Vec<TableRef>,
    orders: Vec<OrderRef>,
}

impl Joins<'_> {
    /// Gives the job at a place the best plan that samples show, and the time that they predict.
    #[cold]
    pub(super) fn review(&mut self, evaluator: &mut Evaluator, place: usize) -> Result<(), Error> {
        let Job { delta_rule, program, time, ran, .. } = self.jobs[place];
        let plans = &self.delta_rules[delta_rule];
        let (account, avoided) = (plans.account, plans.avoided.clone());
        let is_free = !plans.is_long_lived && evaluator.context.backend.is_none();
        let fuel = review::sampled_turns(account.turns().max(account.limit(0.0) as f64));
        let sample =
            if is_free { self.sample(evaluator, (delta_rule, program), fuel)? } else { None };
        let Some(sample) = sample else {
            self.delta_rules[delta_rule].account.close(time);
            return Ok(());
        };
        // A run that was stopped is known to take more than it had.
        let turns = sample.turns().max(2.0 * ran.turns as f64);
        let mut best = Contender { program, avoided, turns };
        let stake = turns + account.turns();
        if !account.tolerates(stake) {
            best = self.best_rival(evaluator, delta_rule, &best, stake)?.unwrap_or(best);
        }
        let plans = &mut self.delta_rules[delta_rule];
        let words = plans.delta.map_or(1, |place| self.deltas[place].primary().words().max(1));
        let time = review::time_of(best.turns);
        plans.replace(program, best.program, time, words as f64);
        plans.avoided = best.avoided;
        plans.account.close(best.turns);
        (self.jobs[place].program, self.jobs[place].time) = (best.program, time);
        evaluator.plans_made += u64::from(best.program != program);
        Ok(())
    }

    /// The quickest rival, if one is clearly quicker. The indexes of the others are dropped.
    fn best_rival(
        &mut self,
        evaluator: &mut Evaluator,
        delta_rule: usize,
        own: &Contender,
        stake: f64,
    ) -> Result<Option<Contender>, Error> {
        let code = &self.delta_rules[delta_rule].programs[own.program];
        let mut bar = review::to_beat(own.turns + self.upkeep(code));
        let further = |reading: Reading| [own.avoided.clone(), vec![reading]].concat();
        let mut lists =
            Vec::from_iter(code.loops.readings().into_iter().take(MOST_RIVALS).map(further));
        lists.extend((!own.avoided.is_empty()).then(Vec::new));
        let (mut tried, mut best, mut built) = (vec![own.program], None, Vec::new());
        let mut setups = 0.0;
        for avoided in lists {
            let plans = &mut self.delta_rules[delta_rule];
            let (plan, _) = plans.plan(evaluator, plans.delta.map(|it| &self.deltas[it]), &avoided);
            let (setup, program) = (plan.setup.estimate(), plans.add(plan.loops, None));
            let missing = Missing::of(&plans.programs[program], evaluator.data);
            if tried.contains(&program)
                || !review::affords(setups + setup, stake)
                || !budget::has_room(missing.room(evaluator.data).saturating_mul(2))
            {
                continue;
            }
            setups += setup;
            tried.push(program);
            built.push(missing);
            let sample =
                self.sample(evaluator, (delta_rule, program), review::sampled_turns(stake))?;
            let Some(turns) = sample.filter(|it| !it.is_open).map(|it| it.turns()) else {
                continue;
            };
            let total = turns + self.upkeep(&self.delta_rules[delta_rule].programs[program]);
            if total < bar {
                (bar, best) = (total, Some(Contender { program, avoided, turns }));
            }
        }
        let winner = best.as_ref().map_or(own.program, |it| it.program);
        let kept = &self.delta_rules[delta_rule].programs[winner];
        built.iter().for_each(|missing| missing.drop_unless_read(kept, evaluator.data));
        Ok(best)
    }

    /// The turns that a round takes to keep up what a program reads of the stratum's own relations.
    fn upkeep(&self, code: &Code) -> f64 {
        let new = |relation| {
            self.stratum.has(relation).then(|| &self.deltas[self.stratum.place_of(relation)])
        };
        let tables = code.tables.iter().filter_map(|table| {
            new(table.relation)
                .filter(|it| table.group.is_some() || table.set_column != it.set_column())
        });
        let sorted = code.orders.iter().filter_map(|index| new(index.relation));
        UPKEEP * tables.chain(sorted).map(|delta| delta.len() as f64).sum::<f64>()
    }
}

impl Missing {
    fn of(code: &Code, data: &Data) -> Self {
        let lacks = |it: &&TableRef| {
            !it.delta
                && data.relations[it.relation].table(it.set_column, it.group.as_deref()).is_none()
        };
        let is_unsorted =
            |it: &&OrderRef| data.relations[it.relation].orders().all(|known| *known != it.order);
        Self {
            tables: code.tables.iter().filter(lacks).cloned().collect(),
            orders: code.orders.iter().filter(is_unsorted).cloned().collect(),
        }
    }

    /// About how many bytes it takes to build them.
    fn room(&self, data: &Data) -> usize {
        let tables =
            self.tables.iter().map(|it| data.relations[it.relation].room_for_layout(it.set_column));
        let orders =
            self.orders.iter().map(|it| data.relations[it.relation].room_to_sort(&it.order));
        tables.chain(orders).fold(0, usize::saturating_add)
    }

    fn drop_unless_read(&self, code: &Code, data: &mut Data) {
        for table in self.tables.iter().filter(|it| !code.tables.contains(it)) {
            let own = (table.set_column, table.group.as_deref());
            data.relations[table.relation].retain(|set_column, group| (set_column, group) != own);
        }
        for index in self.orders.iter().filter(|it| !code.orders.contains(it)) {
            data.relations[index.relation].drop_order(&index.order);
        }
    }
}
