//! Which literals bind which variables, and which hang together.

use std::collections::HashMap;

use petgraph::unionfind::UnionFind;

use super::{Atom, Comparison, Expr, Literal, Operator, Term, Type, VarId};

impl Literal {
    /// Whether it can be evaluated once the variables that `bound` accepts have values. All its
    /// variables have values afterwards.
    pub fn is_ready(&self, bound: impl Fn(VarId) -> bool) -> bool {
        let known = |side: &Expr| side.variables().into_iter().all(&bound);
        match self {
            Literal::Atom(_) => true,
            Literal::Compare { op: Comparison::Equal, left, right, .. } => match (left, right) {
                (Expr::Var(_), other) | (other, Expr::Var(_)) if known(other) => true,
                _ => known(left) && known(right),
            },
            Literal::Aggregate(aggregate) => aggregate.outer.iter().copied().all(&bound),
            Literal::Not(atom) => atom.variables().all(&bound),
            _ => self.expressions().into_iter().all(known),
        }
    }

    /// Whether a body has no more instances than one of its atoms has rows, ranges aside.
    pub(crate) fn has_covering_atom(body: &[Literal]) -> bool {
        let atoms = || body.iter().filter_map(Literal::positive);
        let covers = |atom: &Atom| {
            atoms().flat_map(Atom::variables).all(|var| atom.args.contains(&Term::Var(var)))
        };
        atoms().next().is_none() || atoms().any(covers)
    }

    /// If it is an equality that has `var` once, and can be solved for that: its value.
    pub(crate) fn solved_for(&self, var: VarId) -> Option<Expr> {
        let Literal::Compare { op: Comparison::Equal, left, right, .. } = self else { return None };
        solve_for(var, left, right.clone()).or_else(|| solve_for(var, right, left.clone()))
    }
}

/// The value of `var` that makes `side` equal `other`. Wrapping sums and negations can be undone
/// exactly, so `t = n - 1` leads from `t` to `n` without a search.
fn solve_for(var: VarId, side: &Expr, other: Expr) -> Option<Expr> {
    let Expr::Apply { op, ty: ty @ (Type::Number | Type::Unsigned), args, span } = side else {
        return (*side == Expr::Var(var)).then_some(other);
    };
    let apply = |op: Operator, args: Vec<Expr>| Expr::Apply { op, ty: *ty, args, span: *span };
    let place = args.iter().position(|arg| arg.variables().contains(&var))?;
    let undone = match (op, place) {
        (Operator::Add, _) => apply(Operator::Subtract, vec![other, args[1 - place].clone()]),
        (Operator::Subtract, 0) => apply(Operator::Add, vec![other, args[1].clone()]),
        (Operator::Subtract, _) => apply(Operator::Subtract, vec![args[0].clone(), other]),
        (Operator::Negate, _) => apply(Operator::Negate, vec![other]),
        _ => return None,
    };
    solve_for(var, &args[place], undone)
}

/// The literals that can be evaluated, in some order that works. `bound` gains their variables.
pub fn evaluable<'a>(
    literals: impl IntoIterator<Item = &'a Literal>,
    bound: &mut [bool],
) -> Vec<Literal> {
    let mut waiting: Vec<&Literal> = literals.into_iter().collect();
    let mut taken = Vec::new();
    loop {
        let before = waiting.len();
        waiting.retain(|literal| {
            let ready = literal.is_ready(|var| bound[var]);
            if ready {
                literal.variables().into_iter().for_each(|var| bound[var] = true);
                taken.push((*literal).clone());
            }
            !ready
        });
        if waiting.len() == before {
            return taken;
        }
    }
}

/// Groups the places of `linking` so that any two that list the same variable are together.
pub fn components(linking: &[Vec<VarId>]) -> Vec<Vec<usize>> {
    let mut sets = UnionFind::new(linking.len());
    let mut first_with = HashMap::new();
    for (place, variables) in linking.iter().enumerate() {
        for &var in variables {
            sets.union(*first_with.entry(var).or_insert(place), place);
        }
    }
    let mut groups = vec![Vec::new(); linking.len()];
    (0..linking.len()).for_each(|place| groups[sets.find_mut(place)].push(place));
    groups.retain(|group| !group.is_empty());
    groups
}

/// The group of [`components`] that lists `own`, unless it lists `other` too.
pub(crate) fn component_without(
    linking: &[Vec<VarId>],
    own: VarId,
    other: VarId,
) -> Option<Vec<usize>> {
    let has = |group: &[usize], var: VarId| group.iter().any(|&it| linking[it].contains(&var));
    components(linking).into_iter().find(|it| has(it, own) && !has(it, other))
}

/// Without repeats, in the order of their numbers.
pub(crate) fn distinct(variables: impl IntoIterator<Item = VarId>) -> Vec<VarId> {
    let mut variables: Vec<VarId> = variables.into_iter().collect();
    variables.sort_unstable();
    variables.dedup();
    variables
}
