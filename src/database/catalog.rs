//! The checked rules of a database, and what is known of each relation.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::atomic::{AtomicU64, Ordering};

use fixplan_compiler::check::check;
use fixplan_compiler::diagnostic::{Diagnostic, nearest};
use fixplan_compiler::ir::{Facts, Literal, Origin, Program, RelId, Relation, Rule, Type};
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::syntax::ast::{Ast, Hint, HostFunction, HostRelation, Name};
use fixplan_values::records::Layout;

use super::ROWS;
use super::texts::Text;
use crate::{Error, ErrorKind, Options};

/// For each relation that has been given rows, what those say of its types.
pub(super) type Evidence = BTreeMap<String, Vec<Hint>>;

#[derive(Clone, Default)]
pub(super) struct Catalog {
    /// The types, declarations, rules, limits and functions so far. It has no facts.
    pub(super) ast: Ast,
    /// What those were read from, in order.
    pub(super) texts: Vec<Text>,
    pub(super) evidence: Evidence,
    pub(super) program: Program,
    pub(super) fixed: Vec<Fixed>,
    pub(super) entries: BTreeMap<String, Entry>,
    /// No other catalog in the process has the same, unless both are empty.
    pub(super) stamp: u64,
}

/// The facts that named texts give a relation. They come and go with their texts, so they lie apart
/// from the rows that it is given.
#[derive(Clone)]
pub(super) struct Fixed {
    pub(super) relation: RelId,
    pub(super) store: RelId,
    pub(super) facts: Facts,
}

/// One of the user's relations.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub(super) id: RelId,
    /// Where its own rows are: a helper, if it has rules too.
    pub(super) store: RelId,
    /// Whether it is declared or could hold a row. If not, its types are only defaults.
    pub(super) is_settled: bool,
}

impl Catalog {
    pub(super) fn new(
        mut ast: Ast,
        texts: Vec<Text>,
        evidence: Evidence,
        sources: &Sources,
    ) -> Result<Self, Error> {
        static STAMPS: AtomicU64 = AtomicU64::new(1);
        ast.host.infers = true;
        ast.host.relations =
            evidence.iter().map(|(name, hints)| host_relation(name, hints.clone())).collect();
        let rules = ast.clauses.len();
        ast.clauses.extend(texts.iter().flat_map(|text| text.facts.iter().cloned()));
        let mut program = checked(&ast, sources)?;
        ast.clauses.truncate(rules);
        check_values(&ast, &program, sources)?;
        for relation in &mut program.relations {
            (relation.inputs, relation.outputs) = (Vec::new(), Vec::new());
        }
        let settled = settled(&ast, &evidence, &program);
        let by_head = program.rules_by_head();
        let (mut entries, mut fixed) = (BTreeMap::new(), Vec::new());
        for (id, is_settled) in RelId::enumerate(settled) {
            let Relation { name, origin: Origin::User, .. } = &program.relations[id] else {
                continue;
            };
            let name = name.clone();
            let facts = std::mem::take(&mut program.relations[id].facts);
            let first = by_head[id].first().map(|&rule| program.rules[rule].span);
            let is_mixed = (first.is_some() || !facts.is_empty()) && evidence.contains_key(&name);
            let store = if is_mixed { add_store(&mut program, id, "rows", first) } else { id };
            if !facts.is_empty() {
                let store = add_store(&mut program, id, "facts", first);
                fixed.push(Fixed { relation: id, store, facts });
            }
            entries.insert(name, Entry { id, store, is_settled });
        }
        // Given rows come first, which matters to a choice domain.
        let stores = program.rules.len() - by_head.iter().map(Vec::len).sum::<usize>();
        program.rules.rotate_right(stores);
        let stamp = STAMPS.fetch_add(1, Ordering::Relaxed);
        Ok(Self { ast, texts, evidence, program, fixed, entries, stamp })
    }

    /// The relations that have been given rows, each with the one that holds them.
    pub(super) fn given(&self) -> impl Iterator<Item = (&str, RelId)> {
        self.evidence.keys().map(|name| (name.as_str(), self.entries[name].store))
    }

    /// Its rules, without those that copy stored rows.
    pub(super) fn written_rules(&self) -> &[Rule] {
        let mixed = self.entries.values().filter(|entry| entry.store != entry.id).count();
        &self.program.rules[mixed + self.fixed.len()..]
    }

    pub(super) fn add_function(&mut self, function: HostFunction) -> Result<(), Error> {
        check_name(&function.name, "function")?;
        if self.program.functions.contains(&function.name) {
            let message =
                format!("`@{}` is registered already; choose another name", function.name);
            return Err(Error::new(ErrorKind::Program, message));
        }
        self.program.functions.push(function.name.clone());
        self.ast.host.functions.push(function);
        Ok(())
    }

    pub(super) fn entry(&self, name: &str) -> Result<Entry, Error> {
        self.entries.get(name).copied().ok_or_else(|| {
            let help = match self.near(name) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => "see `Database::relations`".to_owned(),
            };
            Error::new(ErrorKind::Program, format_args!("there is no relation `{name}`; {help}"))
        })
    }

    /// The relation that a name is most likely a slip for.
    fn near(&self, name: &str) -> Option<&str> {
        nearest(name, self.entries.keys().map(String::as_str))
    }

    /// To be called before rows go to a relation. If that would make a new one, it fails or tells of
    /// a likely slip, as the options ask.
    pub(super) fn check_known(&self, name: &str, options: &Options) -> Result<(), Error> {
        if options.declared_only {
            return self.check_used(name);
        }
        if self.entries.contains_key(name) {
            return Ok(());
        }
        // A slip matters where rules read the relation that was meant.
        let declared = declared_in(&self.ast);
        let read = self.program.rules.iter().flat_map(Rule::atoms);
        let read = read.map(|atom| &*self.program.relations[atom.relation].name);
        let known: BTreeSet<&str> = read.chain(declared.iter().copied()).collect();
        let help = match nearest(name, known) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None if declared.is_empty() => return Ok(()),
            None => "`Options::declared_only` refuses such rows".to_owned(),
        };
        let note = format!("warning: `{name}` is a new relation, which no rule reads; {help}");
        options.notes.tell(&note);
        Ok(())
    }

    /// Fails for a relation that is left with nothing but its rows.
    fn check_used(&self, name: &str) -> Result<(), Error> {
        let id = self.entry(name)?.id;
        if declared_in(&self.ast).contains(name)
            || self.fixed.iter().any(|fixed| fixed.relation == id)
            || self.written_rules().iter().flat_map(Rule::atoms).any(|atom| atom.relation == id)
        {
            return Ok(());
        }
        let message = format!("no rule uses `{name}`, and nothing declares it; add a `.decl`");
        Err(Error::new(ErrorKind::Program, message))
    }

    /// Whether it has the relations and the rules of another, under the same numbers.
    pub(super) fn is_like(&self, other: &Catalog) -> bool {
        let (own, others) = (&self.program.relations, &other.program.relations);
        let is_alike = |(a, b): (&Relation, &Relation)| {
            a.name == b.name && a.merge == b.merge && holds_alike(a, b)
        };
        own.len() == others.len()
            && own.iter().zip(others).all(is_alike)
            && self.program.rules == other.program.rules
            && self.fixed.iter().zip(&other.fixed).all(|(a, b)| a.facts.iter().eq(b.facts.iter()))
    }

    pub(super) fn types(&self, relation: RelId) -> Vec<Type> {
        types_of(&self.program.relations[relation])
    }

    /// For each column of a relation, its type if it holds records.
    pub(super) fn layouts(&self, relation: &str) -> Vec<Option<Layout>> {
        let entry = self.entries.get(relation);
        entry.map_or_else(Vec::new, |entry| self.program.relations[entry.id].layouts.each())
    }

    pub(super) fn relations(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        self.entries.iter().map(|(name, entry)| {
            let columns = self.program.relations[entry.id].columns.iter();
            (name.as_str(), columns.map(|column| column.name.as_str()).collect())
        })
    }

    /// The declarations that a goal is checked against. A goal cannot change a settled type.
    pub(super) fn schema(&self) -> Ast {
        let mut schema = Ast {
            types: self.ast.types.clone(),
            relations: self.ast.relations.clone(),
            differences: self.ast.differences,
            ..Ast::default()
        };
        for decl in &mut schema.relations {
            (decl.eqrel, decl.choices) = (None, Vec::new());
        }
        schema.host.functions = self.ast.host.functions.clone();
        for (name, entry) in &self.entries {
            let hint = |ty: Type| {
                if entry.is_settled { Hint::Exactly(ty) } else { Hint::Any }
            };
            let name = Name { text: name.clone(), span: self.program.relations[entry.id].span };
            schema.host.relations.push(HostRelation {
                name,
                columns: self.types(entry.id).into_iter().map(hint).collect(),
            });
        }
        schema
    }
}

pub(super) fn checked(ast: &Ast, sources: &Sources) -> Result<Program, Error> {
    check(ast, None)
        .map(|checked| checked.program)
        .map_err(|errors| Error::in_program(&errors, sources))
}

pub(super) fn types_of(relation: &Relation) -> Vec<Type> {
    relation.columns.iter().map(|column| column.ty).collect()
}

/// Whether a row of one is a row of the other.
pub(super) fn holds_alike(a: &Relation, b: &Relation) -> bool {
    let mut layouts =
        a.layouts.each().into_iter().flatten().zip(b.layouts.each().into_iter().flatten());
    types_of(a) == types_of(b) && layouts.all(|(a, b)| a.is_like(&b))
}

/// Refuses what a database cannot hold: a goal is checked against declarations alone, so it would
/// not know the fields of an inferred record, and there is no library to call.
fn check_values(ast: &Ast, program: &Program, sources: &Sources) -> Result<(), Error> {
    let declared = declared_in(ast);
    let is_inferred = |of: &&Relation| {
        of.origin == Origin::User && !of.layouts.columns.is_empty() && !declared.contains(&*of.name)
    };
    let relations = program.relations.iter().filter(is_inferred).map(|of| {
        Diagnostic::error(format!("`{}` holds records, but is not declared", of.name), of.span)
            .with_help("give it a `.decl`, and its records a `.type`")
    });
    let functors = program.externals.iter().map(|external| {
        let name = &program.functions[external.function];
        Diagnostic::error(format!("the functor `{name}` is not registered"), external.span)
            .with_help("give it to `Database::register` before any rule calls it")
    });
    let errors: Vec<Diagnostic> = relations.chain(functors).collect();
    if errors.is_empty() { Ok(()) } else { Err(Error::in_program(&errors, sources)) }
}

pub(super) fn declared_in(ast: &Ast) -> HashSet<&str> {
    let names = ast.relations.iter().flat_map(|decl| &decl.names);
    names.map(|name| name.text.as_str()).collect()
}

/// A relation whose types come from rows.
pub(super) fn host_relation(name: &str, columns: Vec<Hint>) -> HostRelation {
    let span = Span { file: ROWS, start: 4, end: 8 };
    HostRelation { name: Name { text: name.to_owned(), span }, columns }
}

/// Refuses a name that no rule could spell.
pub(super) fn check_name(name: &str, of: &str) -> Result<(), Error> {
    let is_letter =
        |letter: char| -> bool { letter.is_alphanumeric() || matches!(letter, '_' | '?' | '.') };
    if name.starts_with(|first: char| !first.is_ascii_digit() && first != '.')
        && name.chars().all(is_letter)
    {
        return Ok(());
    }
    let message = format!("`{name}` cannot be the name of a {of}; use letters, digits and `_`");
    Err(Error::new(ErrorKind::Program, message))
}

/// For each relation, whether it is declared, has rows, or has a rule over such relations.
fn settled(ast: &Ast, evidence: &Evidence, program: &Program) -> Vec<bool> {
    let declared = declared_in(ast);
    let is_given = |Relation { name, facts, .. }: &Relation| {
        declared.contains(name.as_str())
            || !facts.is_empty()
            || evidence.get(name).is_some_and(|hints| !hints.contains(&Hint::Any))
    };
    let mut settled: Vec<bool> = program.relations.iter().map(is_given).collect();
    let mut waiting: Vec<&Rule> = program.rules.iter().collect();
    loop {
        let before = waiting.len();
        waiting.retain(|rule| {
            let mut atoms = rule.body.iter().filter_map(Literal::positive);
            settled[rule.head.relation] |= atoms.all(|atom| settled[atom.relation]);
            !settled[rule.head.relation]
        });
        if waiting.len() == before {
            return settled;
        }
    }
}

/// Adds a relation for some rows of a derived one, and a rule that copies them. That is placed at
/// the relation's `first` rule, if it has any.
fn add_store(program: &mut Program, relation: RelId, role: &str, first: Option<Span>) -> RelId {
    let Relation { name, columns, span, .. } = program.relations[relation].clone();
    let store = program.add_helper(&format!("{name}_{role}"), columns, span);
    program.rules.push(program.copy_rule(store, relation, first.unwrap_or(span)));
    store
}
