//! The struct of inputs and the model, which have a field for each relation.

use fixplan_compiler::ir::{Origin, RelId, Relation};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::TypeParam;
use syn::ext::IdentExt;

use super::rows::Row;
use super::{Items, local};
use crate::input::Header;

/// A relation that is a field of a struct.
pub(super) struct Field<'a> {
    pub(super) relation: RelId,
    pub(super) name: Ident,
    attributes: TokenStream,
    pub(super) row: Row<'a>,
}

impl Items<'_> {
    fn field(&self, relation: RelId) -> Field<'_> {
        let of: &Relation = &self.checked.front.program.relations[relation];
        let last: &str = of.name.rsplit('.').next().unwrap_or_default();
        let declared = self.input.declared.iter().find(|(name, _)| name.unraw() == last);
        let span: Span = declared.map_or(self.input.header.name.span(), |(name, _)| name.span());
        let name: Ident = match &*of.name.replace(['?', '.'], "_") {
            name @ ("self" | "Self" | "super" | "crate" | "_") => {
                Ident::new(&format!("{name}_"), span)
            }
            name => Ident::new_raw(name, span),
        };
        let attributes: TokenStream = match declared {
            Some((_, attributes)) if !attributes.is_empty() => attributes.clone(),
            _ => {
                let columns: Vec<&str> = of.columns.iter().map(|column| &*column.name).collect();
                let text: String = format!("The rows of `{}({})`.", of.name, columns.join(", "));
                quote!(#[doc = #text])
            }
        };
        Field { relation, name, attributes, row: Row::of(self.checked, relation) }
    }

    pub(super) fn inputs(&self) -> Vec<Field<'_>> {
        let relations = self.checked.front.program.relations.iter().enumerate();
        relations
            .filter(|(_, of): &(RelId, &Relation)| {
                of.origin == Origin::User && !of.inputs.is_empty() && !of.name.starts_with("?given")
            })
            .map(|(relation, _): (RelId, &Relation)| self.field(relation))
            .collect()
    }

    pub(super) fn outputs(&self) -> Vec<Field<'_>> {
        self.checked
            .front
            .outputs()
            .into_iter()
            .map(|relation: RelId| self.field(relation))
            .collect()
    }

    pub(super) fn structs(&self) -> TokenStream {
        let Header { attributes, visibility, name, generics }: &Header = &self.input.header;
        let (library, model) = (&self.input.library, &self.model);
        let (parameters, arguments, bounds) = generics.split_for_impl();
        let types = generics.type_params().map(|parameter: &TypeParam| &parameter.ident);
        let marker: TokenStream = quote!(::core::marker::PhantomData<fn() -> (#(#types,)*)>);
        let (inputs, outputs): (Vec<Field>, Vec<Field>) = (self.inputs(), self.outputs());
        let names = inputs.iter().map(|field: &Field| &field.name);
        let inputs = inputs.iter().map(|Field { name, attributes, row, .. }: &Field| {
            let row: TokenStream = row.ty();
            quote!(#attributes pub #name: ::std::vec::Vec<#row>,)
        });
        let outputs = outputs.iter().map(|Field { name, attributes, row, .. }: &Field| {
            let row: TokenStream = row.ty();
            quote!(#attributes pub #name: #library::Rows<#row>,)
        });
        let about: String = format!("The outputs that the rules of `{name}` derive.");
        quote! {
            #(#attributes)*
            #[allow(non_snake_case, clippy::type_complexity)]
            #visibility struct #name #generics #bounds {
                #(#inputs)*
                #[doc(hidden)]
                pub __settings: (#library::__embedded::Settings, #marker),
            }
            impl #parameters ::core::default::Default for #name #arguments #bounds {
                fn default() -> Self {
                    Self {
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
        let (model, formatter): (&Ident, Ident) = (&self.model, local("formatter"));
        let (parameters, arguments, bounds) = self.input.header.generics.split_for_impl();
        let fields = self.outputs().into_iter().map(|Field { name, .. }: Field| {
            let shown: String = name.unraw().to_string();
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
