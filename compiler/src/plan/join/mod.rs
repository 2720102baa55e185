//! Join planning: from one rule and statistics to loops.
//!
//! The search binds variables, not atoms. An atom is opened by its key, which leaves a row, and
//! rows on one variable are intersected before anything loops over them. Whenever the literals
//! that remain fall apart, the parts are planned alone: one that the head does not need becomes an
//! existence test, and one that it needs a single variable of is gathered into a row. An atom may
//! instead be searched in sorted order, if comparisons limit a variable of it or its keys are unique.

mod access;
mod aggregates;
mod body;
mod choices;
mod conditions;
mod layout;
mod nests;
mod search;
mod seeks;
mod sinks;
mod split;
mod state;
mod typical;

pub use layout::{better_set_columns, choose_set_columns, time_to_compare};
pub use typical::TypicalRound;
pub(crate) use typical::time_in_one_run;

use self::body::Body;
use self::search::Search;
use self::state::Found;
use crate::cost::{Cost, RelationStatistics, Statistics};
use crate::ir::Rule;
use crate::loops::{Loops, Op, Reading, Seek};
use crate::plan::Domains;

/// What the shortest search takes, in nanoseconds.
const TIME_OF_SEARCH: f64 = 50_000.0;

/// One rule to plan, and all that the plan may depend on.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The rule.
    pub rule: &'a Rule,
    /// In a semi-naive round, the body literal that reads only new tuples, and their statistics.
    pub delta: Option<(usize, &'a RelationStatistics)>,
    /// Of every relation, as it is now. The head's must have its primary layout.
    pub statistics: &'a Statistics,
    /// Of every column.
    pub domains: &'a Domains,

    /// Over how many runs the cost of building an index is spread.
    pub runs: f64,
}

/// Loops for a rule, and what they should cost.
#[derive(Clone, Debug)]
pub struct JoinPlan {
    /// The loops.
    pub loops: Loops,
    /// The time of one run.
    pub time: Cost,
    /// The time to build the layouts and indexes that are not there yet.
    pub setup: Cost,
}

/// Something that a plan does, which a caller may not allow.
#[derive(Clone, Copy)]
pub enum Access<'a> {
    /// A step other than a search.
    Step(&'a Op),
    /// A search, in a step or in a sink.
    Seek(&'a Seek),
}

impl<'a> From<&'a Op> for Access<'a> {
    fn from(op: &'a Op) -> Self {
        if let Op::Seek(seek) = op { Self::Seek(seek) } else { Self::Step(op) }
    }
}

/// The cheapest loops that a search in proportion to their cost can find.
pub fn plan(request: Request) -> JoinPlan {
    plan_within(request, &|_| true)
}

/// The same among the loops that choose only `allowed` operations, as far as there are any.
pub fn plan_within(request: Request, allowed: &dyn Fn(Access) -> bool) -> JoinPlan {
    let body = Body::new(request);
    let found = Search::best(&body, allowed);
    finished(body, found)
}

/// The same among the loops that read no relation in one of some ways, as far as there are any.
pub fn plan_avoiding(request: Request, avoided: &[Reading]) -> JoinPlan {
    plan_within(request, &|access| {
        let reading = match access {
            Access::Step(op) => Reading::of(op),
            Access::Seek(seek) => Some(Reading::of_seek(seek)),
        };
        reading.is_none_or(|own| !avoided.iter().any(|other| other.is_like(&own)))
    })
}

/// For tests: loops that read sorted tuples wherever they can, if they can anywhere.
pub fn plan_sorted(request: Request) -> Option<JoinPlan> {
    let body = Body { prefers_sorted: true, ..Body::new(request) };
    let is_loop = |it: Access| matches!(it, Access::Step(Op::Scan { .. } | Op::Each { .. }));
    let found = Search::best(&body, &|access| !is_loop(access));
    Some(finished(body, found)).filter(|plan| !plan.loops.orders().is_empty())
}

/// The first loops that work, if those take less time than a search for better ones would.
pub fn plan_hastily(request: Request) -> JoinPlan {
    let body = Body::new(request);
    let mut found = Search::hasty(&body);
    if found.time.estimate() * request.runs + found.setup.estimate() > TIME_OF_SEARCH {
        found = Search::best(&body, &|_| true);
    }
    finished(body, found)
}

/// The loops of the cheapest choice at each step. They price a rule in a small part of a search's time.
pub(crate) fn plan_greedily(request: Request) -> JoinPlan {
    let body = Body::new(request);
    let found = Search::greedy(&body);
    finished(body, found)
}

fn finished(body: Body, mut found: Found) -> JoinPlan {
    split::choose(&mut found.nest);
    let loops = Loops { nest: found.nest, variables: body.rule.variables, domains: body.domains };
    debug_assert_eq!(loops.verify(), Ok(()), "join planning");
    JoinPlan { loops, time: found.time, setup: found.setup }
}
