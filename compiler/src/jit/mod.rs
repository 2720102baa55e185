//! Loops to native code, by Cranelift.
//!
//! Scans, probes, tests, short unions and arithmetic are emitted inline. Long rows go to the
//! runtime's vector kernels, since Cranelift's vectors are 128 bits. Every value in the generated
//! code is a 64-bit integer; a float is its bits between operations.

mod arithmetic;
mod compiled;
mod emitter;
mod foreign;
mod insert;
mod rows;
mod seeks;
mod shape;
mod steps;
mod tables;
#[cfg(all(test, unix))]
mod tests;

use std::mem::ManuallyDrop;
use std::sync::{Arc, Mutex, PoisonError};

use cranelift::codegen::Context;
use cranelift::codegen::ir::Function;
use cranelift::prelude::{
    AbiParam, Configurable, FunctionBuilder, FunctionBuilderContext, settings, types,
};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleError};
use fixplan_runtime::exec::RuleFn;
use fixplan_values::HostFunction;

use self::compiled::Needs;
pub use self::compiled::{Compiled, Inputs, Native};
use self::emitter::Emitter;
pub use self::foreign::Foreign;
pub use self::shape::{Library, Shape};
use crate::ir::Constant;
use crate::loops::{Loops, TableRef};
use crate::plan::DomainId;

/// A shape takes tens of kilobytes, so at most twice this many are kept to compare with.
const MOST_SHAPES: usize = 64;

/// What the constants and the tables of a program are at run time.
pub trait Constants {
    /// The 64 bits of a constant.
    fn value(&self, constant: &Constant) -> u64;
    /// Its id in a domain where it has one.
    fn id(&self, constant: &Constant, domain: DomainId) -> u32;
    /// Whether a table is now so large that probes of it miss the cache.
    fn outgrows_cache(&self, table: &TableRef) -> bool;
    /// The host's function at a place.
    fn function(&self, place: usize) -> &Arc<HostFunction>;
}

/// Why Cranelift could not make code.
#[derive(Debug)]
pub enum JitError {
    /// No code can run here, for this reason.
    Unavailable(&'static str),
    /// It ran out of memory, or past one of its limits.
    Failed(String),
}

/// Compiles rules for this processor.
pub struct Jit {
    code: Arc<Mutex<Code>>,
    /// These two take 8 kB, and a prepared goal moves its compiler each time that it is asked.
    context: Box<Context>,
    builder: Box<FunctionBuilderContext>,
    /// The latest that were compiled.
    shapes: Vec<(Shape, Native)>,
    /// Where it looks before it compiles a shape, and puts what it compiled.
    pub library: Option<Library>,
}

/// Owns the executable memory, and frees it when the compiler and all its rules are gone.
struct Code(ManuallyDrop<JITModule>);

impl Jit {
    /// A compiler with no code yet.
    pub fn new() -> Result<Self, JitError> {
        let mut flags = settings::builder();
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", verify),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("unwind_info", "false"),
            // A frame of several pages must not step over the guard at the stack's end.
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(JitError::from_display)?;
        }
        let target = cranelift_native::builder()
            .map_err(|_| JitError::Unavailable("Cranelift does not know this processor"))?
            .finish(settings::Flags::new(flags))
            .map_err(JitError::from_display)?;
        let module =
            JITModule::new(JITBuilder::with_isa(target, cranelift_module::default_libcall_names()));
        Ok(Self {
            context: Box::new(module.make_context()),
            builder: Box::default(),
            shapes: Vec::new(),
            library: None,
            code: Arc::new(Mutex::new(Code(ManuallyDrop::new(module)))),
        })
    }

    /// Compiles some rules. With `counting` they also count their firings. `define_all` gets the
    /// shapes that have no code yet, and has this compiler or others [define](Self::define) them.
    pub fn compile(
        &mut self,
        plans: &[&Loops],
        constants: &dyn Constants,
        counting: bool,
        define_all: impl Fn(&mut Self, &[Shape]) -> Result<Vec<Native>, JitError>,
    ) -> Result<Vec<Compiled>, JitError> {
        let mut compiled = Vec::with_capacity(plans.len());
        for plans in plans.chunks(MOST_SHAPES) {
            if self.shapes.len() > MOST_SHAPES {
                self.shapes.clear();
            }
            let known = self.shapes.len();
            let (mut new, mut drafts): (Vec<Shape>, Vec<(usize, Needs)>) = Default::default();
            for loops in plans {
                let (shape, needs) = self.draft(loops, constants, counting);
                let mut all = self.shapes.iter().map(|(it, _)| it).chain(&new);
                let place = all.position(|other| *other == shape);
                drafts.push((place.unwrap_or(known + new.len()), needs));
                new.extend(place.is_none().then_some(shape));
            }
            let natives = define_all(self, &new)?;
            let made_from = natives.iter().map(|native| native.shape);
            assert!(made_from.eq(new.iter().map(Shape::number)), "each shape gets its own code");
            self.shapes.extend(new.into_iter().zip(natives));
            compiled.extend(
                drafts
                    .into_iter()
                    .map(|(place, needs)| Compiled { native: self.shapes[place].1.clone(), needs }),
            );
        }
        Ok(compiled)
    }

    fn draft(
        &mut self,
        loops: &Loops,
        constants: &dyn Constants,
        counting: bool,
    ) -> (Shape, Needs) {
        let code = self.code.lock().unwrap_or_else(PoisonError::into_inner);
        let mut function = Function::new();
        function.signature = code.0.make_signature();
        function.signature.params.push(AbiParam::new(types::I64));
        let builder = FunctionBuilder::new(&mut function, &mut self.builder);
        let mut emitter = Emitter::new(builder, loops, constants, counting);
        emitter.rule();
        let Emitter { builder, needs, .. } = emitter;
        builder.finalize(code.0.target_config());
        (Shape::new(function), needs)
    }

    /// Makes the machine code of a shape.
    pub fn define(&mut self, shape: &Shape) -> Result<Native, JitError> {
        if let Some(known) = self.library.as_ref().and_then(|library| library.find(shape)) {
            return Ok(known);
        }
        let mut code = self.code.lock().unwrap_or_else(PoisonError::into_inner);
        let module = &mut code.0;
        module.clear_context(&mut self.context);
        self.context.func.clone_from(&shape.function);
        let id = module.declare_anonymous_function(&self.context.func.signature)?;
        module.define_function(id, &mut self.context)?;
        make_executable(module)?;
        // SAFETY: the function takes one pointer in the platform's C convention and returns nothing.
        let function: RuleFn =
            unsafe { std::mem::transmute::<*const u8, RuleFn>(module.get_finalized_function(id)) };
        let native = Native { function, shape: shape.number(), _code: Arc::clone(&self.code) };
        self.library.iter().for_each(|library| library.add(shape, &native));
        Ok(native)
    }
}

fn make_executable(module: &mut JITModule) -> Result<(), JitError> {
    let denied = JitError::Unavailable("the system denies executable memory");
    module.finalize_definitions().map_err(|_| denied)
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: the module is not used again, and each function's `Native` held this alive.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() };
    }
}

impl JitError {
    fn from_display(cause: impl std::fmt::Display) -> Self {
        Self::Failed(cause.to_string())
    }
}

impl From<ModuleError> for JitError {
    fn from(cause: ModuleError) -> Self {
        Self::Failed(format!("{cause:?}"))
    }
}

impl std::fmt::Display for JitError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Unavailable(reason) => formatter.write_str(reason),
            Self::Failed(cause) => write!(formatter, "cannot make native code here: {cause}"),
        }
    }
}

impl std::error::Error for JitError {}
