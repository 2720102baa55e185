//! The stated limits that both dialects, goals and the macro share.
//!
//! Those on nesting are in [`crate::syntax`], and those on expansion beside each expander.

use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// The bytes of one file of rules.
pub const MAX_TEXT: usize = 1 << 30;
/// How many errors are shown.
pub const MAX_ERRORS: usize = 30;
/// The columns of a relation, or the fields of a record.
pub const MAX_ARITY: usize = 1000;
/// The atoms with variables in one rule. Planning a rule takes their square.
pub const MAX_ATOMS: usize = 250;
/// Its conditions of any kind.
pub const MAX_CONDITIONS: usize = 2000;
/// The arguments of all its atoms.
pub const MAX_ARGUMENTS: usize = 5000;
/// The conditions and terms of the rules that one clause stands for, if they are several.
pub const MAX_EXPANSION: usize = 250_000;

/// What a body comes to once its alternatives are multiplied out. The counts saturate.
#[derive(Clone, Copy)]
pub(crate) struct Expansion {
    pub(crate) rules: usize,
    /// The conditions and terms in all of them.
    size: usize,
}

impl Expansion {
    /// Where a conjunction starts.
    pub(crate) const TRUE: Self = Self { rules: 1, size: 0 };
    /// Where a disjunction starts.
    pub(crate) const FALSE: Self = Self { rules: 0, size: 0 };
    /// A condition or a term, without its parts.
    pub(crate) const NODE: Self = Self { rules: 1, size: 1 };

    pub(crate) fn and(self, other: Self) -> Self {
        let [left, right]: [usize; 2] =
            [self.size.saturating_mul(other.rules), other.size.saturating_mul(self.rules)];
        Self { rules: self.rules.saturating_mul(other.rules), size: left.saturating_add(right) }
    }

    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            rules: self.rules.saturating_add(other.rules),
            size: self.size.saturating_add(other.size),
        }
    }

    /// The error for the clause at `span`, if it grows too much.
    pub(crate) fn excess(self, span: Span) -> Option<Diagnostic> {
        (self.rules > 1 && self.size > MAX_EXPANSION).then(|| {
            let message: String = format!(
                "with its alternatives multiplied out, this has more than {MAX_EXPANSION} \
                 conditions and terms"
            );
            Diagnostic::error(message, span)
                .with_help("give some of its alternatives relations of their own")
        })
    }
}
