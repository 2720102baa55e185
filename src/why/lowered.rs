//! What the checker makes of records, ranges of floats and disjunctions, as a user would see it.

use fixplan_compiler::ir::{Aggregate, Expr, Functor, Literal, Operator, Program, Range, VarId};

use super::{Premise, Proof, Step};

/// Whether a literal that holds says nothing that the others do not show.
pub(super) fn goes_without_saying(program: &Program, literal: &Literal) -> bool {
    counts_turns(literal)
        || rust_code(program, literal).is_some() && !matches!(literal, Literal::Range(_))
        || literal.field_read().is_some()
        || handles_spelling(literal)
        || (literal.equates_to(Functor::Pack))
            .is_some_and(|(_, fields)| fields.iter().all(is_pattern))
}

/// The function of the Rust code that a literal of a macro's rule stands for, if it does.
pub(super) fn rust_code(program: &Program, literal: &Literal) -> Option<usize> {
    literal.expressions().into_iter().find_map(|side| match side {
        Expr::Apply { op: Operator::Call(function), .. } if program.is_spliced => Some(*function),
        _ => None,
    })
}

/// The literal with each range of floats as it was written.
pub(super) fn as_written(literal: &Literal) -> Literal {
    if let Some((&Expr::Var(result), [_, args @ ..])) = literal.equates_to(Functor::FloatStep) {
        return range(result, args);
    }
    match literal {
        Literal::Range(turns) if let Some(args) = turns.of_floats() => range(turns.result, args),
        Literal::Aggregate(aggregate) => {
            let shown = aggregate.body.iter().filter(|inner| !counts_turns(inner));
            let body: Vec<Literal> = shown.map(as_written).collect();
            Literal::Aggregate(Aggregate { body, ..aggregate.clone() })
        }
        _ => literal.clone(),
    }
}

/// Puts the premises of each helper's step in its place, and measures the heights without them.
pub(super) fn dissolve(proof: &mut Proof, is_helper: &[bool]) {
    if !is_helper.contains(&true) {
        return;
    }
    let kept = Vec::from_iter((0..is_helper.len()).filter(|&step| !is_helper[step]));
    let flatten = |premises: &[Premise]| {
        let (mut flat, mut open) = (Vec::new(), Vec::from_iter(premises.iter().rev()));
        while let Some(premise) = open.pop() {
            match premise {
                Premise::Condition(_) => flat.push(premise.clone()),
                Premise::Fact(step) => match kept.binary_search(step) {
                    Ok(place) => flat.push(Premise::Fact(place)),
                    Err(_) => open.extend(proof.steps[*step].premises.iter().rev()),
                },
            }
        }
        flat
    };
    let steps = kept.iter().map(|&step| &proof.steps[step]);
    let mut steps: Vec<Step> =
        steps.map(|step| Step { premises: flatten(&step.premises), ..step.clone() }).collect();
    let mut upwards = Vec::from_iter((0..steps.len()).filter(|&step| steps[step].height > 0));
    upwards.sort_by_key(|&step| steps[step].height);
    for step in upwards {
        let heights = steps[step].premises.iter().map(|premise| match premise {
            Premise::Fact(below) => steps[*below].height,
            Premise::Condition(_) => 0,
        });
        steps[step].height = 1 + heights.max().unwrap_or(0);
    }
    (proof.goal, proof.steps) = (flatten(&proof.goal), steps);
}

fn range(result: VarId, args: &[Expr]) -> Literal {
    let (from, to) = (args[0].clone(), args[1].clone());
    Literal::Range(Range { result, from, to, step: args.get(2).cloned() })
}

/// Whether it only takes apart a term of the textbook dialect, or finds its place in their order.
fn handles_spelling(literal: &Literal) -> bool {
    let mut does = false;
    literal.walk_expressions(&mut |it| {
        does |= matches!(
            it,
            Expr::Apply { op: Operator::Functor(Functor::TermArgument | Functor::TermKey), .. }
        );
    });
    does && !matches!(literal, Literal::Aggregate(_))
}

fn counts_turns(literal: &Literal) -> bool {
    matches!(literal, Literal::Range(range) if range.of_floats().or(range.to.arguments_of(Functor::Pieces)).is_some())
}

/// Whether it computes nothing but records.
fn is_pattern(expr: &Expr) -> bool {
    expr.as_term().is_some()
        || expr.arguments_of(Functor::Pack).is_some_and(|all| all.iter().all(is_pattern))
}
