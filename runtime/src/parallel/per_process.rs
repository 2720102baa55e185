//! Values that stand for threads, which a forked child does not inherit.

use std::mem::ManuallyDrop;
use std::sync::OnceLock;

/// A value that each process makes for itself when it first needs it.
///
/// A child neither uses nor drops its parent's, since a thread that it lacks may hold a lock there.
#[derive(Debug)]
pub struct PerProcess<T>(OnceLock<Box<Owned<T>>>);

#[derive(Debug)]
struct Owned<T> {
    process: u32,
    value: ManuallyDrop<T>,
    /// That of the next child down the line.
    next: PerProcess<T>,
}

impl<T> PerProcess<T> {
    /// With no value yet.
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// The value of this process, if it has made one.
    pub fn get(&self) -> Option<&T> {
        let mut latest = self.0.get()?;
        while let Some(next) = latest.next.0.get() {
            latest = next;
        }
        (latest.process == std::process::id()).then_some(&*latest.value)
    }

    /// The value of this process. Threads that race may each `make` one, and all get the same.
    pub fn get_or_try_init<E>(&self, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        if let Some(value) = self.get() {
            return Ok(value);
        }
        let (process, mut value) = (std::process::id(), Some(make()?));
        let mut place = self;
        loop {
            let owned = place.0.get_or_init(|| {
                let value = ManuallyDrop::new(value.take().expect("only the last place takes it"));
                Box::new(Owned { process, value, next: Self::new() })
            });
            if owned.process == process && owned.next.0.get().is_none() {
                return Ok(&owned.value);
            }
            place = &owned.next;
        }
    }

    /// The same for a value that can always be made.
    pub fn get_or_init(&self, make: impl FnOnce() -> T) -> &T {
        let Ok(value) = self.get_or_try_init(|| Ok::<T, std::convert::Infallible>(make()));
        value
    }
}

impl<T> Default for PerProcess<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        if let Some(owned) = self.0.take().filter(|owned| owned.process == std::process::id()) {
            drop(ManuallyDrop::into_inner(owned.value));
        }
    }
}
