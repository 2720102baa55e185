//! Sums that depend on each other.
//!
//! Each is a node, and the nodes are worked out one strong component at a time, so only cycles need
//! more than substitution. In the linear systems `x = b + A·x`, an arc from `j` to `i` is `A[i][j]`.

mod block;
#[cfg(feature = "solve")]
mod by_faer;
mod eliminate;
mod inner;
mod progress;
mod series;

use std::sync::atomic::AtomicBool;

use fixplan_values::Type;

use self::block::Block;
#[cfg(feature = "solve")]
pub use self::by_faer::solve_integers_by_faer;
use self::inner::{Inner, OUTSIDE};
pub use self::progress::{Progress, Verdict};
use super::{Arc, Arcs, Stop, poll};
use crate::matrix::{Condensation, Lists};

/// The relative error that all components together may leave.
const ALL_ERROR: f64 = 5e-10;
const LEAST_TOLERANCE: f64 = 1e-13;

/// Whose kernels work on the cycles of a linear system of floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernels {
    /// Plain loops.
    Plain,
    /// faer's sparse products and its dense LU.
    #[cfg(feature = "solve")]
    Faer,
}

/// Replaces `b` by `x` in wrapping integers, and returns the arcs that it followed. Anything but 0
/// that enters a cycle diverges.
pub fn solve_integers(arcs: &Arcs, x: &mut [u64], halt: &AtomicBool) -> Result<u64, Stop> {
    let solve = |members: &[u32], label: u32, x: &mut [u64]| {
        let is_zero = members.iter().all(|&node| x[node as usize] == 0);
        if is_zero { Ok(0) } else { Err(Stop::Diverges(label)) }
    };
    let add = |sum: u64, factor: u64, value: u64| sum.wrapping_add(factor.wrapping_mul(value));
    substitute(arcs, x, halt, solve, add)
}

/// Replaces `b` by the limit of `b + A·b + A²·b + ...`, and returns the arcs that it followed.
pub fn solve_floats(
    arcs: &Arcs,
    x: &mut [f64],
    kernels: Kernels,
    halt: &AtomicBool,
) -> Result<u64, Stop> {
    let mut places = vec![OUTSIDE; x.len()];
    // Errors add up along a chain of components, and grow where terms cancel.
    let may_cancel = x.iter().any(|&value| value < 0.0)
        || arcs.all().iter().any(|arc| f64::from_bits(arc.weight) < 0.0);
    let per_node = if may_cancel { 0.0 } else { ALL_ERROR / x.len() as f64 };
    let solve = |members: &[u32], label: u32, x: &mut [f64]| {
        let members = &series::panel_order(members, arcs);
        let tolerance = (per_node * members.len() as f64).max(LEAST_TOLERANCE);
        let mut values: Vec<f64> = members.iter().map(|&node| x[node as usize]).collect();
        (0..).zip(members).for_each(|(place, &node)| places[node as usize] = place);
        let block = Block::new(members.len(), &Inner::new(members, arcs, &places));
        members.iter().for_each(|&node| places[node as usize] = OUTSIDE);
        let steps = block
            .solve(&mut values, tolerance, kernels, halt)
            .map_err(|stop| if stop == Stop::Halted { stop } else { Stop::Diverges(label) })?;
        members.iter().zip(values).for_each(|(&node, value)| x[node as usize] = value);
        Ok(steps)
    };
    let add = |sum: f64, factor: u64, value: f64| sum + f64::from_bits(factor) * value;
    substitute(arcs, x, halt, solve, add)
}

/// Has `solve` finish each component with a cycle, given its members and the label of an arc in it.
/// Then passes the values on by `add`.
fn substitute<T: Copy>(
    arcs: &Arcs,
    x: &mut [T],
    halt: &AtomicBool,
    mut solve: impl FnMut(&[u32], u32, &mut [T]) -> Result<u64, Stop>,
    add: impl Fn(T, u64, T) -> T,
) -> Result<u64, Stop> {
    let Condensation { component, members, .. } = arcs.components(|arc| arc.weight != 0);
    let mut steps = arcs.all().len() as u64;
    for here in (0..members.len()).rev() {
        poll(halt)?;
        let is_inner = |arc: &&Arc| component[arc.to as usize] as usize == here;
        let onward = |node: u32| arcs.from(node).iter().filter(|arc| arc.weight != 0);
        let members = members.get(here);
        if let Some(arc) = onward(members[0]).find(is_inner) {
            steps += solve(members, arc.label, x)?;
        }
        for &node in members {
            for arc in onward(node).filter(|arc| !is_inner(arc)) {
                x[arc.to as usize] = add(x[arc.to as usize], arc.weight, x[node as usize]);
            }
        }
    }
    Ok(steps)
}

/// Gives each node the value that `compute` makes from the values of the nodes that it `reads`.
/// Cycles are iterated from `x` to their limit. If none is found, the label is a node of it.
pub fn evaluate(
    reads: &Lists,
    x: &mut [u64],
    kind: impl Fn(u32) -> Type,
    mut compute: impl FnMut(u32, &[u64]) -> u64,
    halt: &AtomicBool,
) -> Result<(), Stop> {
    let mut next = Vec::new();
    for members in Condensation::new(reads, reads.len()).members.iter() {
        let is_cycle = members.len() > 1 || reads.get(members[0] as usize).contains(&members[0]);
        let mut progress = Progress::new(members.len());
        loop {
            poll(halt)?;
            next.clear();
            next.extend(members.iter().map(|&node| compute(node, x)));
            for (&node, &value) in members.iter().zip(&next) {
                progress.note(kind(node), std::mem::replace(&mut x[node as usize], value), value);
            }
            match if is_cycle { progress.end_round() } else { Verdict::Settled } {
                Verdict::Settled => break,
                Verdict::Moving => {}
                Verdict::Fails => return Err(Stop::Diverges(members[0])),
            }
        }
    }
    Ok(())
}
