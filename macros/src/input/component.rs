//! Components, their instances, and the hints that a file may have too.

use proc_macro2::{Delimiter, Ident, Span, TokenTree};
use syn::Error;

use super::Input;
use super::directive::expect;
use super::scan::{self, ident, is_mark, is_word, parentheses};
use super::spelling::literal;
use super::text::Word;

impl Input {
    /// `.comp Name<T> : Base<T> { items }`.
    pub(super) fn component(&mut self, word: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        let name = expect(ident(tokens.first()), "a name", word, tokens, 0)?;
        self.type_names.push(name.to_string());
        self.text.push(Word::new(".comp", word.span()));
        let head = tokens[1..].iter().take_while(|token| {
            !is_mark(Some(token), ':') && !matches!(token, TokenTree::Group(_))
        });
        let parameters = head.filter_map(|token| ident(Some(token)));
        self.open.push(parameters.map(Ident::to_string).collect());
        let mut at = self.component_use(word, tokens)?;
        while is_mark(tokens.get(at), ':') || is_mark(tokens.get(at), ',') {
            self.text.push(Word::new(tokens[at].to_string(), tokens[at].span()));
            at += 1 + self.component_use(word, &tokens[at + 1..])?;
        }
        let body = scan::group(tokens.get(at), Delimiter::Brace);
        let body = expect(body, "a body in braces", word, tokens, at)?;
        self.text.push(Word::new("{", body.span_open()));
        self.items(body.stream())?;
        self.text.push(Word::new("}", body.span_close()));
        self.open.pop();
        Ok(at + 1)
    }

    /// `.init name = Component<u32>`.
    pub(super) fn instance(&mut self, word: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        const FORM: &str = "`.init name = Component`";
        let name = expect(ident(tokens.first()), FORM, word, tokens, 0)?;
        expect(is_mark(tokens.get(1), '=').then_some(()), FORM, word, tokens, 1)?;
        let words = [".init", &name.to_string(), "="];
        self.text.extend(words.map(|text| Word::new(text, name.span())));
        Ok(2 + self.component_use(word, &tokens[2..])?)
    }

    /// `Name<A, B>`, where an argument is any type or a component.
    fn component_use(&mut self, word: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
        let name = expect(ident(tokens.first()), "a component", word, tokens, 0)?;
        self.text.push(Word::new(name.to_string(), name.span()));
        if !is_mark(tokens.get(1), '<') {
            return Ok(1);
        }
        self.text.push(Word::new("<", tokens[1].span()));
        let (mut start, mut angles) = (2, 0);
        for (at, token) in tokens.iter().enumerate().skip(2) {
            let closes = is_mark(Some(token), '>');
            if angles == 0 && (closes || is_mark(Some(token), ',')) {
                expect((start < at).then_some(()), "a type", word, tokens, at)?;
                let ty = scan::type_of(&tokens[start..at])?;
                let ty = self.type_name(ty);
                self.text.extend([ty, Word::new(token.to_string(), token.span())]);
                start = at + 1;
                if closes {
                    return Ok(start);
                }
            } else {
                angles = angles + usize::from(is_mark(Some(token), '<')) - usize::from(closes);
            }
        }
        Err(Error::new(tokens[1].span(), "these arguments have no `>`"))
    }

    /// The words after a declaration's columns, such as `inline` and `choice-domain a, (b, c)`.
    pub(super) fn qualifiers(&mut self, tokens: &[TokenTree]) -> syn::Result<usize> {
        let mut at = 0;
        while let Some(word) = ident(tokens.get(at))
            && parentheses(tokens.get(at + scan::name_length(&tokens[at..]))).is_none()
        {
            let is_choice = word == "choice"
                && is_mark(tokens.get(at + 1), '-')
                && is_word(tokens.get(at + 2), &["domain"]);
            let mut end = at + if is_choice { 4 } else { 1 };
            while is_choice && is_mark(tokens.get(end), ',') {
                end += 2;
            }
            self.copy(expect(tokens.get(at..end), "columns", word, tokens, end)?)?;
            at = end;
        }
        Ok(at)
    }

    /// `.pragma "key" "value"`.
    pub(super) fn pragma(&mut self, span: Span, tokens: &[TokenTree]) -> syn::Result<usize> {
        let is_literal = |token: &&TokenTree| matches!(token, TokenTree::Literal(_));
        let length = tokens.iter().take_while(is_literal).count();
        self.text.push(Word::new(".pragma", span));
        self.copy(&tokens[..length]).map(|()| length)
    }

    /// Adds tokens that mean the same in Datalog, which the compiler then checks.
    pub(super) fn copy(&mut self, tokens: &[TokenTree]) -> syn::Result<()> {
        for token in tokens {
            if let Some(inner) = parentheses(Some(token)) {
                self.text.push(Word::new("(", inner.span_open()));
                self.copy(&scan::list(inner.stream()))?;
                self.text.push(Word::new(")", inner.span_close()));
                continue;
            }
            let text = match token {
                TokenTree::Literal(_) => literal(token)?,
                _ => token.to_string(),
            };
            self.text.push(Word::new(text.trim_start_matches("r#"), token.span()));
        }
        Ok(())
    }
}

/// The length of `0:(2, 1), 1:(1, 2)`. The planner orders joins, so a `.plan` is left out.
pub(super) fn plan(word: &Ident, tokens: &[TokenTree]) -> syn::Result<usize> {
    let mut at = 0;
    loop {
        let order = parentheses(tokens.get(at + 2)).filter(|_| is_mark(tokens.get(at + 1), ':'));
        expect(order, "an order, as in `0:(2, 1)`", word, tokens, at)?;
        if !is_mark(tokens.get(at + 3), ',') {
            return Ok(at + 3);
        }
        at += 4;
    }
}
