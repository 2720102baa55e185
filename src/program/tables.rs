//! Declarations for files that have none: each is a relation, typed from its contents.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::{Path, PathBuf};

use fixplan_compiler::diagnostic::{Diagnostic, suggest};
use fixplan_compiler::ir::{Constant, Functor, Medium, Port, Type};
use fixplan_compiler::source::Sources;
use fixplan_compiler::syntax::ast::{Atom, Expr, ExprKind, Literal};
use fixplan_compiler::syntax::parse_goal;
use fixplan_formats::{Heading, Outline, Source};
use fixplan_values::Nulls;

use crate::run::{Call, Input};
use crate::{Error, Options};

/// How much of a text is looked at to tell its types.
const SURVEYED_BYTES: usize = 16 << 20;

/// The endings of files that are relations, in order of preference.
const ENDINGS: [&str; 7] = ["facts", "tsv", "csv", "parquet", "json", "jsonl", "ndjson"];

/// A file, and the columns of it that can be read.
pub(crate) struct Table {
    medium: Medium,
    outline: Outline,
    /// Each with its place in the file, and its name in rules.
    columns: Vec<(usize, String)>,
}

/// What a goal does with a column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Use {
    Ignored,
    Read,
    /// It may be `nil`.
    Optional,
}

/// The kind of a file, or of those in a folder, by its name.
pub(crate) fn medium_of(path: &Path) -> Medium {
    let first = fixplan_formats::files(path).into_iter().next();
    match ending(first.as_deref().unwrap_or(path)).as_str() {
        "json" | "jsonl" | "ndjson" => Medium::Json,
        "sqlite" | "sqlite3" | "db" => Medium::Sqlite,
        "parquet" => Medium::Parquet,
        _ => Medium::Text,
    }
}

fn ending(path: &Path) -> String {
    let name = path.to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").rsplit('.').next().unwrap_or_default().to_owned()
}

/// A name that rules can spell.
fn identifier(name: &str) -> String {
    let name: String =
        name.trim().chars().map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect();
    if name.starts_with(|it: char| it.is_ascii_digit()) { format!("_{name}") } else { name }
}

impl Table {
    pub(crate) fn of(source: &Source, call: Call<'_>) -> Result<Self, Error> {
        let medium = medium_of(source.path());
        let input = Input {
            relation: "",
            is_written: false,
            port: &Port { medium, ..Port::default() },
            call,
        };
        let outline =
            fixplan_formats::outline(source, &input.format(&[], Vec::new()), SURVEYED_BYTES)
                .map_err(Error::in_facts)?;
        let mut columns: Vec<(usize, String)> = Vec::new();
        for (place, Heading { name, kind, .. }) in outline.columns.iter().enumerate() {
            let mut own = identifier(name);
            if own.chars().all(|it| it == '_') {
                own = format!("column_{}", place + 1);
            }
            while columns.iter().any(|(_, other)| *other == own) {
                own.push('_');
            }
            let has_key = medium != Medium::Json || !name.contains(':');
            columns.extend((kind.is_some() && has_key).then_some((place, own)));
        }
        Ok(Self { medium, outline, columns })
    }

    pub(crate) fn has_names(&self) -> bool {
        self.outline.has_names && !self.columns.is_empty()
    }

    /// Its `.decl`, after the types that it needs. `used` tells of a column by its place.
    pub(crate) fn declaration(&self, relation: &str, used: impl Fn(usize) -> Use) -> String {
        let (mut text, mut columns) = (String::new(), Vec::new());
        for (number, (place, name)) in self.columns.iter().enumerate() {
            let Heading { kind, has_nulls, ref units, .. } = self.outline.columns[*place];
            let (used, is_stored) = (used(number), self.medium == Medium::Parquet);
            // Nothing needs the text of a time that no goal reads, and a symbol takes any text.
            let kind = match (used, units.first()) {
                (Use::Ignored, Some(_)) => Type::Number,
                (Use::Ignored, None) if !is_stored => Type::Symbol,
                _ => kind.unwrap_or(Type::Symbol),
            };
            let mut ty = kind.name().to_owned();
            if used == Use::Optional
                || used == Use::Ignored && has_nulls && self.medium != Medium::Text
            {
                let optional = format!("{relation}_{name}");
                writeln!(text, ".type {optional} = [value: {ty}]")
                    .expect("a string takes any text");
                ty = optional;
            }
            columns.push(format!("{name}: {ty}"));
        }
        format!("{text}.decl {relation}({})\n", columns.join(", "))
    }

    /// Whether a column is numeric and has nulls.
    pub(crate) fn has_gaps(&self, column: usize) -> bool {
        let Heading { kind, has_nulls, .. } = self.outline.columns[self.columns[column].0];
        has_nulls && kind.is_some_and(Type::is_numeric)
    }

    /// How to read it.
    pub(crate) fn port(&self) -> Port {
        let Outline { columns, has_names, delimiter, quotes, .. } = &self.outline;
        // The parts of a folder may have their columns in different places.
        let names = BTreeSet::from_iter(columns.iter().map(|it| it.name.as_str()));
        let can_be_keys = names.len() == columns.len() && !names.iter().any(|it| it.contains(':'));
        let is_keyed = *has_names && (can_be_keys || self.medium == Medium::Json);
        let places = self.columns.iter().map(|&(place, _)| place);
        Port {
            medium: self.medium,
            delimiter: delimiter.clone(),
            headers: quotes.map(|_| *has_names),
            quotes: *quotes,
            keys: is_keyed.then(|| places.clone().map(|it| columns[it].name.clone()).collect()),
            columns: (!is_keyed).then(|| places.collect()),
            nulls: Nulls::SkipNumbers,
            ..Port::default()
        }
    }

    /// What was assumed about a text, and what is lost of it.
    fn doubts(&self, path: &Path) -> Vec<String> {
        let (Outline { columns, long_line, .. }, file) = (&self.outline, path.display());
        let is_all_text = columns.iter().all(|it| it.kind == Some(Type::Symbol));
        let first = match self.has_names() {
            _ if self.medium != Medium::Text || ending(path) == "facts" => None,
            true => is_all_text.then(|| format!("note: line 1 of {file} was read as a header")),
            false => Some(format!(
                "note: line 1 of {file} has a number, so it was read as a row and not as a header"
            )),
        };
        let long = long_line.map(|line| {
            format!(
                "warning: line {line} of {file} has more fields than the first, and those are not read\n  = help: \
                 put quotes around a value that holds the delimiter"
            )
        });
        first.into_iter().chain(long).collect()
    }

    /// The same as an `.input`.
    fn input(&self, relation: &str, file: &str) -> String {
        let Port { medium, delimiter, headers, quotes, keys, columns, .. } = self.port();
        let places = columns.map(|all| all.iter().map(usize::to_string).collect());
        let channel = match medium {
            Medium::Json => "jsonfile",
            Medium::Parquet => "parquet",
            _ => "file",
        };
        let options = [
            ("IO", Some(channel.to_owned())),
            ("filename", Some(file.to_owned())),
            ("delimiter", delimiter),
            ("headers", headers.map(|it| it.to_string())),
            ("rfc4180", quotes.map(|it| it.to_string())),
            ("columns", keys.or(places).map(|all: Vec<String>| all.join(":"))),
            ("nulls", Some("skip-numbers".to_owned())),
        ];
        let option = |(key, value): (&str, Option<String>)| {
            Some(format!("{key}={}", Constant::Symbol(value?.into())))
        };
        format!(
            ".input {relation}({})\n",
            Vec::from_iter(options.into_iter().filter_map(option)).join(", ")
        )
    }
}

/// The program that declares and reads the files which a goal names, and the goal as that reads it.
pub(super) fn program_for(goal: &str, call: Call<'_>) -> Result<[String; 2], Error> {
    let mut sources = Sources::default();
    let file = sources.add("<goal>", goal);
    let (parsed, errors) = parse_goal(&sources, file);
    let Some(mut parsed) = parsed.filter(|_| errors.is_empty()) else {
        return Err(Error::in_program(&errors, &sources));
    };
    let mut atoms: BTreeMap<String, Vec<Atom>> = BTreeMap::new();
    parsed.body.for_each_atom(&mut |atom| {
        atoms.entry(atom.relation.text.clone()).or_default().push(atom.clone())
    });
    let (files, mut text, mut brackets) = (files_of(call.options), String::new(), Vec::new());
    for (relation, atoms) in &atoms {
        let Some(path) = files.get(relation) else {
            if Functor::named(relation).is_some_and(Functor::is_condition) {
                continue;
            }
            let (folder, names) =
                (call.options.fact_folder().display(), files.keys().map(String::as_str));
            let all = match files.len() {
                0 => "name a folder of CSV, JSON or Parquet files with `-F`".to_owned(),
                _ => format!("it has {}", Vec::from_iter(names.clone().take(20)).join(", ")),
            };
            let error = Diagnostic::error(
                format!("`{folder}` has no file for `{relation}`"),
                atoms[0].relation.span,
            );
            return Err(Error::in_program(
                &[error.with_help(suggest(relation, names, all))],
                &sources,
            ));
        };
        let table = Table::of(&Source::open(path).map_err(Error::in_facts)?, call)?;
        let mut uses = Vec::new();
        for (number, (place, name)) in table.columns.iter().enumerate() {
            let args = Vec::from_iter(atoms.iter().map(|atom| argument(atom, number, name)));
            let each = || args.iter().map(|&arg| use_of(arg));
            // One atom must not lose the rows that another cannot use.
            let is_mixed = table.has_gaps(number) && each().min() != each().max();
            let own = if is_mixed { Use::Optional } else { each().max().unwrap_or(Use::Ignored) };
            let plain = args
                .iter()
                .flatten()
                .filter(|it| own == Use::Optional && use_of(Some(it)) == Use::Read);
            brackets.extend(plain.flat_map(|arg| [(arg.span.start, '['), (arg.span.end, ']')]));
            uses.push(own);
            if let Some(stray) =
                table.outline.columns[*place].stray.as_ref().filter(|_| own != Use::Ignored)
            {
                call.options.notes.tell(&format!(
                    "warning: the column `{name}` of {} is read as symbols, since it has `{stray}`\n  = help: \
                     if it holds numbers, correct that, or declare it in a program",
                    path.display()
                ));
            }
        }
        text += &table.declaration(relation, |number| uses[number]);
        text += &table.input(relation, &path.file_name().unwrap_or_default().to_string_lossy());
        table.doubts(path).iter().for_each(|note| call.options.notes.tell(note));
    }
    let mut goal = goal.to_owned();
    brackets.sort_unstable();
    brackets.into_iter().rev().for_each(|(at, mark)| goal.insert(at as usize, mark));
    Ok([text, goal])
}

/// What an atom has for a column.
fn argument<'a>(atom: &'a Atom, number: usize, name: &str) -> Option<&'a Expr> {
    let named = || atom.columns.iter().position(|it| it.text == name);
    atom.args.get(if atom.columns.is_empty() { number } else { named()? })
}

fn use_of(arg: Option<&Expr>) -> Use {
    match arg.map(|arg| &arg.kind) {
        None | Some(ExprKind::Wildcard) => Use::Ignored,
        Some(ExprKind::Record(None, _) | ExprKind::Literal(Literal::Nil)) => Use::Optional,
        Some(_) => Use::Read,
    }
}

/// The files and folders in the fact folder, by the relation that each is.
fn files_of(options: &Options) -> BTreeMap<String, PathBuf> {
    let entries = std::fs::read_dir(options.fact_folder()).into_iter().flatten().flatten();
    let ranked = |path: PathBuf| {
        let (name, ending) = (path.file_name()?.to_str()?, ending(&path));
        let rank = ENDINGS
            .iter()
            .position(|it| *it == ending)
            .or(path.is_dir().then_some(ENDINGS.len()))?;
        let name = name.trim_end_matches(".gz");
        let stem = name.rsplit_once('.').filter(|_| rank < ENDINGS.len()).map_or(name, |it| it.0);
        (!name.starts_with('.')).then(|| (rank, identifier(stem), path.clone()))
    };
    let mut all: Vec<(usize, String, PathBuf)> =
        entries.filter_map(|entry| ranked(entry.path())).collect();
    all.sort();
    all.into_iter().rev().map(|(_, name, path)| (name, path)).collect()
}
