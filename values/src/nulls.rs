//! What becomes of a value that a file lacks.

/// For the columns that have no `nil` to take it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Nulls {
    /// It is an error.
    #[default]
    Refuse,
    /// Its row is left out.
    Skip,
    /// It is 0 or the empty symbol.
    Default,
    /// A missing symbol is empty, and a row that lacks anything else is left out.
    SkipNumbers,
}

impl Nulls {
    /// The values of `nulls=`.
    pub const SPELLINGS: [(&str, Self); 3] =
        [("skip", Self::Skip), ("default", Self::Default), ("skip-numbers", Self::SkipNumbers)];
}
