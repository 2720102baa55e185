//! Subsumption that only orders one or two columns.

use super::Law;
use super::growth::Growth;
use super::projection::{projected, read_columns};
use super::site::Site;
use crate::ir::{Atom, Frontier, Literal, RelId, Rule, Type, Weight};

/// Drops the rules that compare all pairs of rows. The relation's [`Frontier`] takes their place.
pub(super) fn by_order(site: &mut Site) -> Option<(RelId, Law)> {
    let ordered = site.stratum.relations.iter().filter(|&&it| site.merge(it).frontier.is_some());
    let helpers: Vec<(RelId, RelId)> =
        ordered.filter_map(|&it| Some((it, site.merge(it).beaten?))).collect();
    let has_helper =
        |rule: &Rule| rule.atoms().any(|atom| helpers.iter().any(|it| it.1 == atom.relation));
    let (contests, rest): (Vec<usize>, Vec<usize>) =
        site.stratum.rules.iter().partition(|&&place| has_helper(&site.program.rules[place]));
    site.retired.extend(contests);
    for &(relation, _) in &helpers {
        site.program.relations[relation].merge.beaten = None;
        if rest.iter().all(|&place| site.program.rules[place].head.relation != relation) {
            let implied = site.copy(relation, relation);
            site.program.rules.push(implied);
        }
    }
    helpers.first().map(|&(relation, _)| (relation, Law::Frontier))
}

/// Finds the best value of each group by a recursion without the other columns, and those after it.
///
/// A rule that adds to a worse value gives a worse one. So the rows that stay come from best values.
pub(super) fn search_first(site: &mut Site) -> Option<(RelId, Law)> {
    let relation = site.only().filter(|&it| site.merge(it).limit.is_none())?;
    let Frontier { group, ordered } = site.merge(relation).frontier.clone()?;
    let &[(column, fold)] = &ordered[..] else { return None };
    let definition = site.definition().filter(|it| !it.copies_given && !it.recursive.is_empty())?;
    let kept: Vec<usize> = group.iter().copied().chain([column]).collect();
    let is_step = |rule: &Rule| {
        let uses = rule.occurrences();
        let mut calls = rule.body_atoms().filter(|atom| atom.relation == relation);
        calls.all(|call| read_columns(call, &uses).iter().all(|at| kept.contains(at)))
            && Growth::of(rule, column).is_some_and(|it| it.is_free)
    };
    if site.program.relations[relation].columns[column].ty != Type::Number
        || !definition.has_listed_edges()
        || !definition.recursive.iter().all(is_step)
    {
        return None;
    }
    let best = site.add_part(relation, "best", &kept);
    site.program.relations[best].merge.weight =
        Some(Weight { fold, column: group.len(), is_subsumption: true });
    let of_best = |atom: &Atom| Atom { relation: best, args: atom.project(&kept) };
    let over_best = |mut rule: Rule| {
        let calls = rule.take_calls();
        rule.body.splice(0..0, calls.iter().map(|call| Literal::Atom(of_best(call))));
        rule
    };
    for rule in definition.base.iter().chain(&definition.recursive) {
        let mut rule = over_best(projected(rule, &kept));
        rule.head.relation = best;
        site.program.rules.push(rule);
    }
    for &place in &site.stratum.rules {
        if !site.program.rules[place].is_implied(site.program) {
            let mut rule = over_best(site.program.rules[place].clone());
            rule.body.push(Literal::Atom(of_best(&rule.head)));
            site.program.rules[place] = rule;
        }
    }
    Some((relation, Law::Payload))
}
