//! The table of built-in functions. The checker, the printer and every way of running rules read it.
//!
//! Invariant: a function gives equal results for equal arguments throughout a run, so a plan may
//! call it as often as it likes.

mod convert;
mod float_range;
mod record;

pub use self::pattern::{Flaw, check_pattern};
use crate::{Heap, Symbols, Type};

/// Computes a function from the bits of its arguments. Where it gives nothing, the rule does not
/// fire.
pub type Code<H> = fn(&[u64], &H) -> Option<u64>;

/// An entry of the table, for one kind of [`Heap`].
struct Builtin<H> {
    name: &'static str,
    /// Absent if a program cannot call it by its name.
    signature: Option<Signature>,
    code: Code<H>,
}

impl<H> Builtin<H> {
    #[inline]
    fn implied(name: &'static str, code: Code<H>) -> Self {
        Self { name, signature: None, code }
    }
}

/// How a program calls a built-in function.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    /// The types of the arguments that it must have.
    pub parameters: &'static [Type],
    /// That of any number of further ones.
    pub rest: Option<Type>,
    /// Absent for a condition, which stands in a body like an atom. Its code gives 1 or 0.
    pub result: Option<Type>,
    /// The arguments in words, to follow "give it".
    pub usage: &'static str,
}

impl Signature {
    /// Whether it takes so many arguments.
    pub fn takes(self, arity: usize) -> bool {
        arity == self.parameters.len() || arity > self.parameters.len() && self.rest.is_some()
    }

    /// The type of each argument in turn.
    pub fn types(self) -> impl Iterator<Item = Type> {
        self.parameters.iter().copied().chain(self.rest.into_iter().cycle())
    }
}

macro_rules! builtins {
    (named { $($named:ident in $file:ident,)* }
     implied { $($implied:ident $(($arg:ident: $ty:ty))? = $entry:path,)* }) => {
        $(mod $file;)*

        /// A built-in function. Where one has no result, its literal does not hold.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[allow(missing_docs, reason = "each is described at its entry")]
        pub enum Functor {
            $($named,)*
            $($implied $(($ty))?,)*
        }

        impl Functor {
            /// Those with a [`Signature`].
            pub const NAMED: &[Self] = &[$(Self::$named),*];

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn entry<H: Heap>(self) -> Builtin<H> {
                match self {
                    $(Self::$named => $file::entry(),)*
                    $(Self::$implied $(($arg))? => $entry($($arg)?),)*
                }
            }
        }
    };
}

builtins! {
    // A program calls these by name. Each is the `entry` of its file.
    named {
        Concatenate in cat,
        Substring in substr,
        Counter in autoinc,
        Contains in contains,
        Match in pattern,
    }
    // The compiler writes these for records, conversions, ranges of floats and guards.
    implied {
        Pack = record::pack,
        Field = record::field,
        Format(from: Type) = convert::format,
        Parse(to: Type) = convert::parse,
        CanParse(to: Type) = convert::can_parse,
        Reinterpret(to: Type) = convert::reinterpret,
        FloatSteps = float_range::steps,
        FloatStep = float_range::step,
        CanMatch = pattern::can_match,
    }
}

impl Functor {
    /// The function or condition that a program calls by this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::NAMED.iter().copied().find(|functor| functor.spelling() == name)
    }

    /// Its name in printed rules.
    pub fn spelling(self) -> &'static str {
        self.entry::<Symbols>().name
    }

    /// Absent unless it is among the [`Self::NAMED`].
    pub fn signature(self) -> Option<Signature> {
        self.entry::<Symbols>().signature
    }

    /// Whether it stands in a body like an atom.
    pub fn is_condition(self) -> bool {
        self.signature().is_some_and(|signature| signature.result.is_none())
    }

    /// What computes it. The macro's code asks this of a constant, and so gets a direct call.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn code<H: Heap>(self) -> Code<H> {
        self.entry().code
    }

    /// The functor that gives 0 for those first arguments that are errors.
    pub fn test(self) -> Option<Self> {
        match self {
            Self::Parse(ty) => Some(Self::CanParse(ty)),
            Self::Match => Some(Self::CanMatch),
            _ => None,
        }
    }
}
