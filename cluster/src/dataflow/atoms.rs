//! The three ways to meet an atom: a scan, a look-up in a finished relation, and a join.

use std::cell::OnceCell;
use std::rc::Rc;

use fixplan_compiler::ir::{Atom, Rule, Term, VarId};

use super::Builder;
use super::body::{Bindings, pass};
use super::index::Index;
use super::operators::{Rows, WORDS_PER_TURN};
use super::position;
use crate::plan::Place;
use crate::shares::{Selection, Transfer};
use crate::values::Sort;

impl<'s> Builder<'_, 's> {
    /// The rows that fit an atom, as values of `keys` and then of its other live variables.
    fn select(&self, atom: &Atom, keys: &[VarId], live: &[bool]) -> (Selection, Vec<VarId>) {
        let column = |var: VarId| {
            let found = atom.args.iter().position(|it| it.var() == Some(var));
            found.expect("the variable is the atom's")
        };
        let (mut selection, mut vars) = (Selection::default(), keys.to_vec());
        for (at, arg) in atom.args.iter().enumerate() {
            match *arg {
                Term::Const(ref it) => selection.constants.push((at, it.bits(&*self.cx.symbols))),
                Term::Var(var) if column(var) < at => selection.equal.push((column(var), at)),
                Term::Var(var) if live[var] && !keys.contains(&var) => vars.push(var),
                Term::Var(_) | Term::Any => {}
            }
        }
        selection.columns = vars.iter().copied().map(column).collect();
        (selection, vars)
    }

    pub(super) fn scan(
        &mut self,
        rule: &Rule,
        atom: &Atom,
        keys: &[VarId],
        live: &[bool],
    ) -> Bindings<'s> {
        let words = match self.task.stratum.has(atom.relation) {
            true => self.derived[self.task.stratum.place_of(atom.relation)].clone(),
            false => self.input(Some(atom.relation)),
        };
        let sorts = Sort::of_columns(&self.task.program.relations[atom.relation]);
        let (selection, vars) = self.select(atom, keys, live);
        let logic = move |row: &[u64], _: u64, out: &mut Vec<u64>| {
            selection.apply(row, out);
            None
        };
        let all = Rows { words, sorts };
        Bindings { rows: all.expand(Self::sorts(rule, &vars), &self.cx, Box::new(logic)), vars }
    }

    /// Keeps the bindings that a finished relation has rows for, or if not `is_wanted` has none for.
    pub(super) fn look_up(
        &mut self,
        rule: &Rule,
        atom: &Atom,
        is_wanted: bool,
        before: Bindings<'s>,
        live: &[bool],
    ) -> Bindings<'s> {
        let keys = shared(atom, &before.vars);
        let (selection, found) = self.select(atom, &keys, live);
        let at: Vec<usize> = keys.iter().map(|&var| position(&before.vars, var)).collect();
        let is_small = self.task.statistics[atom.relation].size <= self.task.most_copied;
        let (place, rows) = if is_small || found.is_empty() {
            (Place::Everywhere, before.rows)
        } else if keys.is_empty() {
            (Place::Here, before.rows.ship(Place::Everywhere, &self.cx))
        } else {
            (
                Place::By((0..keys.len()).collect()),
                before.rows.ship(Place::By(at.clone()), &self.cx),
            )
        };
        let sorts = Self::sorts(rule, &found);
        let index =
            self.index(Transfer { relation: atom.relation, selection, sorts, place }, keys.len());
        let (columns, mut key) = (found.len(), Vec::new());
        let logic = move |row: &[u64], first: u64, out: &mut Vec<u64>| {
            let index = index.get().expect("indexes are built before any row flows");
            key.clear();
            key.extend(at.iter().map(|&at| row[at]));
            let mut matches = index.matches(&key, first as usize);
            if columns == key.len() {
                if matches.next().is_some() == is_wanted {
                    pass(row, out);
                }
                return None;
            }
            for found in matches {
                if out.len() >= WORDS_PER_TURN {
                    return Some(found as u64);
                }
                out.extend_from_slice(row);
                out.extend((key.len()..columns).map(|column| index.get(found, column)));
            }
            None
        };
        let vars = [&before.vars, &found[keys.len()..]].concat();
        Bindings { rows: rows.expand(Self::sorts(rule, &vars), &self.cx, Box::new(logic)), vars }
    }

    /// Rules that need the same index share it.
    fn index(&mut self, rows: Transfer, keys: usize) -> Rc<OnceCell<Index>> {
        let all = &mut self.ports.indexes;
        let at = all.iter().position(|it| (&it.0, it.1) == (&rows, keys));
        let at = at.unwrap_or_else(|| {
            all.push((rows, keys, Rc::default()));
            all.len() - 1
        });
        Rc::clone(&all[at].2)
    }

    pub(super) fn join_recursive(
        &mut self,
        rule: &Rule,
        atom: &Atom,
        before: Bindings<'s>,
        live: &[bool],
    ) -> Bindings<'s> {
        let keys = shared(atom, &before.vars);
        let other = self.scan(rule, atom, &keys, live);
        self.join(rule, before, other, keys.len())
    }

    /// `left` must bind the first `keys` variables of `right`, and no others of them.
    pub(super) fn join(
        &self,
        rule: &Rule,
        left: Bindings<'s>,
        right: Bindings<'s>,
        keys: usize,
    ) -> Bindings<'s> {
        let key = &right.vars[..keys];
        let rest = left.vars.iter().filter(|var| !key.contains(var));
        let by_key: Vec<VarId> = key.iter().chain(rest).copied().collect();
        let vars = [&by_key, &right.vars[keys..]].concat();
        Bindings {
            rows: self.project(rule, left, by_key).rows.join(right.rows, keys, &self.cx),
            vars,
        }
    }
}

/// The variables of an atom that are bound, each once.
fn shared(atom: &Atom, bound: &[VarId]) -> Vec<VarId> {
    let mut keys = Vec::new();
    for var in atom.variables().filter(|var| bound.contains(var)) {
        keys.extend((!keys.contains(&var)).then_some(var));
    }
    keys
}
