//! The matrix kernels on graphs large enough for their tiles, tables and threads, against searches
//! and plain loops.

use fastrand::Rng;
use fixplan_runtime::matrix;
use fixplan_runtime::rows;
use fixplan_runtime::store::Relation;
use fixplan_values::RelId;
use fixplan_values::equations::{Kernel, Linear, Link, System, Term, Unknown};

type Pairs = Vec<(u32, u32)>;

/// The unknown, and two finished relations.
const X: RelId = RelId::new(0);
const A: RelId = RelId::new(1);
const C: RelId = RelId::new(2);

fn relation(pairs: &[(u32, u32)]) -> Relation {
    let (from, to) = pairs.iter().copied().unzip();
    Relation::from_columns(&[from, to], 1)
}

/// The tuples in order, after checking that each can be looked up.
fn pairs_of(relation: &Relation) -> Pairs {
    let (mut pairs, row) = (Pairs::new(), relation.set_column());
    relation.for_each(|tuple| {
        assert!(rows::contains(relation.primary().get(&[tuple[1 - row]]), tuple[row]));
        pairs.push((tuple[0], tuple[1]));
    });
    assert_eq!(pairs.len() as u64, relation.len());
    pairs.sort_unstable();
    pairs
}

fn term(links: &[(RelId, bool)]) -> Term {
    let link =
        |&(of, turned): &(RelId, bool)| if turned { Link::of(of).turned() } else { Link::of(of) };
    Term::product(X, links.iter().map(link).collect())
}

fn successors(pairs: &[(u32, u32)], nodes: usize) -> Vec<Vec<u32>> {
    let mut lists = vec![Vec::new(); nodes];
    pairs.iter().for_each(|&(from, to)| lists[from as usize].push(to));
    lists
}

fn node_count(pairs: &[(u32, u32)]) -> usize {
    pairs.iter().map(|&(from, to)| from.max(to) as usize + 1).max().unwrap_or(0)
}

/// `A*·C`, by a search from each node.
fn searched(a: &[(u32, u32)], c: &[(u32, u32)]) -> Pairs {
    let nodes = node_count(a).max(node_count(c));
    let (a, c) = (successors(a, nodes), successors(c, nodes));
    let (mut seen, mut found) = (vec![usize::MAX; nodes], vec![usize::MAX; nodes]);
    let mut pairs = Pairs::new();
    for start in 0..nodes {
        let mut stack = vec![start as u32];
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut seen[node as usize], start) != start {
                stack.extend(&a[node as usize]);
                let new = c[node as usize]
                    .iter()
                    .filter(|&&id| std::mem::replace(&mut found[id as usize], start) != start);
                pairs.extend(new.map(|&id| (start as u32, id)));
            }
        }
    }
    pairs.sort_unstable();
    pairs
}

fn run(kernel: Kernel, a: &[(u32, u32)], c: &[(u32, u32)]) -> (Pairs, u64) {
    let mut relations = vec![relation(&[]), relation(a), relation(c)];
    let unknowns = vec![Unknown { relation: X, columns: [0, 1], axes: [0, 0] }];
    let system = System { unknowns, slices: Vec::new(), kernel };
    let solve = || matrix::solve(&system, &mut relations, &false.into()).unwrap();
    let steps =
        fixplan_runtime::parallel::Threads::new(3.try_into().ok(), None).run(solve).unwrap();
    (pairs_of(&relations[X]), steps)
}

/// Solves `X = C + A·X`.
fn solved(kernel: fn(Vec<Linear>) -> Kernel, a: &[(u32, u32)], c: &[(u32, u32)]) -> (Pairs, u64) {
    let system = Linear {
        mirrored: false,
        constants: vec![term(&[(C, false)])],
        steps: vec![term(&[(A, false), (X, false)])],
    };
    run(kernel(vec![system]), a, c)
}

fn iterated(terms: &[Term], a: &[(u32, u32)], c: &[(u32, u32)]) -> Pairs {
    run(Kernel::Iterate(terms.to_vec()), a, c).0
}

/// Graphs with cycles, long paths, hubs, many short cuts and scattered ids.
fn graphs(nodes: u32, rng: &mut Rng) -> Vec<Pairs> {
    let mut random = |edges: u32| -> Pairs {
        (0..edges).map(|_| (rng.u32(..nodes), rng.u32(..nodes))).collect()
    };
    let ascending =
        |pairs: Pairs| -> Pairs { pairs.into_iter().map(|(a, b)| (a.min(b), a.max(b))).collect() };
    vec![
        random(nodes + nodes / 8),
        ascending(random(8 * nodes)),
        random(2 * nodes).into_iter().map(|(a, b)| (a, (a + b % 9).min(nodes))).collect(),
        random(nodes)
            .into_iter()
            .map(|(a, b)| if a % 3 == 0 { (a % 5, b) } else { (a, b) })
            .collect(),
        ascending(random(3 * nodes)).into_iter().map(|(a, b)| (a * 41, b * 41)).collect(),
    ]
}

fn chain(nodes: u32) -> Pairs {
    (1..nodes).map(|node| (node - 1, node)).collect()
}

#[test]
fn the_four_nodes_of_satos_paper() {
    let edges = [(0, 1), (1, 2), (2, 0), (3, 0)];
    let expected: Pairs = (0..4).flat_map(|from| (0..3).map(move |to| (from, to))).collect();
    assert_eq!(solved(Kernel::Closure, &edges, &edges).0, expected);
    #[cfg(feature = "solve")]
    assert_eq!(solved(Kernel::Factor, &edges, &edges).0, expected);
    assert_eq!(
        iterated(&[term(&[(A, false)]), term(&[(A, false), (X, false)])], &edges, &[]),
        expected
    );
}

#[test]
fn closure_agrees_with_search() {
    let mut rng = Rng::with_seed(1);
    for nodes in [2, 70, 1100] {
        for a in graphs(nodes, &mut rng) {
            assert!(solved(Kernel::Closure, &a, &a).0 == searched(&a, &a));
            let c: Pairs =
                (0..nodes / 2).map(|_| (a[rng.usize(..a.len())].1, rng.u32(..5000))).collect();
            assert!(solved(Kernel::Closure, &a, &c).0 == searched(&a, &c));
        }
    }
}

/// Half of the nodes form a dense core, which a quarter leads into and the last quarter out of.
#[test]
fn closure_around_a_dense_core_agrees_with_search() {
    let mut rng = Rng::with_seed(7);
    for (nodes, spacing) in [(40, 1), (400, 1), (400, 41)] {
        let group = |node: u32| [0, 1, 1, 2][node as usize % 4];
        let pairs = (0..40 * nodes).map(|_| (rng.u32(..nodes), rng.u32(..nodes)));
        let a: Pairs = pairs
            .filter(|&(a, b)| (group(a), a) < (group(b), b) || group(a) == 1 && group(b) == 1)
            .map(|(a, b)| (a * spacing, b * spacing))
            .collect();
        let some: Pairs = a.iter().copied().step_by(30).collect();
        let reflexive = a.iter().flat_map(|&(from, to)| [(from, to), (to, to)]).collect();
        let other = some.iter().map(|&(from, _)| (from, rng.u32(..nodes) * spacing)).collect();
        for c in [&a, &some, &reflexive, &other] {
            assert!(solved(Kernel::Closure, &a, c).0 == searched(&a, c));
        }
    }
}

#[test]
fn closure_of_wide_levels_agrees_with_search() {
    let mut rng = Rng::with_seed(2);
    let layered: Pairs = (0..40_000)
        .map(|_| rng.u32(..20_000))
        .map(|from| (from, (from / 5000 + 1) * 5000 + from * 7 % 4999))
        .collect();
    let a: Pairs = layered.iter().map(|&(from, to)| (from, to + rng.u32(..200))).collect();
    assert!(solved(Kernel::Closure, &a, &a).0 == searched(&a, &a));
}

#[test]
fn closure_follows_a_path_deeper_than_any_stack_in_linear_steps() {
    let (pairs, steps) = solved(Kernel::Closure, &chain(200_000), &[(199_999, 7)]);
    assert!(pairs.into_iter().eq((0..200_000).map(|node| (node, 7))));
    assert!(steps <= 2 * 200_000);
}

#[test]
fn closure_skips_successors_that_are_covered() {
    let order: Pairs =
        (0..200).flat_map(|from| (from + 1..200).map(move |to| (from, to))).collect();
    let (pairs, steps) = solved(Kernel::Closure, &order, &order);
    assert_eq!(pairs, order);
    assert!(steps <= order.len() as u64 + 2 * 200, "{steps}");
}

#[cfg(feature = "solve")]
#[test]
fn solve_agrees_with_search() {
    let mut rng = Rng::with_seed(3);
    let hub: Pairs = chain(200).into_iter().chain((1..200).map(|node| (200, node))).collect();
    for a in graphs(300, &mut rng).into_iter().chain([hub, chain(1200), Vec::new()]) {
        assert!(solved(Kernel::Factor, &a, &a).0 == searched(&a, &a));
    }
}

#[cfg(feature = "solve")]
#[test]
fn solve_recovers_what_underflows() {
    // The end of a chain leads to a crowd, which leads back to all of the chain. So they are one
    // block, and with forty more edges into each node every step along it fades by a factor of 41.
    let (ring, crowd) = (400, 40);
    let mut a = chain(ring);
    a.extend((ring..ring + crowd).flat_map(|from| (0..ring).map(move |to| (from, to))));
    a.extend((ring..ring + crowd).map(|to| (ring - 1, to)));
    let (pairs, steps) = solved(Kernel::Factor, &a, &[(ring - 1, 0)]);
    assert_eq!(pairs, searched(&a, &[(ring - 1, 0)]));
    assert!(steps >= a.len() as u64 + 2 * u64::from(ring + crowd), "solved once: {steps}");
}

#[cfg(feature = "solve")]
#[test]
fn doubling_takes_logarithmically_many_products() {
    let terms = vec![term(&[(C, false)]), term(&[(A, true), (X, false), (A, false)])];
    let (pairs, products) = run(Kernel::Double(terms), &chain(2000), &[(0, 1)]);
    assert_eq!(pairs, chain(2000));
    assert!(products <= 4 * 13, "{products}");

    let terms = vec![term(&[(C, false)]), term(&[(A, true), (X, true), (A, false)])];
    let (pairs, products) = run(Kernel::Double(terms), &chain(2000), &[(0, 1)]);
    let mut twisted = chain(2000);
    twisted.iter_mut().skip(1).step_by(2).for_each(|pair| *pair = (pair.1, pair.0));
    twisted.sort_unstable();
    assert_eq!(pairs, twisted);
    assert!(products <= 4 * 14, "{products}");
}

#[cfg(feature = "solve")]
#[test]
fn real_products_agree_with_bits_across_tiles() {
    let mut rng = Rng::with_seed(7);
    let mut random = || Vec::from_iter((0..40_000).map(|_| (rng.u32(..530), rng.u32(..530))));
    let thin = |pairs: Pairs| Vec::from_iter(pairs.into_iter().filter(|(a, b)| (a + b) % 3 == 0));
    let (a, c, terms) = (thin(random()), thin(random()), [term(&[(A, false), (C, true)])]);
    assert!(run(Kernel::Double(terms.to_vec()), &a, &c).0 == iterated(&terms, &a, &c));
}

#[test]
fn iteration_agrees_with_search() {
    let mut rng = Rng::with_seed(4);
    for a in graphs(700, &mut rng).into_iter().chain([chain(600)]) {
        let expected = searched(&a, &a);
        for step in [[(A, false), (X, false)], [(X, false), (A, false)], [(X, false), (X, false)]] {
            assert!(iterated(&[term(&[(A, false)]), term(&step)], &a, &[]) == expected);
        }
    }
}

#[test]
fn two_sided_iteration_agrees_with_a_search_over_pairs() {
    let mut rng = Rng::with_seed(5);
    for a in graphs(600, &mut rng).into_iter().step_by(3) {
        let nodes = node_count(&a);
        let lists = successors(&a, nodes);
        let diagonal: Pairs = (0..nodes as u32).map(|node| (node, node)).collect();
        let (mut stack, mut expected) = (diagonal.clone(), std::collections::BTreeSet::new());
        while let Some((x, y)) = stack.pop() {
            if expected.insert((x, y)) {
                stack.extend(
                    lists[x as usize]
                        .iter()
                        .flat_map(|&x| lists[y as usize].iter().map(move |&y| (x, y))),
                );
            }
        }
        let terms = [term(&[(C, false)]), term(&[(A, true), (X, false), (A, false)])];
        assert!(iterated(&terms, &a, &diagonal).into_iter().eq(expected));
    }
}

#[test]
fn dense_products_that_do_not_saturate_agree_with_plain_loops() {
    // Both operands are dense, and an entry of the product needs equal classes modulo 2.
    let (nodes, mut rng) = (1100, Rng::with_seed(6));
    let cells = || (0..nodes).flat_map(|from| (0..nodes).map(move |to| (from, to)));
    let mut half = || -> Pairs {
        cells().filter(|(from, to)| (from + to) % 2 == 0 && (from > to || rng.bool())).collect()
    };
    let (a, c) = (half(), half());
    let rows = |pairs: &Pairs, flip: bool| {
        let mut rows = vec![[0u128; 9]; nodes as usize];
        for &(from, to) in pairs {
            let (row, column) = if flip { (to, from) } else { (from, to) };
            rows[row as usize][column as usize / 128] |= 1 << (column % 128);
        }
        rows
    };
    let (left, right) = (rows(&a, false), rows(&c, true));
    let meets = |&(x, y): &(u32, u32)| {
        (0..9).any(|part| left[x as usize][part] & right[y as usize][part] != 0)
    };
    assert!(
        iterated(&[term(&[(A, false), (C, false)])], &a, &c).into_iter().eq(cells().filter(meets))
    );
}
