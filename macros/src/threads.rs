//! Planning on all cores. Cargo builds a macro without optimisation, so planning is much of the
//! time that a change to the rules takes to compile.

use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, Builder, ScopedJoinHandle};

/// The planner recurses over a rule's body, so no thread may have less room than rustc's own.
const STACK_BYTES: usize = 64 << 20;
/// Cargo may be building other crates on the rest.
const MOST_THREADS: usize = 8;

/// The result for each item, in their order. No thread outlives the call, since the macro may be
/// unloaded after it.
pub(crate) fn map<I: Sync, T: Send>(items: &[I], work: impl Fn(&I) -> T + Sync) -> Vec<T> {
    let taken = AtomicUsize::new(0);
    let take = || -> Option<(usize, T)> {
        let place = taken.fetch_add(1, Ordering::Relaxed);
        Some((place, work(items.get(place)?)))
    };
    let share = || -> Vec<(usize, T)> { std::iter::from_fn(take).collect() };
    let cores = thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let mut done = thread::scope(|scope| {
        // If a thread cannot start, the others take its items.
        let start =
            |_: usize| Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, share).ok();
        let others: Vec<ScopedJoinHandle<Vec<(usize, T)>>> =
            (1..cores.min(MOST_THREADS).min(items.len())).map_while(start).collect();
        let mut done = share();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| resume_unwind(panic)));
        }
        done
    });
    done.sort_unstable_by_key(|(place, _)| *place);
    done.into_iter().map(|(_, result)| result).collect()
}
