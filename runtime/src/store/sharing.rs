//! Relations that have their tables in common, each until it changes one.

use std::sync::Arc;

use super::relation::{Group, Layout, Relation};

impl Relation {
    /// The same tuples and indexes, at no cost in their size.
    pub fn share(&mut self) -> Self {
        let layouts: Vec<Layout> = self.layouts.iter_mut().map(Layout::share).collect();
        Self { len: self.len, layouts, sorted: self.sorted.clone() }
    }

    /// How many layouts and indexes it has.
    #[inline]
    pub fn index_count(&self) -> usize {
        self.layouts.iter().map(|it| 1 + it.groups.len()).sum::<usize>() + self.sorted.len()
    }

    /// Takes the layouts and indexes that it lacks from another, if the two still share their tuples.
    pub fn share_indexes_of(&mut self, other: &mut Relation) {
        let is_common = |own: &Layout| other.layouts.iter().any(|it| it.table.is(&own.table));
        if !self.layouts.iter().any(is_common) {
            return;
        }
        for layout in &mut other.layouts {
            match self.layouts.iter_mut().find(|own| own.set_column == layout.set_column) {
                None => self.layouts.push(layout.share()),
                // A group holds slots, which only one table is sure to number alike.
                Some(own) if own.table.is(&layout.table) => {
                    for group in &mut layout.groups {
                        if own.groups.iter().all(|known| known.places != group.places) {
                            own.groups.push(group.share());
                        }
                    }
                }
                Some(_) => {}
            }
        }
        for sorted in &other.sorted {
            if self.orders().all(|known| known != sorted.order()) {
                self.sorted.push(Arc::clone(sorted));
            }
        }
    }
}

impl Layout {
    fn share(&mut self) -> Self {
        let groups: Vec<Group> = self.groups.iter_mut().map(Group::share).collect();
        Self { set_column: self.set_column, table: self.table.share(), groups }
    }
}

impl Group {
    fn share(&mut self) -> Self {
        Self { places: self.places.clone(), table: self.table.share(), indexed: self.indexed }
    }
}
