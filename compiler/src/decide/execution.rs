//! Whether a plan is interpreted or compiled, and on how many threads it runs. Times are the
//! expected nanoseconds of compiled code.

use std::time::Duration;

use crate::plan::Policy;
use crate::prices::run::{COMPILE, STEP, WAKE};
use crate::prices::thresholds::{
    BRIEF_GOAL, BRIEF_ROUND, CLOCKED_ROUNDS, COLD_STEPS, INTERPRETING, MOST_PARTS,
};

/// How many steps of a plan are interpreted before it is compiled.
pub fn interpreted_steps(policy: &Policy) -> u64 {
    policy.interpreted_steps.unwrap_or(COLD_STEPS)
}

/// Whether a run is so long that the interpreter would not finish it in so many steps.
pub fn outlasts(time: f64, steps: u64) -> bool {
    time >= STEP * steps as f64
}

/// What the first run of a plan takes on top, whether it is interpreted or compiled.
pub fn warm_up(time: f64) -> f64 {
    (INTERPRETING * time).min(COMPILE)
}

/// Whether a round is too brief to be worth reading the clock for. One in so many is timed anyway.
#[inline]
pub fn is_unclocked(round: u64, time: f64) -> bool {
    time < BRIEF_ROUND && round > CLOCKED_ROUNDS && !round.is_multiple_of(CLOCKED_ROUNDS)
}

/// Whether some work lasts until other threads have woken.
pub fn is_worth_threads(time: f64) -> bool {
    time >= WAKE
}

/// Into how many parts for each thread a loop of that work is cut, at the most.
pub fn parts_per_thread(time: f64) -> usize {
    (time / WAKE).ceil().min(MOST_PARTS) as usize
}

/// Whether a goal whose last run took so long stays on its caller's thread.
pub fn is_brief(last_run: Duration) -> bool {
    last_run < BRIEF_GOAL
}
