//! Declared subtypes, in a rule whose primitive types agree.
//!
//! As in Soufflé, variables that are compared have one type: what all their positive atoms and
//! casts have in common. It must not be empty, and must lie within the head's column. Constants
//! and computed values fit every subtype, and a negated atom asks for no more than the primitive.
//! A record narrows its variables to the types of its fields wherever it stands, so a field of a
//! head takes any value that it could hold. So does a `.functor`.

use petgraph::unionfind::UnionFind;

use super::draft::{self, Aggregate, Atom, Change, Literal, Record, Rule, Value, ValueKind};
use super::schema::{Column, Relation, Schema};
use super::types::{Field, NamedType, TypeId};
use super::unify::Shape;
use crate::diagnostic::Diagnostic;
use crate::ir::{Comparison, Origin, RelId, VarId};
use crate::source::Span;

const DISJOINT: &str = "which has no value in common with";

/// What a value is known to lie within.
#[derive(Clone)]
struct Bound {
    members: Vec<TypeId>,
    /// The type and the place that last narrowed it.
    ty: TypeId,
    span: Span,
}

/// With `is_legacy`, a head takes any value of its columns' primitive types.
pub(super) fn check(rule: &Rule, schema: &Schema, is_legacy: bool, errors: &mut Vec<Diagnostic>) {
    let mut checker = Checker {
        rule,
        schema,
        classes: compared_variables(rule),
        bounds: vec![None; rule.variables.len()],
        errors,
    };
    for (variable, draft::Variable { name, .. }) in VarId::enumerate(&rule.variables) {
        if name
            .as_ref()
            .zip(schema.inlined.get(&rule.span))
            .is_some_and(|(name, all)| all.contains(name))
        {
            checker.trust(variable);
        }
    }
    draft::walk(&rule.body, &mut |literal: &Literal, _: Option<&Aggregate>| match literal {
        Literal::Atom(atom) => {
            checker.trust_helper(atom);
            declared(atom, schema).for_each(|(arg, ty, _)| checker.narrow(arg, ty));
        }
        Literal::Compare { op, sides: [left, right], .. } => {
            for (value, other) in [(left, right), (right, left)] {
                cast_type(other).into_iter().for_each(|ty| checker.narrow(value, ty));
                if *op == Comparison::Equal {
                    checker.narrow_fields(value);
                }
            }
        }
        _ => {}
    });
    if is_legacy {
        return;
    }
    let head: Vec<Argument<'_>> = declared(&rule.head, schema).collect();
    head.iter().for_each(|(value, ..)| checker.overlap_fields(value));
    draft::walk(&rule.body, &mut |literal, _| checker.assume_in(literal));
    head.iter().for_each(|(value, ..)| checker.assume_inside(value));
    head.into_iter().for_each(|argument| checker.fit(argument));
}

/// A value, the declared type of its column, and the place that declares it.
type Argument<'a> = (&'a Value, TypeId, Span);

fn declared<'a>(atom: &'a Atom, schema: &'a Schema) -> impl Iterator<Item = Argument<'a>> {
    let columns: &[Column] = atom.relation.map_or(&[], |id: RelId| &schema.relations[id].columns);
    atom.args
        .iter()
        .zip(columns)
        .filter_map(|(arg, column)| column.declared.map(|(ty, span)| (arg, ty, span)))
}

/// The fields of a value, if it is a record of a declared type.
fn fields<'a>(value: &'a Value, schema: &Schema) -> Vec<Argument<'a>> {
    let ValueKind::Record(record) = &value.kind else { return Vec::new() };
    let Record { branch, ty, fields, .. }: &Record = record;
    let constructor = branch.or_else(|| match schema.unifier.class((*ty)?).shape {
        Shape::Declared(ty) => schema.types.record(ty),
        _ => None,
    });
    let declared: &[Field] =
        constructor.map_or(&[], |id: usize| &schema.types.constructors[id].fields);
    let argument =
        |(value, field): (&'a Value, &Field)| field.declared.map(|(ty, span)| (value, ty, span));
    fields.iter().zip(declared).filter_map(argument).collect()
}

fn cast_type(value: &Value) -> Option<TypeId> {
    match value.kind {
        ValueKind::Change(Change::Cast(ty), ..) => Some(ty),
        _ => None,
    }
}

fn compared_variables(rule: &Rule) -> UnionFind<usize> {
    let mut classes = UnionFind::new(rule.variables.len());
    draft::walk(&rule.body, &mut |literal: &Literal, _: Option<&Aggregate>| {
        let pair = match literal {
            Literal::Compare { sides, .. } => sides[0].variable().zip(sides[1].variable()),
            Literal::Aggregate(it @ Aggregate { result, target: Some(target), .. })
                if it.keeps_type() =>
            {
                target.variable().zip(Some(*result))
            }
            _ => None,
        };
        if let Some((a, b)) = pair {
            classes.union(a.index(), b.index());
        }
    });
    classes
}

struct Checker<'a> {
    rule: &'a Rule,
    schema: &'a Schema,
    classes: UnionFind<usize>,
    /// By the root of each class. Empty after an error or if trusted, and so within every type.
    bounds: Vec<Option<Bound>>,
    errors: &'a mut Vec<Diagnostic>,
}

impl Checker<'_> {
    fn bound(&self, value: &Value) -> Option<Bound> {
        match value.variable() {
            Some(variable) => self.bounds[self.classes.find(variable.index())].clone(),
            None => cast_type(value).map(|ty| self.whole(ty, value.span)),
        }
    }

    fn whole(&self, ty: TypeId, span: Span) -> Bound {
        Bound { members: self.schema.types.get(ty).members.clone(), ty, span }
    }

    /// Lets a variable fit every type, since some atoms that narrow it are out of sight.
    fn trust(&mut self, variable: VarId) {
        let bound = Bound { members: Vec::new(), ty: TypeId::default(), span: self.rule.span };
        self.bounds[self.classes.find(variable.index())] = Some(bound);
    }

    fn trust_helper(&mut self, atom: &Atom) {
        if let Some(Relation { origin: Origin::Helper, columns, .. }) =
            atom.relation.map(|id| &self.schema.relations[id])
        {
            let untyped =
                atom.args.iter().zip(columns).filter(|(_, column)| column.declared.is_none());
            untyped.filter_map(|(arg, _)| arg.variable()).for_each(|variable| self.trust(variable));
        }
    }

    fn narrow_fields(&mut self, value: &Value) {
        fields(value, self.schema).into_iter().for_each(|(field, ty, _)| self.narrow(field, ty));
    }

    fn narrow(&mut self, value: &Value, ty: TypeId) {
        self.narrow_fields(value);
        let mut bound = self.whole(ty, value.span);
        if let Some(old) = self.bound(value) {
            if self.schema.types.is_within(&old.members, &bound.members) {
                return;
            }
            bound.members = self.schema.types.meet(&old.members, &bound.members);
            if bound.members.is_empty() {
                self.report(value, &old, ty, DISJOINT, None);
            }
        }
        if let Some(variable) = value.variable() {
            self.bounds[self.classes.find(variable.index())] = Some(bound);
        }
    }

    /// What a bounded value has in common with a type.
    fn meet(&self, value: &Value, ty: TypeId) -> Option<(Bound, Vec<TypeId>)> {
        let bound = self.bound(value).filter(|bound| !bound.members.is_empty())?;
        let common = self.schema.types.meet(&bound.members, &self.schema.types.get(ty).members);
        Some((bound, common))
    }

    /// Reports the fields, at any depth, that can hold none of the values they are given.
    fn overlap_fields(&mut self, value: &Value) {
        for (field, ty, declaration) in fields(value, self.schema) {
            self.overlap_fields(field);
            if let Some((bound, common)) = self.meet(field, ty)
                && common.is_empty()
            {
                self.report(field, &bound, ty, DISJOINT, Some(declaration));
            }
        }
    }

    /// Narrows a variable to a type, where that leaves it some values.
    fn assume(&mut self, value: &Value, ty: TypeId) {
        if let (Some(variable), Some((old, members))) = (value.variable(), self.meet(value, ty))
            && !members.is_empty()
            && !self.schema.types.is_within(&old.members, &members)
        {
            self.bounds[self.classes.find(variable.index())] =
                Some(Bound { members, ty, span: value.span });
        }
    }

    /// The same for the fields of the records, and the arguments of the functors, in a value.
    fn assume_inside(&mut self, value: &Value) {
        let schema = self.schema;
        fields(value, schema).into_iter().for_each(|(field, ty, _)| self.assume(field, ty));
        let parts: &[Value] = match &value.kind {
            ValueKind::Call(function, args) => {
                let types = schema.functions[*function].types.iter().skip(1);
                args.iter().zip(types).for_each(|(arg, &ty)| self.assume(arg, ty));
                args
            }
            ValueKind::Apply(_, args) | ValueKind::Builtin(_, args) => args,
            ValueKind::Record(record) => {
                // Soufflé compares a record of no declared type field by field, with any other.
                if fields(value, schema).is_empty() {
                    record
                        .fields
                        .iter()
                        .filter_map(Value::variable)
                        .for_each(|field| self.trust(field));
                }
                &record.fields
            }
            ValueKind::Change(_, _, operand) => std::slice::from_ref(operand),
            _ => &[],
        };
        parts.iter().for_each(|part| self.assume_inside(part));
    }

    fn assume_in(&mut self, literal: &Literal) {
        let values = match literal {
            Literal::Atom(atom) | Literal::Not(atom) => &atom.args,
            Literal::Range { args, .. } => args,
            Literal::Aggregate(it @ Aggregate { result, target, span, .. }) => {
                if let Some(ty) = target.as_ref().filter(|_| it.keeps_type()).and_then(cast_type) {
                    self.assume(&Value { kind: ValueKind::Var(*result), span: *span }, ty);
                }
                target.as_slice()
            }
            Literal::Compare { sides, .. } => {
                for (value, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
                    if let ValueKind::Call(function, _) = other.kind
                        && let Some(&result) = self.schema.functions[function].types.first()
                    {
                        self.assume(value, result);
                    }
                }
                sides
            }
        };
        values.iter().for_each(|value| self.assume_inside(value));
    }

    fn fit(&mut self, (value, ty, declaration): Argument<'_>) {
        if let Some(bound) = self.bound(value)
            && !self.schema.types.is_within(&bound.members, &self.schema.types.get(ty).members)
        {
            self.report(value, &bound, ty, "which is not a subtype of", Some(declaration));
        }
    }

    fn report(
        &mut self,
        value: &Value,
        bound: &Bound,
        ty: TypeId,
        fault: &str,
        asked: Option<Span>,
    ) {
        let NamedType { name: has, .. } = self.schema.types.get(bound.ty);
        let NamedType { name: wanted, .. } = self.schema.types.get(ty);
        let name = value.variable().and_then(|id| self.rule.variables[id].name.as_deref());
        let subject = name.map_or("this".to_owned(), |name| format!("`{name}`"));
        let cast = format!("as({}, {wanted})", name.unwrap_or("..."));
        let mut error = Diagnostic::error(
            format!("{subject} has type `{has}`, {fault} `{wanted}`"),
            value.span,
        )
        .with_help(format!("check the order of the arguments, or cast it with `{cast}`"));
        if bound.span != value.span {
            error = error.with_related(bound.span, format!("this gives it type `{has}`"));
        }
        if let Some(declaration) = asked {
            error = error.with_related(declaration, "the type of the column");
        }
        self.errors.push(error);
    }
}
