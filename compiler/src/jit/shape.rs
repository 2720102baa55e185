//! A plan as Cranelift's instructions. Those name no relation, so many plans have equal ones.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cranelift::codegen::ir::Function;

use super::{MOST_SHAPES, Native};

/// A function that is yet to be compiled.
#[derive(Clone)]
pub struct Shape {
    hash: u64,
    number: u64,
    pub(super) function: Function,
}

impl Shape {
    pub(super) fn new(function: Function) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let mut hasher = DefaultHasher::new();
        function.dfg.insts.hash(&mut hasher);
        Self { hash: hasher.finish(), number: MADE.fetch_add(1, Ordering::Relaxed), function }
    }

    /// No shape that was made apart from it has it, not even an equal one.
    pub(super) fn number(&self) -> u64 {
        self.number
    }
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.function.stencil == other.function.stencil
    }
}

/// The latest code of several compilers, which each of them may use.
#[derive(Clone, Default)]
pub struct Library(Arc<Mutex<Vec<(Shape, Native)>>>);

impl Library {
    pub(super) fn find(&self, shape: &Shape) -> Option<Native> {
        let all = self.lock();
        let (_, native) = all.iter().find(|(known, _)| known == shape)?;
        Some(Native { shape: shape.number, ..native.clone() })
    }

    pub(super) fn add(&self, shape: &Shape, native: &Native) {
        let mut all = self.lock();
        if all.len() == 2 * MOST_SHAPES {
            all.remove(0);
        }
        all.push((shape.clone(), native.clone()));
    }

    fn lock(&self) -> MutexGuard<'_, Vec<(Shape, Native)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
