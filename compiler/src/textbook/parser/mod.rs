//! A recursive-descent parser: its cursor, its errors, and rules.

mod aggregate;
mod body;
mod directive;
mod term;

use std::cell::Cell;

use super::expand::{self, MOST};
use super::lexer::{Kind, Token, token, unnested_comment};
use super::{Flavour, Goal, Literal, Rule, Statement, Term, TermKind};
use crate::diagnostic::Diagnostic;
use crate::limits::{Expansion, Growth};
use crate::source::{Sources, Span};
use crate::syntax::MAX_NESTING;

/// Reading stops after this many.
const MOST_ERRORS: usize = 20;
const ONE_MODEL: &str = "fixplan finds one model, the well-founded one; use clingo to search";

type Parsed<T> = Result<T, Box<Diagnostic>>;

/// The statements of a text. One with an error is left out.
pub struct Reader<'a> {
    /// Up to the end of what is read.
    text: &'a str,
    file: u32,
    flavour: Flavour,
    /// Where a comment is closed only if comments do not nest, so that they do not.
    unnested: Option<usize>,
    /// Whether a `?` ends what is being read.
    is_asking: bool,
    next: Token,
    /// The end of the last token taken.
    taken: usize,
    nesting: usize,
    /// The infix operators of this literal, which limit the height of its terms.
    operators: usize,
    /// Whether this statement has a pool or alternatives.
    branches: bool,
    growth: Growth,
    /// What the last statement stands for and has yet to be handed out, last first.
    pending: Vec<Statement<'a>>,
    /// Where a feature was last refused.
    refused: Cell<Option<Span>>,
    /// Those so far. A feature is refused at its first use only.
    pub errors: Vec<Diagnostic>,
}

impl<'a> Iterator for Reader<'a> {
    type Item = Statement<'a>;

    fn next(&mut self) -> Option<Statement<'a>> {
        while self.pending.is_empty() && self.has_more() {
            let start = self.next.start;
            match self.statement() {
                Ok(()) => self.pending.reverse(),
                Err(error) => self.recover(*error, start),
            }
        }
        self.pending.pop()
    }
}

impl<'a> Reader<'a> {
    /// Reads a whole text.
    pub fn new(sources: &'a Sources, file: u32, flavour: Flavour) -> Self {
        let end: Option<u32> = sources.get(file).text.len().try_into().ok();
        let span = Span { file, start: 0, end: end.unwrap_or(0) };
        let mut reader = Self::within(sources, span, flavour);
        reader
            .errors
            .extend(end.is_none().then(|| Diagnostic::error("the text is over 4 GB", span)));
        reader
    }

    /// Reads a part of a text.
    pub fn within(sources: &'a Sources, span: Span, flavour: Flavour) -> Self {
        let text = &sources.get(span.file).text[..span.end as usize];
        let unnested = unnested_comment(text, span.start as usize, flavour);
        Self {
            text,
            unnested,
            is_asking: false,
            file: span.file,
            flavour,
            next: token(text, span.start as usize, flavour, unnested.is_none()),
            taken: span.start as usize,
            nesting: 0,
            operators: 0,
            branches: false,
            growth: Growth::default(),
            pending: Vec::new(),
            refused: Cell::default(),
            errors: Vec::new(),
        }
    }

    /// A warning, if its comments had to be read otherwise than clingo does.
    pub fn warning(&self) -> Option<Diagnostic> {
        let start = self.unnested? as u32;
        let message = "this comment is closed only if comments do not nest, so here they do not";
        let warning = Diagnostic::warning(message, Span { file: self.file, start, end: start + 2 });
        Some(warning.with_help("in clingo they nest; give each `%*` its own `*%`"))
    }

    /// Reads one body, with or without `?-` before it and `.` or `?` after it.
    pub fn goal(mut self) -> Result<Goal<'a>, Box<Diagnostic>> {
        self.eat("?-");
        self.is_asking = self.text.trim_end().ends_with('?');
        let goal = self.question()?;
        self.eat("?");
        self.eat(".");
        if self.next.kind == Kind::End { Ok(goal) } else { Err(self.unexpected("`,`")) }
    }

    /// Reads plain atoms with spaces, commas or dots between them.
    pub fn atoms(mut self) -> Result<Vec<Term<'a>>, Box<Diagnostic>> {
        let mut atoms = Vec::new();
        while self.next.kind != Kind::End {
            if matches!(self.peek(), "not" | "tnot" | "\\+") {
                let help = "list only the facts that hold, and leave this one out";
                return Err(fault("a fact cannot be negated", self.span(), help));
            }
            let atom = self.operand()?;
            if !is_atom(&atom) || atom.first_unknown().is_some() {
                let help = "write facts with no variables, such as `broken(pump). hot.`";
                return Err(fault("this is not a ground atom", atom.span, help));
            }
            atoms.push(atom);
            let _: bool = self.eat(",") || self.eat(".");
        }
        Ok(atoms)
    }

    fn has_more(&self) -> bool {
        self.next.kind != Kind::End && self.errors.len() < MOST_ERRORS
    }

    fn recover(&mut self, error: Diagnostic, start: usize) {
        self.pending.clear();
        let is_repeat = |old: &Diagnostic| old.message == error.message;
        if !(self.refused.take() == Some(error.span) && self.errors.iter().any(is_repeat)) {
            self.errors.push(error);
        }
        let has_ended = |it: &Self| it.taken > start && it.text[..it.taken].ends_with('.');
        if !has_ended(self) {
            while !matches!(self.advance().kind, Kind::Dot | Kind::End) {}
        }
    }

    fn statement(&mut self) -> Parsed<()> {
        let start = self.span();
        (self.nesting, self.operators, self.branches) = (0, 0, false);
        if self.next.kind != Kind::Name && self.directive()? {
            return Ok(());
        }
        let is_constraint = self.next.kind == Kind::If || self.eat("#false");
        let first = self.next;
        match (!is_constraint).then(|| self.head()).transpose() {
            Ok(head) => self.rule(head, ":-", start),
            Err(error) => self.asked(first).ok_or(error),
        }
    }

    /// Reads `goal?` from a token on, if that is what stands there.
    fn asked(&mut self, first: Token) -> Option<()> {
        let before = (std::mem::replace(&mut self.next, first), self.taken, self.refused.get());
        (self.nesting, self.is_asking) = (0, true);
        let goal = self.question().ok().filter(|_| self.peek() == "?");
        self.is_asking = false;
        let Some(goal) = goal else {
            (self.next, self.taken) = (before.0, before.1);
            self.refused.set(before.2);
            return None;
        };
        self.advance();
        self.eat(".");
        self.pending.push(Statement::Goal(goal));
        Some(())
    }

    fn head(&mut self) -> Parsed<Term<'a>> {
        let head = self.term()?;
        match self.peek() {
            ":-" | "." if is_atom(&head) => Ok(head),
            ";" | "|" => Err(self.refuse("disjunctive heads", ONE_MODEL)),
            _ if self.is_before_brace() => Err(self.refuse("choice rules", ONE_MODEL)),
            _ if is_atom(&head) => Err(self.unexpected("`:-` or `.`")),
            _ => Err(not_an_atom(&head)),
        }
    }

    /// What follows a head. `neck` stands before the body, if there is one.
    fn rule(&mut self, head: Option<Term<'a>>, neck: &str, start: Span) -> Parsed<()> {
        let has_body = self.eat(neck) && self.next.kind != Kind::Dot;
        let body = if has_body { self.body(false)? } else { Vec::new() };
        self.expect(".", "`,` or `.`")?;
        let span = self.since(start);
        if !self.branches {
            self.pending.push(Statement::Rule(Rule { head, body, span }));
            return Ok(());
        }
        let heads = head.as_ref().map_or(Expansion::TRUE, expand::measure_term);
        self.check_expansion(heads.and(expand::measure(&body)), span)?;
        let bodies = expand::bodies(&body).ok_or_else(|| too_many(span))?;
        let heads = head.map_or(Some(vec![None]), |it| {
            Some(expand::terms(&it)?.into_iter().map(Some).collect())
        });
        for head in heads.ok_or_else(|| too_many(span))? {
            let rule = |body: Vec<Literal<'a>>| Rule { head: head.clone(), body, span };
            self.pending.extend(bodies.iter().cloned().map(rule).map(Statement::Rule));
        }
        Ok(())
    }

    fn check_expansion(&mut self, expansion: Expansion, span: Span) -> Parsed<()> {
        if expansion.rules > MOST {
            return Err(too_many(span));
        }
        self.growth.add(expansion, span).map_or(Ok(()), |error| Err(error.into()))
    }

    fn question(&mut self) -> Parsed<Goal<'a>> {
        let start = self.span();
        let body = self.body(false)?;
        let span = self.since(start);
        self.check_expansion(expand::measure(&body), span)?;
        Ok(Goal { bodies: expand::bodies(&body).ok_or_else(|| too_many(span))?, span })
    }

    #[inline]
    fn peek(&self) -> &'a str {
        &self.text[self.next.start..self.next.end]
    }

    #[inline]
    fn span(&self) -> Span {
        Span { file: self.file, start: self.next.start as u32, end: self.next.end as u32 }
    }

    #[inline]
    fn since(&self, start: Span) -> Span {
        Span { end: self.taken as u32, ..start }
    }

    #[inline]
    fn advance(&mut self) -> Token {
        self.taken = self.next.end;
        let next = self.token_at(self.taken);
        std::mem::replace(&mut self.next, next)
    }

    #[inline]
    fn token_at(&self, at: usize) -> Token {
        token(self.text, at, self.flavour, self.unnested.is_none())
    }

    #[inline]
    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek() == text;
        if found {
            self.advance();
        }
        found
    }

    #[inline]
    fn expect(&mut self, text: &str, expected: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    /// Runs `inner` one level deeper. Every cycle of the grammar passes through here.
    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} levels deep");
            return Err(fault(message, self.span(), "give inner parts names of their own"));
        }
        self.nesting += 1;
        let outcome = inner(self);
        self.nesting -= 1;
        outcome
    }

    /// Refuses what starts at the next token, named in the plural.
    fn refuse(&self, feature: &str, help: &str) -> Box<Diagnostic> {
        self.refuse_at(self.span(), feature, help)
    }

    fn refuse_at(&self, span: Span, feature: &str, help: &str) -> Box<Diagnostic> {
        self.refused.set(Some(span));
        fault(format!("{feature} are not supported"), span, help)
    }

    fn refuse_aggregate(&self) -> Box<Diagnostic> {
        let help = "write `#count { X : p(X) }`, `#sum`, `#min`, `#max` or `p(X) : q(X)` in a body";
        self.refuse("aggregates and conditions in this form", help)
    }

    fn unexpected(&self, expected: &str) -> Box<Diagnostic> {
        let (found, mut span) = (self.peek(), self.span());
        let message = match (self.next.kind, found) {
            (_, ":") => return self.refuse_aggregate(),
            (_, "[") => return self.refuse("lists", "give each member a fact of its own"),
            (_, "!" | "->") if self.flavour == Flavour::Prolog => {
                return self.refuse("cuts and conditionals", "say what must not hold with `\\+`");
            }
            (Kind::Unclosed, _) => {
                span.end = span.start + 1;
                return fault(
                    "this is not closed",
                    span,
                    "a string ends on the line that it starts",
                );
            }
            (Kind::End, _) => {
                span = Span { start: self.taken as u32, end: self.taken as u32, ..span };
                format!("expected {expected}, found the end of the text")
            }
            (_, "\"" | "\\" | "'") => format!("expected {expected}, found `{found}`"),
            (Kind::Sign, _) => format!("expected {expected}, found `{}`", found.escape_debug()),
            _ => format!("expected {expected}, found `{found}`"),
        };
        match found {
            "!" => fault(message, span, "negation is written `not`"),
            "<-" => fault(message, span, "a rule is written `head :- body.`"),
            "//" => fault(message, span, "a comment starts with `%`"),
            _ => fault(message, span, &format!("write {expected} here")),
        }
    }
}

#[inline]
fn is_atom(term: &Term<'_>) -> bool {
    match &term.kind {
        TermKind::Function(predicate, _) => !matches!(predicate.name, "" | "#inf" | "#sup"),
        TermKind::Pool(alternatives) => alternatives.iter().all(is_atom),
        _ => false,
    }
}

fn not_an_atom(term: &Term<'_>) -> Box<Diagnostic> {
    let help = "the name of a predicate starts in lower case, as in `edge(X, Y)`";
    fault("this is not an atom", term.span, help)
}

fn too_many(span: Span) -> Box<Diagnostic> {
    let message = format!("this stands for more than {MOST} rules");
    fault(message, span, "give some of its alternatives a predicate of their own")
}

fn fault(message: impl Into<String>, span: Span, help: &str) -> Box<Diagnostic> {
    Box::new(Diagnostic::error(message, span).with_help(help))
}
