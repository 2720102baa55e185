//! The files that a macro includes, and those that they include in turn.

use std::path::{Path, PathBuf};

use fixplan_compiler::aot::INCLUDES;
use fixplan_compiler::preprocess::{Included, Resolver, Unavailable};
use proc_macro2::Span;
use syn::LitStr;

#[derive(Default)]
pub(crate) struct Files {
    /// The path in each of the macro's own `.include`s.
    pub(crate) paths: Vec<LitStr>,
    /// One for each path that some text has asked for.
    pub(crate) read: Vec<File>,
    /// The `.include` whose files are being read.
    pub(crate) latest: Option<Span>,
}

pub(crate) struct File {
    /// The name of the text that includes it, and the path that it gives.
    pub(crate) request: [String; 2],
    pub(crate) name: String,
    pub(crate) real: PathBuf,
    /// The macro's `.include` that led to it.
    pub(crate) span: Span,
}

impl Files {
    /// The first that has this name.
    pub(crate) fn named(&self, name: &str) -> Option<&File> {
        self.read.iter().find(|file| file.name == name)
    }

    /// Two files have one name exactly when they are the same.
    fn name_for(&self, real: &Path, wanted: &Path) -> String {
        let wanted = wanted.to_string_lossy().into_owned();
        match self.read.iter().find(|file| file.real == real) {
            Some(known) => known.name.clone(),
            None if self.named(&wanted).is_some() => real.to_string_lossy().into_owned(),
            None => wanted,
        }
    }
}

/// Looks beside the file that asks, as `include_str!` does, and then in the package's folder.
impl Resolver for Files {
    fn include(&mut self, path: &str, from: &str) -> Result<Included, Unavailable> {
        let request = [from.to_owned(), path.to_owned()];
        let (path, asker, span) = if from == INCLUDES {
            let path = &self.paths[path.parse::<usize>().expect("it is a number")];
            self.latest = Some(path.span());
            (path.value(), path.span().unwrap().local_file(), path.span())
        } else {
            let asker = self.named(from).map(|file| file.real.clone());
            (path.to_owned(), asker, self.latest.unwrap_or_else(Span::call_site))
        };
        let beside =
            asker.map(|file| (file.with_file_name(&path), Path::new(from).with_file_name(&path)));
        let package = std::env::var_os("CARGO_MANIFEST_DIR")
            .map(|folder| (Path::new(&folder).join(&path), PathBuf::from(&path)));
        let (found, wanted) = (beside.into_iter().chain(package))
            .find(|(found, _)| found.is_file())
            .ok_or_else(|| Unavailable {
                message: format!("there is no `{path}` beside this file or beside Cargo.toml"),
                help: "give its path from one of the two".to_owned(),
            })?;
        let unreadable = |cause: std::io::Error| Unavailable {
            message: format!("cannot read `{path}`"),
            help: cause.to_string(),
        };
        let real = found.canonicalize().map_err(unreadable)?;
        let text = std::fs::read_to_string(&real).map_err(unreadable)?;
        let name = self.name_for(&real, &wanted);
        if self.read.iter().all(|file| file.request != request) {
            self.read.push(File { request, name: name.clone(), real, span });
        }
        Ok(Included { name, text })
    }
}
