//! The ways to go on when no step is forced.

use super::body::Source;
use super::search::Search;
use super::seeks::Sought;
use super::state::{Item, State};
use crate::cost::{chance_of_match, crowded};
use crate::ir::{Literal, Range, VarId};

/// What the greedy choice assumes that the rest of a plan costs for each binding.
const REST_PER_BINDING: f64 = 30.0;

/// With more items than this left, only a few atoms are weighed for each step. Each one weighed
/// copies the state, which would make the search cubic.
pub(super) const MANY_ITEMS: usize = 32;
const SHORTLIST: usize = 3;

/// A way to bind more variables.
pub(super) enum Choice<'a> {
    /// Loop over the keys of the atom at a place, in the layout with a set column.
    Scan(usize, Source<'a>, usize),
    /// Intersect the rows of a variable at some places.
    Rows(VarId, Vec<usize>),
    Range(usize, &'a Range),
    Seek(Sought<'a>),
}

impl<'a> Search<'a> {
    pub(super) fn choices(&self, state: &State<'a>) -> Vec<Choice<'a>> {
        let mut choices = Vec::new();
        let mut row_variables = Vec::new();
        let shortlist = self.shortlist(state);
        for (place, item) in state.items.iter().enumerate() {
            match item {
                Item::Atom(_) if shortlist.as_ref().is_some_and(|it| !it.contains(&place)) => {}
                Item::Atom(source) => {
                    choices.extend(
                        self.set_columns(state, *source)
                            .into_iter()
                            .map(|column| Choice::Scan(place, *source, column)),
                    );
                    row_variables.extend(
                        state
                            .unbound(item, self.body)
                            .first()
                            .filter(|&&var| state.set_column_for(item, var).is_some()),
                    );
                }
                Item::In(open) => row_variables.push(open.var),
                Item::Condition(literal @ Literal::Range(range))
                    if literal.is_ready(|var| state.is_bound(var)) =>
                {
                    choices.push(Choice::Range(place, range))
                }
                Item::Not(_) | Item::Condition(_) => {}
            }
        }
        row_variables.sort_unstable();
        row_variables.dedup();
        for var in row_variables {
            let is_row = |&place: &usize| {
                matches!(&state.items[place], Item::In(open) if open.var == var)
                    || state.set_column_for(&state.items[place], var).is_some()
            };
            let is_stored = |&place: &usize| self.is_stored(state, place, var);
            let all: Vec<usize> = (0..state.items.len()).filter(is_row).collect();
            let stored: Vec<usize> = all.iter().copied().filter(is_stored).collect();
            if stored.len() < all.len()
                && stored.iter().any(|&place| !matches!(state.items[place], Item::Not(_)))
            {
                choices.push(Choice::Rows(var, stored));
            }
            choices.push(Choice::Rows(var, all));
        }
        if !self.is_hasty {
            let seeks = state.seeks(self.body).into_iter().chain(state.groups(self.body));
            choices.extend(seeks.map(Choice::Seek));
        }
        choices
    }

    /// Among many items, the places of the atoms that go on from what is known, or from the new
    /// tuples, and have the fewest matches.
    fn shortlist(&self, state: &State<'a>) -> Option<Vec<usize>> {
        let rank = |(place, item): (usize, &Item)| {
            let Item::Atom(source) = item else { return None };
            let (of, given) = (self.body.statistics(*source), state.given(source.atom));
            let matches = of.size / of.combinations(&given).max(1.0);
            Some((given.is_empty() && !source.delta, matches.to_bits(), place))
        };
        (state.items.len() > MANY_ITEMS).then(|| {
            let mut ranks: Vec<(bool, u64, usize)> =
                state.items.iter().enumerate().filter_map(rank).collect();
            ranks.sort_unstable();
            ranks.iter().take(SHORTLIST).map(|&(.., place)| place).collect()
        })
    }

    /// The set columns worth trying for a scan of an atom: the stored ones, and a few unbound ones.
    fn set_columns(&self, state: &State, source: Source) -> Vec<usize> {
        let given = state.given(source.atom);
        let unbound: Vec<usize> =
            (0..source.atom.args.len()).filter(|column| !given.contains(column)).collect();
        let head_row = self.body.rule.head.args.get(self.head_set_column());
        let is_promising = |column: &usize| {
            unbound.contains(column)
                && (unbound.len() <= 3
                    || Some(&source.atom.args[*column]) == head_row
                    || unbound.last() == Some(column))
        };
        let worth_trying = |column: &usize| {
            unbound != [*column]
                && (state.has_layout(source, *column, self.body) || is_promising(column))
        };
        (0..source.atom.args.len()).filter(worth_trying).collect()
    }

    /// A choice that starts from the new tuples, goes on from what is known, and builds no table.
    pub(super) fn plainest(&self, state: &State<'a>) -> Option<Choice<'a>> {
        let rank = |choice: &Choice<'a>| match choice {
            Choice::Scan(_, source, column) => (
                !source.delta && state.given(source.atom).is_empty(),
                !state.has_layout(*source, *column, self.body),
                !source.delta,
            ),
            Choice::Rows(var, places) => {
                let is_stored = |&place: &usize| self.is_stored(state, place, *var);
                (false, !places.iter().all(is_stored), false)
            }
            Choice::Range(..) | Choice::Seek(_) => (true, false, true),
        };
        self.choices(state).into_iter().min_by_key(rank)
    }

    /// Whether the item at a place is a row of `var` without a new layout.
    fn is_stored(&self, state: &State<'a>, place: usize, var: VarId) -> bool {
        let (Item::Atom(source) | Item::Not(source)) = &state.items[place] else { return true };
        state
            .set_column_for(&state.items[place], var)
            .is_some_and(|column| state.has_layout(*source, column, self.body))
    }

    /// The state after a choice, and a guess at its cost to the end.
    pub(super) fn apply(&self, mut next: State<'a>, choice: Choice<'a>) -> (f64, State<'a>) {
        let mut bindings = None;
        match choice {
            Choice::Scan(place, source, set_column) => {
                let (of, given) = (self.body.statistics(source), next.given(source.atom));
                let matches = crowded(
                    of,
                    of.size / of.combinations(&given).max(1.0),
                    &source.atom.args,
                    &given,
                    &next.known,
                );
                bindings = Some(
                    next.reached.estimate()
                        * chance_of_match(of, &source.atom.args, &given, &next.known)
                        * matches,
                );
                next.items.remove(place);
                next.scan(source, set_column, self.body);
            }
            Choice::Rows(var, places) => {
                let open = next.intersect(var, &places, self.body);
                if next.items.is_empty() && self.takes_whole(next.goal, var) {
                    next.items.push(Item::In(open))
                } else {
                    next.each(open)
                }
            }
            Choice::Seek(sought) => next.seek(sought, self.body),
            Choice::Range(place, range) => {
                next.items.remove(place);
                next.range(range, self.body);
            }
        }
        (
            self.total(&next.time, &next.setup)
                + bindings.unwrap_or(next.reached.estimate()) * REST_PER_BINDING,
            next,
        )
    }
}
