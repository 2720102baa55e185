//! What generated code hands the engine: the text of the rules, the types, and the inputs.

use fixplan_compiler::ir::Type;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::rows::Row;
use super::structs::Field;
use super::{Items, local};
use crate::input::File;
use crate::types::Class;

impl Items<'_> {
    /// The text of the rules. Naming a file in `include_str!` makes Cargo watch it.
    pub(super) fn rules(&self) -> TokenStream {
        let own = self.input.sources.get(0);
        let (name, text, includes) = (&own.name, &own.text, self.input.files.paths.len());
        let files = self.input.files.read.iter().map(|file| {
            let File { request: [from, path], name, real, .. } = file;
            let real = &real.to_string_lossy();
            quote!([#from, #path, #name, ::core::include_str!(#real)])
        });
        let lattices = self.checked.lattices.iter().map(|relation| relation.index());
        let written = &self.input.written.text;
        let origins = self.input.text.origins(&self.input.written);
        let origins = origins.iter().map(|origin| quote!([#(#origin),*]));
        quote! {
            static __RULES: __fixplan::Rules = __fixplan::Rules::new(
                __fixplan::Texts {
                    own: [#name, #text], written: #written, origins: &[#(#origins),*],
                    includes: #includes, files: &[#(#files),*],
                },
                &[#(#lattices),*],
            );
        }
    }

    /// The functions that hand the engine all types, lattices and inputs.
    pub(super) fn load(&self) -> TokenStream {
        let (run, types) = (local("run"), &self.checked.types.all);
        let columns = self.checked.front.program.relations.iter().flat_map(|of| &of.columns);
        let variables = self.checked.front.program.rules.iter().flat_map(|rule| &rule.variables);
        let mut primitives = columns.map(|it| it.ty).chain(variables.map(|it| it.ty));
        let has_tables = primitives.any(|ty| ty == Type::Symbol);
        let tables = [Class::Text, Class::Other].into_iter().flat_map(|class| {
            let method = if class == Class::Text { "text_type" } else { "other_type" };
            let (run, method) = (&run, Ident::new(method, Span::call_site()));
            types.iter().filter(move |ty| has_tables && ty.class == class).map(move |ty| {
                let rust = &ty.rust;
                quote_spanned!(rust.span()=> #run.#method::<#rust>();)
            })
        });
        let lattices = self.input.lattices.iter().zip(&self.checked.lattices);
        let lattices = lattices.map(|(lattice, &relation)| {
            let join = Row::of(self.checked, relation).join(lattice);
            let relation = relation.index();
            quote!(#run.lattice(#relation, #join);)
        });
        let relations = self.checked.front.program.relations.iter().enumerate();
        let narrow = relations.filter_map(|(id, of)| {
            let ty = &types[self.checked.types.columns[id][of.merge.weight?.column]?];
            let rust = &ty.rust;
            matches!(ty.class, Class::Number(_, most) if most < i64::MAX)
                .then(|| quote!(#run.narrow_weight::<#rust>(#id);))
        });
        let inputs = self
            .inputs()
            .into_iter()
            .map(|Field { relation, name, row, .. }| row.load(&run, relation, &quote!(self.#name)));
        let values = self.values().map(|(name, relation)| {
            let row = quote!(::core::slice::from_ref(&self.#name));
            Row::of(self.checked, relation).load(&run, relation, &row)
        });
        quote! {
            fn __load(&self, #run: &mut __fixplan::Run) { #(#tables)* #(#lattices)* #(#narrow)* #(#values)* self.__rows(#run); }
            fn __rows(&self, #run: &mut impl __fixplan::Loader) { #(#inputs)* }
        }
    }
}
