//! Interrupts a step that runs past its budget, as one whose estimate was far too low may.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fixplan_runtime::parallel::PerProcess;

use crate::Control;

/// A thread that sleeps until a deadline. Setting a later deadline does not wake it, so a step that
/// ends in time pays for two locks.
#[derive(Default)]
pub(super) struct Alarm {
    /// Absent until the thread has been started.
    shared: PerProcess<Arc<Shared>>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// When to interrupt what. The thread takes it when it does.
    deadline: Option<(Instant, Arc<Control>)>,
    /// When the thread looks again by itself.
    wakes_at: Option<Instant>,
    is_dropped: bool,
}

impl Alarm {
    /// Does some work, and says whether `control` was interrupted because that took too long.
    pub(super) fn during<T>(
        &mut self,
        time: Duration,
        control: &Arc<Control>,
        work: impl FnOnce() -> T,
    ) -> (T, bool) {
        let shared = self.shared.get_or_init(Shared::start);
        let (deadline, mut state) = (Instant::now() + time, shared.lock());
        state.deadline = Some((deadline, Arc::clone(control)));
        if state.wakes_at.is_none_or(|at| deadline < at) {
            state.wakes_at = Some(deadline);
            shared.changed.notify_one();
        }
        drop(state);
        let outcome = work();
        let has_rung = shared.lock().deadline.take().is_none();
        (outcome, has_rung)
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        if let Some(shared) = self.shared.get() {
            shared.lock().is_dropped = true;
            shared.changed.notify_one();
        }
    }
}

impl Shared {
    fn start() -> Arc<Self> {
        let shared: Arc<Self> = Arc::default();
        let own = Arc::clone(&shared);
        // Without the thread a long step runs to its end, which is slower but as exact.
        _ = std::thread::Builder::new().name("fixplan-alarm".into()).spawn(move || own.wait());
        shared
    }

    fn wait(&self) {
        let mut state = self.lock();
        while !state.is_dropped {
            let now = Instant::now();
            let is_due = |(at, _): &mut (Instant, Arc<Control>)| *at <= now;
            if let Some((_, control)) = state.deadline.take_if(is_due) {
                control.interrupt();
            }
            let deadline = state.deadline.as_ref().map(|(at, _)| *at);
            state.wakes_at = state.wakes_at.filter(|&at| at > now).or(deadline);
            state = match state.wakes_at {
                Some(at) => {
                    self.changed
                        .wait_timeout(state, at - now)
                        .unwrap_or_else(PoisonError::into_inner)
                        .0
                }
                None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
