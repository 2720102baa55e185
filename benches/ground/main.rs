//! Ground programs: the papers' tables, many scenarios at once, and a race with clingo.
//!
//! ```text
//! cargo bench --bench ground -- sakama
//! cargo bench --bench ground -- scenarios
//! cargo bench --bench ground -- nguyen [--clingo] FOLDER...
//! cargo bench --bench ground -- million [--clingo] target/release/fixplan
//! ```

mod million;
mod nguyen;
mod sakama;
mod scenarios;

use std::fmt::Write;
use std::hint::black_box;
use std::time::Instant;

use fastrand::Rng;

fn main() {
    let (flags, words): (Vec<String>, Vec<String>) =
        std::env::args().skip(1).partition(|word| word.starts_with("--"));
    let with_clingo = flags.iter().any(|flag| flag == "--clingo");
    match (words.first().map(String::as_str), words.get(1..).unwrap_or_default()) {
        (None, _) => [sakama::run, scenarios::run].into_iter().for_each(|run| run()),
        (Some("sakama"), []) => sakama::run(),
        (Some("scenarios"), []) => scenarios::run(),
        (Some("nguyen"), folders @ [_, ..]) => nguyen::run(folders, with_clingo),
        (Some("million"), [fixplan]) => million::run(fixplan, with_clingo),
        _ => eprintln!("expected sakama, scenarios, nguyen FOLDER... or million FIXPLAN"),
    }
}

/// The least of up to five times, in seconds. A slow thing is done once.
fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let (start, mut least) = (Instant::now(), f64::INFINITY);
    for _ in (0..5).take_while(|_| start.elapsed().as_millis() < 100) {
        let clock = Instant::now();
        black_box(work());
        least = least.min(clock.elapsed().as_secs_f64());
    }
    least
}

/// Rules over the atoms from `a0` on, with one to four premises each.
fn random_rules(rng: &mut Rng, atoms: u32, rules: u32) -> String {
    let mut text = String::new();
    for _ in 0..rules {
        write!(text, "a{} :- a{}", rng.u32(..atoms), rng.u32(..atoms)).unwrap();
        (0..rng.u32(..4)).for_each(|_| write!(text, ", a{}", rng.u32(..atoms)).unwrap());
        text.push_str(".\n");
    }
    text
}
