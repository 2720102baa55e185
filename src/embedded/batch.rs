//! The rows that an update inserts and removes, on their way from Rust values to bits.

use fixplan_compiler::aot::Unit;
use fixplan_compiler::ir::RelId;
use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;

use super::columns::Held;
use super::run::Loader;
use super::values::Tables;
use crate::engine::Action;
use crate::{Error, Record};

/// No table of values has this place.
const UNKNOWN: u64 = u64::MAX;

/// A batch for the `update` of a model of [`datalog!`](crate::datalog), where `T` is the struct of
/// inputs. Rows are removed first, so one that is on both sides stays.
///
/// ```
/// fixplan::datalog! {
///     struct Guests;
///     .decl invited(name: String)
///     .input invited
///     .decl count(n: u32)
///     .output count
///     count(n) :- n = count : { invited(_) }.
/// }
///
/// let mut model = Guests::default().run()?;
/// let mut batch = fixplan::Edits::<Guests>::default();
/// batch.insert.invited.extend(["Ada".to_owned(), "Alan".to_owned()]);
/// model.update(&batch)?;
/// assert_eq!(model.count.to_vec(), [2]);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Edits<T> {
    /// Rows that the inputs gain. Those that are there already change nothing.
    pub insert: T,
    /// Rows that the inputs lose. Those that are not there change nothing.
    pub remove: T,
}

/// One side of a batch.
pub struct Side<'a> {
    unit: &'a Unit,
    tables: &'a Tables,
    action: Action,
    /// The relations that have rows, or why one was refused.
    batches: Result<Vec<(RelId, Batch)>, Error>,
}

impl<'a> Side<'a> {
    pub(super) fn read(
        unit: &'a Unit,
        tables: &'a Tables,
        action: Action,
        load: &dyn Fn(&mut Side),
    ) -> Result<Vec<(RelId, Batch)>, Error> {
        let mut side = Self { unit, tables, action, batches: Ok(Vec::new()) };
        load(&mut side);
        side.batches
    }

    fn push(&mut self, column: RawColumn) {
        if let Ok([.., (_, batch)]) = self.batches.as_deref_mut() {
            batch.columns.push(column);
        }
    }
}

impl Loader for Side<'_> {
    fn rows(&mut self, relation: usize, rows: usize) -> bool {
        let is_wanted = rows > 0 && self.unit.loaded[relation];
        if is_wanted && let Ok(batches) = &mut self.batches {
            batches.push((RelId::new(relation), Batch { rows, columns: Vec::new() }));
        }
        is_wanted
    }

    fn column<H: Held, R>(&mut self, _: usize, rows: &[R], field: impl Fn(&R) -> &H::Value) {
        let bits = |row: &R| match H::find(field(row), self.tables) {
            Some(bits) => bits,
            None if self.action == Action::Remove => UNKNOWN,
            None => H::intern(field(row).clone(), self.tables),
        };
        self.push(rows.iter().map(bits).collect());
    }

    fn records<R>(&mut self, relation: usize, rows: &[R], field: impl Fn(&R) -> &Record) {
        let Ok([.., (_, batch)]) = self.batches.as_deref() else { return };
        let (of, records) =
            (&self.unit.rewritten.program.relations[relation], rows.iter().map(field));
        match super::records::load(
            &Vec::from_iter(records.cloned()),
            of,
            batch.columns.len(),
            self.tables,
        ) {
            Ok(column) => self.push(column),
            Err(error) => self.batches = Err(error),
        }
    }
}
