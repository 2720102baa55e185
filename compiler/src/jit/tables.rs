//! Inline code for tables and dictionaries: finding keys, walking slots, finding ids.

use cranelift::prelude::{Block, InstBuilder, IntCC, StackSlotData, StackSlotKind, Value, types};
use fixplan_runtime::dictionary::MISSING;
use fixplan_runtime::exec::{abi, calls};
use fixplan_runtime::store::FETCHED_SLOTS;

use super::compiled::Use;
use super::emitter::{Emitter, IdSet};
use crate::ir::VarId;
use crate::loops::{KeyPart, Operand, TableRef};

impl Emitter<'_> {
    pub(super) fn ids(&mut self, key: &[Operand]) -> Vec<Value> {
        key.iter().map(|id| self.id(id)).collect()
    }

    /// The row of a key. Jumps to `absent` if there is none.
    pub(super) fn probe(&mut self, table: &TableRef, key: &[Value], absent: Block) -> IdSet {
        let view = self.table_view(table, Use::Probe(key.len()));
        self.probe_view(view, key, absent)
    }

    /// The same in a view that was asked for keys of this width.
    pub(super) fn probe_view(&mut self, view: Value, key: &[Value], absent: Block) -> IdSet {
        let slot = match *key {
            [] => {
                let len = self.load(view, abi::table::LEN);
                self.go_on_if(len, absent, &[]);
                self.int(0)
            }
            [id] => self.find_direct(view, id, absent),
            _ => self.find_hashed(view, key, absent),
        };
        self.row_in_slot(view, slot)
    }

    /// The row of a key, which is empty if there is none.
    pub(super) fn probe_or_empty(&mut self, view: Value, key: &[Value]) -> IdSet {
        let ((absent, []), (done, [start, len])) = (self.block(), self.block());
        let found = self.probe_view(view, key, absent);
        self.jump(done, &[found.start, found.len]);
        self.builder.switch_to_block(absent);
        // An empty slice still needs an aligned address.
        let zero = self.int(0);
        self.enter(done, &[self.frame, zero]);
        IdSet { start, len }
    }

    fn find_direct(&mut self, view: Value, id: Value, absent: Block) -> Value {
        let ((beyond, []), (done, [slot])) = (self.block(), self.block());
        let covered = self.load(view, abi::table::DIRECT_LEN);
        self.go_on_if_cmp(id, IntCC::UnsignedLessThan, covered, beyond, &[]);
        let entry = self.element_of(view, abi::table::DIRECT, id, 4);
        let direct = self.load32(entry, 0);
        self.jump(done, &[direct]);

        self.builder.switch_to_block(beyond);
        let is_hashed = self.load(view, abi::table::IS_HASHED);
        self.go_on_if(is_hashed, absent, &[]);
        self.builder.current_block().into_iter().for_each(|call| self.builder.set_cold_block(call));
        let hashed = self.call(calls::find_slot as *const (), &[view, id]);
        self.enter(done, &[hashed]);
        let none = self.int(u64::from(abi::NO_SLOT));
        self.go_on_if_cmp(slot, IntCC::NotEqual, none, absent, &[]);
        slot
    }

    fn find_hashed(&mut self, view: Value, key: &[Value], absent: Block) -> Value {
        let (mut hash, factor) = (self.int(0), self.int(abi::HASH_FACTOR));
        for &id in key {
            let turned = self.builder.ins().rotl_imm_u(hash, i64::from(abi::HASH_ROTATION));
            let mixed = self.builder.ins().bxor(turned, id);
            hash = self.builder.ins().imul(mixed, factor);
        }
        let (count, high) =
            (self.load(view, abi::table::COUNT), self.builder.ins().ushr_imm_u(hash, 32));
        let (wide, mask) =
            (self.builder.ins().imul(high, count), self.builder.ins().iadd_imm_s(count, -1));
        let (first, tag) = (self.builder.ins().ushr_imm_u(wide, 32), self.low_half(wide));
        let (header, [place]) = self.block();
        self.enter(header, &[first]);
        let wrapped = self.builder.ins().band(place, mask);
        let address = self.element_of(view, abi::table::BUCKETS, wrapped, 4);
        let bucket = self.load32(address, 0);
        self.go_on_if(bucket, absent, &[]);

        let following = self.builder.ins().iadd_imm_u(place, 1);
        let numbered = self.builder.ins().bxor(bucket, tag);
        let slot = self.builder.ins().iadd_imm_s(numbered, -1);
        self.go_on_if_cmp(slot, IntCC::UnsignedLessThan, mask, header, &[following]);
        let held = self.element_of(view, abi::table::KEYS, slot, 4 * key.len());
        for (place, &id) in key.iter().enumerate() {
            let other = self.load32(held, 4 * place);
            self.go_on_if_cmp(other, IntCC::Equal, id, header, &[following]);
        }
        slot
    }

    fn row_in_slot(&mut self, view: Value, slot: Value) -> IdSet {
        self.debug_assert_below(slot, view, abi::table::LEN);
        let row = self.element_of(view, abi::table::ROWS, slot, abi::row::SIZE);
        let (data, len) = (self.load(row, abi::row::DATA), self.load32(row, abi::row::LEN));
        let is_inline = self.builder.ins().icmp_imm_u(IntCC::Equal, len, 1);
        let inline = self.builder.ins().iadd_imm_u(row, abi::row::DATA as i64);
        IdSet { start: self.builder.ins().select(is_inline, inline, data), len }
    }

    /// Loops over the matching keys of a table, through `group` if there is one. It fetches the
    /// rows of their ids in the table `ahead` before their turn.
    pub(super) fn scan(
        &mut self,
        table: &TableRef,
        group: Option<TableRef>,
        key: &[KeyPart],
        near: Option<IdSet>,
        split: bool,
        ahead: Option<Value>,
    ) -> IdSet {
        let view = self.table_view(table, Use::Scan(key.len()));
        let slot = match group {
            Some(group) => {
                let given: Vec<Value> =
                    key.iter().filter_map(KeyPart::given).map(|id| self.id(id)).collect();
                let slots = match near {
                    None => self.probe(&group, &given, self.next),
                    Some(row) => self.slots_near(&group, given, row),
                };
                self.each(slots, split, None)
            }
            None => {
                let len = self.load(view, abi::table::LEN);
                let [from, to] = self.share(len, split);
                self.count_up(from, to)
            }
        };
        if let Some(probed) = ahead {
            self.call_every(
                FETCHED_SLOTS,
                slot,
                calls::fetch_for_scan as *const (),
                &[probed, view, slot],
            );
        }
        let held = self.element_of(view, abi::table::KEYS, slot, 4 * key.len());
        self.bind_key(key, held);
        self.row_in_slot(view, slot)
    }

    /// Binds variables to the ids at an address, and fails if a repeated one differs.
    pub(super) fn bind_key(&mut self, key: &[KeyPart], held: Value) {
        for (place, part) in key.iter().enumerate() {
            let (KeyPart::Bind(var) | KeyPart::Same(var)) = part else { continue };
            let id = self.load32(held, 4 * place);
            match part {
                KeyPart::Same(_) => {
                    self.go_on_if_cmp(id, IntCC::Equal, self.scope.ids[var], self.next, &[])
                }
                _ => _ = self.scope.ids.insert(*var, id),
            }
        }
    }

    fn slots_near(&mut self, group: &TableRef, mut given: Vec<Value>, row: IdSet) -> IdSet {
        given.push(self.int(0));
        let (scratch, view, key) = (
            self.new_scratch(None),
            self.table_view(group, Use::Probe(given.len())),
            self.key_in_memory(&given),
        );
        let len =
            self.call(calls::slots_near as *const (), &[scratch, view, key, row.start, row.len]);
        self.made_row(scratch, len)
    }

    /// Loops over `from..to`.
    pub(super) fn count_up(&mut self, from: Value, to: Value) -> Value {
        let (header, [number]) = self.block();
        self.enter(header, &[from]);
        self.go_on_if_cmp(number, IntCC::UnsignedLessThan, to, self.next, &[]);
        self.poll();
        let following = self.builder.ins().iadd_imm_u(number, 1);
        self.continue_with(header, &[following]);
        number
    }

    /// The address of a copy of a key, for the runtime.
    pub(super) fn key_in_memory(&mut self, key: &[Value]) -> Value {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 4 * key.len().max(1) as u32, 2);
        let slot = self.builder.create_sized_stack_slot(room);
        let address = self.builder.ins().stack_addr(types::I64, slot, 0);
        key.iter().enumerate().for_each(|(place, &id)| self.store32(id, address, 4 * place));
        address
    }

    /// The value of a variable.
    pub(super) fn value(&mut self, var: VarId) -> Value {
        if let Some(&value) = self.scope.values.get(&var) {
            return value;
        }
        let view = self.domain_view(var);
        self.debug_assert_below(self.scope.ids[&var], view, abi::domain::LEN);
        let address = self.element_of(view, abi::domain::VALUES, self.scope.ids[&var], 8);
        self.load(address, 0)
    }

    /// Gives a computed variable its id: a new one if need be when `intern` is set.
    pub(super) fn encode(&mut self, var: VarId, intern: bool) {
        let domain = self.domain_of(var);
        if !self.needs.probed.contains(&domain) {
            self.needs.probed.push(domain);
        }
        let ((outside, []), (done, [id])) = (self.block(), self.block());
        let (view, value, missing) =
            (self.domain_view(var), self.value(var), self.int(u64::from(MISSING)));
        let (base, covered) =
            (self.load(view, abi::domain::WINDOW_BASE), self.load(view, abi::domain::WINDOW_LEN));
        let place = self.builder.ins().isub(value, base);
        self.go_on_if_cmp(place, IntCC::UnsignedLessThan, covered, outside, &[]);
        let entry = self.element_of(view, abi::domain::WINDOW, place, 4);
        let direct = self.load32(entry, 0);
        if intern {
            self.go_on_if_cmp(direct, IntCC::NotEqual, missing, outside, &[]);
        }
        self.jump(done, &[direct]);

        self.builder.switch_to_block(outside);
        let found = if intern {
            self.call(calls::intern as *const (), &[self.frame, view, value])
        } else {
            self.call(calls::encode as *const (), &[view, value])
        };
        if intern {
            self.go_on_if_cmp(found, IntCC::NotEqual, missing, self.exit, &[]);
        }
        self.enter(done, &[found]);
        self.scope.ids.insert(var, id);
    }
}
