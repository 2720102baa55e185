//! Warnings that are asked for, since the rules that they point at may well be meant.

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::{check, ir};

use crate::Program;

impl Program {
    /// Warnings of cross products, of variables that are used once, and of recursion that may not
    /// end, each with its source line and what to do.
    pub fn lints(&self) -> Vec<String> {
        let render = |lint: &Diagnostic| -> String { lint.render(&self.sources, false) };
        self.find_lints().iter().map(render).collect()
    }

    pub(crate) fn find_lints(&self) -> Vec<Diagnostic> {
        let written: ir::Program =
            ir::Program { rules: self.prepared.written.clone(), ..self.prepared.program.clone() };
        check::lints(&written, &self.sources)
    }
}
