//! Bodies that fall into parts which no variable joins.

use super::single::single_values;
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Comparison, Literal, Printer, Program, Rule, Term, VarId, components};

/// An atom that takes more letters is shown without its arguments.
const LONGEST_ATOM: usize = 40;

/// A part whose values go nowhere is only a test that some row exists, and one whose values are
/// only compared is most often a limit. Neither counts, nor does one that has a single row or only
/// looks up a constant.
pub(super) fn check(rule: &Rule, program: &Program, single: &[bool]) -> Option<Diagnostic> {
    let joining: Vec<Vec<VarId>> = (rule.body.iter())
        .map(|literal| if is_filter(literal) { Vec::new() } else { literal.variables() })
        .collect();
    let parts = components(&joining);
    if parts.len() < 2 {
        return None;
    }
    let few = single_values(rule, |atom, known| single[atom.relation] || is_lookup(atom, known));
    let variables = |part: &[usize]| -> Vec<VarId> {
        part.iter().flat_map(|&place| joining[place].clone()).collect()
    };
    let factor = |part: &Vec<usize>| -> Option<&Literal> {
        let own = variables(part);
        let reaches_out = |filter: &Literal| {
            let used = filter.variables();
            matches!(filter, Literal::Not(_))
                && (1..used.len()).contains(&used.iter().filter(|var| own.contains(var)).count())
        };
        let matters = rule.head.variables().any(|var| own.contains(&var))
            || rule.body.iter().any(reaches_out);
        let is_loop = |atom: &Atom| atom.variables().any(|var| !few[var]);
        let mut literals = part.iter().map(|&place| &rule.body[place]);
        literals.find(|literal| matters && literal.positive().is_some_and(is_loop))
    };
    let factors: Vec<&Literal> = parts.iter().filter_map(factor).collect();
    let &[first, second, ..] = factors.as_slice() else { return None };
    let printer = Printer { program, variables: &rule.variables };
    let [first, second] = [first, second].map(|literal| {
        let text = printer.literal(literal);
        match text.split_once('(') {
            Some((name, _)) if text.len() > LONGEST_ATOM => format!("{name}(…)"),
            _ => text,
        }
    });
    let message = format!("cross product: nothing joins `{first}` with `{second}`");
    let help = "if they should match, give them a variable in common; if every pair is \
                      meant,\nkeep one side small";
    let label = "tries every row of one with every row of the other";
    Some(
        Diagnostic::warning(message, rule.span)
            .named("cross-product")
            .with_label(label)
            .with_help(help),
    )
}

/// Whether it asks for one thing about a constant, as `parent("root", x)` does.
fn is_lookup(atom: &Atom, known: &[bool]) -> bool {
    let is_open =
        |term: &&Term| !matches!(term, Term::Const(_)) && term.var().is_none_or(|var| !known[var]);
    atom.args.len() > 1 && atom.args.iter().filter(is_open).count() == 1
}

/// Whether it can only reject pairs that have been formed already.
fn is_filter(literal: &Literal) -> bool {
    match literal {
        Literal::Compare { op, .. } => *op != Comparison::Equal,
        Literal::Not(_) => true,
        _ => false,
    }
}
