//! A set of tuples, with the layouts and indexes that plans ask for.

use std::sync::Arc;

use fixplan_values::Shared;

use super::sorted::Sorted;
use super::table::Table;
use crate::rows::{self, Word};

/// Tuples of ids. A relation with no columns is stored with one, which holds id 0.
#[derive(Debug)]
pub struct Relation {
    pub(super) len: u64,
    /// The first is the primary layout. All hold the same tuples.
    pub(super) layouts: Vec<Layout>,
    pub(super) sorted: Vec<Arc<Sorted>>,
}

/// The tuples with one column as the row and the others, in order, as the key.
#[derive(Debug)]
pub(super) struct Layout {
    pub(super) set_column: usize,
    pub(super) table: Shared<Table>,
    pub(super) groups: Vec<Group>,
}

/// An index on part of a key: its rows hold slots of the layout's table.
#[derive(Debug)]
pub(super) struct Group {
    /// Places in the layout's key. The place after its last stands for each block of the row.
    pub(super) places: Vec<usize>,
    pub(super) table: Shared<Table>,
    /// The slots below this one are indexed.
    pub(super) indexed: usize,
}

impl Relation {
    /// An empty relation whose primary layout has this column as its row.
    pub fn new(arity: usize, set_column: usize) -> Self {
        Self::from_table(Table::new(arity.max(1) - 1), set_column)
    }

    /// The tuples of a table whose rows stand for `set_column`.
    pub fn from_table(table: Table, set_column: usize) -> Self {
        let len = table.count();
        Self::from_counted_table(table, set_column, len)
    }

    /// The same, for a caller that counted the tuples as it made them.
    pub(crate) fn from_counted_table(table: Table, set_column: usize, len: u64) -> Self {
        debug_assert_eq!(len, table.count());
        let layouts = vec![Layout { set_column, table: table.into(), groups: Vec::new() }];
        Self { len, layouts, sorted: Vec::new() }
    }

    /// The tuples given by one or more columns of equal length. They may repeat.
    pub fn from_columns(columns: &[Vec<u32>], set_column: usize) -> Self {
        Self::from_table(table_of(columns, set_column), set_column)
    }

    /// The number of stored columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.primary().width() + 1
    }

    /// The number of tuples.
    #[inline]
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether it has no tuples.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The set column of the primary layout.
    #[inline]
    pub fn set_column(&self) -> usize {
        self.layouts[0].set_column
    }

    /// The table of the primary layout.
    #[inline]
    pub fn primary(&self) -> &Table {
        &self.layouts[0].table
    }

    /// Each layout's set column and table.
    pub fn tables(&self) -> impl Iterator<Item = (usize, &Table)> {
        self.layouts.iter().map(|layout| (layout.set_column, &*layout.table))
    }

    /// The memory that its layouts and indexes hold.
    pub fn bytes(&self) -> usize {
        let groups = self.layouts.iter().flat_map(|layout| &layout.groups);
        let tables = self.layouts.iter().map(|layout| &*layout.table);
        let tables = tables.chain(groups.map(|group| &*group.table)).map(Table::bytes);
        tables.chain(self.sorted.iter().map(|sorted| sorted.bytes())).sum()
    }

    /// Each group's set column and key places.
    pub fn groups(&self) -> impl Iterator<Item = (usize, &[usize])> {
        self.layouts.iter().flat_map(|layout| {
            layout.groups.iter().map(|group| (layout.set_column, &*group.places))
        })
    }

    /// The table with this set column, or with `group` the index of its slots by those places of
    /// its key. [`Relation::ensure`] makes either exist.
    #[inline]
    pub fn table(&self, set_column: usize, group: Option<&[usize]>) -> Option<&Table> {
        let layout = self.layouts.iter().find(|layout| layout.set_column == set_column)?;
        match group {
            None => Some(&layout.table),
            Some(places) => {
                layout.groups.iter().find(|group| group.places == places).map(|group| &*group.table)
            }
        }
    }

    /// Builds what [`Relation::table`] would lack. It is kept up to date from then on.
    #[inline]
    pub fn ensure(&mut self, set_column: usize, group: Option<&[usize]>) {
        if self.table(set_column, None).is_none() {
            let table = self.rearranged(set_column);
            self.layouts.push(Layout { set_column, table: table.into(), groups: Vec::new() });
        }
        if let Some(places) = group
            && self.table(set_column, group).is_none()
            && let Some(layout) =
                self.layouts.iter_mut().find(|layout| layout.set_column == set_column)
        {
            layout.groups.push(Group {
                places: places.to_vec(),
                table: Table::new(places.len()).into(),
                indexed: 0,
            });
            layout.index_new_slots();
        }
    }

    /// Calls [`Table::index_directly`] on one of its tables, unless that is shared.
    #[inline]
    pub fn index_directly(&mut self, set_column: usize, group: Option<&[usize]>, most: usize) {
        for layout in self.layouts.iter_mut().filter(|layout| layout.set_column == set_column) {
            let group = layout.groups.iter_mut().find(|other| Some(&*other.places) == group);
            let table = group.map_or(&mut layout.table, |group| &mut group.table);
            if !table.is_shared() {
                table.index_directly(most);
            }
        }
    }

    /// Drops the groups and the secondary layouts that `wanted` rejects.
    pub fn retain(&mut self, wanted: impl Fn(usize, Option<&[usize]>) -> bool) {
        let primary = self.set_column();
        self.layouts
            .retain(|layout| layout.set_column == primary || wanted(layout.set_column, None));
        for layout in &mut self.layouts {
            layout.groups.retain(|group| wanted(layout.set_column, Some(&group.places)));
        }
    }

    /// Drops all but its primary layout.
    pub fn drop_indexes(&mut self) {
        self.retain(|_, _| false);
        self.sorted.clear();
    }

    /// Makes this layout the primary one.
    pub fn make_primary(&mut self, set_column: usize) {
        self.ensure(set_column, None);
        self.layouts.sort_by_key(|layout| layout.set_column != set_column);
    }

    /// A new table of the tuples with another column as the row.
    pub fn rearranged(&self, set_column: usize) -> Table {
        let table = self.primary();
        // Sorting scattered pairs anew misses the cache less often than a transpose does.
        let is_scattered = table.len() > 1 << 18 && self.len < 2 * table.words() as u64;
        if table.width() == 1
            && !is_scattered
            && set_column != self.set_column()
            && self.len >= 256
            && self.len as usize >= row_ids(table) / 16
        {
            return table.transposed();
        }
        let mut columns: Vec<Vec<u32>> =
            (0..self.columns()).map(|_| Vec::with_capacity(self.len as usize)).collect();
        self.for_each(|tuple| {
            columns.iter_mut().zip(tuple).for_each(|(column, &id)| column.push(id))
        });
        table_of(&columns, set_column)
    }

    /// Visits every tuple, in no particular order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut(&[u32])) {
        let set_column = self.set_column();
        let mut tuple = vec![0; self.columns()];
        for (key, row) in self.primary().iter() {
            for (place, &id) in key.iter().enumerate() {
                tuple[place + usize::from(place >= set_column)] = id;
            }
            for id in rows::ids(row) {
                tuple[set_column] = id;
                visit(&tuple);
            }
        }
    }

    /// Replaces the tuples by those of a table laid out like the primary one, and gives the old
    /// table back in its place, emptied, so that rounds reuse their room.
    #[inline]
    pub fn exchange(&mut self, table: &mut Table) {
        self.layouts.truncate(1);
        self.sorted.clear();
        self.layouts[0].groups.clear();
        std::mem::swap(&mut *self.layouts[0].table, table);
        table.clear();
        self.len = self.primary().count();
    }

    /// Adds the tuples of `new`, none of which may be here already, to every layout. `new` may
    /// gain layouts on the way.
    pub fn extend(&mut self, new: &mut Relation) {
        if new.is_empty() {
            return;
        }
        self.note_change(new, false);
        self.len += new.len;
        for layout in &mut self.layouts {
            let width = layout.table.width();
            let by_block = layout.groups.iter().any(|group| group.is_by_block(width));
            if new.len >= 256 || by_block {
                new.ensure(layout.set_column, None);
            }
            match new.table(layout.set_column, None) {
                Some(table) => layout.table.add_all(table),
                None => layout.add_one_by_one(new),
            }
            if by_block && let Some(table) = new.table(layout.set_column, None) {
                layout.index_new_blocks(table);
            }
            layout.index_new_slots();
        }
    }

    /// Takes the tuples of `gone` out of every layout and index, where they are here.
    pub fn remove(&mut self, gone: &Relation) {
        self.note_change(gone, true);
        let mut removed = 0;
        for layout in self.layouts.iter_mut().filter(|_| !gone.is_empty()) {
            removed = match gone.table(layout.set_column, None) {
                Some(table) => layout.remove(table),
                None => layout.remove(&gone.rearranged(layout.set_column)),
            };
        }
        self.len -= removed;
    }

    /// Whether every table is well formed, with the ids of each column below its entry of `ends`.
    /// Compiled rules rest on that, so tuples from code that is not trusted must pass it.
    pub fn is_within(&self, ends: &[usize]) -> bool {
        let fits = |(set_column, table): (usize, &Table)| {
            let mut key_ends = ends.to_vec();
            let end = key_ends.remove(set_column);
            table.iter().all(|(key, row)| {
                key.iter().zip(&key_ends).all(|(&id, &end)| (id as usize) < end)
                    && row.is_sorted_by(|&a, &b| rows::block(a) < rows::block(b))
                    && row.last().is_some_and(|&last| {
                        let highest = rows::bits(last).checked_ilog2().unwrap_or(0);
                        u64::from(rows::block(last)) * 32 + u64::from(highest) < end as u64
                            && (rows::bits(last) != 0 || rows::count(row) > 0)
                    })
            })
        };
        ends.len() == self.columns() && self.tables().all(fits)
    }

    /// Whether it has a tuple.
    pub fn contains(&self, tuple: &[u32]) -> bool {
        let mut key = tuple.to_vec();
        let id = key.remove(self.set_column());
        rows::contains(self.primary().get(&key), id)
    }

    /// Adds a layout that the caller has made of the same tuples.
    pub(crate) fn add_layout(&mut self, set_column: usize, table: Table) {
        self.layouts.push(Layout { set_column, table: table.into(), groups: Vec::new() });
    }
}

impl Layout {
    /// Returns how many tuples it lost.
    fn remove(&mut self, gone: &Table) -> u64 {
        let (removed, emptied) = self.table.subtract(gone);
        let len = self.table.len() - emptied.len();
        let gaps = &emptied[..emptied.partition_point(|&slot| slot < len)];
        for group in &mut self.groups {
            let mut stale =
                group.entries(&self.table, gaps.iter().copied().chain(len..self.table.len()));
            if group.is_by_block(gone.width()) {
                group.note_vacated(&self.table, gone, &mut stale);
            }
            let (_, unused) = group.table.subtract(&stale);
            group.table.drop_slots(&unused);
        }
        self.table.drop_slots(&emptied);
        for group in &mut self.groups {
            let moved = group.entries(&self.table, gaps.iter().copied());
            group.table.add_all(&moved);
            group.indexed = len;
        }
        removed
    }

    fn add_one_by_one(&mut self, new: &Relation) {
        let mut key = vec![0; self.table.width()];
        new.for_each(|tuple| {
            for (place, id) in key.iter_mut().enumerate() {
                *id = tuple[place + usize::from(place >= self.set_column)];
            }
            self.table.add(&key, &[rows::word_of(tuple[self.set_column])]);
        });
    }

    #[inline]
    fn index_new_slots(&mut self) {
        for group in &mut self.groups {
            let mut part = Vec::new();
            for slot in std::mem::replace(&mut group.indexed, self.table.len())..self.table.len() {
                group.index(&mut part, self.table.key(slot), slot, self.table.row(slot));
            }
        }
    }

    /// Indexes the words that slots have gained since they were indexed.
    fn index_new_blocks(&mut self, new: &Table) {
        let mut part = Vec::new();
        for (key, words) in new.iter() {
            let slot = self.table.slots().find(key).expect("the key was just added");
            for group in &mut self.groups {
                if group.is_by_block(key.len()) && slot < group.indexed {
                    group.index(&mut part, key, slot, words);
                }
            }
        }
    }
}

impl Group {
    #[inline]
    fn is_by_block(&self, width: usize) -> bool {
        self.places.last() == Some(&width)
    }

    #[inline]
    fn index(&mut self, part: &mut Vec<u32>, key: &[u32], slot: usize, words: &[Word]) {
        enter(&self.places, &mut self.table, part, key, slot, words);
    }

    /// What it holds for some slots of its layout's table.
    fn entries(&self, table: &Table, slots: impl Iterator<Item = usize>) -> Table {
        let (mut entries, mut part) = (Table::new(self.places.len()), Vec::new());
        for slot in slots {
            enter(&self.places, &mut entries, &mut part, table.key(slot), slot, table.row(slot));
        }
        entries
    }

    /// Adds to `entries` those for the blocks of `gone` in which its layout's rows have no id left.
    fn note_vacated(&self, table: &Table, gone: &Table, entries: &mut Table) {
        let (mut part, mut vacated): (Vec<u32>, Vec<Word>) = Default::default();
        for (key, words) in gone.iter() {
            let Some(slot) = table.slots().find(key) else { continue };
            let is_vacated =
                |&&word: &&Word| rows::bits_in(table.row(slot), rows::block(word)) == 0;
            vacated.clear();
            vacated.extend(words.iter().filter(is_vacated));
            enter(&self.places, entries, &mut part, key, slot, &vacated);
        }
    }
}

/// Enters a slot with these words into an index on some places of its key. `part` is scratch.
#[inline]
fn enter(
    places: &[usize],
    index: &mut Table,
    part: &mut Vec<u32>,
    key: &[u32],
    slot: usize,
    words: &[Word],
) {
    part.clear();
    part.extend(places.iter().map(|&place| key.get(place).map_or(0, |&id| id)));
    if places.last() == Some(&key.len()) {
        index.note_blocks(part, slot, words);
    } else {
        index.add(part, &[rows::word_of(slot as u32)]);
    }
}

fn table_of(columns: &[Vec<u32>], set_column: usize) -> Table {
    let mut keys: Vec<&[u32]> = columns.iter().map(Vec::as_slice).collect();
    let values = keys.remove(set_column);
    Table::from_columns(&keys, values)
}

/// A number above every id in the rows of a table.
fn row_ids(table: &Table) -> usize {
    table
        .iter()
        .map(|(_, row)| (rows::block(row[row.len() - 1]) as usize + 1) * 32)
        .max()
        .unwrap_or(0)
}
