//! Likely sizes of derived relations, found by running the rules on statistics in place of data.

use super::{Cardinality, ColumnStatistics, Cost, RelationStatistics, Statistics};
use crate::check::Stratum;
use crate::ir::{Program, Relation, Rule, Term, VarId};

/// The expected outcome of a program.
#[derive(Clone, Debug)]
pub struct Forecast {
    /// Of every relation.
    pub statistics: Statistics,
    /// Of each rule.
    pub firings: Vec<Cost>,
}

/// A recursion is followed for at most this many rounds. One that multiplies its tuples fills its
/// domains well before that.
const MOST_ROUNDS: usize = 32;

impl Forecast {
    /// The forecast from the tuples that no rule derives.
    pub fn of(program: &Program, strata: &[Stratum], inputs: &Statistics) -> Self {
        let mut statistics = inputs.clone();
        statistics.extend_schema(program);
        let mut firings = vec![Cost::constant(0.0); program.rules.len()];
        for stratum in strata {
            for (&rule, cost) in stratum.rules.iter().zip(statistics.forecast(program, stratum)) {
                firings[rule] = cost;
            }
        }
        Self { statistics, firings }
    }
}

impl Statistics {
    /// Stand-ins for facts that are not at hand: each input is a graph-like table of middling size.
    pub fn nominal(program: &Program) -> Self {
        const VALUES: f64 = 10_000.0;
        let describe = |relation: &Relation| {
            let from_file = if relation.inputs.is_empty() {
                0.0
            } else {
                [1.0, VALUES / 100.0, 4.0 * VALUES][relation.arity().min(2)]
            };
            let size = from_file + relation.facts.len() as f64;
            let column = ColumnStatistics {
                distinct: size.min(VALUES),
                most: size,
                domain: VALUES,
                skew: 1.0,
            };
            RelationStatistics {
                size,
                columns: vec![column; relation.arity()],
                ..RelationStatistics::default()
            }
        };
        Self { relations: program.relations.iter().map(describe).collect() }
    }

    /// Adds empty relations for those of `program` that are not here yet.
    pub fn extend_schema(&mut self, program: &Program) {
        for relation in &program.relations[self.relations.len()..] {
            self.relations.push(RelationStatistics {
                columns: vec![ColumnStatistics::default(); relation.arity()],
                ..RelationStatistics::default()
            });
        }
    }

    /// Replaces the statistics of a stratum's relations by those expected after it has run, and
    /// returns the firings of its rules.
    pub fn forecast(&mut self, program: &Program, stratum: &Stratum) -> Vec<Cost> {
        let start: Vec<RelationStatistics> = stratum
            .relations
            .iter()
            .map(|&relation| RelationStatistics { layouts: Vec::new(), ..self[relation].clone() })
            .collect();
        let rules: Vec<&Rule> = stratum.rules.iter().map(|&rule| &program.rules[rule]).collect();
        let mut by_head = vec![Vec::new(); start.len()];
        for (place, rule) in rules.iter().enumerate() {
            by_head[stratum.place_of(rule.head.relation)].push(place);
        }
        let mut flows = Vec::new();
        for _ in 0..if stratum.recursive { MOST_ROUNDS } else { 1 } {
            flows = rules.iter().map(|rule| Cardinality::through(rule, &[], self)).collect();
            let mut settled = true;
            for ((&relation, start), own) in stratum.relations.iter().zip(&start).zip(&by_head) {
                let own = own.iter().map(|&place| (rules[place], &flows[place]));
                let mut next = start.clone().after(own);
                next.keep_one_weight(&program.relations[relation]);
                settled &= next.size <= self[relation].size * 1.02;
                self.relations[relation] = next;
            }
            if settled {
                break;
            }
        }
        flows.into_iter().map(|flow| flow.firings).collect()
    }
}

impl RelationStatistics {
    /// A weighted relation has one row for each key.
    fn keep_one_weight(&mut self, of: &Relation) {
        if let Some(weight) = of.merge.weight {
            let keys = of.key_columns().into_iter().map(|at| self.columns[at].distinct);
            self.size = self.size.min(keys.product());
            let column = &mut self.columns[weight.column];
            column.distinct = column.distinct.min(self.size);
            (column.most, column.domain) = (self.size, column.distinct);
        }
    }

    /// The relation after some rules have fired.
    pub(crate) fn after<'a>(
        mut self,
        rules: impl Iterator<Item = (&'a Rule, &'a Cardinality)>,
    ) -> RelationStatistics {
        for (rule, flow) in rules {
            let firings = flow.firings.estimate();
            let values = |term: &Term| {
                term.var().and_then(|var| flow.known[var]).map_or(1.0, |drawn| drawn.values)
            };
            let mut variables: Vec<VarId> = rule.head.variables().collect();
            variables.sort_unstable();
            variables.dedup();
            self.size +=
                firings.min(variables.into_iter().map(|var| values(&Term::Var(var))).product());
            for (column, term) in self.columns.iter_mut().zip(&rule.head.args) {
                // Rules mostly draw from the same values, but each constant is one more.
                let new = values(term).min(firings);
                column.skew = term
                    .var()
                    .and_then(|var| flow.known[var])
                    .map_or(1.0, |drawn| drawn.skew)
                    .max(column.skew);
                column.distinct = if term.var().is_some() {
                    column.distinct + new * (1.0 - column.distinct / values(term).max(1.0)).max(0.0)
                } else {
                    column.distinct + new
                };
            }
        }
        self.size = self.size.min(self.columns.iter().map(|column| column.distinct).product());
        // The fuller a relation is, the less room it has for one value to stand out.
        let room =
            self.columns.iter().map(|column| column.distinct).product::<f64>() / self.size.max(1.0);
        for column in &mut self.columns {
            column.skew = column.skew.min(room).min(column.distinct);
            (column.most, column.domain) = (self.size, column.domain.max(column.distinct));
        }
        self
    }
}
