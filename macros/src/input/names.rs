//! The names that a Rust pattern binds, and those that an expression reads from around it.
//!
//! This goes through tokens, so that it also sees into the arguments of macros. Only the forms that
//! open a scope are parsed.

use proc_macro2::{Delimiter, Group, Ident, Literal, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream, Parser};
use syn::{
    BinOp, Block, Expr, ExprClosure, ExprForLoop, ExprIf, ExprMatch, ExprWhile, Pat, Stmt, Token,
};

use super::rust::Binding;
use super::scan::{group, is_mark, is_pair, is_word, parentheses};

/// The variables that a pattern binds.
pub(super) fn bound_by(pattern: &Pat) -> Vec<Binding> {
    fn add(stream: TokenStream, found: &mut Vec<Binding>) {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        for (at, token) in tokens.iter().enumerate() {
            match token {
                TokenTree::Group(inner) => add(inner.stream(), found),
                TokenTree::Ident(name)
                    if stands_alone(&tokens, at)
                        && is_lower_case(name)
                        && group(tokens.get(at + 1), Delimiter::Brace).is_none() =>
                {
                    note(Binding::of(name), found)
                }
                _ => {}
            }
        }
    }
    let mut found = Vec::new();
    add(pattern.to_token_stream(), &mut found);
    found
}

/// Every name that could be a variable which the code reads and does not bind itself.
pub(super) fn read_by(code: &dyn ToTokens) -> Vec<Binding> {
    let mut reader = Reader::default();
    reader.read(code);
    reader.found
}

/// Whether a name is that of a variable, and not of a constant, a variant or a keyword.
pub(super) fn is_lower_case(name: &Ident) -> bool {
    let text = name.to_string();
    !text.starts_with(char::is_uppercase)
        && !matches!(&*text, "_" | "ref" | "mut" | "true" | "false")
}

fn note(name: Binding, found: &mut Vec<Binding>) {
    if found.iter().all(|known| known.name != name.name) {
        found.push(name);
    }
}

/// Whether the name at `at` is no field, function, macro or part of a path.
fn stands_alone(tokens: &[TokenTree], at: usize) -> bool {
    let follows = |pair: [char; 2]| at >= 2 && is_pair(tokens, at - 2, pair);
    let next = tokens.get(at + 1);
    let is_member = follows([':', ':'])
        || (is_mark(tokens.get(at.wrapping_sub(1)), '.') && !follows(['.', '.']));
    let is_head = is_mark(next, ':')
        || parentheses(next).is_some()
        || (is_mark(next, '!') && !is_mark(tokens.get(at + 2), '='));
    !is_member && !is_head
}

#[derive(Default)]
struct Reader {
    /// What the code has bound around the place in hand.
    own: Vec<Binding>,
    found: Vec<Binding>,
}

impl Reader {
    fn read(&mut self, code: &dyn ToTokens) {
        let mut tokens: Vec<TokenTree> = code.to_token_stream().into_iter().collect();
        let mut at = 0;
        while at < tokens.len() {
            if let Some(rest) = self.scope_at(&tokens, at) {
                (tokens, at) = (rest.into_iter().collect(), 0);
                continue;
            }
            match &tokens[at] {
                TokenTree::Group(inner) => self.group(inner, &tokens[..at]),
                TokenTree::Ident(name) if stands_alone(&tokens, at) => self.name(name),
                TokenTree::Literal(literal) => self.format_string(literal),
                _ => {}
            }
            at += 1;
        }
    }

    fn name(&mut self, name: &Ident) {
        let name = Binding::of(name);
        if self.own.iter().all(|own| own.name != name.name) {
            note(name, &mut self.found);
        }
    }

    /// It reads the variables between its braces.
    fn format_string(&mut self, literal: &Literal) {
        for part in literal.to_string().split('{').skip(1) {
            if let Some((name, _)) = part.split_once(['}', ':'])
                && let Ok(mut name) = syn::parse_str::<Ident>(name)
            {
                name.set_span(literal.span());
                self.name(&name);
            }
        }
    }

    fn group(&mut self, inner: &Group, before: &[TokenTree]) {
        let as_match = |input: ParseStream| -> syn::Result<ExprMatch> {
            let (value, _): (Expr, Token![,]) = (input.parse()?, input.parse()?);
            let mut arm: Vec<TokenTree> = input.parse::<TokenStream>()?.into_iter().collect();
            arm.pop_if(|last| is_mark(Some(last), ','));
            syn::parse2(quote!(match (#value) { #(#arm)* => () }))
        };
        if let [.., name, mark] = before
            && is_word(Some(name), &["matches"])
            && is_mark(Some(mark), '!')
            && let Ok(test) = as_match.parse2(inner.stream())
        {
            self.arms(&test);
        } else if inner.delimiter() == Delimiter::Brace
            && let Ok(statements) = Block::parse_within.parse2(inner.stream())
        {
            self.scoped(|reader| {
                statements.iter().for_each(|statement| reader.statement(statement))
            });
        } else {
            self.read(&inner.stream());
        }
    }

    fn statement(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Local(local) => {
                if let Some(init) = &local.init {
                    self.read(&init.expr);
                    init.diverge.iter().for_each(|(_, other)| self.read(other));
                }
                self.bind(&local.pat);
            }
            // An item captures nothing.
            Stmt::Item(_) => {}
            other => self.read(other),
        }
    }

    /// If an expression that binds names starts at a token, reads it and returns what follows it.
    fn scope_at(&mut self, tokens: &[TokenTree], at: usize) -> Option<TokenStream> {
        let wants_operand = match tokens.get(at.wrapping_sub(1)) {
            Some(TokenTree::Punct(mark)) => !matches!(mark.as_char(), '|' | '?'),
            before => before.is_none() || is_word(before, &["move", "return"]),
        };
        let rest = &tokens[at..];
        match &rest[0] {
            mark if wants_operand && is_mark(Some(mark), '|') => {
                self.parsed(rest, |reader: &mut Self, closure: ExprClosure| {
                    closure.inputs.iter().for_each(|parameter| reader.bind(parameter));
                    reader.read(&closure.body);
                })
            }
            TokenTree::Ident(word) if word == "match" => {
                self.parsed(rest, |reader, found| reader.arms(&found))
            }
            TokenTree::Ident(word) if word == "if" => {
                self.parsed(rest, |reader: &mut Self, found: ExprIf| {
                    reader.scoped(|reader| {
                        reader.condition(&found.cond);
                        reader.read(&found.then_branch);
                    });
                    found.else_branch.iter().for_each(|(_, other)| reader.read(other));
                })
            }
            TokenTree::Ident(word) if word == "while" => {
                self.parsed(rest, |reader: &mut Self, found: ExprWhile| {
                    reader.condition(&found.cond);
                    reader.read(&found.body);
                })
            }
            TokenTree::Ident(word) if word == "for" => {
                self.parsed(rest, |reader: &mut Self, found: ExprForLoop| {
                    reader.read(&found.expr);
                    reader.bind(&found.pat);
                    reader.read(&found.body);
                })
            }
            _ => None,
        }
    }

    /// If `tokens` start with a `T`, reads it in a scope of its own and returns what follows it.
    fn parsed<T: Parse>(
        &mut self,
        tokens: &[TokenTree],
        read: impl FnOnce(&mut Self, T),
    ) -> Option<TokenStream> {
        let split = |input: ParseStream| Ok((input.parse()?, input.parse()?));
        let (found, rest) = split.parse2(tokens.iter().cloned().collect()).ok()?;
        self.scoped(|reader| read(reader, found));
        Some(rest)
    }

    fn arms(&mut self, found: &ExprMatch) {
        self.read(&found.expr);
        for arm in &found.arms {
            self.scoped(|reader| {
                reader.bind(&arm.pat);
                reader.read(&arm.body);
            });
        }
    }

    /// Each `let` in a chain binds for the rest of it.
    fn condition(&mut self, test: &Expr) {
        match test {
            Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
                self.condition(&both.left);
                self.condition(&both.right);
            }
            Expr::Let(binding) => {
                self.read(&binding.expr);
                self.bind(&binding.pat);
            }
            _ => self.read(test),
        }
    }

    fn bind(&mut self, pattern: &Pat) {
        match pattern {
            Pat::Type(typed) => self.bind(&typed.pat),
            Pat::Guard(guarded) => {
                self.bind(&guarded.pat);
                self.condition(&guarded.guard);
            }
            _ => self.own.extend(bound_by(pattern)),
        }
    }

    fn scoped(&mut self, read: impl FnOnce(&mut Self)) {
        let around = self.own.len();
        read(self);
        self.own.truncate(around);
    }
}
