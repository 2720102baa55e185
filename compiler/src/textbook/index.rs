//! The [`Index`] of a program in the textbook dialect.

use std::collections::{HashMap, HashSet};

use super::lexer::{Kind, Token, token, unnested_comment, unquoted};
use super::{Flavour, Literal, Predicate, Reader, Statement, Term};
use crate::index::{Index, Key, Links, Part, Role};
use crate::source::{Sources, Span};

const KEYWORDS: [&str; 16] = [
    "not",
    "is",
    "mod",
    "table",
    "dynamic",
    "tnot",
    "true",
    "false",
    "#show",
    "#const",
    "#defined",
    "#external",
    "#count",
    "#sum",
    "#min",
    "#max",
];

/// Indexes the first text.
pub fn index(sources: &Sources) -> Index {
    let (text, flavour) = (&*sources.get(0).text, Flavour::of(&sources.get(0).name));
    let mut reader = Reader::new(sources, 0, flavour);
    let atoms = atoms(&mut reader, text);
    let known: HashSet<(&str, usize)> = atoms.values().map(|(it, _)| (it.name, it.arity)).collect();
    let nests = unnested_comment(text, 0, flavour).is_none();
    let next =
        |last: &Token| (last.kind != Kind::End).then(|| token(text, last.end, flavour, nests));
    let tokens: Vec<Token> =
        std::iter::successors(Some(token(text, 0, flavour, nests)), next).collect();
    let spelled = |at: usize| tokens.get(at).map_or("", |it| &text[it.start..it.end]);
    let (mut links, mut roles) = (Links::new(sources), Vec::new());
    let (mut statement, mut depth, mut last_end): (usize, usize, usize) = Default::default();
    for (at, &Token { kind, start, end }) in tokens.iter().enumerate() {
        let span =
            |start: usize, end: usize| Span { file: 0, start: start as u32, end: end as u32 };
        let blank = &text[std::mem::replace(&mut last_end, end)..start];
        if let Some(comment) = blank.find(['%', '/']) {
            roles.push((span(start - blank.len() + comment, start), Role::Comment));
        }
        let (span, name) = (span(start, end), unquoted(spelled(at)));
        let predicate = |arity: usize| Key::within(arity, Role::Relation, name);
        let stated = spelled(at + 2).parse::<usize>().ok().filter(|_| spelled(at + 1) == "/");
        let mut role = Role::Variable;
        match kind {
            Kind::Name if let Some(&(of, part)) = atoms.get(&offset(name, text)) => {
                links.add(span, predicate(of.arity), part);
            }
            Kind::Name if let Some(arity) = stated.filter(|&it| known.contains(&(name, it))) => {
                links.add(span, predicate(arity), Part::Use);
            }
            Kind::Name if KEYWORDS.contains(&name) => role = Role::Keyword,
            Kind::Name if matches!(name, "abs" | "min" | "max") && spelled(at + 1) == "(" => {
                role = Role::Builtin
            }
            // An atom of a broken statement.
            Kind::Name if depth == 0 && spelled(at + 1) == "(" && !reader.errors.is_empty() => {
                role = Role::Relation;
                let arities = known.iter().filter(|it| it.0 == name).map(|it| it.1);
                arities.min().into_iter().for_each(|it| links.add(span, predicate(it), Part::Use));
            }
            Kind::Name => {
                let is_declared = at > 0 && spelled(at - 1) == "#const";
                let part = if is_declared { Part::Declaration } else { Part::Use };
                links.add(span, Key::global(Role::Constant, name), part);
            }
            Kind::Variable if name != "_" => {
                links.add(span, Key::within(statement, Role::Variable, name), Part::Use);
            }
            Kind::Variable => {}
            Kind::Hash => role = Role::Keyword,
            Kind::Number => role = Role::Number,
            Kind::String | Kind::Unclosed => role = Role::Text,
            _ => {
                (statement, depth) = match name {
                    "." | "?" => (statement + 1, 0),
                    "(" => (statement, depth + 1),
                    ")" => (statement, depth.saturating_sub(1)),
                    _ => (statement, depth),
                };
                continue;
            }
        }
        roles.push((span, role));
    }
    let words = KEYWORDS.into_iter().map(|it| (Role::Keyword, it)).collect();
    Index { words, is_whole: reader.errors.is_empty(), ..links.finish(vec![(0, roles)]) }
}

/// The predicate of each atom, by the [`offset`] of its name.
fn atoms<'a>(reader: &mut Reader<'a>, text: &str) -> HashMap<usize, (Predicate<'a>, Part)> {
    let mut found = HashMap::new();
    for statement in reader {
        let (head, body): (Option<Predicate<'a>>, Vec<Literal<'a>>) = match statement {
            Statement::Rule(rule) => (rule.head.as_ref().and_then(Term::predicate), rule.body),
            Statement::Goal(goal) => (None, goal.bodies.concat()),
            Statement::External(atom) => (atom.predicate(), Vec::new()),
            Statement::Defined(of) => (Some(of), Vec::new()),
            Statement::Show(Some(of), _) | Statement::Best(super::Best { predicate: of, .. }) => {
                found.insert(offset(of.name, text), (of, Part::Use));
                continue;
            }
            _ => continue,
        };
        let uses = body.iter().flat_map(Literal::atoms).filter_map(Term::predicate);
        let all = uses.map(|it| (it, Part::Use)).chain(head.map(|it| (it, Part::Head)));
        found.extend(all.map(|(of, part)| (offset(of.name, text), (of, part))));
    }
    found
}

/// Where a name lies in the text that it borrows from. One that the reader made up lies outside.
fn offset(name: &str, text: &str) -> usize {
    name.as_ptr().addr().wrapping_sub(text.as_ptr().addr())
}
