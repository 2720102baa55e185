//! Equalities that tie the head of a rule to a goal of one atom, down to the fields of records.

use std::collections::HashMap;
use std::sync::Arc;

use fixplan_compiler::ir::{
    Atom, Constant, Expr, FieldRead, Functor, Literal, Operator, Rule, Term, Type, VarId, split_tag,
};

/// The atom of a goal whose other literals only spell out the records in it.
pub(super) fn sole_atom(goal: &Rule) -> Option<&Atom> {
    let is_pattern = |literal: &Literal| {
        literal.field_read().is_some()
            || (literal.equates_to(Functor::Pack))
                .is_some_and(|(whole, _)| reads(goal, whole).next().is_some())
    };
    let mut others = goal.body.iter().filter(|literal| !is_pattern(literal));
    others.next()?.positive().filter(|_| others.next().is_none())
}

/// Appends the equalities to the body of `rule`.
pub(super) fn tie(rule: &mut Rule, goal: &Rule, atom: &Atom) {
    let written = rule.clone();
    let mut ties = Ties { rule, written: &written, goal, seen: HashMap::new() };
    for (own, wanted) in written.head.args.iter().zip(&atom.args) {
        if let Some((own, wanted)) = Term::as_expr(own).zip(wanted.as_expr()) {
            ties.tie(&own, &wanted);
        }
    }
    ties.rebuild_patterns();
}

struct Ties<'a> {
    rule: &'a mut Rule,
    written: &'a Rule,
    goal: &'a Rule,
    /// The value in the rule that each of the goal's variables met first.
    seen: HashMap<VarId, Expr>,
}

impl Ties<'_> {
    /// `own` is a value of the rule, and `wanted` a constant or a variable of the goal.
    fn tie(&mut self, own: &Expr, wanted: &Expr) {
        match wanted {
            Expr::Var(var) if let Some(first) = self.seen.get(var).cloned() => {
                self.equate(self.goal.variables[*var].ty, own, first);
            }
            Expr::Var(var) => {
                self.seen.insert(*var, own.clone());
                for read in reads(self.goal, wanted) {
                    self.tie_field(own, read.tag, read.place, read.part);
                }
            }
            Expr::Const(constant) => {
                self.equate(constant.ty(), own, wanted.clone());
                if let Constant::Record(Some(record)) = constant
                    && self.packed(own).is_some()
                {
                    for (place, field) in record.fields.iter().enumerate() {
                        self.tie_field(own, &record.tag(), place, &Expr::Const(field.clone()));
                    }
                }
            }
            Expr::Apply { .. } => unreachable!("a computed field of a pattern has a variable"),
        }
    }

    fn tie_field(&mut self, own: &Expr, tag: &Arc<str>, place: usize, wanted: &Expr) {
        let tag = Expr::Const(Constant::Symbol(Arc::clone(tag)));
        match self.packed(own) {
            Some(args) if args[0] == tag => self.tie(&args[place + 1], wanted),
            Some(args) => self.equate(Type::Symbol, &args[0], tag),
            None => {
                let ty = match wanted {
                    Expr::Const(constant) => constant.ty(),
                    _ => self.goal.variables[wanted.variables()[0]].ty,
                };
                let field = Expr::Var(self.rule.add_variable("field", ty));
                let place = Expr::Const(Constant::Number(place as i64));
                self.equate(
                    ty,
                    &field,
                    self.call(Functor::Field, ty, vec![tag, place, own.clone()]),
                );
                self.tie(&field, wanted);
            }
        }
    }

    /// Builds each record that the body takes apart in full, so that an atom is asked for the very
    /// record once the goal has fixed its fields.
    fn rebuild_patterns(&mut self) {
        let all = self.written.body.iter().filter_map(Literal::field_read);
        for FieldRead { tag, whole, .. } in all.filter(|read| read.place == 0) {
            let field = |place: usize| -> Option<Expr> {
                let is_it = |read: &FieldRead| read.tag == tag && read.place == place;
                Some(reads(self.written, whole).find(is_it)?.part.clone())
            };
            let args = [Some(Expr::Const(Constant::Symbol(Arc::clone(tag))))].into_iter();
            if let Some(args) = args.chain((0..split_tag(tag).1).map(field)).collect() {
                self.equate(Type::Record, whole, self.call(Functor::Pack, Type::Record, args));
            }
        }
    }

    /// The tag and the fields from which the rule builds a value, if it does.
    fn packed(&self, own: &Expr) -> Option<Vec<Expr>> {
        let builds = self.written.body.iter().filter_map(|it| it.equates_to(Functor::Pack));
        let mut own_builds = builds.filter(|(whole, _)| *whole == own);
        own.arguments_of(Functor::Pack).or_else(|| Some(own_builds.next()?.1)).map(<[Expr]>::to_vec)
    }

    fn call(&self, functor: Functor, ty: Type, args: Vec<Expr>) -> Expr {
        Expr::Apply { op: Operator::Functor(functor), ty, args, span: self.written.span }
    }

    fn equate(&mut self, ty: Type, left: &Expr, right: Expr) {
        self.rule.body.push(Literal::equal(ty, left.clone(), right));
    }
}

/// The fields of a record that a body reads.
fn reads<'a>(rule: &'a Rule, whole: &Expr) -> impl Iterator<Item = FieldRead<'a>> {
    let all = rule.body.iter().filter_map(Literal::field_read);
    all.filter(move |read| read.whole == whole)
}
