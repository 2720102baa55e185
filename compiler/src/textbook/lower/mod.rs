//! Statements to a syntax tree with declarations, and that to a checked program.

mod implied;
mod rule;
mod sorts;
mod universe;

use std::cell::OnceCell;
use std::collections::{HashMap, HashSet};

use self::rule::{FRESH, Lowering, integer, name, symbol};
use self::sorts::{Sort, Sorts};
use self::universe::{INTEGER, RANK, Universe};
use super::{Goal, Literal, Predicate, Rule, SHOW, Statement, Term, TermKind};
use crate::diagnostic::{Diagnostic, nearest, tidy};
use crate::ir::{self, RelId};
use crate::source::{Sources, Span};
use crate::syntax::ast::{
    self, Ast, Atom, Body, Clause, ColumnDecl, Directive, DirectiveKind, Expr, ExprKind,
    RelationDecl,
};

/// Holds the number of each constraint whose body holds.
const VIOLATED: &str = "#violated";

/// A textbook program with no errors.
#[derive(Clone, Debug)]
pub struct Textbook {
    /// What is shown has an `.output`. The goals' relations come last.
    pub program: ir::Program,
    /// Sorted by place.
    pub warnings: Vec<Diagnostic>,
    /// The relation that holds the number of each violated constraint, and where each is written.
    pub constraints: Option<(RelId, Vec<Span>)>,
}

/// The statements of a program, by kind.
#[derive(Default)]
struct Parts<'a> {
    rules: Vec<Rule<'a>>,
    goals: Vec<Goal<'a>>,
    /// Absent while nothing is hidden.
    shown: Option<Vec<(Predicate<'a>, Span)>>,
    defined: HashSet<Predicate<'a>>,
    constants: HashMap<&'a str, Term<'a>>,
}

/// Checks the statements of a program.
///
/// # Errors
/// Sorted by place.
pub fn check<'a>(
    statements: impl IntoIterator<Item = Statement<'a>>,
    sources: &Sources,
) -> Result<Textbook, Vec<Diagnostic>> {
    let mut parts = Parts::default();
    statements.into_iter().for_each(|statement| parts.add(statement));
    let written = parts.rules.len();
    // A goal's bodies are lowered as rules with no head, after the program's.
    for Goal { bodies, span } in &parts.goals {
        let rule = |body: Vec<Literal<'a>>| Rule { head: None, body, span: *span };
        parts.rules.extend(bodies.iter().cloned().map(rule));
    }
    implied::substitute(&parts.constants, &mut parts.rules).map_err(|it| vec![*it])?;
    let opposed = implied::opposites(&parts.rules[..written]);
    let written = written + opposed.len();
    parts.rules.splice(written - opposed.len()..written - opposed.len(), opposed);

    let (ast, constraints) = parts.lower(written, sources)?;
    let program = crate::check::check(&ast, None)?.program;
    let violated = RelId::find(&program.relations, |it| it.name == VIOLATED);
    Ok(Textbook {
        warnings: parts.undefined(),
        constraints: violated.zip(Some(constraints)),
        program,
    })
}

impl<'a> Parts<'a> {
    fn add(&mut self, statement: Statement<'a>) {
        match statement {
            Statement::Rule(rule) => self.rules.push(rule),
            Statement::Goal(goal) => self.goals.push(goal),
            Statement::Show(predicate, span) => {
                self.shown.get_or_insert_default().extend(predicate.zip(Some(span)));
            }
            Statement::External(atom) => self.defined.extend(atom.predicate()),
            Statement::Defined(predicate) => self.defined.extend([predicate]),
            Statement::Constant(name, value) => self.constants.extend([(name, value)]),
        }
    }

    /// The rules from `written` on are the bodies of the goals.
    fn lower(
        &self,
        written: usize,
        sources: &Sources,
    ) -> Result<(Ast, Vec<Span>), Vec<Diagnostic>> {
        let mut sorts = Sorts::new(&self.rules);
        self.shown.iter().flatten().for_each(|it: &(Predicate<'a>, Span)| _ = sorts.declare(it.0));
        let mut ast = Ast::default();
        let names = self.declare(&sorts, &mut ast);
        let (errors, extra): (Vec<Diagnostic>, Vec<Body>) = Default::default();
        let (rules, universe) = (&self.rules, OnceCell::new());
        let mut lowering = Lowering { rules, sorts, names, universe, errors, place: 0, extra };

        let mut constraints = Vec::new();
        for (place, &Rule { span, .. }) in rules[..written].iter().enumerate() {
            let (head, body) = lowering.rule(place);
            let head = head.unwrap_or_else(|| {
                constraints.push(span);
                let args = vec![integer(constraints.len() as i64 - 1, span)];
                Atom { relation: name(VIOLATED, span), args, span }
            });
            ast.clauses.push(clause(head, body, span));
        }
        let mut places = written..;
        for &Goal { ref bodies, span } in &self.goals {
            let own = places.by_ref().take(bodies.len());
            let bodies: Vec<Body> = own.map(|at| Body::All(lowering.rule(at).1)).collect();
            let text = sources.text(span).to_owned();
            let body = without_fresh(Body::Any(bodies), span, &lowering.sorts, &mut ast);
            ast.goals.push(ast::Goal { body, text, span });
        }
        if !constraints.is_empty() {
            ast.relations.push(declaration(VIOLATED, [false], constraints[0]));
        }
        lowering.universe.get().into_iter().for_each(|it| add_tables(it, &mut ast));
        tidy(&mut lowering.errors);
        if lowering.errors.is_empty() { Ok((ast, constraints)) } else { Err(lowering.errors) }
    }

    /// Gives each predicate a relation, in the order of their names.
    fn declare(&self, sorts: &Sorts<'a>, ast: &mut Ast) -> HashMap<Predicate<'a>, String> {
        let mut spans: HashMap<Predicate<'a>, Span> =
            self.shown.iter().flatten().copied().collect();
        let shown: HashSet<Predicate<'a>> = spans.keys().copied().collect();
        for atom in self.rules.iter().rev().flat_map(atoms) {
            spans.extend(atom.predicate().zip(Some(atom.span)));
        }
        let mut predicates = sorts.predicates.clone();
        predicates.sort_unstable();
        let mut names = HashMap::new();
        let is_namesake = |a: &Predicate<'a>, b: &Predicate<'a>| {
            (a.is_negative, a.name) == (b.is_negative, b.name)
        };
        for namesakes in predicates.chunk_by(is_namesake) {
            for &predicate in namesakes {
                let (mut text, span) = (predicate.to_string(), spans[&predicate]);
                if namesakes.len() == 1 {
                    text.truncate(text.rfind('/').expect("it ends with its arity"));
                }
                let columns = sorts.of_columns(predicate).map(Sort::is_symbolic);
                ast.relations.push(declaration(&text, columns, span));
                let shows_all = self.shown.is_none() && self.goals.is_empty();
                if predicate.name == SHOW
                    || shown.contains(&predicate)
                    || shows_all && !predicate.name.starts_with('#')
                {
                    let (kind, relations) = (DirectiveKind::Output, vec![name(&text, span)]);
                    ast.directives.push(Directive { kind, relations, options: Vec::new(), span });
                }
                names.insert(predicate, text);
            }
        }
        names
    }

    /// A warning at the first use of each predicate that has no fact and no rule.
    fn undefined(&self) -> Vec<Diagnostic> {
        let heads = self.rules.iter().filter_map(|rule| rule.head.as_ref()?.predicate());
        let mut known: HashSet<Predicate<'a>> = heads.chain(self.defined.iter().copied()).collect();
        let mut defined: Vec<Predicate<'a>> = known.iter().copied().collect();
        defined.sort_unstable();
        let used = self.rules.iter().flat_map(atoms);
        let used = used.filter_map(|atom| atom.predicate().zip(Some(atom.span)));
        let warning = |(predicate, span): (Predicate<'a>, Span)| -> Diagnostic {
            let names = defined.iter().map(|other| other.name);
            let near = nearest(predicate.name, names);
            let named = |name: &str| defined.iter().find(|other| other.name == name);
            let help = match named(predicate.name).or_else(|| named(near?)) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!(
                    "name a folder with its facts with `-F`, or write `#defined {predicate}.`"
                ),
            };
            Diagnostic::warning(format!("`{predicate}` has no fact and no rule"), span)
                .with_help(help)
        };
        let unknown =
            (used.chain(self.shown.iter().flatten().copied())).filter(|it| known.insert(it.0));
        let mut warnings: Vec<Diagnostic> = unknown.take(20).map(warning).collect();
        tidy(&mut warnings);
        warnings
    }
}

fn atoms<'r, 'a>(rule: &'r Rule<'a>) -> impl Iterator<Item = &'r Term<'a>> {
    let inner = rule.body.iter().filter(|literal| matches!(literal, Literal::Atom(..)));
    rule.head.iter().chain(inner.flat_map(Literal::terms))
}

/// Every variable of a goal is a column of its answers, so one with added variables becomes a rule.
fn without_fresh(body: Body, span: Span, sorts: &Sorts<'_>, ast: &mut Ast) -> Body {
    fn collect<'e>(expr: &'e Expr, found: &mut Vec<(&'e str, &'e Expr)>) {
        match &expr.kind {
            ExprKind::Variable(name) if found.iter().all(|it| it.0 != name) => {
                found.push((name, expr));
            }
            kind => kind.for_each_child(&mut |child: &'e Expr| collect(child, found)),
        }
    }
    let mut found = Vec::new();
    body.for_each_expr(&mut |expr: &Expr| collect(expr, &mut found));
    let all = found.len();
    found.retain(|it| !it.0.starts_with(FRESH));
    if found.len() == all {
        return body;
    }
    let text = format!("#goal{}", ast.goals.len() + 1);
    let is_symbolic = |&(variable, _): &(&str, &Expr)| {
        sorts.of_term(span, &Term { kind: TermKind::Variable(variable), span }).is_symbolic()
    };
    ast.relations.push(declaration(&text, found.iter().map(is_symbolic), span));
    let args: Vec<Expr> = found.iter().map(|it| it.1.clone()).collect();
    let head = Atom { relation: name(&text, span), args, span };
    ast.clauses.push(clause(head.clone(), vec![body], span));
    Body::Atom(head)
}

fn add_tables(universe: &Universe, ast: &mut Ast) {
    let span = ast.relations[0].names[0].span;
    for table in [RANK, INTEGER] {
        ast.relations.push(declaration(table, [true, false], span));
        for (text, rank, is_integer) in &universe.terms {
            let args = vec![symbol(text, span), integer(*rank, span)];
            let fact = Atom { relation: name(table, span), args, span };
            ast.clauses
                .extend((table == RANK || *is_integer).then(|| clause(fact, Vec::new(), span)));
        }
    }
}

fn clause(head: Atom, body: Vec<Body>, span: Span) -> Clause {
    let body = (!body.is_empty()).then(|| Box::new(Body::All(body)));
    Clause::new(vec![head], body, span)
}

fn declaration(text: &str, symbolic: impl IntoIterator<Item = bool>, span: Span) -> RelationDecl {
    let column = |(is_symbolic, number): (bool, usize)| ColumnDecl {
        name: name(&format!("column_{number}"), span),
        ty: name(if is_symbolic { "symbol" } else { "number" }, span),
    };
    let columns: Vec<ColumnDecl> = symbolic.into_iter().zip(1..).map(column).collect();
    RelationDecl {
        names: vec![name(text, span)],
        columns,
        lattice_columns: 0,
        eqrel: None,
        choices: Vec::new(),
    }
}
