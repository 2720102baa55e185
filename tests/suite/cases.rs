//! The `.dl` programs in `tests/cases`, whose format `docs/contributing.md` gives.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use fixplan::{Model, Program};
use fixplan_compiler::ir::Constant;

use crate::support::{Setting, checked, same_rows};

const GROUPS: [&str; 5] = ["linear", "nonlinear", "pitfalls", "values", "weighted"];

#[test]
fn linear() {
    run_group("linear");
}

#[test]
fn nonlinear() {
    run_group("nonlinear");
}

#[test]
fn pitfalls() {
    run_group("pitfalls");
}

#[test]
fn values() {
    run_group("values");
}

#[test]
fn weighted() {
    run_group("weighted");
}

/// The expected files were made by other means, so they put the oracle itself to the test.
#[test]
fn the_oracle_agrees_with_the_corpus() {
    for case in GROUPS.into_iter().flat_map(Case::all) {
        if case.text.contains("// Too large for the oracle.") {
            continue;
        }
        let program = checked(&case.text, None);
        let model = fixplan_oracle::evaluate(&program, &case.facts(), u64::MAX).expect(&case.name);
        let mut sizes = Vec::new();
        for (relation, rows) in program.relations.iter().zip(&model) {
            if !relation.outputs.is_empty() {
                let lines = rows.iter().map(|row| line(row)).collect();
                case.compare(&format!("{}.csv", relation.name), lines).expect(&case.name);
            }
            if relation.prints_size {
                sizes.push(format!("{}\t{}", relation.name, rows.len()));
            }
        }
        case.compare_sizes(sizes).expect(&case.name);
    }
}

/// The snapshots are of a build with every strategy.
#[test]
#[cfg(feature = "solve")]
fn plans() {
    let mut changes = Vec::new();
    for case in GROUPS.into_iter().flat_map(Case::all) {
        let (file, plan) = (case.folder.join(format!("{}.plan", case.name)), plan_of(&case));
        let snapshot = fs::read_to_string(&file).unwrap_or_default();
        if std::env::var_os("FIXPLAN_REFRESH").is_some() {
            fs::write(file, plan).unwrap();
        } else if plan != snapshot {
            changes.push(format!("{} has\n{snapshot}but the plan is\n{plan}", file.display()));
        }
    }
    let refresh = "FIXPLAN_REFRESH=1 cargo test --test suite cases::plans";
    assert!(changes.is_empty(), "{}\nIf that is meant, run `{refresh}`.", changes.join("\n"));
}

/// The strategy and the rewritten rules of each stratum, with all that the machine could change fixed.
#[cfg(feature = "solve")]
fn plan_of(case: &Case) -> String {
    let mut options = fixplan::Options::default();
    options.facts = Some(case.facts());
    options.threads = Some(std::num::NonZeroUsize::MIN);
    options.memory_limit = Some(1 << 30);
    let program = Program::parse(&case.name, &case.text, None).unwrap();
    let json = program.explain(&options).expect(&case.name).to_json();
    let explanation: serde_json::Value = serde_json::from_str(&json).unwrap();
    let mut plan = String::new();
    for stratum in explanation["strata"].as_array().unwrap() {
        plan += stratum["strategy"].as_str().unwrap();
        plan.extend(stratum["kernel"].as_str().map(|kernel| format!(": {kernel}")));
        for rule in stratum["rules"].as_array().unwrap() {
            plan.extend(["\n  ", rule["rule"].as_str().unwrap()]);
        }
        plan.push('\n');
    }
    plan
}

fn run_group(group: &str) {
    let mut faults = Vec::new();
    for (case, turn) in Case::all(group).into_iter().zip(0..) {
        println!("{}", case.name);
        let program =
            Program::parse(&case.name, &case.text, None).unwrap_or_else(|e| panic!("{e}"));
        let is_small = !case.text.contains("// Too large");
        let as_written = Setting::as_written(turn).into_iter().filter(|_| is_small);
        for setting in Setting::all(turn).chain(as_written) {
            if let Err(fault) = case.run(&program, setting) {
                faults.push(format!("{group}/{} {setting}: {fault}", case.name));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

struct Case {
    name: String,
    folder: PathBuf,
    text: String,
}

impl Case {
    fn all(group: &str) -> Vec<Case> {
        let group = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(group);
        let folders: BTreeSet<_> =
            fs::read_dir(group).unwrap().map(|e| e.unwrap().path()).collect();
        assert!(!folders.is_empty());
        let open = |folder: PathBuf| {
            let name = folder.file_name().unwrap().to_str().unwrap().to_owned();
            let text = fs::read_to_string(folder.join(format!("{name}.dl"))).expect(&name);
            Case { name, folder, text }
        };
        folders.into_iter().map(open).collect()
    }

    fn facts(&self) -> PathBuf {
        self.folder.join("facts")
    }

    fn run(&self, program: &Program, setting: Setting) -> Result<(), String> {
        let out = tempfile::tempdir().unwrap();
        let mut options = setting.options(&self.facts());
        options.output = Some(out.path().into());
        let model = program.run(&options).map_err(|error| error.to_string())?;
        model.write_files().map_err(|error| error.to_string())?;

        same_rows(
            "the output folder",
            &csv_files(&self.folder),
            Vec::from_iter(csv_files(out.path())),
        )?;
        for file in csv_files(&self.folder) {
            self.compare(&file, lines(&out.path().join(&file)))?;
        }
        let sized = model.relations().filter(|relation| relation.prints_size());
        self.compare_sizes(sized.map(|r| format!("{}\t{}", r.name(), r.len())).collect())?;
        self.check_strategy(&model, setting)
    }

    fn compare(&self, file: &str, actual: Vec<String>) -> Result<(), String> {
        same_rows(file, &BTreeSet::from_iter(lines(&self.folder.join(file))), actual)
    }

    fn compare_sizes(&self, sizes: Vec<String>) -> Result<(), String> {
        let file = format!("{}.out", self.name);
        if sizes.is_empty() && !self.folder.join(&file).exists() {
            return Ok(());
        }
        self.compare(&file, sizes)
    }

    /// A silent fallback to joins would get the rows right too.
    fn check_strategy(&self, model: &Model, setting: Setting) -> Result<(), String> {
        let prefix = format!("// {:?} runs: ", setting.strategy);
        let claims = self.text.lines().filter_map(|line| line.strip_prefix(&prefix));
        for relation in claims.flat_map(|claim| claim.split(", ")) {
            let ran = model.strategies().find(|(stratum, _)| stratum.contains(&relation));
            if ran.as_ref().map(|(_, strategy)| *strategy) != Some(setting.strategy) {
                return Err(format!("{relation} ran as {ran:?}"));
            }
        }
        Ok(())
    }
}

fn csv_files(folder: &Path) -> BTreeSet<String> {
    let names =
        fs::read_dir(folder).unwrap().map(|e| e.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.ends_with(".csv")).collect()
}

fn lines(file: &Path) -> Vec<String> {
    let text =
        fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()));
    text.split_terminator('\n').map(str::to_owned).collect()
}

fn line(row: &[Constant]) -> String {
    if row.is_empty() { "()".into() } else { Vec::from_iter(row.iter().map(field)).join("\t") }
}

fn field(value: &Constant) -> String {
    match value {
        Constant::Number(number) => number.to_string(),
        Constant::Unsigned(number) => number.to_string(),
        Constant::Float(bits) => f64::from_bits(*bits).to_string(),
        Constant::Symbol(text) => text.to_string(),
        Constant::Record(None) => "nil".into(),
        Constant::Record(Some(record)) => {
            let fields = Vec::from_iter(record.fields.iter().map(field)).join(", ");
            match &record.branch {
                None => format!("[{fields}]"),
                Some(name) if record.fields.is_empty() => format!("${name}"),
                Some(name) => format!("${name}({fields})"),
            }
        }
    }
}
