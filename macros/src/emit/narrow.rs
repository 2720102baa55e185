//! Finds the numbers that reach a narrow column through a relation that a rewrite made.
//!
//! A rule checks that what it computes fits its head. But a rewrite may move the computation into a
//! helper, whose columns have all 64 bits, and then the rule that reads the helper has to check.

use std::collections::BTreeSet;

use fixplan_compiler::ir::{Atom, Literal, RelId, Rule, Term, VarId};

/// The columns of helpers that may hold a computed value.
pub(super) struct Unchecked(BTreeSet<(RelId, usize)>);

impl Unchecked {
    /// The relations from `first_helper` on are helpers.
    pub(super) fn new(rules: &[Rule], first_helper: RelId) -> Self {
        let (mut found, mut known): (Self, Option<usize>) = (Self(BTreeSet::new()), None);
        while known.replace(found.0.len()) != Some(found.0.len()) {
            for rule in rules.iter().filter(|rule: &&Rule| rule.head.relation >= first_helper) {
                for (column, arg) in rule.head.args.iter().enumerate() {
                    if arg.var().is_some_and(|var: VarId| found.reaches(rule, var)) {
                        found.0.insert((rule.head.relation, column));
                    }
                }
            }
        }
        found
    }

    /// Whether a variable stands in no column whose values have been checked.
    pub(super) fn reaches(&self, rule: &Rule, var: VarId) -> bool {
        rule.body.iter().filter_map(Literal::positive).all(|Atom { relation, args }: &Atom| {
            let mut columns = args.iter().enumerate();
            columns.all(|(column, arg): (usize, &Term)| {
                *arg != Term::Var(var) || self.0.contains(&(*relation, column))
            })
        })
    }
}
