//! Directives: those of Datalog become text, and the macro's own are kept aside.

use std::path::PathBuf;

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Error, LitStr, Token, Type};

use super::clause::{self, Clause};
use super::rust::Binding;
use super::scan::{self, ident, is_mark, is_word, parentheses};
use super::text::Word;
use super::{File, Input, Lattice, Query};

impl Input {
    /// Reads what follows a directive's name, and returns its length.
    pub(super) fn directive(
        &mut self,
        name: &Ident,
        tokens: &[TokenTree],
        attributes: TokenStream,
    ) -> syn::Result<usize> {
        match &*name.to_string() {
            "decl" => self.declaration(name, tokens, attributes),
            "type" => self.type_definition(name, tokens),
            "input" | "output" | "printsize" => self.ports(name, tokens),
            "query" => self.query(name, tokens, attributes),
            "lattice" => self.lattice(name, tokens),
            "include" => self.include(name, tokens),
            _ => Err(Error::new(
                name.span(),
                format!(
                    "unknown directive `.{name}`; the directives are `.decl`, `.input`, \
                     `.output`, `.type`, `.query`, `.lattice` and `.include`"
                ),
            )),
        }
    }

    /// `.directive a, b`. Returns the names, which take `2 * len - 1` tokens.
    fn names<'a>(
        &mut self,
        directive: &Ident,
        tokens: &'a [TokenTree],
    ) -> syn::Result<Vec<&'a Ident>> {
        self.text.push(Word::new(format!(".{directive}"), directive.span()));
        let mut names: Vec<&Ident> = Vec::new();
        loop {
            let at: usize = 2 * names.len();
            let name: &Ident = expect(ident(tokens.get(at)), "a name", directive, tokens, at)?;
            self.text.push(Word::new(name.unraw().to_string(), name.span()));
            names.push(name);
            if !is_mark(tokens.get(at + 1), ',') {
                return Ok(names);
            }
            self.text.push(Word::new(",", tokens[at + 1].span()));
        }
    }

    fn declaration(
        &mut self,
        directive: &Ident,
        tokens: &[TokenTree],
        attributes: TokenStream,
    ) -> syn::Result<usize> {
        let names: Vec<&Ident> = self.names(directive, tokens)?;
        let at: usize = 2 * names.len() - 1;
        self.declared.extend(names.iter().map(|&name: &&Ident| (name.clone(), attributes.clone())));
        let columns: &Group =
            expect(parentheses(tokens.get(at)), "columns in parentheses", directive, tokens, at)?;
        self.text.push(Word::new("(", columns.span_open()));
        for (place, (name, ty)) in separated(columns, column)?.into_iter().enumerate() {
            let (ty, span): (Word, Span) = (self.type_name(ty), name.span());
            self.text.extend((place > 0).then(|| Word::new(",", span)));
            self.text.extend([Word::new(name.unraw().to_string(), span), Word::new(":", span), ty]);
        }
        self.text.push(Word::new(")", columns.span_close()));
        Ok(at + 1)
    }

    /// `.type a <: b` or `.type a = b | c`.
    fn type_definition(&mut self, directive: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        let name: &Ident = self.names(directive, tokens)?[0];
        self.type_names.push(name.to_string());
        let mut at: usize = 1;
        while ['<', '=', '|'].iter().any(|&mark: &char| is_mark(tokens.get(at), mark)) {
            let marks: Word = clause::marks_of(&tokens[at..]);
            at += marks.text.len();
            let base: &Ident = expect(ident(tokens.get(at)), "a type", directive, tokens, at)?;
            let base: Word = self.type_name(syn::parse2(base.to_token_stream())?);
            self.text.extend([marks, base]);
            at += 1;
        }
        Ok(at)
    }

    fn ports(&mut self, directive: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        let length: usize = 2 * self.names(directive, tokens)?.len() - 1;
        match parentheses(tokens.get(length)) {
            Some(options) if !options.stream().is_empty() => Err(Error::new(
                options.span(),
                format!("in a macro `.{directive}` makes a field, and takes no options"),
            )),
            options => Ok(length + usize::from(options.is_some())),
        }
    }

    fn query(
        &mut self,
        directive: &Ident,
        tokens: &[TokenTree],
        attributes: TokenStream,
    ) -> syn::Result<usize> {
        const FORM: &str = "`.query name(parameters) = body`";
        let name: &Ident = expect(ident(tokens.first()), FORM, directive, tokens, 0)?;
        let list: &Group = expect(parentheses(tokens.get(1)), FORM, directive, tokens, 1)?;
        expect(is_mark(tokens.get(2), '=').then_some(()), FORM, directive, tokens, 2)?;
        let parameters: Vec<Binding> =
            separated(list, |input: ParseStream| input.parse())?.iter().map(Binding::of).collect();
        let end: usize = 3 + scan::body_length(&tokens[3..]);
        expect((end > 3).then_some(()), FORM, directive, tokens, 3)?;
        let results: Vec<Binding> = Clause::new(self).query(name, &parameters, &tokens[3..end])?;
        self.queries.push(Query { attributes, name: name.clone(), parameters, results });
        Ok(end + usize::from(scan::ends_rule(tokens, end)))
    }

    fn lattice(&mut self, directive: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        const FORM: &str = "`.lattice relation = min`, `= max` or `= @function`";
        let relation: Ident = expect(ident(tokens.first()), FORM, directive, tokens, 0)?.clone();
        expect(is_mark(tokens.get(1), '=').then_some(()), FORM, directive, tokens, 1)?;
        let (join, length): (TokenStream, usize) = if is_word(tokens.get(2), &["min", "max"]) {
            let order: &TokenTree = &tokens[2];
            (quote_spanned!(order.span()=> __fixplan::#order), 3)
        } else {
            expect(is_mark(tokens.get(2), '@').then_some(()), FORM, directive, tokens, 2)?;
            expect(ident(tokens.get(3)), FORM, directive, tokens, 3)?;
            let end: usize = 3 + scan::path_length(&tokens[3..]);
            (tokens[3..end].iter().cloned().collect(), end)
        };
        self.lattices.push(Lattice { relation, join });
        Ok(length)
    }

    /// Looks beside the source file, as `include_str!` does, and then in the package's folder.
    fn include(&mut self, directive: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        let name: Option<LitStr> = syn::parse2(tokens.first().to_token_stream()).ok();
        let name: LitStr = expect(name, "a path in quotes", directive, tokens, 0)?;
        let beside = name.span().unwrap().local_file().map(|file: PathBuf| file.with_file_name(""));
        let package = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
        let paths =
            beside.into_iter().chain(package).map(|folder: PathBuf| folder.join(name.value()));
        let path: PathBuf =
            paths.into_iter().find(|path: &PathBuf| path.is_file()).ok_or_else(|| {
                let message: String =
                    format!("there is no `{}` beside this file or beside Cargo.toml", name.value());
                Error::new(name.span(), message)
            })?;
        let unreadable = |cause: std::io::Error| -> Error {
            Error::new(name.span(), format!("cannot read `{}`: {cause}", name.value()))
        };
        self.files.push(File {
            name: name.value(),
            text: std::fs::read_to_string(&path).map_err(unreadable)?,
            path: std::path::absolute(&path).map_err(unreadable)?.to_string_lossy().into_owned(),
            span: name.span(),
        });
        Ok(1)
    }
}

/// What was `found` at a place in a directive's tokens, or else an error there.
fn expect<T>(
    found: Option<T>,
    what: &str,
    directive: &Ident,
    tokens: &[TokenTree],
    at: usize,
) -> syn::Result<T> {
    let span: Span = tokens.get(at).or(tokens.last()).map_or(directive.span(), TokenTree::span);
    found.ok_or_else(|| Error::new(span, format!("expected {what}")))
}

fn separated<T>(list: &Group, one: fn(ParseStream) -> syn::Result<T>) -> syn::Result<Vec<T>> {
    let all = |input: ParseStream| -> syn::Result<Vec<T>> {
        let content;
        syn::parenthesized!(content in input);
        Ok(content.parse_terminated(one, Token![,])?.into_iter().collect())
    };
    all.parse2(list.to_token_stream())
}

fn column(input: ParseStream) -> syn::Result<(Ident, Type)> {
    let name: Ident = Ident::parse_any(input)?;
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return Err(Error::new(name.span(), "a column is written `name: Type`"));
    }
    Ok((name, input.parse()?))
}
