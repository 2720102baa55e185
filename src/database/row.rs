//! Rust values as fields and rows.

use crate::{Record, Value};

pub(super) mod sealed {
    use fixplan_compiler::ir::Type;

    pub trait Typed {
        /// The type that it has in a registered function's signature.
        const TYPE: Type;
    }
}

/// A Rust type that a [`Value`] can become: an integer type, `f64`, `String` or [`Record`].
///
/// ```
/// use fixplan::{Field, Value};
///
/// assert_eq!(u8::from_value(&Value::Number(200)), Some(200));
/// assert_eq!(i8::from_value(&Value::Number(200)), None);
/// ```
pub trait Field: sealed::Typed + Into<Value> {
    /// Nothing, if the value is of another sort or out of range.
    fn from_value(value: &Value) -> Option<Self>;
}

/// What can be inserted as a row or given as arguments: a tuple, an array or a `Vec` of things that
/// convert to [`Value`], or one such thing alone. Implement it for your own records.
///
/// ```
/// use fixplan::{Database, IntoRow, Value};
///
/// struct City {
///     name: &'static str,
///     people: u32,
/// }
///
/// impl IntoRow for City {
///     fn append_to(self, values: &mut Vec<Value>) {
///         (self.name, self.people).append_to(values);
///     }
/// }
///
/// let mut db = Database::new();
/// db.insert("city", [City { name: "Oslo", people: 717_000 }])?;
/// db.insert("capital", ["Oslo", "Lima"])?;
/// assert_eq!(db.query("capital(name), city(name, _)")?.len(), 1);
/// # Ok::<(), fixplan::Error>(())
/// ```
pub trait IntoRow {
    /// The number of values, if the type fixes it. Inserting no rows then still makes the relation.
    const WIDTH: Option<usize> = None;

    /// Appends its values, in the order of the columns.
    fn append_to(self, values: &mut Vec<Value>);
}

/// What an answer can become: a tuple of [`Field`]s, or one alone. Implement it for your own
/// records.
///
/// ```
/// use fixplan::{FromRow, Value};
///
/// let row = [Value::from("Oslo"), Value::from(3)];
/// assert_eq!(<(String, u8)>::from_row(&row), Some(("Oslo".to_owned(), 3)));
/// assert_eq!(String::from_row(&row), None);
/// ```
pub trait FromRow: Sized {
    /// Nothing, if the row does not fit.
    fn from_row(row: &[Value]) -> Option<Self>;
}

macro_rules! fields {
    ($($ty:ident: $($rust:ty),+ = $from_value:expr;)+) => {$($(
        impl sealed::Typed for $rust {
            const TYPE: fixplan_compiler::ir::Type = fixplan_compiler::ir::Type::$ty;
        }

        impl Field for $rust {
            fn from_value(value: &Value) -> Option<Self> {
                $from_value(value)
            }
        }

        impl FromRow for $rust {
            fn from_row(row: &[Value]) -> Option<Self> {
                <(Self,)>::from_row(row).map(|(only,): (Self,)| only)
            }
        }
    )+)+};
}

fields! {
    Number: i8, i16, i32, i64, u8, u16, u32 = integer;
    Unsigned: u64, usize = integer;
    Float: f64 = float;
    Symbol: String = text;
    Record: Record = record;
}

fn integer<T: TryFrom<i64> + TryFrom<u64>>(value: &Value) -> Option<T> {
    match *value {
        Value::Number(number) => number.try_into().ok(),
        Value::Unsigned(number) => number.try_into().ok(),
        _ => None,
    }
}

fn float(value: &Value) -> Option<f64> {
    if let Value::Float(float) = value { Some(*float) } else { None }
}

fn text(value: &Value) -> Option<String> {
    if let Value::Symbol(text) = value { Some(text.clone()) } else { None }
}

fn record(value: &Value) -> Option<Record> {
    if let Value::Record(record) = value { Some(record.clone()) } else { None }
}

macro_rules! single_values {
    ($($rust:ty),+) => {$(
        impl IntoRow for $rust {
            const WIDTH: Option<usize> = Some(1);

            fn append_to(self, values: &mut Vec<Value>) {
                values.push(self.into());
            }
        }
    )+};
}

single_values!(
    i8, i16, i32, i64, u8, u16, u32, u64, usize, f32, f64, bool, char, &str, String, Record, Value
);

/// Implements both traits for a tuple of these types and for each shorter one.
macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        tuples!(@one $first $($rest)*);
        tuples!($($rest)*);
    };
    (@one $($name:ident)+) => {
        #[allow(non_snake_case, reason = "each value is named after its type")]
        impl<$($name: Into<Value>),+> IntoRow for ($($name,)+) {
            const WIDTH: Option<usize> = Some([$(stringify!($name)),+].len());

            fn append_to(self, values: &mut Vec<Value>) {
                let ($($name,)+) = self;
                values.extend([$($name.into()),+]);
            }
        }

        #[allow(non_snake_case, reason = "each value is named after its type")]
        impl<$($name: Field),+> FromRow for ($($name,)+) {
            fn from_row(row: &[Value]) -> Option<Self> {
                let [$($name),+] = row else { return None };
                Some(($($name::from_value($name)?,)+))
            }
        }
    };
}

tuples!(A B C D E F G H I J K L);

impl IntoRow for () {
    const WIDTH: Option<usize> = Some(0);

    fn append_to(self, _: &mut Vec<Value>) {}
}

impl FromRow for () {
    fn from_row(row: &[Value]) -> Option<Self> {
        row.is_empty().then_some(())
    }
}

impl<T: Into<Value>, const N: usize> IntoRow for [T; N] {
    const WIDTH: Option<usize> = Some(N);

    fn append_to(self, values: &mut Vec<Value>) {
        values.extend(self.map(T::into));
    }
}

impl<T: Into<Value>> IntoRow for Vec<T> {
    fn append_to(self, values: &mut Vec<Value>) {
        values.extend(self.into_iter().map(T::into));
    }
}

impl<R: IntoRow + Clone> IntoRow for &R {
    const WIDTH: Option<usize> = R::WIDTH;

    fn append_to(self, values: &mut Vec<Value>) {
        self.clone().append_to(values);
    }
}
