//! Definitions, references and renaming.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use fixplan::index::{Part, Role};
use serde_json::{Value, json};

use super::programs::{Indexed, Programs};
use super::text::Lines;

/// The name under the cursor, in each program that has its file.
pub struct Subject {
    pub bytes: Range<usize>,
    spelling: String,
    entities: Vec<(Rc<Indexed>, usize)>,
}

/// The bytes of some mentions, by file.
type Places = BTreeMap<PathBuf, BTreeSet<(usize, usize)>>;

impl Subject {
    pub fn at(programs: &mut Programs, path: &Path, byte: usize) -> Option<Self> {
        let (mut entities, mut bytes) = (Vec::new(), None);
        for main in programs.documents.get(path)?.mains.clone() {
            let indexed = programs.index(&main);
            let token = indexed.file(path).and_then(|file| file.token_at(byte));
            if let Some((token, entity)) = token.and_then(|it| Some((it, it.entity?))) {
                bytes = Some(token.bytes.clone());
                entities.push((Rc::clone(&indexed), entity));
            }
        }
        let spelling = programs.text(path).get(bytes.clone()?)?.to_owned();
        Some(Self { bytes: bytes?, spelling, entities })
    }

    fn places(&self, wanted: impl Fn(Part) -> bool) -> Places {
        let mut places = Places::new();
        for (indexed, entity) in &self.entities {
            for (file, path) in indexed.index.files.iter().zip(&indexed.paths) {
                for token in
                    file.tokens.iter().filter(|it| it.entity == Some(*entity) && wanted(it.part))
                {
                    places
                        .entry(path.clone())
                        .or_default()
                        .insert((token.bytes.start, token.bytes.end));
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
        for (path, mentions) in &places {
            let (text, edits) = (programs.text(path), ranges(mentions, &programs.text(path)));
            let (mut edited, mut copied) = (String::new(), 0);
            for &(start, end) in mentions {
                edited.extend([text.get(copied..start).ok_or("a file has changed on disk")?, name]);
                copied = end;
            }
            options
                .unsaved
                .insert(path.clone(), (edited + text.get(copied..).unwrap_or_default()).into());
            let edits = edits.into_iter().map(|range| json!({ "range": range, "newText": name }));
            changes.insert(programs.uri(path), edits.collect());
        }
        for (before, _) in &self.entities {
            let after =
                fixplan::Program::index(&before.paths[0], &options).map_err(|it| it.to_string())?;
            if !after.is_whole || !meanings(&before.index).eq(meanings(&after)) {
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

fn ranges(mentions: &BTreeSet<(usize, usize)>, text: &str) -> Vec<Value> {
    let lines = Lines::new(text);
    mentions.iter().map(|&(start, end)| lines.range(&(start..end))).collect()
}

fn locations(places: &Places, programs: &Programs) -> Vec<Value> {
    let of_file = |(path, mentions): (&PathBuf, _)| {
        let uri = programs.uri(path);
        ranges(mentions, &programs.text(path))
            .into_iter()
            .map(move |range| json!({ "uri": uri, "range": range }))
    };
    places.iter().flat_map(of_file).collect()
}
