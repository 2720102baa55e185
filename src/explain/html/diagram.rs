//! The dependency graph as SVG, in layers from the inputs down.
//!
//! A stratum lies one layer below all that it reads. An edge that passes a layer gets a gap of its
//! own there, so that it crosses no box.

use std::collections::HashMap;
use std::fmt::{self, Formatter};

use super::Text;
use crate::explain::graph::{Dependency, Through};
use crate::explain::{Count, Explanation};

/// In pixels.
const HEIGHT: f64 = 40.0;
const PITCH: f64 = 76.0;
const GAP: f64 = 28.0;
const LETTER: f64 = 7.9;

/// A graph of more relations cannot be read, and is left out.
const MOST_NODES: usize = 120;

/// A relation in a layer: its box, or the gap by which its edges pass.
type Slot<'a> = (&'a str, usize);

struct Node<'a> {
    name: &'a str,
    remark: String,
    stratum: Option<usize>,
}

#[derive(Default)]
struct Layout<'a> {
    layer_of: HashMap<&'a str, usize>,
    /// The middle and the width of each slot.
    slots: HashMap<Slot<'a>, (f64, f64)>,
}

pub(super) fn write(explanation: &Explanation, out: &mut Formatter<'_>) -> fmt::Result {
    let nodes = nodes(explanation);
    if nodes.len() > MOST_NODES {
        return Ok(());
    }
    let layout = Layout::new(explanation, &nodes);
    let reach = layout.slots.values().map(|&(x, width)| x.abs() + width / 2.0);
    let half = reach.fold(0.0, f64::max) + GAP;
    let height = top(layout.layer_of.values().copied().max().unwrap_or(0)) + HEIGHT + GAP;
    writeln!(
        out,
        "<h2>Dependencies</h2><p class=\"note\">A dashed edge is a negation and a dotted one an \
         aggregate. The costliest stratum is red.</p>\n<div class=\"scroll\">\
         <svg role=\"img\" width=\"{0:.0}\" height=\"{height}\" viewBox=\"-{half:.0} 0 {0:.0} {height}\">\
         <marker id=\"arrow\" refX=\"7\" refY=\"3.5\" markerWidth=\"7\" markerHeight=\"7\" \
         orient=\"auto\"><path d=\"M0 0L7 3.5L0 7z\"/></marker>",
        2.0 * half
    )?;
    for edge in &explanation.dependencies {
        let class = match edge.through {
            Through::Atom => "edge",
            Through::Negation => "edge negation",
            Through::Aggregate => "edge aggregate",
        };
        writeln!(out, "<path class=\"{class}\" d=\"{}\"/>", layout.path(edge))?;
    }
    for node in &nodes {
        let (class, link) = match node.stratum {
            None => ("input", String::new()),
            Some(place) => (
                if explanation.is_dominant(place) { "hot" } else { "" },
                format!(" href=\"#stratum-{place}\""),
            ),
        };
        let layer = layout.layer_of[node.name];
        let (x, width) = layout.slots[&(node.name, layer)];
        writeln!(
            out,
            "<a class=\"node {class}\" transform=\"translate({x:.0} {})\"{link}>\
             <rect x=\"-{:.0}\" width=\"{width:.0}\" height=\"{HEIGHT}\" rx=\"6\"/>\
             <text class=\"name\" y=\"17\">{}</text><text y=\"32\">{}</text></a>",
            top(layer),
            width / 2.0,
            Text(node.name),
            Text(&node.remark)
        )?;
    }
    writeln!(out, "</svg></div>")
}

fn top(layer: usize) -> f64 {
    GAP + layer as f64 * PITCH
}

fn nodes(explanation: &Explanation) -> Vec<Node<'_>> {
    let mut nodes = Vec::new();
    for (name, size) in explanation.leaves() {
        let remark = size.map_or("input".to_owned(), |size| format!("{size} rows"));
        nodes.push(Node { name, remark, stratum: None });
    }
    for (place, stratum) in explanation.strata.iter().enumerate() {
        let remark = match (stratum.derived, stratum.rows, stratum.relations.len()) {
            (Some(rows), _, 1) => format!("{}, {} rows", stratum.strategy, Count(rows as f64)),
            (None, Some(rows), 1) => format!("{}, ~{rows} rows", stratum.strategy),
            _ => stratum.strategy.clone(),
        };
        for name in &stratum.relations {
            nodes.push(Node { name, remark: remark.clone(), stratum: Some(place) });
        }
    }
    nodes
}

impl<'a> Layout<'a> {
    fn new(explanation: &'a Explanation, nodes: &[Node<'a>]) -> Self {
        let mut layout: Layout = Layout { layer_of: layers(explanation), ..Layout::default() };
        let count: usize = layout.layer_of.values().max().map_or(0, |last: &usize| last + 1);
        let mut rows: Vec<Vec<(&str, f64)>> = vec![Vec::new(); count];
        for Node { name, remark, .. } in nodes {
            let letters: f64 = (name.chars().count() as f64).max(remark.len() as f64 * 0.8);
            rows[layout.layer_of[name]].push((name, letters * LETTER + 20.0));
        }
        let mut above: HashMap<Slot, Vec<&str>> = HashMap::new();
        for Dependency { from, to, .. } in &explanation.dependencies {
            let (first, last): (usize, usize) = (layout.layer_of[&**from], layout.layer_of[&**to]);
            for (layer, row) in rows.iter_mut().enumerate().take(last).skip(first + 1) {
                if above.insert((from, layer), vec![from]).is_none() {
                    row.push((from, 0.0));
                }
            }
            above.entry((to, last)).or_default().extend((first < last).then_some(from.as_str()));
        }
        for (layer, row) in rows.into_iter().enumerate() {
            layout.place(layer, row, &above);
        }
        layout
    }

    /// Centres a layer, with its slots in the order of what leads to them.
    fn place(
        &mut self,
        layer: usize,
        mut row: Vec<(&'a str, f64)>,
        above: &HashMap<Slot<'a>, Vec<&'a str>>,
    ) {
        let pull = |name: &'a str| {
            let sources: &[&str] = above.get(&(name, layer)).map_or(&[], Vec::as_slice);
            let places = sources.iter().map(|&from| self.slots[&(from, layer - 1)].0);
            places.fold(0.0, |sum, x| sum + x) / sources.len().max(1) as f64
        };
        row.sort_by(|a, b| pull(a.0).total_cmp(&pull(b.0)));
        let mut x = -row.iter().map(|(_, width)| width + GAP).sum::<f64>() / 2.0;
        for (name, width) in row {
            self.slots.insert((name, layer), (x + (width + GAP) / 2.0, width));
            x += width + GAP;
        }
    }

    fn path(&self, Dependency { from, to, .. }: &'a Dependency) -> String {
        let (first, last) = (self.layer_of[&**from], self.layer_of[&**to]);
        let ((mut x, width), (end, room)) =
            (self.slots[&(&**from, first)], self.slots[&(&**to, last)]);
        if from == to {
            return format!("M{:.0} {} c24 -12 24 28 0 16", x + width / 2.0, top(first) + 12.0);
        }
        if first == last {
            // Within a stratum, edges to the right pass above the boxes and the others below.
            let (y, bend, inset) = if x < end {
                (top(first), -24.0, 14.0)
            } else {
                (top(first) + HEIGHT, 24.0, -14.0)
            };
            let (x, end, turn) = (x + inset, end - inset, y + bend);
            return format!("M{x:.0} {y} C{x:.0} {turn} {end:.0} {turn} {end:.0} {y}");
        }
        let mut path = format!("M{x:.0} {}", top(first) + HEIGHT);
        for layer in first + 1..=last {
            let next = if layer == last {
                end + ((x - end) / 4.0).clamp(-room / 3.0, room / 3.0)
            } else {
                self.slots[&(&**from, layer)].0
            };
            let (y, middle) = (top(layer), top(layer) - (PITCH - HEIGHT) / 2.0 - 4.0);
            path += &format!(" C{x:.0} {middle} {next:.0} {middle} {next:.0} {y}");
            if layer < last {
                path += &format!(" v{HEIGHT}");
            }
            x = next;
        }
        path
    }
}

/// An input lies just above the first stratum that reads it.
fn layers(explanation: &Explanation) -> HashMap<&str, usize> {
    let mut reads: HashMap<&str, Vec<&str>> = HashMap::new();
    for Dependency { from, to, .. } in &explanation.dependencies {
        reads.entry(to).or_default().push(from);
    }
    let (mut derived, mut inputs): (HashMap<&str, usize>, HashMap<&str, usize>) =
        Default::default();
    for stratum in &explanation.strata {
        let own = stratum.relations.iter().map(String::as_str);
        let read = own.clone().filter_map(|name| reads.get(name)).flatten().copied();
        let read: Vec<&str> = read.filter(|from| !own.clone().any(|it| it == *from)).collect();
        let below = read.iter().map(|from| derived.get(from).map_or(1, |at| at + 1));
        let layer = below.max().unwrap_or(0);
        for from in read.into_iter().filter(|from| !derived.contains_key(from)) {
            let highest = inputs.entry(from).or_insert(layer - 1);
            *highest = (*highest).min(layer - 1);
        }
        derived.extend(own.map(|name| (name, layer)));
    }
    derived.extend(inputs);
    derived
}
