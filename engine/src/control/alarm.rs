//! One thread that keeps the time for all calls with a timeout, so that a brief call starts none.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use fixplan_runtime::parallel::PerProcess;

use super::Limit;
use super::{Control, lock};
use crate::{Error, ErrorKind};

/// The thread looks this often at the least, and ends when it finds nothing to wait for.
const LONGEST_SLEEP: Duration = Duration::from_secs(1);

/// The clock, and what wakes its thread for an earlier deadline.
static CLOCK: PerProcess<(Mutex<Clock>, Condvar)> = PerProcess::new();

#[derive(Default)]
struct Clock {
    waiting: Vec<Deadline>,
    /// When the thread looks next, if there is one.
    wakes: Option<Instant>,
    serial: u64,
}

struct Deadline {
    serial: u64,
    at: Instant,
    timeout: Duration,
    control: Arc<Control>,
}

/// Once this is dropped, it stops nothing.
pub(super) struct Alarm(u64);

impl Alarm {
    pub(super) fn set(
        control: &Arc<Control>,
        timeout: Duration,
        from: Instant,
    ) -> Result<Self, Error> {
        let (clock, earlier) = CLOCK.get_or_init(Default::default);
        let mut clock = lock(clock);
        clock.serial += 1;
        let serial = clock.serial;
        let Some(at) = from.checked_add(timeout) else { return Ok(Self(serial)) };
        match clock.wakes {
            Some(wakes) if wakes <= at => {}
            Some(_) => earlier.notify_one(),
            None => {
                std::thread::Builder::new().spawn(keep_time).map_err(|cause| {
                    Error::new(ErrorKind::Limit, format_args!("cannot start a timer: {cause}"))
                })?;
                clock.wakes = Some(from);
            }
        }
        clock.waiting.push(Deadline { serial, at, timeout, control: Arc::clone(control) });
        Ok(Self(serial))
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        if let Some((clock, _)) = CLOCK.get() {
            lock(clock).waiting.retain(|deadline| deadline.serial != self.0);
        }
    }
}

fn keep_time() {
    let (clock, earlier) = CLOCK.get_or_init(Default::default);
    let mut clock = lock(clock);
    loop {
        let now = Instant::now();
        for Deadline { timeout, control, .. } in
            clock.waiting.extract_if(.., |deadline| deadline.at <= now)
        {
            control.stop(control.position.blame(Limit::Time(timeout)));
        }
        let first = clock.waiting.iter().map(|it| it.at).min();
        clock.wakes = first.map(|first| first.min(now + LONGEST_SLEEP));
        let Some(wakes) = clock.wakes else { return };
        clock = earlier.wait_timeout(clock, wakes - now).unwrap_or_else(PoisonError::into_inner).0;
    }
}
