//! Holds back the signals that end a process while it writes files, until it has cleared up.

use std::sync::atomic::{AtomicI32, Ordering};

/// The signal that has come, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

/// Signals are held back while this lives.
pub struct Deferred(Vec<i32>);

impl Deferred {
    pub fn start() -> Self {
        Self(system::catch())
    }
}

impl Drop for Deferred {
    fn drop(&mut self) {
        self.0.iter().copied().for_each(system::restore);
        deliver(|| ());
    }
}

/// If a signal has come, clears up and lets it end the process, so that the caller's shell sees it.
pub(super) fn deliver(clear_up: impl FnOnce()) {
    if let signal @ 1.. = PENDING.load(Ordering::Relaxed) {
        clear_up();
        system::restore(signal);
        system::raise(signal);
    }
}

#[cfg(unix)]
mod system {
    use libc::{SIG_DFL, SIG_IGN, SIGHUP, SIGINT, SIGTERM, SIGXFSZ, c_int, sighandler_t};

    extern "C" fn note(signal: c_int) {
        super::PENDING.store(signal, super::Ordering::Relaxed);
    }

    fn set(signal: c_int, handler: sighandler_t) -> sighandler_t {
        // SAFETY: `note` only stores to an atomic, and any other handler was there before.
        unsafe { libc::signal(signal, handler) }
    }

    /// Those that it now catches. One that is ignored, as under `nohup`, or handled stays so.
    pub fn catch() -> Vec<c_int> {
        // A write past the limit on a file's size then fails as one to a full disk does.
        set(SIGXFSZ, SIG_IGN);
        let is_caught = |&signal: &c_int| -> bool {
            let before: sighandler_t = set(signal, note as *const () as sighandler_t);
            if before != SIG_DFL {
                set(signal, before);
            }
            before == SIG_DFL
        };
        [SIGINT, SIGTERM, SIGHUP].into_iter().filter(is_caught).collect()
    }

    pub fn restore(signal: c_int) {
        set(signal, SIG_DFL);
    }

    pub fn raise(signal: c_int) {
        // SAFETY: the signal has its default action, which runs none of our code.
        unsafe { libc::raise(signal) };
    }
}

#[cfg(not(unix))]
mod system {
    pub fn catch() -> Vec<i32> {
        Vec::new()
    }

    pub fn restore(_: i32) {}

    pub fn raise(_: i32) {}
}
