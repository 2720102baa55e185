//! Inline code for rows: walking, testing and gathering their words.

use cranelift::prelude::{Block, InstBuilder, IntCC, Value, types};
use fixplan_runtime::exec::{abi, calls};
use fixplan_runtime::store::FETCHED_WORDS;

use super::emitter::{Emitter, IdSet};

/// A row of at least this many words is gathered by the runtime, which has wide vectors.
const LONG_ROW: u64 = 16;

/// A table in which a loop looks its ids up.
pub(super) struct Prefetcher {
    pub(super) view: Value,
    /// Whether the scan around the loop has fetched for its short rows.
    pub(super) only_if_long: bool,
}

impl Emitter<'_> {
    pub(super) fn low_half(&mut self, word: Value) -> Value {
        let low = self.builder.ins().ireduce(types::I32, word);
        self.builder.ins().uextend(types::I64, low)
    }

    /// Loops over the ids of a row, and fetches their rows in the table `ahead` before their turn.
    pub(super) fn each(&mut self, row: IdSet, split: bool, ahead: Option<Prefetcher>) -> Value {
        let [from, to] = self.share(row.len, split);
        let (first, end) = (self.element(row.start, from, 8), self.element(row.start, to, 8));
        let ((words, [address]), (ids, [bits])) = (self.block(), self.block());
        self.enter(words, &[first]);
        self.go_on_if_cmp(address, IntCC::UnsignedLessThan, end, self.next, &[]);
        self.poll();
        if let Some(Prefetcher { view, only_if_long }) = ahead {
            let mut done = self.builder.ins().isub(address, first);
            if only_if_long {
                let (most, never) = (self.int(FETCHED_WORDS as u64), self.int(1));
                let is_long = self.builder.ins().icmp(IntCC::UnsignedGreaterThan, row.len, most);
                done = self.builder.ins().select(is_long, done, never);
            }
            self.call_every(
                8 * FETCHED_WORDS,
                done,
                calls::fetch as *const (),
                &[view, address, end],
            );
        }
        let word = self.load(address, 0);
        let (block, all) = (self.builder.ins().ushr_imm_u(word, 32), self.low_half(word));
        let count = self.builder.ins().popcnt(all);
        self.spend(count);
        let (base, following) =
            (self.builder.ins().ishl_imm_u(block, 5), self.builder.ins().iadd_imm_u(address, 8));

        self.enter(ids, &[all]);
        self.go_on_if(bits, words, &[following]);
        let (lowest, below) =
            (self.builder.ins().ctz(bits), self.builder.ins().iadd_imm_s(bits, -1));
        let (id, rest) =
            (self.builder.ins().iadd(base, lowest), self.builder.ins().band(bits, below));
        self.continue_with(ids, &[rest]);
        id
    }

    /// Calls a function if `count` is a multiple of `period`, which is a power of two.
    pub(super) fn call_every(
        &mut self,
        period: usize,
        count: Value,
        function: *const (),
        args: &[Value],
    ) {
        let ((after, []), zero) = (self.block(), self.int(0));
        let within = self.builder.ins().band_imm_u(count, period as i64 - 1);
        self.go_on_if_cmp(within, IntCC::Equal, zero, after, &[]);
        self.call_for_effect(function, args);
        self.enter(after, &[]);
    }

    /// Goes on if a row that is not empty holds an id, and else jumps to `absent`.
    pub(super) fn test(&mut self, row: IdSet, id: Value, absent: Block) {
        let ((search, [base, len]), (found, [word])) = (self.block(), self.block());
        let wanted = self.builder.ins().ushr_imm_u(id, 5);
        // In a contiguous row the word is at its distance from the first.
        let first = self.block_at(row.start).1;
        let distance = self.builder.ins().isub(wanted, first);
        let last = self.builder.ins().iadd_imm_s(row.len, -1);
        let place = self.builder.ins().umin(distance, last);
        let address = self.element(row.start, place, 8);
        let (guess, block) = self.block_at(address);
        self.go_on_if_cmp(block, IntCC::NotEqual, wanted, found, &[guess]);
        self.go_on_if_cmp(block, IntCC::UnsignedGreaterThan, wanted, absent, &[]);
        self.go_on_if(place, absent, &[]);

        // Otherwise it lies before that place. The search ends on the last word not above it.
        self.enter(search, &[row.start, place]);
        let half = self.builder.ins().ushr_imm_u(len, 1);
        let middle = self.element(base, half, 8);
        let (held, block) = self.block_at(middle);
        let not_above = self.builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, block, wanted);
        let (narrowed, rest) = (
            self.builder.ins().select(not_above, middle, base),
            self.builder.ins().isub(len, half),
        );
        let ended = self.builder.ins().icmp_imm_u(IntCC::Equal, half, 0);
        self.go_on_if(ended, search, &[narrowed, rest]);
        self.go_on_if_cmp(block, IntCC::Equal, wanted, absent, &[]);

        self.enter(found, &[held]);
        let position = self.builder.ins().band_imm_u(id, 31);
        let shifted = self.builder.ins().ushr(word, position);
        let bit = self.builder.ins().band_imm_u(shifted, 1);
        self.go_on_if(bit, absent, &[]);
    }

    /// The word at an address, and its block.
    fn block_at(&mut self, address: Value) -> (Value, Value) {
        let word = self.load(address, 0);
        (word, self.builder.ins().ushr_imm_u(word, 32))
    }

    /// The row that a call left in a scratch. Fails the step if it is empty.
    pub(super) fn made_row(&mut self, scratch: Value, len: Value) -> IdSet {
        self.require(len);
        IdSet { start: self.load(scratch, abi::scratch::START), len }
    }

    /// Adds one id to a gather.
    pub(super) fn collect_one(&mut self, gather: Value, id: Value) {
        let (one, position) = (self.int(1), self.builder.ins().band_imm_u(id, 31));
        let (block, bits) =
            (self.builder.ins().ushr_imm_u(id, 5), self.builder.ins().ishl(one, position));
        let before = self.load(gather, abi::SCRATCH_TOUCHED_LEN);
        let after = self.collect_word(gather, block, bits, before);
        self.store(after, gather, abi::SCRATCH_TOUCHED_LEN);
    }

    /// Adds a row that is not empty to a gather.
    pub(super) fn collect_row(&mut self, gather: Value, row: IdSet) {
        let ((long, []), (words, [address, touched]), (done, [])) =
            (self.block(), self.block(), self.block());
        self.spend_words(row.len);
        let limit = self.int(LONG_ROW);
        self.go_on_if_cmp(row.len, IntCC::UnsignedLessThan, limit, long, &[]);
        let (end, before) =
            (self.element(row.start, row.len, 8), self.load(gather, abi::SCRATCH_TOUCHED_LEN));
        self.enter(words, &[row.start, before]);
        let (word, block) = self.block_at(address);
        let after = self.collect_word(gather, block, word, touched);
        let following = self.builder.ins().iadd_imm_u(address, 8);
        self.go_on_if_cmp(following, IntCC::Equal, end, words, &[following, after]);
        self.store(after, gather, abi::SCRATCH_TOUCHED_LEN);
        self.jump(done, &[]);

        self.builder.switch_to_block(long);
        self.builder.set_cold_block(long);
        self.call_for_effect(calls::gather_row as *const (), &[gather, row.start, row.len]);
        self.enter(done, &[]);
    }

    /// `Accumulator::add_word`, with no branch. Takes and returns the length of the touched list.
    fn collect_word(&mut self, gather: Value, block: Value, bits: Value, touched: Value) -> Value {
        self.debug_assert_below(block, gather, abi::scratch::BLOCKS_LEN);
        let cell = self.element_of(gather, abi::scratch::BLOCKS, block, 4);
        let held = self.load32(cell, 0);
        let merged = self.builder.ins().bor(held, bits);
        self.store32(merged, cell, 0);

        let (one, group) = (self.int(1), self.builder.ins().ushr_imm_u(block, 6));
        let summary = self.element_of(gather, abi::scratch::SUMMARY, group, 8);
        let (marks, mark) = (self.load(summary, 0), self.builder.ins().ishl(one, block));
        let marked = self.builder.ins().bor(marks, mark);
        self.store(marked, summary, 0);

        let entry = self.element_of(gather, abi::scratch::TOUCHED, touched, 4);
        self.store32(group, entry, 0);
        let is_first = self.builder.ins().icmp_imm_u(IntCC::Equal, marks, 0);
        let added = self.builder.ins().uextend(types::I64, is_first);
        self.builder.ins().iadd(touched, added)
    }
}
