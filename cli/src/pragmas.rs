//! Under `--souffle`, a pragma gives the flag that it names.
//!
//! As in Soufflé, what is set stays set: flags come first, then `-P`, and then the program's own.

use std::path::PathBuf;

use crate::arguments::{Evaluation, Run, threads};
use crate::print;

/// The pragmas that set something.
pub const KEYS: [&str; 8] = [
    "fact-dir",
    "output-dir",
    "libraries",
    "library-dir",
    "jobs",
    "no-warn",
    "include-dir",
    "macro",
];

impl Run {
    /// Takes the settings that it lacks from some keys and values.
    pub fn follow<'a>(&mut self, pragmas: impl Iterator<Item = (&'a str, &'a str)>) {
        if self.evaluation.reading.souffle {
            let pragmas: Vec<(&str, &str)> = pragmas.collect();
            fill(&mut self.output_dir, &pragmas, "output-dir");
            self.evaluation.follow(pragmas.into_iter());
        }
    }
}

impl Evaluation {
    /// Takes the settings that it lacks from some keys and values.
    pub fn follow<'a>(&mut self, pragmas: impl Iterator<Item = (&'a str, &'a str)>) {
        if !self.reading.souffle {
            return;
        }
        let pragmas = &pragmas.collect::<Vec<_>>();
        fill(&mut self.fact_dir, pragmas, "fact-dir");
        fill_list(&mut self.libraries.libraries, pragmas, "libraries");
        fill_list(&mut self.libraries.library_dir, pragmas, "library-dir");
        fill_list(&mut self.reading.include_dir, pragmas, "include-dir");
        fill_list(&mut self.reading.macros, pragmas, "macro");
        if values(pragmas, "no-warn").next().is_some() {
            self.reading.no_warn = true;
            print::hide_warnings();
        }
        if let (None, Some(text)) = (self.jobs, values(pragmas, "jobs").last()) {
            match threads(text) {
                Ok(count) => self.jobs = Some(count),
                Err(why) => {
                    print::warning(&format!("warning: the pragma `jobs` is ignored: {why}"))
                }
            }
        }
    }
}

fn values<'a>(pragmas: &[(&str, &'a str)], key: &str) -> impl Iterator<Item = &'a str> {
    pragmas.iter().filter(move |(given, _)| *given == key).map(|&(_, value)| value)
}

fn fill(folder: &mut Option<PathBuf>, pragmas: &[(&str, &str)], key: &str) {
    if folder.is_none() {
        *folder = values(pragmas, key).last().map(PathBuf::from);
    }
}

fn fill_list<T: for<'a> From<&'a str>>(list: &mut Vec<T>, pragmas: &[(&str, &str)], key: &str) {
    if list.is_empty() {
        list.extend(values(pragmas, key).map(T::from));
    }
}
