//! Chooses the loop that threads divide between them.

use crate::loops::{Nest, Op, Step};

/// A loop with fewer turns than this leaves threads idle, so one further in is taken if it can be.
const ENOUGH_TURNS: f64 = 16.0;

/// Marks the outermost loop with enough turns, or else the one with the most. Tests and folds
/// need all of their loops, so only the head's own nest and its last gather qualify.
pub(super) fn choose(nest: &mut Nest) {
    let feeds_head = nest.gather_for_head().is_some();
    let last = nest.steps.len().wrapping_sub(1);
    let mut loops = Vec::new();
    for (place, step) in nest.steps.iter_mut().enumerate() {
        if step.op.is_loop() {
            loops.push(step);
        } else if let Op::Gather { nest: inner, .. } = &mut step.op
            && feeds_head
            && place == last
        {
            loops.extend(inner.steps.iter_mut().filter(|step| step.op.is_loop()));
        }
    }
    loops.retain(|step| !matches!(step.op, Op::Range { .. }));
    let turns = |step: &Step| step.passes.min(ENOUGH_TURNS);
    if let Some(step) =
        loops.into_iter().reduce(|best, step| if turns(step) > turns(best) { step } else { best })
    {
        step.split = true;
    }
}
