//! A checked program, and the ways to run it.

mod bundle;
pub(crate) mod functors;
mod includes;
mod lints;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use fixplan_compiler::check::{Checked, check_parsed};
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::limits::MAX_TEXT;
use fixplan_compiler::preprocess::Resolver;
use fixplan_compiler::rewrite::{self, Prepared};
use fixplan_compiler::source::Sources;
use fixplan_compiler::syntax::ast::{Differences, Pragma};
use fixplan_compiler::syntax::{parse, parse_with_settings};

pub use self::bundle::Bundle;
pub(crate) use self::includes::Includes;
use crate::engine::Purpose;
use crate::ground::Stage;
use crate::run;
use crate::watch::Reader;
use crate::{Dialect, Error, ErrorKind, Explanation, Model, Options};

/// Rules that have passed all checks.
///
/// ```
/// use fixplan::{Options, Program};
///
/// let program = Program::parse("squares.dl", "square(x, x * x) :- x = range(1, 4).", None)?;
/// let model = program.run(&Options::default())?;
/// assert_eq!(model.relation("square").map(|square| square.len()), Some(3));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) sources: Sources,
    pub(crate) prepared: Prepared,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) pragmas: Vec<Pragma>,
    /// What runs before or in place of the engine.
    pub(crate) stage: Option<Arc<Stage>>,
}

impl Program {
    /// Reads and checks a file, with the files that it includes. See [`Program::parse`] for `goal`.
    pub fn open(path: impl AsRef<Path>, goal: Option<&str>) -> Result<Program, Error> {
        Self::open_with(path, goal, &Options::default())
    }

    /// As [`Program::open`], with [`Options::dialect`], [`Options::include_folders`],
    /// [`Options::macros`], [`Options::legacy`] and [`Options::souffle`]. A textbook program reads
    /// its [`Options::facts`] here.
    pub fn open_with(
        path: impl AsRef<Path>,
        goal: Option<&str>,
        options: &Options,
    ) -> Result<Program, Error> {
        let path: &Path = path.as_ref();
        options.depend_on(path, Reader::Program);
        let mut includes = Includes::anywhere(options).starting_at(path);
        Self::of_text(&path.to_string_lossy(), &read_text(path)?, goal, options, &mut includes)
    }

    /// Checks a text, which messages call `name`, and reports all its errors at once. A `goal` is
    /// any rule body; with one, that goal is the only result. The text cannot include files.
    pub fn parse(name: &str, text: &str, goal: Option<&str>) -> Result<Program, Error> {
        let options = Options::default();
        Self::of_text(name, text, goal, &options, &mut Includes::confined(&options))
    }

    fn of_text(
        name: &str,
        text: &str,
        goal: Option<&str>,
        options: &Options,
        resolver: &mut dyn Resolver,
    ) -> Result<Program, Error> {
        let mut sources = Sources::default();
        let (file, goal) = (sources.add(name, text), goal.map(|goal| sources.add("<goal>", goal)));
        if options.dialect.unwrap_or(Dialect::of(name)) == Dialect::Prolog {
            return options.budgeted(|options| Self::of_textbook(sources, goal, options));
        }
        let mut warnings = includes::expand(&mut sources, file, options, resolver)?;
        let parse = if options.souffle { parse_with_settings } else { parse };
        let (mut ast, errors) = parse(&sources, file);
        let pragmas = std::mem::take(&mut ast.pragmas);
        ast.is_legacy |= options.legacy;
        ast.differences =
            if options.souffle { Differences::FollowSouffle } else { Differences::Warn };
        let Checked { program, warnings: more } = check_parsed(&sources, (ast, errors), goal)
            .map_err(|errors| Error::in_program(&errors, &sources))?;
        warnings.extend(more);
        warnings.extend(functors::check_patterns(&program, &sources)?);
        let program =
            Self::staged(sources, program, warnings, goal.is_some(), Dialect::Souffle, None);
        Ok(Self { pragmas, ..program })
    }

    /// Rules that were checked elsewhere.
    pub(crate) fn of_checked(sources: Sources, program: ir::Program, roots: Vec<RelId>) -> Program {
        Program {
            sources,
            prepared: rewrite::prepare(program, roots),
            warnings: Vec::new(),
            pragmas: Vec::new(),
            stage: None,
        }
    }

    /// The key and the value of each `.pragma`, in order. Only `legacy` has an effect of its own:
    /// the caller decides whether `fact-dir` or `libraries`, say, are followed.
    pub fn pragmas(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pragmas.iter().map(|pragma| (&*pragma.key.text, &*pragma.value))
    }

    /// Reads the facts and derives the results. Writes nothing: see [`Model::write_files`].
    pub fn run(&self, options: &Options) -> Result<Model, Error> {
        options.budgeted(|options| {
            if let Some(stage) = &self.stage {
                return stage.run(self, options);
            }
            let threads = run::threads(options);
            let evaluation = run::on(&threads, || run::evaluate(self, options, Purpose::Results))?;
            Ok(Model::new(evaluation, self.prepared.roots.clone(), options, threads))
        })
    }

    /// The plan and its predicted cost, without running it.
    pub fn explain(&self, options: &Options) -> Result<Explanation, Error> {
        options.budgeted(|options| {
            if let Some(stage) = &self.stage {
                return stage.explain(self, options, false);
            }
            run::on(&run::threads(options), || Explanation::predict(self, options))
        })
    }

    /// Runs the program, and gives the plan that ran with measurements beside the predictions.
    pub fn analyze(&self, options: &Options) -> Result<Explanation, Error> {
        options.budgeted(|options| {
            if let Some(stage) = &self.stage {
                return stage.explain(self, options, true);
            }
            run::on(&run::threads(options), || {
                Ok(Explanation::of_run(self, &run::evaluate(self, options, Purpose::Analysis)?))
            })
        })
    }
}

/// The text of a program, decoded as facts are so that their symbols match.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = |file: File| fixplan_formats::read_lines(file, MAX_TEXT);
    File::open(path).and_then(bytes).and_then(fixplan_formats::whole_text).map_err(|cause| {
        Error::new(ErrorKind::Io, format_args!("cannot read {}: {cause}", path.display()))
    })
}
