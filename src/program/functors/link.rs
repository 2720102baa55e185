//! Gives each `.functor` the code of a C function.

use fixplan_compiler::ir::External;

#[cfg(feature = "jit")]
use crate::Error;
use crate::Program;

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

impl Program {
    /// The names of the `.functor`s that its rules call. Each needs [`Program::link`].
    pub fn functors(&self) -> impl Iterator<Item = &str> {
        self.externals().map(|(name, _)| name)
    }

    fn externals(&self) -> impl Iterator<Item = (&str, &External)> {
        let program = &self.checked.prepared.program;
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
        let code =
            unsafe { super::call::wrap(name, address, external, *linkage, &self.checked.sources)? };
        external.code.get_or_init(|| std::sync::Arc::new(code));
        Ok(())
    }
}
