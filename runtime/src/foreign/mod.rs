//! Calls to functors that were compiled for Soufflé: what their arguments and results look like.
//!
//! A plain functor takes C's numbers and strings. A stateful one takes a symbol table, a record
//! table and *words*: the bits of a number, the number of a symbol, or a handle of that record table.
//!
//! Invariant: a word that a library makes is checked before it becomes a value.

mod classes;
mod records;
mod tables;

use std::ffi::{CStr, c_char};
use std::hash::Hash;
use std::sync::OnceLock;

use fixplan_values::{Symbols, Type, float_bits};

pub use self::records::Types;
use self::tables::Tables;

/// Whether [`classes`] describes this platform's C++.
pub const HAS_TABLES: bool = cfg!(all(target_arch = "x86_64", target_os = "linux"));

/// What a functor did wrong, as a phrase that follows its name.
pub type Misuse = &'static str;

/// The type of a parameter or a result.
#[derive(Clone, Copy, Debug)]
pub struct Operand {
    /// What it holds.
    pub ty: Type,
    /// If that is records, the place of their type among the [`Types`].
    pub layout: usize,
}

/// How to call one functor.
pub struct Signature {
    /// Only those of a stateful functor may hold records.
    pub parameters: Vec<Operand>,
    /// Likewise.
    pub result: Operand,
    /// The record types, if the functor is stateful.
    pub types: Option<Types>,
    /// Whether its library was built with words of 32 bits, and not 64.
    pub has_32_bit_words: bool,
}

/// The type of an argument or a result in C.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CType {
    /// `int32_t` or `uint32_t`.
    Int32,
    /// `int64_t`, `uint64_t` or a pointer.
    Int64,
    /// `float`.
    Float,
    /// `double`.
    Double,
}

/// The tables of one run, for each size of word. A copy of the run's values starts without them.
#[derive(Default)]
struct State {
    narrow: OnceLock<Box<Tables<u32>>>,
    wide: OnceLock<Box<Tables<u64>>>,
}

/// Soufflé's `RamDomain`.
trait Word: Copy + Default + Eq + Hash + Into<u64> + Send + Sync + 'static {
    /// The low bits.
    fn wrap(bits: u64) -> Self;
    /// The word for a value that is no record.
    fn of(kind: Type, bits: u64) -> Self;
    /// The way back.
    fn value(self, kind: Type) -> u64;
    fn tables(state: &State) -> &OnceLock<Box<Tables<Self>>>;
}

impl Word for u64 {
    fn wrap(bits: u64) -> Self {
        bits
    }

    fn of(_: Type, bits: u64) -> Self {
        bits
    }

    fn value(self, kind: Type) -> u64 {
        if kind == Type::Float { float_bits(f64::from_bits(self)) } else { self }
    }

    fn tables(state: &State) -> &OnceLock<Box<Tables<Self>>> {
        &state.wide
    }
}

impl Word for u32 {
    fn wrap(bits: u64) -> Self {
        bits as u32
    }

    fn of(kind: Type, bits: u64) -> Self {
        if kind == Type::Float { (f64::from_bits(bits) as f32).to_bits() } else { bits as u32 }
    }

    fn value(self, kind: Type) -> u64 {
        match kind {
            Type::Number => i64::from(self as i32) as u64,
            Type::Float => float_bits(f32::from_bits(self).into()),
            _ => self.into(),
        }
    }

    fn tables(state: &State) -> &OnceLock<Box<Tables<Self>>> {
        &state.narrow
    }
}

impl Signature {
    /// The C types of the parameters and of the result.
    pub fn c_types(&self) -> (Vec<CType>, CType) {
        let c_type = |operand: &Operand| match (operand.ty, &self.types, self.has_32_bit_words) {
            (Type::Symbol, None, _) => CType::Int64,
            (Type::Float, None, true) => CType::Float,
            (Type::Float, None, false) => CType::Double,
            (_, _, true) => CType::Int32,
            (_, _, false) => CType::Int64,
        };
        let tables = self.types.iter().flat_map(|_| [CType::Int64; 2]);
        (tables.chain(self.parameters.iter().map(c_type)).collect(), c_type(&self.result))
    }

    /// Calls a functor on the bits of some values. It has no result if it returns a null string.
    ///
    /// # Safety
    /// `function` must call a C function of this signature, with each of the [C
    /// types](Self::c_types) in the low bits of a `u64`. A stateful one needs [`HAS_TABLES`].
    pub unsafe fn call(
        &self,
        function: impl FnOnce(&[u64]) -> u64,
        args: &[u64],
        symbols: &Symbols,
    ) -> Result<Option<u64>, Misuse> {
        match (&self.types, self.has_32_bit_words) {
            (Some(types), true) => self.stateful::<u32>(function, args, types, symbols).map(Some),
            (Some(types), false) => self.stateful::<u64>(function, args, types, symbols).map(Some),
            // SAFETY: the caller vouches for the function.
            (None, true) => Ok(unsafe { self.plain::<u32>(function, args, symbols) }),
            // SAFETY: as above.
            (None, false) => Ok(unsafe { self.plain::<u64>(function, args, symbols) }),
        }
    }

    /// # Safety
    /// If the result is a symbol, `function` must return null or a C string.
    unsafe fn plain<W: Word>(
        &self,
        function: impl FnOnce(&[u64]) -> u64,
        args: &[u64],
        symbols: &Symbols,
    ) -> Option<u64> {
        // A result may point into one of these, so they are kept until it has been copied.
        let mut texts = Vec::new();
        let words = args.iter().zip(&self.parameters).map(|(&bits, parameter)| {
            if parameter.ty != Type::Symbol {
                return W::of(parameter.ty, bits).into();
            }
            texts.push([symbols.text(bits).as_bytes(), b"\0"].concat());
            texts[texts.len() - 1].as_ptr() as u64
        });
        let result = function(&words.collect::<Vec<u64>>());
        match self.result.ty {
            Type::Symbol if result == 0 => None,
            Type::Symbol => {
                // SAFETY: such a function returns a C string.
                let text = unsafe { CStr::from_ptr(result as *const c_char) };
                Some(symbols.promise(&text.to_string_lossy()))
            }
            kind => Some(W::wrap(result).value(kind)),
        }
    }

    fn stateful<W: Word>(
        &self,
        function: impl FnOnce(&[u64]) -> u64,
        args: &[u64],
        types: &Types,
        symbols: &Symbols,
    ) -> Result<u64, Misuse> {
        let tables = Tables::<W>::of(symbols);
        let mut words = Vec::from(tables.objects());
        for (&bits, &parameter) in args.iter().zip(&self.parameters) {
            words.push(tables.records.export(bits, parameter, types, symbols)?.into());
        }
        let result = W::wrap(function(&words));
        tables.check()?;
        tables.records.import(result, self.result, types, symbols)
    }
}
