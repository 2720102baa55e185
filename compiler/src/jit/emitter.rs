//! The state of one function being emitted, and the small idioms that all its parts use.

use std::collections::BTreeMap;

use cranelift::codegen::ir::{BlockArg, Inst};
use cranelift::prelude::{
    AbiParam, Block, FunctionBuilder, InstBuilder, IntCC, MemFlagsData, Signature, TrapCode, Value,
    Variable, types,
};
use fixplan_runtime::exec::abi;

use super::compiled::Use;
use super::{Constants, Needs};
use crate::ir::VarId;
use crate::loops::{Loops, Operand, RowId, Seek, TableRef};
use crate::plan::DomainId;

/// A row in registers.
#[derive(Clone, Copy)]
pub(super) struct IdSet {
    pub(super) start: Value,
    pub(super) len: Value,
}

/// What the steps so far have bound.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub(super) rows: BTreeMap<RowId, IdSet>,
    pub(super) ids: BTreeMap<VarId, Value>,
    pub(super) values: BTreeMap<VarId, Value>,
    /// The row of a scan that fetches ahead for its ids.
    pub(super) fetched: Option<RowId>,
}

pub(super) struct Emitter<'a> {
    pub(super) builder: FunctionBuilder<'a>,
    pub(super) loops: &'a Loops,
    pub(super) constants: &'a dyn Constants,
    pub(super) scope: Scope,
    /// Where to go when a step fails or the sink is done: the next turn of the innermost loop.
    pub(super) next: Block,
    /// Returns from the rule.
    pub(super) exit: Block,
    pub(super) frame: Value,
    pub(super) firings: Option<Variable>,
    /// The turns that are left.
    pub(super) fuel: Variable,
    pub(super) needs: Needs,
}

impl<'a> Emitter<'a> {
    pub(super) fn new(
        mut builder: FunctionBuilder<'a>,
        loops: &'a Loops,
        constants: &'a dyn Constants,
        counting: bool,
    ) -> Self {
        let (entry, exit) = (builder.create_block(), builder.create_block());
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let frame = builder.block_params(entry)[0];
        let fuel = builder.declare_var(types::I64);
        let mut emitter = Self {
            builder,
            loops,
            constants,
            scope: Scope::default(),
            next: exit,
            exit,
            frame,
            firings: None,
            fuel,
            needs: Needs::default(),
        };
        let full = emitter.load(frame, abi::frame::FUEL);
        emitter.builder.def_var(fuel, full);
        emitter.firings = counting.then(|| emitter.counter());
        emitter
    }

    pub(super) fn int(&mut self, value: u64) -> Value {
        self.builder.ins().iconst(types::I64, value as i64)
    }

    /// A new variable that holds 0.
    pub(super) fn counter(&mut self) -> Variable {
        let (counter, zero) = (self.builder.declare_var(types::I64), self.int(0));
        self.builder.def_var(counter, zero);
        counter
    }

    pub(super) fn add_to(&mut self, counter: Variable, amount: Value) {
        let before = self.builder.use_var(counter);
        let after = self.builder.ins().iadd(before, amount);
        self.builder.def_var(counter, after);
    }

    pub(super) fn load(&mut self, address: Value, offset: usize) -> Value {
        self.builder.ins().load(types::I64, MemFlagsData::trusted(), address, offset as i32)
    }

    pub(super) fn load32(&mut self, address: Value, offset: usize) -> Value {
        self.builder.ins().uload32(MemFlagsData::trusted(), address, offset as i32)
    }

    pub(super) fn store(&mut self, value: Value, address: Value, offset: usize) {
        self.builder.ins().store(MemFlagsData::trusted(), value, address, offset as i32);
    }

    pub(super) fn store32(&mut self, value: Value, address: Value, offset: usize) {
        self.builder.ins().istore32(MemFlagsData::trusted(), value, address, offset as i32);
    }

    /// The address of an element of an array.
    pub(super) fn element(&mut self, array: Value, index: Value, size: usize) -> Value {
        let offset = if size.is_power_of_two() {
            self.builder.ins().ishl_imm_u(index, i64::from(size.ilog2()))
        } else {
            self.builder.ins().imul_imm_u(index, size as i64)
        };
        self.builder.ins().iadd(array, offset)
    }

    /// The address of an element of an array that a field points to.
    pub(super) fn element_of(
        &mut self,
        owner: Value,
        field: usize,
        index: Value,
        size: usize,
    ) -> Value {
        let array = self.load(owner, field);
        self.element(array, index, size)
    }

    /// In a debug build, traps unless `index` is below the length in a field. A memory checker
    /// cannot see an index that stays within an array's spare room.
    pub(super) fn debug_assert_below(&mut self, index: Value, owner: Value, field: usize) {
        if cfg!(debug_assertions) {
            let len = self.load(owner, field);
            let is_below = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, len);
            self.builder.ins().trapz(is_below, TrapCode::HEAP_OUT_OF_BOUNDS);
        }
    }

    /// The address of a fixed element of one of the frame's arrays. It never changes, so Cranelift
    /// may hoist and share it.
    fn in_frame(&mut self, field: usize, offset: usize) -> Value {
        let flags = MemFlagsData::trusted().with_readonly().with_can_move();
        let array = self.builder.ins().load(types::I64, flags, self.frame, field as i32);
        self.builder.ins().iadd_imm_u(array, offset as i64)
    }

    /// Each use has a view of its own, so the code does not depend on which tables are the same.
    pub(super) fn table_view(&mut self, table: &TableRef, usage: Use) -> Value {
        self.needs.tables.push((table.clone(), usage));
        self.in_frame(abi::frame::TABLES, (self.needs.tables.len() - 1) * abi::table::SIZE)
    }

    /// The address of a search's index.
    pub(super) fn sorted(&mut self, seek: &Seek) -> Value {
        self.needs.sorted.push((seek.index.clone(), seek.key.len()));
        let entry = self.in_frame(abi::frame::SORTED, (self.needs.sorted.len() - 1) * 8);
        self.load(entry, 0)
    }

    pub(super) fn domain_of(&self, var: VarId) -> DomainId {
        self.loops.domains[var].expect("a variable with an id stands in an atom")
    }

    pub(super) fn domain_view(&mut self, var: VarId) -> Value {
        let domain = self.domain_of(var);
        let place =
            self.needs.domains.iter().position(|&listed| listed == domain).unwrap_or_else(|| {
                self.needs.domains.push(domain);
                self.needs.domains.len() - 1
            });
        self.in_frame(abi::frame::DOMAINS, place * abi::domain::SIZE)
    }

    /// Room for one more row.
    pub(super) fn new_scratch(&mut self, gathers: Option<DomainId>) -> Value {
        self.needs.rows.push(gathers);
        self.in_frame(abi::frame::SCRATCH, (self.needs.rows.len() - 1) * abi::scratch::SIZE)
    }

    pub(super) fn id(&mut self, operand: &Operand) -> Value {
        match operand {
            Operand::Var(var) => self.scope.ids[var],
            Operand::Const(constant, domain) => {
                self.int(u64::from(self.constants.id(constant, *domain)))
            }
            Operand::Unit => self.int(0),
        }
    }

    /// Calls a function of the runtime that returns a value.
    pub(super) fn call(&mut self, function: *const (), args: &[Value]) -> Value {
        let call = self.call_with(function, args, 1);
        self.builder.inst_results(call)[0]
    }

    /// Calls one that returns nothing.
    pub(super) fn call_for_effect(&mut self, function: *const (), args: &[Value]) {
        self.call_with(function, args, 0);
    }

    fn call_with(&mut self, function: *const (), args: &[Value], results: usize) -> Inst {
        let word = AbiParam::new(types::I64);
        let signature = Signature {
            params: vec![word; args.len()],
            returns: vec![word; results],
            call_conv: self.builder.func.signature.call_conv,
        };
        let (signature, address) =
            (self.builder.import_signature(signature), self.int(function as u64));
        self.builder.ins().call_indirect(signature, address, args)
    }

    /// A new block and its parameters.
    pub(super) fn block<const N: usize>(&mut self) -> (Block, [Value; N]) {
        let block = self.builder.create_block();
        (block, std::array::from_fn(|_| self.builder.append_block_param(block, types::I64)))
    }

    pub(super) fn jump(&mut self, to: Block, args: &[Value]) {
        let args: Vec<BlockArg> = args.iter().map(|&arg| arg.into()).collect();
        self.builder.ins().jump(to, &args);
    }

    /// Jumps to a block, and goes on emitting there.
    pub(super) fn enter(&mut self, block: Block, args: &[Value]) {
        self.jump(block, args);
        self.builder.switch_to_block(block);
    }

    /// Goes on only if `condition` is not zero, and else jumps.
    pub(super) fn go_on_if(&mut self, condition: Value, otherwise: Block, args: &[Value]) {
        let (on, args): (Block, Vec<BlockArg>) =
            (self.builder.create_block(), args.iter().map(|&arg| arg.into()).collect());
        self.builder.ins().brif(condition, on, &[], otherwise, &args);
        self.builder.switch_to_block(on);
    }

    /// Goes on only if a comparison holds, and else jumps.
    pub(super) fn go_on_if_cmp(
        &mut self,
        left: Value,
        test: IntCC,
        right: Value,
        otherwise: Block,
        args: &[Value],
    ) {
        let holds = self.builder.ins().icmp(test, left, right);
        self.go_on_if(holds, otherwise, args);
    }

    /// Fails the step unless `condition` is not zero.
    pub(super) fn require(&mut self, condition: Value) {
        self.go_on_if(condition, self.next, &[]);
    }

    /// Makes the next turn of a loop, a jump to its header, what follows failure from here on.
    pub(super) fn continue_with(&mut self, header: Block, args: &[Value]) {
        let (body, latch) = (self.builder.create_block(), self.builder.create_block());
        self.jump(body, &[]);
        self.builder.switch_to_block(latch);
        self.jump(header, args);
        self.builder.switch_to_block(body);
        self.next = latch;
    }

    /// Counts so many turns.
    pub(super) fn spend(&mut self, turns: Value) {
        let before = self.builder.use_var(self.fuel);
        let after = self.builder.ins().isub(before, turns);
        self.builder.def_var(self.fuel, after);
    }

    /// Counts a pass over so many words, of which several take as long as a turn.
    pub(super) fn spend_words(&mut self, words: Value) {
        let turns = self.builder.ins().ushr_imm_u(words, 2);
        self.spend(turns);
    }

    /// Counts a turn, and returns from the rule if the run has been halted or has no fuel left.
    pub(super) fn poll(&mut self) {
        let one = self.int(1);
        self.spend(one);
        let (left, zero) = (self.builder.use_var(self.fuel), self.int(0));
        self.go_on_if_cmp(left, IntCC::SignedGreaterThanOrEqual, zero, self.exit, &[]);
        let address = self.in_frame(abi::frame::HALT, 0);
        let halted = self.builder.ins().atomic_load(types::I8, MemFlagsData::trusted(), address);
        let running = self.builder.ins().icmp_imm_u(IntCC::Equal, halted, 0);
        self.go_on_if(running, self.exit, &[]);
    }

    /// The start and end of this run's share of `0..len`: all of it, unless the loop is `split`.
    pub(super) fn share(&mut self, len: Value, split: bool) -> [Value; 2] {
        if !split {
            return [self.int(0), len];
        }
        let (part, parts) =
            (self.load(self.frame, abi::frame::PART), self.load(self.frame, abi::frame::PARTS));
        let from = self.builder.ins().imul(len, part);
        let to = self.builder.ins().iadd(from, len);
        [from, to].map(|scaled| self.builder.ins().udiv(scaled, parts))
    }
}
