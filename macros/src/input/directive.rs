//! Directives: those of Datalog become text, and the macro's own are kept aside.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Token, Type};

use super::clause::Clause;
use super::rust::Binding;
use super::scan::{self, ident, is_mark, is_word, parentheses};
use super::spelling::marks_of;
use super::text::Word;
use super::{Input, Lattice, Query, component};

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
            "input" | "output" | "printsize" | "limitsize" => self.ports(name, tokens),
            "comp" => self.component(name, tokens),
            "init" => self.instance(name, tokens),
            "override" => Ok(self.names(name, tokens)?.1),
            "plan" => component::plan(name, tokens),
            "pragma" => self.pragma(name.span(), tokens),
            "query" | "lattice" | "include" if !self.open.is_empty() => {
                Err(Error::new(name.span(), format!("write `.{name}` outside the component")))
            }
            "query" => self.query(name, tokens, attributes),
            "lattice" => self.lattice(name, tokens),
            "include" => self.include(name, tokens),
            _ => {
                let known = scan::DIRECTIVES.join("`, `.");
                let message = format!("unknown directive `.{name}`; the directives are `.{known}`");
                Err(Error::new(name.span(), message))
            }
        }
    }

    /// `.directive a, g.b`. Returns the last part of each name, and how many tokens they take.
    pub(super) fn names<'a>(
        &mut self,
        directive: &Ident,
        tokens: &'a [TokenTree],
    ) -> syn::Result<(Vec<&'a Ident>, usize)> {
        self.text.push(Word::new(format!(".{directive}"), directive.span()));
        let (mut names, mut at) = (Vec::new(), 0);
        loop {
            expect(ident(tokens.get(at)), "a name", directive, tokens, at)?;
            self.text.push(scan::name(&tokens[at..]));
            at += scan::name_length(&tokens[at..]);
            names.extend(ident(tokens.get(at - 1)));
            if !is_mark(tokens.get(at), ',') {
                return Ok((names, at));
            }
            self.text.push(Word::new(",", tokens[at].span()));
            at += 1;
        }
    }

    fn declaration(
        &mut self,
        directive: &Ident,
        tokens: &[TokenTree],
        attributes: TokenStream,
    ) -> syn::Result<usize> {
        let (names, at) = self.names(directive, tokens)?;
        self.declared.extend(names.iter().map(|&name| (name.clone(), attributes.clone())));
        let columns =
            expect(parentheses(tokens.get(at)), "columns in parentheses", directive, tokens, at)?;
        self.columns(columns)?;
        Ok(at + 1 + self.qualifiers(&tokens[at + 1..])?)
    }

    /// The columns of a relation or the fields of a record, with the brackets around them.
    fn columns(&mut self, list: &Group) -> syn::Result<()> {
        let [open, close] = match list.delimiter() {
            Delimiter::Bracket => ["[", "]"],
            Delimiter::Brace => ["{", "}"],
            _ => ["(", ")"],
        };
        self.text.push(Word::new(open, list.span_open()));
        for (place, (name, ty)) in separated(list, column)?.into_iter().enumerate() {
            let (ty, span) = (self.type_name(ty), name.span());
            self.text.extend((place > 0).then(|| Word::new(",", span)));
            self.text.extend([Word::new(name.unraw().to_string(), span), Word::new(":", span), ty]);
        }
        self.text.push(Word::new(close, list.span_close()));
        Ok(())
    }

    /// `.type a <: b`, `.type a = b | c`, `.type a = [x: b]` or `.type a = B { x: c } | D {}`.
    fn type_definition(&mut self, directive: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        let name = self.names(directive, tokens)?.0[0];
        self.type_names.push(name.to_string());
        let mut at = 1;
        while ['<', '=', '|'].iter().any(|&mark| is_mark(tokens.get(at), mark)) {
            let marks = marks_of(&tokens[at..]);
            at += marks.text.len();
            let is_branch = scan::group(tokens.get(at + 1), Delimiter::Brace).is_some();
            let delimiter = if is_branch { Delimiter::Brace } else { Delimiter::Bracket };
            if let Some(fields) = scan::group(tokens.get(at + usize::from(is_branch)), delimiter) {
                self.text.push(marks);
                self.text.extend(is_branch.then(|| scan::name(&tokens[at..])));
                self.columns(fields)?;
                at += 1 + usize::from(is_branch);
                continue;
            }
            expect(ident(tokens.get(at)), "a type", directive, tokens, at)?;
            let length = scan::name_length(&tokens[at..]);
            let base = self.type_name(scan::type_of(&tokens[at..at + length])?);
            self.text.extend([marks, base]);
            at += length;
        }
        Ok(at)
    }

    fn ports(&mut self, directive: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        let length = self.names(directive, tokens)?.1;
        match parentheses(tokens.get(length)) {
            Some(_) if directive == "limitsize" => {
                self.copy(&tokens[length..=length]).map(|()| length + 1)
            }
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
        let name = expect(ident(tokens.first()), FORM, directive, tokens, 0)?;
        let list = expect(parentheses(tokens.get(1)), FORM, directive, tokens, 1)?;
        expect(is_mark(tokens.get(2), '=').then_some(()), FORM, directive, tokens, 2)?;
        let (parameters, types): (Vec<Binding>, Vec<Option<Word>>) = (separated(list, parameter)?
            .into_iter())
        .map(|(name, ty)| (Binding::of(&name), ty.map(|ty| self.type_name(ty))))
        .unzip();
        let end = 3 + scan::body_length(&tokens[3..]);
        expect((end > 3).then_some(()), FORM, directive, tokens, 3)?;
        let results = Clause::new(self).query(name, &parameters, types, &tokens[3..end])?;
        self.queries.push(Query { attributes, name: name.clone(), parameters, results });
        Ok(end + usize::from(scan::ends_rule(tokens, end)))
    }

    fn lattice(&mut self, directive: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        const FORM: &str = "`.lattice relation = min`, `= max` or `= @function`";
        let relation = expect(ident(tokens.first()), FORM, directive, tokens, 0)?.clone();
        expect(is_mark(tokens.get(1), '=').then_some(()), FORM, directive, tokens, 1)?;
        let is_builtin = is_word(tokens.get(2), &["min", "max"]);
        let (join, length) = if is_builtin {
            let order = &tokens[2];
            (quote_spanned!(order.span()=> __fixplan::#order), 3)
        } else {
            expect(is_mark(tokens.get(2), '@').then_some(()), FORM, directive, tokens, 2)?;
            expect(ident(tokens.get(3)), FORM, directive, tokens, 3)?;
            let end = 3 + scan::path_length(&tokens[3..]);
            (tokens[3..end].iter().cloned().collect(), end)
        };
        self.lattices.push(Lattice { relation, join, is_builtin });
        Ok(length)
    }

    fn include(&mut self, directive: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        let path = syn::parse2(tokens.first().to_token_stream()).ok();
        self.files.paths.push(expect(path, "a path in quotes", directive, tokens, 0)?);
        Ok(1)
    }
}

/// What was `found` at a place in a directive's tokens, or else an error there.
pub(super) fn expect<T>(
    found: Option<T>,
    what: &str,
    directive: &Ident,
    tokens: &[TokenTree],
    at: usize,
) -> syn::Result<T> {
    let span = tokens.get(at).or(tokens.last()).map_or(directive.span(), TokenTree::span);
    found.ok_or_else(|| Error::new(span, format!("expected {what}")))
}

fn separated<T>(list: &Group, one: fn(ParseStream) -> syn::Result<T>) -> syn::Result<Vec<T>> {
    let all = |input: ParseStream| -> syn::Result<Vec<T>> {
        let content;
        syn::parenthesized!(content in input);
        Ok(content.parse_terminated(one, Token![,])?.into_iter().collect())
    };
    let mut round = Group::new(Delimiter::Parenthesis, list.stream());
    round.set_span(list.span());
    all.parse2(round.into_token_stream())
}

fn parameter(input: ParseStream) -> syn::Result<(Ident, Option<Type>)> {
    if input.peek2(Token![:]) {
        return column(input).map(|(name, ty)| (name, Some(ty)));
    }
    Ok((input.parse()?, None))
}

fn column(input: ParseStream) -> syn::Result<(Ident, Type)> {
    let name = Ident::parse_any(input)?;
    if input.parse::<Option<Token![:]>>()?.is_none() {
        return Err(Error::new(name.span(), "a column is written `name: Type`"));
    }
    if input.peek(Ident::peek_any) && input.peek2(Token![.]) {
        let mut path = TokenStream::new();
        while !input.is_empty() && !input.peek(Token![,]) {
            path.extend([input.parse::<TokenTree>()?]);
        }
        return Ok((name, Type::Verbatim(path)));
    }
    Ok((name, input.parse()?))
}
