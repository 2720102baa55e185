//! Rows, tables and relations against the standard library's sets.

use std::collections::BTreeSet;

use fixplan_runtime::rows::{self, Accumulator, Word};
use fixplan_runtime::store::{Relation, Table};

/// Ids in runs and singly, so that sparse, contiguous and mixed rows all occur.
fn some_ids(random: &mut fastrand::Rng) -> BTreeSet<u32> {
    let end = [40, 700, 5000, 200_000][random.usize(..4)];
    let start = random.u32(..end) * random.u32(..2);
    let count = [0, 1, 3, 30, 900][random.usize(..5)];
    (0..count).map(|_| start + random.u32(..end)).collect()
}

fn packed(ids: &BTreeSet<u32>) -> Vec<Word> {
    let mut row = Vec::new();
    rows::pack(ids.iter().copied(), &mut row);
    row
}

fn assert_row(row: &[Word], expected: &BTreeSet<u32>) {
    assert!(row.is_sorted_by(|&a, &b| rows::block(a) < rows::block(b)));
    assert!(rows::ids(row).eq(expected.iter().copied()));
    for skipped in [0, 1, 2] {
        let (mut ids, mut folded) = (rows::ids(row), Vec::new());
        folded.extend((0..skipped).filter_map(|_| ids.next()));
        ids.for_each(|id| folded.push(id));
        assert!(folded.iter().eq(expected));
    }
    assert_eq!(row.is_empty(), expected.is_empty());
    assert_eq!(rows::count(row), expected.len() as u64);
}

#[test]
fn rows_combine_as_sets() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut out = Vec::new();
    for _ in 0..3000 {
        let (a, b) = (some_ids(&mut random), some_ids(&mut random));
        let b = if random.u8(..8) == 0 { &a | &b } else { b };
        rows::intersect(&packed(&a), &packed(&b), &mut out);
        assert_row(&out, &(&a & &b));
        rows::subtract(&packed(&a), &packed(&b), &mut out);
        assert_row(&out, &(&a - &b));
        let row = packed(&a);
        for &id in b.iter().take(20).chain(&[u32::MAX]) {
            assert_eq!(rows::contains(&row, id), a.contains(&id));
        }
    }
}

#[test]
fn stored_rows_and_accumulators_take_unions() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut accumulator = Accumulator::default();
    accumulator.cover(400_000);
    for _ in 0..400 {
        let mut expected = BTreeSet::new();
        let mut table = Table::new(0);
        for _ in 0..random.usize(..12) {
            let new = some_ids(&mut random);
            table.add(&[], &packed(&new));
            accumulator.add(&packed(&new));
            expected.extend(new);
            assert_row(table.get(&[]), &expected);
            assert_eq!(table.words(), table.get(&[]).len());
        }
        let mut out = Vec::new();
        accumulator.drain_into(&mut out);
        assert_row(&out, &expected);
    }
}

/// A sorting network that sorts all sequences of two values sorts everything.
#[test]
fn short_rows_are_sorted_whatever_the_order_of_their_ids() {
    for (len, choice) in (1..=9).flat_map(|len| (0..1 << len).map(move |choice| (len, choice))) {
        let ids: Vec<u32> = (0..len).map(|place| (choice >> place & 1) * 1000).collect();
        let table = Table::from_columns(&[&vec![0; ids.len()]], &ids);
        assert_row(table.get(&[0]), &ids.into_iter().collect());
    }
}

#[test]
fn a_table_that_was_built_whole_changes_before_and_after_a_lookup() {
    let tuples: Vec<[u32; 3]> = (0..40_000).map(|n| [n / 4, n % 4, n]).collect();
    for (looks_first, adds_first) in [(false, false), (false, true), (true, false), (true, true)] {
        let mut relation = relation_of(&tuples, 2);
        assert!(!looks_first || relation.contains(&tuples[9]));
        for adds in [adds_first, !adds_first] {
            match adds {
                true => relation.extend(&mut relation_of(&[[5, 9, 1], [5, 1, 1]], 2)),
                false => relation.remove(&relation_of(&tuples[..2], 2)),
            }
        }
        assert!(relation.contains(&[5, 9, 1]) && relation.contains(&[5, 1, 1]));
        assert!(tuples.iter().all(|tuple| relation.contains(tuple) == (tuple[2] >= 2)));
    }
}

#[test]
fn small_dense_tables_have_the_rows_of_their_pairs() {
    let mut random = fastrand::Rng::with_seed(11);
    for _ in 0..300 {
        let (keys, first, span) = (random.u32(1..60), random.u32(..5000), random.u32(1..1500));
        // High keys are rare, so that full, thin and missing rows all occur.
        let mut pair = |_| (random.u32(..keys).min(random.u32(..keys)), first + random.u32(..span));
        let pairs: Vec<(u32, u32)> = (0..64 + keys * span / 30).map(&mut pair).collect();
        let (firsts, seconds): (Vec<u32>, Vec<u32>) = pairs.iter().copied().unzip();
        let table = Table::from_columns(&[&firsts], &seconds);
        assert_eq!(table.len(), BTreeSet::from_iter(&firsts).len());
        for key in 0..keys {
            let ids = pairs.iter().filter(|pair| pair.0 == key).map(|pair| pair.1);
            assert_row(table.get(&[key]), &ids.collect());
        }
    }
}

#[test]
fn fetching_ahead_visits_every_id() {
    let keys: Vec<u32> = (0..100_000).map(|n| 2 * n).collect();
    let table = Table::from_columns(&[&keys], &keys);
    assert!(table.outgrows_cache());
    let mut random = fastrand::Rng::with_seed(9);
    for ids in (0..200).map(|_| some_ids(&mut random)) {
        assert!(table.prefetched_ids(&packed(&ids)).eq(ids.iter().copied()));
    }
}

#[test]
fn a_sparse_row_stays_small() {
    let mut table = Table::new(0);
    let ids = (0..300).chain((9..31).map(|power| 1 << power));
    ids.for_each(|id| table.add(&[], &[rows::word_of(id)]));
    assert!(table.words() < 200, "{} words for 32 blocks", table.words());
}

fn tuples_of(table: &Table, set_column: usize) -> BTreeSet<Vec<u32>> {
    let mut tuples = BTreeSet::new();
    for (key, row) in table.iter() {
        assert_eq!(table.get(key), row);
        tuples.extend(
            rows::ids(row).map(|id| [&key[..set_column], &[id], &key[set_column..]].concat()),
        );
    }
    tuples
}

#[test]
fn every_layout_holds_the_same_tuples_as_a_relation_grows() {
    let mut random = fastrand::Rng::with_seed(3);
    for case in 0..48 {
        let arity = 1 + case % 3;
        let end = [20, 3000, 3_000_000, 300][case / 3 % 4];
        let mut expected: BTreeSet<Vec<u32>> = BTreeSet::new();
        let mut relation = Relation::new(arity, random.usize(..arity));
        for batch in [5, if case < 12 { 40_000 } else { 2000 }, 1, 300] {
            let new: Vec<Vec<u32>> = (0..batch)
                .map(|_| (0..arity).map(|_| random.u32(..end)).collect())
                .filter(|tuple| !expected.contains(tuple))
                .collect();
            let columns: Vec<Vec<u32>> =
                (0..arity).map(|c| new.iter().map(|tuple| tuple[c]).collect()).collect();
            relation.extend(&mut Relation::from_columns(&columns, random.usize(..arity)));
            relation.ensure(random.usize(..arity), (arity == 3).then_some(&[1]));
            expected.extend(new);
        }
        assert_eq!(relation.len(), expected.len() as u64);
        for (set_column, table) in relation.tables() {
            assert_eq!(tuples_of(table, set_column), expected);
        }
        for (set_column, places) in relation.groups() {
            let table = relation.table(set_column, None).unwrap();
            let group = relation.table(set_column, Some(places)).unwrap();
            assert_eq!(group.count(), table.len() as u64);
            assert!(
                (0..table.len())
                    .all(|slot| rows::contains(group.get(&table.key(slot)[1..]), slot as u32))
            );
        }
        for (column, (quick, exact)) in
            relation.profile().iter().zip(relation.exact_profile()).enumerate()
        {
            let distinct =
                expected.iter().map(|tuple| tuple[column]).collect::<BTreeSet<_>>().len() as u64;
            assert_eq!((quick.distinct, exact.distinct), (distinct, distinct));
            assert!(exact.most <= quick.most && exact.most * distinct >= relation.len());
        }
    }
}

#[test]
fn pairs_sorted_by_key_make_the_same_table() {
    for count in [0, 1, 300, 70_000] {
        let mut random = fastrand::Rng::with_seed(count);
        let mut pairs: Vec<(u32, u32)> =
            (0..count).map(|_| (random.u32(3..count as u32 / 2 + 4), random.u32(..100))).collect();
        pairs.sort_by_key(|&(key, _)| key);
        let (keys, values): (Vec<u32>, Vec<u32>) = pairs.iter().copied().unzip();
        let table = on_threads(|| fixplan_runtime::store::Table::from_columns(&[&keys], &values));
        let rows = table.iter().map(|(key, row)| (key[0], fixplan_runtime::rows::ids(row)));
        let found: Vec<(u32, u32)> =
            rows.flat_map(|(key, ids)| ids.map(move |id| (key, id))).collect();
        pairs.sort_unstable();
        pairs.dedup();
        assert!(found == pairs, "{count}");
    }
}

fn relation_of(tuples: &[[u32; 3]], set_column: usize) -> Relation {
    let columns = [0, 1, 2].map(|column| Vec::from_iter(tuples.iter().map(|tuple| tuple[column])));
    on_threads(|| Relation::from_columns(&columns, set_column))
}

fn on_threads<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    fixplan_runtime::parallel::Threads::new(3.try_into().ok(), None).run(work).unwrap()
}

#[test]
fn large_tables_of_triples_find_every_key() {
    let mut random = fastrand::Rng::with_seed(5);
    let tuples = Vec::from_iter((0..40_000).map(|_| [300, 90, 70].map(|end| random.u32(..end))));
    let relation = relation_of(&tuples, 2);
    assert_eq!(relation.len(), BTreeSet::from_iter(&tuples).len() as u64);
    assert!(tuples.iter().all(|tuple| relation.contains(tuple)));
    assert!(!relation.contains(&[0, 90, 0]));
}

#[test]
fn removed_tuples_leave_every_layout_and_index() {
    let mut random = fastrand::Rng::with_seed(6);
    let (mut relation, mut expected) = (Relation::new(3, 2), BTreeSet::new());
    (0..3).for_each(|set_column| relation.ensure(set_column, Some(&[1])));
    for _ in 0..40 {
        let mut draw = |count| {
            BTreeSet::from_iter((0..count).map(|_| [20, 20, 2].map(|end| 9 * random.u32(..end))))
        };
        let (new, gone) = (&draw(80) - &expected, draw(200));
        expected = &(&expected | &new) - &gone;
        relation.extend(&mut relation_of(&Vec::from_iter(new), 2));
        relation.remove(&relation_of(&Vec::from_iter(gone), 0));
        assert_eq!(relation.len(), expected.len() as u64);
        for (set_column, table) in relation.tables() {
            let mut found = Vec::new();
            for (part, slots) in relation.table(set_column, Some(&[1])).unwrap().iter() {
                for key in rows::ids(slots).map(|slot| table.key(slot as usize)) {
                    assert_eq!(key[1], part[0]);
                    let tuple = |id| [&key[..set_column], &[id], &key[set_column..]].concat();
                    found.extend(rows::ids(table.get(key)).map(tuple));
                }
            }
            found.sort();
            assert!(found.iter().eq(&expected));
        }
    }
}

#[test]
fn an_index_by_block_stays_exact_as_tuples_come_and_go() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut relation = Relation::new(3, 2);
    relation.ensure(2, Some(&[0, 2]));
    for _ in 0..40 {
        let mut draw = |count| {
            let tuple = |_| [6, 6, 12].map(|end| 19 * random.u32(..end));
            relation_of(&Vec::from_iter((0..count).map(tuple)), 2)
        };
        relation.extend(&mut draw(60).without(&relation));
        relation.remove(&draw(200));
        let (mut expected, mut found) = (BTreeSet::new(), BTreeSet::new());
        relation.for_each(|tuple| _ = expected.insert([tuple[0], tuple[1], tuple[2] / 32]));
        for (part, slots) in relation.table(2, Some(&[0, 2])).unwrap().iter() {
            let keys = rows::ids(slots).map(|slot| relation.primary().key(slot as usize));
            found.extend(keys.map(|key| [part[0], key[1], part[1]]));
        }
        assert_eq!(found, expected);
    }
}

fn shared(keys: Vec<u32>) -> Table {
    let places = std::iter::repeat_n((0, 0..2), keys.len());
    Table::from_shared_rows(keys, vec![vec![rows::word_of(1), rows::word_of(40)]], places)
}

/// Two slots with one key would have `add_all` give one row to two threads.
#[test]
fn a_table_refuses_a_repeated_key() {
    // Dense keys are found directly, and sparse ones by their hashes.
    for step in [1, 1 << 20] {
        let keys = |ids: [u32; 3]| Vec::from(ids.map(|id| id * step));
        assert_eq!(shared(keys([3, 1, 2])).count(), 6);
        for ids in [[1, 2, 2], [2, 1, 2]] {
            assert!(std::panic::catch_unwind(|| shared(keys(ids))).is_err(), "{ids:?} × {step}");
        }
    }
}

#[test]
#[should_panic = "a key has its table's width"]
fn a_table_refuses_a_key_of_another_width() {
    Table::new(2).add(&[1], &[rows::word_of(1)]);
}

/// All the keys would find the one slot of a table whose key is empty.
#[test]
#[should_panic = "the keys are of one width"]
fn a_table_refuses_to_add_one_of_another_width() {
    let mut table = Table::new(0);
    table.add(&[], &[rows::word_of(1)]);
    table.add_all(&shared((0..100).collect()));
}

#[test]
fn a_relation_tells_whether_its_ids_are_within_their_domains() {
    let relation = Relation::from_table(shared(vec![7]), 0);
    assert!(relation.is_within(&[41, 8]));
    for ends in [&[40, 8][..], &[41, 7], &[41]] {
        assert!(!relation.is_within(ends), "{ends:?}");
    }
    let mut unsorted = Table::new(0);
    unsorted.add(&[], &[rows::word_of(900), rows::word_of(1)]);
    assert!(!Relation::from_table(unsorted, 0).is_within(&[2]));
}

/// An undone change gives back its tuples and then its ids, and a gather has room only for the rest.
#[test]
fn a_removal_leaves_no_word_beyond_the_ids_that_stay() {
    let of = |ids: std::ops::Range<u32>| Relation::from_columns(&[ids.collect()], 0);
    let mut relation = of(0..3000);
    relation.remove(&of(2000..3000));
    assert_eq!(relation.len(), 2000);
    assert!(relation.is_within(&[2000]));
}

#[test]
fn a_sorted_index_follows_its_relation() {
    use fixplan_runtime::store::{Cursor, Values};
    use fixplan_values::order::{Bound, Order, Summary, Test};
    use fixplan_values::{Comparison, Fold, Symbols, Type};

    let (mut rng, heap) = (fastrand::Rng::with_seed(5), Symbols::default());
    let value = |id: i64| (id * 7919 % 1000 - 500).wrapping_mul(i64::MAX / 500) as u64;
    let of_id = Vec::from_iter((0..1000).map(value));
    let (mut relation, mut model) = (Relation::new(3, 2), std::collections::BTreeSet::new());
    let relation_of = |tuples: &[[u32; 3]]| {
        Relation::from_columns(
            &[0, 1, 2].map(|at| Vec::from_iter(tuples.iter().map(|it| it[at]))),
            2,
        )
    };
    for round in 0..120 {
        let count = if round == 0 { 3000 } else { rng.usize(..60) };
        let mut new =
            Vec::from_iter((0..count).map(|_| [rng.u32(..3), rng.u32(..1000), rng.u32(..1000)]));
        new.retain(|tuple| model.insert(*tuple));
        relation.extend(&mut relation_of(&new));
        let gone = Vec::from_iter(model.extract_if(.., |_| rng.u8(..) == 0));
        relation.remove(&relation_of(&gone));

        let (group, is_negated) = (rng.u32(..3), rng.bool());
        let (offset, limit) = (rng.i64(..), rng.i64(..));
        let test = Test::new(Comparison::Less, is_negated).unwrap();
        let passes =
            |x: i64| offset.wrapping_add(if is_negated { x.wrapping_neg() } else { x }) < limit;
        let found =
            model.iter().filter(|it| it[0] == group && passes(of_id[it[1] as usize] as i64));
        for given in [vec![0], vec![2], vec![0, 1]] {
            let order = Order { given: given.clone(), column: None, summary: None };
            relation.sort(&order, |_| Values { ty: Type::Number, of_id: &of_id }, &heap);
            let key_of = |tuple: &[u32; 3]| Vec::from_iter(given.iter().map(|&it| tuple[it]));
            let key = key_of(model.iter().nth(round as usize).unwrap_or(&[0; 3]));
            let (index, mut cursor) = (relation.sorted(&order), Cursor::default());
            index.seek(&key, &[], &heap, &mut cursor);
            let mut tuples = Vec::from_iter(index.tuples(&mut cursor));
            tuples.sort_unstable();
            assert!(tuples.into_iter().eq(model.iter().filter(|it| key_of(it) == key)));
        }
        let values = || found.clone().map(|tuple| of_id[tuple[2] as usize] as i64);
        for (fold, summary, expected) in [
            (Fold::Sum, Summary::Sum, Some(values().fold(0, i64::wrapping_add))),
            (Fold::Min, Summary::Least, values().min()),
            (Fold::Max, Summary::Greatest, values().max()),
        ] {
            let order = Order { given: vec![0], column: Some(1), summary: Some((summary, 2)) };
            relation.sort(&order, |_| Values { ty: Type::Number, of_id: &of_id }, &heap);
            let (index, mut cursor) = (relation.sorted(&order), Cursor::default());
            let bound = Bound { test, offset: offset as u64, limit: limit as u64 };
            index.seek(&[group], &[bound], &heap, &mut cursor);
            let mut tuples = Vec::from_iter(index.tuples(&mut cursor).map(<[u32]>::to_vec));
            tuples.sort_unstable();
            assert!(
                tuples.into_iter().eq(found.clone().map(|tuple| tuple.to_vec())),
                "round {round}"
            );
            index.seek(&[group], &[bound], &heap, &mut cursor);
            let total = index.fold(fold, &mut cursor, &heap).finish(fold, &heap);
            assert_eq!(total.map(|bits| bits as i64), expected, "round {round}: {fold}");

            if fold == Fold::Max {
                let test = Test::new(Comparison::GreaterOrEqual, false).unwrap().on_summary();
                let least = i64::MAX - (i64::MAX >> (round % 8));
                let reach = Bound { test, offset: 0, limit: least as u64 };
                index.seek(&[group], &[bound, reach], &heap, &mut cursor);
                let reaching = values().filter(|&value| value >= least);
                assert_eq!(index.tuples(&mut cursor).count(), reaching.count(), "round {round}");
            }
        }
    }
}
