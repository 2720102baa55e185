//! Rewrites for weighted relations, and the limits that any relation with a [`MergePolicy`] puts on the
//! other rewrites.
//!
//! What such a relation ends up with can depend on how often and in which round a row is derived.
//! So the rules of its stratum stay in one piece, and all that they read is computed whole.
//!
//! [`MergePolicy`]: crate::ir::MergePolicy

mod edges;
mod products;
mod slices;
mod terms;

pub(super) use self::slices::Slices;
use super::simplify::{simplify, substitute};
use super::strata_with_rules;
use crate::ir::{Program, Rule};

/// Simplifies a checked rule, as far as its head's relation allows.
pub(super) fn prepare(mut rule: Rule, program: &Program) -> Option<Rule> {
    let merge = &program.relations[rule.head.relation].merge;
    if merge.is_plain() {
        return simplify(rule);
    }
    if merge.is_sum() {
        // Rows that differ only under a wildcard are different instances.
        rule.name_wildcards(program);
    }
    Some(substitute(rule))
}

/// Gives the rules of weighted relations the forms that their kernels read.
pub(super) fn lower(program: &mut Program) {
    if program.relations.iter().any(|of| of.merge.weight.is_some()) {
        for stratum in strata_with_rules(program) {
            products::split_products(program, &stratum);
        }
        for stratum in strata_with_rules(program) {
            edges::list_edges(program, &stratum);
            terms::list_terms(program, &stratum);
        }
    }
}

/// For each rule, whether it is in a stratum with a relation that is no plain set.
pub(super) fn fixed_rules(program: &Program) -> Vec<bool> {
    let mut is_fixed = vec![false; program.rules.len()];
    for stratum in strata_with_rules(program) {
        let is_kept = !program.are_plain(&stratum.relations);
        stratum.rules.iter().for_each(|&rule| is_fixed[rule] = is_kept);
    }
    is_fixed
}
