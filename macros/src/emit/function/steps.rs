//! The lines of each step of a nest: probes, scans, tests, ranges and aggregates.

use fixplan_compiler::ir::{Fold, Range, Type, VarId};
use fixplan_compiler::loops::{KeyPart, Nest, Op, Operand, RowId, Step, TableRef, Total};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::Lifetime;

use super::sinks::Owner;
use super::values::{Held, variant};
use super::{Emitter, local};

impl Emitter<'_> {
    fn bind_row(&mut self, row: RowId, value: TokenStream, required: bool) {
        let row = self.row_of(row);
        match required {
            true => self.open(quote!(if let #row @ [_, ..] = #value)),
            false => self.state(quote!(let #row = #value;)),
        }
    }

    pub(super) fn step(&mut self, Step { op, split, .. }: &Step, probed: Option<&TableRef>) {
        match op {
            Op::Probe { row, table, key, required } => {
                let (table, key) = (self.table(table), self.key(key));
                self.bind_row(*row, quote!(#table.get(#key)), *required);
            }
            Op::Scan { row, table, key, near } => {
                let found = self.scan(table, op.group(), key, *near, *split, probed);
                self.bind_row(*row, found, false);
            }
            Op::Seek(seek) => self.seek(seek, *split),
            Op::Each { var, row } => {
                let (row, id) = (self.row_of(*row), self.id_of(*var));
                self.each(&id, quote!(#row), *split, probed);
            }
            Op::Test { row, id } => {
                let (row, id) = (self.row_of(*row), self.id(id));
                self.open(quote!(if __fixplan::contains(#row, #id)));
            }
            Op::Combine { row, left, right, subtract } => {
                let (room, left, right) =
                    (self.room(None), self.row_of(*left), self.row_of(*right));
                let how = if *subtract { quote!(subtract) } else { quote!(intersect) };
                self.bind_row(*row, quote!(#room.#how(#left, #right)), true);
            }
            Op::Gather { row, var, nest } => {
                let room = self.room(Some(self.domain_of(*var)));
                let inner = self.nest(nest, Owner::Gather(room.clone()));
                self.state(quote!({ #inner }));
                self.bind_row(*row, quote!(#room.gathered()), true);
            }
            Op::Exists { wanted, nest } => {
                let label = format!("'{}", self.fresh("search"));
                let label = Lifetime::new(&label, Span::mixed_site());
                let inner = self.nest(nest, Owner::Exists(label.clone()));
                let not = (!wanted).then(|| quote!(!));
                self.open(quote!(if #not (#label: { { #inner } false })));
            }
            Op::Filter { op, ty, left, right } => {
                let holds = self.filter(*op, *ty, left, right);
                self.open(quote!(if #holds));
            }
            Op::Assign { var, value } => self.assign(*var, value),
            Op::Range { range, test } => self.range(range, *test),
            Op::Aggregate { totals, nest } => self.aggregate(totals, nest),
            Op::Encode { var } => {
                let (frame, id) = (local("frame"), self.id_of(*var));
                let (domain, bits) = (self.domain_of(*var).index(), self.stored_bits(*var));
                self.state(quote!(let #id = #frame.find(#domain, #bits);));
            }
            Op::Intern { var } => self.intern(*var),
        }
    }

    fn each(&mut self, id: &Ident, row: TokenStream, split: bool, probed: Option<&TableRef>) {
        let frame = local("frame");
        let row = if split { quote!(#frame.share_of(#row)) } else { row };
        let ids = match probed.map(|table| self.table(table)) {
            Some(table) => quote!(#table.prefetched_ids(#row)),
            None => quote!(__fixplan::ids(#row)),
        };
        self.open_loop(quote!(for #id in #ids));
    }

    fn scan(
        &mut self,
        table: &TableRef,
        group: Option<TableRef>,
        key: &[KeyPart],
        near: Option<RowId>,
        split: bool,
        probed: Option<&TableRef>,
    ) -> TokenStream {
        let (table, slot, frame) = (self.table(table), self.fresh("slot"), local("frame"));
        match group {
            Some(group) => {
                let given = key.iter().filter_map(KeyPart::given);
                let block = near.map(|_| &Operand::Unit);
                let (group, given) = (self.table(&group), self.key(given.chain(block)));
                let slots = match near.map(|row| self.row_of(row)) {
                    None => quote!(#group.get(#given)),
                    Some(near) => {
                        let room = self.room(None);
                        quote!(#room.slots_near(#group, *#given, #near))
                    }
                };
                self.each(&slot, slots, split, None);
                self.state(quote!(let #slot = #slot as usize;));
            }
            None if split => self.open_loop(quote!(for #slot in #frame.share(#table.len()))),
            None => self.open_loop(quote!(for #slot in 0..#table.len())),
        }
        if let Some(probed) = probed.map(|table| self.table(table)) {
            self.state(quote!(#probed.follow_scan(#table, #slot);));
        }
        let held = self.fresh("key");
        self.state(quote!(let #held = #table.key(#slot);));
        self.bind_key(key, &held);
        quote!(#table.row(#slot))
    }

    /// Binds variables to some ids, and goes on only if the repeated ones agree.
    pub(super) fn bind_key(&mut self, key: &[KeyPart], held: &Ident) {
        for (place, part) in key.iter().enumerate() {
            let (KeyPart::Bind(var) | KeyPart::Same(var)) = part else { continue };
            let id = self.id_of(*var);
            match part {
                KeyPart::Same(_) => self.open(quote!(if #id == #held[#place])),
                _ => self.state(quote!(let #id = #held[#place];)),
            }
        }
    }

    fn range(&mut self, range: &Range, test: bool) {
        if self.rust_code(range) {
            return;
        }
        let ty = variant("Type", self.loops.variables[range.result].ty);
        let (from, to) = (self.number(&range.from), self.number(&range.to));
        let step = match range.step.as_ref().map(|step| self.number(step)) {
            Some(step) => quote!(__fixplan::Some(#step)),
            None => quote!(__fixplan::None),
        };
        let values = quote!(__fixplan::Progression::new(#ty, #from, #to, #step));
        if test {
            let value = self.stored_bits(range.result);
            return self.open(quote!(if #values.holds(#value)));
        }
        let value = self.fresh("value");
        self.open_loop(quote!(for #value in #values));
        self.computed.insert(range.result, Held::Bits(quote!(#value), None));
    }

    fn aggregate(&mut self, totals: &[Total], nest: &Nest) {
        let start = |it: &Total| (self.fresh("total"), it.fold, self.loops.variables[it.var].ty);
        let so_far: Vec<(Ident, Fold, Type)> = totals.iter().map(start).collect();
        let names: Vec<Ident> = so_far.iter().map(|(name, ..)| name.clone()).collect();
        let inner = self.nest(nest, Owner::Aggregate(so_far));
        if std::mem::take(&mut self.collected) {
            let (total, var) = (&names[0], totals[0].var);
            self.state(
                quote!(let mut #total = ::std::vec::Vec::new(); { #inner } let #total = &#total;),
            );
            self.computed.insert(var, Held::Reference(quote!(#total), false));
            return;
        }
        self.state(quote!(#(let mut #names = __fixplan::Accumulator::default();)* { #inner }));
        totals.iter().zip(&names).for_each(|(&total, name)| self.settle(total, name));
    }

    /// Goes on if a total has a result, and the right one where it is tested.
    fn settle(&mut self, Total { var, fold, test }: Total, total: &Ident) {
        let (fold, frame) = (variant("Fold", fold), local("frame"));
        self.open(quote!(if let __fixplan::Some(#total) = #total.finish(#fold, #frame.heap())));
        if test {
            let expected = self.stored_bits(var);
            self.open(quote!(if #total == #expected));
        } else {
            self.computed.insert(var, Held::Bits(quote!(#total), None));
        }
    }

    /// Gives a computed value of the head an id, if its columns can hold it.
    fn intern(&mut self, var: VarId) {
        let (frame, id, domain) = (local("frame"), self.id_of(var), self.domain_of(var));
        let bits = self.stored_bits(var);
        for test in self.fits(var, &bits) {
            self.open(quote!(if #test));
        }
        self.interned.push(domain);
        let domain = domain.index();
        self.open(quote!(if let __fixplan::Some(#id) = #frame.intern(#domain, #bits)));
    }
}
