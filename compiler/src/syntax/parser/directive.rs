//! Declarations and the other items that start with a dot.

use super::advice::HINTS;
use super::{Parsed, Parser, Reported};
use crate::diagnostic::suggest;
use crate::source::Span;
use crate::syntax::ast::{
    ColumnDecl, Directive, DirectiveKind, Name, RelationDecl, TypeDecl, TypeDefinition,
};
use crate::syntax::lexer::{DIRECTIVES, Kind};
use crate::syntax::literal;

impl Parser<'_> {
    pub(super) fn directive(&mut self) -> Parsed<()> {
        let (word, start) = (self.peek(), self.span());
        match self.advance().kind {
            Kind::Preprocessor => return self.preprocessor_line(start),
            Kind::Dot => return Err(self.unknown_directive(start)),
            _ => {}
        }
        match word {
            ".decl" => self.relation_decl(),
            ".type" => self.type_decl(),
            ".number_type" => self.old_type_decl("number"),
            ".symbol_type" => self.old_type_decl("symbol"),
            ".input" => self.io(DirectiveKind::Input, start),
            ".output" => self.io(DirectiveKind::Output, start),
            ".printsize" => self.io(DirectiveKind::PrintSize, start),
            ".plan" => self.plan(start),
            ".pragma" => self.pragma(),
            ".comp" => self.component(),
            ".init" => self.instance(),
            ".override" => self.overriding(start),
            ".lattice" => self.lattice_decl(),
            ".functor" => self.functor_decl(),
            ".limitsize" => self.io(DirectiveKind::LimitSize, start),
            _ => {
                self.ast.gaps.unbounded = true;
                let help = "write `.include \"path\"` or `.once` in the file itself";
                Err(self.fail(format!("`{word}` cannot be used like this"), start, help))
            }
        }
    }

    fn unknown_directive(&mut self, dot: Span) -> Reported {
        let span = dot.to(self.span());
        let word = &self.text[span.range()];
        self.advance();
        if DIRECTIVES.contains(&word) {
            return self.unexpected("a space and a name");
        }
        let known = "the usual directives are `.decl`, `.type`, `.input` and `.output`";
        self.fail(format!("unknown directive `{word}`"), span, &suggest(word, DIRECTIVES, known))
    }

    /// The line is one token, so nothing is left to skip.
    fn preprocessor_line(&mut self, span: Span) -> Parsed<()> {
        let mark = Span { end: span.start + 1, ..span };
        self.ast.gaps.unbounded = true;
        self.fail("a macro cannot make a `#` directive", mark, "write it on a line of its own");
        Ok(())
    }

    fn relation_names(&mut self) -> Parsed<Vec<Name>> {
        self.separated(Kind::Comma, |parser| parser.qualified_name("the name of a relation"))
    }

    fn relation_decl(&mut self) -> Parsed<()> {
        let names = self.relation_names()?;
        if self.kind(0) == Kind::Equal && self.text_of(self.index(1)) == "debug_delta" {
            let help = "rounds are the planner's choice; `explain --analyze` counts them";
            return Err(self.refuse("`debug_delta` relations", self.span_of(self.at + 1), help));
        }
        let mut lattice_columns = 0;
        let columns = self.parenthesized(|parser| {
            let name = parser.name("the name of a column")?;
            if !parser.eat(Kind::Colon) {
                let help = format!("a column has a type, as in `{}: number`", name.text);
                return Err(parser.unexpected_with("`:`", &help));
            }
            let ty = parser.qualified_name("a type")?;
            if parser.eat_lattice_mark() {
                lattice_columns += 1;
            } else if lattice_columns > 0 {
                let message = format!("`{}` comes after a column that is a lattice", name.text);
                return Err(parser.fail(message, name.span, "put the columns with `<>` last"));
            }
            Ok(ColumnDecl { name, ty })
        })?;
        let decl = RelationDecl {
            names: names.clone(),
            columns,
            lattice_columns,
            eqrel: None,
            choices: Vec::new(),
        };
        self.ast.relations.push(decl);
        let first = self.at;
        while self.kind(0) == Kind::Word
            && self.kind(1) != Kind::OpenParen
            && !self.is_qualifying_dot(self.at + 1)
            && !self.at_goal_mark()
        {
            self.check_repeated_qualifier(first);
            self.qualifier(&names)?;
        }
        Ok(())
    }

    fn qualifier(&mut self, names: &[Name]) -> Parsed<()> {
        let (word, span) = (self.peek(), self.span());
        let kind = match word {
            "input" => DirectiveKind::Input,
            "output" => DirectiveKind::Output,
            "printsize" => DirectiveKind::PrintSize,
            "eqrel" => return self.eqrel(),
            "choice" => return self.choice_domains(),
            _ if HINTS.contains(&word) => return self.hint(names),
            // It belongs to the next item, which will say what is wrong with it.
            _ if self.tokens[self.at].starts_line => return self.clause(),
            _ => {
                let help = suggest(word, HINTS, "remove it");
                return Err(self.fail(format!("unknown qualifier `{word}`"), span, &help));
            }
        };
        self.advance();
        let relations = names.to_vec();
        self.ast.directives.push(Directive { kind, relations, options: Vec::new(), span });
        Ok(())
    }

    fn type_decl(&mut self) -> Parsed<()> {
        if !matches!(self.kind(1), Kind::Subtype | Kind::Equal)
            && (self.tokens[self.index(1)].starts_line
                || self.kind(1) != Kind::Word
                || matches!(self.kind(2), Kind::OpenParen | Kind::Minus))
        {
            return self.old_type_decl("symbol");
        }
        let name = self.qualified_name("the name of a type")?;
        let definition = if self.eat(Kind::Subtype) {
            TypeDefinition::Subtype(self.qualified_name("a type")?)
        } else {
            self.expect(Kind::Equal, "`<:` or `=`")?;
            self.type_definition()?
        };
        self.ast.types.push(TypeDecl { name, definition });
        Ok(())
    }

    /// `.type T` alone, `.symbol_type T` and `.number_type T`.
    fn old_type_decl(&mut self, base: &str) -> Parsed<()> {
        let name = self.name("the name of a type")?;
        let base = Name { text: base.to_owned(), span: name.span };
        self.ast.types.push(TypeDecl { name, definition: TypeDefinition::Subtype(base) });
        Ok(())
    }

    fn io(&mut self, kind: DirectiveKind, start: Span) -> Parsed<()> {
        let relations = self.relation_names()?;
        let options = match self.kind(0) {
            Kind::OpenParen => self.parenthesized(Self::option)?,
            _ => Vec::new(),
        };
        self.ast.directives.push(Directive { kind, relations, options, span: self.since(start) });
        Ok(())
    }

    fn option(&mut self) -> Parsed<(Name, Name)> {
        let key = self.name("an option such as `filename`")?;
        if !self.eat(Kind::Equal) {
            let help = "these parentheses hold options, as in `(filename=\"a.tsv\")`";
            return Err(self.unexpected_with("`=`", help));
        }
        let span = self.span();
        let text = match self.kind(0) {
            Kind::String => literal::string(self.peek(), span, &mut self.errors),
            Kind::Word | Kind::Number => self.peek().to_owned(),
            _ => return Err(self.unexpected("a string")),
        };
        self.advance();
        Ok((key, Name { text, span }))
    }
}
