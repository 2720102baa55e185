//! Updates of a model, against fresh runs on the same inputs.

use std::collections::BTreeSet;
use std::fmt::Debug;
use std::time::Duration;

use fixplan::{Edits, ErrorKind, Record, Rows, Value, datalog};

use crate::sorted;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Town(u8);

datalog! {
    struct Map<N: Ord>;
    .decl road(from: N, to: N, length: u32)
    .decl closed(town: N)
    .decl reach(from: N, to: N)
    .decl toll(town: N, price: u32)
    .decl size(n: u32)
    .decl storm()
    .input road, closed, reach, toll, size, storm
    .lattice toll = max
    .decl distance(from: N, to: N, length: u32)
    .input distance
    .lattice distance = min
    .decl shortest(from: N, length: u32)
    .decl fan(town: N, n: i64)
    .decl rises(from: N, to: N)
    .decl cut_off(town: N)
    .decl label(text: String)
    .output reach, toll, size, distance, shortest, fan, rises, cut_off, label

    size(1).
    reach(x, y) :- road(x, y, _), !closed(y).
    reach(x, z) :- reach(x, y), reach(y, z).
    distance(x, y, d) :- road(x, y, d).
    distance(x, z, d + e) :- distance(x, y, d), road(y, z, e).
    shortest(x, min(d)) :- road(x, _, d).
    fan(x, n) :- road(x, _, _), n = count : { reach(x, _) }.
    rises(x, y) :- reach(x, y), x < y, !storm().
    cut_off(y) :- road(_, y, _), !reach(_, y).
    label(@{ format!("{p} of {n}") }) :- toll(x, p), reach(x, x), size(n).
}

/// Edits an input at random, and notes that in a batch.
fn shake<R: Clone + PartialEq>(
    [input, insert, remove]: [&mut Vec<R>; 3],
    random: &mut fastrand::Rng,
    row: impl Fn(&mut fastrand::Rng) -> R,
) {
    for _ in 0..random.usize(..3) {
        remove.extend(random.choice(input.iter()).cloned());
        remove.extend(random.bool().then(|| row(random)));
    }
    insert.extend((0..random.usize(..4)).map(|_| row(random)));
    input.retain(|row| !remove.contains(row));
    input.extend(insert.iter().cloned());
}

fn compare<R: Ord + Debug>(updated: &Rows<R>, before: &Rows<R>, fresh: &Rows<R>) -> usize {
    let [before, now] = [before, fresh].map(BTreeSet::from_iter);
    assert_eq!(sorted(updated), sorted(fresh));
    assert!(now.iter().all(|row| updated.contains(row)));
    assert!(sorted(updated.added()).iter().eq(now.difference(&before)));
    assert!(sorted(updated.removed()).iter().eq(before.difference(&now)));
    updated.added().len().min(updated.removed().len())
}

#[test]
fn random_batches_equal_fresh_runs() {
    let (mut random, mut map) = (fastrand::Rng::with_seed(9), Map::<Town>::default());
    map.set_threads(2).road.push((Town(0), Town(1), 4));
    let (mut model, mut before) = (map.run().unwrap(), map.run().unwrap());
    assert_eq!(model.reach.added().len(), 0);
    let mut changed = [0; 9];
    for step in 0..40 {
        let mut batch = Edits::<Map<Town>>::default();
        let town = |random: &mut fastrand::Rng| Town(random.u8(..4 + step / 4));
        macro_rules! shake {
            ($($input:ident: $row:expr;)*) => {$(if random.u8(..3) > 0 {
                let sides = [&mut map.$input, &mut batch.insert.$input, &mut batch.remove.$input];
                shake(sides, &mut random, $row);
            })*};
        }
        shake! {
            road: |it| (town(it), town(it), it.u32(1..9));
            closed: town;
            reach: |it| (town(it), town(it));
            toll: |it| (town(it), it.u32(..9));
            distance: |it| (town(it), town(it), it.u32(..9));
            size: |it| it.u32(..4);
            storm: |_| ();
        }
        // A clone keeps the rows that it had.
        let clone = (step % 8 == 5).then(|| model.reach.clone());
        model.update(&batch).unwrap();
        clone.inspect(|clone| assert_eq!(sorted(clone), sorted(&before.reach)));

        let fresh = map.run().unwrap();
        macro_rules! compare {
            ($($output:ident)*) => { [$(compare(&model.$output, &before.$output, &fresh.$output)
                + model.$output.removed().len()),*] };
        }
        let counts = compare!(reach toll size distance shortest fan rises cut_off label);
        changed = std::array::from_fn(|at| changed[at] + counts[at]);
        before = fresh;
    }
    assert!(!changed.contains(&0), "some output never lost a row: {changed:?}");
}

#[test]
fn maintained_rules_compare_values_of_any_type() {
    datalog! {
        struct Pairs;
        .decl row(a: String, b: String, c: char, d: char, t: Town, u: Town)
        .input row
        .decl texts(a: String, b: String)
        .decl letters(c: char, d: char)
        .decl towns(t: Town, u: Town)
        .decl others(a: String)
        .output texts, letters, towns, others
        texts(a, b) :- row(a, b, _, _, _, _), a != b.
        letters(c, d) :- row(_, _, c, d, _, _), c != d.
        towns(t, u) :- row(_, _, _, _, t, u), t != u.
        others(a) :- row(a, _, _, _, _, _), a != "0".
    }
    let row = |(x, y): (u8, u8)| {
        (x.to_string(), y.to_string(), char::from(x), char::from(y), Town(x), Town(y))
    };
    let mut pairs = Pairs::default();
    pairs.row.extend((0..200).map(|x| row((x, x + x % 2))));
    let (mut model, mut batch) = (pairs.run().unwrap(), Edits::<Pairs>::default());
    batch.insert.row.extend([(0, 250), (251, 251)].map(row));
    batch.remove.row.push(row((1, 2)));
    model.update(&batch).unwrap();

    let [came, gone] = [(0, 250), (1, 2)].map(row);
    assert!(model.texts.added().eq([(came.0, came.1)]));
    assert!(model.texts.removed().eq([(gone.0, gone.1)]));
    assert!(model.letters.added().eq([(came.2, came.3)]));
    assert!(model.letters.removed().eq([(gone.2, gone.3)]));
    assert!(model.towns.added().eq([(came.4, came.5)]));
    assert!(model.towns.removed().eq([(gone.4, gone.5)]));
    assert!(model.others.added().eq(["251"]) && model.others.removed().eq(["1"]));
    // Whether maintenance is then given up depends on the clock.
    let ways = model.explain_update();
    let is_tried = |line: &&str| line.starts_with("maintained") || line.contains("was given up");
    assert_eq!(ways.lines().filter(is_tried).count(), 4, "{ways}");
}

#[test]
fn a_batch_that_fails_changes_nothing() {
    datalog! {
        struct Sums;
        .type Pair = [a: number, b: number]
        .decl n(value: u8)
        .decl pair(it: Pair)
        .decl endless()
        .input n, pair, endless
        .decl share(value: u8)
        .decl steps(value: i64)
        .output n, share, steps
        n(x) :- pair([a, _]), a = 1, x = 50.
        share(x + 100 / x) :- n(x).
        share(@{ x + 1 }) :- n(x), x = 1.
        steps(0) :- endless().
        steps(x + 1) :- steps(x).
    }
    let mut sums = Sums { n: vec![10, 20], ..Sums::default() };
    let mut model = sums.set_timeout(Duration::from_secs(2)).run().unwrap();
    let batch = |n: Vec<u8>, pair: Vec<Record>, endless: Vec<()>| Edits {
        insert: Sums { n, pair, endless, ..Sums::default() },
        remove: Sums { n: vec![10], ..Sums::default() },
    };
    let pair = |a: Value| vec![Record::new([a, 2.into()])];
    // The first update and later ones take different ways.
    for _ in 0..2 {
        for (bad, fault) in [
            (batch(vec![5, 0], vec![], vec![]), "division by zero"),
            (batch(vec![5], pair("one".into()), vec![]), "does not fit the field `a`"),
        ] {
            assert!(model.update(&bad).unwrap_err().to_string().contains(fault));
            assert_eq!((sorted(&model.n), sorted(&model.share)), (vec![10, 20], vec![20, 25]));
        }
        model.update(&Edits::default()).unwrap();
    }
    let error = model.update(&batch(vec![5], vec![], vec![()])).unwrap_err();
    assert_eq!((error.kind(), model.steps.len()), (ErrorKind::Limit, 0));

    let _clone = model.n.clone();
    model.update(&batch(vec![], pair(1.into()), vec![])).unwrap();
    assert_eq!((sorted(&model.n), sorted(&model.share)), (vec![20, 50], vec![25, 52]));
    let shares = model.to_database().unwrap().query("share(x)").unwrap().to_vec::<i64>();
    assert_eq!(sorted(shares.unwrap()), [25, 52]);
}

#[test]
fn values_of_a_stopped_update_do_not_return_in_the_next() {
    datalog! {
        struct Jobs;
        .decl job(from: i64, to: i64)
        .input job
        .decl step(value: i64)
        .decl hit(value: i64)
        .output step, hit
        step(x + 1) :- job(a, b), x = range(a, b), x % 1000 = 0.
        hit(a) :- job(a, _), step(a).
    }
    let jobs = |job| Jobs { job, ..Jobs::default() };
    let insert = |job| Edits { insert: jobs(job), remove: Jobs::default() };
    let mut model = jobs(vec![(0, 1)]).set_timeout(Duration::from_secs(2)).run().unwrap();
    model.update(&Edits::default()).unwrap();
    let error = model.update(&insert(vec![(0, 1 << 50)])).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    model.update(&insert(vec![(3000, 3001)])).unwrap();
    assert_eq!((sorted(&model.step), model.hit.len()), (vec![1, 3001], 0));
    assert!(model.explain_update().contains("step +1 -0"), "{}", model.explain_update());
}

#[test]
fn an_update_checks_that_numbers_fit_and_leaves_other_strata_alone() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    datalog! {
        struct Groups;
        .decl member(group: u8, id: u32)
        .decl word(text: String)
        .input member, word
        .decl size(group: u8, n: u8)
        .decl long(text: String)
        .output size, long
        size(g, n) :- member(g, _), n = count : { member(g, _) }.
        long(w) :- word(w), if { CALLS.fetch_add(1, Relaxed); w.len() > 2 }.
    }
    let member = (0..255).map(|id| (1, id)).collect();
    let mut groups = Groups { member, word: vec!["one".into()], ..Groups::default() };
    let (mut model, mut batch) = (groups.run().unwrap(), Edits::<Groups>::default());
    model.update(&batch).unwrap();
    let calls = CALLS.load(Relaxed);

    batch.insert.member.push((1, 255));
    assert!(model.update(&batch).unwrap_err().to_string().contains("256 does not fit `u8`"));
    batch.remove.member.extend([(1, 0), (1, 1)]);
    model.update(&batch).unwrap();
    assert_eq!(
        (sorted(model.size.removed()), model.size.to_vec()),
        (vec![(1, 255)], vec![(1, 254)])
    );
    assert_eq!(CALLS.load(Relaxed), calls);

    groups.member.push((1, 255));
    assert!(groups.run().unwrap_err().to_string().contains("256 does not fit `u8`"));
}
