//! The answers to a goal, copied out of the database and sorted.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use fixplan_compiler::ir::{Column, RelId, Type};
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::store::Relation;
use fixplan_values::Symbols;
use fixplan_values::records::{self, Copied};

use super::FromRow;
use crate::engine::Data;
use crate::model::spelled;
use crate::{Error, ErrorKind, Value};

/// Fewer rows than this are sorted by one thread.
const WORTH_THREADS: usize = 1 << 14;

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
    columns: Arc<[Column]>,
    /// The bits of the values, row after row.
    values: Vec<u64>,
    /// The places of the rows, in ascending order of their values.
    order: Vec<usize>,
    symbols: Symbols,
}

impl Answers {
    /// `stored` has the domains of `relation`.
    pub(super) fn read(
        data: &Data,
        relation: RelId,
        stored: &Relation,
        columns: Arc<[Column]>,
    ) -> Self {
        let (len, width) = (stored.len() as usize, columns.len());
        let mut values = Vec::with_capacity(len * width);
        stored.for_each(|tuple| {
            values.extend(tuple[..width].iter().map(|&id| u64::from(id)));
        });
        // Ids become values in a loop that does nothing else, so that its cache misses overlap.
        for (place, &domain) in data.columns.of(relation)[..width].iter().enumerate() {
            let bits = data.domains[domain].dictionary.values();
            for row in values.chunks_exact_mut(width) {
                row[place] = bits[row[place] as usize];
            }
        }
        let (mut symbols, mut copied): (Symbols, Copied) = Default::default();
        for (bits, column) in values.iter_mut().zip(columns.iter().cycle()) {
            *bits = match column.ty {
                Type::Symbol => symbols.intern(data.symbols.text(*bits)),
                Type::Record => records::copy(*bits, &data.symbols, &mut symbols, &mut copied),
                _ => *bits,
            };
        }
        let mut answers = Self { columns, values, order: Vec::new(), symbols };
        let mut order: Vec<usize> = (0..len).collect();
        let compare = |&a: &usize, &b: &usize| answers.compare(a, b);
        if len < WORTH_THREADS {
            order.sort_unstable_by(compare);
        } else {
            order.par_sort_unstable_by(compare);
        }
        answers.order = order;
        answers
    }

    /// The number of answers. A goal with no variables has one if it holds, and none otherwise.
    pub fn len(&self) -> usize {
        self.order.len()
    }

    /// Whether the goal does not hold.
    pub fn is_empty(&self) -> bool {
        self.order.is_empty()
    }

    /// The names of the variables.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> {
        self.columns.iter().map(|column| column.name.as_str())
    }

    /// Each answer, with a value for each variable.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Vec<Value>> {
        self.order.iter().map(|&row| {
            let value =
                |(&bits, column): (&u64, &Column)| Value::of_bits(column.ty, bits, &self.symbols);
            self.row(row).iter().zip(&*self.columns).map(value).collect()
        })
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

    fn row(&self, row: usize) -> &[u64] {
        &self.values[row * self.columns.len()..][..self.columns.len()]
    }

    fn compare(&self, left: usize, right: usize) -> Ordering {
        let mut fields = self.row(left).iter().zip(self.row(right)).zip(&*self.columns);
        let Some(((&a, &b), column)) = fields.find(|((a, b), _)| a != b) else {
            return Ordering::Equal;
        };
        column.ty.compare(a, b, &self.symbols)
    }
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
