//! What a program's functors need beyond the compiler's checks: code, and arguments that they take.

mod arguments;
#[cfg(feature = "jit")]
mod call;
mod link;

pub(super) use self::arguments::check_patterns;
pub use self::link::Linkage;
