//! The Rust code in rules: what it reads, what it binds, and the block that it opens.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{Expr, Pat, Token, Type};

use super::names::{self, is_lower_case};
use super::scan::{self, ident, is_mark, is_word, parentheses};

/// A variable, by its name in Datalog and in Rust.
#[derive(Clone)]
pub(crate) struct Binding {
    pub(crate) name: String,
    pub(crate) ident: Ident,
    pub(crate) is_hidden: bool,
}

/// One piece of Rust code.
pub(crate) struct Code {
    /// An `if`, `if let` or `for` without its block.
    pub(crate) opener: TokenStream,
    /// Until its rule has been read, every name that could be a variable.
    pub(crate) inputs: Vec<Binding>,
    pub(crate) outputs: Vec<Binding>,
    pub(crate) repeats: bool,
    /// Whether it gives the items of a user's aggregate.
    pub(crate) is_item: bool,
    /// Whether it only matches a pattern, and so cannot fail on any value.
    pub(crate) is_pattern: bool,
    /// As it was written.
    pub(crate) text: String,
    pub(crate) span: Span,
}

impl Binding {
    pub(super) fn of(ident: &Ident) -> Self {
        Self { name: ident.unraw().to_string(), ident: ident.clone(), is_hidden: false }
    }

    /// A variable that the user cannot name.
    pub(super) fn hidden(name: String, span: Span) -> Self {
        Self {
            name,
            ident: Ident::new("value", span.resolved_at(Span::mixed_site())),
            is_hidden: true,
        }
    }
}

impl Code {
    /// `if test`, `let pattern = value`, `if let pattern = value` or `for pattern in values`.
    pub(super) fn condition(tokens: &[TokenTree]) -> syn::Result<Self> {
        let span = tokens[0].span();
        let parse = |input: ParseStream| -> syn::Result<Self> {
            if input.parse::<Option<Token![for]>>()?.is_some() {
                let pattern = Pat::parse_multi(input)?;
                input.parse::<Token![in]>()?;
                let values: Expr = input.parse()?;
                let opener = quote_spanned!(values.span()=> for #pattern in (#values));
                return Ok(Self {
                    repeats: true,
                    ..Self::new(opener, &values, Some(&pattern), span)
                });
            }
            input.parse::<Option<Token![if]>>()?;
            if input.parse::<Option<Token![let]>>()?.is_none() {
                let test: Expr = input.parse()?;
                return Ok(Self::new(quote_spanned!(test.span()=> if (#test)), &test, None, span));
            }
            let pattern = Pat::parse_multi(input)?;
            let ty: Option<Type> =
                input.parse::<Option<Token![:]>>()?.map(|_| input.parse()).transpose()?;
            input.parse::<Token![=]>()?;
            let value: Expr = input.parse()?;
            let typed = ty.map(|ty| quote_spanned!(span=> ::core::convert::identity::<#ty>));
            let opener = quote_spanned!(span=> if let #pattern = #typed(#value));
            Ok(Self::new(opener, &value, Some(&pattern), span))
        };
        let code = within(parse, tokens, tokens[tokens.len() - 1].span())?;
        Ok(Self { text: scan::spelled(tokens), ..code })
    }

    /// An expression whose value becomes `result`.
    pub(super) fn value(tokens: &[TokenTree], result: Binding) -> syn::Result<Self> {
        let value: Expr = within(|input: ParseStream| input.parse(), tokens, tokens[0].span())?;
        let (name, span) = (&result.ident, tokens[0].span());
        let opener = quote_spanned!(span=> if let #name = (#value));
        let text = scan::spelled(tokens);
        Ok(Self { outputs: vec![result], text, ..Self::new(opener, &value, None, span) })
    }

    /// A pattern that the value of `subject` must match.
    pub(super) fn pattern(tokens: &[TokenTree], subject: Binding) -> syn::Result<Self> {
        let (name, span) = (&subject.ident, subject.ident.span());
        let pattern = within(Pat::parse_multi, tokens, span)?;
        let opener = quote_spanned!(span=> if let #pattern = #name);
        let code = Self::new(opener, &TokenStream::new(), Some(&pattern), span);
        let text = format!("?{}", scan::spelled(tokens));
        Ok(Self { inputs: vec![subject], is_pattern: true, text, ..code })
    }

    /// The results of a user's aggregate function on the `items` that were collected.
    pub(super) fn fold(function: &[TokenTree], items: Binding, result: Binding) -> Self {
        let (from, to, span) = (&items.ident, &result.ident, function[0].span());
        let opener = quote_spanned!(span=> for #to in #(#function)*(#from.iter().cloned()));
        let (inputs, outputs) = (vec![items], vec![result]);
        Self {
            inputs,
            outputs,
            repeats: true,
            ..Self::new(opener, &TokenStream::new(), None, span)
        }
    }

    fn new(opener: TokenStream, reads: &dyn ToTokens, binds: Option<&Pat>, span: Span) -> Self {
        let (inputs, outputs) =
            (names::read_by(reads), binds.map(names::bound_by).unwrap_or_default());
        let (repeats, is_item, is_pattern, text) = Default::default();
        Self { opener, inputs, outputs, repeats, is_item, is_pattern, text, span }
    }
}

/// Parses all of `tokens`. If they end too soon, the error points at `last`.
fn within<T>(
    parse: impl FnOnce(ParseStream) -> syn::Result<T>,
    tokens: &[TokenTree],
    last: Span,
) -> syn::Result<T> {
    let mut wrapped = Group::new(Delimiter::Parenthesis, calls(tokens));
    wrapped.set_span(last);
    let unwrap = |input: ParseStream| {
        let content;
        syn::parenthesized!(content in input);
        parse(&content)
    };
    unwrap.parse2(wrapped.into_token_stream())
}

/// Makes each `@f(x)` a Rust call. A variable is passed as the parameter wants it: borrowed or cloned.
fn calls(tokens: &[TokenTree]) -> TokenStream {
    let mut plain = Vec::new();
    let mut at = 0;
    while at < tokens.len() {
        let end = at + 1 + scan::path_length(&tokens[at + 1..]);
        // After a name, `@` is part of a pattern.
        let is_call = is_mark(tokens.get(at), '@')
            && (at == 0
                || ident(tokens.get(at - 1)).is_none()
                || is_word(tokens.get(at - 1), &["if", "in"]));
        match (parentheses(tokens.get(end)).filter(|_| is_call), &tokens[at]) {
            (Some(args), _) => {
                plain.extend(tokens[at + 1..end].iter().cloned());
                plain.push(regroup(args, arguments(&scan::list(args.stream()))));
                at = end;
            }
            (None, TokenTree::Group(inner)) => {
                plain.push(regroup(inner, calls(&Vec::from_iter(inner.stream()))))
            }
            (None, other) => plain.push(other.clone()),
        }
        at += 1;
    }
    plain.into_iter().collect()
}

fn arguments(tokens: &[TokenTree]) -> TokenStream {
    let argument = |tokens: &[TokenTree]| match tokens {
        [TokenTree::Ident(name), rest @ ..]
            if rest.iter().all(|token| is_mark(Some(token), ',')) && is_lower_case(name) =>
        {
            quote_spanned!(name.span()=> __fixplan::pass(#name) #(#rest)*)
        }
        _ => calls(tokens),
    };
    tokens.split_inclusive(|token| is_mark(Some(token), ',')).map(argument).collect()
}

fn regroup(like: &Group, stream: TokenStream) -> TokenTree {
    let mut group = Group::new(like.delimiter(), stream);
    group.set_span(like.span());
    group.into()
}
