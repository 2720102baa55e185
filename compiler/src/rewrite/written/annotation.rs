//! Binding annotation from left to right (Tekle and Liu, section 3.1).
//!
//! The paper has atoms only. Any other literal waits until the body itself has bound its inputs:
//! arithmetic on a value that only the caller gave could ask for new subgoals without end.

use std::collections::{BTreeSet, HashMap};

use crate::cost::{Cardinality, Statistics};
use crate::ir::{Atom, Expr, Literal, Printer, Program, RelId, Rule, Term, VarId};
use crate::rewrite::Pattern;
use crate::rewrite::simplify::simplify;

/// The rules that some goals reach, once for each way in which their relation is called.
#[derive(Clone, Debug)]
pub struct Annotation {
    /// The evaluation that it is for.
    pub method: Method,
    /// In the order in which they were first called.
    pub subgoals: Vec<Subgoal>,
}

/// One of the paper's two evaluations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// With variant tabling.
    TopDown,
    /// On rules of two hypotheses, after any demand transformation.
    BottomUp,
}

/// The calls of a relation that differ only in the values of their bound arguments.
#[derive(Clone, Debug)]
pub struct Subgoal {
    /// The relation and its bound columns.
    pub pattern: Pattern,
    /// Pairs of free columns that hold one variable. Only tabling tells such calls apart.
    pub repeats: Vec<(usize, usize)>,
    /// Whether it is asked for whatever the facts are. Then no column is bound.
    pub is_root: bool,
    /// The relation's rules, in their order.
    pub rules: Vec<AnnotatedRule>,
}

/// A rule under one subgoal.
#[derive(Clone, Debug)]
pub struct AnnotatedRule {
    /// Its place among the rules that were annotated.
    pub place: usize,
    /// Every body in it is in the order of evaluation.
    pub rule: Rule,
    /// One for each of [`Rule::body_atoms`].
    pub calls: Vec<Call>,
}

/// How an atom is reached.
#[derive(Clone, Debug)]
pub struct Call {
    /// The columns that have values by then, ascending.
    pub bound: Vec<usize>,
    /// The subgoal that answers it, if its relation has rules. It may bind no column at all.
    pub callee: Option<usize>,
}

/// Patterns can be exponentially many in the arity. Past this many for one relation, further
/// calls share the one that binds nothing.
const MOST_PATTERNS: usize = 256;

impl Annotation {
    pub(super) fn top_down(program: &Program, roots: &[RelId]) -> Self {
        let whole = vec![false; program.relations.len()];
        Annotator::new(program, Method::TopDown, whole, None).run(roots)
    }

    /// A relation that bindings do not narrow gets one entry, which all its calls share.
    pub(super) fn top_down_by_cost(program: &Program, roots: &[RelId], costs: &Statistics) -> Self {
        let mut whole = vec![false; program.relations.len()];
        loop {
            let annotation =
                Annotator::new(program, Method::TopDown, whole.clone(), Some(costs)).run(roots);
            let mut grew = false;
            for subgoal in annotation.subgoals.iter().filter(|it| !it.is_narrowed()) {
                grew |= !std::mem::replace(&mut whole[subgoal.pattern.relation], true);
            }
            if !grew {
                return annotation;
            }
        }
    }

    /// The relations that are `whole` get no demand.
    pub(super) fn bottom_up(program: &Program, roots: &[RelId], whole: Vec<bool>) -> Self {
        Annotator::new(program, Method::BottomUp, whole, None).run(roots)
    }

    /// The patterns that are evaluated only when something calls them.
    pub(super) fn demand_patterns(&self) -> Vec<Pattern> {
        let called = self.subgoals.iter().filter(|subgoal| !subgoal.is_root);
        let patterns: BTreeSet<&Pattern> = called.map(|subgoal| &subgoal.pattern).collect();
        patterns.into_iter().cloned().collect()
    }
}

impl Subgoal {
    /// Whether it binds something, and only values that atoms can look up. A rule that computes a
    /// bound column would repeat its work for each value of it.
    fn is_narrowed(&self) -> bool {
        let looks_up = |AnnotatedRule { rule, .. }: &AnnotatedRule| {
            let atoms = rule.body.iter().filter_map(Literal::positive);
            let held: Vec<VarId> = atoms.flat_map(Atom::variables).collect();
            let bound = rule.head.project(&self.pattern.bound);
            bound.iter().filter_map(Term::var).all(|var| held.contains(&var))
        };
        !(self.pattern.bound.is_empty() && self.repeats.is_empty())
            && self.rules.iter().all(looks_up)
    }
}

impl AnnotatedRule {
    /// Each literal of the body, with the calls of the atoms in it.
    pub fn literals(&self) -> impl Iterator<Item = (&Literal, &[Call])> {
        let mut rest: &[Call] = &self.calls;
        self.rule.body.iter().map(move |literal: &Literal| {
            let (own, later): (&[Call], &[Call]) = rest.split_at(literal.atoms().len());
            rest = later;
            (literal, own)
        })
    }

    /// The rule as the paper prints it: `path_bf(x, y) :- edge_bf(x, y).`
    pub fn text(&self, head: &Pattern, program: &Program) -> String {
        let printer = Printer { program, variables: &self.rule.variables };
        let annotated = |literal: &Literal, relation: RelId, bound: &[usize]| {
            let letters = Pattern { relation, bound: bound.to_vec() }.letters(program);
            let text = printer.literal(literal);
            if letters.is_empty() { text } else { text.replacen('(', &format!("_{letters}("), 1) }
        };
        let hypothesis = |(literal, calls): (&Literal, &[Call])| match literal {
            Literal::Atom(atom) | Literal::Not(atom) => {
                annotated(literal, atom.relation, &calls[0].bound)
            }
            _ => printer.literal(literal),
        };
        let body: Vec<String> = self.literals().map(hypothesis).collect();
        let head = annotated(&Literal::Atom(self.rule.head.clone()), head.relation, &head.bound);
        if body.is_empty() { format!("{head}.") } else { format!("{head} :- {}.", body.join(", ")) }
    }
}

struct Annotator<'a> {
    program: &'a Program,
    by_head: Vec<Vec<usize>>,
    whole: Vec<bool>,
    costs: Option<&'a Statistics>,
    annotation: Annotation,
    places: HashMap<Variant, usize>,
    /// The number of subgoals of each relation.
    counts: Vec<usize>,
}

/// A subgoal's relation, bound columns and repeats.
type Variant = (RelId, Vec<usize>, Vec<(usize, usize)>);

impl<'a> Annotator<'a> {
    fn new(
        program: &'a Program,
        method: Method,
        whole: Vec<bool>,
        costs: Option<&'a Statistics>,
    ) -> Self {
        Self {
            program,
            by_head: program.rules_by_head(),
            whole,
            costs,
            annotation: Annotation { method, subgoals: Vec::new() },
            places: HashMap::new(),
            counts: vec![0; program.relations.len()],
        }
    }

    fn run(mut self, roots: &[RelId]) -> Annotation {
        for &root in roots {
            if let Some(place) = self.subgoal((root, Vec::new(), Vec::new())) {
                self.annotation.subgoals[place].is_root = true;
            }
        }
        let mut next = 0;
        while let Some(subgoal) = self.annotation.subgoals.get(next).cloned() {
            let places = self.by_head[subgoal.pattern.relation].clone();
            self.annotation.subgoals[next].rules =
                places.into_iter().filter_map(|place| self.rule(place, &subgoal)).collect();
            next += 1;
        }
        self.annotation
    }

    /// The place of the subgoal that answers a call, unless its relation has no rules.
    fn subgoal(&mut self, mut variant: Variant) -> Option<usize> {
        let relation = variant.0;
        if self.by_head[relation].is_empty() {
            return None;
        }
        let crowded = self.counts[relation] >= MOST_PATTERNS && !self.places.contains_key(&variant);
        if self.whole[relation] || crowded {
            variant = (relation, Vec::new(), Vec::new());
        }
        Some(*self.places.entry(variant).or_insert_with_key(|(_, bound, repeats)| {
            self.counts[relation] += 1;
            self.annotation.subgoals.push(Subgoal {
                pattern: Pattern { relation, bound: bound.clone() },
                repeats: repeats.clone(),
                is_root: self.whole[relation] && self.annotation.method == Method::BottomUp,
                rules: Vec::new(),
            });
            self.annotation.subgoals.len() - 1
        }))
    }

    fn rule(&mut self, place: usize, head: &Subgoal) -> Option<AnnotatedRule> {
        let mut rule = unified(&self.program.rules[place], &head.repeats, self.program)?;
        let given: Vec<VarId> =
            rule.head.project(&head.pattern.bound).iter().filter_map(Term::var).collect();
        let order: Vec<usize> = match self.costs {
            Some(statistics) => Cardinality::through(&rule, &given, statistics).order,
            None => (0..rule.body.len()).collect(),
        };
        let body: Vec<&Literal> = order.iter().map(|&literal| &rule.body[literal]).collect();
        rule.body = schedule(body, &mut vec![false; rule.variables.len()]);

        let mut known = vec![false; rule.variables.len()];
        given.into_iter().for_each(|var| known[var] = true);
        let mut calls = Vec::new();
        self.add_calls(&rule.body, &mut known, &mut calls);
        Some(AnnotatedRule { place, rule, calls })
    }

    fn add_calls(&mut self, body: &[Literal], known: &mut [bool], calls: &mut Vec<Call>) {
        for literal in body {
            match literal {
                Literal::Atom(atom) | Literal::Not(atom) => calls.push(self.call(atom, known)),
                Literal::Aggregate(aggregate) => self.add_calls(&aggregate.body, known, calls),
                Literal::Compare { .. } | Literal::Range(_) => {}
            }
            literal.variables().into_iter().for_each(|var| known[var] = true);
        }
    }

    fn call(&mut self, atom: &Atom, known: &[bool]) -> Call {
        let (mut bound, mut repeats) = (Vec::new(), Vec::new());
        for (column, arg) in atom.args.iter().enumerate() {
            match arg {
                Term::Const(_) => bound.push(column),
                Term::Var(var) if known[*var] => bound.push(column),
                Term::Var(_) if self.annotation.method == Method::TopDown => {
                    let earlier = atom.args[..column].iter().position(|other| other == arg);
                    repeats.extend(earlier.map(|first| (first, column)));
                }
                Term::Var(_) | Term::Any => {}
            }
        }
        Call { callee: self.subgoal((atom.relation, bound.clone(), repeats)), bound }
    }
}

/// The rule with each pair of its head's columns made equal, unless it then derives nothing new.
fn unified(rule: &Rule, repeats: &[(usize, usize)], program: &Program) -> Option<Rule> {
    let side = |column: usize| match &rule.head.args[column] {
        Term::Var(var) => Expr::Var(*var),
        Term::Const(constant) => Expr::Const(constant.clone()),
        Term::Any => unreachable!("a head holds no wildcard"),
    };
    let equalities = repeats.iter().map(|&(first, second)| {
        let of = &program.relations[rule.head.relation];
        Literal::equal(of.columns[first].ty, side(first), side(second))
    });
    simplify(rule.with(rule.head.clone(), equalities.chain(rule.body.iter().cloned()).collect()))
}

/// The literals in their order, but each once its inputs are `grounded`, and a comparison as soon
/// as it can reject anything.
fn schedule(mut waiting: Vec<&Literal>, grounded: &mut [bool]) -> Vec<Literal> {
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let is_test = |literal: &&Literal| {
            matches!(literal, Literal::Compare { .. })
                && literal.variables().into_iter().all(|var| grounded[var])
        };
        let is_ready = |literal: &&Literal| literal.is_ready(|var| grounded[var]);
        let next = (waiting.iter().position(is_test))
            .or_else(|| waiting.iter().position(is_ready))
            .expect("annotation: a rule is range-restricted");
        let mut literal = waiting.remove(next).clone();
        if let Literal::Aggregate(aggregate) = &mut literal {
            aggregate.body = schedule(aggregate.body.iter().collect(), grounded);
        }
        literal.variables().into_iter().for_each(|var| grounded[var] = true);
        ordered.push(literal);
    }
    ordered
}
