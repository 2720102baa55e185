//! `.comp`, `.init` and `.override`.

use super::{Parsed, Parser};
use crate::source::Span;
use crate::syntax::ast::{Component, ComponentUse, Instance, Name};
use crate::syntax::lexer::Kind;

impl Parser<'_> {
    pub(super) fn component(&mut self) -> Parsed<()> {
        let outcome = self.nested(Self::whole_component);
        if outcome.is_err() {
            self.ast.gaps.unbounded = true;
            self.skip_body();
        }
        Ok(())
    }

    fn whole_component(&mut self) -> Parsed<()> {
        let ComponentUse { name, arguments: parameters } = self.component_use()?;
        let mut bases = Vec::new();
        while self.eat(Kind::Colon) || self.eat(Kind::Comma) {
            bases.push(self.component_use()?);
        }
        let brace = self.span();
        self.expect(Kind::OpenBrace, "`{`")?;

        // The enclosing tree waits in the component's place while its body is read.
        let body = std::mem::take(&mut self.ast);
        let (overrides, overridable): (Vec<Name>, Vec<Name>) = Default::default();
        self.open.push(Component { name, parameters, bases, overrides, overridable, body });
        while !matches!(self.kind(0), Kind::CloseBrace | Kind::End) {
            self.item();
        }
        let mut component = self.open.pop().expect("it was opened above");
        std::mem::swap(&mut self.ast, &mut component.body);

        let gaps = std::mem::take(&mut component.body.gaps);
        self.ast.gaps.unbounded |= gaps.unbounded || gaps.declared.len() + gaps.used.len() > 0;
        for goal in std::mem::take(&mut component.body.goals) {
            let help = "ask it outside, as in `?- instance.relation(x).`";
            self.fail("a component cannot hold a goal", goal.span, help);
        }
        for functor in std::mem::take(&mut component.body.functors) {
            self.fail("a component cannot declare a functor", functor.name.span, "move it outside");
        }
        self.ast.components.push(component);
        if self.eat(Kind::CloseBrace) {
            return Ok(());
        }
        Err(self.fail("this component is not closed", brace, "end its body with `}`"))
    }

    /// Goes on after the `}` of a component whose head has an error.
    fn skip_body(&mut self) {
        let mut depth = 0;
        while self.kind(0) != Kind::End {
            match self.advance().kind {
                Kind::OpenBrace => depth += 1,
                Kind::CloseBrace if depth <= 1 => break,
                Kind::CloseBrace => depth -= 1,
                _ => {}
            }
        }
    }

    fn component_use(&mut self) -> Parsed<ComponentUse> {
        let name = self.name("the name of a component")?;
        let mut arguments = Vec::new();
        if self.eat(Kind::Less) {
            arguments = self
                .separated(Kind::Comma, |parser| parser.qualified_name("a type or a component"))?;
            self.expect(Kind::Greater, "`,` or `>`")?;
        }
        Ok(ComponentUse { name, arguments })
    }

    pub(super) fn instance(&mut self) -> Parsed<()> {
        let instance = self.name("the name of an instance").and_then(|name| {
            self.expect(Kind::Equal, "`=`")?;
            Ok(Instance { name, component: self.component_use()? })
        });
        self.ast.gaps.unbounded |= instance.is_err();
        self.ast.instances.push(instance?);
        Ok(())
    }

    pub(super) fn overriding(&mut self, start: Span) -> Parsed<()> {
        let name = self.name("the name of a relation")?;
        let Some(component) = self.open.last_mut() else {
            let help = "move it into a component that inherits the relation";
            return Err(self.fail("`.override` stands outside any component", start, help));
        };
        component.overrides.push(name);
        Ok(())
    }
}
