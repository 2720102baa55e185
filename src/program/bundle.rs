//! A program's files as one value, from which it can be read again where they do not exist.
//!
//! It holds the texts as they were written, and not their expansion, so messages are the same.

use std::collections::BTreeMap;
use std::path::Path;

use fixplan_compiler::preprocess::{Included, Resolver, Unavailable};
use serde::{Deserialize, Serialize};

use super::Includes;
use crate::run::read_text;
use crate::{Error, Options, Program};

/// For the command line, and not stable.
#[doc(hidden)]
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Bundle {
    name: String,
    text: String,
    /// For the name of a file and a path that it includes, the name of the file that was found.
    includes: BTreeMap<String, BTreeMap<String, String>>,
    /// The text of each of those.
    texts: BTreeMap<String, String>,
}

impl Bundle {
    /// As [`Program::open_with`], and keeps all that it reads.
    pub fn gather(path: &Path, options: &Options) -> Result<(Program, Bundle), Error> {
        let (name, text) = (path.to_string_lossy().into_owned(), read_text(path)?);
        let includes = Includes::anywhere(options, None).starting_at(path);
        let mut recorder = Recorder { includes, bundle: Bundle::default() };
        let program = Program::of_text(&name, &text, None, options, None, &mut recorder)?;
        Ok((program, Bundle { name, text, ..recorder.bundle }))
    }

    /// The program again, given the same options.
    pub fn open(&self, options: &Options) -> Result<Program, Error> {
        Program::of_text(&self.name, &self.text, None, options, None, &mut &*self)
    }

    /// The paths of its files, as they were when it was gathered.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.texts.keys().chain([&self.name]).map(Path::new)
    }

    /// Fails if a result needs a functor that has no code, as a run would.
    pub fn check_links(program: &Program) -> Result<(), Error> {
        program.checked.check_links()
    }

    /// What [`Self::from_bytes`] reads.
    pub fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("texts are JSON")
    }

    /// Nothing, if they are damaged.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok()
    }
}

impl Resolver for &Bundle {
    fn include(&mut self, path: &str, from: &str) -> Result<Included, Unavailable> {
        let found = || {
            let name = self.includes.get(from)?.get(path)?;
            Some(Included { name: name.clone(), text: self.texts.get(name)?.clone() })
        };
        found().ok_or_else(|| Unavailable {
            message: format!("`{path}` is not among the files of this executable"),
            help: "write it again with `-o`".to_owned(),
        })
    }
}

struct Recorder<'a> {
    includes: Includes<'a>,
    bundle: Bundle,
}

impl Resolver for Recorder<'_> {
    fn include(&mut self, path: &str, from: &str) -> Result<Included, Unavailable> {
        let file = self.includes.include(path, from)?;
        let Bundle { includes, texts, .. } = &mut self.bundle;
        includes.entry(from.to_owned()).or_default().insert(path.to_owned(), file.name.clone());
        texts.entry(file.name.clone()).or_insert_with(|| file.text.clone());
        Ok(file)
    }
}
