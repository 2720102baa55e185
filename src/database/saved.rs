//! A database as one file. `docs/saved.md` has the format.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use fixplan_compiler::ir::{Expr, Operator, Type};
use fixplan_compiler::syntax::ast::{Differences, Hint};
use fixplan_formats::checked::{Decoder, Encoder, Flaw, Heading};
use fixplan_runtime::dictionary::Dictionary;
use fixplan_runtime::exec::Domain;
use fixplan_runtime::rows;
use fixplan_runtime::store::{Relation, Table};
use fixplan_values::{Heap, Symbols, float_bits, records};

use super::Database;
use super::catalog::{Catalog, Evidence, check_name};
use super::change::Change;
use super::schema::TYPES;
use super::texts::{Text, assemble};
use crate::engine::{Data, Store};
use crate::{Error, ErrorKind};

const HEADING: Heading = Heading { signature: b"fixplan database\n\0", version: 1 };

/// The flags of a file.
const LEGACY: u64 = 1;
const SOUFFLE: u64 = 2;

/// What a file holds.
struct Saved {
    flags: u64,
    functions: Vec<String>,
    /// The name of each, if it has one, what messages call it, and its contents.
    texts: Vec<(Option<String>, String, String)>,
    symbols: Symbols,
    /// One for each type.
    domains: Vec<Domain>,
    relations: Vec<Given>,
}

struct Given {
    name: String,
    types: Vec<Type>,
    hints: Vec<Hint>,
    rows: Relation,
}

impl Database {
    /// Writes its rules, declarations and given rows to one file. That replaces an earlier one only
    /// once it is whole and on the disk.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("roads.fixplan");
    /// let mut db = fixplan::Database::new();
    /// db.load("way(x, y) :- road(x, y); road(y, x).")?;
    /// db.insert("road", [("Bern", "Thun")])?;
    /// db.save(&path)?;
    /// assert_eq!(fixplan::Database::open(&path)?.query("way(x, y)")?.len(), 2);
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, control) = (path.as_ref(), &self.store.control);
        let given = Vec::from_iter(self.catalog.given().map(|(_, store)| store));
        control.call(self.options.budgets(), || {
            control.reserve(self.store.data.room_to_compact(&given))?;
            let data = &self.store.data;
            let data = crate::run::on(&self.threads, || Ok(data.compacted(&given)))?;
            Encoder::replace(path, HEADING, |out| self.write(&data, out))
                .map_err(|cause| Error::new(ErrorKind::Io, cause))
        })
    }

    /// The database that was [saved](Self::save) in a file. One that is damaged, cut short or from a
    /// later version is refused. For other options, or rules that call registered functions, see
    /// [`restore`](Self::restore).
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut db = Self::new();
        db.restore(path)?;
        Ok(db)
    }

    /// Replaces its rules and rows by those of a saved file. It keeps its options, and must have
    /// every function [registered](Self::register) that the saved rules call.
    pub fn restore(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path: &Path = path.as_ref();
        self.readers.withdraw();
        self.budgeted(|db| {
            db.on_threads(|db| {
                let saved = Saved::read(path).map_err(|flaw| refusal(path, flaw))?;
                db.store.control.check()?;
                db.take_over(saved, path)
            })
        })
    }

    fn take_over(&mut self, saved: Saved, path: &Path) -> Result<(), Error> {
        let Saved { flags, mut functions, texts, symbols, domains, relations } = saved;
        functions.retain(|name| !self.catalog.program.functions.contains(name));
        if !functions.is_empty() {
            let (path, names) = (path.display(), functions.join("`, `@"));
            let message = format!(
                "the rules in {path} call `@{names}`; register that on a new `Database`, and then \
                 `restore` the file"
            );
            return Err(Error::new(ErrorKind::Program, message));
        }
        let mut sources = super::blank_sources();
        let add = |(name, title, text): (Option<String>, String, String)| {
            let file = sources.add(title, text);
            Text { name, files: file..file + 1, facts: Default::default() }
        };
        let mut texts: Vec<Text> = texts.into_iter().map(add).collect();
        let (mut ast, _) = assemble(&mut texts, None, self, &sources)?;
        ast.is_legacy |= flags & LEGACY != 0;
        if flags & SOUFFLE != 0 {
            ast.differences = Differences::FollowSouffle;
        }
        let evidence: Evidence =
            relations.iter().map(|given| (given.name.clone(), given.hints.clone())).collect();
        let catalog = Catalog::new(ast, texts, evidence, &sources)?;
        let fits = |given: &Given| {
            let entry = catalog.entries.get(&given.name);
            entry.is_some_and(|it| given.rows.is_empty() || catalog.types(it.store) == given.types)
        };
        if !relations.iter().all(fits) {
            return Err(refusal(path, Flaw::Damaged));
        }

        let mut store = Store::default();
        store.control = self.store.control.clone();
        store.data =
            Data { symbols, domains, functions: self.store.data.functions.clone(), ..store.data };
        let earlier =
            (std::mem::replace(&mut self.store, store), std::mem::take(&mut self.catalog));
        if let Err(error) = (Change { catalog: Some(catalog), rows: Vec::new() }).apply(self) {
            (self.store, self.catalog) = earlier;
            return Err(error);
        }
        for Given { name, rows, .. } in relations.into_iter().filter(|it| !it.rows.is_empty()) {
            self.store.fill(self.catalog.entries[&name].store, rows);
        }
        (self.options.legacy, self.options.souffle) = (
            self.options.legacy || flags & LEGACY != 0,
            self.options.souffle || flags & SOUFFLE != 0,
        );
        (self.sources, self.held_values) = (sources, self.store.data.value_count());
        Ok(())
    }

    /// `data` has the given rows, and no other values than theirs.
    fn write(&self, data: &Data, out: &mut Encoder<'_>) -> io::Result<()> {
        let Catalog { ast, texts, evidence, .. } = &*self.catalog;
        let follows_souffle = ast.differences == Differences::FollowSouffle;
        out.number(u64::from(ast.is_legacy) * LEGACY + u64::from(follows_souffle) * SOUFFLE)?;
        let functions = self.called_functions();
        out.number(functions.len() as u64)?;
        functions.into_iter().try_for_each(|name| out.text(name))?;
        out.number(texts.len() as u64)?;
        for Text { name, files, .. } in texts {
            let source = self.sources.get(files.start);
            out.number(name.is_some().into())?;
            name.iter().chain([&source.name, &source.text]).try_for_each(|it| out.text(it))?;
        }

        let symbols = &data.symbols;
        let words = |words: &[u64], out: &mut Encoder<'_>| {
            out.list(words.len(), words.iter().map(|word| word.to_le_bytes()))
        };
        out.number(symbols.len() as u64)?;
        (0..symbols.len() as u64).try_for_each(|symbol| out.text(symbols.text(symbol)))?;
        out.number(symbols.records.mark()[0] as u64)?;
        (1..)
            .map_while(|record| symbols.records.unpack(record))
            .try_for_each(|it| words(it, out))?;
        data.domains.iter().try_for_each(|domain| words(domain.dictionary.values(), out))?;

        out.number(evidence.len() as u64)?;
        for (name, store) in self.catalog.given() {
            out.text(name)?;
            let columns = self.catalog.types(store).into_iter().zip(&evidence[name]);
            out.list(evidence[name].len(), columns.map(|(ty, &hint)| [ty as u8, code_of(hint)]))?;
            write_rows(&data.relations[store], out)?;
        }
        Ok(())
    }

    fn called_functions(&self) -> BTreeSet<&str> {
        let (program, mut names) = (&self.catalog.program, BTreeSet::new());
        for literal in program.rules.iter().flat_map(|rule| &rule.body) {
            literal.walk_expressions(&mut |part: &Expr| {
                if let Expr::Apply { op: Operator::Call(function), .. } = part {
                    names.insert(program.functions[*function].as_str());
                }
            });
        }
        names
    }
}

fn write_rows(stored: &Relation, out: &mut Encoder<'_>) -> io::Result<()> {
    let table = stored.primary();
    let keys = table.iter().flat_map(|(key, _)| key);
    out.list(table.len() * table.width(), keys.map(|id| id.to_le_bytes()))?;
    out.list(table.len(), table.iter().map(|(_, row)| (rows::count(row) as u32).to_le_bytes()))?;
    let lasts = table.iter().flat_map(|(_, row)| rows::ids(row));
    out.list(stored.len() as usize, lasts.map(u32::to_le_bytes))
}

/// A type's own number, or one of the two after those.
fn code_of(hint: Hint) -> u8 {
    match hint {
        Hint::Exactly(ty) => ty as u8,
        Hint::Numeric => 5,
        Hint::Any => 6,
    }
}

fn require(holds: bool) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(Flaw::Damaged) }
}

impl Saved {
    /// A checksum says nothing of who wrote a file, so all that compiled code takes on trust is checked.
    fn read(path: &Path) -> Result<Self, Flaw> {
        let mut file = Decoder::open(path, HEADING)?;
        let flags = file.number()?;
        require(flags <= LEGACY + SOUFFLE)?;
        let functions = (0..file.number()?).map(|_| file.text()).collect::<Result<_, _>>()?;
        let mut texts = Vec::new();
        for _ in 0..file.number()? {
            let name = (file.number()? > 0).then(|| file.text()).transpose()?;
            texts.push((name, file.text()?, file.text()?));
        }
        let mut symbols = Symbols::default();
        for symbol in 0..file.number()? {
            require(symbols.intern(&file.text()?) == symbol)?;
        }
        for record in 1..=file.number()? {
            let words = file.list(u64::from_le_bytes)?;
            require(records::is_well_formed(&words, &symbols))?;
            require(symbols.records.pack(&words) == record)?;
        }
        let mut domains = Vec::new();
        for (_, ty) in TYPES {
            let values = file.list(u64::from_le_bytes)?;
            require(values.iter().all(|&bits| is_value(ty, bits, &symbols)))?;
            domains.push(Domain::new(Dictionary::of_ascending(ty, values).ok_or(Flaw::Damaged)?));
        }
        let relations: Vec<Given> = (0..file.number()?)
            .map(|_| Given::read(&mut file, &domains))
            .collect::<Result<_, _>>()?;
        require(relations.is_sorted_by(|a, b| a.name < b.name))?;
        file.finish()?;
        Ok(Self { flags, functions, texts, symbols, domains, relations })
    }
}

fn is_value(ty: Type, bits: u64, symbols: &Symbols) -> bool {
    match ty {
        Type::Number | Type::Unsigned => true,
        Type::Float => float_bits(f64::from_bits(bits)) == bits,
        Type::Symbol => symbols.has_symbol(bits),
        Type::Record => bits == records::NIL || symbols.records.unpack(bits).is_some(),
    }
}

impl Given {
    fn read(file: &mut Decoder, domains: &[Domain]) -> Result<Self, Flaw> {
        let name = file.text()?;
        require(check_name(&name, "relation").is_ok())?;
        let column = |[ty, code]: [u8; 2]| {
            let exact = TYPES.iter().map(|&(_, ty)| Hint::Exactly(ty));
            let hint = exact.chain([Hint::Numeric, Hint::Any]).find(|&it| code_of(it) == code);
            Some(TYPES.get(usize::from(ty))?.1).zip(hint)
        };
        let columns: Option<(Vec<Type>, Vec<Hint>)> = file.list(column)?.into_iter().collect();
        let (types, hints) = columns.ok_or(Flaw::Damaged)?;
        let mut ends =
            Vec::from_iter(types.iter().map(|&it| domains[it as usize].dictionary.len()));
        // A relation with no columns is stored with one.
        let last = ends.pop().unwrap_or(1);
        let mut list = || file.list(u32::from_le_bytes);
        let (keys, lengths, lasts) = (list()?, list()?, list()?);
        require(keys.iter().zip(ends.iter().cycle()).all(|(&id, &end)| (id as usize) < end))?;
        require(lasts.iter().copied().max().is_none_or(|most| (most as usize) < last))?;
        let table = Table::from_groups(ends.len(), keys, &lengths, &lasts).ok_or(Flaw::Damaged)?;
        Ok(Self { name, types, hints, rows: Relation::from_table(table, ends.len()) })
    }
}

fn refusal(path: &Path, flaw: Flaw) -> Error {
    let (kind, reason) = match flaw {
        Flaw::Unreadable(cause) => (ErrorKind::Io, cause.to_string()),
        Flaw::Foreign => (ErrorKind::Data, "it is not a saved database".to_owned()),
        Flaw::Cut => (ErrorKind::Data, "it is cut short; use another copy".to_owned()),
        Flaw::Damaged => (ErrorKind::Data, "it is damaged; use another copy".to_owned()),
        Flaw::Newer(version) => {
            let known = HEADING.version;
            let reason = format!(
                "it has the newer format {version}, and this fixplan reads up to {known}; upgrade it"
            );
            (ErrorKind::Data, reason)
        }
    };
    Error::new(kind, format_args!("cannot open {}: {reason}", path.display()))
}
