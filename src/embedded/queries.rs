//! The queries of a macro's model.
//!
//! A query has rules and ids of its own, so it keeps a copy of the rows that it reads, with their
//! indexes. Its first call makes that copy, and each update passes on what has changed.

use std::sync::{Arc, PoisonError};
use std::time::Instant;

use fixplan_compiler::aot::Unit;
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::batch::Batch;
use fixplan_runtime::parallel::Threads;
use fixplan_runtime::store::Difference;

use super::batch::Side;
use super::generated::{Generated, RuleFn};
use super::lattice::Lattice;
use super::rows::{Finished, Results};
use super::run::Method;
use crate::Error;
use crate::engine::{self, Action, Cache, Context, Data, Evaluator, IncrementalView, lock};

/// Over how many calls the cost of an index is spread.
const REUSE: f64 = 1024.0;

/// What a query keeps from call to call.
pub(super) struct Standing {
    /// Nothing else refers to these between calls.
    rows: Results,
    threads: Threads,
    cache: Cache,
    /// The strata that read no argument, and whether they are up to date.
    common: Rewritten,
    is_current: bool,
    /// The others.
    particular: Rewritten,
    arguments: RelId,
}

impl Results {
    /// Answers a query. `load` gives its arguments, and `read` takes the answers.
    pub fn ask(
        &self,
        method: &'static Method,
        functions: &[RuleFn],
        load: &dyn Fn(&mut Side),
        read: &mut dyn FnMut(&Results),
    ) -> Result<(), Error> {
        let (started, model) = (Instant::now(), self.finished());
        let number = method.query.expect("it is a query");
        let mut slot = lock(&model.queries[number]);
        // After a failure or a panic, the next call starts afresh.
        let mut standing = match slot.take() {
            Some(standing) => standing,
            None => Standing::new(model, method, functions, started)?,
        };
        standing.answer(load, read, started)?;
        *slot = Some(standing);
        Ok(())
    }
}

impl Standing {
    fn new(
        model: &Finished,
        method: &'static Method,
        functions: &[RuleFn],
        started: Instant,
    ) -> Result<Self, Error> {
        let (checked, run) = (model.checked, &model.generated);
        let number = method.query.expect("it is a query");
        let plan = || Unit::of_model(&checked.front, number, &checked.lattices, run.unit);
        let (unit, is_whole) = (method.unit.get_or_init(plan), run.unit.wholes(&checked.front));
        let lattices = run.lattices.iter().filter(|lattice| !is_whole[lattice.relation]);
        let generated = Generated {
            unit,
            sources: run.sources,
            contenders: method.contenders,
            functions: functions.to_vec(),
            settings: run.settings.clone(),
            tables: Arc::clone(&run.tables),
            lattices: lattices.map(|it| Lattice::new(it.relation, it.join)).collect(),
            narrow: run.narrow.clone(),
            control: Arc::default(),
        };
        let threads = generated.begin();
        let (data, given, cache) = generated.call(&threads, started, || {
            let rows = |(relation, of): (RelId, &ir::Relation)| match is_whole
                .get(relation.index())
                .filter(|_| unit.needed[relation])
            {
                Some(true) => model.data.decode(relation, &model.data.relations[relation]),
                Some(false) => model.data.decode(relation, model.input(relation)),
                None => Batch::empty(of.arity()),
            };
            let batches = RelId::enumerate(&generated.program().relations).map(rows).collect();
            let (data, given) = generated.load(checked.constants(), batches)?;
            let cache = Cache::new(engine::statistics::of_all(&data, false));
            Ok((data, given, cache))
        })?;
        let arguments = checked.front.query(number)[0];
        let [common, particular] = by_dependence(&unit.rewritten, arguments);
        let rows = Results(Some(Finished::new(generated.into(), checked, data, given).into()));
        Ok(Self { rows, threads, cache, common, is_current: false, particular, arguments })
    }

    fn answer(
        &mut self,
        load: &dyn Fn(&mut Side),
        read: &mut dyn FnMut(&Results),
        started: Instant,
    ) -> Result<(), Error> {
        let Self { rows, threads, cache, common, is_current, particular, arguments } = self;
        let generated = Arc::clone(&rows.finished().generated);
        let row = Side::read(generated.unit, &generated.tables, Action::Insert, load)?;
        let own = rows.own();
        generated.begin();
        let mark = generated.call(threads, started, || {
            if !std::mem::replace(is_current, true) {
                own.restart(common, cache);
                own.derive(common, cache)?;
            }
            let mark = own.data.mark();
            row.into_iter().try_for_each(|(relation, row)| own.data.insert(relation, row))?;
            cache.recount(&own.data, *arguments);
            own.derive(particular, cache).map(|()| mark)
        })?;
        read(rows);
        let own = rows.own();
        own.data.clear(*arguments);
        own.restart(particular, cache);
        own.data.roll_back(&mark);
        Ok(())
    }

    /// Makes the changes that the model's relations have had. Returns whether it could.
    fn follow(&mut self, model: &Data, view: &IncrementalView, edited: &[RelId]) -> bool {
        let own = self.rows.own();
        let generated = Arc::clone(&own.generated);
        for (relation, _) in RelId::enumerate(&generated.unit.needed).filter(|(_, it)| **it) {
            let Difference { came, gone } = view.difference(relation);
            if own.given.iter().any(|(of, _)| *of == relation) {
                if edited.contains(&relation) {
                    return false;
                }
            } else if !(came.is_empty() && gone.is_empty()) {
                self.is_current = false;
                let gone = own.data.edit(relation, Action::Remove, model.decode(relation, gone));
                let Ok(gone) = gone else { return false };
                own.data.relations[relation].remove(&gone.rows);
                if own.data.insert(relation, model.decode(relation, came)).is_err() {
                    return false;
                }
            }
        }
        true
    }
}

/// The rules with only the strata that do not depend on a relation, and with only the others.
fn by_dependence(rewritten: &Rewritten, source: RelId) -> [Rewritten; 2] {
    let mut depends = vec![false; rewritten.program.relations.len()];
    depends[source] = true;
    let mut parts = [(); 2].map(|()| Rewritten { strata: Vec::new(), ..rewritten.clone() });
    for stratum in &rewritten.strata {
        let rules = stratum.rules.iter().map(|&rule| &rewritten.program.rules[rule]);
        let does = rules.flat_map(|rule| rule.body_atoms()).any(|atom| depends[atom.relation]);
        stratum.relations.iter().for_each(|&relation| depends[relation] = does);
        parts[usize::from(does)].strata.push(stratum.clone());
    }
    parts
}

impl Results {
    fn own(&mut self) -> &mut Finished {
        self.0.as_mut().and_then(Arc::get_mut).expect("the answers of a query are copied out")
    }
}

impl Finished {
    /// Passes an update on to its queries. `edited` are the relations whose inputs it changed.
    pub(super) fn update_queries(&mut self, view: &IncrementalView, edited: &[RelId]) {
        for slot in &mut self.queries {
            let slot = slot.get_mut().unwrap_or_else(PoisonError::into_inner);
            slot.take_if(|standing| !standing.follow(&self.data, view, edited));
        }
    }

    /// Leaves the relations of some strata with only their inputs.
    fn restart(&mut self, rules: &Rewritten, cache: &mut Cache) {
        for (relation, rows) in &mut self.given {
            if rules.strata.iter().any(|stratum| stratum.has(*relation)) {
                self.data.relations[*relation] = rows.share();
                cache.recount(&self.data, *relation);
            }
        }
    }

    fn derive(&mut self, rules: &Rewritten, cache: &mut Cache) -> Result<(), Error> {
        let derived = rules.strata.iter().flat_map(|stratum| &stratum.relations);
        self.generated.start_lattices(derived.copied(), &mut self.data)?;
        let context = Context { reuse: REUSE, ..self.generated.context() };
        Evaluator::new(self.generated.program(), context, &mut self.data, cache).run(rules)?;
        cache.rest(true);
        Ok(())
    }
}
