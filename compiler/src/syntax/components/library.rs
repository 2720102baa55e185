//! All the components of a program, and which one a name means where it is written.

use std::collections::{HashMap, HashSet};

use crate::diagnostic::{Diagnostic, suggest};
use crate::syntax::ast::{Ast, Component, ComponentUse, Name};

/// A component's place in a [`Library`].
pub(super) type Id = usize;
/// The component in whose body something stands, or none for the top level.
pub(in crate::syntax) type Scope = Option<Id>;

pub(in crate::syntax) struct Library<'a> {
    /// Each comes before those inside it.
    pub components: Vec<(&'a Component, Scope)>,
    /// The first of each name in each scope.
    ids: HashMap<(Scope, &'a str), Id>,
    /// For each component, its bases that are not parameters.
    bases: Vec<Vec<Id>>,
    /// The names of the components that lie inside another.
    nested: HashSet<&'a str>,
}

impl<'a> Library<'a> {
    pub fn new(ast: &'a Ast) -> Self {
        let mut library = Self {
            components: ast.components.iter().map(|one| (one, None)).collect(),
            ids: HashMap::new(),
            bases: Vec::new(),
            nested: HashSet::new(),
        };
        let mut id = 0;
        while let Some(&(component, scope)) = library.components.get(id) {
            library.ids.entry((scope, &component.name.text)).or_insert(id);
            library.nested.extend(scope.map(|_| component.name.text.as_str()));
            let inner = component.body.components.iter();
            library.components.extend(inner.map(|inner| (inner, Some(id))));
            id += 1;
        }
        for id in 0..library.components.len() {
            let (component, scope) = library.components[id];
            let bases: Vec<Id> = (component.bases.iter())
                .filter(|base| !has_parameter(component, &base.name))
                .filter_map(|base| library.find(scope, &base.name.text))
                .collect();
            library.bases.push(bases);
        }
        library
    }

    /// The component that `scope` itself defines first under a name.
    pub fn defined_in(&self, scope: Scope, name: &str) -> Option<Id> {
        self.ids.get(&(scope, name)).copied()
    }

    /// Looks in `scope` and in what it inherits from, and then in the scopes around it.
    pub fn find(&self, scope: Scope, name: &str) -> Option<Id> {
        let innermost = scope.filter(|_| self.nested.contains(name));
        std::iter::successors(innermost, |&id| self.components[id].1)
            .flat_map(|id| std::iter::once(id).chain(self.ancestors(id)))
            .find_map(|id| self.defined_in(Some(id), name))
            .or_else(|| self.defined_in(None, name))
    }

    /// What a component inherits from, directly or not, as far as no parameter decides it.
    pub fn ancestors(&self, id: Id) -> impl Iterator<Item = Id> {
        let bases = |id: Id| self.bases.get(id).into_iter().flatten().rev();
        let (mut waiting, mut seen): (Vec<Id>, HashSet<Id>) =
            (bases(id).copied().collect(), HashSet::new());
        std::iter::from_fn(move || {
            let next = std::iter::from_fn(|| waiting.pop()).find(|&id| seen.insert(id))?;
            waiting.extend(bases(next));
            Some(next)
        })
    }

    pub fn bases(&self, id: Id) -> &[Id] {
        &self.bases[id]
    }

    /// The component `name`, which must take as many arguments as `used` gives it.
    pub fn resolve(
        &self,
        scopes: &[Scope],
        name: &Name,
        used: &ComponentUse,
    ) -> Result<Id, Box<Diagnostic>> {
        let text: &str = &name.text;
        let Some(id) = scopes.iter().find_map(|&scope| self.find(scope, text)) else {
            let known = self.components.iter().map(|(one, _)| &*one.name.text);
            let otherwise: String = match self.nested.contains(text) {
                true => "it is defined inside another component; move it out".to_owned(),
                false => format!("define it with `.comp {text} {{ ... }}`"),
            };
            let mut error = Diagnostic::error(format!("unknown component `{text}`"), name.span);
            if name.span != used.name.span {
                error = error.with_related(used.name.span, "it is used as a component here");
            }
            return Err(error.with_help(suggest(text, known, otherwise)).into());
        };
        let Component { name: defined, parameters, .. } = self.components[id].0;
        if parameters.len() == used.arguments.len() {
            return Ok(id);
        }
        let (wanted, given) = (parameters.len(), used.arguments.len());
        let plural = if wanted == 1 { "" } else { "s" };
        let message =
            format!("the component `{text}` has {wanted} parameter{plural}, but is given {given}");
        let list: Vec<&str> = parameters.iter().map(|one| one.text.as_str()).collect();
        let help = match wanted {
            0 => format!("write `{text}` alone"),
            _ => format!("match `{text}<{}>`", list.join(", ")),
        };
        let error = Diagnostic::error(message, used.name.span);
        Err(error.with_related(defined.span, "defined here").with_help(help).into())
    }
}

pub(super) fn has_parameter(component: &Component, name: &Name) -> bool {
    component.parameters.iter().any(|parameter| parameter.text == name.text)
}
