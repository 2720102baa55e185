//! Syntax trees to checked programs: names, types, range restriction and strata.
//!
//! Each clause is split into plain rules (`disjunctions`, `normal`), whose names are resolved into
//! drafts (`scope`). Drafts are checked (`binding`, `typing`, `subtypes`, `strata`) and then
//! lowered (`lower`), once every column has its type.
//!
//! Invariant: a check that fails reports once and leaves a gap that the later ones accept, so
//! that one run finds every error and none that only follows from another.

mod binding;
mod counters;
mod disjunctions;
mod draft;
mod facts;
mod functions;
mod grounding;
mod horn;
mod lints;
mod lower;
mod merge;
mod names;
mod normal;
mod port_options;
mod ports;
mod schema;
mod scope;
mod sizes;
mod strata;
mod subtypes;
mod types;
mod typing;
mod unify;

use std::collections::{HashMap, HashSet};

pub(crate) use self::functions::{builtin_names, condition};
pub use self::lints::{lints, unless_allowed};
pub use self::strata::{NegativeCycle, Stratum, strata};

use self::disjunctions::Splits;
use self::schema::Schema;
use crate::diagnostic::{Diagnostic, Severity, tidy};
use crate::ir::{Origin, Program, RelId};
use crate::source::{Sources, Span};
use crate::syntax::ast::{Ast, Clause, Differences, Goal};
use crate::syntax::{parse, parse_goal, with_columns_in_place};

/// A program with no errors.
#[derive(Clone, Debug)]
pub struct Checked {
    /// Its relations and rules. The goals' relations come last, in the order given.
    pub program: Program,
    /// Sorted by place.
    pub warnings: Vec<Diagnostic>,
}

/// Parses and checks the text `program`. The text `goal` holds one more goal, whose answers are
/// the last relation.
///
/// # Errors
/// Every error of both texts, sorted by place.
pub fn check_sources(
    sources: &Sources,
    program: u32,
    goal: Option<u32>,
) -> Result<Checked, Vec<Diagnostic>> {
    check_parsed(sources, parse(sources, program), goal)
}

/// As [`check_sources`], from what [`parse`] gave.
///
/// # Errors
/// Every error of both texts, sorted by place.
pub fn check_parsed(
    sources: &Sources,
    (ast, mut errors): (Ast, Vec<Diagnostic>),
    goal: Option<u32>,
) -> Result<Checked, Vec<Diagnostic>> {
    let goal = goal.and_then(|file| {
        let (goal, more) = parse_goal(sources, file);
        errors.extend(more);
        goal
    });
    if ast.gaps.unbounded {
        return Err(errors);
    }
    match check(&ast, goal.as_ref()) {
        Ok(checked) if errors.is_empty() => return Ok(checked),
        Ok(_) => {}
        Err(more) => errors.extend(more),
    }
    tidy(&mut errors);
    Err(errors)
}

/// Checks the tree of any front end, with one more goal if given.
///
/// # Errors
/// Every error, sorted by place.
pub fn check(ast: &Ast, goal: Option<&Goal>) -> Result<Checked, Vec<Diagnostic>> {
    let mut misnamed = Vec::new();
    let placed = with_columns_in_place(ast, goal, &mut misnamed);
    let (ast, goal) = placed.as_ref().map_or((ast, goal), |(ast, goal)| (ast, goal.as_ref()));
    let splits = Splits::new(ast, goal);
    let mut too_large = sizes::check(ast, goal, &splits);
    if !too_large.is_empty() {
        tidy(&mut too_large);
        return Err(too_large);
    }
    let mut cx = Context::new(ast, goal);
    cx.diagnostics.append(&mut misnamed);
    merge::lattice::declare(ast, &mut cx);
    let mut facts = Vec::new();
    for clause in &ast.clauses {
        match clause.is_fact() {
            true => facts.extend(facts::check(clause, &mut cx)),
            false => splits.add_clause(clause, &mut cx),
        }
    }
    cx.add_goals(ast.goals.iter().chain(goal), &splits);
    ast.queries.iter().for_each(|query| typing::check_parameters(query, &mut cx));
    typing::settle_means(&mut cx);
    typing::settle_casts(&mut cx);
    strata::report_cycles(&mut cx);
    let mut program = lower::program(&mut cx);
    facts::store(&facts, &mut program, &mut cx);
    counters::attach(&mut program, &mut cx);
    ports::attach(ast, &mut program, &mut cx);
    merge::attach(ast, &mut program, &mut cx);

    let mut diagnostics = cx.diagnostics;
    tidy(&mut diagnostics);
    let (errors, warnings): (Vec<Diagnostic>, Vec<Diagnostic>) =
        diagnostics.into_iter().partition(|one| one.severity == Severity::Error);
    if errors.is_empty() { Ok(Checked { program, warnings }) } else { Err(errors) }
}

/// What the checks of one program share.
struct Context {
    schema: Schema,
    /// The rules checked so far.
    rules: Vec<draft::Rule>,
    /// Casts whose operands may still get their types from later rules.
    casts: Vec<typing::Cast>,
    /// The targets of `mean`, which are floats unless later rules say otherwise.
    averaged: Vec<(unify::Slot, Span)>,
    lattices: merge::lattice::Lattices,
    /// The helper that holds some columns of a relation.
    projections: HashMap<(RelId, Vec<usize>), RelId>,
    is_legacy: bool,
    differences: Differences,
    diagnostics: Vec<Diagnostic>,
}

impl Context {
    fn new(ast: &Ast, goal: Option<&Goal>) -> Self {
        let mut diagnostics = Vec::new();
        let schema = Schema::new(ast, goal, &mut diagnostics);
        Self {
            schema,
            rules: Vec::new(),
            casts: Vec::new(),
            averaged: Vec::new(),
            lattices: Default::default(),
            projections: HashMap::new(),
            is_legacy: ast.is_legacy,
            differences: ast.differences,
            diagnostics,
        }
    }

    fn add_clause(&mut self, clause: &Clause) {
        let body = clause.body.as_deref();
        let plain = body.and_then(|body| merge::lattice::plain_body(body, clause.span, self));
        let bodies = match plain.as_ref().or(body) {
            Some(body) => normal::alternatives(body, clause.span, &mut self.diagnostics),
            None => vec![Vec::new()],
        };
        let mut rules = Vec::new();
        for head in &clause.heads {
            let relation = self.schema.resolve(head, &mut self.diagnostics);
            for body in &bodies {
                let mut rule = scope::draft(&head.args, body, clause.span, self);
                rule.head.relation = relation;
                rules.push(rule);
            }
        }
        self.add_rules(rules, bodies.len() > 1);
    }

    /// Drafting may add helper relations, so every goal is drafted before any gets its own.
    fn add_goals<'a>(&mut self, goals: impl Iterator<Item = &'a Goal>, splits: &Splits) {
        let mut drafted = Vec::new();
        for goal in goals {
            let answer = grounding::answer_variables(goal);
            let body = splits.goal_body(goal, &answer, self);
            let plain = merge::lattice::plain_body(body, goal.span, self);
            let body = plain.as_ref().unwrap_or(body);
            let rules: Vec<draft::Rule> =
                normal::alternatives(body, goal.span, &mut self.diagnostics)
                    .iter()
                    .map(|body| scope::draft(&answer, body, goal.span, self))
                    .collect();
            drafted.push((goal, answer, rules));
        }
        for (goal, answer, mut rules) in drafted {
            let origin = Origin::Goal { text: goal.text.clone() };
            let relation = self.schema.add_goal(&answer, origin, goal.span);
            rules.iter_mut().for_each(|rule| rule.head.relation = Some(relation));
            let has_alternatives = rules.len() > 1;
            self.add_rules(rules, has_alternatives);
        }
    }

    /// Checks the rules that one clause stands for.
    fn add_rules(&mut self, rules: Vec<draft::Rule>, has_alternatives: bool) {
        let mut reported = HashSet::new();
        for rule in rules {
            let unbound = binding::check(&rule, has_alternatives).into_iter();
            self.diagnostics.extend(unbound.filter(|error| reported.insert(error.message.clone())));
            if typing::check(&rule, self) {
                subtypes::check(&rule, &self.schema, self.is_legacy, &mut self.diagnostics);
            }
            self.rules.push(rule);
        }
    }

    fn error(&mut self, message: impl Into<String>, span: Span, help: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(message, span).with_help(help));
    }
}
