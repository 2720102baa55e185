//! Tabled top-down evaluation with delta rule tabling and depth-first scheduling (Tekle and Liu,
//! section 3). It runs on one thread, and on values in place of dense ids.

mod code;
mod machine;
mod table;

use std::iter::repeat;

use fixplan_compiler::ir::RelId;
use fixplan_compiler::rewrite::{Annotation, Pattern, Rewritten};
use fixplan_runtime::store::Relation;

use self::code::{Code, Index};
use self::machine::Machine;
use self::table::Table;
use super::{Data, Purpose, error_of};
use crate::{Context, Error};

/// What a run counted.
pub struct Tabling {
    /// By subgoal.
    pub tables: Vec<TableCounts>,
    /// By rule: how often its whole body held. The paper calls these returns.
    pub firings: Vec<u64>,
    /// By relation, in an analysis: the different tuples that rules inferred.
    pub derived: Vec<u64>,
}

#[derive(Clone, Copy)]
pub struct TableCounts {
    pub entries: u64,
    pub answers: u64,
    /// The calls of the paper's `invoke`, which are its measure of time.
    pub invocations: u64,
}

/// Answers the roots and stores them in `data`. An analysis stores all that was inferred.
pub(super) fn run(
    rewritten: &Rewritten,
    data: &mut Data,
    context: &Context,
) -> Result<Tabling, Error> {
    let program = &rewritten.program;
    let annotation: &Annotation =
        rewritten.decision.annotation.as_ref().expect("the rules were rewritten for tabling");
    let code = Code::new(program, &rewritten.strata, annotation, data);
    for Index { pattern, .. } in code.indexes.iter().filter(|it| it.source.is_none()) {
        context.control.reserve(data.relations[pattern.relation].room_for_tuples(24))?;
    }
    let empty = annotation.subgoals.iter().map(|subgoal| table_for(&subgoal.pattern, data));
    let indexes = code.indexes.iter().map(|Index { pattern, source }| {
        if source.is_some() { table_for(pattern, data) } else { index(pattern, data) }
    });
    let tables: Vec<Table> = empty.chain(indexes).collect();
    let mut machine = Machine::new(
        &code,
        tables,
        program.rules.len(),
        &data.symbols,
        context.policy.early_completion,
    );
    solve_roots(&mut machine, rewritten, annotation, context)?;

    let Machine { tables, invocations, firings, .. } = machine;
    let counts = |(table, invocations): (&Table, u64)| TableCounts {
        entries: table.keys.len() as u64,
        answers: table.rows.len() as u64,
        invocations,
    };
    let mut kept = vec![Vec::new(); program.relations.len()];
    for (subgoal, table) in annotation.subgoals.iter().zip(&tables) {
        if subgoal.is_root || context.purpose == Purpose::Analysis {
            kept[subgoal.pattern.relation].push(table);
        }
    }
    let derived = RelId::enumerate(&kept)
        .map(|(relation, tables)| store(relation, tables, data))
        .collect::<Result<Vec<u64>, Error>>()?;
    Ok(Tabling { tables: tables.iter().zip(invocations).map(counts).collect(), firings, derived })
}

/// Solves the roots from the lowest stratum up, until one is a fault that holds.
fn solve_roots(
    machine: &mut Machine,
    rewritten: &Rewritten,
    annotation: &Annotation,
    context: &Context,
) -> Result<(), Error> {
    let mut root_of = vec![None; rewritten.program.relations.len()];
    for (place, subgoal) in annotation.subgoals.iter().enumerate() {
        if subgoal.is_root {
            root_of[subgoal.pattern.relation] = Some(place);
        }
    }
    for (stratum, &relation) in rewritten.strata.iter().flat_map(|it| repeat(it).zip(&it.relations))
    {
        let Some(root) = root_of[relation] else { continue };
        context.control.position.enter(&rewritten.program, stratum, context.sources);
        machine.solve(root, &rewritten.program, context.control)?;
        if let Some(fault) = rewritten.faults.iter().find(|it| it.relation == relation)
            && machine.tables[root].rows.len() > 0
        {
            return Err(error_of(fault, context.sources));
        }
    }
    Ok(())
}

fn table_for(pattern: &Pattern, data: &Data) -> Table {
    Table::new(pattern.bound.len(), data.columns.of(pattern.relation).len())
}

/// A relation's given facts, by the values of the bound columns.
fn index(pattern: &Pattern, data: &Data) -> Table {
    let mut table = table_for(pattern, data);
    let (mut row, mut key) = (Vec::new(), Vec::new());
    data.relations[pattern.relation].for_each(|ids| {
        row.clear();
        row.extend(
            ids.iter()
                .zip(data.columns.of(pattern.relation))
                .map(|(&id, &domain)| data.domains[domain].dictionary.values()[id as usize]),
        );
        key.clear();
        key.extend(pattern.bound.iter().map(|&column| row[column]));
        let (entry, _) = table.open(&key);
        table.add(entry, &row);
    });
    table
}

/// Adds the rows of some tables to a stored relation, and returns how many it gained.
fn store(relation: RelId, tables: &[&Table], data: &mut Data) -> Result<u64, Error> {
    if tables.is_empty() {
        return Ok(0);
    }
    let (before, domains) = (&data.relations[relation], data.columns.of(relation));
    let mut columns = vec![Vec::new(); before.columns()];
    before.for_each(|ids| columns.iter_mut().zip(ids).for_each(|(column, &id)| column.push(id)));
    for table in tables {
        for row in (0..table.rows.len()).map(|number| table.rows.get(number)) {
            if row.is_empty() {
                columns[0].push(0);
            }
            for ((column, &domain), &value) in columns.iter_mut().zip(domains).zip(row) {
                column.push(
                    data.domains[domain]
                        .dictionary
                        .intern(value)
                        .map_err(Error::too_many_values)?,
                );
            }
        }
    }
    let after = Relation::from_columns(&columns, columns.len() - 1);
    let gained = after.len() - before.len();
    data.relations[relation] = after;
    Ok(gained)
}
