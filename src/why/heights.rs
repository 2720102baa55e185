//! The height of each tuple's lowest proof.
//!
//! Each derived relation gets a twin. The twins' rules read twins in their positive atoms and the
//! finished model in negations and aggregates, so they can all run as one stratum. A tuple then
//! appears in round `n` exactly when its lowest proof has height `n`.

use std::ops::{ControlFlow, Range};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{self, Atom, Literal, RelId, Rule};
use fixplan_compiler::source::Span;
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::rows::{self, Word};
use fixplan_runtime::store::Relation;
use fixplan_values::budget::Charge;

use super::subject::{Subject, add_twin};
use crate::Error;
use crate::engine::{self, Cache, Context, Data, Evaluator};
use crate::run::Evaluation;

/// The heights of the tuples that are no higher than the goal.
pub(super) struct Heights {
    /// For each relation of the model, its twin, or itself if it has none.
    pub(super) twins: Vec<RelId>,
    /// By twin. The first one's id follows those of the model.
    logs: Vec<Log>,
}

/// The words that the rounds added to a relation, in order of arrival.
#[derive(Default)]
pub(super) struct Log {
    set_column: usize,
    width: usize,
    /// `width` ids for each word.
    keys: Vec<u32>,
    words: Vec<Word>,
    heights: Vec<u32>,
    /// The places of the words, by key and block.
    sorted: Vec<usize>,
    charge: Charge,
}

impl Heights {
    /// Ranks tuples until the goal has one, and returns the model with the twins added.
    pub(super) fn measure(subject: &Subject, model: Evaluation) -> Result<(Self, Data), Error> {
        let (program, twins) = twin_program(subject, &model);
        let stratum = Stratum {
            relations: RelId::range(twins.len()..program.relations.len()).collect(),
            rules: (0..program.rules.len()).collect(),
            recursive: true,
        };
        let goal = twins[subject.goal].index() - twins.len();
        let mut logs: Vec<Log> = stratum.relations.iter().map(|_| Log::default()).collect();
        let mut height = 0;
        let mut data = model.data;
        data.extend_schema(&program)?;
        let mut cache = Cache::new(engine::statistics::of_all(&data, false));
        let context = Context::new(Default::default(), &model.control, &subject.source.sources);
        Evaluator::new(&program, context, &mut data, &mut cache).run_by_levels(
            &stratum,
            |new| {
                logs.iter_mut().zip(new).for_each(|(log, new)| {
                    log.append(new, height);
                });
                height += 1;
                if new[goal].is_empty() {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            },
        )?;
        logs.iter_mut().for_each(Log::sort);
        Ok((Self { twins, logs }, data))
    }

    /// The log of a twin. Every tuple of another relation is given.
    pub(super) fn log(&self, relation: RelId) -> Option<&Log> {
        self.logs.get(relation.index().checked_sub(self.twins.len())?)
    }
}

/// The rules of the twins, and [`Heights::twins`].
fn twin_program(subject: &Subject, model: &Evaluation) -> (ir::Program, Vec<RelId>) {
    let mut program = ir::Program { rules: Vec::new(), ..model.rewritten.program.clone() };
    let simplified = subject.prepare(Vec::new()).program;
    let by_head = simplified.rules_by_head();
    let mut twins: Vec<RelId> = RelId::all(program.relations.len()).collect();
    let (mut open, mut rules) = (vec![subject.goal], Vec::new());
    while let Some(relation) = open.pop() {
        if twins[relation] == relation && !by_head[relation].is_empty() {
            twins[relation] = add_twin(&mut program, relation, "ranked");
            for rule in by_head[relation].iter().map(|&rule| &simplified.rules[rule]) {
                let read = rule.body.iter().filter_map(Literal::positive);
                open.extend(read.map(|atom| atom.relation));
                rules.push(rule);
            }
        }
    }

    // This holds from round 0, like the data. It makes a rule that reads no twin wait for round 1.
    let start =
        Atom { relation: program.add_helper("start", Vec::new(), Span::default()), args: vec![] };
    let patterns = &model.rewritten.decision.patterns;
    for rule in rules {
        let mut twin = with_twins(rule, &twins);
        if twin.body == rule.body && !subject.copies_data(rule) {
            twin.body.push(Literal::Atom(start.clone()));
        }
        // Under demand, the model can judge only the instances whose head it has.
        // A relation that drops rows has no others to prove.
        if patterns.iter().any(|pattern| pattern.relation == rule.head.relation)
            || program.relations[rule.head.relation].merge.drops_rows()
        {
            twin.body.push(Literal::Atom(rule.head.clone()));
        }
        program.rules.push(twin);
    }
    program.rules.push(Rule {
        head: start,
        body: vec![],
        variables: vec![],
        span: Span::default(),
    });
    (program, twins)
}

/// The rule with twins in its head and its positive atoms.
pub(super) fn with_twins(rule: &Rule, twins: &[RelId]) -> Rule {
    let mut twin = rule.clone();
    twin.head.relation = twins[twin.head.relation];
    for literal in &mut twin.body {
        if let Literal::Atom(atom) = literal {
            atom.relation = twins[atom.relation];
        }
    }
    twin
}

impl Log {
    fn append(&mut self, new: &Relation, height: u32) {
        if self.words.is_empty() {
            (self.set_column, self.width) = (new.set_column(), new.columns() - 1);
        }
        // A long recursion may change its layout on the way, and the log keeps the first.
        let turned = (new.set_column() != self.set_column && !new.is_empty())
            .then(|| new.rearranged(self.set_column));
        for (key, row) in turned.as_ref().unwrap_or(new.primary()).iter() {
            for &word in row.iter().filter(|&&word| rows::bits(word) != 0) {
                self.keys.extend_from_slice(key);
                self.words.push(word);
                self.heights.push(height);
            }
        }
        self.charge.track(self.words.len(), 4 * self.width + 20);
    }

    fn sort(&mut self) {
        let mut sorted: Vec<usize> = (0..self.words.len()).collect();
        sorted.par_sort_unstable_by_key(|&place| self.block(place));
        self.sorted = sorted;
    }

    fn block(&self, place: usize) -> (&[u32], u32) {
        (&self.keys[place * self.width..][..self.width], rows::block(self.words[place]))
    }

    /// The height of a tuple of ids, if it was ranked.
    pub(super) fn height(&self, tuple: &[u32]) -> Option<u32> {
        let mut key = tuple.to_vec();
        let word = rows::word_of(key.remove(self.set_column));
        let block: (&[u32], u32) = (&key, rows::block(word));
        let first = self.sorted.partition_point(|&place| self.block(place) < block);
        self.sorted[first..]
            .iter()
            .take_while(|&&place| self.block(place) == block)
            .find(|&&place| rows::bits(self.words[place] & word) != 0)
            .map(|&place| self.heights[place])
    }

    /// The height of the highest tuples.
    pub(super) fn top(&self) -> Option<u32> {
        self.heights.last().copied()
    }

    /// The places of the words of one height.
    pub(super) fn level(&self, height: u32) -> Range<usize> {
        self.heights.partition_point(|&other| other < height)
            ..self.heights.partition_point(|&other| other <= height)
    }

    /// The tuples of one height.
    pub(super) fn tuples(&self, height: u32) -> impl Iterator<Item = Vec<u32>> {
        self.level(height).flat_map(move |place| {
            rows::ids(&self.words[place..=place]).map(move |id| {
                let mut tuple = self.block(place).0.to_vec();
                tuple.insert(self.set_column, id);
                tuple
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::{Log, Relation};

    #[test]
    fn heights_survive_a_change_of_layout() {
        let mut log = Log::default();
        log.append(&Relation::from_columns(&[vec![1], vec![2]], 1), 0);
        log.append(&Relation::from_columns(&[vec![2], vec![1]], 0), 1);
        log.sort();
        assert_eq!([log.height(&[1, 2]), log.height(&[2, 1])], [Some(0), Some(1)]);
        assert_eq!(Vec::from_iter(log.tuples(1)), [[2, 1]]);
    }
}
