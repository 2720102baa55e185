//! The programs of Tekle and Liu's section 6, on generated facts, and what each evaluation counts.
//! The benchmark `complexity` shares this file.

use std::fs;
use std::ops::Range;

use fixplan::{Options, Program, Strategy};
use serde_json::Value;
use tempfile::TempDir;

pub const LEFT: &str = "path(x, y) :- edge(x, y). path(x, y) :- path(x, z), edge(z, y).";
pub const RIGHT: &str = "path(x, y) :- edge(x, y). path(x, y) :- edge(x, z), path(z, y).";
pub const GENERATION: &str = "sg(x, y) :- sib(x, y). sg(x, y) :- par(x, a), sg(a, b), par(y, b).";
pub const JOINS: &str = "
    a(x, y) :- b1(x, z), b2(z, y).
    b1(x, y) :- c1(x, z), c2(z, y).
    b2(x, y) :- c3(x, z), c4(z, y).
    c1(x, y) :- d1(x, z), d2(z, y).";

/// A program over binary relations, a goal, and facts.
pub struct Experiment {
    pub text: String,
    pub goal: &'static str,
    pub facts: TempDir,
}

/// What a run counted, over all relations but the goal's.
#[derive(Debug)]
pub struct Counts {
    /// Top-down, the calls of `invoke`. Bottom-up, the firings.
    pub time: f64,
    /// Top-down, the entries and their answers. Bottom-up, the facts inferred.
    pub space: f64,
    pub entries: f64,
    pub report: Value,
}

/// Every pair of a value from each range.
type Block = (&'static str, Range<u32>, Range<u32>);

impl Experiment {
    /// On the complete graph of `k` nodes.
    pub fn closure(rules: &str, goal: &'static str, k: u32) -> Self {
        Self::new(rules, &["path"], goal, &[("edge", 0..k, 0..k)])
    }

    /// On complete relations over `k` values.
    pub fn joins(k: u32) -> Self {
        let blocks = ["c2", "c3", "c4", "d1", "d2"].map(|name| (name, 0..k, 0..k));
        Self::new(JOINS, &["a", "b1", "b2", "c1"], "a(x, y)", &blocks)
    }

    /// On two families of three generations, whose eldest are all siblings. One has `k²` parents
    /// and `k` grandparents, and the other the reverse.
    pub fn generation(k: u32) -> Self {
        let group = |number: u32, size: u32| number * k * k..number * k * k + size;
        let ours = [group(0, 1), group(1, k * k), group(2, k)];
        let theirs = [group(3, 1), group(4, k), group(5, k * k)];
        let mut blocks = vec![("sib", ours[2].clone(), theirs[2].clone())];
        for pair in ours.windows(2).chain(theirs.windows(2)) {
            blocks.push(("par", pair[0].clone(), pair[1].clone()));
        }
        Self::new(GENERATION, &["sg"], "sg(0, y)", &blocks)
    }

    fn new(rules: &str, derived: &[&str], goal: &'static str, blocks: &[Block]) -> Self {
        let mut files = std::collections::BTreeMap::<&str, String>::new();
        for (name, xs, ys) in blocks {
            let rows = xs.clone().flat_map(|x| ys.clone().map(move |y| format!("{x}\t{y}\n")));
            files.entry(name).or_default().extend(rows);
        }
        let (mut text, facts) = (rules.to_owned(), tempfile::tempdir().unwrap());
        for name in files.keys().chain(derived) {
            text += &format!("\n.decl {name}(x: number, y: number)\n.output {name}");
        }
        for (name, rows) in files {
            text += &format!("\n.input {name}");
            fs::write(facts.path().join(format!("{name}.facts")), rows).unwrap();
        }
        Self { text, goal, facts }
    }

    pub fn top_down(&self, early_completion: bool) -> Counts {
        let report = self.analyze(Strategy::TopDown, early_completion);
        let total = |field: &str| -> f64 {
            let tables = strata(&report).flat_map(|stratum| stratum["tables"].as_array().unwrap());
            tables.map(|table| table[field].as_f64().unwrap()).sum()
        };
        let entries = total("entries");
        Counts { time: total("invocations"), space: entries + total("answers"), entries, report }
    }

    pub fn bottom_up(&self) -> Counts {
        let report = self.analyze(Strategy::Join, false);
        let total = |field: &str| strata(&report).map(|it| it[field].as_f64().unwrap()).sum();
        Counts { time: total("firings"), space: total("derived"), entries: 0.0, report }
    }

    fn analyze(&self, strategy: Strategy, early_completion: bool) -> Value {
        let mut options = Options::default();
        options.facts = Some(self.facts.path().into());
        options.strategy = strategy;
        options.as_written = true;
        options.early_completion = early_completion;
        let program = Program::parse("experiment.dl", &self.text, Some(self.goal)).unwrap();
        serde_json::from_str(&program.analyze(&options).unwrap().to_json()).unwrap()
    }
}

fn strata(report: &Value) -> impl Iterator<Item = &Value> {
    report["strata"].as_array().unwrap().iter().filter(|stratum| stratum["relations"][0] != "goal")
}
