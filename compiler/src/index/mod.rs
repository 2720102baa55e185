//! What each token of a program is, and which of them name the same thing. It is for editors, so
//! any text has an index, however broken.

mod links;

use std::ops::Range;

pub(crate) use self::links::{Key, Links};

/// The tokens of a program's files.
#[derive(Clone, Debug, Default)]
pub struct Index {
    /// The program's own file, and those that it includes.
    pub files: Vec<File>,
    /// What [`Token::entity`] refers to.
    pub entities: Vec<Entity>,
    /// The dialect's own words.
    pub words: Vec<(Role, &'static str)>,
    /// Whether it has no error of syntax, so that no mention is missing.
    pub is_whole: bool,
}

/// One text, as the user wrote it.
#[derive(Clone, Debug)]
pub struct File {
    /// Its path.
    pub name: String,
    /// Its contents.
    pub text: String,
    /// In order. Punctuation is left out.
    pub tokens: Vec<Token>,
}

/// A word, a literal or a comment. Each part of `graph.edge` is one.
#[derive(Clone, Debug)]
pub struct Token {
    /// Its place.
    pub bytes: Range<usize>,
    /// What it is.
    pub role: Role,
    /// What it names, if that is known.
    pub entity: Option<usize>,
    /// What it does to that.
    pub part: Part,
}

/// Something that has a name. All its mentions must be renamed together.
#[derive(Clone, Debug)]
pub struct Entity {
    /// What it is.
    pub role: Role,
    /// What it is called where it is declared, and through each instance of its component.
    pub names: Vec<String>,
    /// Not if it is built in, or if a macro pastes its name together.
    pub can_be_renamed: bool,
}

/// What a [`Token`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs, reason = "they are the language's own terms")]
pub enum Role {
    Relation,
    Column,
    Variable,
    Type,
    Branch,
    Functor,
    Component,
    Instance,
    Parameter,
    Constant,
    Macro,
    Builtin,
    Keyword,
    Comment,
    Text,
    Number,
}

/// What a mention does. A later kind says more of its entity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    /// Any other.
    Use,
    /// It is the head of a fact or a rule.
    Head,
    /// It declares it.
    Declaration,
}

impl File {
    /// The token that holds a byte, or ends there.
    pub fn token_at(&self, byte: usize) -> Option<&Token> {
        let after = self.tokens.partition_point(|token| token.bytes.start <= byte);
        self.tokens[..after].last().filter(|token| byte <= token.bytes.end)
    }
}

impl Index {
    /// Every token that names an entity, in order.
    pub fn mentions(&self, entity: usize) -> impl Iterator<Item = (&File, &Token)> {
        let all = self.files.iter().flat_map(|file| file.tokens.iter().map(move |it| (file, it)));
        all.filter(move |(_, token)| token.entity == Some(entity))
    }
}
