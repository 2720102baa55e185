//! Which literals bind which variables, and which hang together.

use std::collections::HashMap;

use petgraph::unionfind::UnionFind;

use super::{Comparison, Expr, Literal, VarId};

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
