//! clingo as a second engine. These need the Debian package `gringo`.

use std::io::Write;
use std::process::{Command, Stdio};

use fastrand::Rng;
use fixplan::{GroundProgram, Options, Program};

use super::dialect::PROGRAMS;
use super::random::{Negation, generate};
use super::{METHODS, facts, sorted};

fn output(command: &str, flags: &[&str], input: &str) -> String {
    let mut command = Command::new(command);
    command.args(flags).arg("--warn=none").stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().expect("clingo and gringo are installed");
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap()
}

/// Each with its atoms in order.
pub fn models(text: &str) -> Vec<String> {
    let printed = output("clingo", &["0", "--verbose=0"], text);
    let mut lines = Vec::from_iter(printed.lines());
    assert!(lines.pop().is_some_and(|last| last.ends_with("SATISFIABLE")), "{text}");
    sorted(lines.into_iter().map(|line| sorted(line.split(' ')).join(" ")))
}

#[test]
#[ignore = "needs clingo"]
fn clingo_finds_the_same_models_after_peval() {
    for seed in 0..25 {
        let mut rng = Rng::with_seed(seed);
        let text = generate(&mut rng, 30, 24, Negation::Any);
        // A choice tries every set of added facts at once.
        let open = "{a24; a25; a26; a27; a28; a29}.";
        let expected = models(&format!("{text}{open}"));
        let program = GroundProgram::parse("r.lp", &text).unwrap();
        for method in METHODS {
            let after = program.peval(method, rng.bool().then_some(1)).unwrap();
            assert_eq!(models(&format!("{after}{open}")), expected, "{method:?}:\n{text}");
        }
    }
}

#[test]
#[ignore = "needs clingo"]
fn clingo_agrees_on_the_dialect_and_its_ground_text_runs() {
    let more = "p(a, b). p(b, c). #external e(1..2). l(X) :- p(_, X), not p(X, _), not e(_).
        n(N) :- N = #count { X : p(X, _) }.";
    for (text, expected) in PROGRAMS.into_iter().chain([(more, "l(c) n(2) p(a,b) p(b,c)")]) {
        let expected = sorted(expected.split(' '));
        assert_eq!(models(text), [expected.join(" ")], "{text}");
        if text.contains("r(U) : n(T, U)") {
            // Its ground text has a conditional literal still.
            continue;
        }
        let ground = Program::parse("g.lp", &output("gringo", &["--text"], text), None).unwrap();
        assert_eq!(facts(&ground, &Options::default()).unwrap(), expected, "{text}");
        let unfolded = ground.ground().unwrap().peval(METHODS[0], None).unwrap();
        assert_eq!(models(&unfolded.to_string()), [expected.join(" ")], "{unfolded}");
    }
}
