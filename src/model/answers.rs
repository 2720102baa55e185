//! A goal's answers in the order and the form that the command line asks for.

use std::cmp::Ordering;
use std::io::{self, Write};

use fixplan_compiler::ir::Medium;
use fixplan_formats::Table;
use fixplan_runtime::batch::Visit;
use fixplan_values::Type;
use fixplan_values::text::append_value;

use super::{Relation, Sorted, Value};
use crate::options::Ranking;

/// A way to print rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// With tabs, and no names.
    Tsv,
    /// For spreadsheets.
    Csv,
    /// An array of objects.
    Json,
}

impl Relation<'_> {
    /// Writes the first of its rows. A key that names no column has no effect.
    #[doc(hidden)]
    pub fn write_ranked(
        &self,
        ranking: &Ranking,
        style: Style,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (symbols, digits) =
            (&self.model.evaluation.data.symbols, self.model.digits(Medium::Text));
        let table = Table {
            columns: self.columns().map(str::to_owned).zip(self.kinds()).collect(),
            layouts: self.declared().layouts.each(),
            symbols,
            digits,
            rows: &|visit: Visit<'_>| self.each_ranked(ranking, visit),
        };
        match style {
            Style::Tsv if ranking.keys.is_empty() && ranking.limit.is_none() => self.write(out),
            Style::Tsv => self.each_ranked(ranking, &mut |row: &[u64]| {
                let mut line = Vec::new();
                for (place, (&bits, &(_, kind))) in row.iter().zip(&table.columns).enumerate() {
                    append_value(kind, bits, symbols, digits, &mut line);
                    line.push(if place + 1 < row.len() { b'\t' } else { b'\n' });
                }
                out.write_all(&line)
            }),
            Style::Json => fixplan_formats::write_json(&table, true, out),
            Style::Csv => fixplan_formats::write_for_spreadsheets(&table, out).map(|guarded| {
                if guarded > 0 {
                    self.model.notes.tell(&format!(
                        "note: a spreadsheet would take {guarded} of these symbols for a formula, so \
                         each has a `'` in front; `--format json` and `tsv` leave them as they are"
                    ));
                }
            }),
        }
    }

    /// The same rows as values.
    #[doc(hidden)]
    pub fn ranked_rows(&self, ranking: &Ranking) -> Vec<Vec<Value>> {
        let (mut rows, kinds, symbols) =
            (Vec::new(), self.kinds(), &self.model.evaluation.data.symbols);
        // Only a cluster can fail here, and its run then does.
        let _: io::Result<()> = self.each_ranked(ranking, &mut |row: &[u64]| {
            rows.push(
                row.iter()
                    .zip(&kinds)
                    .map(|(&it, &kind)| Value::of_bits(kind, it, symbols))
                    .collect(),
            );
            Ok(())
        });
        rows
    }

    fn kinds(&self) -> Vec<Type> {
        self.declared().columns.iter().map(|column| column.ty).collect()
    }

    /// With a limit, it holds at most twice so many rows, and most others take one comparison.
    fn each_ranked(&self, ranking: &Ranking, visit: Visit<'_>) -> io::Result<()> {
        let (data, kinds) = (&self.model.evaluation.data, self.kinds());
        if kinds.is_empty() || ranking.keys.is_empty() && ranking.limit.is_none() {
            return Sorted::new(*self).each_row(visit);
        }
        let key = |(name, is_descending): &(String, bool)| {
            Some((self.columns().position(|it| it == name)?, *is_descending))
        };
        let rest = (0..kinds.len()).map(|column| (column, false));
        let keys: Vec<(usize, bool)> = ranking.keys.iter().filter_map(key).chain(rest).collect();
        let order = |a: &[u64], b: &[u64]| {
            let mut orders = keys.iter().map(|&(at, is_descending)| {
                let order = kinds[at].compare(a[at], b[at], &data.symbols);
                if is_descending { order.reverse() } else { order }
            });
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        };
        let limit = ranking.limit.unwrap_or(usize::MAX);
        // Once `best` has been cut, the row at `limit` is the first that is not wanted.
        let (mut best, mut is_cut): (Vec<Vec<u64>>, bool) = Default::default();
        let mut offer = |row: &[u64]| {
            if !is_cut || order(row, &best[limit]).is_lt() {
                best.push(row.to_vec());
            }
            if best.len() / 2 > limit {
                best.select_nth_unstable_by(limit, |a, b| order(a, b));
                best.truncate(limit + 1);
                is_cut = true;
            }
        };
        if self.model.elsewhere.is_some() {
            Sorted::new(*self).each_row(&mut |row: &[u64]| {
                offer(row);
                Ok(())
            })?;
        } else {
            let domains = data.columns.of(self.id).iter();
            let values: Vec<&[u64]> =
                domains.map(|&it| data.domains[it].dictionary.values()).collect();
            let mut row = Vec::new();
            self.stored().for_each(|tuple| {
                row.clear();
                row.extend(tuple.iter().zip(&values).map(|(&id, values)| values[id as usize]));
                offer(&row);
            });
        }
        best.sort_unstable_by(|a, b| order(a, b));
        best.iter().take(limit).try_for_each(|row| visit(row))
    }
}
