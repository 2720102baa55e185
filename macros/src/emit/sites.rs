//! Each piece of Rust code as a function of values, for updates and proofs.

use fixplan_compiler::aot::Function;
use fixplan_compiler::ir::{Literal, Rule, Type, VarId};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::local;
use super::rows::held;
use crate::check::Checked;
use crate::input::{Binding, Code, Input};
use crate::types::{Class, RECORD, TypeId, Types};

pub(super) struct Sites<'a> {
    input: &'a Input,
    checked: &'a Checked,
    /// For each function of matches, the body of its own function, if it can have one.
    bodies: Vec<Option<TokenStream>>,
}

/// One piece of code in one rule.
struct Site<'a> {
    code: &'a Code,
    rule: usize,
    inputs: &'a [VarId],
    outputs: &'a [VarId],
    /// The arguments of its call.
    read: &'a [VarId],
    result: VarId,
}

impl<'a> Sites<'a> {
    pub(super) fn new(input: &'a Input, checked: &'a Checked) -> Self {
        let mut sites = Self { input, checked, bodies: Vec::new() };
        let functions = 0..checked.front.functions.len();
        sites.bodies = functions.map(|function| sites.body(&sites.site(function)?)).collect();
        sites
    }

    /// Whether a function is one of matches that only generated loops can run.
    pub(super) fn lacks(&self, function: usize) -> bool {
        self.site(function).is_some() && self.bodies[function].is_none()
    }

    /// Whether an update may call it, which need not keep the conditions before it. Its records
    /// would not be the engine's.
    pub(super) fn is_maintainable(&self, function: usize) -> bool {
        self.site(function).filter(|_| !self.lacks(function)).is_some_and(|site| {
            let mut variables = site.inputs.iter().chain(site.outputs);
            (site.code.is_pattern || site.inputs.is_empty() && !site.code.repeats)
                && variables.all(|&var| self.type_of(site.rule, var) != Some(RECORD))
        })
    }

    pub(super) fn functions(&self) -> TokenStream {
        let [tables, args, found] = ["tables", "args", "found"].map(local);
        let function = |(function, body): (usize, &Option<TokenStream>)| {
            let (name, body) = (name_of(function), body.as_ref()?);
            Some(quote! {
                fn #name(#tables: &__fixplan::Tables, #args: &[u64], #found: &mut dyn FnMut(&[u64])) { #body }
            })
        };
        self.bodies.iter().enumerate().filter_map(function).collect()
    }

    /// An array that describes them. `owner` has the functions.
    pub(super) fn list(&self, owner: &TokenStream) -> TokenStream {
        let describe = |function: usize| {
            let site = self.site(function).filter(|_| !self.lacks(function))?;
            let types = site.read.iter().chain(site.outputs).map(|&var| {
                match self.type_of(site.rule, var) {
                    Some(ty) => quote!(__fixplan::Some(#ty)),
                    None => quote!(__fixplan::None),
                }
            });
            let (name, text) = (name_of(function), &site.code.text);
            Some(quote! {
                __fixplan::Site { function: #function, text: #text, code: #owner::#name, types: &[#(#types),*] }
            })
        };
        let all = (0..self.bodies.len()).filter_map(describe);
        quote!([#(#all),*])
    }

    fn site(&self, function: usize) -> Option<Site<'a>> {
        let Function::Matches { site, rule, variables, read, result } =
            &self.checked.front.functions[function]
        else {
            return None;
        };
        let code = &self.input.sites[*site];
        let (inputs, outputs) = variables.split_at(code.inputs.len());
        Some(Site { code, rule: *rule, inputs, outputs, read, result: *result })
    }

    fn rule(&self, rule: usize) -> &'a Rule {
        &self.checked.front.program.rules[rule]
    }

    /// The code that binds a variable whose type only Rust knows, if it is one.
    fn maker(&self, rule: usize, var: VarId) -> Option<Site<'a>> {
        let all =
            (0..self.checked.front.functions.len()).filter_map(|function| self.site(function));
        let mut makers = all.filter(|site| site.rule == rule && site.outputs.contains(&var));
        makers.next().filter(|_| self.checked.variables[rule][var].is_none())
    }

    /// The type of a variable's bits. It has none if Rust code makes it and no other literal reads it.
    fn type_of(&self, rule: usize, var: VarId) -> Option<TypeId> {
        let of = self.rule(rule);
        let is_read = of.head.variables().any(|own| own == var) || is_read(&of.body, var);
        let primitive = Types::of_primitive(of.variables[var].ty);
        let default = (is_read || self.maker(rule, var).is_none()).then_some(primitive);
        self.checked.variables[rule][var].or(default)
    }

    fn body(&self, site: &Site) -> Option<TokenStream> {
        let (tables, found) = (local("tables"), local("found"));
        let bits = |(Binding { ident, .. }, &var): (&Binding, &VarId)| {
            let is_typed = self.checked.variables[site.rule][var].is_some();
            let Some(ty) = self.type_of(site.rule, var) else {
                // Equal outputs of two pieces of code are only told by comparing them.
                let is_own = self.maker(site.rule, var).is_some_and(|it| it.result == site.result);
                return is_own.then(|| quote!(0));
            };
            let (ty, span) = (&self.checked.types.all[ty], ident.span());
            let rust = &ty.rust;
            Some(match (is_typed, self.rule(site.rule).variables[var].ty) {
                (_, Type::Record) => {
                    quote_spanned!(span=> <__fixplan::Packed as __fixplan::Held>::intern(#ident.__peel().clone(), #tables))
                }
                (true, Type::Symbol) => {
                    quote_spanned!(span=> __fixplan::intern::<#rust, _>(#ident, #tables.of()))
                }
                (true, _) => quote_spanned!(span=> __fixplan::bits::<#rust, _>(#ident)),
                (false, Type::Symbol) => return None,
                (false, Type::Float) => quote_spanned!(span=> __fixplan::float(#ident.__peel())),
                (false, _) => quote_spanned!(span=> __fixplan::integer(#ident.__peel())),
            })
        };
        let outputs: Vec<TokenStream> =
            site.code.outputs.iter().zip(site.outputs).map(bits).collect::<Option<_>>()?;
        let opener = &site.code.opener;
        self.with_inputs(site, site, quote!(#opener { #found(&[#(#outputs),*]); }))
    }

    /// `inner` where the inputs of some code have their names. The arguments are those of `call`.
    fn with_inputs(&self, site: &Site, call: &Site, mut inner: TokenStream) -> Option<TokenStream> {
        let (tables, args) = (local("tables"), local("args"));
        let argument = |var: VarId| {
            call.read.iter().position(|&own| own == var).map(|place| quote!(#args[#place]))
        };
        let held_as = |var: VarId| local(format!("input{}_{}", site.result.index(), var.index()));
        let names = site.code.inputs.iter().map(|input| &input.ident);
        let values = site.inputs.iter().map(|&var| held_as(var));
        inner = quote!(#(let #names = #values;)* #inner);
        for &var in site.inputs.iter().rev() {
            let name = held_as(var);
            if let Some(maker) = self.maker(site.rule, var) {
                // Such a value has no bits, so its code runs again, as far as the same match.
                let place = maker.outputs.iter().position(|&own| own == var)?;
                let (made, opener) = (&maker.code.outputs[place].ident, &maker.code.opener);
                let (wanted, turn) =
                    (argument(maker.result)?, local(format!("turn{}", var.index())));
                let again = quote! {
                    let mut #turn = 0u64;
                    #opener {
                        if #turn == #wanted { let #name = #made.__peel(); #inner }
                        #turn += 1;
                    }
                };
                inner = self.with_inputs(&maker, call, again)?;
                continue;
            }
            let (ty, bits) =
                (&self.checked.types.all[self.type_of(site.rule, var)?], argument(var)?);
            let (rust, held) = (&ty.rust, held(ty));
            inner = match ty.class {
                Class::Text | Class::Other => {
                    quote!(let #name = #tables.of::<#rust>().get(#bits); #inner)
                }
                Class::Record => {
                    quote!(let #name = &<#held as __fixplan::Held>::with(#bits, #tables, ::core::clone::Clone::clone); #inner)
                }
                _ => {
                    quote!(if let __fixplan::Some(#name) = &__fixplan::narrowed::<#rust>(#bits) { #inner })
                }
            };
        }
        let is_fold = |var: &VarId| is_result(&self.rule(site.rule).body, *var);
        let is_own_aggregate = site.code.is_item
            || site
                .code
                .inputs
                .iter()
                .zip(site.inputs)
                .any(|(input, var)| input.is_hidden && is_fold(var));
        (!is_own_aggregate).then_some(inner)
    }
}

fn name_of(function: usize) -> Ident {
    format_ident!("__site_{function}")
}

/// Whether a literal other than Rust code has a variable.
fn is_read(body: &[Literal], var: VarId) -> bool {
    body.iter().any(|literal| match literal {
        Literal::Aggregate(aggregate) => {
            let mut target = aggregate.target.iter().flat_map(|target| target.variables());
            aggregate.result == var || target.any(|own| own == var) || is_read(&aggregate.body, var)
        }
        _ => !literal.has_call() && literal.variables().contains(&var),
    })
}

/// Whether an aggregate binds a variable.
fn is_result(body: &[Literal], var: VarId) -> bool {
    body.iter().any(|literal| {
        matches!(literal, Literal::Aggregate(it) if it.result == var || is_result(&it.body, var))
    })
}
