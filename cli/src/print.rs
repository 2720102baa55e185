//! The forms in which results and messages appear.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use fixplan::{Model, Relation};

use crate::colour;
use crate::supervisor::erase_progress;

static HIDES_WARNINGS: AtomicBool = AtomicBool::new(false);

/// Standard output, which may be the terminal that shows progress.
pub struct Results(pub io::StdoutLock<'static>);

impl Write for Results {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // The line is not held meanwhile, since a reader that stalls must not stall a timeout.
        erase_progress(|| ());
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Where the relations with an `.output` go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Destination {
    /// To their files, unless the directive says `IO=stdout`.
    Files,
    /// All to standard output, as `-D -` asks.
    StandardOutput,
}

/// What `run` prints: tables, sizes and the answers to goals, in program order.
pub fn model(model: &Model, destination: Destination, out: &mut dyn Write) -> io::Result<()> {
    for relation in model.relations() {
        if let Some(goal) = relation.goal() {
            writeln!(out, "?- {goal}.")?;
            answers(&relation, out)?;
            continue;
        }
        relation.print(destination == Destination::StandardOutput, out)?;
        if relation.prints_size() {
            writeln!(out, "{}\t{}", relation.name(), relation.len())?;
        }
    }
    Ok(())
}

/// A row for each answer to a goal, or `true` or `false` if it has no variables.
pub fn answers(goal: &Relation<'_>, out: &mut dyn Write) -> io::Result<()> {
    match goal.columns().next() {
        Some(_) => goal.write(out),
        None if goal.has_undefined_rows() => writeln!(out, "undefined"),
        None => writeln!(out, "{}", !goal.is_empty()),
    }
}

/// The atoms that a well-founded model leaves undefined, as comments.
pub fn undefined(atoms: &[impl std::fmt::Display], out: &mut dyn Write) -> io::Result<()> {
    atoms.iter().try_for_each(|atom| writeln!(out, "% undefined: {atom}."))
}

/// Rows in aligned columns, under their names.
pub fn table(
    columns: &[String],
    mut lines: Vec<Vec<String>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    // A line end or an escape would break the columns, or act on the terminal.
    for text in lines.iter_mut().flatten().filter(|text| text.contains(char::is_control)) {
        let shown =
            |it: char| if it.is_control() { it.escape_debug().to_string() } else { it.into() };
        *text = text.chars().map(shown).collect();
    }
    lines.insert(0, columns.to_vec());
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..columns.len()).map(width).collect();
    lines.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    for line in &lines {
        let pad = |text: &String, width: usize| " ".repeat(width + 2 - text.chars().count());
        let padded =
            line.iter().zip(&widths).map(|(text, &width)| format!("{text}{}", pad(text, width)));
        writeln!(out, "{}", padded.collect::<String>().trim_end())?;
    }
    Ok(())
}

/// Makes [`warning`] print nothing from now on, as `-w` asks.
pub fn hide_warnings() {
    HIDES_WARNINGS.store(true, Ordering::Relaxed);
}

/// Whether it prints nothing.
pub fn hides_warnings() -> bool {
    HIDES_WARNINGS.load(Ordering::Relaxed)
}

/// A message that `-w` hides.
pub fn warning(text: &str) {
    if !hides_warnings() {
        message(text);
    }
}

/// What was assumed about a file, which is always shown, or a warning about one.
pub fn note(text: &str) {
    if text.starts_with("warning") { warning(text) } else { message(text) }
}

/// A message that is always shown.
pub fn message(text: &str) {
    let text = if colour::is_wanted() { colour::painted(text) } else { text.to_owned() };
    // If standard error is closed, there is nowhere left to complain.
    let _: io::Result<()> = erase_progress(|| writeln!(io::stderr(), "{}", text.trim_end()));
}
