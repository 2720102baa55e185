//! Runs rules as one stratum of joins, and shows what each round adds.

use std::ops::ControlFlow;
use std::sync::Arc;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::Program;
use fixplan_runtime::store::Relation;

use super::joins::Joins;
use super::stratum::Engine;
use super::{Control, Data, Purpose, statistics};
use crate::Error;

/// Evaluates `stratum` on top of `data`. `observe` sees the new tuples of each of its relations:
/// first those of the rules that read none of them, and then those of each round. A round reads
/// only what the earlier ones derived.
pub(crate) fn by_levels(
    program: &Program,
    stratum: &Stratum,
    mut data: Data,
    control: Arc<Control>,
    mut observe: impl FnMut(&[Relation]) -> ControlFlow<()>,
) -> Result<Data, Error> {
    data.extend_schema(program)?;
    let inputs = statistics::of_all(&data, false);
    let mut engine =
        Engine::new(program, data, inputs, super::workers(), None, Purpose::Results, control);
    let mut joins = Joins::by_levels(&engine, stratum);
    joins.run_once(&mut engine, |_| true)?;
    while observe(&joins.deltas).is_continue() && joins.plan_round(&mut engine).is_some() {
        joins.run_round(&mut engine)?;
    }
    Ok(engine.data)
}
