//! What a run starts from.

use fixplan_compiler::check;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::rewrite::{self, Prepared};
use fixplan_compiler::source::Sources;

use crate::Dialect;

/// Rules that have passed the checks and that the engine can run alone, with their texts.
#[derive(Clone, Debug)]
pub(crate) struct CheckedProgram {
    pub(crate) sources: Sources,
    pub(crate) prepared: Prepared,
}

impl CheckedProgram {
    /// `roots` are its results.
    pub(crate) fn new(sources: Sources, program: ir::Program, roots: Vec<RelId>) -> Self {
        Self {
            sources,
            prepared: Prepared { is_run_once: true, ..rewrite::prepare(program, roots) },
        }
    }

    pub(crate) fn empty(sources: Sources) -> Self {
        Self::new(sources, ir::Program::default(), Vec::new())
    }

    pub(crate) fn lints(&self, dialect: Dialect) -> Vec<Diagnostic> {
        self.unless_allowed(check::lints(&self.written(), &self.sources), dialect)
    }

    /// With its rules as the checks left them.
    pub(crate) fn written(&self) -> ir::Program {
        ir::Program { rules: self.prepared.written.clone(), ..self.prepared.program.clone() }
    }

    /// The warnings that no comment of the dialect silences.
    pub(crate) fn unless_allowed(
        &self,
        warnings: Vec<Diagnostic>,
        dialect: Dialect,
    ) -> Vec<Diagnostic> {
        let mark = if dialect == Dialect::Prolog { "%" } else { "//" };
        check::unless_allowed(warnings, &self.prepared.written, &self.sources, mark)
    }
}
