//! Programs of comparisons, computed keys and chains of filters, at the extremes of each type.

use fastrand::Rng;
use fixplan_compiler::ir::Type;

use super::sample::Sample;
use super::values::{Choose, Palette, TYPES};

/// Two inputs of a group and two values, and a few rules of each kind on them.
pub fn program(rng: &mut Rng) -> Sample {
    let (ty, extra) = (rng.pick(&TYPES), rng.pick(&[4, 30]));
    let mut writer =
        Writer { palette: Palette::new(rng, extra), rng, ty, sample: Sample::default() };
    for name in ["a", "b"] {
        writer.input(name);
    }
    for number in 0..5 {
        let name = format!("r{number}");
        match writer.rng.u8(..12) {
            0 | 1 => writer.join(&name),
            2 | 3 | 10 => writer.aggregate(&name),
            4 => writer.negation(&name),
            5 => writer.recursion(&name),
            6 => writer.dominance(&name),
            7 => writer.computed_key(&name),
            8 => writer.totals(&name),
            9 => writer.groups(&name),
            _ => writer.pipeline(&name),
        }
        writer.sample.line(format!(".output {name}"));
    }
    writer.sample
}

struct Writer<'a> {
    rng: &'a mut Rng,
    palette: Palette,
    ty: Type,
    sample: Sample,
}

impl Writer<'_> {
    fn input(&mut self, name: &str) {
        let row = |_| {
            let values = [(); 2].map(|()| self.palette.value(self.rng, self.ty));
            [self.rng.u8(..3).to_string()].into_iter().chain(values).collect()
        };
        let rows: Vec<Vec<String>> = (0..40).map(row).collect();
        self.sample.declare(name, &[Type::Number, self.ty, self.ty]);
        self.sample.facts_in_file(name, &rows);
    }

    fn constant(&mut self) -> String {
        format!("({})", self.palette.constant(self.rng, self.ty))
    }

    /// A comparison of `own` with `other`, in which sums may wrap or be infinite.
    fn limit(&mut self, own: &str, other: &str) -> String {
        let (op, c) = (self.rng.pick(&["<", "<=", ">", ">="]), self.constant());
        match self.rng.u8(..if self.ty == Type::Symbol { 3 } else { 12 }) {
            0 => format!("{own} {op} {other}"),
            1 => format!("{other} {op} {own}"),
            2 => format!("{own} {op} {c}"),
            3 => format!("{own} - {other} {op} {c}"),
            4 => format!("{other} - {own} {op} {c}"),
            5 => format!("{c} + {own} {op} {other}"),
            6 => format!("{own} {op} {other} + {c}"),
            7 => format!("{c} - ({other} - {own}) {op} {other}"),
            8 => format!("max({own}, {other}) {op} min({own} + {c}, {other})"),
            9 => format!("max({own} - {other}, {other} - {own}) {op} {c}"),
            10 => format!("d{0} = {own} - {other}, d{0} {op} {c}", self.rng.u32(..)),
            _ => format!("{other} {op} {c} - {own}"),
        }
    }

    /// Comparisons of `u` and `v` with `x` and `y`.
    fn limits(&mut self, owns: &[&str]) -> String {
        let count = self.rng.usize(1..=3);
        let limit = |_| {
            let (own, other) = (self.rng.pick(owns), self.rng.pick(&["x", "y"]));
            self.limit(own, other)
        };
        Vec::from_iter((0..count).map(limit)).join(", ")
    }

    fn group(&mut self) -> &'static str {
        self.rng.pick(&["g", "g", "h", "1"])
    }

    fn join(&mut self, name: &str) {
        let (group, limits) = (self.group(), self.limits(&["u", "u", "v"]));
        let repeat = if self.rng.percent(15) { ", u = v" } else { "" };
        let last = self.rng.pick(&["u", "v", "y"]);
        self.sample.declare(name, &[self.ty; 2]);
        self.sample
            .line(format!("{name}(x, {last}) :- a(g, x, y), b({group}, u, v), {limits}{repeat}."));
    }

    fn aggregate(&mut self, name: &str) {
        let (group, limits) = (self.group(), self.limits(&["u"]));
        let is_integer = matches!(self.ty, Type::Number | Type::Unsigned);
        let (fold, ty) = match self.rng.u8(..6) {
            _ if self.ty == Type::Symbol => ("count", Type::Number),
            0 => ("min u", self.ty),
            1 => ("max u", self.ty),
            2 => (self.rng.pick(&["max v", "min v", "min u + v"]), self.ty),
            3 | 4 if is_integer => (self.rng.pick(&["sum u", "sum v", "sum u * v"]), self.ty),
            _ => ("count", Type::Number),
        };
        let outer = self.rng.pick(&[
            "",
            "",
            "",
            "a(_, x, w), ",
            "u != v, ",
            "!a(0, v, _), ",
            "a(_, v, _), ",
        ]);
        self.sample.declare(name, &[self.ty, self.ty, ty]);
        self.sample.line(format!(
            "{name}(x, y, n) :- a(g, x, y), n = {fold} : {{ {outer}b({group}, u, v), {limits} }}."
        ));
    }

    /// Aggregates whose bodies are the same but for their names, or only nearly so.
    fn totals(&mut self, name: &str) {
        let bodies = [
            "b(g, u, v)",
            "b(g, v, u)",
            "b(g, u, u)",
            "b(_, u, v)",
            "b(g, u, v), !a(g, u, _)",
            "b(g, u, x)",
        ];
        let usual = self.rng.pick(&bodies);
        let (mut types, mut literals) = (vec![Type::Number], Vec::new());
        for number in 0..3 {
            let (fold, ty) = match self.rng.u8(..4) {
                _ if self.ty == Type::Symbol => ("count", Type::Number),
                0 => ("count", Type::Number),
                1 if self.ty != Type::Float => ("sum U * U", self.ty),
                _ => (self.rng.pick(&["min U", "max U"]), self.ty),
            };
            let body = if self.rng.percent(75) { usual } else { self.rng.pick(&bodies) };
            let (u, v) = (format!("u{number}"), format!("v{number}"));
            let (fold, body) = (fold.replace('U', &u), body.replace('u', &u).replace('v', &v));
            literals.push(format!("n{number} = {fold} : {{ {body} }}"));
            types.push(ty);
        }
        self.sample.declare(name, &types);
        self.sample.line(format!("{name}(g, n0, n1, n2) :- a(g, x, _), {}.", literals.join(", ")));
    }

    /// Joins on equalities alone, whose groups have one or two given columns.
    fn groups(&mut self, name: &str) {
        let (wide, ty) = (format!("{name}_wide"), self.ty);
        self.sample.declare(&wide, &[Type::Number, ty, ty, ty]);
        self.sample.declare(name, &[ty; 2]);
        self.sample.line(format!(".output {wide}"));
        self.sample.line(format!("{wide}(g, x, u, v) :- a(g, x, _), b(h, u, v), g < h."));
        let atom = self.rng.pick(&["g, x, u, v", "_, u, y, v", "1, u, v, y", "g, u, u, v"]);
        self.sample.line(format!("{name}(u, v) :- a(g, x, y), {wide}({atom})."));
    }

    fn negation(&mut self, name: &str) {
        self.join(&format!("{name}_met"));
        self.sample.declare(name, &[self.ty]);
        self.sample.line(format!("{name}(x) :- a(_, x, _), !{name}_met(x, _)."));
    }

    /// Both the relation that grows and one that does not are searched.
    fn recursion(&mut self, name: &str) {
        let (first, second) = (self.limits(&["u", "v"]), self.limits(&["u", "v"]));
        self.sample.declare(name, &[self.ty; 2]);
        self.sample.line(format!("{name}(x, y) :- a(0, x, y)."));
        self.sample.line(format!("{name}(u, v) :- {name}(x, y), b(1, u, v), {first}."));
        self.sample.line(format!("{name}(x, v) :- {name}(x, y), {name}(u, v), {second}, y = u."));
        self.sample.line(format!("{name}(u, u) :- {name}(x, y), {name}(u, v), {second}."));
    }

    /// Tuples leave the relation that is searched.
    fn dominance(&mut self, name: &str) {
        self.sample.declare(name, &[self.ty; 2]);
        self.sample.line(format!("{name}(x, y) :- a(_, x, y)."));
        self.sample.line(format!("{name}(u, v) :- {name}(x, y), b(_, u, v), u <= y, v <= x."));
        self.sample.line(format!("{name}(x, y) <= {name}(u, v) :- x <= u, y <= v."));
    }

    fn computed(&mut self, var: &str) -> String {
        match self.ty {
            Type::Symbol => format!("substr({var}, 0, 2)"),
            Type::Float => format!("{var} * {var}"),
            _ => format!("{var} {} 3", self.rng.pick(&["/", "%", "band"])),
        }
    }

    fn computed_key(&mut self, name: &str) {
        let (group, left, right) = (self.group(), self.computed("x"), self.computed("u"));
        self.sample.declare(name, &[self.ty; 2]);
        self.sample
            .line(format!("{name}(x, v) :- a(g, x, _), b({group}, u, v), {left} = {right}."));
        let op = self.rng.pick(&["=", "=", "<"]);
        self.sample.line(format!("{name}(v, y) :- {name}(x, y), b(_, u, v), x {op} {right}."));
    }

    /// It has an input of its own, so that no other rule wants the rows that it drops.
    fn pipeline(&mut self, name: &str) {
        self.input(&format!("{name}_0"));
        let (constant, test) = (self.constant(), self.limit("x", "y"));
        let first = match self.rng.u8(..4) {
            0 => format!("{name}_0(1, x, y), {test}"),
            1 => format!("{name}_0(_, x, y), x != {constant}"),
            2 => format!("{name}_0(_, x, _), y = x"),
            _ => format!("b(_, x, y), !{name}_0(1, x, _), {test}"),
        };
        let (value, test) = (self.computed("y"), self.limit("x", "y"));
        let last = self.rng.pick(&["x, y", "y, x", "x, x"]);
        [format!("{name}_1"), format!("{name}_2"), name.to_owned()]
            .iter()
            .for_each(|name| self.sample.declare(name, &[self.ty; 2]));
        self.sample.line(format!("{name}_1(x, {value}) :- {first}."));
        self.sample.line(format!("{name}_2({last}) :- {name}_1(x, y), {test}."));
        self.sample.line(format!("{name}(x, x) :- {name}_2(x, _), !a(0, x, _)."));
    }
}
