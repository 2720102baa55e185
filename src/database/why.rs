//! Proofs of goals, by way of a program that holds a copy of the rows.

use std::collections::{HashMap, hash_map};

use fixplan_compiler::ir::{Constant, Facts, RelId, Rule};
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::syntax::ast::Clause;
use fixplan_runtime::batch::Batch;

use super::catalog::{Entry, Fixed};
use super::{Database, GOAL};
use crate::engine::Question;
use crate::run::{Call, CheckedProgram};
use crate::{Error, Why};

impl Database {
    /// A shortest proof of a goal, or where each rule fails to derive it: see
    /// [`Program::why`](crate::Program::why).
    ///
    /// ```
    /// let mut db = fixplan::Database::new();
    /// db.load("path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).")?;
    /// db.insert("edge", [(1, 2), (2, 3)])?;
    /// assert!(db.why("path(1, 3)")?.to_string().contains("edge(2, 3)"));
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    ///
    /// Lines are counted through all the texts of rules, in the order in which they were loaded.
    /// A text with macros or includes keeps the lines of its own files.
    /// It copies the rows that the goal depends on.
    pub fn why(&mut self, goal: &str) -> Result<Why, Error> {
        self.budgeted(|db| db.prove_or_refute(goal))
    }

    fn prove_or_refute(&mut self, goal: &str) -> Result<Why, Error> {
        self.sources.replace(GOAL, goal);
        let Question { mut program, answers, .. } = self.question(&[], &[])?;
        let needed = program.needed_for(&[answers]);
        for &Entry { id, store, .. } in self.catalog.entries.values() {
            if store != id {
                program.rules.retain(|rule| rule.body_atoms().all(|atom| atom.relation != store));
            }
            if needed[id] && self.catalog.evidence.contains_key(&program.relations[id].name) {
                let rows = &self.store.data.relations[store];
                self.store
                    .control
                    .reserve(rows.room_for_tuples(Facts::BYTES * (1 + rows.columns())))?;
                program.relations[id].facts = self.facts_of(store);
            }
        }
        for Fixed { relation, store, facts } in &self.catalog.fixed {
            program.rules.retain(|rule| rule.body_atoms().all(|atom| atom.relation != *store));
            let all = &mut program.relations[*relation].facts;
            facts.iter().filter(|_| needed[*relation]).for_each(|it| all.push(it.iter().cloned()));
        }
        program.rules.retain(|rule| needed[rule.head.relation]);
        let sources = self.with_one_text(&mut program.rules);
        let program = CheckedProgram::new(sources, program, vec![answers]);
        let functions = &self.store.data.functions;
        Why::of(&program, Call { functions, ..Call::new(&self.options, &self.store.control) })
    }

    /// Moves rules into one text that holds all the loaded ones, since proofs cite them by line.
    fn with_one_text(&self, rules: &mut [Rule]) -> Sources {
        let (mut text, mut starts): (String, HashMap<u32, u32>) = Default::default();
        for Clause { span, .. } in &self.catalog.ast.clauses {
            if let hash_map::Entry::Vacant(start) = starts.entry(span.file)
                && !self.sources.get(span.file).is_expansion()
            {
                start.insert(text.len() as u32);
                text += self.sources.get(span.file).text.trim_end();
                text.push('\n');
            }
        }
        let mut sources = self.sources.clone();
        let file = sources.add("<rules>", text);
        for Rule { span, .. } in rules {
            if let Some(&shift) = starts.get(&span.file) {
                *span = Span { file, start: span.start + shift, end: span.end + shift };
            }
        }
        sources
    }

    fn facts_of(&self, store: RelId) -> Facts {
        let Batch { rows, columns } = self.store.decode(store);
        let (types, symbols) = (self.catalog.types(store), &self.store.data.symbols);
        let fact = |row: usize| {
            let values = columns.iter().zip(&types);
            values.map(move |(column, &ty)| Constant::of_bits(column.get(row), ty, symbols))
        };
        (0..rows).map(fact).collect()
    }
}
