//! What an update chose for each stratum, and why.

use std::fmt::Write;
use std::time::Duration;

use fixplan_compiler::ir::RelId;
use fixplan_compiler::maintain::Declined;

use super::IncrementalView;
use super::maintain::Removal;
use super::removal::Method;

/// One stratum that had to be brought up to date.
pub(super) struct Decision {
    /// Its place in the program.
    pub(super) stratum: usize,
    pub(super) way: Way,
    /// What computing it again was expected to take, and what it did take in all.
    pub(super) full: Duration,
    pub(super) time: Duration,
}

pub(super) enum Way {
    Maintained(Removal),
    /// It was computed again, since it cannot be maintained.
    Declined(Declined),
    /// It was computed again, since so many of so many rows that it reads had changed.
    TooManyChanges(u64, u64),
    /// It was computed again, after maintenance had taken this long.
    GivenUp(Duration),
}

impl IncrementalView {
    /// The relations of the strata that the last batch maintained, or else of those that it computed
    /// again.
    pub fn updated(&self, by_maintenance: bool) -> impl Iterator<Item = RelId> {
        (self.decisions.iter())
            .filter(move |it| matches!(it.way, Way::Maintained(_)) == by_maintenance)
            .flat_map(|it| &self.rewritten.strata[it.stratum].relations)
            .copied()
    }

    /// Two lines for each stratum that the last batch reached, and a count of the rest.
    pub fn explain(&self) -> String {
        let mut text = String::new();
        for Decision { stratum, way, full, time } in &self.decisions {
            let change = |&relation: &RelId| {
                let name = &self.program().relations[relation].name;
                let (came, gone) =
                    (self.log.of(relation).came.len(), self.log.of(relation).gone.len());
                format!("{name} +{came} -{gone}")
            };
            let changes: Vec<String> =
                self.rewritten.strata[*stratum].relations.iter().map(change).collect();
            let (verdict, reason) = way.describe(*full);
            _ = writeln!(
                text,
                "{verdict:11} {} in {time:.1?}\n{:11} {reason}",
                changes.join(", "),
                ""
            );
        }
        let all = self.rewritten.strata.len();
        _ = writeln!(text, "{:11} {} of {all} strata", "untouched", all - self.decisions.len());
        text
    }
}

impl Way {
    fn describe(&self, full: Duration) -> (&'static str, String) {
        let reason = match self {
            Way::Maintained(Removal { taken, method }) => {
                let removal = match method {
                    Some(Method::Proof) => format!("; a search for proofs took out {taken}"),
                    Some(Method::Doubt) => format!("; delete and rederive took out {taken}"),
                    None => String::new(),
                };
                return ("maintained", format!("computing it again takes {full:.1?}{removal}"));
            }
            Way::Declined(reason) => format!("it cannot be maintained: {reason}"),
            Way::TooManyChanges(changed, of) => {
                format!("{changed} of the {of} rows that it reads came or went")
            }
            Way::GivenUp(spent) => {
                format!("maintenance was given up after {spent:.1?}, against {full:.1?} for this")
            }
        };
        ("recomputed", reason)
    }
}
