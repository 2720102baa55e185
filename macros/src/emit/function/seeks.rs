//! The lines of searches in sorted tuples.

use fixplan_compiler::ir::Limit;
use fixplan_compiler::loops::{OrderRef, Seek};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::values::variant;
use super::{Emitter, local, number, place_in};

/// An index as a contender lists it.
pub(super) fn described(OrderRef { relation, order }: &OrderRef) -> TokenStream {
    let relation = relation.index();
    let column = order.column.map_or(quote!(__fixplan::None), |it| quote!(__fixplan::Some(#it)));
    let given = order.given.iter().copied().map(number);
    let summary = order.summary.map_or(quote!(__fixplan::None), |(summary, column)| {
        let summary = variant("Summary", summary);
        quote!(__fixplan::Some((#summary, #column)))
    });
    quote!((#relation, &[#(#given),*], #column, #summary))
}

impl Emitter<'_> {
    /// Opens the loop over the tuples that a search finds.
    pub(super) fn seek(&mut self, seek: &Seek, split: bool) {
        let ([room, index], tuple, frame) = (self.search(seek), self.fresh("key"), local("frame"));
        self.open_loop(quote!(for #tuple in #room.tuples(#index, #frame, #split)));
        self.bind_key(&seek.key, &tuple);
    }

    /// Searches, and returns the names of the room that holds the outcome and of the index.
    pub(super) fn search(&mut self, seek: &Seek) -> [Ident; 2] {
        let (place, frame) = (place_in(&mut self.orders, &seek.index), local("frame"));
        let index = self.once(format!("sorted{place}"), quote!(#frame.sorted(#place)));
        let bounds: Vec<TokenStream> = seek.limits.iter().map(|it| self.bound(it)).collect();
        let (room, key) = (self.room(None), self.key(seek.given()));
        self.state(quote!(#room.seek(#index, #key, &[#(#bounds),*], #frame);));
        [room, index]
    }

    fn bound(&mut self, Limit { test, ty, offset, limit, .. }: &Limit) -> TokenStream {
        let mut bits = |expr| {
            let held = self.expr(expr);
            self.bits(held, *ty, None)
        };
        let (test, offset, limit) =
            (test.0, offset.as_ref().map_or(quote!(0), &mut bits), bits(limit));
        quote!(__fixplan::Bound { test: __fixplan::Test(#test), offset: #offset, limit: #limit })
    }
}
