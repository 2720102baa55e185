//! The results of a macro's rules, read in place as Rust values.

use std::fmt;
use std::sync::{Arc, Mutex};

use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::DomainId;
use fixplan_runtime::rows::{self, Ids};
use fixplan_runtime::store::{Difference, Relation};

use super::columns::Held;
use super::generated::{Generated, Given};
use super::queries::Standing;
use super::run::Checked;
use super::update::Kept;
use super::values::Tables;
use crate::engine::Data;

/// All the relations of a finished run. They are absent while an update works on them.
#[derive(Clone)]
pub struct Results(pub(super) Option<Arc<Finished>>);

pub(super) struct Finished {
    pub(super) generated: Arc<Generated<'static>>,
    pub(super) checked: &'static Checked,
    pub(super) data: Data,
    pub(super) given: Given,
    /// For each query, once it has been asked.
    pub(super) queries: Vec<Mutex<Option<Standing>>>,
    /// By relation, what the last update did to each output.
    pub(super) changes: Vec<Option<Difference>>,
    /// Which way each stratum went in it.
    pub(super) choices: String,
    /// Never locked: it is used through `&mut`, and the mutex lets threads share the rest.
    pub(super) kept: Mutex<Option<Kept>>,
}

impl Finished {
    pub(super) fn new(
        generated: Arc<Generated<'static>>,
        checked: &'static Checked,
        data: Data,
        given: Given,
    ) -> Self {
        Self {
            generated,
            checked,
            data,
            given,
            queries: checked.front.ast.queries.iter().map(|_| Mutex::default()).collect(),
            changes: Vec::new(),
            choices: String::new(),
            kept: Mutex::default(),
        }
    }

    /// The rows that a relation had before any rule ran.
    pub(super) fn input(&self, relation: RelId) -> &Relation {
        let given = self.given.iter().find(|(of, _)| *of == relation);
        given.map_or(&self.data.relations[relation], |(_, rows)| rows)
    }
}

impl Results {
    #[inline]
    pub(super) fn finished(&self) -> &Finished {
        self.0.as_ref().expect("datalog!: an update of this model has panicked")
    }

    /// One of them, with the functions that read its rows and find them.
    pub fn rows<R>(
        &self,
        relation: usize,
        read: fn(&Stored) -> R,
        find: fn(&R, &mut Sought),
    ) -> Rows<R> {
        let relation = RelId::new(relation);
        Rows { source: Source { results: self.clone(), relation }, read, find }
    }
}

/// Where [`Rows`] are read from.
#[derive(Clone)]
pub struct Source {
    pub(super) results: Results,
    pub(super) relation: RelId,
}

/// For [`Results::update`].
pub fn source<R>(rows: &mut Rows<R>) -> &mut Source {
    &mut rows.source
}

impl Source {
    #[inline]
    fn data(&self) -> &Data {
        &self.results.finished().data
    }

    #[inline]
    fn tables(&self) -> &Tables {
        &self.results.finished().generated.tables
    }

    #[inline]
    fn stored(&self) -> &Relation {
        &self.data().relations[self.relation]
    }

    #[inline]
    fn domain(&self, column: usize) -> DomainId {
        self.data().columns.of(self.relation)[column]
    }

    fn change(&self) -> Option<&Difference> {
        self.results.finished().changes.get(self.relation.index())?.as_ref()
    }

    fn holds(&self, mut ids: Vec<u32>) -> bool {
        ids.resize(self.stored().columns(), 0);
        let id = ids.remove(self.stored().set_column());
        rows::contains(self.stored().primary().get(&ids), id)
    }
}

/// A stored tuple.
pub struct Stored<'a> {
    source: &'a Source,
    set_column: usize,
    key: &'a [u32],
    id: u32,
}

impl Stored<'_> {
    /// The value in a column.
    #[inline]
    pub fn get<H: Held>(&self, column: usize) -> H::Value {
        H::with(self.bits(column), self.source.tables(), H::Value::clone)
    }

    #[cfg_attr(not(debug_assertions), inline)]
    fn bits(&self, column: usize) -> u64 {
        let id = if column == self.set_column {
            self.id
        } else {
            self.key[column - usize::from(column > self.set_column)]
        };
        self.source.data().domains[self.source.domain(column)].dictionary.values()[id as usize]
    }
}

/// The ids of a tuple that is looked for, for as long as all its values have one.
pub struct Sought<'a> {
    source: &'a Source,
    ids: Option<Vec<u32>>,
    /// If this is there, it takes the values instead, whether or not a row has them.
    bits: Option<Vec<u64>>,
}

impl Sought<'_> {
    /// Takes the value in the next column.
    pub fn push<H: Held>(&mut self, value: &H::Value) {
        match &mut self.bits {
            Some(bits) => bits.push(H::intern(value.clone(), self.source.tables())),
            None => self.push_bits(H::find(value, self.source.tables())),
        }
    }

    fn push_bits(&mut self, bits: Option<u64>) {
        self.ids = self.ids.take().and_then(|mut ids| {
            let domain = self.source.domain(ids.len());
            ids.push(self.source.data().domains[domain].dictionary.find(bits?)?);
            Some(ids)
        });
    }
}

/// An output of [`datalog!`](crate::datalog): a set of rows of type `R`.
///
/// It reads the engine's compressed relation in place, and a clone shares that. `R` is a tuple, or
/// the column's own type if there is only one.
///
/// ```
/// fixplan::datalog! {
///     struct Squares;
///     .decl square(n: u32, square: u32)
///     .output square
///     square(n, n * n) :- n = range(1, 4).
/// }
///
/// let squares: fixplan::Rows<(u32, u32)> = Squares::default().run()?.square;
/// assert!(squares.contains(&(3, 9)));
/// assert_eq!(squares.iter().map(|(_, square)| square).sum::<u32>(), 14);
/// # Ok::<(), fixplan::Error>(())
/// ```
pub struct Rows<R> {
    source: Source,
    read: fn(&Stored) -> R,
    find: fn(&R, &mut Sought),
}

impl<R> Rows<R> {
    /// Where it reads, and the values of a row.
    pub(super) fn spell(&self, row: &R) -> (&Source, Vec<u64>) {
        let mut sought = Sought { source: &self.source, ids: None, bits: Some(Vec::new()) };
        (self.find)(row, &mut sought);
        (&self.source, sought.bits.unwrap_or_default())
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.source.stored().len() as usize
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.source.stored().is_empty()
    }

    /// Whether this is one of the rows. It is a look-up, not a search.
    pub fn contains(&self, row: &R) -> bool {
        let mut sought = Sought { source: &self.source, ids: Some(Vec::new()), bits: None };
        (self.find)(row, &mut sought);
        sought.ids.is_some_and(|ids| self.source.holds(ids))
    }

    /// A clone of each row, in no particular order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = R> + '_ {
        self.into_iter()
    }

    /// The rows that the model's last update added, in no particular order. A run adds none.
    pub fn added(&self) -> impl ExactSizeIterator<Item = R> + '_ {
        Iter::new(self, self.source.change().map(|change| &change.came))
    }

    /// The rows that its last update removed.
    pub fn removed(&self) -> impl ExactSizeIterator<Item = R> + '_ {
        Iter::new(self, self.source.change().map(|change| &change.gone))
    }

    /// All the rows, in no particular order.
    pub fn to_vec(&self) -> Vec<R> {
        self.iter().collect()
    }
}

/// See [`Rows::iter`].
pub struct Iter<'a, R> {
    rows: &'a Rows<R>,
    stored: &'a Relation,
    /// The slots so far. The ids are what remains of the last one's row.
    slots: usize,
    ids: Ids<'a>,
    left: usize,
}

impl<'a, R> Iter<'a, R> {
    /// Over some tuples with the columns of `rows`, or over none.
    fn new(rows: &'a Rows<R>, tuples: Option<&'a Relation>) -> Self {
        let (stored, left) =
            (tuples.unwrap_or(rows.source.stored()), tuples.map_or(0, Relation::len));
        Self { rows, stored, slots: 0, ids: rows::ids(&[]), left: left as usize }
    }
}

impl<R> Iterator for Iter<'_, R> {
    type Item = R;

    fn next(&mut self) -> Option<R> {
        self.left = self.left.checked_sub(1)?;
        let source = &self.rows.source;
        let table = self.stored.primary();
        loop {
            if let Some(id) = self.ids.next() {
                return Some((self.rows.read)(&Stored {
                    source,
                    set_column: self.stored.set_column(),
                    key: table.key(self.slots - 1),
                    id,
                }));
            }
            (self.ids, self.slots) = (rows::ids(table.row(self.slots)), self.slots + 1);
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<R> ExactSizeIterator for Iter<'_, R> {}

impl<'a, R> IntoIterator for &'a Rows<R> {
    type Item = R;
    type IntoIter = Iter<'a, R>;

    fn into_iter(self) -> Iter<'a, R> {
        Iter::new(self, Some(self.source.stored()))
    }
}

impl<R> IntoIterator for Rows<R> {
    type Item = R;
    type IntoIter = std::vec::IntoIter<R>;

    fn into_iter(self) -> Self::IntoIter {
        self.to_vec().into_iter()
    }
}

impl<R> Clone for Rows<R> {
    fn clone(&self) -> Self {
        Self { source: self.source.clone(), read: self.read, find: self.find }
    }
}

impl<R: fmt::Debug> fmt::Debug for Rows<R> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self).finish()
    }
}
