//! Compares each kernel behind [`vector::widest`], at every width that this processor has, with its
//! scalar form. Only an optimised build turns the loops into vector instructions.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::panic::Location;

use fastrand::Rng;
use fixplan_values::RelId;
use fixplan_values::equations::{Kernel, Linear, Link, System, Term, Unknown};
use pulp::Arch;

use super::{Word, bits, vector, word};
use crate::ground::{self, Columns, Lists, Order, Rules, Sweep, literal};
use crate::matrix;
use crate::store::{Relation, Table};

thread_local! {
    static FORCED: Cell<Option<Arch>> = const { Cell::new(None) };
    static REACHED: RefCell<BTreeSet<&'static Location<'static>>> = RefCell::default();
}

/// The width that this thread must use. Notes which kernel asks.
#[track_caller]
pub(super) fn forced() -> Option<Arch> {
    let kernel = Location::caller();
    FORCED.get().inspect(|_| _ = REACHED.with_borrow_mut(|all| all.insert(kernel)))
}

/// `reaches` says how many kernels of which files the work must run.
fn compare<T: PartialEq + Send>(reaches: &[(&str, usize)], work: impl Fn() -> T + Sync) {
    let at = |width: Arch| {
        let outcome =
            crate::parallel::Threads::new(std::num::NonZeroUsize::new(1), None).run(|| {
                FORCED.set(Some(width));
                let (result, reached) = (work(), REACHED.take());
                for &(file, kernels) in reaches {
                    let ran = reached.iter().filter(|kernel| kernel.file().ends_with(file)).count();
                    assert!(ran >= kernels, "only {ran} kernels of {file} ran: {reached:?}");
                }
                result
            });
        outcome.unwrap()
    };
    let scalar = at(Arch::Scalar);
    assert!(at(Arch::new()) == scalar, "the widest form differs");
    #[cfg(target_arch = "x86_64")]
    if let (Arch::V4(_), Some(avx2)) = (Arch::new(), pulp::x86::V3::try_new()) {
        assert!(at(Arch::V3(avx2)) == scalar, "the AVX2 form differs");
    }
}

#[test]
fn rows_of_every_length_and_alignment() {
    compare(&[("vector.rs", 5), ("table.rs", 1)], || {
        let mut rng = Rng::with_seed(1);
        let mut row = |len: u32| -> Vec<Word> {
            (0..len).map(|block| word(block, rng.u32(..) * rng.u32(..3).min(1))).collect()
        };
        let combine = |len: u32| {
            let (a, b, skip) = (row(len + 8), row(len + 8), len as usize % 8);
            let [mut or, mut and, mut minus] = [a.clone(), a.clone(), a.clone()];
            let mut bare: Vec<u32> = a.iter().copied().map(bits).collect();
            vector::or(&mut or[skip..], &b[skip..]);
            vector::or_bits(&mut bare[skip..], &b[skip..]);
            let common = vector::and::<false>(&mut and[skip..], &b[skip..]);
            let left = vector::and::<true>(&mut minus[skip..], &b[skip..]);
            let mut table = Table::new(0);
            table.add(&[], &a);
            let (bounds, count) = (vector::bounds(&bare[skip..]), vector::count(&a[skip..]));
            (or, bare, and, minus, common, left, bounds, count, table.count())
        };
        Vec::from_iter((0..300).map(combine))
    });
}

const PATH: RelId = RelId::new(0);
const EDGE: RelId = RelId::new(1);

/// Solves for `PATH`, where `EDGE` holds the edges.
fn solved(kernel: Kernel, edges: impl Iterator<Item = (u32, u32)>) -> Vec<[u32; 2]> {
    let columns: [Vec<u32>; 2] = edges.unzip().into();
    let mut relations =
        vec![Relation::from_columns(&[vec![], vec![]], 1), Relation::from_columns(&columns, 1)];
    let unknowns = vec![Unknown { relation: PATH, columns: [0, 1], axes: [0, 0] }];
    let system = System { unknowns, slices: Vec::new(), kernel };
    matrix::solve(&system, &mut relations, &false.into()).unwrap();
    let mut pairs = Vec::new();
    relations[PATH].for_each(|tuple| pairs.push([tuple[0], tuple[1]]));
    pairs.sort_unstable();
    assert!(!pairs.is_empty());
    pairs
}

#[test]
fn closures() {
    compare(&[("union.rs", 1)], || {
        let mut rng = Rng::with_seed(2);
        let edges = (0..5000).map(|_| (rng.u32(..700), rng.u32(..700)));
        let system = Linear {
            mirrored: false,
            constants: vec![Term::product(PATH, vec![Link::of(EDGE)])],
            steps: vec![Term::product(PATH, vec![Link::of(EDGE), Link::of(PATH)])],
        };
        solved(Kernel::Closure(vec![system]), edges.filter(|(from, to)| from < to))
    });
}

#[test]
fn dense_products() {
    compare(&[("kernels.rs", 3), ("bits.rs", 3)], || {
        // No product joins an odd node to an even one, so no row saturates.
        let mut rng = Rng::with_seed(3);
        let cells = (0..600).flat_map(|from| (0..600).map(move |to| (from, to)));
        let edges = cells.filter(|(from, to)| (from + to) % 2 == 0 && (from > to || rng.bool()));
        let terms = vec![
            Term::product(PATH, vec![Link::of(EDGE).turned(), Link::of(EDGE)]),
            Term::product(PATH, vec![Link::of(EDGE), Link::of(PATH)]),
        ];
        solved(Kernel::Iterate(terms), edges)
    });
}

#[test]
fn sweeps_of_each_block_width() {
    compare(&[("sweep.rs", 1)], || {
        let mut rng = Rng::with_seed(4);
        let mut rules = Rules { atoms: 60, ..Rules::default() };
        for _ in 0..90 {
            rules.heads.push(rng.u32(10..60));
            let premises = [literal(rng.u32(..60), false), literal(rng.u32(..10), rng.bool())];
            rules.bodies.add(premises);
        }
        let kernel = ground::Kernel::Sweep(Sweep::new(&rules, &Order::new(&rules).unwrap()));
        [50, 400, 2000].map(|scenarios| {
            let mut given = Lists::new();
            (0..scenarios).for_each(|_| given.add((0..6).map(|_| rng.u32(..60))));
            let (models, _) = Columns::solve(&rules, &kernel, &given, false);
            Vec::from_iter((0..60 * scenarios).map(|at| models.holds(at / 60, at as u32 % 60)))
        })
    });
}
