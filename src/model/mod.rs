//! The results of a run.

mod answers;
mod changes;
mod order;
mod outputs;
#[cfg(feature = "cluster")]
mod parts;
mod ranks;
mod record;
mod sorted;
mod textbook;
mod value;
mod write;

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use fixplan_compiler::ir::{self, Medium, Origin, RelId};
use fixplan_runtime::parallel::Threads;
use fixplan_values::text::Digits;

pub use self::answers::Style;
pub(crate) use self::order::Order;
pub use self::record::Record;
pub(crate) use self::sorted::{Elsewhere, Sorted};
pub use self::value::Value;
pub(crate) use self::value::{convert, spelled, type_of};

use crate::engine::Purpose;
use crate::options::{Notes, Ranking};
use crate::run::{self, Call, CheckedProgram, Evaluation};
use crate::{Error, ErrorKind, Strategy};

/// The relations that a program asked for, derived in full.
///
/// ```
/// use fixplan::{Options, Program};
///
/// let rules = "n(1). n(2). odd(x) :- n(x), x % 2 = 1. even(x) :- n(x), !odd(x).";
/// let model = Program::parse("parity.dl", rules, None)?.run(&Options::default())?;
/// assert!(model.relations().map(|relation| relation.name()).eq(["odd", "even"]));
/// # Ok::<(), fixplan::Error>(())
/// ```
pub struct Model {
    evaluation: Evaluation,
    results: Vec<RelId>,
    demand: Vec<String>,
    /// The ground rules that ran before the engine.
    ground: Vec<(Vec<String>, Strategy)>,
    pub(crate) undefined: Vec<String>,
    /// The results that have undefined rows.
    pub(crate) partial: Vec<RelId>,
    folder: PathBuf,
    notes: Notes,
    follows_souffle: bool,
    threads: Threads,
    /// Whether its rows are merged with those of a cluster's other processes.
    is_share: bool,
    /// Whether its files have been written in parts.
    is_written: bool,
    /// In a cluster, the rows that other processes hold.
    pub(crate) elsewhere: Option<Box<dyn Elsewhere>>,
}

/// One result of a [`Model`].
///
/// ```
/// use fixplan::{Options, Program, Value};
///
/// let program = Program::parse("twice.dl", "n(2). n(1). twice(2 * x) :- n(x).", None)?;
/// let model = program.run(&Options::default())?;
/// let twice = model.relation("twice").expect("it is derived");
/// assert_eq!(twice.rows(), [[Value::Number(2)], [Value::Number(4)]]);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Relation<'a> {
    model: &'a Model,
    id: RelId,
}

impl Model {
    /// Reads the facts and derives the results.
    pub(crate) fn derive(program: &CheckedProgram, call: Call<'_>) -> Result<Self, Error> {
        let threads = call.threads();
        let evaluation = run::on(&threads, || run::evaluate(program, call, Purpose::Results))?;
        call.unless_stopped(Self::new(evaluation, program.prepared.roots.clone(), call, threads))
    }

    pub(crate) fn new(
        evaluation: Evaluation,
        results: Vec<RelId>,
        call: Call<'_>,
        threads: Threads,
    ) -> Self {
        let options = call.options;
        let (folder, notes) = (options.output_folder().to_owned(), options.notes.clone());
        Self {
            demand: evaluation.rewritten.demand(),
            ground: Vec::new(),
            undefined: Vec::new(),
            partial: Vec::new(),
            evaluation,
            results,
            folder,
            notes,
            follows_souffle: options.souffle,
            threads,
            is_share: call.share.is_some(),
            is_written: false,
            elsewhere: None,
        }
    }

    #[cfg(feature = "cluster")]
    pub(crate) fn sorted(&self, id: RelId) -> Sorted<'_> {
        Sorted::new(Relation { model: self, id })
    }

    /// Does some work on its threads, or here if a forked child cannot start any.
    fn on_threads<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let mut work = Some(work);
        let mut once = || work.take().expect("threads that fail to start do no work")();
        self.threads.run(&mut once).unwrap_or_else(|_| once())
    }

    fn digits(&self, medium: Medium) -> Digits {
        match (self.follows_souffle, medium) {
            (true, Medium::Text) => Digits::Significant(17),
            (true, Medium::Json) => Digits::Significant(6),
            _ => Digits::Fewest,
        }
    }

    /// The relations with `.output` or `.printsize`, and the goals, in the program's order.
    pub fn relations(&self) -> impl Iterator<Item = Relation<'_>> {
        self.results.iter().map(|&id| Relation { model: self, id })
    }

    /// One of those, by name.
    pub fn relation(&self, name: &str) -> Option<Relation<'_>> {
        self.relations().find(|relation| relation.name() == name)
    }

    /// Writes each `.output` that goes to a file into the output folder, which is made if need be.
    /// If one cannot be written, all earlier files stay as they were.
    pub fn write_files(&self) -> Result<(), Error> {
        if self.is_written {
            return Ok(());
        }
        let files = outputs::stage(self, Ok);
        files.and_then(|files| files.commit()).map_err(|cause| Error::new(ErrorKind::Io, cause))
    }

    /// Removes the temporary files of every [`write_files`](Self::write_files) that is under way.
    /// It is for a process that is about to exit, since such calls never return afterwards.
    #[doc(hidden)]
    pub fn abandon_files() {
        fixplan_formats::abandon_outputs();
    }

    /// The files that it writes.
    pub(crate) fn output_files(&self) -> impl Iterator<Item = PathBuf> {
        self.relations().flat_map(|relation| {
            let ports = relation.declared().outputs.iter();
            (ports.filter(|port| !port.standard_stream))
                .map(move |port| relation.model.folder.join(port.file(relation.name(), "csv")))
        })
    }

    /// The relations of each stratum, and the strategy that finished it.
    pub fn strategies(&self) -> impl Iterator<Item = (Vec<&str>, Strategy)> {
        let Evaluation { rewritten, strata, tabling, .. } = &self.evaluation;
        let chosen = strata.iter().map(|run| Strategy::of(run.plan.choice.kind()));
        let tabled = tabling.iter().flat_map(|_| std::iter::repeat(Strategy::TopDown));
        let ground = self
            .ground
            .iter()
            .map(|(names, strategy)| (names.iter().map(String::as_str).collect(), *strategy));
        ground.chain(rewritten.strata.iter().zip(chosen.chain(tabled)).map(
            |(stratum, strategy)| {
                let names: Vec<&str> = stratum
                    .relations
                    .iter()
                    .map(|&id| rewritten.program.relations[id].name.as_str())
                    .collect();
                (names, strategy)
            },
        ))
    }

    /// With [`Options::undefined`](crate::Options::undefined), the atoms that are neither true nor
    /// false, that are shown or that a goal depends on. They are in order.
    pub fn undefined(&self) -> &[String] {
        &self.undefined
    }

    /// The binding patterns that demand was applied to, such as `path:bf`.
    pub fn demand(&self) -> &[String] {
        &self.demand
    }
}

impl<'a> Relation<'a> {
    pub(crate) fn declared(&self) -> &'a ir::Relation {
        &self.model.evaluation.rewritten.program.relations[self.id]
    }

    /// Its name.
    pub fn name(&self) -> &'a str {
        &self.declared().name
    }

    /// The names of its columns. A goal has a column for each variable.
    pub fn columns(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.declared().columns.iter().map(|column| column.name.as_str())
    }

    /// The number of tuples.
    pub fn len(&self) -> u64 {
        match &self.model.elsewhere {
            Some(others) => others.len(self.id),
            None => self.model.evaluation.data.relations[self.id].len(),
        }
    }

    /// Whether it has no tuples.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether some rows are [undefined](Model::undefined), beside those that it has.
    pub fn has_undefined_rows(&self) -> bool {
        self.model.partial.contains(&self.id)
    }

    /// The text of the goal that it answers, if it does.
    pub fn goal(&self) -> Option<&'a str> {
        if let Origin::Goal { text } = &self.declared().origin { Some(text) } else { None }
    }

    /// Whether it has an `.output`.
    pub fn is_output(&self) -> bool {
        !self.declared().outputs.is_empty()
    }

    /// Whether it has a `.printsize`.
    pub fn prints_size(&self) -> bool {
        self.declared().prints_size
    }

    /// Prints it as each `.output` with `IO=stdout` or `IO=json` says. With `all`, the outputs that
    /// name files are printed too, as by `-D -`. Only the command line needs this.
    #[doc(hidden)]
    pub fn print(&self, all: bool, out: &mut dyn Write) -> io::Result<()> {
        outputs::print(*self, all, out)
    }

    /// Its tuples, in ascending order.
    pub fn rows(&self) -> Vec<Vec<Value>> {
        self.ranked_rows(&Ranking::default())
    }

    /// Writes its tuples in ascending order, one to a line, with tabs between the columns. The one
    /// tuple of a relation with no columns is `()`.
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        write::write(*self, &Sorted::new(*self), "\t", out)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_list().entries(self.relations()).finish()
    }
}

impl fmt::Debug for Relation<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Relation")
            .field("name", &self.name())
            .field("len", &self.len())
            .finish()
    }
}
