//! The open files, and the programs that they are parts of.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use fixplan::index::{File, Index};
use fixplan::{Options, Program};

use super::text::{BYTE_ORDER_MARK, path_of, real, uri_of};

/// How many folders above a file's own are searched for what includes it, with no workspace.
const FOLDERS_UP: usize = 2;

pub struct Document {
    pub uri: String,
    pub version: Option<i64>,
    /// Its main files, which are at least one. Hints and names come from the first.
    pub mains: Vec<PathBuf>,
}

/// An index, with the real path of each of its files.
pub struct Indexed {
    pub index: Index,
    pub paths: Vec<PathBuf>,
}

#[derive(Default)]
pub struct Programs {
    /// It has the texts of the open files.
    pub options: Options,
    /// The main files that the user has named.
    pub named: Vec<PathBuf>,
    pub workspace: Option<PathBuf>,
    pub documents: BTreeMap<PathBuf, Document>,
    /// By main file, until a text changes.
    indexes: BTreeMap<PathBuf, Rc<Indexed>>,
}

impl Indexed {
    pub fn file(&self, path: &Path) -> Option<&File> {
        self.paths.iter().position(|it| it == path).map(|place| &self.index.files[place])
    }
}

impl Programs {
    pub fn index(&mut self, main: &Path) -> Rc<Indexed> {
        let opened_as = self.opened_as(main);
        let known = self.indexes.entry(main.to_owned()).or_insert_with(|| {
            let index = Program::index(&opened_as, &self.options).unwrap_or_default();
            let paths = index.files.iter().map(|file| real(file.name.as_ref())).collect();
            Rc::new(Indexed { index, paths })
        });
        Rc::clone(known)
    }

    /// One that has an open file: its first program's, or its own while an include is broken.
    pub fn index_of(&mut self, path: &Path) -> Option<Rc<Indexed>> {
        let main = self.documents.get(path)?.mains[0].clone();
        Some(self.index(&main))
            .filter(|it| it.file(path).is_some())
            .or_else(|| Some(self.index(path)))
    }

    pub fn forget_indexes(&mut self) {
        self.indexes.clear();
    }

    /// Those of all the open files.
    pub fn mains(&self) -> BTreeSet<PathBuf> {
        self.documents.values().flat_map(|document| &document.mains).cloned().collect()
    }

    /// The path by which a program is read. Its includes lie beside a link, not beside its target.
    pub fn opened_as(&self, main: &Path) -> PathBuf {
        let given = self.documents.get(main).map(|document| path_of(&document.uri));
        given.filter(|path| path.exists()).unwrap_or_else(|| main.to_owned())
    }

    pub fn uri(&self, path: &Path) -> String {
        self.documents.get(path).map_or_else(|| uri_of(path), |document| document.uri.clone())
    }

    /// Looks again for the main files of each open one.
    pub fn assign(&mut self) {
        for path in Vec::from_iter(self.documents.keys().cloned()) {
            let mains = self.mains_of(&path);
            self.documents.entry(path).and_modify(|document| document.mains = mains);
        }
    }

    /// The files that include this one and that no other includes, or else itself.
    pub fn mains_of(&mut self, path: &Path) -> Vec<PathBuf> {
        let candidates = self.candidates(path).into_iter();
        let mut found = Vec::from_iter(candidates.map(|it| (self.index(&it), it)));
        // A program whose includes are broken for now may still have the file.
        let had = self.documents.get(path).map_or(&[][..], |document| &document.mains);
        found.retain(|(it, main)| {
            it.file(path).is_some() || (!it.index.is_whole && had.contains(main))
        });
        found.sort_by_key(|(it, _)| std::cmp::Reverse(it.paths.len()));
        let mut mains: Vec<(Rc<Indexed>, PathBuf)> = Vec::new();
        for (indexed, main) in found {
            if mains.iter().all(|(larger, _)| !larger.paths.contains(&main)) {
                mains.push((indexed, main));
            }
        }
        let own = mains.is_empty().then(|| path.to_owned());
        mains.into_iter().map(|(_, main)| main).chain(own).collect()
    }

    /// The files that may include this one.
    fn candidates(&self, path: &Path) -> BTreeSet<PathBuf> {
        if !self.named.is_empty() {
            return self.named.iter().cloned().collect();
        }
        let inside = self.workspace.as_ref().and_then(|folder| path.strip_prefix(folder).ok());
        let depth = inside.map_or(1 + FOLDERS_UP, |it| it.components().count());
        let entries =
            path.ancestors().skip(1).take(depth).flat_map(std::fs::read_dir).flatten().flatten();
        let is_rules =
            |it: &PathBuf| it.extension().is_some_and(|end| end == "dl" || end == "project");
        let beside = entries.map(|entry| real(&entry.path())).filter(is_rules);
        let includes = |it: &PathBuf| it != path && self.text(it).contains("include");
        beside.chain(self.documents.keys().cloned()).filter(includes).collect()
    }

    /// As an editor shows it. Empty if it cannot be read.
    pub fn text(&self, path: &Path) -> Arc<str> {
        self.options.unsaved.get(path).cloned().unwrap_or_else(|| {
            let bytes =
                path.is_file().then(|| std::fs::read(path).ok()).flatten().unwrap_or_default();
            String::from_utf8_lossy(&bytes).trim_start_matches(BYTE_ORDER_MARK).into()
        })
    }
}
