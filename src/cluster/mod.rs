//! Runs a program on several processes. `fixplan-cluster` does what they do together.

mod hosts;
mod member;
mod shares;

use std::sync::Arc;
use std::sync::mpsc;
use std::thread;

use fixplan_cluster::{Alarm, Cause, Failure, Results};

pub use self::hosts::Cluster;
use crate::engine::Control;
use crate::ground::Stage;
use crate::run::Call;
use crate::{Dialect, Error, ErrorKind, Model, Options, Program, Strategy};

/// The model of process 0, and the way to the rest of its rows.
type Delivery = (Model, Arc<Results>);

impl Program {
    /// Runs as one process of a cluster. Every process must make this call, with the same program
    /// and the same fact files, of which each keeps its share.
    ///
    /// Process 0 alone calls `deliver`. The model's rows stream in from the others as they are
    /// read, so writing them takes little memory. All processes return once `deliver` has, and
    /// fail if it or any of them did. Rows that `deliver` saw are whole only if this call succeeds.
    ///
    /// See [`Cluster`] for an example.
    pub fn run_on<E: From<Error>>(
        &self,
        cluster: Cluster,
        options: &Options,
        deliver: impl FnOnce(&Model) -> Result<(), E>,
    ) -> Result<(), E> {
        self.check_for_cluster(options)?;
        if let Some(warning) = cluster.exposure() {
            options.notes.tell(&warning);
        }
        let undelivered = failure(&Error::new(
            ErrorKind::Io,
            format_args!("{} could not write the results", cluster.roster.name(0)),
        ));
        let (send, deliveries) = mpsc::channel();
        thread::scope(|scope| {
            // Timely's worker stays on one thread, which must go on working while this one reads.
            let member = thread::Builder::new()
                .stack_size(fixplan_runtime::parallel::Threads::STACK_BYTES)
                .spawn_scoped(scope, move || {
                    Call::budgeted(options, |call| member::run(&self.checked, cluster, call, send))
                })
                .map_err(|cause| {
                    Error::new(ErrorKind::Limit, format_args!("cannot start a thread: {cause}"))
                })?;
            let delivered = deliveries.recv().map_or(Ok(()), |(model, results)| {
                let delivered = deliver(&model);
                results.close(delivered.is_err().then(|| undelivered.clone()));
                delivered
            });
            match member.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
                Err(error) if error.to_string() != undelivered.message => Err(error.into()),
                Err(error) => delivered.and(Err(error.into())),
                Ok(()) => delivered,
            }
        })
    }

    fn check_for_cluster(&self, options: &Options) -> Result<(), Error> {
        let feature = if self.dialect() == Dialect::Prolog {
            "programs in textbook notation"
        } else if self.stage.as_deref().is_some_and(Stage::withholds_rules) {
            "thousands of ground rules"
        } else if options.strategy == Strategy::TopDown {
            "`--strategy top-down`"
        } else {
            let refusals = fixplan_cluster::refusals(
                &self.checked.prepared.program,
                &self.checked.prepared.roots,
            );
            return match refusals.is_empty() {
                true => self.checked.check_links(),
                false => Err(Error::in_program(&refusals, &self.checked.sources)),
            };
        };
        Err(refusal(feature))
    }
}

fn refusal(feature: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Program,
        format_args!("a cluster cannot run {feature}\n  = help: run this program on one process"),
    )
}

/// An error as it travels between processes.
pub(crate) fn failure(error: &Error) -> Failure {
    let cause = match error.kind() {
        ErrorKind::Program => Cause::Program,
        ErrorKind::Data => Cause::Data,
        ErrorKind::Limit => Cause::Limit,
        ErrorKind::Io | ErrorKind::Cancelled => Cause::Io,
    };
    Failure { cause, message: error.to_string(), is_attributed: error.0.is_attributed }
}

fn error(Failure { cause, message, is_attributed }: Failure) -> Error {
    let kind = match cause {
        Cause::Program => ErrorKind::Program,
        Cause::Data => ErrorKind::Data,
        Cause::Limit => ErrorKind::Limit,
        Cause::Io => ErrorKind::Io,
    };
    Error(crate::engine::Error { is_attributed, ..Error::verbatim(kind, message).0 })
}

/// Lets the other members stop this one's evaluation.
struct Stopper(Arc<Control>);

impl Alarm for Stopper {
    fn raise(&self, failure: Failure) {
        self.0.stop(error(failure).0);
    }

    fn check(&self) -> Result<(), Failure> {
        self.0.check().map_err(|error| failure(&Error(error)))
    }
}
