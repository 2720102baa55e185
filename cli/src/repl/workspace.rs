//! The rules and rows of a REPL, in either dialect.

use std::path::Path;

use fixplan::{
    ColumnSchema, ColumnType, Database, Dialect, Error, Explanation, Options, Program, Value, Why,
};

use crate::failure::Failure;

pub enum Workspace {
    Souffle(Box<Database>),
    /// Its columns have no types until all rules are known, so each goal reads the texts anew.
    Textbook {
        texts: Vec<(String, String)>,
        options: Box<Options>,
    },
}

/// The answers to a goal.
pub struct Table {
    pub columns: Vec<String>,
    pub len: usize,
    /// The first of them.
    pub rows: Vec<Vec<Value>>,
}

impl Workspace {
    pub fn new(options: Options) -> Self {
        match options.dialect {
            Some(Dialect::Prolog) => Self::Textbook { texts: Vec::new(), options: options.into() },
            _ => Self::Souffle(Database::with_options(options).into()),
        }
    }

    pub fn dialect(&self) -> Dialect {
        if matches!(self, Self::Souffle(_)) { Dialect::Souffle } else { Dialect::Prolog }
    }

    /// For a command that only the typed dialect has.
    pub fn database(&mut self, command: &str) -> Result<&mut Database, Failure> {
        match self {
            Self::Souffle(db) => Ok(db),
            Self::Textbook { .. } => Err(Failure::told(format_args!(
                "the textbook dialect has no `{command}`; use `.load`, `.export` and `-F`"
            ))),
        }
    }

    /// Each text with its name, which is empty if it has none.
    pub fn rules(&self) -> Vec<(&str, &str)> {
        match self {
            Self::Souffle(db) => {
                db.rules().map(|(name, text)| (name.unwrap_or(""), text)).collect()
            }
            Self::Textbook { texts, .. } => {
                texts.iter().map(|(name, text)| (&**name, &**text)).collect()
            }
        }
    }

    /// All rules as a program, which declares every relation if it declares one.
    pub fn as_one_text(&self) -> String {
        let schema = if let Self::Souffle(db) = self { db.schema() } else { Vec::new() };
        let declares = schema.iter().any(|relation| relation.is_declared);
        let missing =
            schema.iter().filter(|relation| declares && !relation.is_declared).map(|it| {
                let column = |it: &ColumnSchema| {
                    format!("{}: {}", it.name, it.ty.unwrap_or(ColumnType::Number))
                };
                format!(
                    ".decl {}({})\n",
                    it.name,
                    Vec::from_iter(it.columns.iter().map(column)).join(", ")
                )
            });
        missing
            .chain(self.rules().into_iter().map(|(_, text)| format!("{}\n", text.trim_end())))
            .collect()
    }

    /// The name and the columns of each.
    pub fn relations(&self) -> Vec<(String, Vec<String>)> {
        let owned = |(name, columns): (&str, Vec<&str>)| {
            (name.to_owned(), columns.into_iter().map(str::to_owned).collect())
        };
        match self {
            Self::Souffle(db) => db.relations().map(owned).collect(),
            Self::Textbook { .. } => Vec::new(),
        }
    }

    /// Replaces the text with a name, adds it, or with no text drops it.
    pub fn set_rules(&mut self, name: &str, text: Option<&str>) -> Result<(), Error> {
        match (self, text) {
            (Self::Souffle(db), Some(text)) => db.set_rules(name, text),
            (Self::Souffle(db), None) => db.remove_rules(name),
            (Self::Textbook { texts, options }, _) => {
                let mut changed = texts.clone();
                let place = changed.iter().position(|(known, _)| known == name);
                let range = place.map_or(changed.len()..changed.len(), |place| place..place + 1);
                changed.splice(range, text.map(|text| (name.to_owned(), text.to_owned())));
                program(&changed, None, options).map(|_| *texts = changed)
            }
        }
    }

    /// The rules of a file get its path as their name.
    pub fn load(&mut self, path: &Path) -> Result<(), Failure> {
        let name = path.to_string_lossy();
        if let Self::Souffle(db) = self {
            return Ok(db.set_rules_from_file(&name, path)?);
        }
        let text = std::fs::read_to_string(path)
            .map_err(|cause| Failure::told(format_args!("cannot read {name}: {cause}")))?;
        Ok(self.set_rules(&name, Some(&text))?)
    }

    /// With at most so many rows.
    pub fn query(&mut self, goal: &str, most: usize) -> Result<Table, Error> {
        match self {
            Self::Souffle(db) => db.query(goal).map(|answers| Table {
                columns: answers.columns().map(str::to_owned).collect(),
                len: answers.len(),
                rows: answers.rows().take(most).collect(),
            }),
            Self::Textbook { texts, options } => {
                let model = program(texts, Some(goal), options)?.run(options)?;
                let answers = model.relations().find(|relation| relation.goal().is_some());
                let answers = answers.expect("a program that is read with a goal answers it");
                let (columns, mut rows) = (answers.columns().map(str::to_owned), answers.rows());
                rows.truncate(most);
                Ok(Table { columns: columns.collect(), len: answers.len() as usize, rows })
            }
        }
    }

    pub fn explain(&mut self, goal: &str) -> Result<Explanation, Error> {
        match self {
            Self::Souffle(db) => db.explain(goal),
            Self::Textbook { texts, options } => {
                program(texts, Some(goal), options)?.explain(options)
            }
        }
    }

    pub fn why(&mut self, goal: &str) -> Result<Why, Error> {
        match self {
            Self::Souffle(db) => db.why(goal),
            Self::Textbook { texts, options } => program(texts, Some(goal), options)?.why(options),
        }
    }
}

/// A loaded file's name tells clingo's notation from Prolog's.
fn program(
    texts: &[(String, String)],
    goal: Option<&str>,
    options: &Options,
) -> Result<Program, Error> {
    let mut names = texts.iter().map(|(name, _)| name.as_str());
    let name = names.find(|name| name.ends_with(".lp") || name.ends_with(".pl"));
    let all: Vec<&str> = texts.iter().map(|(_, text)| text.trim_end()).collect();
    Program::parse_with(name.unwrap_or("<rules>"), &all.join("\n"), goal, options)
}
