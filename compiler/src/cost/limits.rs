//! Sure limits on derived relations, for worst-case costs.

use std::collections::BTreeMap;

use super::{ColumnStatistics, Cost, Statistics};
use crate::check::Stratum;
use crate::ir::{Literal, Program, RelId, Rule, Term, VarId};

/// Where a column's values can come from, and how many from each.
type Origins = BTreeMap<Origin, f64>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    /// A column as it was before the stratum ran.
    Column(RelId, usize),
    /// A constant or a computation, in a column of a rule's head.
    Head(usize, usize),
}

impl Statistics {
    /// Raises the limits of a stratum's relations to what its rules can reach. `firings` holds a
    /// formula for each of those rules. A limit is infinite where a recursion computes values.
    pub fn raise_limits(&mut self, program: &Program, stratum: &Stratum, firings: &[Cost]) {
        let origins = self.origins(program, stratum, firings);
        let derived: f64 = if stratum.recursive {
            f64::INFINITY
        } else {
            firings.iter().map(|cost| cost.bound(self)).sum()
        };
        for &relation in &stratum.relations {
            let of = &mut self.relations[relation];
            let distinct: Vec<f64> = (0..of.columns.len())
                .map(|column| origins[&(relation, column)].values().sum())
                .collect();
            let without = |left_out: usize| -> f64 {
                distinct
                    .iter()
                    .enumerate()
                    .filter(|&(column, _)| column != left_out)
                    .map(|(_, values)| values)
                    .product()
            };
            of.size = if distinct.contains(&0.0) {
                0.0
            } else {
                (of.size + derived).min(without(usize::MAX))
            };
            for (column, limits) in of.columns.iter_mut().enumerate() {
                let distinct = distinct[column].min(of.size);
                *limits = ColumnStatistics {
                    distinct,
                    most: of.size.min(without(column)),
                    domain: limits.domain.max(distinct),
                    skew: 1.0,
                };
            }
        }
    }

    fn origins(
        &self,
        program: &Program,
        stratum: &Stratum,
        firings: &[Cost],
    ) -> BTreeMap<(RelId, usize), Origins> {
        let mut origins = BTreeMap::new();
        for &relation in &stratum.relations {
            for (column, limits) in self[relation].columns.iter().enumerate() {
                origins.insert(
                    (relation, column),
                    Origins::from([(Origin::Column(relation, column), limits.distinct)]),
                );
            }
        }
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for (&place, firings) in stratum.rules.iter().zip(firings) {
                let rule = &program.rules[place];
                for (column, term) in rule.head.args.iter().enumerate() {
                    let found =
                        term.var().and_then(|var| self.origins_of(var, rule, stratum, &origins));
                    let recursive =
                        rule.body_atoms().any(|atom| stratum.relations.contains(&atom.relation));
                    let made = match term {
                        Term::Var(_) if recursive => f64::INFINITY,
                        Term::Var(_) => firings.bound(self),
                        _ => 1.0,
                    };
                    let known = origins.entry((rule.head.relation, column)).or_default();
                    for (origin, values) in found
                        .unwrap_or_else(|| Origins::from([(Origin::Head(place, column), made)]))
                    {
                        grew |= known.insert(origin, values).is_none();
                    }
                }
            }
        }
        origins
    }

    /// The origins of a variable that a positive atom holds: its narrowest finished column, or
    /// else those of a column of the stratum.
    fn origins_of(
        &self,
        var: VarId,
        rule: &Rule,
        stratum: &Stratum,
        origins: &BTreeMap<(RelId, usize), Origins>,
    ) -> Option<Origins> {
        let mut places = Vec::new();
        for atom in rule.body.iter().filter_map(Literal::positive) {
            places.extend(
                (0..atom.args.len())
                    .filter(|&column| atom.args[column] == Term::Var(var))
                    .map(|column| (atom.relation, column)),
            );
        }
        let distinct =
            |&(relation, column): &(RelId, usize)| self[relation].columns[column].distinct;
        let finished = places.iter().filter(|(relation, _)| !stratum.relations.contains(relation));
        match finished.min_by(|a, b| distinct(a).total_cmp(&distinct(b))) {
            Some(place) => {
                Some(Origins::from([(Origin::Column(place.0, place.1), distinct(place))]))
            }
            None => places.first().map(|place| origins[place].clone()),
        }
    }
}
