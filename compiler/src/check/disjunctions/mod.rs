//! Bodies whose disjunctions would multiply into many rules. Helper relations take one each, so
//! the rules grow with the sum of the branches and not with their product.
//!
//! A body is split before names are resolved (`tree`, `stages`), unless that could change which
//! rows a relation keeps (`heads`). Messages must speak of the user's relations, so a few of the
//! body's plain alternatives are checked first, and then thrown away.

mod heads;
mod stages;
mod tree;

use std::collections::HashMap;

use self::heads::{Heads, Leave};
use self::stages::{Reach, Stager};
use self::tree::Tree;
use super::{Context, grounding, merge, normal, scope, sizes};
use crate::diagnostic::Severity;
use crate::ir::{Origin, RelId};
use crate::source::Span;
use crate::syntax::ast::{Ast, Atom, Body, Clause, Expr, Goal};

/// A body with no more alternatives than this is multiplied out, which stores nothing.
const FEW: usize = 64;

/// What takes the place of one body.
pub(super) struct Split {
    /// The rule of each helper, after those that it reads. Its head has only variables.
    pub helpers: Vec<Clause>,
    /// What is left of the body.
    pub rest: Body,
    /// Some plain alternatives of the body as written.
    pub samples: Body,
}

/// The bodies of a program that are split, by their addresses.
#[derive(Default)]
pub(super) struct Splits {
    all: HashMap<*const Body, Split>,
    helpers: usize,
}

impl Splits {
    pub fn new(ast: &Ast, goal: Option<&Goal>) -> Self {
        let mut splits = Self::default();
        let mut heads = None;
        let mut may_split = |own: &[Atom], body: &Body| {
            normal::count(body, false) > FEW
                && match heads.get_or_insert_with(|| Heads::new(ast)).leave(own, body) {
                    Leave::Always => true,
                    Leave::IfTooLarge => !sizes::fits(own, body),
                    Leave::Never => false,
                }
        };
        for Clause { heads, body, is_subsumption, span, .. } in &ast.clauses {
            if let Some(body) = body
                && !is_subsumption
                && may_split(heads, body)
            {
                splits.add(
                    ast,
                    heads,
                    heads.iter().flat_map(|head| &head.args).collect(),
                    body,
                    *span,
                );
            }
        }
        for goal in ast.goals.iter().chain(goal).filter(|goal| may_split(&[], &goal.body)) {
            let answer = grounding::answer_variables(goal);
            splits.add(ast, &[], answer.iter().collect(), &goal.body, goal.span);
        }
        splits
    }

    pub fn get(&self, body: &Body) -> Option<&Split> {
        self.all.get(&std::ptr::from_ref(body))
    }

    fn add(&mut self, ast: &Ast, heads: &[Atom], results: Vec<&Expr>, body: &Body, span: Span) {
        // A body that is too long in any case is left for `sizes` to refuse.
        let is_short = |tree: &Tree| sizes::fits(heads, &tree.root.sample(0));
        let Some(tree) = Tree::new(ast, &results, body).filter(is_short) else { return };
        let split = |reach: Reach| Stager::new(&tree, reach, self.helpers, span).split();
        let mut chosen = split(Reach::Total);
        if !sizes::fits(heads, &chosen.rest) && !sizes::fits(heads, body) {
            chosen = split(Reach::Partial);
        }
        if !chosen.helpers.is_empty() {
            self.helpers += chosen.helpers.len();
            self.all.insert(std::ptr::from_ref(body), chosen);
        }
    }

    /// Checks a clause that is not a fact of constants.
    pub fn add_clause(&self, clause: &Clause, cx: &mut Context) {
        let Some(split) = clause.body.as_deref().and_then(|body| self.get(body)) else {
            return merge::add_clause(clause, cx);
        };
        let add = |body: &Body, cx: &mut Context| {
            let (heads, body) = (clause.heads.clone(), Some(Box::new(body.clone())));
            merge::add_clause(&Clause { heads, body, repeats: Vec::new(), ..*clause }, cx);
        };
        if passes(cx, |cx| add(&split.samples, cx)) {
            split.add_helpers(&clause.heads[0].relation.text, cx);
            add(&split.rest, cx);
        }
    }

    /// Adds the helpers of a goal, and returns the body that is left to check.
    pub fn goal_body<'a>(&'a self, goal: &'a Goal, answer: &[Expr], cx: &mut Context) -> &'a Body {
        let Some(split) = self.get(&goal.body) else { return &goal.body };
        let check = |cx: &mut Context| {
            let bodies = normal::alternatives(&split.samples, goal.span, &mut cx.diagnostics);
            let rules = bodies.iter().map(|body| scope::draft(answer, body, goal.span, cx));
            let rules = rules.collect();
            cx.add_rules(rules, true);
        };
        if !passes(cx, check) {
            return &split.samples;
        }
        split.add_helpers("goal", cx);
        &split.rest
    }
}

impl Split {
    fn add_helpers(&self, owner: &str, cx: &mut Context) {
        for helper in &self.helpers {
            cx.schema.add_helper(&format!("{owner}_either"), &helper.heads[0]);
            cx.add_clause(helper);
        }
    }
}

/// Whether `check` finds no error. If so, the rules that it adds are dropped again, but for those
/// of projections, which later rules share.
fn passes(cx: &mut Context, check: impl FnOnce(&mut Context)) -> bool {
    let (rules, diagnostics) = (cx.rules.len(), cx.diagnostics.len());
    check(cx);
    let passes = cx.diagnostics[diagnostics..].iter().all(|one| one.severity != Severity::Error);
    if passes {
        let added = cx.rules.split_off(rules).into_iter();
        let is_helper = |id: RelId| cx.schema.relations[id].origin == Origin::Helper;
        cx.rules.extend(added.filter(|rule| rule.head.relation.is_some_and(is_helper)));
    }
    passes
}
