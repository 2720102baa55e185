//! A recursive-descent parser: its cursor, its errors and how it goes on after one.

mod advice;
mod clause;
mod component;
mod directive;
mod embedded;
mod expr;
mod lattice;
mod merge;
mod values;

use std::collections::{HashMap, HashSet};

pub(super) use self::advice::HINTS;
use super::ast::{Ast, Component, Goal, Name};
use super::lexer::{Kind, Lexer, Token};
use super::{MAX_NESTING, sql_advice};
use crate::diagnostic::{Diagnostic, tidy};
use crate::limits::MAX_ERRORS;
use crate::source::{Source, Span};

/// Proof that an error has been recorded.
struct Reported;

type Parsed<T> = Result<T, Reported>;

pub(super) struct Parser<'a> {
    text: &'a str,
    file: u32,
    /// Whether a macro wrote the text, which may then have the forms of [`embedded`].
    is_macro: bool,
    lexer: Lexer<'a>,
    /// Those of the stretch of text that is being read.
    tokens: Vec<Token>,
    /// The next token. It never passes [`Kind::End`].
    at: usize,
    nesting: usize,
    aggregate_nesting: usize,
    /// The program, or the body of the innermost open component.
    ast: Ast,
    /// The components whose bodies are being read.
    open: Vec<Component>,
    /// For each relation, the fact that collects its repeats. Any clause but a fact of literals ends that.
    recent_facts: HashMap<String, usize>,
    errors: Vec<Diagnostic>,
    /// Unsupported features already named; each is reported at its first use only.
    refused: HashSet<String>,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, file: u32, is_macro: bool) -> Self {
        let mut errors = Vec::new();
        let mut lexer = Lexer::new(source, file, is_macro, &mut errors);
        Self {
            text: &source.text,
            file,
            is_macro,
            tokens: lexer.stretch(&mut errors),
            lexer,
            at: 0,
            nesting: 0,
            aggregate_nesting: 0,
            ast: Ast::default(),
            open: Vec::new(),
            recent_facts: HashMap::new(),
            errors,
            refused: HashSet::new(),
        }
    }

    pub fn program(mut self) -> (Ast, Vec<Diagnostic>) {
        // The lexer's errors may all lie further on.
        let most = self.errors.len() + MAX_ERRORS;
        while self.kind(0) != Kind::End && self.errors.len() <= most {
            self.item();
            if self.kind(0) == Kind::End && self.lexer.has_more() {
                (self.tokens, self.at) = (self.lexer.stretch(&mut self.errors), 0);
            }
        }
        self.ast.gaps.unbounded |= self.kind(0) != Kind::End;
        // An unclosed comment hides the rest of the file.
        self.ast.gaps.unbounded |= self.at > 0 && self.text_of(self.at - 1).starts_with("/*");
        (self.ast, self.errors)
    }

    fn item(&mut self) {
        let start = self.at;
        let is_directive = self.at_directive();
        let outcome = if is_directive { self.directive() } else { self.clause() };
        if outcome.is_err() {
            self.recover(start, is_directive);
        }
    }

    pub fn lone_goal(mut self) -> (Option<Goal>, Vec<Diagnostic>) {
        self.eat_goal_mark();
        let goal = self.goal().and_then(|goal| {
            if self.eat(Kind::Dot) && (self.kind(0) != Kind::End || self.lexer.has_more()) {
                return Err(self.unexpected_with("the end of the goal", "join conditions with `,`"));
            }
            self.expect(Kind::End, "`,` or `;`").map(|()| goal)
        });
        tidy(&mut self.errors);
        (goal.ok(), self.errors)
    }

    /// Skips the rest of the item that began at `start`, and notes the names in it.
    fn recover(&mut self, start: usize, is_directive: bool) {
        if self.at == start {
            self.advance();
        }
        while !self.at_item(is_directive) {
            if self.advance().kind == Kind::Dot && !self.is_qualifying_dot(self.at - 1) {
                break;
            }
        }
        for index in start..self.at {
            if self.tokens[index].kind == Kind::Word {
                let word = self.text_of(index).to_owned();
                let gaps = &mut self.ast.gaps;
                if is_directive { &mut gaps.declared } else { &mut gaps.used }.insert(word);
            }
        }
    }

    /// Whether a new item very likely starts here. Inside a clause an atom may also be the next
    /// condition, so it counts only when it is not indented and nothing before it asks for more.
    fn at_item(&self, after_directive: bool) -> bool {
        let token = self.tokens[self.at];
        if matches!(token.kind, Kind::End | Kind::Directive | Kind::Preprocessor) {
            return true;
        }
        if !token.starts_line {
            return false;
        }
        let at_atom = token.kind == Kind::Word && self.kind(1) == Kind::OpenParen;
        let continues =
            matches!(self.tokens[self.at - 1].kind, Kind::Comma | Kind::Semicolon | Kind::If);
        let indented = !self.text[..token.start as usize].ends_with('\n');
        self.at_directive()
            || (token.kind == Kind::CloseBrace
                && !self.open.is_empty()
                && self.kind(1) != Kind::Dot)
            || self.at_goal_mark()
            || (at_atom && (after_directive || !(continues || indented)))
    }

    fn at_directive(&self) -> bool {
        match self.kind(0) {
            Kind::Directive | Kind::Preprocessor => true,
            Kind::Dot => self.kind(1) == Kind::Word && self.touches_next(self.at),
            _ => false,
        }
    }

    /// Whether the token at `index` is the dot in `a.b` or in `a . b`.
    fn is_qualifying_dot(&self, index: usize) -> bool {
        let is = |index: usize, kind: Kind| self.tokens[index].kind == kind;
        index > 0
            && is(index, Kind::Dot)
            && [index - 1, index + 1].into_iter().all(|side| is(side, Kind::Word))
            && self.touches_next(index - 1) == self.touches_next(index)
            && !self.tokens[index].starts_line
            && !self.tokens[index + 1].starts_line
    }

    fn touches_next(&self, index: usize) -> bool {
        self.tokens[index].end == self.tokens[index + 1].start
    }

    fn index(&self, ahead: usize) -> usize {
        (self.at + ahead).min(self.tokens.len() - 1)
    }

    fn kind(&self, ahead: usize) -> Kind {
        self.tokens[self.index(ahead)].kind
    }

    fn text_of(&self, index: usize) -> &'a str {
        &self.text[self.span_of(index).range()]
    }

    fn span_of(&self, index: usize) -> Span {
        Span { file: self.file, start: self.tokens[index].start, end: self.tokens[index].end }
    }

    /// The text of the next token.
    fn peek(&self) -> &'a str {
        self.text_of(self.at)
    }

    /// The place of the next token.
    fn span(&self) -> Span {
        self.span_of(self.at)
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.span_of(self.at - 1))
    }

    fn advance(&mut self) -> Token {
        let token = self.tokens[self.at];
        self.at = self.index(1);
        token
    }

    fn eat(&mut self, kind: Kind) -> bool {
        let found = self.kind(0) == kind;
        if found {
            self.advance();
        }
        found
    }

    fn expect(&mut self, kind: Kind, expected: &str) -> Parsed<()> {
        if self.eat(kind) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    fn name(&mut self, expected: &str) -> Parsed<Name> {
        if self.kind(0) != Kind::Word || self.peek() == "_" {
            return Err(self.unexpected(expected));
        }
        let name = Name { text: self.peek().trim_matches('`').to_owned(), span: self.span() };
        self.advance();
        Ok(name)
    }

    /// The name of a relation or a type, which may lie in an instance: `outer.inner.name`.
    fn qualified_name(&mut self, expected: &str) -> Parsed<Name> {
        let mut name = self.name(expected)?;
        while self.is_qualifying_dot(self.at) {
            self.advance();
            let part = self.name(expected)?;
            name.text.extend([".", &part.text]);
            name.span = name.span.to(part.span);
        }
        Ok(name)
    }

    /// One or more of `item`, with `separator` between them.
    fn separated<T>(
        &mut self,
        separator: Kind,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        items.shrink_to_fit();
        Ok(items)
    }

    /// `(item, item)`, perhaps with none.
    fn parenthesized<T>(&mut self, item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect(Kind::OpenParen, "`(`")?;
        if self.eat(Kind::CloseParen) {
            return Ok(Vec::new());
        }
        let items = self.separated(Kind::Comma, item)?;
        self.expect(Kind::CloseParen, "`,` or `)`")?;
        Ok(items)
    }

    /// Runs `inner` one level deeper. Every cycle of the grammar passes through here.
    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            return Err(self.fail(message, self.span(), "give inner parts names of their own"));
        }
        self.nesting += 1;
        let outcome = inner(self);
        self.nesting -= 1;
        outcome
    }

    fn report(&mut self, error: Diagnostic) -> Reported {
        self.errors.push(error);
        Reported
    }

    fn fail(&mut self, message: impl Into<String>, span: Span, help: &str) -> Reported {
        self.report(Diagnostic::error(message, span).with_help(help))
    }

    /// Refuses a part of Soufflé's language, named in the plural.
    fn refuse(&mut self, feature: &str, span: Span, help: &str) -> Reported {
        if self.refused.insert(feature.to_owned()) {
            self.fail(format!("{feature} are not supported"), span, help);
        }
        Reported
    }

    fn unexpected(&mut self, expected: &str) -> Reported {
        let advice = match self.habit() {
            Some(advice) => advice.to_owned(),
            None => format!("write {expected} here"),
        };
        self.unexpected_with(expected, &advice)
    }

    fn unexpected_with(&mut self, expected: &str, help: &str) -> Reported {
        let found = match self.kind(0) {
            Kind::Unclosed => return Reported,
            Kind::End => "the end of the text".to_owned(),
            Kind::String => "a string".to_owned(),
            Kind::Stray if !self.peek().contains(|c: char| c.is_ascii_graphic()) => {
                format!("`{}`", self.peek().escape_debug())
            }
            _ => format!("`{}`", self.peek().lines().next().unwrap_or("")),
        };
        self.fail(format!("expected {expected}, found {found}"), self.span(), help)
    }

    /// Advice for when the next token is a habit from another language.
    fn habit(&self) -> Option<&'static str> {
        let before = if self.at > 0 { self.text_of(self.at - 1) } else { "" };
        Some(match (before, self.peek()) {
            ("=", "=") => "equality is written `=`",
            ("(", "*") => "to count rows, write `n = count : { r(_, _) }`",
            ("=", "<") => "write `<=`",
            ("<", ">") | (_, "\\") => "inequality is written `!=`, and negation `!`",
            ("not", _) => "negation is written `!`, as in `!edge(x, y)`",
            (_, "%" | "#") => "a comment starts with `//`",
            (_, "'" | "“" | "”" | "‘" | "’" | "`") => {
                "a symbol is written in double quotes"
            }
            (_, "&" | "and") => "conditions that must all hold are joined with `,`",
            (_, "|" | "or") => "alternatives are joined with `;`",
            (_, word) if !word.is_ascii() && self.kind(0) == Kind::Stray => {
                "outside strings and comments, use ASCII characters only"
            }
            (_, word) => return sql_advice(word).or_else(|| sql_advice(before)),
        })
    }
}
