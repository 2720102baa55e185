//! A run that is kept, so that it can follow its fact files.

use std::sync::Arc;

use fixplan_compiler::ir::{self, RelId, Rule};
use fixplan_runtime::facts::Batch;

use super::{
    Action, Control, Data, Edit, Evaluation, IncrementalView, Purpose, Start, Times, Trial,
    ViewContext,
};
use crate::{Error, Options, Program};

/// As [`super::evaluate`], bottom-up. The evaluation has no record of its strata.
pub(crate) fn evaluate_view(
    program: &Program,
    options: &Options,
) -> Result<(Evaluation, IncrementalView), Error> {
    let (mut times, control) = (Times::default(), options.control.clone().unwrap_or_default());
    program.check_links()?;
    let Start { mut data, rewritten, inputs } =
        super::start(program, options, Purpose::Results, &mut times)?;
    let view =
        IncrementalView::start(rewritten.clone(), &mut data, options, &context(program, &control))?;
    let (strata, trial) = (Vec::new(), Trial::default());
    Ok((Evaluation { data, rewritten, inputs, strata, tabling: None, trial, control, times }, view))
}

/// Reads the inputs of some relations again, and brings the rest up to date. If that fails, no tuple
/// has changed.
pub(crate) fn reread(
    Evaluation { data, control, .. }: &mut Evaluation,
    view: &mut IncrementalView,
    program: &Program,
    is_stale: impl Fn(&str) -> bool,
    options: &Options,
) -> Result<(), Error> {
    data.symbols.settle();
    let read = |(relation, of): (RelId, &ir::Relation), data: &mut Data| -> Result<Edit, Error> {
        let mut batch = Batch::empty(of.arity());
        super::load::read(of, options, &mut data.symbols, &mut batch)?;
        data.edit(relation, Action::Replace, batch)
    };
    let edits = (program.prepared.program.relations.iter().enumerate())
        .filter(|(_, of)| !of.inputs.is_empty() && is_stale(&of.name))
        .map(|input| read(input, data))
        .collect::<Result<_, _>>()?;
    view.update(data, edits, &context(program, control))
}

fn context<'a>(program: &'a Program, control: &'a Arc<Control>) -> ViewContext<'a> {
    ViewContext {
        control,
        sources: &program.sources,
        generated: None,
        is_opaque: &|_: &Rule| false,
    }
}
