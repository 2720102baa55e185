//! How a command can fail, and the message and exit status for each way.

use std::io::{self, ErrorKind::BrokenPipe};
use std::process::ExitCode;

use fixplan::ErrorKind;

use crate::print;

/// Wrong usage is 2, which clap gives.
const ERROR: u8 = 1;
pub const LIMIT_REACHED: u8 = 3;

/// Why a command stopped.
pub enum Failure {
    /// The program, its data or its files.
    Engine(fixplan::Error),
    /// Standard output would not take the results.
    Printing(io::Error),
    /// The REPL could not read its input.
    Reading(String),
    /// The user has been told already.
    Reported,
    /// The same, and the cause was a limit.
    ReportedLimit,
}

impl Failure {
    /// Tells the user of an error at once.
    pub fn told(what: std::fmt::Arguments<'_>) -> Self {
        print::message(&format!("error: {what}"));
        Self::Reported
    }

    /// Tells the user, and gives the exit status.
    pub fn report(self) -> ExitCode {
        match self {
            Self::Engine(error) => {
                print::message(&error.to_string());
                ExitCode::from(if error.kind() == ErrorKind::Limit { LIMIT_REACHED } else { ERROR })
            }
            Self::Reading(cause) => {
                print::message(&format!("error: cannot read standard input: {cause}"));
                ExitCode::from(ERROR)
            }
            Self::Reported => ExitCode::from(ERROR),
            Self::ReportedLimit => ExitCode::from(LIMIT_REACHED),
            // The reader has all that it wants, as with `fixplan query ... | head`.
            Self::Printing(error) if error.kind() == BrokenPipe => ExitCode::SUCCESS,
            Self::Printing(error) => {
                print::message(&format!("error: cannot write to standard output: {error}"));
                ExitCode::from(ERROR)
            }
        }
    }
}

impl From<fixplan::Error> for Failure {
    fn from(error: fixplan::Error) -> Self {
        Self::Engine(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Printing(error)
    }
}
