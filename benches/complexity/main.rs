//! Repeats section 6 of Tekle and Liu on generated facts, and prints Markdown tables of predicted
//! against counted time and space. Counts do not depend on the machine.

#[path = "../../tests/suite/paper/experiments.rs"]
mod experiments;
mod formula;

use fixplan::{Model, Options, Program};

use self::experiments::{Counts, Experiment, LEFT, RIGHT};

fn main() {
    table("Joins", &[8, 16, 32, 64], Experiment::joins);
    for goal in ["path(0, y)", "path(0, 1)"] {
        for (name, rules) in [("Left recursion", LEFT), ("Right recursion", RIGHT)] {
            table(name, &[16, 32, 64, 128], |k| Experiment::closure(rules, goal, k));
        }
    }
    table("Same generation", &[3, 6, 12], Experiment::generation);
}

fn table(name: &str, sizes: &[u32], generate: impl Fn(u32) -> Experiment) {
    let mut rows = Vec::new();
    for &size in sizes {
        let experiment = generate(size);
        let runs = [experiment.top_down(false), experiment.bottom_up()];
        if rows.is_empty() {
            heading(name, experiment.goal, &runs);
        }
        let model = whole_model(&experiment);
        let mut row = vec![runs[0].entries];
        for run in &runs {
            for (what, counted) in [("time", run.time), ("space", run.space)] {
                row.extend([formula::evaluate(formula_of(run, what), &model), counted]);
            }
        }
        print_row(&size.to_string(), &row, 0);
        rows.push(row);
    }
    let [.., before, last] = rows.as_slice() else { unreachable!("there are several sizes") };
    let degrees: Vec<f64> =
        last.iter().zip(before).map(|(last, before)| (last / before).log2()).collect();
    print_row("degree", &degrees, 2);
    println!();
}

fn heading(name: &str, goal: &str, runs: &[Counts; 2]) {
    println!("### {name}, `{goal}`\n");
    for (method, run) in ["Top-down", "Bottom-up"].iter().zip(runs) {
        println!(
            "- {method}: time `{}`, space `{}`",
            formula_of(run, "time"),
            formula_of(run, "space")
        );
    }
    println!(
        "\n| k | Entries | Top-down time | counted | space | counted | Bottom-up time | counted | space | counted |"
    );
    println!("{}|", "| ---: ".repeat(10));
}

fn print_row(label: &str, values: &[f64], decimals: usize) {
    let cells: String = values.iter().map(|value| format!(" {value:.decimals$} |")).collect();
    println!("| {label} |{cells}");
}

fn formula_of<'a>(run: &'a Counts, what: &str) -> &'a str {
    run.report[what].as_str().expect("a report has both formulas")
}

fn whole_model(experiment: &Experiment) -> Model {
    let mut options = Options::default();
    options.facts = Some(experiment.facts.path().into());
    Program::parse("experiment.dl", &experiment.text, None)
        .and_then(|program| program.run(&options))
        .expect("the experiment runs")
}
