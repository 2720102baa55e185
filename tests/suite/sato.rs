//! The programs of Sato's paper, by their numbers there: their equations, the solver of each class,
//! and their least models, which come from the paper's iteration (13) on plain matrices.

use fixplan::{Demand, Explanation, Options, Program, Strategy, Value};
use serde_json::json;

const SIDE: usize = 4;
type Matrix = [[bool; SIDE]; SIDE];

/// The graph at the end of Section 4.
const R1: Matrix = matrix(&[(0, 1), (1, 2), (2, 0), (3, 0)]);
const R3: Matrix = matrix(&[(0, 3), (1, 0), (3, 1)]);
const DIAG: Matrix = matrix(&[(0, 0), (1, 1), (2, 2), (3, 3)]);
const CLOSURE: &str = "r2(x, z) :- r1(x, z). r2(x, z) :- r1(x, y), r2(y, z).";
const GENERATION: &str = "r2(x, w) :- diag(x, w). r2(x, w) :- r1(x, y), r2(y, z), r1(w, z).";

const fn matrix(mut entries: &[(usize, usize)]) -> Matrix {
    let mut matrix = [[false; SIDE]; SIDE];
    while let [(row, column), rest @ ..] = entries {
        (matrix[*row][*column], entries) = (true, rest);
    }
    matrix
}

fn from_fn(entry: impl Fn(usize, usize) -> bool) -> Matrix {
    std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column)))
}

fn times(a: Matrix, b: Matrix) -> Matrix {
    from_fn(|row, column| (0..SIDE).any(|inner| a[row][inner] && b[inner][column]))
}

fn turned(a: Matrix) -> Matrix {
    from_fn(|row, column| a[column][row])
}

fn least(constant: Matrix, step: impl Fn(Matrix) -> Matrix) -> Matrix {
    (0..=SIDE * SIDE).fold(matrix(&[]), |x, _| from_fn(|i, j| constant[i][j] || step(x)[i][j]))
}

fn entries(matrix: Matrix) -> impl Iterator<Item = (usize, usize)> {
    (0..SIDE * SIDE).map(|at| (at / SIDE, at % SIDE)).filter(move |&(i, j)| matrix[i][j])
}

fn options(strategy: Strategy) -> Options {
    let mut options = Options::default();
    (options.strategy, options.demand) = (strategy, Demand::On);
    options
}

fn stratum_of_r2(explanation: Explanation) -> serde_json::Value {
    let plan: serde_json::Value = serde_json::from_str(&explanation.to_json()).unwrap();
    let strata = plan["strata"].as_array().unwrap();
    strata.iter().find(|stratum| stratum["relations"] == json!(["r2"])).unwrap().clone()
}

fn check(rules: &str, equation: &str, solver: &str, expected: Matrix) {
    let mut text = format!(".decl r1, r2, r3, diag(x: number, y: number) .output r2 {rules}");
    for (name, matrix) in [("r1", R1), ("r3", R3), ("diag", DIAG)] {
        text.extend(entries(matrix).map(|(i, j)| format!(" {name}({i}, {j}).")));
    }
    let program = Program::parse("sato.dl", &text, None).unwrap();
    let expected = Vec::from_iter(
        entries(expected).map(|(i, j)| vec![Value::Number(i as i64), Value::Number(j as i64)]),
    );
    for strategy in [Strategy::Join, Strategy::Matrix, Strategy::Solve] {
        let model = program.run(&options(strategy)).unwrap();
        assert_eq!(model.relations().next().unwrap().rows(), expected, "{strategy}");
        let stratum = stratum_of_r2(program.analyze(&options(strategy)).unwrap());
        assert_eq!(stratum["strategy"], strategy.to_string());
        assert_eq!(stratum["equations"], json!([equation]));
        assert!(strategy != Strategy::Solve || stratum["kernel"] == solver, "{stratum}");
    }
}

#[test]
fn program_5_is_tail_recursive() {
    let printed = [[true, true, true, false]; 4];
    assert_eq!(least(R1, |x| times(R1, x)), printed);
    check(CLOSURE, "r2 = r1 + r1·r2", "block LU solve by faer", printed);
}

#[test]
fn program_19_is_transposed() {
    let rules = "r2(x, z) :- r1(x, z). r2(x, z) :- r1(x, y), r2(z, y).";
    check(rules, "r2 = r1 + r1·r2ᵀ", "doubling by faer", least(R1, |x| times(R1, turned(x))));
}

#[test]
fn program_24_is_two_sided() {
    let rules = "r2(x, z) :- r1(x, z). r2(x, z) :- r3(w, z), r1(x, y), r2(y, w).";
    let expected = least(R1, |x| times(times(R1, x), R3));
    check(rules, "r2 = r1 + r1·r2·r3", "doubling by faer", expected);
}

#[test]
fn same_generation_is_equation_27() {
    let expected = least(DIAG, |x| times(times(R1, x), turned(R1)));
    check(GENERATION, "r2 = diag + r1·r2·r1ᵀ", "doubling by faer", expected);
}

/// The graph has so many nodes, with so many scattered edges each.
fn on_a_graph(
    rules: &str,
    goal: &str,
    strategy: Strategy,
    [nodes, degree]: [u64; 2],
) -> serde_json::Value {
    let edges =
        (0..nodes).flat_map(|x| (1..=degree).map(move |k| (x, (x * x * k + 7 * x + k) % nodes)));
    let text: String = edges.map(|(x, y)| format!("r1({x}, {y}). diag({x}, {x}). ")).collect();
    let text = text + rules;
    let program = Program::parse("sato.dl", &text, Some(goal)).unwrap();
    stratum_of_r2(program.analyze(&options(strategy)).unwrap())
}

#[test]
fn a_bound_query_solves_one_row_or_column() {
    for goal in ["r2(5, y)", "r2(x, 5)"] {
        let stratum = on_a_graph(CLOSURE, goal, Strategy::Solve, [300, 3]);
        assert_eq!(stratum["kernel"], "block LU solve by faer", "{goal}");
        assert!(stratum["derived"].as_u64().unwrap() <= 300, "{goal}");
    }
}

#[test]
fn kernels_predict_their_own_steps() {
    for rules in [CLOSURE, GENERATION] {
        for strategy in [Strategy::Matrix, Strategy::Solve, Strategy::Auto] {
            let stratum = on_a_graph(rules, "r2(x, y)", strategy, [300, 3]);
            let [bound, estimate, steps] =
                ["bound", "estimate", "firings"].map(|field| stratum[field].as_f64().unwrap());
            assert!(stratum["kernel"].is_string(), "{stratum}");
            assert!(steps <= bound && (0.1..=10.0).contains(&(estimate / steps)), "{stratum}");
        }
    }
}

#[test]
fn same_generation_on_a_dense_graph_needs_no_joins() {
    let stratum = on_a_graph(GENERATION, "r2(x, y)", Strategy::Auto, [997, 10]);
    assert!(stratum["kernel"] == "bit matrix products" && stratum["rounds"] == 0, "{stratum}");
}

/// No statistic says that each of the sixty searches will cover the graph, but the first few do.
#[test]
fn a_closure_takes_over_from_searches_that_go_far() {
    let rules = "r1(x, (x * k * 7 + k) % 20011) :- x = range(0, 20011), k = range(1, 4).
                 r2(x, x) :- x = range(0, 60).
                 r2(x, z) :- r2(x, y), r1(y, z).";
    let mut options = Options::default();
    options.demand = Demand::Off;
    let program = Program::parse("sources.dl", rules, Some("r2(x, 1)")).unwrap();
    let stratum = stratum_of_r2(program.analyze(&options).unwrap());
    assert_eq!(stratum["kernel"], "closure on the condensation");
    assert!(stratum["rules"][1]["firings"].as_u64().unwrap_or(0) < 20 * 60_000, "{stratum}");
}
