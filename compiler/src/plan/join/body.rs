//! A rule made ready for the search.

use super::Request;
use crate::cost::RelationStatistics;
use crate::ir::{Atom, Literal, Rule, Term, VarId, Variable};
use crate::loops::{Operand, TableRef};
use crate::plan::DomainId;

/// The rule with a variable for each wildcard, and facts about its variables.
pub(super) struct Body<'a> {
    pub(super) request: Request<'a>,
    pub(super) rule: Rule,
    pub(super) domains: Vec<Option<DomainId>>,
    /// Variables from this one on stand for wildcards.
    pub(super) first_wildcard: VarId,
    /// Whether a variable stands in a body atom, so that it needs an id as soon as it is computed.
    pub(super) looked_up: Vec<bool>,
    /// Whether sorted tuples are tried for relations of any size and shape.
    pub(super) prefers_sorted: bool,
}

/// A positive or negated atom, and whether it reads only new tuples.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) atom: &'a Atom,
    pub(super) delta: bool,
}

impl<'a> Body<'a> {
    pub(super) fn new(request: Request<'a>) -> Self {
        let mut rule = request.rule.clone();
        let first_wildcard = VarId::new(rule.variables.len());
        name_wildcards(&mut rule.body, &mut rule.variables, request);
        let mut looked_up = vec![false; rule.variables.len()];
        rule.body_atoms().flat_map(Atom::variables).for_each(|var| looked_up[var] = true);
        Self {
            request,
            domains: request.domains.of_variables(&rule),
            rule,
            first_wildcard,
            looked_up,
            prefers_sorted: false,
        }
    }

    pub(super) fn statistics(&self, source: Source) -> &'a RelationStatistics {
        match self.request.delta {
            Some((_, new)) if source.delta => new,
            _ => &self.request.statistics[source.atom.relation],
        }
    }

    /// The id in a stored column of an atom, whose variable must be bound.
    pub(super) fn operand(&self, atom: &Atom, column: usize) -> Operand {
        match atom.args.get(column) {
            Some(Term::Var(var)) => Operand::Var(*var),
            Some(Term::Const(constant)) => {
                Operand::Const(constant.clone(), self.request.domains.of(atom.relation)[column])
            }
            Some(Term::Any) => unreachable!("wildcards have variables"),
            None => Operand::Unit,
        }
    }

    /// The key of an atom in the layout with this set column.
    pub(super) fn key(&self, atom: &Atom, set_column: usize) -> Vec<Operand> {
        key_columns(atom, set_column).map(|column| self.operand(atom, column)).collect()
    }
}

impl Source<'_> {
    pub(super) fn table(self, set_column: usize) -> TableRef {
        TableRef { relation: self.atom.relation, delta: self.delta, set_column, group: None }
    }
}

/// The columns of the key in the layout with this set column.
pub(super) fn key_columns(atom: &Atom, set_column: usize) -> impl Iterator<Item = usize> + use<> {
    (0..atom.args.len()).filter(move |&column| column != set_column)
}

fn name_wildcards(body: &mut [Literal], variables: &mut Vec<Variable>, request: Request) {
    for literal in body {
        match literal {
            Literal::Atom(atom) | Literal::Not(atom) => {
                for (arg, &domain) in atom.args.iter_mut().zip(request.domains.of(atom.relation)) {
                    if *arg == Term::Any {
                        *arg = Term::Var(VarId::new(variables.len()));
                        variables.push(Variable {
                            name: "_".to_owned(),
                            ty: request.domains.types()[domain],
                        });
                    }
                }
            }
            Literal::Aggregate(aggregate) => {
                name_wildcards(&mut aggregate.body, variables, request)
            }
            Literal::Compare { .. } | Literal::Range(_) => {}
        }
    }
}
