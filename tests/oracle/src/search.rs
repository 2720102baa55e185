//! Finds every assignment that satisfies a body, one literal at a time.

use fixplan_compiler::ir::{
    Aggregate, Atom, Comparison, Constant, Expr, Literal, Operator, Range, Rule, Term, VarId,
};

use crate::table::Table;
use crate::{Failure, Row, arithmetic, functors};

/// The value of each variable of a rule, where it has one yet.
type Assignment = Vec<Option<Constant>>;

/// The search for one rule's consequences.
pub struct Search<'a> {
    /// The rule.
    pub rule: &'a Rule,
    /// The rows so far, by relation.
    pub tables: &'a [Table],
    /// What is left of the budget.
    pub steps: &'a mut u64,
}

impl Search<'_> {
    /// The head under every assignment that satisfies the body.
    pub fn derive(&mut self) -> Result<Vec<Row>, Failure> {
        let rule = self.rule;
        let found = self.satisfy(&rule.body, &vec![None; rule.variables.len()])?;
        let head = |known: &Assignment| {
            pattern(&rule.head, known).collect::<Option<Row>>().expect("the body binds the head")
        };
        Ok(found.iter().map(head).collect())
    }

    fn satisfy(
        &mut self,
        body: &[Literal],
        known: &Assignment,
    ) -> Result<Vec<Assignment>, Failure> {
        let mut found = Vec::new();
        self.descend(Vec::from_iter(body), known.clone(), false, &mut found)?;
        Ok(found)
    }

    /// `undefined` says that a literal on the way here divided by zero and was set aside. That is
    /// an error only if none of the literals that remain evaluable rejects the assignment.
    fn descend(
        &mut self,
        mut open: Vec<&Literal>,
        known: Assignment,
        undefined: bool,
        found: &mut Vec<Assignment>,
    ) -> Result<(), Failure> {
        let ready = (0..open.len()).filter(|at| is_ready(open[*at], &known));
        let Some(next) = ready.min_by_key(|at| self.breadth(open[*at], &known)) else {
            if undefined {
                return Err(Failure::DivisionByZero);
            }
            assert!(open.is_empty(), "the checker let {open:?} pass with unbound variables");
            found.push(known);
            return Ok(());
        };
        match self.extend(open.remove(next), &known) {
            Ok(ways) => ways
                .into_iter()
                .try_for_each(|way| self.descend(open.clone(), way, undefined, found)),
            Err(Failure::DivisionByZero) => self.descend(open, known, true, found),
            Err(Failure::NoResult) => Ok(()),
            Err(other) => Err(other),
        }
    }

    /// How many rows trying `literal` looks at. It only picks the order, which changes no result.
    fn breadth(&self, literal: &Literal, known: &Assignment) -> usize {
        match literal {
            Literal::Atom(atom) => {
                self.tables[atom.relation].candidates(pattern(atom, known)).len()
            }
            _ => 0,
        }
    }

    /// Every way to extend `known` so that `literal` holds.
    fn extend(
        &mut self,
        literal: &Literal,
        known: &Assignment,
    ) -> Result<Vec<Assignment>, Failure> {
        self.spend(1)?;
        let keep_if = |holds: bool| Vec::from_iter(holds.then(|| known.clone()));
        Ok(match literal {
            Literal::Atom(atom) => self.matches(atom, known)?,
            Literal::Not(atom) => keep_if(self.matches(atom, known)?.is_empty()),
            Literal::Compare { op, left, right, .. } => match definition(literal, known) {
                Some((variable, expr)) => bind_each(known, variable, [value(expr, known)?]),
                None => {
                    keep_if(arithmetic::compare(*op, &value(left, known)?, &value(right, known)?))
                }
            },
            Literal::Aggregate(fold) => bind_each(known, fold.result, self.aggregate(fold, known)?),
            Literal::Range(range) => {
                let args = values(bounds(range), known)?;
                arithmetic::range(&args).try_for_each(|_| self.spend(1))?;
                bind_each(known, range.result, arithmetic::range(&args))
            }
        })
    }

    fn matches(&mut self, atom: &Atom, known: &Assignment) -> Result<Vec<Assignment>, Failure> {
        let rows = self.tables[atom.relation].candidates(pattern(atom, known));
        self.spend(rows.len())?;
        Ok(rows.iter().filter_map(|row| unify(known, &atom.args, row)).collect())
    }

    fn aggregate(
        &mut self,
        it: &Aggregate,
        known: &Assignment,
    ) -> Result<Option<Constant>, Failure> {
        let target: &Expr = it.target.as_ref().unwrap_or(&Expr::Const(Constant::Number(1)));
        let terms = self
            .satisfy(&it.body, known)?
            .iter()
            .map(|inner| value(target, inner))
            .filter(|term| *term != Err(Failure::NoResult))
            .collect::<Result<_, _>>()?;
        Ok(arithmetic::fold(it.fold, self.rule.variables[it.result].ty, terms))
    }

    fn spend(&mut self, steps: usize) -> Result<(), Failure> {
        *self.steps = self.steps.checked_sub(steps as u64).ok_or(Failure::OutOfSteps)?;
        Ok(())
    }
}

/// Whether `known` holds all that `literal` needs.
fn is_ready(literal: &Literal, known: &Assignment) -> bool {
    match literal {
        Literal::Atom(_) => true,
        Literal::Not(atom) => {
            atom.args.iter().all(|term| !matches!(term, Term::Var(v) if known[*v].is_none()))
        }
        Literal::Compare { left, right, .. } => {
            is_known(left, known) && is_known(right, known) || definition(literal, known).is_some()
        }
        Literal::Aggregate(it) => it.outer.iter().all(|variable| known[*variable].is_some()),
        Literal::Range(range) => bounds(range).all(|expr| is_known(expr, known)),
    }
}

/// The unbound variable that an equality gives a value to, and that value.
fn definition<'a>(literal: &'a Literal, known: &Assignment) -> Option<(VarId, &'a Expr)> {
    let Literal::Compare { op: Comparison::Equal, left, right, .. } = literal else { return None };
    [(left, right), (right, left)].into_iter().find_map(|sides| match sides {
        (Expr::Var(v), expr) if known[*v].is_none() && is_known(expr, known) => Some((*v, expr)),
        _ => None,
    })
}

fn is_known(expr: &Expr, known: &Assignment) -> bool {
    match expr {
        Expr::Var(variable) => known[*variable].is_some(),
        Expr::Const(_) => true,
        Expr::Apply { args, .. } => args.iter().all(|arg| is_known(arg, known)),
    }
}

fn value(expr: &Expr, known: &Assignment) -> Result<Constant, Failure> {
    match expr {
        Expr::Var(variable) => Ok(known[*variable].clone().expect("bound before use")),
        Expr::Const(constant) => Ok(constant.clone()),
        Expr::Apply { op: Operator::Functor(functor), args, .. } => {
            functors::apply(*functor, &values(args.iter(), known)?)
        }
        Expr::Apply { op, args, .. } => {
            arithmetic::apply(*op, &values(args.iter(), known)?).ok_or(Failure::DivisionByZero)
        }
    }
}

fn values<'a>(exprs: impl Iterator<Item = &'a Expr>, known: &Assignment) -> Result<Row, Failure> {
    exprs.map(|expr| value(expr, known)).collect()
}

fn bounds(range: &Range) -> impl Iterator<Item = &Expr> {
    [&range.from, &range.to].into_iter().chain(&range.step)
}

/// The value of each argument of `atom`, where it has one yet.
fn pattern(atom: &Atom, known: &Assignment) -> impl Iterator<Item = Option<Constant>> {
    atom.args.iter().map(|term| match term {
        Term::Var(variable) => known[*variable].clone(),
        Term::Const(constant) => Some(constant.clone()),
        Term::Any => None,
    })
}

/// `known` extended so that `terms` equal `row`, if it can be.
fn unify(known: &Assignment, terms: &[Term], row: &[Constant]) -> Option<Assignment> {
    let mut extended = known.clone();
    let agrees = |(term, cell): (&Term, &Constant)| match term {
        Term::Var(variable) => extended[*variable].get_or_insert_with(|| cell.clone()) == cell,
        Term::Const(constant) => constant == cell,
        Term::Any => true,
    };
    terms.iter().zip(row).all(agrees).then_some(extended)
}

fn bind_each(
    known: &Assignment,
    variable: VarId,
    values: impl IntoIterator<Item = Constant>,
) -> Vec<Assignment> {
    let bind = |value: Constant| unify(known, &[Term::Var(variable)], &[value]);
    values.into_iter().filter_map(bind).collect()
}
