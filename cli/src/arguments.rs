//! The grammar of the command line. The doc comments here are the text of `--help`.

use std::ffi::{OsStr, OsString};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::{Args, CommandFactory, FromArgMatches, Parser, ValueEnum};
use fixplan::Options;

use crate::check::Check;
use crate::cluster::Processes;
use crate::functors::Libraries;
use crate::ground;
use crate::lsp::Lsp;
use crate::print::Destination;
use crate::query::Ask;
use crate::souffle::OtherFlags;
use crate::supervisor::Budgets;

const EXAMPLES: &str = "\
Examples:
  fixplan paths.dl -F facts -D out         The word `run` may be left out
  fixplan paths.dl -F facts -D -           Print the output relations
  fixplan query paths.dl 'path(1, y)'      Derive only what one goal needs
  fixplan why paths.dl 'path(1, 4)'        Show how a fact is derived
  fixplan explain paths.dl --analyze       Compare the plan with a real run

Exit status:
  0 done, 1 an error in the program or its data, 2 wrong usage,
  3 a limit was reached";

/// Scripts that build functor libraries read the word size from the third line, as Soufflé has it.
const VERSION_AS_SOUFFLE: &str =
    concat!(env!("CARGO_PKG_VERSION"), "\nStanding in for Soufflé\nWord size: 64 bits");

/// Compiles Datalog in Soufflé's dialect to native joins or matrix kernels, chosen by cost
#[derive(Parser)]
#[command(name = "fixplan", version, after_help = EXAMPLES, max_term_width = 100)]
#[command(args_override_self = true)]
pub enum Command {
    /// Evaluate a program and write its output relations
    ///
    /// Reads FACTS/r.facts for each `.input r` and writes OUT/r.csv for each `.output r`. Prints
    /// the size of each `.printsize r` and the answers to each `?- goal.` A run that fails leaves
    /// earlier output files as they were.
    ///
    /// Soufflé's other flags, such as -c and -p, are accepted with a note or refused by name.
    Run(Run),
    /// Print the answers to one goal
    ///
    /// Prints a tab-separated row for each answer, with a column for each variable, or `true` or
    /// `false` when the goal has no variables. Writes no files.
    ///
    /// With no program, each CSV, JSON or Parquet file in FACTS is a relation, with the names of its
    /// header and the types of its contents.
    Query(Ask),
    /// Show the plan and its predicted cost
    ///
    /// With -F the costs are evaluated on the facts. Without it they stay formulas, unless the
    /// program holds all its facts itself. Writes no files.
    Explain(Explain),
    /// Show a shortest proof of a fact, or where each rule fails to derive it
    ///
    /// The proof is in the program's own rules, however they were rewritten to run. For a goal
    /// with variables, it is the shortest proof of any answer. Writes no files.
    Why(Query),
    /// Print a ground program with its rules unfolded
    ///
    /// The result has the same stable models, also when facts are added for atoms that have no
    /// rules or are `#external`. clingo can read it.
    Peval(ground::Peval),
    /// Print the model of a ground program for each of many sets of facts
    ///
    /// Each line of the file is one set, such as `broken(pump). hot.`, and gets one line of output:
    /// its model, or a comment that names the constraint that it violates.
    Scenarios(ground::Scenarios),
    /// Enter rules, facts and goals, one at a time
    ///
    /// `.help` lists what can be entered. Entries may also come from a pipe; the exit status is
    /// then 1 if any of them failed. Writes no output files.
    Repl(Repl),
    /// Report a program's errors and warnings without running it
    ///
    /// Unlike the other commands, it also warns of cross products, of variables that are used only
    /// once, and of recursion that may not end. A comment such as `// fixplan: allow(cross-product)`
    /// on or above a rule silences one.
    Check(Check),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    ///
    /// It reports errors as you type, finds and renames names, and shows each rule's cost. With -F
    /// that is the predicted time.
    Lsp(Lsp),
    /// Print the script with which a shell completes commands and options
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
    /// Print the manual page, in roff
    Manual,
}

#[derive(Args)]
pub struct Run {
    // It comes first, since it looks at flags whose values the later fields take away.
    #[command(flatten)]
    pub other: OtherFlags,
    /// The Datalog file
    pub program: PathBuf,
    /// The folder for output files, created if missing, or `-` to print the relations [default: .]
    #[arg(short = 'D', long, value_name = "OUT")]
    pub output_dir: Option<PathBuf>,
    /// Do not run the program, but write an executable that runs it as `--souffle` would
    #[arg(short = 'o', long = "dl-program", value_name = "FILE")]
    #[arg(conflicts_with_all = ["watch", "processes", "hosts"])]
    pub executable: Option<PathBuf>,
    /// Go on: when the program or a fact file changes, update the outputs and print what changed
    #[arg(long, conflicts_with_all = ["processes", "hosts"])]
    pub watch: bool,
    /// Also write the page of `explain --analyze` for this run
    #[arg(long, value_name = "FILE", conflicts_with_all = ["watch", "executable", "processes", "hosts"])]
    pub profile_page: Option<PathBuf>,
    #[command(flatten)]
    pub evaluation: Evaluation,
    #[command(flatten)]
    pub processes: Processes,
}

#[derive(Args)]
pub struct Query {
    /// The Datalog file
    pub program: PathBuf,
    /// Any rule body, such as 'path(1, y), !blocked(y)'
    pub goal: String,
    #[command(flatten)]
    pub evaluation: Evaluation,
}

#[derive(Args)]
pub struct Explain {
    /// The Datalog file
    pub program: PathBuf,
    /// Plan for this goal in place of the program's outputs
    #[arg(long, value_name = "GOAL")]
    pub query: Option<String>,
    /// Also run the plan, and show what was counted beside what was predicted
    #[arg(long)]
    pub analyze: bool,
    /// Show only the rules at this place, such as `14` or `audit.dl:14`
    #[arg(long, value_name = "PLACE", conflicts_with_all = ["relation", "all", "format"])]
    pub rule: Option<String>,
    /// Show only the rules of this relation
    #[arg(long, value_name = "NAME", conflicts_with_all = ["all", "format"])]
    pub relation: Option<String>,
    /// Show every stratum, however large the program is
    #[arg(long)]
    pub all: bool,
    /// Fail if a rule is predicted to take over a second, and to grow faster than its input and output
    #[arg(long)]
    pub check_growth: bool,
    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    pub format: Format,
    #[command(flatten)]
    pub evaluation: Evaluation,
}

#[derive(Args)]
pub struct Repl {
    /// A Datalog file to start from
    pub program: Option<PathBuf>,
    #[command(flatten)]
    pub evaluation: Evaluation,
}

/// The options of every command that reads a program.
#[derive(Args)]
pub struct Reading {
    /// A folder to search for included files, after that of the file that includes them
    #[arg(short = 'I', long, value_name = "FOLDER")]
    pub include_dir: Vec<PathBuf>,
    /// Macros to define, with spaces between them, such as 'DEBUG LIMIT=10'
    #[arg(short = 'M', long = "macro", value_name = "MACROS")]
    pub macros: Vec<String>,
    /// The notation of the program; `prolog` by default for .lp and .pl files
    #[arg(long, value_enum)]
    dialect: Option<ground::Dialect>,
    /// Let a head take values from outside its columns' subtypes, as older programs do
    #[arg(long, hide_short_help = true)]
    pub legacy: bool,
    /// Follow Soufflé where fixplan would give other rows or files, and use one thread unless -j is
    /// given; implied when the binary is called `souffle`
    #[arg(long)]
    pub souffle: bool,
    /// Show no warnings about the program, and no notes about flags
    #[arg(short = 'w', long)]
    pub no_warn: bool,
}

impl Reading {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.include_folders = self.include_dir.clone();
        options.dialect = self.dialect.map(Into::into);
        options.legacy = self.legacy;
        options.souffle = self.souffle;
        options.missing_files_are_empty = self.souffle && self.no_warn;
        options.macros = self.macros.iter().flat_map(|list| definitions(list)).collect();
        options
    }
}

/// Cuts the value of `-M` at the spaces outside strings.
///
/// Soufflé hands the value to a shell, so scripts write a string as `\"a\"`. Such a string loses
/// one level of escapes.
fn definitions(list: &str) -> Vec<String> {
    let (mut all, mut one) = (Vec::new(), String::new());
    let (mut is_quoted, mut is_escaped, mut is_for_shell): (bool, bool, bool) = Default::default();
    let mut letters = list.chars().peekable();
    while let Some(mut letter) = letters.next() {
        is_for_shell &= is_quoted;
        let is_meant = |&next: &char| next == '"' || (next == '\\' && is_quoted);
        if letter == '\\'
            && (is_for_shell || !is_quoted)
            && let Some(next) = letters.next_if(is_meant)
        {
            (letter, is_for_shell) = (next, true);
        }
        is_quoted ^= letter == '"' && !is_escaped;
        is_escaped = letter == '\\' && !is_escaped;
        match letter.is_whitespace() && !is_quoted {
            true => all.push(std::mem::take(&mut one)),
            false => one.push(letter),
        }
    }
    all.push(one);
    all.retain(|one| !one.is_empty());
    all
}

/// The options of every command that plans.
#[derive(Args)]
pub struct Evaluation {
    /// The folder of the input files; a run without it reads the current one
    #[arg(short = 'F', long, value_name = "FACTS")]
    pub fact_dir: Option<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub libraries: Libraries,
    /// The number of threads, or `auto` for one on each core, which is the default. With it, a
    /// library's functors may be called from several threads at once
    #[arg(short, long, value_name = "N", value_parser = threads)]
    pub jobs: Option<Threads>,
    #[command(flatten)]
    pub budgets: Budgets,
    /// Force a strategy on each stratum that it accepts; the rest run as joins
    #[arg(long, value_enum, default_value_t = Strategy::Auto)]
    strategy: Strategy,
    /// Force a kernel on ground rules
    #[arg(long, value_enum, value_name = "KERNEL", hide_short_help = true)]
    ground_kernel: Option<ground::Kernel>,
    /// When to derive only the rows that goals and rules ask for; `off` also switches the laws off
    #[arg(long, value_enum, value_name = "WHEN", default_value_t = Demand::Auto)]
    demand: Demand,
    /// Soufflé's way to say `--demand on`; it applies to every relation, whichever are named
    #[arg(short, long, value_name = "RELATIONS")]
    magic_transform: Option<String>,
    /// Keep the rules and their order, as in Tekle and Liu's paper
    #[arg(long)]
    as_written: bool,
    /// Under `--strategy top-down`, stop work on a subgoal with no free argument once it holds
    #[arg(long)]
    early_completion: bool,
    /// Print the atoms that negation in a cycle leaves undefined, where the run would fail
    #[arg(long)]
    undefined: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Format {
    /// For reading, within 80 columns
    Text,
    /// One object
    Json,
    /// The dependency graph, for Graphviz
    Dot,
    /// One self-contained page with a graph and charts
    Html,
}

#[derive(Clone, Copy, ValueEnum)]
enum Strategy {
    /// The cheapest for each stratum
    Auto,
    /// Semi-naive join loops, compiled to native code
    Join,
    /// Bit-matrix kernels, for rules over binary relations
    Matrix,
    /// Linear equations, for linear recursion over binary relations
    Solve,
    /// Tabled top-down evaluation, of the whole program
    TopDown,
    /// Differential dataflow between the processes of a cluster
    Dataflow,
}

#[derive(Clone, Copy, ValueEnum)]
enum Demand {
    /// Where it is predicted to pay
    Auto,
    /// Wherever it is possible
    On,
    /// Never
    Off,
}

/// `None` is all cores.
#[derive(Clone, Copy)]
pub struct Threads(Option<NonZeroUsize>);

/// Soufflé takes both `auto` and 0 for all cores.
pub fn threads(text: &str) -> Result<Threads, &'static str> {
    match (text, text.parse::<u16>()) {
        ("auto", _) => Ok(Threads(None)),
        (_, Ok(count)) => Ok(Threads(NonZeroUsize::new(count.into()))),
        (_, Err(_)) => Err("expected a number of threads, or `auto`"),
    }
}

impl Command {
    /// Those of the whole process. A command that goes on after a failure has them for each call.
    pub fn budgets(&self) -> Option<Budgets> {
        match self {
            Self::Run(Run { watch: true, .. }) => None,
            Self::Run(Run { evaluation, processes, .. })
            | Self::Query(Ask { evaluation, processes, .. }) => {
                Some(processes.share(evaluation.budgets))
            }
            Self::Why(Query { evaluation, .. })
            | Self::Explain(Explain { evaluation, .. })
            | Self::Scenarios(ground::Scenarios { evaluation, .. }) => Some(evaluation.budgets),
            Self::Peval(ground::Peval { budgets, .. }) | Self::Check(Check { budgets, .. }) => {
                Some(*budgets)
            }
            Self::Repl(_) | Self::Lsp(_) | Self::Completions { .. } | Self::Manual => None,
        }
    }

    /// Whether `-w` was given.
    pub fn hides_warnings(&self) -> bool {
        match self {
            Self::Run(Run { evaluation, .. })
            | Self::Query(Ask { evaluation, .. })
            | Self::Why(Query { evaluation, .. })
            | Self::Explain(Explain { evaluation, .. })
            | Self::Repl(Repl { evaluation, .. }) => evaluation.reading.no_warn,
            Self::Check(Check { reading, .. }) => reading.no_warn,
            _ => false,
        }
    }
}

impl Run {
    pub fn destination(&self) -> Destination {
        match self.output_dir.as_deref() == Some(Path::new("-")) {
            true => Destination::StandardOutput,
            false => Destination::Files,
        }
    }

    pub fn options(&self) -> Options {
        let mut options = self.evaluation.options();
        if self.destination() == Destination::Files {
            options.output = Some(self.output_dir.clone().unwrap_or_else(|| ".".into()));
        }
        options
    }
}

impl Evaluation {
    pub fn options(&self) -> Options {
        let mut options = self.reading.options();
        options.on_note(crate::print::note);
        options.facts = self.fact_dir.clone();
        self.budgets.apply_to(&mut options);
        options.threads = match self.jobs {
            Some(Threads(count)) => count,
            None => self.reading.souffle.then_some(NonZeroUsize::MIN),
        };
        options.strategy = match self.strategy {
            Strategy::Auto => fixplan::Strategy::Auto,
            Strategy::Join => fixplan::Strategy::Join,
            Strategy::Matrix => fixplan::Strategy::Matrix,
            Strategy::Solve => fixplan::Strategy::Solve,
            Strategy::TopDown => fixplan::Strategy::TopDown,
            Strategy::Dataflow => fixplan::Strategy::Dataflow,
        };
        options.ground_kernel = self.ground_kernel.map(Into::into);
        options.as_written = self.as_written;
        options.early_completion = self.early_completion;
        options.undefined = self.undefined;
        options.demand = match self.demand {
            Demand::Auto if self.magic_transform.is_some() => fixplan::Demand::On,
            Demand::Auto => fixplan::Demand::Auto,
            Demand::On => fixplan::Demand::On,
            Demand::Off => fixplan::Demand::Off,
        };
        options
    }
}

/// The command line, with `run` put in if it was left out, and `--souffle` after the command if
/// it is implied.
pub fn words() -> Vec<OsString> {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    if words.len() > 2 && words[1] == "--souffle" {
        words.remove(1);
    }
    if words.get(1).is_some_and(|first| implies_run(first)) {
        words.insert(1, "run".into());
    }
    let takes_flag = |command: &OsString| {
        let grammar = Command::command();
        let flags = grammar.find_subcommand(command).into_iter().flat_map(|it| it.get_arguments());
        flags.filter_map(|flag| flag.get_long()).any(|long| long == "souffle")
    };
    if stands_in() && words.get(1).is_some_and(takes_flag) {
        words.insert(2, "--souffle".into());
    }
    words
}

/// Whether the binary is called `souffle`, or a script of that name gives `--souffle` before all else.
fn stands_in() -> bool {
    let mut words = std::env::args_os();
    words.next().is_some_and(|name| Path::new(&name).file_stem() == Some("souffle".as_ref()))
        || words.next().is_some_and(|first| first == "--souffle")
}

/// Reads a command line. Exits after `--help`, `--version` or wrong usage.
pub fn parse(words: Vec<OsString>) -> Command {
    let mut grammar = crate::help::grammar();
    if stands_in() {
        grammar = grammar.version(VERSION_AS_SOUFFLE);
    }
    let matches = grammar.try_get_matches_from_mut(words).unwrap_or_else(|error| error.exit());
    let mut command = Command::from_arg_matches(&matches)
        .unwrap_or_else(|error| error.format(&mut grammar).exit());
    if let Command::Run(run) = &mut command {
        run.evaluation.reading.souffle |= run.executable.is_some();
        run.evaluation.reading.legacy |= run.other.legacy;
        let pragmas = std::mem::take(&mut run.other.pragmas);
        run.follow(pragmas.iter().map(|(key, value)| (&**key, &**value)));
    }
    command
}

/// Whether the first word is an option or a program. Any other is left to clap, which suggests the
/// command that was meant.
fn implies_run(first: &OsStr) -> bool {
    let word: &str = &first.to_string_lossy();
    let is_command: bool = <Command as clap::Subcommand>::has_subcommand(word)
        || matches!(word, "help" | "-h" | "--help" | "-V" | "--version");
    !is_command
        && (word.starts_with('-') || word.contains(['.', '/']) || Path::new(first).is_file())
}
