//! A model's one-row query and the analysis of a tree, at three sizes: `cargo bench --bench model`.

use std::time::{Duration, Instant};

/// A node of a syntax tree.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Expr {
    Leaf,
    Neg(u32),
}

fixplan::datalog! {
    struct Tree;

    .decl node(id: u32, expr: Expr)
    .input node
    .decl depth(id: u32, depth: u32)
    .output depth
    .query depth_of(id) = depth(id, depth)
    .query parent_of(child: u32) = node(id, ?Expr::Neg(child))

    depth(i, 0) :- node(i, ?Expr::Leaf).
    depth(i, n + 1) :- node(i, ?Expr::Neg(a)), depth(a, n).
}

fn main() -> Result<(), fixplan::Error> {
    for rows in [1_000, 10_000, 100_000] {
        let mut tree = Tree::default();
        tree.node.push((0, Expr::Leaf));
        tree.node.extend((1..rows).map(|id| (id, Expr::Neg(id - 1))));
        let clock = Instant::now();
        let model = tree.run()?;
        print!("{rows:6} rows: run {:.1?}", clock.elapsed());
        for (name, query) in [
            ("depth_of", TreeModel::depth_of as fn(&TreeModel, u32) -> _),
            ("parent_of", TreeModel::parent_of),
        ] {
            let mut times: Vec<Duration> = Vec::new();
            for call in 0..1001 {
                let clock = Instant::now();
                assert_eq!(query(&model, call * 97 % (rows - 1))?.len(), 1);
                times.push(clock.elapsed());
            }
            let first = times[0];
            times.sort_unstable();
            print!("; {name} first {first:.1?}, median {:.1?}", times[500]);
        }
        println!();
    }
    Ok(())
}
