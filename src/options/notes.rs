//! Where messages about files go that stop nothing.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;

type Listener = dyn Fn(&str) + Send + Sync;

/// The caller's listener, or else standard error.
#[derive(Clone, Default)]
pub(crate) struct Notes(Option<Arc<Listener>>);

impl Notes {
    pub(crate) fn to(listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    pub(crate) fn tell(&self, note: &str) {
        match &self.0 {
            Some(listener) => listener(note),
            // If standard error is closed, there is nowhere left to say it.
            None => drop(writeln!(io::stderr(), "{note}")),
        }
    }
}

impl fmt::Debug for Notes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.0.is_some() { "listener" } else { "standard error" })
    }
}
