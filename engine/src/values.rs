//! The compiler's types and constants as the runtime has them, and back.

use std::sync::Arc;

use fixplan_compiler::ir::{self, Constant, Record, Type};
use fixplan_runtime::records::{self, Constructor, Event, Field, Layout, NIL};
use fixplan_runtime::symbols::Symbols;
use fixplan_runtime::value::{Heap, Kind};

/// The runtime's name for a type.
pub fn kind_of(ty: Type) -> Kind {
    match ty {
        Type::Number => Kind::Number,
        Type::Unsigned => Kind::Unsigned,
        Type::Float => Kind::Float,
        Type::Symbol => Kind::Symbol,
        Type::Record => Kind::Record,
    }
}

/// The type of a column, if it holds records.
pub fn layout_of(relation: &ir::Relation, column: usize) -> Option<Layout> {
    let root = (*relation.layouts.columns.get(column)?)?;
    Some(Layout { types: constructors_of(&relation.layouts).into(), root })
}

/// The constructors of each record type.
pub fn constructors_of(layouts: &ir::Layouts) -> Vec<Vec<Constructor>> {
    let field = |ir::Field { name, ty, layout }: &ir::Field| Field {
        name: name.clone(),
        kind: kind_of(*ty),
        ty: layout.unwrap_or(0),
    };
    let constructor = |ir::Constructor { branch, fields }: &ir::Constructor| Constructor {
        branch: branch.clone(),
        fields: fields.iter().map(field).collect(),
    };
    layouts.types.iter().map(|all| all.iter().map(constructor).collect()).collect()
}

/// That for each column, or nothing if none holds records.
pub fn layouts_of(relation: &ir::Relation) -> Vec<Option<Layout>> {
    (0..relation.layouts.columns.len()).map(|column| layout_of(relation, column)).collect()
}

/// The 64 bits of a constant, which may be a new symbol or record.
pub fn intern(constant: &Constant, symbols: &mut Symbols) -> u64 {
    match constant {
        Constant::Symbol(text) => symbols.intern(text),
        _ => bits_of(constant, symbols),
    }
}

/// As [`intern`], from any thread.
pub fn bits_of(constant: &Constant, heap: &impl Heap) -> u64 {
    match constant {
        Constant::Number(value) => *value as u64,
        Constant::Unsigned(bits) | Constant::Float(bits) => *bits,
        Constant::Symbol(text) => heap.symbol(text),
        Constant::Record(None) => NIL,
        Constant::Record(Some(record)) => {
            let mut words = vec![heap.symbol(&record.tag())];
            words.extend(record.fields.iter().map(|field| bits_of(field, heap)));
            heap.records().pack(&words)
        }
    }
}

/// A value as a program would write it.
pub fn constant_of(bits: u64, kind: Kind, symbols: &Symbols) -> Constant {
    match kind {
        Kind::Number => Constant::Number(bits as i64),
        Kind::Unsigned => Constant::Unsigned(bits),
        Kind::Float => Constant::Float(bits),
        Kind::Symbol => Constant::Symbol(symbols.text(bits).into()),
        Kind::Record => {
            let mut done = Vec::new();
            records::walk(bits, symbols, |event| match event {
                Event::Plain(kind, bits) => done.push(constant_of(bits, kind, symbols)),
                Event::Nil => done.push(Constant::Record(None)),
                Event::Open(_) => {}
                Event::Close(it) => {
                    let fields = done.split_off(done.len() - it.fields().len());
                    let record = Record { branch: it.branch.map(Arc::from), fields };
                    done.push(Constant::Record(Some(record.into())));
                }
            });
            done.remove(0)
        }
    }
}
