//! A plan in the making.

use super::Access;
use super::body::{Body, Source};
use crate::cost::{Cost, Drawn, Known};
use crate::ir::{Aggregate, Literal, VarId};
use crate::loops::{Nest, Op, OrderRef, RowId, Seek, Sink, Step, TableRef};

/// Something that the rest of the plan must satisfy.
#[derive(Clone)]
pub(super) enum Item<'a> {
    Atom(Source<'a>),
    Not(Source<'a>),
    /// A variable must be in a row that has been found.
    In(OpenRow),
    /// A comparison, an aggregate or a range.
    Condition(&'a Literal),
}

/// A row whose variable is not bound yet.
#[derive(Clone)]
pub(super) struct OpenRow {
    pub(super) row: RowId,
    pub(super) var: VarId,
    /// Its likely number of ids, and of words.
    pub(super) ids: Cost,
    pub(super) words: f64,
    /// Where its ids come from.
    pub(super) drawn: Drawn,
}

/// What a nest is for.
#[derive(Clone, Copy)]
pub(super) enum Goal<'a> {
    Head,
    Collect(VarId),
    Exists,
    /// Every assignment counts, so no variable may be projected away.
    Aggregate(&'a Aggregate),
}

/// The steps so far of one nest, and what remains.
#[derive(Clone)]
pub(super) struct State<'a> {
    pub(super) goal: Goal<'a>,
    pub(super) items: Vec<Item<'a>>,
    pub(super) known: Known,
    /// The bound variables that were computed, and may have no id.
    pub(super) computed: Vec<VarId>,
    pub(super) steps: Vec<Step>,
    pub(super) rows: usize,
    /// How often the next step is reached in one run.
    pub(super) reached: Cost,
    pub(super) time: Cost,
    pub(super) setup: Cost,
    /// The tables and the sorted indexes whose building has been paid for.
    pub(super) built: Vec<TableRef>,
    pub(super) sorted: Vec<OrderRef>,
    /// The search that an aggregate's nest ends in.
    pub(super) folded: Option<Box<Seek>>,
}

/// A finished nest.
pub(super) struct Found {
    pub(super) nest: Nest,
    /// How many ids, assignments or hits reach its sink in one run.
    pub(super) yields: Cost,
    /// From how many different values the ids that it collects are drawn.
    pub(super) drawn_from: f64,
    /// How many ids a word holds, among those that it collects.
    pub(super) density: f64,
    pub(super) rows: usize,
    pub(super) time: Cost,
    pub(super) setup: Cost,
    pub(super) built: Vec<TableRef>,
    pub(super) sorted: Vec<OrderRef>,
}

impl<'a> Item<'a> {
    pub(super) fn of(literal: &'a Literal, delta: bool) -> Self {
        match literal {
            Literal::Atom(atom) => Item::Atom(Source { atom, delta }),
            Literal::Not(atom) => Item::Not(Source { atom, delta }),
            _ => Item::Condition(literal),
        }
    }
}

impl<'a> State<'a> {
    pub(super) fn start(body: &'a Body) -> Self {
        let delta = body.request.delta.map(|(literal, _)| literal);
        Self {
            goal: Goal::Head,
            items: body
                .rule
                .body
                .iter()
                .enumerate()
                .map(|(place, literal)| Item::of(literal, delta == Some(place)))
                .collect(),
            known: vec![None; body.rule.variables.len()],
            computed: Vec::new(),
            steps: Vec::new(),
            rows: 0,
            reached: Cost::constant(1.0),
            time: Cost::constant(0.0),
            setup: Cost::constant(0.0),
            built: Vec::new(),
            sorted: Vec::new(),
            folded: None,
        }
    }

    /// The start of a nest inside the next step.
    pub(super) fn inner(&self, goal: Goal<'a>, items: Vec<Item<'a>>) -> Self {
        Self {
            goal,
            items,
            known: self.known.clone(),
            computed: self.computed.clone(),
            steps: Vec::new(),
            rows: self.rows,
            reached: self.reached.clone(),
            time: Cost::constant(0.0),
            setup: Cost::constant(0.0),
            built: self.built.clone(),
            sorted: self.sorted.clone(),
            folded: None,
        }
    }

    /// Takes on the costs of an inner nest, of which only `share` is expected to run.
    pub(super) fn absorb(&mut self, inner: &Found, share: f64) {
        self.time += inner.time.clone() * Cost::guess(share, 1.0);
        self.setup += inner.setup.clone();
        self.rows = inner.rows;
        self.built.clone_from(&inner.built);
        self.sorted.clone_from(&inner.sorted);
    }

    /// What the nest does from a step on.
    pub(super) fn accesses(&self, first: usize) -> impl Iterator<Item = Access<'_>> {
        let steps = self.steps[first..].iter().map(|step| Access::from(&step.op));
        steps.chain(self.folded.as_deref().map(Access::Seek))
    }

    pub(super) fn is_bound(&self, var: VarId) -> bool {
        self.known[var].is_some()
    }

    /// The unbound variables of an item, with repeats. A negation's wildcards are its own affair.
    pub(super) fn unbound(&self, item: &Item, body: &Body) -> Vec<VarId> {
        let mut variables: Vec<VarId> = match item {
            Item::Atom(source) => source.atom.variables().collect(),
            Item::Not(source) => {
                source.atom.variables().filter(|&var| var < body.first_wildcard).collect()
            }
            Item::In(open) => vec![open.var],
            Item::Condition(literal) => literal.variables(),
        };
        variables.retain(|&var| !self.is_bound(var));
        variables
    }

    pub(super) fn new_row(&mut self) -> RowId {
        self.rows += 1;
        RowId::new(self.rows - 1)
    }

    /// Pays for something that happens each time this point is reached.
    pub(super) fn pay(&mut self, nanoseconds: f64) {
        self.time += self.reached.clone() * nanoseconds;
    }

    /// Adds a step that succeeds `factor` times for each time that it is reached.
    pub(super) fn push(&mut self, op: Op, factor: Cost) {
        self.reached = self.reached.clone() * factor;
        self.steps.push(Step { op, passes: self.reached.estimate(), split: false });
    }

    /// Ends the nest. The sink takes `open` whole, or else one id.
    pub(super) fn finish(self, sink: Sink, open: Option<&OpenRow>) -> Found {
        let collected = if let Goal::Collect(var) = self.goal {
            self.known[var].map(|drawn| drawn.values)
        } else {
            None
        };
        Found {
            nest: Nest { steps: self.steps, sink },
            yields: open.map_or(self.reached.clone(), |open| self.reached * open.ids.clone()),
            drawn_from: open.map_or(collected.unwrap_or(1.0), |open| open.drawn.values),
            density: open.map_or(1.0, |open| (open.ids.estimate() / open.words).max(1.0)),
            rows: self.rows,
            time: self.time,
            setup: self.setup,
            built: self.built,
            sorted: self.sorted,
        }
    }
}
