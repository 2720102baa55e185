//! Numbered ground rules with their names, the choice of a kernel for them, and its run.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use fixplan_compiler::plan::StrategyKind;
use fixplan_compiler::plan::ground::{self as plan, Offer, Shape};
use fixplan_compiler::source::Span;
use fixplan_runtime::ground::{
    Columns, Form, Kernel, Kind, LANES, Lists, Names, NegativeCycle, Order, Partial, Products,
    Propagation, Rules, Standard, Survey, Sweep, Texts, TooLarge, Work, literal,
};

use super::peval::ENTRY_BYTES;
use crate::explain::GroundReport;
use crate::run::Call;
use crate::{Error, ErrorKind, GroundKernel, Options, engine};

/// Below this many nanoseconds, starting threads costs more than it saves.
const WORTH_THREADS: f64 = 5e6;
/// The most predicates that a report names.
const NAMED: usize = 20;
/// Squaring for a run stops before it widens the matrix more than this.
const MOST_FILL: usize = 16;
const CHECKED: &str = "ground: the rules were checked for negation in a cycle";

/// Kernels are set up when they are first chosen, and kept.
#[derive(Default)]
pub(super) struct Core {
    /// Its ids are the atoms.
    names: Names,
    pub(super) rules: Rules,
    /// Where each rule is written.
    pub(super) spans: Vec<Span>,
    shape: OnceLock<Shape>,
    order: OnceLock<Result<Order, NegativeCycle>>,
    propagation: OnceLock<Kernel>,
    sweep: OnceLock<Kernel>,
    positive: OnceLock<Box<Core>>,
}

/// The model of each scenario.
pub(super) struct Solved {
    pub(super) columns: Columns,
    pub(super) kernel: plan::Kernel,
    /// Of a well-founded model, in ascending order. They do not hold in the columns.
    pub(super) undefined: Vec<u32>,
    work: Work,
    time: Duration,
}

impl Core {
    /// The atom of this name, which may be new.
    pub(super) fn atom(&mut self, name: &str) -> u32 {
        let atom = self.names.intern(name);
        self.rules.atoms = self.names.count();
        atom
    }

    /// The same for each name, which it takes out of the batch.
    pub(super) fn atoms(&mut self, batch: &mut Texts) -> Vec<u32> {
        let atoms = self.names.intern_all(batch);
        self.rules.atoms = self.names.count();
        atoms
    }

    #[inline]
    pub(super) fn find(&self, name: &str) -> Option<u32> {
        self.names.find(name)
    }

    pub(super) fn name(&self, atom: u32) -> &str {
        self.names.get(atom)
    }

    pub(super) fn add_rule(&mut self, head: u32, body: impl IntoIterator<Item = u32>, span: Span) {
        self.rules.heads.push(head);
        self.rules.bodies.add(body);
        self.spans.push(span);
    }

    /// The level of each atom. A definite program has none, and is not searched for them.
    pub(super) fn levels(&self) -> Result<&[u32], NegativeCycle> {
        if self.shape().has_negation { Ok(&self.order()?.levels) } else { Ok(&[]) }
    }

    fn order(&self) -> Result<&Order, NegativeCycle> {
        self.order.get_or_init(|| Order::new(&self.rules)).as_ref().map_err(NegativeCycle::clone)
    }

    /// With no depth, no cycles and no scenarios.
    fn shape(&self) -> &Shape {
        self.shape.get_or_init(|| {
            let mut rules_of: Vec<u8> = vec![0; self.rules.atoms];
            for &head in &self.rules.heads {
                rules_of[head as usize] = rules_of[head as usize].saturating_add(1);
            }
            let rules = self.rules.heads.len() as f64;
            Shape {
                atoms: self.rules.atoms as f64,
                rules,
                literals: self.rules.bodies.items().len() as f64,
                single: rules_of.iter().filter(|&&it| it == 1).count() as f64 / rules.max(1.0),
                has_negation: !self.rules.is_definite(),
                ..Shape::default()
            }
        })
    }

    /// Unless it is to be `thorough`, it orders the atoms only if that can change the choice.
    fn plan(&self, scenarios: usize, options: &Options, thorough: bool) -> (Shape, [Offer; 6]) {
        let allows = |kernel: plan::Kernel| match (
            options.ground_kernel.map(GroundKernel::planned),
            options.strategy.forced(),
        ) {
            (Some(forced), _) => kernel == forced,
            (None, Some(StrategyKind::Matrix)) => kernel != plan::Kernel::Propagation,
            (None, Some(_)) => kernel == plan::Kernel::Propagation,
            (None, None) => true,
        };
        let mut shape = Shape { scenarios: scenarios as f64, ..*self.shape() };
        let offers = plan::offers(&shape, allows);
        if offers[0].kernel == plan::Kernel::Propagation && !thorough {
            return (shape, offers);
        }
        let Survey { depth, cyclic_literals } = self.order().expect(CHECKED).survey;
        (shape.depth, shape.cyclic_literals) = (depth as f64, cyclic_literals as f64);
        (shape, plan::offers(&shape, allows))
    }

    /// The model with each list of `given` atoms added. The rules must have [`Self::levels`].
    pub(super) fn solve(&self, given: &Lists, call: Call<'_>) -> Result<Solved, Error> {
        let (clock, scenarios) = (Instant::now(), given.len());
        let bytes = Columns::bytes(self.rules.atoms, scenarios);
        if bytes > engine::available_memory() {
            let message = format!(
                "the models of {scenarios} scenarios would take {:.0} MB; run fewer at a time",
                bytes / 1e6
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let (shape, [offer, ..]) = self.plan(scenarios, call.options, false);
        let kernel = match offer.kernel {
            plan::Kernel::Propagation => Cow::Borrowed(self.propagation()),
            plan::Kernel::Sweep => Cow::Borrowed(self.sweep.get_or_init(|| {
                Kernel::Sweep(Sweep::new(&self.rules, self.order().expect(CHECKED)))
            })),
            plan::Kernel::Products { reduced, squared } => {
                let matrix = match squared {
                    true => self.squared(given, (shape.depth + 1.0).log2().ceil() as u32),
                    false => Standard::new(&self.rules, Form::Sakama),
                };
                Cow::Owned(Kernel::Products(Products::new(
                    matrix,
                    self.levels().expect(CHECKED),
                    reduced,
                )))
            }
        };
        let solve = |in_parallel: bool| Columns::solve(&self.rules, &kernel, given, in_parallel);
        let (columns, work) = match scenarios > LANES && offer.nanoseconds > WORTH_THREADS {
            true => call.on_threads(|| Ok(solve(true)))?,
            false => solve(false),
        };
        call.unless_stopped(Solved {
            columns,
            kernel: offer.kernel,
            undefined: Vec::new(),
            work,
            time: clock.elapsed(),
        })
    }

    /// The well-founded model. With negation in a cycle, the kernel finds the least models of the
    /// positive form, with every negation that may hold, until all that is undefined is possible.
    pub(super) fn well_founded(&self, call: Call<'_>) -> Result<Solved, Error> {
        let with = |given: &mut dyn Iterator<Item = u32>| {
            let mut scenario = Lists::new();
            scenario.add(given);
            self.stratified().solve(&scenario, call)
        };
        if self.levels().is_ok() {
            return with(&mut std::iter::empty());
        }
        let mut known = Partial::new(&self.rules);
        loop {
            let possible = with(&mut known.negations(true))?.columns;
            if !known.rule_out(|atom| possible.holds(0, atom)) {
                let undefined = known.undefined().collect();
                return Ok(Solved { undefined, ..with(&mut known.negations(false))? });
            }
        }
    }

    /// Itself, or its positive form if it has negation in a cycle.
    fn stratified(&self) -> &Core {
        let positive = || Core { rules: self.rules.positive_form(), ..Core::default() }.into();
        if self.levels().is_ok() { self } else { self.positive.get_or_init(positive) }
    }

    /// With negation in a cycle it finds no models, but still the supports of one.
    pub(super) fn propagation(&self) -> &Kernel {
        self.propagation.get_or_init(|| {
            let levels =
                self.levels().map_or_else(|_| vec![0; self.rules.atoms].into(), Cow::Borrowed);
            Kernel::Propagation(Propagation::new(&self.rules, &levels))
        })
    }

    /// An atom that may be given must not be unfolded. With `a :- a.` its row is an Or-row, or
    /// only that, and squaring changes neither.
    fn squared(&self, given: &Lists, steps: u32) -> Standard {
        let mut rules = self.rules.clone();
        for atom in given.items().iter().copied().collect::<BTreeSet<u32>>() {
            rules.heads.push(atom);
            rules.bodies.add([literal(atom, false)]);
        }
        let mut matrix = Standard::new(&rules, Form::Sakama);
        let most = MOST_FILL * matrix.rows.items().len() + (1 << 16);
        let most = most.min((engine::available_memory() / ENTRY_BYTES) as usize);
        // The last square that fits is as right as any.
        let _: Result<u32, TooLarge> = matrix.iterate(Kind::And, Some(steps), most);
        matrix
    }

    /// The names of those that have rules, in order.
    pub(super) fn predicates(&self) -> Vec<String> {
        let mut is_head = vec![false; self.rules.atoms];
        self.rules.heads.iter().for_each(|&head| is_head[head as usize] = true);
        let heads = (0..is_head.len() as u32).filter(|&atom| is_head[atom as usize]);
        let stems = heads.filter_map(|head| self.name(head).split('(').next());
        stems.collect::<BTreeSet<&str>>().into_iter().map(str::to_owned).collect()
    }

    pub(super) fn report(
        &self,
        scenarios: usize,
        options: &Options,
        run: Option<&Solved>,
    ) -> GroundReport {
        let (shape, offers) = self.stratified().plan(scenarios, options, true);
        let all = self.predicates();
        let mut predicates = all[..all.len().min(NAMED)].to_vec();
        predicates.extend((all.len() > NAMED).then(|| format!("and {} more", all.len() - NAMED)));
        let measured = |run: &Solved| (run.work, run.columns.count(), run.time);
        GroundReport { predicates, shape, offers, measured: run.map(measured) }
    }
}
