//! Programs over binary relations whose rules are chains of atoms, which is what the matrix kernels,
//! the solver and recursion conversion look for, along with near misses that they must not take
//! for the real thing.

use fastrand::Rng;
use fixplan_compiler::ir::Type;

use super::graphs;
use super::sample::{Sample, call};
use super::values::{Choose, literal};

pub fn program(rng: &mut Rng) -> Sample {
    let ty = rng.pick(&[Type::Number, Type::Number, Type::Unsigned, Type::Symbol]);
    let count = match rng.u32(..10) {
        0..4 => rng.u32(4..16),
        4..7 => rng.u32(16..80),
        _ => rng.u32(120..400),
    };
    let nodes = graphs::node_names(rng, ty, count);
    let sample = Sample::default();
    let mut generator = Generator { rng, sample, ty, nodes, binary: Vec::new(), unary: Vec::new() };
    generator.stored();
    let mut derived = Vec::new();
    for layer in 0..generator.rng.pick(&[1, 1, 2, 2, 3]) {
        derived.extend(generator.layer(layer));
    }
    generator.ask(&derived);
    generator.sample
}

struct Generator<'a> {
    rng: &'a mut Rng,
    sample: Sample,
    ty: Type,
    nodes: Vec<String>,
    /// The relations of lower layers.
    binary: Vec<String>,
    unary: Vec<String>,
}

impl Generator<'_> {
    fn stored(&mut self) {
        for at in 0..self.rng.u32(1..=3) {
            let edges = graphs::edges(self.rng, self.nodes.len() as u32);
            let row = |(a, b)| [a, b].map(|node: u32| self.nodes[node as usize].clone()).to_vec();
            let rows = Vec::from_iter(edges.into_iter().map(row));
            self.store(&format!("e{at}"), 2, &rows);
            self.binary.push(format!("e{at}"));
        }
        for (name, share) in [("most", 85), ("few", 15)] {
            let nodes = self.nodes.iter().filter(|_| self.rng.percent(share));
            let rows = Vec::from_iter(nodes.map(|node| vec![node.clone()]));
            self.store(name, 1, &rows);
            self.unary.push(name.into());
        }
    }

    fn store(&mut self, name: &str, arity: usize, rows: &[Vec<String>]) {
        let types = vec![self.ty; arity];
        self.sample.declare(name, &types);
        match rows.len() < 40 && self.rng.bool() {
            true => self.sample.facts_in_text(name, &types, rows),
            false => self.sample.facts_in_file(name, rows),
        }
    }

    /// Defines one or two binary relations, and sometimes a unary one above them.
    fn layer(&mut self, layer: u32) -> Vec<String> {
        let size = self.rng.pick(&[1, 1, 1, 2]);
        let names = Vec::from_iter(["p", "q"][..size].iter().map(|name| format!("{name}{layer}")));
        for name in &names {
            self.sample.declare(name, &[self.ty; 2]);
            if self.rng.percent(12) {
                let row = vec![self.rng.pick(&self.nodes), self.rng.pick(&self.nodes)];
                self.sample.facts_in_text(name, &[self.ty; 2], &[row]);
            }
            if size == 1 && self.rng.percent(45) {
                self.closure(name);
                continue;
            }
            self.base_rule(name);
            for _ in 0..self.rng.pick(&[0, 1, 1, 1, 1, 2]) {
                self.recursive_rule(name, &names);
            }
        }
        self.binary.extend(names.clone());
        if self.rng.percent(25) {
            self.reachable_set(&format!("s{layer}"));
        }
        names
    }

    /// A left, right or doubly recursive closure. A third of them start from another relation than
    /// they step through, so that the three forms differ.
    fn closure(&mut self, name: &str) {
        let step = self.rng.pick(&self.binary);
        match self.rng.percent(33) {
            true => self.base_rule(name),
            false => self.rule(name, vec![format!("{step}(x, y)")]),
        }
        for _ in 0..self.rng.pick(&[1, 1, 1, 1, 2]) {
            let step = step.as_str();
            let (a, b) = self.rng.pick(&[
                (step, name),
                (step, name),
                (name, step),
                (name, step),
                (name, name),
            ]);
            let mut body = vec![format!("{a}(x, m)"), format!("{b}(m, y)")];
            if self.rng.percent(15) {
                body.push(self.filter(&["x", "m", "y"]));
            }
            self.rule(name, body);
        }
    }

    fn base_rule(&mut self, name: &str) {
        let unary = self.rng.pick(&self.unary);
        let binary = self.rng.pick(&self.binary);
        match self.rng.u32(..14) {
            0 | 1 => self.sample.line(format!("{name}(x, x) :- {unary}(x).")),
            2 => self.sample.line(format!("{name}(x, x) :- {binary}(x, _).")),
            3 => self.sample.line(format!("{name}(x, y) :- few(x), few(y).")),
            4..7 => {
                let links = [binary, self.rng.pick(&self.binary)];
                self.chain(name, &links);
            }
            _ => self.chain(name, &[binary]),
        }
    }

    fn recursive_rule(&mut self, name: &str, layer: &[String]) {
        // `r` is a recursive atom and `e` a lower one.
        let shape =
            self.rng.pick(&["er", "er", "re", "re", "ere", "ere", "eer", "ree", "r", "rr", "rer"]);
        let link = |kind| self.rng.pick(if kind == 'r' { layer } else { &self.binary });
        let links = Vec::from_iter(shape.chars().map(link));
        self.chain(name, &links);
    }

    /// A product of the `links`, some transposed, and perhaps filtered.
    fn chain(&mut self, name: &str, links: &[String]) {
        let stops = [&["x", "m", "n"][..links.len()], &["y"]].concat();
        let mut body = Vec::from_iter(links.iter().zip(stops.windows(2)).map(|(link, ends)| {
            call(link, if self.rng.percent(22) { [ends[1], ends[0]] } else { [ends[0], ends[1]] })
        }));
        for _ in 0..self.rng.pick(&[0, 0, 0, 0, 1, 1, 2]) {
            body.push(self.filter(&stops));
        }
        self.rule(name, body);
    }

    /// A mask or a test on the variables along a chain.
    fn filter(&mut self, stops: &[&str]) -> String {
        let binary = self.rng.pick(&self.binary);
        let (one, other) = (self.rng.pick(stops), self.rng.pick(stops));
        match self.rng.u32(..15) {
            0 | 1 => format!("most({one})"),
            2 | 3 => format!("!few({one})"),
            4 => format!("{}({one})", self.rng.pick(&self.unary)),
            5 | 6 => format!("!{binary}(x, y)"),
            7 => format!("!{binary}({one}, {other})"),
            8 => format!("{binary}({one}, {other})"),
            9 => format!("{binary}({one}, _)"),
            10 => format!("!{binary}(_, {one})"),
            11 => format!("{one} != {}", self.node()),
            12 => format!("x {} y", self.rng.pick(&["<", ">="])),
            _ => "x != y".into(),
        }
    }

    fn rule(&mut self, name: &str, mut body: Vec<String>) {
        self.rng.shuffle(&mut body);
        self.sample.line(format!("{name}(x, y) :- {}.", body.join(", ")));
    }

    fn reachable_set(&mut self, name: &str) {
        self.sample.declare(name, &[self.ty]);
        let start = if self.rng.bool() { "few(x)".into() } else { format!("x = {}", self.node()) };
        let step = call(&self.rng.pick(&self.binary), self.rng.pick(&[["x", "y"], ["y", "x"]]));
        self.sample.line(format!("{name}(x) :- {start}.\n{name}(y) :- {name}(x), {step}."));
        if self.rng.bool() {
            self.sample.line(format!(".output {name}"));
        }
        self.unary.push(name.into());
    }

    fn node(&mut self) -> String {
        literal(self.ty, &self.rng.pick(&self.nodes))
    }

    fn ask(&mut self, derived: &[String]) {
        let last = &derived[derived.len() - 1];
        match self.rng.u32(..10) {
            0..4 => self.sample.line(format!(".output {}", derived.join(", "))),
            4 => self.sample.line(format!(".printsize {last}")),
            5 | 6 => self.sample.goal = Some(self.question(last)),
            _ => {
                for relation in [last.clone(), self.rng.pick(derived)] {
                    let goal = self.question(&relation);
                    self.sample.line(format!("?- {goal}."));
                }
            }
        }
    }

    fn question(&mut self, p: &str) -> String {
        let (a, b) = (self.node(), self.node());
        match self.rng.u32(..16) {
            0..3 => format!("{p}({a}, y)"),
            3..6 => format!("{p}(x, {a})"),
            6 => format!("{p}({a}, {b})"),
            7 => format!("{p}({a}, m), {p}(m, y)"),
            8 => format!("{p}({a}, m), {p}(x, m)"),
            9 => format!("few(x), {p}(x, y)"),
            10 => format!("most(y), !{p}({a}, y)"),
            11 => format!("{p}({a}, y), !{p}(y, {b})"),
            12 => format!("n = count : {{ {p}(_, {a}) }}"),
            13 => format!("few(x), n = count : {{ {p}(x, _) }}"),
            14 => format!("e0({a}, x), n = count : {{ {p}(x, y), !{p}(y, x) }}"),
            _ => format!("{p}(x, x)"),
        }
    }
}
