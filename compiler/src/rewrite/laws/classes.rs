//! Equivalences at the cost of their members.
//!
//! A helper [keeps the leader](MergePolicy::keeps_leaders) of each member, and `same(x, y)` becomes
//! `class(x, l), class(y, l)`. What the rest of a rule does with `y` can then be done once for `l`.

use super::Law;
use super::choice::contested_keys;
use super::site::{Site, is_pure};
use crate::ir::{
    Aggregate, Atom, Expr, Fold, Literal, MergePolicy, RelId, Rule, Term, Type, VarId,
    component_without, distinct,
};

/// Makes a relation an `eqrel` if it has a rule for symmetry and one for transitivity.
pub(super) fn declare(site: &mut Site) -> Option<(RelId, Law)> {
    let relation = site.only().filter(|&it| site.merge(it).is_plain())?;
    let pair = |atom: &Atom| match atom.args[..] {
        [Term::Var(a), Term::Var(b)] if atom.relation == relation && a != b => Some([a, b]),
        _ => None,
    };
    let (mut is_symmetric, mut is_transitive) = (false, false);
    for (_, rule) in site.rules() {
        let body: Option<Vec<[VarId; 2]>> =
            rule.body.iter().map(|it| pair(it.positive()?)).collect();
        let Some(([x, z], body)) = pair(&rule.head).zip(body) else { continue };
        // Given symmetry, the atoms of transitivity may point either way.
        let beyond = |pair: [VarId; 2], end: VarId| match pair {
            [own, other] | [other, own] if own == end && other != x && other != z => Some(other),
            _ => None,
        };
        let meet = |a, b| beyond(a, x).is_some() && beyond(a, x) == beyond(b, z);
        match body[..] {
            [only] => is_symmetric |= only == [z, x],
            [a, b] => is_transitive |= meet(a, b) || meet(b, a),
            _ => {}
        }
    }
    (is_symmetric && is_transitive && site.is_pure()).then(|| {
        site.program.relations[relation].merge.is_equivalence = true;
        (relation, Law::Equivalence)
    })
}

/// Whether nothing in the stratum depends on the round in which a row comes.
pub(super) fn only_grows(site: &Site) -> bool {
    let grows = |&relation: &RelId| {
        let merge = site.merge(relation).clone();
        MergePolicy { is_equivalence: false, keeps_leaders: false, ..merge }.is_plain()
    };
    site.stratum.relations.iter().all(grows)
        && !site.rules().any(|(_, rule)| rule.body.iter().any(Literal::counts))
}

/// Derives an `eqrel` as leaders, if a recursion goes through it or a reader gains by that.
pub(super) fn by_leaders(site: &mut Site) -> Option<(RelId, Law)> {
    let relation = *site.stratum.relations.iter().find(|&&it| site.merge(it).is_equivalence)?;
    let mut own: Vec<Rule> = site.rules().map(|(_, rule)| rule.clone()).collect();
    own.retain(|rule| !rule.is_implied(site.program));
    let gains = |&place: &usize| {
        let rule = &site.program.rules[place];
        // A helper in a recursion makes its rows come a round later.
        site.recursion_of(rule.head.relation).is_none_or(|it| site.program.are_plain(&it.relations))
            && !site.merge(rule.head.relation).is_sum()
            && (picks(site, rule, relation)
                || (0..rule.body.len()).any(|at| is_by_class(rule, at, relation)))
    };
    let gaining: Vec<usize> = site.readers.iter().copied().filter(gains).collect();
    if !only_grows(site) || gaining.is_empty() && !own.iter().any(|it| site.recurses(it)) {
        return None;
    }
    let (given, copies) = site.given(relation)?;
    let policy = MergePolicy { keeps_leaders: true, ..MergePolicy::default() };
    let class = site.add_graph(relation, "class", policy);
    let to_class = |mut rule: Rule| {
        if rule.head.relation == relation {
            rule.head.relation = class;
        }
        rule
    };
    let is_replaced =
        |rule: &Rule| rule.head.relation == relation || !rule.is_implied(site.program);
    let replaced: Vec<usize> = site.rules().filter(|it| is_replaced(it.1)).map(|it| it.0).collect();
    site.retired.extend(replaced);
    site.program.rules.extend(given.into_iter().map(to_class));
    for rule in own {
        let rule = by_class(site, to_class(rule), relation, class, true);
        site.program.rules.push(rule);
    }
    let first_helper = site.program.rules.len();
    for place in gaining {
        let rule = site.program.rules[place].clone();
        let every = picks(site, &rule, relation);
        site.program.rules[place] = by_class(site, rule, relation, class, every);
    }
    // The pairs are still there for whatever else reads them.
    let merge = std::mem::take(&mut site.program.relations[relation].merge);
    let pairs =
        if copies { site.add_twin(relation, "pairs", MergePolicy::default()) } else { relation };
    site.program.relations[pairs].merge = merge;
    site.settled.push(pairs);
    let copy = site.copy(class, pairs);
    site.program.rules.push(copy);
    for place in site.readers.iter().copied().chain(first_helper..site.program.rules.len()) {
        site.program.rules[place]
            .redirect(|it| if it.relation == relation { pairs } else { it.relation });
    }
    Some((relation, Law::Classes))
}

/// The rule with `class` in place of `relation`, where that gains or else in `every` positive atom.
fn by_class(site: &mut Site, mut rule: Rule, relation: RelId, class: RelId, every: bool) -> Rule {
    let ty = site.program.relations[relation].columns[0].ty;
    let led = |member: Term, leader: Term| {
        Literal::Atom(Atom { relation: class, args: vec![member, leader] })
    };
    let links = site.merge(rule.head.relation).keeps_leaders;
    while let Some(at) = (0..rule.body.len()).find(|&at| {
        let is_own = rule.body[at].positive().is_some_and(|atom| atom.relation == relation);
        every && is_own || is_by_class(&rule, at, relation)
    }) {
        let (group, side) = (grouped(&rule, at, relation), far_side(&rule, at, relation));
        let leader = rule.add_variable("leader", ty);
        let led = |member: &Term| led(member.clone(), Term::Var(leader));
        match (
            rule.body[at].clone(),
            group,
            side.filter(|_| !links && rule.body.iter().all(is_pure)),
        ) {
            (Literal::Aggregate(whole), Some((inner, [member, other])), _) => {
                let mut each = Aggregate { outer: vec![leader], ..whole.clone() };
                each.body[inner] = led(&other);
                let results =
                    site.program.add_helper_for(&rule, "by_class", &[leader, whole.result]);
                let leaders = site.program.add_helper_for(&rule, "leaders", &[leader]);
                // Only the classes that are asked for, unless the asking depends on the answers.
                let is_settled = site.recursion_of(rule.head.relation).is_none()
                    && rule.head.relation.index() < site.recursions.len();
                let asks =
                    |it: &&Literal| it.positive().is_some_and(|atom| atom.args.contains(&member));
                let asked = match rule.body.iter().find(asks).filter(|_| is_settled) {
                    Some(asking) => vec![asking.clone(), led(&member)],
                    None => vec![led(&Term::Any)],
                };
                site.program.rules.push(rule.with(leaders.clone(), asked));
                let body = vec![Literal::Atom(leaders), Literal::Aggregate(each)];
                site.program.rules.push(rule.with(results.clone(), body));
                // There is one result or none, and a count of nothing is 0.
                let value = rule.add_variable("value", rule.variables[whole.result].ty);
                let result = Atom { args: [leader, value].map(Term::Var).into(), ..results };
                let fold = if whole.fold == Fold::Count { Fold::Sum } else { whole.fold };
                let (target, body) =
                    (Some(Expr::Var(value)), vec![led(&member), Literal::Atom(result)]);
                rule.body[at] = Literal::Aggregate(Aggregate { fold, target, body, ..whole });
            }
            (Literal::Atom(atom), _, Some((end, places))) => {
                let mut body: Vec<Literal> =
                    places.iter().map(|&it| rule.body[it].clone()).collect();
                let is_in_head = |var: &VarId| rule.head.args.contains(&Term::Var(*var));
                let kept = distinct(body.iter().flat_map(Literal::variables).filter(is_in_head));
                let side = site.program.add_helper_for(
                    &rule,
                    "by_class",
                    &[&[leader], &kept[..]].concat(),
                );
                body.push(led(&atom.args[end]));
                let part = by_class(site, rule.with(side.clone(), body), relation, class, every);
                site.program.rules.push(part);
                rule.body[at] = led(&atom.args[1 - end]);
                places.iter().rev().for_each(|&it| drop(rule.body.remove(it)));
                rule.body.push(Literal::Atom(side));
            }
            (Literal::Atom(atom), ..) => {
                let (left, right) = (&atom.args[0], &atom.args[1]);
                rule.body[at] = led(if *left == Term::Any { right } else { left });
                rule.body
                    .extend((left != right && !atom.args.contains(&Term::Any)).then(|| led(right)));
            }
            _ => unreachable!("it is an atom of the equivalence, or an aggregate over one"),
        }
    }
    rule
}

/// Whether a rule's head keeps only one member of a class, which the law of candidates then finds once.
fn picks(site: &Site, rule: &Rule, relation: RelId) -> bool {
    let Some(keys) = contested_keys(site, rule) else { return false };
    let is_picked =
        |arg: &Term| arg.var().is_some() && rule.head.args.contains(arg) && !keys.contains(arg);
    let mut atoms = rule.body.iter().filter_map(Literal::positive);
    rule.body.iter().all(is_pure)
        && atoms.any(|it| it.relation == relation && it.args.iter().any(is_picked))
}

fn is_by_class(rule: &Rule, at: usize, relation: RelId) -> bool {
    rule.body.iter().all(is_pure)
        && (grouped(rule, at, relation).is_some() || far_side(rule, at, relation).is_some())
}

/// If an aggregate depends on nothing but the class of one variable: the place in it of the atom that
/// says so, that variable, and the atom's other argument.
fn grouped(rule: &Rule, at: usize, relation: RelId) -> Option<(usize, [Term; 2])> {
    let Literal::Aggregate(aggregate) = &rule.body[at] else { return None };
    let is_exact = matches!(aggregate.fold, Fold::Min | Fold::Max | Fold::Count)
        || aggregate.fold == Fold::Sum && rule.variables[aggregate.result].ty != Type::Float;
    let inside = (aggregate.body.iter().flat_map(Literal::variables))
        .chain(aggregate.target.iter().flat_map(Expr::variables));
    let outer: Vec<VarId> = inside.filter(|var| aggregate.outer.contains(var)).collect();
    let (&[member], true) = (&outer[..], is_exact) else { return None };
    aggregate.body.iter().enumerate().find_map(|(inner, literal)| {
        let atom = literal.positive().filter(|atom| atom.relation == relation)?;
        let end = atom.args.iter().position(|arg| *arg == Term::Var(member))?;
        Some((inner, [Term::Var(member), atom.args[1 - end].clone()]))
    })
}

/// If one end of an atom is not in the head, and only the atom links its literals to the other end:
/// that end, and the places of those literals.
fn far_side(rule: &Rule, at: usize, relation: RelId) -> Option<(usize, Vec<usize>)> {
    let atom = rule.body[at].positive().filter(|atom| atom.relation == relation)?;
    let ends = [atom.args[0].var()?, atom.args[1].var()?];
    let mut linking: Vec<Vec<VarId>> = rule.body.iter().map(Literal::variables).collect();
    linking[at].clear();
    let side = |end: usize| Some((end, component_without(&linking, ends[end], ends[1 - end])?));
    (0..2).filter(|&end| !rule.head.args.contains(&atom.args[end])).find_map(side)
}
