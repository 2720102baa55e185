//! What the suites share: the settings to run under, and the way to the oracle.

use std::collections::BTreeSet;
use std::fmt::{self, Debug, Display};
use std::num::NonZeroUsize;
use std::path::Path;

use fixplan::{Demand, Options, Strategy};
use fixplan_compiler::check::check_sources;
use fixplan_compiler::ir;
use fixplan_compiler::source::Sources;

/// One way to run a program. It prints as the options of the command line.
#[derive(Clone, Copy)]
pub struct Setting {
    pub strategy: Strategy,
    pub demand: Demand,
    pub threads: usize,
    pub as_written: bool,
    pub early_completion: bool,
    /// How many steps of a plan are interpreted before it is compiled.
    pub interpreted_steps: Option<u64>,
    /// Whether small relations are searched, unfolded and sifted.
    pub assumes_large: bool,
}

impl Setting {
    /// Every strategy with every kind of demand. One thread and several take turns, so that each
    /// strategy and each demand meets both; odd and even `turn`s swap them. Plans take turns too:
    /// compiled at once, when they are hot, and in the middle of a small run.
    pub fn all(turn: u64) -> impl Iterator<Item = Setting> {
        [Strategy::Join, Strategy::Matrix, Strategy::Solve, Strategy::Auto]
            .into_iter()
            .flat_map(|strategy| [Demand::Off, Demand::On, Demand::Auto].map(|d| (strategy, d)))
            .zip(turn..)
            .map(|((strategy, demand), turn)| Setting {
                strategy,
                demand,
                threads: if turn % 2 == 0 { 1 } else { 3 },
                as_written: false,
                early_completion: false,
                interpreted_steps: [Some(0), None, Some(60), Some(0), None][turn as usize % 5],
                assumes_large: strategy == Strategy::Join,
            })
            .chain([Setting::tabled(false, turn.is_multiple_of(2))])
    }

    /// The paper's two evaluations. A body that starts with a cross product keeps it under them.
    pub fn as_written(turn: u64) -> [Setting; 2] {
        let tabled = Setting::tabled(true, !turn.is_multiple_of(2));
        let demand = if turn % 4 == 3 { Demand::Off } else { Demand::Auto };
        [tabled, Setting { strategy: Strategy::Auto, demand, early_completion: false, ..tabled }]
    }

    fn tabled(as_written: bool, early_completion: bool) -> Setting {
        Setting {
            strategy: Strategy::TopDown,
            demand: Demand::Auto,
            threads: 1,
            as_written,
            early_completion,
            interpreted_steps: None,
            assumes_large: false,
        }
    }

    pub fn options(self, facts: &Path) -> Options {
        let mut options = Options::default();
        options.facts = Some(facts.into());
        options.threads = NonZeroUsize::new(self.threads);
        options.strategy = self.strategy;
        options.demand = self.demand;
        options.as_written = self.as_written;
        options.early_completion = self.early_completion;
        options.assumes_large = self.assumes_large;
        // `.ci/sanitize` is there for the compiled code.
        let at_once = std::env::var_os("FIXPLAN_COMPILE_AT_ONCE").map(|_| 0);
        options.interpreted_steps = at_once.or(self.interpreted_steps);
        options
    }
}

impl Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Setting { strategy, demand, threads, as_written, early_completion, .. } = *self;
        let flag = |name, given| if given { name } else { "" };
        let flags =
            [flag(" --as-written", as_written), flag(" --early-completion", early_completion)]
                .concat();
        f.write_str(
            &format!("--strategy {strategy} --demand {demand:?} -j {threads}{flags}")
                .to_lowercase(),
        )?;
        f.write_str(flag(" (as if large)", self.assumes_large))?;
        self.interpreted_steps.map_or(Ok(()), |steps| write!(f, " (compiled after {steps} steps)"))
    }
}

/// The checked, unrewritten form that the oracle evaluates.
pub fn checked(text: &str, goal: Option<&str>) -> ir::Program {
    let mut sources = Sources::default();
    let file = sources.add("program.dl", text);
    let goal = goal.map(|goal| sources.add("goal", goal));
    let checked = check_sources(&sources, file, goal);
    checked.unwrap_or_else(|errors| panic!("{errors:?} in\n{text}")).program
}

/// Says how `actual` departs from the rows that are `expected`, if it does. Order is ignored, but a
/// row listed twice is a fault.
pub fn same_rows<T: Ord + Debug>(
    name: &str,
    expected: &BTreeSet<T>,
    actual: Vec<T>,
) -> Result<(), String> {
    let listed = actual.len();
    let actual = BTreeSet::from_iter(actual);
    if listed == expected.len() && actual == *expected {
        return Ok(());
    }
    let missing = Vec::from_iter(expected.difference(&actual).take(3));
    let extra = Vec::from_iter(actual.difference(expected).take(3));
    Err(format!(
        "{name} has {listed} rows for {}; missing {missing:?}, extra {extra:?}",
        expected.len()
    ))
}
