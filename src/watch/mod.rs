//! Keeps a program's results up to date with its files, for `fixplan run --watch`.
//!
//! Invariants:
//! - Whatever fails, the last results that were right stay, and the next are compared with those.
//! - A change to a file counts as pending until results have been derived from it.

mod tables;

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use fixplan_compiler::ir::Relation;

use crate::engine::{Control, IncrementalView};
use crate::run::files::{self, Files, Reader, Stamps};
use crate::run::{self, Call};
use crate::{Dialect, Error, ErrorKind, Model, Options, Program, Strategy};

/// How often files are looked at. A change is taken up once two looks agree.
const INTERVAL: Duration = Duration::from_millis(100);
/// The longest wait for a file that keeps changing or looks unfinished, and the shortest time that
/// a run gets before a change stops it.
const PATIENCE: Duration = Duration::from_secs(1);

/// For the command line, and not stable.
#[doc(hidden)]
pub struct Watch {
    options: Options,
    files: Files,
    control: Arc<Control>,
    /// Absent if it has to be read again.
    program: Option<Program>,
    /// The relations whose files have changed since the model was made.
    pending: BTreeSet<String>,
    model: Option<Model>,
    /// What maintains the model, if it is that of the present program and can be maintained.
    view: Option<IncrementalView>,
    step: Step,
    /// It doubles whenever it runs out, so a run that can end does so however often files change.
    patience: Duration,
    /// The last run was stopped by a change, which may be undone by now.
    was_outdated: bool,
}

/// How the model came to be as it is.
enum Step {
    First,
    Maintained,
    /// By a run, in the place of this one.
    Replaced(Box<Model>),
}

impl Watch {
    /// Watches nothing until the first update.
    pub fn new(options: Options) -> Self {
        let control = Arc::default();
        Call::attach(&options, &control);
        Self {
            options,
            files: Files::default(),
            control,
            program: None,
            pending: BTreeSet::new(),
            model: None,
            view: None,
            step: Step::First,
            patience: PATIENCE,
            was_outdated: false,
        }
    }

    /// Brings the results of the program at `path` up to date, and returns their dialect. `link` is
    /// called whenever it has been read. A run that files outdate may fail as
    /// [`ErrorKind::Cancelled`].
    pub fn update<E: From<Error>>(
        &mut self,
        path: &Path,
        link: impl FnOnce(&Program) -> Result<(), E>,
    ) -> Result<Dialect, E> {
        let call = Call { files: Some(&self.files), ..Call::new(&self.options, &self.control) };
        let program = match &mut self.program {
            Some(program) => program,
            absent @ None => {
                self.files.clear();
                self.control.reset(self.options.budgets());
                self.view = None;
                let program = Program::of_file(path, None, &self.options, Some(call))?;
                link(&program)?;
                absent.insert(without_standard_input(program)?)
            }
        };
        let clock = Instant::now();
        let Self { pending, model, view, .. } = self;
        let budgets = call.options.budgets();
        let work = || -> Result<Step, Error> {
            if let (Some(model), Some(view)) = (&mut *model, &mut *view) {
                return model
                    .reread(view, &program.checked, pending, call)
                    .map(|()| Step::Maintained);
            }
            let fresh: Model;
            (fresh, *view) = run(program, call)?;
            Ok(model.replace(fresh).map_or(Step::First, |old| Step::Replaced(old.into())))
        };
        let outcome = self
            .control
            .call(budgets, || unless_outdated(&self.files, &self.control, self.patience, work));
        self.patience = PATIENCE.max(2 * clock.elapsed());
        self.was_outdated =
            outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Cancelled);
        self.step = outcome?;
        self.pending.clear();
        Ok(program.dialect())
    }

    /// The results of the last update that succeeded.
    ///
    /// # Panics
    /// If none has.
    pub fn model(&self) -> &Model {
        self.model.as_ref().expect("an update has succeeded")
    }

    /// Writes their files, which does not count as a change even if the program reads them.
    pub fn write_files(&self) -> Result<(), Error> {
        let (model, program) = (self.model(), self.program.as_ref());
        let tables = || {
            program
                .map(|it| {
                    tables::beside_outputs(&it.checked, Call::new(&self.options, &self.control))
                })
                .unwrap_or_default()
        };
        self.files.overlooking(model.output_files(), tables, || model.write_files())
    }

    /// Lists the rows that the last update added and removed, at most `most` of each for a relation,
    /// and returns how many there are. The first results have nothing to be compared with.
    pub fn write_changes(
        &mut self,
        dialect: Dialect,
        most: u64,
        out: &mut dyn Write,
    ) -> io::Result<Option<[u64; 2]>> {
        match (std::mem::replace(&mut self.step, Step::First), &self.view) {
            (Step::Replaced(old), _) => {
                self.model().write_changes_since(&old, dialect, most, out).map(Some)
            }
            (Step::Maintained, Some(view)) => {
                self.model().write_last_changes(view, most, out).map(Some)
            }
            _ => Ok(None),
        }
    }

    /// How many relations the last update maintained and how many it computed again, if it was no
    /// fresh run.
    pub fn ways(&self) -> Option<[usize; 2]> {
        let view = self.view.as_ref().filter(|_| matches!(self.step, Step::Maintained))?;
        Some([true, false].map(|by_maintenance| view.updated(by_maintenance).count()))
    }

    /// Waits until files have changed and come to rest, and returns them. There are none if a
    /// change stopped the last run and was undone.
    pub fn wait(&mut self) -> BTreeSet<PathBuf> {
        let (mut changes, mut since) = (Stamps::new(), Instant::now());
        while changes.is_empty() || since.elapsed() < PATIENCE {
            std::thread::sleep(INTERVAL);
            let before = std::mem::replace(&mut changes, self.files.changed());
            if changes.is_empty() && self.was_outdated {
                break;
            } else if before.is_empty() {
                since = Instant::now();
            } else if before == changes
                && !changes.keys().any(|(_, path)| files::looks_unfinished(path))
            {
                break;
            }
        }
        let mut paths = BTreeSet::new();
        for (reader, path) in changes.keys().cloned() {
            match reader {
                Reader::Program => self.program = None,
                Reader::Input(relation) => _ = self.pending.insert(relation),
            }
            paths.insert(path);
        }
        self.files.accept(changes);
        self.was_outdated = false;
        for path in paths.iter().filter(|path| files::ends_in_a_row(path)) {
            let path = path.display();
            let note =
                format!("warning: the last row of {path} has no line end, and may be cut short");
            self.options.notes.tell(&note);
        }
        paths
    }
}

/// Ground rules and the evaluations of Tekle and Liu's paper have no maintenance, and run again.
fn run(program: &Program, call: Call<'_>) -> Result<(Model, Option<IncrementalView>), Error> {
    let options = call.options;
    if program.stage.is_some() || options.as_written || options.strategy == Strategy::TopDown {
        return Ok((program.derive(call)?, None));
    }
    let (program, threads) = (&program.checked, call.threads());
    let (evaluation, view) = run::on(&threads, || run::evaluate_view(program, call))?;
    let model = Model::new(evaluation, program.prepared.roots.clone(), call, threads);
    call.unless_stopped((model, Some(view)))
}

fn without_standard_input(program: Program) -> Result<Program, Error> {
    let reads_it = |of: &&Relation| of.inputs.iter().any(|port| port.standard_stream);
    match program.checked.prepared.program.relations.iter().find(reads_it) {
        Some(Relation { name, .. }) => Err(Error::new(
            ErrorKind::Data,
            format_args!(
                "`{name}` is read from standard input, which cannot be watched; name a file"
            ),
        )),
        None => Ok(program),
    }
}

/// Does some work, and stops it if a file has changed once `patience` has run out. The change may
/// be the one that mends rules which never end.
fn unless_outdated<T>(
    files: &Files,
    control: &Control,
    patience: Duration,
    work: impl FnOnce() -> T,
) -> T {
    std::thread::scope(|scope| {
        let (_working, done): (mpsc::Sender<()>, mpsc::Receiver<()>) = mpsc::channel();
        scope.spawn(move || {
            let mut pause = patience;
            while done.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
                if !files.changed().is_empty() {
                    control
                        .stop(Error::new(ErrorKind::Cancelled, "a file changed during the run").0);
                }
                pause = INTERVAL;
            }
        });
        work()
    })
}
