//! Steps that read atoms: scans, probes, and loops over rows.

use super::body::{Body, Source, key_columns};
use super::state::{Item, OpenRow, State};
use crate::cost::{Cost, Drawn, Parameter, chance_of_match, crowded};
use crate::ir::{Atom, Term, VarId};
use crate::loops::{KeyPart, Op, Operand, RowId, Step, TableRef};
use crate::prices::joins as prices;

/// Looking up one block in an index costs as much as visiting this many keys.
const KEYS_PER_BLOCK: f64 = 4.0;
/// A block is shared by as many rows as this many of its ids are.
const IDS_PER_BLOCK: f64 = 2.0;

impl<'a> State<'a> {
    /// The columns of an atom whose ids are known.
    pub(super) fn given(&self, atom: &Atom) -> Vec<usize> {
        (0..atom.args.len())
            .filter(|&column| atom.args[column].var().is_none_or(|var| self.is_bound(var)))
            .collect()
    }

    /// Whether a layout is there without more work.
    pub(super) fn has_layout(&self, source: Source, set_column: usize, body: &Body) -> bool {
        body.statistics(source).layout(set_column).is_some()
            || self.built.contains(&source.table(set_column))
    }

    /// Pays for building a table if need be. A delta's tables are built in every run, and
    /// those of a growing relation are kept up in every round.
    fn require(&mut self, source: Source, table: TableRef, body: &Body) {
        let of = body.statistics(source);
        let stored = of.layout(table.set_column);
        let (exists, each) = match &table.group {
            None => (stored.is_some(), prices::rearrange(of.columns.len())),
            Some(places) => {
                let (keys, words) = prices::shape(of, table.set_column);
                let by_block = places.last() == Some(&(of.columns.len() - 1));
                (
                    stored.is_some_and(|layout| layout.groups.contains(places)),
                    prices::GROUP_KEY * keys * if by_block { 2.0 * words } else { 1.0 }
                        / of.size.max(1.0),
                )
            }
        };
        if self.built.contains(&table) {
            return;
        }
        let tuples = |count: f64| Cost::estimated(Parameter::Size(table.relation), count);
        if !exists {
            *(if source.delta { &mut self.time } else { &mut self.setup }) +=
                tuples(of.size) * each;
        }
        let is_primary = table.group.is_none()
            && of.layouts.first().is_some_and(|first| first.set_column == table.set_column);
        if of.growth > 0.0 && !source.delta && !is_primary {
            self.time += tuples(of.growth) * each;
        }
        self.built.push(table);
    }

    /// Finds the row of an atom whose key is known.
    fn probe(&mut self, source: Source, set_column: usize, required: bool, body: &Body) -> RowId {
        let of = body.statistics(source);
        let key: Vec<usize> = key_columns(source.atom, set_column).collect();
        let chance =
            if required { chance_of_match(of, &source.atom.args, &key, &self.known) } else { 1.0 };
        let row = self.new_row();
        self.require(source, source.table(set_column), body);
        self.pay(prices::probe(key.len(), prices::shape(of, set_column).0));
        self.push(
            Op::Probe {
                row,
                table: source.table(set_column),
                key: body.key(source.atom, set_column),
                required,
            },
            Cost::guess(chance, 1.0),
        );
        row
    }

    /// Tests an atom with no unbound variable, in its primary layout.
    pub(super) fn test_atom(&mut self, source: Source, body: &Body) {
        let set_column =
            body.statistics(source).layouts.first().map_or(0, |layout| layout.set_column);
        let row = self.probe(source, set_column, true, body);
        self.use_row(source, set_column, row, body);
    }

    /// Loops over the keys of an atom that match what is known.
    pub(super) fn scan(&mut self, source: Source, set_column: usize, body: &Body) {
        let of = body.statistics(source);
        let mut given = self.given(source.atom);
        given.retain(|&column| column != set_column);
        let columns: Vec<usize> =
            key_columns(source.atom, set_column).filter(|column| !given.contains(column)).collect();
        let chance = chance_of_match(of, &source.atom.args, &given, &self.known);
        let mut keys =
            crowded(of, of.fan_out(&columns, &given), &source.atom.args, &given, &self.known);
        let near = self.rarely_met(source, set_column, body).filter(|(open, meets)| {
            !given.is_empty() && keys * (1.0 - meets) > KEYS_PER_BLOCK * open.words
        });
        if let Some((open, meets)) = &near {
            self.pay(prices::GATHER + open.words * prices::probe(given.len() + 1, of.size));
            let with_id = [&given[..], &[set_column]].concat();
            keys = (keys * meets).min(open.words * IDS_PER_BLOCK * of.fan_out(&columns, &with_id));
        }

        let part = |column: usize| self.key_part(source, column, &given, body);
        let key = key_columns(source.atom, set_column).map(part).collect();
        let row = self.new_row();
        let op = Op::Scan {
            row,
            table: source.table(set_column),
            key,
            near: near.map(|(open, _)| open.row),
        };
        self.require(source, source.table(set_column), body);
        op.group().into_iter().for_each(|group| self.require(source, group, body));
        self.pay(prices::probe(given.len(), of.combinations(&given)));
        let turn = if given.is_empty() {
            prices::TURN
        } else {
            // Its key and its row lie apart.
            2.0 * prices::probe(1, prices::shape(of, set_column).0) - prices::probe(1, 0.0)
        };
        self.push(
            op,
            Cost::guess(chance, 1.0)
                * Cost::estimated(
                    Parameter::Values { relation: source.atom.relation, columns, given },
                    keys,
                ),
        );
        self.pay(turn);
        self.use_row(source, set_column, row, body);
    }

    /// What a loop over an atom's tuples does with a column. It binds a variable that is new.
    pub(super) fn key_part(
        &mut self,
        source: Source,
        column: usize,
        given: &[usize],
        body: &Body,
    ) -> KeyPart {
        match source.atom.args[column] {
            Term::Var(var) if !self.is_bound(var) => {
                self.known[var] =
                    Some(Drawn::from_column(&body.statistics(source).columns[column]));
                KeyPart::Bind(var)
            }
            Term::Var(var) if !given.contains(&column) => KeyPart::Same(var),
            _ => KeyPart::Given(body.operand(source.atom, column)),
        }
    }

    /// An open row that the rows of a layout have to meet, if most will share no block with it, and
    /// the share that do. Rows that meet in a rule are related, so that is well above pure chance.
    fn rarely_met(&self, source: Source, set_column: usize, body: &Body) -> Option<(OpenRow, f64)> {
        let var = source.atom.args.get(set_column)?.var()?;
        let open = self.items.iter().find_map(|item| match item {
            Item::In(open) if open.var == var => Some(open),
            _ => None,
        })?;
        let of = body.statistics(source);
        let blocks = of.columns[set_column].domain / 32.0;
        let meets = (open.words * prices::shape(of, set_column).1 / blocks).sqrt();
        (meets < 0.25).then(|| (open.clone(), meets))
    }

    /// Leaves the row of an atom open, or tests it if its id is known.
    fn use_row(&mut self, source: Source, set_column: usize, row: RowId, body: &Body) {
        let var = source.atom.args.get(set_column).and_then(Term::var);
        let open = self.open_row(source, set_column, row, var.unwrap_or_default(), body);
        match var {
            Some(var) if !self.is_bound(var) => self.items.push(Item::In(open)),
            _ => self.test_row(&open, body.operand(source.atom, set_column)),
        }
    }

    /// Tests a row for a known id.
    pub(super) fn test_row(&mut self, open: &OpenRow, id: Operand) {
        let drawn_from = if let Operand::Var(var) = id {
            self.known[var].map_or(1.0, |drawn| drawn.values)
        } else {
            1.0
        };
        self.pay(prices::test(open.words));
        self.push(Op::Test { row: open.row, id }, Cost::guess(share(open, drawn_from), 1.0));
    }

    /// The set column that makes `item` a row of `var`, if `var` is all that it lacks.
    pub(super) fn set_column_for(&self, item: &Item, var: VarId) -> Option<usize> {
        let (Item::Atom(source) | Item::Not(source)) = item else { return None };
        let given = self.given(source.atom);
        let column = source.atom.args.iter().position(|arg| *arg == Term::Var(var))?;
        (given.len() + 1 == source.atom.args.len() && !given.contains(&column)).then_some(column)
    }

    /// Takes the items at `places`, which are all rows of `var`, and makes one row of them.
    pub(super) fn intersect(&mut self, var: VarId, places: &[usize], body: &Body) -> OpenRow {
        let taken = self.take(places);
        let mut rows = Vec::new();
        let mut masks = Vec::new();
        for item in &taken {
            match (item, self.set_column_for(item, var)) {
                (Item::In(open), _) => rows.push(open.clone()),
                (Item::Atom(source), Some(column)) => {
                    let row = self.probe(*source, column, true, body);
                    rows.push(self.open_row(*source, column, row, var, body));
                }
                (Item::Not(source), Some(column)) => masks.push((*source, column)),
                _ => unreachable!("only rows are intersected"),
            }
        }
        rows.sort_by(|a, b| a.words.total_cmp(&b.words));
        let mut result = rows.remove(0);
        for other in rows {
            let ids = result.ids.estimate() * share(&other, result.drawn.values);
            self.combine(&mut result, &other, false, ids.min(1.0));
            result.ids = result.ids.clone()
                * Cost::guess(ids.max(1.0) / result.ids.estimate().max(1.0), 1.0);
            result.words = result.words.min(ids.max(1.0));
            result.drawn.values = result.drawn.values.min(other.drawn.values);
        }
        for (source, column) in masks {
            let row = self.probe(source, column, false, body);
            self.combine(&mut result, &self.open_row(source, column, row, var, body), true, 1.0);
        }
        result
    }

    fn combine(&mut self, result: &mut OpenRow, other: &OpenRow, subtract: bool, chance: f64) {
        let row = self.new_row();
        self.pay(prices::mask(result.words, other.words));
        self.push(
            Op::Combine { row, left: result.row, right: other.row, subtract },
            Cost::guess(chance, 1.0),
        );
        result.row = row;
    }

    /// Loops over a row.
    pub(super) fn each(&mut self, open: OpenRow) {
        self.known[open.var] = Some(open.drawn);
        self.push(Op::Each { var: open.var, row: open.row }, open.ids);
        self.pay(prices::TURN);
    }

    /// Removes the items at some ascending places.
    pub(super) fn take(&mut self, places: &[usize]) -> Vec<Item<'a>> {
        let mut taken: Vec<Item<'a>> =
            places.iter().rev().map(|&place| self.items.remove(place)).collect();
        taken.reverse();
        taken
    }

    fn open_row(
        &self,
        source: Source,
        set_column: usize,
        row: RowId,
        var: VarId,
        body: &Body,
    ) -> OpenRow {
        let of = body.statistics(source);
        let (keys, words) = prices::shape(of, set_column);
        let given: Vec<usize> = key_columns(source.atom, set_column).collect();
        let average = (of.size / keys.max(1.0)).max(1.0);
        // A scan of all keys meets each row once, whatever its length.
        let is_scanned =
            matches!(self.steps.last().map(|step: &Step| &step.op), Some(Op::Scan { .. }));
        let ids = if is_scanned {
            average
        } else {
            crowded(of, average, &source.atom.args, &given, &self.known)
        };
        let drawn = of.columns.get(set_column).map_or(Drawn::evenly(1.0), Drawn::from_column);
        let parameter =
            Parameter::Values { relation: source.atom.relation, columns: vec![set_column], given };
        OpenRow {
            row,
            var,
            ids: Cost::estimated(parameter, ids),
            words: words * prices::words(ids / average, f64::INFINITY),
            drawn,
        }
    }
}

/// The chance that a row holds a value drawn from `drawn_from`. Values that meet in a rule are
/// related, so it is well above pure chance.
fn share(open: &OpenRow, drawn_from: f64) -> f64 {
    (open.ids.estimate() / open.drawn.values.max(drawn_from).max(1.0)).min(1.0).powf(0.25)
}
