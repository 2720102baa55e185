//! Random graphs in the shapes that trouble closures: long paths, hubs, cycles and layers.

use fastrand::Rng;
use fixplan_compiler::ir::Type;

use super::values::Choose;

/// Distinct names for `count` nodes: dense, shuffled, or spread over 64 bits.
pub fn node_names(rng: &mut Rng, ty: Type, count: u32) -> Vec<String> {
    // An odd multiplier permutes the 64-bit numbers.
    let stride = rng.pick(&[1, 1, u64::MAX, (1 << 32) + 1, 0x9e37_79b9_7f4a_7c15]);
    let mut ids = Vec::from_iter((0..u64::from(count)).map(|node| node.wrapping_mul(stride)));
    if rng.percent(50) {
        rng.shuffle(&mut ids);
    }
    let name = |id: u64| match ty {
        Type::Number => (id as i64).to_string(),
        Type::Symbol => format!("n{id}"),
        _ => id.to_string(),
    };
    ids.into_iter().map(name).collect()
}

/// Edges among the nodes below `count`, some of them listed twice.
pub fn edges(rng: &mut Rng, count: u32) -> Vec<(u32, u32)> {
    let random = |rng: &mut Rng| (rng.u32(..count), rng.u32(..count));
    let length = rng.u32(2..=count.min(90));
    let mut edges: Vec<(u32, u32)> = match rng.u32(..7) {
        // Paths.
        0 | 1 => (1..count).filter(|to| to % length != 0).map(|to| (to - 1, to)).collect(),
        // Cycles.
        2 => (0..count).map(|n| (n, (n / length * length + (n + 1) % length) % count)).collect(),
        // A tree.
        3 => (1..count).map(|child| (child, rng.u32(child / 3..=child / 2))).collect(),
        // Acyclic, with many ways between two nodes.
        4 => (0..2 * count).map(|_| random(rng)).map(|(a, b)| (a.min(b), a.max(b))).collect(),
        _ => (0..count * rng.u32(2..8) / 4).map(|_| random(rng)).collect(),
    };
    if rng.percent(25) {
        let (hub, outward) = (rng.u32(..count), rng.bool());
        let spokes = (0..count).filter(|_| rng.percent(60));
        edges.extend(spokes.map(|node| if outward { (hub, node) } else { (node, hub) }));
    }
    edges.extend((0..rng.u32(..4)).map(|_| random(rng)));
    edges
}
