//! Laws that make a relation cost what is read of it, or what it keeps. `docs/plans.md` lists them.
//!
//! A law never changes what a relation that has rules ends up with. It gives it other rules for the
//! same rows, or sends its readers to a helper, which leaves it unread. Each law lowers the order of
//! the cost in the worst case, so shapes decide and no forecast does.

mod choice;
mod classes;
mod cycles;
mod frontier;
mod growth;
mod projection;
mod readings;
mod site;
mod turn;
mod witness;

use self::site::Site;
use super::{Prepared, drop_dead_rules, strata_with_rules, verify};
use crate::check::Stratum;
use crate::cost::Statistics;
use crate::ir::RelId;

/// A law can open the way for another on its helper, or on a relation further down.
const MOST_PASSES: usize = 8;

/// A law that was applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "`words` says what each does")]
pub enum Law {
    Projection,
    Bound,
    Extreme,
    Components,
    Turn,
    Equivalence,
    Classes,
    Witness,
    Frontier,
    Payload,
    Candidate,
    Pairing,
}

impl Law {
    /// Its name, and what it does for a relation.
    pub fn words(self) -> [&'static str; 2] {
        match self {
            Self::Projection => ["projection", "only the columns that are read"],
            Self::Bound => ["bound", "only the rows within its readers' limit"],
            Self::Extreme => ["extreme", "only the least or the greatest value"],
            Self::Components => ["components", "only the pairs that reach each other"],
            Self::Turn => ["turn", "one search from each end that is asked for"],
            Self::Equivalence => ["equivalence", "its rules make it an `eqrel`"],
            Self::Classes => ["classes", "joined and aggregated by class"],
            Self::Witness => ["witness", "one link for each row, not for each pair"],
            Self::Frontier => ["frontier", "rows that lose are found by their order"],
            Self::Payload => ["payload", "a search first, then the other columns"],
            Self::Candidate => ["candidate", "only the candidate that can be chosen"],
            Self::Pairing => ["pairing", "each new key takes the next free one"],
        }
    }
}

/// Applies a law if it fits, and says to which relation.
type Attempt = fn(&mut Site) -> Option<(RelId, Law)>;

/// In the order in which a stratum is offered to them.
const LAWS: [Attempt; 9] = [
    classes::declare,
    classes::by_leaders,
    witness::link_through_one,
    frontier::by_order,
    frontier::search_first,
    choice::pair,
    choice::least_candidates,
    turn::towards_readers,
    readings::narrow,
];

/// The program after all the laws that fit it, and those. Nothing if none does.
pub(super) fn apply(
    prepared: &Prepared,
    inputs: &Statistics,
) -> Option<(Prepared, Vec<(RelId, Law)>)> {
    let (mut program, mut applied) = (prepared.program.clone(), Vec::new());
    let mut settled: Vec<RelId> = Vec::new();
    for _ in 0..MOST_PASSES {
        let (strata, before) = (strata_with_rules(&program), applied.len());
        let mut readers: Vec<Vec<usize>> = vec![Vec::new(); program.relations.len()];
        for (place, rule) in program.rules.iter().enumerate() {
            rule.body_atoms().for_each(|atom| readers[atom.relation].push(place));
        }
        let mut recursions: Vec<Option<&Stratum>> = vec![None; readers.len()];
        for stratum in strata.iter().filter(|it| it.recursive) {
            stratum.relations.iter().for_each(|&relation| recursions[relation] = Some(stratum));
        }
        // These have readers that the list lacks, and wait for the next pass.
        let mut is_stale = vec![false; readers.len()];
        let mut retired = Vec::new();
        for stratum in strata.iter().rev() {
            if stratum.relations.iter().any(|it| is_stale[*it] || settled.contains(it)) {
                continue;
            }
            let places = stratum.relations.iter().flat_map(|&relation| &readers[relation]);
            let mut readers: Vec<usize> = places.copied().collect();
            readers.retain(|&place| !stratum.has(program.rules[place].head.relation));
            readers.sort_unstable();
            readers.dedup();
            let (count, recursions) = (program.rules.len(), &recursions[..]);
            let (program, retired, settled) = (&mut program, &mut retired, &mut settled);
            let mut site =
                Site { program, prepared, inputs, stratum, readers, recursions, retired, settled };
            if let Some(law) = LAWS.iter().find_map(|law| law(&mut site)) {
                applied.push(law);
                let changed = stratum.rules.iter().copied().chain(count..program.rules.len());
                for atom in changed.flat_map(|place| program.rules[place].body_atoms()) {
                    is_stale.get_mut(atom.relation.index()).into_iter().for_each(|it| *it = true);
                }
            }
        }
        if applied.len() == before {
            break;
        }
        retired.sort_unstable();
        let mut places = 0..;
        program
            .rules
            .retain(|_| places.next().is_some_and(|it| retired.binary_search(&it).is_err()));
        drop_dead_rules(&mut program, &prepared.roots);
        verify::after("laws", &program);
    }
    let roots = prepared.roots.clone();
    (!applied.is_empty())
        .then(|| (Prepared { program, roots, written: Vec::new(), ..*prepared }, applied))
}
