//! A run that is kept, so that it can follow its fact files.

use fixplan_compiler::ir::{self, RelId};
use fixplan_runtime::batch::Batch;

use super::{Call, CheckedProgram, Evaluation};
use crate::Error;
use crate::engine::{Action, Context, Data, Edit, IncrementalView, statistics};

/// As [`super::evaluate`], bottom-up. The evaluation has no record of its strata.
pub(crate) fn evaluate_view(
    program: &CheckedProgram,
    call: Call<'_>,
) -> Result<(Evaluation, IncrementalView), Error> {
    program.check_links()?;
    let (mut data, _) = super::load(&program.prepared, call)?;
    let rewritten =
        call.options.policy().rewrite(&program.prepared, &statistics::of_all(&data, false));
    data.extend_schema(&rewritten.program)?;
    let mut run = Evaluation::new(data, rewritten, call.control.clone());
    let context = Context::new(call.options.policy(), &run.control, &program.sources);
    let view = IncrementalView::start(run.rewritten.clone(), &mut run.data, context)?;
    Ok((run, view))
}

/// Reads the inputs of some relations again, and brings the rest up to date. If that fails, no tuple
/// has changed.
pub(crate) fn reread(
    Evaluation { data, control, .. }: &mut Evaluation,
    view: &mut IncrementalView,
    program: &CheckedProgram,
    is_stale: impl Fn(&str) -> bool,
    call: Call<'_>,
) -> Result<(), Error> {
    data.symbols.settle();
    let read = |(relation, of): (RelId, &ir::Relation), data: &mut Data| -> Result<Edit, Error> {
        let mut batch = Batch::empty(of.arity());
        super::read_inputs(of, call, &mut data.symbols, &mut batch)?;
        Ok(data.edit(relation, Action::Replace, batch)?)
    };
    let edits = RelId::enumerate(&program.prepared.program.relations)
        .filter(|(_, of)| !of.inputs.is_empty() && is_stale(&of.name))
        .map(|input| read(input, data))
        .collect::<Result<_, _>>()?;
    Ok(view.update(data, edits, Context::new(call.options.policy(), control, &program.sources))?)
}
