//! How Rust values become the engine's 64 bits, and how they reach the user's code.

use std::borrow::Borrow;
use std::marker::PhantomData;

use fixplan_runtime::column::RawColumn;
use fixplan_values::float_bits;

use super::values::{Tables, Value, Values};

/// A Rust number.
pub trait Scalar: Copy + 'static {
    /// Its 64 bits.
    fn to_bits(self) -> u64;
    /// The value of some bits, cut down to this type as `as` would.
    fn from_bits(bits: u64) -> Self;
}

/// A Rust integer.
#[diagnostic::on_unimplemented(
    message = "Datalog computes with this value as an integer, but it is a `{Self}`"
)]
pub trait Integer: Scalar {}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        impl Scalar for $ty {
            #[inline]
            fn to_bits(self) -> u64 {
                self as u64
            }

            #[inline]
            fn from_bits(bits: u64) -> Self {
                bits as Self
            }
        }

        impl Integer for $ty {}
    )*};
}

integers!(i8 i16 i32 i64 isize u8 u16 u32 u64 usize);

impl Scalar for f64 {
    #[inline]
    fn to_bits(self) -> u64 {
        float_bits(self)
    }

    #[inline]
    fn from_bits(bits: u64) -> Self {
        f64::from_bits(bits)
    }
}

/// The bits of an integer that Rust code made.
#[inline]
pub fn integer<T: Integer>(value: &T) -> u64 {
    value.to_bits()
}

/// The bits of a float that Rust code made.
#[inline]
pub fn float(value: &f64) -> u64 {
    float_bits(*value)
}

/// One way to hold a type's values in 64 bits.
pub trait Held: 'static {
    /// The type.
    type Value: Clone + 'static;
    /// The bits of one field of some inputs.
    fn load<R>(rows: &[R], field: impl Fn(&R) -> &Self::Value, tables: &mut Tables) -> RawColumn;
    /// The bits of a value, which may be new.
    fn intern(value: Self::Value, tables: &Tables) -> u64;
    /// The bits of a value, if it has any.
    fn find(value: &Self::Value, tables: &Tables) -> Option<u64>;
    /// What `then` makes of the value of some bits.
    fn with<R>(bits: u64, tables: &Tables, then: impl FnOnce(&Self::Value) -> R) -> R;
}

/// A number, as itself.
pub struct Plain<T>(PhantomData<T>);
/// Any other value, as its number in the table of its type.
pub struct Interned<T>(PhantomData<T>);

impl<T: Scalar> Held for Plain<T> {
    type Value = T;

    fn load<R>(rows: &[R], field: impl Fn(&R) -> &T, _: &mut Tables) -> RawColumn {
        let mut column = RawColumn::default();
        for row in rows {
            column.push(field(row).to_bits());
        }
        column
    }

    fn intern(value: T, _: &Tables) -> u64 {
        value.to_bits()
    }

    fn find(value: &T, _: &Tables) -> Option<u64> {
        Some(value.to_bits())
    }

    fn with<R>(bits: u64, _: &Tables, then: impl FnOnce(&T) -> R) -> R {
        then(&T::from_bits(bits))
    }
}

impl<T: Value> Held for Interned<T> {
    type Value = T;

    fn load<R>(rows: &[R], field: impl Fn(&R) -> &T, tables: &mut Tables) -> RawColumn {
        let (mut column, table) = (RawColumn::default(), tables.entry());
        for row in rows {
            column.push(table.add(field(row)));
        }
        column
    }

    fn intern(value: T, tables: &Tables) -> u64 {
        Fits::intern(value, tables.of::<T>())
    }

    fn find(value: &T, tables: &Tables) -> Option<u64> {
        tables.of::<T>().number::<&T, T>(value, |_| None)
    }

    fn with<R>(bits: u64, tables: &Tables, then: impl FnOnce(&T) -> R) -> R {
        then(tables.of::<T>().get(bits))
    }
}

/// What Rust code may give for a column of `T`.
#[diagnostic::on_unimplemented(
    message = "this is a `{Self}`, but its column holds `{T}`",
    label = "expected `{T}` or a reference to one"
)]
pub trait Fits<T> {
    /// The value, cloned if it was borrowed.
    fn owned(self) -> T;
    /// Its number. It is cloned only if it is new.
    fn intern(self, table: &Values<T>) -> u64
    where
        T: Value;
}

fn numbered<T: Value + Borrow<Q>, K: Borrow<Q> + Fits<T>, Q: std::hash::Hash + Eq + ?Sized>(
    value: K,
    table: &Values<T>,
) -> u64 {
    table.number(value, |value| Some(value.owned())).expect("a new value gets a number")
}

#[diagnostic::do_not_recommend]
impl<T> Fits<T> for T {
    fn owned(self) -> T {
        self
    }

    fn intern(self, table: &Values<T>) -> u64
    where
        T: Value,
    {
        numbered::<T, T, T>(self, table)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Clone> Fits<T> for &T {
    fn owned(self) -> T {
        self.clone()
    }

    fn intern(self, table: &Values<T>) -> u64
    where
        T: Value,
    {
        numbered::<T, &T, T>(self, table)
    }
}

#[diagnostic::do_not_recommend]
impl Fits<String> for &str {
    fn owned(self) -> String {
        self.to_owned()
    }

    fn intern(self, table: &Values<String>) -> u64 {
        numbered::<String, &str, str>(self, table)
    }
}

/// The bits of what Rust code gave for a numeric column.
#[inline]
pub fn bits<T: Scalar, V: Fits<T>>(value: V) -> u64 {
    value.owned().to_bits()
}

/// The bits of what Rust code gave for any other column.
pub fn intern<T: Value, V: Fits<T>>(value: V, table: &Values<T>) -> u64 {
    value.intern(table)
}

/// What a function may ask for, to be given a variable of type `T`.
#[diagnostic::on_unimplemented(
    message = "this variable is a `{T}`, but the function takes `{Self}`",
    label = "it can be passed as `{T}` or as `&{T}`"
)]
pub trait Parameter<'a, T: ?Sized> {
    /// The argument.
    fn from_variable(value: &'a T) -> Self;
}

#[diagnostic::do_not_recommend]
impl<T: Clone> Parameter<'_, T> for T {
    fn from_variable(value: &T) -> T {
        value.clone()
    }
}

#[diagnostic::do_not_recommend]
impl<'a, T: ?Sized> Parameter<'a, T> for &'a T {
    fn from_variable(value: &'a T) -> &'a T {
        value
    }
}

#[diagnostic::do_not_recommend]
impl<'a> Parameter<'a, String> for &'a str {
    fn from_variable(value: &'a String) -> &'a str {
        value
    }
}

#[diagnostic::do_not_recommend]
impl<'a, T> Parameter<'a, Vec<T>> for &'a [T] {
    fn from_variable(value: &'a Vec<T>) -> &'a [T] {
        value
    }
}

/// A variable as the parameter that it is given for.
#[inline]
pub fn pass<'a, T: ?Sized, P: Parameter<'a, T>>(value: &'a T) -> P {
    P::from_variable(value)
}

/// A method call borrows a value but not a reference, so this gives `&T` for both `T` and `&T`.
pub trait Peel {
    /// Itself.
    #[inline]
    fn __peel(&self) -> &Self {
        self
    }
}

impl<T: ?Sized> Peel for T {}
