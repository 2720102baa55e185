//! Rust code that stands for a value: calls, blocks, patterns and the user's aggregates.

use proc_macro2::{Delimiter, Group, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::Error;

use super::{Clause, Pieces, word};
use crate::input::rust::Code;
use crate::input::scan::{self, group, is_mark, parentheses};

impl Clause<'_> {
    pub(super) fn rust_value(&mut self, tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<()> {
        let result = self.hidden(tokens[0].span());
        out.push(word(&result.name, tokens[0].span()));
        let site = self.site(Code::value(tokens, result)?);
        self.hoisted.push(vec![site]);
        Ok(())
    }

    /// `operand as T`, with Rust's meaning. A variable is a reference there.
    pub(super) fn cast(&mut self, tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<()> {
        let (operand, rest) = (&tokens[0], &tokens[1..]);
        let cast = quote_spanned!(operand.span()=> #operand.clone() #(#rest)*);
        self.rust_value(&scan::list(cast), out)?;
        self.input.sites.last_mut().expect("it was just added").text = scan::spelled(tokens);
        Ok(())
    }

    /// `@{ expression }`, `@function(args)` or `@function target : { body }`.
    pub(super) fn call(&mut self, tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<usize> {
        let end = 1 + scan::path_length(&tokens[1..]);
        if group(tokens.get(1), Delimiter::Brace).is_some() {
            self.rust_value(&tokens[1..2], out)?;
            Ok(2)
        } else if end > 1
            && is_mark(tokens.get(end + 1), ':')
            && let Some(body) = group(tokens.get(end + 2), Delimiter::Brace)
        {
            self.user_aggregate(&tokens[1..end], &tokens[end], body, out)?;
            Ok(end + 3)
        } else if end > 1 && parentheses(tokens.get(end)).is_some() {
            self.rust_value(&tokens[..=end], out)?;
            Ok(end + 1)
        } else {
            let message =
                "expected `@function(args)`, `@{ expression }` or `@function x : { body }`";
            Err(Error::new(tokens[0].span(), message))
        }
    }

    /// Becomes `items = sum item : { body, item is the target }` and a loop over what the function
    /// makes of `items`. The emitter collects where this says to add.
    fn user_aggregate(
        &mut self,
        function: &[TokenTree],
        target: &TokenTree,
        body: &Group,
        out: &mut Pieces,
    ) -> syn::Result<()> {
        let span = function[0].span();
        let [item, items, result] = [(); 3].map(|()| self.hidden(span));
        let cloned = match parentheses(Some(target)) {
            Some(tuple) => {
                let parts = scan::list(tuple.stream());
                let parts = parts.split(|token| is_mark(Some(token), ','));
                let parts = parts.map(|part| quote_spanned!(span=> (#(#part)*).clone()));
                quote_spanned!(tuple.span()=> (#(#parts),*))
            }
            None => target.to_token_stream(),
        };
        let mut collect: Pieces =
            [&items.name, "=", "sum", &item.name, ":"].map(|text| word(text, span)).into();
        let code = Code { is_item: true, ..Code::value(&scan::list(cloned), item)? };
        let site = self.site(code);
        self.aggregate_body(body, vec![vec![site]], &mut collect)?;
        out.push(word(&result.name, span));
        let site = self.site(Code::fold(function, items, result));
        self.hoisted.extend([collect, vec![site]]);
        Ok(())
    }

    /// `?pattern`, up to the next argument.
    pub(super) fn pattern(
        &mut self,
        tokens: &[TokenTree],
        allowed: bool,
        out: &mut Pieces,
    ) -> syn::Result<usize> {
        let span = tokens[0].span();
        if !allowed {
            let message = "a pattern can only be an argument of a positive atom in a body";
            return Err(Error::new(span, message));
        }
        let length = tokens.iter().take_while(|token| !is_mark(Some(token), ',')).count();
        let subject = self.hidden(span);
        out.push(word(&subject.name, span));
        let site = self.site(Code::pattern(&tokens[1..length], subject)?);
        self.hoisted.push(vec![site]);
        Ok(length)
    }
}
