//! A plan as Cranelift's instructions. Those name no relation, so many plans have equal ones.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};

use cranelift::codegen::ir::Function;

/// A function that is yet to be compiled.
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

    /// No other shape has it, not even an equal one.
    pub(super) fn number(&self) -> u64 {
        self.number
    }
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.function.stencil == other.function.stencil
    }
}
