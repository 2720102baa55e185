//! The constructors of record types and algebraic data types.

use std::collections::{HashMap, HashSet};

use super::{TypeId, TypeTable, declared_twice};
use crate::check::schema::counted;
use crate::diagnostic::{Diagnostic, suggest};
use crate::ir::Type;
use crate::source::Span;
use crate::syntax::ast::{ColumnDecl, Name, TypeDecl, TypeDefinition};

/// A place in [`TypeTable::constructors`].
pub(in crate::check) type ConstructorId = usize;

/// The one way to make a record of some type, or one branch.
pub(in crate::check) struct Constructor {
    pub owner: TypeId,
    pub is_branch: bool,
    /// That of the branch, or else of the type.
    pub name: Name,
    pub fields: Vec<Field>,
}

pub(in crate::check) struct Field {
    pub name: String,
    /// Its type and the place that names it. Absent when that has an error.
    pub declared: Option<(TypeId, Span)>,
}

impl Constructor {
    /// Its name in messages.
    pub fn label(&self) -> String {
        format!("{}{}", if self.is_branch { "$" } else { "" }, self.name.text)
    }

    pub fn wrong_arity(&self, given: usize, span: Span) -> Diagnostic {
        let (label, has) = (self.label(), counted(self.fields.len(), "field"));
        let names: Vec<&str> = self.fields.iter().map(|field| &*field.name).collect();
        let form = match self.is_branch {
            true => format!("{label}({})", names.join(", ")),
            false => format!("[{}]", names.join(", ")),
        };
        Diagnostic::error(format!("`{label}` has {has}, but is given {given}"), span)
            .with_related(self.name.span, "declared here")
            .with_help(format!("match `{form}`"))
    }
}

impl TypeTable {
    /// Fields may name any type, so they are resolved once all types are defined.
    pub(super) fn add_constructors(&mut self, decl: &TypeDecl, errors: &mut Vec<Diagnostic>) {
        match &decl.definition {
            TypeDefinition::Record(fields) => self.add_constructor(decl, None, fields, errors),
            TypeDefinition::Branches(branches) => {
                for branch in branches {
                    self.add_constructor(decl, Some(&branch.name), &branch.fields, errors);
                }
            }
            TypeDefinition::Subtype(_) | TypeDefinition::Union(_) => {}
        }
    }

    fn add_constructor(
        &mut self,
        decl: &TypeDecl,
        branch: Option<&Name>,
        fields: &[ColumnDecl],
        errors: &mut Vec<Diagnostic>,
    ) {
        let mut seen = HashMap::new();
        let mut resolved = Vec::new();
        for ColumnDecl { name, ty } in fields {
            // Only a record's fields are ever read by name, from JSON.
            if let Some(first) = seen.insert(&name.text, name.span)
                && branch.is_none()
            {
                errors.push(declared_twice("field", name, first));
            }
            let declared = self.resolve(ty, errors).zip(Some(ty.span));
            resolved.push(Field { name: name.text.clone(), declared });
        }
        let (owner, id) = (self.ids[&decl.name.text], self.constructors.len());
        if let Some(name) = branch {
            if let Some(&first) = self.branches.get(&name.text) {
                return errors.push(declared_twice(
                    "branch",
                    name,
                    self.constructors[first].name.span,
                ));
            }
            self.branches.insert(name.text.clone(), id);
        }
        self.types[owner].constructors.push(id);
        let name = branch.unwrap_or(&decl.name).clone();
        self.constructors.push(Constructor {
            owner,
            is_branch: branch.is_some(),
            name,
            fields: resolved,
        });
    }

    /// The constructor of a record type. An algebraic data type has none without a name.
    pub fn record(&self, ty: TypeId) -> Option<ConstructorId> {
        let first = self.types[ty].constructors.first().copied();
        first.filter(|&id| !self.constructors[id].is_branch)
    }

    /// Whether two types have the same values, but for the names of their fields and subtypes.
    pub fn are_alike(&self, a: TypeId, b: TypeId) -> bool {
        let (mut open, mut seen) = (vec![[a, b]], HashSet::new());
        while let Some(pair) = open.pop() {
            let [a, b] = pair.map(|ty| self.types[ty].members[0]);
            if self.types[a].primitive != self.types[b].primitive {
                return false;
            } else if self.types[a].primitive != Type::Record || a == b || !seen.insert([a, b]) {
                continue;
            }
            let fields = |ty: TypeId| self.record(ty).map(|id| &self.constructors[id].fields);
            match fields(a).zip(fields(b)) {
                Some((a, b)) if a.len() == b.len() => open.extend(
                    a.iter().zip(b).filter_map(|(a, b)| Some([a.declared?.0, b.declared?.0])),
                ),
                _ => return false,
            }
        }
        true
    }

    pub fn branch(&self, name: &Name, errors: &mut Vec<Diagnostic>) -> Option<ConstructorId> {
        let found = self.branches.get(&name.text).copied();
        if found.is_none() && !self.broken.contains(&name.text) {
            let text = &name.text;
            let branches = self.constructors.iter().filter(|one| one.is_branch);
            let known = branches.map(|one| one.name.text.as_str());
            let otherwise = format!("declare it, as in `.type T = {text} {{ x: number }}`");
            let error = Diagnostic::error(format!("unknown branch `${text}`"), name.span);
            errors.push(error.with_help(suggest(text, known, otherwise)));
        }
        found
    }
}
