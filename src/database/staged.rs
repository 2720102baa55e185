//! Rows on their way into a relation, and the conversions between numeric types.

use fixplan_compiler::ir::{self, Type};
use fixplan_compiler::syntax::ast::Hint;
use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_values::Symbols;
use fixplan_values::records::Layout;

use super::catalog::types_of;
use super::row::IntoRow;
use crate::model::{convert, spelled, type_of};
use crate::{Error, ErrorKind, Record, Value};

pub(super) struct Staged {
    pub(super) relation: String,
    pub(super) batch: Batch,
    /// They mean nothing if there are no rows.
    pub(super) types: Vec<Type>,
}

impl Staged {
    /// Nothing, if there are no rows and their width is unknown.
    pub(super) fn collect<R: IntoRow>(
        relation: &str,
        rows: impl IntoIterator<Item = R>,
        layouts: &[Option<Layout>],
        symbols: &mut Symbols,
    ) -> Result<Option<Self>, Error> {
        let mut staged = R::WIDTH.map(|width| Self::new(relation, vec![Type::Number; width]));
        let mut values = Vec::new();
        for row in rows {
            values.clear();
            row.append_to(&mut values);
            staged
                .get_or_insert_with(|| Self::new(relation, vec![Type::Number; values.len()]))
                .push(&values, layouts, symbols)?;
        }
        Ok(staged)
    }

    /// The same for rows that are values already. Nothing, if there are none.
    pub(super) fn of_values<'a>(
        relation: &str,
        rows: impl Iterator<Item = &'a [Value]>,
        layouts: &[Option<Layout>],
        symbols: &mut Symbols,
    ) -> Result<Option<Self>, Error> {
        let mut staged = None;
        for row in rows {
            staged
                .get_or_insert_with(|| Self::new(relation, vec![Type::Number; row.len()]))
                .push(row, layouts, symbols)?;
        }
        Ok(staged)
    }

    /// The facts that a text gives a relation.
    pub(super) fn of_facts(
        relation: &ir::Relation,
        facts: &ir::Facts,
        symbols: &mut Symbols,
    ) -> Self {
        let mut staged = Self::new(&relation.name, types_of(relation));
        staged.batch.rows = facts.len();
        for (place, column) in staged.batch.columns.iter_mut().enumerate() {
            *column = facts.iter().map(|fact| fact[place].intern(symbols)).collect();
        }
        staged
    }

    pub(super) fn new(relation: &str, types: Vec<Type>) -> Self {
        let batch = Batch { rows: 0, columns: vec![RawColumn::default(); types.len()] };
        Self { relation: relation.to_owned(), batch, types }
    }

    fn push(
        &mut self,
        row: &[Value],
        layouts: &[Option<Layout>],
        symbols: &mut Symbols,
    ) -> Result<(), Error> {
        if row.len() != self.types.len() {
            let (number, width) = (self.batch.rows + 1, self.types.len());
            return Err(self.error(format!(
                "row {number} has a width of {}, and row 1 of {width}",
                row.len()
            )));
        }
        for (column, value) in row.iter().enumerate() {
            let layout = layouts.get(column).and_then(Option::as_ref);
            if let (&Value::Number(number), Type::Number, None) =
                (value, self.types[column], layout)
            {
                self.batch.columns[column].push(number as u64);
                continue;
            }
            let is_field =
                value.kind() != Type::Record && layout.is_some_and(|it| it.optional().is_some());
            let wrapped = is_field.then(|| Value::Record(Record::new([value.clone()])));
            let value = wrapped.as_ref().unwrap_or(value);
            let ty = type_of(value);
            let bits = (value.intern(layout, symbols)).map_err(|fault| {
                self.error(format!(
                    "in row {}, column {}, {fault}",
                    self.batch.rows + 1,
                    column + 1
                ))
            })?;
            let bits = match convert(bits, ty, self.types[column]) {
                Some(converted) if self.batch.rows > 0 => converted,
                _ => self.convert_column(column, ty, symbols).map(|()| bits).map_err(|_| {
                    let (row, value) = (self.batch.rows + 1, spelled(value));
                    let earlier = plural(self.types[column]);
                    self.error(format!(
                        "column {} holds {earlier}, but row {row} has {value} there",
                        column + 1
                    ))
                })?,
            };
            self.batch.columns[column].push(bits);
        }
        self.batch.rows += 1;
        Ok(())
    }

    /// What the rows say of their relation's types.
    pub(super) fn hints(&self) -> Vec<Hint> {
        self.types
            .iter()
            .map(|&ty| if self.batch.rows == 0 { Hint::Any } else { hint(ty) })
            .collect()
    }

    /// Gives the rows the types of their relation.
    pub(super) fn convert_to(&mut self, types: &[Type], symbols: &Symbols) -> Result<(), Error> {
        if types.len() != self.types.len() {
            return Err(self.error(format!(
                "the rows have a width of {}, and the relation of {}",
                self.types.len(),
                types.len()
            )));
        }
        (0..types.len()).try_for_each(|column| self.convert_column(column, types[column], symbols))
    }

    fn convert_column(&mut self, column: usize, to: Type, symbols: &Symbols) -> Result<(), Error> {
        let from = self.types[column];
        if from != to {
            let converted = self.batch.columns[column].iter().zip(1..).map(|(bits, row)| {
                convert(bits, from, to).ok_or_else(|| {
                    let value = spelled(&Value::of_bits(from, bits, symbols));
                    self.error(format!(
                        "column {} holds {}, but row {row} has {value} there",
                        column + 1,
                        plural(to)
                    ))
                })
            });
            self.batch.columns[column] = converted.collect::<Result<RawColumn, Error>>()?;
            self.types[column] = to;
        }
        Ok(())
    }

    fn error(&self, fault: String) -> Error {
        Error::new(ErrorKind::Data, format_args!("rows do not fit `{}`: {fault}", self.relation))
    }
}

/// What a value of a type says of its column.
pub(super) fn hint(ty: Type) -> Hint {
    if ty == Type::Number { Hint::Numeric } else { Hint::Exactly(ty) }
}

pub(super) fn plural(ty: Type) -> &'static str {
    match ty {
        Type::Number => "numbers",
        Type::Unsigned => "unsigned numbers",
        Type::Float => "floats",
        Type::Symbol => "symbols",
        Type::Record => "records",
    }
}
