//! Comparisons, on inputs so large that a loop over all pairs would not end in a test's time.

use std::collections::BTreeSet;

use fixplan::datalog;

use crate::sorted;

datalog! {
    struct Spans;
    .decl point(at: i64)
    .decl span(from: i64, to: i64)
    .decl word(text: symbol)
    .input point, span, word
    .decl inside, near, rank, next(a: i64, b: i64)
    .decl before(a: symbol, b: symbol)
    .output inside, near, rank, next, before

    inside(x, lo) :- span(lo, hi), point(x), lo <= x, x < hi.
    near(x, y) :- point(x), point(y), x - y <= 2, y - x <= 0.
    rank(x, n) :- point(x), n = count : { point(y), y < x }.
    next(x, y) :- point(x), y = min z : { point(z), z > x }.
    before(a, b) :- word(a), word(b), a < b.
}

#[test]
fn comparisons_find_the_rows_of_a_sorted_set() {
    let mut random = fastrand::Rng::with_seed(3);
    let points = BTreeSet::from_iter((0..20_000).map(|_| random.i64(-200_000..200_000)));
    let span = |from: i64| (from, from + from.rem_euclid(50));
    let spans = BTreeSet::from_iter((0..20_000).map(|_| span(random.i64(-200_000..200_000))));
    let inside = spans.iter().flat_map(|&(lo, hi)| points.range(lo..hi).map(move |&x| (x, lo)));
    let near = points.iter().flat_map(|&x| points.range(x - 2..=x).map(move |&y| (x, y)));
    let (inside, near) = (sorted(inside), sorted(near));

    let mut rules = Spans {
        point: points.iter().copied().collect(),
        span: spans.iter().copied().collect(),
        word: ["b", "c", "a"].map(String::from).into(),
        ..Spans::default()
    };
    for threads in [1, 3] {
        let model = rules.set_threads(threads).run().unwrap();
        assert_eq!(sorted(model.inside.iter()), inside);
        assert_eq!(sorted(model.near.iter()), near);
        assert_eq!(sorted(model.rank.iter()), sorted(points.iter().copied().zip(0..)));
        let next = points.iter().copied().zip(points.iter().copied().skip(1));
        assert_eq!(sorted(model.next.iter()), sorted(next));
        let before = sorted(model.before.iter().map(|(a, b)| format!("{a}{b}")));
        assert_eq!(before, ["ab", "ac", "bc"]);
    }
}
