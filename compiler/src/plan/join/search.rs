//! The search for the cheapest nest: greedy first, then branch and bound.

use super::body::{Body, Source};
use super::prices;
use super::state::{Found, Goal, Item, OpenRow, State};
use crate::cost::{Cost, Drawn, RelationStatistics, chance_of_match, chance_of_test, crowded};
use crate::ir::{Aggregate, Atom, Comparison, Literal, Range, Term, VarId, components};
use crate::loops::{Ids, Op, Operand, RowId, Sink, TableRef};

/// The search may try one more choice for this many nanoseconds that the greedy plan would run.
const TIME_PER_TRY: f64 = 50_000.0;
const FEWEST_TRIES: f64 = 12.0;
const MOST_TRIES: f64 = 400.0;

/// What the greedy choice assumes that the rest of a plan costs for each binding.
const REST_PER_BINDING: f64 = 30.0;

pub(super) struct Search<'a> {
    body: &'a Body<'a>,
    /// How many more second choices may be tried.
    tries: usize,
}

/// A way to bind more variables.
enum Choice<'a> {
    /// Loop over the keys of the atom at a place, in the layout with a row column.
    Scan(usize, Source<'a>, usize),
    /// Intersect the rows of a variable at some places.
    Rows(VarId, Vec<usize>),
    Range(usize, &'a Range),
}

impl<'a> Search<'a> {
    pub(super) fn best(body: &'a Body<'a>) -> Found {
        let mut search: Search = Search { body, tries: 0 };
        let greedy: Found = search.finish(State::start(body));
        let limit: f64 = search.total(&greedy.time, &greedy.setup);
        search.tries =
            (limit * body.request.runs / TIME_PER_TRY).clamp(FEWEST_TRIES, MOST_TRIES) as usize;
        search.solve(State::start(body), limit).unwrap_or(greedy)
    }

    fn total(&self, time: &Cost, setup: &Cost) -> f64 {
        time.estimate() + setup.estimate() / self.body.request.runs
    }

    fn finish(&mut self, state: State<'a>) -> Found {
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
        if let Some(found) = self.end(&state) {
            return (self.total(&found.time, &found.setup) < limit).then_some(found);
        }
        let mut options: Vec<(f64, State<'a>)> = self
            .choices(&state)
            .into_iter()
            .map(|choice: Choice<'a>| self.apply(&state, choice))
            .collect();
        options.sort_by(|a: &(f64, State), b: &(f64, State)| a.0.total_cmp(&b.0));
        options.retain(|(_, next): &(f64, State)| self.total(&next.time, &next.setup) < limit);
        options.truncate(self.tries + 1);
        // The tries are shared out, so that the first choices do not use them all.
        let (count, mut best): (usize, Option<Found>) = (options.len(), None);
        for (turn, (_, next)) in options.into_iter().enumerate() {
            if turn > 0 && self.tries == 0 {
                break;
            }
            self.tries -= usize::from(turn > 0);
            let kept: usize = self.tries - self.tries / (count - turn).min(2);
            self.tries -= kept;
            if let Some(found) = self.solve(next, limit) {
                limit = self.total(&found.time, &found.setup);
                best = Some(found);
            }
            self.tries += kept;
        }
        best
    }

    /// Takes one item that needs no choice: the cheapest kinds first.
    fn take_ready(&mut self, state: &mut State<'a>) -> bool {
        let body: &Body = self.body;
        for place in 0..state.items.len() {
            if let Item::Condition(literal) = state.items[place]
                && state.compare(literal, body)
            {
                state.items.remove(place);
                return true;
            }
        }
        let rank = |(place, item): (usize, &Item)| -> Option<(u8, usize)> {
            match item {
                Item::Condition(literal @ Literal::Aggregate(_)) => {
                    literal.is_ready(|var: VarId| state.is_bound(var)).then_some((3, place))
                }
                _ if !state.unbound(item, body).is_empty() => None,
                Item::In(_) | Item::Condition(_) => Some((0, place)),
                Item::Atom(_) => Some((1, place)),
                Item::Not(_) => Some((2, place)),
            }
        };
        let Some((_, place)) = state.items.iter().enumerate().filter_map(rank).min() else {
            return false;
        };
        match state.items.remove(place) {
            Item::In(open) => state.test_row(&open, Operand::Var(open.var)),
            Item::Atom(source) => state.test_atom(source, body),
            Item::Not(source) => self.exists(state, vec![Item::Atom(source)], false),
            Item::Condition(Literal::Range(range)) => state.range(range, body),
            Item::Condition(literal @ Literal::Aggregate(aggregate)) => {
                self.aggregate(state, literal, aggregate)
            }
            Item::Condition(_) => {
                unreachable!("a comparison with no unbound variable is taken above")
            }
        }
        true
    }

    /// Takes one connected part of the items that the goal needs at most one variable of.
    fn take_part(&mut self, state: &mut State<'a>) -> bool {
        let wanted: Vec<VarId> = match state.goal {
            Goal::Head => self.body.rule.head.variables().collect(),
            Goal::Collect(var) => vec![var],
            Goal::Exists => Vec::new(),
            Goal::Aggregate(_) => return false,
        };
        let unbound: Vec<Vec<VarId>> =
            state.items.iter().map(|item: &Item| state.unbound(item, self.body)).collect();
        let parts: Vec<Vec<usize>> = components(&unbound);
        let needed = |part: &[usize]| -> Vec<VarId> {
            let mut needed: Vec<VarId> = wanted.clone();
            needed.retain(|var: &VarId| {
                part.iter().any(|&place: &usize| unbound[place].contains(var))
            });
            needed.sort_unstable();
            needed.dedup();
            needed
        };
        let alone: bool = parts.len() == 1;
        if let Some(part) = parts.iter().find(|part: &&Vec<usize>| needed(part).is_empty())
            && !(alone && matches!(state.goal, Goal::Exists))
        {
            let items: Vec<Item> = state.take(part);
            self.exists(state, items, true);
            return true;
        }
        for part in parts.iter().filter(|_: &&Vec<usize>| matches!(state.goal, Goal::Head)) {
            let [var] = *needed(part) else { continue };
            let holds = |&place: &usize| -> bool {
                matches!(state.items[place], Item::Atom(_) | Item::In(_))
                    && unbound[place].contains(&var)
            };
            // `var != known` removes almost nothing, and would keep the gather from taking rows whole.
            let stays_outside = |&place: &usize| -> bool {
                matches!(
                    state.items[place],
                    Item::Condition(Literal::Compare { op: Comparison::NotEqual, .. })
                ) && unbound[place] == [var]
            };
            let inside: Vec<usize> =
                part.iter().copied().filter(|place: &usize| !stays_outside(place)).collect();
            let done: bool =
                matches!(*inside, [place] if matches!(state.items[place], Item::In(_)));
            if !done && inside.iter().any(holds) {
                let items: Vec<Item> = state.take(&inside);
                self.gather(state, items, var);
                return true;
            }
        }
        false
    }

    fn exists(&mut self, state: &mut State<'a>, items: Vec<Item<'a>>, wanted: bool) {
        let inner: Found = self.finish(state.inner(Goal::Exists, items));
        let hits: f64 = inner.yields.estimate() / state.reached.estimate().max(f64::MIN_POSITIVE);
        let loops: bool = inner.nest.has_loop();
        // The first hit ends the loops. Hits come in clumps, so that saves less than their number.
        state.absorb(&inner, if loops { 1.0 / hits.max(1.0).sqrt() } else { 1.0 });
        let chance: Cost = Cost::guess(if wanted { hits.min(1.0) } else { 0.9 }, 1.0);
        if wanted && !loops {
            state.steps.extend(inner.nest.steps);
            state.reached = state.reached.clone() * chance;
        } else {
            state.push(Op::Exists { wanted, nest: inner.nest }, chance);
        }
    }

    fn gather(&mut self, state: &mut State<'a>, items: Vec<Item<'a>>, var: VarId) {
        let inner: Found = self.finish(state.inner(Goal::Collect(var), items));
        let collected: f64 =
            inner.yields.estimate() / state.reached.estimate().max(f64::MIN_POSITIVE);
        let ids: f64 = collected.min(inner.drawn_from).max(1.0);
        let words: f64 =
            (ids / inner.density).min(prices::words(ids, inner.drawn_from.max(ids) * 4.0)).max(1.0);
        let chance: Cost = Cost::guess(collected.min(1.0), 1.0);
        state.absorb(&inner, 1.0);
        let row: RowId = match inner.nest.sink {
            // A single row needs no union.
            Sink::Collect(Ids::Row(row)) if !inner.nest.has_loop() => {
                state.steps.extend(inner.nest.steps);
                state.reached = state.reached.clone() * chance;
                row
            }
            _ => {
                let row: RowId = state.new_row();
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

    fn aggregate(&mut self, state: &mut State<'a>, literal: &Literal, aggregate: &'a Aggregate) {
        let items: Vec<Item> =
            aggregate.body.iter().map(|inner: &Literal| Item::of(inner, false)).collect();
        let inner: Found =
            self.finish(state.inner(Goal::Aggregate(aggregate.target.as_ref()), items));
        let (var, test): (VarId, bool) = (aggregate.result, state.is_bound(aggregate.result));
        state.absorb(&inner, 1.0);
        state.push(
            Op::Aggregate { var, fold: aggregate.fold, nest: inner.nest, test },
            Cost::guess(if test { chance_of_test(literal) } else { 1.0 }, 1.0),
        );
        if !test {
            state.bind_computed(var, state.reached.estimate().max(1.0), self.body);
        }
    }

    /// Ends the nest, if nothing remains but a row that the goal can take whole.
    fn end(&self, state: &State<'a>) -> Option<Found> {
        let open: Option<&OpenRow> = match state.items.as_slice() {
            [] => None,
            [Item::In(open)] if self.takes_whole(state.goal, open.var) => Some(open),
            _ => return None,
        };
        let mut state: State = state.clone();
        let ids = |one: Operand| -> Ids {
            open.map_or(Ids::One(one), |open: &OpenRow| Ids::Row(open.row))
        };
        let words: f64 = open.map_or(1.0, |open: &OpenRow| open.words);
        let sink: Sink = match state.goal {
            Goal::Head => {
                let (head, row_column): (&Atom, usize) =
                    (&self.body.rule.head, self.head_row_column());
                self.intern_head(&mut state);
                let (keys, head_words): (f64, f64) =
                    prices::shape(&self.body.request.statistics[head.relation], row_column);
                state.pay(
                    2.0 * prices::probe(
                        head.args.len().max(1) - 1,
                        keys.max(state.reached.estimate() / 4.0),
                    ) + prices::mask(words, head_words)
                        + 2.0 * words,
                );
                let table: TableRef = Source { atom: head, delta: false }.table(row_column);
                Sink::Insert {
                    head: table,
                    key: self.body.key(head, row_column),
                    ids: ids(self.body.operand(head, row_column)),
                }
            }
            Goal::Collect(var) => {
                state.pay(words * prices::GATHER_WORD);
                Sink::Collect(ids(Operand::Var(var)))
            }
            Goal::Exists => Sink::Found,
            Goal::Aggregate(target) => {
                state.pay(words);
                target.map_or(Sink::Count(open.map(|open: &OpenRow| open.row)), |target| {
                    Sink::Fold(target.clone())
                })
            }
        };
        Some(state.finish(sink, open))
    }

    fn head_row_column(&self) -> usize {
        self.body.request.statistics[self.body.rule.head.relation].layouts[0].row_column
    }

    fn takes_whole(&self, goal: Goal, var: VarId) -> bool {
        let head: &Atom = &self.body.rule.head;
        match goal {
            Goal::Head => {
                head.args.get(self.head_row_column()) == Some(&Term::Var(var))
                    && head.variables().filter(|&other: &VarId| other == var).count() == 1
            }
            Goal::Collect(collected) => collected == var,
            Goal::Exists => true,
            Goal::Aggregate(target) => target.is_none(),
        }
    }

    /// Gives ids to the head's computed values that no atom has vouched for.
    fn intern_head(&self, state: &mut State) {
        let rule: &crate::ir::Rule = &self.body.rule;
        let matched: Vec<VarId> =
            rule.body.iter().filter_map(Literal::positive).flat_map(Atom::variables).collect();
        for var in std::mem::take(&mut state.computed) {
            if rule.head.args.contains(&Term::Var(var)) && !matched.contains(&var) {
                state.pay(prices::ENCODE);
                state.push(Op::Intern { var }, Cost::constant(1.0));
            }
        }
    }

    fn choices(&self, state: &State<'a>) -> Vec<Choice<'a>> {
        let mut choices: Vec<Choice> = Vec::new();
        let mut row_variables: Vec<VarId> = Vec::new();
        for (place, item) in state.items.iter().enumerate() {
            match item {
                Item::Atom(source) => {
                    choices.extend(
                        self.row_columns(state, *source)
                            .into_iter()
                            .map(|column: usize| Choice::Scan(place, *source, column)),
                    );
                    row_variables.extend(
                        state
                            .unbound(item, self.body)
                            .first()
                            .filter(|&&var: &&VarId| state.row_column_for(item, var).is_some()),
                    );
                }
                Item::In(open) => row_variables.push(open.var),
                Item::Condition(literal @ Literal::Range(range))
                    if literal.is_ready(|var: VarId| state.is_bound(var)) =>
                {
                    choices.push(Choice::Range(place, range))
                }
                Item::Not(_) | Item::Condition(_) => {}
            }
        }
        row_variables.sort_unstable();
        row_variables.dedup();
        for var in row_variables {
            let is_row = |&place: &usize| -> bool {
                matches!(&state.items[place], Item::In(open) if open.var == var)
                    || state.row_column_for(&state.items[place], var).is_some()
            };
            let is_stored = |&place: &usize| -> bool {
                let (Item::Atom(source) | Item::Not(source)) = &state.items[place] else {
                    return true;
                };
                state
                    .row_column_for(&state.items[place], var)
                    .is_some_and(|column: usize| state.has_layout(*source, column, self.body))
            };
            let all: Vec<usize> = (0..state.items.len()).filter(is_row).collect();
            let stored: Vec<usize> = all.iter().copied().filter(is_stored).collect();
            if stored.len() < all.len()
                && stored.iter().any(|&place: &usize| !matches!(state.items[place], Item::Not(_)))
            {
                choices.push(Choice::Rows(var, stored));
            }
            choices.push(Choice::Rows(var, all));
        }
        choices
    }

    /// The row columns worth trying for a scan of an atom: the stored ones, and a few unbound ones.
    fn row_columns(&self, state: &State, source: Source) -> Vec<usize> {
        let given: Vec<usize> = state.given(source.atom);
        let unbound: Vec<usize> =
            (0..source.atom.args.len()).filter(|column: &usize| !given.contains(column)).collect();
        let head_row: Option<&Term> = self.body.rule.head.args.get(self.head_row_column());
        let is_promising = |column: &usize| -> bool {
            unbound.contains(column)
                && (unbound.len() <= 3
                    || Some(&source.atom.args[*column]) == head_row
                    || unbound.last() == Some(column))
        };
        let worth_trying = |column: &usize| -> bool {
            unbound != [*column]
                && (state.has_layout(source, *column, self.body) || is_promising(column))
        };
        (0..source.atom.args.len()).filter(worth_trying).collect()
    }

    /// The state after a choice, and a guess at its cost to the end.
    fn apply(&self, state: &State<'a>, choice: Choice<'a>) -> (f64, State<'a>) {
        let mut next: State = state.clone();
        let mut bindings: Option<f64> = None;
        match choice {
            Choice::Scan(place, source, row_column) => {
                let (of, given): (&RelationStatistics, Vec<usize>) =
                    (self.body.statistics(source), state.given(source.atom));
                let matches: f64 = crowded(
                    of,
                    of.size / of.combinations(&given).max(1.0),
                    &source.atom.args,
                    &given,
                    &state.known,
                );
                bindings = Some(
                    state.reached.estimate()
                        * chance_of_match(of, &source.atom.args, &given, &state.known)
                        * matches,
                );
                next.items.remove(place);
                next.scan(source, row_column, self.body);
            }
            Choice::Rows(var, places) => {
                let open: OpenRow = next.intersect(var, &places, self.body);
                if next.items.is_empty() && self.takes_whole(next.goal, var) {
                    next.items.push(Item::In(open))
                } else {
                    next.each(open)
                }
            }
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
