//! Warnings that are asked for, since the rules that they point at may well be meant.

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::{check, ir};

use crate::Program;

impl Program {
    /// Warnings of cross products, of variables that are used once, and of recursion that may not
    /// end, each with its source line and what to do.
    pub fn lints(&self) -> Vec<String> {
        let written: ir::Program =
            ir::Program { rules: self.prepared.written.clone(), ..self.prepared.program.clone() };
        let found: Vec<Diagnostic> = check::lints(&written, &self.sources);
        found.iter().map(|lint: &Diagnostic| lint.render(&self.sources, false)).collect()
    }
}
