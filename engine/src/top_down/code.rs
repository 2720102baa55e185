//! Annotated rules as steps for the machine.
//!
//! Which variables have values at a step is known here, so a step either writes a slot or reads
//! it, and backtracking has nothing to undo.

use std::collections::HashMap;
use std::slice::Iter;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{
    Aggregate, Atom, Comparison, Expr, Fold, Literal, Program, Range, RelId, Rule, Term, Type,
    VarId,
};
use fixplan_compiler::rewrite::{AnnotatedRule, Annotation, Call, Pattern, Subgoal};
use fixplan_values::Formula;

use crate::Data;

/// A whole program. Its tables are those of the subgoals, in order, and then the indexes.
#[derive(Default)]
pub(super) struct Code {
    pub(super) steps: Vec<Step>,
    /// For each subgoal, the ways to answer it.
    pub(super) clauses: Vec<Vec<Clause>>,
    pub(super) indexes: Vec<Index>,
    /// For each subgoal, the places of the indexes on its answers.
    pub(super) indexes_on: Vec<Vec<usize>>,
}

/// A table that rules do not fill.
pub(super) struct Index {
    pub(super) pattern: Pattern,
    /// The subgoal with no bound column whose answers it holds. Without one, the given facts.
    pub(super) source: Option<usize>,
}

pub(super) struct Clause {
    /// Against the key of the entry.
    pub(super) head: Vec<Match>,
    pub(super) slots: usize,
    pub(super) start: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Operand {
    Slot(VarId),
    Value(u64),
}

/// What to do with one value of a tuple.
#[derive(Clone, Copy)]
pub(super) enum Match {
    Bind(VarId),
    Check(Operand),
    Skip,
}

/// The rows of an atom.
pub(super) struct Lookup {
    pub(super) table: usize,
    /// The source of that table, if it is an index that has one.
    pub(super) source: Option<usize>,
    pub(super) key: Vec<Operand>,
    /// One for each column.
    pub(super) row: Vec<Match>,
}

pub(super) enum Step {
    /// Goes on with each row of a table that is complete before it is read.
    Read(Lookup),
    /// Goes on with each row of a table of the same stratum, now and as more arrive.
    Await(Lookup),
    /// Goes on if there is no row.
    Absent(Lookup),
    Compute(Formula<VarId>, Match),
    Test {
        op: Comparison,
        ty: Type,
        sides: [Formula<VarId>; 2],
    },
    Range {
        ty: Type,
        ends: [Formula<VarId>; 2],
        stride: Option<Formula<VarId>>,
        result: Match,
    },
    /// Starts an aggregate. Its body follows, and ends in the `Accumulate` before `close`.
    Open {
        close: usize,
    },
    Accumulate {
        fold: Fold,
        ty: Type,
        target: Formula<VarId>,
    },
    Close {
        fold: Fold,
        result: Match,
    },
    /// Adds the head to the entry. `rule` is absent for the given facts of a derived relation.
    Return {
        head: Vec<Operand>,
        rule: Option<usize>,
    },
}

struct Compiler<'a> {
    annotation: &'a Annotation,
    data: &'a Data,
    stratum_of: Vec<Option<usize>>,
    code: Code,
    index_places: HashMap<(RelId, Vec<usize>, Option<usize>), usize>,
    /// For each slot of the clause at hand, whether it has a value.
    known: Vec<bool>,
}

impl Code {
    pub(super) fn new(
        program: &Program,
        strata: &[Stratum],
        annotation: &Annotation,
        data: &Data,
    ) -> Self {
        let mut compiler = Compiler {
            annotation,
            data,
            stratum_of: vec![None; program.relations.len()],
            code: Code {
                indexes_on: vec![Vec::new(); annotation.subgoals.len()],
                ..Code::default()
            },
            index_places: HashMap::new(),
            known: Vec::new(),
        };
        for (place, stratum) in strata.iter().enumerate() {
            for &relation in &stratum.relations {
                compiler.stratum_of[relation] = Some(place);
            }
        }
        for subgoal in &annotation.subgoals {
            let relation = subgoal.pattern.relation;
            let mut clauses = Vec::new();
            if !data.relations[relation].is_empty() {
                clauses.push(compiler.given_facts(subgoal, program.relations[relation].arity()));
            }
            clauses.extend(subgoal.rules.iter().map(|rule| compiler.clause(subgoal, rule)));
            compiler.code.clauses.push(clauses);
        }
        compiler.code
    }
}

impl Compiler<'_> {
    fn clause(&mut self, subgoal: &Subgoal, annotated: &AnnotatedRule) -> Clause {
        let rule = &annotated.rule;
        let clause = self.begin(subgoal, &rule.head, rule.variables.len());
        self.body(rule, &rule.body, &mut annotated.calls.iter());
        self.end(&rule.head, Some(annotated.place));
        clause
    }

    /// The clause that answers from the facts of a relation that has rules too.
    fn given_facts(&mut self, subgoal: &Subgoal, arity: usize) -> Clause {
        let mut args: Vec<Term> = VarId::all(arity).map(Term::Var).collect();
        for &(first, second) in &subgoal.repeats {
            args[second] = Term::Var(VarId::new(first));
        }
        let atom = Atom { relation: subgoal.pattern.relation, args };
        let clause = self.begin(subgoal, &atom, arity);
        let call = Call { bound: subgoal.pattern.bound.clone(), callee: None };
        let lookup = self.lookup(&atom, &call);
        self.code.steps.push(Step::Read(lookup));
        self.end(&atom, None);
        clause
    }

    fn begin(&mut self, subgoal: &Subgoal, head: &Atom, slots: usize) -> Clause {
        self.known = vec![false; slots];
        let bound = head.project(&subgoal.pattern.bound);
        let head: Vec<Match> = bound.iter().map(|term| self.matching(term)).collect();
        Clause { head, slots, start: self.code.steps.len() }
    }

    fn end(&mut self, head: &Atom, rule: Option<usize>) {
        let head: Vec<Operand> = head.args.iter().map(|term| self.operand(term)).collect();
        self.code.steps.push(Step::Return { head, rule });
    }

    fn body(&mut self, rule: &Rule, body: &[Literal], calls: &mut Iter<Call>) {
        for literal in body {
            let step = match literal {
                Literal::Atom(atom) | Literal::Not(atom) => {
                    let lookup = self.lookup(atom, calls.next().expect("one for each atom"));
                    if literal.positive().is_none() {
                        Step::Absent(lookup)
                    } else if self.stratum_of[atom.relation] == self.stratum_of[rule.head.relation]
                    {
                        Step::Await(lookup)
                    } else {
                        Step::Read(lookup)
                    }
                }
                Literal::Compare { op, ty, left, right } => self.comparison(*op, *ty, left, right),
                Literal::Range(Range { result, from, to, step }) => Step::Range {
                    ty: rule.variables[*result].ty,
                    ends: [self.data.formula(from), self.data.formula(to)],
                    stride: step.as_ref().map(|step| self.data.formula(step)),
                    result: self.matching(&Term::Var(*result)),
                },
                Literal::Aggregate(aggregate) => self.aggregate(rule, aggregate, calls),
            };
            self.code.steps.push(step);
        }
    }

    fn comparison(&mut self, op: Comparison, ty: Type, left: &Expr, right: &Expr) -> Step {
        match (left, right) {
            (Expr::Var(var), value) | (value, Expr::Var(var)) if !self.known[*var] => {
                Step::Compute(self.data.formula(value), self.matching(&Term::Var(*var)))
            }
            _ => Step::Test { op, ty, sides: [self.data.formula(left), self.data.formula(right)] },
        }
    }

    /// Adds all the steps of an aggregate but the last, which it returns.
    fn aggregate(&mut self, rule: &Rule, aggregate: &Aggregate, calls: &mut Iter<Call>) -> Step {
        let Aggregate { result, fold, target, body, .. } = aggregate;
        let open = self.code.steps.len();
        self.code.steps.push(Step::Open { close: open });
        self.body(rule, body, calls);
        self.code.steps.push(Step::Accumulate {
            fold: *fold,
            ty: rule.variables[*result].ty,
            target: target.as_ref().map_or(Formula::Const(1), |target| self.data.formula(target)),
        });
        self.code.steps[open] = Step::Open { close: self.code.steps.len() };
        Step::Close { fold: *fold, result: self.matching(&Term::Var(*result)) }
    }

    fn lookup(&mut self, atom: &Atom, Call { bound, callee }: &Call) -> Lookup {
        let (table, source) = match *callee {
            Some(callee) if self.annotation.subgoals[callee].pattern.bound == *bound => {
                (callee, None)
            }
            source => (self.index(atom.relation, bound, source), source),
        };
        let key: Vec<Operand> =
            bound.iter().map(|&column| self.operand(&atom.args[column])).collect();
        let matching = |(column, term): (usize, &Term)| {
            if bound.contains(&column) { Match::Skip } else { self.matching(term) }
        };
        Lookup { table, source, key, row: atom.args.iter().enumerate().map(matching).collect() }
    }

    /// The place of an index among the tables.
    fn index(&mut self, relation: RelId, bound: &[usize], source: Option<usize>) -> usize {
        let place =
            *self.index_places.entry((relation, bound.to_vec(), source)).or_insert_with(|| {
                let place = self.code.indexes.len();
                self.code
                    .indexes
                    .push(Index { pattern: Pattern { relation, bound: bound.to_vec() }, source });
                if let Some(source) = source {
                    self.code.indexes_on[source].push(place);
                }
                place
            });
        self.annotation.subgoals.len() + place
    }

    /// How to meet a value with a term, which has a value afterwards.
    fn matching(&mut self, term: &Term) -> Match {
        match term {
            Term::Any => Match::Skip,
            Term::Var(var) if !std::mem::replace(&mut self.known[*var], true) => Match::Bind(*var),
            _ => Match::Check(self.operand(term)),
        }
    }

    fn operand(&self, term: &Term) -> Operand {
        match term {
            Term::Var(var) => Operand::Slot(*var),
            Term::Const(constant) => Operand::Value(self.data.value(constant)),
            Term::Any => unreachable!("a wildcard is never bound"),
        }
    }
}

pub(super) fn read(operand: Operand, slots: &[u64]) -> u64 {
    match operand {
        Operand::Slot(var) => slots[var],
        Operand::Value(value) => value,
    }
}

/// Meets each value of a tuple, and says whether all checks pass.
pub(super) fn unify(matches: &[Match], tuple: &[u64], slots: &mut [u64]) -> bool {
    matches.iter().zip(tuple).all(|(action, &value)| match *action {
        Match::Bind(var) => {
            slots[var] = value;
            true
        }
        Match::Check(operand) => read(operand, slots) == value,
        Match::Skip => true,
    })
}
