//! Lattices, against direct computations.

use std::collections::BTreeSet;

use fixplan::datalog;

use crate::sorted;

datalog! {
    struct Routes;
    .decl road(from: u8, to: u8, length: u32)
    .input road
    .decl distance(from: u8, to: u8, length: u32)
    .lattice distance = min
    .decl far(from: u8, to: u8)
    .output distance, far
    .query has_length(from, to, length) = distance(from, to, length)

    distance(x, y, d) :- road(x, y, d).
    distance(x, z, d + e) :- distance(x, y, d), distance(y, z, e).
    far(x, y) :- distance(x, y, d), d > 40.
}

#[test]
fn shortest_paths_equal_floyd_and_warshalls() {
    const NODES: usize = 25;
    let mut random = fastrand::Rng::with_seed(1);
    let mut routes = Routes::default();
    let mut best = [[None::<u32>; NODES]; NODES];
    for _ in 0..70 {
        let (x, y, length) = (random.usize(..NODES), random.usize(..NODES), random.u32(1..30));
        routes.road.push((x as u8, y as u8, length));
        best[x][y] = Some(best[x][y].map_or(length, |known| known.min(length)));
    }
    let pairs = || (0..NODES).flat_map(|x| (0..NODES).map(move |y| (x, y)));
    for via in 0..NODES {
        for (x, y) in pairs() {
            let through = best[x][via].zip(best[via][y]).map(|(a, b)| a + b);
            best[x][y] = best[x][y].into_iter().chain(through).min();
        }
    }
    let expected = sorted(pairs().filter_map(|(x, y)| Some((x as u8, y as u8, best[x][y]?))));
    let model = routes.run().unwrap();
    assert_eq!(sorted(model.distance), expected);
    let far = sorted(expected.iter().filter(|row| row.2 > 40).map(|row| (row.0, row.1)));
    assert_eq!(sorted(model.far), far);

    let detour = Routes { road: vec![(1, 2, 9), (1, 3, 1), (3, 2, 1)], ..Routes::default() };
    assert!(detour.has_length(1, 2, 2).unwrap() && !detour.has_length(1, 2, 9).unwrap());
}

fn union(a: &BTreeSet<char>, b: &BTreeSet<char>) -> BTreeSet<char> {
    a | b
}

#[test]
fn a_function_joins_inputs_and_derived_values() {
    datalog! {
        struct Taint;
        .decl flow(from: u32, to: u32)
        .decl marks(node: u32, marks: BTreeSet<char>)
        .decl highest(node: u32)
        .lattice marks = @union
        .lattice highest = @u32::max
        .input flow, marks
        .output marks, highest
        marks(y, m) :- marks(x, m), flow(x, y).
        highest(y) :- flow(_, y).
    }
    let set = |text: &str| BTreeSet::from_iter(text.chars());
    let marks = vec![(1, set("a")), (1, set("b")), (2, set("c")), (4, set("d"))];
    let model =
        Taint { flow: vec![(1, 2), (2, 3), (3, 2)], marks, ..Taint::default() }.run().unwrap();
    assert_eq!(
        sorted(model.marks),
        [(1, set("ab")), (2, set("abc")), (3, set("abc")), (4, set("d"))]
    );
    assert_eq!(model.highest.to_vec(), [3]);
}
