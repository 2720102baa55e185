//! The tokens of a rule to Datalog words.
//!
//! Rust code becomes a numbered condition. Where it stands for a value, a hidden variable takes its
//! place, and the code follows the condition that it was in.

mod calls;
mod values;

use proc_macro2::{Group, Ident, Span, TokenTree};
use syn::Error;
use syn::ext::IdentExt;

use super::Input;
use super::rust::{Binding, Code};
use super::scan::{self, ident, is_mark, is_pair, is_word, parentheses};
use super::text::Word;

enum Piece {
    Word(Word),
    /// Some Rust code. Its inputs are known once the rule has been read.
    Site(usize),
}

type Pieces = Vec<Piece>;

/// One rule or query, while it is read.
pub(super) struct Clause<'a> {
    input: &'a mut Input,
    /// Every variable, and whether it first stands outside aggregates.
    variables: Vec<(Binding, bool)>,
    /// Each use, outside Rust code, of a variable that starts with a capital.
    capitalised: Vec<Ident>,
    in_aggregate: bool,
    /// Conditions that wait for the end of the one being read.
    hoisted: Vec<Pieces>,
}

fn word(text: impl Into<String>, span: Span) -> Piece {
    Piece::Word(Word::new(text, span))
}

/// `(a, b: T)`. The first variables have the `types`, where those are given.
fn list(variables: &[Binding], types: &[Option<Word>], span: Span) -> Vec<Word> {
    let mut words = vec![Word::new("(", span)];
    for (place, variable) in variables.iter().enumerate() {
        words.extend((place > 0).then(|| Word::new(",", span)));
        words.push(Word::new(&variable.name, variable.ident.span()));
        if let Some(Some(ty)) = types.get(place) {
            words.extend([Word::new(":", span), ty.clone()]);
        }
    }
    words.push(Word::new(")", span));
    words
}

impl<'a> Clause<'a> {
    pub(super) fn new(input: &'a mut Input) -> Self {
        Self {
            input,
            variables: Vec::new(),
            capitalised: Vec::new(),
            in_aggregate: false,
            hoisted: Vec::new(),
        }
    }

    /// Reads the fact or rule that `tokens` start with, and returns its length.
    pub(super) fn rule(mut self, tokens: &[TokenTree]) -> syn::Result<usize> {
        let mut at = scan::body_length(tokens);
        let (mut out, span) = (Vec::new(), tokens[0].span());
        self.values(&tokens[..at], false, &mut out)?;
        let computed = std::mem::take(&mut self.hoisted);
        if is_pair(tokens, at, [':', '-']) {
            let length = scan::body_length(&tokens[at + 2..]);
            let fields = self.fields_in(&tokens[..at + 2 + length]);
            let wraps = !computed.is_empty() || !fields.is_empty();
            out.extend([word(":-", tokens[at].span())].into_iter().chain(fields));
            self.wrapped_body(&tokens[at + 2..][..length], wraps, &mut out)?;
            at += 2 + length;
        } else if let fields = self.fields_in(&tokens[..at])
            && !(computed.is_empty() && fields.is_empty())
        {
            out.extend([word(":-", span)].into_iter().chain(fields).chain([word("true", span)]));
        }
        append(computed, span, &mut out);
        if !scan::ends_rule(tokens, at) {
            let message = "expected `,` before another condition, or `.` after the last";
            return Err(Error::new(tokens[at.max(1) - 1].span(), message));
        }
        out.push(word(".", tokens[at].span()));
        self.refuse_lone_capitals(&out)?;
        self.finish(out);
        Ok(at + 1)
    }

    /// Reads the body of a query, and returns its results: the variables that are no parameters.
    pub(super) fn query(
        mut self,
        name: &Ident,
        parameters: &[Binding],
        types: Vec<Option<Word>>,
        body: &[TokenTree],
    ) -> syn::Result<Vec<Binding>> {
        let span = name.span();
        parameters.iter().for_each(|parameter| self.note(parameter.clone()));
        if let Some(own) = parameters.iter().find(|it| self.input.header.has_field(&it.ident)) {
            let message = format!("`{}` is a field of the struct; choose another name", own.name);
            return Err(Error::new(own.ident.span(), message));
        }
        let mut conditions = self.fields_in(body);
        let given = self.variables.len();
        self.wrapped_body(body, !conditions.is_empty(), &mut conditions)?;
        let results: Vec<Binding> = (self.variables[given..].iter())
            .filter(|(variable, outside)| {
                *outside && !variable.is_hidden && !variable.name.starts_with('_')
            })
            .map(|(variable, _)| variable.clone())
            .collect();
        let text = &mut self.input.text;
        text.extend([Word::new("?-", span), Word::name(&name.unraw().to_string(), span)]);
        text.extend([list(parameters, &types, span), list(&results, &[], span)].concat());
        let end = match &body[body.len() - 1] {
            TokenTree::Group(last) => word(".", last.span_close()),
            last => word(".", last.span()),
        };
        self.finish(conditions.into_iter().chain([end]).collect());
        Ok(results)
    }

    /// For each field of the struct that some tokens name, an atom that binds it and a comma.
    fn fields_in(&mut self, tokens: &[TokenTree]) -> Pieces {
        let (mut atoms, mut open, mut seen) = (Vec::new(), vec![tokens.to_vec()], Vec::new());
        while let Some(tokens) = open.pop() {
            for (at, token) in tokens.iter().enumerate() {
                let is_member = at > 0 && is_mark(tokens.get(at - 1), '.');
                let is_range = at > 1 && is_pair(&tokens, at - 2, ['.', '.']);
                match token {
                    TokenTree::Group(inner) => open.push(scan::list(inner.stream())),
                    TokenTree::Ident(name)
                        if self.input.header.has_field(name)
                            && (!is_member || is_range)
                            && parentheses(tokens.get(at + 1)).is_none()
                            && !seen.contains(name) =>
                    {
                        let (variable, span) = (Binding::of(name), tokens[0].span());
                        let words = [&super::field_relation(name), "(", &variable.name, ")", ","];
                        atoms.extend(words.map(|text| word(text, span)));
                        self.note(variable);
                        seen.push(name.clone());
                    }
                    _ => {}
                }
            }
        }
        atoms
    }

    /// Such a variable matches anything, where a constant or a variant was probably meant.
    fn refuse_lone_capitals(&self, pieces: &Pieces) -> syn::Result<()> {
        let is_lone = |name: &&Ident| {
            let reads_it = |piece: &Piece| {
                matches!(piece, Piece::Site(site)
                    if self.input.sites[*site].inputs.iter().any(|input: &Binding| input.ident == **name))
            };
            self.capitalised.iter().filter(|other| other == name).count() == 1
                && !pieces.iter().any(reads_it)
        };
        let Some(name) = self.capitalised.iter().find(is_lone) else { return Ok(()) };
        let message = format!(
            "`{name}` is a variable here, and is used only once\nhelp: write `@{{{name}}}` for \
             the Rust value, or `_` for any value"
        );
        Err(Error::new(name.span(), message))
    }

    fn finish(self, pieces: Pieces) {
        self.input.capitalised.extend(self.capitalised);
        for piece in pieces {
            match piece {
                Piece::Word(word) => self.input.text.push(word),
                Piece::Site(site) => {
                    let code = &mut self.input.sites[site];
                    code.inputs.retain(|input| {
                        self.variables.iter().any(|(known, _)| known.name == input.name)
                    });
                    let (text, star) = (&mut self.input.text, if code.repeats { "*" } else { "" });
                    text.push(Word::new(format!("@{site}{star}"), code.span));
                    text.extend(
                        [&code.inputs, &code.outputs].map(|it| list(it, &[], code.span)).concat(),
                    );
                }
            }
        }
    }

    fn note(&mut self, variable: Binding) {
        match self.variables.iter_mut().find(|(known, _)| known.name == variable.name) {
            Some((_, outside)) => *outside |= !self.in_aggregate,
            None => self.variables.push((variable, !self.in_aggregate)),
        }
    }

    fn hidden(&mut self, span: Span) -> Binding {
        let variable = Binding::hidden(format!("?{}", self.variables.len()), span);
        self.note(variable.clone());
        variable
    }

    fn site(&mut self, code: Code) -> Piece {
        code.outputs.iter().for_each(|output| self.note(output.clone()));
        self.input.sites.push(code);
        Piece::Site(self.input.sites.len() - 1)
    }

    /// A body, in parentheses if it has alternatives and something is to be added to all of them.
    fn wrapped_body(
        &mut self,
        tokens: &[TokenTree],
        wrap: bool,
        out: &mut Pieces,
    ) -> syn::Result<()> {
        let semicolon = tokens.iter().find(|token| wrap && is_mark(Some(token), ';'));
        out.extend(semicolon.map(|_| word("(", tokens[0].span())));
        self.body(tokens, out)?;
        out.extend(semicolon.map(|token| word(")", token.span())));
        Ok(())
    }

    fn body(&mut self, mut tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<()> {
        loop {
            let length = scan::condition_length(tokens);
            self.condition(&tokens[..length], out)?;
            let Some(separator) = tokens.get(length) else { return Ok(()) };
            if !is_mark(Some(separator), ',') && !is_mark(Some(separator), ';') {
                return Err(Error::new(separator.span(), "expected `,` between conditions"));
            }
            out.push(word(separator.to_string(), separator.span()));
            tokens = &tokens[length + 1..];
        }
    }

    fn condition(&mut self, tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<()> {
        let Some(first) = tokens.first() else { return Ok(()) };
        if scan::starts_rust(Some(first)) {
            let site = self.site(Code::condition(tokens)?);
            out.push(site);
        } else if let ([_], Some(inner)) = (tokens, parentheses(Some(first))) {
            out.push(word("(", inner.span_open()));
            self.body(&scan::list(inner.stream()), out)?;
            out.push(word(")", inner.span_close()));
        } else if is_word(Some(first), &["true", "false"]) && tokens.len() == 1 {
            out.push(word(first.to_string(), first.span()));
        } else {
            let waiting = std::mem::take(&mut self.hoisted);
            let is_atom =
                tokens.len() == scan::name_length(tokens) + 1 && ident(Some(first)).is_some();
            self.values(tokens, is_atom, out)?;
            append(std::mem::replace(&mut self.hoisted, waiting), first.span(), out);
        }
        Ok(())
    }

    fn aggregate_body(
        &mut self,
        body: &Group,
        last: Vec<Pieces>,
        out: &mut Pieces,
    ) -> syn::Result<()> {
        let was_inside = std::mem::replace(&mut self.in_aggregate, true);
        out.push(word("{", body.span_open()));
        self.body(&scan::list(body.stream()), out)?;
        append(last, body.span_close(), out);
        out.push(word("}", body.span_close()));
        self.in_aggregate = was_inside;
        Ok(())
    }
}

fn append(conditions: Vec<Pieces>, span: Span, out: &mut Pieces) {
    for condition in conditions {
        out.push(word(",", span));
        out.extend(condition);
    }
}
