//! Soufflé's rules for the names in an aggregate.
//!
//! A name that also stands outside is the same variable, with three exceptions:
//! - one in the target that the aggregate's body binds is the aggregate's own;
//! - so is one that is bound outside only through this aggregate's result;
//! - one that the rule leaves unbound, and the body of a `min` or `max` binds, is a *witness*. It
//!   takes its values from the rows that reach the extreme, so `m = min x : { r(x, w) }` becomes
//!   `m = min x : { r(x, _) }, r(y, w), y = m`.

use std::collections::HashSet;

use super::{Drafter, Scope, Visible, stored};
use crate::check::draft::{Aggregate, Literal, Value, ValueKind};
use crate::check::grounding::{Mentions, grounded, names_within, plain_name};
use crate::check::normal::{Condition, conjunction};
use crate::diagnostic::Diagnostic;
use crate::ir::{Comparison, Fold, VarId};
use crate::source::Span;
use crate::syntax::ast::{self, Differences};

impl<'a> Drafter<'a, '_> {
    /// Adds the aggregate to `scope` and returns its result.
    pub(super) fn aggregate(
        &mut self,
        aggregate: &'a ast::Aggregate,
        equal_to: Option<VarId>,
        scope: &mut Scope<'a, '_>,
    ) -> ValueKind {
        let ast::Aggregate { fold, span, .. } = *aggregate;
        let Some(mut conditions) = conjunction(&aggregate.body) else {
            let help = "give the alternatives a relation of their own, and aggregate over it";
            self.cx.error("the body of an aggregate cannot have alternatives", span, help);
            return ValueKind::Invalid;
        };
        let distinct = stored::without_repeats(&conditions);
        if self.cx.differences == Differences::FollowSouffle {
            conditions.clone_from(&distinct);
        }
        let (mut shared, witnesses) = self.divide_names(aggregate, &conditions, scope);
        self.lift_nested_witnesses(aggregate, &shared, scope);
        if !witnesses.is_empty() {
            shared.extend(self.groups_beside_witness(aggregate, &conditions, scope));
        }

        let first_own = VarId::new(self.variables.len());
        let (mut body, target) = self.instance(aggregate, &conditions, shared.clone());
        let has_join = distinct.len() < conditions.len()
            || stored::has_join(&distinct, scope.conditions, &shared, scope.tests);
        self.settle_wildcards(aggregate, &mut body, has_join);
        let outer = outer_variables(&body, target.as_ref(), first_own);
        let result = self.result(equal_to, &outer);
        scope.literals.push(Literal::Aggregate(Aggregate {
            result,
            fold,
            target,
            item: self.cx.schema.unifier.fresh(),
            body,
            outer,
            span,
        }));

        if !witnesses.is_empty() {
            let visible: Visible<'a> = shared.into_iter().chain(witnesses).collect();
            let (body, target) = self.instance(aggregate, &conditions, visible);
            let extreme = Value { kind: ValueKind::Var(result), span };
            let target = target.expect("`min` and `max` have targets");
            scope.literals.extend(body);
            scope.literals.push(self.compare(Comparison::Equal, [target, extreme]));
        }
        ValueKind::Var(result)
    }

    /// The body and target, with new variables for all names but the `visible` ones.
    fn instance(
        &mut self,
        aggregate: &'a ast::Aggregate,
        conditions: &[Condition<'a>],
        visible: Visible<'a>,
    ) -> (Vec<Literal>, Option<Value>) {
        let target = aggregate.target.as_slice();
        let mut inner = self.open(target, conditions, visible);
        self.conditions(&mut inner);
        let target = self.values(target, &mut inner).pop();
        (inner.literals, target)
    }

    /// The variables of `scope` that the aggregate reads, and those that are its witnesses.
    fn divide_names(
        &mut self,
        aggregate: &'a ast::Aggregate,
        conditions: &[Condition<'a>],
        scope: &Scope<'a, '_>,
    ) -> (Visible<'a>, Visible<'a>) {
        let is_inherited = |name: &str| scope.visible[name] < scope.first_own;
        let bound_before = grounded(scope.conditions, is_inherited, Some(aggregate), scope.tests);
        // Names in the target that only bind each other, as by `x = y`, are not its own after all.
        let mut own: Vec<&str> =
            Mentions::of(&aggregate.target).names.into_iter().map(|it| it.0).collect();
        own.sort_unstable();
        own.dedup();
        own.retain(|name| scope.visible.contains_key(name) && scope.lets_bind(conditions, name));
        let (mut shared, mut witnesses): (Visible<'a>, Visible<'a>) = Default::default();
        for (name, span) in names_within(aggregate) {
            let Some(&variable) = scope.visible.get(name) else { continue };
            let is_loose = scope.loose.contains(name);
            let is_input = is_inherited(name) || bound_before.contains(name);
            if is_loose && is_extreme(aggregate) && scope.lets_bind(conditions, name) {
                witnesses.insert(name, variable);
            } else if self.witnessed.contains(&(std::ptr::from_ref(aggregate), name)) {
                continue;
            } else if own.contains(&name) && scope.lets_bind_without(conditions, name, &own) {
                self.cx.diagnostics.extend(is_input.then(|| shadowed(name, span)));
            } else if is_loose || is_input {
                shared.insert(name, variable);
            }
        }
        (shared, witnesses)
    }

    /// Beside a witness, Soufflé groups by every named variable but the target. These are new
    /// variables for those, if its meaning is wanted. With a computed target it has no result.
    fn groups_beside_witness(
        &mut self,
        aggregate: &'a ast::Aggregate,
        conditions: &[Condition<'a>],
        scope: &Scope<'a, '_>,
    ) -> Visible<'a> {
        let target = aggregate.target.as_ref().and_then(plain_name);
        let atoms: Vec<Condition> =
            conditions.iter().copied().filter(|it| matches!(it, Condition::Atom(_))).collect();
        if !target.is_some_and(|name| grounded(&atoms, |_| false, None, scope.tests).contains(name))
        {
            return Visible::new();
        }
        let mut locals = Mentions::inside(aggregate).names;
        locals.retain(|&(name, _)| !scope.visible.contains_key(name) && Some(name) != target);
        let mut groups = Visible::new();
        match (self.cx.differences, locals.first()) {
            (Differences::Warn, Some(&(name, span))) => {
                self.cx.diagnostics.push(grouped(name, span))
            }
            (Differences::FollowSouffle, _) => {
                for (name, _) in locals {
                    groups.entry(name).or_insert_with(|| self.variable(Some(name)));
                }
            }
            _ => {}
        }
        groups
    }

    /// A `min` or `max` deeper inside may also give the rule a witness. Soufflé then evaluates it
    /// once more at the top, apart from the aggregates around it.
    fn lift_nested_witnesses(
        &mut self,
        aggregate: &'a ast::Aggregate,
        shared: &Visible<'a>,
        scope: &mut Scope<'a, '_>,
    ) {
        let mut lifted = Vec::new();
        for (name, _) in names_within(aggregate) {
            if shared.contains_key(name) && scope.loose.contains(name) {
                self.find_sources(name, &mut vec![aggregate], scope, &mut lifted);
            }
        }
        for inner in lifted {
            self.aggregate(inner, None, scope);
        }
    }

    /// Searches the last aggregate of `path` for those that can give `name` as a witness.
    fn find_sources(
        &mut self,
        name: &'a str,
        path: &mut Vec<&'a ast::Aggregate>,
        scope: &Scope<'a, '_>,
        found: &mut Vec<&'a ast::Aggregate>,
    ) {
        for inner in Mentions::inside(path[path.len() - 1]).aggregates {
            let conditions = conjunction(&inner.body).unwrap_or_default();
            if !scope.lets_bind(&conditions, name) {
                path.push(inner);
                self.find_sources(name, path, scope, found);
                path.pop();
            } else if is_extreme(inner) && stands_alone(inner, path, scope) {
                self.witnessed.insert((std::ptr::from_ref(inner), name));
                self.crossed.extend(path.iter().copied().map(std::ptr::from_ref));
                if !found.iter().any(|other| std::ptr::eq(*other, inner)) {
                    found.push(inner);
                }
            }
        }
    }
}

impl Scope<'_, '_> {
    /// Whether an aggregate's `conditions` bind `name` with no help but from other variables here.
    fn lets_bind(&self, conditions: &[Condition<'_>], name: &str) -> bool {
        self.lets_bind_without(conditions, name, &[name])
    }

    /// The same with no help from the `hidden` ones.
    fn lets_bind_without(&self, conditions: &[Condition<'_>], name: &str, hidden: &[&str]) -> bool {
        let given = |other: &str| {
            !hidden.contains(&other)
                && self.visible.contains_key(other)
                && !self.loose.contains(other)
        };
        grounded(conditions, given, None, self.tests).contains(name)
    }
}

fn is_extreme(aggregate: &ast::Aggregate) -> bool {
    matches!(aggregate.fold, Fold::Min | Fold::Max)
}

/// Whether `inner` reads no local variable of the aggregates `around` it.
fn stands_alone(inner: &ast::Aggregate, around: &[&ast::Aggregate], scope: &Scope<'_, '_>) -> bool {
    let target = Mentions::of(&inner.target);
    let locals: HashSet<&str> = (around.iter().copied())
        .flat_map(|aggregate| Mentions::inside(aggregate).names)
        .map(|(name, _)| name)
        .filter(|name| !scope.visible.contains_key(name) && !target.has(name))
        .collect();
    names_within(inner).iter().all(|(name, _)| !locals.contains(name))
}

fn outer_variables(
    body: &[Literal],
    target: Option<&Value>,
    first_own: VarId,
) -> Vec<(VarId, Span)> {
    let mut outer = Vec::new();
    target.iter().for_each(|target| target.occurrences(&mut outer));
    body.iter().for_each(|literal| literal.occurrences(&mut outer));
    outer.retain(|(variable, _)| *variable < first_own);
    outer.sort_unstable();
    outer.dedup_by_key(|(variable, _)| *variable);
    outer
}

fn shadowed(name: &str, span: Span) -> Diagnostic {
    Diagnostic::warning(format!("this `{name}` is not the `{name}` outside the aggregate"), span)
        .named("shadowed-variable")
        .with_label("a variable in the target is the aggregate's own")
        .with_help("rename it, and compare the two in the aggregate's body if they must be equal")
}

fn grouped(name: &str, span: Span) -> Diagnostic {
    Diagnostic::warning("Soufflé may give another result for this aggregate", span)
        .with_label(format!("beside a witness, it finds an extreme for each `{name}`"))
        .with_help(format!(
            "for one extreme, write `_`, or move the body to a relation without `{name}`; for one \
             each, bind `{name}` outside too, or pass `--souffle`"
        ))
        .named("aggregate-witness")
}
