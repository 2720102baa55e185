//! Walks over rules: their variables, their atoms, and substitution.

use super::{Atom, Comparison, Expr, Literal, Operator, RelId, Rule, Term, Type, VarId, Variable};

impl Term {
    /// The variable, if it is one.
    pub fn var(&self) -> Option<VarId> {
        if let Term::Var(var) = self { Some(*var) } else { None }
    }

    /// The same variable or constant as an expression.
    pub fn as_expr(&self) -> Option<Expr> {
        match self {
            Term::Var(var) => Some(Expr::Var(*var)),
            Term::Const(constant) => Some(Expr::Const(constant.clone())),
            Term::Any => None,
        }
    }
}

impl Atom {
    /// Its variables, with repeats.
    pub fn variables(&self) -> impl Iterator<Item = VarId> {
        self.args.iter().filter_map(Term::var)
    }

    /// The arguments in some columns.
    pub fn project(&self, columns: &[usize]) -> Vec<Term> {
        columns.iter().map(|&column| self.args[column].clone()).collect()
    }

    fn substitute(&mut self, with: &impl Fn(VarId) -> Term) {
        for arg in &mut self.args {
            if let Term::Var(var) = arg {
                *arg = with(*var);
            }
        }
    }
}

impl Expr {
    /// Visits itself and every expression inside it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        if let Expr::Apply { args, .. } = self {
            args.iter().for_each(|arg| arg.walk(visit));
        }
    }

    /// Whether it surely has a value: it only adds, subtracts and multiplies.
    pub(crate) fn is_total(&self) -> bool {
        match self {
            Expr::Apply {
                op: Operator::Add | Operator::Subtract | Operator::Multiply,
                args,
                ..
            } => args.iter().all(Self::is_total),
            other => other.as_term().is_some(),
        }
    }

    /// Its variables, with repeats.
    pub fn variables(&self) -> Vec<VarId> {
        let mut found = Vec::new();
        self.walk(&mut |part: &Expr| found.extend(part.as_term().as_ref().and_then(Term::var)));
        found
    }

    /// The same variable or constant as a term.
    pub fn as_term(&self) -> Option<Term> {
        match self {
            Expr::Var(var) => Some(Term::Var(*var)),
            Expr::Const(constant) => Some(Term::Const(constant.clone())),
            Expr::Apply { .. } => None,
        }
    }

    fn substitute(&mut self, with: &impl Fn(VarId) -> Term) {
        match self {
            Expr::Var(var) => match with(*var) {
                Term::Var(other) => *var = other,
                Term::Const(constant) => *self = Expr::Const(constant),
                Term::Any => {}
            },
            Expr::Const(_) => {}
            Expr::Apply { args, .. } => args.iter_mut().for_each(|arg| arg.substitute(with)),
        }
    }
}

impl Literal {
    /// Whether it runs a function of the host, at any depth.
    pub fn has_call(&self) -> bool {
        match self {
            Literal::Aggregate(aggregate) => {
                aggregate.target.iter().any(Expr::has_call)
                    || aggregate.body.iter().any(Self::has_call)
            }
            _ => self.expressions().into_iter().any(Expr::has_call),
        }
    }

    /// `left = right`.
    pub fn equal(ty: Type, left: Expr, right: Expr) -> Self {
        Literal::Compare { op: Comparison::Equal, ty, left, right }
    }

    /// The two sides, if it applies `test` to two variables.
    pub(crate) fn compares(&self, test: Comparison) -> Option<[VarId; 2]> {
        match *self {
            Literal::Compare { op, left: Expr::Var(a), right: Expr::Var(b), .. } if op == test => {
                Some([a, b])
            }
            _ => None,
        }
    }

    /// The place in a body of the first `var = value`, and that value.
    pub(crate) fn definition_in(body: &[Literal], var: VarId) -> Option<(usize, &Expr)> {
        body.iter().enumerate().find_map(|(place, literal)| match literal {
            Literal::Compare { op: Comparison::Equal, left, right, .. } => match (left, right) {
                (Expr::Var(own), value) | (value, Expr::Var(own)) if *own == var => {
                    Some((place, value))
                }
                _ => None,
            },
            _ => None,
        })
    }

    /// The atom of a positive literal.
    pub fn positive(&self) -> Option<&Atom> {
        if let Literal::Atom(atom) = self { Some(atom) } else { None }
    }

    /// The variable that an aggregate or a range yields.
    pub fn result(&self) -> Option<VarId> {
        match self {
            Literal::Aggregate(aggregate) => Some(aggregate.result),
            Literal::Range(range) => Some(range.result),
            _ => None,
        }
    }

    /// Its expressions, but not those inside an aggregate.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Literal::Compare { left, right, .. } => vec![left, right],
            Literal::Range(range) => {
                [&range.from, &range.to].into_iter().chain(&range.step).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Visits every expression in it and in its aggregates, and every part of those.
    pub fn walk_expressions<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        self.expressions().into_iter().for_each(|expr| expr.walk(visit));
        if let Literal::Aggregate(aggregate) = self {
            aggregate.target.iter().for_each(|target| target.walk(visit));
            aggregate.body.iter().for_each(|inner| inner.walk_expressions(visit));
        }
    }

    /// The variables that it shares with the body around it, with repeats and its result last.
    pub fn variables(&self) -> Vec<VarId> {
        let mut found: Vec<VarId> = match self {
            Literal::Atom(atom) | Literal::Not(atom) => atom.variables().collect(),
            Literal::Aggregate(aggregate) => aggregate.outer.clone(),
            _ => self.expressions().into_iter().flat_map(Expr::variables).collect(),
        };
        found.extend(self.result());
        found
    }

    /// Its atoms, negated or not, at any depth.
    pub fn atoms(&self) -> Vec<&Atom> {
        match self {
            Literal::Atom(atom) | Literal::Not(atom) => vec![atom],
            Literal::Aggregate(aggregate) => {
                aggregate.body.iter().flat_map(Literal::atoms).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Replaces each variable by a term. A result may only be replaced by a variable.
    pub fn substitute(&mut self, with: &impl Fn(VarId) -> Term) {
        let renamed = |var: VarId| with(var).var().expect("a result stays a variable");
        match self {
            Literal::Atom(atom) | Literal::Not(atom) => atom.substitute(with),
            Literal::Compare { left, right, .. } => {
                [left, right].into_iter().for_each(|side| side.substitute(with))
            }
            Literal::Range(range) => {
                range.result = renamed(range.result);
                [&mut range.from, &mut range.to]
                    .into_iter()
                    .chain(&mut range.step)
                    .for_each(|part| part.substitute(with));
            }
            Literal::Aggregate(aggregate) => {
                aggregate.result = renamed(aggregate.result);
                aggregate.target.iter_mut().for_each(|target| target.substitute(with));
                aggregate.body.iter_mut().for_each(|inner| inner.substitute(with));
                aggregate.outer =
                    aggregate.outer.iter().filter_map(|&var| with(var).var()).collect();
                aggregate.outer.sort_unstable();
                aggregate.outer.dedup();
            }
        }
    }
}

impl Rule {
    /// The same variables and place, with another head and body.
    pub fn with(&self, head: Atom, body: Vec<Literal>) -> Rule {
        Rule { head, body, variables: self.variables.clone(), span: self.span }
    }

    /// The variables of each `x != y` outside aggregates.
    pub(crate) fn unequal_pairs(&self) -> impl Iterator<Item = [VarId; 2]> {
        self.body.iter().filter_map(|literal| literal.compares(Comparison::NotEqual))
    }

    /// The atoms of the body, negated or not, at any depth.
    pub fn body_atoms(&self) -> impl Iterator<Item = &Atom> {
        self.body.iter().flat_map(Literal::atoms)
    }

    /// The head and every atom of the body.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        std::iter::once(&self.head).chain(self.body_atoms())
    }

    /// Replaces each variable by a term, as [`Literal::substitute`] does.
    pub fn substitute(&mut self, with: &impl Fn(VarId) -> Term) {
        self.head.substitute(with);
        self.body.iter_mut().for_each(|literal| literal.substitute(with));
    }

    /// Replaces each relation `r` by `ids[r]`.
    pub fn renumber(&mut self, ids: &[RelId]) {
        self.head.relation = ids[self.head.relation];
        self.redirect(|atom| ids[atom.relation]);
    }

    /// Makes each atom of the body, at any depth, read the relation that `to` gives for it.
    pub fn redirect(&mut self, to: impl Fn(&Atom) -> RelId) {
        let mut open: Vec<&mut Literal> = self.body.iter_mut().collect();
        while let Some(literal) = open.pop() {
            match literal {
                Literal::Atom(atom) | Literal::Not(atom) => atom.relation = to(atom),
                Literal::Aggregate(aggregate) => open.extend(&mut aggregate.body),
                Literal::Compare { .. } | Literal::Range(_) => {}
            }
        }
    }

    /// How often each variable stands in it, at any depth. An aggregate's list of outer ones counts.
    pub(crate) fn occurrences(&self) -> Vec<usize> {
        let mut uses = vec![0; self.variables.len()];
        self.head.variables().for_each(|var| uses[var] += 1);
        let mut open: Vec<&Literal> = self.body.iter().collect();
        while let Some(literal) = open.pop() {
            literal.variables().into_iter().for_each(|var| uses[var] += 1);
            if let Literal::Aggregate(aggregate) = literal {
                aggregate.target.iter().flat_map(Expr::variables).for_each(|var| uses[var] += 1);
                open.extend(&aggregate.body);
            }
        }
        uses
    }

    /// Removes the positive atoms of its head's relation.
    pub(crate) fn take_calls(&mut self) -> Vec<Atom> {
        let own = self.head.relation;
        let is_call = |it: &mut Literal| it.positive().is_some_and(|atom| atom.relation == own);
        self.body.extract_if(.., is_call).filter_map(|it| it.positive().cloned()).collect()
    }

    /// Adds a variable of the type of one of the head's columns.
    pub(crate) fn add_variable_like(&mut self, name: &str, column: usize) -> VarId {
        let ty = match &self.head.args[column] {
            Term::Var(var) => self.variables[*var].ty,
            Term::Const(constant) => constant.ty(),
            Term::Any => unreachable!("a head has no wildcard"),
        };
        self.add_variable(name, ty)
    }

    /// Adds a variable called `name`, or the first free name like it.
    pub fn add_variable(&mut self, name: &str, ty: Type) -> VarId {
        let name =
            super::unused(name, |name| self.variables.iter().any(|other| other.name == name));
        VarId::push(&mut self.variables, Variable { name, ty })
    }
}
