//! Rules and rows that arrive at run time, and goals over them.
//!
//! Invariants:
//! - A change does all that can fail before it touches a tuple, and an update undoes what it did.
//! - A goal leaves nothing behind but indexes and the relations that it derived in full.

mod answers;
mod batch;
mod catalog;
mod change;
mod changes;
mod files;
mod function;
mod goal;
mod readers;
mod row;
mod saved;
mod schema;
mod snapshot;
mod staged;
mod texts;
mod update;
mod why;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use fixplan_compiler::ir::{Port, Type};
use fixplan_compiler::source::Sources;
use fixplan_formats::Source;
use fixplan_runtime::parallel::Threads;

pub use self::answers::{Answers, Column};
pub use self::batch::Batch;
use self::catalog::Catalog;
use self::change::Change;
pub use self::changes::Changes;
pub(crate) use self::function::message_of;
pub use self::function::{Function, Outcome};
pub use self::goal::PreparedGoal;
use self::readers::Readers;
pub use self::row::{Field, FromRow, IntoRow};
pub use self::schema::{ColumnSchema, ColumnType, RelationSchema};
pub use self::snapshot::{SharedGoal, Snapshot};
use self::staged::Staged;
use crate::engine::{Control, Store};
use crate::program::tables::{Table, Use, medium_of};
use crate::run::Input;
use crate::run::{self, Call};
use crate::{Error, ErrorKind, Options};

/// The number in [`Sources`] of the goal in hand.
const GOAL: u32 = 0;
/// That of a text that stands for rows, where messages give them as the reason for a type.
const ROWS: u32 = 1;

/// Rules and rows in memory, which answer goals by compiling them to native code.
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.load("path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).")?;
/// db.insert("edge", [(1, 2), (2, 3)])?;
/// assert_eq!(db.query("path(1, y)")?.len(), 2);
/// println!("{}", db.explain("path(1, y)")?);
/// # Ok::<(), fixplan::Error>(())
/// ```
///
/// A call that fails changes nothing. Indexes are kept from goal to goal, and so is each relation
/// that a goal derived in full, until an insertion affects it.
pub struct Database {
    options: Options,
    sources: Sources,
    catalog: Arc<Catalog>,
    store: Store,
    /// How many of its values were in given rows as they came, or when it last looked.
    held_values: u64,
    readers: Readers,
    /// The relations that updates keep up to date, if not all.
    followed: Option<Vec<String>>,
    threads: Arc<Threads>,
}

/// Stops the goal that a [`Database`] is working on, from any thread.
///
/// ```
/// use std::time::Duration;
///
/// let mut db = fixplan::Database::new();
/// db.load("n(0). n(x + 1) :- n(x).")?;
/// let canceller = db.canceller();
/// let endless = std::thread::spawn(move || db.query("n(x)"));
/// while !endless.is_finished() {
///     std::thread::sleep(Duration::from_millis(10));
///     canceller.cancel();
/// }
/// assert_eq!(endless.join().unwrap().unwrap_err().kind(), fixplan::ErrorKind::Cancelled);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Canceller(Arc<Control>);

impl Canceller {
    /// Makes the running goal fail with [`ErrorKind::Cancelled`]. If none is running, it does
    /// nothing.
    pub fn cancel(&self) {
        self.0.stop(Error::new(ErrorKind::Cancelled, "the goal was cancelled").0);
    }
}

impl Database {
    /// An empty database, whose rules read and write no files.
    pub fn new() -> Self {
        Self::with_options(Options::default())
    }

    /// An empty database. With [`Options::facts`], loading rules also reads their inputs, as
    /// [`Program::run`](crate::Program::run) does. Rules never write files.
    pub fn with_options(options: Options) -> Self {
        let store = Store::default();
        Self {
            threads: Call::attach(&options, &store.control).threads().into(),
            options,
            sources: blank_sources(),
            catalog: Arc::default(),
            store,
            held_values: 0,
            readers: Readers::default(),
            followed: None,
        }
    }

    /// Adds rows to a relation, which is made if it is new. A row is a tuple, an array, a `Vec` or
    /// a single value: see [`IntoRow`].
    ///
    /// Integers go into any numeric column that holds them exactly, and a plain value into a column
    /// such as `[value: number]` as that one field. A new relation gets a
    /// [warning](Options::on_note) if its name looks like a slip, and is refused under
    /// [`Options::declared_only`].
    pub fn insert<R: IntoRow>(
        &mut self,
        relation: &str,
        rows: impl IntoIterator<Item = R>,
    ) -> Result<(), Error> {
        self.adding_rows(|db| {
            let Some(rows) = db.stage(relation, rows)? else { return db.check_declared(relation) };
            db.on_threads(|db| Change::of_rows(db, rows)?.apply(db))
        })
    }

    /// As [`insert`](Self::insert) with no rows, for a width that is known only at run time.
    ///
    /// ```
    /// let mut db = fixplan::Database::new();
    /// db.insert_no_rows("edge", 2)?;
    /// assert!(db.query("edge(x, y)")?.is_empty());
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    pub fn insert_no_rows(&mut self, relation: &str, width: usize) -> Result<(), Error> {
        let rows = Staged::new(relation, vec![Type::Number; width]);
        self.adding_rows(|db| db.on_threads(|db| Change::of_rows(db, rows)?.apply(db)))
    }

    /// Adds the rows of a fact file to a relation, which is made if it is new. Where its types are
    /// still open, a column that holds only numbers is numeric.
    pub fn insert_file(&mut self, relation: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        let source = Source::open(path.as_ref()).map_err(Error::in_facts)?;
        self.insert_source(
            relation,
            &source,
            &Port { medium: medium_of(source.path()), ..Port::default() },
        )
    }

    /// As [`insert_file`](Self::insert_file), but a file that names its columns first declares a
    /// relation that has no declaration and no rows. A numeric column with nulls gets a type such as
    /// `[value: number]`.
    pub fn insert_table(&mut self, relation: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        let source = Source::open(path.as_ref()).map_err(Error::in_facts)?;
        let is_new = !self.catalog.evidence.contains_key(relation)
            && !catalog::declared_in(&self.catalog.ast).contains(relation);
        let call = Call::new(&self.options, &self.store.control);
        let table = (is_new && !self.options.declared_only)
            .then(|| Table::of(&source, call))
            .transpose()?;
        let Some(table) = table.filter(Table::has_names) else {
            return self.insert_source(
                relation,
                &source,
                &Port { medium: medium_of(source.path()), ..Port::default() },
            );
        };
        catalog::check_name(relation, "relation")?;
        self.load(&table.declaration(relation, |column| {
            if table.has_gaps(column) { Use::Optional } else { Use::Read }
        }))?;
        self.insert_source(relation, &source, &table.port())
    }

    fn insert_source(&mut self, relation: &str, source: &Source, port: &Port) -> Result<(), Error> {
        self.adding_rows(|db| {
            db.on_threads(|db| {
                let input = Input {
                    relation,
                    is_written: false,
                    port,
                    call: Call::new(&db.options, &db.store.control),
                };
                let rows = files::read(&db.catalog, input, source, &mut db.store.data.symbols)?;
                let Some(rows) = rows else { return db.check_declared(relation) };
                Change::of_rows(db, rows)?.apply(db)
            })
        })
    }

    /// A handle that stops this database's goals.
    pub fn canceller(&self) -> Canceller {
        Canceller(Arc::clone(&self.store.control))
    }

    /// The name of each relation, in alphabetical order, with the names of its columns.
    pub fn relations(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        self.catalog.relations()
    }

    /// Each relation, in alphabetical order, with its types and where its rows come from.
    pub fn schema(&self) -> Vec<RelationSchema> {
        self.catalog.describe()
    }

    /// For tests, and not stable: what last derived a relation for a goal.
    #[doc(hidden)]
    pub fn last_strategy(&self, relation: &str) -> Option<crate::Strategy> {
        self.store.strategies[self.catalog.entry(relation).ok()?.id].map(crate::Strategy::of)
    }

    /// Replaces [`Options::memory_limit`] for the calls that follow.
    pub fn set_memory_limit(&mut self, bytes: Option<u64>) {
        self.options.memory_limit = bytes;
    }

    /// Replaces [`Options::timeout`] for the calls that follow.
    pub fn set_timeout(&mut self, timeout: Option<std::time::Duration>) {
        self.options.timeout = timeout;
    }

    /// Does the work of one public call. Such calls must not nest.
    fn budgeted<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let control = Arc::clone(&self.store.control);
        control.call(self.options.budgets(), || work(self))
    }

    /// A slip should show at once, and not only when there are rows to lose.
    fn check_declared(&self, relation: &str) -> Result<(), Error> {
        if self.options.declared_only { self.catalog.entry(relation).map(drop) } else { Ok(()) }
    }

    fn stage<R: IntoRow>(
        &mut self,
        relation: &str,
        rows: impl IntoIterator<Item = R>,
    ) -> Result<Option<Staged>, Error> {
        let symbols = &mut self.store.data.symbols;
        Staged::collect(relation, rows, &self.catalog.layouts(relation), symbols)
    }

    /// Forgets the values that a change brought, if it fails.
    fn undoing_failure(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.readers.withdraw();
        self.budgeted(|db| {
            db.sweep()?;
            let mark = db.store.data.mark();
            change(db).inspect_err(|_| db.store.data.roll_back(&mark))
        })
    }

    /// The same for a change all of whose values are in its rows.
    fn adding_rows(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.undoing_failure(|db| {
            let before = db.store.data.value_count();
            change(db)?;
            db.held_values += db.store.data.value_count().saturating_sub(before);
            Ok(())
        })
    }

    /// Gives back the values that no row holds, when there may be many.
    fn sweep(&mut self) -> Result<(), Error> {
        if self.store.is_worth_sweeping(self.held_values) {
            self.on_threads(|db| Ok(db.store.sweep()?))?;
            self.held_values = self.store.data.value_count();
        }
        Ok(())
    }

    fn on_threads<T: Send>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        run::on(&Arc::clone(&self.threads), || work(self))
    }
}

/// With the texts that every database has.
fn blank_sources() -> Sources {
    let mut sources = Sources::default();
    sources.add("<goal>", "");
    sources.add("<rows>", "the rows given so far");
    sources
}

impl Default for Database {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Database ")?;
        formatter.debug_map().entries(self.relations()).finish()
    }
}
