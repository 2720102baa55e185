//! Inputs large enough for threads and for other layouts, against direct computations.

use std::collections::{BTreeMap, BTreeSet};

use fixplan::datalog;

use crate::sorted;

datalog! {
    struct Large;
    .decl edge(from: u32, to: u32)
    .input edge
    .decl triangle(a: u32, b: u32, c: u32)
    .decl hop(middle: u32, ends: (u32, u32))
    .decl carries(from: u32, mark: u32, side: u32, to: u32)
    .output triangle, hop, carries

    triangle(a, b, c) :- edge(a, b), edge(b, c), edge(a, c).
    hop(b, @{ (a % 50, c % 50) }) :- edge(a, b), edge(b, c).
    carries(a, m, 0, b) :- edge(a, b), a < 2, b < 100, m = range(0, 40).
    carries(a, m, s, c) :- carries(a, m, s, b), edge(b, c).
}

#[test]
fn threads_find_the_rows_of_nested_loops() {
    let mut random = fastrand::Rng::with_seed(2);
    let edges = BTreeSet::from_iter((0..6000).map(|_| (random.u32(..400), random.u32(..400))));
    let mut next = BTreeMap::<u32, Vec<u32>>::new();
    edges.iter().for_each(|&(a, b)| next.entry(a).or_default().push(b));
    let after = |node| next.get(&node).into_iter().flatten().copied();
    let walks = || edges.iter().flat_map(|&(a, b)| after(b).map(move |c| (a, b, c)));

    let triangles = sorted(walks().filter(|&(a, _, c)| edges.contains(&(a, c))));
    let hops = sorted(BTreeSet::from_iter(walks().map(|(a, b, c)| (b, (a % 50, c % 50)))));
    let mut carried = Vec::new();
    for start in 0..2 {
        let (mut seen, mut open) =
            (BTreeSet::new(), Vec::from_iter(after(start).filter(|&b| b < 100)));
        while let Some(node) = open.pop() {
            if seen.insert(node) {
                open.extend(after(node));
            }
        }
        carried
            .extend((0..40).flat_map(|mark| seen.iter().map(move |&node| (start, mark, 0, node))));
    }

    let mut large = Large { edge: edges.iter().copied().collect(), ..Large::default() };
    for threads in [1, 4] {
        let model = large.set_threads(threads).run().unwrap();
        assert!(triangles.iter().all(|row| model.triangle.contains(row)));
        assert_eq!(sorted(model.triangle), triangles);
        assert_eq!(sorted(model.hop), hops);
        assert_eq!(sorted(model.carries), carried);
    }
}

datalog! {
    struct Cycles;
    .decl edge(from: u32, to: u32)
    .input edge
    .decl cycle(a: u32, b: u32, c: u32)
    .output cycle

    cycle(a, b, c) :- edge(a, b), edge(b, c), edge(c, a).
}

#[test]
fn a_scan_of_more_keys_than_the_cache_holds() {
    let next = |node: u32| node / 3 * 3 + (node + 1) % 3;
    let edge = (0..70_005).flat_map(|node| [(node, next(node)), (node, node + 3)]).collect();
    let model = Cycles { edge, ..Cycles::default() }.run().unwrap();
    let expected = (0..70_005).map(|node| (node, next(node), next(next(node))));
    assert_eq!(sorted(model.cycle), sorted(expected));
}

datalog! {
    struct Ring;
    .decl edge(from: u32, to: u32)
    .input edge
    .decl path(from: u32, to: u32)
    .output path

    path(x, y) :- edge(x, y).
    path(x, z) :- edge(x, y), path(y, z).
}

/// Joins would take 20,000 rounds over 400 million pairs. The closure stores one row.
#[test]
fn a_closure_goes_to_its_kernel() {
    let edge = (0..20_000).map(|node| (node, (node + 1) % 20_000)).collect();
    let model = Ring { edge, ..Ring::default() }.run().unwrap();
    assert_eq!(model.path.len() as u64, 20_000 * 20_000);
    assert!(Ring::PLAN.contains("path = edge + edge·path"));
}
