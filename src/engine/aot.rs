//! Evaluates rules that were rewritten at build time, by the code of a macro.

use std::sync::Arc;

use fixplan_compiler::aot::Unit;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::source::Sources;
use fixplan_runtime::facts::Batch;
use fixplan_runtime::store::Relation;
use fixplan_runtime::symbols::Symbols;

use super::stratum::Engine;
use super::{Data, Purpose, check_faults, load, statistics, workers};
use crate::Error;
use crate::embedded::Generated;

/// `batches` has the rows that each of the unit's relations starts with. Beside the results, it
/// returns those rows for each relation that the run changes.
pub(crate) fn evaluate_generated(
    unit: &Unit,
    sources: &Sources,
    symbols: Symbols,
    batches: Vec<Batch>,
    generated: &Generated,
) -> Result<(Data, Vec<(RelId, Relation)>), Error> {
    let empty = Data { symbols, columns: unit.domains.clone(), ..Data::default() };
    let mut data = load::fill(empty, batches)?;
    data.extend_schema(&unit.rewritten.program)?;
    let given: Vec<(RelId, Relation)> = (data.relations.iter().enumerate())
        .filter(|&(id, _)| generated.is_derived(id) || generated.is_lattice(id))
        .map(|(id, rows)| (id, rows.copy()))
        .collect();
    generated.start_lattices(0..data.relations.len(), &mut data)?;
    let inputs = statistics::of_all(&data, false);
    let mut engine = Engine::new(
        &unit.rewritten.program,
        data,
        inputs,
        workers(),
        None,
        Purpose::Results,
        Arc::clone(&generated.control),
    );
    (engine.generated, engine.sources) = (Some(generated), Some(sources));
    for stratum in &unit.rewritten.strata {
        engine.control.check()?;
        engine.forced = generated.forced_on(stratum);
        engine.run(stratum)?;
        generated.finish(stratum, &mut engine.data)?;
        check_faults(&unit.rewritten.faults, stratum, &engine.data, sources)?;
    }
    Ok((engine.data, given))
}
