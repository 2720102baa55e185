//! What a database says of its relations.

use fixplan_compiler::ir::{Column, Type};

use super::catalog::{Catalog, declared_in};

/// One relation of a [`Database`](crate::Database) or a [`Snapshot`](crate::Snapshot).
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.load("adult(name) :- age(name, years), years >= 18.")?;
/// db.insert("age", [("Ada", 36)])?;
/// let [adult, age] = &db.schema()[..] else { panic!("there are two") };
/// assert!(adult.is_derived && !adult.is_given && age.is_given);
/// assert_eq!(age.columns[1].ty, Some(fixplan::ColumnType::Number));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RelationSchema {
    /// Its name.
    pub name: String,
    /// In order.
    pub columns: Vec<ColumnSchema>,
    /// Whether it has a `.decl`.
    pub is_declared: bool,
    /// Whether rows were inserted into it, or can only come that way.
    pub is_given: bool,
    /// Whether it has rules, or facts in a named text.
    pub is_derived: bool,
}

/// One column of a [`RelationSchema`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnSchema {
    /// The declared name, or one that the rules suggest.
    pub name: String,
    /// Nothing, while neither a declaration nor a row has settled it.
    pub ty: Option<ColumnType>,
}

/// The sort of [`Value`](crate::Value) that a column holds. It prints as a `.decl` spells it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColumnType {
    /// `number`.
    Number,
    /// `unsigned`.
    Unsigned,
    /// `float`.
    Float,
    /// `symbol`.
    Symbol,
    /// Records, or the branches of an algebraic data type.
    Record,
}

/// Each type, with the engine's name for it.
pub(super) const TYPES: [(ColumnType, Type); 5] = [
    (ColumnType::Number, Type::Number),
    (ColumnType::Unsigned, Type::Unsigned),
    (ColumnType::Float, Type::Float),
    (ColumnType::Symbol, Type::Symbol),
    (ColumnType::Record, Type::Record),
];

impl ColumnType {
    pub(crate) fn of(ty: Type) -> Self {
        TYPES[ty as usize].0
    }
}

impl std::fmt::Display for ColumnType {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(TYPES[*self as usize].1.name())
    }
}

impl Catalog {
    pub(super) fn describe(&self) -> Vec<RelationSchema> {
        let (declared, by_head) = (declared_in(&self.ast), self.program.rules_by_head());
        let mut all = Vec::new();
        for (name, entry) in &self.entries {
            let column = |Column { name, ty }: &Column| ColumnSchema {
                name: name.clone(),
                ty: entry.is_settled.then(|| ColumnType::of(*ty)),
            };
            let is_derived = !by_head[entry.id].is_empty();
            all.push(RelationSchema {
                name: name.clone(),
                columns: self.program.relations[entry.id].columns.iter().map(column).collect(),
                is_declared: declared.contains(name.as_str()),
                is_given: !is_derived || self.evidence.contains_key(name),
                is_derived,
            });
        }
        all
    }
}
