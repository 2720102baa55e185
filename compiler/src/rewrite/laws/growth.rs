//! Pushes a bound, a `min` or a `max` into a recursion that only adds to a column.
//!
//! Both need sums that never wrap, and a bound needs steps of one sign. Where that hangs on the data,
//! a rule looks for an exception, and the recursion as it was written runs only if there is one.

use super::readings::limit_on;
use super::site::{Definition, Site};
use crate::ir::{
    Atom, Comparison, Constant, Expr, Fold, Literal, MergePolicy, RelId, Rule, Type, Weight,
    evaluable,
};

/// From such a start and by such steps, a sum takes more values before it wraps than a column holds.
const LARGEST_START: i64 = 1 << 62;
const LARGEST_STEP: i64 = 1 << 30;

/// What a rule with one recursive atom does to a column.
pub(super) struct Growth {
    /// What it adds. Absent if it hands the value on.
    step: Option<Expr>,
    /// Whether the value decides nothing else.
    pub(super) is_free: bool,
    /// The rule's other literals.
    rest: Vec<Literal>,
}

impl Growth {
    pub(super) fn of(rule: &Rule, column: usize) -> Option<Self> {
        let (uses, mut rule) = (rule.occurrences(), rule.clone());
        let [call] = &rule.take_calls()[..] else { return None };
        let (before, after) = (call.args[column].var()?, rule.head.args[column].var()?);
        let is_free = uses[before] == 2 && uses[after] == 2;
        if before == after {
            return Some(Self { step: None, is_free, rest: rule.body });
        }
        let (place, value) = Literal::definition_in(&rule.body, after)?;
        let (false, step) = value.as_shift_of(before)? else { return None };
        rule.body.remove(place);
        Some(Self { step, is_free, rest: rule.body })
    }
}

/// A linear form of the recursion, and what each of its rules does to a column of numbers.
fn growing(site: &Site, written: &Definition, column: usize) -> Option<(Definition, Vec<Growth>)> {
    let of = &site.program.relations[site.only()?];
    if !site.stratum.recursive || !matches!(of.columns[column].ty, Type::Number | Type::Unsigned) {
        return None;
    }
    let growths = |it: &Definition| -> Option<Vec<Growth>> {
        it.recursive.iter().map(|rule| Growth::of(rule, column)).collect()
    };
    if let Some(growths) = growths(written) {
        return Some((written.clone(), growths));
    }
    let closure = site.closure(written).filter(|_| !written.copies_given)?;
    let fixed = if closure.ends.contains(&column) { column } else { closure.ends[0] };
    let turned = Definition { recursive: closure.rules(&written.base, fixed), ..written.clone() };
    growths(&turned).map(|growths| (turned, growths))
}

/// A helper with every row whose column passes `op limit`.
pub(super) fn within(
    site: &mut Site,
    written: &Definition,
    column: usize,
    op: Comparison,
    limit: i64,
) -> Option<RelId> {
    let (definition, growths) = growing(site, written, column)?;
    let ty = site.program.relations[site.only()?].columns[column].ty;
    let has_limit = |rule: &Rule| {
        let var = rule.head.args[column].var();
        rule.body.iter().any(|it| var.and_then(|var| limit_on(var, it)) == Some((op, limit)))
    };
    if growths.iter().all(|it| it.step.is_none()) || definition.recursive.iter().all(has_limit) {
        return None;
    }
    let is_upper = matches!(op, Comparison::Less | Comparison::LessOrEqual);
    let steps = if is_upper { [0, LARGEST_STEP] } else { [-LARGEST_STEP, 0] };
    let exceptions = exceptions(&definition, &growths, (column, ty), steps)?;
    let helper = site.add_twin(site.only()?, "within", MergePolicy::default());
    site.restate(&definition, helper, |rule| {
        Some(test(rule.head.args[column].as_expr()?, op, limit, ty))
    });
    fall_back(site, written, exceptions, helper);
    Some(helper)
}

/// A helper with the least or the greatest value of a column, for each combination of the others.
pub(super) fn extreme(
    site: &mut Site,
    written: &Definition,
    column: usize,
    fold: Fold,
) -> Option<RelId> {
    let (definition, growths) = growing(site, written, column)?;
    let ty = site.program.relations[site.only()?].columns[column].ty;
    let exceptions = exceptions(&definition, &growths, (column, ty), [-LARGEST_STEP, LARGEST_STEP])
        .filter(|_| ty.is_numeric() && growths.iter().all(|it| it.is_free))?;
    let weight = Some(Weight { fold, column, is_subsumption: true });
    let role = if fold == Fold::Min { "least" } else { "greatest" };
    let helper =
        site.add_twin(site.only()?, role, MergePolicy { weight, ..MergePolicy::default() });
    site.restate(&definition, helper, |_| None);
    fall_back(site, written, exceptions, helper);
    Some(helper)
}

fn test(left: Expr, op: Comparison, limit: i64, ty: Type) -> Literal {
    let limit = if ty == Type::Unsigned {
        Constant::Unsigned(limit as u64)
    } else {
        Constant::Number(limit)
    };
    Literal::Compare { op, ty, left, right: Expr::Const(limit) }
}

/// The bodies that find a start or a step out of range. Nothing if a constant is, or no body can tell.
fn exceptions(
    definition: &Definition,
    growths: &[Growth],
    (column, ty): (usize, Type),
    steps: [i64; 2],
) -> Option<Vec<Rule>> {
    let mut checked: Vec<(&Rule, &[Literal], Expr, [i64; 2])> = Vec::new();
    for (rule, growth) in definition.recursive.iter().zip(growths) {
        checked.extend(growth.step.clone().map(|step| (rule, &growth.rest[..], step, steps)));
    }
    let grows = !checked.is_empty();
    for rule in definition.base.iter().filter(|_| grows) {
        let start = rule.head.args[column].as_expr()?;
        checked.push((rule, &rule.body, start, [-LARGEST_START, LARGEST_START]));
    }
    let mut rules = Vec::new();
    for (rule, body, value, [low, high]) in checked {
        let low = if ty == Type::Unsigned { low.max(0) } else { low };
        if let Some(known) = value.as_number() {
            (low..=high).contains(&known).then_some(())?;
            continue;
        }
        let mut bound = vec![false; rule.variables.len()];
        let body = evaluable(body, &mut bound);
        value.variables().into_iter().all(|var| bound[var]).then_some(())?;
        for (op, limit) in [(Comparison::Less, low), (Comparison::Greater, high)] {
            let body = body.iter().cloned().chain([test(value.clone(), op, limit, ty)]);
            rules.push(rule.with(rule.head.clone(), body.collect()));
        }
    }
    Some(rules)
}

/// Gives `helper` all the rows of the recursion as written, if one of the `exceptions` holds.
fn fall_back(site: &mut Site, written: &Definition, exceptions: Vec<Rule>, helper: RelId) {
    let Some(relation) = exceptions.first().map(|rule| rule.head.relation) else { return };
    let flag = Atom { relation: site.add_part(relation, "out_of_range", &[]), args: Vec::new() };
    site.program.rules.extend(exceptions.into_iter().map(|it| Rule { head: flag.clone(), ..it }));
    let whole = site.add_twin(relation, "whole", MergePolicy::default());
    site.restate(written, whole, |rule| {
        let starts = rule.body_atoms().all(|atom| atom.relation != whole);
        starts.then(|| Literal::Atom(flag.clone()))
    });
    let copy = site.copy(whole, helper);
    site.program.rules.push(copy);
    site.settled.push(whole);
}
