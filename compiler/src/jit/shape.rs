//! A plan as Cranelift's instructions. Those name no relation, so many plans have equal ones.

use std::hash::{DefaultHasher, Hash, Hasher};

use cranelift::codegen::ir::Function;

/// A function that is yet to be compiled.
pub struct Shape {
    hash: u64,
    pub(super) function: Function,
}

impl Shape {
    pub(super) fn new(function: Function) -> Self {
        let mut hasher: DefaultHasher = DefaultHasher::new();
        function.dfg.insts.hash(&mut hasher);
        Self { hash: hasher.finish(), function }
    }
}

impl PartialEq for Shape {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.function.stencil == other.function.stencil
    }
}
