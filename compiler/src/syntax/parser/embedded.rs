//! The forms that only a macro writes, for what Datalog has no words for.
//!
//! Each becomes a node of the tree, and atoms of relations whose names no Rust token can spell.

use super::{Parsed, Parser};
use crate::source::Span;
use crate::syntax::ast::{Atom, Body, Clause, Code, Expr, ExprKind, Name, Query};
use crate::syntax::lexer::Kind;

impl Parser<'_> {
    /// `name(parameter, parameter: type)(results) body.`, after a `?-`.
    pub(super) fn query(&mut self) -> Parsed<()> {
        let name = self.name("the name of a query")?;
        let parameters = self.parenthesized(|parser| {
            let name = parser.name("a parameter")?;
            let ty = parser.eat(Kind::Colon).then(|| parser.qualified_name("a type"));
            Ok((name, ty.transpose()?))
        })?;
        let (results, number) = (self.variables()?, self.ast.queries.len());
        let head = atom(format!("?answer{number}"), &results, name.span);
        let given = atom(format!("?given{number}"), parameters.iter().map(|it| &it.0), name.span);
        let relations = [given.relation.clone(), head.relation.clone()];
        let body = Some(Box::new(Body::All(vec![Body::Atom(given), self.body()?])));
        self.end_clause("`,`, `;` or `.`")?;
        let span = self.since(name.span);
        self.ast.clauses.push(Clause::new(vec![head], body, span));
        self.ast.queries.push(Query { name, parameters, results, relations });
        Ok(())
    }

    /// `@number(inputs)(outputs)`, with a `*` after the number if the code repeats.
    pub(super) fn code(&mut self) -> Parsed<Atom> {
        let start = self.span();
        self.advance();
        let site = self.peek().parse().map_err(|_| self.unexpected("a number"))?;
        self.advance();
        let (repeats, inputs, outputs) =
            (self.eat(Kind::Star), self.variables()?, self.variables()?);
        let atom = atom(format!("?rust{site}"), inputs.iter().chain(&outputs), start);
        self.ast
            .code
            .insert(site, Code { relation: atom.relation.clone(), inputs, outputs, repeats });
        Ok(atom)
    }

    fn variables(&mut self) -> Parsed<Vec<Name>> {
        self.parenthesized(|parser| parser.name("a variable"))
    }
}

fn atom<'a>(text: String, variables: impl IntoIterator<Item = &'a Name>, span: Span) -> Atom {
    let variable = |name: &Name| Expr::new(ExprKind::Variable(name.text.clone()), name.span);
    Atom {
        relation: Name { text, span },
        columns: Vec::new(),
        args: variables.into_iter().map(variable).collect(),
        span,
    }
}
