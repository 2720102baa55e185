//! Runs loops without compiling them. Most rules of a large program do less work in all than
//! Cranelift would take for them.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use fixplan_compiler::ir::{Expr, Fold, Limit, Range, Type, VarId};
use fixplan_compiler::loops::{
    Ids, KeyPart, Loops, Nest, Op, Operand, RowId, Seek, Sink, Step, TableRef, Total,
};
use fixplan_runtime::dictionary::MISSING;
use fixplan_runtime::exec::Domain;
use fixplan_runtime::rows::{self, Word};
use fixplan_runtime::store::{Cursor, Sorted, Table};
use fixplan_values::order::Bound;
use fixplan_values::{Accumulator, Formula, Progression};
use foldhash::HashMap;

use super::data::Data;

/// What the loops read.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub(super) data: &'a Data,
    pub(super) table: &'a dyn Fn(&TableRef) -> &'a Table,
    pub(super) halt: &'a AtomicBool,
}

/// Adds to `found` the tuples that the head lacks, and takes the steps that it ran from `budget`.
/// Returns the firings, or nothing if the budget ran out first, the run was halted, or a domain is
/// full.
pub(super) fn run<'a>(
    loops: &'a Loops,
    inputs: Inputs<'a>,
    budget: &mut u64,
    found: &mut Table,
) -> Option<u64> {
    let mut machine = Machine {
        loops,
        inputs,
        budget: *budget,
        variables: vec![Slot::default(); loops.variables.len()],
        rows: Vec::new(),
        key: Vec::new(),
        fresh: Vec::new(),
        firings: 0,
        formulas: RefCell::default(),
    };
    let outcome = machine.nest(&loops.nest, &mut Owner::Rule(found));
    *budget = machine.budget;
    outcome.ok().map(|()| machine.firings)
}

/// Why loops end early.
enum Stop {
    /// The enclosing existence test has its answer.
    Found,
    GivenUp,
}

type Flow = Result<(), Stop>;

/// What a nest's sink works for.
enum Owner<'o> {
    Rule(&'o mut Table),
    Gather { words: &'o mut Vec<Word>, counts: bool },
    Exists,
    Aggregate(&'o mut [(Fold, Type, Accumulator)]),
}

#[derive(Clone, Copy, Default)]
struct Slot {
    id: u32,
    /// Absent unless the variable was computed.
    value: Option<u64>,
}

#[derive(Clone)]
enum IdSet<'a> {
    Stored(&'a [Word]),
    Made(Rc<Vec<Word>>),
}

impl IdSet<'_> {
    fn words(&self) -> &[Word] {
        match self {
            IdSet::Stored(words) => words,
            IdSet::Made(words) => words,
        }
    }
}

struct Machine<'a> {
    loops: &'a Loops,
    inputs: Inputs<'a>,
    budget: u64,
    variables: Vec<Slot>,
    rows: Vec<IdSet<'a>>,
    /// The key of the latest probe.
    key: Vec<u32>,
    fresh: Vec<Word>,
    firings: u64,
    /// The expressions that have been reached, by their addresses.
    formulas: RefCell<HashMap<*const Expr, Formula<VarId>>>,
}

impl<'a> Machine<'a> {
    fn nest(&mut self, nest: &'a Nest, owner: &mut Owner<'_>) -> Flow {
        self.steps(&nest.steps, &nest.sink, owner)
    }

    fn spend(&mut self, steps: usize) -> Flow {
        self.budget = self.budget.saturating_sub(steps as u64);
        let may_go_on = self.budget > 0 && !self.inputs.halt.load(Ordering::Relaxed);
        if may_go_on { Ok(()) } else { Err(Stop::GivenUp) }
    }

    /// Runs up to the first loop, which runs the rest once for each of its turns.
    fn steps(&mut self, steps: &'a [Step], sink: &'a Sink, owner: &mut Owner<'_>) -> Flow {
        for (place, Step { op, .. }) in steps.iter().enumerate() {
            self.spend(1)?;
            let mut rest = |machine: &mut Self| machine.steps(&steps[place + 1..], sink, owner);
            let succeeds = match op {
                Op::Scan { row, table, key, .. } => {
                    return self.scan(op, *row, table, key, &mut rest);
                }
                Op::Seek(seek) => {
                    let Some((index, mut found)) = self.seek(seek) else { return Ok(()) };
                    return index.tuples(&mut found).try_for_each(|tuple| {
                        if self.bind(&seek.key, tuple) { rest(self) } else { self.spend(1) }
                    });
                }
                Op::Each { var, row } => {
                    return rows::ids(self.rows[*row].clone().words()).try_for_each(|id| {
                        self.variables[*var] = Slot { id, value: None };
                        rest(self)
                    });
                }
                Op::Range { range, test } => return self.range(range, *test, &mut rest),
                Op::Probe { row, table, key, required } => {
                    let words = self.probe(table, key);
                    self.set_row(*row, IdSet::Stored(words)) || !required
                }
                Op::Test { row, id } => rows::contains(self.rows[*row].words(), self.id(id)),
                Op::Combine { row, left, right, subtract } => {
                    let mut made = Vec::new();
                    let [left, right] = [*left, *right].map(|row| self.rows[row].words());
                    (if *subtract { rows::subtract } else { rows::intersect })(
                        left, right, &mut made,
                    );
                    self.spend(left.len().min(right.len()) / 4)?;
                    self.set_row(*row, IdSet::Made(Rc::new(made)))
                }
                Op::Gather { row, nest, .. } => {
                    let made = self.gather(nest)?;
                    self.set_row(*row, IdSet::Made(Rc::new(made)))
                }
                Op::Exists { wanted, nest } => match self.nest(nest, &mut Owner::Exists) {
                    Err(Stop::Found) => *wanted,
                    exhausted => exhausted.map(|()| !wanted)?,
                },
                Op::Filter { op, ty, left, right } => (self.expr(left).zip(self.expr(right)))
                    .is_some_and(|(left, right)| {
                        op.holds(*ty, left, right, &self.inputs.data.symbols)
                    }),
                Op::Assign { var, value } => self.settle(*var, self.expr(value), false),
                Op::Aggregate { totals, nest } => self.aggregate(totals, nest)?,
                Op::Encode { var } => {
                    let id = self.domain(*var).dictionary.find(self.value(*var));
                    self.variables[*var].id = id.unwrap_or(MISSING);
                    true
                }
                Op::Intern { var } => {
                    let id = self.domain(*var).promise(self.value(*var)).ok();
                    self.variables[*var].id = id.ok_or(Stop::GivenUp)?;
                    true
                }
            };
            if !succeeds {
                return Ok(());
            }
        }
        self.sink(sink, owner)
    }

    /// Returns whether the row holds anything.
    fn set_row(&mut self, place: RowId, row: IdSet<'a>) -> bool {
        if self.rows.len() <= place.index() {
            self.rows.resize(place.index() + 1, IdSet::Stored(&[]));
        }
        self.rows[place] = row;
        !self.rows[place].words().is_empty()
    }

    /// Gives a variable a value, or with `test` says whether it has that one.
    fn settle(&mut self, var: VarId, value: Option<u64>, test: bool) -> bool {
        if test {
            return value == Some(self.value(var));
        }
        self.variables[var].value = value;
        value.is_some()
    }

    fn probe<'k>(
        &mut self,
        table: &TableRef,
        key: impl IntoIterator<Item = &'k Operand>,
    ) -> &'a [Word] {
        self.key.clear();
        for operand in key {
            self.key.push(self.id(operand));
        }
        (self.inputs.table)(table).get(&self.key)
    }

    fn scan(
        &mut self,
        op: &Op,
        row: RowId,
        table: &TableRef,
        key: &[KeyPart],
        rest: &mut dyn FnMut(&mut Self) -> Flow,
    ) -> Flow {
        let table = (self.inputs.table)(table);
        let mut visit = |machine: &mut Self, slot: usize| {
            if !machine.bind(key, table.key(slot)) {
                return machine.spend(1);
            }
            machine.set_row(row, IdSet::Stored(table.row(slot)));
            rest(machine)
        };
        let Some(group) = op.group() else {
            return (0..table.len()).try_for_each(|slot| visit(self, slot));
        };
        let given = key.iter().filter_map(KeyPart::given);
        if let Op::Scan { near: Some(near), .. } = op {
            let mut part: Vec<u32> = given.map(|id| self.id(id)).chain([0]).collect();
            let (row, mut slots) = (self.rows[*near].words(), Vec::new());
            (self.inputs.table)(&group).slots_near(
                &mut part,
                row,
                &mut Default::default(),
                &mut slots,
            );
            self.spend(row.len())?;
            return rows::ids(&slots).try_for_each(|slot| visit(self, slot as usize));
        }
        rows::ids(self.probe(&group, given)).try_for_each(|slot| visit(self, slot as usize))
    }

    /// Returns whether the ids of each repeated variable agree.
    fn bind(&mut self, key: &[KeyPart], ids: &[u32]) -> bool {
        key.iter().zip(ids).all(|(part, &id)| {
            if let KeyPart::Bind(var) = part {
                self.variables[*var] = Slot { id, value: None };
            }
            !matches!(part, KeyPart::Same(var) if self.variables[*var].id != id)
        })
    }

    /// Nothing, if an operand has no value.
    fn seek(&self, seek: &Seek) -> Option<(&'a Sorted, Cursor)> {
        let bound = |Limit { test, offset, limit, .. }: &Limit| {
            let offset = offset.as_ref().map_or(Some(0), |offset| self.expr(offset))?;
            Some(Bound { test: *test, offset, limit: self.expr(limit)? })
        };
        let bounds: Vec<Bound> = seek.limits.iter().map(bound).collect::<Option<_>>()?;
        let key: Vec<u32> = seek.given().map(|id| self.id(id)).collect();
        let (data, mut found) = (self.inputs.data, Cursor::default());
        let index = data.relations[seek.index.relation].sorted(&seek.index.order);
        index.seek(&key, &bounds, &data.symbols, &mut found);
        Some((index, found))
    }

    fn range(
        &mut self,
        range: &Range,
        test: bool,
        rest: &mut dyn FnMut(&mut Self) -> Flow,
    ) -> Flow {
        let Some(mut values) = self.progression(range) else { return Ok(()) };
        if test {
            return if values.holds(self.value(range.result)) { rest(self) } else { Ok(()) };
        }
        values.try_for_each(|value| {
            self.variables[range.result].value = Some(value);
            rest(self)
        })
    }

    fn progression(&self, Range { result, from, to, step }: &Range) -> Option<Progression> {
        let (from, to) = (self.expr(from)?, self.expr(to)?);
        let step = step.as_ref().map_or(Some(None), |step| self.expr(step).map(Some))?;
        Some(Progression::new(self.loops.variables[*result].ty, from, to, step))
    }

    fn gather(&mut self, nest: &'a Nest) -> Result<Vec<Word>, Stop> {
        let counts = self.loops.nest.gather_for_head().is_some_and(|last| std::ptr::eq(last, nest));
        let mut words = Vec::new();
        self.nest(nest, &mut Owner::Gather { words: &mut words, counts })?;
        merge(&mut words);
        Ok(words)
    }

    /// Returns whether each total has a result, and the right one where it is tested.
    fn aggregate(&mut self, totals: &[Total], nest: &'a Nest) -> Result<bool, Stop> {
        let start = |it: &Total| (it.fold, self.loops.variables[it.var].ty, Accumulator::default());
        let mut so_far: Vec<(Fold, Type, Accumulator)> = totals.iter().map(start).collect();
        self.nest(nest, &mut Owner::Aggregate(&mut so_far))?;
        Ok(totals.iter().zip(so_far).all(|(&Total { var, fold, test }, (.., total))| {
            self.settle(var, total.finish(fold, &self.inputs.data.symbols), test)
        }))
    }

    fn sink(&mut self, sink: &Sink, owner: &mut Owner<'_>) -> Flow {
        match (sink, owner) {
            (Sink::Insert { head, key, ids }, Owner::Rule(found)) => {
                let known = self.probe(head, key);
                let mut fresh = std::mem::take(&mut self.fresh);
                let counts = self.loops.nest.gather_for_head().is_none();
                self.merging(ids, counts, |row| rows::subtract(row, known, &mut fresh))?;
                found.add(&self.key, &fresh);
                self.fresh = fresh;
                Ok(())
            }
            (Sink::Collect(ids), Owner::Gather { words, counts }) => {
                self.merging(ids, *counts, |row| {
                    // Merging when it is full keeps it within a few times the size of the result.
                    if words.len() >= 256 && words.len() + row.len() > words.capacity() {
                        merge(words);
                        words.reserve(words.len());
                    }
                    words.extend_from_slice(row);
                })
            }
            (Sink::Found, Owner::Exists) => Err(Stop::Found),
            (Sink::Count(row), Owner::Aggregate([(.., total)])) => {
                total.count += row.map_or(1, |row| rows::count(self.rows[row].words()));
                self.spend(1)
            }
            (Sink::Fold(values), Owner::Aggregate(totals)) => {
                for (value, (fold, ty, total)) in values.iter().zip(&mut **totals) {
                    if let Some(value) = value.as_ref().map_or(Some(0), |value| self.expr(value)) {
                        total.add(*fold, *ty, value, &self.inputs.data.symbols);
                    }
                }
                self.spend(1)
            }
            (Sink::Positions(seek), Owner::Aggregate([(fold, ty, total)])) => {
                if let Some((index, mut found)) = self.seek(seek) {
                    let symbols = &self.inputs.data.symbols;
                    *total =
                        total.merge(*fold, *ty, index.fold(*fold, &mut found, symbols), symbols);
                }
                self.spend(1)
            }
            _ => unreachable!("a sink belongs to the step around its nest"),
        }
    }

    /// Hands `take` some ids as a row. With `counts` each of them is a firing.
    fn merging(&mut self, ids: &Ids, counts: bool, take: impl FnOnce(&[Word])) -> Flow {
        let row = match ids {
            Ids::One(id) => &[rows::word_of(self.id(id))],
            Ids::Set(row) => self.rows[*row].words(),
        };
        take(row);
        self.firings += if counts { rows::count(row) } else { 0 };
        self.spend(row.len().max(1))
    }

    fn id(&self, operand: &Operand) -> u32 {
        match operand {
            Operand::Var(var) => self.variables[*var].id,
            Operand::Const(constant, domain) => self.inputs.data.id(constant, *domain),
            Operand::Unit => 0,
        }
    }

    fn domain(&self, var: VarId) -> &'a Domain {
        let domain = self.loops.domains[var];
        &self.inputs.data.domains[domain.expect("a variable with an id stands in an atom")]
    }

    fn value(&self, var: VarId) -> u64 {
        let Slot { id, value } = self.variables[var];
        value.unwrap_or_else(|| self.domain(var).dictionary.values()[id as usize])
    }

    /// Nothing, if a divisor is zero or a function has no result.
    fn expr(&self, expr: &Expr) -> Option<u64> {
        if let Expr::Var(var) = expr {
            return Some(self.value(*var));
        }
        let (data, mut formulas) = (self.inputs.data, self.formulas.borrow_mut());
        let formula = formulas.entry(expr).or_insert_with(|| data.formula(expr));
        formula.value(&|&var| self.value(var), &data.symbols)
    }
}

/// Makes a row of words in any order.
fn merge(words: &mut Vec<Word>) {
    words.retain(|&word| rows::bits(word) != 0);
    words.sort_unstable();
    words.dedup_by(|next, kept| {
        let is_same = rows::block(*next) == rows::block(*kept);
        *kept |= if is_same { *next } else { 0 };
        is_same
    });
}
