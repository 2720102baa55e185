//! The ways to solve a system, with their prices. Times are nanoseconds on one core.

mod graph;
mod growth;
mod iterate;

use self::growth::Growth;
use super::estimate::Sizes;
use super::{Declined, Equations, Kernel, Mask, System, Term};
use crate::cost::{Cost, Statistics};
use crate::plan::{Offer, StrategyKind};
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
pub struct Method {
    /// What to run.
    pub system: System,
    /// What it is expected to do.
    pub work: Work,
    /// The price of that, in nanoseconds on one core.
    pub time: Cost,
    /// The kernel's own steps. Their bound needs limits on the solution.
    pub steps: Cost,
    /// The memory that it needs. A closure also needs room for its result, as any strategy would.
    pub bytes: f64,
    /// Whether it takes no more than joins must in any case, or within a small factor of that.
    beats_joins: bool,
    /// What joins take at worst, where that is known.
    worst_joins: f64,
}

impl Method {
    /// `work` is that of one slice.
    fn new(sizes: &Sizes, kernel: Kernel, work: Work, steps: Cost, bytes: f64) -> Self {
        let work = work.repeated(sizes.slices);
        let system = sizes.equations.system(kernel);
        Self {
            system,
            time: Cost::constant(work.time() + projections(sizes)),
            work,
            steps,
            bytes,
            beats_joins: false,
            worst_joins: f64::INFINITY,
        }
    }

    /// What it puts up against joins and the other strategies.
    pub fn offer(&self) -> Offer {
        let (kernel, unit) = match self.system.kernel {
            Kernel::Closure(_) => ("closure on the condensation", "edges and row unions"),
            Kernel::Factor(_) => ("block LU solve by faer", "edges and equations"),
            Kernel::Iterate(_) => ("bit matrix products", "matrix products"),
            Kernel::Double(_) => ("doubling by faer", "matrix products"),
        };
        Offer {
            kernel,
            time: Some(self.time.clone()),
            steps: Some((self.steps.clone(), unit)),
            bytes: self.bytes,
            beats_joins: self.beats_joins,
            patience: self.patience(),
        }
    }

    /// What forces it.
    pub fn kind(&self) -> StrategyKind {
        match self.system.kernel {
            Kernel::Closure(_) | Kernel::Iterate(_) => StrategyKind::Matrix,
            Kernel::Factor(_) | Kernel::Double(_) => StrategyKind::Solve,
        }
    }

    /// The time of joins from which the kernel is the better choice. That is its own time, unless
    /// joins are bound to end not long after: then it waits until they have proved otherwise.
    fn patience(&self) -> f64 {
        let time = self.time.estimate();
        if self.worst_joins < MARGIN * time { 2.0 * MARGIN * time } else { time }
    }

    /// The fastest of some methods that fits in `memory` bytes, unless there are none.
    fn best_within(methods: Vec<Self>, memory: f64) -> Option<Result<Self, Declined>> {
        let needed = methods.iter().map(|method| method.bytes).reduce(f64::min)?;
        let fitting = methods.into_iter().filter(|method| method.bytes <= memory);
        let rank = |method: &Self| {
            let iterates = matches!(method.system.kernel, Kernel::Iterate(_));
            method.time.estimate() * if iterates { ROUNDS_RISK } else { 1.0 }
        };
        let best = fitting
            .min_by(|a, b| b.beats_joins.cmp(&a.beats_joins).then(rank(a).total_cmp(&rank(b))));
        Some(best.ok_or(Declined::TooLarge { needed, limit: memory }))
    }
}

/// The time to take pairs out of the wider relations that the equations read whole.
fn projections(sizes: &Sizes) -> f64 {
    let links = sizes.equations.terms.iter().flat_map(Term::matrices);
    let wide = links.map(|link| &sizes.stats[link.relation]).filter(|of| of.columns.len() > 2);
    let time = wide.map(|of| of.size * crate::prices::joins::rearrange(of.columns.len()));
    if sizes.equations.is_sliced() { 0.0 } else { time.sum() }
}

/// What any kernel does first. Sets of ids are as long as their domains, however few they hold.
fn start(sizes: &Sizes) -> Work {
    let mut work = Work::default();
    work.add(Item::Start, 1.0);
    work.add(Item::Block, sizes.widest_domain() / 32.0);
    work
}

impl Equations {
    /// The best method within `memory` bytes of the bit kernels, and that of faer.
    pub fn best_methods(&self, stats: &Statistics, memory: f64) -> [Result<Method, Declined>; 2] {
        let (bits, solvers): (Vec<Method>, Vec<Method>) =
            self.methods(stats).into_iter().partition(|it| it.kind() == StrategyKind::Matrix);
        [
            Method::best_within(bits, memory).expect("bit products take any equations"),
            Method::best_within(solvers, memory).unwrap_or(Err(Declined::NotRecursive)),
        ]
    }

    /// A method from each kernel that takes them. `stats` describe the lower relations, and what
    /// the unknowns hold now.
    pub fn methods(&self, stats: &Statistics) -> Vec<Method> {
        let sizes = Sizes::new(self, stats);
        let growth = Growth::forecast(&sizes);
        let mut methods = vec![iterate::on_bits(&sizes, &growth)];
        match self.linear_systems(stats) {
            Some(systems) => {
                let worst = graph::worst_joins(&sizes, &systems);
                methods.extend(graph::methods(&sizes, &growth, systems));
                methods.iter_mut().for_each(|method| method.worst_joins = worst);
            }
            None if self.is_recursive() => methods.push(iterate::on_reals(&sizes, &growth)),
            None => {}
        }
        if self.terms.iter().all(|term| self.has_one_join_order(term)) {
            let [early, all] = growth.joins.map(|time| time * sizes.slices);
            let sure = (early + JOIN_SETUP).min(all);
            for method in &mut methods {
                method.beats_joins |= method.patience() < sure;
            }
        }
        methods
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
