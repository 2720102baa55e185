//! Seeded programs over a few atoms, against their stable models by brute force.

use fastrand::Rng;
use fixplan::{GroundProgram, PevalMethod, Premise, Program, Strategy, Why};

use super::{KERNELS, METHODS, forcing, plan, sorted};

/// A head, unless it is a constraint, and the sets of its positive and its negated atoms.
type Rule = (Option<u32>, u32, u32);

#[derive(Clone, Copy, PartialEq)]
pub enum Negation {
    None,
    Stratified,
    Any,
}

/// Atoms are `a0` and up. Those from `open` on have no rules.
pub fn generate(rng: &mut Rng, atoms: u32, open: u32, negation: Negation) -> String {
    let (mut text, widest) = (String::new(), rng.usize(1..4));
    for _ in 0..rng.u32(1..2 * atoms) {
        let head = rng.u32(..open);
        let is_constraint = rng.u32(..25) == 0;
        // Under stratification, each three atoms are a level that reads only itself and later ones.
        let level = if negation == Negation::Stratified { head / 3 * 3 } else { 0 };
        let size = if rng.u32(..8) == 0 && !is_constraint { 0 } else { rng.usize(1..=widest) };
        let body = Vec::from_iter((0..size).map(|_| {
            let atom = rng.u32(level..atoms);
            let may_negate =
                negation == Negation::Any || negation == Negation::Stratified && atom >= level + 3;
            format!("{}a{atom}", if may_negate && rng.u32(..3) == 0 { "not " } else { "" })
        }));
        let head = if is_constraint { String::new() } else { format!("a{head}") };
        text += &format!("{head}{}{}.\n", if size == 0 { "" } else { " :- " }, body.join(", "));
    }
    if negation == Negation::Any && rng.bool() {
        let (one, other) = (rng.u32(..open), rng.u32(..open));
        text += &format!("a{one} :- not a{other}.\na{other} :- not a{one}.\n");
    }
    text
}

fn parse(text: &str) -> Vec<Rule> {
    let number = |atom: &str| atom.trim().strip_prefix('a').map(|it| it.parse::<u32>().unwrap());
    let rule = |line: &str| {
        let line = line.strip_suffix('.').unwrap();
        let (head, body) = line.split_once(":-").unwrap_or((line, ""));
        let set = |sign| {
            let atoms = body.split(',').filter_map(|it| number(it.strip_prefix(sign)?));
            atoms.fold(0, |set, atom| set | 1 << atom)
        };
        (number(head), set(" "), set(" not "))
    };
    text.lines().filter(|line| !line.starts_with('#')).map(rule).collect()
}

/// The sets that are the least model of their own reduct. Constraints are left to the caller.
fn stable_models(rules: &[Rule], atoms: u32, given: u32) -> Vec<u32> {
    let is_stable = |&guess: &u32| {
        let mut model = given;
        loop {
            let fired = rules.iter().filter(|rule| rule.1 & !model == 0 && rule.2 & guess == 0);
            let next = fired.filter_map(|rule| rule.0).fold(model, |all, head| all | 1 << head);
            if next == model || next & !guess != 0 {
                return next == guess;
            }
            model = next;
        }
    };
    (0..1 << atoms).filter(|guess| guess & given == given).filter(is_stable).collect()
}

fn violates(rules: &[Rule], model: u32) -> bool {
    rules.iter().any(|rule| rule.0.is_none() && rule.1 & !model == 0 && rule.2 & model == 0)
}

fn names(set: u32) -> Vec<String> {
    sorted((0..32).filter(|atom| set >> atom & 1 == 1).map(|atom| format!("a{atom}")))
}

#[test]
fn every_kernel_finds_the_model_of_every_scenario() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let negation = [Negation::None, Negation::Stratified][seed as usize % 2];
        let text = generate(&mut rng, 9, 8, negation);
        let (rules, program) = (parse(&text), GroundProgram::parse("r.lp", &text).unwrap());
        let distinct = [0; 5].map(|_| rng.u32(..512) & rng.u32(..512) & rng.u32(..512));
        let models = distinct.map(|given| stable_models(&rules, 9, given)[0]);
        let count =
            if seed % 50 == 0 { 600 + 15 * seed as usize } else { [1, 5, 65][seed as usize % 3] };
        let picks = Vec::from_iter((0..count).map(|_| rng.usize(..5)));
        for (kernel, name) in KERNELS {
            let sets = picks.iter().map(|&pick| names(distinct[pick]));
            let all = program.scenarios(sets, &forcing(Strategy::Auto, Some(kernel))).unwrap();
            assert_eq!(all.len(), count);
            for (scenario, model) in all.iter().zip(picks.iter().map(|&pick| models[pick])) {
                assert_eq!(scenario.atoms(), names(model), "{name}, seed {seed}:\n{text}");
                assert_eq!(scenario.violated().is_some(), violates(&rules, model));
            }
            if seed % 50 == 0 {
                let stratum = &plan(all.explain())["strata"][0];
                assert_eq!(stratum["kernel"], name);
                assert!(
                    stratum["bound"]
                        .as_u64()
                        .is_none_or(|it| Some(it) >= stratum["firings"].as_u64())
                );
            }
        }
    }
}

#[test]
fn the_kernels_agree_with_plain_iteration_on_large_cycles() {
    let mut rng = Rng::with_seed(7);
    let rules = Vec::from_iter(
        (0..700).map(|_| Vec::from_iter((0..rng.usize(2..6)).map(|_| rng.usize(..250)))),
    );
    let name = |atom: &usize| format!("a{atom}");
    let text = String::from_iter(rules.iter().map(|rule| {
        format!("a{} :- {}.", rule[0], Vec::from_iter(rule[1..].iter().map(name)).join(","))
    }));
    let sets =
        Vec::from_iter((0..24).map(|size| Vec::from_iter((0..size).map(|_| rng.usize(..250)))));
    let models = Vec::from_iter(sets.iter().map(|set| {
        let mut model = Vec::from_iter((0..250).map(|atom| set.contains(&atom)));
        let fires = |rule: &[usize], model: &[bool]| {
            !model[rule[0]] && rule[1..].iter().all(|&it| model[it])
        };
        while let Some(rule) = rules.iter().find(|rule| fires(rule, &model)) {
            model[rule[0]] = true;
        }
        sorted((0..250).filter(|&atom| model[atom]).map(|atom| name(&atom)))
    }));
    let program = GroundProgram::parse("c.lp", &text).unwrap();
    for (kernel, _) in KERNELS {
        let given = sets.iter().map(|set| set.iter().map(name));
        let all = program.scenarios(given, &forcing(Strategy::Auto, Some(kernel))).unwrap();
        assert!(all.iter().zip(&models).all(|(it, model)| it.atoms() == *model), "{kernel:?}");
    }
}

#[test]
fn every_method_keeps_the_stable_models() {
    let mut several = 0;
    for seed in 0..240 {
        let mut rng = Rng::with_seed(seed);
        let negation = [Negation::None, Negation::Any, Negation::Any][seed as usize % 3];
        let (mut text, external) = (generate(&mut rng, 7, 5, negation), rng.u32(..10));
        let mut givable = 0b110_0000;
        if external < 5 {
            text += &format!("#external a{external}.\n");
            givable |= 1 << external;
        }
        let sets = [0, givable & rng.u32(..), givable & rng.u32(..)];
        let models = |text: &str| {
            let rules = parse(text);
            sets.map(|given| {
                let all = stable_models(&rules, 7, given).into_iter();
                Vec::from_iter(all.filter(|&model| !violates(&rules, model)))
            })
        };
        let (expected, program) = (models(&text), GroundProgram::parse("r.lp", &text).unwrap());
        several += usize::from(expected[0].len() > 1);
        for steps in [None, Some(rng.u32(..3))] {
            let texts = METHODS.map(|method| program.peval(method, steps).unwrap().to_string());
            assert!(texts[1] == texts[0] && texts[2] == texts[0], "{steps:?}:\n{text}");
            for after in [&texts[0], &texts[3]] {
                assert_eq!(models(after), expected, "{steps:?}:\n{text}\nbecame\n{after}");
            }
        }
    }
    assert!(several > 5, "only {several} programs had several stable models");
}

#[test]
fn the_jordan_form_gives_the_powers_of_deep_matrices() {
    for seed in 0..12 {
        let mut rng = Rng::with_seed(seed);
        let rule = |head: u32| {
            let body = [0; 3].map(|_| format!("a{}", head + rng.u32(1..8)));
            let joint = if seed % 2 == 0 { ", ".to_owned() } else { format!(". a{head} :- ") };
            format!("a{head} :- {}.", body[..rng.usize(1..4)].join(&joint))
        };
        let program = GroundProgram::parse("d.lp", &String::from_iter((0..60).map(rule))).unwrap();
        for steps in [Some(1), Some(2), Some(3), None] {
            let [by_squares, by_jordan] = [PevalMethod::Iteration, PevalMethod::Jordan]
                .map(|method| program.peval(method, steps).unwrap().to_string());
            assert_eq!(by_jordan, by_squares, "seed {seed}, {steps:?}");
        }
    }
}

#[test]
fn proofs_are_the_lowest_and_follow_the_rules() {
    for seed in 0..40 {
        let text = generate(&mut Rng::with_seed(seed), 9, 9, Negation::Stratified);
        let rules = parse(&text);
        let model = stable_models(&rules, 9, 0)[0];
        // The atoms that have a proof of each height or less.
        let reached = |known: u32, with_rules: bool| {
            let fired = rules.iter().filter(|rule| rule.1 & !known == 0 && rule.2 & model == 0);
            let fired = fired.filter(|rule| with_rules || rule.1 | rule.2 == 0);
            fired.filter_map(|rule| rule.0).fold(known, |all, head| all | 1 << head)
        };
        let layers = std::iter::successors(Some(reached(0, false)), |&it| Some(reached(it, true)));
        let atom = seed % 9;
        let height = layers.take(10).position(|layer| layer >> atom & 1 == 1);
        let program = Program::parse("r.lp", &text, Some(&format!("a{atom}"))).unwrap();
        match program.why(&forcing(Strategy::Auto, None)).unwrap() {
            Why::Holds(proof) => {
                let Premise::Fact(top) = proof.goal[0] else { panic!("it is an atom") };
                assert_eq!(Some(proof.steps[top].height as usize), height, "{text}");
                for step in proof.steps.iter().filter(|step| step.rule.is_some()) {
                    let body = Vec::from_iter(step.premises.iter().map(|premise| match premise {
                        Premise::Fact(below) => proof.steps[*below].to_string(),
                        Premise::Condition(text) => text.clone(),
                        other => panic!("{other:?} is in no ground rule"),
                    }));
                    let cited = &proof.rules[step.rule.unwrap()].text;
                    assert_eq!(*cited, format!("{step} :- {}.", body.join(", ")));
                }
            }
            Why::Fails(refutation) => {
                assert_eq!(height, None, "{text}");
                let own = rules.iter().filter(|rule| rule.0 == Some(atom as u32));
                assert_eq!(refutation.attempts.len(), own.count());
            }
        }
    }
}

#[test]
fn the_planner_propagates_one_scenario_and_sweeps_many() {
    let chain = String::from_iter((0..500).map(|at| format!("a{at} :- a{}, h{at}.", at + 1)));
    let program = GroundProgram::parse("chain.lp", &chain).unwrap();
    let options = forcing(Strategy::Auto, None);
    let [one, many] = [1, 10_000].map(|scenarios| plan(program.explain(scenarios, &options)));
    assert_eq!(one["strata"][0]["kernel"], "linear-time propagation");
    assert_eq!(many["strata"][0]["kernel"], "ordered sweep");
    let text = program.explain(1, &options).unwrap().to_string();
    assert!(KERNELS.iter().all(|(_, name)| text.contains(&format!("({name}), about"))), "{text}");
}
