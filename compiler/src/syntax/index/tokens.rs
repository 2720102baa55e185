//! The tokens of the files, and the mentions that no tree has: those in a broken item, in a branch
//! that the preprocessor skips, or in a fact that only repeats the name of another.

use super::items::Indexer;
use crate::check::builtin_names;
use crate::index::{Key, Part, Role};
use crate::source::Span;
use crate::syntax::ast::Name;
use crate::syntax::lexer::{DIRECTIVES, Kind, pieces};
use crate::syntax::parser::HINTS;

const KEYWORDS: [&str; 24] = [
    "as", "band", "bnot", "bor", "bshl", "bshr", "bshru", "bxor", "count", "distinct", "eqrel",
    "false", "join", "land", "lnot", "lor", "lxor", "max", "mean", "median", "min", "nil", "sum",
    "true",
];
const TYPES: [&str; 4] = ["number", "unsigned", "float", "symbol"];

type Lexed = Vec<(Kind, Span)>;

pub(super) fn words() -> Vec<(Role, &'static str)> {
    let keywords =
        DIRECTIVES.into_iter().chain(KEYWORDS).chain(HINTS).map(|it| (Role::Keyword, it));
    let types = TYPES.into_iter().map(|it| (Role::Type, it));
    keywords.chain(types).chain(builtin_names().map(|it| (Role::Builtin, it))).collect()
}

pub(super) fn classify(files: &[u32], indexer: &mut Indexer<'_>) -> Vec<(u32, Vec<(Span, Role)>)> {
    let (sources, words) = (indexer.links.sources, words());
    let lex = |&file: &u32| -> (Lexed, Lexed) {
        pieces(sources.get(file), file).partition(|&(kind, _)| kind != Kind::Comment)
    };
    let lexed: Vec<(Lexed, Lexed)> = files.iter().map(lex).collect();
    for line in lexed.iter().flat_map(|(tokens, _)| tokens.windows(2)) {
        if let [(Kind::Preprocessor, directive), (Kind::Word, name)] = *line
            && sources.text(directive).ends_with("define")
        {
            indexer.links.add(
                name,
                Key::global(Role::Macro, sources.text(name)),
                Part::Declaration,
            );
        }
    }
    let mut classified = Vec::new();
    for (&file, (tokens, comments)) in files.iter().zip(lexed) {
        let mut roles: Vec<(Span, Role)> =
            comments.iter().map(|it| (it.1, Role::Comment)).collect();
        for (at, &(kind, span)) in tokens.iter().enumerate() {
            let role = match kind {
                Kind::Word => word(&tokens, at, &words, indexer),
                Kind::Number => Role::Number,
                Kind::String | Kind::Unclosed => Role::Text,
                Kind::Directive | Kind::Preprocessor => Role::Keyword,
                _ => continue,
            };
            roles.push((span, role));
        }
        roles.sort_by_key(|&(span, _)| span);
        classified.push((file, roles));
    }
    classified
}

/// Links the word at a place if it plainly names something, and says what it looks like.
fn word(
    tokens: &[(Kind, Span)],
    at: usize,
    words: &[(Role, &str)],
    indexer: &mut Indexer<'_>,
) -> Role {
    let (sources, span) = (indexer.links.sources, tokens[at].1);
    if indexer.links.is_mentioned(span) {
        return Role::Variable;
    }
    let (text, mut first) = (sources.text(span), at);
    while let [.., (Kind::Word, instance), (Kind::Dot, dot)] = tokens[..first]
        && (instance.end, dot.end) == (dot.start, tokens[first].1.start)
    {
        first -= 2;
    }
    let is_applied = matches!(tokens.get(at + 1), Some((Kind::OpenParen, _)));
    let starts = |directive: &str| {
        let before = &sources.get(span.file).text[..span.start as usize];
        before.rsplit('\n').next().is_some_and(|line| line.trim_start().starts_with(directive))
    };
    let (role, is_sure) = match tokens[..first].last() {
        _ if indexer.links.knows(&Key::global(Role::Macro, text)) => (Role::Macro, true),
        Some((Kind::At, _)) => (Role::Functor, true),
        Some((Kind::Dollar, _)) => (Role::Branch, true),
        Some(&(Kind::Directive, directive)) if sources.text(directive) == ".type" => {
            (Role::Type, true)
        }
        Some((Kind::Directive, _)) => (Role::Relation, true),
        _ if is_applied => (Role::Relation, true),
        Some((Kind::Colon | Kind::Subtype | Kind::Bar, _)) => (Role::Type, false),
        _ if indexer.links.knows(&Key::global(Role::Type, text)) && starts(".type") => {
            (Role::Type, false)
        }
        Some((Kind::Comma, _)) if [".input", ".output", ".printsize"].into_iter().any(starts) => {
            (Role::Relation, false)
        }
        _ => (Role::Variable, false),
    };
    let whole = tokens[if role == Role::Macro { at } else { first }].1.to(span);
    let name = Name { text: sources.text(whole).to_owned(), span: whole };
    if indexer.links.knows(&Key::global(role, &name.text)) {
        indexer.name(&name, role, Part::Use);
    }
    let is_it =
        |&&(role, word): &&(Role, &str)| word == text && (is_applied || role != Role::Builtin);
    words.iter().find(is_it).map_or(if is_sure { role } else { Role::Variable }, |it| it.0)
}
