//! Definitions, references and renaming.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fixplan::index::{Part, Role};
use serde_json::{Value, json};

use super::programs::{Indexed, Programs};
use super::text::{BYTE_ORDER_MARK, Lines};

/// The name under the cursor, in each program that has its file.
pub struct Subject {
    pub bytes: Range<usize>,
    spelling: String,
    entities: Vec<(Rc<Indexed>, usize)>,
}

/// For each file, its text and the bytes of some mentions.
type Places<'a> = BTreeMap<&'a Path, (&'a str, BTreeSet<(usize, usize)>)>;

impl Subject {
    pub fn at(programs: &mut Programs, path: &Path, byte: usize) -> Option<Self> {
        let mains = programs.documents.get(path)?.mains.clone();
        let found =
            Vec::from_iter(mains.iter().filter_map(|main| entity_at(programs, main, path, byte)));
        let file = found.first()?.0.file(path)?;
        let bytes = file.token_at(byte)?.bytes.clone();
        Some(Self { spelling: file.text[bytes.clone()].to_owned(), bytes, entities: found })
    }

    /// The same in every other program that shares a mention of it, too.
    pub fn everywhere(mut self, programs: &mut Programs) -> Self {
        let mut seen: BTreeSet<PathBuf> = BTreeSet::new();
        let unseen = |subject: &Self, seen: &BTreeSet<PathBuf>| {
            let found =
                subject.places(|_| true).into_iter().find(|(path, _)| !seen.contains(*path));
            found.map(|(path, (_, mentions))| (path.to_owned(), mentions))
        };
        while let Some((path, mentions)) = unseen(&self, &seen) {
            for main in programs.mains_of(&path) {
                for &(start, _) in &mentions {
                    let is_new = |(own, entity): &(Rc<Indexed>, usize)| {
                        !self.entities.iter().any(|it| Rc::ptr_eq(&it.0, own) && it.1 == *entity)
                    };
                    self.entities.extend(entity_at(programs, &main, &path, start).filter(is_new));
                }
            }
            seen.insert(path);
        }
        self
    }

    fn places(&self, wanted: impl Fn(Part) -> bool) -> Places<'_> {
        let mut places = Places::new();
        for (indexed, entity) in &self.entities {
            for (file, path) in indexed.index.files.iter().zip(&indexed.paths) {
                for token in
                    file.tokens.iter().filter(|it| it.entity == Some(*entity) && wanted(it.part))
                {
                    let (_, mentions) = places.entry(path).or_insert((&file.text, BTreeSet::new()));
                    mentions.insert((token.bytes.start, token.bytes.end));
                }
            }
        }
        places
    }

    /// Its declarations, or else the heads of its rules, or else its first mention.
    pub fn definitions(&self, programs: &Programs) -> Value {
        let mut kinds =
            [Part::Declaration, Part::Head].into_iter().map(|part| self.places(|it| it == part));
        match kinds.find(|places| !places.is_empty()) {
            Some(places) => locations(&places, programs).into(),
            None => locations(&self.places(|_| true), programs).into_iter().take(1).collect(),
        }
    }

    pub fn references(&self, programs: &Programs, with_declarations: bool) -> Value {
        locations(&self.places(|part| with_declarations || part != Part::Declaration), programs)
            .into()
    }

    /// The text of its declaration.
    pub fn declaration(&self) -> Option<&str> {
        let (indexed, entity) = self.entities.first()?;
        let (file, token) =
            indexed.index.mentions(*entity).find(|(_, it)| it.part == Part::Declaration)?;
        Some(super::outline::heading(file, token))
    }

    /// Why it cannot be renamed, if it cannot.
    pub fn check_renaming(&self) -> Result<(), String> {
        let name = &self.spelling;
        if self.entities.iter().any(|(indexed, _)| !indexed.index.is_whole) {
            Err(format!("an error of syntax may hide a use of `{name}`; mend that first"))
        } else if self
            .entities
            .iter()
            .any(|(it, entity)| !it.index.entities[*entity].can_be_renamed)
        {
            Err(format!("`{name}` is built in, has no declaration, or is put together by a macro"))
        } else {
            Ok(())
        }
    }

    /// The edits, if the programs mean the same after them.
    pub fn rename(&self, programs: &Programs, name: &str) -> Result<Value, String> {
        self.check_renaming()?;
        let (places, mut options) = (self.places(|_| true), programs.options.clone());
        let mut changes = serde_json::Map::new();
        for (&path, &(text, ref mentions)) in &places {
            let mut edited = text.to_owned();
            mentions.iter().rev().for_each(|&(start, end)| edited.replace_range(start..end, name));
            options.unsaved.insert(path.to_owned(), edited.into());
            let edits = ranges(path, text, mentions, programs).into_iter();
            changes.insert(
                programs.uri(path),
                edits.map(|it| json!({ "range": it, "newText": name })).collect(),
            );
        }
        for (before, entity) in &self.entities {
            let main = programs.opened_as(&before.paths[0]);
            let after = fixplan::Program::index(&main, &options).map_err(|it| it.to_string())?;
            let is_built_in = after.words.contains(&(before.index.entities[*entity].role, name));
            if is_built_in || !after.is_whole || !meanings(&before.index).eq(meanings(&after)) {
                return Err(format!("`{name}` is taken, or is no name for this"));
            }
        }
        Ok(json!({ "changes": changes }))
    }
}

/// What each token is and names. Entities are numbered as they come, whatever their names are.
fn meanings(index: &fixplan::index::Index) -> impl Iterator<Item = (Role, Option<usize>)> {
    index.files.iter().flat_map(|file| &file.tokens).map(|token| (token.role, token.entity))
}

fn entity_at(
    programs: &mut Programs,
    main: &Path,
    path: &Path,
    byte: usize,
) -> Option<(Rc<Indexed>, usize)> {
    let indexed = programs.index(main);
    let entity = indexed.file(path)?.token_at(byte)?.entity?;
    Some((indexed, entity))
}

fn ranges(
    path: &Path,
    text: &str,
    mentions: &BTreeSet<(usize, usize)>,
    programs: &Programs,
) -> Vec<Value> {
    let is_open = programs.documents.contains_key(path);
    let shown = if is_open { text } else { text.trim_start_matches(BYTE_ORDER_MARK) };
    let (lines, hidden) = (Lines::new(shown), text.len() - shown.len());
    mentions.iter().map(|&(start, end)| lines.range(&(start - hidden..end - hidden))).collect()
}

fn locations(places: &Places<'_>, programs: &Programs) -> Vec<Value> {
    let mut locations = Vec::new();
    for (path, (text, mentions)) in places {
        let (uri, ranges) = (programs.uri(path), ranges(path, text, mentions, programs));
        locations.extend(ranges.into_iter().map(|range| json!({ "uri": uri, "range": range })));
    }
    locations
}
