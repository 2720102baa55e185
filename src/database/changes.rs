//! What an update did.

use std::fmt;

use fixplan_compiler::ir::{self, Origin, RelId};
use fixplan_runtime::store::{Difference, Relation};

use super::{Answers, Database};
use crate::engine::IncrementalView;
use crate::{Error, ErrorKind};

/// The rows that came and went in an [update](Database::update), and how they were found.
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.load("path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).")?;
/// db.insert("edge", [(1, 2), (2, 3)])?;
/// let changes = db.update(fixplan::Batch::new().remove("edge", [(2, 3)]))?;
/// assert!(changes.relations().eq([("edge", 0, 1), ("path", 0, 2)]));
/// assert_eq!(changes.removed("path")?.to_vec::<(u8, u8)>()?, [(1, 3), (2, 3)]);
/// println!("{}", changes.explain());
/// # Ok::<(), fixplan::Error>(())
/// ```
///
/// It borrows the database, so rows are copied only if they are asked for.
pub struct Changes<'db> {
    pub(super) db: &'db Database,
    pub(super) view: &'db IncrementalView,
}

impl<'db> Changes<'db> {
    /// The rows that a relation has now and did not have before. Fails unless the relation is
    /// [followed](Database::follow) or has no rules.
    pub fn added(&self, relation: &str) -> Result<Answers, Error> {
        self.read(relation, |difference| &difference.came)
    }

    /// The rows that a relation had before and does not have now. Fails as [`added`](Self::added)
    /// does.
    pub fn removed(&self, relation: &str) -> Result<Answers, Error> {
        self.read(relation, |difference| &difference.gone)
    }

    /// The name of each such relation that changed, in alphabetical order, with the numbers of its
    /// added and its removed rows.
    pub fn relations(&self) -> impl Iterator<Item = (&'db str, usize, usize)> {
        self.db.catalog.entries.iter().filter_map(|(name, entry)| {
            let Difference { came, gone } = self.view.difference(entry.id);
            (came.len() + gone.len() > 0 && self.is_known(name, entry.id))
                .then(|| (name.as_str(), came.len() as usize, gone.len() as usize))
        })
    }

    /// The relations that were brought up to date from what had changed.
    pub fn maintained(&self) -> impl Iterator<Item = &'db str> {
        self.updated(true)
    }

    /// The relations that were computed again, and compared with what they were.
    pub fn recomputed(&self) -> impl Iterator<Item = &'db str> {
        self.updated(false)
    }

    /// For each stratum that the update reached, whether it was maintained or computed again, why,
    /// and how long that took. The text is for people, and its form may change.
    pub fn explain(&self) -> String {
        self.view.explain()
    }

    fn updated(&self, by_maintenance: bool) -> impl Iterator<Item = &'db str> + use<'db> {
        let view = self.view;
        view.updated(by_maintenance).filter_map(|relation| {
            let of = &view.program().relations[relation];
            (of.origin == Origin::User).then_some(of.name.as_str())
        })
    }

    fn is_known(&self, name: &str, relation: RelId) -> bool {
        let is_named = |names: &Vec<String>| names.iter().any(|other| other == name);
        self.db.followed.as_ref().is_none_or(is_named) || !self.db.store.is_derived(relation)
    }

    fn read(&self, name: &str, part: fn(&Difference) -> &Relation) -> Result<Answers, Error> {
        let relation = self.db.catalog.entry(name)?.id;
        if !self.is_known(name, relation) {
            let message =
                format!("the changes to `{name}` are not known; name it in `Database::follow`");
            return Err(Error::new(ErrorKind::Program, message));
        }
        let data = &self.db.store.data;
        let columns: &[ir::Column] = &self.db.catalog.program.relations[relation].columns;
        Ok(Answers::read(data, relation, part(self.view.difference(relation)), columns.into()))
    }
}

impl fmt::Debug for Changes<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Changes ")?;
        formatter.debug_list().entries(self.relations()).finish()
    }
}
