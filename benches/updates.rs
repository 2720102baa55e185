//! Updates against full runs: `cargo bench --bench updates -- PROGRAM FACTS [SAMPLES [explain]]`.
//!
//! It removes single rows drawn evenly from all the inputs and inserts each again, and then does the
//! same with growing shares of all rows. At the end the outputs must be those of a full run. Input
//! files are tab-separated, and a field that reads as an integer is a number.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;
use fixplan::{Batch, Database, Model, Options, Program, Value};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;
/// A relation's name and a line of its file.
type Fact<'a> = (&'a str, &'a str);

struct Bench {
    db: Database,
    full: Duration,
    /// The slowest batch, with its explanation.
    worst: (Duration, String),
}

fn main() -> Outcome<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let [rules, facts, rest @ ..] = &words[..] else {
        return Err("give a program and a folder of facts".into());
    };
    let samples = rest.first().map_or(Ok(200), |count| count.parse())?;
    let mut options = Options::default();
    options.facts = Some(facts.into());
    let (full, model) = full_run(rules, &options)?;
    let outputs: Vec<&str> = model.relations().map(|output| output.name()).collect();

    let mut db = Database::with_options(options);
    db.load_file(rules)?;
    let clock = Instant::now();
    db.follow(&outputs)?;
    println!("full run {full:.1?}, from files to results; follow {:.1?}", clock.elapsed());
    let files = inputs(&db, facts.as_ref());
    let mut all = Vec::new();
    for (name, text) in &files {
        all.extend(text.lines().map(|line| (name.as_str(), line)));
    }
    Rng::with_seed(1).shuffle(&mut all);

    let mut bench = Bench { db, full, worst: Default::default() };
    bench.singles(&all[..samples.min(all.len())])?;
    for share in [10_000, 1000, 100, 30, 10, 2, 1] {
        let part = &all[..all.len() / share];
        let [removal, insertion] = bench.out_and_in(part)?.map(|time| time.div_duration_f64(full));
        println!(
            "1/{share:<6} of the rows: removal {removal:.2} runs, insertion {insertion:.2} runs"
        );
    }
    println!("slowest batch: {:.2} runs\n{}", bench.worst.0.div_duration_f64(full), bench.worst.1);
    for output in model.relations() {
        let columns = bench
            .db
            .relations()
            .find(|(name, _)| *name == output.name())
            .map_or(0, |(_, columns)| columns.len());
        let goal =
            format!("n = count : {{ {}({}) }}", output.name(), vec!["_"; columns].join(", "));
        assert_eq!(bench.db.query(&goal)?.to_vec::<u64>()?, [output.len()], "{}", output.name());
    }
    Ok(())
}

/// The median time of five runs, and a model.
fn full_run(rules: &str, options: &Options) -> Outcome<(Duration, Model)> {
    let mut times = Vec::new();
    loop {
        let clock = Instant::now();
        let model = Program::open(rules, None)?.run(options)?;
        times.push(clock.elapsed());
        if times.len() == 5 {
            return Ok((quantile(&mut times, 0.5), model));
        }
    }
}

/// The name and the text of each relation that has a file.
fn inputs(db: &Database, folder: &Path) -> Vec<(String, String)> {
    let read = |(name, _): (&str, Vec<&str>)| -> Option<(String, String)> {
        let path = folder.join(format!("{name}.facts"));
        Some((name.to_owned(), std::fs::read_to_string(path).ok()?))
    };
    db.relations().filter_map(read).collect()
}

impl Bench {
    /// Prints the times of single rows, for all inputs together and for each.
    fn singles(&mut self, facts: &[Fact]) -> Outcome<()> {
        let mut times: BTreeMap<&str, [Vec<Duration>; 2]> = BTreeMap::new();
        for fact in facts {
            let pair = self.out_and_in(&[*fact])?;
            for name in ["(all)", fact.0] {
                (0..2).for_each(|at| times.entry(name).or_default()[at].push(pair[at]));
            }
        }
        for (name, both) in times {
            print!("{name:26} {:4} rows", both[0].len());
            for (what, mut times) in ["removal", "insertion"].into_iter().zip(both) {
                let [median, slow, most] = [0.5, 0.9, 1.0].map(|share| quantile(&mut times, share));
                let gain = self.full.div_duration_f64(median);
                print!(" | {what} {median:7.1?} ({gain:5.0}x), 90% {slow:7.1?}, most {most:7.1?}");
            }
            println!();
        }
        Ok(())
    }

    /// The times to remove some rows in one batch, and to insert them again in another.
    fn out_and_in(&mut self, facts: &[Fact]) -> Outcome<[Duration; 2]> {
        let (mut removal, mut insertion): (Batch, Batch) = Default::default();
        let mut facts = facts.to_vec();
        facts.sort_by_key(|(name, _)| *name);
        for (name, line) in facts {
            let value = |field: &str| field.parse::<i64>().map_or(field.into(), Value::from);
            let row: Vec<Value> = line.split('\t').map(value).collect();
            removal.remove(name, [&row]);
            insertion.insert(name, [row]);
        }
        Ok([self.apply(&removal)?, self.apply(&insertion)?])
    }

    fn apply(&mut self, batch: &Batch) -> Outcome<Duration> {
        let clock = Instant::now();
        let changes = self.db.update(batch)?;
        let time = clock.elapsed();
        if std::env::args().any(|word| word == "explain") {
            println!("{time:.1?} {changes:?}\n{}", changes.explain());
        }
        if time > self.worst.0 {
            self.worst = (time, changes.explain());
        }
        Ok(time)
    }
}

fn quantile(times: &mut [Duration], share: f64) -> Duration {
    times.sort_unstable();
    times[((times.len() - 1) as f64 * share).round() as usize]
}
