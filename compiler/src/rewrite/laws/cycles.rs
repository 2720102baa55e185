//! Two nodes reach each other exactly if edges that lie on cycles link them.

use super::site::{Definition, Site};
use crate::ir::{MergePolicy, RelId};

/// A helper with the pairs of a closure that it holds both ways round.
pub(super) fn mutual(site: &mut Site, definition: &Definition) -> Option<RelId> {
    let relation = site.closure(definition).filter(|it| it.is_reachability()).and(site.only())?;
    let plain = MergePolicy::default;
    let cyclic = site.add_graph(relation, "cyclic", MergePolicy { keeps_cycles: true, ..plain() });
    let edges = Definition { base: definition.base.clone(), ..Definition::default() };
    site.restate(&edges, cyclic, |_| None);
    let mutual =
        site.add_graph(relation, "mutual", MergePolicy { is_equivalence: true, ..plain() });
    let copy = site.copy(cyclic, mutual);
    site.program.rules.push(copy);
    Some(mutual)
}
