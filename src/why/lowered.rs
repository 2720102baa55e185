//! The literals that the checker makes for records and ranges of floats, as a user would see them.

use fixplan_compiler::ir::{Aggregate, Expr, Functor, Literal, Range};

/// Whether a literal that holds says nothing that the others do not show.
pub(super) fn goes_without_saying(literal: &Literal) -> bool {
    counts_turns(literal)
        || literal.field_read().is_some()
        || (literal.equates_to(Functor::Pack))
            .is_some_and(|(_, fields): (&Expr, &[Expr])| fields.iter().all(is_pattern))
}

/// The literal with each range of floats as it was written.
pub(super) fn as_written(literal: &Literal) -> Literal {
    if let Some((&Expr::Var(result), [_, args @ ..])) = literal.equates_to(Functor::FloatStep) {
        return range(result, args);
    }
    match literal {
        Literal::Range(turns) if let Some(args) = turns.of_floats() => range(turns.result, args),
        Literal::Aggregate(aggregate) => {
            let shown = aggregate.body.iter().filter(|inner: &&Literal| !counts_turns(inner));
            let body: Vec<Literal> = shown.map(as_written).collect();
            Literal::Aggregate(Aggregate { body, ..aggregate.clone() })
        }
        _ => literal.clone(),
    }
}

fn range(result: usize, args: &[Expr]) -> Literal {
    let (from, to): (Expr, Expr) = (args[0].clone(), args[1].clone());
    Literal::Range(Range { result, from, to, step: args.get(2).cloned() })
}

fn counts_turns(literal: &Literal) -> bool {
    matches!(literal, Literal::Range(range) if range.of_floats().is_some())
}

/// Whether it computes nothing but records.
fn is_pattern(expr: &Expr) -> bool {
    expr.as_term().is_some()
        || expr.arguments_of(Functor::Pack).is_some_and(|all: &[Expr]| all.iter().all(is_pattern))
}
