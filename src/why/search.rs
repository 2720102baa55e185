//! Finds the instances of a body in stored relations, always taking the narrowest literal next.

use std::ops::ControlFlow::{self, Break, Continue};

use fixplan_compiler::ir::{
    self, Aggregate, Atom, Comparison, Constant, Expr, Literal, Printer, Range, Rule, Term, Type,
    VarId, Variable,
};
use fixplan_values::{Accumulator, Progression};

use super::heights::{Heights, Log};
use super::tuples::{self, Lookup, Pattern};
use crate::engine::Data;

/// The value of each variable of a rule, where it has one yet.
pub(super) type Assignment = Vec<Option<u64>>;

type Visit<'v> = &'v mut dyn FnMut(&mut Search, &Assignment) -> ControlFlow<()>;

/// An aggregate waits for atoms as narrow as this, which are cheaper and may well fail.
const AGGREGATE_BREADTH: usize = 4;

pub(super) struct Search<'a> {
    data: &'a mut Data,
    rule: &'a Rule,
    pub(super) ceiling: Option<Ceiling<'a>>,
    /// Whether floats that are close count as equal. The last bits of a float sum depend on the
    /// order of its terms, and the engine's order is not this one.
    pub(super) forgives_rounding: bool,
}

/// Restricts the tuples of twins by their heights.
#[derive(Clone, Copy)]
pub(super) struct Ceiling<'a> {
    pub(super) heights: &'a Heights,
    pub(super) highest: u32,
    /// An atom of the rule whose tuple must be exactly that high.
    pub(super) touching: Option<&'a Atom>,
}

impl<'a> Search<'a> {
    pub(super) fn new(data: &'a mut Data, rule: &'a Rule) -> Self {
        Self { data, rule, ceiling: None, forgives_rounding: false }
    }

    /// One way to extend `known` so that all of `body` holds.
    pub(super) fn first(&mut self, body: &[&Literal], known: &Assignment) -> Option<Assignment> {
        let mut found = None;
        _ = self.each(body, known, &mut |_: &mut Search, full: &Assignment| {
            found = Some(full.clone());
            Break(())
        });
        found
    }

    /// `known` extended so that `terms` have `values`, if it can be.
    pub(super) fn unify(
        &mut self,
        known: &Assignment,
        terms: &[Term],
        values: &[u64],
    ) -> Option<Assignment> {
        let mut extended = known.clone();
        let agrees = |(term, &value): (&Term, &u64)| match term {
            Term::Var(var) => *extended[*var].get_or_insert(value) == value,
            Term::Const(constant) => self.constant(constant) == value,
            Term::Any => true,
        };
        terms.iter().zip(values).all(agrees).then_some(extended)
    }

    pub(super) fn term(&mut self, term: &Term, known: &Assignment) -> Option<u64> {
        match term {
            Term::Var(var) => known[*var],
            Term::Const(constant) => Some(self.constant(constant)),
            Term::Any => None,
        }
    }

    /// A literal of the written form of the rule, with the values that are known.
    pub(super) fn show(&self, of: &ir::Program, literal: &Literal, known: &Assignment) -> String {
        if let Some(function) = super::lowered::rust_code(of, literal) {
            return of.functions[function].clone();
        }
        let named = |(variable, value): (&Variable, &Option<u64>)| {
            let text = |value: u64| Constant::of_bits(value, variable.ty, &self.data.symbols);
            let name = value.map_or_else(|| variable.name.clone(), |value| text(value).to_string());
            Variable { name, ty: variable.ty }
        };
        let variables: Vec<Variable> = self.rule.variables.iter().zip(known).map(named).collect();
        Printer { program: of, variables: &variables }.literal(&super::lowered::as_written(literal))
    }

    fn each(&mut self, open: &[&Literal], known: &Assignment, visit: Visit) -> ControlFlow<()> {
        if fixplan_values::budget::is_stopped() {
            return ControlFlow::Break(());
        }
        let Some(next) = self.narrowest(open, known) else {
            assert!(open.is_empty(), "why: a body is not range-restricted");
            return visit(self, known);
        };
        let rest = [&open[..next], &open[next + 1..]].concat();
        match open[next] {
            Literal::Atom(atom) => {
                for values in self.matches(atom, known) {
                    if let Some(extended) = self.unify(known, &atom.args, &values) {
                        self.each(&rest, &extended, visit)?;
                    }
                }
            }
            Literal::Range(range) if known[range.result].is_none() => {
                let mut extended = known.clone();
                for value in self.range(range, known).unwrap_or_default() {
                    extended[range.result] = Some(value);
                    self.each(&rest, &extended, visit)?;
                }
            }
            condition => {
                if let Some(extended) = self.settle(condition, known) {
                    self.each(&rest, &extended, visit)?;
                }
            }
        }
        Continue(())
    }

    fn narrowest(&mut self, open: &[&Literal], known: &Assignment) -> Option<usize> {
        let mut best = None;
        for (place, literal) in open.iter().enumerate() {
            if literal.is_ready(|var| known[var].is_some()) {
                let breadth = self.breadth(literal, known);
                if breadth == 0 {
                    return Some(place);
                }
                best = best.min(Some((breadth, place))).or(Some((breadth, place)));
            }
        }
        best.map(|(_, place)| place)
    }

    fn breadth(&mut self, literal: &Literal, known: &Assignment) -> usize {
        match literal {
            Literal::Atom(atom) => {
                self.pattern(atom, known).map_or(0, |pattern| self.atom_breadth(atom, &pattern))
            }
            Literal::Range(range) if known[range.result].is_none() => {
                self.range(range, known).map_or(0, |values| values.remaining() as usize)
            }
            Literal::Aggregate(_) => AGGREGATE_BREADTH,
            _ => 0,
        }
    }

    fn atom_breadth(&mut self, atom: &Atom, pattern: &Pattern) -> usize {
        let level = self.level(atom).map_or(usize::MAX, |(log, at)| log.level(at).len());
        if level <= 1 {
            return level;
        }
        Lookup::new(&mut self.data.relations[atom.relation], pattern).breadth().min(level)
    }

    /// The one height that an atom's tuple may have, if it is so restricted.
    fn level(&self, atom: &Atom) -> Option<(&'a Log, u32)> {
        let ceiling = self.ceiling?;
        ceiling.touching.filter(|touching| std::ptr::eq(*touching, atom))?;
        Some((ceiling.heights.log(atom.relation)?, ceiling.highest))
    }

    fn pattern(&mut self, atom: &Atom, known: &Assignment) -> Option<Pattern> {
        let values: Vec<Option<u64>> =
            atom.args.iter().map(|term| self.term(term, known)).collect();
        tuples::pattern(self.data, atom.relation, values.into_iter())
    }

    /// At least the tuples under the ceiling that match an atom, in an order that no layout
    /// changes.
    fn matches(&mut self, atom: &Atom, known: &Assignment) -> Vec<Vec<u64>> {
        let Some(pattern) = self.pattern(atom, known) else { return Vec::new() };
        let breadth = self.atom_breadth(atom, &pattern);
        let found: Vec<Vec<u32>> = match self.level(atom) {
            Some((log, height)) if log.level(height).len() <= breadth => {
                log.tuples(height).collect()
            }
            _ => Lookup::new(&mut self.data.relations[atom.relation], &pattern).tuples().collect(),
        };
        let is_low = |tuple: &&Vec<u32>| {
            self.ceiling.is_none_or(|Ceiling { heights, highest, .. }| {
                heights
                    .log(atom.relation)
                    .is_none_or(|log| log.height(tuple).is_some_and(|height| height <= highest))
            })
        };
        let values = |tuple: &Vec<u32>| tuples::values(self.data, atom.relation, tuple);
        let mut found: Vec<Vec<u64>> = found.iter().filter(is_low).map(values).collect();
        found.sort_unstable();
        found
    }

    /// The one way, if any, in which a literal that is no loop holds.
    fn settle(&mut self, literal: &Literal, known: &Assignment) -> Option<Assignment> {
        let holds = match literal {
            Literal::Atom(_) => unreachable!("an atom is a loop"),
            Literal::Not(atom) => self.pattern(atom, known).is_none_or(|pattern| {
                let stored = &mut self.data.relations[atom.relation];
                Lookup::new(stored, &pattern).tuples().next().is_none()
            }),
            Literal::Compare { op, ty, left, right, .. } => match (op, left, right) {
                (Comparison::Equal, Expr::Var(var), other)
                | (Comparison::Equal, other, Expr::Var(var))
                    if known[*var].is_none() =>
                {
                    let value = self.value(other, known)?;
                    return self.bind(known, *var, value);
                }
                _ => {
                    let (a, b) = (self.value(left, known)?, self.value(right, known)?);
                    op.holds(*ty, a, b, &self.data.symbols)
                        || *op == Comparison::Equal && self.forgives(*ty, a, b)
                }
            },
            Literal::Aggregate(aggregate) => {
                let value = self.fold(aggregate, known)?;
                return self.bind(known, aggregate.result, value);
            }
            Literal::Range(range) => self.range(range, known)?.holds(known[range.result]?),
        };
        holds.then(|| known.clone())
    }

    fn bind(&self, known: &Assignment, var: VarId, value: u64) -> Option<Assignment> {
        let mut extended = known.clone();
        let held = *extended[var].get_or_insert(value);
        (held == value || self.forgives(self.rule.variables[var].ty, held, value))
            .then_some(extended)
    }

    fn forgives(&self, ty: Type, a: u64, b: u64) -> bool {
        self.forgives_rounding && ty == Type::Float && fixplan_values::is_close(a, b)
    }

    /// The outcome of an aggregate, if it has one.
    fn fold(&mut self, aggregate: &Aggregate, known: &Assignment) -> Option<u64> {
        let (mut total, ty) = (Accumulator::default(), self.rule.variables[aggregate.result].ty);
        let body: Vec<&Literal> = aggregate.body.iter().collect();
        _ = self.each(&body, known, &mut |search, inner| {
            if let Some(term) =
                aggregate.target.as_ref().map_or(Some(1), |it| search.value(it, inner))
            {
                total.add(aggregate.fold, ty, term, &search.data.symbols);
            }
            Continue(())
        });
        total.finish(aggregate.fold, &self.data.symbols)
    }

    fn range(&self, range: &Range, known: &Assignment) -> Option<Progression> {
        let (from, to) = (self.value(&range.from, known)?, self.value(&range.to, known)?);
        let step = range.step.as_ref().map_or(Some(None), |it| self.value(it, known).map(Some))?;
        Some(Progression::new(self.rule.variables[range.result].ty, from, to, step))
    }

    /// Nothing if it divides by zero, or a function has no result.
    fn value(&self, expr: &Expr, known: &Assignment) -> Option<u64> {
        let read = |&var: &VarId| known[var].expect("a literal waits for its variables");
        self.data.formula(expr).value(&read, &self.data.symbols)
    }

    fn constant(&mut self, constant: &Constant) -> u64 {
        constant.intern(&mut self.data.symbols)
    }
}
