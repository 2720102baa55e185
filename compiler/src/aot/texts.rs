//! The texts of a macro: its own rules, and the files that it includes.

use crate::diagnostic::Diagnostic;
use crate::preprocess::{Included, Resolver, Unavailable, preprocess};
use crate::source::{Sources, Span, Stretch};

/// The name of the text that includes a macro's files, each by its number.
pub const INCLUDES: &str = "<includes>";

/// Adds a macro's own text to empty `sources`, and then one that expands to all its files.
pub fn add_texts(
    sources: &mut Sources,
    [name, text]: [&str; 2],
    includes: usize,
    resolver: &mut dyn Resolver,
) -> Result<(), Vec<Diagnostic>> {
    sources.add(name, text);
    let lines = (0..includes).map(|number| format!("#include \"{number}\"\n"));
    let file = sources.add(INCLUDES, lines.collect::<String>());
    preprocess(sources, file, &[], resolver).map(drop)
}

/// What a macro read at build time.
#[derive(Clone, Copy, Debug)]
pub struct Texts {
    /// The name and the contents of its own text.
    pub own: [&'static str; 2],
    /// What the user wrote, from which that text was made.
    pub written: &'static str,
    /// For each stretch of its own text: its first byte, its bytes in what was written, and 1 if it
    /// copies those.
    pub origins: &'static [[u32; 4]],
    /// How many `.include`s its own text has.
    pub includes: usize,
    /// For each include at any depth: who asked, by what path, and the file's name and contents.
    pub files: &'static [[&'static str; 4]],
}

impl Texts {
    /// The same sources as at build time.
    pub fn sources(mut self) -> Sources {
        let mut sources = Sources::default();
        add_texts(&mut sources, self.own, self.includes, &mut self)
            .expect("datalog!: the files were expanded at build time");
        sources
    }

    /// Makes messages about those sources quote what the user wrote.
    pub fn quote_written(&self, sources: &mut Sources) {
        let file = sources.add(self.own[0], self.written);
        let stretch = |&[start, from, to, is_copy]: &[u32; 4]| {
            let place = Span { file, start: from, end: to };
            Stretch { start, place, definition: None, is_copy: is_copy == 1 }
        };
        let stretches: Vec<Stretch> = self.origins.iter().map(stretch).collect();
        sources.replace_with_expansion(0, self.own[1].to_owned(), stretches);
    }
}

impl Resolver for Texts {
    fn include(&mut self, path: &str, from: &str) -> Result<Included, Unavailable> {
        let file = self.files.iter().find(|file| file[..2] == [from, path]);
        let [_, _, name, text] = *file.expect("datalog!: it was read at build time");
        Ok(Included { name: name.to_owned(), text: text.to_owned() })
    }
}
