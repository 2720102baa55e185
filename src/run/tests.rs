//! Lemma 5: tabling infers the facts that the oracle infers from the rules transformed for demand.

use std::collections::BTreeSet;
use std::path::Path;

use fastrand::Rng;
use fixplan_compiler::ir::{self, Constant, RelId};
use fixplan_compiler::plan::DomainId;
use fixplan_compiler::rewrite;
use fixplan_oracle::Row;

use super::Call;
use crate::engine::{Data, Purpose};
use crate::{Options, Program, Strategy};

type Facts = Vec<BTreeSet<Row>>;

/// For each of the user's relations, the facts that tabling, demand and plain evaluation infer.
fn inferred(text: &str, goal: &str) -> [Facts; 3] {
    let program = Program::parse("lemma.dl", text, Some(goal)).expect(text).checked;
    let count = program.prepared.program.relations.len();
    let options = Options { strategy: Strategy::TopDown, as_written: true, ..Options::default() };
    let evaluate = |call: Call<'_>| super::evaluate(&program, call, Purpose::Analysis);
    let data = Call::budgeted(&options, evaluate).unwrap().data;
    let needed = program.prepared.program.needed_for(&program.prepared.roots);
    let naive = |program: &ir::Program| -> Facts {
        let model = fixplan_oracle::evaluate(program, Path::new("."), u64::MAX).unwrap();
        let loaded = |(rows, &needed)| if needed { rows } else { BTreeSet::new() };
        model.into_iter().zip(&needed).map(loaded).collect()
    };
    [
        RelId::all(count).map(|relation| stored(&data, relation)).collect(),
        naive(&rewrite::as_written(&program.prepared, true).program),
        naive(&program.prepared.program),
    ]
}

fn stored(data: &Data, relation: RelId) -> BTreeSet<Row> {
    let value = |(&id, &domain): (&u32, &DomainId)| {
        Constant::Number(data.domains[domain].dictionary.values()[id as usize] as i64)
    };
    let mut rows = BTreeSet::new();
    data.relations[relation].for_each(|ids| {
        rows.insert(ids.iter().zip(data.columns.of(relation)).map(value).collect());
    });
    rows
}

const GIVEN: [(&str, usize); 3] = [("e", 2), ("f", 2), ("g", 1)];
const DERIVED: [(&str, usize); 4] = [("p", 2), ("q", 2), ("r", 3), ("s", 1)];

/// An atom of constants and of different variables from `names`, and the variables that it took.
fn atom(
    rng: &mut Rng,
    (name, arity): (&str, usize),
    names: &str,
    constants: f64,
) -> (String, String) {
    let mut unused = Vec::from_iter(BTreeSet::from_iter(names.chars()));
    rng.shuffle(&mut unused);
    let mut arg = |_| match unused.pop() {
        Some(name) if rng.f64() >= constants => name,
        _ => rng.char('0'..'5'),
    };
    let args = Vec::from_iter((0..arity).map(&mut arg));
    let list = Vec::from_iter(args.iter().map(char::to_string)).join(", ");
    (format!("{name}({list})"), args.into_iter().filter(char::is_ascii_alphabetic).collect())
}

fn random_program(rng: &mut Rng) -> (String, String) {
    let mut text = String::new();
    for relation in GIVEN {
        (0..4 * relation.1).for_each(|_| text += &format!("{}. ", atom(rng, relation, "", 1.0).0));
    }
    for head in DERIVED {
        for choices in [&GIVEN[..], &[&GIVEN[..], &DERIVED].concat(), &DERIVED] {
            let hypothesis = |rng: &mut Rng| {
                let relation = choices[rng.usize(..choices.len())];
                atom(rng, relation, "wxyz", 0.1)
            };
            let (body, bound): (Vec<String>, String) =
                (0..rng.usize(1..=3)).map(|_| hypothesis(rng)).unzip();
            text += &format!("\n{} :- {}.", atom(rng, head, &bound, 0.05).0, body.join(", "));
        }
    }
    let asked = DERIVED[rng.usize(..DERIVED.len())];
    (text, atom(rng, asked, "xyz", 0.6).0)
}

#[test]
fn tabling_and_demand_infer_the_same_facts() {
    let (mut answered, mut narrowed) = (0, 0);
    for seed in 0..200 {
        let (text, goal) = random_program(&mut Rng::with_seed(seed));
        let [tabled, demanded, all] = inferred(&text, &goal);
        assert_eq!(tabled, demanded, "seed {seed}: {goal} on\n{text}");
        assert_eq!(tabled.last(), all.last(), "seed {seed}: {goal} on\n{text}");
        answered += usize::from(!all.last().unwrap().is_empty());
        narrowed += usize::from(tabled != all);
    }
    assert!(answered >= 100 && narrowed >= 50, "{answered} answered, {narrowed} narrowed");
}

/// The lemma needs atoms without repeated variables.
#[test]
fn tabling_infers_only_the_diagonal_for_a_repeated_variable() {
    let facts = inferred("e(1, 1). e(1, 2). e(2, 3). p(x, y) :- e(x, y). q(x) :- p(x, x).", "q(x)");
    let [tabled, demanded, _] = facts.map(|model| model.iter().map(BTreeSet::len).sum::<usize>());
    // Beside the three facts of `e`, and the one each of `q` and the goal.
    assert_eq!((tabled - 5, demanded - 5), (1, 3));
}
