//! Random expressions over the bound variables of a body.

use fixplan_compiler::ir::Type;

use super::body::{Body, Writer};
use super::values::{Choose, TYPES, literal, type_name};

const ON_BITS: [&str; 10] =
    ["band", "bor", "bxor", "bshl", "bshr", "bshru", "land", "lor", "lxor", "^"];

impl Writer<'_> {
    /// A variable if possible, or now and then a constant.
    pub fn leaf(&mut self, body: &Body, ty: Type) -> String {
        let variable = self.known(body, ty).filter(|_| self.rng.percent(80));
        variable.unwrap_or_else(|| self.palette.constant(self.rng, ty))
    }

    /// An expression at most `depth` deep. The guards of its divisions are added to `body`.
    pub fn expr(&mut self, body: &mut Body, ty: Type, depth: u32) -> String {
        if depth == 0 {
            return self.leaf(body, ty);
        }
        if self.packs
            && self.rng.percent(40)
            && let Some(call) = self.functor(body, ty, depth - 1)
        {
            return call;
        }
        let roll = self.rng.u32(..20);
        if ty != Type::Symbol && roll < 3 {
            return self.conversion(body, ty, depth - 1);
        }
        let a = self.operand(body, ty, depth - 1);
        let b = self.operand(body, ty, depth - 1);
        match (ty, roll) {
            (Type::Symbol, _) | (_, 3..5) => {
                format!("{}({a}, {b})", self.rng.pick(&["min", "max"]))
            }
            (Type::Float, 5) => format!("(-{a})"),
            (Type::Float, 6) => format!("({a} ^ 2.0)"),
            // Infinities and NaNs come from here.
            (Type::Float, 7..11) => format!("({a} / {b})"),
            (Type::Float, _) => format!("({a} {} {b})", self.rng.pick(&["+", "-", "*"])),
            (_, 5..) if !self.guards && roll < 15 => self.division(body, ty, &a, &b),
            // A negated constant is a constant, which must be in range.
            (Type::Number, 5) if a != format!("({})", i64::MIN) => format!("(-{a})"),
            (_, 5..7) => format!("({} {a})", self.rng.pick(&["bnot", "lnot"])),
            (_, 7..11) => self.division(body, ty, &a, &b),
            (_, 11..14) => format!("({a} {} {b})", self.rng.pick(&ON_BITS)),
            _ => format!("({a} {} {b})", self.rng.pick(&["+", "+", "-", "*"])),
        }
    }

    /// Maps an expression into a small set of values. Symbols are finite unless functors make them.
    pub fn confine(&mut self, ty: Type, expr: &str) -> String {
        let modulus = self.rng.pick(&["3", "4", "7"]);
        match ty {
            Type::Number | Type::Unsigned => format!("(({expr}) % {})", literal(ty, modulus)),
            Type::Float => format!("(to_float(to_number({expr} * 2.0) % {modulus}) / 2.0)"),
            _ if self.packs => format!("substr({expr}, 0, 2)"),
            Type::Symbol | Type::Record => expr.into(),
        }
    }

    fn operand(&mut self, body: &mut Body, ty: Type, depth: u32) -> String {
        let depth = self.rng.u32(..=depth);
        let text = self.expr(body, ty, depth);
        if text.starts_with('-') { format!("({text})") } else { text }
    }

    fn conversion(&mut self, body: &mut Body, to: Type, depth: u32) -> String {
        let from = self.rng.pick(&TYPES);
        let argument = self.expr(body, from, depth);
        match (from, to) {
            (Type::Symbol, Type::Number) => format!("strlen({argument})"),
            (Type::Symbol, _) => format!("to_{}(strlen({argument}))", type_name(to)),
            _ => format!("to_{}({argument})", type_name(to)),
        }
    }

    fn division(&mut self, body: &mut Body, ty: Type, a: &str, b: &str) -> String {
        let zero = literal(ty, "0");
        if b == zero {
            return format!("({a} / {})", literal(ty, "2"));
        }
        if self.guards || self.rng.percent(40) {
            body.literals.push(match (ty, self.rng.u32(..6)) {
                (Type::Number, 0) => format!("!zero({b})"),
                (Type::Number, 1) => format!("nonzero({b})"),
                (_, 2) => format!("{b} > {zero}"),
                _ => format!("{b} != {zero}"),
            });
        }
        format!("({a} {} {b})", self.rng.pick(&["/", "%"]))
    }
}
