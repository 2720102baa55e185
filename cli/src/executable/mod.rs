//! `-o`: an executable that runs one program, and takes the options of one compiled by Soufflé.
//!
//! It is a copy of this binary with [`Contents`] behind it. The command line that made it is among
//! them, so each flag of `run` keeps its meaning there.

mod file;

use std::ffi::OsString;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Parser;
use fixplan::Bundle;

use crate::arguments::{self, Command, Run, Threads, threads};
use crate::failure::Failure;
use crate::supervisor::Budgets;
use crate::{commands, functors, print};

/// What makes a copy of this binary run one program.
pub struct Contents {
    /// The command line that wrote it.
    words: Vec<OsString>,
    /// Where the libraries were then.
    libraries: Vec<PathBuf>,
    program: Bundle,
}

/// Runs the Datalog program that `fixplan -o` built into this file
#[derive(Parser)]
#[command(name = "fixplan", version, args_override_self = true, max_term_width = 100)]
struct Flags {
    /// The folder of the input files
    #[arg(short = 'F', long, alias = "fact-dir", value_name = "FACTS")]
    facts: Option<OsString>,
    /// The folder for output files, created if missing, or `-` to print the relations
    #[arg(short = 'D', long, alias = "output-dir", value_name = "OUT")]
    output: Option<OsString>,
    /// The number of threads, or `auto` for one on each core
    #[arg(short, long, value_name = "N", value_parser = threads)]
    jobs: Option<Threads>,
    /// Scripts give it to a program that was compiled with `-p`, which said that it is ignored.
    #[arg(short, long, hide = true)]
    profile: Option<OsString>,
    #[command(flatten)]
    budgets: Budgets,
}

/// Checks a program and its libraries, and writes its executable.
pub fn write(path: &Path, mut arguments: Run, out: &mut dyn Write) -> Result<(), Failure> {
    let (program, bundle) = Bundle::gather(&arguments.program, &arguments.evaluation.options())?;
    arguments.follow(program.pragmas());
    // Soufflé's linker looks there.
    arguments.evaluation.libraries.last_folders = functors::folders_in("LIBRARY_PATH");
    let libraries = commands::warn_and_link(&program, &arguments.evaluation)?;
    Bundle::check_links(&program)?;
    let is_source =
        |real: PathBuf| bundle.files().flat_map(Path::canonicalize).any(|it| it == real);
    if path.canonicalize().is_ok_and(is_source) {
        let path = path.display();
        return Err(Failure::told(format_args!("{path} is the program; give `-o` another name")));
    }
    let libraries = libraries.iter().flat_map(std::path::absolute).collect();
    let contents = Contents { words: arguments::words(), libraries, program: bundle };
    contents
        .write(path)
        .map_err(|cause| Failure::told(format_args!("cannot write {}: {cause}", path.display())))?;
    if arguments.other.runs { commands::run_linked(program, &arguments, out) } else { Ok(()) }
}

impl Contents {
    /// Those that wrote it, under the ones that it is given now. Exits after `--help` or wrong usage.
    pub fn arguments(&self) -> Run {
        // Warnings were shown when it was written, and scripts take any message for a failure.
        print::hide_warnings();
        let flags = Flags::parse();
        let Command::Run(mut run) = arguments::parse(self.words.clone()) else {
            unreachable!("only `run` writes an executable")
        };
        let folder = |given: Option<OsString>| given.filter(|it| !it.is_empty()).map(PathBuf::from);
        let evaluation = &mut run.evaluation;
        run.output_dir = folder(flags.output).or(run.output_dir);
        evaluation.fact_dir = folder(flags.facts).or(evaluation.fact_dir.take());
        evaluation.jobs = flags.jobs.or(evaluation.jobs);
        evaluation.budgets = Budgets {
            memory_limit: flags.budgets.memory_limit.or(evaluation.budgets.memory_limit),
            timeout: flags.budgets.timeout.or(evaluation.budgets.timeout),
        };
        let own = std::env::current_exe().ok();
        evaluation.libraries.known_files = self.libraries.clone();
        evaluation.libraries.last_folders.extend(own.and_then(|it| Some(it.parent()?.to_owned())));
        run
    }

    /// Runs the program.
    pub fn run(&self, mut arguments: Run, out: &mut dyn Write) -> Result<(), Failure> {
        let program = self.program.open(&arguments.evaluation.options())?;
        arguments.follow(program.pragmas());
        commands::warn_and_link(&program, &arguments.evaluation)?;
        commands::run_linked(program, &arguments, out)
    }
}
