//! Steps with a nest inside: existence tests and gathers. Each nest is planned alone.

use super::search::Search;
use super::state::{Goal, Item, OpenRow, State};
use crate::cost::{Cost, Drawn};
use crate::ir::{Literal, VarId, components};
use crate::loops::{Ids, Op, Sink};
use crate::prices::joins as prices;

impl<'a> Search<'a> {
    /// Takes one connected part of the items that the goal needs at most one variable of.
    pub(super) fn take_part(&mut self, state: &mut State<'a>) -> bool {
        let wanted: Vec<VarId> = match state.goal {
            Goal::Head => self.body.rule.head.variables().collect(),
            Goal::Collect(var) => vec![var],
            Goal::Exists => Vec::new(),
            Goal::Aggregate(_) => return false,
        };
        let unbound: Vec<Vec<VarId>> =
            state.items.iter().map(|item| state.unbound(item, self.body)).collect();
        let parts = components(&unbound);
        let needed = |part: &[usize]| {
            let mut needed = wanted.clone();
            needed.retain(|var| part.iter().any(|&place| unbound[place].contains(var)));
            needed.sort_unstable();
            needed.dedup();
            needed
        };
        let alone = parts.len() == 1;
        if let Some(part) = parts.iter().find(|part| needed(part).is_empty())
            && !(alone && matches!(state.goal, Goal::Exists))
        {
            let items = state.take(part);
            self.exists(state, items, true);
            return true;
        }
        for part in parts.iter().filter(|_| matches!(state.goal, Goal::Head)) {
            let [var] = *needed(part) else { continue };
            let holds = |&place: &usize| {
                matches!(state.items[place], Item::Atom(_) | Item::In(_))
                    && unbound[place].contains(&var)
            };
            if part.iter().any(holds)
                && !matches!(**part, [place] if matches!(state.items[place], Item::In(_)))
            {
                let items = state.take(part);
                self.gather_filtered(state, items, var);
                return true;
            }
        }
        false
    }

    /// Gathers a variable. Comparisons on it alone may prune the loops inside, but keep them from
    /// taking rows whole, so they are tried both there and on the finished row.
    fn gather_filtered(&mut self, state: &mut State<'a>, items: Vec<Item<'a>>, var: VarId) {
        let is_filter = |item: &Item| {
            matches!(item, Item::Condition(Literal::Compare { .. }))
                && state.unbound(item, self.body).iter().all(|&other| other == var)
        };
        let (mut filters, others): (Vec<Item>, Vec<Item>) =
            items.iter().cloned().partition(is_filter);
        let has_loops =
            others.iter().flat_map(|item| state.unbound(item, self.body)).any(|other| other != var);
        // A range may loop over what Rust code gives, and then the comparison may be its guard.
        let has_range =
            others.iter().any(|item| matches!(item, Item::Condition(Literal::Range(_))));
        let mut afterwards = (has_loops && !has_range && !self.is_hasty && !filters.is_empty())
            .then(|| state.clone());
        self.gather(state, items, var);
        if let Some(other) = &mut afterwards {
            self.gather(other, others, var);
            filters.extend(other.items.pop());
            self.gather(other, filters, var);
            if self.total(&other.time, &other.setup) < self.total(&state.time, &state.setup) {
                std::mem::swap(state, other);
            }
        }
    }

    pub(super) fn exists(&mut self, state: &mut State<'a>, items: Vec<Item<'a>>, wanted: bool) {
        let inner = self.finish(state.inner(Goal::Exists, items));
        let hits = inner.yields.estimate() / state.reached.estimate().max(f64::MIN_POSITIVE);
        let loops = inner.nest.has_loop();
        // The first hit ends the loops. Hits come in clumps, so that saves less than their number.
        state.absorb(&inner, if loops { 1.0 / hits.max(1.0).sqrt() } else { 1.0 });
        let chance = Cost::guess(if wanted { hits.min(1.0) } else { 0.9 }, 1.0);
        if wanted && !loops {
            state.steps.extend(inner.nest.steps);
            state.reached = state.reached.clone() * chance;
        } else {
            state.push(Op::Exists { wanted, nest: inner.nest }, chance);
        }
    }

    fn gather(&mut self, state: &mut State<'a>, items: Vec<Item<'a>>, var: VarId) {
        let inner = self.finish(state.inner(Goal::Collect(var), items));
        let collected = inner.yields.estimate() / state.reached.estimate().max(f64::MIN_POSITIVE);
        let ids = collected.min(inner.drawn_from).max(1.0);
        let words =
            (ids / inner.density).min(prices::words(ids, inner.drawn_from.max(ids) * 4.0)).max(1.0);
        let chance = Cost::guess(collected.min(1.0), 1.0);
        state.absorb(&inner, 1.0);
        let row = match inner.nest.sink {
            // A single row needs no union.
            Sink::Collect(Ids::Set(row)) if !inner.nest.has_loop() => {
                state.steps.extend(inner.nest.steps);
                state.reached = state.reached.clone() * chance;
                row
            }
            _ => {
                let row = state.new_row();
                state.pay(prices::GATHER + words * prices::GATHER_WORD);
                state.push(Op::Gather { row, var, nest: inner.nest }, chance);
                row
            }
        };
        state.items.push(Item::In(OpenRow {
            row,
            var,
            ids: Cost::guess(ids, f64::INFINITY),
            words,
            drawn: Drawn::evenly(inner.drawn_from),
        }));
    }
}
