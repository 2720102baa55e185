//! The threads of one run or one database.

use std::io;
use std::num::NonZeroUsize;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::thread;

use fixplan_values::budget::Meter;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{IS_OURS, PerProcess};

/// A pool that starts when it is first needed, in each process.
#[derive(Debug)]
pub struct Threads {
    count: Option<NonZeroUsize>,
    meter: Option<Arc<Meter>>,
    pool: PerProcess<ThreadPool>,
}

impl Threads {
    /// Room for the planner's recursion on the longest rules.
    pub const STACK_BYTES: usize = 64 << 20;

    /// So many threads, or one for each core. What they hold counts on `meter`.
    pub fn new(count: Option<NonZeroUsize>, meter: Option<Arc<Meter>>) -> Self {
        Self { count, meter, pool: PerProcess::new() }
    }

    /// Does some work on them, while this thread sleeps.
    ///
    /// # Errors
    /// If the system will not start them.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> io::Result<T> {
        let pool = self.pool()?;
        // Only the worker of another pool would run other jobs while it waits.
        match rayon::current_thread_index().is_some() && pool.current_thread_index().is_none() {
            true => self.run_beside(work, || ()).map(|(done, ())| done),
            false => Ok(pool.install(work)),
        }
    }

    /// Does `work` on them, and meanwhile `own` on this thread.
    ///
    /// # Errors
    /// As for [`Threads::run`].
    pub fn run_beside<T: Send, U>(
        &self,
        work: impl FnOnce() -> T + Send,
        own: impl FnOnce() -> U,
    ) -> io::Result<(T, U)> {
        let pool = self.pool()?;
        thread::scope(|scope| {
            let relay = thread::Builder::new().spawn_scoped(scope, || pool.install(work))?;
            let own = own();
            Ok((relay.join().unwrap_or_else(|panic| resume_unwind(panic)), own))
        })
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        match self.pool.get() {
            Some(pool) => pool.current_num_threads(),
            None => {
                self.count.or_else(|| thread::available_parallelism().ok()).map_or(1, usize::from)
            }
        }
    }

    fn pool(&self) -> io::Result<&ThreadPool> {
        self.pool.get_or_try_init(|| {
            let (count, meter) = (self.count(), self.meter.clone());
            let builder = ThreadPoolBuilder::new().num_threads(count).stack_size(Self::STACK_BYTES);
            let builder = builder.start_handler(move |_| {
                IS_OURS.set(true);
                meter.iter().for_each(Meter::adopt_thread);
            });
            builder.build().map_err(|cause| {
                io::Error::other(format!("cannot start {count} threads: {cause}; ask for fewer"))
            })
        })
    }
}
