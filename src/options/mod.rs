//! The settings of a run.

mod dialect;
mod monitor;
mod notes;

use std::fmt;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use fixplan_compiler::plan::ground::Kernel;
use fixplan_compiler::{plan, rewrite};

pub use self::dialect::Dialect;
pub use self::monitor::{Monitor, Progress};
pub(crate) use self::notes::Notes;
use crate::engine::Budgets;

/// How to read and run a program. Only its inputs, includes, macros and
/// [`souffle`](Self::souffle) change its results.
///
/// ```
/// let mut options = fixplan::Options::default();
/// options.threads = std::num::NonZeroUsize::new(1);
/// let mut db = fixplan::Database::with_options(options);
/// assert_eq!(db.query("x = range(0, 10)")?.len(), 10);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The folder of the fact files. Without one, a run reads the current folder, and
    /// [`Program::explain`](crate::Program::explain) gives formulas only.
    pub facts: Option<PathBuf>,
    /// The folder for the results; the current one by default.
    pub output: Option<PathBuf>,
    /// A [`Database`](crate::Database) reads only files that lie below [`facts`](Self::facts) or
    /// one of these, whatever `filename=` says.
    pub input_folders: Vec<PathBuf>,
    /// Where to look for an included file that is not beside the one that includes it. A
    /// [`Database`](crate::Database) includes only files that lie below one of these.
    pub include_folders: Vec<PathBuf>,
    /// Macros that every text of rules starts with: `NAME`, `NAME=text` or `NAME(x)=text`.
    pub macros: Vec<String>,
    /// Lets a head take values from outside its columns' subtypes, as Soufflé's `--legacy` does.
    pub legacy: bool,
    /// Follows Soufflé in the meaning of `_` in an aggregate, in reading headers and SQLite, and in
    /// the digits of floats. A program may then have [pragmas](crate::Program::pragmas) that name
    /// folders and libraries.
    pub souffle: bool,
    /// For the command line, and not stable: a missing text file has no rows, as under Soufflé's `-w`.
    #[doc(hidden)]
    pub missing_files_are_empty: bool,
    /// Makes a [`Database`](crate::Database) refuse rows for a relation that no text of rules
    /// declares or uses, where it would otherwise make a new one.
    pub declared_only: bool,
    /// The notation of a [`Program`](crate::Program). By default its name tells.
    pub dialect: Option<Dialect>,
    /// The kernel to force on ground rules, whatever the strategy.
    pub ground_kernel: Option<GroundKernel>,
    /// All cores by default.
    pub threads: Option<NonZeroUsize>,
    /// The bytes that a run, or a [`Database`](crate::Database) with all its rows, may hold. Past
    /// them a call fails with [`ErrorKind::Limit`](crate::ErrorKind::Limit). Other runs and
    /// databases do not count. It is [most of the machine](Self::default_memory_limit) by default.
    pub memory_limit: Option<u64>,
    /// How long each call may take before it fails in the same way.
    pub timeout: Option<std::time::Duration>,
    /// Shows how far calls have come, and stops them.
    pub monitor: Option<Monitor>,
    /// The strategy to force on each stratum that it accepts. The rest run as joins.
    pub strategy: Strategy,
    /// When to apply demand transformation.
    pub demand: Demand,
    /// Keeps the rules and the order of their bodies, as Tekle and Liu's paper does. Bottom-up,
    /// demand is then the paper's unless it is off, and long rules are cut from left to right.
    pub as_written: bool,
    /// Under [`Strategy::TopDown`], stops work on a subgoal with no free argument once it holds.
    pub early_completion: bool,
    /// In the textbook dialect, lets a run end although its well-founded model leaves atoms
    /// [undefined](crate::Model::undefined). That is an error otherwise.
    pub undefined: bool,
    /// For the command line, and not stable: the order of a goal's answers, of which a run may then
    /// derive only the first.
    #[doc(hidden)]
    pub ranking: Option<Ranking>,
    /// For the language server, and not stable: texts that stand in for files of rules, by their
    /// canonical paths.
    #[doc(hidden)]
    pub unsaved: std::collections::HashMap<PathBuf, std::sync::Arc<str>>,
    pub(crate) notes: Notes,
    /// For tests, and not stable: how many steps of a plan are interpreted before it is compiled.
    #[doc(hidden)]
    pub interpreted_steps: Option<u64>,
    /// For tests, and not stable: maintains a stratum whatever that costs, but for at most this many
    /// steps.
    #[doc(hidden)]
    pub maintained_steps: Option<u64>,
    /// For tests, and not stable: a removal's search for proofs goes before delete and rederive.
    #[doc(hidden)]
    pub prefers_proofs: bool,
    /// For tests, and not stable: small relations are searched, unfolded and sifted as large ones are.
    #[doc(hidden)]
    pub assumes_large: bool,
}

/// Which answers come first, and how many are wanted.
#[derive(Clone, Debug, Default)]
pub struct Ranking {
    /// Columns, each with whether its order is descending. Ties are in ascending order.
    pub keys: Vec<(String, bool)>,
    /// All by default.
    pub limit: Option<usize>,
}

/// A way to evaluate a stratum.
///
/// ```
/// use fixplan::{Options, Program, Strategy};
///
/// let rules = "e(1, 2). e(2, 3). p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(y, z).";
/// let mut options = Options::default();
/// options.strategy = Strategy::Matrix;
/// let model = Program::parse("p.dl", rules, None)?.run(&options)?;
/// assert!(model.strategies().eq([(vec!["p"], Strategy::Matrix)]));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// The cheapest of the others.
    #[default]
    Auto,
    /// Semi-naive join loops in native code.
    Join,
    /// Bit matrix kernels.
    Matrix,
    /// A linear system, solved by faer.
    Solve,
    /// Tabled top-down evaluation of the whole program, which is its own demand.
    TopDown,
    /// Differential dataflow between the processes of a cluster. On one process, joins.
    Dataflow,
}

/// When to derive only what constants in the rules and goals ask for.
///
/// ```
/// use fixplan::{Demand, Options, Program};
///
/// let rules = "e(1, 2). e(2, 3). p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(y, z).";
/// let mut options = Options::default();
/// options.demand = Demand::On;
/// let model = Program::parse("p.dl", rules, Some("p(1, y)"))?.run(&options)?;
/// assert_eq!(model.demand(), ["p:bf"]);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Demand {
    /// Where the cost model says that it pays.
    #[default]
    Auto,
    /// Wherever it is safe.
    On,
    /// Nowhere.
    Off,
}

/// A way to find the models of ground rules. All give the same ones.
///
/// ```
/// use fixplan::{GroundKernel, GroundProgram, Options};
///
/// let mut options = Options::default();
/// options.ground_kernel = Some(GroundKernel::Reduced);
/// assert_eq!(GroundProgram::parse("p.lp", "p :- q. q.")?.model(&options)?, ["p", "q"]);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GroundKernel {
    /// Counts the premises that each rule lacks, in linear time, for one scenario after another.
    Propagation,
    /// Applies the rows of the program matrix in place, in the order of their dependencies.
    Sweep,
    /// Sakama's thresholded products with the program matrix.
    Products,
    /// The same with column reduction.
    Reduced,
    /// The same after partial evaluation by squaring.
    Squared,
    /// Both.
    SquaredReduced,
}

impl Options {
    /// That of the program with a name.
    pub(crate) fn dialect_of(&self, name: &str) -> Dialect {
        self.dialect.unwrap_or(Dialect::of(name))
    }

    /// Hands `listener` each message that says what was assumed about a file, which starts with
    /// `note:`, or what looks unintended, which starts with `warning:`. They go to standard error
    /// otherwise.
    ///
    /// ```
    /// let mut options = fixplan::Options::default();
    /// options.on_note(|note| println!("{note}"));
    /// ```
    pub fn on_note(&mut self, listener: impl Fn(&str) + Send + Sync + 'static) {
        self.notes = Notes::to(listener);
    }

    /// What they ask of the planner.
    pub(crate) fn policy(&self) -> plan::Policy {
        plan::Policy {
            forced: self.strategy.forced(),
            demand: self.demand.mode(),
            as_written: self.as_written,
            is_tabled: self.strategy == Strategy::TopDown,
            early_completion: self.early_completion,
            interpreted_steps: self.interpreted_steps,
            maintained_steps: self.maintained_steps,
            prefers_proofs: self.prefers_proofs,
            assumes_large: self.assumes_large,
        }
    }

    /// What [`memory_limit`](Self::memory_limit) is unless it is set, in bytes: most of what the
    /// machine, the control group and the limits of the process allow.
    pub fn default_memory_limit() -> u64 {
        fixplan_values::budget::default_limit() as u64
    }

    pub(crate) fn budgets(&self) -> Budgets {
        Budgets { memory: self.memory_limit, time: self.timeout }
    }

    pub(crate) fn fact_folder(&self) -> &Path {
        self.facts.as_deref().unwrap_or(Path::new("."))
    }

    pub(crate) fn output_folder(&self) -> &Path {
        self.output.as_deref().unwrap_or(Path::new("."))
    }
}

impl Strategy {
    pub(crate) fn forced(self) -> Option<plan::StrategyKind> {
        match self {
            Strategy::Auto => None,
            Strategy::Join | Strategy::TopDown | Strategy::Dataflow => {
                Some(plan::StrategyKind::Join)
            }
            Strategy::Matrix => Some(plan::StrategyKind::Matrix),
            Strategy::Solve => Some(plan::StrategyKind::Solve),
        }
    }

    pub(crate) fn of(chosen: plan::StrategyKind) -> Self {
        match chosen {
            plan::StrategyKind::Join => Strategy::Join,
            plan::StrategyKind::Matrix => Strategy::Matrix,
            plan::StrategyKind::Solve => Strategy::Solve,
        }
    }
}

/// Its name on the command line.
impl fmt::Display for Strategy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Strategy::Auto => "auto",
            Strategy::Join => "join",
            Strategy::Matrix => "matrix",
            Strategy::Solve => "solve",
            Strategy::TopDown => "top-down",
            Strategy::Dataflow => "dataflow",
        })
    }
}

impl Demand {
    pub(crate) fn mode(self) -> rewrite::Demand {
        match self {
            Demand::Auto => rewrite::Demand::ByCost,
            Demand::On => rewrite::Demand::Always,
            Demand::Off => rewrite::Demand::Never,
        }
    }
}

impl GroundKernel {
    pub(crate) fn planned(self) -> Kernel {
        match self {
            Self::Propagation => Kernel::Propagation,
            Self::Sweep => Kernel::Sweep,
            _ => Kernel::Products {
                reduced: matches!(self, Self::Reduced | Self::SquaredReduced),
                squared: matches!(self, Self::Squared | Self::SquaredReduced),
            },
        }
    }
}
