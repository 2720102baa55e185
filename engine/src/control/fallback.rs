//! Whether the interpreter stands in for native code, and the one note that says so.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::lock;

type Listener = Arc<dyn Fn(&str) + Send + Sync>;

/// Shared by all the evaluations of one run, database or model.
#[derive(Default)]
pub struct Fallback {
    has_begun: AtomicBool,
    /// A trial on samples has none, and leaves the note to the run that follows it.
    notes: Mutex<Option<Listener>>,
}

impl Fallback {
    /// Says who hears the note.
    pub fn report_to(&self, notes: Listener) {
        *lock(&self.notes) = Some(notes);
    }

    /// Whether every plan is interpreted, however hot.
    pub(crate) fn has_begun(&self) -> bool {
        !cfg!(feature = "jit") || self.has_begun.load(Ordering::Relaxed)
    }

    #[cfg(feature = "jit")]
    pub(crate) fn begin(&self, reason: &str) {
        let notes = lock(&self.notes).clone();
        if !self.has_begun.swap(true, Ordering::Relaxed)
            && let Some(notes) = notes
        {
            notes(&format!("note: {reason}, so rules are interpreted, which is slower"));
        }
    }
}

impl std::fmt::Debug for Fallback {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.has_begun().fmt(formatter)
    }
}
