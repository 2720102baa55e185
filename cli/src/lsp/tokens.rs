//! Semantic colours.

use fixplan::index::{File, Part, Role};
use serde_json::{Value, json};

use super::text::Lines;

/// The protocol's name for each role. A token's type is its place here.
const TYPES: [(&str, &[Role]); 14] = [
    ("function", &[Role::Relation]),
    ("property", &[Role::Column]),
    ("variable", &[Role::Variable]),
    ("type", &[Role::Type]),
    ("enumMember", &[Role::Branch, Role::Constant]),
    ("method", &[Role::Functor, Role::Builtin]),
    ("class", &[Role::Component]),
    ("namespace", &[Role::Instance]),
    ("typeParameter", &[Role::Parameter]),
    ("macro", &[Role::Macro]),
    ("keyword", &[Role::Keyword]),
    ("comment", &[Role::Comment]),
    ("string", &[Role::Text]),
    ("number", &[Role::Number]),
];

pub fn legend() -> Value {
    json!({ "tokenTypes": TYPES.map(|it| it.0), "tokenModifiers": ["definition", "declaration"] })
}

/// Five numbers for each line of each token, relative to those before.
pub fn encode(file: &File) -> Value {
    let (lines, mut data) = (Lines::new(&file.text), Vec::new());
    let (mut last_line, mut byte) = (0, None);
    for token in &file.tokens {
        let ty = TYPES.iter().position(|(_, roles)| roles.contains(&token.role)).unwrap_or(0);
        let modifiers = match token.part {
            Part::Use => 0,
            Part::Head => 1,
            Part::Declaration => 2,
        };
        let mut start = token.bytes.start;
        for piece in file.text[token.bytes.clone()].split('\n') {
            let (line, length) = (lines.line(start), piece.trim_end().encode_utf16().count());
            if length > 0 {
                // Counting from the last token keeps a long line linear.
                let step = match byte.replace(start).filter(|_| line == last_line) {
                    Some(before) => file.text[before..start].encode_utf16().count(),
                    None => lines.place(start).1,
                };
                data.extend([line - last_line, step, length, ty, modifiers]);
                last_line = line;
            }
            start += piece.len() + 1;
        }
    }
    json!({ "data": data })
}
