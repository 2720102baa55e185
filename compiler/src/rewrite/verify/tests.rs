//! Each test breaks one invariant of a checked rule.

use super::{pass, verify};
use crate::check::check_sources;
use crate::ir::{Aggregate, Atom, Constant, Expr, Literal, Program, Rule, Term};
use crate::source::Sources;

const TEXT: &str = "
    .decl p(x: number, n: number) .decl q(x: number, y: number) .decl r(x: number)
    p(x, n) :- q(x, _), n = sum y : { q(x, y) }, !r(x), x < n + 1.";

fn program() -> Program {
    let mut sources = Sources::default();
    let file = sources.add("test.dl", TEXT);
    check_sources(&sources, file, None).unwrap().program
}

fn broken_by(change: impl FnOnce(&mut Rule)) -> String {
    let mut program = program();
    assert_eq!(verify(&program), Ok(()));
    change(&mut program.rules[0]);
    verify(&program).unwrap_err().1
}

fn aggregate(rule: &mut Rule) -> &mut Aggregate {
    let found = rule.body.iter_mut().find_map(|literal| match literal {
        Literal::Aggregate(aggregate) => Some(aggregate),
        _ => None,
    });
    found.unwrap()
}

#[test]
fn arities_agree() {
    assert_eq!(broken_by(|rule| rule.head.args.truncate(1)), "`p` has arity 2");
}

#[test]
fn types_agree() {
    let message = "a value of type float stands for one of type number";
    let float = || Expr::Const(Constant::float(0.5));
    assert_eq!(broken_by(|rule| rule.head.args[0] = Term::Const(Constant::float(0.5))), message);
    assert_eq!(broken_by(|rule| aggregate(rule).target = Some(float())), message);
    let operand = |rule: &mut Rule| {
        for literal in &mut rule.body {
            if let Literal::Compare { right: Expr::Apply { args, .. }, .. } = literal {
                args[1] = float();
            }
        }
    };
    assert_eq!(broken_by(operand), message);
    assert_eq!(broken_by(|rule| aggregate(rule).target = None), "only a count has no target");
}

#[test]
fn variables_are_bound() {
    let without_atoms = |rule: &mut Rule| rule.body.retain(|literal| literal.positive().is_none());
    assert_eq!(broken_by(without_atoms), "`x` is not bound");
    assert_eq!(broken_by(|rule| aggregate(rule).body.clear()), "`y` is not bound");
}

#[test]
fn an_outer_list_has_the_shared_variables_and_no_local_one() {
    let message = "an aggregate shares `x`, which its outer list lacks";
    assert_eq!(broken_by(|rule| aggregate(rule).outer.clear()), message);
    let with_local = |rule: &mut Rule| {
        let Aggregate { outer, target, .. } = aggregate(rule);
        outer.extend(target.iter().flat_map(Expr::variables));
    };
    // The aggregate then waits for a variable that nothing binds, and gives no result.
    assert_eq!(broken_by(with_local), "`n` is not bound");
}

#[test]
fn wildcards_stand_in_no_head_and_in_no_aggregate() {
    assert_eq!(broken_by(|rule| rule.head.args[0] = Term::Any), "the head has a `_`");
    let inside = |rule: &mut Rule| {
        let atom = Atom { args: vec![Term::Any; 2], ..rule.body[0].atoms()[0].clone() };
        aggregate(rule).body.push(Literal::Atom(atom));
    };
    assert_eq!(broken_by(inside), "a positive atom of an aggregate has a `_`");
}

#[test]
#[cfg_attr(
    debug_assertions,
    should_panic = "after the pass `negate`, the rules are not stratified"
)]
fn a_debug_build_names_the_pass() {
    pass("negate", &mut program(), |program| {
        let rule = &mut program.rules[0];
        rule.body.push(Literal::Not(rule.head.clone()));
    });
}
