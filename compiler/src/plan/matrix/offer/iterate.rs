//! The cost of semi-naive iteration on bit matrices.

use super::{Kernel, Offer};
use crate::cost::Cost;
use crate::plan::matrix::estimate::Sizes;
use crate::plan::matrix::{Joint, Link, Term, Unknown};

/// The entries in a cache line. Rows are whole lines.
const LINE: f64 = 512.0;
/// Adding one line to another.
const UNION_TIME: f64 = 1.0;
/// Clearing, transposing, masking and counting one line of a product.
const PASS_TIME: f64 = 16.0;
/// The first touch of a line of an unknown and of its working copies, and storing it as words.
const STORE_TIME: f64 = 80.0;
/// Loading one entry of a finished relation.
const LOAD_TIME: f64 = 6.0;
/// Starting one product.
const PRODUCT_TIME: f64 = 1000.0;
/// The share of the left operand's cells that the Four Russians method pays a union for.
const TABLE_SHARE: f64 = 3.0 / 16.0;
/// An unknown's total and pending entries, each from both sides, and its stored form.
const UNKNOWN_COPIES: f64 = 6.0;
/// The entries being multiplied, the product so far and the next one, each from both sides.
const WORKING_COPIES: f64 = 6.0;

pub(super) fn offer(sizes: &Sizes) -> Offer {
    let unknowns: &[Unknown] = sizes.equations.unknowns();
    let cells: Cost = unknowns.iter().map(|unknown: &Unknown| sizes.cells(unknown.axes)).sum();
    // Each round finds a tuple. A recursion that fills its matrix has about as many as a random
    // graph is wide, and a thin round costs next to nothing.
    let likely_rounds: f64 = 2.0 + cells.estimate().max(1.0).log2() / 3.0;
    let rounds: Cost = cells.clone() * Cost::guess(likely_rounds / cells.estimate().max(1.0), 1.0);
    let mut time: Vec<Cost> =
        unknowns.iter().map(|unknown: &Unknown| lines(sizes, unknown.axes) * STORE_TIME).collect();
    let (mut once, mut each_round): (f64, f64) = (0.0, 0.0);
    for term in sizes.equations.terms() {
        let starts: Vec<usize> = sizes.equations.recursive_links(term);
        if starts.is_empty() {
            once += products(term);
            time.push(constant_time(sizes, term));
        }
        each_round += products(term) * starts.len() as f64;
        time.extend(
            starts.iter().map(|&start: &usize| recursive_time(sizes, term, start, likely_rounds)),
        );
        let known = (0..term.links.len()).filter(|place: &usize| !starts.contains(place));
        time.extend(known.map(|place: usize| sizes.entries(term.links[place]) * LOAD_TIME));
    }
    let steps: Cost = Cost::constant(once) + rounds * each_round;
    time.push(Cost::constant(steps.estimate() * PRODUCT_TIME));
    Offer {
        kernel: Kernel::Iterate,
        time: time.into_iter().sum(),
        steps,
        bytes: bytes(sizes),
        dominates_joins: false,
    }
}

/// The products in one evaluation of a term. Filters are diagonal factors, and a copy counts as one.
fn products(term: &Term) -> f64 {
    let filtered: usize =
        term.joints.iter().filter(|joint: &&Joint| !joint.filters.is_empty()).count();
    (term.links.len() + filtered).max(2) as f64 - 1.0
}

/// The lines in a row.
fn width(sizes: &Sizes, axis: usize) -> Cost {
    let side: Cost = sizes.side(axis);
    let share: f64 = (side.estimate() / LINE).ceil().max(1.0) / side.estimate().max(1.0);
    side * Cost::guess(share, 1.0)
}

fn lines(sizes: &Sizes, [down, across]: [usize; 2]) -> Cost {
    sizes.side(down) * width(sizes, across)
}

/// The unions that multiply a running product on `[outer, inner]`, with `running` entries over all
/// rounds, by a link on `[inner, next]`. Either operand may lead.
fn unions(
    sizes: &Sizes,
    [outer, inner, next]: [usize; 3],
    running: Cost,
    link: Link,
    rounds: f64,
) -> Cost {
    let repeated: Cost = Cost::constant(rounds);
    let by_tables: Cost = sizes.cells([outer, inner]) * TABLE_SHARE * repeated.clone();
    let link_leads: Cost = sizes.entries(link) * width(sizes, outer) * repeated;
    link_leads.least(running.least(by_tables) * width(sizes, next)) * UNION_TIME
}

fn constant_time(sizes: &Sizes, term: &Term) -> Cost {
    let axis = |joint: usize| -> usize { term.joints[joint].axis };
    let likely: Vec<f64> = sizes.prefixes(term);
    let product = |place: usize| -> Cost {
        let cells: Cost = sizes.cells([axis(0), axis(place)]);
        let running: Cost =
            cells.clone() * Cost::guess(likely[place] / cells.estimate().max(1.0), 1.0);
        unions(sizes, [axis(0), axis(place), axis(place + 1)], running, term.links[place], 1.0)
            + lines(sizes, [axis(0), axis(place + 1)]) * PASS_TIME
    };
    (1..term.links.len()).map(product).sum()
}

/// All rounds of a term whose new entries are at link `start`: rightwards from it, then leftwards.
fn recursive_time(sizes: &Sizes, term: &Term, start: usize, rounds: f64) -> Cost {
    let axis = |joint: usize| -> usize { term.joints[joint].axis };
    let last: usize = term.links.len();
    let rightwards = (start + 1..last).map(|link: usize| ([start, link, link + 1], link));
    let leftwards = (0..start).rev().map(|link: usize| ([last, link + 1, link], link));
    let mut running: Cost = sizes.entries(term.links[start]);
    let mut time: Cost = lines(sizes, [axis(0), axis(last)])
        * (PASS_TIME * rounds * (products(term) + 1.0 - last as f64).max(0.5));
    for (joints, link) in rightwards.chain(leftwards) {
        let [outer, inner, next]: [usize; 3] = joints.map(axis);
        time += unions(sizes, [outer, inner, next], running, term.links[link], rounds)
            + lines(sizes, [outer, next]) * (PASS_TIME * rounds);
        running = sizes.cells([outer, next]);
    }
    time
}

/// The most memory in use at once.
fn bytes(sizes: &Sizes) -> f64 {
    let matrix = |[down, across]: [usize; 2]| -> f64 {
        lines(sizes, [down, across]).estimate().max(lines(sizes, [across, down]).estimate()) * LINE
            / 8.0
    };
    let unknowns = sizes.equations.unknowns().iter();
    let mut held: f64 =
        unknowns.map(|unknown: &Unknown| matrix(unknown.axes)).sum::<f64>() * UNKNOWN_COPIES;
    let mut working: f64 = 0.0;
    for term in sizes.equations.terms() {
        let axes: Vec<usize> = term.joints.iter().map(|joint: &Joint| joint.axis).collect();
        for (place, &down) in axes.iter().enumerate() {
            working = axes[place + 1..]
                .iter()
                .map(|&across: &usize| matrix([down, across]))
                .fold(working, f64::max);
        }
        // A finished relation may be laid out as bits from both sides.
        let starts: Vec<usize> = sizes.equations.recursive_links(term);
        let known = (0..term.links.len()).filter(|place: &usize| !starts.contains(place));
        held += 2.0 * known.map(|place: usize| matrix([axes[place], axes[place + 1]])).sum::<f64>();
        held += 2.0 * term.masks.len() as f64 * matrix([axes[0], axes[axes.len() - 1]]);
    }
    held + working * WORKING_COPIES
}
