//! The join order and the indexes that loops imply.

use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::loops::{Loops, Reading};
use fixplan_compiler::plan::StratumPlan;
use fixplan_compiler::plan::walk::Walk;

/// The relations in the order in which the loops reach them. `Δ` marks a round's new tuples.
pub(super) fn order(loops: &Loops, program: &Program) -> Vec<String> {
    let name = |Reading { relation, is_delta, .. }: Reading| {
        format!("{}{}", if is_delta { "Δ" } else { "" }, program.relations[relation].name)
    };
    loops.readings().into_iter().map(name).collect()
}

/// The same for a walk.
pub(super) fn order_of_walk(walk: &Walk, program: &Program) -> Vec<String> {
    let name = |relation: RelId| program.relations[relation].name.clone();
    let others = walk.lookups().map(|lookup| name(lookup.relation));
    std::iter::once(format!("Δ{}", name(walk.relation))).chain(others).collect()
}

/// Each way in which a relation is looked up by some of its columns, as `edge(from → to)`, or
/// searched, as `bid(lot → amount) sorted by amount`.
pub(super) fn indexes(plan: &StratumPlan, program: &Program) -> Vec<String> {
    let by_loops = (plan.loops.iter())
        .flat_map(|(_, loops)| loops.readings())
        .map(|access| (access.relation, access.given, access.sorted_by, access.is_packed));
    let by_walks = plan.walks.iter().flat_map(Walk::lookups).map(|lookup| {
        let key = (0..=lookup.key.len()).filter(|&column| column != lookup.set_column);
        (lookup.relation, key.collect::<Vec<usize>>(), None, false)
    });
    let mut found = Vec::new();
    for (relation, given, sorted_by, is_packed) in by_loops.chain(by_walks) {
        let relation = &program.relations[relation];
        let names = |wanted: bool| {
            let columns = (0..relation.arity()).filter(|at| given.contains(at) == wanted);
            let names = columns.map(|column| relation.columns[column].name.as_str());
            names.collect::<Vec<&str>>().join(", ")
        };
        let arrow = if given.is_empty() { "" } else { " → " };
        let mut index = format!("{}({}{arrow}{})", relation.name, names(true), names(false));
        index.extend(is_packed.then_some(" sorted"));
        index.extend(sorted_by.map(|at| format!(" by {}", relation.columns[at].name)));
        if (!given.is_empty() || sorted_by.is_some()) && !found.contains(&index) {
            found.push(index);
        }
    }
    found
}
