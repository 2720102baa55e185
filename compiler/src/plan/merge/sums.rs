//! The rules of sums, in the form that `rewrite` leaves them in: each row of one atom is one term.

use super::parts::Parts;
use crate::check::Stratum;
use crate::ir::{Atom, Expr, Literal, Origin, Program, RelId, Rule, Term, Type};

/// The sums of a stratum.
#[derive(Clone, Debug)]
pub struct Sums {
    /// The relations that are sums.
    pub relations: Vec<RelId>,
    /// Their rules.
    pub rules: Vec<Summand>,
    /// Whether the stratum's other rules read the sums. Then both take turns until they settle.
    pub is_tested: bool,
}

/// One rule of a sum.
#[derive(Clone, Debug)]
pub struct Summand {
    /// Its place in the program.
    pub rule: usize,
    /// Its `rest` is one atom that binds all but the weights, or nothing in a fact.
    pub parts: Parts,
    /// The factor of each read, if the weight is linear in them.
    pub factors: Option<Vec<Expr>>,
}

impl Sums {
    pub(super) fn of(program: &Program, stratum: &Stratum) -> Option<Self> {
        let is_sum = |relation: &RelId| program.relations[*relation].merge.is_sum();
        let relations: Vec<RelId> = stratum.relations.iter().copied().filter(is_sum).collect();
        let (mut rules, mut is_tested) = (Vec::new(), false);
        for &place in &stratum.rules {
            let rule = &program.rules[place];
            if is_sum(&rule.head.relation) {
                let parts = Parts::of(rule, program, &relations)?;
                rules.push(Summand { rule: place, factors: parts.factors(), parts });
            } else if !copies_keys(rule, program) {
                is_tested |= rule.body_atoms().any(|atom| relations.contains(&atom.relation));
            }
        }
        (!relations.is_empty()).then_some(Self { relations, rules, is_tested })
    }

    /// Whether a weight depends on another.
    pub fn is_recursive(&self) -> bool {
        self.rules.iter().any(|summand| !summand.parts.reads.is_empty())
    }

    /// The type of all the weights, if they are one system of linear equations.
    pub fn linear(&self) -> Option<Type> {
        let ty = self.rules.first()?.parts.ty;
        let fits = |summand: &Summand| summand.factors.is_some() && summand.parts.ty == ty;
        (self.is_recursive() && self.rules.iter().all(fits)).then_some(ty)
    }
}

impl Summand {
    /// The atom that has a row for each term.
    pub fn terms(&self) -> Option<&Atom> {
        self.parts.rest.first().and_then(Literal::positive)
    }
}

/// Whether it is the rule that takes the keys of a sum's given rows into its helper.
fn copies_keys(rule: &Rule, program: &Program) -> bool {
    let [Literal::Atom(atom)] = &rule.body[..] else { return false };
    program.relations[rule.head.relation].origin == Origin::Helper
        && atom.args.split_last() == Some((&Term::Any, &rule.head.args))
}
