//! The model's `why`, and what that must be told of the user's types.

use fixplan_compiler::ir::{Expr, Fold, Literal, Operator, RelId, Rule, Type};
use proc_macro2::TokenStream;
use quote::quote;

use super::{Items, local};
use crate::types::{Class, ColumnType, TypeId};

impl Items<'_> {
    pub(super) fn why(&self) -> TokenStream {
        let (library, types) = (&self.input.library, &self.checked.types);
        let (program, [tables, bits]) =
            (&self.checked.front.program, ["tables", "bits"].map(local));
        let wordings = types.all.iter().map(|ColumnType { rust, class, .. }| match class {
            Class::Text => quote!(__fixplan::Wording::Text(__fixplan::text::<#rust>)),
            Class::Other => quote! {
                __fixplan::Wording::Other(|#tables, #bits| (&__fixplan::Shown(#tables.of::<#rust>().get(#bits))).shown())
            },
            Class::Record => quote!(__fixplan::Wording::Record),
            _ => quote!(__fixplan::Wording::Plain),
        });
        let columns = RelId::enumerate(&program.relations).map(|(relation, of)| {
            let columns = (0..of.arity()).map(|column| types.column(program, relation, column));
            quote!(&[#(#columns),*])
        });
        let rules = program.rules.iter().zip(&self.checked.variables);
        let heads = rules.filter(|(rule, types)| !self.can_follow(rule, types));
        let heads = heads.map(|(rule, _)| rule.head.relation).chain(self.checked.lattices.clone());
        let (unprovable, sites) = (heads.map(RelId::index), self.sites.list(&self.owner()));
        quote! {
            /// A shortest proof of a row of one of the model's outputs, or where each rule fails to
            /// derive it.
            pub fn why<__Row>(&self, output: &#library::Rows<__Row>, row: &__Row)
                -> ::core::result::Result<#library::Why, #library::Error>
            {
                let glossary = __fixplan::Glossary {
                    wordings: &[#(#wordings),*], columns: &[#(#columns),*], sites: &#sites,
                    unprovable: &[#(#unprovable),*],
                };
                glossary.why(output, row)
            }
        }
    }

    /// Whether a rule can run apart from generated loops, which alone know the order of a Rust type.
    fn can_follow(&self, rule: &Rule, types: &[Option<TypeId>]) -> bool {
        let is_other = |ty: &TypeId| self.checked.types.all[*ty].class == Class::Other;
        let (mut lacks_code, mut has_order) = (false, orders_symbols(&rule.body, rule));
        for literal in &rule.body {
            literal.walk_expressions(&mut |part: &Expr| match part {
                Expr::Apply { op: Operator::Call(function), .. } => {
                    lacks_code |= self.sites.lacks(*function)
                }
                Expr::Apply { op: Operator::Min | Operator::Max, ty, .. } => {
                    has_order |= *ty == Type::Symbol
                }
                _ => {}
            });
        }
        !(lacks_code || has_order && types.iter().flatten().any(is_other))
    }
}

fn orders_symbols(body: &[Literal], rule: &Rule) -> bool {
    body.iter().any(|literal| match literal {
        Literal::Aggregate(it) => {
            matches!(it.fold, Fold::Min | Fold::Max) && rule.variables[it.result].ty == Type::Symbol
                || orders_symbols(&it.body, rule)
        }
        Literal::Compare { ty, .. } => *ty == Type::Symbol && literal.is_ordering(),
        _ => false,
    })
}
