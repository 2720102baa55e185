//! Records that match a value, as equalities.
//!
//! `t = [x, y]` is *built*, as `t = pack(x, y)`, or *split*, as `x = t.1, y = t.2`. Where the rest
//! of the body allows both, both are kept, and the planner takes whichever it reaches first: it may
//! look a record up by its fields, or scan records and look their fields up.

use super::{Lowerer, functor};
use crate::check::draft::{self, Change, Record, Value, ValueKind};
use crate::check::unify::Slot;
use crate::ir::{
    Aggregate, Constant, Expr, Fold, Functor, Literal, Term, Type, VarId, evaluable, tag,
};
use crate::source::Span;

/// The literals of a body so far.
#[derive(Default)]
pub(super) struct Body {
    pub literals: Vec<Literal>,
    choices: Vec<Choice>,
}

/// Two sets of literals that say the same, by their places.
struct Choice {
    whole: VarId,
    split: std::ops::Range<usize>,
    build: usize,
}

impl Body {
    /// Keeps of each choice what the rest of the body gives a use to.
    pub fn finish(self, given: &[VarId], variables: usize) -> Vec<Literal> {
        let mut all: Vec<Option<Literal>> = self.literals.into_iter().map(Some).collect();
        for Choice { whole, split, build } in self.choices {
            let mut bound = vec![false; variables];
            given.iter().for_each(|&var| bound[var] = true);
            evaluable(all[..split.start].iter().chain(&all[build + 1..]).flatten(), &mut bound);
            let is_known = |var: VarId| var == whole || bound[var];
            if !bound[whole] {
                all[split].fill(None);
            } else if !all[build].iter().flat_map(Literal::variables).all(is_known) {
                all[build] = None;
            }
        }
        all.into_iter().flatten().collect()
    }

    fn choose(&mut self, whole: VarId, split: Vec<Literal>, build: Option<Literal>) {
        let start = self.literals.len();
        self.literals.extend(split);
        if let Some(build) = build {
            let end = self.literals.len();
            self.choices.push(Choice { whole, split: start..end, build: end });
            self.literals.push(build);
        }
    }
}

impl Lowerer<'_> {
    /// `left = right`.
    pub(super) fn equality(&mut self, [left, right]: &[Value; 2], slot: Slot, body: &mut Body) {
        for (left, right, slot) in draft::pairs(left, right, slot) {
            let ty = self.schema.unifier.resolve(slot);
            let (left, right) = (self.uncast(left, ty), self.uncast(right, ty));
            if left.has_wildcard() && right.has_wildcard() {
                // Only different branches stay whole on both sides.
                let [zero, one] = [0, 1].map(|it| Expr::Const(Constant::Number(it)));
                body.literals.push(Literal::equal(Type::Number, zero, one));
            } else if is_compound(left) || is_compound(right) {
                let named = left.variable().or(right.variable());
                let whole = named.unwrap_or_else(|| self.variable(None, ty));
                [left, right].into_iter().for_each(|side| self.relate(whole, side, body));
            } else {
                body.literals.push(Literal::equal(ty, self.expr(left, ty), self.expr(right, ty)));
            }
        }
    }

    /// A value that a positive atom or a record holds. What it matches goes to `body`.
    pub(super) fn matched(&mut self, value: &Value, ty: Type, body: &mut Body) -> Expr {
        let value = self.uncast(value, ty);
        if !is_compound(value) {
            return self.expr(value, ty);
        }
        let whole = self.variable(None, ty);
        self.relate(whole, value, body);
        Expr::Var(whole)
    }

    /// A literal that holds where nothing is `matched`: `!r([x, _])` when `count : { r([x, _]) }` is 0,
    /// and likewise `p != [x, _]`.
    pub(super) fn unless(
        &mut self,
        literal: &draft::Literal,
        body: &mut Body,
        matched: impl FnOnce(&mut Self, &mut Body),
    ) {
        let mut found = Vec::new();
        literal.occurrences(&mut found);
        let mut outer: Vec<VarId> = found.into_iter().map(|one| one.0).collect();
        outer.sort_unstable();
        outer.dedup();
        let mut inner = Body::default();
        matched(self, &mut inner);
        let result = self.variable(None, Type::Number);
        let inner = inner.finish(&outer, self.variables.len());
        body.literals.extend([
            Literal::Aggregate(Aggregate {
                result,
                fold: Fold::Count,
                target: None,
                body: inner,
                outer,
            }),
            Literal::equal(Type::Number, Expr::Var(result), Expr::Const(Constant::Number(0))),
        ]);
    }

    /// Adds literals that hold when `whole` has this value.
    fn relate(&mut self, whole: VarId, value: &Value, body: &mut Body) {
        let ty = self.variables[whole].ty;
        let defined = |value: Expr| Literal::equal(ty, Expr::Var(whole), value);
        match &value.kind {
            ValueKind::Var(same) if *same == whole => {}
            ValueKind::Record(record) if is_compound(value) => {
                self.take_apart(whole, record, value.span, body)
            }
            ValueKind::Change(Change::Cast(_), slot, operand) if is_compound(value) => {
                let from = self.schema.unifier.resolve(*slot);
                let inner = self.matched(operand, from, body);
                let back = super::cast(Expr::Var(whole), ty, from, value.span);
                let build = defined(super::cast(inner.clone(), from, ty, value.span));
                body.choose(whole, vec![Literal::equal(from, inner, back)], Some(build));
            }
            _ => body.literals.push(defined(self.expr(value, ty))),
        }
    }

    fn take_apart(&mut self, whole: VarId, record: &Record, span: Span, body: &mut Body) {
        let (tag, types) = self.form(record);
        let is_blank = |field: &Value| matches!(field.kind, ValueKind::Wildcard);
        let (mut split, mut parts) = (Vec::new(), vec![tag.clone()]);
        for (place, (field, ty)) in record.fields.iter().zip(types).enumerate() {
            let part = match is_blank(field) {
                // A computed field gets a variable, on which the rule can join.
                false => match self.term(field, ty, super::Place::InBody, body) {
                    Term::Const(constant) => Expr::Const(constant),
                    term => Expr::Var(term.var().expect("it is no wildcard")),
                },
                // Reading any field tests the tag.
                true if place == 0 && record.fields.iter().all(is_blank) => {
                    Expr::Var(self.variable(None, ty))
                }
                true => continue,
            };
            let place = Expr::Const(Constant::Number(place as i64));
            let read =
                functor(Functor::Field, ty, vec![tag.clone(), place, Expr::Var(whole)], span);
            split.push(Literal::equal(ty, part.clone(), read));
            parts.push(part);
        }
        let build = (!record.fields.iter().any(Value::has_wildcard)).then(|| {
            let packed = functor(Functor::Pack, Type::Record, parts, span);
            Literal::equal(Type::Record, Expr::Var(whole), packed)
        });
        body.choose(whole, split, build);
    }

    /// A record whose fields all have values.
    pub(super) fn pack(&mut self, record: &Record, span: Span) -> Expr {
        let (tag, types) = self.form(record);
        let fields = record.fields.iter().zip(types);
        let mut parts: Vec<Expr> = fields.map(|(field, ty)| self.expr(field, ty)).collect();
        let constant =
            |part: &Expr| if let Expr::Const(it) = part { Some(it.clone()) } else { None };
        if let Some(fields) = parts.iter().map(constant).collect() {
            return Expr::Const(Constant::record(self.branch(record), fields));
        }
        parts.insert(0, tag);
        functor(Functor::Pack, Type::Record, parts, span)
    }

    /// The tag of a record, and the types of its fields.
    fn form(&self, record: &Record) -> (Expr, Vec<Type>) {
        let types: Vec<Type> =
            record.slots.iter().map(|&slot| self.schema.unifier.resolve(slot)).collect();
        (Expr::Const(Constant::Symbol(tag(self.branch(record), types.iter().copied()))), types)
    }

    fn branch(&self, record: &Record) -> Option<&str> {
        Some(&self.schema.types.constructors[record.branch?].name.text)
    }

    /// The value inside the casts that change no primitive type.
    fn uncast<'v>(&self, value: &'v Value, ty: Type) -> &'v Value {
        match &value.kind {
            ValueKind::Change(Change::Cast(_), slot, operand)
                if self.schema.unifier.resolve(*slot) == ty =>
            {
                self.uncast(operand, ty)
            }
            _ => value,
        }
    }
}

/// Whether matching a value takes it apart.
fn is_compound(value: &Value) -> bool {
    value.variable().is_none() && (value.has_wildcard() || !value.matched_variables().is_empty())
}
