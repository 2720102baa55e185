//! What all processes do together between strata: move rows, and add up what they know.

use fixplan_compiler::cost::{ColumnStatistics, RelationStatistics};
use fixplan_compiler::ir::RelId;
use fixplan_runtime::batch::Batch;
use fixplan_values::Symbols;

use crate::net::{Packet, Signal};
use crate::plan::Place;
use crate::values::{Packer, Router, Sort, Unpacker};
use crate::{Cause, Failure, Session, Store};

/// How many rows a process sends before it waits for the others, which bounds those under way.
pub(crate) const ROWS_PER_TURN: usize = 1 << 14;

/// How many rows are collected before they go into the store, where they take less room.
pub(crate) const ROWS_PER_INSERT: usize = 1 << 22;

/// The rows of a relation that fit an atom, in some of their columns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Selection {
    /// Columns, and the bits that they must have.
    pub(crate) constants: Vec<(usize, u64)>,
    /// Pairs of columns that must agree.
    pub(crate) equal: Vec<(usize, usize)>,
    pub(crate) columns: Vec<usize>,
}

impl Selection {
    /// Appends what it keeps of a row, which is one word if it keeps no column.
    pub(crate) fn apply(&self, row: &[u64], out: &mut Vec<u64>) {
        if self.constants.iter().all(|&(at, bits)| row[at] == bits)
            && self.equal.iter().all(|&(a, b)| row[a] == row[b])
        {
            out.extend(self.columns.iter().map(|&at| row[at]));
            out.extend(self.columns.is_empty().then_some(0));
        }
    }
}

/// Rows on their way from every share of a relation to another place.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Transfer {
    pub(crate) relation: RelId,
    pub(crate) selection: Selection,
    /// Of the selected columns.
    pub(crate) sorts: Vec<Sort>,
    pub(crate) place: Place,
}

/// Adds rows that stand end to end.
pub(crate) fn append(batch: &mut Batch, words: &[u64]) {
    let width = batch.columns.len().max(1);
    batch.rows += words.len() / width;
    for row in words.chunks_exact(width) {
        let pairs = batch.columns.iter_mut().zip(row);
        pairs.for_each(|(column, &bits)| column.push(bits));
    }
}

impl Transfer {
    /// Returns the rows that arrived here. With a `target`, they go into that relation instead.
    pub(crate) fn run(
        &self,
        session: &mut Session,
        store: &mut dyn Store,
        (router, symbols): (&Router, &Symbols),
        target: Option<RelId>,
    ) -> Result<Batch, Failure> {
        let mut packer = Packer::new(self.sorts.clone(), self.place.clone(), router.processes);
        let mut unpacker = Unpacker::new(self.sorts.clone(), router.processes);
        let mut arrived = Batch::empty(self.sorts.len());
        let (mut next, mut kept) = (Some(0), Vec::new());
        loop {
            let mut pack = |row: &[u64]| {
                // Of rows without columns, one says all.
                if self.sorts.is_empty() && !kept.is_empty() {
                    return;
                }
                kept.clear();
                self.selection.apply(row, &mut kept);
                if !kept.is_empty() {
                    packer.add(&kept, router, symbols);
                }
            };
            next = next.and_then(|at| store.scan(self.relation, at, ROWS_PER_TURN, &mut pack));
            let signal = if next.is_some() { Signal::More } else { Signal::Last };
            let sent = packer.take(router.process).map(|it| Packet { signal, ..it });
            let mut is_over = true;
            for packet in session.swap(sent.collect())? {
                is_over &= packet.signal == Signal::Last;
                append(&mut arrived, &unpacker.unpack(packet, symbols));
            }
            if let Some(target) = target
                && (is_over || arrived.rows >= ROWS_PER_INSERT)
            {
                let empty = Batch::empty(self.sorts.len());
                store.insert(target, std::mem::replace(&mut arrived, empty))?;
            }
            if is_over {
                return Ok(arrived);
            }
        }
    }
}

impl Session {
    /// Fails unless every process has the same digest for each of these files.
    pub fn agree_on(&mut self, files: &[(String, u64)]) -> Result<(), Failure> {
        let ours: Vec<u64> = files.iter().map(|&(_, digest)| digest).collect();
        let all = self.gather(&ours)?;
        for (process, theirs) in all.iter().enumerate() {
            if let Some(at) = (0..files.len()).find(|&at| theirs[at] != all[0][at]) {
                let message = format!(
                    "error: {} has other facts for `{}` than {}\n  = help: every process needs the \
                     same whole files, and keeps its share of them",
                    self.roster.name(process),
                    files[at].0,
                    self.roster.name(0)
                );
                return Err(Failure::new(Cause::Data, message));
            }
        }
        Ok(())
    }

    /// The statistics of whole relations, from those of their shares. Sizes are exact.
    pub fn census(
        &mut self,
        shares: &[RelationStatistics],
    ) -> Result<Vec<RelationStatistics>, Failure> {
        let mut words = Vec::new();
        for share in shares {
            words.push(share.size.to_bits());
            for &ColumnStatistics { distinct, most, domain, skew } in &share.columns {
                words.extend([distinct, most, domain, skew].map(f64::to_bits));
            }
        }
        let all = self.gather(&words)?;
        let mut totals = (0..words.len()).map(|at| -> (f64, f64) {
            let values = all.iter().map(|theirs| f64::from_bits(theirs[at]));
            (values.clone().sum(), values.fold(0.0, f64::max))
        });
        let mut sum_and_max = || totals.next().expect("every process sent as many");
        let whole = |share: &RelationStatistics| {
            let size = sum_and_max().0;
            let column = |_: &ColumnStatistics| {
                let [(sum, max), most, domain, skew] = std::array::from_fn(|_| sum_and_max());
                // The less a share repeats its values, the less it has in common with the others.
                let distinct = (max + (sum - max) * (sum / size.max(1.0)).min(1.0)).ceil();
                let domain = domain.1.max(distinct);
                ColumnStatistics { distinct, most: most.0, domain, skew: skew.1 }
            };
            let columns: Vec<ColumnStatistics> = share.columns.iter().map(column).collect();
            RelationStatistics { size, columns, ..RelationStatistics::default() }
        };
        Ok(shares.iter().map(whole).collect())
    }
}
