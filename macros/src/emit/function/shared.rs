//! The functions of all methods. Contenders with the same loops share one, so rustc checks and
//! compiles it once.

use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::local;

#[derive(Default)]
pub(in crate::emit) struct Functions {
    items: Vec<TokenStream>,
    /// By the text of their bodies.
    shared: HashMap<String, Ident>,
}

impl Functions {
    /// The name of a function with this body. The user's tokens can mean different things under one
    /// text, and each has its own errors, so a body that may have any is not shared.
    pub(super) fn add(&mut self, body: TokenStream, needs_rust: bool) -> Ident {
        let name = format_ident!("__loops_{}", self.items.len());
        if !needs_rust {
            let first = self.shared.entry(body.to_string()).or_insert(name.clone());
            if *first != name {
                return first.clone();
            }
        }
        let [frame, head, scratch] = ["frame", "head", "scratch"].map(local);
        self.items.push(quote! {
            fn #name(
                #frame: &__fixplan::Frame,
                #head: &mut __fixplan::Head,
                #scratch: &mut [__fixplan::Scratch],
            ) {
                #body
            }
        });
        name
    }
}

impl ToTokens for Functions {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.items.iter().cloned());
    }
}
