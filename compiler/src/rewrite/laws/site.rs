//! A stratum as the laws see it, and the edits that they share.

use super::super::Prepared;
use super::super::closure::Closure;
use super::super::faults::may_fault;
use super::super::specialize::facts_as_rules;
use crate::check::Stratum;
use crate::cost::Statistics;
use crate::ir::{Atom, Column, Literal, MergePolicy, Program, RelId, Rule, Term, VarId};

pub(super) struct Site<'a> {
    /// Its rules keep their places until the pass ends.
    pub(super) program: &'a mut Program,
    pub(super) prepared: &'a Prepared,
    pub(super) inputs: &'a Statistics,
    pub(super) stratum: &'a Stratum,
    /// The rules of later strata that read it.
    pub(super) readers: Vec<usize>,
    /// By relation, but for the helpers of this pass.
    pub(super) recursions: &'a [Option<&'a Stratum>],
    /// The rules that go when the pass ends.
    pub(super) retired: &'a mut Vec<usize>,
    /// The helpers that must stay as they are.
    pub(super) settled: &'a mut Vec<RelId>,
}

/// All that gives a stratum its rows.
#[derive(Clone, Default)]
pub(super) struct Definition {
    /// With rules for the rows that are given.
    pub(super) base: Vec<Rule>,
    pub(super) recursive: Vec<Rule>,
    /// Whether a base rule copies given rows from its own relation, which must then lose its rules.
    pub(super) copies_given: bool,
}

impl Definition {
    /// Whether no rule joins edges together. A kernel lists them all, however few are reached.
    pub(super) fn has_listed_edges(&self) -> bool {
        self.base.iter().chain(&self.recursive).all(|rule| {
            let mut rule = rule.clone();
            rule.take_calls();
            Literal::has_covering_atom(&rule.body)
        })
    }
}

impl Site<'_> {
    /// Its relation, if it has only one.
    pub(super) fn only(&self) -> Option<RelId> {
        if let [relation] = self.stratum.relations[..] { Some(relation) } else { None }
    }

    /// The stratum of a relation, if that is recursive.
    pub(super) fn recursion_of(&self, relation: RelId) -> Option<&Stratum> {
        self.recursions.get(relation.index()).copied().flatten()
    }

    pub(super) fn merge(&self, relation: RelId) -> &MergePolicy {
        &self.program.relations[relation].merge
    }

    pub(super) fn rules(&self) -> impl Iterator<Item = (usize, &Rule)> {
        self.stratum.rules.iter().map(|&place| (place, &self.program.rules[place]))
    }

    pub(super) fn recurses(&self, rule: &Rule) -> bool {
        rule.body_atoms().any(|atom| self.stratum.has(atom.relation))
    }

    /// Whether its rules may run more or less often than they were written to.
    pub(super) fn is_pure(&self) -> bool {
        self.rules().flat_map(|(_, rule)| &rule.body).all(is_pure)
    }

    /// The rules for the given rows of a relation, and whether they copy them from it.
    pub(super) fn given(&self, relation: RelId) -> Option<(Vec<Rule>, bool)> {
        if relation.index() >= self.prepared.program.relations.len() {
            return Some((Vec::new(), false));
        }
        let may_copy = self.prepared.is_run_once && !self.prepared.roots.contains(&relation);
        let span = self.program.relations[relation].span;
        let copy = || (vec![self.program.copy_rule(relation, relation, span)], true);
        let facts = facts_as_rules(self.program, relation, self.inputs);
        facts.map(|rules| (rules, false)).or_else(|| may_copy.then(copy))
    }

    pub(super) fn definition(&self) -> Option<Definition> {
        let mut all = self.is_pure().then(Definition::default)?;
        for &relation in &self.stratum.relations {
            let (rules, copies) = self.given(relation)?;
            all.base.extend(rules);
            all.copies_given |= copies;
        }
        for (_, rule) in self.rules().filter(|(_, rule)| !rule.is_implied(self.program)) {
            if self.recurses(rule) { &mut all.recursive } else { &mut all.base }.push(rule.clone());
        }
        Some(all)
    }

    pub(super) fn closure(
        &self,
        Definition { base, recursive, .. }: &Definition,
    ) -> Option<Closure> {
        self.only().and_then(|_| Closure::of(self.program, base, recursive))
    }

    /// Adds a relation with some of the columns of another.
    pub(super) fn add_part(&mut self, of: RelId, role: &str, columns: &[usize]) -> RelId {
        let of = &self.program.relations[of];
        let columns: Vec<Column> = columns.iter().map(|&at| of.columns[at].clone()).collect();
        self.program.add_helper(&format!("{}_{role}", of.name), columns, of.span)
    }

    /// Adds a relation with all the columns of another.
    pub(super) fn add_twin(&mut self, of: RelId, role: &str, merge: MergePolicy) -> RelId {
        let columns: Vec<usize> = (0..self.program.relations[of].arity()).collect();
        let twin = self.add_part(of, role, &columns);
        self.program.relations[twin].merge = merge;
        twin
    }

    /// The same for pairs that a kernel links. An implied rule gives both columns the same ids.
    pub(super) fn add_graph(&mut self, of: RelId, role: &str, merge: MergePolicy) -> RelId {
        let graph = self.add_twin(of, role, merge);
        let mut rule = self.copy(graph, graph);
        rule.substitute(&|_| Term::Var(VarId::new(0)));
        self.program.rules.push(rule);
        graph
    }

    pub(super) fn copy(&self, from: RelId, to: RelId) -> Rule {
        self.program.copy_rule(from, to, self.program.relations[from].span)
    }

    /// Gives the rules of a lone relation to another, with the literals of `more` in each.
    pub(super) fn restate(
        &mut self,
        Definition { base, recursive, .. }: &Definition,
        relation: RelId,
        more: impl Fn(&Rule) -> Option<Literal>,
    ) {
        for (place, rule) in base.iter().chain(recursive).enumerate() {
            let (mut rule, own) = (rule.clone(), rule.head.relation);
            if place >= base.len() {
                rule.redirect(|atom| if atom.relation == own { relation } else { atom.relation });
            }
            rule.body.extend(more(&rule));
            rule.head.relation = relation;
            self.program.rules.push(rule);
        }
    }

    /// Adds a relation that keeps the least row of `body` for each `key`, and returns its atom.
    pub(super) fn add_choice(
        &mut self,
        rule: &Rule,
        body: Vec<Literal>,
        key: &[VarId],
        chosen: &[VarId],
    ) -> Atom {
        let atom = self.program.add_helper_for(rule, "first", &[key, chosen].concat());
        self.program.relations[atom.relation].merge = MergePolicy {
            choices: vec![(0..key.len()).collect()],
            chooses_shallow: self.merge(rule.head.relation).chooses_shallow,
            ..MergePolicy::default()
        };
        self.program.rules.push(rule.with(atom.clone(), body));
        atom
    }
}

/// Whether it runs no code of the host, counts nothing and cannot fail.
pub(super) fn is_pure(literal: &Literal) -> bool {
    !(literal.has_call() || literal.counts() || may_fault(literal))
}
