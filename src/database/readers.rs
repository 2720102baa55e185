//! What lets many threads read one state of a database.
//!
//! Each call borrows a *reader*: a database of its own that shares the state's tables and values.
//! What a reader builds goes back to the state for the others, and the writer hears which indexes
//! to keep for later states.
//!
//! Invariant: the writer holds no lock that a reader takes, except to swap a list.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, Weak};

use fixplan_compiler::source::Sources;
use fixplan_runtime::parallel::Threads;

use super::catalog::Catalog;
use super::snapshot::Goal;
use super::{Database, PreparedGoal};
use crate::engine::{Buffers, Control, Index, Store, lock};
use crate::run::Call;
use crate::{Error, Options};

/// Threads seldom meet at one of this many lists of idle readers.
const SHELVES: usize = 16;

/// The writer's side.
#[derive(Default)]
pub(super) struct Readers {
    /// Of the present rules and rows, if they have been asked for.
    latest: Option<Arc<State>>,
    exchange: Arc<Exchange>,
}

/// What lasts from state to state.
#[derive(Default)]
struct Exchange {
    /// The indexes that readers have, each with the stamp of their catalog.
    wanted: Mutex<Vec<(u64, Index)>>,
    crews: Mutex<Vec<Crew>>,
}

/// What a reader works with.
struct Crew {
    control: Arc<Control>,
    threads: Arc<Threads>,
    buffers: Buffers,
}

/// Rules and rows that never change.
pub(super) struct State {
    pub(super) catalog: Arc<Catalog>,
    sources: Sources,
    options: Options,
    /// No goal runs on it, so it has no values but the state's.
    store: Mutex<Store>,
    /// How many ids each domain has there.
    common: Vec<usize>,
    /// Counts the times that it learnt from a reader.
    lessons: AtomicU64,
    idle: [Shelf; SHELVES],
    exchange: Arc<Exchange>,
}

/// Each has a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
#[allow(clippy::vec_box, reason = "a reader is large, and is moved twice in each call")]
struct Shelf(Mutex<Vec<Box<Reader>>>);

pub(super) struct Reader {
    pub(super) db: Database,
    /// Its plan for each shared goal, by the goal's address.
    pub(super) plans: HashMap<usize, (Weak<Goal>, PreparedGoal)>,
    /// How many of the state's lessons it has had.
    lessons: u64,
}

impl Readers {
    /// To be called before a change, which then copies only what a snapshot still reads.
    pub(super) fn withdraw(&mut self) {
        self.latest = None;
    }
}

impl Database {
    /// Its present state.
    pub(super) fn state(&mut self) -> Result<Arc<State>, Error> {
        if let Some(latest) = &self.readers.latest {
            return Ok(Arc::clone(latest));
        }
        let mut wanted = std::mem::take(&mut *lock(&self.readers.exchange.wanted));
        wanted.retain(|(stamp, _)| *stamp == self.catalog.stamp);
        self.budgeted(|db| {
            if !wanted.is_empty() {
                db.on_threads(|db| {
                    Ok(wanted.iter().try_for_each(|(_, it)| db.store.build(it))?)
                })?;
            }
            // A reader that had to number a constant of the rules would copy a dictionary for it.
            db.store.data.extend_schema(&db.catalog.program)?;
            db.store.prepare_to_share();
            Ok(())
        })?;
        let store = self.store.share(Arc::default(), Buffers::default());
        let state = Arc::new(State {
            catalog: Arc::clone(&self.catalog),
            sources: self.sources.clone(),
            options: Options {
                threads: NonZeroUsize::new(1),
                monitor: None,
                ..self.options.clone()
            },
            common: store.data.domains.iter().map(|domain| domain.dictionary.len()).collect(),
            store: store.into(),
            lessons: 0.into(),
            idle: Default::default(),
            exchange: Arc::clone(&self.readers.exchange),
        });
        Ok(Arc::clone(self.readers.latest.insert(state)))
    }
}

impl State {
    /// Lends a reader. One whose work panics is not used again.
    pub(super) fn read<T>(&self, work: impl FnOnce(&mut Reader) -> T) -> T {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        thread_local!(static OWN: usize = THREADS.fetch_add(1, Ordering::Relaxed));
        let own = OWN.with(|own| *own);
        let shelf = |turn: usize| lock(&self.idle[(own + turn) % SHELVES].0);
        let idle = (0..SHELVES).find_map(|turn| shelf(turn).pop());
        let mut reader = idle.unwrap_or_else(|| self.new_reader());
        let (lessons, store) = (self.lessons.load(Ordering::Acquire), &mut reader.db.store);
        if std::mem::replace(&mut reader.lessons, lessons) != lessons {
            store.learn_from(&mut lock(&self.store), &self.common);
        }
        let before = (store.version, store.indexings);
        let outcome = work(&mut reader);
        if (reader.db.store.version, reader.db.store.indexings) != before {
            self.learn_from(&mut reader.db.store);
        }
        shelf(0).push(reader);
        outcome
    }

    fn new_reader(&self) -> Box<Reader> {
        let spare = lock(&self.exchange.crews).pop();
        let Crew { control, threads, buffers } = spare.unwrap_or_else(|| {
            let control = Arc::default();
            let threads = Call::attach(&self.options, &control).threads().into();
            Crew { control, threads, buffers: Buffers::default() }
        });
        let lessons = self.lessons.load(Ordering::Acquire);
        let db = Database {
            options: self.options.clone(),
            sources: self.sources.clone(),
            catalog: Arc::clone(&self.catalog),
            store: lock(&self.store).share(control, buffers),
            held_values: 0,
            readers: Readers::default(),
            followed: None,
            threads,
        };
        Box::new(Reader { db, plans: HashMap::new(), lessons })
    }

    fn learn_from(&self, reader: &mut Store) {
        lock(&self.store).learn_from(reader, &self.common);
        self.lessons.fetch_add(1, Ordering::Release);
        let indexes = reader.indexes();
        let mut wanted = lock(&self.exchange.wanted);
        for index in indexes.into_iter().map(|index| (self.catalog.stamp, index)) {
            if !wanted.contains(&index) {
                wanted.push(index);
            }
        }
    }
}

impl Drop for State {
    fn drop(&mut self) {
        let readers = self.idle.iter().flat_map(|shelf| std::mem::take(&mut *lock(&shelf.0)));
        let crew = |Reader { mut db, .. }: Reader| Crew {
            buffers: db.store.take_buffers(),
            control: db.store.control,
            threads: db.threads,
        };
        let mut crews: Vec<Crew> = readers.map(|reader| crew(*reader)).collect();
        lock(&self.exchange.crews).append(&mut crews);
    }
}
