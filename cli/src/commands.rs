//! What each command does.

use std::io::Write;
use std::path::{Path, PathBuf};

use fixplan::{Explanation, Model, Options, Program, Relation};

use crate::arguments::{Ask, Command, Evaluation, Explain, Format, Query, Run};
use crate::failure::Failure;
use crate::functors::Libraries;
use crate::print::{self, Destination};
use crate::supervisor::Deferred;
use crate::watch::Task;

/// Carries out a command, with its results going to `out`.
pub fn execute(command: Command, out: &mut dyn Write) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => run(arguments, out),
        Command::Query(arguments) => query(arguments, out),
        Command::Explain(arguments) => explain(arguments, out),
        Command::Why(arguments) => why(arguments, out),
        Command::Peval(arguments) => crate::ground::peval(arguments, out),
        Command::Scenarios(arguments) => crate::ground::scenarios(arguments, out),
        Command::Repl(arguments) => crate::repl::run(arguments, out),
        Command::Check { program, reading, .. } => check(&program, &reading.into()),
        Command::Completions { shell } => Ok(crate::help::completions(shell, out)?),
        Command::Manual => Ok(crate::help::manual(out)?),
    }
}

fn run(mut arguments: Run, out: &mut dyn Write) -> Result<(), Failure> {
    arguments.processes.prepare(&arguments.program)?;
    arguments.evaluation.reading.legacy |= arguments.needless.legacy;
    arguments.needless.notes.iter().for_each(|note: &String| print::warning(note));
    let destination: Destination = if arguments.output_dir == Path::new("-") {
        Destination::StandardOutput
    } else {
        Destination::Files
    };
    let output: Option<PathBuf> =
        (destination == Destination::Files).then_some(arguments.output_dir);
    if arguments.watch {
        let libraries: Libraries = arguments.evaluation.libraries.clone();
        let task: Task = Task { program: &arguments.program, libraries, destination };
        let mut options: Options = arguments.evaluation.into();
        options.output = output;
        return crate::watch::run(&task, options, out);
    }
    let (program, mut options): (Program, Options) =
        prepare(&arguments.program, None, arguments.evaluation)?;
    if program.dialect() == fixplan::Dialect::Prolog && !arguments.processes.are_wanted() {
        return crate::ground::run(program, &options, out);
    }
    options.output = output;
    arguments.processes.run(&program, options, |model: &Model| {
        // Files come first, so that a reader who closes the pipe early still gets them.
        if destination == Destination::Files {
            let _signals: Deferred = Deferred::start();
            model.write_files()?;
        }
        Ok(print::model(model, destination, out)?)
    })
}

fn query(Ask { query: arguments, processes }: Ask, out: &mut dyn Write) -> Result<(), Failure> {
    processes.prepare(&arguments.program)?;
    let (program, options): (Program, Options) =
        prepare(&arguments.program, Some(&arguments.goal), arguments.evaluation)?;
    processes.run(&program, options, |model: &Model| {
        let goal: Relation<'_> = model
            .relations()
            .find(|relation: &Relation<'_>| relation.goal().is_some())
            .expect("a program opened with a goal answers it");
        Ok(print::answers(&goal, out)?)
    })
}

fn explain(arguments: Explain, out: &mut dyn Write) -> Result<(), Failure> {
    let (program, options): (Program, Options) =
        prepare(&arguments.program, arguments.query.as_deref(), arguments.evaluation)?;
    let explanation: Explanation =
        if arguments.analyze { program.analyze(&options)? } else { program.explain(&options)? };
    let text: String = match arguments.format {
        Format::Text => explanation.to_string(),
        Format::Json => explanation.to_json(),
        Format::Dot => explanation.to_dot(),
        Format::Html => explanation.to_html(),
    };
    Ok(writeln!(out, "{}", text.trim_end())?)
}

fn why(arguments: Query, out: &mut dyn Write) -> Result<(), Failure> {
    let (program, options): (Program, Options) =
        prepare(&arguments.program, Some(&arguments.goal), arguments.evaluation)?;
    Ok(write!(out, "{}", program.why(&options)?)?)
}

fn check(path: &Path, options: &Options) -> Result<(), Failure> {
    open(path, None, options)?.lints().iter().for_each(|lint: &String| print::warning(lint));
    Ok(())
}

/// A program with the code of its functors, and the options to run it with.
fn prepare(
    path: &Path,
    goal: Option<&str>,
    evaluation: Evaluation,
) -> Result<(Program, Options), Failure> {
    let (libraries, options): (Libraries, Options) =
        (evaluation.libraries.clone(), evaluation.into());
    let program: Program = open(path, goal, &options)?;
    libraries.link(&program)?;
    Ok((program, options))
}

/// Checks a program and shows its warnings.
pub fn open(path: &Path, goal: Option<&str>, options: &Options) -> Result<Program, Failure> {
    let program: Program = Program::open_with(path, goal, options)?;
    for warning in program.warnings() {
        print::warning(&warning);
    }
    Ok(program)
}
