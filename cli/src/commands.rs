//! What each command does.

use std::io::Write;
use std::path::{Path, PathBuf};

use fixplan::{Explanation, Model, Options, Program};

use crate::arguments::{Command, Evaluation, Explain, Format, Query, Run};
use crate::failure::Failure;
use crate::print::{self, Destination};
use crate::supervisor::Deferred;

/// Carries out a command, with its results going to `out`.
pub fn execute(command: Command, out: &mut dyn Write) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => run(arguments, out),
        Command::Query(arguments) => crate::query::run(arguments, out),
        Command::Explain(arguments) => explain(arguments, out),
        Command::Why(arguments) => why(arguments, out),
        Command::Peval(arguments) => crate::ground::peval(arguments, out),
        Command::Scenarios(arguments) => crate::ground::scenarios(arguments, out),
        Command::Repl(arguments) => crate::repl::run(arguments, out),
        Command::Check(arguments) => crate::check::run(arguments, out),
        Command::Lsp(arguments) => crate::lsp::run(arguments, out),
        Command::Completions { shell } => Ok(crate::help::completions(shell, out)?),
        Command::Manual => Ok(crate::help::manual(out)?),
    }
}

fn run(mut arguments: Run, out: &mut dyn Write) -> Result<(), Failure> {
    arguments.processes.prepare(&arguments.program)?;
    arguments.other.notes.iter().for_each(|note| print::warning(note));
    if arguments.watch {
        arguments.processes.check_parts(false)?;
        return crate::watch::run(arguments, out);
    }
    if let Some(file) = arguments.executable.take() {
        return crate::executable::write(&file, arguments, out);
    }
    let program = Program::open_with(&arguments.program, None, &arguments.evaluation.options())?;
    arguments.follow(program.pragmas());
    warn_and_link(&program, &arguments.evaluation)?;
    run_linked(program, &arguments, out)
}

/// Runs a program whose functors have their code, and delivers its results.
pub fn run_linked(program: Program, arguments: &Run, out: &mut dyn Write) -> Result<(), Failure> {
    let (options, destination) = (arguments.options(), arguments.destination());
    arguments.processes.check_parts(destination == Destination::Files)?;
    let is_textbook =
        program.dialect() == fixplan::Dialect::Prolog && !arguments.processes.are_wanted();
    let mut deliver = |model: &Model| {
        // Files come first, so that a reader who closes the pipe early still gets them.
        if destination == Destination::Files {
            let _signals = Deferred::start();
            model.write_files()?;
        }
        Ok(print::model(model, destination, out)?)
    };
    match &arguments.profile_page {
        Some(page) if is_textbook => write_page(page, &program.analyze(&options)?)?,
        Some(page) => {
            let (model, explanation) = program.profile(&options)?;
            return deliver(&model).and(write_page(page, &explanation));
        }
        None if is_textbook => {}
        None => return arguments.processes.run(&program, options, deliver),
    }
    crate::ground::run(program, &options, out)
}

fn write_page(path: &Path, explanation: &Explanation) -> Result<(), Failure> {
    std::fs::write(path, explanation.to_html())
        .map_err(|cause| Failure::told(format_args!("cannot write {}: {cause}", path.display())))
}

fn explain(arguments: Explain, out: &mut dyn Write) -> Result<(), Failure> {
    let (program, options) =
        prepare(&arguments.program, arguments.query.as_deref(), arguments.evaluation)?;
    let explanation =
        if arguments.analyze { program.analyze(&options)? } else { program.explain(&options)? };
    let text = match arguments.format {
        Format::Text if let Some(subject) = arguments.rule.or(arguments.relation) => {
            let about = explanation.about(&subject);
            about.ok_or_else(|| {
                Failure::told(format_args!(
                    "`{subject}` names no rule that runs; `--all` lists them"
                ))
            })?
        }
        Format::Text if arguments.all => format!("{explanation:#}"),
        Format::Text => explanation.to_string(),
        Format::Json => explanation.to_json(),
        Format::Dot => explanation.to_dot(),
        Format::Html => explanation.to_html(),
    };
    writeln!(out, "{}", text.trim_end())?;
    if arguments.check_growth { check_growth(&explanation) } else { Ok(()) }
}

fn check_growth(explanation: &Explanation) -> Result<(), Failure> {
    let Some(messages) = explanation.growing_rules() else {
        return Err(Failure::told(format_args!(
            "`--check-growth` needs facts; give their folder with `-F`"
        )));
    };
    messages.iter().for_each(|message| print::message(&format!("error: {message}")));
    if messages.is_empty() { Ok(()) } else { Err(Failure::Reported) }
}

fn why(arguments: Query, out: &mut dyn Write) -> Result<(), Failure> {
    let (program, options) =
        prepare(&arguments.program, Some(&arguments.goal), arguments.evaluation)?;
    Ok(write!(out, "{}", program.why(&options)?)?)
}

/// A program with the code of its functors, and the options to run it with.
pub fn prepare(
    path: &Path,
    goal: Option<&str>,
    mut evaluation: Evaluation,
) -> Result<(Program, Options), Failure> {
    let program = Program::open_with(path, goal, &evaluation.options())?;
    evaluation.follow(program.pragmas());
    warn_and_link(&program, &evaluation)?;
    Ok((program, evaluation.options()))
}

/// Shows a program's warnings, and gives its functors their code. Returns the libraries' files.
pub fn warn_and_link(program: &Program, evaluation: &Evaluation) -> Result<Vec<PathBuf>, Failure> {
    if !print::hides_warnings() {
        program.warnings().iter().for_each(|warning| print::warning(warning));
    }
    evaluation.libraries.link(program, evaluation.jobs.is_none())
}
