//! Runs the compiler's checks, adds those of Rust types and names, and points errors at tokens.

use std::sync::Arc;

use fixplan_compiler::aot::{self, Front};
use fixplan_compiler::diagnostic::{Diagnostic, Kind};
use fixplan_compiler::ir::{self, Constant, Literal, RelId, Rule, Term};
use fixplan_compiler::source;
use fixplan_compiler::syntax::ast::Clause;
use proc_macro2::Ident;
use syn::Error;
use syn::ext::IdentExt;

use crate::input::{Binding, Input, Lattice, Query};
use crate::types::{Clash, Class, TypeId, Types, operands};

/// The methods and constants that every generated struct has.
const RESERVED: [&str; 6] =
    ["run", "set_threads", "set_timeout", "set_memory_limit", "default", "PLAN"];

/// A macro's rules, free of errors.
pub(crate) struct Checked {
    pub(crate) front: Front,
    pub(crate) types: Types,
    /// The type of each variable of each rule, where more is known than its primitive.
    pub(crate) variables: Vec<Vec<Option<TypeId>>>,
    /// The relation of each `.lattice`.
    pub(crate) lattices: Vec<RelId>,
    pub(crate) symbols: Vec<Arc<str>>,
    pub(crate) records: Vec<Constant>,
}

pub(crate) fn check(input: &Input) -> syn::Result<Checked> {
    let front = aot::check(&input.sources).map_err(|errors| {
        let mut all = input.error(&errors[0], None);
        all.extend(errors[1..].iter().map(|error| input.error(error, None)));
        all
    })?;
    let types = Types::new(&input.types, &front, &input.library);
    let checker = Checker { input, front: &front, types: &types };
    let variables = front.program.rules.iter().map(|rule| checker.rule(rule));
    let variables = variables.collect::<syn::Result<_>>()?;
    checker.facts()?;
    (0..input.queries.len()).try_for_each(|number| checker.query(number))?;
    let lattices = checker.lattices()?;
    Ok(Checked {
        symbols: front.symbols(),
        records: front.records(),
        front,
        types,
        variables,
        lattices,
    })
}

impl Input {
    /// Points at the start of the diagnostic's span, or at the first such `word` inside it.
    fn error(&self, diagnostic: &Diagnostic, word: Option<&str>) -> Error {
        let source::Span { file, start, end } = diagnostic.span;
        if file > 0 {
            return self.error_in_file(diagnostic);
        }
        let span = word
            .and_then(|word| self.text.find(word, start as usize..end as usize))
            .unwrap_or_else(|| self.text.span_at(start as usize));
        let mut message = diagnostic.message.clone();
        // To Datalog, `Some(x)` is a call of an unknown function.
        if diagnostic.kind == Some(Kind::UnknownFunction)
            && let name = self.sources.text(diagnostic.span)
            && name.starts_with(char::is_uppercase)
        {
            message += &format!(
                "\nhelp: write `@{name}(x)` to build a Rust value, or `?{name}(x)` to match one"
            );
        } else if let Some(help) = &diagnostic.help {
            message += &format!("\nhelp: {help}");
        }
        if diagnostic.kind == Some(Kind::Unbound) {
            let (owner, name) = (&self.header.name, self.sources.text(diagnostic.span));
            if name.starts_with(char::is_alphabetic) {
                message += &format!(
                    "\nhelp: if it is a local variable of your own, hand it over in a field: `struct \
                     {owner} {{ {name}: Type }}`"
                );
            }
        }
        if diagnostic.kind == Some(Kind::SymbolMismatch)
            && self.types.iter().any(|ty| ty.class == Class::Other)
        {
            message += "\nnote: to Datalog, a value of any Rust type but a number is a symbol";
        }
        Error::new(span, message)
    }
}

struct Checker<'a> {
    input: &'a Input,
    front: &'a Front,
    types: &'a Types,
}

impl Checker<'_> {
    fn rule(&self, rule: &Rule) -> syn::Result<Vec<Option<TypeId>>> {
        let variables = self.types.variables(rule).map_err(|Clash { variable, types }| {
            let [first, second] = types.map(|ty| self.types.all[ty].shown());
            let name = &rule.variables[variable].name;
            let message = format!("`{name}` has type `{first}`, and also type `{second}`");
            self.input.error(&Diagnostic::error(message, rule.span), Some(name))
        })?;
        for atom in rule.atoms() {
            for (arg, &ty) in atom.args.iter().zip(&self.types.columns[atom.relation]) {
                self.constant(arg, ty, rule.span)?;
            }
        }
        self.comparisons(&rule.body, &variables, rule.span)?;
        Ok(variables)
    }

    fn comparisons(
        &self,
        body: &[Literal],
        variables: &[Option<TypeId>],
        span: source::Span,
    ) -> syn::Result<()> {
        for literal in body {
            if let Literal::Aggregate(aggregate) = literal {
                self.comparisons(&aggregate.body, variables, span)?;
            } else if let Literal::Compare { op, ty, left, right } = literal
                && (*ty == ir::Type::Symbol || *op == ir::Comparison::Equal)
            {
                let terms = [operands(left), operands(right)].concat();
                let ty = terms.iter().find_map(|term| variables[term.var()?]);
                terms.iter().try_for_each(|term| self.constant(term, ty, span))?;
            }
        }
        Ok(())
    }

    fn facts(&self) -> syn::Result<()> {
        for (id, relation) in RelId::enumerate(&self.front.program.relations) {
            let is_fact = |clause: &&Clause| {
                clause.body.is_none()
                    && clause.heads.iter().any(|head| head.relation.text == relation.name)
                    && clause.heads[0].args.iter().all(|arg| arg.is_constant())
            };
            let clauses = self.front.ast.clauses.iter().filter(is_fact);
            let spans = clauses.flat_map(|clause| {
                std::iter::once(clause.span).chain(clause.repeated().map(|(_, span)| span))
            });
            for (fact, span) in relation.facts.iter().zip(spans) {
                for (value, &ty) in fact.iter().zip(&self.types.columns[id]) {
                    self.constant(&Term::Const(value.clone()), ty, span)?;
                }
            }
        }
        Ok(())
    }

    /// Checks that a term, if it is a constant, is a value of the type.
    fn constant(&self, term: &Term, ty: Option<TypeId>, span: source::Span) -> syn::Result<()> {
        let (Term::Const(constant), Some(ty)) = (term, ty) else { return Ok(()) };
        let help = match (constant, self.types.all[ty].class) {
            (Constant::Number(value), Class::Number(least, most))
                if !(least..=most).contains(value) =>
            {
                format!("use a value from {least} to {most}, or another type")
            }
            (Constant::Symbol(_), Class::Other) => "write a Rust value, as `@{ ... }`".to_owned(),
            _ => return Ok(()),
        };
        let message = format!("{constant} is not a value of `{}`", self.types.all[ty].shown());
        let error = Diagnostic::error(message, span).with_help(help);
        Err(self.input.error(&error, Some(constant.to_string().trim_start_matches('-'))))
    }

    fn query(&self, number: usize) -> syn::Result<()> {
        let input = self.input;
        let Query { name, parameters, results, .. } = &input.queries[number];
        if RESERVED.iter().any(|taken| name == taken)
            || input.queries[..number].iter().any(|other| other.name == *name)
        {
            return Err(Error::new(name.span(), format!("there is a method `{name}` already")));
        }
        let [given, answer] = self.front.query(number);
        let is_unknown = |relation: RelId, column: usize| {
            self.types.columns[relation][column].is_none()
                && self.front.program.relations[relation].columns[column].ty == ir::Type::Symbol
        };
        let inputs = || input.sites.iter().flat_map(|code| &code.inputs);
        for (column, Binding { name, ident, .. }) in parameters.iter().enumerate() {
            if is_unknown(given, column) && inputs().any(|read| read.name == *name) {
                let message = format!(
                    "the type of the parameter `{name}` is not known\nhelp: write it, as in `{name}: u32`"
                );
                return Err(Error::new(ident.span(), message));
            }
        }
        let outputs = || input.sites.iter().flat_map(|code| &code.outputs);
        for (column, Binding { name, ident, .. }) in results.iter().enumerate() {
            if is_unknown(answer, column) && outputs().any(|output| output.name == *name) {
                let message = format!(
                    "the type of the result `{name}` is not known\nhelp: derive it in a declared \
                     relation, or call it `_{name}` to leave it out"
                );
                return Err(Error::new(ident.span(), message));
            }
        }
        Ok(())
    }

    fn lattices(&self) -> syn::Result<Vec<RelId>> {
        let mut found = Vec::new();
        for Lattice { relation: name, .. } in &self.input.lattices {
            let fault =
                |name: &Ident, what: &str| Error::new(name.span(), format!("`{name}` {what}"));
            let relation = (self.front.relation(&name.unraw().to_string()))
                .ok_or_else(|| fault(name, "is not a relation"))?;
            if self.front.program.relations[relation].arity() == 0 {
                return Err(fault(name, "has no column to join"));
            } else if !self.front.program.are_plain(&[relation]) {
                return Err(fault(name, "already says which rows it keeps"));
            } else if found.contains(&relation) {
                return Err(fault(name, "is a lattice already"));
            }
            found.push(relation);
        }
        Ok(found)
    }
}
