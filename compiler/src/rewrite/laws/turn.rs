//! Writes a closure with a best length so that the end which its readers bind stays fixed. It is then
//! one search from each such end, and demand can pick among those.

use super::Law;
use super::site::Site;
use crate::ir::{Fold, MergePolicy, RelId, Rule, Term};

pub(super) fn towards_readers(site: &mut Site) -> Option<(RelId, Law)> {
    let relation = site.only()?;
    let weight = site.merge(relation).weight.filter(|it| it.fold != Fold::Sum);
    if weight.is_none()
        || *site.merge(relation) != (MergePolicy { weight, ..MergePolicy::default() })
    {
        return None;
    }
    let definition = site.definition().filter(|it| !it.copies_given)?;
    let closure = site.closure(&definition)?;
    let is_whole = site.prepared.roots.contains(&relation);
    let firmness = |end: usize| (!is_whole).then(|| least_firmness(site, end));
    let fixed = closure
        .ends
        .into_iter()
        .rev()
        .max_by_key(|&end| (firmness(end), closure.fixed == Some(end)))?;
    if closure.fixed == Some(fixed) {
        return None;
    }
    let recursive = site.rules().filter(|(_, rule)| site.recurses(rule));
    let recursive: Vec<usize> = recursive.map(|(place, _)| place).collect();
    site.retired.extend(recursive);
    // A cycle that improves a length is blamed on a recursive rule.
    let span = definition.recursive[0].span;
    let turned = closure.rules(&definition.base, fixed).into_iter();
    site.program.rules.extend(turned.map(|rule| Rule { span, ..rule }));
    Some((relation, Law::Turn))
}

/// How a reader binds an argument.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Firmness {
    Free,
    Joined,
    Constant,
}

fn least_firmness(site: &Site, column: usize) -> Option<Firmness> {
    let of_reader = |rule: &Rule| {
        let is_own = |relation: RelId| site.stratum.has(relation);
        let others = || rule.body_atoms().filter(|atom| !is_own(atom.relation));
        let firmness = |arg: &Term| match arg {
            Term::Const(_) => Firmness::Constant,
            Term::Var(_) if others().any(|atom| atom.args.contains(arg)) => Firmness::Joined,
            _ => Firmness::Free,
        };
        let own = rule.body_atoms().filter(|atom| is_own(atom.relation));
        own.map(|atom| firmness(&atom.args[column])).min()
    };
    site.readers.iter().filter_map(|&place| of_reader(&site.program.rules[place])).min()
}
