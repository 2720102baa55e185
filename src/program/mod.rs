//! A checked program, and the ways to run it.

mod bundle;
mod editing;
pub(crate) mod functors;
mod includes;
mod lints;
pub(crate) mod tables;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use fixplan_compiler::check::{Checked, check_parsed};
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::preprocess::Resolver;
use fixplan_compiler::source::Sources;
use fixplan_compiler::syntax::ast::{Differences, Pragma};
use fixplan_compiler::syntax::{parse, parse_with_settings};

pub use self::bundle::Bundle;
pub(crate) use self::includes::Includes;
use crate::engine::Report;
use crate::ground::Stage;
use crate::run::files::Reader;
use crate::run::{Call, CheckedProgram, text_of};
use crate::{Dialect, Error, Explanation, GroundProgram, Model, Options, Why};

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
    pub(crate) checked: CheckedProgram,
    warnings: Vec<Diagnostic>,
    /// Those and the lints as data, once they are asked for.
    reports: OnceLock<Vec<Report>>,
    pragmas: Vec<Pragma>,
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
        Self::of_file(path.as_ref(), goal, options, None)
    }

    /// If it is read for a `watch`, that call hears of its files.
    pub(crate) fn of_file(
        path: &Path,
        goal: Option<&str>,
        options: &Options,
        watch: Option<Call<'_>>,
    ) -> Result<Program, Error> {
        watch.inspect(|call| call.depend_on(path, Reader::Program));
        let mut includes = Includes::anywhere(options, watch).starting_at(path);
        Self::of_text(
            &path.to_string_lossy(),
            &text_of(path, options)?,
            goal,
            options,
            watch,
            &mut includes,
        )
    }

    /// Checks a text, which messages call `name`, and reports all its errors at once. A `goal` is
    /// any rule body; with one, that goal is the only result. The text cannot include files.
    pub fn parse(name: &str, text: &str, goal: Option<&str>) -> Result<Program, Error> {
        Self::parse_with(name, text, goal, &Options::default())
    }

    /// As [`Program::parse`], with the options that [`Program::open_with`] follows. The text can
    /// include only files below [`Options::include_folders`].
    pub fn parse_with(
        name: &str,
        text: &str,
        goal: Option<&str>,
        options: &Options,
    ) -> Result<Program, Error> {
        Self::of_text(name, text, goal, options, None, &mut Includes::confined(options))
    }

    /// A goal with no program. Each file in [`Options::facts`] that it names is a relation, with the
    /// names of its header and the types of its contents.
    pub fn of_files(goal: &str, options: &Options) -> Result<Program, Error> {
        let [text, goal] = Call::budgeted(options, |call| tables::program_for(goal, call))?;
        let options = Options { dialect: Some(Dialect::Souffle), ..options.clone() };
        Self::parse_with("<files>", &text, Some(&goal), &options)
    }

    fn of_text(
        name: &str,
        text: &str,
        goal: Option<&str>,
        options: &Options,
        watch: Option<Call<'_>>,
        resolver: &mut dyn Resolver,
    ) -> Result<Program, Error> {
        let mut sources = Sources::default();
        let (file, goal) = (sources.add(name, text), goal.map(|goal| sources.add("<goal>", goal)));
        if options.dialect_of(name) == Dialect::Prolog {
            let read =
                |call: Call<'_>| call.unless_stopped(Stage::of_textbook(sources, goal, call)?);
            let (checked, stage, warnings) = match watch {
                Some(call) => read(call)?,
                None => Call::budgeted(options, read)?,
            };
            return Ok(Self::new(checked, warnings, Vec::new(), Some(stage.into())));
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
        let (checked, stage) = Stage::of_souffle(sources, program, goal.is_some());
        Ok(Self::new(checked, warnings, pragmas, stage.map(Arc::new)))
    }

    fn new(
        checked: CheckedProgram,
        warnings: Vec<Diagnostic>,
        pragmas: Vec<Pragma>,
        stage: Option<Arc<Stage>>,
    ) -> Self {
        Self { checked, warnings, reports: OnceLock::new(), pragmas, stage }
    }

    /// The notation that it is written in.
    pub fn dialect(&self) -> Dialect {
        self.stage.as_deref().map_or(Dialect::Souffle, Stage::dialect)
    }

    /// The same program, if it is a textbook program with no variables and no goals.
    pub fn ground(&self) -> Option<&GroundProgram> {
        self.stage.as_deref()?.ground()
    }

    /// The key and the value of each `.pragma`, in order. Only `legacy` has an effect of its own:
    /// the caller decides whether `fact-dir` or `libraries`, say, are followed.
    pub fn pragmas(&self) -> impl Iterator<Item = (&str, &str)> {
        self.pragmas.iter().map(|pragma| (&*pragma.key.text, &*pragma.value))
    }

    /// Reads the facts and derives the results. Writes nothing: see [`Model::write_files`].
    pub fn run(&self, options: &Options) -> Result<Model, Error> {
        Call::budgeted(options, |call| self.derive(call))
    }

    pub(crate) fn derive(&self, call: Call<'_>) -> Result<Model, Error> {
        match &self.stage {
            Some(stage) => stage.run(&self.checked, call),
            None => Model::derive(&self.checked, call),
        }
    }

    /// The plan and its predicted cost. With facts it runs the rules for at most two seconds and
    /// 8 ms a rule, and predicts the rest from that.
    pub fn explain(&self, options: &Options) -> Result<Explanation, Error> {
        self.explanation(options, false)
    }

    /// Runs the program, and gives the plan that ran with measurements beside the predictions.
    pub fn analyze(&self, options: &Options) -> Result<Explanation, Error> {
        self.explanation(options, true)
    }

    /// As [`Program::analyze`], with the results of that run.
    pub fn profile(&self, options: &Options) -> Result<(Model, Explanation), Error> {
        match &self.stage {
            Some(_) => Ok((self.run(options)?, self.analyze(options)?)),
            None => Call::budgeted(options, |call| Explanation::of_run(&self.checked, call)),
        }
    }

    fn explanation(&self, options: &Options, runs: bool) -> Result<Explanation, Error> {
        Call::budgeted(options, |call| match &self.stage {
            Some(stage) => stage.explain(&self.checked, call, runs),
            None => Explanation::of(&self.checked, call, runs),
        })
    }

    /// Proves the goal that the program was parsed with, or finds where each rule fails. For a
    /// goal with variables, it proves the answer that has the shortest proof.
    ///
    /// ```
    /// use fixplan::{Options, Program};
    ///
    /// let rules = "edge(1, 2). edge(2, 3).
    ///              path(x, y) :- edge(x, y).
    ///              path(x, z) :- edge(x, y), path(y, z).";
    /// let why = Program::parse("paths.dl", rules, Some("path(1, 3)"))?.why(&Options::default())?;
    /// assert!(why.holds());
    /// println!("{why}");
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    pub fn why(&self, options: &Options) -> Result<Why, Error> {
        Call::budgeted(options, |call| match &self.stage {
            Some(stage) => stage.why(&self.checked, call),
            None => Why::of(&self.checked, call),
        })
    }
}
