//! Gives each `.functor` the code of a C function, and calls it.

use std::sync::Arc;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{self, Expr, External, Operator};
use fixplan_runtime::exec::HostFunction;
use fixplan_runtime::symbols::Symbols;

use super::expressions;
use crate::{Error, Program};

/// The code of each of a program's functions. Those with none are never called: see
/// [`Program::check_links`].
pub(crate) fn linked(program: &ir::Program) -> Vec<Arc<HostFunction>> {
    let absent: Arc<HostFunction> = Arc::new(Box::new(|_: &[u64], _: &Symbols| None));
    let mut functions: Vec<Arc<HostFunction>> = vec![absent; program.functions.len()];
    for External { function, code, .. } in &program.externals {
        if let Some(code) = code.get() {
            functions[*function] = Arc::clone(code).downcast().expect("`link` put it there");
        }
    }
    functions
}

impl Program {
    /// The names of the `.functor`s that its rules call. Each needs [`Program::link`].
    pub fn functors(&self) -> impl Iterator<Item = &str> {
        let program: &ir::Program = &self.prepared.program;
        program.externals.iter().map(|external: &External| &*program.functions[external.function])
    }

    /// Gives a `.functor` the address of its C function. Clones of the program share it. Does
    /// nothing if the functor has one already, or if no rule calls it.
    ///
    /// ```
    /// use fixplan::{Options, Program, Value};
    ///
    /// extern "C" fn scale(value: i64, factor: f64) -> f64 {
    ///     value as f64 * factor
    /// }
    ///
    /// let rules = ".functor scale(value: number, factor: float): float";
    /// let program = Program::parse("scale.dl", rules, Some("x = @scale(3, 0.5)"))?;
    /// // SAFETY: the function has the declared signature, and is pure.
    /// unsafe { program.link("scale", scale as *const ())? };
    /// let model = program.run(&Options::default())?;
    /// assert_eq!(model.relations().next().expect("the goal").rows(), [[Value::Float(1.5)]]);
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    ///
    /// # Safety
    /// The function must have the declared signature, with `int64_t` for `number`, `uint64_t` for
    /// `unsigned`, `double` for `float` and `const char *` for `symbol`. It must not unwind, must be
    /// safe to call from several threads at once, and must outlive the program and its clones. A
    /// string that it returns is copied at once, and is not freed; if it is null, the rule does not fire.
    #[cfg(feature = "jit")]
    pub unsafe fn link(&self, name: &str, address: *const ()) -> Result<(), Error> {
        use fixplan_compiler::jit::{Foreign, Jit, JitError};
        let Some(place) = self.functors().position(|known: &str| known == name) else {
            return Ok(());
        };
        let declared: &External = &self.prepared.program.externals[place];
        let external: External = External { code: Arc::default(), ..declared.clone() };
        let foreign: Foreign = Jit::new()
            .and_then(|mut jit: Jit| jit.foreign(address as usize, &external))
            .map_err(|cause: JitError| Error::new(crate::ErrorKind::Limit, cause))?;
        let code = move |args: &[u64], symbols: &Symbols| -> Option<u64> {
            // SAFETY: the caller of `link` vouches for the function.
            unsafe { call(&foreign, &external, args, symbols) }
        };
        declared.code.get_or_init(|| Arc::<HostFunction>::new(Box::new(code)));
        Ok(())
    }

    /// Fails if a result needs a functor that has no code.
    pub(crate) fn check_links(&self) -> Result<(), Error> {
        let program: &ir::Program = &self.prepared.program;
        let mut errors: Vec<Diagnostic> = Vec::new();
        for External { function, span, code, .. } in &program.externals {
            let is_call = |part: &&Expr| matches!(part, Expr::Apply { op: Operator::Call(it), .. } if it == function);
            if code.get().is_none() && expressions(program).iter().any(is_call) {
                let message: String =
                    format!("no library has the functor `{}`", program.functions[*function]);
                let help: &str = "name one with `-l NAME` and its folder with `-L FOLDER`; in C++, declare the function `extern \"C\"`";
                errors.push(Diagnostic::error(message, *span).with_help(help));
            }
        }
        if errors.is_empty() { Ok(()) } else { Err(Error::in_program(&errors, &self.sources)) }
    }
}

/// # Safety
/// As for [`Program::link`].
#[cfg(feature = "jit")]
unsafe fn call(
    foreign: &fixplan_compiler::jit::Foreign,
    external: &External,
    args: &[u64],
    symbols: &Symbols,
) -> Option<u64> {
    use std::ffi::{CStr, c_char};
    // A result may point into one of these, so they are kept until it has been copied.
    let mut texts: Vec<Vec<u8>> = Vec::new();
    let mut words: Vec<u64> = args.to_vec();
    for (word, &ty) in words.iter_mut().zip(&external.parameters) {
        if ty == ir::Type::Symbol {
            texts.push([symbols.text(*word).as_bytes(), b"\0"].concat());
            *word = texts[texts.len() - 1].as_ptr() as u64;
        }
    }
    // SAFETY: there is a word for each parameter, and `foreign` keeps its code alive.
    let result: u64 = unsafe { (foreign.function)(words.as_ptr()) };
    match external.result {
        ir::Type::Float => Some(fixplan_runtime::value::float_bits(f64::from_bits(result))),
        ir::Type::Symbol if result == 0 => None,
        ir::Type::Symbol => {
            // SAFETY: such a function returns a C string.
            let text: &CStr = unsafe { CStr::from_ptr(result as *const c_char) };
            Some(symbols.promise(&text.to_string_lossy()))
        }
        _ => Some(result),
    }
}
