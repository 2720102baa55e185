//! Relations as tables of a SQLite database.

mod update;

use std::fs;
use std::io;
use std::path::Path;

use fixplan_values::{Nulls, Symbols, Type};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, OptionalExtension, ffi};

pub(super) use self::update::{Update, abandon_updates};
use super::error::shortened;
use super::field::{Cell, Misfit};
use super::rows::Rows;
use super::split::needed;
use super::staging::beside;
use super::{FactError, Format, explain, header, outline};

/// What NULL is in a column of symbols, unless cells are read as text.
const ABSENT: &str = "n/a";

/// A name as SQL, which it cannot break out of.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// SQLite keeps names that start with `sqlite_` for itself, so such a table gets a `_` in front.
fn stored(name: &str) -> String {
    let is_reserved = name.get(..7).is_some_and(|start| start.eq_ignore_ascii_case("sqlite_"));
    if is_reserved { format!("_{name}") } else { name.to_owned() }
}

fn open(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // A bare name that starts with `file:` or is `:memory:` would not be taken for a path.
    Connection::open_with_flags(Path::new(".").join(path), flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)
}

/// Removes the logs of a database that is gone, which SQLite would replay over a new one at `path`.
pub(super) fn remove_logs(path: &Path) -> io::Result<()> {
    for log in ["-wal", "-shm", "-journal"].map(|suffix| beside(path, suffix)) {
        if let Err(error) = fs::remove_file(&log)
            && log.symlink_metadata().is_ok()
        {
            let message = format!("cannot remove the leftover {}: {error}", log.display());
            return Err(io::Error::new(error.kind(), message));
        }
    }
    Ok(())
}

/// Starts a transaction that reads, after undoing one that a dead writer left half done.
fn snapshot(path: &Path) -> rusqlite::Result<Connection> {
    let begin = |flags: OpenFlags| -> rusqlite::Result<Connection> {
        let connection = open(path, flags)?;
        connection.execute_batch("BEGIN")?;
        connection.query_row("PRAGMA schema_version", [], |_| Ok(()))?;
        Ok(connection)
    };
    match begin(OpenFlags::SQLITE_OPEN_READ_ONLY) {
        // Only a connection that may write plays a journal back.
        Err(error) if needs_rollback(&error) => begin(OpenFlags::SQLITE_OPEN_READ_WRITE),
        outcome => outcome,
    }
}

fn needs_rollback(error: &rusqlite::Error) -> bool {
    error.sqlite_error().is_some_and(|it| it.extended_code.get() == ffi::SQLITE_READONLY_ROLLBACK)
}

/// Whether the file ends within a page. SQLite misses only whole pages, and pads a part with zeros.
fn is_cut_short(connection: &Connection, path: &Path) -> rusqlite::Result<bool> {
    let number =
        |sql: &str| connection.query_row(sql, [], |row| row.get::<_, u32>(0).map(u64::from));
    let (page, pages) = (number("PRAGMA page_size")?, number("PRAGMA page_count")?);
    let size = |path: &Path| fs::metadata(path).map_or(0, |file| file.len());
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let bytes = size(&real);
    // A checkpoint that filled the disk leaves part of a page, which is then whole in the log.
    Ok(bytes < page * pages && !bytes.is_multiple_of(page) && size(&beside(&real, "-wal")) == 0)
}

/// Whether a name is that of a `table` or a `view`.
fn sort_of(connection: &Connection, name: &str) -> rusqlite::Result<Option<String>> {
    let sql = "SELECT type FROM sqlite_master WHERE name = ?1 COLLATE NOCASE AND type IN ('table', 'view')";
    connection.query_row(sql, [name], |row| row.get(0)).optional()
}

pub(super) fn read(
    path: &Path,
    table: &str,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Rows, FactError> {
    let failed = |cause: rusqlite::Error| {
        let help = match needs_rollback(&cause) {
            true => {
                "a writer died in a transaction, and undoing that takes permission to write the database and its folder"
            }
            false => "check that it is a whole SQLite database, which no other program has locked",
        };
        FactError::new(path, format!("cannot read {}: {cause}", path.display()), help)
    };
    let table = stored(table);
    let whole = format!("the table `{}` of {}", shortened(&table), path.display());
    let connection = snapshot(path).map_err(failed)?;
    if is_cut_short(&connection, path).map_err(failed)? {
        let cause = io::Error::new(io::ErrorKind::UnexpectedEof, "it ends in the middle of a page");
        return Err(explain::unreadable(path, cause));
    }
    if sort_of(&connection, &table).map_err(failed)?.is_none() {
        let sql = "SELECT coalesce(group_concat(name, ', '), 'none') FROM sqlite_master WHERE type IN ('table', 'view')";
        let names: String = connection.query_row(sql, [], |row| row.get(0)).map_err(failed)?;
        let help =
            format!("choose another with `table=` in the `.input`; it has: {}", shortened(&names));
        return Err(FactError::new(path, format!("cannot find {whole}"), help));
    }
    let mut select =
        connection.prepare(&format!("SELECT * FROM {}", quoted(&table))).map_err(failed)?;
    let names: Vec<&str> = select.column_names().collect();
    let keyed = outline::places_of_keys(path, format, &names)?;
    let format = &Format { places: keyed.or(format.places.clone()), ..format.clone() };
    let places = format.places();
    if names.len() < needed(&places) {
        return Err(explain::too_narrow(path, &whole, names.len(), needed(&places)));
    }
    notes.extend(header::disorder(path, format, names.iter().copied()));

    let (mut all, mut nulls, mut number) = (Rows::new(format), 0, 0);
    // Newer versions of SQLite give a REAL more digits unless they are told how many.
    let mut spell = connection.prepare("SELECT printf('%!.15g', ?1)").map_err(failed)?;
    let mut rows = select.query([]).map_err(failed)?;
    while let Some(row) = rows.next().map_err(failed)? {
        number += 1;
        all.add(format.targets().enumerate().map(|(column, target)| {
            let spelled: String;
            let cell: Result<Cell<'_>, Misfit> =
                match row.get_ref(places[column]).map_err(failed)? {
                    ValueRef::Null if format.nulls != Nulls::Refuse => Ok(Cell::Null),
                    ValueRef::Null if format.reads_cells_as_text && target.kind == Type::Symbol => {
                        Ok(Cell::Text(""))
                    }
                    ValueRef::Real(value) if format.reads_cells_as_text => match target.kind {
                        // Soufflé stops reading an integer at the point.
                        Type::Number | Type::Unsigned => Ok(Cell::Float(value.trunc())),
                        _ => {
                            spelled = spell.query_row([value], |row| row.get(0)).map_err(failed)?;
                            Ok(Cell::Text(&spelled))
                        }
                    },
                    ValueRef::Null if target.kind == Type::Symbol => {
                        nulls += 1;
                        Ok(Cell::Text(ABSENT))
                    }
                    ValueRef::Null => Ok(Cell::Null),
                    ValueRef::Integer(value) => Ok(Cell::Integer(value.into())),
                    ValueRef::Real(value) => Ok(Cell::Float(value)),
                    ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Cell::of_bytes(bytes),
                };
            cell.and_then(|cell| cell.entry(target, symbols)).map_err(|misfit| {
                let column = explain::column(format, column, places[column]);
                explain::misfit(path, &whole, number, &column, misfit)
            })
        }))?;
    }
    notes.extend((nulls > 0).then(|| {
        format!(
            "note: NULL in {whole} was read as the symbol `{ABSENT}`; with `--souffle` it is empty"
        )
    }));
    Ok(all)
}
