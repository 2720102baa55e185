//! The qualifiers that change which rows a relation holds.

use super::{Parsed, Parser};
use crate::syntax::ast::RelationDecl;
use crate::syntax::lexer::Kind;

impl Parser<'_> {
    pub(super) fn eqrel(&mut self) -> Parsed<()> {
        let span = self.span();
        self.advance();
        self.last_decl().eqrel = Some(span);
        Ok(())
    }

    /// `choice-domain a, (b, c)`.
    pub(super) fn choice_domains(&mut self) -> Parsed<()> {
        self.advance();
        if !(self.eat(Kind::Minus) && self.peek() == "domain") {
            let help = "the form is `choice-domain a, (b, c)`";
            return Err(self.unexpected_with("`choice-domain`", help));
        }
        self.advance();
        let column = |parser: &mut Self| parser.name("the name of a column");
        let domains = self.separated(Kind::Comma, |parser| {
            if !parser.eat(Kind::OpenParen) {
                return Ok(vec![column(parser)?]);
            }
            let columns = parser.separated(Kind::Comma, column)?;
            parser.expect(Kind::CloseParen, "`,` or `)`").map(|()| columns)
        })?;
        self.last_decl().choices.extend(domains);
        Ok(())
    }

    fn last_decl(&mut self) -> &mut RelationDecl {
        self.ast.relations.last_mut().expect("a qualifier follows its declaration")
    }
}
