//! Replaces macros, by C's rules: arguments first, and then the result again, in which the macro's
//! own name stays as it is.

use std::rc::Rc;

use super::define::{Macro, Piece, What};
use super::scan::{Kind, Token};
use super::{MAX_DEPTH, Outcome, Preprocessor, fail};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

const BUILT_IN: [&str; 4] = ["__FILE__", "__LINE__", "__COUNTER__", "__INCL__"];

/// What a token costs of the budget besides its bytes.
const COST_OF_TOKEN: usize = 2;

/// What is read before the rest of the files.
pub(super) enum Pending {
    Token(Token),
    /// The end of a macro's expansion.
    Leave(Rc<Macro>),
    /// The end of tokens that are expanded on their own.
    Barrier,
}

impl Preprocessor<'_> {
    pub(super) fn is_defined(&self, name: &str) -> bool {
        self.macros.contains_key(name) || BUILT_IN.contains(&name)
    }

    /// The next token that is no macro, up to a barrier or the end of the files.
    pub(super) fn next_expanded(&mut self) -> Outcome<Option<Token>> {
        while let Some(token) = self.next_token()? {
            if token.kind != Kind::Word || token.is_frozen {
                return Ok(Some(token));
            }
            let Some(definition) = self.macros.get(self.pool.text(token)).cloned() else {
                return self.built_in(token).map(Some);
            };
            let (arguments, call) = match definition.arity {
                None => (Vec::new(), token.place),
                Some(arity) => match self.next_token()? {
                    Some(open) if self.pool.text(open) == "(" => {
                        self.arguments(token, &definition, arity)?
                    }
                    other => {
                        self.pending.extend(other.map(Pending::Token));
                        return Ok(Some(token));
                    }
                },
            };
            let mut tokens = self.substitute(&definition, &arguments, call)?;
            if let Some(first) = tokens.first_mut() {
                (first.is_spaced, first.starts_line) = (token.is_spaced, token.starts_line);
            }
            definition.is_active.set(true);
            self.pending.push(Pending::Leave(definition));
            self.pending.extend(tokens.into_iter().rev().map(Pending::Token));
        }
        Ok(None)
    }

    /// `tokens` with their macros replaced, as if nothing followed them.
    pub(super) fn expanded(&mut self, tokens: &[Token], span: Span) -> Outcome<Vec<Token>> {
        if self.depth == MAX_DEPTH {
            let message = format!("calls of macros are nested more than {MAX_DEPTH} deep");
            return fail(message, span, "give the inner ones rules of their own");
        }
        self.depth += 1;
        self.pending.push(Pending::Barrier);
        self.pending.extend(tokens.iter().rev().copied().map(Pending::Token));
        let mut result = Vec::new();
        while let Some(token) = self.next_expanded()? {
            result.push(token);
        }
        self.pending.pop();
        self.depth -= 1;
        Ok(result)
    }

    fn next_token(&mut self) -> Outcome<Option<Token>> {
        loop {
            match self.pending.pop() {
                None => return self.next_in_files(),
                Some(Pending::Leave(definition)) => definition.is_active.set(false),
                Some(Pending::Barrier) => {
                    self.pending.push(Pending::Barrier);
                    return Ok(None);
                }
                Some(Pending::Token(mut token)) => {
                    token.is_frozen |= token.kind == Kind::Word
                        && (self.macros.get(self.pool.text(token)))
                            .is_some_and(|definition| definition.is_active.get());
                    return Ok(Some(token));
                }
            }
        }
    }

    /// The value of a word such as `__LINE__`. Any other word is returned as it is.
    fn built_in(&mut self, token: Token) -> Outcome<Token> {
        let name = |span: Span| -> &str { &self.sources.get(span.file).name };
        let text = match self.pool.text(token) {
            "__FILE__" => quoted(name(token.place)),
            "__LINE__" => self.sources.line(token.place).to_string(),
            "__COUNTER__" => {
                self.counter += 1;
                (self.counter - 1).to_string()
            }
            "__INCL__" => {
                let openers = self.frames.iter().filter_map(|frame| frame.opener);
                let places = openers.map(|at| format!("{}:{}", name(at), self.sources.line(at)));
                quoted(&places.collect::<Vec<String>>().join(";"))
            }
            _ => return Ok(token),
        };
        self.spend(text.len(), token.place)?;
        Ok(self.pool.make(&text, token)[0])
    }

    /// Reads up to the `)` of a call. Returns one list for each parameter, and the call's place.
    fn arguments(
        &mut self,
        name: Token,
        definition: &Macro,
        arity: usize,
    ) -> Outcome<(Vec<Vec<Token>>, Span)> {
        let (mut arguments, mut open) = (vec![Vec::new()], 0);
        let close = loop {
            let Some(token) = self.next_token()? else {
                let message = format!("this call of `{}` has no end", self.pool.text(name));
                return fail(message, name.place, "close its arguments with `)`");
            };
            self.spend(COST_OF_TOKEN, name.place)?;
            let takes_rest = definition.is_variadic && arguments.len() == arity;
            match self.pool.text(token) {
                ")" if open == 0 => break token.place,
                "," if open == 0 && !takes_rest => {
                    arguments.push(Vec::new());
                    continue;
                }
                "(" => open += 1,
                ")" => open -= 1,
                _ => {}
            }
            arguments.last_mut().expect("there is one from the start").push(token);
        };
        let call = name.place.through(close);
        let given = arguments.len();
        if (definition.is_variadic && given + 1 == arity)
            || (arity == 0 && given == 1 && arguments[0].is_empty())
        {
            arguments.resize(arity, Vec::new());
        }
        if arguments.len() == arity {
            return Ok((arguments, call));
        }
        let (name, plural) = (self.pool.text(name), if arity == 1 { "" } else { "s" });
        let message =
            format!("the macro `{name}` has {arity} parameter{plural}, but is given {given}");
        let error = Diagnostic::error(message, call)
            .with_related(definition.span, "defined here")
            .with_help("only parentheses keep a comma from separating arguments");
        Err(error.into())
    }

    /// A macro's text with its arguments in place, before it is read again.
    fn substitute(
        &mut self,
        definition: &Macro,
        arguments: &[Vec<Token>],
        call: Span,
    ) -> Outcome<Vec<Token>> {
        self.spend(COST_OF_TOKEN + definition.body.len(), call)?;
        let has_rest = arguments.last().is_some_and(|rest| !rest.is_empty());
        let mut expanded = vec![None; arguments.len()];
        let mut result = Vec::new();
        // Where the left operand of a `##` starts in the result.
        let mut left = 0;
        for (place, piece) in definition.body.iter().enumerate() {
            let &Piece { what, token, is_pasted, is_optional } = piece;
            let own = Token { place: call, definition: Some(token.place), ..token };
            let is_raw =
                is_pasted || definition.body.get(place + 1).is_some_and(|next| next.is_pasted);
            let start = result.len();
            match what {
                _ if is_optional && !has_rest => {}
                What::Token => result.push(own),
                What::Quoted(number) => {
                    result
                        .extend(self.pool.make(&quoted(&self.pool.spell(&arguments[number])), own));
                }
                What::Argument(number) if is_raw => result.extend(&arguments[number]),
                What::Argument(number) => {
                    if expanded[number].is_none() {
                        expanded[number] = Some(self.expanded(&arguments[number], call)?);
                    }
                    result.extend(expanded[number].iter().flatten());
                }
            }
            let mut bytes = 0;
            for (offset, made) in result[start..].iter_mut().enumerate() {
                (made.is_moved, made.starts_line) = (true, false);
                made.is_spaced = if offset == 0 { token.is_spaced } else { made.is_spaced };
                bytes += COST_OF_TOKEN + (made.end - made.start) as usize;
            }
            self.spend(bytes, call)?;
            let is_rest = definition.is_variadic && what == What::Argument(arguments.len() - 1);
            if !is_pasted {
                left = start;
            } else if is_rest && start > left && self.pool.is(result.get(start - 1), ",") {
                // GNU's `, ## __VA_ARGS__` keeps the comma only before an argument.
                result.truncate(result.len() - usize::from(!has_rest));
            } else if left < start && start < result.len() {
                self.paste(&mut result, start, own)?;
            }
        }
        Ok(result)
    }

    /// Joins the token at `right` to the one before it.
    fn paste(&mut self, tokens: &mut Vec<Token>, right: usize, own: Token) -> Outcome<()> {
        let text = [self.pool.text(tokens[right - 1]), self.pool.text(tokens[right])].concat();
        self.spend(text.len(), own.place)?;
        let model = Token { is_spaced: tokens[right - 1].is_spaced, ..own };
        tokens.splice(right - 1..=right, self.pool.make(&text, model));
        Ok(())
    }
}

/// A string token whose value is `text`.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}
