//! What a [`Program`] does before and after the engine: ground rules first, constraints last.

use std::fmt;
use std::sync::Arc;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{self, Origin, RelId};
use fixplan_compiler::rewrite::fold_ground_rules;
use fixplan_compiler::source::{Sources, Span};
use fixplan_runtime::ground::Lists;

use super::core::Solved;
use super::detach::{self, Block};
use super::textbook::Asked;
use super::{Dialect, Report, violation};
use crate::{Error, Explanation, Model, Options, Program, Strategy};

/// Up to this many ground rules, `why` compiles them with the rest, and so finds the very shortest
/// proof through both.
const MOST_COMPILED_FOR_WHY: usize = 2000;

/// A program that the engine does not run alone.
pub(crate) enum Stage {
    Whole(Asked),
    Parts(Parts),
}

pub(crate) struct Parts {
    dialect: Dialect,
    /// The program without its blocks.
    rest: ir::Program,
    /// Each after those that it depends on.
    pub(super) blocks: Vec<Block>,
    /// Whether the program's own rules lack the one block, so that proofs must be grafted on.
    pub(super) grafts: bool,
    /// The relation of the violated constraints, and where each is written.
    constraints: Option<(RelId, Vec<Span>)>,
}

/// The rest of a program with what its blocks derive as facts, and the model of each block.
pub(super) struct Settled {
    pub(super) rest: ir::Program,
    pub(super) runs: Vec<(Lists, Solved)>,
}

impl Program {
    /// With `has_goal`, the last relation is the only result.
    pub(crate) fn staged(
        sources: Sources,
        program: ir::Program,
        warnings: Vec<Diagnostic>,
        has_goal: bool,
        dialect: Dialect,
        constraints: Option<(RelId, Vec<Span>)>,
    ) -> Self {
        let is_result = |&relation: &RelId| {
            let of = &program.relations[relation];
            !of.outputs.is_empty() || of.prints_size || matches!(of.origin, Origin::Goal { .. })
        };
        let first = if has_goal { program.relations.len() - 1 } else { 0 };
        let roots: Vec<RelId> = (first..program.relations.len()).filter(is_result).collect();
        let wanted = with_constraints(&roots, &constraints);
        let Some((mut rest, blocks)) = detach::detach(&program, &wanted, dialect) else {
            return Self { warnings, ..Self::of_checked(sources, program, roots) };
        };
        let grafts = matches!(&blocks[..], [only]
            if only.core.spans.len() > MOST_COMPILED_FOR_WHY && only.reads_only_data(&rest));
        let written = if grafts { rest.clone() } else { program };
        fold_ground_rules(&mut rest);
        let parts = Parts { dialect, rest, blocks, grafts, constraints };
        let stage = Some(Arc::new(Stage::Parts(parts)));
        Self { warnings, stage, ..Self::of_checked(sources, written, roots) }
    }
}

impl Stage {
    pub(super) fn is_textbook(&self) -> bool {
        !matches!(self, Self::Parts(Parts { dialect: Dialect::Souffle, .. }))
    }

    /// Whether the program's own rules lack some that it holds.
    #[cfg(feature = "cluster")]
    pub(crate) fn withholds_rules(&self) -> bool {
        !matches!(self, Self::Parts(Parts { grafts: false, .. }))
    }

    pub(crate) fn run(&self, program: &Program, options: &Options) -> Result<Model, Error> {
        let parts = match self {
            Self::Whole(asked) => {
                let solved = asked.ground.solve_checked(options)?;
                let rest = asked.over(|atom| solved.columns.holds(0, atom))?;
                let mut model = rest.run(options)?;
                model.follow(asked.ground.0.core.predicates(), strategy(&solved));
                return Ok(model);
            }
            Self::Parts(parts) => parts,
        };
        let Settled { rest, runs } = parts.settle(&program.sources, options)?;
        let mut model = parts.plain(program, rest).run(options)?;
        if let Some((_, spans)) = &parts.constraints
            && let Some(first) = model.take_least_of_last()
        {
            return Err(violation(spans[first], &program.sources));
        }
        for (block, (_, solved)) in parts.blocks.iter().zip(&runs) {
            model.follow(block.core.predicates(), strategy(solved));
        }
        Ok(model)
    }

    /// With `runs`, it is an analysis.
    pub(crate) fn explain(
        &self,
        program: &Program,
        options: &Options,
        runs: bool,
    ) -> Result<Explanation, Error> {
        let parts = match self {
            Self::Whole(Asked { ground, .. }) => {
                let solved: Option<Solved> = runs.then(|| ground.solve(options)).transpose()?;
                return Explanation::of_ground(&ground.0.core.report(1, options, solved.as_ref()));
            }
            Self::Parts(parts) => parts,
        };
        let has_facts = runs
            || options.facts.is_some()
            || parts.rest.relations.iter().all(|it| it.inputs.is_empty());
        let settled = match has_facts {
            true => parts.settle(&program.sources, options)?,
            false => Settled { rest: parts.rest.clone(), runs: Vec::new() },
        };
        let report = |(place, block): (usize, &Block)| {
            block.core.report(1, options, runs.then(|| &settled.runs[place].1))
        };
        let reports: Vec<Report> = parts.blocks.iter().enumerate().map(report).collect();
        let rest = parts.plain(program, settled.rest);
        let plan = if runs { rest.analyze(options)? } else { rest.explain(options)? };
        Ok(plan.after_ground(&reports, self.is_textbook()))
    }
}

impl Parts {
    /// A block's inputs come from a run of their own, which the last run may partly repeat.
    pub(super) fn settle(&self, sources: &Sources, options: &Options) -> Result<Settled, Error> {
        let mut settled = Settled { rest: self.rest.clone(), runs: Vec::new() };
        for block in &self.blocks {
            let given = block.given(&settled.rest, sources, options)?;
            let solved = block.core.solve(&given, options)?;
            block.store(&solved.columns, &mut settled.rest);
            settled.runs.push((given, solved));
        }
        Ok(settled)
    }

    fn plain(&self, program: &Program, rest: ir::Program) -> Program {
        let roots = with_constraints(&program.prepared.roots, &self.constraints);
        Program::of_checked(program.sources.clone(), rest, roots)
    }
}

impl fmt::Debug for Stage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole(asked) => asked.fmt(out),
            Self::Parts(parts) => write!(out, "{} blocks of ground rules", parts.blocks.len()),
        }
    }
}

fn with_constraints(roots: &[RelId], constraints: &Option<(RelId, Vec<Span>)>) -> Vec<RelId> {
    roots.iter().copied().chain(constraints.as_ref().map(|it| it.0)).collect()
}

fn strategy(solved: &Solved) -> Strategy {
    Strategy::of(solved.kernel.strategy())
}
