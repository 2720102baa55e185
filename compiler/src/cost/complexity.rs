//! Time and space of annotated rules, by the methods of Tekle and Liu's sections 3.2, 3.3 and 4.
//!
//! Both evaluations ask for the same subgoals and infer the same facts (lemma 5). They differ
//! inside a body: tabling meets every combination of its hypotheses, while bottom-up evaluation
//! stores each prefix, less the variables that nothing later needs.

use super::{Cost, Parameter, Statistics, range_size};
use crate::ir::{Atom, Literal, Origin, Program, RelId, Rule, Term, VarId};
use crate::rewrite::{AnnotatedRule, Annotation, Call, Method, Subgoal};

/// The formulas of one evaluation.
#[derive(Clone, Debug)]
pub struct Complexity {
    /// Of all rules.
    pub time: Cost,
    /// Top-down, the table entries. Bottom-up, the facts inferred, the demand, the stored prefixes
    /// and the indexes on given facts.
    pub space: Cost,
    /// One for each subgoal of the annotation.
    pub subgoals: Vec<SubgoalCost>,
}

/// The formulas of one annotated predicate.
#[derive(Clone, Debug)]
pub struct SubgoalCost {
    /// How many values its bound arguments take: its table entries, or its facts of demand.
    pub entries: Cost,
    /// The answers of one entry.
    pub entry_size: Cost,
    /// The time of each of its rules.
    pub rules: Vec<Cost>,
}

impl Complexity {
    /// The formulas, with their estimates on `statistics`.
    pub fn of(program: &Program, annotation: &Annotation, statistics: &Statistics) -> Self {
        let analysis =
            Analysis { program, annotation, statistics, varies: varying_columns(annotation) };
        let (mut times, mut spaces) = (Vec::new(), Vec::new());
        let mut subgoals = Vec::new();
        for (place, entries) in analysis.entries().into_iter().enumerate() {
            let (cost, space) = analysis.subgoal(place, entries);
            if !is_query(&annotation.subgoals[place], program) {
                times.extend(cost.rules.iter().cloned());
                spaces.push(space);
            }
            subgoals.push(cost);
        }
        Self { time: times.into_iter().sum(), space: spaces.into_iter().sum(), subgoals }
    }
}

/// Whether it is a goal of one derived atom. The paper has no rule and no table for that.
fn is_query(subgoal: &Subgoal, program: &Program) -> bool {
    matches!(program.relations[subgoal.pattern.relation].origin, Origin::Goal { .. })
        && matches!(subgoal.rules.as_slice(), [AnnotatedRule { rule, calls, .. }]
            if matches!(rule.body.as_slice(), [Literal::Atom(_)]) && calls[0].callee.is_some())
}

/// For each subgoal, the bound columns that the data feeds. The others get only constants, which
/// rules hand on unchanged, so they take O(1) values where the general limit is their domain.
fn varying_columns(annotation: &Annotation) -> Vec<Vec<usize>> {
    let mut varies = vec![Vec::new(); annotation.subgoals.len()];
    let mut grew = true;
    while std::mem::take(&mut grew) {
        for (place, subgoal) in annotation.subgoals.iter().enumerate() {
            for AnnotatedRule { rule, calls, .. } in &subgoal.rules {
                let fixed = fixed_variables(rule, subgoal, &varies[place]);
                for (atom, call) in rule.body_atoms().zip(calls) {
                    let Some(callee) = call.callee else { continue };
                    for &column in &annotation.subgoals[callee].pattern.bound {
                        if atom.args[column].var().is_some_and(|var| !fixed.contains(&var))
                            && !varies[callee].contains(&column)
                        {
                            varies[callee].push(column);
                            grew = true;
                        }
                    }
                }
            }
        }
    }
    varies
}

fn fixed_variables(rule: &Rule, subgoal: &Subgoal, varies: &[usize]) -> Vec<VarId> {
    let fixed = subgoal.pattern.bound.iter().filter(|column| !varies.contains(column));
    fixed.filter_map(|&column| rule.head.args[column].var()).collect()
}

struct Analysis<'a> {
    program: &'a Program,
    annotation: &'a Annotation,
    statistics: &'a Statistics,
    varies: Vec<Vec<usize>>,
}

/// How many values each variable of a rule can take, at some place in its body.
struct Values {
    /// By the literals to the left.
    seen: Vec<Option<Cost>>,
    /// By the domains of the head's bound columns, which hold all that is seen.
    given: Vec<Option<Cost>>,
}

impl Values {
    fn of(&self, var: VarId) -> Option<Cost> {
        self.seen[var].clone().or_else(|| self.given[var].clone())
    }

    fn combinations(&self, variables: impl IntoIterator<Item = VarId>) -> Cost {
        let mut distinct = Vec::new();
        for var in variables {
            if !distinct.contains(&var) {
                distinct.push(var);
            }
        }
        distinct.into_iter().filter_map(|var| self.of(var)).product()
    }

    fn limit(&mut self, var: VarId, values: Cost) {
        let earlier = self.seen[var].take();
        self.seen[var] = earlier.into_iter().chain([values]).reduce(Cost::least);
    }
}

impl Analysis<'_> {
    fn parameter(&self, relation: RelId, columns: Vec<usize>, given: Vec<usize>) -> Cost {
        if columns.is_empty() {
            return Cost::constant(1.0);
        }
        Cost::of(Parameter::Values { relation, columns, given }, self.statistics)
    }

    /// `#p.f/b`: the rows of a relation for one value of its `bound` columns.
    fn rows(&self, relation: RelId, bound: &[usize]) -> Cost {
        let columns = 0..self.program.relations[relation].arity();
        let free: Vec<usize> = columns.filter(|column| !bound.contains(column)).collect();
        self.parameter(relation, free, bound.to_vec())
    }

    fn values_at_head(&self, place: usize, rule: &Rule) -> Values {
        let subgoal = &self.annotation.subgoals[place];
        let none = vec![None; rule.variables.len()];
        let mut values = Values { seen: none.clone(), given: none };
        for &column in &subgoal.pattern.bound {
            if let Term::Var(var) = rule.head.args[column] {
                let domain = Parameter::Domain(rule.head.relation, column);
                values.given[var] = Some(Cost::of(domain, self.statistics));
            }
        }
        for var in fixed_variables(rule, subgoal, &self.varies[place]) {
            values.limit(var, Cost::constant(1.0));
        }
        values
    }

    /// Moves `values` past a literal, and shows each atom in it the values to its left.
    fn pass(&self, literal: &Literal, values: &mut Values, visit: &mut impl FnMut(&Atom, &Values)) {
        match literal {
            Literal::Atom(atom) => {
                visit(atom, values);
                for (column, arg) in atom.args.iter().enumerate() {
                    if let Term::Var(var) = *arg {
                        values.limit(var, self.parameter(atom.relation, vec![column], Vec::new()));
                    }
                }
                return;
            }
            Literal::Not(atom) => return visit(atom, values),
            Literal::Aggregate(aggregate) => {
                let mut inside = Values { seen: values.seen.clone(), given: values.given.clone() };
                aggregate.body.iter().for_each(|inner| self.pass(inner, &mut inside, visit));
            }
            Literal::Compare { .. } | Literal::Range(_) => {}
        }
        let variables = literal.variables();
        if let Some(&computed) = variables.iter().find(|&&var| values.of(var).is_none()) {
            let each = self.factor(literal, &[]);
            values.limit(computed, values.combinations(variables.iter().copied()) * each);
        }
    }

    /// The number of invocations of each subgoal: over all its calls, the values of their bound
    /// arguments. A call that repeats its own head's adds none.
    fn entries(&self) -> Vec<Cost> {
        let subgoals = &self.annotation.subgoals;
        let mut sites = vec![Vec::new(); subgoals.len()];
        for (place, subgoal) in subgoals.iter().enumerate() {
            for AnnotatedRule { rule, calls, .. } in &subgoal.rules {
                let mut callees = calls.iter().map(|call| call.callee);
                let mut visit = |atom: &Atom, values: &Values| {
                    let Some(callee) = callees.next().flatten() else { return };
                    let bound = &subgoals[callee].pattern.bound;
                    let args = atom.project(bound);
                    if !bound.is_empty() && (callee != place || args != rule.head.project(bound)) {
                        sites[callee].push(values.combinations(args.iter().filter_map(Term::var)));
                    }
                };
                let mut values = self.values_at_head(place, rule);
                rule.body.iter().for_each(|literal| self.pass(literal, &mut values, &mut visit));
            }
        }
        let total = |sites: Vec<Cost>| -> Cost {
            if sites.is_empty() { Cost::constant(1.0) } else { sites.into_iter().sum() }
        };
        sites.into_iter().map(total).collect()
    }

    /// A subgoal's formulas, and its space.
    fn subgoal(&self, place: usize, entries: Cost) -> (SubgoalCost, Cost) {
        let Subgoal { pattern, rules, .. } = &self.annotation.subgoals[place];
        let given = (self.program.relations[pattern.relation].has_data())
            .then(|| self.rows(pattern.relation, &pattern.bound));
        let sizes = rules.iter().map(|rule| self.entry_size(place, &rule.rule));
        let entry_size: Cost = given.into_iter().chain(sizes).sum();
        let mut space = vec![entries.clone() * entry_size.clone()];
        let time = |rule: &AnnotatedRule| match self.annotation.method {
            Method::TopDown => self.local(&rule.rule.body, &rule.calls) * entries.clone(),
            Method::BottomUp => self.left_optimal(place, rule, entries.clone(), &mut space),
        };
        let rules: Vec<Cost> = rules.iter().map(time).collect();
        (SubgoalCost { entries, entry_size, rules }, space.into_iter().sum())
    }

    /// The values of the head's free variables.
    fn entry_size(&self, place: usize, rule: &Rule) -> Cost {
        let bound = rule.head.project(&self.annotation.subgoals[place].pattern.bound);
        let mut values = self.values_at_head(place, rule);
        for literal in &rule.body {
            self.pass(literal, &mut values, &mut |_: &Atom, _: &Values| ());
        }
        values.combinations(rule.head.variables().filter(|&var| !bound.contains(&Term::Var(var))))
    }

    /// By how much a literal multiplies the assignments.
    fn factor(&self, literal: &Literal, calls: &[Call]) -> Cost {
        match literal {
            Literal::Atom(atom) => self.rows(atom.relation, &calls[0].bound),
            Literal::Range(range) => range_size(range),
            _ => Cost::constant(1.0),
        }
    }

    /// The work of an aggregate for one assignment.
    fn inside(&self, literal: &Literal, calls: &[Call]) -> Cost {
        match literal {
            Literal::Aggregate(aggregate) => self.local(&aggregate.body, calls),
            _ => Cost::constant(0.0),
        }
    }

    /// The local complexity of a body: the product of its factors, beside its aggregates' work.
    fn local(&self, body: &[Literal], mut calls: &[Call]) -> Cost {
        let (mut product, mut aggregates) = (Cost::constant(1.0), Cost::constant(0.0));
        for literal in body {
            aggregates += product.clone() * self.inside(literal, calls);
            product = product * self.factor(literal, calls);
            calls = &calls[literal.atoms().len()..];
        }
        product + aggregates
    }

    /// The firings of a rule's pieces of two hypotheses, of which the demand is the first. Adds to
    /// `space` the prefixes that they store and the indexes that they need on given facts.
    fn left_optimal(
        &self,
        place: usize,
        annotated: &AnnotatedRule,
        demand: Cost,
        space: &mut Vec<Cost>,
    ) -> Cost {
        let rule = &annotated.rule;
        let mut values = self.values_at_head(place, rule);
        let mut hypotheses = usize::from(!self.annotation.subgoals[place].is_root);
        let (mut flow, mut firings) = (demand, Vec::new());
        let mut cut = 0;
        for (at, (literal, calls)) in annotated.literals().enumerate() {
            hypotheses += usize::from(literal.positive().is_some());
            if literal.positive().is_some() && hypotheses > 2 {
                firings.push(flow.clone());
                flow = stored_prefix(rule, std::mem::replace(&mut cut, at), at, flow, &values);
                space.push(flow.clone());
            }
            for (atom, call) in literal.atoms().into_iter().zip(calls) {
                if call.callee.is_none() && !call.bound.is_empty() {
                    space.push(self.rows(atom.relation, &[]));
                }
            }
            firings.push(flow.clone() * self.inside(literal, calls));
            flow = flow * self.factor(literal, calls);
            self.pass(literal, &mut values, &mut |_: &Atom, _: &Values| ());
        }
        firings.into_iter().chain([flow]).sum()
    }
}

/// The size of the relation for the literals before `end`, of which those before `start` are
/// stored already. If it keeps every variable, that is its number of firings (lemma 2).
fn stored_prefix(rule: &Rule, start: usize, end: usize, firings: Cost, values: &Values) -> Cost {
    let needed: Vec<VarId> =
        rule.head.variables().chain(rule.body[end..].iter().flat_map(Literal::variables)).collect();
    let drops = |literal: &Literal| {
        literal.positive().is_some_and(|atom| atom.args.contains(&Term::Any))
            || literal.variables().iter().any(|var| !needed.contains(var))
    };
    if rule.body[start..end].iter().any(drops) {
        firings.least(values.combinations(needed))
    } else {
        firings
    }
}
