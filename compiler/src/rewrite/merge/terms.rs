//! Gives each rule of a sum a relation with one row for each of its instances.
//!
//! Where a recursion only passes its sums on into other sums, the rows that exist do not depend on
//! their weights. They are found first, as plain sets:
//!
//! ```text
//! rank(y, sum(r * s)) :- rank(x, r), link(x, y, s).
//!
//! rank_keys(y)        :- rank_keys(x), link(x, y, s).
//! rank_terms(x, y, s) :- rank_keys(x), link(x, y, s).
//! rank(y, sum(r * s)) :- rank(x, r), rank_terms(x, y, s).
//! ```

use super::super::hoist::loops_over_host_code;
use super::super::simplify::simplify;
use crate::check::Stratum;
use crate::ir::{Atom, Column, Literal, Program, RelId, Rule, Term, VarId, Variable, distinct};
use crate::plan::merge::Parts;

pub(super) fn list_terms(program: &mut Program, stratum: &Stratum) {
    let is_sum = |relation: &RelId| program.relations[*relation].merge.is_sum();
    let is_free = |&rule: &usize| {
        let parts = Parts::of(&program.rules[rule], program, &stratum.relations);
        // Two rules with one `autoinc()` would not agree on their keys.
        parts.is_some_and(|parts| parts.is_free && !parts.rest.iter().any(Literal::counts))
    };
    let has_keys = stratum.recursive
        && stratum.relations.iter().all(is_sum)
        && stratum.rules.iter().all(is_free);
    let mut places = stratum.rules.clone();
    places.retain(|&rule| is_sum(&program.rules[rule].head.relation));
    let recursive: &[RelId] = if has_keys { &stratum.relations } else { &[] };
    let keys: Vec<RelId> = recursive.iter().map(|&sum| add_keys(program, sum)).collect();
    let keyed = |key: &Atom| Atom {
        relation: keys[stratum.place_of(key.relation)],
        args: key.args.clone(),
    };
    for place in places {
        let rule = program.rules[place].clone();
        let parts = Parts::of(&rule, program, recursive).expect("a sum is a weight");
        let reads = parts.reads.iter().map(|read| Literal::Atom(keyed(&read.key)));
        let body: Vec<Literal> = reads.chain(parts.rest.iter().cloned()).collect();
        if has_keys {
            program.rules.extend(simplify(rule.with(keyed(&parts.key), body.clone())));
        }
        let is_listed = match &parts.rest[..] {
            [Literal::Atom(atom)] => !stratum.relations.contains(&atom.relation),
            rest => rest.is_empty(),
        };
        if !is_listed || !parts.reads.is_empty() {
            let terms = program.add_helper_for(&rule, "terms", &instance(&body, &parts));
            program.rules.push(rule.with(terms.clone(), body));
            program.rules[place] =
                parts.rule_over(terms, |read| read.weight.is_some(), &rule, program);
        }
    }
}

/// Adds the relation of a sum's keys, which starts with those of its given rows.
fn add_keys(program: &mut Program, sum: RelId) -> RelId {
    let of = &program.relations[sum];
    let key: Vec<VarId> = of.key_columns().into_iter().map(VarId::new).collect();
    let variable = |Column { name, ty }: &Column| Variable { name: name.clone(), ty: *ty };
    let args: Vec<Term> = key.iter().copied().map(Term::Var).chain([Term::Any]).collect();
    let given = Atom { relation: sum, args };
    let mut copy = Rule {
        head: given.clone(),
        body: vec![Literal::Atom(given)],
        variables: of.columns.iter().map(variable).collect(),
        span: of.span,
    };
    let has_data = of.has_data();
    copy.head = program.add_helper_for(&copy, "keys", &key);
    let keys = copy.head.relation;
    program.rules.extend(has_data.then_some(copy));
    keys
}

/// The variables that tell the instances of a body apart, and those that the head is made from.
fn instance(body: &[Literal], parts: &Parts) -> Vec<VarId> {
    let loops = body.iter().flat_map(|literal| match literal {
        Literal::Atom(_) => literal.variables(),
        Literal::Range(range) if !loops_over_host_code(literal) => vec![range.result],
        _ => Vec::new(),
    });
    let is_read = |var: &VarId| parts.reads.iter().any(|read| read.weight == Some(*var));
    let all = loops.chain(parts.key.variables()).chain(parts.weight.variables());
    distinct(all.filter(|var| !is_read(var)))
}
