//! Checks the invariants of [`crate::ir`] after each pass, in debug builds.
//!
//! It reads every rule once and no fact, so it takes less time than the passes do.

#[cfg(test)]
mod tests;

use crate::check::strata;
use crate::ir::{Aggregate, Atom, Expr, Fold, Literal, Operator, Program, Rule, Term, Type, VarId};

/// Runs the pass called `name`, and verifies what it leaves.
pub(super) fn pass<T>(name: &str, program: &mut Program, run: impl FnOnce(&mut Program) -> T) -> T {
    let result = run(program);
    after(name, program);
    result
}

/// Panics, in a debug build, if the pass called `name` has broken an invariant.
pub(super) fn after(name: &str, program: &Program) {
    if cfg!(debug_assertions)
        && let Err((rule, broken)) = verify(program)
    {
        panic!("after the pass `{name}`, {broken}, in\n  {}", program.rules[rule].text(program));
    }
}

/// The place of a rule that breaks an invariant, and how it does.
fn verify(program: &Program) -> Result<(), (usize, String)> {
    for (place, rule) in program.rules.iter().enumerate() {
        let count = rule.variables.len();
        let (scope_of, bound) = (vec![None; count], vec![false; count]);
        let mut verifier = Verifier { program, rule, scopes: 0, scope_of, bound };
        verifier.rule().map_err(|broken| (place, broken))?;
    }
    strata(program).map(drop).map_err(|cycle| (cycle.rule, "the rules are not stratified".into()))
}

/// A scope is the rule's body or an aggregate's.
struct Verifier<'a> {
    program: &'a Program,
    rule: &'a Rule,
    /// How many have been entered.
    scopes: usize,
    /// The one that each variable is local to.
    scope_of: Vec<Option<usize>>,
    bound: Vec<bool>,
}

impl Verifier<'_> {
    fn rule(&mut self) -> Result<(), String> {
        let Rule { head, body, .. } = self.rule;
        if head.args.contains(&Term::Any) {
            return Err("the head has a `_`".into());
        }
        self.atom(head)?;
        self.scope(body, &[], head.variables().collect())
    }

    /// A body that is given its `outer` variables, and must bind its own and the `results`.
    fn scope(
        &mut self,
        body: &[Literal],
        outer: &[VarId],
        results: Vec<VarId>,
    ) -> Result<(), String> {
        let scope = self.scopes;
        self.scopes += 1;
        let mut used = results;
        used.extend(body.iter().flat_map(Literal::variables));
        for &var in &used {
            if !outer.contains(&var) && *self.scope_of[var].get_or_insert(scope) != scope {
                let name = &self.rule.variables[var].name;
                return Err(format!("an aggregate shares `{name}`, which its outer list lacks"));
            }
        }
        self.bind(body);
        if let Some(&var) = used.iter().find(|&&var| !self.bound[var]) {
            return Err(format!("`{}` is not bound", self.rule.variables[var].name));
        }
        body.iter().try_for_each(|literal| self.literal(literal))
    }

    fn bind(&mut self, body: &[Literal]) {
        let mut waiting = Vec::from_iter(body);
        loop {
            let before = waiting.len();
            waiting.retain(|literal| {
                let is_ready = literal.is_ready(|var| self.bound[var]);
                if is_ready {
                    literal.variables().into_iter().for_each(|var| self.bound[var] = true);
                }
                !is_ready
            });
            if waiting.len() == before {
                return;
            }
        }
    }

    fn literal(&mut self, literal: &Literal) -> Result<(), String> {
        let ty = match literal {
            Literal::Atom(atom) | Literal::Not(atom) => return self.atom(atom),
            Literal::Aggregate(aggregate) => return self.aggregate(aggregate),
            Literal::Compare { ty, .. } => *ty,
            Literal::Range(range) => self.rule.variables[range.result].ty,
        };
        literal.expressions().into_iter().try_for_each(|expr| self.expr(expr, Some(ty)))
    }

    fn aggregate(&mut self, aggregate: &Aggregate) -> Result<(), String> {
        let Aggregate { result, fold, target, body, outer } = aggregate;
        if body.iter().filter_map(Literal::positive).any(|atom| atom.args.contains(&Term::Any)) {
            return Err("a positive atom of an aggregate has a `_`".into());
        }
        let ty = self.rule.variables[*result].ty;
        match (fold, target) {
            (Fold::Count, None) => agree(ty, Type::Number)?,
            (Fold::Count, Some(_)) | (_, None) => return Err("only a count has no target".into()),
            (Fold::Distinct, Some(target)) => {
                agree(ty, Type::Number).and(self.expr(target, None))?
            }
            (_, Some(target)) => self.expr(target, Some(ty))?,
        }
        self.scope(body, outer, target.iter().flat_map(Expr::variables).collect())
    }

    fn atom(&self, atom: &Atom) -> Result<(), String> {
        let relation = &self.program.relations[atom.relation];
        if atom.args.len() != relation.arity() {
            return Err(format!("`{}` has arity {}", relation.name, relation.arity()));
        }
        atom.args.iter().zip(&relation.columns).try_for_each(|(arg, column)| match arg {
            Term::Var(var) => agree(self.rule.variables[*var].ty, column.ty),
            Term::Const(constant) => agree(constant.ty(), column.ty),
            Term::Any => Ok(()),
        })
    }

    fn expr(&self, expr: &Expr, expected: Option<Type>) -> Result<(), String> {
        let found = match expr {
            Expr::Var(var) => self.rule.variables[*var].ty,
            Expr::Const(constant) => constant.ty(),
            Expr::Apply { op, ty, args, .. } => {
                let (takes, gives) = match op {
                    Operator::Call(_) | Operator::Functor(_) => (None, *ty),
                    Operator::Convert(to) => (Some(*ty), *to),
                    Operator::Length => (Some(*ty), Type::Number),
                    _ => (Some(*ty), *ty),
                };
                args.iter().try_for_each(|arg| self.expr(arg, takes))?;
                gives
            }
        };
        agree(found, expected.unwrap_or(found))
    }
}

fn agree(found: Type, expected: Type) -> Result<(), String> {
    if found == expected {
        return Ok(());
    }
    Err(format!("a value of type {} stands for one of type {}", found.name(), expected.name()))
}
