//! Rust's marks and literals as Datalog spells them.

use fixplan_compiler::ir::Constant;
use proc_macro2::{Spacing, TokenTree};
use quote::ToTokens;
use syn::{Error, Lit};

use super::scan::{is_mark, is_pair};
use super::text::Word;

/// One mark, or two that make one operator.
pub(super) fn marks_of(tokens: &[TokenTree]) -> Word {
    let is_joint = matches!(&tokens[0], TokenTree::Punct(mark) if mark.spacing() == Spacing::Joint);
    let is_operator = is_pair(tokens, 0, ['<', ':']) || (is_joint && is_mark(tokens.get(1), '='));
    let marks = tokens[..=usize::from(is_operator)].iter().map(TokenTree::to_string);
    Word::new(marks.collect::<String>(), tokens[0].span())
}

/// A Rust literal as Datalog spells it.
pub(super) fn literal(token: &TokenTree) -> syn::Result<String> {
    Ok(match syn::parse2::<Lit>(token.to_token_stream())? {
        Lit::Str(text) => Constant::Symbol(text.value().into()).to_string(),
        Lit::Int(number) if number.suffix() == "u" => format!("{}u", number.base10_digits()),
        Lit::Int(number) => number.base10_digits().to_owned(),
        Lit::Float(number) => number.base10_digits().to_owned(),
        _ => return Err(Error::new(token.span(), "write this value as `@{ ... }`")),
    })
}
