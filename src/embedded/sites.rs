//! A macro's Rust code as functions of values, so that the engine's own loops can run it.
//!
//! Generated loops have the code inline. Updates and proofs use other rules, and call it this way.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use fixplan_compiler::aot::{Front, Function};
use fixplan_values::{HostFunction, Symbols, budget};

use super::columns::Scalar;
pub use super::values::Tables;
use crate::database::message_of;
use crate::{Error, ErrorKind};

/// Takes the arguments of a call, and hands on the outputs of each match.
pub type SiteFn = fn(&Tables, &[u64], &mut dyn FnMut(&[u64]));

/// One piece of Rust code in one rule.
#[derive(Clone, Copy)]
pub struct Site {
    /// The place of its matches among the program's functions.
    pub function: usize,
    /// As it was written.
    pub text: &'static str,
    /// Runs it.
    pub code: SiteFn,
    /// For each argument and then each output, its type. One that only Rust knows is always 0.
    pub types: &'static [Option<usize>],
}

/// A number for Rust code. If it is out of its type's range, the run fails.
pub fn narrowed<T: Scalar>(bits: u64) -> Option<T> {
    let value = Some(T::from_bits(bits)).filter(|value| value.to_bits() == bits);
    if value.is_none() {
        fail(format_args!("{} does not fit `{}`", bits as i64, std::any::type_name::<T>()));
    }
    value
}

fn fail(message: std::fmt::Arguments<'_>) {
    budget::fail(Error::new(ErrorKind::Program, message).to_string());
}

/// How the engine's values differ from those of the tables.
pub(super) trait Translation: Send + Sync + 'static {
    fn tables(&self) -> &Tables;

    fn to_tables(&self, bits: u64, _ty: usize, _symbols: &Symbols) -> u64 {
        bits
    }

    fn to_engine(&self, bits: u64, _ty: usize, _symbols: &Symbols) -> u64 {
        bits
    }
}

impl Translation for Tables {
    fn tables(&self) -> &Tables {
        self
    }
}

/// The code of each of a macro's functions. Those of a site that is not listed must not be called.
pub(super) fn functions<T: Translation>(
    front: &Front,
    sites: &[Site],
    values: &Arc<T>,
) -> Vec<Arc<HostFunction>> {
    let code = |(own, function): (usize, &Function)| -> HostFunction {
        let (of, field) = match *function {
            Function::Matches { .. } => (own, None),
            Function::Field { of, place } => (of, Some(place)),
        };
        let site = sites.iter().find(|site| site.function == of).copied();
        let values = Arc::clone(values);
        Box::new(move |args, symbols| {
            let site = site.expect("datalog!: only generated loops run this code");
            catch_unwind(AssertUnwindSafe(|| site.call(field, args, &*values, symbols)))
                .map_err(|it| fail(format_args!("`{}` panicked: {}", site.text, message_of(&*it))))
                .ok()?
        })
    };
    front.functions.iter().enumerate().map(code).map(Arc::new).collect()
}

impl Site {
    /// The number of its matches, or one output of the match that is the first argument.
    fn call(
        &self,
        field: Option<usize>,
        args: &[u64],
        values: &impl Translation,
        symbols: &Symbols,
    ) -> Option<u64> {
        let (wanted, args) = args.split_at(field.is_some().into());
        let own = |(&bits, ty): (&u64, &Option<usize>)| {
            ty.map_or(bits, |ty| values.to_tables(bits, ty, symbols))
        };
        let args: Vec<u64> = args.iter().zip(self.types).map(own).collect();
        let (mut matches, mut found) = (0, None);
        (self.code)(values.tables(), &args, &mut |outputs| {
            if wanted == [matches] {
                found = field.map(|place| (outputs[place], self.types[args.len() + place]));
            }
            matches += 1;
        });
        match field {
            Some(_) => {
                found.map(|(bits, ty)| ty.map_or(0, |ty| values.to_engine(bits, ty, symbols)))
            }
            None => (matches > 0).then_some(matches),
        }
    }
}
