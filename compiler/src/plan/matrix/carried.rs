//! Finds the columns of wider relations that only travel along, as `c` does in
//! `path(x, z, c) :- path(x, y, c), edge(y, z, c)`. Each value there has matrices of its own.

use std::collections::BTreeMap;

use super::{Declined, Slice};
use crate::ir::{Atom, Program, RelId, Rule, Term};

/// Each pair of columns is tried as the matrix, so there must not be too many.
const WIDEST: usize = 12;

/// For each relation met so far, the column that holds each travelling value.
#[derive(Clone, Debug, Default)]
pub(super) struct Carried {
    columns: BTreeMap<RelId, Vec<Option<usize>>>,
}

impl Carried {
    /// The ways to leave each unknown two columns, such that the recursive `steps` hand the others
    /// from their bodies to their heads.
    pub(super) fn candidates(
        program: &Program,
        unknowns: &[RelId],
        steps: &[&Rule],
    ) -> Result<Vec<Self>, Declined> {
        let arity = |relation: RelId| program.relations[relation].arity();
        let width = if steps.is_empty() { 2 } else { arity(unknowns[0]).clamp(2, WIDEST) };
        if let Some(&relation) = unknowns.iter().find(|&&id| arity(id) != width) {
            let relation = if arity(relation) == 2 { unknowns[0] } else { relation };
            return Err(Declined::NotBinary { relation });
        }
        if width == 2 {
            return Ok(vec![Self::default()]);
        }
        let pairs = (0..width).flat_map(|a| (a + 1..width).map(move |b| [a, b]));
        let spread = |pair: [usize; 2]| {
            let others = (0..width).filter(|column| !pair.contains(column));
            Self::spread(unknowns, others.map(Some).collect(), steps)
        };
        Ok(pairs.filter_map(spread).collect())
    }

    /// Follows the first unknown's travelling columns from heads to bodies. In a stratum that
    /// reaches every unknown.
    fn spread(unknowns: &[RelId], first: Vec<Option<usize>>, steps: &[&Rule]) -> Option<Self> {
        let mut carried = Self { columns: BTreeMap::from([(unknowns[0], first)]) };
        let mut open = vec![unknowns[0]];
        while let Some(head) = open.pop() {
            for rule in steps.iter().filter(|rule| rule.head.relation == head) {
                let values = carried.values(&rule.head);
                carried.note(&rule.head, &values)?;
                for atom in rule.body_atoms().filter(|of| unknowns.contains(&of.relation)) {
                    if !carried.columns.contains_key(&atom.relation) {
                        open.push(atom.relation);
                    }
                    carried.note(atom, &values)?;
                    if carried.columns[&atom.relation].contains(&None) {
                        return None;
                    }
                }
            }
        }
        let is_distinct = |columns: &Vec<Option<usize>>| {
            (1..columns.len()).all(|place| !columns[..place].contains(&columns[place]))
        };
        (carried.columns.len() == unknowns.len() && carried.columns.values().all(is_distinct))
            .then_some(carried)
    }

    /// Whether nothing travels.
    pub(super) fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// The travelling arguments of a head.
    pub(super) fn values(&self, head: &Atom) -> Vec<Term> {
        let columns = self.columns.get(&head.relation).into_iter().flatten().flatten();
        columns.map(|&column| head.args[column].clone()).collect()
    }

    /// Notes where an atom has the travelling `values`. Fails if it has one twice, or if its relation
    /// has them elsewhere in another atom.
    pub(super) fn note(&mut self, atom: &Atom, values: &[Term]) -> Option<()> {
        if values.is_empty() {
            return Some(());
        }
        let column = |value: &Term| {
            let mut places = (0..atom.args.len()).filter(|&at| atom.args[at] == *value);
            let first = places.next();
            (value.var().is_some() && places.next().is_none()).then_some(first)
        };
        let columns: Vec<Option<usize>> = values.iter().map(column).collect::<Option<_>>()?;
        (*self.columns.entry(atom.relation).or_insert_with(|| columns.clone()) == columns)
            .then_some(())
    }

    /// The two columns of an unknown that do not travel.
    pub(super) fn matrix_columns(&self, unknown: RelId) -> [usize; 2] {
        let taken: &[Option<usize>] = self.columns.get(&unknown).map_or(&[], Vec::as_slice);
        let mut free = (0..).filter(|&column| !taken.contains(&Some(column)));
        std::array::from_fn(|_| free.next().expect("the numbers do not end"))
    }

    pub(super) fn into_slices(self) -> Vec<Slice> {
        (self.columns.into_iter())
            .map(|(relation, columns)| Slice { relation, columns })
            .filter(|slice| slice.columns.iter().any(Option::is_some))
            .collect()
    }
}
