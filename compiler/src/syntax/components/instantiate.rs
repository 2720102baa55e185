//! Copies components into their instances.

use std::collections::{HashMap, HashSet};

use super::MAX_DEPTH;
use super::library::{Id, Library, Scope};
use crate::diagnostic::Diagnostic;
use crate::index::Role;
use crate::syntax::ast::{Ast, ComponentUse, Instance, Name};

/// How many bytes of rules all instances together may copy or rename.
const MAX_WORK: usize = 32 << 20;
/// What an instance or a base counts for, even if it is empty.
const WORK_OF_ONE: usize = 256;

/// What each parameter of one component stands for.
type Binding<'a> = HashMap<&'a str, &'a Name>;

type Expanded<T> = Result<T, Box<Diagnostic>>;

/// The items of the top-level instances.
pub(super) fn all<'a>(instances: &'a [Instance], library: &Library<'a>) -> Expanded<Ast> {
    each(instances, library).try_fold(Ast::default(), |mut all, contents| {
        all.append(contents?);
        Ok(all)
    })
}

/// Those of each in turn. Its `instances` are itself and all inside it, with qualified names.
pub(in crate::syntax) fn each<'a>(
    instances: &'a [Instance],
    library: &Library<'a>,
) -> impl Iterator<Item = Expanded<Ast>> {
    let mut expander = Expander { library, path: Vec::new(), work: 0 };
    instances.iter().map(move |instance| {
        expander.path.clear();
        expander.instance(instance, None, &Binding::new())
    })
}

struct Expander<'l, 'a> {
    library: &'l Library<'a>,
    /// The components being copied, each with its arguments and the scope that named it.
    path: Vec<(Id, Vec<&'a str>, Scope)>,
    work: usize,
}

impl<'a> Expander<'_, 'a> {
    fn instance(&mut self, of: &'a Instance, scope: Scope, outer: &Binding<'a>) -> Expanded<Ast> {
        let mut contents = Ast::default();
        self.collect(&of.component, scope, outer, &[], &mut contents)?;
        let mut own: HashMap<Role, HashSet<String>> = HashMap::new();
        contents.for_each_declared(&mut |role: Role, name: &mut Name| {
            own.entry(role).or_default().insert(name.text.clone());
        });
        contents.for_each_name(&mut |role: Role, name: &mut Name| {
            if self.work <= MAX_WORK && own.get(&role).is_some_and(|own| own.contains(&name.text)) {
                name.text = [&of.name.text, ".", &name.text].concat();
            }
            self.work += name.text.len();
        });
        for Instance { name, .. } in &mut contents.instances {
            name.text = [&of.name.text, ".", &name.text].concat();
        }
        contents.instances.push(of.clone());
        self.check_work(&of.name)?;
        Ok(contents)
    }

    /// Adds what a component holds and inherits, without the clauses for `overridden` relations.
    fn collect(
        &mut self,
        used: &'a ComponentUse,
        scope: Scope,
        outer: &Binding<'a>,
        overridden: &[&'a Name],
        contents: &mut Ast,
    ) -> Expanded<()> {
        let bound =
            |name: &'a Name| -> &'a Name { outer.get(&*name.text).copied().unwrap_or(name) };
        // An argument may name a component that only the place where it was written can see.
        let callers = self.path.iter().rev().map(|step| step.2);
        let scopes: Vec<Scope> = std::iter::once(scope).chain(callers).collect();
        let id = self.library.resolve(&scopes, bound(&used.name), used)?;
        let (component, around) = self.library.components[id];
        let arguments = || used.arguments.iter().map(bound);
        self.enter(id, arguments().map(|name| name.text.as_str()).collect(), scope, used)?;
        let parameters = component.parameters.iter().map(|name| name.text.as_str());
        let binding: Binding<'a> = parameters.zip(arguments()).collect();

        let above: Vec<&Name> = overridden.iter().copied().chain(&component.overrides).collect();
        for base in &component.bases {
            self.collect(base, around, &binding, &above, contents)?;
        }
        if let Some(first) = component.body.relations.first()
            && contents.relations.iter().any(|decl| decl.names[0] == first.names[0])
        {
            let message = format!("one instance inherits from `{}` twice", component.name.text);
            let help = "each base is a copy, with its declarations; inherit along one way";
            return Err(Diagnostic::error(message, used.name.span).with_help(help).into());
        }
        for instance in &component.body.instances {
            let mut inner = self.instance(instance, Some(id), &binding)?;
            contents.instances.append(&mut inner.instances);
            contents.append(inner);
        }
        let mut own = component.body.clone();
        self.work += WORK_OF_ONE * (1 + own.components.len()) + above.len();
        own.clauses.retain_mut(|clause| {
            self.work += clause.span.range().len();
            clause.heads.retain(|head| {
                let first = head.relation.text.split('.').next();
                overridden.iter().all(|name| Some(&*name.text) != first)
            });
            !clause.heads.is_empty()
        });
        own.for_each_name(&mut |role: Role, name: &mut Name| {
            if let (Role::Type, Some(&argument)) = (role, binding.get(&*name.text)) {
                name.clone_from(argument);
            }
        });
        contents.append(own);
        self.path.pop();
        self.check_work(&used.name)
    }

    fn enter(
        &mut self,
        id: Id,
        arguments: Vec<&'a str>,
        scope: Scope,
        used: &ComponentUse,
    ) -> Expanded<()> {
        let name = &self.library.components[id].0.name.text;
        let is_same = |step: &(Id, Vec<&str>, Scope)| step.0 == id && step.1 == arguments;
        let (message, help) = if self.path.iter().any(is_same) {
            let help = "an instance is a copy, so this has no end; remove it";
            (format!("the component `{name}` contains itself"), help)
        } else if self.path.len() == MAX_DEPTH {
            let help = "make the inner instances at the top level";
            (format!("instances and bases are nested more than {MAX_DEPTH} deep"), help)
        } else {
            self.path.push((id, arguments, scope));
            return Ok(());
        };
        Err(Diagnostic::error(message, used.name.span).with_help(help).into())
    }

    fn check_work(&self, at: &Name) -> Expanded<()> {
        if self.work <= MAX_WORK {
            return Ok(());
        }
        let message = format!("the instances expand to more than {} MB of rules", MAX_WORK >> 20);
        let help = "share an instance, or tell the copies apart by a column";
        Err(Diagnostic::error(message, at.span).with_help(help).into())
    }
}
