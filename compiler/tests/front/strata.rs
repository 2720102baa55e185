//! The order of evaluation.

use fixplan_compiler::check::{NegativeCycle, Stratum, strata};
use fixplan_compiler::ir::{Literal, RelId};

use crate::accept;

#[test]
fn strata_follow_dependencies() {
    let program =
        accept("top(x) :- e(x), !odd(x). odd(x) :- even(x). even(x) :- odd(x); e(x).", None);
    let stratum = |relations: &[usize], rules: &[usize], recursive| Stratum {
        relations: relations.iter().copied().map(RelId::new).collect(),
        rules: rules.to_vec(),
        recursive,
    };
    let expected =
        [stratum(&[1], &[], false), stratum(&[2, 3], &[1, 2, 3], true), stratum(&[0], &[0], false)];
    assert_eq!(strata(&program).unwrap(), expected);
}

#[test]
fn a_negative_cycle_starts_at_the_head_of_its_rule() {
    let mut program = accept("a(x) :- b(x). b(x) :- c(x). c(x) :- a(x).", None);
    let Literal::Atom(atom) = program.rules[1].body[0].clone() else { panic!("an atom") };
    program.rules[1].body.push(Literal::Not(atom));
    let relations = [1, 2, 0].map(RelId::new).into();
    assert_eq!(strata(&program), Err(NegativeCycle { relations, rule: 1 }));
}

#[test]
fn a_long_chain_needs_no_stack() {
    let text: String = (0..30_000).map(|n| format!("r{n}(x) :- r{}(x).\n", n + 1)).collect();
    let order: Vec<usize> =
        strata(&accept(&text, None)).unwrap().iter().map(|one| one.relations[0].index()).collect();
    assert!(order.into_iter().eq((0..=30_000).rev()));
}
