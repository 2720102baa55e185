//! A value that is copied when it is changed while others still read it.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// Unlike an `Arc`, it takes no atomic step to change one that was never [shared](Self::share).
#[derive(Clone, Debug)]
pub struct Shared<T>(Holder<T>);

#[derive(Clone, Debug)]
enum Holder<T> {
    Alone(T),
    Counted(Arc<T>),
}

impl<T: Default> Shared<T> {
    /// The same value, at no cost in its size. Neither sees what happens to the other afterwards.
    pub fn share(&mut self) -> Self {
        let counted = match &mut self.0 {
            Holder::Alone(value) => Arc::new(std::mem::take(value)),
            Holder::Counted(counted) => return Self(Holder::Counted(Arc::clone(counted))),
        };
        self.0 = Holder::Counted(Arc::clone(&counted));
        Self(Holder::Counted(counted))
    }
}

impl<T> Shared<T> {
    /// Whether a change would have to copy it.
    #[inline]
    pub fn is_shared(&self) -> bool {
        matches!(&self.0, Holder::Counted(counted) if Arc::strong_count(counted) > 1)
    }

    /// Whether both are one value in one place.
    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq::<T>(&**self, &**other)
    }
}

impl<T: Clone + Default> Shared<T> {
    #[cold]
    fn own(&mut self) {
        if let Holder::Counted(counted) = std::mem::take(self).0 {
            self.0 = Holder::Alone(Arc::unwrap_or_clone(counted));
        }
    }
}

impl<T: Default> Default for Shared<T> {
    fn default() -> Self {
        T::default().into()
    }
}

impl<T> From<T> for Shared<T> {
    #[inline]
    fn from(value: T) -> Self {
        Self(Holder::Alone(value))
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        match &self.0 {
            Holder::Alone(value) => value,
            Holder::Counted(counted) => counted,
        }
    }
}

impl<T: Clone + Default> DerefMut for Shared<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        if matches!(self.0, Holder::Counted(_)) {
            self.own();
        }
        let Holder::Alone(value) = &mut self.0 else { unreachable!("it was just made its own") };
        value
    }
}
