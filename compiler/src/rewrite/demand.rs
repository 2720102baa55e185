//! Demand transformation (Tekle and Liu, section 4.1).
//!
//! Each pattern gets a relation of the bound values that are asked for, which guards the rules.
//! Unlike magic sets, the patterns of one relation share its tuples.

use std::collections::BTreeMap;

use super::annotate::{Annotated, Pattern};
use super::merge;
use crate::ir::{Atom, Column, Literal, Program, RelId, Rule};

/// A transformed program.
pub(super) struct Demanded {
    pub(super) program: Program,
    /// The demand relation of each pattern.
    pub(super) patterns: BTreeMap<Pattern, RelId>,
}

pub(super) fn transform(original: &Program, annotated: &[Annotated]) -> Demanded {
    let mut demanded = Demanded {
        program: Program {
            relations: original.relations.clone(),
            rules: Vec::new(),
            functions: original.functions.clone(),
            externals: original.externals.clone(),
            is_spliced: original.is_spliced,
        },
        patterns: BTreeMap::new(),
    };
    for Annotated { rule, head, calls } in annotated {
        let rule = &original.rules[*rule];
        let guard = (!head.bound.is_empty()).then(|| {
            Literal::Atom(Atom {
                relation: demanded.relation_of(head),
                args: rule.head.project(&head.bound),
            })
        });
        demanded
            .add(rule.with(rule.head.clone(), guard.iter().chain(&rule.body).cloned().collect()));
        for call in calls {
            let asked =
                Atom { relation: demanded.relation_of(&call.pattern), args: call.args.clone() };
            demanded.add(rule.with(
                asked,
                guard.iter().filter(|_| call.uses_head).chain(&call.support).cloned().collect(),
            ));
        }
    }
    demanded
}

impl Demanded {
    fn relation_of(&mut self, pattern: &Pattern) -> RelId {
        *self.patterns.entry(pattern.clone()).or_insert_with(|| {
            let of = &self.program.relations[pattern.relation];
            let columns: Vec<Column> =
                pattern.bound.iter().map(|&column| of.columns[column].clone()).collect();
            self.program.add_helper(
                &format!("d_{}_{}", of.name, pattern.letters(&self.program)),
                columns,
                of.span,
            )
        })
    }

    fn add(&mut self, rule: Rule) {
        let simplified = merge::prepare(rule, &self.program);
        self.program.rules.extend(simplified);
    }
}
