//! Loops to native code, by Cranelift.
//!
//! Scans, probes, tests, short unions and arithmetic are emitted inline. Long rows go to the
//! runtime's vector kernels, since Cranelift's vectors are 128 bits. Every value in the generated
//! code is a 64-bit integer; a float is its bits between operations.

mod arithmetic;
mod emitter;
mod foreign;
mod rows;
mod steps;
mod tables;

use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use cranelift::codegen::Context;
use cranelift::prelude::{
    AbiParam, Configurable, FunctionBuilder, FunctionBuilderContext, isa, settings, types,
};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Module, ModuleError};
use fixplan_runtime::exec::{HostFunction, RuleFn};

use self::emitter::Emitter;
pub use self::foreign::Foreign;
use crate::ir::Constant;
use crate::loops::{Loops, TableRef};
use crate::plan::DomainId;

/// What the constants and the tables of a program are at run time.
pub trait Constants {
    /// The 64 bits of a constant.
    fn value(&self, constant: &Constant) -> u64;
    /// Its id in a domain where it has one.
    fn id(&self, constant: &Constant, domain: DomainId) -> u32;
    /// Whether a table is now so large that probes of it miss the cache.
    fn outgrows_cache(&self, table: &TableRef) -> bool;
    /// The host's function at a place. The code holds its address, so it must outlive every run.
    fn function(&self, place: usize) -> &HostFunction;
}

/// Cranelift could not make code: the processor is not one of its targets, or the system gave no
/// executable memory.
#[derive(Debug)]
pub struct JitError(String);

/// Compiles rules for this processor.
pub struct Jit {
    code: Arc<Mutex<Code>>,
    context: Context,
    builder: FunctionBuilderContext,
}

/// Owns the executable memory, and frees it when the compiler and all its rules are gone.
struct Code(ManuallyDrop<JITModule>);

/// A compiled rule, and what it must be run with.
pub struct Compiled {
    /// The code. It is live for as long as this value.
    pub function: RuleFn,
    /// Its tables, in order.
    pub tables: Vec<TableRef>,
    /// Its domains, in order.
    pub domains: Vec<DomainId>,
    /// For each row that it makes, the domain that it is gathered from, if it is.
    pub rows: Vec<Option<DomainId>>,
    _code: Arc<Mutex<Code>>,
}

impl Jit {
    /// A compiler with no code yet.
    pub fn new() -> Result<Self, JitError> {
        let mut flags: settings::Builder = settings::builder();
        let verify: &str = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", verify),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(JitError::from_display)?;
        }
        let target: isa::OwnedTargetIsa = cranelift_native::builder()
            .map_err(JitError::from_display)?
            .finish(settings::Flags::new(flags))
            .map_err(JitError::from_display)?;
        let module: JITModule =
            JITModule::new(JITBuilder::with_isa(target, cranelift_module::default_libcall_names()));
        Ok(Self {
            context: module.make_context(),
            builder: FunctionBuilderContext::new(),
            code: Arc::new(Mutex::new(Code(ManuallyDrop::new(module)))),
        })
    }

    /// Compiles one rule. With `counting` it also counts its firings.
    pub fn compile(
        &mut self,
        loops: &Loops,
        constants: &dyn Constants,
        counting: bool,
    ) -> Result<Compiled, JitError> {
        let mut code: MutexGuard<Code> = self.code.lock().unwrap_or_else(PoisonError::into_inner);
        let module: &mut JITModule = &mut code.0;
        module.clear_context(&mut self.context);
        self.context.func.signature.params.push(AbiParam::new(types::I64));

        let mut emitter: Emitter = Emitter::new(
            FunctionBuilder::new(&mut self.context.func, &mut self.builder),
            loops,
            constants,
            counting,
        );
        emitter.rule();
        let Emitter { builder, tables, domains, made, .. } = emitter;
        builder.finalize(module.target_config());

        let id: FuncId = module.declare_anonymous_function(&self.context.func.signature)?;
        module.define_function(id, &mut self.context)?;
        module.finalize_definitions()?;
        // SAFETY: the function takes one pointer in the platform's C convention and returns nothing.
        let function: RuleFn =
            unsafe { std::mem::transmute::<*const u8, RuleFn>(module.get_finalized_function(id)) };
        Ok(Compiled { function, tables, domains, rows: made, _code: Arc::clone(&self.code) })
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and each function's `Compiled` held this alive.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() };
    }
}

impl JitError {
    fn from_display(cause: impl std::fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

impl From<ModuleError> for JitError {
    fn from(cause: ModuleError) -> Self {
        Self(format!("{cause:?}"))
    }
}

impl std::fmt::Display for JitError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "cannot make native code here: {}", self.0)
    }
}

impl std::error::Error for JitError {}
