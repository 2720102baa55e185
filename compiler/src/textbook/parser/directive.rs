//! clingo's `#` directives, Prolog's `:-` directives, and goals.

use super::term::function;
use super::{ONE_MODEL, Parsed, Reader, fault, is_atom, not_an_atom, too_many};
use crate::ir::Fold;
use crate::source::Span;
use crate::textbook::lexer::{Kind, unquoted};
use crate::textbook::tree::Best;
use crate::textbook::{Flavour, Predicate, SHOW, Statement, Term, expand};

/// Prolog's directives that change no model.
const ADVICE: [&str; 9] = [
    "auto_table",
    "import",
    "export",
    "index",
    "module",
    "use_module",
    "use_subsumptive_tabling",
    "set_prolog_flag",
    "style_check",
];

impl<'a> Reader<'a> {
    /// Reads a statement that is not a rule, if one comes next.
    pub(super) fn directive(&mut self) -> Parsed<bool> {
        let start = self.span();
        match (self.next.kind, self.peek()) {
            (Kind::If, _) => return self.prolog_directive(),
            (_, "?-") => {
                self.advance();
                let goal = self.question()?;
                self.pending.push(Statement::Goal(goal));
            }
            (_, "#show") => return self.show(start).map(|()| true),
            (_, "#external") => return self.external().map(|()| true),
            (_, "#defined") => {
                self.advance();
                let predicate = self.signature()?;
                self.pending.push(Statement::Defined(predicate));
            }
            (_, "#const") => {
                self.advance();
                let name = self.name()?;
                self.expect("=", "`=`")?;
                let value = self.term()?;
                if self.branches {
                    return Err(fault("a constant has one value", value.span, "remove the `;`"));
                }
                self.pending.push(Statement::Constant(name, value));
            }
            (_, "#program") => {
                self.advance();
                if !self.eat("base") {
                    return Err(self.refuse("program parts other than `base`", ONE_MODEL));
                }
            }
            (_, "#minimize" | "#maximize" | "#minimise" | "#maximise" | ":~") => {
                return Err(self.refuse("optimisation statements", ONE_MODEL));
            }
            (_, "#count" | "#sum" | "#min" | "#max") => {
                return Err(self.refuse("choice rules", ONE_MODEL));
            }
            (Kind::Hash, name) if name != "#false" && !name.starts_with("#p_") => {
                let help = "ground the program with `gringo --text` first";
                return Err(self.refuse(&format!("`{name}` directives"), help));
            }
            (Kind::Dot, _) => {
                let help = "remove it; `.decl` and its like belong in a `.dl` file";
                return Err(fault("expected a fact or a rule, found `.`", start, help));
            }
            _ => return Ok(false),
        }
        self.expect(".", "`.`").map(|()| true)
    }

    /// `:- table p/2.` is a directive, and `:- table.` or `:- table(X).` a constraint.
    fn prolog_directive(&mut self) -> Parsed<bool> {
        let word = self.token_at(self.next.end);
        let after = self.token_at(word.end);
        let word = &self.text[word.start..word.end];
        let is_prolog = self.flavour == Flavour::Prolog;
        if matches!(word, "table" | "dynamic" | "discontiguous" | "multifile")
            && (is_prolog || after.kind == Kind::Name)
        {
            self.advance();
            self.advance();
            let is_grouped = self.eat("(");
            loop {
                let has_modes = word == "table" && self.text[self.next.end..].starts_with('(');
                let predicate = if has_modes { self.modes()? } else { self.signature()? };
                self.pending.extend((word == "dynamic").then_some(Statement::Defined(predicate)));
                if !self.eat(",") {
                    break;
                }
            }
            if is_grouped {
                self.expect(")", "`,` or `)`")?;
            }
            if self.eat("as") {
                self.name()?;
            }
        } else if ADVICE.contains(&word) && (is_prolog || word == "auto_table") {
            while !matches!(self.next.kind, Kind::Dot | Kind::End) {
                self.advance();
            }
        } else if is_prolog && matches!(word, "initialization" | "consult" | "include") {
            self.advance();
            return Err(self.refuse(&format!("`{word}` directives"), "ask with `?- goal.`"));
        } else {
            return Ok(false);
        }
        self.expect(".", "`,` or `.`").map(|()| true)
    }

    fn show(&mut self, start: Span) -> Parsed<()> {
        self.advance();
        let first = self.next;
        let predicate = self.signature().ok();
        if (predicate.is_some() || first.kind == Kind::Dot) && self.eat(".") {
            self.pending.push(Statement::Show(predicate, self.since(start)));
            return Ok(());
        }
        self.next = first;
        let term = self.term()?;
        let head = Term { span: term.span, kind: function(SHOW, vec![term]) };
        self.rule(Some(head), ":", start)
    }

    /// Its condition only tells a grounder which instances to make.
    fn external(&mut self) -> Parsed<()> {
        self.advance();
        let atom = self.term()?;
        if !is_atom(&atom) {
            return Err(not_an_atom(&atom));
        }
        if self.eat(":") {
            self.body(false)?;
        }
        self.expect(".", "`.`")?;
        if self.eat("[") && !(self.eat("false") && self.eat("]")) {
            return Err(self.refuse("externals that are not false at first", "write it as a fact"));
        }
        let atoms = expand::terms(&atom).ok_or_else(|| too_many(atom.span))?;
        self.pending.extend(atoms.into_iter().map(Statement::External));
        Ok(())
    }

    /// `p(_, _, min)`.
    fn modes(&mut self) -> Parsed<Predicate<'a>> {
        let (start, name) = (self.span(), self.name()?);
        let (mut arity, mut best) = (0, None);
        while arity == 0 || self.peek() == "," {
            self.advance();
            match (self.peek(), best) {
                (mode @ ("min" | "max"), None) => {
                    best = Some((arity, if mode == "min" { Fold::Min } else { Fold::Max }))
                }
                ("+" | "index", _) => {}
                _ if self.next.kind == Kind::Variable => {}
                _ => {
                    return Err(
                        self.refuse("such modes", "write `_`, and `min` or `max` for one argument")
                    );
                }
            }
            self.advance();
            arity += 1;
        }
        self.expect(")", "`,` or `)`")?;
        let (predicate, span) = (Predicate { is_negative: false, name, arity }, self.since(start));
        self.pending.extend(
            best.map(|(place, fold)| Statement::Best(Best { predicate, place, fold, span })),
        );
        Ok(predicate)
    }

    fn signature(&mut self) -> Parsed<Predicate<'a>> {
        let (is_negative, name) = (self.eat("-"), self.name()?);
        self.expect("/", "`/` and a number of arguments")?;
        let Ok(arity) = self.peek().parse::<u8>() else {
            return Err(self.unexpected("a number of arguments"));
        };
        self.advance();
        Ok(Predicate { is_negative, name, arity: arity.into() })
    }

    fn name(&mut self) -> Parsed<&'a str> {
        let name = unquoted(self.peek());
        if self.next.kind != Kind::Name {
            return Err(self.unexpected("a name"));
        }
        self.advance();
        Ok(name)
    }
}
