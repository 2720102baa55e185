//! The join order and the indexes that loops imply.

use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::loops::{KeyPart, Loops, Nest, Op, TableRef};
use fixplan_compiler::plan::StratumPlan;
use fixplan_compiler::plan::walk::Walk;

/// The relations in the order in which the loops reach them. `Δ` marks a round's new tuples.
pub(super) fn order(loops: &Loops, program: &Program) -> Vec<String> {
    let name = |(table, _): (&TableRef, Vec<usize>)| {
        format!("{}{}", if table.delta { "Δ" } else { "" }, program.relations[table.relation].name)
    };
    accesses(&loops.nest).into_iter().map(name).collect()
}

/// The same for a walk.
pub(super) fn order_of_walk(walk: &Walk, program: &Program) -> Vec<String> {
    let name = |relation: RelId| program.relations[relation].name.clone();
    let others = walk.lookups().map(|lookup| name(lookup.relation));
    std::iter::once(format!("Δ{}", name(walk.relation))).chain(others).collect()
}

/// Each way in which a relation is looked up by some of its columns, as `edge(from → to)`.
pub(super) fn indexes(plan: &StratumPlan, program: &Program) -> Vec<String> {
    let by_loops = (plan.loops.iter())
        .flat_map(|(_, loops)| accesses(&loops.nest))
        .map(|(table, given)| (table.relation, given));
    let by_walks = plan.walks.iter().flat_map(Walk::lookups).map(|lookup| {
        let key = (0..=lookup.key.len()).filter(|&column| column != lookup.set_column);
        (lookup.relation, key.collect::<Vec<usize>>())
    });
    let mut found = Vec::new();
    for (relation, given) in by_loops.chain(by_walks) {
        let relation = &program.relations[relation];
        let names = |wanted: bool| {
            let columns = (0..relation.arity()).filter(|at| given.contains(at) == wanted);
            let names = columns.map(|column| relation.columns[column].name.as_str());
            names.collect::<Vec<&str>>().join(", ")
        };
        let index = format!("{}({} → {})", relation.name, names(true), names(false));
        if !given.is_empty() && !found.contains(&index) {
            found.push(index);
        }
    }
    found
}

/// The tables that are read, outermost first, each with the columns that are known by then.
fn accesses(nest: &Nest) -> Vec<(&TableRef, Vec<usize>)> {
    let column = |table: &TableRef, place: usize| place + usize::from(place >= table.set_column);
    let mut found = Vec::new();
    for step in &nest.steps {
        match &step.op {
            Op::Probe { table, key, .. } => {
                found.push((table, (0..key.len()).map(|at| column(table, at)).collect()));
            }
            Op::Scan { table, key, .. } => {
                let given = (0..key.len()).filter(|&at| matches!(key[at], KeyPart::Given(_)));
                found.push((table, given.map(|at| column(table, at)).collect()));
            }
            other => found.extend(other.nest().into_iter().flat_map(accesses)),
        }
    }
    found
}
