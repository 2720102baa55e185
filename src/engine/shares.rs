//! The engine, as one process of a cluster uses it on its shares of the relations.

use fixplan_cluster::Failure;
use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{RelationStatistics, Statistics};
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::rewrite::{Prepared, Rewritten};
use fixplan_runtime::column::RawColumn;
use fixplan_runtime::dictionary::{Dictionary, TooManyValues};
use fixplan_runtime::facts::Batch;
use fixplan_runtime::parallel::Threads;
use fixplan_runtime::rows;
use fixplan_runtime::store::Relation;
use fixplan_runtime::symbols::Symbols;

use super::store::{drop_known, empty};
use super::{Data, Engine, Evaluation, Purpose, Trial};
use super::{kind_of, load, statistics, workers};
use crate::cluster::failure;
use crate::{Error, Options, Program, Strategy};

pub(crate) struct Shares<'a> {
    engine: Engine<'a>,
    threads: &'a Threads,
    /// The relations whose rows have changed since they were measured.
    changed: Vec<RelId>,
    /// What finished the latest stratum.
    pub(crate) latest: Strategy,
}

impl<'a> Shares<'a> {
    /// Reads the share that the options name, and measures it.
    pub(crate) fn load(
        prepared: &Prepared,
        options: &Options,
    ) -> Result<(Data, Statistics), Error> {
        let mut data = load::load(prepared, options)?;
        data.functions = crate::program::functors::linked(&prepared.program);
        let own = statistics::of_all(&data, false);
        Ok((data, own))
    }

    /// The `rewritten` rules tell which columns join, and the `local` ones run.
    pub(crate) fn new(
        program: &'a Program,
        [rewritten, local]: [&'a ir::Program; 2],
        (mut data, mut own): (Data, Statistics),
        options: &Options,
        threads: &'a Threads,
    ) -> Result<Self, Error> {
        data.extend_schema(rewritten)?;
        data.extend_schema(local)?;
        statistics::extend_schema(&mut own, local, &data);
        let mut engine = Engine::new(
            local,
            data,
            own,
            super::on(threads, || Ok(workers()))?,
            options.strategy.forced(),
            Purpose::Results,
            options.control.clone().unwrap_or_default(),
        );
        engine.cold_steps = options.interpreted_steps.unwrap_or(engine.cold_steps);
        engine.sources = Some(&program.sources);
        Ok(Self { engine, threads, changed: Vec::new(), latest: Strategy::Join })
    }

    pub(crate) fn data(&self) -> &Data {
        &self.engine.data
    }

    pub(crate) fn finish(self, rewritten: Rewritten) -> Evaluation {
        Evaluation {
            data: self.engine.data,
            rewritten,
            inputs: Statistics::default(),
            strata: Vec::new(),
            tabling: None,
            trial: Trial::default(),
            control: self.engine.control,
            times: self.engine.times,
        }
    }
}

impl fixplan_cluster::Store for Shares<'_> {
    fn symbols(&mut self) -> &mut Symbols {
        &mut self.engine.data.symbols
    }

    fn scan(
        &self,
        relation: RelId,
        from: usize,
        enough: usize,
        visit: &mut dyn FnMut(&[u64]),
    ) -> Option<usize> {
        let data = &self.engine.data;
        let (table, last) =
            (data.relations[relation].primary(), data.relations[relation].set_column());
        let values = |&domain: &usize| data.domains[domain].dictionary.values();
        let values: Vec<&[u64]> = data.columns.of(relation).iter().map(values).collect();
        let (mut row, mut seen) = (vec![0; values.len()], 0);
        for slot in from..table.len() {
            if seen >= enough {
                return Some(slot);
            }
            for (place, &id) in table.key(slot).iter().enumerate() {
                let column = place + usize::from(place >= last);
                row[column] = values[column][id as usize];
            }
            for id in rows::ids(table.row(slot)) {
                if let Some(values) = values.get(last) {
                    row[last] = values[id as usize];
                }
                visit(&row);
                seen += 1;
            }
        }
        None
    }

    fn insert(&mut self, relation: RelId, rows: Batch) -> Result<(), Failure> {
        self.changed.push(relation);
        let data = &mut self.engine.data;
        super::on(self.threads, || insert(data, relation, rows).map_err(Error::too_many_values))
            .map_err(|error| failure(&error))
    }

    fn clear(&mut self, relation: RelId) {
        self.changed.push(relation);
        let stored = &mut self.engine.data.relations[relation];
        *stored = empty(stored.columns());
    }

    fn run(&mut self, stratum: &Stratum) -> Result<(), Failure> {
        let Self { engine, changed, .. } = self;
        changed.sort_unstable();
        changed.dedup();
        let run = super::on(self.threads, || {
            changed.drain(..).for_each(|id| engine.measured.recount(&engine.data, id));
            engine.run(stratum)
        });
        self.latest = Strategy::of(run.map_err(|it| failure(&it))?.plan.choice.strategy);
        Ok(())
    }

    fn announce(&self, stratum: &Stratum) {
        self.engine.control.position.enter(self.engine.program, stratum, self.engine.sources);
    }

    fn measure(&mut self, relation: RelId) -> RelationStatistics {
        let engine = &mut self.engine;
        let mut recount = || engine.measured.recount(&engine.data, relation);
        self.threads.run(&mut recount).unwrap_or_else(|_| recount());
        engine.measured.statistics[relation].clone()
    }
}

/// New values get ids in ascending order, which keeps rows of neighbours dense.
fn insert(data: &mut Data, relation: RelId, batch: Batch) -> Result<(), TooManyValues> {
    let mut columns = Vec::new();
    let domains = data.columns.of(relation);
    for (at, &domain) in domains.iter().enumerate() {
        if !domains[..at].contains(&domain) {
            let members = (at..domains.len()).filter(|&other| domains[other] == domain);
            let members: Vec<&RawColumn> = members.map(|it| &batch.columns[it]).collect();
            let new = Dictionary::build(kind_of(data.columns.types()[domain]), &members)?;
            match &mut data.domains[domain].dictionary {
                known if known.is_empty() => *known = new,
                known => new.values().iter().try_for_each(|&it| known.intern(it).map(drop))?,
            }
        }
    }
    for (column, &domain) in batch.columns.into_iter().zip(domains) {
        columns.push(data.domains[domain].dictionary.encode(column));
    }
    if columns.is_empty() {
        columns.push(vec![0; batch.rows.min(1)]);
    }
    let stored = &mut data.relations[relation];
    drop_known(&mut columns, stored);
    let mut new = Relation::from_columns(&columns, stored.set_column());
    if stored.is_empty() {
        *stored = new;
    } else {
        stored.extend(&mut new);
    }
    Ok(())
}
