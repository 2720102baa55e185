//! `-l` and `-L`: the shared libraries that hold a program's functors.

use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fixplan::{Linkage, Program};
use libloading::{Library, library_filename};

use crate::failure::Failure;

/// The library that Soufflé takes when none is named.
const USUAL: &str = "functors";

#[derive(Args)]
#[group(skip)]
pub struct Libraries {
    /// A shared library with the program's functors, as `x` for `libx.so`; by default `functors`
    #[arg(short = 'l', long, value_name = "NAME")]
    pub libraries: Vec<String>,
    /// A folder to search for those libraries, before LD_LIBRARY_PATH; by default the current one
    #[arg(short = 'L', long, value_name = "FOLDER")]
    pub library_dir: Vec<PathBuf>,
    /// The word size of the Soufflé that those libraries were built for
    #[arg(long, value_enum, value_name = "BITS", default_value_t = Bits::Wide)]
    library_bits: Bits,
    /// Files to try before any search, each for the library of its name.
    #[arg(skip)]
    pub known_files: Vec<PathBuf>,
    /// Folders to search after all others.
    #[arg(skip)]
    pub last_folders: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Bits {
    #[value(name = "32")]
    Narrow,
    #[value(name = "64")]
    Wide,
}

impl Libraries {
    /// Gives each functor the code of the first library that has it, and returns the files that
    /// were found. A program that calls none loads nothing, and one that lacks one fails when it runs.
    pub fn link(&self, program: &Program, is_serial: bool) -> Result<Vec<PathBuf>, Failure> {
        let functors: Vec<String> = program.functors().map(str::to_owned).collect();
        if functors.is_empty() {
            return Ok(Vec::new());
        }
        let mut linkage = Linkage::default();
        linkage.has_32_bit_words = self.library_bits == Bits::Narrow;
        linkage.is_serial = is_serial;
        let (libraries, files) = self.load()?;
        let libraries = libraries.leak();
        for name in functors {
            // SAFETY: only the address is read.
            let find =
                |library: &Library| unsafe { library.get::<*const ()>(&*name).ok().map(|it| *it) };
            if let Some(address) = libraries.iter().find_map(find) {
                // SAFETY: the user vouches for the declaration, and the library is never unloaded.
                unsafe { program.link_with(&name, address, &linkage)? };
            }
        }
        Ok(files)
    }

    /// For the REPL, whose rules cannot call a library.
    pub fn note_unused(&self) {
        if !self.libraries.is_empty() {
            crate::print::warning("note: `-l` is ignored: use `fixplan query` to call a library");
        }
    }

    fn load(&self) -> Result<(Vec<Library>, Vec<PathBuf>), Failure> {
        let is_named = !self.libraries.is_empty();
        let named = self.libraries.iter().flat_map(|list| self.names_in(list));
        let (mut libraries, mut files) = (Vec::new(), Vec::new());
        for name in named.chain((!is_named).then_some(USUAL)) {
            let name = library_filename(name);
            let file = self.locate(&name);
            // One that is in none of the folders is left to the system's search.
            let path = file.clone().unwrap_or(name.into());
            // SAFETY: loading runs the library's initialisers, which is what the user asks for.
            match unsafe { Library::new(&path) } {
                Ok(library) => libraries.push(library),
                Err(_) if !is_named && file.is_none() => {}
                Err(error) => {
                    let cause = std::error::Error::source(&error).unwrap_or(&error);
                    return Err(Failure::told(format_args!(
                        "cannot load {}: {cause}\nhelp: check its name after `-l`, and give its \
                         folder with `-L` or in LD_LIBRARY_PATH",
                        path.display()
                    )));
                }
            }
            files.extend(file);
        }
        Ok((libraries, files))
    }

    /// Spaces separate names, unless a library is called by the whole text.
    fn names_in<'a>(&self, list: &'a str) -> Vec<&'a str> {
        match self.locate(&library_filename(list)) {
            Some(_) => vec![list],
            None => list.split_whitespace().collect(),
        }
    }

    fn locate(&self, name: &OsString) -> Option<PathBuf> {
        let here = self.library_dir.is_empty().then(|| PathBuf::from("."));
        let folders = (self.library_dir.iter().cloned().chain(here))
            .chain(folders_in("LD_LIBRARY_PATH"))
            .chain(self.last_folders.iter().cloned());
        let known = self.known_files.iter().filter(|file| file.file_name() == Some(name));
        known.cloned().chain(folders.map(|folder| folder.join(name))).find(|path| path.is_file())
    }
}

/// The folders that a variable of the environment lists.
pub fn folders_in(variable: &str) -> Vec<PathBuf> {
    let list = env::var_os(variable).unwrap_or_default();
    env::split_paths(&list).filter(|folder| !folder.as_os_str().is_empty()).collect()
}
