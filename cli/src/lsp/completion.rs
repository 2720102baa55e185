//! What may be written at the cursor.

use std::collections::{BTreeMap, HashMap};

use fixplan::index::{File, Index, Part, Role};
use serde_json::{Value, json};

use super::outline::heading;
use super::text::Lines;

/// The protocol's `CompletionItemKind`.
fn kind(role: Role) -> u8 {
    match role {
        Role::Column => 5,
        Role::Variable => 6,
        Role::Component => 7,
        Role::Instance => 9,
        Role::Keyword => 14,
        Role::Branch => 20,
        Role::Constant | Role::Macro => 21,
        Role::Type | Role::Parameter => 22,
        _ => 3,
    }
}

/// Each item replaces the whole name before the cursor, with its dots.
pub fn items(index: &Index, file: &File, byte: usize) -> Value {
    let is_inside = |it: &&fixplan::index::Token| {
        it.bytes.start < byte && matches!(it.role, Role::Comment | Role::Text)
    };
    if file.token_at(byte).filter(is_inside).is_some() {
        return json!([]);
    }
    let before = &file.text[..byte];
    let mut start =
        before.trim_end_matches(|it: char| it.is_ascii_alphanumeric() || "_?.#".contains(it)).len();
    // This dot ends a clause.
    start +=
        usize::from(before[start..].starts_with('.') && before[..start].ends_with([')', '"', '}']));
    let (typed, wanted) = (&before[start..], wanted(&before[..start]));
    let mut headings = HashMap::new();
    for (file, token) in
        index.files.iter().flat_map(|file| file.tokens.iter().map(move |it| (file, it)))
    {
        if token.part == Part::Declaration && wanted.contains(&token.role) {
            headings.entry(token.entity).or_insert_with(|| heading(file, token));
        }
    }
    let mut offers: BTreeMap<&str, (Role, Option<&str>)> = BTreeMap::new();
    for (number, entity) in
        index.entities.iter().enumerate().filter(|(_, it)| it.role != Role::Variable)
    {
        let offer = (entity.role, headings.get(&Some(number)).copied());
        offers.extend(
            entity.names.iter().filter(|_| wanted.contains(&entity.role)).map(|it| (&**it, offer)),
        );
    }
    let own = index.words.iter().filter(|(role, _)| wanted.contains(role));
    offers.extend(own.map(|&(role, word)| (word, (role, None))));
    for name in variables(file, start).filter(|_| wanted.contains(&Role::Variable)) {
        offers.entry(name).or_insert((Role::Variable, None));
    }
    let (range, qualifier) =
        (Lines::new(&file.text).range(&(start..byte)), typed.rfind(['.', '#']));
    let qualifier = &typed[..qualifier.map_or(0, |dot| dot + 1)];
    let item = |(name, (role, detail)): (&str, (Role, Option<&str>))| json!({ "label": name, "kind": kind(role), "detail": detail, "textEdit": { "range": range, "newText": name } });
    offers.into_iter().filter(|(name, _)| name.starts_with(qualifier)).map(item).collect()
}

/// The roles of the names that may follow a text.
fn wanted(before: &str) -> &'static [Role] {
    use Role::{
        Branch, Builtin, Component, Constant, Functor, Keyword, Macro, Parameter, Relation, Type,
        Variable,
    };
    let line = before.rsplit('\n').next().unwrap_or_default().trim();
    match (line.split_whitespace().next(), line.chars().next_back()) {
        (_, Some('@')) => &[Functor],
        (_, Some('$')) => &[Branch],
        (Some(".input" | ".output" | ".printsize" | ".limitsize" | ".override"), _) => &[Relation],
        (Some(".init" | ".comp"), Some('=' | ':' | ',')) if !line.contains('<') => &[Component],
        (Some(".init" | ".comp"), Some('<' | ',')) => &[Component, Type, Parameter],
        (Some(".decl" | ".functor"), Some(':')) | (Some(".type"), _) => &[Type, Parameter],
        _ => &[Relation, Variable, Builtin, Keyword, Constant, Macro],
    }
}

/// Those of the clause that goes on at a byte, which may not parse yet.
fn variables(file: &File, byte: usize) -> impl Iterator<Item = &str> {
    let earlier = &file.tokens[..file.tokens.partition_point(|it| it.bytes.end <= byte)];
    let mut next = byte;
    let own = earlier.iter().rev().take_while(move |token| {
        let between = &file.text[token.bytes.end..std::mem::replace(&mut next, token.bytes.start)];
        let is_directive = file.text[token.bytes.clone()].starts_with('.');
        !is_directive && (between == "." || !between.contains('.'))
    });
    own.filter(|it| it.role == Role::Variable)
        .map(|it| &file.text[it.bytes.clone()])
        .filter(|&it| it != "_")
}
