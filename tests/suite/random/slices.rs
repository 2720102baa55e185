//! Chain programs over ternary relations, in which one column only travels along.

use fastrand::Rng;
use fixplan_compiler::ir::Type;

use super::graphs;
use super::sample::{Sample, call};
use super::values::Choose;

/// The column of the colour in `e`, `f`, `p` and `q`.
struct Places([usize; 4]);

impl Places {
    fn atom(&self, relation: char, from: &str, to: &str) -> String {
        let mut args = vec![from, to];
        if let Some(place) = "efpq".find(relation) {
            args.insert(self.0[place], "c");
        }
        call(&relation.to_string(), args)
    }
}

pub fn program(rng: &mut Rng) -> Sample {
    let (mut sample, count) = (Sample::default(), rng.pick(&[6, 20, 60]));
    let places = Places([(); 4].map(|()| rng.usize(..3)));
    let nodes = graphs::node_names(rng, Type::Number, count);
    // `g` is the same in every slice, and `m` marks nodes in each.
    for (name, place) in [("e", Some(places.0[0])), ("f", Some(places.0[1])), ("g", None)] {
        let mut rows = Vec::new();
        for colour in 0..if place.is_some() { rng.u32(1..5) } else { 1 } {
            for (from, to) in graphs::edges(rng, count) {
                let mut row = [from, to].map(|node| nodes[node as usize].clone()).to_vec();
                place.into_iter().for_each(|place| row.insert(place, colour.to_string()));
                rows.push(row);
            }
        }
        sample.declare(name, &vec![Type::Number; 2 + usize::from(place.is_some())]);
        sample.facts_in_file(name, &rows);
    }
    let marks = (0..count).map(|_| vec![rng.u32(..3).to_string(), rng.pick(&nodes)]);
    sample.declare("m", &[Type::Number; 2]);
    sample.facts_in_file("m", &Vec::from_iter(marks));

    let unknowns = &['p', 'q'][..rng.usize(1..=2)];
    for (&head, &other) in unknowns.iter().zip(unknowns.iter().rev()) {
        sample.declare(&head.to_string(), &[Type::Number; 3]);
        let base = places.atom(rng.pick(&['e', 'f']), "x", "y");
        sample.line(format!("{} :- {base}.", places.atom(head, "x", "y")));
        let shape = rng.pick(&["er", "re", "re", "ere", "eer", "rr"]);
        let stops = [&["x", "u", "v"][..shape.len()], &["y"]].concat();
        let mut body = Vec::new();
        for (kind, ends) in shape.chars().zip(stops.windows(2)) {
            let relation = if kind == 'r' { other } else { rng.pick(&['e', 'f', 'g']) };
            let flip = usize::from(rng.percent(20));
            body.push(places.atom(relation, ends[flip], ends[1 - flip]));
        }
        body.extend(match rng.u32(..6) {
            0 => Some(format!("!m(c, {})", rng.pick(&stops))),
            1 => Some(format!("!{}", places.atom('f', "x", "y"))),
            2 => Some("x != y".into()),
            _ => None,
        });
        rng.shuffle(&mut body);
        sample.line(format!("{} :- {}.", places.atom(head, "x", "y"), body.join(", ")));
    }
    sample.line(".output p");
    sample
}
