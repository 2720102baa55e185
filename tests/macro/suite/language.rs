//! The core language, queries and limits, written in the macro.

use std::time::Duration;

use fixplan::{ErrorKind, datalog};

use crate::sorted;

datalog! {
    /// Paths.
    #[derive(Clone, Debug)]
    pub struct Graph;

    /// The edges.
    .decl edge(from: u32, to: u32)
    .input edge
    .decl path(from: u32, to: u32)
    .output path
    .query reachable(from) = path(from, to)
    .query sources(to) = path(from, to), !edge(_, from)
    .query connected(a, b) = path(a, b); path(b, a).
    /// How many nodes each one reaches.
    .query fan() = edge(x, _), n = count : { path(x, y) }

    path(x, y) :- edge(x, y).
    path(x, z) :- edge(x, y), path(y, z).
}

#[test]
fn outputs_and_queries() {
    let mut graph = Graph::default();
    graph.edge.extend([(1, 2), (2, 3), (2, 3), (7, 3)]);
    let path = graph.run().unwrap().path;
    assert_eq!(sorted(&path), [(1, 2), (1, 3), (2, 3), (7, 3)]);
    assert!(path.contains(&(1, 3)) && !path.contains(&(3, 1)) && !path.contains(&(9, 9)));
    assert_eq!(sorted(graph.reachable(1).unwrap()), [2, 3]);
    assert!(graph.reachable(99).unwrap().is_empty());
    assert_eq!(sorted(graph.sources(3).unwrap()), [1, 7]);
    assert!(graph.connected(3, 1).unwrap() && !graph.connected(1, 7).unwrap());
    assert_eq!(sorted(graph.fan().unwrap()), [(1, 2), (2, 1), (7, 1)]);
    assert!(Graph::default().run().unwrap().path.is_empty());
}

#[test]
fn the_plan_shows_costs_and_demand() {
    let (run, query) = Graph::PLAN.split_once("reachable(from)").unwrap();
    assert!(run.contains("time     O(") && !run.contains("demand"), "{run}");
    assert!(query.contains("path:bf"), "{query}");
}

#[test]
fn a_query_derives_only_what_it_asks_for() {
    datalog! {
        struct Watched;
        .decl edge(from: u32, to: u32)
        .input edge
        .decl path(from: u32, to: u32)
        .query reachable(from) = path(from, to)
        path(x, y) :- edge(x, y).
        path(x, z) :- path(x, y), edge(y, z), if { assert_eq!(*x, 5); true }.
    }
    let watched = Watched { edge: (0..9).map(|n| (n, n + 1)).collect(), ..Watched::default() };
    assert_eq!(sorted(watched.reachable(5).unwrap()), [6, 7, 8, 9]);
}

#[test]
fn arithmetic_aggregates_and_text() {
    datalog! {
        struct Shop;
        .type Item <: symbol
        .type Count = i32
        .decl sale(item: Item, count: Count, price: f64)
        .input sale
        .decl revenue(item: Item, total: f64)
        .decl extremes(least: i32, most: i32, mean: f64)
        .decl order(first: String, second: String, length: usize)
        .decl odd(n: i8, bits: u64)
        .output revenue, extremes, order, odd

        sale("tea", -1, 0.5).
        revenue(i, t) :- sale(i, _, _), t = sum to_float(n) * p : { sale(i, n, p) }.
        extremes(a, b, m) :- a = min n : { sale(_, n, _) }, b = max n : sale(_, n, _),
            m = mean p : { sale(_, _, p) }.
        order(min(b, a), max(a, "jam"), to_unsigned(strlen(b))) :- sale(a, _, _), sale(b, _, _), a < b.
        odd(n, to_unsigned(n) bshr 60) :- n = range(3, -4, -2), n % 3 != 0, n <= 1.
    }
    let mut shop = Shop::default();
    shop.sale.extend([("tea".into(), 3, 2.0), ("bun".into(), 4, 0.5)]);
    let model = shop.run().unwrap();
    assert_eq!(model.revenue.len(), 2);
    assert!(
        model.revenue.contains(&("tea".into(), 5.5))
            && model.revenue.contains(&("bun".into(), 2.0))
    );
    assert_eq!(model.extremes.to_vec(), [(-1, 4, 1.0)]);
    assert_eq!(model.order.to_vec(), [("bun".into(), "jam".into(), 3)]);
    assert_eq!(sorted(model.odd), [(-1, 15), (1, 0)]);
}

#[test]
fn types_are_inferred_without_declarations() {
    datalog! {
        struct Inferred;
        .query after(x) = next(x, y)
        next(x, x + 1) :- start(x), if *x > 0.
    }
    let inferred = Inferred { start: vec![0, 4], ..Inferred::default() };
    assert_eq!(inferred.run().unwrap().next.to_vec(), [(4, 5)]);
    assert_eq!(inferred.after(4).unwrap(), [5_i64]);
}

#[test]
fn failures_name_the_line_of_the_rule() {
    datalog! {
        struct Ratios;
        .decl pair(a: u8, b: u8)
        .input pair
        .decl result(n: u8)
        .output result
        result(a * 100 / b) :- pair(a, b).
    }
    let place = format!("language.rs:{}:", line!() - 2);
    for (pair, fault) in [((1, 0), "division by zero"), ((3, 1), "300 does not fit `u8`")] {
        let error = Ratios { pair: vec![pair], ..Ratios::default() }.run().err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Program);
        assert!(error.to_string().contains(fault) && error.to_string().contains(&place), "{error}");
    }
}

#[test]
fn failures_quote_what_was_written() {
    datalog! {
        struct Ratios;
        /// Not part of any message.
        .decl pair(a: u8, b: u8, label: Option<char>)
        .input pair
        .decl result(n: u8)
        .output result
        .query share(b) = pair(a, _, ?Some('é')), q = a / b, pair(b, _, _)
        result(a * 100) :- pair(a, _, label), if label.is_some().
    }
    let line = line!();
    let pair = vec![(3, 100, Some('é')), (0, 1, None)];
    let ratios = Ratios { pair, ..Ratios::default() };

    let error = ratios.share(0).unwrap_err().to_string();
    let written = "        .query share(b) = pair(a, _, ?Some('é')), q = a / b, pair(b, _, _)\n";
    assert!(error.starts_with("error: division by zero in a rule for `share`"), "{error}");
    assert!(error.contains(&format!("language.rs:{}:55", line - 3)), "{error}");
    assert!(error.contains(written) && error.contains(" ^^^^^ "), "{error}");

    let error = ratios.run().unwrap_err().to_string();
    assert!(error.contains("result(a * 100) :- pair(a, _, label), if label.is_some()."), "{error}");
    assert!(!error.contains('?'), "{error}");
}

#[test]
fn a_timeout_or_a_monitor_ends_endless_rounds_and_endless_loops() {
    datalog! {
        struct Endless;
        .decl number(n: i64)
        .output number
        .query negative() = for _n in 0_u64.., if *_n == u64::MAX.
        number(0).
        number(n + 1) :- number(n).
    }
    let mut endless = Endless::default();
    endless.set_timeout(Duration::from_millis(30));
    assert_eq!(endless.run().err().unwrap().kind(), ErrorKind::Limit);
    assert_eq!(endless.negative().unwrap_err().kind(), ErrorKind::Limit);

    let monitor = fixplan::Monitor::default();
    endless.set_timeout(Duration::from_secs(60)).set_monitor(monitor.clone());
    let run = std::thread::spawn(move || endless.run().map(drop));
    while !run.is_finished() && monitor.progress().is_none_or(|at| at.round < 100) {
        std::thread::yield_now();
    }
    monitor.cancel();
    assert_eq!(run.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn rules_of_one_shape_keep_their_own_relations_and_constants() {
    datalog! {
        struct Alike;
        .decl a(x: u32, y: u32)
        .decl b(x: u32, y: u32)
        .input a, b
        .decl ab(x: u32, y: u32)
        .decl ba(x: u32, y: u32)
        .decl turned(x: u32, y: u32)
        .decl from_one(y: u32)
        .decl from_two(y: u32)
        .output ab, ba, turned, from_one, from_two
        .query after(x) = b(x, y), a(y, z)
        ab(x, z) :- a(x, y), b(y, z).
        ba(p, r) :- b(p, q), a(q, r).
        turned(z, x) :- a(x, y), b(y, z).
        from_one(y) :- a(1, y).
        from_two(y) :- a(2, y).
    }
    let mut alike = Alike::default();
    alike.a.extend([(1, 2), (2, 5), (3, 4)]);
    alike.b.extend([(2, 3), (4, 1), (5, 9)]);
    let model = alike.run().unwrap();
    assert_eq!(sorted(&model.ab), [(1, 3), (2, 9), (3, 1)]);
    assert_eq!(sorted(&model.ba), [(2, 4), (4, 2)]);
    assert_eq!(sorted(&model.turned), [(1, 3), (3, 1), (9, 2)]);
    assert_eq!((model.from_one.to_vec(), model.from_two.to_vec()), (vec![2], vec![5]));
    assert_eq!(alike.after(4).unwrap(), [(1, 2)]);
}
