//! The public methods of the struct of inputs and of the model.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::function::{self, Functions};
use super::rows::Row;
use super::structs::Field;
use super::{Items, local};
use crate::input::Query;
use crate::plan::Method;

impl Items<'_> {
    pub(super) fn common(&self, methods: &[Method]) -> TokenStream {
        let mut plan = String::new();
        for method in methods.iter().filter(|method| !method.is_of_model) {
            let name = method.query.map_or("run()".to_owned(), |number| {
                let Query { name, parameters, .. } = &self.input.queries[number];
                let parameters: Vec<&str> = parameters.iter().map(|one| &*one.name).collect();
                format!("\n{name}({})", parameters.join(", "))
            });
            method
                .describe(&name, &self.checked.lattices, &mut plan)
                .expect("a string takes any text");
        }
        let library = &self.input.library;
        quote! {
            /// The plan and the complexity of each method, from build time.
            pub const PLAN: &'static str = #plan;

            /// Sets the number of threads. With 0, as at first, there is one for each core.
            pub fn set_threads(&mut self, threads: usize) -> &mut Self {
                self.__settings.0.threads = threads;
                self
            }

            /// Makes a run or a query fail once it has taken this long.
            pub fn set_timeout(&mut self, timeout: ::core::time::Duration) -> &mut Self {
                self.__settings.0.timeout = ::core::option::Option::Some(timeout);
                self
            }

            /// Makes a run or a query fail once it holds this many bytes.
            pub fn set_memory_limit(&mut self, bytes: ::core::primitive::u64) -> &mut Self {
                self.__settings.0.memory_limit = ::core::option::Option::Some(bytes);
                self
            }

            /// Lets another thread see how far a run, a query or an update is, and cancel it.
            #[inline]
            pub fn set_monitor(&mut self, monitor: #library::Monitor) -> &mut Self {
                self.__settings.0.monitor.0 = ::core::option::Option::Some(monitor);
                self
            }
        }
    }

    /// The model's methods for batches. Being inline, they are compiled only where they are called.
    pub(super) fn update(&self) -> TokenStream {
        let (library, name) = (&self.input.library, &self.input.header.name);
        let ((_, arguments, _), side) = (self.generics.split_for_impl(), local("side"));
        let sites = self.sites.list(&self.owner());
        let outputs = self.outputs().into_iter().map(|Field { relation, name, .. }| {
            let relation = relation.index();
            quote!((#relation, __fixplan::source(&mut self.#name)))
        });
        quote! {
            /// Removes and inserts rows of the inputs, and brings every output up to date. Its
            /// `added` and `removed` then say what changed. A batch that fails changes nothing.
            #[inline]
            pub fn update(&mut self, batch: &#library::Edits<#name #arguments>)
                -> ::core::result::Result<(), #library::Error>
            {
                self.__results.0.update(
                    &mut [#(#outputs),*],
                    &|#side| batch.remove.__rows(#side),
                    &|#side| batch.insert.__rows(#side),
                    &#sites,
                )
            }

            /// Says which strata the last update maintained, which it computed again, and why.
            #[inline]
            pub fn explain_update(&self) -> &::core::primitive::str {
                self.__results.0.explain_update()
            }
        }
    }

    /// The model's method that copies it into a `Database`.
    pub(super) fn bridge(&self) -> TokenStream {
        let mut fields = self.inputs();
        fields.retain(|field| !self.checked.front.outputs().contains(&field.relation));
        fields.extend(self.outputs());
        let relations = fields.iter().filter_map(|Field { relation, row, .. }| {
            let relation = relation.index();
            row.texts().map(|texts| quote!((#relation, #texts)))
        });
        let library = &self.input.library;
        quote! {
            /// A database of the outputs and the inputs whose columns are numbers and text, to be
            /// asked goals at run time.
            #[inline]
            pub fn to_database(&self) -> ::core::result::Result<#library::Database, #library::Error> {
                self.__results.0.to_database(&[#(#relations),*])
            }
        }
    }

    /// A public method. The code of its contenders goes to `functions`.
    pub(super) fn method(&self, method: &Method, functions: &mut Functions) -> TokenStream {
        let (names, contenders): (Vec<Ident>, Vec<TokenStream>) =
            function::contenders(self, method, functions).into_iter().unzip();
        let query = match method.query {
            Some(number) => quote!(::core::option::Option::Some(#number)),
            None => quote!(::core::option::Option::None),
        };
        let (run, results) = (local("run"), local("results"));
        let described = quote! {
            static METHOD: __fixplan::Method = __fixplan::Method::new(#query, &[#(#contenders),*]);
        };
        let start = quote! {
            #described
            let mut #run = __fixplan::Run::new(&__RULES, &METHOD, &self.__settings.0);
            self.__load(&mut #run);
        };
        let finish = quote!(let #results = #run.finish(&[#(Self::#names),*])?;);
        let Some(number) = method.query else { return self.run(start, finish) };
        if !method.is_of_model {
            return self
                .query(number, |load, read| quote!(#start #load #finish let #results = #read;));
        }
        let (owner, answers) = (self.owner(), local("answers"));
        let query = self.query(number, |load, read| {
            quote! {
                #described
                let mut #answers = ::core::default::Default::default();
                self.__results.0.ask(
                    &METHOD,
                    &[#(#owner::#names),*],
                    &|#run| { #load },
                    &mut |#results| #answers = #read,
                )?;
                let #results = #answers;
            }
        });
        quote!(#[inline] #query)
    }

    /// The struct of inputs, as the start of a path.
    pub(super) fn owner(&self) -> TokenStream {
        let (name, (_, arguments, _)) = (&self.input.header.name, self.generics.split_for_impl());
        quote!(<#name #arguments>)
    }

    fn run(&self, start: TokenStream, finish: TokenStream) -> TokenStream {
        let (library, model, results) = (&self.input.library, &self.model, local("results"));
        let (_, arguments, _) = self.generics.split_for_impl();
        let fields = self.outputs().into_iter().map(|Field { relation, name, row, .. }| {
            let (relation, codec) = (relation.index(), row.codec());
            quote!(#name: #results.rows(#relation, #codec),)
        });
        quote! {
            /// Derives every output from the inputs as they are now.
            pub fn run(&self) -> ::core::result::Result<#model #arguments, #library::Error> {
                #start
                #finish
                ::core::result::Result::Ok(#model { #(#fields)* __results: (#results, ::core::marker::PhantomData) })
            }
        }
    }

    /// `body` takes the statements that load the arguments, and the expression that reads the answers.
    fn query(
        &self,
        number: usize,
        body: impl Fn(TokenStream, TokenStream) -> TokenStream,
    ) -> TokenStream {
        let Query { attributes, name, parameters, results, .. } = &self.input.queries[number];
        let [given, answer] = self.checked.front.query(number);
        let (asked, answered) = (Row::of(self.checked, given), Row::of(self.checked, answer));
        let names: Vec<&Ident> = parameters.iter().map(|one| &one.ident).collect();
        let types = asked.columns.iter().map(|ty| &ty.rust);
        let (library, row, rows) = (&self.input.library, local("row"), local("results"));
        let load = asked.load(&local("run"), given, &quote!(#row));
        let (answer, ty, codec) = (answer.index(), answered.ty(), answered.codec());
        let answers = quote!(#rows.rows::<#ty>(#answer, #codec));
        let (returned, read) = match results.len() {
            0 => (quote!(bool), quote!(!#answers.is_empty())),
            _ => (quote!(::std::vec::Vec<#ty>), quote!(#answers.to_vec())),
        };
        let body = body(load, read);
        let about =
            attributes.is_empty().then(|| quote!(#[doc = "A query, with a plan of its own."]));
        quote! {
            #attributes #about
            pub fn #name(&self, #(#names: #types),*) -> ::core::result::Result<#returned, #library::Error> {
                let #row = [(#(#names),*)];
                #body
                ::core::result::Result::Ok(#rows)
            }
        }
    }
}
