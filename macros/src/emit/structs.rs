//! The struct of inputs and the model, which have a field for each relation.

use fixplan_compiler::ir::{Origin, RelId};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;

use super::rows::Row;
use super::{Items, local};
use crate::input::{Header, field_relation};

/// A relation that is a field of a struct.
pub(super) struct Field<'a> {
    pub(super) relation: RelId,
    pub(super) name: Ident,
    attributes: TokenStream,
    pub(super) row: Row<'a>,
}

impl Items<'_> {
    fn field(&self, relation: RelId) -> Field<'_> {
        let of = &self.checked.front.program.relations[relation];
        let last = of.name.rsplit('.').next().unwrap_or_default();
        let declared = self.input.declared.iter().find(|(name, _)| name.unraw() == last);
        let span = declared.map_or(self.input.header.name.span(), |(name, _)| name.span());
        let name = match &*of.name.replace(['?', '.'], "_") {
            name @ ("self" | "Self" | "super" | "crate" | "_") => {
                Ident::new(&format!("{name}_"), span)
            }
            name => Ident::new_raw(name, span),
        };
        let attributes = match declared {
            Some((_, attributes)) if !attributes.is_empty() => attributes.clone(),
            _ => {
                let columns: Vec<&str> = of.columns.iter().map(|column| &*column.name).collect();
                let text = format!("The rows of `{}({})`.", of.name, columns.join(", "));
                quote!(#[doc = #text])
            }
        };
        Field { relation, name, attributes, row: Row::of(self.checked, relation) }
    }

    pub(super) fn inputs(&self) -> Vec<Field<'_>> {
        let relations = RelId::enumerate(&self.checked.front.program.relations);
        relations
            .filter(|(_, of)| of.origin == Origin::User && !of.inputs.is_empty())
            .filter(|(relation, _)| self.values().all(|(_, of)| of != *relation))
            .map(|(relation, _)| self.field(relation))
            .collect()
    }

    /// The fields that the user gave the struct, each with the relation of its value.
    pub(super) fn values(&self) -> impl Iterator<Item = (&Ident, RelId)> {
        let names = self.input.header.fields.iter().flat_map(|field| &field.ident);
        names.filter_map(|name| Some((name, self.checked.front.relation(&field_relation(name))?)))
    }

    pub(super) fn outputs(&self) -> Vec<Field<'_>> {
        self.checked.front.outputs().into_iter().map(|relation| self.field(relation)).collect()
    }

    pub(super) fn structs(&self) -> TokenStream {
        let Header { attributes, visibility, name, generics, fields } = &self.input.header;
        let (library, model) = (&self.input.library, &self.model);
        let (parameters, arguments, bounds) = generics.split_for_impl();
        let types = generics.type_params().map(|parameter| &parameter.ident);
        let marker = quote!(::core::marker::PhantomData<fn() -> (#(#types,)*)>);
        let (inputs, outputs) = (self.inputs(), self.outputs());
        let names = inputs.iter().map(|field| &field.name);
        let inputs = inputs.iter().map(|Field { name, attributes, row, .. }| {
            let row = row.ty();
            quote!(#attributes pub #name: ::std::vec::Vec<#row>,)
        });
        let outputs = outputs.iter().map(|Field { name, attributes, row, .. }| {
            let row = row.ty();
            quote!(#attributes pub #name: #library::Rows<#row>,)
        });
        let values = self.values().map(|(name, _)| name);
        let about = format!("The outputs that the rules of `{name}` derive.");
        quote! {
            #(#attributes)*
            #[allow(non_snake_case, clippy::type_complexity)]
            #visibility struct #name #generics #bounds {
                #(#fields,)*
                #(#inputs)*
                #[doc(hidden)]
                pub __settings: (#library::__embedded::Settings, #marker),
            }
            impl #parameters ::core::default::Default for #name #arguments #bounds {
                fn default() -> Self {
                    Self {
                        #(#values: ::core::default::Default::default(),)*
                        #(#names: ::std::vec::Vec::new(),)*
                        __settings: ::core::default::Default::default(),
                    }
                }
            }
            #[doc = #about]
            #[allow(non_snake_case, dead_code, clippy::type_complexity)]
            #visibility struct #model #generics #bounds { #(#outputs)* __results: (#library::__embedded::Results, #marker) }
        }
    }

    /// A model shows the sizes of its outputs, since their columns need not be `Debug`.
    pub(super) fn debug(&self) -> TokenStream {
        let (model, formatter) = (&self.model, local("formatter"));
        let (parameters, arguments, bounds) = self.input.header.generics.split_for_impl();
        let fields = self.outputs().into_iter().map(|Field { name, .. }| {
            let shown = name.unraw().to_string();
            quote!(.field(#shown, &::core::format_args!("{} rows", self.#name.len())))
        });
        quote! {
            impl #parameters ::core::fmt::Debug for #model #arguments #bounds {
                fn fmt(&self, #formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    #formatter.debug_struct(::core::stringify!(#model)) #(#fields)* .finish()
                }
            }
        }
    }
}
