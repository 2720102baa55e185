//! Runs that are cut off at exact steps of writing, by `interruptions.c`. Whatever the step, the
//! next run reads all the old rows or all the new ones of each file.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Command, Output};

use assert_cmd::assert::OutputAssertExt;
use rusqlite::Connection;

use crate::Project;
use crate::databases::leave_a_log;
use crate::faults::heed_signals;

const SEED: u64 = 0x5EED;
const ROWS: usize = 60;
const OLD: usize = 1000;
const NEW: usize = 2000;
const PADDING: &str = "-long-enough-that-a-table-of-such-symbols-takes-several-pages";

/// Each relation, with its file and the other options of its directives.
const OUTPUTS: [(&str, &str, &str); 10] = [
    ("plain", "plain.csv", "IO=file"),
    ("quoted", "quoted.csv", "rfc4180=true"),
    ("packed", "packed.csv.gz", "compress=true"),
    ("kept", "kept.sqlite", "IO=sqlite"),
    ("twin", "kept.sqlite", "IO=sqlite"),
    ("logged", "logged.sqlite", "IO=sqlite"),
    ("lists", "lists.json", "IO=jsonfile"),
    ("objects", "objects.json", "IO=jsonfile, format=object"),
    ("columns", "columns.parquet", "IO=parquet"),
    // Its old state is to be missing, beside the log of a database that was deleted.
    ("fresh", "fresh.sqlite", "IO=sqlite"),
];

struct Trial {
    project: Project,
    old_files: Vec<(PathBuf, Vec<u8>)>,
}

impl Trial {
    fn new() -> Self {
        let project = Project::new("");
        project.write("shim.c", include_str!("interruptions.c"));
        let mut cc = Command::new("cc");
        cc.args(["-shared", "-fPIC", "-o", "shim.so", "shim.c", "-ldl"]);
        cc.current_dir(project.0.path()).assert().success();

        let writer = |first: usize| -> String {
            let each = OUTPUTS.map(|(name, file, options)| {
                format!(
                    ".decl {name}(n: number, s: symbol) .input {name}(filename=\"{first}.facts\")
                    .output {name}({options}, filename=\"{file}\")\n"
                )
            });
            project.write(&format!("{first}.facts"), &rows(first));
            each.concat()
        };
        let readers = OUTPUTS.map(|(name, file, options)| {
            format!(
                ".decl {name}(n: number, s: symbol) .output {name}(IO=stdout)
                .input {name}({options}, filename=\"{file}\")\n"
            )
        });
        project.write("old.dl", &writer(OLD));
        project.write("new.dl", &writer(NEW));
        project.write("all.dl", &readers.concat());
        project.write("most.dl", &readers[..OUTPUTS.len() - 1].concat());

        project.fixplan("old.dl -D out").success();
        let out = project.0.path().join("out");
        let logged = Connection::open(out.join("logged.sqlite")).unwrap();
        logged.execute_batch("PRAGMA journal_mode = WAL").unwrap();
        drop(logged);
        leave_a_log(&out.join("fresh.sqlite"), "WAL", "UPDATE fresh SET n = -n");
        fs::remove_file(out.join("fresh.sqlite")).unwrap();
        let paths = fs::read_dir(out).unwrap().map(|entry| entry.unwrap().path());
        let old_files = paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect();
        Self { project, old_files }
    }

    /// Writes the new rows over the old files, with a fault at one step.
    fn run(&self, fault: &str, step: usize) -> Output {
        let folder = self.project.0.path();
        fs::remove_dir_all(folder.join("out")).unwrap();
        fs::create_dir(folder.join("out")).unwrap();
        self.old_files.iter().for_each(|(path, bytes)| fs::write(path, bytes).unwrap());
        // With a limit, the supervisor looks for signals more often.
        let mut command = self.project.command("new.dl -D out -j 1 --memory-limit 200MB");
        command.env("LD_PRELOAD", folder.join("shim.so"));
        command.env("FAULT", fault).env("FAULT_STEP", step.to_string());
        heed_signals(&mut command);
        command.output().unwrap()
    }

    /// The calls of a run that nothing interrupts.
    fn steps(&self, fault: &str) -> Vec<String> {
        let run = self.run(fault, 1 << 30).assert().success();
        assert_eq!(self.are_new("with no fault"), [true; OUTPUTS.len()]);
        let log = String::from_utf8_lossy(&run.get_output().stderr);
        log.lines().filter_map(|line| line.strip_prefix("@step  ")).map(str::to_owned).collect()
    }

    /// Whether the next run reads the new rows of each output. If not, it must read the old ones.
    fn are_new(&self, context: &str) -> [bool; OUTPUTS.len()] {
        let has_fresh = self.project.0.path().join("out/fresh.sqlite").exists();
        let program = if has_fresh { "all.dl" } else { "most.dl" };
        let run = self.project.command(&format!("{program} -F out -j 1")).output().unwrap();
        assert!(run.status.success(), "{context}\n{}", String::from_utf8_lossy(&run.stderr));
        let read = String::from_utf8(run.stdout).unwrap();
        let (old, new) = (rows(OLD), rows(NEW));
        OUTPUTS.map(|(name, ..)| {
            let holds = |rows| read.contains(&format!("\n{name}\n===============\n{rows}====="));
            let is_old = if name == "fresh" { !has_fresh } else { holds(&old) };
            assert!(is_old || holds(&new), "`{name}` is neither old nor new {context}\n{read}");
            !is_old
        })
    }
}

fn rows(first: usize) -> String {
    (first..first + ROWS).map(|n| format!("{n}\ts{n}{PADDING}\n")).collect()
}

/// One step from each of `count` equal stretches of a run.
fn spread(steps: usize, count: usize, state: &mut u64) -> Vec<usize> {
    let mut random = || {
        *state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (*state >> 33) as usize
    };
    (0..count).map(|stretch| (stretch * steps + random() % steps) / count).collect()
}

#[test]
fn every_interruption_leaves_each_file_all_old_or_all_new() {
    let trial = Trial::new();
    let (calls, allocations) = (trial.steps("disk"), trial.steps("memory").len());
    let mut state = SEED;
    let mut points: Vec<(&str, String, usize)> = Vec::new();
    // The renames are few, and each is a point of its own.
    let renames: Vec<usize> = (0..calls.len()).filter(|&at| calls[at] == "rename").collect();
    for (kind, fault) in [("kill", libc::SIGKILL.to_string()), ("disk", "disk".to_owned())] {
        let mut steps = spread(calls.len(), 60 - renames.len(), &mut state);
        steps.extend(&renames);
        points.extend(steps.into_iter().map(|step| (kind, fault.clone(), step)));
    }
    let signals = [libc::SIGTERM, libc::SIGINT, libc::SIGHUP].into_iter().cycle();
    let steps = spread(calls.len(), 45, &mut state).into_iter();
    points.extend(steps.zip(signals).map(|(step, signal)| ("signal", signal.to_string(), step)));
    let steps = spread(allocations, 35, &mut state).into_iter();
    points.extend(steps.map(|step| ("memory", "memory".to_owned(), step)));
    assert_eq!(points.len(), 200);

    // How many runs of each kind were ended with no file new, with some, and with all.
    let mut ended: BTreeMap<&str, [usize; 3]> = BTreeMap::new();
    let mut outcomes: BTreeSet<(usize, bool)> = BTreeSet::new();
    for (kind, fault, step) in points {
        let run = trial.run(&fault, step);
        let log = String::from_utf8_lossy(&run.stderr);
        let said: Vec<&str> = log.lines().filter(|line| !line.starts_with("@step")).collect();
        let context = format!("after {kind} `{fault}` at step {step}: {}, {said:?}", run.status);
        assert!(log.contains("@fault") && !log.contains("panicked"), "{context}");
        match fault.parse::<i32>() {
            Ok(signal) => assert_eq!(run.status.signal(), Some(signal), "{context}"),
            Err(_) if run.status.success() => {}
            Err(_) => {
                let is_told = matches!(run.status.code(), Some(1 | 3)) && log.contains("error: ");
                assert!(is_told, "{context}");
            }
        }
        let is_new = trial.are_new(&context);
        let count = is_new.iter().filter(|&&it| it).count();
        assert_eq!(is_new[3], is_new[4], "the tables of one database differ {context}");
        assert!(count == OUTPUTS.len() || !run.status.success(), "{context}");
        assert!(kind != "signal" || count % OUTPUTS.len() == 0, "{context}");
        if !run.status.success() {
            outcomes.extend(is_new.into_iter().enumerate());
            let share = usize::from(count > 0) + usize::from(count == OUTPUTS.len());
            ended.entry(kind).or_default()[share] += 1;
        }
    }
    println!("{} calls, {allocations} allocations; none, some, all new: {ended:?}", calls.len());
    assert_eq!(outcomes.len(), 2 * OUTPUTS.len(), "each file is seen old and new: {outcomes:?}");
    assert!(ended["kill"][..2].iter().chain(&ended["disk"][..2]).all(|&it| it > 5), "{ended:?}");
    assert!(ended["memory"][0] > 20 && ended["signal"][2] > 0, "{ended:?}");
}
