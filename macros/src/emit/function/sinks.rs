//! The innermost statement of a nest, which adds to the head, to a row or to a total.

use fixplan_compiler::ir::{Expr, Fold, Type};
use fixplan_compiler::loops::{Ids, Sink};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::Lifetime;

use super::values::{Held, variant};
use super::{Emitter, local};

/// What a nest's sink works for.
#[derive(Clone)]
pub(super) enum Owner {
    Rule,
    Gather(Ident),
    Exists(Lifetime),
    Aggregate(Vec<(Ident, Fold, Type)>),
}

impl Emitter<'_> {
    pub(super) fn sink(&mut self, sink: &Sink, owner: Owner) -> TokenStream {
        let ids = |emitter: &mut Self, ids: &Ids| match ids {
            Ids::One(id) => (quote!(add_one), emitter.id(id)),
            Ids::Set(row) => {
                (quote!(add_row), quote::ToTokens::into_token_stream(emitter.row_of(*row)))
            }
        };
        match (sink, owner) {
            (Sink::Insert { head, key, ids: added, .. }, Owner::Rule) => {
                self.check_helpers(head.set_column, added);
                let (head, key, (add, added)) = (local("head"), self.key(key), ids(self, added));
                quote!(#head.#add(#key, #added);)
            }
            (Sink::Collect(added), Owner::Gather(room)) => {
                let (add, added) = ids(self, added);
                quote!(#room.#add(#added);)
            }
            (Sink::Found, Owner::Exists(label)) => quote!(break #label true;),
            (Sink::Count(row), Owner::Aggregate(totals)) => {
                let (total, ..) = &totals[0];
                match row.map(|row| self.row_of(row)) {
                    Some(row) => quote!(#total.count += __fixplan::count(#row);),
                    None => quote!(#total.count += 1;),
                }
            }
            (Sink::Fold(values), Owner::Aggregate(totals)) => values
                .iter()
                .zip(totals)
                .map(|(value, total)| self.take(value.as_ref(), total))
                .collect(),
            (Sink::Positions(seek), Owner::Aggregate(mut totals)) => {
                let (total, fold, ty) = totals.remove(0);
                let [room, index] = self.search(seek);
                let (fold, ty, frame) =
                    (variant("Fold", fold), variant("Type", ty), local("frame"));
                let found = quote!(#room.fold(#index, #fold, #frame));
                quote!(#total = #total.merge(#fold, #ty, #found, #frame.heap());)
            }
            _ => unreachable!("a sink belongs to the step around its nest"),
        }
    }

    /// Adds a value to a total, or one to a count.
    fn take(
        &mut self,
        value: Option<&Expr>,
        (total, fold, ty): (Ident, Fold, Type),
    ) -> TokenStream {
        let item = value.map_or(ty, |value| value.ty(&self.loops.variables));
        let Some(value) = value.map(|value| self.expr(value)) else {
            return quote!(#total.count += 1;);
        };
        if let Held::Reference(item, true) = value {
            self.collected = true;
            return quote!(#total.push(::core::clone::Clone::clone(#item)););
        }
        let value = self.bits(value, item, None);
        let (fold, ty, frame) = (variant("Fold", fold), variant("Type", ty), local("frame"));
        quote!(#total.add(#fold, #ty, #value, #frame.heap());)
    }
}
