//! Statements to a syntax tree with declarations, and that to a checked program.

mod binding;
mod calls;
mod implied;
mod rule;
mod sets;
mod sorts;
mod terms;

use std::collections::{HashMap, HashSet};

use bumpalo::Bump;

use self::binding::Components;
use self::rule::{FRESH, Lowering, integer, name};
use self::sorts::{Sort, Sorts};
use super::{Best, Goal, Literal, Predicate, Rule, SHOW, Statement, Term};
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
    /// A negation in a cycle reads the first of one of these pairs, which is to hold the true atoms of
    /// the second in the well-founded model.
    pub assumed: Vec<[RelId; 2]>,
}

/// The statements of a program, by kind.
#[derive(Default)]
struct Parts<'a> {
    rules: Vec<Rule<'a>>,
    /// The body of each is among the rules, with no head.
    goals: Vec<Span>,
    best: Vec<Best<'a>>,
    /// The predicates that have only the atoms which their callers ask for.
    partial: Vec<Predicate<'a>>,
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
    let (names, mut parts) = (Bump::new(), Parts::default());
    statements.into_iter().for_each(|statement| parts.add(statement));
    let warnings = parts.undefined();
    parts.rules.extend(implied::opposites(&parts.rules));
    let (shown, shows_all) = (parts.shown.clone().unwrap_or_default(), parts.shows_all());
    let must_be_whole = |it: Predicate<'_>, is_unsafe: bool| {
        shown.iter().any(|(other, _)| *other == it) || it.name == SHOW || shows_all && !is_unsafe
    };
    parts.partial = calls::add_demand(&mut parts.rules, must_be_whole, &names);
    sets::replace_sets(&mut parts.rules, &names);
    implied::substitute(&parts.constants, &mut parts.rules).map_err(|it| vec![*it])?;

    let Lowered { ast, constraints, assumed } = parts.lower(sources)?;
    let program = crate::check::check(&ast, None)?.program;
    let find = |name: &str| RelId::find(&program.relations, |it| it.name == name);
    Ok(Textbook {
        warnings,
        constraints: find(VIOLATED).zip(Some(constraints)),
        assumed: assumed
            .iter()
            .map(|pair| pair.each_ref().map(|it| find(it).expect("it is declared")))
            .collect(),
        program,
    })
}

struct Lowered {
    ast: Ast,
    constraints: Vec<Span>,
    assumed: Vec<[String; 2]>,
}

impl<'a> Parts<'a> {
    fn add(&mut self, statement: Statement<'a>) {
        match statement {
            Statement::Rule(rule) => self.rules.push(rule),
            Statement::Goal(Goal { bodies, span }) => {
                self.goals.push(span);
                self.rules.extend(bodies.into_iter().map(|body| Rule { head: None, body, span }));
            }
            Statement::Best(best) => self.best.push(best),
            Statement::Show(predicate, span) => {
                self.shown.get_or_insert_default().extend(predicate.zip(Some(span)));
            }
            Statement::External(atom) => self.defined.extend(atom.predicate()),
            Statement::Defined(predicate) => self.defined.extend([predicate]),
            Statement::Constant(name, value) => self.constants.extend([(name, value)]),
        }
    }

    fn shows_all(&self) -> bool {
        self.shown.is_none() && self.goals.is_empty()
    }

    fn lower(&mut self, sources: &Sources) -> Result<Lowered, Vec<Diagnostic>> {
        let (components, written) = (Components::new(&self.rules), self.rules.len());
        self.rules.extend(self.best.iter().map(implied::beaten));
        let mut sorts = Sorts::new(&self.rules);
        self.shown.iter().flatten().for_each(|it: &(Predicate<'a>, Span)| _ = sorts.declare(it.0));
        let (mut ast, mut constraints) = (Ast::default(), Vec::new());
        let names = self.declare(&sorts, &mut ast);
        let (assumed, errors, rule, bound, extra, added) = Default::default();
        let mut lowering =
            Lowering { sorts, components, names, assumed, errors, rule, bound, extra, added };

        let mut goals: HashMap<Span, Vec<Body>> =
            self.goals.iter().map(|&it| (it, Vec::new())).collect();
        for (place, rule @ &Rule { span, .. }) in self.rules.iter().enumerate() {
            match (lowering.rule(rule), goals.get_mut(&span)) {
                ((None, body), Some(bodies)) => bodies.push(Body::All(body)),
                ((None, body), None) => {
                    let args = vec![integer(constraints.len() as i64, span)];
                    ast.clauses.push(clause(
                        Atom::new(name(VIOLATED, span), args, span),
                        body,
                        span,
                    ));
                    constraints.push(span);
                }
                ((Some(head), body), _) if place < written => {
                    ast.clauses.push(clause(head, body, span))
                }
                ((Some(worse), mut body), _) => {
                    let Body::Atom(better) = body.remove(0) else {
                        unreachable!("it starts with an atom")
                    };
                    let body = Some(Box::new(Body::All(body)));
                    ast.clauses.push(Clause {
                        is_subsumption: true,
                        ..Clause::new(vec![worse, better], body, span)
                    });
                }
            }
        }
        for &span in &self.goals {
            let text = sources.text(span).to_owned();
            let body =
                without_fresh(Body::Any(goals[&span].clone()), span, &lowering.sorts, &mut ast);
            ast.goals.push(ast::Goal { body, text, span });
        }
        if !constraints.is_empty() {
            ast.relations.push(declaration(VIOLATED, [false], constraints[0]));
        }
        let mut assumed = Vec::new();
        for (predicate, text) in lowering.assumed {
            let columns = lowering.sorts.of_columns(predicate).map(Sort::is_symbolic);
            ast.relations.push(declaration(&text, columns, ast.relations[0].names[0].span));
            assumed.push([text, lowering.names[&predicate].clone()]);
        }
        tidy(&mut lowering.errors);
        if lowering.errors.is_empty() {
            Ok(Lowered { ast, constraints, assumed })
        } else {
            Err(lowering.errors)
        }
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
                let shows_all = self.shows_all() && !self.partial.contains(&predicate);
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
    rule.head.iter().chain(rule.body.iter().flat_map(Literal::atoms))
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
        sorts.of_term(span, &Term::variable(variable, span)).is_symbolic()
    };
    ast.relations.push(declaration(&text, found.iter().map(is_symbolic), span));
    let args: Vec<Expr> = found.iter().map(|it| it.1.clone()).collect();
    let head = Atom::new(name(&text, span), args, span);
    ast.clauses.push(clause(head.clone(), vec![body], span));
    Body::Atom(head)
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
