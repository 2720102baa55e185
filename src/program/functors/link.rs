//! Gives each `.functor` the code of a C function.

use std::sync::Arc;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{self, Expr, External, Operator};
use fixplan_values::HostFunction;
use fixplan_values::fold::items;

use super::expressions;
use crate::{Error, Program};

/// How a library of functors was built, for [`Program::link_with`].
///
/// ```
/// let mut linkage = fixplan::Linkage::default();
/// linkage.is_serial = true;
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Linkage {
    /// Its numbers are `int32_t`, `uint32_t` and `float`, as in Soufflé's default build. Arguments
    /// wrap or round to fit.
    pub has_32_bit_words: bool,
    /// No two functors that are linked in this way run at once, so they may have static buffers.
    pub is_serial: bool,
}

/// The code of each of a program's functions. Those with none are never called: see
/// [`Program::check_links`].
pub(crate) fn linked(program: &ir::Program) -> Vec<Arc<HostFunction>> {
    let absent: Arc<HostFunction> = Arc::new(Box::new(|_, _| None));
    let mut functions = vec![absent; program.functions.len()];
    for External { function, code, is_fold, .. } in &program.externals {
        if let Some(code) = code.get() {
            let code = Arc::clone(code).downcast().expect("`link` put it there");
            functions[*function] = if *is_fold { folding(code) } else { code };
        }
    }
    functions
}

/// A user-defined aggregate, on its first value and the list of what it aggregates.
fn folding(step: Arc<HostFunction>) -> Arc<HostFunction> {
    Arc::new(Box::new(move |args, symbols| {
        items(args[1], symbols).try_fold(args[0], |total, item| {
            step(&[total, symbols.records.unpack(item)?[1]], symbols)
        })
    }))
}

impl Program {
    /// The names of the `.functor`s that its rules call. Each needs [`Program::link`].
    pub fn functors(&self) -> impl Iterator<Item = &str> {
        self.externals().map(|(name, _)| name)
    }

    fn externals(&self) -> impl Iterator<Item = (&str, &External)> {
        let program = &self.prepared.program;
        let declared = program.externals.iter().filter(|external| !external.is_fold);
        declared.map(|external| (&*program.functions[external.function], external))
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
    /// `unsigned`, `double` for `float` and `const char *` for `symbol`. A `stateful` one must have
    /// been compiled against Soufflé's headers and libstdc++. It must not unwind, must be safe to
    /// call from several threads at once, and must outlive the program and its clones. A string that
    /// it returns is copied at once, and is not freed; if it is null, the rule does not fire.
    #[cfg(feature = "jit")]
    pub unsafe fn link(&self, name: &str, address: *const ()) -> Result<(), Error> {
        // SAFETY: the caller vouches for the function.
        unsafe { self.link_with(name, address, &Linkage::default()) }
    }

    /// As [`Program::link`], for a function that was built in another way.
    ///
    /// # Safety
    /// As for [`Program::link`], but for what the `linkage` says.
    #[cfg(feature = "jit")]
    pub unsafe fn link_with(
        &self,
        name: &str,
        address: *const (),
        linkage: &Linkage,
    ) -> Result<(), Error> {
        let Some((_, external)) = self.externals().find(|(known, _)| *known == name) else {
            return Ok(());
        };
        // SAFETY: the caller vouches for the function.
        let code = unsafe { super::call::wrap(name, address, external, *linkage, &self.sources)? };
        external.code.get_or_init(|| Arc::new(code));
        Ok(())
    }

    /// Fails if a result needs a functor that has no code.
    pub(crate) fn check_links(&self) -> Result<(), Error> {
        let program = &self.prepared.program;
        let calls = expressions(program).into_iter().filter_map(|part| match part {
            Expr::Apply { op: Operator::Call(function), .. } => Some(function),
            _ => None,
        });
        let joins = (program.rules.iter())
            .flat_map(|rule| &program.relations[rule.head.relation].merge.lattice);
        let needed: std::collections::HashSet<&usize> = calls.chain(joins).collect();
        let mut errors = Vec::new();
        for External { function, span, code, .. } in &program.externals {
            if code.get().is_none() && needed.contains(function) {
                let name = program.functions[*function].trim_start_matches('@');
                let help = "name one with `-l NAME` and its folder with `-L FOLDER` or in LD_LIBRARY_PATH, which an executable searches too; in C++, declare the function `extern \"C\"`";
                let message = format!("no library has the functor `{name}`");
                errors.push(Diagnostic::error(message, *span).with_help(help));
            }
        }
        errors.sort_by_key(|error| error.span);
        errors.dedup_by_key(|error| error.span);
        if errors.is_empty() { Ok(()) } else { Err(Error::in_program(&errors, &self.sources)) }
    }
}
