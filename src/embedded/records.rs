//! Records in a macro's rules. Their symbols are those of the table of `String`.

use fixplan_compiler::ir::Relation;
use fixplan_runtime::column::RawColumn;
use fixplan_values::Heap;
use fixplan_values::records::Records;

use super::columns::{Fits, Held};
use super::frame::Frame;
use super::values::Tables;
use crate::{Error, ErrorKind, Record};

impl Heap for Tables {
    fn text(&self, symbol: u64) -> &str {
        self.of::<String>().get(symbol)
    }

    fn symbol(&self, text: &str) -> u64 {
        Fits::<String>::intern(text, self.of())
    }

    fn has_symbol(&self, bits: u64) -> bool {
        self.of::<String>().has(bits)
    }

    #[inline]
    fn records(&self) -> &Records {
        &self.1
    }
}

/// A record, as its number among the records.
pub struct Packed;

impl Held for Packed {
    type Value = Record;

    fn load<R>(_: &[R], _: impl Fn(&R) -> &Record, _: &mut Tables) -> RawColumn {
        unreachable!("`Loader::records` takes them, and checks their type")
    }

    fn intern(value: Record, tables: &Tables) -> u64 {
        value.bits(tables)
    }

    fn find(value: &Record, tables: &Tables) -> Option<u64> {
        Some(value.bits(tables))
    }

    fn with<R>(bits: u64, tables: &Tables, then: impl FnOnce(&Record) -> R) -> R {
        then(&Record::of_bits(bits, tables))
    }
}

impl<'a> Frame<'a> {
    /// What functors work on.
    #[inline]
    pub fn heap(&self) -> &'a Tables {
        &self.generated.tables
    }

    /// The bits of a record that Rust code made.
    pub fn pack(&self, record: &Record) -> u64 {
        record.bits(self.heap())
    }

    /// A record for Rust code.
    pub fn unpack(&self, bits: u64) -> Record {
        Record::of_bits(bits, self.heap())
    }
}

/// The bits of the inputs of a column. Fails if one is not of the column's type.
pub(super) fn load(
    records: &[Record],
    of: &Relation,
    column: usize,
    tables: &Tables,
) -> Result<RawColumn, Error> {
    let layout = of.layouts.of(column);
    let pack = |(record, row): (&Record, usize)| {
        record.pack(layout.as_ref(), tables).map_err(|fault| {
            let (relation, column) = (&of.name, &of.columns[column].name);
            Error::new(
                ErrorKind::Data,
                format_args!("in row {row} of `{relation}`, column `{column}`, {fault}"),
            )
        })
    };
    records.iter().zip(1..).map(pack).collect()
}
