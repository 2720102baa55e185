//! Code that moves a relation's rows between Rust values and the engine.

use fixplan_compiler::ir::RelId;
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::local;
use crate::check::Checked;
use crate::input::Lattice;
use crate::types::{Class, ColumnType};

/// The Rust form of a relation's rows: a tuple, or the value itself if there is one column.
pub(super) struct Row<'a> {
    pub(super) columns: Vec<&'a ColumnType>,
}

/// The library's marker for a type, which says how its values become 64 bits.
pub(super) fn held(ty: &ColumnType) -> TokenStream {
    let rust = &ty.rust;
    match ty.is_interned() {
        _ if ty.class == Class::Record => quote!(__fixplan::Packed),
        true => quote_spanned!(rust.span()=> __fixplan::Interned<#rust>),
        false => quote_spanned!(rust.span()=> __fixplan::Plain<#rust>),
    }
}

impl<'a> Row<'a> {
    pub(super) fn of(checked: &'a Checked, relation: RelId) -> Self {
        let program = &checked.front.program;
        let column = |column: usize| -> &ColumnType {
            &checked.types.all[checked.types.column(program, relation, column)]
        };
        Self { columns: (0..program.relations[relation].arity()).map(column).collect() }
    }

    pub(super) fn ty(&self) -> TokenStream {
        let types = self.columns.iter().map(|ty| &ty.rust);
        if self.columns.len() == 1 { quote!(#(#types)*) } else { quote!((#(#types),*)) }
    }

    /// For each column, its marker and a reference to it in `row`.
    fn fields(&self, row: &Ident) -> impl Iterator<Item = (TokenStream, TokenStream)> {
        self.columns.iter().enumerate().map(move |(column, ty)| {
            let place: syn::Index = column.into();
            (held(ty), if self.columns.len() == 1 { quote!(#row) } else { quote!(&#row.#place) })
        })
    }

    /// Statements that add a slice of `rows` to a relation, if the run needs it.
    pub(super) fn load(&self, run: &Ident, relation: RelId, rows: &TokenStream) -> TokenStream {
        let relation = relation.index();
        let row = local("row");
        let columns = self.fields(&row).zip(&self.columns).map(|((held, field), ty)| {
            if ty.class == Class::Record {
                return quote!(#run.records(#relation, &#rows[..], |#row| #field););
            }
            quote_spanned!(held.span()=> #run.column::<#held, _>(#relation, &#rows[..], |#row| #field);)
        });
        quote!(if #run.rows(#relation, #rows.len()) { #(#columns)* })
    }

    /// Two closures, which read a stored row and find a given one.
    pub(super) fn codec(&self) -> TokenStream {
        let (row, stored) = (local("row"), local("stored"));
        let reads = self.columns.iter().enumerate().map(|(column, ty)| {
            let held = held(ty);
            quote_spanned!(held.span()=> #stored.get::<#held>(#column))
        });
        let finds = self
            .fields(&row)
            .map(|(held, field)| quote_spanned!(held.span()=> #stored.push::<#held>(#field);));
        quote!(|#stored| (#(#reads),*), |#row, #stored| { #(#finds)* })
    }

    /// For each column, the function that reads its text if it has any. Nothing, if a column holds
    /// neither numbers nor text.
    pub(super) fn texts(&self) -> Option<TokenStream> {
        let text = |ColumnType { rust, class, .. }: &ColumnType| match class {
            Class::Other | Class::Record => None,
            Class::Text => Some(quote!(__fixplan::Some(__fixplan::text::<#rust>))),
            _ => Some(quote!(__fixplan::None)),
        };
        let texts: Vec<TokenStream> =
            self.columns.iter().copied().map(text).collect::<Option<_>>()?;
        Some(quote!(&[#(#texts),*]))
    }

    /// A closure that applies a lattice's function to two values of the last column.
    pub(super) fn join(&self, lattice: &Lattice) -> TokenStream {
        let Lattice { join: function, is_builtin, .. } = lattice;
        let held = held(self.columns[self.columns.len() - 1]);
        let [tables, old, new] = ["tables", "old", "new"].map(local);
        let pass = (!is_builtin).then(|| quote_spanned!(function.span()=> __fixplan::pass));
        quote_spanned! {function.span()=>
            |#tables, #old, #new| __fixplan::join::<#held>(#tables, #old, #new, |#old, #new| {
                #function(#pass(#old), #pass(#new))
            })
        }
    }
}
