//! Rules of a relation with a choice domain, a `min` or a `max`, whose candidates are a product.
//!
//! Candidates are tried in ascending order, so it is known beforehand which of them can win.

use super::Law;
use super::site::Site;
use crate::ir::{
    Atom, Fold, Literal, MergePolicy, Pool, RelId, Rule, Term, Type, VarId, Weight, distinct,
};

/// Where an atom alone gives values that are in no key, only its least or its best ones can win.
pub(super) fn least_candidates(site: &mut Site) -> Option<(RelId, Law)> {
    let mut applied = None;
    for &place in &site.stratum.rules {
        let rule = &site.program.rules[place];
        let Some((at, chosen)) = multiplier(site, rule).filter(|_| site.is_pure()) else {
            continue;
        };
        let (uses, rule) = (rule.occurrences(), rule.clone());
        let variables = rule.body[at].variables().into_iter();
        let key = distinct(variables.filter(|var| uses[*var] > 1 && !chosen.contains(var)));
        let least = site.add_choice(&rule, vec![rule.body[at].clone()], &key, &chosen);
        if let Some(weight) = site.merge(rule.head.relation).weight {
            let weight = Some(Weight { column: key.len(), ..weight });
            site.program.relations[least.relation].merge =
                MergePolicy { weight, ..MergePolicy::default() };
        }
        site.program.rules[place].body[at] = Literal::Atom(least);
        applied = Some((rule.head.relation, Law::Candidate));
    }
    applied
}

/// The terms of a head that say which rows compete, if the others only say which of those wins.
pub(super) fn contested_keys(site: &Site, rule: &Rule) -> Option<Vec<Term>> {
    let of = &site.program.relations[rule.head.relation];
    let columns = match of.merge {
        MergePolicy { weight: Some(Weight { fold: Fold::Min | Fold::Max, .. }), .. } => {
            of.key_columns()
        }
        MergePolicy { ref choices, beaten: None, .. } if !choices.is_empty() => choices.concat(),
        _ => return None,
    };
    Some(rule.head.project(&columns))
}

/// The place of an atom that multiplies the candidates for each key, and the variables that it does so by.
fn multiplier(site: &Site, rule: &Rule) -> Option<(usize, Vec<VarId>)> {
    let keys = contested_keys(site, rule)?;
    let uses = rule.occurrences();
    let of_atom = |atom: &Atom| {
        let is_own = |var: &VarId| {
            uses[*var] == 2
                && atom.args.contains(&Term::Var(*var))
                && !keys.contains(&Term::Var(*var))
        };
        let chosen: Vec<VarId> = rule.head.variables().filter(is_own).collect();
        let repeats = keys.iter().any(|key| key.var().is_some() && !atom.args.contains(key));
        let is_open = !site.stratum.has(atom.relation)
            && site.merge(atom.relation).choices.is_empty()
            && site.merge(atom.relation).weight.is_none();
        (is_open && repeats && !chosen.is_empty()).then_some(chosen)
    };
    rule.body.iter().enumerate().find_map(|(at, literal)| Some((at, of_atom(literal.positive()?)?)))
}

/// Where the one recursive rule pairs the keys of one choice domain with a fixed set of keys of the
/// other, the rule names only the first of those, and the relation draws from a [`Pool`] in its place.
pub(super) fn pair(site: &mut Site) -> Option<(RelId, Law)> {
    let relation = site.only()?;
    let of = &site.program.relations[relation];
    let MergePolicy { choices, beaten: None, limit: None, .. } = &of.merge else { return None };
    let mut all = choices.concat();
    all.sort_unstable();
    let is_split = choices.len() == 2 && all.into_iter().eq(0..of.arity());
    if !is_split || !site.is_pure() || of.columns.iter().any(|it| it.ty == Type::Record) {
        return None;
    }
    let recursive: Vec<(usize, &Rule)> = site.rules().filter(|(_, it)| site.recurses(it)).collect();
    let &[(place, rule)] = &recursive[..] else { return None };
    let (rule, uses) = (rule.clone(), rule.occurrences());
    let gives = |columns: &Vec<usize>| {
        let drawn: Vec<VarId> =
            rule.head.project(columns).iter().map(Term::var).collect::<Option<_>>()?;
        let is_source = |atom: &Atom| {
            atom.relation != relation
                && drawn.iter().all(|&var| atom.args.contains(&Term::Var(var)))
                && atom.variables().all(|var| uses[var] == 1 + usize::from(drawn.contains(&var)))
        };
        let at = rule.body.iter().position(|literal| literal.positive().is_some_and(is_source))?;
        Some((at, drawn))
    };
    let (domain, (at, drawn)) =
        choices.iter().enumerate().find_map(|(domain, columns)| Some((domain, gives(columns)?)))?;
    let pool = site.program.add_helper_for(&rule, "pool", &drawn);
    site.program.rules.push(rule.with(pool.clone(), vec![rule.body[at].clone()]));
    let first = site.add_choice(&rule, vec![Literal::Atom(pool.clone())], &[], &drawn);
    site.program.rules[place].body[at] = Literal::Atom(first);
    site.program.relations[relation].merge.pool = Some(Pool { relation: pool.relation, domain });
    // It never runs, and keeps the pool for as long as the stratum does.
    let implied = [rule.head.clone(), pool].map(Literal::Atom).into();
    site.program.rules.push(rule.with(rule.head.clone(), implied));
    Some((relation, Law::Pairing))
}
