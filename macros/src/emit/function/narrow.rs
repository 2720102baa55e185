//! Checks that numbers fit the columns whose Rust types have fewer than 64 bits.
//!
//! A rule checks that what it computes fits its head. But a rewrite may move the computation into a
//! helper, whose columns have all 64 bits, and then the rule that reads the helper has to check.

use std::collections::BTreeSet;

use fixplan_compiler::aot::Function;
use fixplan_compiler::ir::{Atom, Expr, Literal, Operator, RelId, Rule, Term, VarId};
use fixplan_compiler::loops::Ids;
use proc_macro2::TokenStream;
use quote::quote;

use super::{Emitter, local};
use crate::types::{Class, TypeId};

/// The columns of helpers that may hold a computed value.
pub(super) struct Unchecked(BTreeSet<(RelId, usize)>);

impl Unchecked {
    /// The relations from `first_helper` on are helpers.
    pub(super) fn new(rules: &[Rule], first_helper: RelId) -> Self {
        let (mut found, mut known) = (Self(BTreeSet::new()), None);
        while known.replace(found.0.len()) != Some(found.0.len()) {
            for rule in rules.iter().filter(|rule| rule.head.relation >= first_helper) {
                for (column, arg) in rule.head.args.iter().enumerate() {
                    if arg.var().is_some_and(|var| found.reaches(rule, var)) {
                        found.0.insert((rule.head.relation, column));
                    }
                }
            }
        }
        found
    }

    /// Whether a variable stands in no column whose values have been checked.
    pub(super) fn reaches(&self, rule: &Rule, var: VarId) -> bool {
        rule.body.iter().filter_map(Literal::positive).all(|Atom { relation, args }| {
            let mut columns = args.iter().enumerate();
            columns.all(|(column, arg)| {
                *arg != Term::Var(var) || self.0.contains(&(*relation, column))
            })
        })
    }
}

impl Emitter<'_> {
    /// A test for each narrow column of the head that a variable stands in.
    pub(super) fn fits(&mut self, var: VarId, bits: &TokenStream) -> Vec<TokenStream> {
        let (frame, mut tests) = (local("frame"), Vec::new());
        let made_as = self.made_as(var);
        let columns =
            self.checked.types.columns.get(self.rule.head.relation.index()).into_iter().flatten();
        for (column, (ty, arg)) in columns.zip(&self.rule.head.args).enumerate() {
            if let Some(ty) =
                ty.filter(|&ty| made_as != Some(ty)).map(|ty| &self.checked.types.all[ty])
                && matches!(ty.class, Class::Number(_, most) if most < i64::MAX)
                && *arg == Term::Var(var)
            {
                let rust = &ty.rust;
                tests.push(quote!(#frame.fits::<#rust>(#bits, #column)));
                (self.needs_rust, self.is_opaque) = (true, true);
            }
        }
        tests
    }

    /// The type as which Rust code has bound a variable, if it has.
    fn made_as(&self, var: VarId) -> Option<TypeId> {
        let functions = &self.checked.front.functions;
        self.rule.body.iter().find_map(|literal| {
            let [Expr::Var(own), Expr::Apply { op: Operator::Call(function), .. }] =
                literal.expressions()[..]
            else {
                return None;
            };
            let Function::Field { of, place } = functions[*function] else { return None };
            let Function::Matches { site, rule, variables, .. } = &functions[of] else {
                return None;
            };
            let output = variables[self.input.sites[*site].inputs.len() + place];
            self.checked.variables[*rule][output].filter(|_| *own == var)
        })
    }

    /// Checks what the head takes from helpers. A weight is checked once it is final.
    pub(super) fn check_helpers(&mut self, set_column: usize, added: &Ids) {
        let (rule, frame) = (self.rule, local("frame"));
        let Some(head) = self.checked.front.program.relations.get(rule.head.relation.index())
        else {
            return;
        };
        for (column, arg) in rule.head.args.iter().enumerate() {
            let is_unchecked = |var: &VarId| {
                !self.computed.contains_key(var) && self.unchecked.reaches(rule, *var)
            };
            let Some(var) = arg.var().filter(is_unchecked) else { continue };
            if head.merge.weight.is_some_and(|weight| weight.column == column) {
                continue;
            }
            let (id, domain) = (self.id_of(var), self.domain_of(var).index());
            for test in self.fits(var, &quote!(#frame.domain(#domain)[#id as usize])) {
                match added {
                    Ids::Set(row) if column == set_column => {
                        let row = self.row_of(*row);
                        self.open(quote!(if __fixplan::ids(#row).all(|#id| #test)))
                    }
                    _ => self.open(quote!(if #test)),
                }
            }
        }
    }
}
