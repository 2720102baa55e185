//! Relations that do not keep every row.

use fixplan::datalog;

use crate::sorted;

datalog! {
    struct Routes;
    .decl road(from: char, to: char, length: u8)
    .input road
    .decl distance(from: char, to: char, length: u8)
    .decl routes(from: char, to: char, count: u32)
    .decl squares(total: u32)
    .output distance, routes, squares
    .query from(start) = distance(start, to, length)

    distance(x, y, min(d)) :- road(x, y, d).
    distance(x, z, min(d + e)) :- distance(x, y, d), road(y, z, e).
    routes(x, y, sum(1)) :- road(x, y, _).
    routes(x, z, sum(n)) :- routes(x, y, n), road(y, z, _).
    squares(sum(@{ u32::from(*d).pow(2) })) :- road(x, _, d), if x.is_lowercase().
}

#[test]
fn heads_fold_their_weights() {
    let mut routes = Routes::default();
    routes.road.extend([('a', 'b', 1), ('a', 'b', 3), ('b', 'c', 1), ('a', 'c', 7)]);
    let model = routes.run().unwrap();
    assert_eq!(sorted(model.distance.iter()), [('a', 'b', 1), ('a', 'c', 2), ('b', 'c', 1)]);
    assert_eq!(sorted(model.routes.iter()), [('a', 'b', 2), ('a', 'c', 3), ('b', 'c', 1)]);
    assert_eq!(sorted(model.squares.iter()), [1 + 9 + 1 + 49]);
    assert_eq!(sorted(routes.from('a').unwrap()), [('b', 1), ('c', 2)]);
    assert!(Routes::PLAN.contains("distance:bff"), "{}", Routes::PLAN);
}

#[test]
fn a_weight_must_fit_and_have_a_limit() {
    let mut routes = Routes::default();
    routes.road.extend([('a', 'b', 200), ('b', 'c', 100)]);
    assert!(routes.from('a').unwrap_err().to_string().contains("300 does not fit `u8`"));
    routes.road = vec![('a', 'a', 1)];
    let error = routes.run().map(drop).unwrap_err().to_string();
    assert!(error.contains("the sum in `routes` has no finite limit"), "{error}");
}

datalog! {
    struct Kept;
    .decl offer(shop: String, price: u32, days: u32)
    .input offer
    offer(_, p, d) <= offer(_, q, e) :- q <= p, e <= d.

    .decl alike(a: String, b: String) eqrel
    alike(a, b) :- offer(a, p, _), offer(b, q, _), p + 1 = q.
    .decl parent(child: u8, of: u8) choice-domain child
    parent(c, p) :- c = range(1, 3), p = range(c + 4, 9).
    .decl natural(n: u32)
    .limitsize natural(n = 5)
    natural(0).
    natural(n + 1) :- natural(n).
    .decl series(limit: f64)
    series(sum(1.0)).
    series(sum(x / 2.0)) :- series(x).
    .output offer, alike, parent, natural, series
}

#[test]
fn qualifiers_and_subsumption_hold() {
    let mut kept = Kept::default();
    let offers = [("a", 5, 9), ("b", 6, 4), ("c", 7, 1), ("d", 7, 5)];
    kept.offer.extend(offers.map(|(shop, price, days)| (shop.to_owned(), price, days)));
    let model = kept.run().unwrap();
    assert_eq!(sorted(model.offer.iter().map(|offer| offer.0)), ["a", "b", "c"]);
    assert_eq!(model.alike.len(), 9);
    assert_eq!(sorted(model.parent.iter()), [(1, 5), (2, 6)]);
    assert_eq!(sorted(model.natural.iter()), [0, 1, 2, 3, 4]);
    assert_eq!(Vec::from_iter(model.series.iter()), [2.0]);
}

datalog! {
    struct Lawful;
    .decl link(from: u32, to: u32)
    .input link
    .decl leads(from: u32, to: u32)
    .decl alike(a: u32, b: u32) eqrel
    .decl looped(node: u32)
    .decl reached(node: u32)
    .decl least(node: u32, label: u32)
    .output looped, reached, least

    leads(x, y) :- link(x, y).
    leads(x, z) :- link(x, y), leads(y, z).
    looped(x) :- leads(x, x).
    reached(y) :- leads(_, y).
    alike(1, 4).
    alike(p, q) :- alike(x, y), link(x, p), link(y, q).
    least(x, m) :- link(_, x), m = min y : { alike(x, y) }.
}

#[test]
fn laws_apply_to_compiled_rules() {
    let mut lawful = Lawful::default();
    lawful.link.extend([(1, 2), (2, 3), (3, 2), (4, 5), (5, 6)]);
    let model = lawful.run().unwrap();
    assert_eq!(sorted(model.looped.iter()), [2, 3]);
    assert_eq!(sorted(model.reached.iter()), [2, 3, 5, 6]);
    assert_eq!(sorted(model.least.iter()), [(2, 2), (3, 3), (5, 2), (6, 3)]);
    for helper in ["leads_part", "leads_cyclic", "alike_class"] {
        assert!(Lawful::PLAN.contains(helper), "{}", Lawful::PLAN);
    }
}
