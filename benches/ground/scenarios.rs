//! 10,000 scenarios through the library on one thread: together, and one at a time.

use fastrand::Rng;
use fixplan::{GroundKernel, GroundProgram, Options};

use crate::{random_rules, seconds};

const SCENARIOS: usize = 10_000;
/// Atoms, rules, and the facts in each scenario.
const SIZES: [(u32, u32, usize); 5] =
    [(30, 100, 3), (300, 1000, 30), (3000, 10_000, 300), (300, 1000, 10), (3000, 10_000, 30)];

pub fn run() {
    println!(
        "Milliseconds for {SCENARIOS} scenarios, from their names to one atom of each model.\n"
    );
    println!(
        "| Rules | Facts each | One at a time | Together | Ratio | Propagation | Sweep | Products | Reduced |"
    );
    println!("{}|", "| --- ".repeat(9));
    for (atoms, rules, facts) in SIZES {
        let mut rng = Rng::with_seed(1);
        let text = random_rules(&mut rng, atoms, rules);
        let program = GroundProgram::parse("random.lp", &text).unwrap();
        let names: Vec<String> = (0..atoms).map(|atom| format!("a{atom}")).collect();
        let set = |_: usize| (0..facts).map(|_| &*names[rng.usize(..names.len())]).collect();
        let sets: Vec<Vec<&str>> = (0..SCENARIOS).map(set).collect();
        let answers = |at_once: usize, kernel: Option<GroundKernel>| {
            let mut options = Options::default();
            (options.threads, options.ground_kernel) = (1.try_into().ok(), kernel);
            let mut answers = Vec::new();
            for some in sets.chunks(at_once) {
                let models = program.scenarios(some, &options).unwrap();
                answers.extend(models.iter().map(|model| model.holds("a0")));
            }
            answers
        };
        let expected = answers(SCENARIOS, None);
        let time = |at_once: usize, kernel: Option<GroundKernel>| {
            seconds(|| assert_eq!(answers(at_once, kernel), expected)) * 1e3
        };
        let (apart, together) = (time(1, None), time(SCENARIOS, None));
        print!("| {rules} | {facts} | {apart:.1} | {together:.1} | {:.0} ", apart / together);
        use GroundKernel::{Products, Propagation, Reduced, Sweep};
        for kernel in [Propagation, Sweep, Products, Reduced] {
            print!("| {:.1} ", time(SCENARIOS, Some(kernel)));
        }
        println!("|");
    }
}
