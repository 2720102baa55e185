//! Runs a matrix offer on stored relations.
//!
//! The compiler and the runtime do not know each other, so each has its own form of a term.

#[cfg(all(test, feature = "solve"))]
mod tests;

use std::sync::atomic::AtomicBool;

use fixplan_compiler::plan::matrix::{self as plan, Equations, Kernel, Offer};
use fixplan_runtime::matrix as kernel;
use fixplan_runtime::store::Relation;

/// Replaces the stratum's relations, in `relations` by id, with their least fixed point. Returns
/// the steps taken, in the offer's unit, or nothing if `halt` stopped it.
pub(crate) fn run(
    equations: &Equations,
    offer: &Offer,
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    let in_turn = |systems: &[plan::Linear],
                   solver: fn(&kernel::Linear, &mut [Relation], &AtomicBool) -> Option<u64>,
                   relations: &mut [Relation]|
     -> Option<u64> {
        systems
            .iter()
            .map(|system: &plan::Linear| solver(&linear(equations, system), relations, halt))
            .sum()
    };
    match &offer.kernel {
        Kernel::Closure(systems) => in_turn(systems, kernel::close_until, relations),
        #[cfg(feature = "solve")]
        Kernel::Solve(systems) => in_turn(systems, kernel::solve_until, relations),
        #[cfg(not(feature = "solve"))]
        Kernel::Solve(_) => unreachable!("without faer that offer is withdrawn"),
        Kernel::Iterate => {
            let unknowns: Vec<kernel::Unknown> = (equations.unknowns().iter())
                .map(|&plan::Unknown { relation, axes }: &plan::Unknown| kernel::Unknown {
                    relation,
                    axes,
                })
                .collect();
            kernel::iterate_until(&unknowns, &terms(equations.terms()), relations, halt)
        }
    }
}

fn linear(equations: &Equations, system: &plan::Linear) -> kernel::Linear {
    kernel::Linear {
        unknowns: equations
            .unknowns()
            .iter()
            .map(|unknown: &plan::Unknown| unknown.relation)
            .collect(),
        mirrored: system.mirrored,
        constants: terms(&system.constants),
        steps: terms(&system.steps),
    }
}

fn terms(terms: &[plan::Term]) -> Vec<kernel::Term> {
    let term = |term: &plan::Term| -> kernel::Term {
        kernel::Term {
            head: term.head,
            links: term.links.iter().map(link).collect(),
            joints: term.joints.iter().map(joint).collect(),
            masks: term.masks.iter().map(mask).collect(),
        }
    };
    terms.iter().map(term).collect()
}

fn link(&plan::Link { relation, transposed }: &plan::Link) -> kernel::Link {
    kernel::Link { relation, transposed }
}

fn joint(joint: &plan::Joint) -> kernel::Joint {
    let filter = |&plan::Filter { relation, column, negated }: &plan::Filter| -> kernel::Filter {
        kernel::Filter { relation, column, negated }
    };
    kernel::Joint { axis: joint.axis, filters: joint.filters.iter().map(filter).collect() }
}

fn mask(mask: &plan::Mask) -> kernel::Mask {
    match mask {
        plan::Mask::Within(matrix) => kernel::Mask::Within(link(matrix)),
        plan::Mask::Outside(matrix) => kernel::Mask::Outside(link(matrix)),
        plan::Mask::OffDiagonal => kernel::Mask::OffDiagonal,
    }
}
