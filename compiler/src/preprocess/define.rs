//! What a `#define` says.

use std::cell::Cell;

use super::scan::{Kind, Pool, Token};
use super::{Outcome, fail};
use crate::source::Span;

pub(super) struct Macro {
    /// The place of its name.
    pub span: Span,
    /// How many parameters it has, if it is called with parentheses.
    pub arity: Option<usize>,
    /// Whether the last parameter takes all further arguments.
    pub is_variadic: bool,
    pub body: Vec<Piece>,
    /// Whether its expansion is being read, in which its own name is not replaced.
    pub is_active: Cell<bool>,
}

/// A part of a macro's text.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub what: What,
    /// Its first token.
    pub token: Token,
    /// Whether `##` joins it to the piece before.
    pub is_pasted: bool,
    /// Whether it stands inside `__VA_OPT__(...)`.
    pub is_optional: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum What {
    Token,
    Argument(usize),
    /// `#parameter`.
    Quoted(usize),
}

/// The name of a macro, which `line` must start with.
pub(super) fn name<'a>(line: &[Token], span: Span, pool: &'a Pool) -> Outcome<&'a str> {
    match line.first() {
        Some(&word) if word.kind == Kind::Word => Ok(pool.text(word)),
        _ => fail("expected the name of a macro", span, "a name has letters, digits and `_`"),
    }
}

impl Macro {
    /// Reads what follows `#define`.
    pub fn parse(line: &[Token], span: Span, pool: &Pool) -> Outcome<(String, Macro)> {
        let name = name(line, span, pool)?.to_owned();
        let mut definition = Macro {
            span: line[0].place,
            arity: None,
            is_variadic: false,
            body: Vec::new(),
            is_active: Cell::new(false),
        };
        let (mut rest, mut parameters) = (&line[1..], Vec::new());
        if pool.is(rest.first(), "(") && !rest[0].is_spaced {
            let Some(close) = rest.iter().position(|&token| pool.text(token) == ")") else {
                return fail("these parameters have no end", rest[0].place, "add `)` on this line");
            };
            parameters = definition.parameters(&rest[..=close], pool)?;
            rest = &rest[close + 1..];
        }
        definition.read_body(rest, &parameters, pool)?;
        Ok((name, definition))
    }

    /// `list` has its parentheses.
    fn parameters(&mut self, list: &[Token], pool: &Pool) -> Outcome<Vec<String>> {
        /// C promises 127.
        const MOST: usize = 1000;
        let inside = &list[1..list.len() - 1];
        let mut names = Vec::new();
        let parts = inside.split(|&token| pool.text(token) == ",");
        for part in parts.filter(|_| !inside.is_empty()) {
            let named = usize::from(part.first().is_some_and(|one| one.kind == Kind::Word));
            let name = if named == 1 { pool.text(part[0]) } else { "__VA_ARGS__" };
            let is_rest = pool.spell(&part[named..]) == "...";
            let is_taken = names.iter().any(|other| other == name);
            if self.is_variadic || is_taken || !(is_rest || (named, part.len()) == (1, 1)) {
                let span = list[0].place.to(list[list.len() - 1].place);
                let help = "write distinct names between commas, and `...` only last";
                return fail("these are not the parameters of a macro", span, help);
            } else if names.len() == MOST {
                let message = format!("this macro has more than {MOST} parameters");
                return fail(message, self.span, "take the rest with `...`");
            }
            self.is_variadic = is_rest;
            names.push(name.to_owned());
        }
        self.arity = Some(names.len());
        Ok(names)
    }

    fn read_body(&mut self, mut rest: &[Token], parameters: &[String], pool: &Pool) -> Outcome<()> {
        let parameter =
            |token: Option<&Token>| parameters.iter().position(|name| pool.is(token, name));
        // The parentheses that are open, from those of a `__VA_OPT__` on.
        let mut optional = 0;
        let mut paste = None;
        while let Some((&token, after)) = rest.split_first() {
            let (next, text) = (after.first(), pool.text(token));
            let (what, length) = match text {
                "#" if pool.is(next, "#") && !after[0].is_spaced => {
                    paste = Some(token.place.to(after[0].place));
                    if self.body.is_empty() {
                        break;
                    }
                    (None, 2)
                }
                "#" if self.arity.is_some() => {
                    let Some(number) = parameter(next) else {
                        let help = "`#x` makes a string of the parameter `x`";
                        return fail("no parameter follows this `#`", token.place, help);
                    };
                    (Some(What::Quoted(number)), 2)
                }
                "__VA_OPT__" if self.is_variadic && optional == 0 && pool.is(next, "(") => {
                    optional = 1;
                    (None, 2)
                }
                "(" | ")" if optional > 0 => {
                    optional = if text == "(" { optional + 1 } else { optional - 1 };
                    ((optional > 0).then_some(What::Token), 1)
                }
                _ => (Some(parameter(Some(&token)).map_or(What::Token, What::Argument)), 1),
            };
            if let Some(what) = what {
                let is_pasted = paste.take().is_some();
                self.body.push(Piece { what, token, is_pasted, is_optional: optional > 0 });
            }
            rest = &rest[length..];
        }
        match paste {
            Some(span) => fail("this `##` has nothing to join", span, "put it between two words"),
            None => Ok(()),
        }
    }
}
