//! Rows on their way in, from a table or from tuples.

use std::collections::BTreeMap;

use arrow_array::RecordBatchReader;
use fixplan::{ColumnSchema, ColumnType, IntoRow, Record, RelationSchema, Value};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};

use crate::arrow::{self, Cells};
use crate::{errors, values};

/// So many tuples are read between two looks for a signal.
const STRETCH: usize = 1 << 14;

/// A float below this is no other integer rounded.
const MOST_EXACT: f64 = (1_u64 << 53) as f64;

pub struct Table {
    relation: String,
    /// Those of its columns, unless it came as plain tuples.
    names: Vec<String>,
    parts: Vec<Part>,
    /// Why some columns cannot be read, which matters only if they are taken.
    faults: BTreeMap<usize, String>,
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
    /// Those of the relation's columns, as far as they are known.
    types: Vec<Option<ColumnType>>,
}

struct Row<'a> {
    part: &'a Part,
    of: &'a Arranged<'a>,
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
        let mut table = Self {
            relation: relation.to_owned(),
            names,
            parts: Vec::new(),
            faults: BTreeMap::new(),
            skips_nulls,
        };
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
                part.columns.push(arrow::cells(array).unwrap_or_else(|fault| {
                    let fault = format!("{} {fault}", self.column(place));
                    self.faults.entry(place).or_insert(fault);
                    Box::new(|_| Record::nil().into())
                }));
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
                // A named tuple has them.
                if let Ok(names) = row.getattr("_fields") {
                    self.names = names.extract()?;
                }
            } else if row.len() != columns.len() {
                let (own, first) = (row.len(), columns.len());
                return Err(self
                    .misfit(py, &format!("row {len} has a width of {own}, and row 1 of {first}")));
            } else if len % STRETCH == 0 {
                py.check_signals()?;
            }
            for (place, (column, object)) in columns.iter_mut().zip(&row).enumerate() {
                column.push(values::from_python(&object).or_else(|cause| {
                    if !cause.is_instance_of::<PyException>(py) {
                        return Err(cause);
                    }
                    let fault =
                        format!("in row {len}, {}, {}", self.column(place), cause.value(py));
                    self.faults.entry(place).or_insert(fault);
                    Ok(Record::nil().into())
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
        let (order, known) = (self.order(py, declared)?, known.map_or(&[][..], |it| &it.columns));
        if let Some(fault) = order.iter().find_map(|place| self.faults.get(place)) {
            return Err(self.misfit(py, fault));
        }
        let arranged =
            Arranged { table: self, order, types: known.iter().map(|it| it.ty).collect() };
        arranged.check_nulls(py).map(|()| arranged)
    }

    /// By name if it has all the `wanted` columns, and else by place.
    fn order(&self, py: Python<'_>, wanted: &[ColumnSchema]) -> PyResult<Vec<usize>> {
        let place = |ColumnSchema { name, .. }: &ColumnSchema| {
            let exact = self.names.iter().position(|it| it == name);
            exact.or_else(|| self.names.iter().position(|it| it.eq_ignore_ascii_case(name)))
        };
        let places = wanted.iter().map(place);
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
        let width = self.parts.first().map_or(self.names.len(), |part| part.columns.len());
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
        self.all().filter(|row| !self.table.skips_nulls || row.nulls().next().is_none())
    }

    /// With no rows, its columns still make the relation.
    pub fn insert_into(&self, db: &mut fixplan::Database) -> Result<(), fixplan::Error> {
        match self.rows().next() {
            None if !self.order.is_empty() => db.insert_no_rows(self.relation(), self.order.len()),
            _ => db.insert(self.relation(), self.rows()),
        }
    }

    fn all(&self) -> impl Iterator<Item = Row<'_>> {
        let parts = self.table.parts.iter();
        parts.flat_map(move |part| (0..part.len).map(move |place| Row { part, of: self, place }))
    }

    fn type_of(&self, column: usize) -> Option<ColumnType> {
        self.types.get(column).copied().flatten()
    }

    /// Fails at a null that is neither skipped nor in a column of records.
    fn check_nulls(&self, py: Python<'_>) -> PyResult<()> {
        let table = self.table;
        if table.skips_nulls || table.parts.iter().all(|part| part.nullable.is_empty()) {
            return Ok(());
        }
        for (row, number) in self.all().zip(1_usize..) {
            if let Some(at) = row.nulls().find(|&at| self.type_of(at) != Some(ColumnType::Record)) {
                let fault = format!(
                    "row {number} has a null in {}; leave such rows out with `nulls=\"skip\"`, or \
                     declare the column with a type such as `[value: number]`",
                    table.column(self.order[at])
                );
                return Err(table.misfit(py, &fault));
            }
        }
        Ok(())
    }
}

impl Row<'_> {
    /// The relation's columns for which it has none.
    fn nulls(&self) -> impl Iterator<Item = usize> {
        let lacks = |column: usize| {
            self.part.nullable.contains(&column) && is_null(&self.part.columns[column](self.place))
        };
        (0..self.of.order.len()).filter(move |&at| lacks(self.of.order[at]))
    }
}

impl IntoRow for Row<'_> {
    fn append_to(self, values: &mut Vec<Value>) {
        let value = |(at, &column): (usize, &usize)| match self.part.columns[column](self.place) {
            // pandas holds integers as floats once one is missing.
            Value::Float(whole)
                if whole.fract() == 0.0
                    && whole.abs() < MOST_EXACT
                    && self.of.type_of(at).is_some_and(|ty| ty != ColumnType::Float) =>
            {
                Value::Number(whole as i64)
            }
            value => value,
        };
        values.extend(self.of.order.iter().enumerate().map(value));
    }
}

fn is_null(value: &Value) -> bool {
    matches!(value, Value::Record(record) if record.is_nil())
}
