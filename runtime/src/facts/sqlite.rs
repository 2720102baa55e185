//! Relations as tables of a SQLite database.

use std::io;
use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension, Row, Rows, Statement};

use super::error::shortened;
use super::field::{Cell, Misfit};
use super::split::needed;
use super::table::stored_columns;
use super::{Batch, FactError, Format, Table, explain, header};
use crate::symbols::Symbols;
use crate::value::Kind;

/// What NULL is in a column of symbols, unless cells are read as text.
const ABSENT: &str = "n/a";

/// A name as SQL, which it cannot break out of.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// SQLite keeps names that start with `sqlite_` for itself, so such a table gets a `_` in front.
fn stored(name: &str) -> String {
    let is_reserved: bool =
        name.get(..7).is_some_and(|start: &str| start.eq_ignore_ascii_case("sqlite_"));
    if is_reserved { format!("_{name}") } else { name.to_owned() }
}

fn open(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // A bare name that starts with `file:` or is `:memory:` would not be taken for a path.
    Connection::open_with_flags(Path::new(".").join(path), flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)
}

/// Whether a name is that of a `table` or a `view`.
fn sort_of(connection: &Connection, name: &str) -> rusqlite::Result<Option<String>> {
    let sql: &str = "SELECT type FROM sqlite_master WHERE name = ?1 COLLATE NOCASE AND type IN ('table', 'view')";
    connection.query_row(sql, [name], |row: &Row<'_>| row.get(0)).optional()
}

pub(super) fn read(
    path: &Path,
    table: &str,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Batch, FactError> {
    let failed = |cause: rusqlite::Error| {
        let help: &str =
            "check that it is a whole SQLite database, which no other program has locked";
        FactError::new(path, format!("cannot read {}: {cause}", path.display()), help)
    };
    let table: String = stored(table);
    let whole: String = format!("the table `{}` of {}", shortened(&table), path.display());
    let connection: Connection = open(path, OpenFlags::SQLITE_OPEN_READ_ONLY).map_err(failed)?;
    if sort_of(&connection, &table).map_err(failed)?.is_none() {
        let sql: &str = "SELECT coalesce(group_concat(name, ', '), 'none') FROM sqlite_master WHERE type IN ('table', 'view')";
        let names: String =
            connection.query_row(sql, [], |row: &Row<'_>| row.get(0)).map_err(failed)?;
        let help: String =
            format!("choose another with `table=` in the `.input`; it has: {}", shortened(&names));
        return Err(FactError::new(path, format!("cannot find {whole}"), help));
    }
    let mut select: Statement<'_> =
        connection.prepare(&format!("SELECT * FROM {}", quoted(&table))).map_err(failed)?;
    let places: Vec<usize> = format.places();
    let names: Vec<&str> = select.column_names().collect();
    if names.len() < needed(&places) {
        return Err(explain::too_narrow(path, &whole, names.len(), needed(&places)));
    }
    notes.extend(header::disorder(path, format, names.iter().copied()));

    let (mut batch, mut nulls): (Batch, usize) = (Batch::empty(places.len()), 0);
    // Newer versions of SQLite give a REAL more digits unless they are told how many.
    let mut spell = connection.prepare("SELECT printf('%!.15g', ?1)").map_err(failed)?;
    let mut rows: Rows<'_> = select.query([]).map_err(failed)?;
    while let Some(row) = rows.next().map_err(failed)? {
        batch.rows += 1;
        for (column, target) in format.targets().enumerate() {
            let spelled: String;
            let cell: Result<Cell<'_>, Misfit> =
                match row.get_ref(places[column]).map_err(failed)? {
                    ValueRef::Null if format.reads_cells_as_text && target.kind == Kind::Symbol => {
                        Ok(Cell::Text(""))
                    }
                    ValueRef::Real(value) if format.reads_cells_as_text => match target.kind {
                        // Soufflé stops reading an integer at the point.
                        Kind::Number | Kind::Unsigned => Ok(Cell::Float(value.trunc())),
                        _ => {
                            spelled = spell.query_row([value], |row| row.get(0)).map_err(failed)?;
                            Ok(Cell::Text(&spelled))
                        }
                    },
                    ValueRef::Null if target.kind == Kind::Symbol => {
                        nulls += 1;
                        Ok(Cell::Text(ABSENT))
                    }
                    ValueRef::Null => Ok(Cell::Null),
                    ValueRef::Integer(value) => Ok(Cell::Integer(value.into())),
                    ValueRef::Real(value) => Ok(Cell::Float(value)),
                    ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Cell::of_bytes(bytes),
                };
            let bits: u64 = cell.and_then(|cell: Cell<'_>| cell.bits(target, symbols)).map_err(
                |misfit: Misfit| {
                    explain::misfit(
                        path,
                        &whole,
                        batch.rows,
                        &explain::column(format, column, places[column]),
                        misfit,
                    )
                },
            )?;
            batch.columns[column].push(bits);
        }
    }
    notes.extend((nulls > 0).then(|| {
        format!(
            "note: NULL in {whole} was read as the symbol `{ABSENT}`; with `--souffle` it is empty"
        )
    }));
    Ok(batch)
}

/// A transaction that replaces tables. Dropping it undoes them.
#[derive(Debug)]
pub(super) struct Update {
    connection: Connection,
    replaced: Vec<String>,
}

impl Update {
    pub(super) fn begin(path: &Path) -> io::Result<Self> {
        let connection: Connection =
            open(path, OpenFlags::SQLITE_OPEN_READ_WRITE).map_err(io::Error::other)?;
        // With foreign keys on, dropping a table could delete rows of other tables.
        connection
            .execute_batch("PRAGMA foreign_keys = OFF; BEGIN EXCLUSIVE")
            .map_err(io::Error::other)?;
        Ok(Self { connection, replaced: Vec::new() })
    }

    pub(super) fn replace(&mut self, name: &str, table: &Table<'_>) -> io::Result<()> {
        let name: String = stored(name);
        if let Some(other) =
            self.replaced.iter().find(|other: &&String| other.eq_ignore_ascii_case(&name))
        {
            return Err(io::Error::other(format!(
                "`{other}` and `{name}` are one table to SQLite; rename one with `table=` in its `.output`"
            )));
        }
        let columns: Vec<(String, Kind)> = stored_columns(&table.columns);
        let mut insert: Statement<'_> = self.create(&name, &columns).map_err(io::Error::other)?;
        let mut text: Vec<u8> = Vec::new();
        table.stored_rows(&mut |row: &[u64]| {
            for (place, (&bits, &(_, kind))) in row.iter().zip(&columns).enumerate() {
                // SQLite has no NaN and no integer past 2^63 - 1, so these stay text.
                let value: ValueRef<'_> = match kind {
                    Kind::Number => ValueRef::Integer(bits as i64),
                    Kind::Unsigned if bits as i64 >= 0 => ValueRef::Integer(bits as i64),
                    Kind::Float if !f64::from_bits(bits).is_nan() => {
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
        self.connection.cache_flush().map_err(io::Error::other)
    }

    pub(super) fn commit(self) -> io::Result<()> {
        self.connection.execute_batch("COMMIT").map_err(io::Error::other)
    }

    /// Makes an empty table, and gives the statement that adds a row to it.
    fn create(&self, name: &str, columns: &[(String, Kind)]) -> rusqlite::Result<Statement<'_>> {
        let table: String = quoted(name);
        if let Some(sort) = sort_of(&self.connection, name)? {
            self.connection.execute(&format!("DROP {sort} {table}"), [])?;
        }
        let declared = |(name, kind): &(String, Kind)| -> String {
            let affinity: &str = match kind {
                Kind::Number => " INTEGER",
                Kind::Float => " REAL",
                // Any numeric affinity would round the text of a large value.
                Kind::Unsigned => "",
                _ => " TEXT",
            };
            quoted(name) + affinity
        };
        let declared: Vec<String> = columns.iter().map(declared).collect();
        self.connection.execute(&format!("CREATE TABLE {table} ({})", declared.join(", ")), [])?;
        self.connection.prepare(&format!(
            "INSERT INTO {table} VALUES ({})",
            vec!["?"; columns.len()].join(", ")
        ))
    }
}
