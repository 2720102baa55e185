//! The engine, as one process of a cluster uses it on its shares of the relations.

use fixplan_cluster::Failure;
use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{RelationStatistics, Statistics};
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::plan::DomainId;
use fixplan_compiler::rewrite::{Prepared, Rewritten};
use fixplan_runtime::batch::Batch;
use fixplan_runtime::parallel::Threads;
use fixplan_runtime::rows;
use fixplan_values::Symbols;

use super::failure;
use crate::engine::{Cache, Context, Data, Evaluator, statistics};
use crate::run::{self, Call, Evaluation};
use crate::{Error, Strategy};

pub(crate) struct Shares<'a> {
    program: &'a ir::Program,
    context: Context<'a>,
    data: Data,
    cache: Cache,
    threads: &'a Threads,
    /// The relations whose rows have changed since they were measured.
    changed: Vec<RelId>,
    /// What finished the latest stratum.
    pub(crate) latest: Strategy,
}

impl<'a> Shares<'a> {
    /// Reads the share that the options name, and measures it.
    pub(crate) fn load(prepared: &Prepared, call: Call<'_>) -> Result<(Data, Statistics), Error> {
        let (data, _) = run::load(prepared, call)?;
        let own = statistics::of_all(&data, false);
        Ok((data, own))
    }

    /// The `rewritten` rules tell which columns join, and the `local` ones run.
    pub(crate) fn new(
        [rewritten, local]: [&'a ir::Program; 2],
        (mut data, mut own): (Data, Statistics),
        context: Context<'a>,
        threads: &'a Threads,
    ) -> Result<Self, Error> {
        data.extend_schema(rewritten)?;
        data.extend_schema(local)?;
        statistics::extend_schema(&mut own, local, &data);
        let cache = Cache::new(own);
        Ok(Self {
            program: local,
            context,
            data,
            cache,
            threads,
            changed: Vec::new(),
            latest: Strategy::Join,
        })
    }

    pub(crate) fn data(&self) -> &Data {
        &self.data
    }

    pub(crate) fn finish(self, rewritten: Rewritten) -> Evaluation {
        Evaluation::new(self.data, rewritten, self.context.control.clone())
    }
}

impl fixplan_cluster::Store for Shares<'_> {
    fn symbols(&mut self) -> &mut Symbols {
        &mut self.data.symbols
    }

    fn scan(
        &self,
        relation: RelId,
        from: usize,
        enough: usize,
        visit: &mut dyn FnMut(&[u64]),
    ) -> Option<usize> {
        let data = &self.data;
        let (table, last) =
            (data.relations[relation].primary(), data.relations[relation].set_column());
        let values = |&domain: &DomainId| data.domains[domain].dictionary.values();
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
        run::on(self.threads, || Ok(self.data.insert(relation, rows)?)).map_err(|it| failure(&it))
    }

    fn clear(&mut self, relation: RelId) {
        self.changed.push(relation);
        self.data.clear(relation);
    }

    fn run(&mut self, stratum: &Stratum) -> Result<(), Failure> {
        let Self { program, context, data, cache, changed, .. } = self;
        changed.sort_unstable();
        changed.dedup();
        let run = run::on(self.threads, || {
            changed.drain(..).for_each(|id| _ = cache.recount(data, id));
            Ok(Evaluator::new(program, *context, data, cache).run_stratum(stratum)?)
        });
        self.latest = Strategy::of(run.map_err(|it| failure(&it))?.plan.choice.kind());
        Ok(())
    }

    fn announce(&self, stratum: &Stratum) {
        self.context.control.position.enter(self.program, stratum, self.context.sources);
    }

    fn measure(&mut self, relation: RelId) -> RelationStatistics {
        let mut recount = || self.cache.recount(&self.data, relation).clone();
        self.threads.run(&mut recount).unwrap_or_else(|_| recount())
    }
}
