//! The notations, and how a file's name tells them apart.

use std::path::Path;

use fixplan_compiler::textbook::Flavour;

use crate::{Error, ErrorKind};

/// A notation for rules.
///
/// ```
/// use fixplan::{Dialect, Program};
///
/// let program = Program::parse("birds.lp", "bird(tweety). flies(X) :- bird(X).", None)?;
/// assert_eq!(program.dialect(), Dialect::Prolog);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Soufflé's.
    Souffle,
    /// That of textbooks, clingo and XSB.
    Prolog,
}

impl Dialect {
    /// The dialect of a file: [`Self::Prolog`] if its name ends in `.lp` or `.pl`.
    pub(crate) fn of(name: &str) -> Self {
        if Flavour::of(name) == Flavour::Unknown { Self::Souffle } else { Self::Prolog }
    }

    /// For a [`Database`](crate::Database), whose columns have types before all rules are known.
    pub(crate) fn refuse_textbook(path: &Path, chosen: Option<Self>) -> Result<(), Error> {
        if chosen.unwrap_or(Self::of(&path.to_string_lossy())) == Self::Souffle {
            return Ok(());
        }
        let message = format!(
            "{}: the textbook dialect is not supported in a `Database`; use a `Program`, or start \
             `fixplan repl --dialect prolog`",
            path.display()
        );
        Err(Error::new(ErrorKind::Program, message))
    }
}
