//! The implementation of `fixplan::datalog!`. Use it through that crate, which documents it.
//!
//! Tokens become Datalog text, with a numbered node in the place of each piece of Rust code (`input`).
//! The compiler checks and plans that text as it would a file. Its loops become Rust (`emit`).
//!
//! Invariants:
//! - Every word of the text keeps the span of its token, so every error points at one.
//! - Nothing here makes a planning decision, and the generated code is safe Rust.

mod check;
mod emit;
mod input;
mod plan;
mod threads;
mod types;

use proc_macro::TokenStream;

/// Takes the path of the `fixplan` crate, and then what the user wrote.
#[doc(hidden)]
#[proc_macro]
pub fn datalog(tokens: TokenStream) -> TokenStream {
    expand(tokens.into()).unwrap_or_else(syn::Error::into_compile_error).into()
}

fn expand(tokens: proc_macro2::TokenStream) -> syn::Result<proc_macro2::TokenStream> {
    let input = syn::parse2(tokens)?;
    let checked = check::check(&input)?;
    Ok(emit::items(&input, &checked))
}
