//! The tokens of atoms, comparisons and expressions to Datalog words.

use proc_macro2::{Delimiter, Ident, TokenTree};
use syn::Error;

use super::{Clause, Piece, Pieces, word};
use crate::input::rust::Binding;
use crate::input::scan::{self, ident, is_mark, is_pair, is_word, parentheses};
use crate::input::spelling::{literal, marks_of};

impl Clause<'_> {
    /// Atoms, comparisons and expressions. Only the arguments of a positive atom may be `patterns`.
    pub(super) fn values(
        &mut self,
        mut tokens: &[TokenTree],
        patterns: bool,
        out: &mut Pieces,
    ) -> syn::Result<()> {
        // What an aggregate's target hoists belongs inside its braces.
        let mut before_target = None;
        let mut starts_argument = true;
        while let Some(first) = tokens.first() {
            let mut length = 1;
            match first {
                TokenTree::Ident(column) if starts_argument && names_column(tokens) => {
                    out.push(word(Binding::of(column).name, column.span()));
                }
                _ if is_word(Some(first), &["count"]) && is_word(tokens.get(1), &["distinct"]) => {
                    (length, before_target) = (2, Some(self.hoisted.len()));
                    out.extend(tokens[..2].iter().map(|it| word(it.to_string(), it.span())));
                }
                _ if is_cast(tokens) => {
                    length = 3;
                    self.cast(&tokens[..length], out)?;
                }
                _ if let Some(field) = field_read(tokens) => {
                    let read = scan::spelled(&tokens[..field]);
                    let message = format!(
                        "only Rust code can read a field\nhelp: write `@{{ {read}.clone() }}`, or \
                         take the value apart in its atom with a `?pattern`"
                    );
                    return Err(Error::new(first.span(), message));
                }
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
                    let message = "a Rust condition cannot stand here; give it a place of \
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
                    let from = before_target.take().unwrap_or(self.hoisted.len());
                    let last = self.hoisted.split_off(from);
                    self.aggregate_body(inner, last, out)?;
                }
                TokenTree::Group(inner) => {
                    let is_round = inner.delimiter() == Delimiter::Parenthesis;
                    out.push(word(if is_round { "(" } else { "[" }, inner.span_open()));
                    self.values(&scan::list(inner.stream()), patterns, out)?;
                    out.push(word(if is_round { ")" } else { "]" }, inner.span_close()));
                }
            }
            (starts_argument, tokens) = (is_mark(Some(first), ','), &tokens[length..]);
        }
        Ok(())
    }

    fn name(&mut self, name: &Ident, tokens: &[TokenTree], out: &mut Pieces) -> syn::Result<usize> {
        if let length @ 2.. = scan::name_length(tokens) {
            out.push(Piece::Word(scan::name(tokens)));
            return Ok(length);
        }
        let (variable, args) = (Binding::of(name), parentheses(tokens.get(1)));
        out.push(word(&variable.name, name.span()));
        if let Some(args) = args.filter(|_| name == "as")
            && let inside = scan::list(args.stream())
            && let Some(at) = inside.iter().rposition(|token| is_mark(Some(token), ','))
            && let (operand, [comma, ty @ ..]) = inside.split_at(at)
            && !ty.is_empty()
        {
            out.push(word("(", args.span_open()));
            self.values(operand, false, out)?;
            let ty = self.input.type_name(scan::type_of(ty)?);
            out.extend([word(",", comma.span()), Piece::Word(ty), word(")", args.span_close())]);
            return Ok(2);
        }
        let is_operator = is_fold(tokens)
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
}

/// Whether `tokens` start with `column:`, and not with a path or with `count : { ... }`.
fn names_column(tokens: &[TokenTree]) -> bool {
    is_mark(tokens.get(1), ':')
        && !is_pair(tokens, 1, [':', ':'])
        && scan::group(tokens.get(2), Delimiter::Brace).is_none()
}

/// Whether `tokens` start with a variable or parentheses, and `as T`.
fn is_cast(tokens: &[TokenTree]) -> bool {
    let is_operand = parentheses(tokens.first()).is_some() || ident(tokens.first()).is_some();
    is_operand && is_word(tokens.get(1), &["as"]) && ident(tokens.get(2)).is_some()
}

/// The length of the `pair.0` or `point.x` that `tokens` start with, if they do.
fn field_read(tokens: &[TokenTree]) -> Option<usize> {
    let length = ident(tokens.first()).map(|_| scan::name_length(tokens))?;
    if scan::is_field_dot(tokens, length) {
        return Some(length + 2);
    }
    (length > 1 && parentheses(tokens.get(length)).is_none()).then_some(length)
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
    let has_target = match tokens.get(1) {
        Some(TokenTree::Punct(mark)) => mark.as_char() == '@',
        next => next.is_some() && !is_word(next, &scan::INFIX),
    };
    is_word(tokens.first(), &["count", "sum", "min", "max", "mean"])
        && (has_target || is_mark(tokens.get(1), ':'))
        || is_word(tokens.first(), &["median", "join"]) && has_target
}

fn marks(tokens: &[TokenTree], out: &mut Pieces) -> usize {
    let marks = marks_of(tokens);
    let length = marks.text.len();
    out.push(Piece::Word(marks));
    length
}
