//! Records, algebraic data types and functors: their declarations and their values.

use super::{Parsed, Parser};
use crate::syntax::ast::{BranchDecl, ColumnDecl, ExprKind, FunctorDecl, Name, TypeDefinition};
use crate::syntax::lexer::Kind;

impl Parser<'_> {
    /// What follows the `=` of a `.type`.
    pub(super) fn type_definition(&mut self) -> Parsed<TypeDefinition> {
        Ok(if self.eat(Kind::OpenBracket) {
            TypeDefinition::Record(self.until(Kind::CloseBracket, "`,` or `]`", Self::field)?)
        } else if self.kind(1) == Kind::OpenBrace {
            TypeDefinition::Branches(self.separated(Kind::Bar, Self::branch_decl)?)
        } else {
            TypeDefinition::Union(self.separated(Kind::Bar, Self::type_name)?)
        })
    }

    fn branch_decl(&mut self) -> Parsed<BranchDecl> {
        let name = self.name("the name of a branch")?;
        if !self.eat(Kind::OpenBrace) {
            let help = format!("a branch has braces even with no fields: `{} {{}}`", name.text);
            return Err(self.unexpected_with("`{`", &help));
        }
        Ok(BranchDecl { name, fields: self.until(Kind::CloseBrace, "`,` or `}`", Self::field)? })
    }

    fn field(&mut self) -> Parsed<ColumnDecl> {
        let name = self.name("the name of a field")?;
        if !self.eat(Kind::Colon) {
            let help = format!("a field has a type, as in `{}: number`", name.text);
            return Err(self.unexpected_with("`:`", &help));
        }
        Ok(ColumnDecl { name, ty: self.type_name()? })
    }

    fn type_name(&mut self) -> Parsed<Name> {
        self.qualified_name("a type")
    }

    /// What follows `.functor`. Parameters need no names.
    pub(super) fn functor_decl(&mut self) -> Parsed<()> {
        let name = self.name("the name of a functor")?;
        let parameters = self.parenthesized(|parser| {
            if parser.kind(1) == Kind::Colon {
                parser.field().map(|field| field.ty)
            } else {
                parser.type_name()
            }
        })?;
        self.expect(Kind::Colon, "`:` and the type of the result")?;
        let result = self.type_name()?;
        let stateful = self.peek() == "stateful" && self.kind(1) != Kind::OpenParen;
        if stateful {
            self.advance();
        }
        self.ast.functors.push(FunctorDecl { name, parameters, result, stateful });
        Ok(())
    }

    /// `[a, b]`.
    pub(super) fn record(&mut self) -> Parsed<ExprKind> {
        self.advance();
        Ok(ExprKind::Record(None, self.until(Kind::CloseBracket, "`,` or `]`", Self::expr)?))
    }

    /// `$Branch(a, b)`, `$Branch`, or `$` alone, which is the old spelling of `autoinc()`.
    pub(super) fn branch_or_counter(&mut self) -> Parsed<ExprKind> {
        let span = self.span();
        self.advance();
        if self.kind(0) != Kind::Word || self.infix(self.at).is_some() {
            let name = Name { text: "autoinc".to_owned(), span };
            return Ok(ExprKind::Call(name.into(), Vec::new()));
        }
        let name = self.qualified_name("the name of a branch")?;
        let has_fields = self.kind(0) == Kind::OpenParen;
        let fields = if has_fields { self.parenthesized(Self::expr)? } else { Vec::new() };
        Ok(ExprKind::Record(Some(name.into()), fields))
    }

    /// Items with commas between them, perhaps none, and then `close`.
    fn until<T>(
        &mut self,
        close: Kind,
        expected: &str,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        if self.eat(close) {
            return Ok(Vec::new());
        }
        let items = self.separated(Kind::Comma, item)?;
        self.expect(close, expected).map(|()| items)
    }
}
