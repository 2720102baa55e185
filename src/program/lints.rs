//! Warnings: those of the checks, and the lints, which are asked for since they may well be meant.

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::{check, ir};

use crate::{Dialect, Program};

impl Program {
    /// The warnings of the checks, each with its source line. A comment such as
    /// `// fixplan: allow(always-empty)` on or above a rule silences the warning of that name.
    pub fn warnings(&self) -> Vec<String> {
        self.rendered(&self.unless_allowed(self.warnings.clone()))
    }

    /// Warnings of cross products, of variables that are used once, and of recursion that may not
    /// end, each with its source line and what to do. A comment silences these too.
    pub fn lints(&self) -> Vec<String> {
        self.rendered(&self.find_lints())
    }

    pub(crate) fn find_lints(&self) -> Vec<Diagnostic> {
        let written =
            ir::Program { rules: self.prepared.written.clone(), ..self.prepared.program.clone() };
        self.unless_allowed(check::lints(&written, &self.sources))
    }

    fn unless_allowed(&self, warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
        let mark = if self.dialect() == Dialect::Prolog { "%" } else { "//" };
        check::unless_allowed(warnings, &self.prepared.written, &self.sources, mark)
    }

    fn rendered(&self, warnings: &[Diagnostic]) -> Vec<String> {
        warnings.iter().map(|warning| warning.render(&self.sources, false)).collect()
    }
}
