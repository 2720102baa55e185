//! `loser <= winner :- body.`
//!
//! It is checked as `r() :- loser, winner, body.`, whose head has no arguments. Afterwards it
//! becomes a weight, if it only keeps the least or the greatest of one column and the relation has
//! no choice domain, and otherwise rules for the relation's [`beaten`](crate::ir::MergePolicy::beaten)
//! helper.

use std::collections::{BTreeMap, BTreeSet};

use super::super::normal::{self, Condition};
use super::super::{Context, scope};
use super::is_free;
use crate::ir::{
    Atom, Comparison, Fold, Frontier, Literal, Origin, Program, RelId, Relation, Rule, Term, Type,
    VarId, Weight,
};
use crate::syntax::ast::Clause;

pub(super) fn add_clause(clause: &Clause, cx: &mut Context) {
    let ([loser, winner], Some(body)) = (&clause.heads[..], &clause.body) else { return };
    if loser.relation.text != winner.relation.text {
        let (left, right) = (&loser.relation.text, &winner.relation.text);
        return cx.error(
            format!("a row of `{right}` cannot subsume a row of `{left}`"),
            winner.relation.span,
            "write the same relation on both sides of `<=`",
        );
    }
    let relation = cx.schema.resolve(loser, &mut Vec::new());
    let bodies = normal::alternatives(body, clause.span, &mut cx.diagnostics);
    let mut rules = Vec::new();
    for body in &bodies {
        let sides = [Condition::Atom(loser), Condition::Atom(winner)];
        let mut rule = scope::draft(&[], &[&sides[..], body].concat(), clause.span, cx);
        rule.head.relation = relation;
        rules.push(rule);
    }
    cx.add_rules(rules, bodies.len() > 1);
}

/// A subsumption rule, with no wildcard in a positive atom.
struct Contest {
    rule: Rule,
    loser: Vec<Term>,
    winner: Vec<Term>,
}

/// A subsumption rule that only orders columns.
struct Dominance {
    frontier: Frontier,
    /// For each ordered column.
    is_strict: Vec<bool>,
    /// Whether the rows may differ in a column that it does not look at.
    has_payload: bool,
}

/// What a relation's rules amount to together, if each way of being better wins and a tie does not.
fn frontier(contests: &[Contest]) -> Option<Frontier> {
    let all: Vec<Dominance> = contests.iter().map(Contest::dominance).collect::<Option<_>>()?;
    let Frontier { ordered, .. } = &all[0].frontier;
    let wins_by = |better: usize| {
        all.iter().any(|it| (0..ordered.len()).all(|at| at == better || !it.is_strict[at]))
    };
    let keeps_ties = |it: &Dominance| !it.has_payload || it.is_strict.contains(&true);
    (all.iter().all(|it| it.frontier == all[0].frontier && keeps_ties(it))
        && (1..=2).contains(&ordered.len())
        && (0..ordered.len()).all(wins_by))
    .then(|| all[0].frontier.clone())
}

pub(super) fn attach(program: &mut Program, cx: &mut Context) {
    let mut by_relation: BTreeMap<RelId, Vec<Rule>> = BTreeMap::new();
    for rule in std::mem::take(&mut program.rules) {
        // With no columns there is no other row to lose to, and the rule derives nothing new.
        if rule.head.args.is_empty() && program.relations[rule.head.relation].arity() > 0 {
            by_relation.entry(rule.head.relation).or_default().push(rule);
        } else {
            program.rules.push(rule);
        }
    }
    let goals_from = (program.relations.iter())
        .position(|relation| matches!(relation.origin, Origin::Goal { .. }))
        .unwrap_or(program.relations.len());
    let mut general = Vec::new();
    for (relation, rules) in by_relation {
        let chooses = !program.relations[relation].merge.choices.is_empty();
        if !chooses && !is_free(&program.relations[relation], "subsumption", rules[0].span, cx) {
            continue;
        }
        let contests: Vec<Contest> =
            rules.into_iter().filter_map(|rule| Contest::new(rule, program)).collect();
        match &contests[..] {
            [] => {}
            [only] if !chooses && only.weight().is_some() => {
                program.relations[relation].merge.weight = only.weight()
            }
            _ => general.push((relation, contests)),
        }
    }
    for (beaten, (relation, contests)) in (goals_from..).map(RelId::new).zip(general) {
        add_helper(program, relation, beaten);
        let merge = &mut program.relations[relation].merge;
        merge.frontier = frontier(&contests).filter(|_| merge.choices.is_empty());
        let span = contests[0].rule.span;
        // It derives nothing, and puts both relations in one stratum.
        program.rules.push(program.copy_rule(beaten, relation, span));
        program.rules.extend(contests.iter().flat_map(|contest| contest.rules(beaten)));
    }
}

/// Adds a relation's helper at the place `beaten`, since the goals must stay last.
fn add_helper(program: &mut Program, relation: RelId, beaten: RelId) {
    let Relation { name, columns, span, .. } = &program.relations[relation];
    let (name, columns) = (format!("{name}_beaten"), columns.clone());
    let last = program.add_helper(&name, columns, *span);
    program.relations[beaten.index()..].rotate_right(1);
    let moved = |id: RelId| RelId::new(id.index() + usize::from(id >= beaten));
    let ids: Vec<RelId> = RelId::all(last.index()).map(moved).collect();
    program.rules.iter_mut().for_each(|rule| rule.renumber(&ids));
    program.relations[relation].merge.beaten = Some(beaten);
}

impl Contest {
    /// Nothing if its two sides are the same row, or an error has left one out.
    fn new(mut rule: Rule, program: &Program) -> Option<Self> {
        rule.name_wildcards(program);
        let mut sides = (rule.body.iter().filter_map(Literal::positive))
            .filter(|atom| atom.relation == rule.head.relation);
        let (loser, winner) = (sides.next()?.args.clone(), sides.next()?.args.clone());
        (loser != winner).then_some(Self { rule, loser, winner })
    }

    fn differing(&self) -> Vec<usize> {
        (0..self.loser.len()).filter(|&at| self.loser[at] != self.winner[at]).collect()
    }

    /// How a literal compares the loser's value in a column with the winner's.
    fn comparison(&self, literal: &Literal, column: usize) -> Option<(Comparison, Type)> {
        let Literal::Compare { op, ty, left, right } = literal else { return None };
        let sides = [&left.as_term()?, &right.as_term()?];
        let turned = match op {
            Comparison::Less => Comparison::Greater,
            Comparison::LessOrEqual => Comparison::GreaterOrEqual,
            Comparison::Greater => Comparison::Less,
            Comparison::GreaterOrEqual => Comparison::LessOrEqual,
            same => *same,
        };
        let (loser, winner) = (&self.loser[column], &self.winner[column]);
        (sides == [loser, winner])
            .then_some((*op, *ty))
            .or((sides == [winner, loser]).then_some((turned, *ty)))
    }

    /// What it amounts to, if its body only orders numeric columns, each at most once.
    fn dominance(&self) -> Option<Dominance> {
        let differing = self.differing();
        let terms = self.loser.iter().chain(differing.iter().map(|&at| &self.winner[at]));
        let variables: BTreeSet<VarId> = terms.filter_map(Term::var).collect();
        let (mut ordered, mut is_strict) = (Vec::new(), Vec::new());
        for &column in &differing {
            let test = self.rule.body.iter().find_map(|literal| self.comparison(literal, column));
            let Some((op, ty)) = test else { continue };
            let fold = match op {
                Comparison::Greater | Comparison::GreaterOrEqual if ty.is_numeric() => Fold::Min,
                Comparison::Less | Comparison::LessOrEqual if ty.is_numeric() => Fold::Max,
                _ => return None,
            };
            ordered.push((column, fold));
            is_strict.push(matches!(op, Comparison::Less | Comparison::Greater));
        }
        let group = (0..self.loser.len()).filter(|at| !differing.contains(at)).collect();
        let has_payload = ordered.len() < differing.len();
        (variables.len() == self.loser.len() + differing.len()
            && self.rule.body.len() == 2 + ordered.len())
        .then_some(Dominance { frontier: Frontier { group, ordered }, is_strict, has_payload })
    }

    /// The weight that it amounts to, if its body only orders one column of otherwise equal rows.
    fn weight(&self) -> Option<Weight> {
        let Dominance { frontier, has_payload: false, .. } = self.dominance()? else { return None };
        let [(column, fold)] = frontier.ordered[..] else { return None };
        Some(Weight { fold, column, is_subsumption: true })
    }

    /// No row beats itself. Unless the body sees to that, there is a rule for each column in which
    /// the two may differ.
    fn rules(&self, beaten: RelId) -> Vec<Rule> {
        let with = |test: Option<Literal>| {
            let body: Vec<Literal> = self.rule.body.iter().cloned().chain(test).collect();
            self.rule.with(Atom { relation: beaten, args: self.loser.clone() }, body)
        };
        let is_strict = |&column: &usize| {
            self.rule.body.iter().any(|literal| {
                matches!(
                    self.comparison(literal, column),
                    Some((Comparison::Less | Comparison::Greater | Comparison::NotEqual, _))
                )
            })
        };
        let differs = |column: usize| -> Option<Literal> {
            let (left, right) = (self.loser[column].as_expr()?, self.winner[column].as_expr()?);
            let ty = match &self.loser[column] {
                Term::Const(constant) => constant.ty(),
                term => self.rule.variables[term.var()?].ty,
            };
            Some(Literal::Compare { op: Comparison::NotEqual, ty, left, right })
        };
        match self.differing() {
            columns if columns.iter().any(is_strict) => vec![with(None)],
            columns => columns.into_iter().map(differs).map(with).collect(),
        }
    }
}
