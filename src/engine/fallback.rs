//! Whether the interpreter stands in for native code, and the one note that says so.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use super::lock;
use crate::options::Notes;

/// Shared by all the evaluations of one run, database or model.
#[derive(Debug, Default)]
pub(crate) struct Fallback {
    has_begun: AtomicBool,
    /// A trial on samples has none, and leaves the note to the run that follows it.
    notes: Mutex<Option<Notes>>,
}

impl Fallback {
    pub(crate) fn report_to(&self, notes: &Notes) {
        *lock(&self.notes) = Some(notes.clone());
    }

    /// Whether every plan is interpreted, however hot.
    pub(super) fn has_begun(&self) -> bool {
        !cfg!(feature = "jit") || self.has_begun.load(Ordering::Relaxed)
    }

    #[cfg(feature = "jit")]
    pub(super) fn begin(&self, reason: &str) {
        let notes = lock(&self.notes).clone();
        if !self.has_begun.swap(true, Ordering::Relaxed)
            && let Some(notes) = notes
        {
            notes.tell(&format!("note: {reason}, so rules are interpreted, which is slower"));
        }
    }
}
