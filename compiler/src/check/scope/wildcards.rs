//! Whether rows that differ only under a `_` count apart in an aggregate.
//!
//! Here they always do. Soufflé agrees where it can loop over the aggregate's one atom. Any other
//! body it stores first, with a column for each named variable, so that a `_` only has to exist.

use super::Drafter;
use crate::check::draft::{Atom, Literal, Rule, Value, ValueKind, Variable};
use crate::diagnostic::Diagnostic;
use crate::ir::{Comparison, Fold, Origin, RelId, VarId};
use crate::source::Span;
use crate::syntax::ast::{self, Differences, ExprKind};

impl Drafter<'_, '_> {
    /// Gives the wildcards of an aggregate's body Soufflé's meaning, or warns that they lack it.
    /// `has_join` is whether Soufflé stores the body for its atoms' sake, or drops one of them.
    pub(super) fn settle_wildcards(
        &mut self,
        aggregate: &ast::Aggregate,
        body: &mut [Literal],
        has_join: bool,
    ) {
        let address = std::ptr::from_ref(aggregate);
        let generates = |it: &Literal| matches!(it, Literal::Aggregate(_) | Literal::Range { .. });
        let differs = matches!(aggregate.fold, Fold::Count | Fold::Sum | Fold::Mean | Fold::List)
            && !self.tested_for_zero.contains(&address)
            && (has_join || body.iter().any(generates));
        // In an aggregate that a witness crosses, both engines take such rows as one.
        if self.crossed.contains(&address)
            || differs && self.cx.differences == Differences::FollowSouffle
        {
            body.iter_mut().for_each(|literal| self.project(literal));
        } else if differs && self.cx.differences == Differences::Warn {
            let blank = atoms(body).flat_map(|atom| &atom.args).find(|arg| is_blank(arg));
            self.cx.diagnostics.extend(blank.map(|blank| counts_apart(blank.span)));
        }
    }

    /// Notes a `count` of which a comparison asks only whether it is zero.
    pub(super) fn note_zero_test(&mut self, op: Comparison, [left, right]: &[ast::Expr; 2]) {
        use Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual};
        for (count, other, below_one) in
            [(left, right, [Less, GreaterOrEqual]), (right, left, [Greater, LessOrEqual])]
        {
            if let ExprKind::Aggregate(aggregate) = &count.kind
                && let ExprKind::Literal(ast::Literal::Integer(bound)) = other.kind
                && aggregate.fold == Fold::Count
                && (bound == 0 || bound == 1 && below_one.contains(&op))
            {
                self.tested_for_zero.insert(&raw const **aggregate);
            }
        }
    }

    /// Replaces a positive atom by its projection to the columns that it names.
    fn project(&mut self, literal: &mut Literal) {
        let Literal::Atom(Atom { relation: Some(relation), args, span }) = literal else { return };
        let kept: Vec<usize> = (0..args.len()).filter(|&at| !is_blank(&args[at])).collect();
        if kept.len() < args.len() {
            args.retain(|arg| !is_blank(arg));
            let key = (*relation, kept);
            *relation = match self.cx.projections.get(&key) {
                Some(&known) => known,
                None => self.projection(*relation, &key.1, *span),
            };
            self.cx.projections.insert(key, *relation);
        }
    }

    fn projection(&mut self, source: RelId, kept: &[usize], span: Span) -> RelId {
        let schema = &mut self.cx.schema;
        let name = format!("{}_projected", schema.relations[source].name);
        let all = schema.relations[source].columns.clone();
        let columns = kept.iter().map(|&at| all[at].clone()).collect();
        let relation = schema.add(&name, columns, Origin::Helper, span);
        let variables = (all.iter())
            .map(|column| column.slot.unwrap_or_else(|| schema.unifier.fresh()))
            .map(|ty| Variable { name: None, ty })
            .collect();
        let var = |at: usize| Value { kind: ValueKind::Var(VarId::new(at)), span };
        let args = kept.iter().copied().map(var).collect();
        let head = Atom { relation: Some(relation), args, span };
        let body = Atom { relation: Some(source), args: (0..all.len()).map(var).collect(), span };
        self.cx.rules.push(Rule { head, body: vec![Literal::Atom(body)], variables, span });
        relation
    }
}

fn is_blank(arg: &Value) -> bool {
    matches!(arg.kind, ValueKind::Wildcard)
}

fn atoms(body: &[Literal]) -> impl Iterator<Item = &Atom> {
    body.iter().filter_map(|literal| if let Literal::Atom(it) = literal { Some(it) } else { None })
}

fn counts_apart(span: Span) -> Diagnostic {
    Diagnostic::warning("Soufflé may give another result for this aggregate", span)
        .named("aggregate-wildcard")
        .with_label("here each row counts; there one only has to exist")
        .with_help(
            "to count each row, name the column, as in `_row`; to count one, read a relation \
             without that column, or pass `--souffle`",
        )
}
