//! Bodies that fall into parts which no variable joins.

use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Comparison, Literal, Printer, Program, Relation, Rule, VarId, components};

/// For each relation, whether its text alone shows that it has at most one row.
pub(super) fn single_rows(program: &Program) -> Vec<bool> {
    let is_loop = |literal: &Literal| -> bool {
        matches!(literal, Literal::Range(_))
            || literal.positive().is_some_and(|atom: &Atom| atom.variables().next().is_some())
    };
    let is_single = |(relation, rules): (&Relation, Vec<usize>)| -> bool {
        relation.inputs.is_empty()
            && relation.facts.len() + rules.len() <= 1
            && rules.iter().all(|&rule: &usize| !program.rules[rule].body.iter().any(is_loop))
    };
    program.relations.iter().zip(program.rules_by_head()).map(is_single).collect()
}

/// A part whose values go nowhere is only a test that some row exists, and one whose values are
/// only compared is most often a limit. Neither counts.
pub(super) fn check(rule: &Rule, program: &Program, single: &[bool]) -> Option<Diagnostic> {
    let joining: Vec<Vec<VarId>> = (rule.body.iter())
        .map(|literal: &Literal| if is_filter(literal) { Vec::new() } else { literal.variables() })
        .collect();
    let parts: Vec<Vec<usize>> = components(&joining);
    let variables = |part: &[usize]| -> Vec<VarId> {
        part.iter().flat_map(|&place: &usize| joining[place].clone()).collect()
    };
    let factor = |part: &Vec<usize>| -> Option<&Literal> {
        let own: Vec<VarId> = variables(part);
        let reaches_out = |filter: &Literal| -> bool {
            let used: Vec<VarId> = filter.variables();
            matches!(filter, Literal::Not(_))
                && (1..used.len())
                    .contains(&used.iter().filter(|var: &&VarId| own.contains(var)).count())
        };
        let matters: bool = rule.head.variables().any(|var: VarId| own.contains(&var))
            || rule.body.iter().any(reaches_out);
        let is_loop = |atom: &Atom| !single[atom.relation] && atom.variables().next().is_some();
        let mut literals = part.iter().map(|&place: &usize| &rule.body[place]);
        literals.find(|literal: &&Literal| matters && literal.positive().is_some_and(is_loop))
    };
    let factors: Vec<&Literal> = parts.iter().filter_map(factor).collect();
    let &[first, second, ..] = factors.as_slice() else { return None };
    let printer: Printer = Printer { program, variables: &rule.variables };
    let (first, second): (String, String) = (printer.literal(first), printer.literal(second));
    let message: String = format!("cross product: nothing joins `{first}` with `{second}`");
    let help: &str = "if they should match, give them a variable in common; if every pair is \
                      meant,\nkeep one side small";
    let label: &str = "tries every row of one with every row of the other";
    Some(
        Diagnostic::warning(message, rule.span)
            .named("cross-product")
            .with_label(label)
            .with_help(help),
    )
}

/// Whether it can only reject pairs that have been formed already.
fn is_filter(literal: &Literal) -> bool {
    match literal {
        Literal::Compare { op, .. } => *op != Comparison::Equal,
        Literal::Not(_) => true,
        _ => false,
    }
}
