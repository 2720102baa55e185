//! Evaluates rules that were rewritten at build time, by the code of a macro.

use std::sync::Arc;

use fixplan_compiler::ahead::Unit;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::Strategy;
use fixplan_compiler::source::Sources;
use fixplan_runtime::facts::Batch;
use fixplan_runtime::symbols::Symbols;

use super::stratum::Engine;
use super::{Data, Purpose, Times, check_faults, lanes, load, statistics};
use crate::Error;
use crate::embedded::Generated;

/// `batches` has the rows that each of the unit's relations starts with.
pub(crate) fn evaluate_generated(
    unit: &Unit,
    sources: &Sources,
    symbols: Symbols,
    batches: Vec<Batch>,
    generated: &Generated,
) -> Result<Data, Error> {
    let empty: Data = Data { symbols, columns: unit.domains.clone(), ..Data::default() };
    let mut data: Data = load::fill(empty, batches)?;
    data.cover(&unit.rewritten.program)?;
    generated.start_lattices(&mut data)?;
    let inputs: Statistics = statistics::of_all(&data, false);
    let mut engine: Engine = Engine::new(
        &unit.rewritten.program,
        data,
        inputs,
        lanes(),
        None,
        Purpose::Results,
        Times::default(),
    );
    (engine.generated, engine.halt) = (Some(generated), Arc::clone(&generated.halt));
    engine.sources = Some(sources);
    for stratum in &unit.rewritten.strata {
        engine.halt.check()?;
        let mut relations = stratum.relations.iter().copied();
        // A matrix kernel would keep every value, where a lattice joins them.
        let has_lattice: bool = relations.clone().any(|id: RelId| generated.is_lattice(id));
        engine.forced = has_lattice.then_some(Strategy::Join);
        engine.run(stratum)?;
        relations.try_for_each(|id: RelId| generated.finish_lattice(id, &mut engine.data))?;
        generated.check_weights(stratum, &engine.data)?;
        check_faults(&unit.rewritten.faults, stratum, &engine.data, sources)?;
    }
    Ok(engine.data)
}
