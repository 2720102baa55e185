//! Holds back the signals that end a process while it writes files, until it has cleared up.
//!
//! The system drops those signals for process 1 of a container, which therefore ends itself.

use std::sync::atomic::{AtomicI32, Ordering};

/// The signal that has come, or 0.
static PENDING: AtomicI32 = AtomicI32::new(0);

/// Makes the signals end this process even if it is process 1.
pub(super) fn heed() {
    system::heed();
}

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

    const ENDING: [c_int; 3] = [SIGINT, SIGTERM, SIGHUP];

    /// With the status that a shell gives a process which the signal has ended.
    extern "C" fn exit(signal: c_int) {
        // SAFETY: it ends the process, and may be called in a handler.
        unsafe { libc::_exit(128 + signal) }
    }

    /// The handler that ends this process.
    fn fatal() -> sighandler_t {
        // One function may have several addresses, and this one is compared.
        static EXIT: extern "C" fn(c_int) = exit;
        if std::process::id() == 1 { EXIT as *const () as sighandler_t } else { SIG_DFL }
    }

    extern "C" fn note(signal: c_int) {
        super::PENDING.store(signal, super::Ordering::Relaxed);
    }

    fn set(signal: c_int, handler: sighandler_t) -> sighandler_t {
        // SAFETY: `note` only stores to an atomic, `exit` only exits, and any other handler was there before.
        unsafe { libc::signal(signal, handler) }
    }

    /// Returns whether the signal had the handler `old`. One that is ignored, as under `nohup`, or
    /// handled otherwise stays so.
    fn replace(signal: c_int, old: sighandler_t, new: sighandler_t) -> bool {
        let before = set(signal, new);
        if before != old {
            set(signal, before);
        }
        before == old
    }

    pub fn heed() {
        if std::process::id() == 1 {
            ENDING.into_iter().for_each(|signal| _ = replace(signal, SIG_DFL, fatal()));
        }
    }

    /// Those that it now catches.
    pub fn catch() -> Vec<c_int> {
        // A write past the limit on a file's size then fails as one to a full disk does.
        set(SIGXFSZ, SIG_IGN);
        let note = note as *const () as sighandler_t;
        ENDING.into_iter().filter(|&signal| replace(signal, fatal(), note)).collect()
    }

    pub fn restore(signal: c_int) {
        set(signal, fatal());
    }

    pub fn raise(signal: c_int) {
        // SAFETY: the signal has the handler that only ends the process.
        unsafe { libc::raise(signal) };
    }
}

#[cfg(not(unix))]
mod system {
    pub fn heed() {}

    pub fn catch() -> Vec<i32> {
        Vec::new()
    }

    pub fn restore(_: i32) {}

    pub fn raise(_: i32) {}
}
