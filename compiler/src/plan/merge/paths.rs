//! Recursions through `min` or `max` that are searches for best paths.

use super::parts::{Parts, Read};
use crate::check::Stratum;
use crate::ir::{
    Atom, Comparison, Expr, Fold, Literal, Operator, Program, RelId, Rule, Term, Type, VarId,
    Weight,
};

/// One relation, each of whose recursive rules takes a row one step further.
#[derive(Clone, Debug)]
pub struct Paths {
    /// The relation.
    pub relation: RelId,
    /// Its weight.
    pub weight: Weight,
    /// The places among its key columns that name a node.
    pub moving: Vec<usize>,
    /// The others, which no step looks at. Each combination of their values is one search.
    pub carried: Vec<usize>,
    /// Its recursive rules.
    pub steps: Vec<Step>,
}

/// A rule whose weight is `op(weight of its one read, operand)`.
#[derive(Clone, Debug)]
pub struct Step {
    /// Its place in the program.
    pub rule: usize,
    /// Its parts.
    pub parts: Parts,
    /// `Add`, `Multiply`, `Min` or `Max`.
    pub op: Operator,
    /// It does not have the weight in it.
    pub operand: Expr,
    /// If it only hands on a weight that is better than the operand: that test, and whether one that is
    /// as good passes too.
    pub guard: Option<(Literal, bool)>,
}

impl Paths {
    /// The stratum in this form, or what is in the way. The steps may still have any `rest`.
    pub fn of(program: &Program, stratum: &Stratum) -> Result<Self, &'static str> {
        let (&[relation], of) = (&stratum.relations[..], &program.relations[stratum.relations[0]])
        else {
            return Err("a search needs a recursion of one relation");
        };
        let weight = (of.merge.weight)
            .filter(|weight| weight.fold != Fold::Sum && of.merge.limit.is_none())
            .ok_or("a search needs `min` or `max`, and no limit on the size")?;
        let mut steps = Vec::new();
        for &rule in &stratum.rules {
            let parts = Parts::of(&program.rules[rule], program, &[relation]);
            if let Some(parts) = parts.filter(|parts| !parts.reads.is_empty())
                && !program.rules[rule].is_implied(program)
            {
                steps.push(
                    Step::guarded(rule, &parts, weight.fold)
                        .map_or_else(|| Step::new(rule, parts), Ok)?,
                );
            }
        }
        if steps.is_empty() {
            return Err("there is no recursion to search along");
        }
        let (carried, moving): (Vec<usize>, Vec<usize>) =
            (0..of.arity() - 1).partition(|&place| steps.iter().all(|step| step.carries(place)));
        Ok(Self { relation, weight, moving, carried, steps })
    }

    /// The variables that an edge of a step consists of. Nothing if one is a wildcard.
    pub fn edge_variables(&self, step: &Step) -> Option<Vec<VarId>> {
        let ends = [&step.parts.reads[0].key, &step.parts.key]
            .map(|end| end.project(&self.moving))
            .concat();
        let mut variables = Vec::new();
        for var in ends.iter().filter_map(Term::var).chain(step.operand.variables()) {
            if !variables.contains(&var) {
                variables.push(var);
            }
        }
        (!ends.contains(&Term::Any)).then_some(variables)
    }

    /// The one atom whose rows are the edges of a step, if it has come to that.
    pub fn edges<'a>(&self, step: &'a Step) -> Option<&'a Atom> {
        let [Literal::Atom(atom)] = &step.parts.rest[..] else { return None };
        let is_held = |&var: &VarId| atom.args.contains(&Term::Var(var));
        self.edge_variables(step)?.iter().all(is_held).then_some(atom)
    }
}

impl Step {
    fn new(rule: usize, parts: Parts) -> Result<Self, &'static str> {
        let var = match parts.reads[..] {
            [_, _, ..] => return Err("a rule joins two rows of the recursion"),
            [Read { weight: Some(var), .. }] if parts.is_free => var,
            _ => return Err("a rule tests the weight, or does not pass it on"),
        };
        let (op, operand) = (operation(&parts, &parts.weight, var))
            .ok_or("a weight is not the last one plus, times, `min` or `max` another value")?;
        Ok(Self { rule, parts, op, operand, guard: None })
    }

    /// A test that every better weight passes too keeps the order of a search.
    fn guarded(rule: usize, parts: &Parts, fold: Fold) -> Option<Self> {
        let ([read], &Expr::Var(var)) = (&parts.reads[..], &parts.weight) else { return None };
        let mut parts = parts.clone();
        let tests: Vec<Literal> =
            parts.rest.extract_if(.., |it| it.variables().contains(&var)).collect();
        let [test] = tests.try_into().ok()?;
        let (op, operand) = Literal::against(&test, var)?;
        let op = if fold == Fold::Min { op } else { op.mirrored() };
        let is_key = read.key.variables().chain(parts.key.variables()).any(|it| it == var);
        let is_step = matches!(op, Comparison::Less | Comparison::LessOrEqual)
            && read.weight == Some(var)
            && !is_key
            && Literal::has_covering_atom(&parts.rest)
            && operand.is_total()
            && parts.ty != Type::Float;
        let (operand, guard) = (operand.clone(), Some((test, op == Comparison::LessOrEqual)));
        is_step.then_some(Self { rule, parts, op: Operator::Add, operand, guard })
    }

    fn carries(&self, place: usize) -> bool {
        let Parts { key, reads, rest, .. } = &self.parts;
        let all = (key.variables().chain(reads[0].key.variables()))
            .chain(rest.iter().flat_map(Literal::variables))
            .chain(self.operand.variables());
        let var = key.args[place].var();
        key.args[place] == reads[0].key.args[place]
            && all.filter(|&other| Some(other) == var).count() == 2
    }
}

/// `expr` as one operation on `var`. Only integers may be added in another order.
fn operation(parts: &Parts, expr: &Expr, var: VarId) -> Option<(Operator, Expr)> {
    let Expr::Apply { op, ty, args, span } = expr else {
        return Some((Operator::Add, parts.constant(0)));
    };
    let apply = |op: Operator, args: Vec<Expr>| Expr::Apply { op, ty: *ty, args, span: *span };
    let (op, inner, operand) = match (*op, &args[..]) {
        (Operator::Subtract, [inner, other])
            if *ty != Type::Unsigned && !parts.is_recursive(other) =>
        {
            (Operator::Add, inner, apply(Operator::Negate, vec![other.clone()]))
        }
        (
            Operator::Add | Operator::Multiply | Operator::Min | Operator::Max,
            [inner, other] | [other, inner],
        ) if !parts.is_recursive(other) => (*op, inner, other.clone()),
        _ => return None,
    };
    if *inner == Expr::Var(var) {
        return Some((op, operand));
    }
    let (inner_op, first) = operation(parts, inner, var)?;
    (inner_op == op && *ty != Type::Float).then(|| (op, apply(op, vec![first, operand])))
}

/// How the weights of a recursion through `min` or `max` behave if a cycle improves them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Drift {
    /// They improve for ever, by the same amount each time.
    Steady,
    /// They improve for ever, and soon leave the range of their type.
    Fast,
    /// They are products of floats, which improve for ever if that takes them away from 0.
    Scaling,
    /// They may settle.
    Unknown,
}

impl Drift {
    /// Of a stratum's recursive rules.
    pub(super) fn of<'a>(
        rules: impl Iterator<Item = &'a Rule>,
        program: &Program,
        stratum: &Stratum,
    ) -> Self {
        let fold =
            |relation: RelId| program.relations[relation].merge.weight.map(|weight| weight.fold);
        // With whether its weight is a product of floats.
        let of_rule = |rule: &Rule| {
            let own = fold(rule.head.relation);
            match Parts::of(rule, program, &stratum.relations) {
                // An unsigned weight cannot fall for ever.
                Some(Parts { ty: Type::Unsigned, .. }) if own == Some(Fold::Min) => {
                    (Self::Unknown, false)
                }
                Some(parts) if parts.is_free && own == fold(stratum.relations[0]) => {
                    let scales = parts.ty == Type::Float && is_product(&parts, &parts.weight);
                    (Self::of_weight(&parts, &parts.weight), scales)
                }
                _ => (Self::Unknown, false),
            }
        };
        let both = |a: (Self, bool), b: (Self, bool)| (a.0.max(b.0), a.1 && b.1);
        match rules.map(of_rule).reduce(both) {
            Some((Self::Unknown, true)) => Self::Scaling,
            Some((drift, _)) => drift,
            None => Self::Unknown,
        }
    }

    fn of_weight(parts: &Parts, expr: &Expr) -> Self {
        let Expr::Apply { op, ty, args, .. } = expr else { return Self::Steady };
        let recursive: Vec<&Expr> = args.iter().filter(|arg| parts.is_recursive(arg)).collect();
        let own = match (op, recursive.len()) {
            (_, 0) | (Operator::Add, 1) => Self::Steady,
            (Operator::Subtract, _) if !parts.is_recursive(&args[1]) => Self::Steady,
            (Operator::Add, _) => Self::Fast,
            (Operator::Multiply, _) if *ty != Type::Float => Self::Fast,
            _ => Self::Unknown,
        };
        recursive.into_iter().map(|arg| Self::of_weight(parts, arg)).fold(own, Self::max)
    }
}

/// Whether the weights that `expr` reads are only multiplied, or divided by other values.
fn is_product(parts: &Parts, expr: &Expr) -> bool {
    match expr {
        Expr::Apply { op, args, .. } if parts.is_recursive(expr) => {
            (*op == Operator::Multiply || *op == Operator::Divide && !parts.is_recursive(&args[1]))
                && args.iter().all(|arg| is_product(parts, arg))
        }
        _ => true,
    }
}
