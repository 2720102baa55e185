//! The memory that generated code reads and writes, and where its fields lie.
//!
//! Every field is 64 bits wide, unless its offset says otherwise.

use std::mem::offset_of;
use std::sync::atomic::{AtomicBool, AtomicU32};

use fixplan_values::Symbols;

use super::Domain;
use super::outbox::Outbox;
use crate::rows::{Accumulator, Word};
use crate::store::id_set::IdSet;
pub use crate::store::slots::{HASH_FACTOR, HASH_ROTATION, NO_SLOT};
use crate::store::{Cursor, Sorted, Table};

/// Declares a struct, and a module of the same name in snake case with its size and offsets.
macro_rules! shared_with_generated_code {
    ($(#[$doc:meta])* $name:ident in $module:ident { $($(#[$field_doc:meta])* $field:ident: $ty:ty => $offset:ident,)* } $($private:ident: $private_ty:ty,)*) => {
        $(#[$doc])*
        pub struct $name {
            $(pub(super) $field: $ty,)*
            $(pub(super) $private: $private_ty,)*
        }

        #[doc = concat!("The layout of a [`", stringify!($name), "`].")]
        pub mod $module {
            /// Its size in an array.
            pub const SIZE: usize = size_of::<super::$name>();
            $($(#[$field_doc])* pub const $offset: usize = std::mem::offset_of!(super::$name, $field);)*
        }
    };
}

shared_with_generated_code! {
    /// The one argument of a compiled rule.
    Frame in frame {
        /// Points to the rule's tables.
        tables: *const TableView => TABLES,
        /// Points to the addresses of the rule's sorted indexes.
        sorted: *const *const Sorted => SORTED,
        /// Points to the rule's domains.
        domains: *const DomainView => DOMAINS,
        /// Points to room for each row that the rule makes.
        scratch: *mut Scratch => SCRATCH,
        /// Which share of the divided loop to run.
        part: usize => PART,
        /// How many shares there are.
        parts: usize => PARTS,
        /// Points to a byte that loops poll: when it is set, the rule returns at once.
        halt: *const AtomicBool => HALT,
        /// Where a rule that counts its firings leaves their number.
        firings: u64 => FIRINGS,
        /// The turns that its loops may take, and afterwards what is left. Below 0, it returns at once.
        fuel: i64 => FUEL,
    }
    head: *const Table,
    pending: *mut Table,
    outbox: *mut Outbox,
    symbols: *const Symbols,
}

shared_with_generated_code! {
    /// A frozen [`Table`].
    TableView in table {
        /// Points to the row of each slot.
        rows: *const IdSet => ROWS,
        /// Points to the 32-bit ids of the keys, one key after another.
        keys: *const u32 => KEYS,
        /// The number of slots.
        len: usize => LEN,
        /// Points to the 32-bit slot of each id, or [`NO_SLOT`](super::NO_SLOT).
        direct: *const u32 => DIRECT,
        /// How many ids that covers.
        direct_len: usize => DIRECT_LEN,
        /// 1 if the keys are in the hash buckets, and else 0.
        is_hashed: usize => IS_HASHED,
        /// Points to the [`Buckets`](fixplan_values::buckets::Buckets).
        buckets: *const AtomicU32 => BUCKETS,
        /// Their number.
        count: usize => COUNT,
        /// 1 if it is so large that new tuples are better looked up in batches, and else 0.
        is_remote: usize => IS_REMOTE,
    }
    table: *const Table,
}

shared_with_generated_code! {
    /// A frozen [`Domain`].
    DomainView in domain {
        /// Points to the value of each id.
        values: *const u64 => VALUES,
        /// The number of ids.
        len: usize => LEN,
        /// The first value that the window covers.
        window_base: u64 => WINDOW_BASE,
        /// Points to the 32-bit ids of the values from there on.
        window: *const u32 => WINDOW,
        /// How many values it covers.
        window_len: usize => WINDOW_LEN,
    }
    domain: *const Domain,
}

shared_with_generated_code! {
    /// Room for a row that a rule makes.
    Scratch in scratch {
        /// Points to the row that the last call made.
        start: *const Word => START,
        /// Its length.
        len: usize => LEN,
        /// Points to the accumulator's 32-bit blocks.
        blocks: *mut u32 => BLOCKS,
        /// How many of those a gather may use.
        blocks_len: usize => BLOCKS_LEN,
        /// Points to its summary.
        summary: *mut u64 => SUMMARY,
        /// Points to its 32-bit list of touched summary words.
        touched: *mut u32 => TOUCHED,
    }
    words: Vec<Word>,
    accumulator: Accumulator,
    cursor: Cursor,
}

/// Where a [`Scratch`] keeps the length of its list of touched summary words.
pub const SCRATCH_TOUCHED_LEN: usize = offset_of!(Scratch, accumulator.touched_len);

/// The layout of a bound of a search.
pub mod bound {
    use std::mem::offset_of;

    use fixplan_values::order::Bound;

    /// Its size in an array.
    pub const SIZE: usize = size_of::<Bound>();
    /// The flags of its test.
    pub const TEST: usize = offset_of!(Bound, test);
    /// Its offset.
    pub const OFFSET: usize = offset_of!(Bound, offset);
    /// Its limit.
    pub const LIMIT: usize = offset_of!(Bound, limit);
}

/// The layout of a stored row.
pub mod row {
    /// Its size in an array.
    pub const SIZE: usize = size_of::<super::IdSet>();
    /// The one word of a row of length 1, or else a pointer to the words.
    pub const DATA: usize = super::IdSet::DATA;
    /// The 32-bit length.
    pub const LEN: usize = super::IdSet::LEN;
}

impl TableView {
    /// Code finds no hashed key through it unless `is_probed`, so a scan builds no buckets.
    #[inline]
    pub(super) fn of((table, is_probed): (&Table, bool)) -> Self {
        static NO_BUCKETS: [AtomicU32; 1] = [AtomicU32::new(0)];
        let slots = table.slots();
        let hashed = if is_probed { slots.hashed().as_slice() } else { &[] };
        let buckets = if hashed.is_empty() { &NO_BUCKETS } else { hashed };
        Self {
            rows: table.rows().as_ptr(),
            keys: slots.keys().as_ptr(),
            len: table.len(),
            direct: slots.direct().as_ptr(),
            direct_len: slots.direct().len(),
            is_hashed: usize::from(!hashed.is_empty()),
            buckets: buckets.as_ptr(),
            count: buckets.len(),
            is_remote: usize::from(table.outgrows_cache()),
            table,
        }
    }
}

impl DomainView {
    /// It has no window unless `is_probed`, so reading values builds no lookup.
    #[inline]
    pub(super) fn of((domain, is_probed): (&Domain, bool)) -> Self {
        let (window_base, window) =
            if is_probed { domain.dictionary.window() } else { (0, &[][..]) };
        Self {
            values: domain.dictionary.values().as_ptr(),
            len: domain.dictionary.len(),
            window_base,
            window: window.as_ptr(),
            window_len: window.len(),
            domain,
        }
    }
}

impl Default for Scratch {
    fn default() -> Self {
        use std::ptr::{null, null_mut};
        Self {
            start: null(),
            len: 0,
            blocks: null_mut(),
            blocks_len: 0,
            summary: null_mut(),
            touched: null_mut(),
            words: Vec::new(),
            accumulator: Accumulator::default(),
            cursor: Cursor::default(),
        }
    }
}

impl Scratch {
    /// Shows generated code the row in `words`, and returns its length.
    #[inline]
    pub(super) fn publish(&mut self) -> usize {
        (self.start, self.len) = (self.words.as_ptr(), self.words.len());
        self.len
    }

    /// Shows generated code an empty accumulator for the ids below `ids`.
    #[inline]
    pub(super) fn publish_accumulator(&mut self, ids: usize) {
        // A halted gather leaves ids behind, which the next one's domain may lack.
        if self.accumulator.touched_len > 0 {
            self.accumulator = Accumulator::default();
        }
        self.accumulator.cover(ids);
        self.blocks_len = ids.div_ceil(32);
        let Accumulator { blocks, summary, touched, .. } = &mut self.accumulator;
        (self.blocks, self.summary, self.touched) =
            (blocks.as_mut_ptr(), summary.as_mut_ptr(), touched.as_mut_ptr());
    }
}
