//! Sends each reader of a recursion to a helper that has only what that reader needs.

use super::site::{Definition, Site};
use super::{Law, cycles, growth, projection};
use crate::effort;
use crate::ir::{Atom, Comparison, Expr, Fold, Literal, RelId, Term, VarId};

/// Each need repeats the recursion, if at a lower order of cost.
const MOST_NEEDS: usize = 4;

/// The part of a relation that an atom can tell from the whole.
#[derive(Clone, PartialEq)]
pub(super) enum Need {
    Columns(Vec<usize>),
    /// The rows whose column passes an ordering against a number.
    Within(usize, Comparison, i64),
    /// For each combination of the other columns, the row that is least or greatest in this one.
    Extreme(usize, Fold),
    /// The pairs that it holds both ways round.
    Mutual,
}

/// A helper, and the columns that it has.
pub(super) type View = (RelId, Vec<usize>);

/// An atom of a reader.
struct Reading {
    rule: usize,
    /// The places of the aggregates around it, and then its own.
    path: Vec<usize>,
    atom: Atom,
    /// Any of them will do.
    needs: Vec<Need>,
}

/// What the body that an atom stands in makes of its instances.
#[derive(Clone, Copy)]
struct Scope {
    counts: bool,
    /// The variable whose extreme it takes.
    extreme: Option<(VarId, Fold)>,
}

pub(super) fn narrow(site: &mut Site) -> Option<(RelId, Law)> {
    let Site { stratum, prepared, .. } = *site;
    let is_whole = |relation: &RelId| prepared.roots.contains(relation);
    if stratum.relations.iter().any(is_whole) || !site.program.are_plain(&stratum.relations) {
        return None;
    }
    // Demand narrows a call with a constant, in all but the largest programs.
    let has_demand = !effort::has_many_rules(site.program);
    let can_wait = |it: &Reading| has_demand && has_constant(&it.atom);
    let mut readings = Vec::new();
    for &place in &site.readers {
        let rule = &site.program.rules[place];
        let weight = site.merge(rule.head.relation).weight;
        let scope = Scope {
            counts: weight.is_some_and(|it| it.fold == Fold::Sum)
                || rule.body.iter().any(Literal::counts),
            extreme: weight.and_then(|it| Some((rule.head.args[it.column].var()?, it.fold))),
        };
        let before = readings.len();
        collect(site, place, &rule.occurrences(), (&rule.body, scope), &[], &mut readings);
        if readings[before..].iter().any(|it| it.needs.is_empty() && !can_wait(it)) {
            return None;
        }
    }
    let definition = site.definition()?;
    if !definition.has_listed_edges() {
        // Demand may spare most of them, where a reader binds a column.
        for Reading { rule, atom, needs, .. } in &mut readings {
            let others =
                site.program.rules[*rule].body_atoms().filter(|it| !stratum.has(it.relation));
            let is_bound = has_constant(atom)
                || others.flat_map(Atom::variables).any(|var| atom.args.contains(&Term::Var(var)));
            needs.retain(|need| !is_bound || !matches!(need, Need::Extreme(..) | Need::Mutual));
        }
    }
    let (relations, rules) = (site.program.relations.len(), site.program.rules.len());
    let mut built: Vec<(RelId, &Need, Option<View>)> = Vec::new();
    let mut view_for = |site: &mut Site, relation: RelId, need| {
        let known = built.iter().position(|it| (it.0, it.1) == (relation, need));
        let place = known.unwrap_or_else(|| {
            built.push((relation, need, build(site, &definition, relation, need)));
            built.len() - 1
        });
        built[place].2.clone()
    };
    let views: Vec<Option<View>> = (readings.iter())
        .map(|it| it.needs.iter().find_map(|need| view_for(site, it.atom.relation, need)))
        .collect();
    built.retain(|it| it.2.is_some());
    let most = if stratum.recursive && site.only().is_some() { MOST_NEEDS } else { 1 };
    let is_served = |(reading, view): (&Reading, &Option<View>)| {
        view.is_some() || can_wait(reading) && !definition.copies_given
    };
    if !(1..=most).contains(&built.len()) || !readings.iter().zip(&views).all(is_served) {
        site.program.relations.truncate(relations);
        site.program.rules.truncate(rules);
        return None;
    }
    for (reading, view) in readings.iter().zip(views) {
        if let Some((relation, columns)) = view {
            let body = &mut site.program.rules[reading.rule].body;
            *atom_at(body, &reading.path) = Atom { relation, args: reading.atom.project(&columns) };
        }
    }
    site.retired.extend(stratum.rules.iter().filter(|_| definition.copies_given));
    let law = match built[0].1 {
        Need::Columns(_) => Law::Projection,
        Need::Within(..) => Law::Bound,
        Need::Extreme(..) => Law::Extreme,
        Need::Mutual => Law::Components,
    };
    Some((built[0].0, law))
}

fn build(site: &mut Site, definition: &Definition, relation: RelId, need: &Need) -> Option<View> {
    let helper = match *need {
        Need::Columns(ref columns) => return projection::view(site, definition, relation, columns),
        Need::Within(column, op, limit) => growth::within(site, definition, column, op, limit),
        Need::Extreme(column, fold) => growth::extreme(site, definition, column, fold),
        Need::Mutual => cycles::mutual(site, definition),
    };
    Some((helper?, (0..site.program.relations[relation].arity()).collect()))
}

fn has_constant(atom: &Atom) -> bool {
    atom.args.iter().any(|arg| matches!(arg, Term::Const(_)))
}

fn collect(
    site: &Site,
    rule: usize,
    uses: &[usize],
    (body, scope): (&[Literal], Scope),
    around: &[usize],
    readings: &mut Vec<Reading>,
) {
    for (place, literal) in body.iter().enumerate() {
        let path = || [around, &[place]].concat();
        match literal {
            Literal::Aggregate(it) => {
                let target = it.target.as_ref().and_then(|target| target.as_term()?.var());
                let counts = !matches!(it.fold, Fold::Min | Fold::Max);
                let scope = Scope { counts, extreme: target.map(|var| (var, it.fold)) };
                collect(site, rule, uses, (&it.body, scope), &path(), readings);
            }
            Literal::Atom(atom) | Literal::Not(atom) if site.stratum.has(atom.relation) => {
                let needs = match literal {
                    Literal::Not(_) => {
                        needs(atom, uses, &[], Scope { counts: false, extreme: None })
                    }
                    _ => needs(atom, uses, body, scope),
                };
                readings.push(Reading { rule, path: path(), atom: atom.clone(), needs });
            }
            _ => {}
        }
    }
}

/// `body` has what must hold beside the atom, and `uses` the occurrences of each variable.
fn needs(atom: &Atom, uses: &[usize], body: &[Literal], scope: Scope) -> Vec<Need> {
    let mut needs = Vec::new();
    let columns = projection::read_columns(atom, uses);
    if columns.len() < atom.args.len() && !scope.counts && !has_constant(atom) {
        needs.push(Need::Columns(columns));
    }
    if let [Term::Var(_), Term::Var(_)] = atom.args[..] {
        let mirror = Atom { relation: atom.relation, args: atom.project(&[1, 0]) };
        if mirror == *atom || body.contains(&Literal::Atom(mirror)) {
            needs.push(Need::Mutual);
        }
    }
    for (column, arg) in atom.args.iter().enumerate() {
        if let Some((var, fold @ (Fold::Min | Fold::Max))) = scope.extreme
            && *arg == Term::Var(var)
            && uses[var] == 2
        {
            needs.push(Need::Extreme(column, fold));
        }
        let limits = match *arg {
            Term::Const(ref only) if let Some(only) = Expr::Const(only.clone()).as_number() => {
                vec![(Comparison::LessOrEqual, only), (Comparison::GreaterOrEqual, only)]
            }
            Term::Var(var) => body.iter().filter_map(|literal| limit_on(var, literal)).collect(),
            _ => Vec::new(),
        };
        needs.extend(limits.into_iter().map(|(op, limit)| Need::Within(column, op, limit)));
    }
    needs
}

/// An ordering of a variable and a number, with the variable on the left.
pub(super) fn limit_on(var: VarId, literal: &Literal) -> Option<(Comparison, i64)> {
    literal.against(var).and_then(|(op, limit)| Some((op, limit.as_number()?)))
}

fn atom_at<'a>(body: &'a mut [Literal], path: &[usize]) -> &'a mut Atom {
    match &mut body[path[0]] {
        Literal::Aggregate(aggregate) => atom_at(&mut aggregate.body, &path[1..]),
        Literal::Atom(atom) | Literal::Not(atom) => atom,
        _ => unreachable!("the path leads to an atom"),
    }
}
