//! The search for the cheapest nest: greedy first, then branch and bound.

use super::Access;
use super::body::Body;
use super::choices::MANY_ITEMS;
use super::state::{Found, Item, State};
use crate::cost::Cost;
use crate::ir::Literal;
use crate::loops::Operand;

/// The search may try one more choice for this many nanoseconds that the greedy plan would run.
const TIME_PER_TRY: f64 = 50_000.0;
const FEWEST_TRIES: f64 = 12.0;
const MOST_TRIES: f64 = 400.0;
/// A body with more atoms gets fewer tries.
const MANY_ATOMS: f64 = 9.0;
/// What an operation that is not allowed costs on top, when there is no other way on.
const TRESPASS: f64 = 200.0;

pub(super) struct Search<'a> {
    pub(super) body: &'a Body<'a>,
    allowed: &'a dyn Fn(Access) -> bool,
    /// How many more second choices may be tried.
    tries: usize,
    /// Whether choices are made without pricing their rivals.
    pub(super) is_hasty: bool,
}

impl<'a> Search<'a> {
    pub(super) fn best(body: &'a Body<'a>, allowed: &'a dyn Fn(Access) -> bool) -> Found {
        let mut search = Search { body, allowed, tries: 0, is_hasty: false };
        let greedy = search.finish(State::start(body));
        let limit = search.total(&greedy.time, &greedy.setup);
        let tries = (limit * body.request.runs / TIME_PER_TRY).clamp(FEWEST_TRIES, MOST_TRIES);
        // A try takes longer in a long body, and can win less.
        let share = (MANY_ITEMS as f64 / body.rule.body.len() as f64)
            .min(MANY_ATOMS / body.rule.body_atoms().count() as f64)
            .min(1.0);
        search.tries = (tries * share.powi(4)) as usize;
        if search.tries == 0 {
            return greedy;
        }
        search.solve(State::start(body), limit).unwrap_or(greedy)
    }

    /// The plan of the cheapest choice at each step.
    pub(super) fn greedy(body: &'a Body<'a>) -> Found {
        Search { body, allowed: &|_| true, tries: 0, is_hasty: false }.finish(State::start(body))
    }

    /// The first plan that works.
    pub(super) fn hasty(body: &'a Body<'a>) -> Found {
        Search { body, allowed: &|_| true, tries: 0, is_hasty: true }.finish(State::start(body))
    }

    pub(super) fn total(&self, time: &Cost, setup: &Cost) -> f64 {
        time.estimate() + setup.estimate() / self.body.request.runs
    }

    pub(super) fn finish(&mut self, state: State<'a>) -> Found {
        self.solve(state, f64::INFINITY).expect("join planning: a range-restricted body has a plan")
    }

    /// The cheapest way to finish a nest, if one costs less than `limit`.
    fn solve(&mut self, mut state: State<'a>, mut limit: f64) -> Option<Found> {
        while self.total(&state.time, &state.setup) < limit
            && (self.take_ready(&mut state) || self.take_part(&mut state))
        {}
        if self.total(&state.time, &state.setup) >= limit {
            return None;
        }
        if self.can_end(&state) {
            let found = self.end(state);
            return (self.total(&found.time, &found.setup) < limit).then_some(found);
        } else if self.is_hasty {
            let choice = self.plainest(&state)?;
            return self.solve(self.apply(state, choice).1, limit);
        }
        let mut options: Vec<(f64, State<'a>)> = self
            .choices(&state)
            .into_iter()
            .map(|choice| self.apply(state.clone(), choice))
            .collect();
        self.keep_allowed(&mut options, state.steps.len());
        options.sort_by(|a, b| a.0.total_cmp(&b.0));
        options.retain(|(_, next)| self.total(&next.time, &next.setup) < limit);
        options.truncate(self.tries + 1);
        // The tries are shared out, so that the first choices do not use them all.
        let (count, mut best) = (options.len(), None);
        for (turn, (_, next)) in options.into_iter().enumerate() {
            if turn > 0 && self.tries == 0 {
                break;
            }
            self.tries -= usize::from(turn > 0);
            let kept = self.tries - self.tries / (count - turn).min(2);
            self.tries -= kept;
            if let Some(found) = self.solve(next, limit) {
                limit = self.total(&found.time, &found.setup);
                best = Some(found);
            }
            self.tries += kept;
        }
        best
    }

    /// Drops the options whose steps from `first` on are not allowed, unless that is all of them.
    fn keep_allowed(&self, options: &mut Vec<(f64, State<'a>)>, first: usize) {
        let is_allowed = |(_, next): &(f64, State)| next.accesses(first).all(self.allowed);
        if options.iter().any(is_allowed) {
            options.retain(is_allowed);
        } else {
            // Joins can always do without a search, and a back end may be unable to make one.
            options
                .retain(|(_, next)| next.accesses(first).all(|it| matches!(it, Access::Step(_))));
            options.iter_mut().for_each(|(_, next)| next.pay(TRESPASS));
        }
    }

    /// Takes one item that needs no choice: the cheapest kinds first.
    fn take_ready(&mut self, state: &mut State<'a>) -> bool {
        let body = self.body;
        for place in 0..state.items.len() {
            if let Item::Condition(literal) = state.items[place]
                && state.compare(literal, body)
            {
                state.items.remove(place);
                return true;
            }
        }
        let rank = |(place, item): (usize, &Item)| match item {
            Item::Condition(literal @ Literal::Aggregate(_)) => {
                literal.is_ready(|var| state.is_bound(var)).then_some((3, place))
            }
            _ if !state.unbound(item, body).is_empty() => None,
            Item::In(_) | Item::Condition(_) => Some((0, place)),
            Item::Atom(_) => Some((1, place)),
            Item::Not(_) => Some((2, place)),
        };
        let ready = state.items.iter().enumerate().filter_map(rank);
        let Some((_, place)) = ready.take(MANY_ITEMS).min() else { return false };
        match state.items.remove(place) {
            Item::In(open) => state.test_row(&open, Operand::Var(open.var)),
            Item::Atom(source) => state.test_atom(source, body),
            Item::Not(source) => self.exists(state, vec![Item::Atom(source)], false),
            Item::Condition(Literal::Range(range)) => state.range(range, body),
            Item::Condition(literal @ Literal::Aggregate(_)) => self.aggregate(state, literal),
            Item::Condition(_) => {
                unreachable!("a comparison with no unbound variable is taken above")
            }
        }
        true
    }
}
