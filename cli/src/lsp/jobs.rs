//! Checks and costs, on threads of their own.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::Sender;

use fixplan::{Monitor, Options, Program, RuleCost};

use super::diagnostics::Finding;
use super::programs::Programs;
use super::server::Event;
use crate::check;

/// That of a main thread, where the checks of the most deeply nested rules fit.
const STACK_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Task {
    Check,
    Price,
}

pub enum Outcome {
    Findings(Vec<Finding>),
    /// With what to tell the user, if the facts could not be used.
    Costs(Vec<RuleCost>, Option<String>),
}

/// One task for one state of a program.
#[derive(Clone)]
pub struct Job {
    pub task: Task,
    pub main: PathBuf,
    opened_as: PathBuf,
    is_cancelled: Arc<AtomicBool>,
    monitor: Monitor,
}

impl Task {
    /// With two checks, the newest edit need not wait for a step of an older one that cannot stop.
    pub fn most_at_once(self) -> usize {
        if self == Self::Check { 2 } else { 1 }
    }
}

impl Job {
    /// It sends one event as it ends, whatever happens. Nothing, if the system has no thread for it.
    pub fn start(
        task: Task,
        main: &Path,
        programs: &Programs,
        events: Sender<Event>,
    ) -> Option<Self> {
        let job = Self {
            task,
            main: main.to_owned(),
            opened_as: programs.opened_as(main),
            is_cancelled: Arc::default(),
            monitor: Monitor::default(),
        };
        let mut options = programs.options.clone();
        options.monitor = Some(job.monitor.clone());
        let own = job.clone();
        let work = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| match task {
                Task::Check => own.check(&options),
                Task::Price => own.price(options),
            }));
            drop(events.send(Event::Done(own, outcome.ok().flatten())));
        };
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work).ok().map(|_| job)
    }

    /// It stops reading facts and running rules at once, and anything else after its present step.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        self.monitor.cancel();
    }

    pub fn is_current(&self) -> bool {
        !self.is_cancelled.load(Ordering::Relaxed)
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.is_cancelled, &other.is_cancelled)
    }

    fn check(&self, options: &Options) -> Option<Outcome> {
        let outcome = Program::open_with(&self.opened_as, None, options);
        let findings = || check::diagnostics(&outcome, false, |it| Finding::new(it, &self.main));
        self.is_current().then(findings).map(Outcome::Findings)
    }

    fn price(&self, mut options: Options) -> Option<Outcome> {
        let mut trouble = None;
        while self.is_current() {
            let program = Program::open_with(&self.opened_as, None, &options).ok()?;
            match self.is_current().then(|| program.rule_costs(&options))? {
                Ok(costs) => return Some(Outcome::Costs(costs, trouble)),
                Err(error) => trouble = options.facts.take().map(|_| Some(error.to_string()))?,
            }
        }
        None
    }
}
