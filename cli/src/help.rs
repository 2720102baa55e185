//! Examples for `--help`, and the manual page and completions, which come from the same grammar.

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use crate::arguments::Command;

/// For each command, some ways to call it and what they do.
const EXAMPLES: [(&str, &[(&str, &str)]); 10] = [
    (
        "run",
        &[
            ("paths.dl -F facts -D out", "Read facts/edge.facts and write out/path.csv"),
            ("paths.dl -F facts -D -", "Print the output relations"),
            ("paths.dl -F facts --watch", "Update the outputs whenever a file changes"),
            ("main.dl -I lib -M 'K=3'", "Search lib for includes, and define a macro"),
            ("paths.dl -o paths", "Write an executable that takes -F and -D"),
        ],
    ),
    (
        "query",
        &[
            ("paths.dl 'path(1, y)'", "All that 1 reaches"),
            ("paths.dl 'n = count : path(_, _)'", "The number of paths"),
        ],
    ),
    (
        "explain",
        &[
            ("paths.dl", "Costs as formulas"),
            ("paths.dl -F facts --analyze", "Predictions beside a real run"),
            ("paths.dl -F facts --check-growth", "Fail on a slow rule that grows too fast"),
            ("paths.dl --format html > plan.html", "A page with the graph"),
        ],
    ),
    ("why", &[("paths.dl 'path(1, 4)' -F facts", "How 1 reaches 4")]),
    ("peval", &[("rules.lp --method square --steps 2", "Unfold the rules four levels deep")]),
    ("scenarios", &[("rules.lp cases.txt", "A model for each line of cases.txt")]),
    ("repl", &[("paths.dl -F facts", "Start from a program and its facts")]),
    ("check", &[("paths.dl", "Silent if all is well")]),
    ("completions", &[("bash > /etc/bash_completion.d/fixplan", "Install them for bash")]),
    ("manual", &[("| man -l -", "Read it")]),
];

/// The whole command line, with the examples.
pub fn grammar() -> clap::Command {
    Command::command().mut_subcommands(|command| {
        let is_its = |(name, _): &&(&str, &[(&str, &str)])| *name == command.get_name();
        let Some((name, examples)) = EXAMPLES.iter().find(is_its) else { return command };
        let width = examples.iter().map(|(words, _)| words.len()).fold(0, usize::max);
        let line = |(words, effect): &(&str, &str)| {
            format!("\n  fixplan {name} {words:width$}   {effect}")
        };
        command.after_help(format!("Examples:{}", examples.iter().map(line).collect::<String>()))
    })
}

/// Writes the script with which a shell completes commands and options.
pub fn completions(shell: Shell, out: &mut dyn Write) -> io::Result<()> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut grammar(), "fixplan", &mut script);
    out.write_all(&script)
}

/// Writes one page in roff, with a section for each command.
pub fn manual(out: &mut dyn Write) -> io::Result<()> {
    let mut grammar = grammar().disable_help_subcommand(true);
    grammar.build();
    let page = Man::new(grammar.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    verbatim(&grammar, out)?;
    for command in grammar.get_subcommands() {
        let (page, mut sections) = (Man::new(command.clone()), Vec::new());
        page.render_synopsis_section(&mut sections)?;
        page.render_description_section(&mut sections)?;
        page.render_options_section(&mut sections)?;
        writeln!(out, ".SH \"FIXPLAN {}\"", command.get_name().to_uppercase())?;
        for line in String::from_utf8_lossy(&sections).lines() {
            writeln!(out, "{}", if line.starts_with(".SH ") { ".PP" } else { line })?;
        }
        verbatim(command, out)?;
    }
    writeln!(out, ".SH ENVIRONMENT\n.TP\n.B NO_COLOR\nIf set, messages have no colours.")
}

/// The examples of a command, with their lines and columns kept.
fn verbatim(command: &clap::Command, out: &mut dyn Write) -> io::Result<()> {
    let Some(text) = command.get_after_help() else { return Ok(()) };
    let text = text.to_string().replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq");
    writeln!(out, ".PP\n.nf\n{text}\n.fi")
}
