//! Records as constants, and their types as files need them.

use std::sync::Arc;

use super::{Constant, Type};

/// A record or a branch of an algebraic data type.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Record {
    /// The name of the branch, if it is one.
    pub branch: Option<Arc<str>>,
    /// In order.
    pub fields: Vec<Constant>,
}

impl Record {
    /// Its [`tag`].
    pub fn tag(&self) -> Arc<str> {
        tag(self.branch.as_deref(), self.fields.iter().map(Constant::ty))
    }
}

impl Constant {
    /// The record with these fields.
    pub fn record(branch: Option<&str>, fields: Vec<Constant>) -> Self {
        Self::Record(Some(Arc::new(Record { branch: branch.map(Arc::from), fields })))
    }
}

/// The symbol that tells a record's form at run time: the first letter of each field's type, and
/// then `$` and the name if it is a branch.
pub fn tag(branch: Option<&str>, fields: impl Iterator<Item = Type>) -> Arc<str> {
    let letters = fields.map(|ty| &ty.name()[..1]);
    letters.chain(branch.into_iter().flat_map(|name| ["$", name])).collect::<String>().into()
}

/// The branch of a [`tag`], and its number of fields.
pub fn split_tag(tag: &str) -> (Option<&str>, usize) {
    tag.split_once('$').map_or((None, tag.len()), |(letters, name)| (Some(name), letters.len()))
}

/// The types of a relation's columns of records.
#[derive(Clone, Debug, Default)]
pub struct Layouts {
    /// The constructors of each type.
    pub types: Arc<[Vec<Constructor>]>,
    /// For each column that holds records, a place in there.
    pub columns: Vec<Option<usize>>,
}

/// The one way to make a record of some type, or one branch.
#[derive(Clone, Debug)]
pub struct Constructor {
    /// The name of the branch, if it is one.
    pub branch: Option<String>,
    /// In order.
    pub fields: Vec<Field>,
}

/// A part of a record.
#[derive(Clone, Debug)]
pub struct Field {
    /// As declared.
    pub name: String,
    /// The primitive type below the declared one.
    pub ty: Type,
    /// If it holds records, a place in [`Layouts::types`].
    pub layout: Option<usize>,
}
