//! Turns a rule's body into a chain of operators, in the order that the cost model gives.

use std::rc::Rc;

use fixplan_compiler::cost::Cardinality;
use fixplan_compiler::ir::{Comparison, Expr, Literal, Range, Rule, Term, Type, VarId};
use fixplan_values::{Formula, Progression};

use super::operators::{Expansion, Rows, WORDS_PER_TURN, Words};
use super::{Builder, Context, position};
use crate::plan::Place;
use crate::values::Sort;

/// Assignments to some variables of a rule.
#[derive(Clone)]
pub(super) struct Bindings<'s> {
    pub(super) rows: Rows<'s>,
    /// One for each value of a row.
    pub(super) vars: Vec<VarId>,
}

impl<'s> Builder<'_, 's> {
    /// The rows that a rule derives, with repeats.
    pub(super) fn head(&mut self, rule: &Rule) -> Words<'s> {
        let needed: Vec<VarId> = rule.head.variables().collect();
        let Bindings { rows, vars } = self.body(rule, &rule.body, None, Some(&needed));
        let terms = rule.head.args.iter().filter_map(Term::as_expr);
        let formulas = terms.map(|term| self.cx.formula(&term, &vars)).collect();
        let sorts = Sort::of_columns(&self.task.program.relations[rule.head.relation]);
        self.compute(rows, formulas, sorts).words
    }

    /// The assignments that extend `start` and satisfy `body`, with at least the `needed`
    /// variables. Without those, each comes exactly once and whole.
    pub(super) fn body(
        &mut self,
        rule: &Rule,
        body: &[Literal],
        mut start: Option<Bindings<'s>>,
        needed: Option<&[VarId]>,
    ) -> Bindings<'s> {
        let order = self.order(rule, body, start.as_ref());
        for (at, &literal) in order.iter().enumerate() {
            let later = &order[at + 1..];
            let mut live = vec![needed.is_none(); rule.variables.len()];
            let uses = later.iter().flat_map(|literal| literal.variables());
            uses.chain(needed.into_iter().flatten().copied()).for_each(|var| live[var] = true);
            let all = match (literal, start) {
                (Literal::Atom(atom), None) => self.scan(rule, atom, &[], &live),
                (Literal::Aggregate(aggregate), start) => self.aggregate(rule, aggregate, start),
                (_, start) => {
                    let before = start.unwrap_or_else(|| self.unit());
                    self.extend(rule, literal, before, &live)
                }
            };
            let kept: Vec<VarId> = all.vars.iter().copied().filter(|&var| live[var]).collect();
            // Repeats would multiply from join to join.
            let is_dropped =
                |arg: &Term| *arg == Term::Any || arg.var().is_some_and(|it| !live[it]);
            let drops = kept.len() < all.vars.len()
                || literal.positive().is_some_and(|atom| atom.args.iter().any(is_dropped));
            let joins = later.iter().copied().filter_map(Literal::positive).count();
            let is_repeating = drops && (joins > 1 || (kept.is_empty() && !later.is_empty()));
            let next = self.project(rule, all, kept);
            start = Some(if is_repeating { self.distinct(next) } else { next });
        }
        start.unwrap_or_else(|| self.unit())
    }

    /// A recursive atom comes first, so that a round costs in proportion to its new rows. Without
    /// one, the aggregates that need nothing do, as each gives a single row.
    fn order<'b>(
        &self,
        rule: &Rule,
        body: &'b [Literal],
        start: Option<&Bindings<'s>>,
    ) -> Vec<&'b Literal> {
        let by_cost = |literals: &[&'b Literal], given: &[VarId]| -> Vec<&'b Literal> {
            let part = rule.with(rule.head.clone(), literals.iter().copied().cloned().collect());
            let order = Cardinality::through(&part, given, self.task.statistics).order;
            order.into_iter().map(|at| literals[at]).collect()
        };
        let given: &[VarId] = start.map_or(&[], |start: &Bindings<'s>| &start.vars);
        let mut rest = by_cost(&Vec::from_iter(body), given);
        let is_recursive = |literal: &&Literal| {
            literal.positive().is_some_and(|atom| self.task.stratum.has(atom.relation))
        };
        let is_closed = |literal: &mut &Literal| {
            start.is_none() && matches!(literal, Literal::Aggregate(it) if it.outer.is_empty())
        };
        let first: Vec<&Literal> = match rest.iter().position(is_recursive) {
            Some(at) => vec![rest.remove(at)],
            None => rest.extract_if(.., is_closed).collect(),
        };
        if first.is_empty() {
            return rest;
        }
        let given: Vec<VarId> = first.iter().flat_map(|it| it.variables()).collect();
        [first, by_cost(&rest, &given)].concat()
    }

    fn extend(
        &mut self,
        rule: &Rule,
        literal: &Literal,
        before: Bindings<'s>,
        live: &[bool],
    ) -> Bindings<'s> {
        let is_free = |var: &VarId| !before.vars.contains(var);
        let formula = |expr: &Expr| self.cx.formula(expr, &before.vars);
        let cx = Rc::clone(&self.cx);
        let (new, logic) = match literal {
            Literal::Atom(atom) if self.task.stratum.has(atom.relation) => {
                return self.join_recursive(rule, atom, before, live);
            }
            Literal::Atom(atom) => return self.look_up(rule, atom, true, before, live),
            Literal::Not(atom) => return self.look_up(rule, atom, false, before, live),
            Literal::Aggregate(_) => unreachable!("`body` builds aggregates"),
            Literal::Compare { op, ty, left, right } => match (left, right) {
                (Expr::Var(var), value) | (value, Expr::Var(var)) if is_free(var) => {
                    (Some(*var), assignment(formula(value), cx))
                }
                _ => (None, test(*op, *ty, [formula(left), formula(right)], cx)),
            },
            Literal::Range(Range { result, from, to, step }) => {
                let known = (!is_free(result)).then(|| position(&before.vars, *result));
                let (ends, step) = ([formula(from), formula(to)], step.as_ref().map(formula));
                let ty = rule.variables[*result].ty;
                (known.is_none().then_some(*result), range(ty, ends, step, known, cx))
            }
        };
        let vars: Vec<VarId> = before.vars.iter().copied().chain(new).collect();
        Bindings { rows: before.rows.expand(Self::sorts(rule, &vars), &self.cx, logic), vars }
    }

    /// The one assignment to no variables.
    pub(super) fn unit(&mut self) -> Bindings<'s> {
        Bindings { rows: Rows { words: self.input(None), sorts: Vec::new() }, vars: Vec::new() }
    }

    pub(super) fn project(&self, rule: &Rule, all: Bindings<'s>, vars: Vec<VarId>) -> Bindings<'s> {
        if vars == all.vars {
            return all;
        }
        let words = vars.iter().map(|&var| Formula::Var(position(&all.vars, var)));
        Bindings { rows: self.compute(all.rows, words.collect(), Self::sorts(rule, &vars)), vars }
    }

    pub(super) fn distinct(&self, Bindings { rows, vars }: Bindings<'s>) -> Bindings<'s> {
        let place = Place::By((0..vars.len()).collect());
        Bindings { rows: rows.ship(place, &self.cx).distinct(), vars }
    }

    /// For each row, that of the formulas' values, if they all have one.
    pub(super) fn compute(
        &self,
        rows: Rows<'s>,
        formulas: Vec<Formula>,
        sorts: Vec<Sort>,
    ) -> Rows<'s> {
        let cx = Rc::clone(&self.cx);
        let logic = move |row: &[u64], _: u64, out: &mut Vec<u64>| {
            let start = out.len();
            out.extend(formulas.iter().map_while(|formula| formula.on_row(row, &cx.symbols)));
            if out.len() < start + formulas.len() {
                out.truncate(start);
            }
            out.extend(formulas.is_empty().then_some(0));
            None
        };
        rows.expand(sorts, &self.cx, Box::new(logic))
    }
}

/// Appends a row as it is.
pub(super) fn pass(row: &[u64], out: &mut Vec<u64>) {
    out.extend_from_slice(if row.is_empty() { &[0] } else { row });
}

fn assignment(value: Formula, cx: Rc<Context>) -> Expansion {
    Box::new(move |row, _, out| {
        let value = value.on_row(row, &cx.symbols)?;
        out.extend(row.iter().copied().chain([value]));
        None
    })
}

pub(super) fn test(op: Comparison, ty: Type, sides: [Formula; 2], cx: Rc<Context>) -> Expansion {
    Box::new(move |row, _, out| {
        let (left, right) =
            (sides[0].on_row(row, &cx.symbols)?, sides[1].on_row(row, &cx.symbols)?);
        if op.holds(ty, left, right, &*cx.symbols) {
            pass(row, out);
        }
        None
    })
}

/// Tests the `known` word of a row, or else adds each value to it in turn.
fn range(
    ty: Type,
    ends: [Formula; 2],
    step: Option<Formula>,
    known: Option<usize>,
    cx: Rc<Context>,
) -> Expansion {
    Box::new(move |row, first, out| {
        let (from, to) = (ends[0].on_row(row, &cx.symbols)?, ends[1].on_row(row, &cx.symbols)?);
        let step = step.as_ref().map_or(Some(None), |it| it.on_row(row, &cx.symbols).map(Some))?;
        let values = Progression::new(ty, from, to, step);
        if let Some(at) = known {
            if values.holds(row[at]) {
                pass(row, out);
            }
            return None;
        }
        for turn in first..values.remaining() {
            if out.len() >= WORDS_PER_TURN {
                return Some(turn);
            }
            out.extend(row.iter().copied().chain([values.at(turn)]));
        }
        None
    })
}
