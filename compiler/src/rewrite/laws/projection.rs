//! Pushes a projection through a recursion.
//!
//! A column goes if the rules only hand it on, or compute it from itself. A rule that hands on all the
//! columns that stay adds no row to them, and goes too.

use std::collections::{BTreeMap, BTreeSet};

use super::readings::View;
use super::site::{Definition, Site};
use crate::ir::{Atom, Literal, RelId, Rule, Term};

/// The columns of a body's atom that the rest of its rule depends on.
pub(super) fn read_columns(atom: &Atom, uses: &[usize]) -> Vec<usize> {
    let is_read = |arg: &Term| *arg != Term::Any && arg.var().is_none_or(|var| uses[var] > 1);
    (0..atom.args.len()).filter(|&column| is_read(&atom.args[column])).collect()
}

/// The rule for some columns of its head, without the arithmetic that only the others needed.
pub(super) fn projected(rule: &Rule, columns: &[usize]) -> Rule {
    let head = Atom { relation: rule.head.relation, args: rule.head.project(columns) };
    let mut rule = rule.with(head, rule.body.clone());
    loop {
        let uses = rule.occurrences();
        let unread = rule.body.iter().flat_map(Literal::variables).filter(|&var| uses[var] == 1);
        let mut definitions = unread.filter_map(|var| Literal::definition_in(&rule.body, var));
        let Some((place, _)) = definitions.find(|(_, value)| value.is_total()) else { return rule };
        drop(definitions);
        rule.body.remove(place);
    }
}

pub(super) fn view(
    site: &mut Site,
    definition: &Definition,
    relation: RelId,
    wanted: &[usize],
) -> Option<View> {
    let kept = kept_columns(site, definition, relation, wanted);
    let columns = kept[&relation].clone();
    // A closure with one end and its length could no longer be turned round for demand.
    let loses_end =
        columns.len() > 1 && site.closure(definition).is_some_and(|it| it.ends != columns[..]);
    if columns.len() == site.program.relations[relation].arity()
        || loses_end
        || !site.stratum.recursive && !frees_a_recursion(site, definition, &columns)
    {
        return None;
    }
    let parts: BTreeMap<RelId, RelId> =
        kept.iter().map(|(&of, columns)| (of, site.add_part(of, "part", columns))).collect();
    for (place, rule) in definition.base.iter().chain(&definition.recursive).enumerate() {
        let is_recursive = place >= definition.base.len();
        let Some(columns) = kept.get(&rule.head.relation) else { continue };
        if is_recursive && is_idle(rule, columns) {
            continue;
        }
        let mut rule = projected(rule, columns);
        rule.head.relation = parts[&rule.head.relation];
        for literal in rule.body.iter_mut().filter(|_| is_recursive) {
            if let Literal::Atom(atom) = literal
                && let Some(&relation) = parts.get(&atom.relation)
            {
                *atom = Atom { relation, args: atom.project(&kept[&atom.relation]) };
            }
        }
        site.program.rules.push(rule);
    }
    Some((parts[&relation], columns))
}

/// The fewest columns of the stratum that give the `wanted` ones of `relation`.
fn kept_columns(
    site: &Site,
    definition: &Definition,
    relation: RelId,
    wanted: &[usize],
) -> BTreeMap<RelId, Vec<usize>> {
    let mut kept = BTreeMap::from([(relation, wanted.to_vec())]);
    let mut open = BTreeSet::from([relation]);
    while let Some(head) = open.pop_first() {
        let columns = kept[&head].clone();
        let own = definition.recursive.iter().filter(|rule| rule.head.relation == head);
        for rule in own.filter(|rule| !is_idle(rule, &columns)).map(|it| projected(it, &columns)) {
            let uses = rule.occurrences();
            for atom in rule.body_atoms().filter(|atom| site.stratum.has(atom.relation)) {
                let known = kept.get(&atom.relation);
                let read = read_columns(atom, &uses).into_iter();
                let both: BTreeSet<usize> =
                    read.chain(known.into_iter().flatten().copied()).collect();
                if known.is_none_or(|known| known.len() < both.len()) {
                    kept.insert(atom.relation, both.into_iter().collect());
                    open.insert(atom.relation);
                }
            }
        }
    }
    kept
}

fn is_idle(rule: &Rule, columns: &[usize]) -> bool {
    let mut own = rule.body_atoms().filter(|atom| atom.relation == rule.head.relation);
    own.any(|atom| atom.project(columns) == rule.head.project(columns))
}

/// Whether the rules read fewer columns of some recursion, once they derive only these.
fn frees_a_recursion(site: &Site, definition: &Definition, columns: &[usize]) -> bool {
    let read = |rule: &Rule| -> usize {
        let is_open = |atom: &&Atom| {
            site.recursion_of(atom.relation).is_some()
                && !site.prepared.roots.contains(&atom.relation)
        };
        let uses = rule.occurrences();
        rule.body_atoms().filter(is_open).map(|atom| read_columns(atom, &uses).len()).sum()
    };
    definition.base.iter().any(|rule| read(&projected(rule, columns)) < read(rule))
}
