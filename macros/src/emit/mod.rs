//! Everything that the macro expands to: two structs, their methods, and a function for each plan.
//!
//! Generated code names the library's hidden module `__fixplan`.

mod function;
mod load;
mod methods;
mod rows;
mod sites;
mod structs;
mod why;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};
use syn::{Generics, TypeParam, parse_quote};

use self::function::Functions;
use self::sites::Sites;
use crate::check::Checked;
use crate::input::Input;
use crate::plan::Method;

/// A local name that the user's code cannot see.
fn local(name: impl AsRef<str>) -> Ident {
    Ident::new(name.as_ref(), Span::mixed_site())
}

pub(crate) fn items(input: &Input, checked: &Checked) -> TokenStream {
    let methods = Method::all(checked, &input.queries);
    let items = Items {
        input,
        checked,
        model: format_ident!("{}Model", input.header.name),
        sites: Sites::new(input, checked),
        generics: bounded(&input.header.generics),
    };
    let (structs, rules) = (items.structs(), items.rules());
    let (common, load) = (items.common(&methods), items.load());
    let mut functions = Functions::default();
    let [methods, queries]: [Vec<TokenStream>; 2] = [false, true].map(|is_of_model| {
        let own = methods.iter().filter(|method| method.is_of_model == is_of_model);
        own.map(|method| items.method(method, &mut functions)).collect()
    });
    let (library, name, model, bridge) =
        (&input.library, &input.header.name, &items.model, items.bridge());
    let (update, why, sites) = (items.update(), items.why(), items.sites.functions());
    let (parameters, arguments, bounds) = items.generics.split_for_impl();
    let (debug, variables) = (items.debug(), variables(input));
    quote! {
        #structs
        #[allow(unused, irrefutable_let_patterns, for_loops_over_fallibles, non_snake_case)]
        #[allow(clippy::all, clippy::pedantic)]
        const _: () = {
            use #library::__embedded as __fixplan;
            use __fixplan::{Debugged as _, Loader as _, Opaque as _, Peel as _};
            #rules #debug #variables
            impl #parameters #name #arguments #bounds { #common #load #(#methods)* #functions #sites }
            impl #parameters #model #arguments #bounds { #bridge #update #why #(#queries)* }
        };
    }
}

/// Makes rustc refuse a variable that has the name of a constant or a variant in scope.
fn variables(input: &Input) -> TokenStream {
    let names = &input.capitalised;
    quote! {
        fn __variables() {
            struct RuleVariable;
            #({ let #names: RuleVariable = RuleVariable; })*
        }
    }
}

/// Type parameters stand for columns, so they get the bounds of those.
fn bounded(generics: &Generics) -> Generics {
    let mut bounded = generics.clone();
    for TypeParam { ident, .. } in generics.type_params() {
        bounded.make_where_clause().predicates.push(parse_quote! {
            #ident: ::core::clone::Clone + ::core::cmp::Eq + ::core::hash::Hash
                + ::core::marker::Send + ::core::marker::Sync + 'static
        });
    }
    bounded
}

struct Items<'a> {
    input: &'a Input,
    checked: &'a Checked,
    model: Ident,
    generics: Generics,
    sites: Sites<'a>,
}
