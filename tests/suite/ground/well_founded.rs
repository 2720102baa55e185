//! The well-founded model, against the definition of Van Gelder, Ross and Schlipf.

use std::collections::BTreeSet;

use fastrand::Rng;
use fixplan::{Options, Program, Strategy};

use super::{KERNELS, facts, forcing, sorted};

/// A head, and literals with their signs.
type Rule = (String, Vec<(String, bool)>);
type Atoms = BTreeSet<String>;

/// Rules with `X` and `Y` over three numbers, as a text and as their instances.
fn generate(rng: &mut Rng) -> (String, Vec<Rule>) {
    let (mut text, mut instances) = ("n(0..2).\n".to_owned(), Vec::new());
    instances.extend((0..3).map(|number| (format!("n({number})"), Vec::new())));
    for _ in 0..rng.u32(3..8) {
        let atom = |rng: &mut Rng| {
            format!("{}({})", rng.char('p'..='s'), rng.choice(["X", "Y", "X", "0", "1"]).unwrap())
        };
        let (head, mut body) =
            (atom(rng), Vec::from_iter((0..rng.u32(..3)).map(|_| (atom(rng), rng.bool()))));
        body.extend(["n(X)", "n(Y)"].map(|it| (it.to_owned(), true)));
        let step = rng.i32(0..2);
        text += &format!("{head} :- {}, Y = X + {step}.\n", spelled(&body));
        for x in 0..3 {
            let ground =
                |it: &str| it.replace('X', &x.to_string()).replace('Y', &(x + step).to_string());
            instances
                .push((ground(&head), body.iter().map(|(it, sign)| (ground(it), *sign)).collect()));
        }
    }
    (text, instances)
}

fn spelled(body: &[(String, bool)]) -> String {
    Vec::from_iter(
        body.iter().map(|(atom, sign)| format!("{}{atom}", if *sign { "" } else { "not " })),
    )
    .join(", ")
}

/// The true atoms and the undefined ones: all that follows is true, and the greatest unfounded set false.
fn by_definition(rules: &[Rule]) -> [Vec<String>; 2] {
    let all: Atoms =
        rules.iter().flat_map(|it| it.1.iter().map(|it| &it.0).chain([&it.0])).cloned().collect();
    let (mut known, mut unfounded) = (Atoms::new(), Atoms::new());
    loop {
        let is = |(atom, sign): &(String, bool), truth: bool| {
            (if *sign == truth { &known } else { &unfounded }).contains(atom)
        };
        let follows: Atoms = rules
            .iter()
            .filter(|it| it.1.iter().all(|it| is(it, true)))
            .map(|it| it.0.clone())
            .collect();
        let mut set = all.clone();
        while let Some((head, _)) = rules.iter().find(|(head, body)| {
            set.contains(head)
                && !body.iter().any(|it| is(it, false) || it.1 && set.contains(&it.0))
        }) {
            set.remove(head);
        }
        if (&follows, &set) == (&known, &unfounded) {
            return [sorted(&known), sorted(&(&all - &known) - &unfounded)];
        }
        (known, unfounded) = (follows, set);
    }
}

#[test]
fn every_kernel_finds_it_with_variables_and_without() {
    let (mut partial, mut by_matrices) = (0, 0);
    for seed in crate::random::seeds().unwrap_or(0..120) {
        let (text, instances) = generate(&mut Rng::with_seed(seed));
        let ground: String = instances
            .iter()
            .map(|(head, body)| format!("{head} :- {}.\n", spelled(body)))
            .collect();
        let [known, undefined] = by_definition(&instances);
        partial += usize::from(!undefined.is_empty());
        for text in [&text, &ground] {
            let (program, (kernel, _)) =
                (Program::parse("r.lp", text, None).unwrap(), KERNELS[seed as usize % 6]);
            let mut options = forcing(Strategy::Auto, Some(kernel));
            assert_eq!(program.run(&options).is_ok(), undefined.is_empty(), "{text}");
            options.undefined = true;
            assert_eq!(facts(&program, &options).unwrap(), known, "{text}");
            let model = program.run(&options).unwrap();
            assert_eq!(model.undefined(), undefined, "{text}");
            if program.ground().is_some() && kernel != KERNELS[0].0 {
                assert_eq!(model.strategies().next().unwrap().1, Strategy::Matrix);
                by_matrices += 1;
            }
        }
    }
    assert!(crate::random::seeds().is_some() || (20..100).contains(&partial) && by_matrices > 50);
}

#[test]
#[ignore = "needs clingo"]
fn clingo_finds_the_same_model_where_it_is_total() {
    let mut total = 0;
    for seed in 0..120 {
        let (text, _) = generate(&mut Rng::with_seed(seed));
        if let Ok(model) = facts(&Program::parse("r.lp", &text, None).unwrap(), &Options::default())
        {
            assert_eq!(super::clingo::models(&text), [model.join(" ")], "{text}");
            total += 1;
        }
    }
    assert!(total > 20);
}

#[test]
fn undefined_atoms_are_named_and_a_total_model_has_proofs() {
    let game =
        "m(a, b). m(b, c). w(X) :- m(X, Y), not w(Y). stuck(X) :- m(_, X), not m(X, _), not w(_).";
    let why = Program::parse("g.lp", game, Some("w(b)")).unwrap().why(&Options::default());
    assert!(why.unwrap().to_string().contains("not w(c)"));
    let (drawn, mut options) =
        (format!("{game} m(d, d). safe(X) :- m(X, _), not w(X). :- safe(d)."), Options::default());
    let error =
        Program::parse("g.lp", &drawn, None).unwrap().run(&options).unwrap_err().to_string();
    assert!(error.contains("leaves `w(d)` undefined") && error.contains("g.lp:1:"), "{error}");
    options.undefined = true;
    let model = Program::parse("g.lp", &drawn, Some("safe(X)")).unwrap().run(&options).unwrap();
    assert_eq!(
        (model.relations().next().unwrap().len(), model.undefined()),
        (1, &["safe(d)".to_owned()][..])
    );
    for (goal, atoms) in [("w(b)", 0), ("not w(d)", 1)] {
        let model = Program::parse("g.lp", &drawn, Some(goal)).unwrap().run(&options).unwrap();
        assert_eq!(model.undefined().len(), atoms);
        assert_eq!(model.relations().next().unwrap().has_undefined_rows(), atoms > 0);
    }
}
