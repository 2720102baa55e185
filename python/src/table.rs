//! Rows on their way in, from a table or from tuples.

use arrow_array::RecordBatchReader;
use fixplan::{ColumnSchema, ColumnType, IntoRow, RelationSchema, Value};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::arrow::{self, Cells};
use crate::{errors, values};

/// So many tuples are read between two looks for a signal.
const STRETCH: usize = 1 << 14;

pub struct Table {
    relation: String,
    /// Those of its columns, unless it came as plain tuples.
    names: Vec<String>,
    parts: Vec<Part>,
    skips_nulls: bool,
}

/// Some rows that follow each other.
struct Part {
    len: usize,
    columns: Vec<Cells>,
    /// The columns that may hold a null.
    nullable: Vec<usize>,
}

/// A table's rows with its columns in the order of a relation's.
pub struct Arranged<'a> {
    table: &'a Table,
    order: Vec<usize>,
}

struct Row<'a> {
    part: &'a Part,
    order: &'a [usize],
    place: usize,
}

impl Table {
    pub fn read(relation: &str, rows: &Bound<'_, PyAny>, nulls: &str) -> PyResult<Self> {
        let py = rows.py();
        let skips_nulls = match nulls {
            "nil" | "skip" => nulls == "skip",
            _ => return Err(PyValueError::new_err("`nulls` is \"nil\" or \"skip\"")),
        };
        let (rows, names): (Bound<'_, PyAny>, Vec<String>) =
            py.import("fixplan._tables")?.call_method1("readable", (rows,))?.extract()?;
        let mut table =
            Self { relation: relation.to_owned(), names, parts: Vec::new(), skips_nulls };
        match rows.hasattr("__arrow_c_stream__")? {
            true => table.read_stream(&rows)?,
            false => table.read_tuples(&rows)?,
        }
        Ok(table)
    }

    fn read_stream(&mut self, rows: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, mut stream) = (rows.py(), arrow::import(rows)?);
        self.names = stream.schema().fields().iter().map(|field| field.name().clone()).collect();
        while let Some(batch) = py.detach(|| stream.next()) {
            py.check_signals()?;
            let batch = batch.map_err(|cause| self.misfit(py, &cause.to_string()))?;
            let mut part =
                Part { len: batch.num_rows(), columns: Vec::new(), nullable: Vec::new() };
            for (place, array) in batch.columns().iter().enumerate() {
                let misfit = |fault| self.misfit(py, &format!("{} {fault}", self.column(place)));
                part.columns.push(arrow::cells(array).map_err(misfit)?);
                part.nullable.extend((array.logical_null_count() > 0).then_some(place));
            }
            self.parts.push(part);
        }
        Ok(())
    }

    fn read_tuples(&mut self, rows: &Bound<'_, PyAny>) -> PyResult<()> {
        let (py, mut len, mut columns): (_, usize, Vec<Vec<Value>>) = (rows.py(), 0, Vec::new());
        for row in rows.try_iter()? {
            let row = match row? {
                list if list.is_instance_of::<PyList>() => list.cast::<PyList>()?.to_tuple(),
                other => other.cast().cloned().or_else(|_| PyTuple::new(py, [&other]))?,
            };
            len += 1;
            if len == 1 {
                columns.resize(row.len(), Vec::new());
            } else if row.len() != columns.len() {
                let (own, first) = (row.len(), columns.len());
                return Err(self
                    .misfit(py, &format!("row {len} has a width of {own}, and row 1 of {first}")));
            } else if len % STRETCH == 0 {
                py.check_signals()?;
            }
            for (place, (column, object)) in columns.iter_mut().zip(&row).enumerate() {
                column.push(values::from_python(&object).map_err(|cause| {
                    let column = self.column(place);
                    self.misfit(py, &format!("in row {len}, {column}, {}", cause.value(py)))
                })?);
            }
        }
        let nullable =
            (0..columns.len()).filter(|&place| columns[place].iter().any(is_null)).collect();
        let cells = |values: Vec<Value>| -> Cells { Box::new(move |row| values[row].clone()) };
        let columns = columns.into_iter().map(cells).collect();
        self.parts.extend((len > 0).then_some(Part { len, columns, nullable }));
        Ok(())
    }

    /// Its rows for the relation of its name in `schema`, which may be a new one.
    pub fn arranged(&self, py: Python<'_>, schema: &[RelationSchema]) -> PyResult<Arranged<'_>> {
        let known = schema.iter().find(|it| it.name == self.relation);
        let declared = known.filter(|it| it.is_declared).map_or(&[][..], |it| &it.columns);
        let arranged = Arranged { table: self, order: self.order(py, declared)? };
        arranged.check_nulls(py, known.map_or(&[], |it| &it.columns))?;
        Ok(arranged)
    }

    /// By name if it has all the `wanted` columns, and else by place.
    fn order(&self, py: Python<'_>, wanted: &[ColumnSchema]) -> PyResult<Vec<usize>> {
        let places =
            wanted.iter().map(|column| self.names.iter().position(|it| *it == column.name));
        if let Some(order) =
            places.clone().collect::<Option<Vec<usize>>>().filter(|it| !it.is_empty())
        {
            return Ok(order);
        }
        if places.clone().enumerate().any(|(place, found)| found.is_some_and(|it| it != place)) {
            let (lacking, _) =
                wanted.iter().zip(places).find(|it| it.1.is_none()).expect("one is lacking");
            let fault = format!(
                "the table has no column `{}`, and has others in another order; rename its columns",
                lacking.name
            );
            return Err(self.misfit(py, &fault));
        }
        let width = self.parts.first().map_or(0, |part| part.columns.len());
        Ok((0..width).collect())
    }

    fn column(&self, place: usize) -> String {
        let name = self.names.get(place);
        name.map_or_else(|| format!("column {}", place + 1), |name| format!("the column `{name}`"))
    }

    fn misfit(&self, py: Python<'_>, fault: &str) -> PyErr {
        errors::in_data(py, format_args!("rows do not fit `{}`: {fault}", self.relation))
    }
}

impl Arranged<'_> {
    pub fn relation(&self) -> &str {
        &self.table.relation
    }

    pub fn rows(&self) -> impl Iterator<Item = impl IntoRow> {
        self.all().filter(|row| !self.table.skips_nulls || row.first_null().is_none())
    }

    fn all(&self) -> impl Iterator<Item = Row<'_>> {
        let (parts, order) = (self.table.parts.iter(), &self.order);
        parts.flat_map(move |part| (0..part.len).map(move |place| Row { part, order, place }))
    }

    /// Fails at a null that is neither skipped nor in a column of records.
    fn check_nulls(&self, py: Python<'_>, known: &[ColumnSchema]) -> PyResult<()> {
        let table = self.table;
        if table.skips_nulls || table.parts.iter().all(|part| part.nullable.is_empty()) {
            return Ok(());
        }
        let takes_nil = |at: usize| known.get(at).and_then(|it| it.ty) == Some(ColumnType::Record);
        let plain = self.order.iter().enumerate().filter(|&(at, _)| !takes_nil(at));
        let order: Vec<usize> = plain.map(|(_, &place)| place).collect();
        let plain = Arranged { table, order };
        let null =
            plain.all().zip(1_usize..).find_map(|(row, number)| Some((number, row.first_null()?)));
        null.map_or(Ok(()), |(number, place)| {
            let fault = format!(
                "row {number} has a null in {}; leave such rows out with `nulls=\"skip\"`, or \
                 declare the column with a type such as `[value: number]`",
                table.column(place)
            );
            Err(table.misfit(py, &fault))
        })
    }
}

impl Row<'_> {
    fn first_null(&self) -> Option<usize> {
        let mut read =
            self.part.nullable.iter().copied().filter(|column| self.order.contains(column));
        read.find(|&column| is_null(&self.part.columns[column](self.place)))
    }
}

impl IntoRow for Row<'_> {
    fn append_to(self, values: &mut Vec<Value>) {
        values.extend(self.order.iter().map(|&column| self.part.columns[column](self.place)));
    }
}

fn is_null(value: &Value) -> bool {
    matches!(value, Value::Record(record) if record.is_nil())
}
