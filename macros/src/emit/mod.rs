//! The generated items: the struct of inputs, the model, and their methods.
//!
//! Generated code names the library's hidden module `__fixplan`.

mod narrow;
mod rows;
mod steps;
mod values;

use fixplan_compiler::ahead::Site;
use fixplan_compiler::ir::{Origin, RelId, Relation, Rule, Type};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Generics, TypeParam, parse_quote};

use self::rows::Row;
use crate::check::{self, Checked};
use crate::input::{Binding, File, Header, Input, Lattice, Query};
use crate::plan::Method;
use crate::types::{Class, ColumnType};

/// A local name that the user's code cannot see.
fn local(name: impl AsRef<str>) -> Ident {
    Ident::new(name.as_ref(), Span::mixed_site())
}

/// Everything that the macro expands to.
pub(crate) fn items(input: &Input, checked: &Checked) -> TokenStream {
    let queries = (0..input.queries.len()).map(Some);
    let methods: Vec<Method> =
        std::iter::once(None).chain(queries).map(|query| Method::new(checked, query)).collect();
    let items: Items = Items {
        input,
        checked,
        model: format_ident!("{}Model", input.header.name),
        generics: bounded(&input.header.generics),
    };
    let (structs, rules): (TokenStream, TokenStream) = (items.structs(), items.rules());
    let (common, load): (TokenStream, TokenStream) = (items.common(&methods), items.load());
    let methods = methods.iter().map(|method: &Method| items.method(method));
    let (library, name, model, bridge) =
        (&input.library, &input.header.name, &items.model, items.bridge());
    let update: TokenStream = items.update();
    let (parameters, arguments, bounds) = items.generics.split_for_impl();
    let (debug, variables): (TokenStream, TokenStream) = (items.debug(), variables(input));
    quote! {
        #structs
        #[allow(unused, irrefutable_let_patterns, for_loops_over_fallibles, non_snake_case)]
        #[allow(clippy::all, clippy::pedantic)]
        const _: () = {
            use #library::__embedded as __fixplan;
            use __fixplan::{Loader as _, Peel as _};
            #rules #debug #variables
            impl #parameters #name #arguments #bounds { #common #load #(#methods)* }
            impl #parameters #model #arguments #bounds { #bridge #update }
        };
    }
}

/// Makes rustc refuse a variable that has the name of a constant or a variant in scope.
fn variables(input: &Input) -> TokenStream {
    let names: &[Ident] = &input.capitalised;
    quote! {
        fn __variables() {
            struct RuleVariable;
            #({ let #names: RuleVariable = RuleVariable; })*
        }
    }
}

/// Type parameters stand for columns, so they get the bounds of those.
fn bounded(generics: &Generics) -> Generics {
    let mut bounded: Generics = generics.clone();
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
}

/// A relation that is a field of a struct.
struct Field<'a> {
    relation: RelId,
    name: Ident,
    attributes: TokenStream,
    row: Row<'a>,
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

    fn inputs(&self) -> Vec<Field<'_>> {
        let relations = self.checked.front.program.relations.iter().enumerate();
        relations
            .filter(|(_, of): &(RelId, &Relation)| {
                of.origin == Origin::User && !of.inputs.is_empty() && !of.name.starts_with("?given")
            })
            .map(|(relation, _): (RelId, &Relation)| self.field(relation))
            .collect()
    }

    fn outputs(&self) -> Vec<Field<'_>> {
        self.checked
            .front
            .outputs()
            .into_iter()
            .map(|relation: RelId| self.field(relation))
            .collect()
    }

    fn structs(&self) -> TokenStream {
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
    fn debug(&self) -> TokenStream {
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

    /// The text of the rules. Naming a file in `include_str!` makes Cargo watch it.
    fn rules(&self) -> TokenStream {
        let own: &fixplan_compiler::source::Source = self.input.sources.get(0);
        let (name, text, includes): (&str, &str, usize) =
            (&own.name, &own.text, self.input.files.paths.len());
        let files = self.input.files.read.iter().map(|file: &File| {
            let File { request: [from, path], name, real, .. }: &File = file;
            let real: &str = &real.to_string_lossy();
            quote!([#from, #path, #name, ::core::include_str!(#real)])
        });
        let sites = check::sites(self.input).into_iter().map(|Site { inputs, outputs, repeats }| {
            quote!(__fixplan::Site { inputs: #inputs, outputs: #outputs, repeats: #repeats })
        });
        let queries = check::arities(self.input)
            .into_iter()
            .map(|[given, results]| quote!([#given, #results]));
        let (lattices, written): (&[RelId], &str) =
            (&self.checked.lattices, &self.input.written.text);
        let origins: Vec<[u32; 4]> = self.input.text.origins(&self.input.written);
        let origins = origins.iter().map(|origin: &[u32; 4]| quote!([#(#origin),*]));
        quote! {
            static __RULES: __fixplan::Rules = __fixplan::Rules::new(
                __fixplan::Texts {
                    own: [#name, #text], written: #written, origins: &[#(#origins),*],
                    includes: #includes, files: &[#(#files),*],
                },
                &[#(#sites),*], &[#(#queries),*], &[#(#lattices),*],
            );
        }
    }

    fn common(&self, methods: &[Method]) -> TokenStream {
        let mut plan: String = String::new();
        for method in methods {
            let name: String = method.query.map_or("run()".to_owned(), |number: usize| {
                let Query { name, parameters, .. }: &Query = &self.input.queries[number];
                let parameters: Vec<&str> =
                    parameters.iter().map(|one: &Binding| &*one.name).collect();
                format!("\n{name}({})", parameters.join(", "))
            });
            method
                .describe(&name, &self.checked.lattices, &mut plan)
                .expect("a string takes any text");
        }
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
        }
    }

    /// The functions that hand the engine all types, lattices and inputs.
    fn load(&self) -> TokenStream {
        let (run, types): (Ident, &[ColumnType]) = (local("run"), &self.checked.types.all);
        let columns =
            self.checked.front.program.relations.iter().flat_map(|of: &Relation| &of.columns);
        let variables =
            self.checked.front.program.rules.iter().flat_map(|rule: &Rule| &rule.variables);
        let mut primitives = columns.map(|it| it.ty).chain(variables.map(|it| it.ty));
        let has_tables: bool = primitives.any(|ty: Type| ty == Type::Symbol);
        let tables = [Class::Text, Class::Other].into_iter().flat_map(|class: Class| {
            let method: &str = if class == Class::Text { "text_type" } else { "other_type" };
            let (run, method): (&Ident, Ident) = (&run, Ident::new(method, Span::call_site()));
            types.iter().filter(move |ty: &&ColumnType| has_tables && ty.class == class).map(
                move |ty: &ColumnType| {
                    let rust: &syn::Type = &ty.rust;
                    quote_spanned!(rust.span()=> #run.#method::<#rust>();)
                },
            )
        });
        let lattices = self.input.lattices.iter().zip(&self.checked.lattices);
        let lattices = lattices.map(|(Lattice { join, .. }, &relation): (&Lattice, &RelId)| {
            let join: TokenStream = Row::of(self.checked, relation).join(join);
            quote!(#run.lattice(#relation, #join);)
        });
        let relations = self.checked.front.program.relations.iter().enumerate();
        let narrow = relations.filter_map(|(id, of): (RelId, &fixplan_compiler::ir::Relation)| {
            let ty: &ColumnType = &types[self.checked.types.columns[id][of.keep.weight?.column]?];
            let rust: &syn::Type = &ty.rust;
            matches!(ty.class, Class::Number(_, most) if most < i64::MAX)
                .then(|| quote!(#run.narrow_weight::<#rust>(#id);))
        });
        let inputs = self.inputs().into_iter().map(|Field { relation, name, row, .. }: Field| {
            row.load(&run, relation, &quote!(self.#name))
        });
        quote! {
            fn __load(&self, #run: &mut __fixplan::Run) { #(#tables)* #(#lattices)* #(#narrow)* self.__rows(#run); }
            fn __rows(&self, #run: &mut impl __fixplan::Loader) { #(#inputs)* }
        }
    }

    /// The model's method that applies a batch. Being inline, it is compiled only where it is called.
    fn update(&self) -> TokenStream {
        let (library, name) = (&self.input.library, &self.input.header.name);
        let ((_, arguments, _), side): (_, Ident) = (self.generics.split_for_impl(), local("side"));
        let outputs = self.outputs().into_iter().map(|Field { relation, name, .. }: Field| {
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
                )
            }
        }
    }

    /// The model's method that copies it into a `Database`.
    fn bridge(&self) -> TokenStream {
        let mut fields: Vec<Field> = self.inputs();
        fields.retain(|field: &Field| !self.checked.front.outputs().contains(&field.relation));
        fields.extend(self.outputs());
        let relations = fields.iter().filter_map(|Field { relation, row, .. }: &Field| {
            row.texts().map(|texts: TokenStream| quote!((#relation, #texts)))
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

    /// A public method, and the function of each of its contenders.
    fn method(&self, method: &Method) -> TokenStream {
        let prefix: String =
            method.query.map_or("run".to_owned(), |at: usize| format!("query{at}"));
        let names: Vec<Ident> = (0..method.contenders.len())
            .map(|at: usize| format_ident!("__{prefix}_{at}"))
            .collect();
        let (functions, contenders): (Vec<TokenStream>, Vec<TokenStream>) =
            steps::contenders(self.input, self.checked, method, &names).into_iter().unzip();
        let query: TokenStream = match method.query {
            Some(number) => {
                let name: String = self.input.queries[number].name.unraw().to_string();
                quote!(::core::option::Option::Some((#number, #name)))
            }
            None => quote!(::core::option::Option::None),
        };
        let (run, results): (Ident, Ident) = (local("run"), local("results"));
        let start: TokenStream = quote! {
            static METHOD: __fixplan::Method = __fixplan::Method::new(#query, &[#(#contenders),*]);
            let mut #run = __fixplan::Run::new(&__RULES, &METHOD, &self.__settings.0);
            self.__load(&mut #run);
        };
        let finish: TokenStream = quote!(let #results = #run.finish(&[#(Self::#names),*])?;);
        let public: TokenStream = match method.query {
            Some(number) => self.query(number, start, finish),
            None => self.run(start, finish),
        };
        quote!(#public #(#functions)*)
    }

    fn run(&self, start: TokenStream, finish: TokenStream) -> TokenStream {
        let (library, model, results) = (&self.input.library, &self.model, local("results"));
        let (_, arguments, _) = self.generics.split_for_impl();
        let fields = self.outputs().into_iter().map(|Field { relation, name, row, .. }: Field| {
            let codec: TokenStream = row.codec();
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

    fn query(&self, number: usize, start: TokenStream, finish: TokenStream) -> TokenStream {
        let Query { attributes, name, parameters, results, .. }: &Query =
            &self.input.queries[number];
        let [given, answer]: [RelId; 2] = ["given", "answer"].map(|role: &str| {
            self.checked.front.relation(&format!("?{role}{number}")).expect("the outline has it")
        });
        let (asked, answered): (Row, Row) =
            (Row::of(self.checked, given), Row::of(self.checked, answer));
        let names: Vec<&Ident> = parameters.iter().map(|one: &Binding| &one.ident).collect();
        let types = asked.columns.iter().map(|ty: &&ColumnType| &ty.rust);
        let (library, row, rows) = (&self.input.library, local("row"), local("results"));
        let load: TokenStream = asked.load(&local("run"), given, &quote!(#row));
        let (ty, codec): (TokenStream, TokenStream) = (answered.ty(), answered.codec());
        let (returned, value): (TokenStream, TokenStream) = match results.len() {
            0 => (quote!(bool), quote!(!#rows.is_empty())),
            _ => (quote!(::std::vec::Vec<#ty>), quote!(#rows.to_vec())),
        };
        let about =
            attributes.is_empty().then(|| quote!(#[doc = "A query, with a plan of its own."]));
        quote! {
            #attributes #about
            pub fn #name(&self, #(#names: #types),*) -> ::core::result::Result<#returned, #library::Error> {
                #start
                let #row = [(#(#names),*)];
                #load
                #finish
                let #rows = #rows.rows::<#ty>(#answer, #codec);
                ::core::result::Result::Ok(#value)
            }
        }
    }
}
