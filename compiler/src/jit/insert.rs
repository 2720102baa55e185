//! Hands the runtime what a rule derives.

use cranelift::prelude::{InstBuilder, IntCC, Value};
use fixplan_runtime::exec::{abi, calls};

use super::compiled::Use;
use super::emitter::Emitter;
use crate::loops::{Ids, Operand, TableRef};

impl Emitter<'_> {
    /// The head is looked at inline first, since most tuples are known already.
    pub(super) fn insert(&mut self, head: &TableRef, key: &[Operand], ids: &Ids) {
        self.needs.head = (self.needs.tables.len(), key.len());
        let (view, key) = (self.table_view(head, Use::Probe(key.len())), self.ids(key));
        if key.len() > 1 {
            self.post_if_remote(view, &key, ids);
        }
        match ids {
            Ids::Set(row) => {
                let (row, known) = (self.scope.rows[row], self.probe_or_empty(view, &key));
                let key = self.key_in_memory(&key);
                self.spend_words(row.len);
                self.call_for_effect(
                    calls::insert_row as *const (),
                    &[self.frame, key, row.start, row.len, known.start, known.len],
                );
            }
            Ids::One(id) => {
                let (id, (new, [])) = (self.id(id), self.block());
                let known = self.probe_view(view, &key, new);
                self.test(known, id, new);
                self.jump(self.next, &[]);
                self.builder.switch_to_block(new);
                let key = self.key_in_memory(&key);
                self.call_for_effect(calls::insert_one as *const (), &[self.frame, key, id]);
            }
        }
    }

    /// Leaves a single word to the runtime if the head has outgrown the cache.
    fn post_if_remote(&mut self, view: Value, key: &[Value], ids: &Ids) {
        let (inline, []) = self.block();
        let is_remote = self.load(view, abi::table::IS_REMOTE);
        self.go_on_if(is_remote, inline, &[]);
        let one = self.int(1);
        let word = match ids {
            Ids::Set(row) => {
                let row = self.scope.rows[row];
                self.go_on_if_cmp(row.len, IntCC::Equal, one, inline, &[]);
                self.load(row.start, 0)
            }
            Ids::One(id) => {
                let id = self.id(id);
                let (block, place) =
                    (self.builder.ins().ushr_imm_u(id, 5), self.builder.ins().band_imm_u(id, 31));
                let (high, bit) =
                    (self.builder.ins().ishl_imm_u(block, 32), self.builder.ins().ishl(one, place));
                self.builder.ins().bor(high, bit)
            }
        };
        let key = self.key_in_memory(key);
        self.call_for_effect(calls::insert_later as *const (), &[self.frame, key, word]);
        self.jump(self.next, &[]);
        self.builder.switch_to_block(inline);
    }
}
