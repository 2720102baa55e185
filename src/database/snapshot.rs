//! One state of a database, which any number of threads can ask.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::readers::{Reader, State};
use super::{Answers, Database, IntoRow, PreparedGoal, RelationSchema};
use crate::engine::SharedCode;
use crate::{Error, Explanation, Monitor, Why};

/// The rules and rows of a [`Database`] at one moment. Later changes do not show in it.
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.insert("member", [("ann", "staff")])?;
/// let snapshot = db.snapshot()?;
/// db.remove("member", [("ann", "staff")])?;
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(snapshot.query("member(u, g)").unwrap().len(), 1));
/// });
/// # Ok::<(), fixplan::Error>(())
/// ```
///
/// Calls run side by side, each on one thread, and none waits for the database. Clones share the
/// rows, and the indexes and relations that their goals have built.
#[derive(Clone)]
pub struct Snapshot {
    state: Arc<State>,
    memory_limit: Option<u64>,
    timeout: Option<Duration>,
    monitor: Option<Monitor>,
}

/// A goal with parameters that any thread can ask of any [`Snapshot`]. All share its native code.
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.insert("edge", [(1, 2)])?;
/// let next = db.snapshot()?.prepare("edge(x, y)", &["x"])?;
/// db.insert("edge", [(1, 3)])?;
/// assert_eq!(next.query(&db.snapshot()?, 1)?.to_vec::<u8>()?, [2, 3]);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone)]
pub struct SharedGoal(Arc<Goal>);

pub(super) struct Goal {
    text: String,
    parameters: Vec<String>,
    code: SharedCode,
}

impl Database {
    /// The present rules and rows, for other threads to read. It copies no rows. While it lives, the
    /// first change to a relation copies that relation.
    ///
    /// Its calls start with this database's budgets and monitor.
    pub fn snapshot(&mut self) -> Result<Snapshot, Error> {
        let (state, options) = (self.state()?, &self.options);
        let (memory_limit, timeout) = (options.memory_limit, options.timeout);
        Ok(Snapshot { state, memory_limit, timeout, monitor: options.monitor.clone() })
    }
}

impl Snapshot {
    /// As [`Database::query`].
    pub fn query(&self, goal: &str) -> Result<Answers, Error> {
        self.call(|reader| reader.db.query(goal))
    }

    /// As [`Database::explain`].
    pub fn explain(&self, goal: &str) -> Result<Explanation, Error> {
        self.call(|reader| reader.db.explain(goal))
    }

    /// As [`Database::why`].
    pub fn why(&self, goal: &str) -> Result<Why, Error> {
        self.call(|reader| reader.db.why(goal))
    }

    /// As [`Database::prepare`].
    pub fn prepare(&self, goal: &str, parameters: &[&str]) -> Result<SharedGoal, Error> {
        let parameters: Vec<String> = parameters.iter().map(|&name| name.to_owned()).collect();
        let goal = Goal { text: goal.to_owned(), parameters, code: SharedCode::default() };
        let goal = SharedGoal(goal.into());
        self.call(|reader| goal.plan_of(reader).map(drop))?;
        Ok(goal)
    }

    /// As [`Database::schema`].
    pub fn schema(&self) -> Vec<RelationSchema> {
        self.state.catalog.describe()
    }

    /// A clone each of whose calls may take so many bytes, beside those that it finds.
    #[must_use]
    pub fn with_memory_limit(&self, bytes: Option<u64>) -> Self {
        Self { memory_limit: bytes, ..self.clone() }
    }

    /// A clone each of whose calls may take so long.
    #[must_use]
    pub fn with_timeout(&self, timeout: Option<Duration>) -> Self {
        Self { timeout, ..self.clone() }
    }

    /// A clone whose calls this monitor watches and cancels. Those of other clones go on.
    #[must_use]
    pub fn with_monitor(&self, monitor: Monitor) -> Self {
        Self { monitor: Some(monitor), ..self.clone() }
    }

    fn call<T>(&self, work: impl FnOnce(&mut Reader) -> T) -> T {
        self.state.read(|reader| {
            let Database { options, store, .. } = &mut reader.db;
            (options.memory_limit, options.timeout) = (self.memory_limit, self.timeout);
            store.control.meter.count_from_here();
            self.monitor.iter().for_each(|monitor| monitor.watch(&store.control));
            let outcome = work(reader);
            self.monitor.iter().for_each(|monitor| monitor.forget(&reader.db.store.control));
            outcome
        })
    }
}

impl SharedGoal {
    /// The answers for these values of the parameters, which are given like a row: see [`IntoRow`].
    pub fn query(&self, snapshot: &Snapshot, arguments: impl IntoRow) -> Result<Answers, Error> {
        snapshot.call(|reader| {
            let (plan, db) = self.plan_of(reader)?;
            plan.query(db, arguments)
        })
    }

    fn plan_of<'r>(
        &self,
        Reader { db, plans, .. }: &'r mut Reader,
    ) -> Result<(&'r mut PreparedGoal, &'r mut Database), Error> {
        let (Goal { text, parameters, code }, address) = (&*self.0, Arc::as_ptr(&self.0).addr());
        if !plans.contains_key(&address) {
            plans.retain(|_, (goal, _)| goal.strong_count() > 0);
            let mut plan =
                db.prepare(text, &Vec::from_iter(parameters.iter().map(String::as_str)))?;
            plan.code = Some(code.clone());
            // No other goal gets the address while this refers to it.
            plans.insert(address, (Arc::downgrade(&self.0), plan));
        }
        Ok((&mut plans.get_mut(&address).expect("it was just made").1, db))
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Snapshot ")?;
        formatter.debug_map().entries(self.state.catalog.relations()).finish()
    }
}

impl fmt::Debug for SharedGoal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Goal { text, parameters, .. } = &*self.0;
        formatter
            .debug_struct("SharedGoal")
            .field("goal", text)
            .field("parameters", parameters)
            .finish()
    }
}
