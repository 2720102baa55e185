//! One thread that watches the whole process: its memory, its time, and signals while it writes.
//!
//! The library stops its own loops at a budget. This also covers parsing, planning, writing and
//! whatever the library's count misses, because it ends the process and waits for nobody.

mod allocation;
mod budgets;
mod progress;
mod signals;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

use fixplan::{Limit, Model, Monitor, Options};

pub use self::allocation::Reporting;
pub use self::budgets::{Budgets, time};
use self::progress::Line;
pub use self::progress::{end as hide_progress, erase as erase_progress};
pub use self::signals::Deferred;
use crate::failure::LIMIT_REACHED;
use crate::print;

/// No core fills fresh memory faster, in bytes a second. That sets how soon to look again.
const FILL_RATE: f64 = 8e9;
const SHORTEST_SLEEP: Duration = Duration::from_millis(1);
const LONGEST_SLEEP: Duration = Duration::from_millis(50);
/// How long a process of a cluster outlives its limit, to tell the others why it ends.
const FAREWELL: Duration = Duration::from_millis(300);
const STACK_BYTES: usize = 256 << 10;

/// Sees every run of the process.
static MONITOR: LazyLock<Monitor> = LazyLock::new(Monitor::default);
/// Held for ever by the thread that reports how the process ends.
static LAST_WORD: Mutex<()> = Mutex::new(());
static IS_IN_CLUSTER: AtomicBool = AtomicBool::new(false);

/// Starts the thread. A command that outlives its calls has no `budgets` for the process.
pub fn start(budgets: Option<Budgets>) {
    let started = Instant::now();
    signals::heed();
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
    // If the system has no thread to spare, the run's own will say so.
    _ = thread.spawn(move || supervise(budgets, started));
}

/// From now on, other processes depend on this one.
pub fn join_cluster() {
    IS_IN_CLUSTER.store(true, Ordering::Relaxed);
}

/// Keeps the thread from ending the process, or from drawing, from now on.
pub fn dismiss() {
    std::mem::forget(LAST_WORD.lock().unwrap_or_else(PoisonError::into_inner));
    progress::end();
}

fn supervise(budgets: Option<Budgets>, started: Instant) {
    let Budgets { memory_limit, timeout } = budgets.unwrap_or_default();
    // A short run with no budgets of its own is over before the first look.
    if memory_limit.is_none() && timeout.is_none() {
        std::thread::sleep(LONGEST_SLEEP);
    }
    let most = budgets.map(|_| memory_limit.unwrap_or_else(Options::default_memory_limit));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let mut line = Line::for_terminal();
    loop {
        let (resident, elapsed) = (resident(), started.elapsed());
        let mut sleep = LONGEST_SLEEP;
        if let Some((most, resident)) = most.zip(resident) {
            let room = most.checked_sub(resident).unwrap_or_else(|| end(Limit::Memory(most)));
            sleep = sleep.min(Duration::from_secs_f64(room as f64 / FILL_RATE / cores as f64));
        }
        if let Some(timeout) = timeout {
            sleep = sleep
                .min(timeout.checked_sub(elapsed).unwrap_or_else(|| end(Limit::Time(timeout))));
        }
        if let Some(bytes) = allocation::refused() {
            end(Limit::Allocation(bytes));
        }
        signals::deliver(|| {
            progress::end();
            Model::abandon_files();
        });
        if let Some(line) = &mut line {
            line.update(MONITOR.progress(), resident);
        }
        std::thread::sleep(sleep.max(SHORTEST_SLEEP));
    }
}

fn end(limit: Limit) -> ! {
    dismiss();
    let error = MONITOR.stop(limit);
    Model::abandon_files();
    if IS_IN_CLUSTER.load(Ordering::Relaxed) {
        std::thread::sleep(FAREWELL);
    }
    print::message(&error.to_string());
    exit_at_limit()
}

/// Other threads may hold any lock, so nothing is flushed and no handler runs.
fn exit_at_limit() -> ! {
    #[cfg(unix)]
    // SAFETY: it ends the process, and reads none of its memory.
    unsafe {
        libc::_exit(LIMIT_REACHED.into())
    }
    #[cfg(not(unix))]
    std::process::exit(LIMIT_REACHED.into())
}

/// The resident bytes of the process that no file backs, where the system says.
fn resident() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let (_, rest) = status.split_once("RssAnon:").or_else(|| status.split_once("VmRSS:"))?;
    Some(rest.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}
