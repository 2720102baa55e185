//! Rewrites a program as late as it can: demand is decided from the sizes of what has run by then.

use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::Policy;
use fixplan_compiler::rewrite::{Prepared, Rewritten, Split};

use crate::{Data, Error, statistics};

/// Has `derive` carry out each stage of a program, and returns the rules of them all.
///
/// `derive` gets a stage, the relations that are read after it, and statistics, which it must bring up
/// to date for those if they are not the program's roots.
pub fn in_stages(
    prepared: &Prepared,
    policy: Policy,
    data: &mut Data,
    mut known: Statistics,
    mut derive: impl FnMut(&Rewritten, &[RelId], &mut Data, &mut Statistics) -> Result<(), Error>,
) -> Result<Rewritten, Error> {
    let mut run = |stage: &Rewritten, roots: &[RelId], known: &mut Statistics| {
        data.extend_schema(&stage.program)?;
        statistics::extend_schema(known, &stage.program, data);
        derive(stage, roots, data, known)
    };
    let whole = policy.rewrite(prepared, &known);
    let Some(split) = Split::of(prepared, &whole, &policy) else {
        return run(&whole, &prepared.roots, &mut known).map(|()| whole);
    };
    let first = policy.rewrite(&split.first, &known);
    run(&first, &split.first.roots, &mut known)?;
    let rest = policy.rewrite(&split.rest(&first), &known);
    run(&rest, &prepared.roots, &mut known)?;
    Ok(rest.after(first))
}
