//! Transitive closures, which can be written with either end fixed.
//!
//! A third column may hold the length of a path, and the recursive rules may refuse to end a path
//! where it began. Neither depends on the order in which steps are put together.

use super::simplify::renumbered;
use crate::ir::{Atom, Comparison, Expr, Literal, Operator, Program, Rule, Term, Type, VarId};

/// How a relation is the closure of its base rules.
pub(super) struct Closure {
    /// The columns where a path starts and ends.
    pub(super) ends: [usize; 2],
    /// The column that an associative operator folds along a path.
    length: Option<(usize, Operator)>,
    /// Whether each recursive rule has `start != end`.
    is_guarded: bool,
    /// The end that every recursive rule keeps fixed already.
    pub(super) fixed: Option<usize>,
}

/// What one recursive rule does.
struct Extension {
    op: Option<Operator>,
    is_guarded: bool,
    /// The fixed column, and the step at the other end as a base rule. Absent if it joins two paths.
    step: Option<(usize, (Atom, Vec<Literal>))>,
}

impl Closure {
    /// Each recursive rule must join two paths or take a base rule as a step, and together they must
    /// leave out no path.
    pub(super) fn of(program: &Program, base: &[Rule], recursive: &[Rule]) -> Option<Self> {
        let of = &program.relations[recursive.first()?.head.relation];
        let can_be_length = |column: usize| {
            matches!(of.columns[column].ty, Type::Number | Type::Unsigned)
                && of.merge.weight.is_none_or(|weight| weight.column == column)
        };
        match of.arity() {
            2 if of.merge.weight.is_none() => Self::with([0, 1], None, base, recursive),
            3 => ([([0, 1], 2), ([0, 2], 1), ([1, 2], 0)].into_iter())
                .filter(|&(_, length)| can_be_length(length))
                .find_map(|(ends, length)| Self::with(ends, Some(length), base, recursive)),
            _ => None,
        }
    }

    fn with(
        ends: [usize; 2],
        length: Option<usize>,
        base: &[Rule],
        recursive: &[Rule],
    ) -> Option<Self> {
        let all: Vec<Extension> = recursive
            .iter()
            .map(|rule| Extension::of(rule, ends, length))
            .collect::<Option<_>>()?;
        let base: Vec<(Atom, Vec<Literal>)> = base.iter().cloned().map(renumbered).collect();
        let steps = || all.iter().filter_map(|it| it.step.as_ref());
        let has_all = |end: usize| {
            base.iter().all(|rule| steps().any(|(fixed, step)| *fixed == end && step == rule))
        };
        let Extension { op, is_guarded, .. } = all[0];
        let is_closure = all.iter().all(|it| it.op == op && it.is_guarded == is_guarded)
            && steps().all(|(_, step)| base.contains(step))
            && (steps().count() < all.len() || ends.into_iter().any(has_all));
        let is_fixed = |&end: &usize| steps().filter(|step| step.0 == end).count() == all.len();
        let fixed = ends.into_iter().find(is_fixed);
        is_closure.then_some(Self { ends, length: length.zip(op), is_guarded, fixed })
    }

    /// Whether it holds the two ends of every path, and nothing else.
    pub(super) fn is_reachability(&self) -> bool {
        self.length.is_none() && !self.is_guarded
    }

    /// The recursive rules that keep one of the ends fixed.
    pub(super) fn rules(&self, base: &[Rule], fixed: usize) -> Vec<Rule> {
        base.iter().map(|rule| self.extended(rule.clone(), fixed)).collect()
    }

    fn extended(&self, mut rule: Rule, fixed: usize) -> Rule {
        let other = self.ends[0] + self.ends[1] - fixed;
        let start = rule.add_variable_like("start", fixed);
        let mut call = rule.head.clone();
        call.args[other] = std::mem::replace(&mut rule.head.args[fixed], Term::Var(start));
        call.args[fixed] = Term::Var(start);
        let in_head = |rule: &Rule, column: usize| {
            rule.head.args[column].as_expr().expect("a head has no wildcard")
        };
        if let Some((column, op)) = self.length {
            let [before, after] = ["so_far", "length"].map(|it| rule.add_variable_like(it, column));
            let (ty, args) =
                (rule.variables[after].ty, vec![Expr::Var(before), in_head(&rule, column)]);
            let value = Expr::Apply { op, ty, args, span: rule.span };
            rule.body.push(Literal::equal(ty, Expr::Var(after), value));
            (call.args[column], rule.head.args[column]) = (Term::Var(before), Term::Var(after));
        }
        if self.is_guarded {
            let (ty, left, right) =
                (rule.variables[start].ty, Expr::Var(start), in_head(&rule, other));
            rule.body.push(Literal::Compare { op: Comparison::NotEqual, ty, left, right });
        }
        rule.body.insert(0, Literal::Atom(call));
        rule
    }
}

impl Extension {
    fn of(rule: &Rule, ends: [usize; 2], length: Option<usize>) -> Option<Self> {
        let mut rule = rule.clone();
        let [from, to] = ends.map(|end| rule.head.args[end].var());
        let is_guard = |literal: &mut Literal| {
            let pair = literal.compares(Comparison::NotEqual).map(|pair| pair.map(Some));
            length.is_none() && (pair == Some([from, to]) || pair == Some([to, from]))
        };
        let is_guarded = rule.body.extract_if(.., is_guard).count() > 0;
        let uses = rule.occurrences();
        let is_passed = |term: &Term| term.var().is_some_and(|var| uses[var] == 2);
        let calls = rule.take_calls();
        let (op, mut parts) = match length {
            None => (None, Vec::new()),
            Some(column) => {
                let whole = rule.head.args[column].var().filter(|&var| uses[var] == 2)?;
                let (op, parts) = take_operation(&mut rule.body, whole)?;
                (Some(op), parts)
            }
        };
        for part in length.iter().flat_map(|&column| calls.iter().map(move |it| &it.args[column])) {
            parts.remove(parts.iter().position(|it| it == part && is_passed(it))?);
        }
        let keeps = |call: &Atom, end: usize| {
            call.args[end] == rule.head.args[end] && is_passed(&call.args[end])
        };
        let joins = |first: &Atom, second: &Atom| {
            let joint = &first.args[ends[1]];
            keeps(first, ends[0])
                && keeps(second, ends[1])
                && *joint == second.args[ends[0]]
                && is_passed(joint)
        };
        let step = match &calls[..] {
            [a, b] if rule.body.is_empty() && (joins(a, b) || joins(b, a)) => None,
            [call] => {
                let fixed = ends.into_iter().find(|&end| keeps(call, end))?;
                rule.head.args[fixed] = call.args[ends[0] + ends[1] - fixed].clone();
                length.into_iter().zip(parts).for_each(|(at, part)| rule.head.args[at] = part);
                Some((fixed, renumbered(rule)))
            }
            _ => return None,
        };
        Some(Self { op, is_guarded, step })
    }
}

/// Removes the definition of a variable as an associative operation on two terms.
fn take_operation(body: &mut Vec<Literal>, var: VarId) -> Option<(Operator, Vec<Term>)> {
    let (place, value) = Literal::definition_in(body, var)?;
    let Expr::Apply { op: op @ (Operator::Add | Operator::Min | Operator::Max), args, .. } = value
    else {
        return None;
    };
    let found = (*op, args.iter().map(Expr::as_term).collect::<Option<Vec<Term>>>()?);
    body.remove(place);
    Some(found).filter(|(_, parts)| parts.len() == 2)
}
