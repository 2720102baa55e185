//! Tables 1 and 2 of Nguyen et al., on folders of their definite programs with one rule to a line.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use fastrand::Rng;
use fixplan::{GroundProgram, Options, PevalMethod};
use fixplan_runtime::ground::{Form, Kind, Rules, Standard, literal};

use crate::seconds;

const METHODS: [PevalMethod; 4] =
    [PevalMethod::Iteration, PevalMethod::Eigen, PevalMethod::Jordan, PevalMethod::Square];
const SIDES: [Kind; 2] = [Kind::And, Kind::Or];

/// Each measure, for each program.
type Table = BTreeMap<String, Vec<f64>>;

pub fn run(folders: &[String], with_clingo: bool) {
    for folder in folders {
        let entries = fs::read_dir(folder).expect(folder);
        let files: BTreeSet<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
        let [mut plain, mut cyclic]: [Table; 2] = Default::default();
        for (file, seed) in files.iter().zip(0..) {
            let (text, mut rng) = (fs::read_to_string(file).unwrap(), Rng::with_seed(seed));
            let outputs = measure(&text, &mut plain);
            measure(&with_cycles(&text, &mut rng), &mut cyclic);
            if with_clingo {
                compare(&text, &outputs, &mut rng);
            }
        }
        let checked = if with_clingo { ", with the same models to clingo" } else { "" };
        println!("\n{folder}: {} programs{checked}\n", files.len());
        println!("| Measure | Mean | Most | Mean with cycles | Most with cycles |");
        println!("{}|", "| --- ".repeat(5));
        for (name, values) in &plain {
            let [plain, cyclic] = [values, &cyclic[name]].map(|values| {
                let mean = values.iter().sum::<f64>() / values.len() as f64;
                format!("{mean:.3} | {:.3}", values.iter().copied().fold(0.0, f64::max))
            });
            println!("| {name} | {plain} | {cyclic} |");
        }
    }
}

/// Returns the distinct programs that the methods print.
fn measure(text: &str, table: &mut Table) -> BTreeSet<String> {
    let mut note = |name: &str, value: f64| table.entry(name.to_owned()).or_default().push(value);
    let matrix = Standard::new(&numbered(text), Form::Nguyen);
    let resolve = || {
        let mut matrix = matrix.clone();
        matrix.resolve_and_cycles();
        matrix.resolve_or_cycles(usize::MAX).unwrap();
        matrix
    };
    let resolved = resolve();
    let steps = |side: Kind| resolved.clone().iterate(side, None, usize::MAX).unwrap();
    note("Matrix size", matrix.kinds.len() as f64);
    note("Squarings", f64::from(steps(Kind::And).max(steps(Kind::Or))));
    for side in SIDES {
        let rows = matrix.kinds.iter().filter(|&&kind| kind == side).count();
        note(&format!("Rules, {side:?}"), rows as f64);
    }
    note("ms, resolving alone", seconds(resolve) * 1e3);
    note("ms, iteration on dense bits", seconds(|| SIDES.map(|it| dense(&resolved, it))) * 1e3);

    let program = GroundProgram::parse("program.lp", text).unwrap();
    let unfold = |method: PevalMethod| -> String {
        note(&format!("ms, {method:?}"), seconds(|| program.peval(method, None).unwrap()) * 1e3);
        program.peval(method, None).unwrap().to_string()
    };
    let outputs = METHODS.map(unfold);
    let unfolded = GroundProgram::parse("unfolded.lp", &outputs[0]).unwrap();
    let (all, options) = (hypotheses(text), Options::default());
    for (name, program) in [("before", &program), ("after", &unfolded)] {
        let time = seconds(|| program.scenarios([&all], &options).unwrap());
        note(&format!("ms, one model by propagation {name}"), time * 1e3);
    }
    outputs.into()
}

/// The paper's baseline: squares a full matrix until it stays the same.
fn dense(matrix: &Standard, side: Kind) -> Vec<u64> {
    let (size, width) = (matrix.kinds.len(), matrix.kinds.len().div_ceil(64));
    let mut bits = vec![0; size * width];
    for (row, node) in bits.chunks_mut(width).zip(0..) {
        let is_own = matrix.kinds[node as usize] == side;
        for &column in
            if is_own { matrix.rows.get(node as usize) } else { std::slice::from_ref(&node) }
        {
            row[column as usize / 64] |= 1 << (column % 64);
        }
    }
    loop {
        let mut square = vec![0; bits.len()];
        for (row, old) in square.chunks_mut(width).zip(bits.chunks(width)) {
            for column in (0..size).filter(|&at| old[at / 64] >> (at % 64) & 1 == 1) {
                let words = row.iter_mut().zip(&bits[column * width..]);
                words.for_each(|(word, more)| *word |= more);
            }
        }
        if std::mem::replace(&mut bits, square) == bits {
            return bits;
        }
    }
}

fn atoms(rule: &str) -> impl Iterator<Item = &str> {
    rule.split([' ', ',', '.', ':', '-']).filter(|word| !word.is_empty())
}

fn numbered(text: &str) -> Rules {
    let (mut numbers, mut rules): (HashMap<&str, u32>, Rules) = Default::default();
    for rule in text.lines().filter(|line| line.contains(":-")) {
        let mut own = atoms(rule).map(|atom| {
            let next = numbers.len() as u32;
            *numbers.entry(atom).or_insert(next)
        });
        rules.heads.extend(own.next());
        rules.bodies.add(own.map(|atom| literal(atom, false)));
    }
    Rules { atoms: numbers.len(), ..rules }
}

/// As the paper does, adds 1 to 5 cycles of 2 to 5 rules to each of the two graphs. The And-cycles
/// are of new atoms, since a second rule would make an Or-rule of an old one.
fn with_cycles(text: &str, rng: &mut Rng) -> String {
    let rules = text.lines().filter(|line| line.contains(":-"));
    let heads: Vec<&str> = rules.filter_map(|rule| atoms(rule).next()).collect();
    let mut more = text.to_owned();
    for side in SIDES {
        for cycle in 0..rng.usize(1..=5) {
            let old: Vec<&str> =
                (0..rng.usize(2..=5)).map(|_| heads[rng.usize(..heads.len())]).collect();
            for (at, next) in (0..old.len()).zip((1..old.len()).chain([0])) {
                more += &match side {
                    Kind::And => {
                        format!("cycle_{cycle}_{at} :- cycle_{cycle}_{next}, {}.\n", old[at])
                    }
                    _ => format!("{} :- {}.\n", old[at], old[next]),
                };
            }
        }
    }
    more
}

fn hypotheses(text: &str) -> Vec<&str> {
    text.lines().filter_map(|it| it.strip_prefix("hypothesis(")?.strip_suffix(").")).collect()
}

/// Adds a third and then two thirds of the hypotheses as facts.
fn compare(text: &str, outputs: &BTreeSet<String>, rng: &mut Rng) {
    let file = tempfile::NamedTempFile::new().unwrap();
    for thirds in [1, 2] {
        let chosen = hypotheses(text).into_iter().filter(|_| rng.u32(..3) < thirds);
        let facts: String = chosen.flat_map(|atom| [atom, ".\n"]).collect();
        let model = |rules: &str| -> BTreeSet<String> {
            fs::write(&file, format!("{rules}{facts}")).unwrap();
            let mut clingo = Command::new("clingo");
            let output =
                clingo.args(["0", "-V0", "-Wnone"]).arg(file.path()).output().expect("clingo");
            String::from_utf8_lossy(&output.stdout).split_whitespace().map(String::from).collect()
        };
        let expected = model(text);
        assert!(expected.contains("SATISFIABLE"), "clingo found no model");
        outputs.iter().for_each(|output| assert_eq!(model(output), expected));
    }
}
