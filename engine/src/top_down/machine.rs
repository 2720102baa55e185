//! The paper's `invoke` (figure 1), with its recursion on a stack of our own.
//!
//! Invariants:
//! - A suspension meets each answer once: the earlier ones when it is made, and each later one
//!   when that arrives.
//! - Work on a stratum lies above its caller's on the stack, and never calls back. So an entry of
//!   a lower stratum is complete whenever a caller runs, which is what negations and aggregates
//!   need, and only calls within a stratum are suspended.

use std::sync::atomic::Ordering;

use fixplan_compiler::ir::{Program, Type, VarId};
use fixplan_values::budget::Charge;
use fixplan_values::{Accumulator, Formula, Progression, Symbols};

use super::code::{Code, Lookup, Match, Operand, Step, read, unify};
use super::table::Table;
use crate::Control;
use crate::Error;

/// How often the machine says where it is, and counts its memory.
const TURNS_PER_LOOK: u64 = 1 << 14;

pub(super) struct Machine<'a> {
    code: &'a Code,
    symbols: &'a Symbols,
    early_completion: bool,
    pub(super) tables: Vec<Table>,
    /// By table and entry. An index on given facts has none.
    suspensions: Vec<Vec<Vec<Point>>>,
    /// The slots of the suspensions.
    saved: Vec<u64>,
    /// The work that is left, each with the length of `slots` that it needs.
    stack: Vec<(Choice, usize)>,
    /// The variables of the running clauses. Those of the current one come last.
    slots: Vec<u64>,
    /// The open aggregates, innermost last.
    totals: Vec<Accumulator>,
    tuple: Vec<u64>,
    suspended: usize,
    root: usize,
    /// The rule of a recent new answer. One of the root, which may only pass answers on, comes last.
    answered: Option<usize>,
    /// By subgoal: how often a clause started or a hypothesis matched.
    pub(super) invocations: Vec<u64>,
    /// By rule.
    pub(super) firings: Vec<u64>,
}

/// One entry of one table.
#[derive(Clone, Copy)]
struct Goal {
    table: usize,
    entry: usize,
}

/// A place in a clause that works for `goal`, with its variables from `base` to `end`.
#[derive(Clone, Copy)]
struct Point {
    goal: Goal,
    step: usize,
    base: usize,
    end: usize,
}

#[derive(Clone, Copy)]
enum Choice {
    /// The clauses of a new entry, from `next` on.
    Clauses { goal: Goal, next: usize },
    /// A step that had to wait for the work above it.
    Resume(Point),
    /// Answers `next..end` of an entry, for the lookup at a point.
    Rows { at: Point, entry: usize, next: usize, end: usize },
    /// The `left` values of a range from `value` on.
    Values { at: Point, values: Progression },
    /// Suspensions `next..end` of an entry, for its new `row`.
    Wake { goal: Goal, row: usize, next: usize, end: usize },
}

impl<'a> Machine<'a> {
    pub(super) fn new(
        code: &'a Code,
        tables: Vec<Table>,
        rules: usize,
        symbols: &'a Symbols,
        early_completion: bool,
    ) -> Self {
        Self {
            code,
            symbols,
            early_completion,
            suspensions: vec![Vec::new(); tables.len()],
            tables,
            saved: Vec::new(),
            stack: Vec::new(),
            slots: Vec::new(),
            totals: Vec::new(),
            tuple: Vec::new(),
            suspended: 0,
            root: 0,
            answered: None,
            invocations: vec![0; code.clauses.len()],
            firings: vec![0; rules],
        }
    }

    /// Completes a subgoal that has no bound column.
    pub(super) fn solve(
        &mut self,
        subgoal: usize,
        program: &Program,
        control: &Control,
    ) -> Result<(), Error> {
        self.tuple.clear();
        self.root = subgoal;
        self.call(subgoal);
        let (mut turns, mut charge): (u64, Charge) = Default::default();
        while let Some((choice, slots)) = self.stack.pop() {
            turns += 1;
            if turns % TURNS_PER_LOOK == 0 || control.flag.load(Ordering::Relaxed) {
                charge.review(0, self.working_bytes());
                control
                    .position
                    .start_round(0, self.tables.iter().map(|it| it.rows.len() as u64).sum());
                if let Some(rule) = self.answered.take() {
                    control.position.call_down(program, rule);
                }
            }
            control.check()?;
            self.slots.truncate(slots);
            let mut point = self.take(choice);
            while let Some(at) = point {
                point = self.step(at).then_some(Point { step: at.step + 1, ..at });
            }
        }
        Ok(())
    }

    /// What it holds beside the tables.
    fn working_bytes(&self) -> usize {
        let slots = size_of_val(&self.saved[..]) + size_of_val(&self.slots[..]);
        slots + size_of_val(&self.stack[..]) + self.suspended * size_of::<Point>()
    }

    fn push(&mut self, choice: Choice) {
        self.stack.push((choice, self.slots.len()));
    }

    /// The entry whose key is `self.tuple`. The clauses of a new one go on the stack.
    fn call(&mut self, table: usize) -> Goal {
        let (entry, is_new) = self.tables[table].open(&self.tuple);
        let goal = Goal { table, entry };
        if is_new {
            self.suspensions[table].push(Vec::new());
            if table < self.code.clauses.len() {
                self.push(Choice::Clauses { goal, next: 0 });
            }
        }
        goal
    }

    /// Whether early completion drops the work for an entry. The subgoals that it has called go
    /// on, since others may wait for them.
    fn is_dropped(&self, goal: Goal) -> bool {
        self.early_completion && self.tables[goal.table].is_proved(goal.entry)
    }

    /// Takes a choice's first alternative and leaves the others on the stack.
    fn take(&mut self, choice: Choice) -> Option<Point> {
        match choice {
            Choice::Clauses { goal, .. }
            | Choice::Rows { at: Point { goal, .. }, .. }
            | Choice::Values { at: Point { goal, .. }, .. }
                if self.is_dropped(goal) =>
            {
                None
            }
            Choice::Clauses { goal, next } => self.enter(goal, next),
            Choice::Resume(at) => Some(at),
            Choice::Rows { at, entry, next, end } => {
                if next + 1 < end {
                    self.push(Choice::Rows { at, entry, next: next + 1, end });
                }
                self.receive(at, self.tables[self.lookup_at(at).table].answers[entry][next])
            }
            Choice::Values { at, mut values } => {
                let value = values.next().expect("only a range with values left is pushed");
                if values.remaining() > 0 {
                    self.push(Choice::Values { at, values });
                }
                let Step::Range { result, .. } = &self.code.steps[at.step] else {
                    unreachable!("values are for a range")
                };
                self.meet(at, *result, value).then_some(Point { step: at.step + 1, ..at })
            }
            Choice::Wake { goal, row, next, end } => {
                if next + 1 < end {
                    self.push(Choice::Wake { goal, row, next: next + 1, end });
                }
                self.wake(self.suspensions[goal.table][goal.entry][next], row)
            }
        }
    }

    fn enter(&mut self, goal: Goal, place: usize) -> Option<Point> {
        let clauses = &self.code.clauses[goal.table];
        let clause = clauses.get(place)?;
        if place + 1 < clauses.len() {
            self.push(Choice::Clauses { goal, next: place + 1 });
        }
        let base = self.slots.len();
        self.slots.resize(base + clause.slots, 0);
        let key = self.tables[goal.table].keys.get(goal.entry);
        unify(&clause.head, key, &mut self.slots[base..]).then(|| {
            self.invocations[goal.table] += 1;
            Point { goal, step: clause.start, base, end: base + clause.slots }
        })
    }

    fn wake(&mut self, suspended: Point, row: usize) -> Option<Point> {
        if self.is_dropped(suspended.goal) {
            return None;
        }
        let base = self.slots.len();
        self.slots.extend_from_slice(&self.saved[suspended.base..suspended.end]);
        self.receive(Point { base, end: self.slots.len(), ..suspended }, row)
    }

    fn lookup_at(&self, at: Point) -> &'a Lookup {
        match &self.code.steps[at.step] {
            Step::Read(lookup) | Step::Await(lookup) => lookup,
            _ => unreachable!("rows are for a positive atom"),
        }
    }

    /// The point after an atom, if a row of its table matches.
    fn receive(&mut self, at: Point, row: usize) -> Option<Point> {
        let lookup = self.lookup_at(at);
        let row = self.tables[lookup.table].rows.get(row);
        unify(&lookup.row, row, &mut self.slots[at.base..]).then(|| {
            self.invocations[at.goal.table] += 1;
            Point { step: at.step + 1, ..at }
        })
    }

    /// Runs one step, and says whether the next follows at once.
    fn step(&mut self, at: Point) -> bool {
        match &self.code.steps[at.step] {
            Step::Read(lookup) => {
                if let Answers::Complete(entry) = self.complete(at, lookup) {
                    self.push_rows(at, Goal { table: lookup.table, entry });
                }
            }
            Step::Await(lookup) => self.suspend(at, lookup),
            Step::Absent(lookup) => return self.is_absent(at, lookup),
            Step::Compute(formula, result) => {
                return self.value(at, formula).is_some_and(|value| self.meet(at, *result, value));
            }
            Step::Test { op, ty, sides } => {
                return self
                    .values(at, sides)
                    .is_some_and(|(left, right)| op.holds(*ty, left, right, self.symbols));
            }
            Step::Range { ty, ends, stride, result } => {
                return self.range(at, *ty, ends, stride.as_ref(), *result) == Some(true);
            }
            Step::Open { close } => {
                self.totals.push(Accumulator::default());
                self.push(Choice::Resume(Point { step: *close, ..at }));
                return true;
            }
            Step::Accumulate { fold, ty, target } => {
                if let (Some(value), Some(total)) = (self.value(at, target), self.totals.last_mut())
                {
                    total.add(*fold, *ty, value, self.symbols);
                }
            }
            Step::Close { fold, result } => {
                let outcome = self.totals.pop().and_then(|total| total.finish(*fold, self.symbols));
                return outcome.is_some_and(|value| self.meet(at, *result, value));
            }
            Step::Return { head, rule } => self.answer(at, head, *rule),
        }
        false
    }

    /// Finds the entry of a lookup into facts or a lower stratum, or sets about completing it.
    fn complete(&mut self, at: Point, lookup: &Lookup) -> Answers {
        if self.starts_source(at, lookup) {
            return Answers::Pending;
        }
        self.gather(at, &lookup.key);
        if let Some(entry) = self.tables[lookup.table].keys.find(&self.tuple) {
            return Answers::Complete(entry);
        }
        if lookup.table >= self.code.clauses.len() {
            return Answers::None;
        }
        self.push(Choice::Resume(at));
        self.call(lookup.table);
        Answers::Pending
    }

    /// If a lookup is the first to need the source of its index, starts that and comes back.
    fn starts_source(&mut self, at: Point, lookup: &Lookup) -> bool {
        let unasked = lookup.source.filter(|&source| self.tables[source].answers.is_empty());
        if let Some(source) = unasked {
            self.push(Choice::Resume(at));
            self.tuple.clear();
            self.call(source);
        }
        unasked.is_some()
    }

    fn is_absent(&mut self, at: Point, lookup: &Lookup) -> bool {
        match self.complete(at, lookup) {
            Answers::None => true,
            Answers::Pending => false,
            Answers::Complete(entry) => self.tables[lookup.table].answers[entry].is_empty(),
        }
    }

    fn suspend(&mut self, at: Point, lookup: &Lookup) {
        if self.starts_source(at, lookup) {
            return;
        }
        self.gather(at, &lookup.key);
        let callee = self.call(lookup.table);
        self.push_rows(at, callee);
        if !self.tables[callee.table].is_proved(callee.entry) {
            let base = self.saved.len();
            self.saved.extend_from_slice(&self.slots[at.base..at.end]);
            let suspended = Point { base, end: self.saved.len(), ..at };
            self.suspensions[callee.table][callee.entry].push(suspended);
            self.suspended += 1;
        }
    }

    fn push_rows(&mut self, at: Point, of: Goal) {
        let end = self.tables[of.table].answers[of.entry].len();
        if end > 0 {
            self.push(Choice::Rows { at, entry: of.entry, next: 0, end });
        }
    }

    fn answer(&mut self, at: Point, head: &[Operand], rule: Option<usize>) {
        if let Some(rule) = rule {
            self.firings[rule] += 1;
        }
        self.gather(at, head);
        let Goal { table, entry } = at.goal;
        let Some(row) = self.tables[table].add(entry, &self.tuple) else { return };
        if table != self.root || self.answered.is_none() {
            self.answered = rule.or(self.answered);
        }
        self.announce(at.goal, row);
        for &index in &self.code.indexes_on[table] {
            let bound = &self.code.indexes[index].pattern.bound;
            self.tuple.clear();
            self.tuple
                .extend(bound.iter().map(|&column| read(head[column], &self.slots[at.base..])));
            let indexed = self.call(self.code.clauses.len() + index);
            self.gather(at, head);
            if let Some(row) = self.tables[indexed.table].add(indexed.entry, &self.tuple) {
                self.announce(indexed, row);
            }
        }
    }

    fn announce(&mut self, goal: Goal, row: usize) {
        let end = self.suspensions[goal.table][goal.entry].len();
        if end > 0 {
            self.push(Choice::Wake { goal, row, next: 0, end });
        }
    }

    /// Tests a result that has a value, or leaves the values for one that has none on the stack.
    fn range(
        &mut self,
        at: Point,
        ty: Type,
        ends: &[Formula<VarId>; 2],
        stride: Option<&Formula<VarId>>,
        result: Match,
    ) -> Option<bool> {
        let (from, to) = self.values(at, ends)?;
        let stride = stride.map_or(Some(None), |stride| self.value(at, stride).map(Some))?;
        let values = Progression::new(ty, from, to, stride);
        if let Match::Check(known) = result {
            return Some(values.holds(read(known, &self.slots[at.base..])));
        }
        if values.remaining() > 0 {
            self.push(Choice::Values { at, values });
        }
        Some(false)
    }

    fn gather(&mut self, at: Point, operands: &[Operand]) {
        let slots = &self.slots[at.base..];
        self.tuple.clear();
        self.tuple.extend(operands.iter().map(|&operand| read(operand, slots)));
    }

    fn value(&self, at: Point, formula: &Formula<VarId>) -> Option<u64> {
        let slots = &self.slots[at.base..];
        formula.value(&|&var| slots[var], self.symbols)
    }

    fn values(&self, at: Point, [left, right]: &[Formula<VarId>; 2]) -> Option<(u64, u64)> {
        self.value(at, left).zip(self.value(at, right))
    }

    fn meet(&mut self, at: Point, result: Match, value: u64) -> bool {
        unify(&[result], &[value], &mut self.slots[at.base..])
    }
}

/// The state of an entry that must be complete to be read.
enum Answers {
    None,
    Complete(usize),
    /// The step runs again once it is.
    Pending,
}
