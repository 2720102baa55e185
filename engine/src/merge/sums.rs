//! Runs a stratum with sums: joins list their terms, and a kernel adds those up.

use std::sync::atomic::AtomicBool;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{RelId, Type};
use fixplan_compiler::plan::StrategyKind;
use fixplan_compiler::plan::merge::{Plan, Summand, Sums};
use fixplan_runtime::merge::sums::{self, Kernels, Progress, Verdict};
use fixplan_runtime::merge::{Arc, Arcs, Stop};
use fixplan_runtime::store::Relation;
use fixplan_values::float_bits;

use super::super::joins::Joins;
use super::rounds::Rounds;
use super::terms::Totals;
use super::{copy, diverges, reserve_rows, unsettled};
use crate::Error;
use crate::Evaluator;
use crate::strategies::Outcome;

pub(crate) fn run(
    evaluator: &mut Evaluator,
    stratum: &Stratum,
    plan: &Plan,
    sums: &Sums,
    joins: &mut Joins,
    strategy: StrategyKind,
) -> Result<Outcome, Error> {
    if sums.is_tested {
        return take_turns(evaluator, stratum, plan, sums, joins).map(|()| Outcome::default());
    }
    let given = copies(evaluator, &sums.relations);
    if !plan.delta_rules.is_empty() {
        Rounds::start(evaluator, stratum, plan, joins)?.finish(evaluator)?;
    }
    let terms = sums.rules.iter().filter(|it| !it.parts.reads.is_empty());
    let listed = terms.filter_map(Summand::terms).map(|atom| atom.relation);
    reserve_rows(evaluator, listed, size_of::<Arc>())?;
    let mut totals = Totals::new(sums, &given, evaluator.program, evaluator.data);
    evaluator.context.control.check()?;
    // Only a linear system with no negative float in it fails by a proof.
    let mut is_proved = false;
    let outcome = match sums.linear() {
        Some(ty) => {
            let arcs = totals.arcs(sums, evaluator.program, evaluator.data);
            let is_negative = |arc: &Arc| ty == Type::Float && f64::from_bits(arc.weight) < 0.0;
            solve(&arcs, &mut totals.values, ty, strategy, &evaluator.context.control.flag)
                .inspect_err(|_| is_proved = !arcs.all().iter().any(is_negative))
        }
        None if sums.is_recursive() => {
            let control = &evaluator.context.control.flag;
            totals
                .evaluate(sums, evaluator.program, evaluator.data, control)
                .map(|steps| Outcome { steps, declined: None })
        }
        None => Ok(Outcome::default()),
    };
    let outcome = outcome.map_err(|stop| match stop {
        Stop::Diverges(label) if is_proved => diverges(evaluator, sums.rules[label as usize].rule),
        Stop::Diverges(label) => unsettled(evaluator, sums.rules[label as usize].rule),
        Stop::Halted | Stop::Declined => evaluator.context.control.reason(),
    })?;
    totals.store(evaluator.data)?;
    Ok(outcome)
}

fn copies(evaluator: &mut Evaluator, relations: &[RelId]) -> Vec<Relation> {
    relations.iter().map(|&relation| copy(&mut evaluator.data.relations[relation])).collect()
}

fn solve(
    arcs: &Arcs,
    x: &mut [u64],
    ty: Type,
    strategy: StrategyKind,
    control: &AtomicBool,
) -> Result<Outcome, Stop> {
    let (kernels, declined) = match (strategy, ty) {
        #[cfg(feature = "solve")]
        (StrategyKind::Solve, Type::Float) => (Kernels::Faer, None),
        #[cfg(feature = "solve")]
        (StrategyKind::Solve, _) => match sums::solve_integers_by_faer(arcs, x, ty) {
            Ok(steps) => return Ok(Outcome { steps, declined: None }),
            Err(_) => {
                (Kernels::Plain, Some("the integers have a cycle, or may pass what `f64` holds"))
            }
        },
        _ => (Kernels::Plain, None),
    };
    if ty != Type::Float {
        return Ok(Outcome { steps: sums::solve_integers(arcs, x, control)?, declined });
    }
    let mut floats: Vec<f64> = x.iter().copied().map(f64::from_bits).collect();
    let steps = sums::solve_floats(arcs, &mut floats, kernels, control)?;
    x.iter_mut().zip(floats).for_each(|(bits, value)| *bits = float_bits(value));
    Ok(Outcome { steps, declined })
}

/// Derives the other relations afresh from the last sums, and new sums from those, until they
/// settle. The first sums are the given rows.
fn take_turns(
    evaluator: &mut Evaluator,
    stratum: &Stratum,
    plan: &Plan,
    sums: &Sums,
    joins: &mut Joins,
) -> Result<(), Error> {
    let mut others = stratum.relations.clone();
    others.retain(|relation| !sums.relations.contains(relation));
    let (given, mut starts) = (copies(evaluator, &sums.relations), copies(evaluator, &others));
    let mut last = Totals::new(
        &Sums { rules: Vec::new(), ..sums.clone() },
        &given,
        evaluator.program,
        evaluator.data,
    );
    let mut progress = Progress::new(last.values.len());
    loop {
        evaluator.context.control.check()?;
        last.store(evaluator.data)?;
        for (&relation, start) in others.iter().zip(&mut starts) {
            evaluator.data.relations[relation] = copy(start);
        }
        joins.restore_layouts(evaluator);
        Rounds::start(evaluator, stratum, plan, joins)?.finish(evaluator)?;
        let next = Totals::new(sums, &given, evaluator.program, evaluator.data);
        evaluator.context.control.check()?;
        let mut has_other_keys = next.values.len() != last.values.len();
        next.compare(&last, |kind, old, new| {
            has_other_keys |= old.is_none();
            progress.note(kind, old.unwrap_or(0), new);
        });
        if has_other_keys {
            progress.note_other_values(next.values.len());
        }
        match progress.end_round() {
            Verdict::Settled => return Ok(()),
            Verdict::Moving => last = next,
            Verdict::Fails => {
                let is_inside = |summand: &&Summand| {
                    summand.terms().is_some_and(|atom| others.contains(&atom.relation))
                };
                let culprit = sums.rules.iter().find(is_inside).unwrap_or(&sums.rules[0]);
                return Err(unsettled(evaluator, culprit.rule));
            }
        }
    }
}
