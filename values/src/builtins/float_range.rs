//! Ranges of floats. As in Soufflé each value is the one before plus the step, with its rounding.

use std::cell::RefCell;

use super::Builtin;
use crate::{Heap, float_bits};

/// How many nested ranges a thread can step through without starting one again.
const CURSORS: usize = 8;

/// Where a thread last was in a range.
struct Cursor {
    /// The bits of the start and of the step.
    range: [u64; 2],
    turn: u64,
    value: f64,
}

/// How often counting asks whether the run has been stopped.
const STEPS_PER_LOOK: usize = 1 << 16;

thread_local! {
    /// The latest comes last.
    static LATEST: RefCell<Vec<Cursor>> = const { RefCell::new(Vec::new()) };
}

/// The number of values in the range with these arguments.
#[inline]
pub(super) fn steps<H: Heap>() -> Builtin<H> {
    Builtin::implied("float_steps", |args, _| Some(len(args)))
}

/// Given a turn and those arguments, that value.
#[inline]
pub(super) fn step<H: Heap>() -> Builtin<H> {
    Builtin::implied("float_step", |args, _| Some(nth(args)))
}

/// The start, the end and the step, which is 1 or -1 towards the end if it is left out.
fn bounds(args: &[u64]) -> [f64; 3] {
    let (from, to) = (f64::from_bits(args[0]), f64::from_bits(args[1]));
    [
        from,
        to,
        args.get(2).map_or(if from <= to { 1.0 } else { -1.0 }, |&bits| f64::from_bits(bits)),
    ]
}

/// A step that is too small to change a value ends the range there.
fn len(args: &[u64]) -> u64 {
    let [from, to, step] = bounds(args);
    let is_short = |value: &f64| match step {
        _ if step > 0.0 => *value < to,
        _ if step < 0.0 => *value > to,
        _ => *value != to,
    };
    let next = |&value: &f64| Some(value + step).filter(|next| (next - value).abs() > 0.0);
    let goes_on = |&(turn, _): &(usize, f64)| {
        !(turn + 1).is_multiple_of(STEPS_PER_LOOK) || !crate::budget::is_stopped()
    };
    let values = std::iter::successors(Some(from), next).take_while(is_short);
    values.enumerate().take_while(goes_on).count() as u64
}

/// Taking the values in order costs one addition each.
fn nth(args: &[u64]) -> u64 {
    let (turn, [from, _, step]) = (args[0], bounds(&args[1..]));
    let range = [from.to_bits(), step.to_bits()];
    LATEST.with_borrow_mut(|latest| {
        let is_behind = |cursor: &Cursor| cursor.range == range && cursor.turn <= turn;
        let start = match latest.iter().rposition(is_behind) {
            Some(place) => latest.remove(place),
            None => Cursor { range, turn: 0, value: from },
        };
        let value = (start.turn..turn).fold(start.value, |value, _| value + step);
        if latest.len() == CURSORS {
            latest.remove(0);
        }
        latest.push(Cursor { range, turn, value });
        float_bits(value)
    })
}
