//! What one process does, from joining to leaving.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::mpsc::Sender;

use fixplan_cluster::{Common, Digest, Evaluator, Failure, Plan, Results, Rows, Session, Way};
use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::rewrite::{self, Fault, Prepared};
use fixplan_runtime::batch::{Share, Visit};

use super::shares::Shares;
use super::{Cluster, Delivery, error, failure, refusal};
use crate::engine::{self, Context};
use crate::model::{Elsewhere, Sorted};
use crate::run::{self, Call, CheckedProgram, Input};
use crate::{Error, ErrorKind, Model, Options, Strategy};

pub(super) fn run(
    program: &CheckedProgram,
    Cluster { roster, writes_parts }: Cluster,
    call: Call<'_>,
    deliveries: Sender<Delivery>,
) -> Result<(), Error> {
    let control = call.control;
    let call =
        Call { share: Some(Share { part: roster.process, parts: roster.hosts.len() }), ..call };
    let name = roster.name(roster.process);
    let mut session = Session::join(
        roster,
        identity(program, call.options) ^ u64::from(writes_parts),
        Arc::new(super::Stopper(Arc::clone(control))),
    )
    .map_err(error)?;
    // Work that was stopped may blame the stop itself, and the others must hear the cause.
    let outcome = work(program, call, &mut session, &deliveries, writes_parts)
        .map_err(|error| control.check().err().map_or(error, Error));
    session.leave(outcome.as_ref().err().map(|error| as_told(error, &name)));
    outcome
}

/// What the others hear of an error. One that depends on the machine says where it was first met.
fn as_told(error: &Error, process: &str) -> Failure {
    let mut told = failure(error);
    if error.kind() != ErrorKind::Program && !std::mem::replace(&mut told.is_attributed, true) {
        told.message = format!("{}\n  = note: reported by {process}", told.message.trim_end());
    }
    told
}

/// Stands for all that the plan depends on, apart from the facts.
fn identity(program: &CheckedProgram, options: &Options) -> u64 {
    let Prepared { program, roots, .. } = &program.prepared;
    let mut digest = Digest::default();
    write!(digest, "{:?}", (program, roots, options.strategy, options.demand, options.as_written))
        .expect("a digest takes any bytes");
    digest.finish()
}

fn work(
    program: &CheckedProgram,
    call: Call<'_>,
    session: &mut Session,
    deliveries: &Sender<Delivery>,
    writes_parts: bool,
) -> Result<(), Error> {
    session.agree_on(&digests(&program.prepared, call)?).map_err(error)?;
    let (mut model, sizes, common) = derive(program, call, session)?;
    if let Some(share) = call.share.filter(|_| writes_parts) {
        // No part replaces an earlier one until all are written, and none is announced before that.
        model.write_parts(share, || session.agree_on(&[]).map_err(error))?;
        session.agree_on(&[]).map_err(error)?;
    }
    if session.process() == 0 {
        let (results, switchboard) = session.results();
        let results = Arc::new(results);
        model.elsewhere = Some(Box::new(Others { results: Arc::clone(&results), sizes }));
        deliveries.send((model, results)).expect("the caller waits for it");
        return switchboard.run(session).map_err(error);
    }
    // A result is asked for several times in a row, and sorted once.
    let mut last = None;
    while let Some(wanted) = session.request().map_err(error)? {
        last.take_if(|(relation, _)| *relation != wanted);
        let (_, sorted) = last.get_or_insert_with(|| (wanted, model.sorted(wanted)));
        let each = |visit: Visit<'_>| sorted.each_row(visit);
        let rows = Rows { kinds: &sorted.kinds(), symbols: sorted.symbols(), each: &each };
        session.serve(rows, common).map_err(error)?;
    }
    Ok(())
}

/// For each fact file that will be read, its relation and a digest of its bytes.
fn digests(prepared: &Prepared, call: Call<'_>) -> Result<Vec<(String, u64)>, Error> {
    let mut all = Vec::new();
    let needed = prepared.program.needed_for(&prepared.roots);
    for (of, _) in prepared.program.relations.iter().zip(needed).filter(|(_, needed)| *needed) {
        for port in &of.inputs {
            let is_written = !of.outputs.is_empty();
            let input = Input { relation: &of.name, is_written, port, call };
            let path = input.path().map_err(Error::in_facts)?;
            if path.exists() && !path.is_file() && !path.is_dir() {
                return Err(refusal(format_args!(
                    "on facts from a pipe, as {} is",
                    path.display()
                )));
            }
            // This fails as loading would.
            input.open()?;
            let mut digest = Digest::default();
            for path in fixplan_formats::files(&path) {
                File::open(&path).and_then(|mut file| io::copy(&mut file, &mut digest)).map_err(
                    |cause| {
                        Error::new(
                            ErrorKind::Data,
                            format_args!("cannot read {}: {cause}", path.display()),
                        )
                    },
                )?;
            }
            all.push((of.name.clone(), digest.finish()));
        }
    }
    Ok(all)
}

/// This process's share of the model, and the size of each whole relation.
fn derive(
    program: &CheckedProgram,
    call: Call<'_>,
    session: &mut Session,
) -> Result<(Model, Vec<u64>, Common), Error> {
    let threads = call.threads();
    let mut prepared = program.prepared.clone();
    let (data, own) = run::on(&threads, || Shares::load(&prepared, call))?;
    let mut inputs = Statistics { relations: session.census(&own.relations).map_err(error)? };
    if !call.options.as_written {
        rewrite::close_by_source(&mut prepared.program);
    }
    let rewritten = call.options.policy().rewrite(&prepared, &inputs);
    inputs.extend_schema(&rewritten.program);
    let plan = Plan::new(&rewritten, &prepared.roots, &inputs, session.processes());

    let context = Context::new(call.options.policy(), call.control, &program.sources);
    let mut shares =
        Shares::new([&rewritten.program, plan.program()], (data, own), context, &threads)?;
    let common = Common::of(&shares.data().symbols);
    let functions = shares.data().functions.clone();
    let mut evaluator = Evaluator::new(&plan, inputs, session, common, functions);
    evaluator.forces_dataflow = call.options.strategy == Strategy::Dataflow;
    let mut strategies = Vec::new();
    for (place, stratum) in rewritten.strata.iter().enumerate() {
        let way = evaluator.run(place, session, &mut shares).map_err(error)?;
        let is_found = |it: &&Fault| stratum.has(it.relation) && evaluator.size(it.relation) > 0;
        if let Some(fault) = rewritten.faults.iter().find(is_found) {
            return Err(engine::error_of(fault, &program.sources).into());
        }
        if way == Way::Alone && session.process() == 0 {
            call.options.notes.tell(&alone(stratum, &rewritten.program));
        }
        let names = stratum.relations.iter().map(|&id| &rewritten.program.relations[id].name);
        let strategy = if way == Way::Dataflow { Strategy::Dataflow } else { shares.latest };
        strategies.push((names.cloned().collect(), strategy));
    }
    let sizes: Vec<u64> =
        RelId::all(prepared.program.relations.len()).map(|id| evaluator.size(id)).collect();
    let evaluation = shares.finish(rewritten.clone());
    let mut model = Model::new(evaluation, prepared.roots, call, threads);
    strategies.into_iter().for_each(|(names, strategy)| model.follow(names, strategy));
    Ok((model, sizes, common))
}

fn alone(stratum: &Stratum, program: &ir::Program) -> String {
    let mut relations = stratum.relations.iter().map(|&id| &program.relations[id]);
    let kept = relations.find(|of| !of.merge.is_plain()).expect("or it would be a dataflow");
    format!(
        "note: process 0 derived `{}` alone, since its rows do not split by a column",
        kept.name
    )
}

/// The shares of all processes but 0.
struct Others {
    results: Arc<Results>,
    sizes: Vec<u64>,
}

impl Elsewhere for Others {
    fn len(&self, relation: RelId) -> u64 {
        self.sizes[relation]
    }

    fn merge(&self, relation: RelId, own: &Sorted<'_>, visit: Visit<'_>) -> io::Result<()> {
        let each = |visit: Visit<'_>| own.each_own_row(visit);
        let rows = Rows { kinds: &own.kinds(), symbols: own.symbols(), each: &each };
        self.results.merge(relation, rows, visit)
    }
}
