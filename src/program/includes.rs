//! Finds the files that a program includes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::preprocess::{Included, Resolver, Unavailable, preprocess};
use fixplan_compiler::source::Sources;

use crate::run::files::Reader;
use crate::run::{Call, text_of};
use crate::{Error, Options};

/// Expands a text in its place, and returns the warnings.
pub(super) fn expand(
    sources: &mut Sources,
    file: u32,
    options: &Options,
    resolver: &mut dyn Resolver,
) -> Result<Vec<Diagnostic>, Error> {
    preprocess(sources, file, &options.macros, resolver)
        .map_err(|errors| Error::in_program(&errors, sources))
}

/// The files of one program.
pub(crate) struct Includes<'a> {
    options: &'a Options,
    /// The call that hears of each file, in a watch.
    watch: Option<Call<'a>>,
    /// Whether only files below the include folders may be read.
    is_confined: bool,
    /// The name under which each file was first met, by its real path.
    names: HashMap<PathBuf, String>,
    /// The path of each name.
    paths: HashMap<String, PathBuf>,
}

impl<'a> Includes<'a> {
    /// For a program that the caller trusts.
    pub(crate) fn anywhere(options: &'a Options, watch: Option<Call<'a>>) -> Self {
        Self { options, watch, is_confined: false, names: HashMap::new(), paths: HashMap::new() }
    }

    /// For rules that may come from anyone.
    pub(crate) fn confined(options: &'a Options) -> Self {
        Self { is_confined: true, ..Self::anywhere(options, None) }
    }

    /// Says that the program is this file, and is called by its path.
    pub(crate) fn starting_at(mut self, path: &Path) -> Self {
        self.name_of(path, path.canonicalize().unwrap_or_default());
        self
    }

    /// As [`expand`], with these files.
    pub(crate) fn preprocess(
        mut self,
        sources: &mut Sources,
        file: u32,
    ) -> Result<Vec<Diagnostic>, Error> {
        expand(sources, file, self.options, &mut self)
    }

    fn name_of(&mut self, path: &Path, real: PathBuf) -> String {
        let name = self.names.entry(real).or_insert_with(|| path.to_string_lossy().into_owned());
        self.paths.entry(name.clone()).or_insert_with(|| path.to_owned());
        name.clone()
    }

    /// Links and `..` are followed first, so neither leads out of the folders.
    fn allows(&self, real: &Path) -> bool {
        let mut folders = self.options.include_folders.iter().flat_map(std::fs::canonicalize);
        !self.is_confined || folders.any(|folder| real.starts_with(folder))
    }

    /// A file that may not be read gets the same words whether or not it exists.
    fn missing(&self, path: &str) -> Unavailable {
        let (message, help) = if self.is_confined {
            let help = "a `Database` reads only below its `Options::include_folders`, and \
                `Program::parse` reads no files";
            (format!("`{path}` is not among the files that these rules may include"), help)
        } else {
            let help = "put it beside this file, or name its folder with `-I`";
            (format!("cannot find the file `{path}`"), help)
        };
        Unavailable { message, help: help.to_owned() }
    }
}

impl Resolver for Includes<'_> {
    fn include(&mut self, path: &str, from: &str) -> Result<Included, Unavailable> {
        let beside = self.paths.get(from).and_then(|from| from.parent());
        let current = (!self.is_confined).then_some(Path::new(""));
        let folders = self.options.include_folders.iter().map(PathBuf::as_path);
        let (found, real) = (beside.into_iter().chain(folders).chain(current))
            .map(|folder| folder.join(path))
            .inspect(|tried| {
                self.watch.iter().for_each(|call| call.depend_on(tried, Reader::Program))
            })
            .filter_map(|found| found.canonicalize().ok().map(|real| (found, real)))
            .find(|(_, real)| real.is_file() && self.allows(real))
            .ok_or_else(|| self.missing(path))?;
        let text = text_of(&real, self.options).map_err(|cause| Unavailable {
            message: format!("cannot include `{path}`"),
            help: cause.diagnostics().map(|it| it.message).collect(),
        })?;
        Ok(Included { name: self.name_of(&found, real), text })
    }
}
