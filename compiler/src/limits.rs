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
/// Those of them that are in its own recursion. Each has a plan of its own.
pub const MAX_RECURSIVE_ATOMS: usize = 64;
/// Its conditions of any kind.
pub const MAX_CONDITIONS: usize = 2000;
/// The arguments of all its atoms.
pub const MAX_ARGUMENTS: usize = 5000;
/// The conditions and terms of the rules that one clause stands for, if they are several.
pub const MAX_EXPANSION: usize = 250_000;
/// The same for all clauses, beyond [`FREE_PER_BYTE`] for each byte of their text.
pub const MAX_GROWTH: usize = 1_000_000;
const FREE_PER_BYTE: usize = 4;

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
        let [left, right] =
            [self.size.saturating_mul(other.rules), other.size.saturating_mul(self.rules)];
        Self { rules: self.rules.saturating_mul(other.rules), size: left.saturating_add(right) }
    }

    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            rules: self.rules.saturating_add(other.rules),
            size: self.size.saturating_add(other.size),
        }
    }
}

/// How far the clauses so far have outgrown their text.
#[derive(Clone, Default)]
pub(crate) struct Growth(usize);

impl Growth {
    /// Counts the clause at `span`, and returns its error if it grows too much.
    pub(crate) fn add(&mut self, expansion: Expansion, span: Span) -> Option<Diagnostic> {
        if expansion.rules <= 1 {
            return None;
        }
        let free = FREE_PER_BYTE * span.end.saturating_sub(span.start) as usize;
        let growth = expansion.size.saturating_sub(free);
        let (what, most) = if expansion.size > MAX_EXPANSION {
            ("its alternatives multiplied out, this", MAX_EXPANSION)
        } else if self.0 + growth > MAX_GROWTH {
            ("all alternatives up to here multiplied out, the program", MAX_GROWTH)
        } else {
            self.0 += growth;
            return None;
        };
        let message = format!("with {what} has more than {most} conditions and terms");
        let help = "give some of its alternatives relations of their own";
        Some(Diagnostic::error(message, span).with_help(help))
    }
}
