//! Warnings: those of the checks, and the lints, which are asked for since they may well be meant.

use fixplan_compiler::diagnostic::Diagnostic;

use crate::Program;

impl Program {
    /// The warnings of the checks, each with its source line. A comment such as
    /// `// fixplan: allow(always-empty)` on or above a rule silences the warning of that name.
    pub fn warnings(&self) -> Vec<String> {
        self.rendered(&self.checked.unless_allowed(self.warnings.clone(), self.dialect()))
    }

    /// Warnings of cross products, of variables that are used once, and of recursion that may not
    /// end, each with its source line and what to do. A comment silences these too.
    pub fn lints(&self) -> Vec<String> {
        self.rendered(&self.checked.lints(self.dialect()))
    }

    fn rendered(&self, warnings: &[Diagnostic]) -> Vec<String> {
        warnings.iter().map(|warning| warning.render(&self.checked.sources, false)).collect()
    }
}
