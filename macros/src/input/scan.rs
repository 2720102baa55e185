//! Finds where items and conditions end, among tokens that mix Datalog and Rust.

use proc_macro2::{Delimiter, Group, Ident, Literal, Punct, Span, TokenStream, TokenTree};
use syn::Type;

use super::text::Word;

/// Words that stand between operands.
pub(super) const INFIX: [&str; 9] =
    ["band", "bor", "bxor", "bshl", "bshr", "bshru", "land", "lor", "lxor"];
/// Words that an operand follows.
const PREFIX: [&str; 13] =
    ["if", "let", "for", "in", "as", "match", "bnot", "lnot", "sum", "min", "max", "mean", "mut"];
pub(super) const DIRECTIVES: [&str; 14] = [
    "decl",
    "input",
    "output",
    "printsize",
    "limitsize",
    "type",
    "query",
    "lattice",
    "include",
    "comp",
    "init",
    "override",
    "plan",
    "pragma",
];

pub(super) fn is_mark(token: Option<&TokenTree>, mark: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == mark)
}

pub(super) fn is_word(token: Option<&TokenTree>, words: &[&str]) -> bool {
    matches!(token, Some(TokenTree::Ident(ident)) if words.contains(&&*ident.to_string()))
}

pub(super) fn ident(token: Option<&TokenTree>) -> Option<&Ident> {
    if let Some(TokenTree::Ident(ident)) = token { Some(ident) } else { None }
}

pub(super) fn group(token: Option<&TokenTree>, delimiter: Delimiter) -> Option<&Group> {
    match token {
        Some(TokenTree::Group(group)) if group.delimiter() == delimiter => Some(group),
        _ => None,
    }
}

pub(super) fn parentheses(token: Option<&TokenTree>) -> Option<&Group> {
    group(token, Delimiter::Parenthesis)
}

/// Whether the tokens from `at` on start with two marks, such as `::`.
pub(super) fn is_pair(tokens: &[TokenTree], at: usize, [first, second]: [char; 2]) -> bool {
    is_mark(tokens.get(at), first) && is_mark(tokens.get(at + 1), second)
}

/// The tokens of a stream, without the invisible groups that other macros put around fragments.
pub(super) fn list(stream: TokenStream) -> Vec<TokenTree> {
    let mut tokens = Vec::new();
    for token in stream {
        match token {
            TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
                tokens.extend(list(group.stream()))
            }
            other => tokens.push(other),
        }
    }
    tokens
}

/// Rust reads the `1.` that ends a rule as a float. This makes it a number and a dot again.
pub(super) fn split_final_dots(tokens: Vec<TokenTree>) -> Vec<TokenTree> {
    let mut split = Vec::with_capacity(tokens.len());
    for token in tokens {
        let number: Option<Literal> = match &token {
            TokenTree::Literal(literal) => {
                literal.to_string().strip_suffix('.').and_then(|digits| digits.parse().ok())
            }
            _ => None,
        };
        let Some(number) = number else {
            split.push(token);
            continue;
        };
        for mut part in
            [number.into(), TokenTree::from(Punct::new('.', proc_macro2::Spacing::Alone))]
        {
            part.set_span(token.span());
            split.push(part);
        }
    }
    split
}

fn touch(first: Span, second: Span) -> bool {
    let (end, start) = (first.unwrap().end(), second.unwrap());
    (end.line(), end.column()) == (start.line(), start.column())
}

/// Some tokens, with a space wherever the user left any.
pub(super) fn spelled(tokens: &[TokenTree]) -> String {
    let mut text = String::new();
    for (at, token) in tokens.iter().enumerate() {
        if at > 0 && !touch(tokens[at - 1].span(), token.span()) {
            text.push(' ');
        }
        let TokenTree::Group(group) = token else {
            text += &token.to_string();
            continue;
        };
        let inside = spelled(&list(group.stream()));
        text += &match group.delimiter() {
            Delimiter::Parenthesis => format!("({inside})"),
            Delimiter::Bracket => format!("[{inside}]"),
            Delimiter::Brace | Delimiter::None => format!("{{ {inside} }}"),
        };
    }
    text
}

/// Whether the dot at `at` reads a field of a tuple, as in `pair.0`.
pub(super) fn is_field_dot(tokens: &[TokenTree], at: usize) -> bool {
    match tokens.get(at.wrapping_sub(1)..).unwrap_or(&[]) {
        [TokenTree::Ident(before), dot, TokenTree::Literal(after), ..] => {
            is_mark(Some(dot), '.')
                && touch(before.span(), dot.span())
                && touch(dot.span(), after.span())
        }
        _ => false,
    }
}

/// Whether a condition that starts here is Rust code.
pub(super) fn starts_rust(token: Option<&TokenTree>) -> bool {
    is_word(token, &["if", "let", "for"])
}

fn starts_directive(tokens: &[TokenTree], at: usize) -> bool {
    is_mark(tokens.get(at), '.')
        && is_word(tokens.get(at + 1), &DIRECTIVES)
        && parentheses(tokens.get(at + 2)).is_none()
        && touch(tokens[at].span(), tokens[at + 1].span())
        && (at == 0 || !touch(tokens[at - 1].span(), tokens[at].span()))
}

/// In Rust code a dot ends the rule only if space follows it: `if s.is_empty(). next(x) :- ...`.
fn is_final_dot(tokens: &[TokenTree], at: usize, in_rust: bool) -> bool {
    let goes_on = || {
        tokens.get(at + 1).is_some_and(|next| touch(tokens[at].span(), next.span()))
            || (is_mark(tokens.get(at - 1), '.') && touch(tokens[at - 1].span(), tokens[at].span()))
    };
    is_mark(tokens.get(at), '.')
        && !(in_rust && goes_on() || is_qualifying_dot(tokens, at) || is_field_dot(tokens, at))
}

/// Whether the token at `at` is the dot in `instance.relation`.
fn is_qualifying_dot(tokens: &[TokenTree], at: usize) -> bool {
    match tokens.get(at.wrapping_sub(1)..).unwrap_or(&[]) {
        [TokenTree::Ident(before), dot, TokenTree::Ident(after), ..] => {
            is_mark(Some(dot), '.')
                && touch(before.span(), dot.span())
                && touch(dot.span(), after.span())
        }
        _ => false,
    }
}

/// The length of the name, such as `a` or `outer.inner.a`, that `tokens` start with.
pub(super) fn name_length(tokens: &[TokenTree]) -> usize {
    (1..).step_by(2).find(|&at| !is_qualifying_dot(tokens, at)).unwrap_or(1)
}

/// That name as one word.
pub(super) fn name(tokens: &[TokenTree]) -> Word {
    let parts = tokens[..name_length(tokens)].iter().map(TokenTree::to_string);
    Word::new(parts.collect::<String>().replace("r#", ""), tokens[0].span())
}

/// A Rust type, or verbatim the name of a type of an instance.
pub(super) fn type_of(tokens: &[TokenTree]) -> syn::Result<Type> {
    let stream: TokenStream = tokens.iter().cloned().collect();
    if name_length(tokens) > 1 { Ok(Type::Verbatim(stream)) } else { syn::parse2(stream) }
}

/// Whether an atom or an attribute starts right after a complete operand.
fn starts_item(tokens: &[TokenTree], at: usize) -> bool {
    let Some(before) = at.checked_sub(1).map(|before| &tokens[before]) else { return false };
    let wants_more = matches!(before, TokenTree::Punct(_))
        || is_word(Some(before), &INFIX)
        || is_word(Some(before), &PREFIX)
        || (at >= 2 && is_mark(tokens.get(at - 2), '@') && ident(Some(before)).is_some());
    let is_atom = ident(tokens.get(at)).is_some()
        && parentheses(tokens.get(at + name_length(&tokens[at..]))).is_some()
        && !is_word(tokens.get(at), &INFIX)
        && !is_word(tokens.get(at), &PREFIX);
    !wants_more && (is_atom || is_mark(tokens.get(at), '#'))
}

/// The length of the condition or the atom that `tokens` start with.
pub(super) fn condition_length(tokens: &[TokenTree]) -> usize {
    let in_rust = starts_rust(tokens.first());
    // The commas in `::<A, B>` separate nothing.
    let mut angles = 0;
    for at in 0..tokens.len() {
        let token = tokens.get(at);
        if is_mark(token, '<') && (angles > 0 || (at >= 2 && is_pair(tokens, at - 2, [':', ':']))) {
            angles += 1;
        } else if angles > 0 {
            angles -= usize::from(is_mark(token, '>'));
        } else if is_mark(token, ',')
            || is_mark(token, ';')
            || is_pair(tokens, at, [':', '-'])
            || is_final_dot(tokens, at, in_rust)
            || starts_directive(tokens, at)
            || starts_item(tokens, at)
        {
            return at;
        }
    }
    tokens.len()
}

/// The length of the conditions, with commas and semicolons between, that `tokens` start with.
pub(super) fn body_length(tokens: &[TokenTree]) -> usize {
    let mut at = condition_length(tokens);
    while is_mark(tokens.get(at), ',') || is_mark(tokens.get(at), ';') {
        at += 1 + condition_length(&tokens[at + 1..]);
    }
    at
}

/// Whether the token at `at` is a dot that ends a rule.
pub(super) fn ends_rule(tokens: &[TokenTree], at: usize) -> bool {
    is_mark(tokens.get(at), '.') && !starts_directive(tokens, at)
}

/// The length of the path, such as `a::b::<C>`, that `tokens` start with.
pub(super) fn path_length(tokens: &[TokenTree]) -> usize {
    let mut at = usize::from(ident(tokens.first()).is_some());
    while is_pair(tokens, at, [':', ':']) && at + 2 < tokens.len() {
        at += 2;
        let mut angles = 0;
        while at < tokens.len() {
            angles += usize::from(is_mark(tokens.get(at), '<'));
            angles = angles.saturating_sub(usize::from(is_mark(tokens.get(at), '>')));
            at += 1;
            if angles == 0 {
                break;
            }
        }
    }
    at
}
