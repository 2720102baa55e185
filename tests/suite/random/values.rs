//! Random choices, and the values of each type. A value is held as its text in a fact file.

use fastrand::Rng;
use fixplan_compiler::ir::Type;

pub const TYPES: [Type; 4] = [Type::Number, Type::Unsigned, Type::Float, Type::Symbol];

pub trait Choose {
    fn percent(&mut self, chance: u32) -> bool;
    fn pick<T: Clone>(&mut self, items: &[T]) -> T;
}

impl Choose for Rng {
    fn percent(&mut self, chance: u32) -> bool {
        self.u32(..100) < chance
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.u32(..items.len() as u32) as usize].clone()
    }
}

/// The few values of each type that one program draws on, so that its joins find partners.
pub struct Palette([Vec<String>; 4]);

impl Palette {
    /// A handful of each type, and `extra` more.
    pub fn new(rng: &mut Rng, extra: u32) -> Self {
        let extreme = rng.percent(40);
        Self(TYPES.map(|ty| {
            let mut values = ordinary(ty)[..rng.pick(&[3, 4, 4, 5, 6])].to_vec();
            if extreme {
                values.extend([rng.pick(extremes(ty)), rng.pick(extremes(ty))]);
            }
            let more = (0..extra).map(|n| match ty {
                Type::Number => (i64::from(n) - 20).to_string(),
                Type::Unsigned => n.to_string(),
                Type::Float => format!("{:?}", f64::from(n) / 2.0 - 10.0),
                Type::Symbol | Type::Record => format!("s{n}"),
            });
            values.into_iter().map(String::from).chain(more).collect()
        }))
    }

    /// Where there are many, the first few are hubs.
    pub fn value(&self, rng: &mut Rng, ty: Type) -> String {
        let values = &self.0[ty as usize];
        let hub = values.len() > 20 && rng.percent(30);
        rng.pick(if hub { &values[..3] } else { values })
    }

    /// A constant for a rule. Now and then it is one that the facts are unlikely to hold.
    pub fn constant(&self, rng: &mut Rng, ty: Type) -> String {
        match rng.percent(5) {
            true => literal(ty, rng.pick(extremes(ty))),
            false => literal(ty, &self.value(rng, ty)),
        }
    }
}

fn ordinary(ty: Type) -> [&'static str; 6] {
    match ty {
        Type::Number => ["1", "0", "2", "-1", "3", "-4"],
        Type::Unsigned => ["1", "0", "2", "3", "5", "4"],
        Type::Float => ["1.0", "0.0", "-1.5", "0.5", "2.0", "-0.25"],
        Type::Symbol | Type::Record => ["b", "a", "ab", "B", "10", "9"],
    }
}

fn extremes(ty: Type) -> &'static [&'static str] {
    match ty {
        Type::Number => &[
            "-9223372036854775808",
            "9223372036854775807",
            "4294967296",
            "4294967295",
            "-2147483649",
            "64",
            "-1",
        ],
        Type::Unsigned => {
            &["18446744073709551615", "9223372036854775808", "4294967297", "4294967295", "63"]
        }
        Type::Float => &["-0.0", "0.1", "9007199254740993.0", "-100000000000000000000.0", "1000.5"],
        Type::Symbol | Type::Record => {
            &["é", "a b", "Ω≈", "~", "a rather long symbol, with a comma", "aa"]
        }
    }
}

/// A value as a program writes it.
pub fn literal(ty: Type, value: &str) -> String {
    match ty {
        Type::Number | Type::Float => value.into(),
        Type::Unsigned => format!("{value}u"),
        Type::Symbol | Type::Record => format!("\"{value}\""),
    }
}

pub fn type_name(ty: Type) -> String {
    format!("{ty:?}").to_lowercase()
}
