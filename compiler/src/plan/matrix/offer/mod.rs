//! Costed offers to solve a system. Times are nanoseconds on one core.

mod graph;
mod growth;
mod iterate;

use self::growth::Growth;
use super::estimate::Sizes;
use super::{Declined, Equations, Kernel, Mask, System, Term};
use crate::cost::{Cost, Statistics};
pub use crate::prices::kernels::{Item, Work};

/// What planning and compiling a recursion's joins takes. A kernel may lose as much unnoticed.
const JOIN_SETUP: f64 = 1_500_000.0;
/// Joins that take at most this many times as long as a kernel are left to finish.
const MARGIN: f64 = 2.0;
/// An iteration's rounds are a guess, and a graph's edges are not. So an iteration must promise to
/// be this many times faster than a kernel that reads the graph once.
const ROUNDS_RISK: f64 = 4.0;

/// One way to solve a system.
#[derive(Clone, Debug)]
pub struct Offer {
    /// What to run.
    pub system: System,
    /// What it is expected to do.
    pub work: Work,
    /// The price of that, in nanoseconds on one core.
    pub time: Cost,
    /// The kernel's own steps: see [`Offer::unit`]. Their bound needs limits on the solution.
    pub steps: Cost,
    /// The memory that it needs. A closure also needs room for its result, as any strategy would.
    pub bytes: f64,
    beats_joins: bool,
    /// What joins take at worst, where that is known.
    worst_joins: f64,
}

impl Offer {
    /// `work` is that of one slice.
    fn new(sizes: &Sizes, kernel: Kernel, work: Work, steps: Cost, bytes: f64) -> Self {
        let work = work.repeated(sizes.slices);
        let system = sizes.equations.system(kernel);
        Self {
            system,
            time: Cost::constant(work.time()),
            work,
            steps,
            bytes,
            beats_joins: false,
            worst_joins: f64::INFINITY,
        }
    }

    /// The kernel, for `explain`.
    pub fn name(&self) -> &'static str {
        match self.system.kernel {
            Kernel::Closure(_) => "closure on the condensation",
            Kernel::Factor(_) => "block LU solve by faer",
            Kernel::Iterate(_) => "bit matrix products",
            Kernel::Double(_) => "doubling by faer",
        }
    }

    /// What its steps are, in the plural.
    pub fn unit(&self) -> &'static str {
        match self.system.kernel {
            Kernel::Closure(_) => "edges and row unions",
            Kernel::Factor(_) => "edges and equations",
            Kernel::Iterate(_) | Kernel::Double(_) => "matrix products",
        }
    }

    /// Whether it belongs to the strategy `solve`.
    pub fn uses_faer(&self) -> bool {
        matches!(self.system.kernel, Kernel::Factor(_) | Kernel::Double(_))
    }

    /// Whether it takes no more than joins must in any case, or within a small factor of that, so
    /// that they need not be tried.
    pub fn beats_joins(&self) -> bool {
        self.beats_joins
    }

    /// The time of joins from which the kernel is the better choice. That is its own time, unless
    /// joins are bound to end not long after: then it waits until they have proved otherwise.
    pub fn patience(&self) -> f64 {
        let time = self.time.estimate();
        if self.worst_joins < MARGIN * time { 2.0 * MARGIN * time } else { time }
    }

    /// The fastest of some offers that fits in `memory` bytes, unless there are none.
    pub fn best_within(offers: Vec<Self>, memory: f64) -> Option<Result<Self, Declined>> {
        let needed = offers.iter().map(|offer| offer.bytes).reduce(f64::min)?;
        let fitting = offers.into_iter().filter(|offer| offer.bytes <= memory);
        let rank = |offer: &Self| {
            let iterates = matches!(offer.system.kernel, Kernel::Iterate(_));
            offer.time.estimate() * if iterates { ROUNDS_RISK } else { 1.0 }
        };
        let best = fitting
            .min_by(|a, b| b.beats_joins.cmp(&a.beats_joins).then(rank(a).total_cmp(&rank(b))));
        Some(best.ok_or(Declined::TooLarge { needed, limit: memory }))
    }
}

/// What any kernel does first. Sets of ids are as long as their domains, however few they hold.
fn start(sizes: &Sizes) -> Work {
    let mut work = Work::default();
    work.add(Item::Start, 1.0);
    work.add(Item::Block, sizes.widest_domain() / 32.0);
    work
}

impl Equations {
    /// An offer from each kernel that takes them. `stats` describe the lower relations, and what
    /// the unknowns hold now.
    pub fn offers(&self, stats: &Statistics) -> Vec<Offer> {
        let sizes = Sizes::new(self, stats);
        let growth = Growth::forecast(&sizes);
        let mut offers = vec![iterate::on_bits(&sizes, &growth)];
        match self.linear_systems(stats) {
            Some(systems) => {
                let worst = graph::worst_joins(&sizes, &systems);
                offers.extend(graph::offers(&sizes, &growth, systems));
                offers.iter_mut().for_each(|offer| offer.worst_joins = worst);
            }
            None if self.is_recursive() => offers.push(iterate::on_reals(&sizes, &growth)),
            None => {}
        }
        if self.terms.iter().all(|term| self.has_one_join_order(term)) {
            let [early, all] = growth.joins.map(|time| time * sizes.slices);
            let sure = (early + JOIN_SETUP).min(all);
            for offer in &mut offers {
                offer.beats_joins |= offer.patience() < sure;
            }
        }
        offers
    }

    /// Whether multiplying a term out as the kernels do is as good as any join would be.
    fn has_one_join_order(&self, term: &Term) -> bool {
        let narrows = |mask: &Mask| matches!(mask, Mask::Within(link) if !link.negated);
        term.links.len() < 2
            || !term.masks.iter().any(narrows)
                && !term.has_complement()
                && (!self.recursive_links(term).is_empty()
                    || term.links.len() == 2 && term.joints[2].required().next().is_none())
    }
}
