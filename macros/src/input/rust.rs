//! The Rust code in rules: what it reads, what it binds, and the block that it opens.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{Expr, ExprClosure, Pat, Token, Type};

use super::scan::{self, group, ident, is_mark, is_pair, is_word, parentheses};

/// A variable, by its name in Datalog and in Rust.
#[derive(Clone)]
pub(crate) struct Binding {
    pub(crate) name: String,
    pub(crate) ident: Ident,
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
    pub(crate) span: Span,
}

impl Binding {
    pub(super) fn of(ident: &Ident) -> Self {
        Self { name: ident.unraw().to_string(), ident: ident.clone() }
    }

    /// A variable that the user cannot name.
    pub(super) fn hidden(name: String, span: Span) -> Self {
        Self { name, ident: Ident::new("value", span.resolved_at(Span::mixed_site())) }
    }
}

impl Code {
    /// `if test`, `let pattern = value`, `if let pattern = value` or `for pattern in values`.
    pub(super) fn condition(tokens: &[TokenTree]) -> syn::Result<Self> {
        let span: Span = tokens[0].span();
        let parse = |input: ParseStream| -> syn::Result<Self> {
            if input.parse::<Option<Token![for]>>()?.is_some() {
                let pattern: Pat = Pat::parse_multi(input)?;
                input.parse::<Token![in]>()?;
                let values: Expr = input.parse()?;
                let opener: TokenStream = quote_spanned!(values.span()=> for #pattern in (#values));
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
            let pattern: Pat = Pat::parse_multi(input)?;
            let ty: Option<Type> =
                input.parse::<Option<Token![:]>>()?.map(|_| input.parse()).transpose()?;
            input.parse::<Token![=]>()?;
            let value: Expr = input.parse()?;
            let typed = ty.map(|ty: Type| quote_spanned!(span=> ::core::convert::identity::<#ty>));
            let opener: TokenStream = quote_spanned!(span=> if let #pattern = #typed(#value));
            Ok(Self::new(opener, &value, Some(&pattern), span))
        };
        within(parse, tokens, tokens[tokens.len() - 1].span())
    }

    /// An expression whose value becomes `result`.
    pub(super) fn value(tokens: &[TokenTree], result: Binding) -> syn::Result<Self> {
        let value: Expr = within(|input: ParseStream| input.parse(), tokens, tokens[0].span())?;
        let (name, span): (&Ident, Span) = (&result.ident, tokens[0].span());
        let opener: TokenStream = quote_spanned!(span=> if let #name = (#value));
        Ok(Self { outputs: vec![result], ..Self::new(opener, &value, None, span) })
    }

    /// A pattern that the value of `subject` must match.
    pub(super) fn pattern(tokens: &[TokenTree], subject: Binding) -> syn::Result<Self> {
        let (name, span): (&Ident, Span) = (&subject.ident, subject.ident.span());
        let pattern: Pat = within(Pat::parse_multi, tokens, span)?;
        let opener: TokenStream = quote_spanned!(span=> if let #pattern = #name);
        let code: Self = Self::new(opener, &TokenStream::new(), Some(&pattern), span);
        Ok(Self { inputs: vec![subject], ..code })
    }

    /// The results of a user's aggregate function on the `items` that were collected.
    pub(super) fn fold(function: &[TokenTree], items: Binding, result: Binding) -> Self {
        let (from, to, span): (&Ident, &Ident, Span) =
            (&items.ident, &result.ident, function[0].span());
        let opener: TokenStream =
            quote_spanned!(span=> for #to in #(#function)*(#from.iter().cloned()));
        let (inputs, outputs): (Vec<Binding>, Vec<Binding>) = (vec![items], vec![result]);
        Self { opener, inputs, outputs, repeats: true, is_item: false, span }
    }

    fn new(opener: TokenStream, reads: &dyn ToTokens, binds: Option<&Pat>, span: Span) -> Self {
        let (mut inputs, mut outputs): (Vec<Binding>, Vec<Binding>) = Default::default();
        names(reads.to_token_stream(), false, &mut inputs);
        names(binds.to_token_stream(), true, &mut outputs);
        Self { opener, inputs, outputs, repeats: false, is_item: false, span }
    }
}

/// Parses all of `tokens`. If they end too soon, the error points at `last`.
fn within<T>(
    parse: impl FnOnce(ParseStream) -> syn::Result<T>,
    tokens: &[TokenTree],
    last: Span,
) -> syn::Result<T> {
    let mut wrapped: Group = Group::new(Delimiter::Parenthesis, calls(tokens));
    wrapped.set_span(last);
    let unwrap = |input: ParseStream| -> syn::Result<T> {
        let content;
        syn::parenthesized!(content in input);
        parse(&content)
    };
    unwrap.parse2(wrapped.into_token_stream())
}

/// Makes each `@f(x)` a Rust call. A variable is passed as the parameter wants it: borrowed or cloned.
fn calls(tokens: &[TokenTree]) -> TokenStream {
    let mut plain: Vec<TokenTree> = Vec::new();
    let mut at: usize = 0;
    while at < tokens.len() {
        let end: usize = at + 1 + scan::path_length(&tokens[at + 1..]);
        // After a name, `@` is part of a pattern.
        let is_call: bool = is_mark(tokens.get(at), '@')
            && (at == 0
                || ident(tokens.get(at - 1)).is_none()
                || is_word(tokens.get(at - 1), &["if", "in"]));
        match (parentheses(tokens.get(end)).filter(|_: &&Group| is_call), &tokens[at]) {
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
    let argument = |tokens: &[TokenTree]| -> TokenStream {
        match tokens {
            [TokenTree::Ident(name), rest @ ..]
                if rest.iter().all(|token: &TokenTree| is_mark(Some(token), ','))
                    && is_lower_case(name) =>
            {
                quote_spanned!(name.span()=> __fixplan::pass(#name) #(#rest)*)
            }
            _ => calls(tokens),
        }
    };
    tokens.split_inclusive(|token: &TokenTree| is_mark(Some(token), ',')).map(argument).collect()
}

fn regroup(like: &Group, stream: TokenStream) -> TokenTree {
    let mut group: Group = Group::new(like.delimiter(), stream);
    group.set_span(like.span());
    group.into()
}

/// Whether a name is that of a variable, and not of a constant, a variant or a keyword.
fn is_lower_case(name: &Ident) -> bool {
    let text: String = name.to_string();
    !text.starts_with(char::is_uppercase)
        && !matches!(&*text, "_" | "ref" | "mut" | "true" | "false")
}

/// Adds each name that stands alone, as no field, function or part of a path does.
fn names(stream: TokenStream, is_pattern: bool, found: &mut Vec<Binding>) {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    let note = |name: &Ident, found: &mut Vec<Binding>| {
        if found.iter().all(|known: &Binding| known.ident != *name) {
            found.push(Binding::of(name));
        }
    };
    for (at, token) in tokens.iter().enumerate() {
        let (before, next): (usize, Option<&TokenTree>) = (at.wrapping_sub(1), tokens.get(at + 1));
        let follows = |pair: [char; 2]| -> bool { at >= 2 && is_pair(&tokens, at - 2, pair) };
        if !is_pattern && let Some((closure, rest)) = closure_at(&tokens, at) {
            captures(&closure).iter().for_each(|one: &Binding| note(&one.ident, found));
            return names(rest, false, found);
        }
        match token {
            TokenTree::Group(inner) => names(inner.stream(), is_pattern, found),
            TokenTree::Ident(name) => {
                let is_member: bool = follows([':', ':'])
                    || (is_mark(tokens.get(before), '.') && !follows(['.', '.']));
                let is_head: bool = is_mark(next, ':')
                    || parentheses(next).is_some()
                    || (is_mark(next, '!') && !is_mark(tokens.get(at + 2), '='))
                    || (is_pattern && group(next, Delimiter::Brace).is_some());
                if !is_member && !is_head && (!is_pattern || is_lower_case(name)) {
                    note(name, found);
                }
            }
            // A format string reads the variables between its braces.
            TokenTree::Literal(literal) if !is_pattern => {
                for part in literal.to_string().split('{').skip(1) {
                    if let Some((name, _)) = part.split_once(['}', ':'])
                        && let Ok(mut name) = syn::parse_str::<Ident>(name)
                    {
                        name.set_span(literal.span());
                        note(&name, found);
                    }
                }
            }
            _ => {}
        }
    }
}

/// The closure that starts at a token, and what follows it.
fn closure_at(tokens: &[TokenTree], at: usize) -> Option<(ExprClosure, TokenStream)> {
    let wants_operand: bool = match tokens.get(at.wrapping_sub(1)) {
        Some(TokenTree::Punct(mark)) => !matches!(mark.as_char(), '|' | '?'),
        before => before.is_none() || is_word(before, &["move", "return"]),
    };
    let parse = |input: ParseStream| Ok((input.parse()?, input.parse()?));
    (wants_operand && is_mark(tokens.get(at), '|'))
        .then(|| parse.parse2(tokens[at..].iter().cloned().collect()).ok())?
}

/// The names in a closure's body that are not its parameters.
fn captures(closure: &ExprClosure) -> Vec<Binding> {
    let (mut own, mut read): (Vec<Binding>, Vec<Binding>) = Default::default();
    for parameter in &closure.inputs {
        let pattern: &Pat = if let Pat::Type(typed) = parameter { &typed.pat } else { parameter };
        names(pattern.to_token_stream(), true, &mut own);
    }
    names(closure.body.to_token_stream(), false, &mut read);
    read.retain(|name: &Binding| own.iter().all(|parameter: &Binding| parameter.name != name.name));
    read
}
