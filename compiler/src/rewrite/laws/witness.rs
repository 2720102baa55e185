//! Rules that give an equivalence every pair of two sets.

use super::Law;
use super::classes::only_grows;
use super::site::Site;
use crate::ir::{Literal, RelId, Rule, Term, VarId, component_without, distinct, evaluable};

/// Where a rule links all of one set to all of another, it is enough to link each to one of the other.
pub(super) fn link_through_one(site: &mut Site) -> Option<(RelId, Law)> {
    let mut applied = None;
    let is_open = site.stratum.relations.iter().any(|&it| links(site, it))
        && only_grows(site)
        && site.is_pure();
    for &place in site.stratum.rules.iter().filter(|_| is_open) {
        let rule = site.program.rules[place].clone();
        let Some((key, sides)) = sides(site, &rule) else { continue };
        for (end, side) in sides.iter().enumerate() {
            let chosen: Vec<VarId> = rule.head.args[end].var().into_iter().collect();
            let witness = site.add_choice(&rule, side.clone(), &key, &chosen);
            let body = sides[1 - end].iter().cloned().chain([Literal::Atom(witness)]);
            site.program.rules.push(rule.with(rule.head.clone(), body.collect()));
        }
        site.retired.push(place);
        applied = Some((rule.head.relation, Law::Witness));
    }
    applied
}

fn links(site: &Site, relation: RelId) -> bool {
    site.merge(relation).is_equivalence || site.merge(relation).keeps_leaders
}

/// The literals that give each end of the head, and the only variables that they share.
fn sides(site: &Site, rule: &Rule) -> Option<(Vec<VarId>, [Vec<Literal>; 2])> {
    if !links(site, rule.head.relation) || rule.is_implied(site.program) {
        return None;
    }
    let atoms = || rule.body.iter().filter_map(Literal::positive);
    let ends = [rule.head.args[0].var()?, rule.head.args[1].var()?];
    let [left, right] = ends.map(|end| atoms().find(|atom| atom.args.contains(&Term::Var(end))));
    let (left, right) = (left?, right?);
    let led = atoms().filter(|atom| site.merge(atom.relation).keeps_leaders);
    let leaders: Vec<VarId> = led.filter_map(|atom| atom.args[1].var()).collect();
    let is_key = |var: &VarId| {
        let is_shared = [left, right].iter().all(|atom| atom.args.contains(&Term::Var(*var)));
        !ends.contains(var) && (is_shared || leaders.contains(var))
    };
    let own =
        |literal: &Literal| literal.variables().into_iter().filter(|it| !is_key(it)).collect();
    let linking: Vec<Vec<VarId>> = rule.body.iter().map(own).collect();
    let first = component_without(&linking, ends[0], ends[1])?;
    let mut sides: [Vec<Literal>; 2] = Default::default();
    for (at, literal) in rule.body.iter().enumerate() {
        sides[usize::from(!first.contains(&at))].push(literal.clone());
    }
    let [near, far] = [0, 1].map(|end| distinct(sides[end].iter().flat_map(Literal::variables)));
    let key: Vec<VarId> = near.into_iter().filter(|var| far.contains(var)).collect();
    let stands = |side: &Vec<Literal>| {
        evaluable(side, &mut vec![false; rule.variables.len()]).len() == side.len()
    };
    // Elsewhere a key seldom has many rows on both sides.
    let is_square = left.relation == right.relation || key.iter().any(|var| leaders.contains(var));
    (is_square && sides.iter().all(stands)).then_some((key, sides))
}
