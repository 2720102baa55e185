//! The two evaluations that Tekle and Liu compare, with bodies read from left to right.
//!
//! Under both, the checks for division by zero are goals of their own, so a zero divisor is an
//! error exactly where it is one without demand.

mod annotation;
mod detach;
mod transform;

pub use annotation::{AnnotatedRule, Annotation, Call, Method, Subgoal};

use super::verify::{self, pass};
use super::{Decision, Fault, Prepared, Rewritten, faults, strata_with_rules};
use crate::check::Stratum;
use crate::cost::{Forecast, Statistics};
use crate::ir::{Literal, Program, RelId, Rule};

/// The rules for tabled top-down evaluation. Without statistics of the inputs they stay as
/// written. With them, each call takes the atoms of a body in the order of their cost, and work
/// that every entry would repeat is tabled once.
pub fn for_tabling(prepared: &Prepared, inputs: Option<&Statistics>) -> Rewritten {
    let (mut program, aside, roots) = with_checks(prepared);
    let annotation = match inputs {
        None => Annotation::top_down(&program, &roots),
        Some(inputs) => {
            pass("detach", &mut program, detach::detach_conditions);
            let forecast = Forecast::of(&program, &strata_with_rules(&program), inputs);
            Annotation::top_down_by_cost(&program, &roots, &forecast.statistics)
        }
    };
    finish(program, aside, annotation)
}

/// The rules for the paper's bottom-up evaluation: transformed for `demand` if asked, and then cut
/// from left to right into rules of two hypotheses.
pub fn as_written(prepared: &Prepared, demand: bool) -> Rewritten {
    let (program, aside, roots) = with_checks(prepared);
    let whole = program.needed_for(&if demand { read_whole(&program) } else { roots.clone() });
    let annotation = Annotation::bottom_up(&program, &roots, whole);
    let program = transform::demand(program, &annotation);
    verify::after("demand as written", &program);
    let program = transform::decompose(program);
    verify::after("decompose as written", &program);
    finish(program, aside, annotation)
}

/// What the paper's evaluations leave alone.
struct Aside {
    faults: Vec<Fault>,
    /// The rules of the relations that do not keep every tuple, and of all that those read. They run
    /// first and bottom-up, and count as facts for the rest.
    rules: Vec<Rule>,
}

fn with_checks(prepared: &Prepared) -> (Program, Aside, Vec<RelId>) {
    let mut program = prepared.program.clone();
    let faults = pass("faults", &mut program, faults::add_checks);
    let checks = faults.iter().map(|fault| fault.relation);
    let roots: Vec<RelId> = checks.chain(prepared.roots.iter().copied()).collect();
    pass("merge", &mut program, super::merge::lower);
    let is_below = program.below_merged();
    let rules: Vec<Rule> =
        program.rules.extract_if(.., |rule| is_below[rule.head.relation]).collect();
    (program, Aside { faults, rules }, roots)
}

/// The relations under a negation or an aggregate. Demand on them, or on what they read, could
/// close a cycle through it.
fn read_whole(program: &Program) -> Vec<RelId> {
    let literals = program.rules.iter().flat_map(|rule| &rule.body);
    literals
        .filter(|literal| literal.positive().is_none())
        .flat_map(Literal::atoms)
        .map(|atom| atom.relation)
        .collect()
}

fn finish(mut program: Program, aside: Aside, annotation: Annotation) -> Rewritten {
    let (Aside { faults, rules }, annotated) = (aside, program.rules.len());
    program.rules.extend(rules);
    let (mut strata, later): (Vec<Stratum>, Vec<Stratum>) = (strata_with_rules(&program)
        .into_iter())
    .partition(|stratum| stratum.rules[0] >= annotated);
    let decision = Decision {
        patterns: annotation.demand_patterns(),
        annotation: Some(annotation),
        untabled: strata.len(),
        ..Decision::default()
    };
    strata.extend(later);
    Rewritten { strata, program, decision, faults }
}
