//! What a file declares.

use std::collections::HashSet;
use std::ops::Range;

use fixplan::index::{File, Part, Role, Token};
use serde_json::{Value, json};

use super::text::Lines;

/// The protocol's `SymbolKind`, for the roles that an outline lists.
fn kind(role: Role) -> Option<u8> {
    Some(match role {
        Role::Component => 5,
        Role::Relation | Role::Functor => 12,
        Role::Constant | Role::Macro => 14,
        Role::Instance => 19,
        Role::Branch => 22,
        Role::Type => 23,
        _ => return None,
    })
}

/// Its declarations, and the first head of each relation that it does not declare. Those of a
/// component are that one's children.
pub fn symbols(file: &File) -> Value {
    let declarations = file.tokens.iter().filter(|it| it.part == Part::Declaration);
    let mut listed: HashSet<Option<usize>> = declarations.map(|it| it.entity).collect();
    let is_listed = |it: &&Token| {
        it.part == Part::Declaration || (it.part == Part::Head && listed.insert(it.entity))
    };
    let entries = file.tokens.iter().filter(|it| kind(it.role).is_some()).filter(is_listed);
    nested(file, &Lines::new(&file.text), &mut entries.peekable(), usize::MAX)
}

fn nested<'a>(
    file: &File,
    lines: &Lines<'_>,
    entries: &mut std::iter::Peekable<impl Iterator<Item = &'a Token>>,
    end: usize,
) -> Value {
    let mut symbols = Vec::new();
    while let Some(token) = entries.next_if(|token| token.bytes.start < end) {
        let is_component = token.role == Role::Component;
        let bytes = extent(file, token, is_component);
        symbols.push(json!({
            "name": &file.text[token.bytes.clone()],
            "detail": heading(file, token).lines().next(),
            "kind": kind(token.role),
            "range": lines.range(&bytes),
            "selectionRange": lines.range(&token.bytes),
            "children": nested(file, lines, entries, if is_component { bytes.end } else { 0 }),
        }));
    }
    symbols.into()
}

/// The declaration that a token starts, without a component's body.
pub fn heading<'a>(file: &'a File, token: &Token) -> &'a str {
    &file.text[extent(file, token, false)]
}

/// From a name to the bracket that closes its first one, or else to the end of its line or item.
fn extent(file: &File, token: &Token, with_body: bool) -> Range<usize> {
    let (mut depth, mut end): (usize, usize) = (0, token.bytes.end);
    for (offset, letter) in file.text[end..].char_indices() {
        let byte = token.bytes.end + offset;
        let holder = file.token_at(byte).filter(|it| it.bytes.contains(&byte));
        match letter {
            _ if holder.is_some_and(|it| it.role == Role::Comment) => continue,
            _ if holder.is_some_and(|it| it.role == Role::Keyword) && depth == 0 => break,
            _ if holder.is_some() => {}
            '{' if token.role == Role::Component && !with_body => break,
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' | '\n' if depth == 0 && !with_body => break,
            ',' if depth == 0 && matches!(token.role, Role::Column | Role::Parameter) => break,
            ')' | ']' | '}' => {
                depth = depth.saturating_sub(1);
                if depth == 0 {
                    return token.bytes.start..byte + 1;
                }
            }
            _ => {}
        }
        end = if letter.is_whitespace() { end } else { byte + letter.len_utf8() };
    }
    token.bytes.start..end
}
