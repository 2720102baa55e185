//! Turns division by zero into rules.
//!
//! Compiled loops treat a zero divisor as a failed match, so the planner may put a division
//! anywhere. Whether it is an error is asked apart, by a rule that looks for an assignment with a
//! zero divisor that satisfies all the literals that do not need the quotient. So every guard
//! protects a division, and the outcome does not depend on the order of the loops. Under demand,
//! only the instances that are asked for are checked.
//!
//! A functor that refuses some symbols counts as a division by the test of its argument.

mod unread;

use std::collections::VecDeque;

use self::unread::without_unread;
use super::simplify::simplify;
use crate::ir::{
    Aggregate, Atom, Constant, Expr, Functor, Literal, Operator, Program, RelId, Type, evaluable,
};
use crate::source::Span;

/// A relation with no columns that holds exactly when a division meets a zero divisor.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The relation.
    pub relation: RelId,
    /// The division.
    pub division: Span,
    /// The name of the relation whose rule holds it.
    pub head: String,
    /// The functor that stands in place of a division, if one does.
    pub functor: Option<Functor>,
}

/// Up to this many different divisors in the conditions of a body, every set of them is tried as the zero ones.
const MOST_COMBINED: usize = 4;
/// A rule with this many checks gets no more for an aggregate that fails together with something else.
const MOST_JOINT: usize = 64;

#[derive(Clone)]
struct Division {
    divisor: Expr,
    ty: Type,
    site: Site,
}

/// The place of a division, and the functor if it is one.
type Site = (Span, Option<Functor>);

/// Adds the checks of every rule.
pub(super) fn add_checks(program: &mut Program) -> Vec<Fault> {
    let mut faults: Vec<Fault> = Vec::new();
    for place in 0..program.rules.len() {
        let mut checks = Vec::new();
        let rule = &program.rules[place];
        collect_checks(&[], &rule.body, None, rule.variables.len(), &mut checks);
        for ((division, functor), body) in checks {
            let head = program.relations[program.rules[place].head.relation].name.clone();
            let known =
                faults.iter().find(|fault| fault.division == division).map(|fault| fault.relation);
            let relation = known.unwrap_or_else(|| {
                let name = if functor.is_some() { "bad_argument" } else { "divides_by_zero" };
                let relation = program.add_helper(name, Vec::new(), division);
                faults.push(Fault { relation, division, head, functor });
                relation
            });
            let rule = &program.rules[place];
            let body = without_unread(&body, rule.variables.len()).into_iter().cloned();
            let check = rule.with(Atom { relation, args: Vec::new() }, body.collect());
            program.rules.extend(simplify(check));
        }
    }
    faults
}

/// Whether a literal holds a division that could fail, at any depth.
pub(crate) fn may_fault(literal: &Literal) -> bool {
    match literal {
        Literal::Aggregate(aggregate) => {
            !divisions(&aggregate.target).is_empty() || aggregate.body.iter().any(may_fault)
        }
        _ => !divisions(literal.expressions()).is_empty(),
    }
}

fn is_faulty_aggregate(literal: &Literal) -> bool {
    matches!(literal, Literal::Aggregate(_)) && may_fault(literal)
}

/// The bodies that find a zero divisor in `body` or `target`, given the literals around them.
fn collect_checks(
    around: &[Literal],
    body: &[Literal],
    target: Option<&Expr>,
    variables: usize,
    checks: &mut Vec<(Site, Vec<Literal>)>,
) {
    let all = divisions(body.iter().flat_map(Literal::expressions).chain(target));
    let conditions = || without_unread(around.iter().chain(body), variables);
    for zero in sets_to_try(&all, conditions) {
        let defined = |literal: &&Literal| {
            !divisions(literal.expressions())
                .iter()
                .any(|used| zero.iter().any(|failed| failed.divisor == used.divisor))
        };
        let mut bound = vec![false; variables];
        let mut check = evaluable(around.iter().chain(body.iter().filter(defined)), &mut bound);
        if zero.iter().flat_map(|failed| failed.divisor.variables()).all(|var| bound[var]) {
            check.extend(zero.iter().map(is_zero));
            checks.push((zero[0].site, check));
            if checks.len() < MOST_JOINT && body.iter().any(is_faulty_aggregate) {
                let around: Vec<Literal> =
                    around.iter().cloned().chain(zero.iter().map(is_zero)).collect();
                let rest: Vec<&Literal> = body.iter().filter(defined).collect();
                collect_in_aggregates(&around, &rest, variables, checks);
            }
        }
    }
    collect_in_aggregates(around, &Vec::from_iter(body), variables, checks);
}

/// The same for the aggregates in `body`. One that fails has no result and so guards nothing,
/// which is why each is also tried with sets of the later ones failing too.
fn collect_in_aggregates(
    around: &[Literal],
    body: &[&Literal],
    variables: usize,
    checks: &mut Vec<(Site, Vec<Literal>)>,
) {
    let faulty: Vec<(usize, &Aggregate)> = (body.iter().enumerate())
        .filter_map(|(place, &literal)| match literal {
            Literal::Aggregate(aggregate) if may_fault(literal) => Some((place, aggregate)),
            _ => None,
        })
        .collect();
    // The literals that are left without some aggregates, if those can be evaluated after them.
    let without = |failed: &[(usize, &Aggregate)]| {
        let is_left = |place: &usize| failed.iter().all(|(other, _)| other != place);
        let left = (0..body.len()).filter(is_left).map(|place| body[place]);
        let mut bound = vec![false; variables];
        let others = evaluable(around.iter().chain(left), &mut bound);
        let mut outer = failed.iter().flat_map(|(_, it)| &it.outer);
        outer.all(|&var| bound[var]).then_some(others)
    };
    let inside = |around: &[Literal], of: &Aggregate, checks: &mut Vec<(Site, Vec<Literal>)>| {
        collect_checks(around, &of.body, of.target.as_ref(), variables, checks);
    };
    // Sets of places in `faulty`: each alone, all together, and then the smaller ones first.
    let mut sets: VecDeque<Vec<usize>> = (0..faulty.len()).map(|it| vec![it]).collect();
    sets.extend((faulty.len() > 2).then(|| (0..faulty.len()).collect()));
    let mut room = MOST_JOINT;
    while let Some(set) = sets.pop_front()
        && (set.len() == 1 || checks.len() < MOST_JOINT)
    {
        let failed: Vec<(usize, &Aggregate)> = set.iter().map(|&it| faulty[it]).collect();
        let Some(others) = without(&failed) else { continue };
        let mut arounds = vec![others];
        for (_, earlier) in &failed[..set.len() - 1] {
            let mut found = Vec::new();
            arounds.iter().for_each(|around| inside(around, earlier, &mut found));
            let bodies = found.into_iter().map(|(_, body)| body);
            arounds = bodies.take(MOST_JOINT / set.len() + 1).collect();
        }
        let last = set[set.len() - 1];
        arounds.iter().for_each(|around| inside(around, faulty[last].1, checks));
        for later in (last + 1..faulty.len()).take(room) {
            sets.push_back([&set[..], &[later]].concat());
            room -= 1;
        }
    }
}

/// The sets of divisors that may be zero together: each alone, and every set of those that could pass
/// for a guard, as they stand in the `conditions`. Past [`MOST_COMBINED`] of these, each is tried
/// only with all the later ones.
fn sets_to_try<'a>(
    all: &[Division],
    conditions: impl FnOnce() -> Vec<&'a Literal>,
) -> Vec<Vec<Division>> {
    let mut sets: Vec<Vec<Division>> = all.chunks(1).map(<[Division]>::to_vec).collect();
    if all.len() < 2 {
        return sets;
    }
    let tested = divisions(conditions().into_iter().flat_map(Literal::expressions));
    let is_tested = |it: &&Division| tested.iter().any(|one| one.divisor == it.divisor);
    let guards: Vec<Division> = all.iter().filter(is_tested).cloned().collect();
    if guards.len() > MOST_COMBINED {
        sets.extend((0..guards.len() - 1).map(|first| guards[first..].to_vec()));
        return sets;
    }
    let members = |set: u32| -> Vec<Division> {
        (0..guards.len())
            .filter(|place| set >> place & 1 == 1)
            .map(|place| guards[place].clone())
            .collect()
    };
    sets.extend((1..1 << guards.len()).filter(|set: &u32| !set.is_power_of_two()).map(members));
    sets
}

/// The first integer division by each different divisor that is not plainly non-zero.
fn divisions<'a>(expressions: impl IntoIterator<Item = &'a Expr>) -> Vec<Division> {
    let mut found = Vec::new();
    for expression in expressions {
        expression.walk(&mut |part: &'a Expr| {
            found.extend(
                division(part).filter(|new| {
                    found.iter().all(|known: &Division| known.divisor != new.divisor)
                }),
            );
        });
    }
    found
}

fn division(expr: &Expr) -> Option<Division> {
    let Expr::Apply { op, ty, args, span } = expr else { return None };
    match *op {
        Operator::Divide | Operator::Remainder => {
            let is_safe = *ty == Type::Float
                || matches!(&args[1], Expr::Const(constant) if *constant != zero(*ty));
            (!is_safe).then(|| Division { divisor: args[1].clone(), ty: *ty, site: (*span, None) })
        }
        Operator::Functor(functor) => {
            let (place, test) = functor.test()?;
            let (op, ty) = (Operator::Functor(test), Type::Number);
            let divisor = Expr::Apply { op, ty, args: vec![args[place].clone()], span: *span };
            Some(Division { divisor, ty, site: (*span, Some(functor)) })
        }
        _ => None,
    }
}

fn zero(ty: Type) -> Constant {
    if ty == Type::Unsigned { Constant::Unsigned(0) } else { Constant::Number(0) }
}

fn is_zero(division: &Division) -> Literal {
    Literal::equal(division.ty, division.divisor.clone(), Expr::Const(zero(division.ty)))
}
