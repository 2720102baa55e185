//! Turns a sum over a chain of atoms into a chain of sparse matrix products.
//!
//! A sum of products distributes: two atoms that alone hold some variable are summed over it first.
//! The work then follows the sizes of the partial sums, and not the number of paths.
//!
//! ```text
//! walks(x, w, sum(1))     :- edge(x, y), edge(y, z), edge(z, w).
//!
//! walks_part(x, z, sum(1)) :- edge(x, y), edge(y, z).
//! walks(x, w, sum(n))      :- walks_part(x, z, n), edge(z, w).
//! ```

use std::cmp::Reverse;

use crate::check::Stratum;
use crate::ir::{Atom, Expr, Fold, Literal, Operator, Program, Term, VarId, Weight, distinct};
use crate::plan::merge::Parts;

/// A part of a rule that can be summed on its own.
struct Product {
    literals: Vec<Literal>,
    factors: Vec<Expr>,
    /// The variables that the rest of the rule needs.
    shared: Vec<VarId>,
}

pub(super) fn split_products(program: &mut Program, stratum: &Stratum) {
    for &place in &stratum.rules {
        while program.relations[program.rules[place].head.relation].merge.is_sum()
            && let Some(parts) = Parts::of(&program.rules[place], program, &stratum.relations)
            && parts.reads.is_empty()
            && let Some(product) = narrowest(&parts, program.rules[place].variables.len())
        {
            split(program, place, &parts, product);
        }
    }
}

fn factors(weight: &Expr) -> Vec<Expr> {
    match weight {
        Expr::Apply { op: Operator::Multiply, args, .. } => args.iter().flat_map(factors).collect(),
        other => vec![other.clone()],
    }
}

/// The product with the fewest shared variables, and among those the one with the most filters.
fn narrowest(parts: &Parts, variables: usize) -> Option<Product> {
    let products = VarId::all(variables).filter_map(|var| Product::over(var, parts));
    products.min_by_key(|product| (product.shared.len(), Reverse(product.literals.len())))
}

impl Product {
    /// Of the two atoms that hold `var`, and all that needs only their variables.
    fn over(var: VarId, parts: &Parts) -> Option<Self> {
        let atoms = parts.rest.iter().filter_map(Literal::positive);
        let holders: Vec<&Atom> =
            atoms.filter(|atom| atom.args.contains(&Term::Var(var))).collect();
        let mut own = distinct(holders.iter().flat_map(|atom| atom.variables()));
        let is_own = |variables: Vec<VarId>| variables.iter().all(|var| own.contains(var));
        let (literals, others): (Vec<Literal>, Vec<Literal>) =
            parts.rest.iter().cloned().partition(|literal| is_own(literal.variables()));
        let (factors, later): (Vec<Expr>, Vec<Expr>) =
            factors(&parts.weight).into_iter().partition(|factor| is_own(factor.variables()));
        let needed: Vec<VarId> = (others.iter().flat_map(Literal::variables))
            .chain(later.iter().flat_map(Expr::variables))
            .chain(parts.key.variables())
            .collect();
        own.retain(|var| needed.contains(var));
        let pays = holders.len() == 2
            && !own.contains(&var)
            && own.len() <= 2
            && others.iter().any(|literal| literal.positive().is_some());
        (pays && !parts.rest.iter().any(Literal::counts)).then_some(Self {
            literals,
            factors,
            shared: own,
        })
    }
}

fn split(program: &mut Program, place: usize, parts: &Parts, product: Product) {
    let mut rule = program.rules[place].clone();
    let [part, whole] = ["part", "term"].map(|name| rule.add_variable(name, parts.ty));
    let define = |var: VarId, factors: Vec<Expr>| {
        let multiply = |left: Expr, right: Expr| Expr::Apply {
            op: Operator::Multiply,
            ty: parts.ty,
            args: vec![left, right],
            span: rule.span,
        };
        let value = factors.into_iter().reduce(multiply).unwrap_or_else(|| parts.constant(1));
        Literal::equal(parts.ty, Expr::Var(var), value)
    };
    let Product { mut literals, factors: taken, shared } = product;
    let sums = program.add_helper_for(&rule, "part", &[&shared[..], &[part]].concat());
    program.relations[sums.relation].merge.weight =
        Some(Weight { fold: Fold::Sum, column: shared.len(), is_subsumption: false });

    let mut later = factors(&parts.weight);
    later.retain(|factor| !taken.contains(factor));
    later.push(Expr::Var(part));
    let mut body = vec![Literal::Atom(sums.clone())];
    body.extend(parts.rest.iter().filter(|literal| !literals.contains(literal)).cloned());
    body.push(define(whole, later));
    let mut head = parts.key.clone();
    head.args.push(Term::Var(whole));
    program.rules[place] = rule.with(head, body);

    literals.push(define(part, taken));
    program.rules.push(rule.with(sums, literals));
}
