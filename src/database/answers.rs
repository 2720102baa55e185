//! The answers to a goal, copied out of the database and sorted.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use fixplan_compiler::ir::{self, RelId, Type};
use fixplan_runtime::store;
use fixplan_values::Symbols;
use fixplan_values::records::{self, Copied};
use fixplan_values::text::Digits;

use super::FromRow;
use crate::engine::Data;
use crate::model::{Order, Sorted, spelled};
use crate::{Error, ErrorKind, Record, Relation, Value};

/// Fewer rows than this are sorted in less time than it takes to rank their columns.
const FEW_ROWS: usize = 256;

/// The distinct answers to a goal, in ascending order. It prints as `fixplan query` does.
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.insert("moons", [("Mars", 2), ("Earth", 1), ("Venus", 0)])?;
/// let answers = db.query("moons(planet, n), n > 0")?;
/// assert!(answers.columns().eq(["planet", "n"]));
/// assert_eq!(answers.to_string(), "Earth\t1\nMars\t2\n");
/// let typed: Vec<(String, u8)> = answers.to_vec()?;
/// assert_eq!(typed[1], ("Mars".to_owned(), 2));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone)]
pub struct Answers {
    columns: Arc<[ir::Column]>,
    /// The bits of each column's values.
    values: Vec<Vec<u64>>,
    len: usize,
    symbols: Symbols,
}

/// The values of one variable in all the [`Answers`].
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.insert("moons", [("Mars", 2), ("Earth", 1)])?;
/// assert_eq!(db.query("moons(planet, n)")?.column(1), fixplan::Column::Numbers(&[1, 2]));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Of the type `number`.
    Numbers(&'a [i64]),
    /// Of the type `unsigned`.
    Unsigned(&'a [u64]),
    /// Of the type `float`.
    Floats(&'a [f64]),
    /// Of the type `symbol`.
    Symbols(Vec<&'a str>),
    /// Of a record type, or an algebraic one.
    Records(Vec<Record>),
}

impl Relation<'_> {
    /// A copy of its tuples, which outlives the model.
    pub fn to_answers(&self) -> Answers {
        let (sorted, columns) = (Sorted::new(*self), &self.declared().columns);
        let (mut values, mut len) = (vec![Vec::new(); columns.len()], 0);
        // Only a cluster can fail here, and its run then does.
        let _: std::io::Result<()> = sorted.each_row(&mut |row: &[u64]| {
            values.iter_mut().zip(row).for_each(|(column, &bits)| column.push(bits));
            len += 1;
            Ok(())
        });
        Answers::new(columns.as_slice().into(), values, len, sorted.symbols())
    }
}

impl Answers {
    /// `stored` has the domains of `relation`.
    pub(super) fn read(
        data: &Data,
        relation: RelId,
        stored: &store::Relation,
        columns: Arc<[ir::Column]>,
    ) -> Self {
        let (len, width) = (stored.len() as usize, columns.len());
        let values = match len < FEW_ROWS {
            true => sorted_directly(data, relation, stored, &columns),
            false => Order::new(data, relation, stored, Digits::Fewest).values(width),
        };
        Self::new(columns, values, len, &data.symbols)
    }

    /// Copies the symbols and records of `values` out of `from`.
    fn new(
        columns: Arc<[ir::Column]>,
        mut values: Vec<Vec<u64>>,
        len: usize,
        from: &Symbols,
    ) -> Self {
        let (mut symbols, mut copied): (Symbols, Copied) = Default::default();
        for (column, values) in columns.iter().zip(&mut values) {
            match column.ty {
                Type::Symbol => {
                    // With more rows than symbols, most would be hashed again and again.
                    let mut known: Vec<Option<u64>> =
                        vec![None; if from.len() < len { from.len() } else { 0 }];
                    for bits in values {
                        let (old, mut unkept) = (*bits, None);
                        let new = known.get_mut(old as usize).unwrap_or(&mut unkept);
                        *bits = *new.get_or_insert_with(|| symbols.intern(from.text(old)));
                    }
                }
                Type::Record => {
                    values
                        .iter_mut()
                        .for_each(|it| *it = records::copy(*it, from, &mut symbols, &mut copied));
                }
                _ => {}
            }
        }
        Self { columns, values, len, symbols }
    }

    /// The number of answers. A goal with no variables has one if it holds, and none otherwise.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether the goal does not hold.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The names of the variables.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// Each answer, with a value for each variable.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Vec<Value>> {
        (0..self.len).map(|row| self.row(row))
    }

    /// The answer at a place, counted from 0.
    pub fn get(&self, row: usize) -> Option<Vec<Value>> {
        (row < self.len).then(|| self.row(row))
    }

    /// The values of the variable at a place. Numbers are not copied.
    ///
    /// # Panics
    /// If it has no such column.
    pub fn column(&self, place: usize) -> Column<'_> {
        let (bits, symbols) = (&self.values[place], &self.symbols);
        match self.columns[place].ty {
            Type::Number => Column::Numbers(bytemuck::cast_slice(bits)),
            Type::Unsigned => Column::Unsigned(bits),
            Type::Float => Column::Floats(bytemuck::cast_slice(bits)),
            Type::Symbol => Column::Symbols(bits.iter().map(|&it| symbols.text(it)).collect()),
            Type::Record => {
                Column::Records(bits.iter().map(|&it| Record::of_bits(it, symbols)).collect())
            }
        }
    }

    /// The answers as Rust values. Fails if one has another width or type, or is out of range.
    pub fn to_vec<R: FromRow>(&self) -> Result<Vec<R>, Error> {
        let typed = |row: Vec<Value>| {
            R::from_row(&row).ok_or_else(|| {
                let values = row.iter().map(spelled).collect::<Vec<String>>().join(", ");
                let wanted = std::any::type_name::<R>();
                Error::new(
                    ErrorKind::Data,
                    format_args!("the answer ({values}) does not fit the type `{wanted}`"),
                )
            })
        };
        self.rows().map(typed).collect()
    }

    fn row(&self, row: usize) -> Vec<Value> {
        let cells = self.columns.iter().zip(&self.values);
        cells.map(|(column, bits)| Value::of_bits(column.ty, bits[row], &self.symbols)).collect()
    }
}

/// As [`Order::values`], by comparing whole rows.
fn sorted_directly(
    data: &Data,
    relation: RelId,
    stored: &store::Relation,
    columns: &[ir::Column],
) -> Vec<Vec<u64>> {
    let (len, width) = (stored.len() as usize, columns.len());
    let mut cells = Vec::with_capacity(len * width);
    stored.for_each(|tuple| cells.extend(tuple[..width].iter().map(|&id| u64::from(id))));
    // Ids become values in a loop that does nothing else, so that its cache misses overlap.
    for (place, &domain) in data.columns.of(relation)[..width].iter().enumerate() {
        let bits = data.domains[domain].dictionary.values();
        cells.chunks_exact_mut(width).for_each(|row| row[place] = bits[row[place] as usize]);
    }
    let mut rows: Vec<&[u64]> = cells.chunks_exact(width.max(1)).collect();
    rows.sort_unstable_by(|left, right| {
        let first = left.iter().zip(*right).zip(columns).find(|((a, b), _)| a != b);
        first.map_or(Ordering::Equal, |((&a, &b), column)| column.ty.compare(a, b, &data.symbols))
    });
    (0..width).map(|place| rows.iter().map(|row| row[place]).collect()).collect()
}

impl fmt::Display for Answers {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.columns.is_empty() {
            return writeln!(formatter, "{}", !self.is_empty());
        }
        for row in self.rows() {
            for (place, value) in row.iter().enumerate() {
                write!(formatter, "{value}{}", if place + 1 < row.len() { '\t' } else { '\n' })?;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Answers {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.rows()).finish()
    }
}
