//! `.lattice`, and the columns that hold one.

use super::{Parsed, Parser};
use crate::diagnostic::suggest;
use crate::syntax::ast::{Expr, ExprKind, LatticeDecl, Name};
use crate::syntax::lexer::Kind;

const PARTS: [&str; 5] = ["Bottom", "Top", "Lub", "Glb", "Leq"];
const FORM: &str =
    "the form is `.lattice T<> { Bottom -> value, Lub -> @f(_, _), Glb -> @g(_, _) }`";

impl Parser<'_> {
    /// Takes the `<>` that marks a lattice, if it is next.
    pub(super) fn eat_lattice_mark(&mut self) -> bool {
        self.kind(0) == Kind::Less
            && self.kind(1) == Kind::Greater
            && self.eat(Kind::Less)
            && self.eat(Kind::Greater)
    }

    /// What follows `.lattice`. No rule has a use for `Top` or `Leq`.
    pub(super) fn lattice_decl(&mut self) -> Parsed<()> {
        let ty = self.qualified_name("the name of a type")?;
        if !(self.eat_lattice_mark() && self.eat(Kind::OpenBrace)) {
            return Err(self.unexpected_with("`<> {`", FORM));
        }
        let parts = self.separated(Kind::Comma, Self::lattice_part)?;
        self.expect(Kind::CloseBrace, "`,` or `}`")?;
        let part = |name: &str| parts.iter().find(|part| part.0 == name).map(|part| &part.1);
        let Some(lub) = part("Lub") else {
            return Err(self.fail(format!("`{}<>` has no `Lub`", ty.text), ty.span, FORM));
        };
        let lub = self.lattice_functor(lub)?;
        let glb = part("Glb").map(|glb| self.lattice_functor(glb)).transpose()?;
        self.ast.lattices.push(LatticeDecl { ty, lub, glb, bottom: part("Bottom").cloned() });
        Ok(())
    }

    fn lattice_part(&mut self) -> Parsed<(String, Expr)> {
        let Name { text, span } = self.name("`Bottom`, `Lub` or `Glb`")?;
        if !PARTS.contains(&&*text) {
            let help = suggest(&text, PARTS, FORM);
            return Err(self.fail(format!("a lattice has no `{text}`"), span, &help));
        }
        if !(self.eat(Kind::Minus) && self.eat(Kind::Greater)) {
            return Err(self.unexpected_with("`->`", FORM));
        }
        Ok((text, self.expr()?))
    }

    fn lattice_functor(&mut self, call: &Expr) -> Parsed<Name> {
        match &call.kind {
            ExprKind::Call(name, _) if name.text.starts_with('@') => Ok((**name).clone()),
            _ => Err(self.fail("a lattice's operation must be a user functor", call.span, FORM)),
        }
    }
}
