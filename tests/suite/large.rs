//! Programs with enough rows to be split among threads and to outgrow the small forms of a row.
//! The expected rows come from direct computations.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use fastrand::Rng;
use fixplan::{Demand, Program, Strategy, Value};
use tempfile::TempDir;

use crate::support::{Setting, same_rows};

type Rows = BTreeSet<Vec<i64>>;

/// Runs a program without declarations or directives, of which `inputs` and `outputs` give the
/// relations. Forcing `solve` on thousands of nodes is left to the smaller suites.
fn check(rules: &str, inputs: &[(&str, &Rows)], outputs: &[(&str, &Rows)]) {
    compare(rules, inputs, outputs);
}

/// The same, and returns the program with its facts.
fn compare(rules: &str, inputs: &[(&str, &Rows)], outputs: &[(&str, &Rows)]) -> (Program, TempDir) {
    let facts = tempfile::tempdir().unwrap();
    let mut text = rules.to_owned();
    for (name, rows) in inputs {
        let line =
            |row: &Vec<i64>| Vec::from_iter(row.iter().map(i64::to_string)).join("\t") + "\n";
        fs::write(
            facts.path().join(format!("{name}.facts")),
            String::from_iter(rows.iter().map(line)),
        )
        .unwrap();
        text += &format!("\n{}\n.input {name}", declaration(name, rows));
    }
    for (name, rows) in outputs {
        text += &format!("\n{}\n.output {name}", declaration(name, rows));
    }
    let program = Program::parse("large.dl", &text, None).unwrap_or_else(|error| panic!("{error}"));
    for (strategy, demand, threads) in [
        (Strategy::Join, Demand::Off, 1),
        (Strategy::Join, Demand::On, 4),
        (Strategy::Matrix, Demand::Off, 3),
        (Strategy::Auto, Demand::Auto, 2),
    ] {
        let setting = Setting {
            strategy,
            demand,
            threads,
            as_written: false,
            early_completion: false,
            interpreted_steps: None,
            assumes_large: false,
        };
        let model = program
            .run(&setting.options(facts.path()))
            .unwrap_or_else(|e| panic!("{setting}: {e}"));
        for (name, expected) in outputs {
            let rows = model.relation(name).unwrap().rows();
            let rows =
                Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.iter().map(number))));
            assert!(rows.is_sorted(), "{setting}: {name} is out of order");
            same_rows(name, expected, rows).unwrap_or_else(|fault| panic!("{setting}: {fault}"));
        }
    }
    (program, facts)
}

fn declaration(name: &str, rows: &Rows) -> String {
    let arity = rows.first().unwrap_or_else(|| panic!("{name} would test nothing")).len();
    format!(
        ".decl {name}({})",
        Vec::from_iter((0..arity).map(|c| format!("c{c}: number"))).join(", ")
    )
}

fn number(value: &Value) -> i64 {
    match value {
        Value::Number(number) => *number,
        other => panic!("{other:?} is no number"),
    }
}

/// `count` draws of a row whose columns lie below the `limits`.
fn random_rows(seed: u64, count: usize, limits: &[i64]) -> Rows {
    let mut rng = Rng::with_seed(seed);
    (0..count).map(|_| limits.iter().map(|limit| rng.i64(0..*limit)).collect()).collect()
}

/// The second columns that go with each first.
struct Graph(BTreeMap<i64, Vec<i64>>);

impl Graph {
    fn new(edges: &Rows) -> Self {
        let mut graph = BTreeMap::<i64, Vec<i64>>::new();
        for edge in edges {
            graph.entry(edge[0]).or_default().push(edge[1]);
        }
        Graph(graph)
    }

    fn next(&self, node: i64) -> &[i64] {
        self.0.get(&node).map_or(&[], Vec::as_slice)
    }

    /// The nodes one or more steps from `start`.
    fn reached(&self, start: i64) -> BTreeSet<i64> {
        let (mut seen, mut stack) = (BTreeSet::new(), vec![start]);
        while let Some(node) = stack.pop() {
            stack.extend(self.next(node).iter().filter(|next| seen.insert(**next)));
        }
        seen
    }

    fn closure(&self) -> Rows {
        self.0.keys().flat_map(|&x| self.reached(x).into_iter().map(move |y| vec![x, y])).collect()
    }
}

#[test]
fn closure_in_three_forms() {
    let edge = random_rows(1, 700, &[500, 500]);
    let path = Graph::new(&edge).closure();
    assert!(path.len() > 30_000);
    for step in ["edge(x, m), path(m, y)", "path(x, m), edge(m, y)", "path(x, m), path(m, y)"] {
        let rules = format!("path(x, y) :- edge(x, y). path(x, y) :- {step}.");
        check(&rules, &[("edge", &edge)], &[("path", &path)]);
    }
}

#[test]
fn reachability_and_its_complement() {
    let spread = |node: i64| node.wrapping_mul(0x5851_f42d_4c95_7f2d);
    let mut edge = random_rows(2, 60_000, &[30_000, 30_000]);
    edge.extend((1..10).map(|node| vec![0, node]));
    let edge: Rows = edge.iter().map(|row| vec![spread(row[0]), spread(row[1])]).collect();
    let reached: Rows = Graph::new(&edge).reached(0).into_iter().map(|node| vec![node]).collect();
    let missed: Rows = edge.iter().map(|e| vec![e[0]]).filter(|x| !reached.contains(x)).collect();
    check(
        "reached(y) :- edge(0, y). reached(y) :- reached(x), edge(x, y).
         missed(x) :- edge(x, _), !reached(x).",
        &[("edge", &edge)],
        &[("reached", &reached), ("missed", &missed)],
    );
}

#[test]
fn triangles_around_hubs() {
    let mut edge = random_rows(3, 20_000, &[1_500, 1_500]);
    edge.extend(random_rows(4, 4_000, &[5, 1_500]));
    let graph = Graph::new(&edge);
    let walks = edge.iter().flat_map(|e| graph.next(e[1]).iter().map(|z| vec![e[0], e[1], *z]));
    let triangle: Rows = walks.filter(|w| edge.contains(&[w[0], w[2]][..])).collect();
    check(
        "triangle(x, y, z) :- edge(x, y), edge(y, z), edge(x, z).",
        &[("edge", &edge)],
        &[("triangle", &triangle)],
    );
}

#[test]
fn two_hops_among_more_hashed_nodes_than_the_cache_holds() {
    let hash = |node: i64| (node % 70_000).wrapping_mul(0x1E37_79B9_7F4A_7C15);
    let edges = Rows::from_iter((0..70_000).map(|n| vec![hash(n), hash(3 * n + 1)]));
    let mut start = Rows::from_iter((0..70_000).step_by(7).map(|n| vec![hash(n)]));
    let ends = Rows::from_iter((0..70_000).step_by(7).map(|n| vec![hash(n), hash(9 * n + 4)]));
    start.insert(vec![5]);
    check(
        "ends(x, z) :- start(x), edge(x, y), edge(y, z).",
        &[("edge", &edges), ("start", &start)],
        &[("ends", &ends)],
    );
}

#[test]
fn triangles_among_more_nodes_than_the_cache_holds() {
    let after = |node: i64| [node / 3 * 3 + (node + 1) % 3, (7 * node + 2) % 70_005];
    let edges = Rows::from_iter((0..70_005).flat_map(|x| after(x).map(|y| vec![x, y])));
    let walks = edges.iter().flat_map(|edge| after(edge[1]).map(|z| vec![edge[0], edge[1], z]));
    let found = Rows::from_iter(walks.filter(|walk| after(walk[2]).contains(&walk[0])));
    check(
        "found(x, y, z) :- edge(x, y), edge(y, z), edge(z, x).",
        &[("edge", &edges)],
        &[("found", &found)],
    );
}

#[test]
fn aggregates_by_group() {
    let sale = random_rows(5, 60_000, &[8_000, 1_000_000, 20]);
    let summary: Rows = (Graph::new(&sale).0.iter())
        .map(|(shop, prices)| {
            let (low, high) = (prices.iter().min().unwrap(), prices.iter().max().unwrap());
            vec![*shop, prices.len() as i64, prices.iter().sum(), high - low]
        })
        .collect();
    let total = Rows::from([vec![sale.iter().map(|row| row[1] * row[2]).sum()]]);
    check(
        "summary(s, n, t, high - low) :- sale(s, _, _),
             n = count : { sale(s, _, _) }, t = sum p : { sale(s, p, _) },
             low = min p : { sale(s, p, _) }, high = max p : { sale(s, p, _) }.
         total(t) :- t = sum p * q : { sale(_, p, q) }.",
        &[("sale", &sale)],
        &[("summary", &summary), ("total", &total)],
    );
}

#[test]
fn walks_with_their_lengths() {
    let edge = random_rows(6, 6_000, &[3_000, 3_000]);
    let graph = Graph::new(&edge);
    let mut last: Rows = edge.iter().map(|e| vec![e[0], e[1], 1]).collect();
    let mut walk = last.clone();
    for length in 2..=3 {
        let longer =
            last.iter().flat_map(|w| graph.next(w[1]).iter().map(|z| vec![w[0], *z, length]));
        last = longer.collect();
        walk.extend(last.clone());
    }
    check(
        "walk(x, y, 1) :- edge(x, y). walk(x, z, n + 1) :- walk(x, y, n), edge(y, z), n < 3.",
        &[("edge", &edge)],
        &[("walk", &walk)],
    );
}

#[test]
fn same_generation_in_a_tree() {
    let parent: Rows = (2..400).map(|node| vec![node, node / 2]).collect();
    let pairs = (2..400).flat_map(|x| (2..400).map(move |y| vec![x, y]));
    let same: Rows = pairs.filter(|p: &Vec<i64>| p[0].ilog2() == p[1].ilog2()).collect();
    check(
        "same(x, y) :- parent(x, p), parent(y, p).
         same(x, y) :- parent(x, p), same(p, q), parent(y, q).",
        &[("parent", &parent)],
        &[("same", &same)],
    );
}

#[test]
fn many_rounds_of_one_row() {
    let even: Rows = (0..=20_000).step_by(2).map(|n| vec![n]).collect();
    let odd: Rows = (1..20_000).step_by(2).map(|n| vec![n]).collect();
    check(
        "even(0). odd(n + 1) :- even(n), n < 20000. even(n + 1) :- odd(n).",
        &[],
        &[("even", &even), ("odd", &odd)],
    );
}

#[test]
fn points_to_analysis() {
    let [address, assign, load, store] = [(7, 250), (8, 500), (9, 80), (10, 80)]
        .map(|(seed, count)| random_rows(seed, count, &[600, 600]));
    let mut sets = vec![BTreeSet::new(); 600];
    for row in &address {
        sets[row[0] as usize].insert(row[1]);
    }
    loop {
        let before = sets.clone();
        let of = |variable: i64| before[variable as usize].iter().copied();
        let copies = (assign.iter().map(|r| (r[0], r[1])))
            .chain(load.iter().flat_map(|r| of(r[1]).map(|cell| (r[0], cell))))
            .chain(store.iter().flat_map(|r| of(r[0]).map(|cell| (cell, r[1]))));
        copies.for_each(|(to, from)| sets[to as usize].extend(of(from)));
        if sets == before {
            break;
        }
    }
    let points: Rows =
        (0..).zip(&sets).flat_map(|(x, set)| set.iter().map(move |y| vec![x, *y])).collect();
    assert!(points.len() > 10_000, "{}", points.len());
    check(
        "points(x, y) :- address(x, y).
         points(x, o) :- assign(x, y), points(y, o).
         points(x, o) :- load(x, y), points(y, c), points(c, o).
         points(c, o) :- store(x, y), points(x, c), points(y, o).",
        &[("address", &address), ("assign", &assign), ("load", &load), ("store", &store)],
        &[("points", &points)],
    );
}

#[test]
fn long_rules_are_decomposed_and_share_their_parts() {
    let edge = random_rows(11, 3000, &[150, 150]);
    let graph = Graph::new(&edge);
    let walks = |steps: usize| -> Rows {
        let step =
            |at: BTreeSet<i64>, _| at.iter().flat_map(|&node| graph.next(node)).copied().collect();
        let ends = |x: i64| (0..steps).fold(BTreeSet::from([x]), step);
        (0..150)
            .flat_map(|x| ends(x).into_iter().filter(move |&y| x < y).map(move |y| vec![x, y]))
            .collect()
    };
    let rules = "four(a, e) :- edge(d, e), edge(c, d), edge(a, b), edge(b, c), a < e.
                 five(a, f) :- edge(a, b), edge(b, c), edge(c, d), edge(d, e), edge(e, f), a < f.";
    check(rules, &[("edge", &edge)], &[("four", &walks(4)), ("five", &walks(5))]);

    let facts = String::from_iter(edge.iter().map(|row| format!("edge({}, {}).", row[0], row[1])));
    let program = Program::parse("walks.dl", &(facts + rules), None).unwrap();
    let model = program.run(&fixplan::Options::default()).unwrap();
    let names = Vec::from_iter(model.strategies().flat_map(|(names, _)| names));
    assert!(names.contains(&"edge_edge") && !names.contains(&"edge_edge_2"), "{names:?}");
}

/// Pairs travel along a path and are closed at each point, so which column is the best row shows
/// only once the recursion runs.
#[test]
fn a_long_recursion_over_three_columns() {
    let next = Rows::from_iter((0..300).map(|p| vec![p, p + 1]));
    let born = random_rows(12, 900, &[60, 60, 300]);
    let dead = random_rows(13, 900, &[60, 300]);
    let (mut holds, mut carried) = (Rows::new(), Rows::new());
    for p in 0..=300 {
        carried.retain(|pair| pair.iter().all(|&x| !dead.contains(&vec![x, p])));
        carried.extend(born.iter().filter(|row| row[2] == p).map(|row| row[..2].to_vec()));
        carried = Graph::new(&carried).closure();
        holds.extend(carried.iter().map(|pair| vec![pair[0], pair[1], p]));
    }
    assert!(holds.len() > 20_000, "{}", holds.len());
    let rules = "holds(a, b, p) :- born(a, b, p).
                 holds(a, c, p) :- holds(a, b, p), holds(b, c, p).
                 holds(a, b, q) :- holds(a, b, p), next(p, q), !dead(a, q), !dead(b, q).";
    check(rules, &[("next", &next), ("born", &born), ("dead", &dead)], &[("holds", &holds)]);
}

/// Quadratic, and so out of reach, unless each aggregate runs once for each group.
#[test]
fn rows_beside_an_aggregate_of_their_group() {
    let score = random_rows(14, 60_000, &[1_000_000, 3, 50_000]);
    let (mut most, mut total) = (BTreeMap::new(), BTreeMap::new());
    for row in &score {
        most.entry(row[1]).and_modify(|best: &mut i64| *best = row[2].max(*best)).or_insert(row[2]);
        *total.entry(row[1]).or_insert(0) += row[2];
    }
    let best =
        score.iter().filter(|row| row[2] == most[&row[1]]).map(|row| row[..2].to_vec()).collect();
    let rest = score.iter().map(|row| vec![row[0], total[&row[1]] - row[2]]).collect();
    let rules = "best(i, k) :- score(i, k, v), v = max w : { score(_, k, w) }.
                 rest(i, t - v) :- score(i, k, v), t = sum w : { score(_, k, w) }.";
    check(rules, &[("score", &score)], &[("best", &best), ("rest", &rest)]);
}

/// Thousands of rows leave and enter two hubs, and each holds for a few points only.
#[test]
fn closure_at_each_point() {
    let mut rng = Rng::with_seed(9);
    let mut base = Rows::new();
    for stretch in 0..1_500 {
        let (hub, own) = (stretch % 2, 2 + 3 * stretch);
        for [from, to] in [[own, hub], [hub, own + 1], [own + 1, own + 2]] {
            let start = 8 * stretch + rng.i64(0..6);
            base.extend((start..start + rng.i64(1..40)).map(|point| vec![from, to, point]));
        }
    }
    let mut by_point = BTreeMap::<i64, Rows>::new();
    base.iter().for_each(|row| _ = by_point.entry(row[2]).or_default().insert(row[..2].to_vec()));
    let closed = by_point.iter().flat_map(|(point, edges)| {
        Graph::new(edges).closure().into_iter().map(|pair| vec![pair[0], pair[1], *point])
    });
    let (program, facts) = compare(
        "within(a, b, p) :- base(a, b, p). within(a, c, p) :- within(a, b, p), within(b, c, p).",
        &[("base", &base)],
        &[("within", &closed.collect())],
    );
    let plan = program.analyze(&Setting::all(0).next().unwrap().options(facts.path()));
    let plan = plan.unwrap().to_json();
    assert!(plan.contains(" near "), "{plan}");
}

#[test]
fn large_comparisons_search_sorted_tuples() {
    let (points, starts) =
        (random_rows(1, 30_000, &[1_000_000]), random_rows(2, 20_000, &[1_000_000, 90]));
    let values = BTreeSet::from_iter(points.iter().map(|row| row[0]));
    let inside = |row: &Vec<i64>| {
        Vec::from_iter(values.range(row[0]..row[0] + row[1]).map(|&x| vec![x, row[0]]))
    };
    let next = values.iter().zip(values.iter().skip(1)).map(|(&x, &y)| vec![x, y]);
    let near = values.iter().flat_map(|&x| values.range(x - 3..=x + 3).map(move |&y| vec![x, y]));
    let totals = values.iter().scan(0, |total, &x| {
        *total += x;
        Some(vec![x, *total])
    });
    let (program, facts) = compare(
        "inside(x, lo) :- span(lo, n), point(x), lo <= x, x < lo + n.
         next(x, y) :- point(x), y = min z : { point(z), z > x }.
         total(x, s) :- point(x), s = sum z : { point(z), z <= x }.
         near(x, y) :- point(x), point(y), d = x - y, max(d, -d) <= 3.",
        &[("point", &points), ("span", &starts)],
        &[
            ("inside", &starts.iter().flat_map(inside).collect()),
            ("next", &next.collect()),
            ("near", &near.collect()),
            ("total", &totals.collect()),
        ],
    );
    let mut options = fixplan::Options::default();
    options.facts = Some(facts.path().into());
    let plan = program.analyze(&options).unwrap().to_string();
    for words in [
        "for sorted point(x) with x >= lo, x < lo + n",
        "take by position sorted point(z) with z > x",
        "(x - y) <= 3",
        "log(#point)",
    ] {
        assert!(plan.contains(words), "no `{words}` in\n{plan}");
    }
}

#[test]
fn rows_with_keys_of_their_own_are_sorted_and_folded_in_one_pass() {
    let sale =
        Rows::from_iter((0..40_000).map(|id| vec![id, id * 7919 % 9001, id % 3, id * id % 1013]));
    let mut groups = BTreeMap::<&[i64], Vec<i64>>::new();
    sale.iter().for_each(|row| groups.entry(&row[1..3]).or_default().push(row[3]));
    let figures = |(key, all): (&&[i64], &Vec<i64>)| {
        vec![key[0], key[1], all.len() as i64, all.iter().sum(), *all.iter().max().unwrap()]
    };
    let (program, facts) = compare(
        "key(c, p) :- sale(_, c, p, _).
         stat(c, p, n, s, m) :- key(c, p), n = count : { sale(_, c, p, _) },
             s = sum a : { sale(_, c, p, a) }, m = max b : { sale(_, c, p, b) }.
         .decl key(c: number, p: number)",
        &[("sale", &sale)],
        &[("stat", &groups.iter().map(figures).collect())],
    );
    let mut options = fixplan::Options::default();
    options.facts = Some(facts.path().into());
    let plan = program.analyze(&options).unwrap().to_json();
    for words in ["sale(c1, c2 → c0, c3) sorted", "n = count, s = sum, m = max:", "take 1, a, a"]
    {
        assert!(plan.contains(words), "no `{words}` in\n{plan}");
    }
}

/// Such a head takes its tuples in batches, and most of these are known by then.
#[test]
fn a_recursion_with_more_keys_than_the_cache_holds() {
    let step = Rows::from_iter(
        (0..300).flat_map(|x| [vec![x, (x * 7 + 1) % 300], vec![x, (x + 1) % 300]]),
    );
    let met = Rows::from_iter((0..90_000).map(|n| vec![n / 300, n % 300, (n / 300 + n) % 300 % 2]));
    check(
        "met(0, 0, 0).
         met(u, y, (u + y) % 2) :- met(x, y, _), step(x, u).
         met(x, v, (x + v) % 2) :- met(x, y, _), step(y, v).",
        &[("step", &step)],
        &[("met", &met)],
    );
}

#[test]
fn many_written_facts_keep_their_rows_and_their_places() {
    let facts = String::from_iter((0..9000).map(|n| format!("a({n}, {}). b({n}).\n", n % 7)));
    let expected = Rows::from_iter((0..9000).filter(|n| n % 7 == 3).map(|n| vec![n]));
    let rules = ".decl a(x: number, y: number) .decl b(x: number) r(x) :- a(x, 3), b(x).\n";
    check(&format!("{rules}{facts}"), &[], &[("r", &expected)]);
    let text = format!(".decl r(x: number) {rules}{facts}a(1, \"two\").\n{facts}");
    let error = Program::parse("p.dl", &text, None).err().unwrap().to_string();
    assert!(error.contains("p.dl:9002:6"), "{error}");
}

#[test]
fn a_total_is_noticed_in_a_file_whose_rows_are_sifted() {
    let rows = String::from_iter((0..50_000).map(|at| format!("total_{at}\t1\t{}\n", at % 5)));
    for (last, is_total) in [("Total\t50000\t9\n", true), ("", false)] {
        let facts = tempfile::tempdir().unwrap();
        fs::write(facts.path().join("s.facts"), format!("{rows}{last}")).unwrap();
        let rules = ".decl s(a: symbol, b: number, c: number) .input s .decl r(c: number) .output r r(c) :- s(_, _, c), c > 2.";
        let program = Program::parse("p.dl", rules, None).unwrap();
        let (mut options, (notes, heard)) =
            (fixplan::Options::default(), std::sync::mpsc::channel());
        options.facts = Some(facts.path().into());
        options.on_note(move |note| notes.send(note.to_owned()).unwrap());
        let plan = program.analyze(&options).unwrap().to_string();
        assert!(plan.contains("s (what the rules need of it)"), "{plan}");
        assert_eq!(heard.try_iter().any(|note| note.contains("is a total")), is_total);
    }
}

#[test]
fn a_computed_key_is_stored_only_where_shared_columns_leave_many_matches() {
    for (groups, is_stored) in [(2, true), (2000, false)] {
        let (a, b) = (random_rows(1, 2000, &[groups, 9000]), random_rows(2, 2000, &[groups, 9000]));
        let pairs = a
            .iter()
            .flat_map(|x| b.range(vec![x[0]]..vec![x[0] + 1]).map(move |y| vec![x[1], y[1]]));
        let expected = pairs.filter(|pair| pair[0] / 64 == pair[1] / 64).collect();
        let rules = "r(x, y) :- a(k, x), b(k, y), x / 64 = y / 64.";
        let (program, facts) = compare(rules, &[("a", &a), ("b", &b)], &[("r", &expected)]);
        let mut options = fixplan::Options::default();
        options.facts = Some(facts.path().into());
        assert_eq!(program.explain(&options).unwrap().to_string().contains("r_keys"), is_stored);
    }
}
