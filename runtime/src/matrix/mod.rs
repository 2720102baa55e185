//! Least solutions of Boolean matrix equations over stored relations.
//!
//! | Kernel | Equations | Its steps |
//! | --- | --- | --- |
//! | [`Kernel::Closure`] | `X = C + A·X` | edges followed, and row unions |
//! | [`Kernel::Factor`] | the same, by faer | edges, and equations solved |
//! | [`Kernel::Iterate`] | any | matrix products |
//! | [`Kernel::Double`] | any, by faer | matrix products |

mod axis;
mod dense;
mod linear;
mod lists;
mod operands;
mod slices;
mod stored;

use std::sync::atomic::{AtomicBool, Ordering};

use fixplan_values::equations::{Kernel, System, Unknown};

pub(crate) use self::linear::components::Condensation;
pub use self::lists::Lists;
use self::operands::Operands;
use crate::store::Relation;

/// Replaces a system's unknowns, in `relations` by number, with its least solution, and returns the
/// kernel's steps.
///
/// Once `halt` is set it returns `None`, and the unknowns hold only a part of the solution.
///
/// # Panics
/// If the kernel needs faer and the feature `solve` is off.
pub fn solve(system: &System, relations: &mut Vec<Relation>, halt: &AtomicBool) -> Option<u64> {
    let count = relations.len();
    let (binary, operands) = Operands::lower(system, relations, halt);
    let steps = if system.slices.is_empty() {
        operands.fill(&[], relations, halt);
        run(&binary.unknowns, &binary.kernel, relations, halt)
    } else {
        slices::solve_each(system, &binary, &operands, relations, halt)
    };
    relations.truncate(count);
    // A halt may also have cut an operand short.
    steps.filter(|_| !halt.load(Ordering::Relaxed))
}

/// Solves equations whose links are all binary relations, with no masks of their own.
fn run(
    unknowns: &[Unknown],
    kernel: &Kernel,
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    match kernel {
        Kernel::Closure(systems) => linear::close(unknowns, systems, relations, halt),
        Kernel::Iterate(terms) => dense::iterate(unknowns, terms, relations, halt),
        #[cfg(feature = "solve")]
        Kernel::Factor(systems) => linear::factor(unknowns, systems, relations, halt),
        #[cfg(feature = "solve")]
        Kernel::Double(terms) => dense::double(unknowns, terms, relations, halt),
        #[cfg(not(feature = "solve"))]
        Kernel::Factor(_) | Kernel::Double(_) => panic!("this kernel needs the feature `solve`"),
    }
}
