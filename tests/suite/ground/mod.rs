//! The textbook dialect and ground programs. Expected models come from the papers, from brute
//! force, from the oracle or from clingo.

mod clingo;
mod dialect;
mod mixed;
mod papers;
mod random;
mod well_founded;

use std::fs;
use std::path::Path;

use fixplan::{Error, GroundKernel, Options, PevalMethod, Program, Strategy};

const KERNELS: [(GroundKernel, &str); 6] = [
    (GroundKernel::Propagation, "linear-time propagation"),
    (GroundKernel::Sweep, "ordered sweep"),
    (GroundKernel::Products, "thresholded products"),
    (GroundKernel::Reduced, "column-reduced products"),
    (GroundKernel::Squared, "squared products"),
    (GroundKernel::SquaredReduced, "squared column-reduced products"),
];

const METHODS: [PevalMethod; 4] =
    [PevalMethod::Iteration, PevalMethod::Eigen, PevalMethod::Jordan, PevalMethod::Square];

fn forcing(strategy: Strategy, kernel: Option<GroundKernel>) -> Options {
    let mut options = Options::default();
    options.strategy = strategy;
    options.ground_kernel = kernel;
    options.threads = 1.try_into().ok();
    options
}

/// The shown facts, sorted and without their dots.
fn facts(program: &Program, options: &Options) -> Result<Vec<String>, Error> {
    let mut text = Vec::new();
    program.run(options)?.relations().for_each(|it| it.write_facts(&mut text).unwrap());
    Ok(sorted(String::from_utf8(text).unwrap().split_terminator(".\n")))
}

fn sorted(items: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    let mut items = Vec::from_iter(items.into_iter().map(|item| item.to_string()));
    items.sort();
    items
}

fn plan(explanation: Result<fixplan::Explanation, Error>) -> serde_json::Value {
    serde_json::from_str(&explanation.unwrap().to_json()).unwrap()
}

#[test]
fn the_corpus_passes_under_every_strategy_and_kernel() {
    let cases = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let folders = ["ground", "textbook"].map(|group| fs::read_dir(cases.join(group)).unwrap());
    let strategies = [Strategy::Auto, Strategy::Join, Strategy::Matrix, Strategy::TopDown];
    let settings = Vec::from_iter(
        (strategies.map(|strategy| forcing(strategy, None)).into_iter())
            .chain(KERNELS.map(|(kernel, _)| forcing(Strategy::Auto, Some(kernel)))),
    );
    for folder in folders.into_iter().flatten().map(|entry| entry.unwrap().path()) {
        let file = folder.join(folder.file_name().unwrap());
        let program = Program::open(file.with_extension("lp"), None).unwrap();
        for options in &settings {
            let Ok(expected) = fs::read_to_string(file.with_extension("out")) else {
                let error = facts(&program, options).unwrap_err().to_string();
                assert!(error.contains("violates a constraint") && error.contains(".lp:"));
                continue;
            };
            let expected = sorted(expected.split_terminator(".\n"));
            assert_eq!(facts(&program, options).unwrap(), expected, "{file:?} {options:?}");
            let Some(ground) = program.ground() else { continue };
            assert_eq!(ground.model(options).unwrap(), expected, "{file:?} {options:?}");
            if let Strategy::Join | Strategy::Matrix = options.strategy {
                let model = program.run(options).unwrap();
                assert_eq!(model.strategies().next().unwrap().1, options.strategy);
            }
        }
    }
}
