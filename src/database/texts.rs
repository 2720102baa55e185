//! The texts of a database's rules: added for good, or under a name by which they are replaced.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{Origin, RelId, Rule};
use fixplan_compiler::source::Sources;
use fixplan_compiler::syntax::ast::{
    Ast, Clause, Differences, Directive, DirectiveKind, Goal, Hint,
};
use fixplan_compiler::syntax::parse_together;

use super::Database;
use super::catalog::{Catalog, Evidence, checked, host_relation};
use super::change::{Change, with_evidence_of};
use super::staged::Staged;
use crate::program::Includes;
use crate::{Dialect, Error, ErrorKind, run};

/// A text that has rules or declarations, or a name.
#[derive(Clone)]
pub(super) struct Text {
    pub(super) name: Option<String>,
    /// Its number in the sources, and those of the texts that it was expanded from.
    pub(super) files: Range<u32>,
    /// Its facts that stand in a named text: this one, or one whose component it uses. The others
    /// have become rows.
    pub(super) facts: Arc<[Clause]>,
}

impl Database {
    /// Adds declarations, rules and facts to those that it has.
    ///
    /// A text with no `.decl` may use new relations, whose types follow from the rules and the rows
    /// in whichever order they arrive. Outputs and goals in the text are checked and then ignored.
    /// It can include only files below [`Options::include_folders`](crate::Options::include_folders).
    pub fn load(&mut self, text: &str) -> Result<(), Error> {
        self.read(None, None, text)
    }

    /// [`load`](Self::load)s the text of a file.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.read_file(None, path.as_ref())
    }

    /// As [`load`](Self::load), in place of the text that has this name, if there is one.
    ///
    /// ```
    /// let mut db = fixplan::Database::new();
    /// db.insert("member", [("ann", "staff"), ("bob", "guests")])?;
    /// db.set_rules("policy", "may(u) :- member(u, _).")?;
    /// db.set_rules("policy", r#"may(u) :- member(u, "staff")."#)?;
    /// assert!(db.set_rules("policy", "may(u) :- member(_, g).").is_err());
    /// assert_eq!(db.query("may(u)")?.to_string(), "ann\n");
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    ///
    /// The text's facts belong to it: they go when it does, and [`remove`](Self::remove) leaves them.
    pub fn set_rules(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.read(Some(name), None, text)
    }

    /// [`set_rules`](Self::set_rules) with the text of a file.
    pub fn set_rules_from_file(&mut self, name: &str, path: impl AsRef<Path>) -> Result<(), Error> {
        self.read_file(Some(name), path.as_ref())
    }

    /// Takes out the text that has this name. Given rows stay. Fails if there is no such text, or if
    /// another text or a row needs one of its declarations.
    pub fn remove_rules(&mut self, name: &str) -> Result<(), Error> {
        if self.rules().all(|(known, _)| known != Some(name)) {
            let message = format!("there are no rules named `{name}`; see `Database::rules`");
            return Err(Error::new(ErrorKind::Program, message));
        }
        self.changing_texts(|db| Change::of_replacement(db, name, None))
    }

    /// Each text of rules in order, with its name if it has one. Its macros and includes are expanded.
    pub fn rules(&self) -> impl Iterator<Item = (Option<&str>, &str)> {
        let texts = self.catalog.texts.iter();
        texts.map(|text| (text.name.as_deref(), &*self.sources.get(text.files.start).text))
    }

    fn read_file(&mut self, name: Option<&str>, path: &Path) -> Result<(), Error> {
        Dialect::refuse_textbook(path, self.options.dialect)?;
        self.read(name, Some(path), &run::read_text(path)?)
    }

    fn read(&mut self, name: Option<&str>, path: Option<&Path>, text: &str) -> Result<(), Error> {
        self.changing_texts(|db| {
            let title = path.map_or(name.unwrap_or("<rules>").into(), Path::to_string_lossy);
            let file = db.sources.add(title, text);
            let includes = Includes::confined(&db.options);
            let includes = path.into_iter().fold(includes, Includes::starting_at);
            includes.preprocess(&mut db.sources, file)?;
            let files = file..db.sources.next_file();
            let text = Text { name: name.map(str::to_owned), files, facts: Arc::default() };
            match name {
                Some(name) => Change::of_replacement(db, name, Some(text)),
                None => Change::of_addition(db, text),
            }
        })
    }

    /// The sources keep only the texts that the catalog has afterwards.
    fn changing_texts(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<Change, Error> + Send,
    ) -> Result<(), Error> {
        let before = self.sources.clone();
        let outcome = self.adding_rows(|db| db.on_threads(|db| change(db)?.apply(db)));
        let ends = self.catalog.texts.iter().map(|text| text.files.end);
        match outcome {
            Ok(()) => self.sources.truncate(ends.max().unwrap_or(super::ROWS + 1)),
            Err(_) => self.sources = before,
        }
        outcome
    }
}

impl Change {
    /// Adds a text that has no name. Its facts become rows.
    fn of_addition(db: &mut Database, mut text: Text) -> Result<Self, Error> {
        let (mut ast, file) = (db.catalog.ast.clone(), text.files.start);
        let before = extent(&ast);
        let declares = append(&mut ast, file, &db.sources)?;
        text.facts = take_named_facts(&mut ast, &text, &db.catalog.texts);
        let adds_rules = extent(&ast) != before || !text.facts.is_empty();
        follow_options(&mut ast, db);
        ast.host.infers = !declares;
        let known = db.catalog.entries.values().map(|entry| entry.id);
        add_known(&mut ast, &db.catalog, known);
        let program = checked(&ast, &db.sources)?;
        ast.clauses.retain(|clause| !clause.is_fact());
        forget_ports(&mut ast);

        let with_facts = program.relations.iter().filter(|of| !of.facts.is_empty());
        let symbols = &mut db.store.data.symbols;
        let rows: Vec<Staged> =
            with_facts.map(|of| Staged::of_facts(of, &of.facts, symbols)).collect();
        let mut change = Self::default();
        if adds_rules {
            let texts = db.catalog.texts.iter().cloned().chain([text]).collect();
            let evidence = with_evidence_of(&db.catalog, &rows);
            change.catalog = Some(Catalog::new(ast, texts, evidence, &db.sources)?);
        }
        change.note(db, &rows)?;
        change.rows = rows;
        change.read_inputs(db, &program, file)?;
        Ok(change)
    }

    /// Puts a text in the place of the one with a name, or after the others. All are read again,
    /// since one may use the components of another.
    fn of_replacement(db: &mut Database, name: &str, new: Option<Text>) -> Result<Self, Error> {
        let mut texts = db.catalog.texts.clone();
        let old = texts.iter().position(|text| text.name.as_deref() == Some(name));
        let place = old.unwrap_or(texts.len());
        let gone = old.map_or(0..0, |old| texts.remove(old).files);
        let fresh = new.map(|new| texts.insert(place, new)).map(|()| place);
        db.sources.remove(gone.clone());
        for Text { files, .. } in texts.iter_mut().filter(|text| text.files.start >= gone.end) {
            *files = files.start - gone.len() as u32..files.end - gone.len() as u32;
        }
        let (ast, declares) = assemble(&mut texts, fresh, db, &db.sources)?;
        let with = |evidence: Evidence| {
            let mut plain = ast.clone();
            forget_ports(&mut plain);
            Catalog::new(plain, texts.clone(), evidence, &db.sources)
        };
        // A relation that has lost all its rows need not keep their types.
        let catalog = with(db.catalog.evidence.clone()).or_else(|error| {
            let mut evidence = db.catalog.evidence.clone();
            let has_rows =
                |name: &str| !db.store.data.relations[db.catalog.entries[name].store].is_empty();
            evidence.retain(|name, _| has_rows(name));
            with(evidence).map_err(|_| error)
        })?;
        let Some(file) = fresh.map(|place| texts[place].files.start) else {
            return Ok(Self { catalog: Some(catalog), rows: Vec::new() });
        };

        let mut ast = Ast { host: catalog.ast.host.clone(), ..ast };
        ast.host.infers = !declares;
        let elsewhere = catalog.written_rules().iter().filter(|rule| rule.span.file != file);
        let used = elsewhere.flat_map(Rule::atoms);
        add_known(&mut ast, &catalog, used.map(|atom| atom.relation));
        let facts = || texts.iter().flat_map(|text| text.facts.iter());
        let stated = facts().filter(|fact| fact.span.file != file);
        let stated = stated.filter_map(|fact| catalog.entries.get(&fact.heads[0].relation.text));
        add_known(&mut ast, &catalog, stated.map(|entry| entry.id));
        ast.clauses.extend(facts().cloned());
        let program = checked(&ast, &db.sources)?;
        let mut change = Self { catalog: Some(catalog), rows: Vec::new() };
        change.read_inputs(db, &program, file)?;
        Ok(change)
    }
}

/// The rules of some texts, and whether the `fresh` one declares a relation. Only that one keeps its
/// ports and goals. Each text gets its facts.
pub(super) fn assemble(
    texts: &mut [Text],
    fresh: Option<usize>,
    db: &Database,
    sources: &Sources,
) -> Result<(Ast, bool), Error> {
    let mut ast = Ast::default();
    ast.host.functions = db.catalog.ast.host.functions.clone();
    let (mut declares, mut ports) = (false, Default::default());
    for place in 0..texts.len() {
        let has_declarations = append(&mut ast, texts[place].files.start, sources)?;
        texts[place].facts = take_named_facts(&mut ast, &texts[place], texts);
        ast.clauses.retain(|clause| !clause.is_fact());
        let own = forget_ports(&mut ast);
        if fresh == Some(place) {
            (declares, ports) = (has_declarations, own);
        }
    }
    ast.directives.extend(ports.0);
    ast.goals = ports.1;
    follow_options(&mut ast, db);
    Ok((ast, declares))
}

/// Those of the `last` text that was added, and of the components that it uses.
fn take_named_facts(ast: &mut Ast, last: &Text, texts: &[Text]) -> Arc<[Clause]> {
    let is_named = |file: u32| texts.iter().any(|it| it.name.is_some() && it.files.start == file);
    ast.clauses
        .extract_if(.., |clause| {
            clause.is_fact() && (last.name.is_some() || is_named(clause.span.file))
        })
        .collect()
}

/// Parses a text and adds it to the earlier ones. Returns whether it declares a relation.
fn append(ast: &mut Ast, file: u32, sources: &Sources) -> Result<bool, Error> {
    let (mut text, errors) = parse_together(sources, &[file], ast.components.clone());
    if !errors.is_empty() {
        return Err(Error::in_program(&errors, sources));
    }
    if let Some(lattice) = text.lattices.first() {
        let error = Diagnostic::error("a `Database` has no lattices", lattice.ty.span)
            .with_help("use `min` or `max` in a head, or subsumption, or run it as a `Program`");
        return Err(Error::in_program(&[error], sources));
    }
    let declares = !text.relations.is_empty();
    ast.is_legacy |= text.is_legacy;
    ast.names_columns |= text.names_columns;
    ast.components = text.components;
    ast.types.append(&mut text.types);
    ast.relations.append(&mut text.relations);
    ast.clauses.append(&mut text.clauses);
    ast.directives.append(&mut text.directives);
    ast.goals = text.goals;
    Ok(declares)
}

/// Changes with all that a catalog keeps of a text.
fn extent(ast: &Ast) -> (bool, [usize; 5]) {
    let rules = ast.clauses.iter().filter(|clause| !clause.is_fact()).count();
    let limits = ast.directives.iter().filter(|directive| is_limit(directive)).count();
    (ast.is_legacy, [ast.types.len(), ast.relations.len(), ast.components.len(), rules, limits])
}

fn follow_options(ast: &mut Ast, db: &Database) {
    ast.is_legacy |= db.options.legacy;
    if db.options.souffle {
        ast.differences = Differences::FollowSouffle;
    }
}

/// Lets a text that has declarations use some relations without one.
fn add_known(ast: &mut Ast, catalog: &Catalog, relations: impl Iterator<Item = RelId>) {
    let mut is_known = vec![false; catalog.program.relations.len()];
    let hosted = ast.host.relations.iter().filter_map(|it| catalog.entries.get(&it.name.text));
    hosted.for_each(|entry| is_known[entry.id] = true);
    for relation in relations.filter(|&it| !std::mem::replace(&mut is_known[it], true)) {
        let of = &catalog.program.relations[relation];
        if of.origin == Origin::User {
            let mut known = host_relation(&of.name, vec![Hint::Any; of.arity()]);
            known.name.span = of.span;
            ast.host.relations.push(known);
        }
    }
}

/// Takes out the inputs, the outputs and the goals, which matter only as their text is loaded.
fn forget_ports(ast: &mut Ast) -> (Vec<Directive>, Vec<Goal>) {
    (ast.directives.extract_if(.., |it| !is_limit(it)).collect(), std::mem::take(&mut ast.goals))
}

fn is_limit(directive: &Directive) -> bool {
    directive.kind == DirectiveKind::LimitSize
}
