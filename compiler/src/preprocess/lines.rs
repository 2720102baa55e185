//! The tokens of the files in order: directives are carried out, and skipped groups left out.

use std::rc::Rc;

use super::define::Macro;
use super::scan::{Kind, Text, Token};
use super::{BUDGET_PER_BYTE, Included, MAX_DEPTH, Outcome, Preprocessor, Unavailable, fail};
use crate::diagnostic::{Diagnostic, suggest};
use crate::source::Span;

const DIRECTIVES: [&str; 14] = [
    "include", "define", "undef", "if", "ifdef", "ifndef", "elif", "elifdef", "elifndef", "else",
    "endif", "pragma", "error", "warning",
];

/// What an include costs of the budget besides its file's bytes.
const COST_OF_INCLUDE: usize = 256;
/// Places are 32 bits wide, and macros may multiply a text.
const MAX_BYTES: usize = 200 << 20;

/// A file that is being read.
pub(super) struct Frame {
    text: Rc<Text>,
    at: u32,
    /// The include that opened it.
    pub opener: Option<Span>,
    /// Its open conditionals, innermost last.
    groups: Vec<Group>,
}

struct Group {
    span: Span,
    is_active: bool,
    /// Whether no later branch may be taken.
    is_decided: bool,
    has_else: bool,
}

impl Frame {
    pub fn new(text: Rc<Text>, opener: Option<Span>) -> Self {
        Self { at: text.range.start, text, opener, groups: Vec::new() }
    }

    fn is_active(&self) -> bool {
        self.groups.last().is_none_or(|group| group.is_active)
    }
}

impl Preprocessor<'_> {
    /// Readies a text of the sources for scanning.
    pub(super) fn load(&mut self, file: u32) -> Outcome<Rc<Text>> {
        let source = self.sources.get(file);
        if self.pool.len() + source.text.len() > MAX_BYTES {
            let message =
                format!("a program that needs the preprocessor is over {} MB", MAX_BYTES >> 20);
            let help = "move its facts to files and read them with `.input`";
            return fail(message, Span { file, start: 0, end: 0 }, help);
        }
        self.budget += BUDGET_PER_BYTE * source.text.len();
        let text = Rc::new(self.pool.add_file(file, &source.text, source.preamble()));
        self.texts.insert(source.name.clone(), Rc::clone(&text));
        Ok(text)
    }

    pub(super) fn next_in_files(&mut self) -> Outcome<Option<Token>> {
        while let Some(frame) = self.frames.last_mut() {
            let Some(token) = self.pool.next(&frame.text, frame.at) else {
                if let Some(group) = frame.groups.last() {
                    return fail(
                        "this conditional has no end",
                        group.span,
                        "close it with `#endif`",
                    );
                }
                self.frames.pop();
                continue;
            };
            frame.at = token.end;
            let is_active = frame.is_active();
            let first = self.pool.text(token).as_bytes()[0];
            match first {
                _ if token.kind == Kind::Unclosed => return unclosed(token),
                b'#' if token.starts_line => self.directive(token.place, is_active)?,
                _ if !is_active => {}
                b'.' if self.dot_directive(token)? => {}
                _ => return Ok(Some(token)),
            }
        }
        Ok(None)
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a directive is read from a file")
    }

    fn rest_of_line(&mut self) -> Outcome<Vec<Token>> {
        let frame = self.frames.last_mut().expect("a directive is read from a file");
        let mut line = Vec::new();
        while let Some(token) = self.pool.next(&frame.text, frame.at)
            && !token.starts_line
        {
            if token.kind == Kind::Unclosed {
                return unclosed(token);
            }
            frame.at = token.end;
            line.push(token);
        }
        Ok(line)
    }

    /// Carries out `.include "path"` or `.once`, if one starts with this dot.
    fn dot_directive(&mut self, dot: Token) -> Outcome<bool> {
        let text = Rc::clone(&self.frame().text);
        let Some(word) = self.pool.next(&text, dot.end).filter(|word| !word.is_spaced) else {
            return Ok(false);
        };
        let stands_apart = dot.is_spaced || dot.starts_line;
        match (self.pool.text(word), self.pool.next(&text, word.end)) {
            ("include", Some(path)) if path.kind == Kind::String => {
                self.frame().at = path.end;
                self.include(&[path], dot.place.to(path.place))?;
            }
            ("once", next) if stands_apart && next.is_none_or(|next| next.is_spaced) => {
                self.frame().at = word.end;
                if !self.entered.insert(text.file) {
                    self.frames.pop();
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn directive(&mut self, hash: Span, is_active: bool) -> Outcome<()> {
        let line = self.rest_of_line()?;
        let Some((&first, rest)) = line.split_first() else { return Ok(()) };
        let word = self.pool.text(first).to_owned();
        let (span, whole) = (hash.to(first.place), hash.to(line[rest.len()].place));
        match &*word {
            "if" | "ifdef" | "ifndef" => {
                let holds = is_active && self.holds(&word, rest, whole)?;
                let is_decided = holds || !is_active;
                let group = Group { span, is_active: holds, is_decided, has_else: false };
                self.frame().groups.push(group);
            }
            "elif" | "elifdef" | "elifndef" | "else" | "endif" => {
                self.branch(&word, rest, whole)?
            }
            _ if !is_active => {}
            "define" => {
                let (name, definition) = Macro::parse(rest, whole, &self.pool)?;
                self.macros.insert(name, Rc::new(definition));
            }
            "undef" => {
                let name = super::define::name(rest, whole, &self.pool)?;
                self.macros.remove(name);
            }
            "include" if self.pool.is(rest.first(), "<") => self.include(rest, whole)?,
            "include" => {
                let path = self.expanded(rest, whole)?;
                self.include(&path, whole)?;
            }
            "pragma" if self.pool.is(rest.first(), "once") => _ = self.closed.insert(hash.file),
            "error" => {
                let message = format!("#error {}", self.pool.spell(rest));
                return fail(message.trim_end(), span, "the program asks to be refused here");
            }
            "warning" => {
                let message = format!("#warning {}", self.pool.spell(rest));
                self.warnings.push(Diagnostic::warning(message.trim_end(), span));
            }
            // Line markers are dropped, so that messages name the file that was read.
            "pragma" | "line" => {}
            _ if first.kind == Kind::Number => {}
            _ => {
                let help = suggest(&word, DIRECTIVES, "a comment starts with `//`");
                return fail(format!("unknown directive `#{word}`"), span, help);
            }
        }
        Ok(())
    }

    /// Ends the current branch of a conditional.
    fn branch(&mut self, word: &str, rest: &[Token], span: Span) -> Outcome<()> {
        let Some(mut group) = self.frame().groups.pop() else {
            return fail(format!("this `#{word}` has no `#if`"), span, "add one in this file");
        };
        if word == "endif" {
            return Ok(());
        } else if group.has_else {
            return fail(format!("this `#{word}` follows `#else`"), span, "put `#else` last");
        }
        group.has_else = word == "else";
        group.is_active =
            !group.is_decided && (group.has_else || self.holds(&word[2..], rest, span)?);
        group.is_decided |= group.is_active;
        self.frame().groups.push(group);
        Ok(())
    }

    fn holds(&mut self, word: &str, rest: &[Token], span: Span) -> Outcome<bool> {
        if word == "if" {
            return self.condition(rest, span);
        }
        Ok(self.is_defined(super::define::name(rest, span, &self.pool)?) == (word == "ifdef"))
    }

    fn include(&mut self, path: &[Token], span: Span) -> Outcome<()> {
        let spelled = self.pool.spell(path);
        let inside = |[open, close]: [char; 2]| spelled.strip_prefix(open)?.strip_suffix(close);
        let quoted = inside(['"', '"']).filter(|_| path.len() == 1);
        let Some(path) = quoted.or_else(|| inside(['<', '>'])) else {
            return fail("expected a path in quotes", span, "write `#include \"rules.dl\"`");
        };
        let Included { name, text } =
            match self.resolver.include(path, &self.sources.get(span.file).name) {
                Ok(included) => included,
                Err(Unavailable { message, help }) => return fail(message, span, help),
            };
        self.spend(COST_OF_INCLUDE, span)?;
        let text = match self.texts.get(&name).cloned() {
            Some(known) if self.closed.contains(&known.file) => return Ok(()),
            Some(known) => self.spend(text.len(), span).map(|()| known)?,
            None => {
                let file = self.sources.add(&name, text);
                self.load(file)?
            }
        };
        if self.frames.len() > MAX_DEPTH {
            return match self.frames.iter().any(|frame| frame.text.file == text.file) {
                true => {
                    fail(format!("`{name}` includes itself"), span, "start it with `#pragma once`")
                }
                false => fail(
                    format!("includes are nested more than {MAX_DEPTH} deep"),
                    span,
                    "include the inner files from the main one",
                ),
            };
        }
        self.frames.push(Frame::new(text, Some(span)));
        Ok(())
    }
}

fn unclosed<T>(comment: Token) -> Outcome<T> {
    let span = Span { end: comment.place.start + 1, ..comment.place };
    fail("this comment is not closed", span, "end it with `*/`")
}
