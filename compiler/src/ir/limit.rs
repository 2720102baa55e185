//! Comparisons that cut an interval out of one variable's values, so that an order can answer them.

use fixplan_values::order::{Summary, Test};

use super::{
    Aggregate, Atom, Comparison, Constant, Expr, Fold, Literal, Operator, Term, Type, VarId,
};

/// A comparison in the form `±x + offset < limit`, where only the left side has `x`.
#[derive(Clone, Debug, PartialEq)]
pub struct Limit {
    /// The comparison and the sign.
    pub test: Test,
    /// That of both sides.
    pub ty: Type,
    /// Absent where `x` stands alone.
    pub offset: Option<Expr>,
    /// The right side.
    pub limit: Expr,
    /// The left side as it was written.
    pub side: Expr,
}

impl Literal {
    /// Itself as a limit on a variable, if it is one.
    pub(crate) fn limit_on(&self, var: VarId) -> Option<Limit> {
        let Literal::Compare { op, ty, left, right } = self else { return None };
        let (op, side, limit) = match (left.has(var), right.has(var)) {
            _ if *ty == Type::Record => return None,
            (true, false) => (*op, left, right),
            (false, true) => (op.mirrored(), right, left),
            _ => return None,
        };
        let (is_negated, offset) = side.as_shift_of(var)?;
        let test = Test::new(op, is_negated)?;
        Some(Limit { test, ty: *ty, offset, limit: limit.clone(), side: side.clone() })
    }

    /// If it orders `var` alone against something else: the ordering with `var` on the left, and that.
    pub(crate) fn against(&self, var: VarId) -> Option<(Comparison, &Expr)> {
        let Literal::Compare { op, left, right, .. } = self else { return None };
        let is_side = |(_, side, other): &(Comparison, &Expr, &Expr)| {
            **side == Expr::Var(var) && !other.has(var)
        };
        let sides = [(*op, left, right), (op.mirrored(), right, left)].into_iter().find(is_side);
        sides.filter(|_| self.is_ordering()).map(|(op, _, other)| (op, other))
    }

    /// Whether it is one of the four orderings.
    pub fn is_ordering(&self) -> bool {
        use Comparison::{Equal, NotEqual};
        matches!(self, Literal::Compare { op, .. } if !matches!(op, Equal | NotEqual))
    }
}

impl Expr {
    /// Its value, if it is a constant that fits a `number`, or the negation of one.
    pub(crate) fn as_number(&self) -> Option<i64> {
        match self {
            Expr::Const(Constant::Number(number)) => Some(*number),
            Expr::Const(Constant::Unsigned(number)) => (*number).try_into().ok(),
            Expr::Apply { op: Operator::Negate, ty: Type::Number, args, .. } => {
                args[0].as_number()?.checked_neg()
            }
            _ => None,
        }
    }

    fn has(&self, var: VarId) -> bool {
        match self {
            Expr::Apply { args, .. } => args.iter().any(|arg| arg.has(var)),
            leaf => *leaf == Expr::Var(var),
        }
    }

    /// If it equals `±var + offset` exactly, whether the variable is negated, and the offset.
    /// Wrapping sums can be regrouped, and sums of floats cannot.
    pub(crate) fn as_shift_of(&self, var: VarId) -> Option<(bool, Option<Expr>)> {
        let Expr::Apply { op, ty, args, span } = self else {
            return self.has(var).then_some((false, None));
        };
        let place = args.iter().position(|arg| arg.has(var))?;
        let is_regrouped = args[place] != Expr::Var(var);
        if args[place + 1..].iter().any(|arg| arg.has(var)) || *ty == Type::Float && is_regrouped {
            return None;
        }
        let apply = |op: Operator, args: Vec<Expr>| Expr::Apply { op, ty: *ty, args, span: *span };
        let negated = |expr: Expr| apply(Operator::Negate, vec![expr]);
        let (is_negated, inner) = args[place].as_shift_of(var)?;
        let (flips, other) = match (op, place) {
            (Operator::Add, _) => (false, Some(args[1 - place].clone())),
            (Operator::Subtract, 0) => (false, Some(negated(args[1].clone()))),
            (Operator::Subtract, _) => (true, Some(args[0].clone())),
            (Operator::Negate, _) => (true, None),
            _ => return None,
        };
        let parts = inner.map(|it| if flips { negated(it) } else { it }).into_iter().chain(other);
        Some((is_negated != flips, parts.reduce(|a, b| apply(Operator::Add, vec![a, b]))))
    }
}

impl Aggregate {
    /// If positions in an atom's tuples, sorted by `var`, give its result: the summary that this
    /// needs. `is_bound` tells the variables that have values.
    pub(crate) fn by_position(
        &self,
        atom: &Atom,
        var: VarId,
        ty: Type,
        is_bound: impl Fn(VarId) -> bool,
    ) -> Option<Option<(Summary, usize)>> {
        let column = |var: VarId| atom.args.iter().position(|arg| *arg == Term::Var(var));
        let repeats = |(at, arg): (usize, &Term)| {
            arg.var().is_some_and(|var| !is_bound(var) && column(var) != Some(at))
        };
        let kept = |summary: Summary, target: VarId| column(target).map(|it| Some((summary, it)));
        let is_integer = matches!(ty, Type::Number | Type::Unsigned);
        let is_numeric = is_integer || ty == Type::Float;
        match (self.fold, &self.target) {
            _ if atom.args.iter().enumerate().any(repeats) => None,
            (Fold::Count, _) => Some(None),
            (Fold::Min | Fold::Max, &Some(Expr::Var(target))) if target == var => Some(None),
            (Fold::Min, &Some(Expr::Var(target))) if is_numeric => kept(Summary::Least, target),
            // A NaN would count as the greatest.
            (Fold::Max, &Some(Expr::Var(target))) if is_integer => kept(Summary::Greatest, target),
            (Fold::Sum, &Some(Expr::Var(target))) if is_integer => kept(Summary::Sum, target),
            _ => None,
        }
    }

    /// Its one atom, if all else in it limits one variable and positions give its result, of type `ty`.
    pub(crate) fn sorted_atom(&self, ty: Type) -> Option<&Atom> {
        let (atoms, limits): (Vec<&Literal>, Vec<&Literal>) =
            self.body.iter().partition(|literal| !literal.is_ordering());
        let [Literal::Atom(atom)] = *atoms else { return None };
        let is_outer = |var: VarId| self.outer.contains(&var);
        let var = limits.first()?.variables().into_iter().find(|&var| !is_outer(var))?;
        let is_limit = |literal: &&Literal| {
            literal.variables().into_iter().all(|other| other == var || is_outer(other))
                && literal.limit_on(var).is_some()
        };
        let is_column = atom.args.contains(&Term::Var(var));
        self.by_position(atom, var, ty, is_outer)
            .filter(|_| is_column && limits.iter().all(is_limit))?;
        Some(atom)
    }
}
