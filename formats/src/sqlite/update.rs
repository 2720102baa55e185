//! Replaces tables in a transaction, which another thread can undo when the process has to end.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use fixplan_values::Type;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, Statement};

use super::{open, quoted, sort_of, stored};
use crate::Table;
use crate::staging::lock;
use crate::table::stored_columns;

/// How long a writer gets to notice the end. One that is stuck leaves its journal to the next reader.
const PATIENCE: Duration = Duration::from_millis(500);

/// A connection in a transaction. Whoever takes it out closes it before giving up the lock.
type Shared = Arc<Mutex<Option<Connection>>>;

/// The open transactions of the process.
static OPEN: Mutex<Vec<Shared>> = Mutex::new(Vec::new());
static IS_ABANDONED: AtomicBool = AtomicBool::new(false);

/// Undoes every open transaction, so that no database depends on its journal once the process ends.
pub(crate) fn abandon_updates() {
    IS_ABANDONED.store(true, Ordering::SeqCst);
    for connection in lock(&OPEN).iter() {
        let clock = Instant::now();
        while connection.try_lock().map(|mut held| *held = None).is_err()
            && clock.elapsed() < PATIENCE
        {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

fn abandoned() -> io::Error {
    io::Error::other("the process is ending")
}

fn check_wanted() -> io::Result<()> {
    if IS_ABANDONED.load(Ordering::SeqCst) { Err(abandoned()) } else { Ok(()) }
}

/// A transaction that replaces tables. Dropping it undoes them.
#[derive(Debug)]
pub(crate) struct Update {
    connection: Shared,
    replaced: Vec<String>,
}

impl Update {
    pub(crate) fn begin(path: &Path) -> io::Result<Self> {
        let connection = open(path, OpenFlags::SQLITE_OPEN_READ_WRITE).map_err(io::Error::other)?;
        // With foreign keys on, dropping a table could delete rows of other tables.
        connection
            .execute_batch("PRAGMA foreign_keys = OFF; BEGIN EXCLUSIVE")
            .map_err(io::Error::other)?;
        let connection = Arc::new(Mutex::new(Some(connection)));
        lock(&OPEN).push(Arc::clone(&connection));
        Ok(Self { connection, replaced: Vec::new() })
    }

    pub(crate) fn replace(&mut self, name: &str, table: &Table<'_>) -> io::Result<()> {
        let name = stored(name);
        if let Some(other) = self.replaced.iter().find(|other| other.eq_ignore_ascii_case(&name)) {
            return Err(io::Error::other(format!(
                "`{other}` and `{name}` are one table to SQLite; rename one with `table=` in its `.output`"
            )));
        }
        let columns = stored_columns(&table.columns);
        let held = lock(&self.connection);
        check_wanted()?;
        let connection = held.as_ref().ok_or_else(abandoned)?;
        let mut insert = create(connection, &name, &columns).map_err(io::Error::other)?;
        let mut text = Vec::new();
        table.stored_rows(&mut |row: &[u64]| {
            check_wanted()?;
            for (place, (&bits, &(_, kind))) in row.iter().zip(&columns).enumerate() {
                // SQLite has no NaN and no integer past 2^63 - 1, so these stay text.
                let value = match kind {
                    Type::Number => ValueRef::Integer(bits as i64),
                    Type::Unsigned if bits as i64 >= 0 => ValueRef::Integer(bits as i64),
                    Type::Float if !f64::from_bits(bits).is_nan() => {
                        ValueRef::Real(f64::from_bits(bits))
                    }
                    _ => {
                        table.spell(kind, bits, &mut text);
                        ValueRef::Text(&text)
                    }
                };
                insert.raw_bind_parameter(place + 1, value).map_err(io::Error::other)?;
            }
            insert.raw_execute().map(drop).map_err(io::Error::other)
        })?;
        drop(insert);
        self.replaced.push(name);
        // A full disk should show now, before any output has taken its place.
        connection.cache_flush().map_err(io::Error::other)
    }

    pub(crate) fn commit(self) -> io::Result<()> {
        let held = lock(&self.connection);
        held.as_ref().ok_or_else(abandoned)?.execute_batch("COMMIT").map_err(io::Error::other)
    }
}

impl Drop for Update {
    fn drop(&mut self) {
        *lock(&self.connection) = None;
        lock(&OPEN).retain(|other| !Arc::ptr_eq(other, &self.connection));
    }
}

/// Makes an empty table, and gives the statement that adds a row to it.
fn create<'a>(
    connection: &'a Connection,
    name: &str,
    columns: &[(String, Type)],
) -> rusqlite::Result<Statement<'a>> {
    let table = quoted(name);
    if let Some(sort) = sort_of(connection, name)? {
        connection.execute(&format!("DROP {sort} {table}"), [])?;
    }
    let declared = |(name, kind): &(String, Type)| {
        let affinity = match kind {
            Type::Number => " INTEGER",
            Type::Float => " REAL",
            // Any numeric affinity would round the text of a large value.
            Type::Unsigned => "",
            _ => " TEXT",
        };
        quoted(name) + affinity
    };
    let declared: Vec<String> = columns.iter().map(declared).collect();
    connection.execute(&format!("CREATE TABLE {table} ({})", declared.join(", ")), [])?;
    connection
        .prepare(&format!("INSERT INTO {table} VALUES ({})", vec!["?"; columns.len()].join(", ")))
}
