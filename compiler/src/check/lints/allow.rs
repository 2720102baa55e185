//! Comments that silence a warning: `// fixplan: allow(name, other-name)`.

use crate::diagnostic::Diagnostic;
use crate::ir::Rule;
use crate::source::{Sources, Span};

/// What a line starts with if it holds only a comment, in either dialect.
const COMMENT_MARKS: [&str; 4] = ["//", "/*", "*", "%"];

/// Drops each named warning that a comment allows, and adds to the others how to write one.
///
/// The comment stands on a line of the rule that the warning points into, or among the lines of
/// comments right above it. For a rule that a macro makes, that is where the macro is called.
pub fn unless_allowed(
    mut warnings: Vec<Diagnostic>,
    rules: &[Rule],
    sources: &Sources,
    comment_mark: &str,
) -> Vec<Diagnostic> {
    warnings.retain_mut(|warning| {
        let Some(name) = warning.name else { return true };
        let holds_it = |rule: &Span| {
            rule.file == warning.span.file && rule.range().contains(&warning.span.range().start)
        };
        let place = rules.iter().map(|rule| rule.span).find(holds_it).unwrap_or(warning.span);
        let how = format!("if it is meant, write `{comment_mark} fixplan: allow({name})` above it");
        warning.help = Some(match &warning.help {
            Some(help) => format!("{help}\n{how}"),
            None => how,
        });
        !is_allowed(name, sources.origin(place), sources)
    });
    warnings
}

fn is_allowed(name: &str, place: Span, sources: &Sources) -> bool {
    let source = sources.get(place.file);
    let text = |line: usize| source.text[source.line_range(line)].trim_start();
    let (first, last) = (source.line_of(place.start as usize), source.line_of(place.end as usize));
    let is_comment = |line: &&str| COMMENT_MARKS.iter().any(|mark| line.starts_with(mark));
    let above = (0..first).rev().map(text).take_while(is_comment);
    (first..=last).map(text).chain(above).any(|line| allows(line, name))
}

fn allows(line: &str, name: &str) -> bool {
    let lists = line
        .split("fixplan:")
        .skip(1)
        .filter_map(|rest| Some(rest.trim_start().strip_prefix("allow(")?.split_once(')')?.0));
    lists.flat_map(|list| list.split(',')).any(|allowed| allowed.trim() == name)
}
