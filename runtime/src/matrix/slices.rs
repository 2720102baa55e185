//! Wider relations as matrices: one for each value of the columns that only travel along.

use std::sync::atomic::{AtomicBool, Ordering};

use fixplan_values::RelId;
use fixplan_values::equations::{System, Unknown};
use foldhash::HashMap;

use super::operands::Operands;
use crate::store::{Relation, Table};

/// One or two columns of a relation, slice by slice.
pub(super) struct Projection {
    relation: RelId,
    /// The layout that is read. Its row is one of the columns.
    set_column: usize,
    /// The other column, if there are two.
    key_column: Option<usize>,
    /// The column of each value of a slice, where the relation has one.
    carried: Vec<Option<usize>>,
    /// The layout's slots, by their values in those columns.
    slots: HashMap<Vec<u32>, Vec<u32>>,
}

/// Where a column is in the keys of a layout.
fn place_in_key(column: usize, set_column: usize) -> usize {
    column - usize::from(column > set_column)
}

impl Projection {
    pub(super) fn new(
        relation: RelId,
        columns: &[usize],
        carried: Vec<Option<usize>>,
        relations: &mut [Relation],
    ) -> Self {
        let stored = &mut relations[relation];
        let mut layouts = stored.tables().map(|(set_column, _)| set_column);
        let set_column = layouts.find(|column| columns.contains(column));
        drop(layouts);
        let set_column = set_column.unwrap_or(columns[columns.len() - 1]);
        stored.ensure(set_column, None);
        let table = stored.table(set_column, None).expect("the layout was built");
        let (mut slots, mut values): (HashMap<Vec<u32>, Vec<u32>>, Vec<u32>) = Default::default();
        for slot in 0..table.len() {
            let value = |&column: &usize| table.key(slot)[place_in_key(column, set_column)];
            values.clear();
            values.extend(carried.iter().flatten().map(value));
            match slots.get_mut(&values) {
                Some(own) => own.push(slot as u32),
                None => drop(slots.insert(values.clone(), vec![slot as u32])),
            }
        }
        let key_column = columns.iter().copied().find(|&column| column != set_column);
        Self { relation, set_column, key_column, carried, slots }
    }

    /// The tuples of the slice with these values.
    pub(super) fn of_slice(&self, values: &[u32], relations: &[Relation]) -> Relation {
        let table =
            relations[self.relation].table(self.set_column, None).expect("the layout was built");
        let own = self.carried.iter().zip(values);
        let own: Vec<u32> = own.filter_map(|(column, &value)| column.and(Some(value))).collect();
        let place = self.key_column.map(|column| place_in_key(column, self.set_column));
        let mut slice = Table::new(usize::from(place.is_some()));
        for &slot in self.slots.get(&own).into_iter().flatten() {
            let key = place.map(|place| table.key(slot as usize)[place]);
            slice.add(key.as_slice(), table.row(slot as usize));
        }
        let is_row_last = self.key_column.is_some_and(|key| key < self.set_column);
        Relation::from_table(slice, usize::from(is_row_last))
    }
}

/// The solved slices of one unknown.
struct Stack<'a> {
    unknown: &'a Unknown,
    /// The columns of a slice's values.
    carried: &'a [Option<usize>],
    /// Which column of the matrix is the table's row: the first slice decides.
    side: Option<usize>,
    table: Table,
}

impl Stack<'_> {
    fn add(&mut self, values: &[u32], slice: &mut Relation) {
        let side = *self.side.get_or_insert(slice.set_column());
        let (key_column, set_column) = (self.unknown.columns[1 - side], self.unknown.columns[side]);
        let mut key = vec![0; self.table.width()];
        for (&column, &value) in self.carried.iter().flatten().zip(values) {
            key[place_in_key(column, set_column)] = value;
        }
        slice.make_primary(side);
        for (id, row) in slice.primary().iter() {
            key[place_in_key(key_column, set_column)] = id[0];
            self.table.add(&key, row);
        }
    }
}

/// Solves `binary`, which is `system` lowered, for each slice in which an unknown has tuples.
pub(super) fn solve_each(
    system: &System,
    binary: &System,
    operands: &Operands,
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    let (mut slices, mut stacks) = (Vec::new(), Vec::new());
    for (unknown, lowered) in system.unknowns.iter().zip(&binary.unknowns) {
        let Projection { slots, carried, .. } = operands.projection(lowered.relation);
        slices.extend(slots.keys());
        stacks.push(Stack { unknown, carried, side: None, table: Table::new(carried.len() + 1) });
    }
    slices.sort_unstable();
    slices.dedup();
    let mut steps = 0;
    for values in slices {
        operands.fill(values, relations, halt);
        steps += super::run(&binary.unknowns, &binary.kernel, relations, halt)?;
        for (stack, lowered) in stacks.iter_mut().zip(&binary.unknowns) {
            stack.add(values, &mut relations[lowered.relation]);
        }
        if halt.load(Ordering::Relaxed) {
            return None;
        }
    }
    for Stack { unknown, side, table, .. } in stacks {
        let set_column = unknown.columns[side.unwrap_or(1)];
        relations[unknown.relation] = Relation::from_table(table, set_column);
    }
    Some(steps)
}
