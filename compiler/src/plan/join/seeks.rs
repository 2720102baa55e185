//! Steps that find an atom's tuples in sorted order: a whole group, or what limits leave of one.

use fixplan_values::order::{Order, Summary};

use super::body::{Body, Source};
use super::state::{Goal, Item, State};
use crate::cost::{Cost, LayoutStatistics, Parameter, chance_of_match, crowded};
use crate::ir::{Limit, Term, Type, VarId};
use crate::loops::{Op, OrderRef, Seek};
use crate::prices::joins as prices;

/// Fewer matches than this are always quicker to test one by one.
const FEWEST_MATCHES: f64 = 4.0;
/// A longer loop can be waited for and memory that runs out cannot. So past this many tuples, a
/// relation is not sorted if that takes many times the room of its sets.
const MOST_DENSE_TUPLES: f64 = 3e7;
const DENSE: f64 = 4.0;
/// Sets with fewer keys stay in the cache, where a way through an index of their keys costs little.
const FEWEST_KEYS: f64 = 30_000.0;
/// With more tuples than this for each key, sets are the denser form.
const SPARSE: f64 = 1.5;

/// A way to read an atom through a sorted index.
pub(super) struct Sought<'a> {
    source: Source<'a>,
    /// Of the atom and of the comparisons that the search settles, ascending.
    places: Vec<usize>,
    order: Order,
    limits: Vec<Limit>,
    /// Whether the enclosing aggregate takes its result from positions, with no loop.
    is_folded: bool,
}

impl<'a> State<'a> {
    /// The group of each atom that sets suit badly, since they would have a key for each tuple.
    pub(super) fn groups(&self, body: &Body) -> impl Iterator<Item = Sought<'a>> {
        self.items.iter().enumerate().filter_map(move |(place, item)| {
            let &Item::Atom(source @ Source { atom, delta: false }) = item else { return None };
            let of = body.statistics(source);
            let suits =
                |it: &LayoutStatistics| it.keys >= FEWEST_KEYS && of.size <= SPARSE * it.keys;
            if !(body.prefers_sorted || of.growth == 0.0 && of.layouts.first().is_some_and(suits)) {
                return None;
            }
            let given = self.given(atom);
            let stored = of.orders.iter().find(|order| order.given == given).cloned();
            let order = stored.unwrap_or(Order { given, column: None, summary: None });
            (1..atom.args.len().saturating_sub(1)).contains(&order.given.len()).then(|| Sought {
                source,
                places: vec![place],
                order,
                limits: Vec::new(),
                is_folded: false,
            })
        })
    }

    /// One for each atom and each variable of it that comparisons limit by what is known.
    pub(super) fn seeks(&self, body: &Body) -> Vec<Sought<'a>> {
        let limits = self.limits(body);
        let mut found = Vec::new();
        for (place, item) in self.items.iter().enumerate().filter(|_| !limits.is_empty()) {
            let &Item::Atom(source @ Source { atom, delta: false }) = item else { continue };
            let (of, given) = (body.statistics(source), self.given(atom));
            let is_dense = of.layouts.first().is_some_and(|it| of.size > DENSE * it.words);
            if of.size < FEWEST_MATCHES * of.combinations(&given)
                || (is_dense && of.size > MOST_DENSE_TUPLES)
            {
                continue;
            }
            let column = |var: VarId| atom.args.iter().position(|arg| *arg == Term::Var(var));
            for (first, &(_, var, _)) in limits.iter().enumerate() {
                let is_repeat = limits[..first].iter().any(|earlier| earlier.1 == var);
                let Some(own) = column(var).filter(|_| !is_repeat) else { continue };
                let (mut places, mut own_limits): (Vec<usize>, Vec<Limit>) = (limits.iter())
                    .filter(|limit| limit.1 == var)
                    .map(|(place, _, limit)| (*place, limit.clone()))
                    .unzip();
                places.push(place);
                places.sort_unstable();
                own_limits.sort_by_key(|limit| limit.test.is_upper());
                let folded = match self.goal {
                    Goal::Aggregate(aggregate) if places.len() == self.items.len() => {
                        let ty = body.rule.variables[aggregate.result].ty;
                        aggregate.by_position(atom, var, ty, |var| self.is_bound(var))
                    }
                    _ => None,
                };
                let mut summary = folded.flatten();
                // An open end leaves half of the tuples, of which another column may rule out most.
                let second = limits.iter().find(|(_, other, limit)| {
                    *other != var
                        && column(*other).is_some()
                        && limit.side.as_term().is_some()
                        && body.rule.variables[*other].ty != Type::Symbol
                });
                if let Some((_, other, limit)) = second.filter(|_| !is_window(&own_limits)) {
                    let kept =
                        if limit.test.is_upper() { Summary::Least } else { Summary::Greatest };
                    summary = column(*other).map(|column| (kept, column));
                    own_limits.push(Limit { test: limit.test.on_summary(), ..limit.clone() });
                }
                let order = Order { given: given.clone(), column: Some(own), summary };
                let is_folded = folded.is_some();
                found.push(Sought { source, places, order, limits: own_limits, is_folded });
            }
        }
        found
    }

    /// The comparisons that limit their one unbound variable, with their places.
    fn limits(&self, body: &Body) -> Vec<(usize, VarId, Limit)> {
        let limit = |(place, item): (usize, &Item)| {
            let Item::Condition(literal) = item else { return None };
            let [var] = *literal.is_ordering().then(|| self.unbound(item, body))? else {
                return None;
            };
            Some((place, var, literal.limit_on(var)?))
        };
        self.items.iter().enumerate().filter_map(limit).collect()
    }

    /// Loops over the tuples that a search finds, or leaves the search to the aggregate's sink.
    pub(super) fn seek(&mut self, sought: Sought<'a>, body: &Body) {
        let Sought { source, places, order, limits, is_folded } = sought;
        let (atom, of) = (source.atom, body.statistics(source));
        let groups = of.combinations(&order.given).max(1.0);
        let matches = crowded(of, of.size / groups, &atom.args, &order.given, &self.known);
        let chance = chance_of_match(of, &atom.args, &order.given, &self.known);
        let index = OrderRef { relation: atom.relation, order };
        self.require_order(source, &index, body);
        self.pay(prices::seek(of, &index.order, matches, limits.len()));
        // Ends that move with other variables tend to lie close together.
        let moves = limits.iter().all(|it| it.offset.is_some() || !it.limit.variables().is_empty());
        let kept = matches * 0.5_f64.powi(places.len() as i32 - 1);
        let kept = if moves && is_window(&limits) { kept.min(matches.sqrt()) } else { kept };

        self.take(&places);
        let given = index.order.given.clone();
        let part = |column: usize| self.key_part(source, column, &given, body);
        let seek = Box::new(Seek { index, key: (0..atom.args.len()).map(part).collect(), limits });
        if is_folded {
            self.folded = Some(seek);
            return;
        }
        let columns = (0..atom.args.len()).filter(|column| !given.contains(column)).collect();
        let tuples = Parameter::Values { relation: atom.relation, columns, given };
        self.push(Op::Seek(seek), Cost::guess(chance, 1.0) * Cost::estimated(tuples, kept));
        self.pay(prices::TURN);
    }

    /// Pays for sorting a relation if need be, and for keeping a growing one sorted.
    fn require_order(&mut self, source: Source, index: &OrderRef, body: &Body) {
        if self.sorted.contains(index) {
            return;
        }
        let of = body.statistics(source);
        let each = prices::sort(of, &index.order);
        let tuples = |count: f64| Cost::estimated(Parameter::Size(index.relation), count);
        if !of.orders.contains(&index.order) {
            self.setup += tuples(of.size) * each;
        }
        if of.growth > 0.0 {
            self.time += tuples(of.growth) * (prices::SORTS_PER_TUPLE * each);
        }
        self.sorted.push(index.clone());
    }
}

/// Whether they close both ends, or one end of an interval each.
fn is_window(limits: &[Limit]) -> bool {
    let has = |is_upper: bool| limits.iter().any(|limit| limit.test.is_upper() == is_upper);
    has(true) && has(false) || limits.iter().any(|limit| limit.test.is_on_summary())
}
