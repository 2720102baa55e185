//! Many ground rules among others in Soufflé's dialect, against the oracle.

use std::path::Path;

use fastrand::Rng;
use fixplan::{Options, Premise, Program, Strategy, Why};

use super::{plan, sorted};
use crate::support::{Setting, checked};

/// `p` and then `s` are blocks, with other rules below and between them. `t` mixes both kinds.
fn generate(rng: &mut Rng) -> String {
    let mut text = "e(0). e(x + 7) :- e(x), x < 50. p(3). q(x + 1) :- p(x), !e(x).
        t(x) :- s(x, \"a\"). t(x + 1) :- t(x), x % 9 = 0.\n"
        .to_owned();
    for _ in 0..150 {
        let [a, b, c, d] = [0; 4].map(|_| rng.u32(..60));
        text += &match rng.u32(..3) {
            0 => format!("p({a}) :- e({b}).\n"),
            1 => format!("p({a}) :- p({b}), !e({c}).\n"),
            _ => format!("p({a}) :- p({b}), p({c}).\n"),
        };
        text += &format!("s({b}, \"a\") :- q({d}), !p({a}).\nt({c}) :- t({a}), !q({b}).\n");
    }
    text
}

#[test]
fn blocks_and_folded_rules_agree_with_the_oracle() {
    for seed in 0..3 {
        let text = generate(&mut Rng::with_seed(seed));
        let checked = checked(&text, None);
        let expected = fixplan_oracle::evaluate(&checked, Path::new("."), u64::MAX).unwrap();
        let program = Program::parse("mixed.dl", &text, None).unwrap();
        for setting in
            Setting::all(seed).chain(Setting::as_written(seed)).skip(seed as usize).step_by(3)
        {
            let model = program.run(&setting.options(Path::new("."))).unwrap();
            for (relation, rows) in checked.relations.iter().zip(&expected) {
                let actual = model.relation(&relation.name).unwrap().rows();
                let actual = sorted(actual.iter().map(|row| &row[0]));
                assert_eq!(
                    actual,
                    sorted(rows.iter().map(|row| &row[0])),
                    "{} {setting}",
                    relation.name
                );
            }
            let forced = if setting.strategy == Strategy::Matrix {
                Strategy::Matrix
            } else {
                Strategy::Join
            };
            assert!(model.strategies().take(2).eq([(vec!["p"], forced), (vec!["s"], forced)]));
        }
        let plan = plan(program.analyze(&Options::default()));
        let strata = plan["strata"].as_array().unwrap().iter();
        let compiled: usize = strata.map(|it| it["rules"].as_array().unwrap().len()).sum();
        assert!(compiled < 10, "{compiled} rules were compiled");
    }
}

#[test]
fn a_proof_goes_through_a_block_of_any_size() {
    for length in [110, 2100] {
        let chain =
            String::from_iter((0..length).map(|at| format!("p({}) :- p({at}), !no().\n", at + 1)));
        let text =
            format!(".decl p, top(x: number) .decl no() p(0). top(x) :- p(x), x >= 100.\n{chain}");
        let why =
            |goal| Program::parse("chain.dl", &text, Some(goal)).unwrap().why(&Options::default());
        let Ok(Why::Holds(proof)) = why("top(100)") else { panic!("it holds") };
        let Premise::Fact(top) = proof.goal[0] else { panic!("it is an atom") };
        assert_eq!((proof.steps[top].height, proof.steps.len()), (101, 102));
        assert!(proof.to_string().contains("line 8    p(7) :- p(6), !no()."));
        assert!(!why("p(-1)").unwrap().holds());
    }
}

#[test]
fn blocks_take_atoms_with_no_columns_and_with_records() {
    let flags = String::from_iter((0..150).map(|at| format!("a{}() :- a{at}().\n", at + 1)));
    let pairs = String::from_iter(
        (0..150).map(|at| format!("p([{}, nil]) :- p([{at}, nil]), a{at}().\n", at + 1)),
    );
    let names = Vec::from_iter((0..=150).map(|at| format!("a{at}"))).join(", ");
    let text = format!(
        ".type L = [head: number, tail: L] .decl p(l: L) .decl {names}() .output p, a150
        a0(). p([x, nil]) :- x = range(140, 142). {flags}{pairs}"
    );
    let model = Program::parse("r.dl", &text, None).unwrap().run(&Options::default()).unwrap();
    assert!(model.relations().map(|it| it.len()).eq([11, 1]));
    assert_eq!(model.strategies().next().unwrap().0.len(), 150);
}

#[test]
fn a_block_reads_fact_files() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("p.facts"), "150\n-4\n").unwrap();
    let chain = String::from_iter((0..200).map(|at| format!("p({}) :- p({at}).\n", at + 1)));
    let text = format!(".decl p(x: number) .input p .output p\n{chain}");
    let (program, mut options) =
        (Program::parse("file.dl", &text, None).unwrap(), Options::default());
    assert_eq!(plan(program.explain(&options))["strata"][0]["kernel"], "linear-time propagation");
    options.facts = Some(folder.path().into());
    assert_eq!(program.run(&options).unwrap().relation("p").unwrap().len(), 52);
}
