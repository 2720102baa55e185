//! The table of built-in functions. The checker, the printer and every way of running rules read it.
//!
//! Invariant: a function gives equal results for equal arguments throughout a run, so a plan may
//! call it as often as it likes.

mod autoinc;
mod cat;
mod contains;
mod convert;
mod float_range;
mod math;
mod pattern;
mod pieces;
mod record;
mod substr;
mod term;
mod text;
mod time;

pub use self::pattern::{Flaw, check_pattern};
pub use self::term::END_OF_KEY;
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

    /// One with fixed parameters, and no `result` if it is a condition.
    #[inline]
    fn named(
        name: &'static str,
        (parameters, result): (&'static [Type], Option<Type>),
        usage: &'static str,
        code: Code<H>,
    ) -> Self {
        Self { name, signature: Some(Signature { parameters, rest: None, result, usage }), code }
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
    (named { $($named:ident = $own:path,)* }
     implied { $($implied:ident $(($arg:ident: $ty:ty))? = $entry:path,)* }) => {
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
                    $(Self::$named => $own(),)*
                    $(Self::$implied $(($arg))? => $entry($($arg)?),)*
                }
            }
        }
    };
}

builtins! {
    // A program calls these by name. Only a front end can write a name that starts with `#`.
    named {
        Concatenate = cat::entry,
        Substring = substr::entry,
        Counter = autoinc::entry,
        Contains = contains::entry,
        Match = pattern::entry,
        Capture = pattern::capture,
        Lower = text::lower,
        Upper = text::upper,
        Trim = text::trim,
        Replace = text::replace,
        IndexOf = text::index_of,
        StartsWith = text::starts_with,
        EndsWith = text::ends_with,
        ToTime = time::to_time,
        FormatTime = time::format_time,
        Join = pieces::join,
        TermArgument = term::argument,
        TermInteger = term::integer,
        TermKey = term::key,
    }
    // The compiler writes these for records, guards, and what takes several types or gives several values.
    implied {
        Pack = record::pack,
        Field = record::field,
        Format(from: Type) = convert::format,
        Parse(to: Type) = convert::parse,
        CanParse(to: Type) = convert::can_parse,
        Reinterpret(to: Type) = convert::reinterpret,
        FloatSteps = float_range::steps,
        FloatStep = float_range::step,
        Pieces = pieces::count,
        Piece = pieces::nth,
        Absolute(of: Type) = math::absolute,
        Round(of: Type) = math::round,
        Floor(of: Type) = math::floor,
        Ceiling(of: Type) = math::ceiling,
        SquareRoot(of: Type) = math::square_root,
        Logarithm(of: Type) = math::logarithm,
        Exponential(of: Type) = math::exponential,
        CanMatch = pattern::can_match,
        IsTime = time::is_time,
        IsTimePattern = time::is_pattern,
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

    /// The place of an argument that can be an error, and the functor that gives 0 where it is.
    pub fn test(self) -> Option<(usize, Self)> {
        match self {
            Self::Parse(ty) => Some((0, Self::CanParse(ty))),
            Self::Match | Self::Capture => Some((0, Self::CanMatch)),
            Self::ToTime => Some((0, Self::IsTime)),
            Self::FormatTime => Some((1, Self::IsTimePattern)),
            _ => None,
        }
    }
}

/// From this length of a text on the budget is asked first, as one firing can multiply the memory in
/// use.
const LONG: usize = 64 << 10;

/// Whether a text of so many bytes may be made.
#[inline]
fn fits(len: usize) -> bool {
    len < LONG || crate::budget::admits(len.saturating_mul(2))
}
