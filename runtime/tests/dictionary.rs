//! Symbols, raw columns and dictionaries, against standard collections.

use std::collections::{HashMap, HashSet};

use fixplan_runtime::column::RawColumn;
use fixplan_runtime::dictionary::{Dictionary, MISSING};
use fixplan_values::{Symbols, Type, float_bits};

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    fixplan_runtime::parallel::Threads::new(std::num::NonZeroUsize::new(threads), None)
        .run(work)
        .unwrap()
}

/// Ways to turn a random number into a value: close together or far apart, around each wrap.
const SPREADS: [fn(u64) -> u64; 7] = [
    |r| r % 1000,
    |r| (r % 1000).wrapping_sub(500),
    |r| (r % 1000).wrapping_add(i64::MAX as u64 - 500),
    |r| r % 5000 * 23 + 100_000_000,
    |r| (r % 5000).wrapping_mul(0x9E37_79B9_7F4A_7C15),
    |r| [0, u64::MAX, 1 << 63, (1 << 63) - 1][r as usize % 4],
    |r| r >> (r % 64),
];

/// Both ways of looking up every value and its neighbours agree with `values`.
fn assert_holds(dictionary: &Dictionary, values: &[u64]) {
    assert!(dictionary.values() == values);
    let ids: HashMap<u64, u32> = values.iter().copied().zip(0..).collect();
    let (base, table) = dictionary.window();
    for value in values.iter().flat_map(|&v| [v.wrapping_sub(1), v, v.wrapping_add(1)]) {
        let expected = ids.get(&value).copied();
        assert_eq!(dictionary.find(value), expected);
        if let Some(&entry) = table.get(value.wrapping_sub(base) as usize) {
            assert_eq!(entry, expected.unwrap_or(MISSING));
        }
    }
}

fn check_build(kind: Type, cells: &[u64]) {
    let mut expected = cells.to_vec();
    expected.sort_by(|&a, &b| match kind {
        Type::Number => (a as i64).cmp(&(b as i64)),
        Type::Float => f64::from_bits(a).total_cmp(&f64::from_bits(b)),
        _ => a.cmp(&b),
    });
    expected.dedup();
    let parts = <[&[u64]; 2]>::from(cells.split_at(cells.len() / 3));
    let columns = parts.map(|part| RawColumn::from_iter(part.iter().copied()));
    let (dictionary, ids) = Dictionary::build(kind, columns.into()).unwrap();
    assert_holds(&dictionary, &expected);
    assert!(ids.concat().iter().map(|&id| expected[id as usize]).eq(cells.iter().copied()));

    let twice = expected.iter().flat_map(|&value| [value; 2]).collect();
    let (dictionary, ids) = Dictionary::build(kind, vec![twice]).unwrap();
    assert_holds(&dictionary, &expected);
    assert!(ids[0].iter().copied().eq((0..2 * expected.len() as u32).map(|row| row / 2)));
}

#[test]
fn a_range_of_values_with_or_without_a_gap() {
    for first in [0, 1, -50, u32::MAX as i64 - 50, i64::MIN, i64::MAX - 99] {
        let value = |n: i64| (first + if n % 100 == 70 { 0 } else { n % 100 }) as u64;
        let mut cells: Vec<u64> = (0..20_000).map(value).collect();
        check_build(Type::Number, &cells);
        for place in [19_999, 5000, 1] {
            cells[place] = (first + 70) as u64;
            check_build(Type::Number, &cells);
        }
    }
}

#[test]
fn symbols_are_numbered_by_first_appearance() {
    let mut symbols = Symbols::default();
    assert_eq!(["b", "", "a", "b", ""].map(|text| symbols.intern(text)), [0, 1, 2, 0, 1]);
    assert_eq!((symbols.len(), symbols.text(2), symbols.text(1)), (3, "a", ""));
    assert_eq!((symbols.find("a"), symbols.find("ba")), (Some(2), None));
}

#[test]
fn columns_of_either_width_append() {
    let parts: [&[u64]; 3] = [&[], &[1, 2], &[3, u64::MAX, 4]];
    for (first, second) in parts.iter().flat_map(|a| parts.map(|b| (*a, b))) {
        let mut column = RawColumn::from_iter(first.iter().copied());
        column.append(second.iter().copied().collect());
        column.push(5);
        assert_eq!(column.iter().collect::<Vec<_>>(), [first, second, &[5]].concat());
    }
}

#[test]
fn build_numbers_distinct_values_in_order() {
    let mut random = fastrand::Rng::with_seed(5);
    for (spread, len) in SPREADS.iter().flat_map(|s| [0, 1, 2, 5000].map(|len| (s, len))) {
        let cells: Vec<u64> = (0..len).map(|_| spread(random.u64(..))).collect();
        check_build(Type::Number, &cells);
        check_build(Type::Unsigned, &cells);
        let floats: Vec<u64> = cells.iter().map(|&v| float_bits(f64::from_bits(v))).collect();
        check_build(Type::Float, &floats);
    }
}

#[test]
fn large_columns_build_on_several_threads() {
    let mut random = fastrand::Rng::with_seed(6);
    let close: Vec<u64> = (0..400_000).map(|_| SPREADS[1](random.u64(..))).collect();
    let far_apart: Vec<u64> = (0..400_000).map(|n| (n / 50 + random.u64(..) % 9) << 40).collect();
    for cells in [close, far_apart] {
        on_threads(3, || check_build(Type::Number, &[&cells[..], &[777]].concat()));
    }
}

#[test]
fn hashes_are_numbered_as_they_come_on_any_number_of_threads() {
    let mut random = fastrand::Rng::with_seed(8);
    let hash = |n: u64| n.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let cells: Vec<u64> = (0..400_000).map(|_| hash(random.u64(..) % 90_000)).collect();
    let mut seen = HashSet::new();
    let expected: Vec<u64> = cells.iter().copied().filter(|&value| seen.insert(value)).collect();
    let parts = [&cells[..150_000], &cells[150_000..]];
    let columns = parts.map(|part| RawColumn::from_iter(part.iter().copied()));
    for threads in [1, 3] {
        on_threads(threads, || {
            let (dictionary, _) = Dictionary::build(Type::Unsigned, columns.to_vec()).unwrap();
            assert_holds(&dictionary, &expected);
        });
    }
}

#[test]
fn intern_appends_whatever_was_built() {
    let mut random = fastrand::Rng::with_seed(7);
    for (built, added) in SPREADS.iter().flat_map(|a| SPREADS.map(|b| (a, b))) {
        let column: RawColumn = (0..random.u64(..3) * 200).map(|_| built(random.u64(..))).collect();
        let (mut dictionary, _) = Dictionary::build(Type::Number, vec![column]).unwrap();
        let mut values = dictionary.values().to_vec();
        let mut ids: HashMap<u64, u32> = values.iter().copied().zip(0..).collect();
        for value in (0..3000).map(|_| added(random.u64(..))) {
            let id = *ids.entry(value).or_insert_with(|| {
                values.push(value);
                values.len() as u32 - 1
            });
            assert_eq!(dictionary.intern(value), Ok(id));
        }
        assert_holds(&dictionary, &values);
        for len in [values.len() * 9 / 10, values.len() / 3] {
            dictionary.truncate(len);
            assert_holds(&dictionary, &values[..len]);
            assert!(values[len..].iter().all(|&value| dictionary.find(value).is_none()));
        }
    }
}

#[test]
fn a_counter_stays_in_a_compact_window() {
    for step in [1, -1, 3] {
        let mut dictionary = Dictionary::default();
        let values: Vec<u64> = (0..50_000i64).map(|n| (n * step - 100) as u64).collect();
        values.iter().for_each(|&value| _ = dictionary.intern(value).unwrap());
        assert_holds(&dictionary, &values);
        let (base, table) = dictionary.window();
        assert!(values.iter().all(|value| value.wrapping_sub(base) < table.len() as u64));
        assert!(table.len() <= 8 * values.len());
    }
}

#[test]
fn the_window_reaches_far_only_for_many_values() {
    let mut dictionary = Dictionary::default();
    (0..50_000).for_each(|value| _ = dictionary.intern(value).unwrap());
    let before = dictionary.window().1.len();
    assert_eq!(dictionary.intern(200_000), Ok(50_000));
    assert_eq!(dictionary.window().1.len(), before);

    (200_001..240_000).for_each(|value| _ = dictionary.intern(value).unwrap());
    let (base, table) = dictionary.window();
    assert_eq!((base, table[200_000], table[239_999]), (0, 50_000, 89_999));
    let mut all = (0..50_000).chain(200_000..240_000).zip(0..);
    assert!(all.all(|(value, id)| dictionary.find(value) == Some(id)));
}
