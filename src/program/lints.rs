//! Warnings: those of the checks, and the lints, which are asked for since they may well be meant.

use fixplan_compiler::diagnostic::Diagnostic;

use crate::Program;
use crate::engine::Report;

impl Program {
    /// The warnings of the checks, each with its source line. A comment such as
    /// `// fixplan: allow(always-empty)` on or above a rule silences the warning of that name.
    pub fn warnings(&self) -> Vec<String> {
        self.rendered(&self.heeded())
    }

    /// Warnings of cross products, of variables that are used once, and of recursion that may not
    /// end, each with its source line and what to do. A comment silences these too.
    pub fn lints(&self) -> Vec<String> {
        self.rendered(&self.checked.lints(self.dialect()))
    }

    /// Both kinds as data, with the warnings first.
    ///
    /// ```
    /// let program = fixplan::Program::parse("p.dl", "p(x) :- q(x, y).", None)?;
    /// let lint = program.diagnostics().next().expect("`y` is used once");
    /// assert_eq!(lint.span.map(|span| span.column), Some(14));
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    pub fn diagnostics(&self) -> impl ExactSizeIterator<Item = crate::Diagnostic<'_>> {
        let reports = self.reports.get_or_init(|| {
            let all = self.heeded().into_iter().chain(self.checked.lints(self.dialect()));
            all.map(|warning| Report::of(&warning, &self.checked.sources)).collect()
        });
        reports.iter().map(crate::Diagnostic::of)
    }

    fn heeded(&self) -> Vec<Diagnostic> {
        self.checked.unless_allowed(self.warnings.clone(), self.dialect())
    }

    fn rendered(&self, warnings: &[Diagnostic]) -> Vec<String> {
        warnings.iter().map(|warning| warning.render(&self.checked.sources, false)).collect()
    }
}
