//! Where a variant's code comes from: Cranelift, or the functions that a macro generated.

#[cfg(feature = "jit")]
pub(super) use fixplan_compiler::jit::{self, Jit};
use fixplan_compiler::loops::Loops;
use fixplan_compiler::plan::join::{self, JoinPlan, Request};
use fixplan_compiler::plan::{DomainId, Variant};

use super::stratum::Engine;
use crate::Error;
use crate::embedded::Function;

/// Without Cranelift there never is one.
#[cfg(not(feature = "jit"))]
pub(super) enum Jit {}

pub(super) enum Compiled {
    #[cfg(feature = "jit")]
    Native(jit::Compiled),
    Generated(Function),
}

impl Compiled {
    /// The domains that it may add values to.
    pub(super) fn domains(&self) -> &[DomainId] {
        match self {
            #[cfg(feature = "jit")]
            Self::Native(native) => &native.domains,
            Self::Generated(function) => function.interned(),
        }
    }
}

/// The best plan that there can be code for, with that code if it exists already.
pub(super) fn plan(
    engine: &Engine,
    variant: Variant,
    request: Request,
) -> (JoinPlan, Option<Function>) {
    let Some(generated) = engine.generated else { return (join::plan(request), None) };
    let (plan, function): (JoinPlan, Function) = generated.cheapest(variant, request);
    (plan, Some(function))
}

#[cfg(feature = "jit")]
pub(super) fn compile(loops: &Loops, engine: &mut Engine) -> Result<Compiled, Error> {
    let clock: std::time::Instant = std::time::Instant::now();
    let jit: &mut Jit = match &mut engine.jit {
        Some(jit) => jit,
        empty @ None => empty.insert(Jit::new().map_err(Error::no_code)?),
    };
    let compiled: jit::Compiled = jit
        .compile(loops, &engine.data, engine.purpose == super::Purpose::Analysis)
        .map_err(Error::no_code)?;
    engine.times.compile += clock.elapsed();
    Ok(Compiled::Native(compiled))
}

#[cfg(not(feature = "jit"))]
pub(super) fn compile(_: &Loops, _: &mut Engine) -> Result<Compiled, Error> {
    Err(Error::no_code("rules that arrive at run time need fixplan's cargo feature `jit`"))
}
