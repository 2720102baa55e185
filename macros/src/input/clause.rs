//! The tokens of a rule to Datalog words.
//!
//! Rust code becomes an atom of a relation of its own. Where it stands for a value, a hidden
//! variable takes its place, and its atom follows the condition that it was in.

use fixplan_compiler::ir::Constant;
use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::{Error, Lit};

use super::Input;
use super::rust::{Binding, Code};
use super::scan::{self, group, ident, is_mark, is_pair, is_word, parentheses};
use super::text::Word;

enum Piece {
    Word(Word),
    /// The atom of some Rust code. Its arguments are known once the rule has been read.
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

/// `name(a, b)`.
fn atom(name: String, args: &[Binding], span: Span) -> Vec<Word> {
    let mut words: Vec<Word> = vec![Word::new(name, span), Word::new("(", span)];
    for (place, arg) in args.iter().enumerate() {
        words.extend((place > 0).then(|| Word::new(",", span)));
        words.push(Word::new(&arg.name, arg.ident.span()));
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
        let mut at: usize = scan::body_length(tokens);
        let (mut out, span): (Pieces, Span) = (Vec::new(), tokens[0].span());
        self.values(&tokens[..at], false, &mut out)?;
        let computed: Vec<Pieces> = std::mem::take(&mut self.hoisted);
        if is_pair(tokens, at, [':', '-']) {
            let length: usize = scan::body_length(&tokens[at + 2..]);
            out.push(word(":-", tokens[at].span()));
            self.wrapped_body(&tokens[at + 2..][..length], !computed.is_empty(), &mut out)?;
            at += 2 + length;
        } else if !computed.is_empty() {
            out.extend([word(":-", span), word("true", span)]);
        }
        append(computed, span, &mut out);
        if !scan::ends_rule(tokens, at) {
            let message: &str = "expected `,` before another condition, or `.` after the last";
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
        body: &[TokenTree],
    ) -> syn::Result<Vec<Binding>> {
        let (number, span): (usize, Span) = (self.input.queries.len(), name.span());
        parameters.iter().for_each(|parameter: &Binding| self.note(parameter.clone()));
        let given: usize = self.variables.len();
        let mut conditions: Pieces = Vec::new();
        self.wrapped_body(body, true, &mut conditions)?;
        let results: Vec<Binding> = (self.variables[given..].iter())
            .filter(|(variable, outside): &&(Binding, bool)| {
                *outside && !variable.name.starts_with(['_', '?'])
            })
            .map(|(variable, _): &(Binding, bool)| variable.clone())
            .collect();
        let start = (atom(format!("?answer{number}"), &results, span).into_iter())
            .chain([Word::new(":-", span)])
            .chain(atom(format!("?given{number}"), parameters, span))
            .chain([Word::new(",", span)]);
        let end: Piece = match &body[body.len() - 1] {
            TokenTree::Group(last) => word(".", last.span_close()),
            last => word(".", last.span()),
        };
        self.finish(start.map(Piece::Word).chain(conditions).chain([end]).collect());
        Ok(results)
    }

    /// Such a variable matches anything, where a constant or a variant was probably meant.
    fn refuse_lone_capitals(&self, pieces: &Pieces) -> syn::Result<()> {
        let is_lone = |name: &&Ident| -> bool {
            let reads_it = |piece: &Piece| -> bool {
                matches!(piece, Piece::Site(site)
                    if self.input.sites[*site].inputs.iter().any(|input: &Binding| input.ident == **name))
            };
            self.capitalised.iter().filter(|other: &&Ident| other == name).count() == 1
                && !pieces.iter().any(reads_it)
        };
        let Some(name) = self.capitalised.iter().find(is_lone) else { return Ok(()) };
        let message: String = format!(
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
                    let code: &mut Code = &mut self.input.sites[site];
                    code.inputs.retain(|input: &Binding| {
                        self.variables.iter().any(|(known, _)| known.name == input.name)
                    });
                    let args: Vec<Binding> = [&code.inputs[..], &code.outputs].concat();
                    self.input.text.extend(atom(format!("?rust{site}"), &args, code.span));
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
        let variable: Binding = Binding::hidden(format!("?{}", self.variables.len()), span);
        self.note(variable.clone());
        variable
    }

    fn site(&mut self, code: Code) -> Piece {
        code.outputs.iter().for_each(|output: &Binding| self.note(output.clone()));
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
        let semicolon = tokens.iter().find(|token: &&TokenTree| wrap && is_mark(Some(token), ';'));
        out.extend(semicolon.map(|_: &TokenTree| word("(", tokens[0].span())));
        self.body(tokens, out)?;
        out.extend(semicolon.map(|token: &TokenTree| word(")", token.span())));
        Ok(())
    }

    fn body(&mut self, mut tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<()> {
        loop {
            let length: usize = scan::condition_length(tokens);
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
            let site: Piece = self.site(Code::condition(tokens)?);
            out.push(site);
        } else if let ([_], Some(inner)) = (tokens, parentheses(Some(first))) {
            out.push(word("(", inner.span_open()));
            self.body(&scan::list(inner.stream()), out)?;
            out.push(word(")", inner.span_close()));
        } else if is_word(Some(first), &["true", "false"]) && tokens.len() == 1 {
            out.push(word(first.to_string(), first.span()));
        } else {
            let waiting: Vec<Pieces> = std::mem::take(&mut self.hoisted);
            let is_atom: bool =
                tokens.len() == scan::name_length(tokens) + 1 && ident(Some(first)).is_some();
            self.values(tokens, is_atom, out)?;
            append(std::mem::replace(&mut self.hoisted, waiting), first.span(), out);
        }
        Ok(())
    }

    /// Atoms, comparisons and expressions. Only the arguments of a positive atom may be `patterns`.
    fn values(
        &mut self,
        mut tokens: &[TokenTree],
        patterns: bool,
        out: &mut Pieces,
    ) -> syn::Result<()> {
        // What an aggregate's target hoists belongs inside its braces.
        let mut before_target: Option<usize> = None;
        while let Some(first) = tokens.first() {
            let mut length: usize = 1;
            match first {
                _ if is_mark(Some(first), '@') => length = self.call(tokens, out)?,
                _ if is_mark(Some(first), '$')
                    && ident(tokens.get(1)).is_some()
                    && !is_word(tokens.get(1), &scan::INFIX) =>
                {
                    out.extend([word("$", first.span()), Piece::Word(scan::name(&tokens[1..]))]);
                    length += scan::name_length(&tokens[1..]);
                }
                _ if is_mark(Some(first), '?') => length = self.pattern(tokens, patterns, out)?,
                _ if scan::starts_rust(Some(first)) => {
                    let message: &str = "a Rust condition cannot stand here; give it a place of \
                        its own in the body, and negate a test as `if !test`";
                    return Err(Error::new(first.span(), message));
                }
                _ if is_rust_value(tokens) => {
                    length = scan::path_length(tokens).max(1);
                    length += usize::from(matches!(tokens.get(length), Some(TokenTree::Group(_))));
                    self.rust_value(&tokens[..length], out)?;
                }
                TokenTree::Ident(name) => {
                    if is_fold(tokens) {
                        before_target = Some(self.hoisted.len());
                    }
                    length = self.name(name, tokens, out)?;
                }
                TokenTree::Literal(_) => out.push(word(literal(first)?, first.span())),
                TokenTree::Punct(_) => length = marks(tokens, out),
                TokenTree::Group(inner) if inner.delimiter() == Delimiter::Brace => {
                    let from: usize = before_target.take().unwrap_or(self.hoisted.len());
                    let last: Vec<Pieces> = self.hoisted.split_off(from);
                    self.aggregate_body(inner, last, out)?;
                }
                TokenTree::Group(inner) => {
                    let is_round: bool = inner.delimiter() == Delimiter::Parenthesis;
                    out.push(word(if is_round { "(" } else { "[" }, inner.span_open()));
                    self.values(&scan::list(inner.stream()), patterns, out)?;
                    out.push(word(if is_round { ")" } else { "]" }, inner.span_close()));
                }
            }
            tokens = &tokens[length..];
        }
        Ok(())
    }

    fn name(&mut self, name: &Ident, tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<usize> {
        if let length @ 2.. = scan::name_length(tokens) {
            out.push(Piece::Word(scan::name(tokens)));
            return Ok(length);
        }
        let (variable, args): (Binding, Option<&Group>) =
            (Binding::of(name), parentheses(tokens.get(1)));
        out.push(word(&variable.name, name.span()));
        if let Some(args) = args.filter(|_: &&Group| name == "as")
            && let [operand @ .., comma, TokenTree::Ident(ty)] = &scan::list(args.stream())[..]
            && is_mark(Some(comma), ',')
        {
            out.push(word("(", args.span_open()));
            self.values(operand, false, out)?;
            let ty: Word = self.input.type_name(syn::parse2(ty.to_token_stream())?);
            out.extend([word(",", comma.span()), Piece::Word(ty), word(")", args.span_close())]);
            return Ok(2);
        }
        let is_operator: bool = is_fold(tokens)
            || is_word(tokens.first(), &scan::INFIX)
            || is_word(tokens.first(), &["bnot", "lnot", "_", "nil"]);
        if args.is_none() && !is_operator {
            if variable.name.starts_with(char::is_uppercase) {
                self.capitalised.push(name.clone());
            }
            self.note(variable);
        }
        Ok(1)
    }

    fn aggregate_body(
        &mut self,
        body: &Group,
        last: Vec<Pieces>,
        out: &mut Pieces,
    ) -> syn::Result<()> {
        let was_inside: bool = std::mem::replace(&mut self.in_aggregate, true);
        out.push(word("{", body.span_open()));
        self.body(&scan::list(body.stream()), out)?;
        append(last, body.span_close(), out);
        out.push(word("}", body.span_close()));
        self.in_aggregate = was_inside;
        Ok(())
    }

    fn rust_value(&mut self, tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<()> {
        let result: Binding = self.hidden(tokens[0].span());
        out.push(word(&result.name, tokens[0].span()));
        let site: Piece = self.site(Code::value(tokens, result)?);
        self.hoisted.push(vec![site]);
        Ok(())
    }

    /// `@{ expression }`, `@function(args)` or `@function target : { body }`.
    fn call(&mut self, tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<usize> {
        let end: usize = 1 + scan::path_length(&tokens[1..]);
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
            let message: &str =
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
        let span: Span = function[0].span();
        let [item, items, result]: [Binding; 3] = [(); 3].map(|()| self.hidden(span));
        let cloned: TokenStream = match parentheses(Some(target)) {
            Some(tuple) => {
                let parts: Vec<TokenTree> = scan::list(tuple.stream());
                let parts = parts.split(|token: &TokenTree| is_mark(Some(token), ','));
                let parts =
                    parts.map(|part: &[TokenTree]| quote_spanned!(span=> (#(#part)*).clone()));
                quote_spanned!(tuple.span()=> (#(#parts),*))
            }
            None => target.to_token_stream(),
        };
        let mut collect: Pieces =
            [&items.name, "=", "sum", &item.name, ":"].map(|text: &str| word(text, span)).into();
        let code: Code = Code { is_item: true, ..Code::value(&scan::list(cloned), item)? };
        let site: Piece = self.site(code);
        self.aggregate_body(body, vec![vec![site]], &mut collect)?;
        out.push(word(&result.name, span));
        let site: Piece = self.site(Code::fold(function, items, result));
        self.hoisted.extend([collect, vec![site]]);
        Ok(())
    }

    /// `?pattern`, up to the next argument.
    fn pattern(
        &mut self,
        tokens: &[TokenTree],
        allowed: bool,
        out: &mut Pieces,
    ) -> syn::Result<usize> {
        let span: Span = tokens[0].span();
        if !allowed {
            let message: &str = "a pattern can only be an argument of a positive atom in a body";
            return Err(Error::new(span, message));
        }
        let length: usize = tokens.iter().take_while(|token| !is_mark(Some(token), ',')).count();
        let subject: Binding = self.hidden(span);
        out.push(word(&subject.name, span));
        let site: Piece = self.site(Code::pattern(&tokens[1..length], subject)?);
        self.hoisted.push(vec![site]);
        Ok(length)
    }
}

fn append(conditions: Vec<Pieces>, span: Span, out: &mut Pieces) {
    for condition in conditions {
        out.push(word(",", span));
        out.extend(condition);
    }
}

/// Whether `tokens` start with a value that only Rust has: a path, `None`, a `bool` or a `char`.
fn is_rust_value(tokens: &[TokenTree]) -> bool {
    match &tokens[0] {
        TokenTree::Ident(_) => {
            is_pair(tokens, 1, [':', ':'])
                || is_word(tokens.first(), &["true", "false"])
                || (is_word(tokens.first(), &["None"]) && parentheses(tokens.get(1)).is_none())
        }
        TokenTree::Literal(literal) => literal.to_string().starts_with(['\'', 'b']),
        _ => false,
    }
}

/// Whether `tokens` start with the keyword of an aggregate, and not with a variable of that name.
fn is_fold(tokens: &[TokenTree]) -> bool {
    let has_target: bool = match tokens.get(1) {
        Some(TokenTree::Punct(mark)) => mark.as_char() == '@',
        next => next.is_some() && !is_word(next, &scan::INFIX),
    };
    is_word(tokens.first(), &["count", "sum", "min", "max", "mean"])
        && (has_target || is_mark(tokens.get(1), ':'))
}

/// One mark, or two that make one operator.
pub(super) fn marks_of(tokens: &[TokenTree]) -> Word {
    let is_joint: bool =
        matches!(&tokens[0], TokenTree::Punct(mark) if mark.spacing() == Spacing::Joint);
    let is_operator: bool =
        is_pair(tokens, 0, ['<', ':']) || (is_joint && is_mark(tokens.get(1), '='));
    let marks = tokens[..=usize::from(is_operator)].iter().map(TokenTree::to_string);
    Word::new(marks.collect::<String>(), tokens[0].span())
}

fn marks(tokens: &[TokenTree], out: &mut Pieces) -> usize {
    let marks: Word = marks_of(tokens);
    let length: usize = marks.text.len();
    out.push(Piece::Word(marks));
    length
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
