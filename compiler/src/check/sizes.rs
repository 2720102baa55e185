//! Refuses what is too wide or too long, before any check whose work could grow faster than the text.

use super::disjunctions::Splits;
use super::normal::{MAX_ALTERNATIVES, count};
use crate::diagnostic::Diagnostic;
use crate::limits::{Expansion, Growth, MAX_ARGUMENTS, MAX_ARITY, MAX_ATOMS, MAX_CONDITIONS};
use crate::source::Span;
use crate::syntax::ast::{Ast, Atom, Body, ColumnDecl, Expr, ExprKind, Goal, TypeDefinition};

/// The counts of the longest alternative of a body, with its aggregates, and what all come to.
#[derive(Clone, Copy)]
struct Size {
    /// Atoms with variables, conditions, and arguments.
    counts: [usize; 3],
    expansion: Expansion,
}

const LIMITS: [(usize, &str); 3] = [
    (MAX_ATOMS, "atoms with variables"),
    (MAX_CONDITIONS, "conditions"),
    (MAX_ARGUMENTS, "arguments"),
];

/// The errors of a program and one more goal.
pub(super) fn check(ast: &Ast, goal: Option<&Goal>, splits: &Splits) -> Vec<Diagnostic> {
    let mut sizer = Sizer::default();
    ast.relations.iter().for_each(|decl| sizer.columns(&decl.columns));
    for decl in &ast.types {
        match &decl.definition {
            TypeDefinition::Record(fields) => sizer.columns(fields),
            TypeDefinition::Branches(all) => all.iter().for_each(|it| sizer.columns(&it.fields)),
            TypeDefinition::Subtype(_) | TypeDefinition::Union(_) => {}
        }
    }
    let clauses = ast.clauses.iter().map(|it| (&it.heads[..], it.body.as_deref(), it.span));
    let goals = ast.goals.iter().chain(goal).map(|goal| (&[][..], Some(&goal.body), goal.span));
    for (heads, body, span) in clauses.chain(goals) {
        let Some(split) = body.and_then(|body| splits.get(body)) else {
            sizer.rule(heads, body, span);
            continue;
        };
        let known = sizer.errors.len();
        let own = [&split.samples, &split.rest].map(|body| (heads, Some(body)));
        let helpers = split.helpers.iter().map(|it| (&it.heads[..], it.body.as_deref()));
        for (heads, body) in own.into_iter().chain(helpers) {
            if sizer.errors.len() == known {
                sizer.rule(heads, body, span);
            }
        }
    }
    sizer.errors
}

/// Whether a rule is within the limits once it is multiplied out. A goal has no `heads`.
pub(super) fn fits(heads: &[Atom], body: &Body) -> bool {
    let mut sizer = Sizer::default();
    sizer.rule(heads, Some(body), Span::default());
    sizer.errors.is_empty() && count(body, false) <= MAX_ALTERNATIVES
}

impl Size {
    fn of(expansion: Expansion) -> Self {
        Self { counts: [0; 3], expansion }
    }

    fn and(self, other: Self) -> Self {
        let counts = std::array::from_fn(|at| self.counts[at] + other.counts[at]);
        Self { counts, expansion: self.expansion.and(other.expansion) }
    }

    fn or(self, other: Self) -> Self {
        let most = |at: usize| self.counts[at].max(other.counts[at]);
        Self { counts: std::array::from_fn(most), expansion: self.expansion.or(other.expansion) }
    }
}

#[derive(Default)]
struct Sizer {
    growth: Growth,
    errors: Vec<Diagnostic>,
}

impl Sizer {
    fn rule(&mut self, heads: &[Atom], body: Option<&Body>, span: Span) {
        let heads = heads.iter().map(|head| self.atom(head)).reduce(Size::or);
        let mut heads = heads.unwrap_or(Size::of(Expansion::TRUE));
        // A head is no condition, but an aggregate in it has some.
        heads.counts[..2].iter_mut().for_each(|count| *count = count.saturating_sub(1));
        let known = self.errors.len();
        let body = body.map_or(Size::of(Expansion::TRUE), |it| self.body(it, false));
        let whole = heads.and(body);
        let is_over = |&(count, (most, _)): &(usize, (usize, &str))| count > most;
        if self.errors.len() > known {
            return;
        }
        if let Some((_, (most, what))) = whole.counts.into_iter().zip(LIMITS).find(is_over) {
            let help = "give a part of the body a relation of its own, or put constants into facts";
            let message = format!("this has more than {most} {what}");
            self.errors.push(Diagnostic::error(message, span).with_help(help));
        } else if body.expansion.rules <= MAX_ALTERNATIVES {
            // `normal` refuses more alternatives than that.
            self.errors.extend(self.growth.add(whole.expansion, span));
        }
    }

    fn body(&mut self, body: &Body, negated: bool) -> Size {
        let condition = Size { counts: [0, 1, 0], expansion: Expansion::NODE };
        match (body, negated) {
            (Body::All(parts), false) | (Body::Any(parts), true) => (parts.iter())
                .map(|part| self.body(part, negated))
                .fold(Size::of(Expansion::TRUE), Size::and),
            (Body::All(parts) | Body::Any(parts), _) => (parts.iter())
                .map(|part| self.body(part, negated))
                .fold(Size::of(Expansion::FALSE), Size::or),
            (Body::Not(inner), _) => self.body(inner, !negated),
            (Body::Atom(atom), _) => self.atom(atom),
            (Body::Compare(_, sides), _) => self.exprs(condition, &sides[..]),
            (Body::Truth(..), _) => condition,
        }
    }

    fn atom(&mut self, Atom { relation, args, .. }: &Atom) -> Size {
        self.width(args.len(), "arguments", relation.span);
        let is_open = !args.iter().all(Expr::is_constant);
        self.exprs(
            Size { counts: [is_open.into(), 1, args.len()], expansion: Expansion::NODE },
            args,
        )
    }

    fn exprs(&mut self, start: Size, exprs: &[Expr]) -> Size {
        exprs.iter().map(|expr| self.expr(expr)).fold(start, Size::and)
    }

    fn expr(&mut self, expr: &Expr) -> Size {
        let node = Size::of(Expansion::NODE);
        match &expr.kind {
            ExprKind::Variable(_) | ExprKind::Wildcard | ExprKind::Literal(_) => node,
            ExprKind::Operator(_, args) | ExprKind::Call(_, args) => self.exprs(node, args),
            ExprKind::Record(_, fields) => {
                self.width(fields.len(), "fields", expr.span);
                self.exprs(Size { counts: [0, 0, fields.len()], ..node }, fields)
            }
            ExprKind::Cast(value, _) => self.expr(value),
            ExprKind::Aggregate(aggregate) => {
                let body = self.body(&aggregate.body, false);
                self.exprs(body, aggregate.target.as_slice())
            }
        }
    }

    fn columns(&mut self, columns: &[ColumnDecl]) {
        if let Some(first_too_many) = columns.get(MAX_ARITY) {
            self.width(columns.len(), "columns", first_too_many.name.span);
        }
    }

    fn width(&mut self, count: usize, what: &str, span: Span) {
        if count > MAX_ARITY {
            let message = format!("this has {count} {what}, and the most is {MAX_ARITY}");
            let help = "split it into several that share a key";
            self.errors.push(Diagnostic::error(message, span).with_help(help));
        }
    }
}
