//! `-l` and `-L`: the shared libraries that hold a program's functors.

use std::path::PathBuf;

use clap::Args;
use fixplan::Program;
use libloading::{Library, library_filename};

use crate::failure::Failure;

/// The library that Soufflé takes when none is named.
const USUAL: &str = "functors";

#[derive(Args, Clone)]
#[group(skip)]
pub struct Libraries {
    /// A shared library with the program's functors, as `x` for `libx.so`; by default `functors`
    #[arg(short = 'l', long, value_name = "NAME")]
    libraries: Vec<String>,
    /// A folder to search for those libraries; by default the current one
    #[arg(short = 'L', long, value_name = "FOLDER")]
    library_dir: Vec<PathBuf>,
}

impl Libraries {
    /// Gives each functor the code of the first library that has it. A program that calls none
    /// loads nothing, and one that lacks one fails when it runs.
    pub fn link(&self, program: &Program) -> Result<(), Failure> {
        let functors: Vec<String> = program.functors().map(str::to_owned).collect();
        if functors.is_empty() {
            return Ok(());
        }
        let libraries: &[Library] = self.load()?.leak();
        for name in functors {
            // SAFETY: only the address is read.
            let find =
                |library: &Library| unsafe { library.get::<*const ()>(&*name).ok().map(|it| *it) };
            if let Some(address) = libraries.iter().find_map(find) {
                // SAFETY: the user vouches for the declaration, and the library is never unloaded.
                unsafe { program.link(&name, address)? };
            }
        }
        Ok(())
    }

    /// For the REPL, whose rules cannot call a library.
    pub fn note_unused(&self) {
        if !self.libraries.is_empty() {
            crate::print::warning("note: `-l` is ignored: use `fixplan query` to call a library");
        }
    }

    fn load(&self) -> Result<Vec<Library>, Failure> {
        let names: Vec<&str> =
            self.libraries.iter().flat_map(|list: &String| list.split_whitespace()).collect();
        if self.libraries.is_empty() {
            return self.locate(USUAL).into_iter().map(open).collect();
        }
        // One that is in none of the folders is left to the system's search.
        let path = |name: &str| self.locate(name).unwrap_or_else(|| library_filename(name).into());
        names.into_iter().map(path).map(open).collect()
    }

    fn locate(&self, name: &str) -> Option<PathBuf> {
        let here: [PathBuf; 1] = [PathBuf::from(".")];
        let folders: &[PathBuf] =
            if self.library_dir.is_empty() { &here } else { &self.library_dir };
        let mut paths = folders.iter().map(|folder: &PathBuf| folder.join(library_filename(name)));
        paths.find(|path: &PathBuf| path.is_file())
    }
}

fn open(path: PathBuf) -> Result<Library, Failure> {
    // SAFETY: loading runs the library's initialisers, which is what the user asks for.
    unsafe { Library::new(&path) }.map_err(|error: libloading::Error| {
        let cause: String = std::error::Error::source(&error).unwrap_or(&error).to_string();
        crate::print::message(&format!(
            "error: cannot load {}: {cause}\nhelp: check its name after `-l`, and give its folder with `-L`",
            path.display()
        ));
        Failure::Reported
    })
}
