//! The costs of the two kernels that iterate matrix products.

use super::growth::{Growth, Product};
use super::{Item, Method, Work};
use crate::cost::Cost;
use crate::plan::matrix::estimate::Sizes;
use crate::plan::matrix::{Kernel, Term};

/// The entries in a cache line. Rows are whole lines.
const LINE: f64 = 512.0;
/// The share of the left operand's cells that the Four Russians method pays a union for.
const TABLE_SHARE: f64 = 3.0 / 16.0;
/// A row of a product is full after about so many unions, divided by the density of what it adds.
const SATURATION: f64 = 10.0;
/// An unknown's total and pending entries, each from both sides, and its stored form.
const UNKNOWN_COPIES: f64 = 6.0;
/// The entries being multiplied, the product so far and the next one, each from both sides.
const WORKING_COPIES: f64 = 6.0;
/// What doubling holds besides: the sum, and two powers with their squares, from both sides.
const DOUBLING_COPIES: f64 = 10.0;
/// Doubling takes two squares for every two products with the unknown.
const SQUARES: f64 = 2.0;
/// Real graphs have stragglers, however soon a random one would be full.
const FEWEST_ROUNDS: f64 = 5.0;

pub(super) fn on_bits(sizes: &Sizes, growth: &Growth) -> Method {
    let mut work = loading_and_storing(sizes);
    for &Product { sides: [height, inner, width], entries, terms, .. } in &growth.products {
        let led_by = |lead: f64, other: f64, [rows, columns]: [f64; 2]| {
            let until_full = rows * (16.0 + SATURATION * inner * columns / other.max(1.0));
            lead.min(until_full).min(rows * inner * TABLE_SHARE) * (lines([1.0, columns]) + 2.0)
        };
        let unions = led_by(entries[0], entries[1], [height, width]).min(led_by(
            entries[1],
            entries[0],
            [width, height],
        ));
        let pairs = terms + entries[0].min(entries[1]);
        work.add(Item::Product, 1.0);
        add_cheaper(
            &mut work,
            &[(Item::Pair, pairs)],
            &[(Item::Union, unions), (Item::Pass, lines([height, width]))],
        );
    }
    let kernel = Kernel::Iterate(sizes.equations.terms.clone());
    Method::new(sizes, kernel, work, steps(sizes, growth, 1.0), bytes(sizes, false))
}

pub(super) fn on_reals(sizes: &Sizes, growth: &Growth) -> Method {
    let mut work = loading_and_storing(sizes);
    for &Product { sides: [height, inner, width], entries, terms, .. } in &growth.products {
        work.add(Item::Product, SQUARES);
        add_cheaper(
            &mut work,
            &[(Item::SparseTerm, SQUARES * (terms + entries[0] + entries[1] + inner))],
            &[(Item::Multiplication, SQUARES * height * inner * width)],
        );
    }
    let kernel = Kernel::Double(sizes.equations.terms.clone());
    // A step of doubling takes four products however short its term is, and the last finds nothing.
    Method::new(sizes, kernel, work, steps(sizes, growth, 8.0), bytes(sizes, true))
}

/// The kernels pick the method for each product from its operands.
fn add_cheaper(work: &mut Work, one: &[(Item, f64)], other: &[(Item, f64)]) {
    let [one, other] = [one, other].map(|items| {
        let mut sum = *work;
        items.iter().for_each(|&(item, amount)| sum.add(item, amount));
        sum
    });
    *work = if one.time() <= other.time() { one } else { other };
}

fn lines([height, width]: [f64; 2]) -> f64 {
    height * (width / LINE).ceil()
}

fn loading_and_storing(sizes: &Sizes) -> Work {
    let mut work = super::start(sizes);
    for unknown in &sizes.equations.unknowns {
        work.add(Item::Store, lines(unknown.axes.map(|axis| sizes.sides[axis])));
    }
    for link in sizes.equations.terms.iter().flat_map(Term::matrices) {
        // A dense relation is read a word at a time.
        let room: f64 = link.columns.map(|at| sizes.distinct((link.relation, at))).iter().product();
        work.add(Item::Load, sizes.size(link.relation).min(room / 32.0));
    }
    work
}

/// The products in one evaluation of a term. Filters are diagonal factors, and a copy counts as one.
fn products(term: &Term) -> f64 {
    let filtered = term.joints.iter().filter(|joint| !joint.filters.is_empty());
    (term.links.len() + filtered.count()).max(2) as f64 - 1.0
}

/// Each round starts from a tuple that no earlier one did, and evaluates each term at most `repeats`
/// times for each of its unknowns.
fn steps(sizes: &Sizes, growth: &Growth, repeats: f64) -> Cost {
    let (mut once, mut each_round) = (0.0, 0.0);
    for term in &sizes.equations.terms {
        match sizes.equations.recursive_links(term).len() {
            0 => once += products(term),
            starts => each_round += products(term) * starts as f64 * repeats,
        }
    }
    let likely = (growth.products.len() as f64).max(once + FEWEST_ROUNDS * each_round / repeats);
    sizes.steps(likely, Cost::constant(once) + sizes.most_tuples() * each_round)
}

/// The most memory in use at once.
fn bytes(sizes: &Sizes, doubles: bool) -> f64 {
    let matrix = |axes: [usize; 2]| {
        let [down, across] = axes.map(|axis| sizes.longest[axis]);
        lines([down, across]).max(lines([across, down])) * LINE / 8.0
    };
    let unknowns = sizes.equations.unknowns.iter();
    let mut held = unknowns.map(|unknown| matrix(unknown.axes)).sum::<f64>() * UNKNOWN_COPIES;
    let mut working = 0.0;
    for term in &sizes.equations.terms {
        let axes: Vec<usize> = term.joints.iter().map(|joint| joint.axis).collect();
        for (place, &down) in axes.iter().enumerate() {
            let spans = axes[place + 1..].iter().map(|&across| matrix([down, across]));
            working = spans.fold(working, f64::max);
        }
        // A finished relation may be laid out as bits from both sides.
        let known = (term.links.iter().zip(axes.windows(2)))
            .filter(|(link, _)| sizes.equations.place_of(link.relation).is_none());
        held += 2.0 * known.map(|(_, at)| matrix([at[0], at[1]])).sum::<f64>();
        held += 2.0 * term.masks.len() as f64 * matrix([axes[0], axes[axes.len() - 1]]);
    }
    held + working * (WORKING_COPIES + if doubles { DOUBLING_COPIES } else { 0.0 })
}
