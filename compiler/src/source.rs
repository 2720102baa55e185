//! Program texts and places in them.

/// A range of bytes in one text of a [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// Which text.
    pub file: u32,
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

/// One named text.
#[derive(Clone, Debug)]
pub struct Source {
    /// The name that messages show, usually a path.
    pub name: String,
    /// The contents.
    pub text: String,
}

/// All the texts that spans may point into: a program, and a goal given apart from it.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Source>,
}

impl Sources {
    /// Adds a text and returns the number that its spans carry.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> u32 {
        self.files.push(Source { name: name.into(), text: text.into() });
        self.files.len() as u32 - 1
    }

    /// The text with this number.
    pub fn get(&self, file: u32) -> &Source {
        &self.files[file as usize]
    }
}
