//! `fixplan query`: one goal, and the order and the form of its answers.

use std::io::Write;
use std::path::Path;

use clap::error::ErrorKind;
use clap::{Args, ValueEnum};
use fixplan::{Program, Ranking, Relation, Style};

use crate::arguments::Evaluation;
use crate::cluster::Processes;
use crate::commands::{prepare, warn_and_link};
use crate::failure::Failure;
use crate::print;

#[derive(Args)]
#[command(override_usage = "fixplan query [OPTIONS] [PROGRAM] <GOAL>")]
pub struct Ask {
    /// The Datalog file, which may be left out
    program: std::ffi::OsString,
    /// Any rule body, such as 'path(1, y), !blocked(y)'
    goal: Option<String>,
    /// The form of the answers; all but `tsv` name their columns
    #[arg(long, value_enum, default_value_t = Format::Tsv)]
    format: Format,
    /// The variables to sort by, such as 'n desc, name'
    #[arg(long, value_name = "KEYS", value_delimiter = ',', value_parser = key)]
    order_by: Vec<(String, bool)>,
    /// Print only the first N answers
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    pub evaluation: Evaluation,
    #[command(flatten)]
    pub processes: Processes,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// Tabs between the columns
    Tsv,
    /// For spreadsheets: a symbol that starts with =, +, - or @ gets a ' in front, and so stays text
    Csv,
    /// An array of objects
    Json,
    /// Aligned, for reading
    Table,
}

/// A variable, and whether its order is descending.
fn key(text: &str) -> Result<(String, bool), &'static str> {
    match Vec::from_iter(text.split_whitespace())[..] {
        [name] => Ok((name.to_owned(), false)),
        [name, way] if way.eq_ignore_ascii_case("asc") => Ok((name.to_owned(), false)),
        [name, way] if way.eq_ignore_ascii_case("desc") => Ok((name.to_owned(), true)),
        _ => Err("expected a variable of the goal, and perhaps `asc` or `desc`"),
    }
}

pub fn run(ask: Ask, out: &mut dyn Write) -> Result<(), Failure> {
    let Ask { program, goal, format, order_by, limit, evaluation, processes } = ask;
    let path = Path::new(&program);
    processes.prepare(path)?;
    processes.check_parts(false)?;
    let (program, mut options) = match (&goal, program.to_str()) {
        (Some(goal), _) => prepare(path, Some(goal), evaluation)?,
        (None, Some(goal)) if goal.contains(['(', '=', '<', '>', ' ']) && !path.is_file() => {
            let program = Program::of_files(goal, &evaluation.options())?;
            warn_and_link(&program, &evaluation)?;
            (program, evaluation.options())
        }
        (None, _) => {
            let message = "a <GOAL> is required, such as 'path(1, y)'\n\nUsage: fixplan query [OPTIONS] [PROGRAM] <GOAL>\n";
            clap::Error::raw(ErrorKind::MissingRequiredArgument, message).exit()
        }
    };
    let ranking = Ranking { keys: order_by, limit };
    options.ranking = Some(ranking.clone());
    processes.run(&program, options, |model| {
        let goal = model.relations().find(|relation| relation.goal().is_some());
        write(&goal.expect("a program opened with a goal answers it"), &ranking, format, out)?;
        // A comment has no place in the other forms.
        Ok(match format {
            Format::Tsv | Format::Table => print::undefined(model.undefined(), out),
            Format::Csv | Format::Json => {
                print::undefined(model.undefined(), &mut std::io::stderr())
            }
        }?)
    })
}

fn write(
    goal: &Relation<'_>,
    ranking: &Ranking,
    format: Format,
    out: &mut dyn Write,
) -> Result<(), Failure> {
    let columns: Vec<String> = goal.columns().map(str::to_owned).collect();
    if let Some((name, _)) = ranking.keys.iter().find(|(name, _)| !columns.contains(name)) {
        let all = if columns.is_empty() { "none".to_owned() } else { columns.join(", ") };
        return Err(Failure::told(format_args!(
            "the goal has no variable `{name}` to order by; it has {all}"
        )));
    }
    Ok(match format {
        _ if columns.is_empty() => print::answers(goal, out),
        Format::Tsv => goal.write_ranked(ranking, Style::Tsv, out),
        Format::Csv => goal.write_ranked(ranking, Style::Csv, out),
        Format::Json => goal.write_ranked(ranking, Style::Json, out),
        Format::Table => {
            let rows = goal.ranked_rows(ranking).into_iter();
            print::table(
                &columns,
                rows.map(|row| row.iter().map(ToString::to_string).collect()).collect(),
                out,
            )
        }
    }?)
}
