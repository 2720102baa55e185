//! Budgets of memory and time, and how a call comes under them.

mod monitor;

use std::sync::Arc;

pub use self::monitor::{Monitor, Progress};
pub(crate) use crate::engine::Budgets;
#[doc(hidden)]
pub use crate::engine::Limit;
use crate::engine::{Control, lock};
use crate::{Error, Options};

impl Options {
    /// What [`memory_limit`](Self::memory_limit) is unless it is set, in bytes: most of what the
    /// machine, the control group and the limits of the process allow.
    pub fn default_memory_limit() -> u64 {
        fixplan_values::budget::default_limit() as u64
    }

    pub(crate) fn budgets(&self) -> Budgets {
        Budgets { memory: self.memory_limit, time: self.timeout }
    }

    /// Makes all that runs with these options count against `control`, and stop with it.
    pub(crate) fn answering_to(self, control: &Arc<Control>) -> Self {
        control.reset(self.budgets());
        let notes = self.notes.clone();
        control.fallback.report_to(Arc::new(move |note| notes.tell(note)));
        if let Some(Monitor(watched)) = &self.monitor {
            let mut watched = lock(watched);
            watched.retain(|it| it.strong_count() > 0 && it.as_ptr() != Arc::as_ptr(control));
            watched.push(Arc::downgrade(control));
        }
        Self { control: Some(Arc::clone(control)), ..self }
    }

    /// Does the work of a public call within the budgets, unless it is part of one that has them.
    pub(crate) fn budgeted<T>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let checked = |control: &Control, options: &Self| {
            // Work that cannot fail ends early at a stop, with only a part of its result.
            work(options).and_then(|done| Ok(control.check().map(|()| done)?))
        };
        if let Some(control) = &self.control {
            return checked(control, self);
        }
        let control = Arc::default();
        let options = self.clone().answering_to(&control);
        control.call(self.budgets(), || checked(&control, &options))
    }
}
