//! Tables 2 to 4 of Sakama et al., with propagation beside them.

use fastrand::Rng;
use fixplan_runtime::ground::{
    Columns, Form, Kernel, Kind, Lists, Products, Propagation, Rules, Standard, atom_of, literal,
};

use crate::seconds;

const SIZES: [(u32, &[u32]); 3] =
    [(50, &[100, 1250, 2500, 12500]), (100, &[200, 5000, 10000]), (200, &[400, 20000])];
/// Their Table 1: the percentage of the rules with 1 to 8 premises.
const WIDTHS: [usize; 8] = [4, 4, 10, 40, 35, 4, 2, 1];

pub fn run() {
    println!("Microseconds. A pair is the fixed point alone, and then with its setting up.\n");
    println!(
        "| n | m | T_P | matrix | column reduction | propagation | k | Γᵏ | Γᵏ matrix | Γᵏ reduced |"
    );
    println!("{}|", "| --- ".repeat(10));
    for (atoms, counts) in SIZES {
        counts.iter().for_each(|&count| row(&generate(atoms, count)));
    }
}

fn generate(atoms: u32, count: u32) -> Rules {
    let mut rng = Rng::with_seed(u64::from(atoms + count));
    let widths = (1..).zip(WIDTHS).flat_map(|(width, share)| vec![width; share]);
    let (widths, mut all): (Vec<usize>, Vec<u32>) = (widths.collect(), (0..atoms).collect());
    let mut rules = Rules { atoms: atoms as usize, ..Rules::default() };
    for rule in 0..count {
        let is_fact = rule < atoms / 4;
        rng.shuffle(&mut all);
        let body = &all[..if is_fact { 0 } else { widths[rng.usize(..widths.len())] }];
        rules.heads.push(if is_fact { rule } else { rng.u32(..atoms) });
        rules.bodies.add(body.iter().map(|&atom| literal(atom, false)));
    }
    rules
}

/// Their Figure 3.
fn consequences(rules: &Rules) -> Vec<bool> {
    let mut model = vec![false; rules.atoms];
    loop {
        let before = model.clone();
        for (head, body) in rules.iter() {
            model[head as usize] |= body.iter().all(|&it| before[atom_of(it) as usize]);
        }
        if model == before {
            return model;
        }
    }
}

fn row(rules: &Rules) {
    let (expected, mut given) = (consequences(rules), Lists::new());
    given.finish_list();
    let solve = |kernel: &Kernel| Columns::solve(rules, kernel, &given, false).0;
    let fixed_point = |kernel: &Kernel| {
        let model = solve(kernel);
        assert!((0..).zip(&expected).all(|(atom, &it): (u32, &bool)| model.holds(0, atom) == it));
        seconds(|| solve(kernel)) * 1e6
    };
    let pair = |new: &dyn Fn() -> Kernel| {
        format!("{:.1}, {:.0}", fixed_point(&new()), seconds(|| solve(&new())) * 1e6)
    };
    let products = |it: Standard, reduced: bool| Kernel::Products(Products::new(it, &[], reduced));
    let matrix = || Standard::new(rules, Form::Sakama);
    print!(
        "| {} | {} | {:.1} | {} | {} | {} ",
        rules.atoms,
        rules.heads.len(),
        seconds(|| consequences(rules)) * 1e6,
        pair(&|| products(matrix(), false)),
        pair(&|| products(matrix(), true)),
        pair(&|| Kernel::Propagation(Propagation::new(rules, &[]))),
    );
    let plain = matrix();
    for steps in [1, 5, rules.atoms as u32 / 2, rules.atoms as u32] {
        let power = || {
            let mut power = plain.clone();
            power.iterate(Kind::And, Some(steps), usize::MAX).expect("there is no limit");
            power
        };
        let [whole, reduced] =
            [false, true].map(|reduced| fixed_point(&products(power(), reduced)));
        let blank = "| ".repeat(if steps == 1 { 0 } else { 6 });
        println!("{blank}| {steps} | {:.0} | {whole:.1} | {reduced:.1} |", seconds(power) * 1e6);
    }
}
