//! Turns the address of a C function into a function on values.

use std::sync::Mutex;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::External;
use fixplan_compiler::jit::{Jit, JitError};
use fixplan_compiler::source::Sources;
use fixplan_runtime::foreign::{HAS_TABLES, Operand, Signature, Types};
use fixplan_values::{HostFunction, budget};

use super::Linkage;
use crate::Error;
use crate::engine::lock;

/// Held while a serial functor runs, and until its result is copied. Libraries may call each other,
/// so there is one for all.
static TURN: Mutex<()> = Mutex::new(());

/// # Safety
/// As for [`Program::link_with`](crate::Program::link_with).
pub(super) unsafe fn wrap(
    name: &str,
    address: *const (),
    external: &External,
    linkage: Linkage,
    sources: &Sources,
) -> Result<HostFunction, Error> {
    if external.is_stateful && !HAS_TABLES {
        let error = Diagnostic::error("stateful functors need x86-64 Linux", external.span)
            .with_help("pass only numbers and symbols, and remove `stateful`");
        return Err(Error::in_program(&[error], sources));
    }
    let signature = signature(external, linkage);
    let (parameters, result) = signature.c_types();
    let foreign = Jit::new()
        .and_then(|mut jit| jit.foreign(address as usize, &parameters, result))
        .map_err(|error| match error {
            JitError::Unavailable(reason) => Error::new(crate::ErrorKind::Limit, format_args!(
                "cannot call the functor `{name}`: a call into a library needs native code, and \
                 {reason}"
            )),
            failure => Error::new(crate::ErrorKind::Limit, failure),
        })?;
    let (name, span, sources) = (name.to_owned(), external.span, sources.clone());
    Ok(Box::new(move |args, symbols| {
        let _turn = linkage.is_serial.then(|| lock(&TURN));
        // SAFETY: the caller of `wrap` vouches for the function, and `foreign` has its C types.
        let outcome = unsafe { signature.call(|words| foreign.call(words), args, symbols) };
        outcome.unwrap_or_else(|misuse| {
            let help =
                "check its declaration, and that `--library-bits` is its library's word size";
            let error = Diagnostic::error(format!("the functor `{name}` {misuse}"), span);
            budget::fail(error.with_help(help).render(&sources, false));
            None
        })
    }))
}

fn signature(external: &External, linkage: Linkage) -> Signature {
    let types = external.parameters.iter().chain([&external.result]);
    let mut operands: Vec<Operand> = (types.zip(&external.layouts.columns))
        .map(|(&ty, layout)| Operand { ty, layout: layout.unwrap_or(0) })
        .collect();
    Signature {
        result: operands.pop().expect("it has a result"),
        parameters: operands,
        types: external.is_stateful.then(|| Types::new(external.layouts.types.to_vec())),
        has_32_bit_words: linkage.has_32_bit_words,
    }
}
