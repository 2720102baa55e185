//! The state of one public call, which everything that works for it is handed.

use std::path::Path;
use std::sync::Arc;

use fixplan_runtime::batch::Share;
use fixplan_runtime::parallel::Threads;
use fixplan_values::HostFunction;

use super::files::{Files, Reader};
use crate::engine::Control;
use crate::{Error, Options};

#[derive(Clone, Copy)]
pub(crate) struct Call<'a> {
    pub(crate) options: &'a Options,
    /// Counts its memory, knows where it is, and stops it.
    pub(crate) control: &'a Arc<Control>,
    /// In a watch, hears of each file that is about to be read or looked for.
    pub(crate) files: Option<&'a Files>,
    /// In a cluster, the facts that this process keeps.
    pub(crate) share: Option<Share>,
    /// The code of the functions that the caller has given the rules.
    pub(crate) functions: &'a [Arc<HostFunction>],
}

impl<'a> Call<'a> {
    /// On a control that has been [attached](Self::attach) to the options.
    pub(crate) fn new(options: &'a Options, control: &'a Arc<Control>) -> Self {
        Self { options, control, files: None, share: None, functions: &[] }
    }

    /// Gives a control the options' memory limit, listener and monitor. It forgets an earlier stop.
    pub(crate) fn attach(options: &'a Options, control: &'a Arc<Control>) -> Self {
        control.reset(options.budgets());
        let notes = options.notes.clone();
        control.fallback.report_to(Arc::new(move |note| notes.tell(note)));
        options.monitor.iter().for_each(|monitor| monitor.watch(control));
        Self::new(options, control)
    }

    /// Does the work of a call that has a control of its own, within the options' budgets.
    pub(crate) fn budgeted<T>(
        options: &Options,
        work: impl FnOnce(Call<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let control = Arc::default();
        let call = Call::attach(options, &control);
        control.call(options.budgets(), || call.unless_stopped(work(call)?))
    }

    /// Work that cannot fail ends early at a stop, with only a part of its result.
    pub(crate) fn unless_stopped<T>(self, result: T) -> Result<T, Error> {
        self.control.check()?;
        Ok(result)
    }

    /// The threads that the options ask for, whose memory counts against the call.
    pub(crate) fn threads(self) -> Threads {
        Threads::new(self.options.threads, Some(Arc::clone(&self.control.meter)))
    }

    /// Does some work on such threads.
    pub(crate) fn on_threads<T: Send>(
        self,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        self.unless_stopped(super::on(&self.threads(), work)?)
    }

    /// To be called before a file is read or looked for.
    pub(crate) fn depend_on(self, path: &Path, reader: Reader) {
        if let Some(files) = self.files {
            files.note(reader, path);
        }
    }
}
