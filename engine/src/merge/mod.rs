//! Runs the strata with a relation that does not simply keep every tuple.

mod filters;
mod frontier;
mod graphs;
mod lattice;
mod rounds;
pub(crate) mod search;
mod source;
pub(crate) mod sums;
mod terms;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{Fold, RelId, Rule, Weight};
use fixplan_compiler::plan::StrategyKind;
use fixplan_compiler::plan::merge::Plan;
use fixplan_runtime::merge::Order;
use fixplan_runtime::store::Relation;

pub(crate) use self::rounds::Rounds;
use crate::joins::Joins;
use crate::strategies::Outcome;
use crate::{Data, Error, Evaluator};

/// Derives such a stratum by joins, which must not have run yet.
pub(crate) fn join(
    evaluator: &mut Evaluator,
    stratum: &Stratum,
    plan: &Plan,
    joins: &mut Joins,
) -> Result<Outcome, Error> {
    if let Some(sums) = &plan.sums {
        return sums::run(evaluator, stratum, plan, sums, joins, StrategyKind::Join);
    }
    Rounds::start(evaluator, stratum, plan, joins)?.finish(evaluator)?;
    Ok(Outcome::default())
}

/// The error for a recursion through a rule whose weights have no limit.
fn diverges(evaluator: &Evaluator, rule: usize) -> Error {
    let of = &evaluator.program.relations[evaluator.program.rules[rule].head.relation];
    let (what, label, help) = match of.merge.weight.map(|it| it.fold) {
        Some(Fold::Min) => ("minimum", "a cycle through this rule lowers it for ever", ENDLESS),
        Some(Fold::Max) => ("maximum", "a cycle through this rule raises it for ever", ENDLESS),
        _ => ("sum", CHANGING, UNDAMPED),
    };
    blame(evaluator, rule, format!("the {what} in `{}` has no finite limit", of.name), label, help)
}

/// The error for a sum whose limit was not found, though it may have one.
fn unsettled(evaluator: &Evaluator, rule: usize) -> Error {
    let name = &evaluator.program.relations[evaluator.program.rules[rule].head.relation].name;
    let message = format!("the sum in `{name}` did not settle on a finite limit");
    blame(evaluator, rule, message, CHANGING, UNDAMPED)
}

fn blame(evaluator: &Evaluator, rule: usize, message: String, label: &str, help: &str) -> Error {
    let Rule { span, .. } = &evaluator.program.rules[rule];
    let error = Diagnostic::error(message, *span).with_label(label);
    Error::in_program(&[error.with_help(help)], evaluator.context.sources)
}

const CHANGING: &str = "a cycle through this rule keeps changing it";
const ENDLESS: &str = "remove that cycle from the data, or bound the value with a comparison";
const UNDAMPED: &str = "remove that cycle from the data, or make each turn of it shrink the value";

/// Fails unless a kernel can have so many bytes for each row of some relations.
fn reserve_rows(
    evaluator: &Evaluator,
    relations: impl Iterator<Item = RelId>,
    bytes: usize,
) -> Result<(), Error> {
    let rows: u64 = relations.map(|relation| evaluator.data.relations[relation].len()).sum();
    evaluator.context.control.reserve((rows as usize).saturating_mul(bytes))
}

fn order_of(evaluator: &Evaluator, relation: RelId, Weight { fold, column, .. }: Weight) -> Order {
    let kind = evaluator.program.relations[relation].columns[column].ty;
    Order { kind, is_max: fold == Fold::Max }
}

/// The value of each id in a column.
fn values_of(data: &Data, relation: RelId, column: usize) -> &[u64] {
    data.domains[data.columns.of(relation)[column]].dictionary.values()
}

/// Tuples of ids, by column.
struct Tuples(Vec<Vec<u32>>);

impl Tuples {
    fn new(columns: usize) -> Self {
        Self(vec![Vec::new(); columns])
    }

    fn push(&mut self, tuple: impl IntoIterator<Item = u32>) {
        self.0.iter_mut().zip(tuple).for_each(|(column, id)| column.push(id));
    }

    /// They are laid out like `model`.
    fn into_relation(self, model: &Relation) -> Relation {
        Relation::from_columns(&self.0, model.set_column())
    }

    /// Makes these keys, each with its weight put in at `column`, all the tuples of a relation.
    fn store(
        mut self,
        weights: impl Iterator<Item = u64>,
        column: usize,
        relation: RelId,
        data: &mut Data,
    ) -> Result<(), Error> {
        let domain = data.columns.of(relation)[column];
        let ids = weights.map(|value| data.domains[domain].dictionary.intern(value));
        self.0
            .insert(column, ids.collect::<Result<Vec<u32>, _>>().map_err(Error::too_many_values)?);
        data.relations[relation] = Relation::from_columns(&self.0, self.0.len() - 1);
        Ok(())
    }
}

/// The same tuples in the same primary layout.
fn copy(relation: &mut Relation) -> Relation {
    let mut copy = empty_like(relation);
    copy.extend(relation);
    copy
}

fn empty_like(relation: &Relation) -> Relation {
    Relation::new(relation.columns(), relation.set_column())
}
