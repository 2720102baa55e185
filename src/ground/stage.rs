//! What a program does before and after the engine: ground rules first, constraints last.

use std::fmt;

use fixplan_compiler::ir::{self, Origin, RelId};
use fixplan_compiler::rewrite::{FEWEST_FOLDED, fold_ground_rules, is_ground};
use fixplan_compiler::source::{Sources, Span};
use fixplan_runtime::ground::Lists;

use super::core::Solved;
use super::cycles::{self, Outcome};
use super::detach::{self, Block};
use super::textbook::Asked;
use super::violation;
use crate::run::{Call, CheckedProgram};
use crate::{Dialect, Error, Explanation, Model, Strategy};

/// Up to this many ground rules, `why` compiles them with the rest, and so finds the very shortest
/// proof through both.
const MOST_COMPILED_FOR_WHY: usize = 2000;

/// A program that the engine does not run alone.
pub(crate) enum Stage {
    Whole(Asked),
    Parts(Parts),
}

pub(crate) struct Parts {
    pub(super) dialect: Dialect,
    /// The program without its blocks.
    rest: ir::Program,
    /// Each after those that it depends on.
    pub(super) blocks: Vec<Block>,
    /// Whether the program's own rules lack the one block, so that proofs must be grafted on.
    pub(super) grafts: bool,
    /// The relation of the violated constraints, and where each is written.
    constraints: Option<(RelId, Vec<Span>)>,
    /// What the negations in cycles read, each with what they negate. With any, it has no blocks.
    pub(super) assumed: Vec<[RelId; 2]>,
}

/// The rest of a program with what its blocks derive as facts, and the model of each block.
pub(super) struct Settled {
    pub(super) rest: ir::Program,
    pub(super) runs: Vec<(Lists, Solved)>,
    pub(super) cycles: Outcome,
}

impl Stage {
    /// A program in Soufflé's dialect, which has a stage only if many of its rules are ground. With
    /// `has_goal`, the last relation is the only result.
    pub(crate) fn of_souffle(
        sources: Sources,
        program: ir::Program,
        has_goal: bool,
    ) -> (CheckedProgram, Option<Self>) {
        if program.rules.iter().filter(|rule| is_ground(rule)).count() < FEWEST_FOLDED {
            let roots = roots(&program, has_goal);
            return (CheckedProgram::new(sources, program, roots), None);
        }
        let (checked, parts) =
            Parts::split(sources, program, has_goal, Dialect::Souffle, None, Vec::new());
        (checked, Some(Self::Parts(parts)))
    }

    pub(crate) fn dialect(&self) -> Dialect {
        match self {
            Self::Whole(_) => Dialect::Prolog,
            Self::Parts(parts) => parts.dialect,
        }
    }

    /// Whether the program's own rules lack some that it holds.
    #[cfg(feature = "cluster")]
    pub(crate) fn withholds_rules(&self) -> bool {
        !matches!(self, Self::Parts(Parts { grafts: false, assumed, .. }) if assumed.is_empty())
    }

    pub(crate) fn run(&self, program: &CheckedProgram, call: Call<'_>) -> Result<Model, Error> {
        let asked = match self {
            Self::Whole(asked) => asked,
            Self::Parts(parts) => return parts.run(program, call),
        };
        let solved = asked.ground.solve_checked(call)?;
        let (goals, parts, _) =
            asked.over(|atom| solved.columns.holds(0, atom), &solved.undefined)?;
        let mut model = parts.run(&goals, call)?;
        model.follow(asked.ground.0.core.predicates(), strategy(&solved));
        Ok(model)
    }

    /// With `runs`, it is an analysis.
    pub(crate) fn explain(
        &self,
        program: &CheckedProgram,
        call: Call<'_>,
        runs: bool,
    ) -> Result<Explanation, Error> {
        let options = call.options;
        let parts = match self {
            Self::Whole(Asked { ground, .. }) => {
                let solved = runs.then(|| ground.solve(true, call)).transpose()?;
                return Explanation::of_ground(&ground.0.core.report(1, options, solved.as_ref()));
            }
            Self::Parts(parts) => parts,
        };
        let has_facts = runs
            || options.facts.is_some()
            || parts.rest.relations.iter().all(|it| it.inputs.is_empty());
        let settled = match has_facts {
            true => parts.settle(program, call)?,
            false => parts.unsettled(),
        };
        let report = |(place, block): (usize, &Block)| {
            block.core.report(1, options, runs.then(|| &settled.runs[place].1))
        };
        let reports: Vec<_> = parts.blocks.iter().enumerate().map(report).collect();
        let plan = Explanation::of(&parts.plain(program, settled.rest), call, runs)?;
        Ok(plan.after_ground(&reports, parts.dialect == Dialect::Prolog))
    }
}

impl Parts {
    /// Sets the large layers of ground rules apart. Beside them is the program as it was written.
    pub(super) fn split(
        sources: Sources,
        program: ir::Program,
        has_goal: bool,
        dialect: Dialect,
        constraints: Option<(RelId, Vec<Span>)>,
        assumed: Vec<[RelId; 2]>,
    ) -> (CheckedProgram, Self) {
        let roots = roots(&program, has_goal);
        let (mut rest, blocks) = match assumed.is_empty() {
            true => detach::detach(&program, &with_constraints(&roots, &constraints), dialect),
            false => (program.clone(), Vec::new()),
        };
        let grafts = matches!(&blocks[..], [only]
            if only.core.spans.len() > MOST_COMPILED_FOR_WHY && only.reads_only_data(&rest));
        let written = if grafts { rest.clone() } else { program };
        fold_ground_rules(&mut rest);
        (
            CheckedProgram::new(sources, written, roots),
            Self { dialect, rest, blocks, grafts, constraints, assumed },
        )
    }

    fn run(&self, program: &CheckedProgram, call: Call<'_>) -> Result<Model, Error> {
        let Settled { rest, runs, cycles } = self.settle(program, call)?;
        let mut model = Model::derive(&self.plain(program, rest), call)?;
        if let Some((_, spans)) = &self.constraints
            && let Some(first) = model.take_least_of_last()
        {
            return Err(violation(spans[first], &program.sources));
        }
        for (block, (_, solved)) in self.blocks.iter().zip(&runs) {
            model.follow(block.core.predicates(), strategy(solved));
        }
        cycles.solved.into_iter().for_each(|(names, strategy)| model.follow(names, strategy));
        (model.undefined, model.partial) = (cycles.undefined, cycles.partial);
        Ok(model)
    }

    fn unsettled(&self) -> Settled {
        Settled { rest: self.rest.clone(), runs: Vec::new(), cycles: Outcome::default() }
    }

    /// A block's inputs come from a run of their own, which the last run may partly repeat.
    pub(super) fn settle(
        &self,
        program: &CheckedProgram,
        call: Call<'_>,
    ) -> Result<Settled, Error> {
        let (mut settled, sources) = (self.unsettled(), &program.sources);
        let roots = with_constraints(&program.prepared.roots, &self.constraints);
        let asked = &program.prepared.roots;
        settled.cycles =
            cycles::settle(&mut settled.rest, &self.assumed, [&roots, asked], sources, call)?;
        for block in &self.blocks {
            let given = block.given(&settled.rest, sources, call)?;
            let solved = block.core.solve(&given, call)?;
            block.store(&solved.columns, &mut settled.rest);
            settled.runs.push((given, solved));
        }
        Ok(settled)
    }

    fn plain(&self, program: &CheckedProgram, rest: ir::Program) -> CheckedProgram {
        let roots = with_constraints(&program.prepared.roots, &self.constraints);
        CheckedProgram::new(program.sources.clone(), rest, roots)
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

/// The relations that are results.
fn roots(program: &ir::Program, has_goal: bool) -> Vec<RelId> {
    let is_result = |&relation: &RelId| {
        let of = &program.relations[relation];
        !of.outputs.is_empty() || of.prints_size || matches!(of.origin, Origin::Goal { .. })
    };
    let first = if has_goal { program.relations.len() - 1 } else { 0 };
    RelId::range(first..program.relations.len()).filter(is_result).collect()
}

fn with_constraints(roots: &[RelId], constraints: &Option<(RelId, Vec<Span>)>) -> Vec<RelId> {
    roots.iter().copied().chain(constraints.as_ref().map(|it| it.0)).collect()
}

fn strategy(solved: &Solved) -> Strategy {
    Strategy::of(solved.kernel.strategy())
}
