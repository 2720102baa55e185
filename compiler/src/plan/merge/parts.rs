//! A rule for a weighted relation, taken apart: its weight as one expression of the weights that it
//! reads.

use crate::ir::{
    Atom, Comparison, Constant, Expr, Literal, Operator, Program, RelId, Rule, Term, Type, VarId,
};
use crate::source::Span;

/// Definitions stop being put into a weight at this size, since each can double it.
const MOST_NODES: usize = 256;

/// The parts of one rule.
#[derive(Clone, Debug)]
pub struct Parts {
    /// The head without its weight.
    pub key: Atom,
    /// Numeric arithmetic on the variables of `reads` and `rest`.
    pub weight: Expr,
    /// The type of the weight.
    pub ty: Type,
    /// The atoms that the recursion goes through.
    pub reads: Vec<Read>,
    /// The other literals, but for the definitions that went into `weight`.
    pub rest: Vec<Literal>,
    /// Whether the weights of `reads` decide nothing but the head's weight.
    pub is_free: bool,
}

/// An atom of a recursive relation.
#[derive(Clone, Debug)]
pub struct Read {
    /// As it is in the rule.
    pub atom: Atom,
    /// Without its weight.
    pub key: Atom,
    /// The variable for its weight, if the head's weight depends on it.
    pub weight: Option<VarId>,
}

/// An atom without its weight, and that weight if it has one.
fn split<'a>(atom: &'a Atom, program: &Program) -> (Atom, Option<&'a Term>) {
    let of = &program.relations[atom.relation];
    let weight = of.merge.weight.map(|weight| &atom.args[weight.column]);
    (Atom { relation: atom.relation, args: atom.project(&of.key_columns()) }, weight)
}

impl Parts {
    /// Nothing if the head has no weight.
    pub fn of(rule: &Rule, program: &Program, recursive: &[RelId]) -> Option<Self> {
        let of = &program.relations[rule.head.relation];
        let ty = of.columns[of.merge.weight?.column].ty;
        let (key, weight) = split(&rule.head, program);
        let (mut weight, mut rest) = (weight?.as_expr()?, rule.body.clone());
        while let Some((place, var, value)) = definition(&weight, &rest, &key) {
            rest.remove(place);
            replace(&mut weight, var, &value);
        }
        let is_read = |literal: &mut Literal| {
            literal.positive().is_some_and(|atom| recursive.contains(&atom.relation))
        };
        let atoms: Vec<Literal> = rest.extract_if(.., is_read).collect();
        let all: Vec<VarId> =
            atoms.iter().chain(&rest).flat_map(Literal::variables).chain(key.variables()).collect();
        let (mut reads, mut is_free) = (Vec::new(), true);
        for atom in atoms.iter().filter_map(Literal::positive) {
            let (key, value) = split(atom, program);
            let var = value.and_then(Term::var);
            let uses = all.iter().filter(|&&other| Some(other) == var).count();
            is_free &= value == Some(&Term::Any) || uses == 1;
            let weight = var.filter(|var| weight.variables().contains(var));
            reads.push(Read { atom: atom.clone(), key, weight });
        }
        Some(Self { key, weight, ty, reads, rest, is_free })
    }

    /// Whether an expression has the weight of a read in it.
    pub fn is_recursive(&self, expr: &Expr) -> bool {
        let is_read = |var: VarId| self.reads.iter().any(|read| read.weight == Some(var));
        expr.variables().into_iter().any(is_read)
    }

    /// The rule with these parts, whose body is `source` and the reads that `wanted` accepts.
    pub fn rule_over(
        &self,
        source: Atom,
        wanted: impl Fn(&Read) -> bool,
        original: &Rule,
        program: &Program,
    ) -> Rule {
        let mut rule = original.with(original.head.clone(), Vec::new());
        let reads = self.reads.iter().filter(|read| wanted(read));
        rule.body.extend(reads.map(|read| Literal::Atom(read.atom.clone())));
        rule.body.push(Literal::Atom(source));
        let column =
            (program.relations[rule.head.relation].merge.weight).map_or(0, |weight| weight.column);
        match (self.weight.as_term(), &original.head.args[column]) {
            (None, &Term::Var(var)) => {
                rule.body.push(Literal::equal(self.ty, Expr::Var(var), self.weight.clone()))
            }
            (term, written) => rule.head.args[column] = term.unwrap_or_else(|| written.clone()),
        }
        rule
    }

    /// If the weight is a sum of multiples of the weights that it reads and of a part without them,
    /// the factor of each read.
    pub fn factors(&self) -> Option<Vec<Expr>> {
        let factor = |read: &Read| -> Option<Expr> { self.slope(&self.weight, read.weight?) };
        self.reads.iter().map(factor).collect()
    }

    fn slope(&self, expr: &Expr, var: VarId) -> Option<Expr> {
        let (op, ty, args, span): (Operator, Type, &[Expr], Span) = match expr {
            Expr::Apply { op, ty, args, span } if self.is_recursive(expr) => {
                (*op, *ty, args, *span)
            }
            _ => return Some(self.constant(u8::from(*expr == Expr::Var(var)))),
        };
        let slope = |arg: &Expr| -> Option<Expr> { self.slope(arg, var) };
        let args: Vec<Expr> = match (op, args) {
            (Operator::Add | Operator::Subtract | Operator::Negate, _) => {
                args.iter().map(slope).collect::<Option<Vec<Expr>>>()?
            }
            (Operator::Multiply, [factor, other] | [other, factor])
                if !self.is_recursive(factor) =>
            {
                vec![slope(other)?, factor.clone()]
            }
            (Operator::Divide, [other, divisor])
                if ty == Type::Float && !self.is_recursive(divisor) =>
            {
                vec![slope(other)?, divisor.clone()]
            }
            _ => return None,
        };
        Some(Expr::Apply { op, ty, args, span })
    }

    /// A small number of the weight's type.
    pub fn constant(&self, value: u8) -> Expr {
        Expr::Const(match self.ty {
            Type::Float => Constant::float(value.into()),
            Type::Unsigned => Constant::Unsigned(value.into()),
            _ => Constant::Number(value.into()),
        })
    }
}

/// An equality that defines a variable which only `weight` uses: its place, the variable and its
/// value.
fn definition(weight: &Expr, body: &[Literal], key: &Atom) -> Option<(usize, VarId, Expr)> {
    let mut nodes = 0;
    weight.walk(&mut |_: &Expr| nodes += 1);
    let defined = |var: VarId| {
        let mut places = (0..body.len()).filter(|&at| body[at].variables().contains(&var));
        let (Some(place), None) = (places.next(), places.next()) else { return None };
        let Literal::Compare { op: Comparison::Equal, left, right, .. } = &body[place] else {
            return None;
        };
        let value = if *left == Expr::Var(var) { right } else { left };
        (is_numeric(value) && !value.variables().contains(&var))
            .then(|| (place, var, value.clone()))
    };
    let unkeyed = |var: &VarId| !key.args.contains(&Term::Var(*var));
    weight.variables().into_iter().filter(unkeyed).find_map(defined).filter(|_| nodes < MOST_NODES)
}

/// Whether it needs nothing but numbers: no text, no record and no code of the host.
fn is_numeric(expr: &Expr) -> bool {
    use Operator::{Add, Convert, Divide, Max, Min, Multiply, Negate, Power, Remainder, Subtract};
    let Expr::Apply { op, ty, args, .. } = expr else { return true };
    let is_plain = match *op {
        Add | Subtract | Multiply | Divide | Remainder | Power | Negate | Min | Max => true,
        Convert(to) => to.is_numeric(),
        _ => false,
    };
    is_plain && ty.is_numeric() && args.iter().all(is_numeric)
}

fn replace(expr: &mut Expr, var: VarId, value: &Expr) {
    match expr {
        Expr::Var(other) if *other == var => *expr = value.clone(),
        Expr::Apply { args, .. } => args.iter_mut().for_each(|arg| replace(arg, var, value)),
        _ => {}
    }
}
