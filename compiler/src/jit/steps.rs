//! Nests, their steps and their sinks.

use cranelift::prelude::{Block, InstBuilder, IntCC, Value, Variable, types};
use fixplan_runtime::exec::{abi, calls};
use fixplan_values::Symbols;
use fixplan_values::builtins::Code;
use fixplan_values::fold::gather;
use fixplan_values::progression;

use super::compiled::Use;
use super::emitter::{Emitter, IdSet};
use super::rows::Prefetcher;
use crate::ir::{Comparison, Expr, Fold, Operator, Range, Type, VarId};
use crate::loops::{Ids, Nest, Op, Sink, Step, TableRef, Total};

/// What a nest's sink works for.
#[derive(Clone, Copy)]
enum Owner<'o> {
    /// The rule. It may leave the counting of firings to its last gather.
    Rule {
        counts: bool,
    },
    Gather {
        scratch: Value,
        counts: bool,
    },
    Exists {
        found: Block,
    },
    Aggregate(&'o [Folding]),
}

/// An aggregate under way.
#[derive(Clone, Copy)]
struct Folding {
    fold: Fold,
    ty: Type,
    count: Variable,
    total: Variable,
}

impl Emitter<'_> {
    /// The whole function.
    pub(super) fn rule(&mut self) {
        let nest = &self.loops.nest;
        self.nest(nest, Owner::Rule { counts: nest.gather_for_head().is_none() }, self.exit);
        if let Some(firings) = self.firings {
            let total = self.builder.use_var(firings);
            self.store(total, self.frame, abi::frame::FIRINGS);
        }
        let left = self.builder.use_var(self.fuel);
        self.store(left, self.frame, abi::frame::FUEL);
        self.builder.ins().return_(&[]);
        self.builder.seal_all_blocks();
    }

    /// Emits a nest, and goes on in `done`, where its loops end.
    fn nest(&mut self, nest: &Nest, owner: Owner, done: Block) {
        let (scope, next) = (self.scope.clone(), std::mem::replace(&mut self.next, done));
        for (place, step) in nest.steps.iter().enumerate() {
            self.step(step, nest.probed_by(place));
        }
        self.sink(&nest.sink, owner);
        self.builder.switch_to_block(done);
        (self.scope, self.next) = (scope, next);
    }

    fn step(&mut self, step: &Step, probed: Option<&TableRef>) {
        let ahead = probed
            .filter(|table| self.constants.outgrows_cache(table))
            .map(|table| self.table_view(table, Use::Prefetch));
        match &step.op {
            Op::Probe { row, table, key, required } => {
                let key = self.ids(key);
                let found = if *required {
                    self.probe(table, &key, self.next)
                } else {
                    let view = self.table_view(table, Use::Probe(key.len()));
                    self.probe_or_empty(view, &key)
                };
                self.scope.rows.insert(*row, found);
            }
            Op::Scan { row, table, key, near } => {
                let near = near.map(|near| self.scope.rows[&near]);
                let found = self.scan(table, step.op.group(), key, near, step.split, ahead);
                self.scope.rows.insert(*row, found);
                self.scope.fetched = ahead.map(|_| *row);
            }
            Op::Seek(seek) => self.seek(seek, step.split),
            Op::Each { var, row } => {
                let only_if_long = self.scope.fetched.take() == Some(*row);
                let id = self.each(
                    self.scope.rows[row],
                    step.split,
                    ahead.map(|view| Prefetcher { view, only_if_long }),
                );
                self.scope.ids.insert(*var, id);
            }
            Op::Test { row, id } => {
                let id = self.id(id);
                self.test(self.scope.rows[row], id, self.next);
            }
            Op::Combine { row, left, right, subtract } => {
                let made = self.combine(self.scope.rows[left], self.scope.rows[right], *subtract);
                self.scope.rows.insert(*row, made);
            }
            Op::Gather { row, var, nest } => {
                let made = self.gather(*var, nest);
                self.scope.rows.insert(*row, made);
            }
            Op::Exists { wanted, nest } => self.exists(nest, *wanted),
            Op::Filter { op, ty, left, right } => {
                let holds = self.filter(*op, *ty, left, right);
                self.require(holds);
            }
            Op::Assign { var, value } => {
                let value = self.expr(value);
                self.scope.values.insert(*var, value);
            }
            Op::Range { range, test } => self.range(range, *test),
            Op::Aggregate { totals, nest } => self.aggregate(totals, nest),
            Op::Encode { var } => self.encode(*var, false),
            Op::Intern { var } => self.encode(*var, true),
        }
    }

    fn combine(&mut self, left: IdSet, right: IdSet, subtract: bool) -> IdSet {
        let function: *const () =
            if subtract { calls::subtract as *const () } else { calls::intersect as *const () };
        let words = if subtract { left.len } else { self.builder.ins().umin(left.len, right.len) };
        self.spend_words(words);
        let scratch = self.new_scratch(None);
        let len = self.call(function, &[scratch, left.start, left.len, right.start, right.len]);
        self.made_row(scratch, len)
    }

    fn gather(&mut self, var: VarId, nest: &Nest) -> IdSet {
        let counts = self.loops.nest.gather_for_head().is_some_and(|last| std::ptr::eq(last, nest));
        let (scratch, (done, [])) = (self.new_scratch(Some(self.domain_of(var))), self.block());
        self.nest(nest, Owner::Gather { scratch, counts }, done);
        let touched = self.load(scratch, abi::SCRATCH_TOUCHED_LEN);
        self.require(touched);
        let len = self.call(calls::gathered as *const (), &[scratch]);
        self.made_row(scratch, len)
    }

    fn exists(&mut self, nest: &Nest, wanted: bool) {
        let ((found, []), (exhausted, [])) = (self.block(), self.block());
        self.nest(nest, Owner::Exists { found: if wanted { found } else { self.next } }, exhausted);
        if wanted {
            self.jump(self.next, &[]);
            self.builder.switch_to_block(found);
        }
    }

    fn filter(&mut self, op: Comparison, ty: Type, left: &Expr, right: &Expr) -> Value {
        let is_stored = |var: &VarId| !self.scope.values.contains_key(var);
        let (left, right) = match (op, left, right) {
            // Equal values of one domain have equal ids.
            (Comparison::Equal | Comparison::NotEqual, Expr::Var(a), Expr::Var(b))
                if is_stored(a) && is_stored(b) && self.domain_of(*a) == self.domain_of(*b) =>
            {
                (self.scope.ids[a], self.scope.ids[b])
            }
            _ => (self.expr(left), self.expr(right)),
        };
        self.compare(op, ty, left, right)
    }

    fn range(&mut self, range: &Range, test: bool) {
        let (from, to) = (self.expr(&range.from), self.expr(&range.to));
        let is_rising =
            self.compare(Comparison::Less, self.loops.variables[range.result].ty, from, to);
        let (up, down) = (self.int(1), self.int(u64::MAX));
        let step = match &range.step {
            Some(step) => self.expr(step),
            None => self.builder.ins().select(is_rising, up, down),
        };
        let rises = self.builder.ins().uextend(types::I64, is_rising);
        let len = self.call(progression::range_len as *const (), &[from, to, step, rises]);
        if test {
            let value = self.value(range.result);
            let holds = self.call(progression::range_holds as *const (), &[from, len, step, value]);
            return self.require(holds);
        }
        let zero = self.int(0);
        let turn = self.count_up(zero, len);
        let distance = self.builder.ins().imul(turn, step);
        let value = self.builder.ins().iadd(from, distance);
        self.scope.values.insert(range.result, value);
    }

    fn aggregate(&mut self, totals: &[Total], nest: &Nest) {
        let start = |&Total { var, fold, .. }: &Total| {
            let ty = self.loops.variables[var].ty;
            Folding { fold, ty, count: self.counter(), total: self.counter() }
        };
        let (foldings, (done, [])) = (Vec::from_iter(totals.iter().map(start)), self.block());
        self.nest(nest, Owner::Aggregate(&foldings), done);
        totals.iter().zip(foldings).for_each(|(&total, folding)| self.finish(total, folding));
    }

    fn finish(&mut self, Total { var, fold, test }: Total, folding: Folding) {
        let (count, total) =
            (self.builder.use_var(folding.count), self.builder.use_var(folding.total));
        if !fold.is_total() {
            self.require(count);
        }
        let result = match fold {
            Fold::Count => count,
            Fold::Sum | Fold::Min | Fold::Max => total,
            Fold::List => {
                self.on_heap(|args, heap| Fold::List.of_gathered(args[0], heap), &[count])
            }
            Fold::Set => self.on_heap(|args, heap| Fold::Set.of_gathered(args[0], heap), &[count]),
            Fold::Median => {
                self.on_heap(|args, heap| Fold::Median.of_gathered(args[0], heap), &[count])
            }
            Fold::Distinct => {
                self.on_heap(|args, heap| Fold::Distinct.of_gathered(args[0], heap), &[count])
            }
            Fold::Mean => {
                let count = self.unary(Operator::Convert(Type::Float), Type::Number, count);
                self.binary(Operator::Divide, Type::Float, total, count)
            }
        };
        if test {
            let expected = self.value(var);
            self.go_on_if_cmp(result, IntCC::Equal, expected, self.next, &[]);
        } else {
            self.scope.values.insert(var, result);
        }
    }

    /// Emits a sink and ends the block.
    fn sink(&mut self, sink: &Sink, owner: Owner) {
        if let (
            Sink::Insert { ids, .. } | Sink::Collect(ids),
            Owner::Rule { counts: true } | Owner::Gather { counts: true, .. },
            Some(firings),
        ) = (sink, owner, self.firings)
        {
            let merged =
                self.size(if let Ids::Set(row) = ids { Some(self.scope.rows[row]) } else { None });
            self.add_to(firings, merged);
        }
        match (sink, owner) {
            (Sink::Insert { head, key, ids }, Owner::Rule { .. }) => self.insert(head, key, ids),
            (Sink::Collect(Ids::Set(row)), Owner::Gather { scratch, .. }) => {
                self.collect_row(scratch, self.scope.rows[row])
            }
            (Sink::Collect(Ids::One(id)), Owner::Gather { scratch, .. }) => {
                let id = self.id(id);
                self.collect_one(scratch, id);
            }
            (Sink::Found, Owner::Exists { found }) => return self.jump(found, &[]),
            (Sink::Count(row), Owner::Aggregate([folding])) => {
                let amount = self.size(row.map(|row| self.scope.rows[&row]));
                self.add_to(folding.count, amount);
            }
            (Sink::Fold(values), Owner::Aggregate(foldings)) => {
                let one = self.int(1);
                for (value, &folding) in values.iter().zip(foldings) {
                    match value.as_ref().map(|value| self.expr(value)) {
                        Some(value) => self.fold([value, one], folding),
                        None => self.add_to(folding.count, one),
                    }
                }
            }
            (Sink::Positions(seek), Owner::Aggregate(&[folding])) => {
                let found = self.fold_by_position(seek, folding.fold);
                self.fold(found, folding);
            }
            _ => unreachable!("a sink belongs to the step around its nest"),
        }
        self.jump(self.next, &[]);
    }

    /// The number of ids in a row, or 1.
    fn size(&mut self, row: Option<IdSet>) -> Value {
        match row {
            Some(row) => self.call(calls::count as *const (), &[row.start, row.len]),
            None => self.int(1),
        }
    }

    fn on_heap(&mut self, function: Code<Symbols>, args: &[Value]) -> Value {
        self.call_through(calls::call_functor as *const (), function as *const (), args)
    }

    /// Takes in a value that stands for `amount` of them.
    fn fold(&mut self, [value, amount]: [Value; 2], Folding { fold, ty, count, total }: Folding) {
        let (seen, before) = (self.builder.use_var(count), self.builder.use_var(total));
        let after = match fold {
            Fold::Min | Fold::Max => {
                let best = self.builder.ins().select(seen, before, value);
                self.binary(
                    if fold == Fold::Min { Operator::Min } else { Operator::Max },
                    ty,
                    best,
                    value,
                )
            }
            _ if fold.gathers() => {
                let keep: Code<Symbols> = |args, _| {
                    gather(args[0]);
                    Some(0)
                };
                self.on_heap(keep, &[value])
            }
            _ => self.binary(Operator::Add, ty, before, value),
        };
        self.builder.def_var(total, after);
        self.add_to(count, amount);
    }
}
