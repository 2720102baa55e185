//! Rust functions that rules call.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use fixplan_compiler::ir::Type;
use fixplan_compiler::syntax::ast::{self, Hint};
use fixplan_values::{Symbols, budget};

use super::row::{Field, FromRow};
use super::schema::TYPES;
use super::staged::plural;
use super::{ColumnType, Database};
use crate::model::{convert, spelled, type_of};
use crate::{Error, ErrorKind, Value};

mod sealed {
    use super::{Type, Value};

    pub trait Call<Parameters>: Send + Sync + 'static {
        /// The types of its parameters and of its result.
        fn signature(&self) -> (&'static [Type], Type);

        /// Nothing, if an argument is out of its parameter's range.
        fn call(&self, arguments: &[Value]) -> Option<Option<Value>>;
    }

    pub trait Give {
        const TYPE: Type;

        fn value(self) -> Option<Value>;
    }
}

/// A function or closure of up to six [`Field`]s that returns an [`Outcome`].
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.register("shout", |word: String| word.to_uppercase())?;
/// db.insert("word", ["hey"])?;
/// assert_eq!(db.query("word(w), loud = @shout(w)")?.to_string(), "hey\tHEY\n");
/// # Ok::<(), fixplan::Error>(())
/// ```
///
/// `u64` and `usize` stand for `unsigned`, and the other integer types for `number`.
///
/// It must be pure. It is called from any thread, any number of times, and perhaps before the other
/// conditions of its rule have been tested. If it panics, the goal fails with an error.
pub trait Function<Parameters>: sealed::Call<Parameters> {}

impl<Parameters, F: sealed::Call<Parameters>> Function<Parameters> for F {}

/// What a [`Function`] may return: a [`Field`], a `&'static str`, a `bool` as 1 or 0, or an
/// `Option` of one of those. On `None` the rule does not fire.
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.register("parse", |text: String| text.parse::<i64>().ok())?;
/// db.insert("field", ["12", "twelve"])?;
/// assert_eq!(db.query("field(text), n = @parse(text)")?.to_string(), "12\t12\n");
/// # Ok::<(), fixplan::Error>(())
/// ```
pub trait Outcome: sealed::Give {}

impl<T: sealed::Give> Outcome for T {}

macro_rules! outcomes {
    ($($ty:ident: $($rust:ty),+;)+) => {$($(
        impl sealed::Give for $rust {
            const TYPE: Type = Type::$ty;

            fn value(self) -> Option<Value> {
                Some(self.into())
            }
        }
    )+)+};
}

outcomes! {
    Number: i8, i16, i32, i64, u8, u16, u32, bool;
    Unsigned: u64, usize;
    Float: f64;
    Symbol: String, &'static str;
    Record: crate::Record;
}

impl<T: Outcome> sealed::Give for Option<T> {
    const TYPE: Type = T::TYPE;

    fn value(self) -> Option<Value> {
        self?.value()
    }
}

macro_rules! functions {
    ($(($($name:ident)*))+) => {$(
        #[allow(non_snake_case, reason = "each value is named after its type")]
        impl<Callee, R: Outcome, $($name: Field),*> sealed::Call<($($name,)*)> for Callee
        where
            Callee: Fn($($name),*) -> R + Send + Sync + 'static,
        {
            fn signature(&self) -> (&'static [Type], Type) {
                (const { &[$($name::TYPE),*] }, R::TYPE)
            }

            fn call(&self, arguments: &[Value]) -> Option<Option<Value>> {
                let ($($name,)*) = <($($name,)*)>::from_row(arguments)?;
                Some(self($($name),*).value())
            }
        }
    )+};
}

functions!(() (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E F));

impl Database {
    /// Makes a Rust function callable as `@name(x)` in the rules and goals that follow. See
    /// [`Function`].
    pub fn register<Parameters>(
        &mut self,
        name: &str,
        function: impl Function<Parameters>,
    ) -> Result<(), Error> {
        let (parameters, result) = function.signature();
        self.add_function(name, parameters.to_vec(), result, move |arguments| {
            let outside = || "is given a value outside the range of its Rust type".to_owned();
            function.call(arguments).ok_or_else(outside)
        })
    }

    /// As [`register`](Self::register), for a function whose types are known only at run time. Its
    /// error is a phrase that follows the call in the message, such as "divides by zero".
    ///
    /// ```
    /// use fixplan::{ColumnType::Symbol, Value};
    ///
    /// let mut db = fixplan::Database::new();
    /// db.register_untyped("twice", &[Symbol], Symbol, |it| Ok(Some(format!("{0}{0}", it[0]).into())))?;
    /// assert_eq!(db.query(r#"x = @twice("ha")"#)?.get(0), Some(vec![Value::from("haha")]));
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    pub fn register_untyped(
        &mut self,
        name: &str,
        parameters: &[ColumnType],
        result: ColumnType,
        function: impl Fn(&[Value]) -> Result<Option<Value>, String> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let inner = |&ty: &ColumnType| TYPES[ty as usize].1;
        self.add_function(name, parameters.iter().map(inner).collect(), inner(&result), function)
    }

    /// A failure stops the goal that called it.
    fn add_function(
        &mut self,
        name: &str,
        parameters: Vec<Type>,
        result: Type,
        function: impl Fn(&[Value]) -> Result<Option<Value>, String> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let name = name.to_owned();
        self.readers.withdraw();
        Arc::make_mut(&mut self.catalog).add_function(ast::HostFunction {
            name: name.clone(),
            parameters: parameters.iter().copied().map(Hint::Exactly).collect(),
            result: Hint::Exactly(result),
        })?;
        let code = move |bits: &[u64], symbols: &Symbols| -> Option<u64> {
            let value = |(&bits, &ty): (&u64, &Type)| Value::of_bits(ty, bits, symbols);
            let arguments: Vec<Value> = bits.iter().zip(&parameters).map(value).collect();
            let fault = match catch_unwind(AssertUnwindSafe(|| function(&arguments))) {
                Ok(Ok(None)) => return None,
                Ok(Ok(Some(given))) => {
                    match convert(given.bits(symbols), type_of(&given), result) {
                        None => format!(
                            "returns {}, and should return {}",
                            spelled(&given),
                            plural(result)
                        ),
                        fitting => return fitting,
                    }
                }
                Ok(Err(fault)) => fault,
                Err(payload) => format!("panicked: {}", message_of(&*payload)),
            };
            let arguments = arguments.iter().map(spelled).collect::<Vec<String>>().join(", ");
            let error =
                Error::new(ErrorKind::Program, format_args!("`@{name}({arguments})` {fault}"));
            budget::fail(error.to_string());
            None
        };
        self.store.data.functions.push(Arc::new(Box::new(code)));
        Ok(())
    }
}

pub(crate) fn message_of(payload: &(dyn Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    owned.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
