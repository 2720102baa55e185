//! Searches in sorted tuples. The runtime searches, and the loop over what it finds is inline.

use cranelift::prelude::{InstBuilder, StackSlotData, StackSlotKind, Value, types};
use fixplan_runtime::exec::{abi, calls};

use super::emitter::Emitter;
use crate::ir::Fold;
use crate::loops::{Operand, Seek};

impl Emitter<'_> {
    /// Loops over the tuples that a search finds.
    pub(super) fn seek(&mut self, seek: &Seek, split: bool) {
        let [scratch, index] = self.search(seek);
        let (done, zero, never) = (self.next, self.int(0), self.int(u64::MAX));
        self.count_up(zero, never);
        let len = self.call(calls::next_piece as *const (), &[scratch, index]);
        self.go_on_if(len, done, &[]);
        let tuples = self.load(scratch, abi::scratch::START);
        let [from, to] = self.share(len, split);
        let place = self.count_up(from, to);
        let tuple = self.element(tuples, place, 4 * seek.key.len());
        self.bind_key(&seek.key, tuple);
    }

    /// The fold of the tuples that a search finds, and their number. Fails if there are none.
    pub(super) fn fold_by_position(&mut self, seek: &Seek, fold: Fold) -> [Value; 2] {
        let [scratch, index] = self.search(seek);
        let function: *const () = match fold {
            Fold::Sum => calls::sum_found as *const (),
            Fold::Min => calls::least_found as *const (),
            Fold::Max => calls::greatest_found as *const (),
            _ => calls::count_found as *const (),
        };
        let value = self.call(function, &[self.frame, scratch, index]);
        let count = self.load(scratch, abi::scratch::LEN);
        self.require(count);
        [value, count]
    }

    /// Searches, and returns the scratch that holds the outcome, and the index.
    fn search(&mut self, seek: &Seek) -> [Value; 2] {
        let size = (abi::bound::SIZE * seek.limits.len().max(1)) as u32;
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, size, 3);
        let slot = self.builder.create_sized_stack_slot(room);
        let bounds = self.builder.ins().stack_addr(types::I64, slot, 0);
        for (at, limit) in (0..).step_by(abi::bound::SIZE).zip(&seek.limits) {
            let offset = match &limit.offset {
                Some(offset) => self.expr(offset),
                None => self.int(0),
            };
            let (value, test) = (self.expr(&limit.limit), self.int(limit.test.0));
            self.store(test, bounds, at + abi::bound::TEST);
            self.store(offset, bounds, at + abi::bound::OFFSET);
            self.store(value, bounds, at + abi::bound::LIMIT);
        }
        let given = self.ids(&seek.given().cloned().collect::<Vec<Operand>>());
        let (key, count) = (self.key_in_memory(&given), self.int(seek.limits.len() as u64));
        let (scratch, index) = (self.new_scratch(None), self.sorted(seek));
        let args = [self.frame, scratch, index, key, bounds, count];
        self.call_for_effect(calls::seek as *const (), &args);
        [scratch, index]
    }
}
