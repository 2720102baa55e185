//! Rewrites: functions from rules to rules that keep the contents of the roots, which are the
//! relations that the user asked for.
//!
//! [`prepare`] needs no data. [`rewrite`] decides the rest from statistics of the inputs.
//! A debug build verifies the rules after each pass.

mod annotate;
mod choose;
mod closure;
mod convert;
mod counters;
mod decompose;
mod demand;
mod faults;
mod fields;
mod fold;
mod hoist;
mod keys;
mod laws;
mod limits;
mod memoize;
mod merge;
mod positions;
mod selection;
mod simplify;
mod specialize;
mod stages;
mod unfold;
mod verify;
mod written;

pub use annotate::Pattern;
pub use choose::{Decision, Demand, Priced};
pub use convert::close_by_source;
pub use faults::Fault;
pub(crate) use faults::may_fault;
pub use fold::{FEWEST_FOLDED, fold_ground_rules, is_ground, is_ground_atom};
pub use laws::Law;
pub use selection::{Selection, selections, source_of_answers};
pub use stages::Split;
pub use written::{AnnotatedRule, Annotation, Call, Method, Subgoal, as_written, for_tabling};

use self::verify::pass;
use crate::check::{Stratum, strata};
use crate::cost::Statistics;
use crate::ir::{Program, RelId, Rule};
use crate::plan::Policy;

/// A simplified program with only the rules that its roots depend on.
#[derive(Clone, Debug)]
pub struct Prepared {
    /// The rules.
    pub program: Program,
    /// The relations that must come out whole.
    pub roots: Vec<RelId>,
    /// All the checked rules, before they were simplified.
    pub written: Vec<Rule>,
    /// Whether each relation must end up with every tuple that some proof of a root uses. Demand
    /// keeps those, and recursion conversion does not.
    pub keeps_proofs: bool,
    /// Whether nothing but the roots is read afterwards, so that no other relation need be whole.
    pub is_run_once: bool,
}

/// The rules that will run.
#[derive(Clone, Debug)]
pub struct Rewritten {
    /// The rules.
    pub program: Program,
    /// The strata that have rules, in the order to run them.
    pub strata: Vec<Stratum>,
    /// What was done about demand, and what was turned down.
    pub decision: Decision,
    /// The relations that must stay empty.
    pub faults: Vec<Fault>,
}

impl Rewritten {
    /// The strata that run bottom-up, which come first.
    pub fn bottom_up(&self, is_tabled: bool) -> &[Stratum] {
        if is_tabled { &self.strata[..self.decision.untabled] } else { &self.strata }
    }

    /// For each stratum, the relations that no later one reads.
    pub fn last_reads(&self) -> Vec<Vec<RelId>> {
        let mut is_read = vec![false; self.program.relations.len()];
        let last = |stratum: &Stratum| {
            let atoms = stratum.rules.iter().flat_map(|&rule| self.program.rules[rule].atoms());
            let relations = atoms.map(|atom| atom.relation);
            relations.filter(|&it| !std::mem::replace(&mut is_read[it], true)).collect()
        };
        let mut all: Vec<Vec<RelId>> = self.strata.iter().rev().map(last).collect();
        all.reverse();
        all
    }

    /// The patterns that have demand, such as `path:bf`.
    pub fn demand(&self) -> Vec<String> {
        self.decision.patterns.iter().map(|pattern| pattern.label(&self.program)).collect()
    }
}

/// Simplifies a checked program and drops what `roots` do not need.
pub fn prepare(mut program: Program, roots: Vec<RelId>) -> Prepared {
    verify::after("check", &program);
    let written = program.rules.clone();
    let rules = std::mem::take(&mut program.rules).into_iter();
    program.rules = rules.filter_map(|rule| merge::prepare(rule, &program)).collect();
    drop_dead_rules(&mut program, &roots);
    verify::after("simplify", &program);
    Prepared { program, roots, written, keeps_proofs: false, is_run_once: false }
}

/// Applies the laws, recursion conversion and demand where the policy and the costs say so. `inputs` describes
/// the tuples that no rule derives.
pub fn rewrite(prepared: &Prepared, inputs: &Statistics, policy: &Policy) -> Rewritten {
    let has_laws = policy.demand != Demand::Never && !prepared.keeps_proofs;
    let Some((narrowed, laws)) = has_laws.then(|| laws::apply(prepared, inputs)).flatten() else {
        return lower(prepared, inputs, policy);
    };
    let mut inputs = inputs.clone();
    inputs.extend_schema(&narrowed.program);
    let mut rewritten = lower(&narrowed, &inputs, policy);
    rewritten.decision.laws = laws;
    rewritten
}

/// Everything after the laws.
fn lower(prepared: &Prepared, inputs: &Statistics, policy: &Policy) -> Rewritten {
    let (mut program, decision) = choose::choose(prepared, inputs, policy.demand);
    verify::after("demand", &program);
    let faults = pass("faults", &mut program, faults::add_checks);
    pass("counters", &mut program, counters::isolate_counters);
    pass("merge", &mut program, merge::lower);
    if prepared.is_run_once {
        let least = policy.least_streamed_rows();
        pass("unfold", &mut program, |it| unfold::unfold(it, &prepared.roots, inputs, least));
    }
    pass("hoist", &mut program, hoist::hoist_invariants);
    pass("memoize", &mut program, |program| memoize::memoize_aggregates(program, inputs));
    pass("fields", &mut program, fields::index_fields);
    pass("limits", &mut program, limits::expose_limits);
    pass("positions", &mut program, |it| positions::store_limited_bodies(it, prepared.is_run_once));
    pass("keys", &mut program, |program| keys::index_computed_keys(program, inputs));
    pass("decompose", &mut program, |program| decompose::decompose(program, inputs));
    Rewritten { strata: strata_with_rules(&program), program, decision, faults }
}

fn drop_dead_rules(program: &mut Program, roots: &[RelId]) {
    let needed = program.needed_for(roots);
    program.rules.retain(|rule| needed[rule.head.relation]);
}

fn strata_with_rules(program: &Program) -> Vec<Stratum> {
    let Ok(mut all) = strata(program) else {
        panic!("rewrite: the rules are no longer stratified")
    };
    all.retain(|stratum| !stratum.rules.is_empty());
    all
}
