//! Rust functions that rules call.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fixplan_compiler::ir::Type;
use fixplan_compiler::syntax::ast::{self, Hint};
use fixplan_values::{HostFunction, Symbols, budget};

use super::row::{Field, FromRow};
use crate::model::spelled;
use crate::{Error, ErrorKind, Value};

mod sealed {
    use super::{Type, Value};

    pub trait Call<Parameters>: Send + Sync + 'static {
        const PARAMETERS: &[Type];
        const RESULT: Type;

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
            const PARAMETERS: &[Type] = &[$($name::TYPE),*];
            const RESULT: Type = R::TYPE;

            fn call(&self, arguments: &[Value]) -> Option<Option<Value>> {
                let ($($name,)*) = <($($name,)*)>::from_row(arguments)?;
                Some(self($($name),*).value())
            }
        }
    )+};
}

functions!(() (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E F));

/// A function as the checks see it and as compiled code calls it. A failure stops the goal that called it.
pub(super) fn wrap<Parameters, F: Function<Parameters>>(
    name: &str,
    function: F,
) -> (ast::HostFunction, HostFunction) {
    let signature = ast::HostFunction {
        name: name.to_owned(),
        parameters: F::PARAMETERS.iter().copied().map(Hint::Exactly).collect(),
        result: Hint::Exactly(F::RESULT),
    };
    let name = name.to_owned();
    let code = move |bits: &[u64], symbols: &Symbols| -> Option<u64> {
        let value = |(&bits, &ty): (&u64, &Type)| Value::of_bits(ty, bits, symbols);
        let arguments: Vec<Value> = bits.iter().zip(F::PARAMETERS).map(value).collect();
        let fault = match catch_unwind(AssertUnwindSafe(|| function.call(&arguments))) {
            Ok(Some(result)) => return Some(result?.bits(symbols)),
            Ok(None) => "is given a value outside the range of its Rust type".to_owned(),
            Err(payload) => format!("panicked: {}", message_of(&*payload)),
        };
        let arguments = arguments.iter().map(spelled).collect::<Vec<String>>().join(", ");
        let error = Error::new(ErrorKind::Program, format_args!("`@{name}({arguments})` {fault}"));
        budget::fail(error.to_string());
        None
    };
    (signature, Box::new(code))
}

pub(crate) fn message_of(payload: &(dyn Any + Send)) -> &str {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    owned.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
