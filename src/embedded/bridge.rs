//! Copies the results of a macro into a `Database`.

use fixplan_compiler::ir::{Column, RelId, Relation, Type};

use super::rows::{Finished, Results};
use super::values::{self, Tables};
use crate::{Database, Error, Value};

/// The text of some bits.
pub type TextFn = fn(&Tables, u64) -> &str;

/// The `TextFn` of a type.
pub fn text<T: values::Value + AsRef<str>>(tables: &Tables, bits: u64) -> &str {
    tables.of::<T>().get(bits).as_ref()
}

/// Rows are handed over this many at a time, so that no relation is ever held whole as `Value`s.
const BATCH: usize = 1 << 18;

impl Results {
    /// Takes the relations to copy, each with a function for every column of text.
    pub fn to_database(&self, relations: &[(usize, &[Option<TextFn>])]) -> Result<Database, Error> {
        let mut database = Database::new();
        for &(relation, texts) in relations {
            let relation = RelId::new(relation);
            if self.finished().is_whole(relation) {
                self.finished().copy(relation, texts, &mut database)?;
            }
        }
        Ok(database)
    }
}

impl Finished {
    /// Demand may have left out rows of any derived relation but an output.
    fn is_whole(&self, relation: RelId) -> bool {
        let of = &self.checked.front.program.relations[relation];
        let is_derived =
            self.checked.front.program.rules.iter().any(|rule| rule.head.relation == relation);
        self.generated.unit.needed[relation]
            && (!is_derived || !of.outputs.is_empty() || of.prints_size)
    }

    fn copy(
        &self,
        relation: RelId,
        texts: &[Option<TextFn>],
        to: &mut Database,
    ) -> Result<(), Error> {
        let Relation { name, columns, .. } = &self.checked.front.program.relations[relation];
        let declared = columns.iter().map(|Column { name, ty }| format!("{name}: {}", ty.name()));
        to.load(&format!(".decl {name}({})", declared.collect::<Vec<String>>().join(", ")))?;

        let value = |(column, &id): (usize, &u32)| {
            let domain = self.data.columns.of(relation)[column];
            let bits = self.data.domains[domain].dictionary.values()[id as usize];
            match (texts[column], columns[column].ty) {
                (Some(text), _) => Value::Symbol(text(&self.generated.tables, bits).to_owned()),
                (None, Type::Float) => Value::Float(f64::from_bits(bits)),
                (None, Type::Unsigned) => Value::Unsigned(bits),
                (None, _) => Value::Number(bits as i64),
            }
        };
        let (mut rows, mut outcome): (Vec<Vec<Value>>, Result<(), Error>) = (Vec::new(), Ok(()));
        self.data.relations[relation].for_each(|tuple| {
            if outcome.is_ok() {
                rows.push(tuple[..columns.len()].iter().enumerate().map(value).collect());
                if rows.len() == BATCH {
                    outcome = to.insert(name, rows.drain(..));
                }
            }
        });
        outcome.and_then(|()| to.insert(name, rows))
    }
}
