//! Times the same rules through `datalog!` and through Cranelift.
//!
//! `cargo bench --bench macro_against_jit -- DATA [WORKLOAD]`, where `DATA` has a folder of facts
//! for each workload below. Each side also answers a goal that loads every input and derives
//! nothing. Evaluation is the best whole run less the best of those.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, Instant};

use fixplan::{Error, Model, Options, Program};

/// Each workload is repeated for this long.
const TIME: Duration = Duration::from_secs(4);

/// Takes the data set, the program, its inputs and its outputs.
macro_rules! workload {
    ($data:expr, $folder:literal, $file:literal, $($input:ident $columns:tt),* => $($output:ident),*) => {
        || -> Result<[Times; 2], Error> {
            fixplan::datalog! { struct Rules; .include $file .query load() = $($input $columns),* }

            let folder: PathBuf = $data.join($folder);
            let mut rules: Rules = Rules::default();
            $(rules.$input = read(&folder.join(concat!(stringify!($input), ".facts")));)*
            let goal: &str = stringify!($($input $columns),*);
            race(
                &folder,
                [None, Some(goal)].map(|goal| Program::parse($file, include_str!($file), goal)),
                || rules.run().map(|model: RulesModel| vec![$(model.$output.len()),*]),
                || rules.load().map(drop),
            )
        }
    };
}

/// Measures Cranelift and then the macro.
type Workload<'a> = &'a dyn Fn() -> Result<[Times; 2], Error>;

/// The best times of one side, in seconds.
#[derive(Clone, Copy)]
struct Times {
    run: f64,
    load: f64,
}

fn main() -> Result<(), Error> {
    let mut arguments = std::env::args().skip(1).filter(|word| !word.starts_with("--"));
    let (Some(data), only) = (arguments.next().map(PathBuf::from), arguments.next()) else {
        println!("usage: cargo bench --bench macro_against_jit -- DATA [WORKLOAD]");
        return Ok(());
    };
    let workloads: [(&str, Workload); 4] = [
        (
            "closure-reactome",
            &workload!(data, "reactome", "programs/closure.dl", edge(_, _) => path),
        ),
        (
            "triangles-facebook",
            &workload!(data, "ego-Facebook", "programs/triangles.dl", edge(_, _) => triangle),
        ),
        (
            "borrow-check",
            &workload!(
                data, "polonius-clap", "programs/borrow_check.dl",
                cfg_edge(_, _), subset_base_local(_, _, _), loan_issued_at(_, _, _),
                loan_killed_at(_, _), loan_invalidated_at(_, _), universal_region(_),
                use_of_var_derefs_origin(_, _), var_defined_at(_, _), var_used_at(_, _)
                => subset, holds, loan_live, conflict
            ),
        ),
        (
            "points-to",
            &workload!(
                data, "cspa100k", "programs/points_to.dl",
                assign(_, _), dereference(_, _) => flows, memory_alias, value_alias
            ),
        ),
    ];
    println!("milliseconds         JIT run  evaluation  macro run  evaluation  ratio");
    for (name, workload) in workloads {
        if only.as_ref().is_none_or(|only| only == name) {
            let [jit, generated] =
                workload()?.map(|Times { run, load }| [run * 1e3, (run - load) * 1e3]);
            let ratio = generated[1] / jit[1];
            println!(
                "{name:18} {:9.1} {:11.1} {:10.1} {:11.1} {ratio:6.2}",
                jit[0], jit[1], generated[0], generated[1]
            );
        }
    }
    Ok(())
}

/// The two sides take turns, so that both meet the same noise.
fn race(
    facts: &Path,
    [program, goal]: [Result<Program, Error>; 2],
    run: impl Fn() -> Result<Vec<usize>, Error>,
    load: impl Fn() -> Result<(), Error>,
) -> Result<[Times; 2], Error> {
    let (program, goal, mut options) = (program?, goal?, Options::default());
    options.facts = Some(facts.to_owned());
    let sizes = |model: Model| -> Vec<usize> {
        model.relations().map(|relation| relation.len() as usize).collect()
    };
    let [mut jit, mut generated] = [Times { run: f64::MAX, load: f64::MAX }; 2];
    let clock = Instant::now();
    while clock.elapsed() < TIME {
        let expected = timed(&mut jit.run, || program.run(&options).map(sizes))?;
        timed(&mut jit.load, || goal.run(&options).map(drop))?;
        assert_eq!(timed(&mut generated.run, &run)?, expected);
        timed(&mut generated.load, &load)?;
    }
    Ok([jit, generated])
}

fn timed<T>(best: &mut f64, work: impl FnOnce() -> T) -> T {
    let clock = Instant::now();
    let result = work();
    *best = best.min(clock.elapsed().as_secs_f64());
    result
}

fn read<R: Row>(file: &Path) -> Vec<R> {
    let text = std::fs::read_to_string(file)
        .unwrap_or_else(|cause| panic!("cannot read {}: {cause}", file.display()));
    text.lines().map(|line| R::parse(&mut line.split('\t'))).collect()
}

trait Row {
    fn parse(fields: &mut std::str::Split<char>) -> Self;
}

fn field<T: FromStr<Err: Debug>>(fields: &mut std::str::Split<char>) -> T {
    fields.next().expect("a field for each column").parse().expect("a value of the column's type")
}

impl Row for String {
    fn parse(fields: &mut std::str::Split<char>) -> Self {
        field(fields)
    }
}

impl<T: FromStr<Err: Debug>> Row for (T, T) {
    fn parse(fields: &mut std::str::Split<char>) -> Self {
        (field(fields), field(fields))
    }
}

impl<T: FromStr<Err: Debug>> Row for (T, T, T) {
    fn parse(fields: &mut std::str::Split<char>) -> Self {
        (field(fields), field(fields), field(fields))
    }
}
