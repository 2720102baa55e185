//! Changes to the results, and which rows came and went as lines of text.

use std::collections::BTreeSet;
use std::io::{self, Write};

use fixplan_compiler::plan::DomainId;
use fixplan_compiler::textbook::{SHOW, write_atom};
use fixplan_runtime::dictionary::MISSING;
use fixplan_runtime::{rows, store};

use super::sorted::Sorted;
use super::{Model, Relation, Value, spelled};
use crate::engine::{Data, IncrementalView};
use crate::run::{self, Call, CheckedProgram};
use crate::{Dialect, Error};

/// Lists changes, and counts the rows that came and those that went.
struct Listing<'a> {
    dialect: Dialect,
    /// How many rows of one relation are listed with one sign.
    most: u64,
    out: &'a mut dyn Write,
    counts: [u64; 2],
}

/// Some rows, in the ids of a result that has or had them.
type Side<'a> = Option<(Relation<'a>, &'a store::Relation)>;

impl Model {
    /// Reads the inputs of some relations again, and brings the results up to date.
    pub(crate) fn reread(
        &mut self,
        view: &mut IncrementalView,
        program: &CheckedProgram,
        stale: &BTreeSet<String>,
        call: Call<'_>,
    ) -> Result<(), Error> {
        let Self { evaluation, threads, .. } = self;
        run::on(threads, || {
            run::reread(evaluation, view, program, |name| stale.contains(name), call)
        })
    }

    /// Lists what that did. Returns how many rows came and went.
    pub(crate) fn write_last_changes(
        &self,
        view: &IncrementalView,
        most: u64,
        out: &mut dyn Write,
    ) -> io::Result<[u64; 2]> {
        let mut listing = Listing { dialect: Dialect::Souffle, most, out, counts: [0; 2] };
        for of in self.relations() {
            let store::Difference { came, gone } = view.difference(of.id);
            listing.relation(Some((of, came)), Some((of, gone)))?;
        }
        Ok(listing.counts)
    }

    /// Compares by value, so `earlier` may come from other rules. Returns how many rows came and went.
    pub(crate) fn write_changes_since(
        &self,
        earlier: &Model,
        dialect: Dialect,
        most: u64,
        out: &mut dyn Write,
    ) -> io::Result<[u64; 2]> {
        let mut listing = Listing { dialect, most, out, counts: [0; 2] };
        for old in earlier.relations().filter(|old| old.counterpart(self).is_none()) {
            listing.relation(None, Some((old, old.stored())))?;
        }
        for new in self.relations() {
            match new.counterpart(earlier) {
                Some(old) => listing
                    .relation(Some((new, &new.without(old))), Some((old, &old.without(new))))?,
                None => listing.relation(Some((new, new.stored())), None)?,
            }
        }
        Ok(listing.counts)
    }
}

impl<'a> Relation<'a> {
    fn data(&self) -> &'a Data {
        &self.model.evaluation.data
    }

    pub(super) fn stored(&self) -> &'a store::Relation {
        &self.data().relations[self.id]
    }

    /// The result of another model that has the same name or goal, and the same types.
    fn counterpart<'b>(&self, among: &'b Model) -> Option<Relation<'b>> {
        let types = |of: &Relation| Vec::from_iter(of.declared().columns.iter().map(|it| it.ty));
        among.relations().find(|other| {
            other.goal().unwrap_or(other.name()) == self.goal().unwrap_or(self.name())
                && types(other) == types(self)
        })
    }

    /// Its tuples that the counterpart lacks.
    fn without(&self, other: Relation) -> store::Relation {
        let (own, theirs) = (self.data(), other.data());
        let translation = |(&from, &to): (&DomainId, &DomainId)| -> Vec<u32> {
            let kind = own.columns.types()[from];
            let id = |&bits: &u64| {
                let bits = Value::of_bits(kind, bits, &own.symbols).bits(&theirs.symbols);
                theirs.domains[to].dictionary.find(bits).unwrap_or(MISSING)
            };
            own.domains[from].dictionary.values().iter().map(id).collect()
        };
        let domains = own.columns.of(self.id).iter().zip(theirs.columns.of(other.id));
        let translations: Vec<Vec<u32>> = domains.map(translation).collect();
        let (stored, known) = (self.stored(), other.stored());
        let (mut columns, mut key) = (vec![Vec::new(); stored.columns()], Vec::new());
        stored.for_each(|tuple| {
            key.clear();
            key.extend(tuple.iter().zip(&translations).map(|(&id, to)| to[id as usize]));
            key.resize(tuple.len(), 0);
            let last = key.remove(known.set_column());
            if !rows::contains(known.primary().get(&key), last) {
                columns.iter_mut().zip(tuple).for_each(|(column, &id)| column.push(id));
            }
        });
        store::Relation::from_columns(&columns, columns.len() - 1)
    }
}

impl Listing<'_> {
    fn relation(&mut self, came: Side, gone: Side) -> io::Result<()> {
        let [added, removed] = [came, gone].map(|side| side.map_or(0, |it| it.1.len()));
        self.counts = [self.counts[0] + added, self.counts[1] + removed];
        let Some((of, _)) = came.or(gone).filter(|_| added + removed > 0) else { return Ok(()) };
        if let Some(goal) = of.goal() {
            writeln!(self.out, "?- {goal}.")?;
        }
        if of.goal().is_some() || of.is_output() {
            self.rows('-', gone)?;
            self.rows('+', came)?;
        }
        if of.prints_size() && came.is_some() && added != removed {
            writeln!(self.out, "{}\t{}", of.name(), of.len())?;
        }
        Ok(())
    }

    fn rows(&mut self, sign: char, side: Side) -> io::Result<()> {
        let Some((of, rows)) = side.filter(|(_, rows)| !rows.is_empty()) else { return Ok(()) };
        for row in Sorted::of(of, rows).rows().take(self.most.try_into().unwrap_or(usize::MAX)) {
            writeln!(self.out, "{sign} {}", spell(of, &row, self.dialect))?;
        }
        match rows.len().saturating_sub(self.most) {
            0 => Ok(()),
            more => writeln!(self.out, "{sign} ... and {more} more"),
        }
    }
}

/// A row as a program would write it: an atom, or the values of a goal's variables.
fn spell(of: Relation, row: &[Value], dialect: Dialect) -> String {
    let is_textbook = dialect == Dialect::Prolog;
    let values =
        row.iter().map(|value| if is_textbook { value.to_string() } else { spelled(value) });
    match of.goal() {
        Some(_) if row.is_empty() => "true".to_owned(),
        Some(_) => {
            let pair = |(name, value): (&str, String)| format!("{name} = {value}");
            of.columns().zip(values).map(pair).collect::<Vec<String>>().join(", ")
        }
        None if !is_textbook => format!("{}({})", of.name(), Vec::from_iter(values).join(", ")),
        None if of.name() == SHOW => values.collect(),
        None => {
            let mut text = String::new();
            write_atom(of.name(), values, &mut text).expect("a string takes any text");
            text
        }
    }
}
