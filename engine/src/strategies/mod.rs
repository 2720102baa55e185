//! The strategies that may derive a stratum in place of joins.
//!
//! A strategy makes an offer and can carry it out. [`Offers`] picks the winner, for a run and for
//! `explain` alike.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::decide::takeover::Takeover;
use fixplan_compiler::ir::Program;
use fixplan_compiler::plan::{
    Candidate, Choice, Declined, DeltaRule, Domains, Offer, Offers, Preview, Shape, StrategyKind,
    StratumPlan,
};

use crate::joins::Joins;
use crate::{Error, Evaluator, memory};

/// Each line names a module with a function `recognise`, and the kinds that it answers for.
macro_rules! strategies {
    ($($module:ident as $($kind:ident)|+,)*) => {
        $(mod $module;)*
        const STRATEGIES: &[(Recognise, &[StrategyKind])] =
            &[$(($module::recognise, &[$(StrategyKind::$kind),+])),*];
    };
}

strategies! {
    matrices as Matrix | Solve,
    best_first as Matrix,
    linear_sums as Solve,
}

/// A strategy that has recognised a stratum.
pub(crate) trait Strategy {
    /// One answer for each of its kinds, for the tuples that there are now and `memory` bytes.
    fn offers(&mut self, statistics: &Statistics, memory: f64) -> Vec<Result<Offer, Declined>>;

    /// Whether joins still run a delta rule when it wins. Where all relations are sets, that must
    /// not be a recursive one, and it has run before the first offer is asked for.
    fn leaves_to_joins(&self, _: DeltaRule) -> bool {
        false
    }

    /// Carries out its last offer of a kind. The stratum's relations may hold some of their tuples.
    fn run(
        &self,
        kind: StrategyKind,
        evaluator: &mut Evaluator,
        joins: &mut Joins,
    ) -> Result<Outcome, Error>;
}

/// What a strategy says once the stratum is derived.
#[derive(Default)]
pub(crate) struct Outcome {
    /// Those of its kernel.
    pub(crate) steps: u64,
    /// Why it had joins finish, if the data did not suit it.
    pub(crate) declined: Option<&'static str>,
}

/// Nothing if the strategy is not meant for strata of that shape, so that `explain` passes it over.
type Recognised<'a> = Option<Result<Box<dyn Strategy + 'a>, Declined>>;
type Recognise = for<'a> fn(&'a Program, &'a Stratum, &'a Shape) -> Recognised<'a>;

struct Rival<'a> {
    kinds: &'static [StrategyKind],
    strategy: Result<Box<dyn Strategy + 'a>, Declined>,
}

/// The strategies that are meant for a stratum.
pub(crate) struct Rivals<'a>(Vec<Rival<'a>>);

impl<'a> Rivals<'a> {
    pub(crate) fn of(program: &'a Program, stratum: &'a Stratum, shape: &'a Shape) -> Self {
        let rival = |&(recognise, kinds): &(Recognise, &'static [StrategyKind])| {
            recognise(program, stratum, shape).map(|strategy| Rival { kinds, strategy })
        };
        Self(STRATEGIES.iter().filter_map(rival).collect())
    }

    /// Those that take the stratum's rules.
    pub(crate) fn willing(&self) -> impl Iterator<Item = &dyn Strategy> {
        self.0.iter().filter_map(|rival| Some(&**rival.strategy.as_ref().ok()? as &dyn Strategy))
    }

    pub(crate) fn offers(&mut self, statistics: &Statistics, memory: f64) -> Offers {
        self.ask(|strategy, _| strategy.offers(statistics, memory))
    }

    /// Their answers when there is no time to ask them.
    pub(crate) fn unasked(&mut self) -> Offers {
        self.ask(|_, kinds| vec![Err(Declined::NotPriced); kinds])
    }

    fn ask(
        &mut self,
        ask: impl Fn(&mut dyn Strategy, usize) -> Vec<Result<Offer, Declined>>,
    ) -> Offers {
        let mut candidates = Vec::new();
        for Rival { kinds, strategy } in &mut self.0 {
            let offers = match strategy {
                Ok(strategy) => ask(&mut **strategy, kinds.len()),
                Err(declined) => vec![Err(declined.clone()); kinds.len()],
            };
            candidates.extend(kinds.iter().zip(offers).map(|(&kind, offer)| match offer {
                Ok(_) if kind == StrategyKind::Solve && !cfg!(feature = "solve") => {
                    Candidate { kind, offer: Err(Declined::NoSolver) }
                }
                offer => Candidate { kind, offer },
            }));
        }
        Offers(candidates)
    }

    /// The strategy whose offer has won, unless joins have.
    pub(crate) fn winner(&self, choice: &Choice) -> Option<&dyn Strategy> {
        let mut each = self.0.iter().flat_map(|rival| rival.kinds.iter().map(move |_| rival));
        Some(&**each.nth(choice.winner?)?.strategy.as_ref().ok()?)
    }
}

/// The likely plan of a stratum and the strategy that it starts with, made without running anything.
/// `statistics` describe the lower strata and the tuples that this one starts with.
pub(crate) fn preview(
    program: &Program,
    stratum: &Stratum,
    statistics: &Statistics,
    domains: &Domains,
    forced: Option<StrategyKind>,
    is_rough: bool,
) -> (StratumPlan, StrategyKind) {
    let shape = Shape::of(program, stratum, domains, false);
    let mut rivals = Rivals::of(program, stratum, &shape);
    let mut joins = Preview::new(program, stratum, &shape, statistics, domains, is_rough);
    let time = joins.time();
    let offers = rivals.offers(statistics, memory::available());
    let first =
        offers.clone().choose(forced, || time.clone().filter(|_| !stratum.recursive)).kind();
    let waits = Takeover::new(stratum, forced.is_none()).has_head_start();
    let choice = offers.choose(forced, || time.clone());
    let winner = rivals.winner(&choice);
    let (loops, walks) = joins.plans(|rule| winner.is_none_or(|it| it.leaves_to_joins(rule)));
    drop(rivals);
    let first = if waits && matches!(shape, Shape::Sets(_)) { StrategyKind::Join } else { first };
    (StratumPlan { shape, choice: Choice { joins: time, ..choice }, loops, walks }, first)
}
