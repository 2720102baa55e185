//! Columns by name, and the functions and aggregates for everyday questions.

use super::sorted;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Tier {
    Free,
    Paid,
}

fixplan::datalog! {
    struct Visits;

    .decl visit(id: u32, page: String, tags: String, tier: Tier, seconds: i64)
    .input visit
    .decl tag(page: String, tag: String)
    .decl summary(page: String, last: String, tiers: i64, middle: f64, all: String)
    .output tag, summary
    .query long(limit: i64) = visit(seconds: s, id: id), abs(s) > limit

    tag(tag: upper(trim(t)), page: p) :- visit(page: p, tags: all), t = split(all, ","), !starts_with(t, "x").
    summary(p, l, n, m, a) :- visit(page: p), l = max t : { tag(p, t) },
        n = count distinct k : { visit(page: p, tier: k) }, m = median s : { visit(page: p, seconds: s) },
        a = join(t, "+") : { tag(p, t) }.
}

#[test]
fn they_run_in_generated_code() {
    let mut visits = Visits::default();
    for (id, tags, tier, seconds) in
        [(1, "b, a", Tier::Free, 4), (2, "x,c", Tier::Paid, -9), (3, "a", Tier::Paid, 5)]
    {
        visits.visit.push((id, "home".into(), tags.into(), tier, seconds));
    }
    assert_eq!(sorted(visits.long(4).unwrap()), [(-9, 2), (5, 3)]);
    let model = visits.run().unwrap();
    assert_eq!(
        Vec::from_iter(model.summary.iter()),
        [("home".into(), "C".into(), 2, 4.0, "A+B+C".into())]
    );
}
