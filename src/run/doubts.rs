//! Warns of what only the rules and the loaded rows together show: rows that merged, and times in
//! different units that meet.

use std::collections::BTreeMap;

use fixplan_compiler::ir::{
    Atom, Expr, Fold, Functor, Literal, Medium, Operator, Program, RelId, Rule, VarId,
};
use fixplan_compiler::rewrite::Prepared;
use fixplan_formats::Format;
use fixplan_values::time::Unit;

use super::{Call, Input};
use crate::engine::Data;

/// A file that has been read.
pub(super) struct Read<'a> {
    pub(super) input: Input<'a>,
    pub(super) format: Format,
    pub(super) rows: usize,
    /// Whether only a selection was kept.
    pub(super) is_sifted: bool,
    /// Whether it cannot be opened again.
    pub(super) is_held: bool,
}

/// Units, each with the column of an input that has it. With none, it is that of the functions.
type Units = BTreeMap<Unit, Option<(RelId, usize)>>;

pub(super) fn tell(prepared: &Prepared, files: &[(RelId, Read<'_>)], data: &Data, call: Call<'_>) {
    let program = &prepared.program;
    let files = files.iter().filter(|(_, file)| !file.is_held);
    let merges = files.clone().filter(|_| !call.options.souffle && call.share.is_none());
    let merges = merges.filter_map(|(id, file)| merged(program, *id, file, data));
    merges
        .chain(clash(program, stored_units(files)))
        .for_each(|note| call.options.notes.tell(&note));
}

fn merged(program: &Program, id: RelId, file: &Read<'_>, data: &Data) -> Option<String> {
    let of = &program.relations[id];
    let keeps_columns =
        file.format.sieve.iter().all(|it| (0..of.arity()).all(|column| it.reads(column)));
    let is_alone = of.inputs.len() == 1 && of.facts.is_empty() && of.arity() > 0;
    let lost = file.rows.saturating_sub(data.relations[id].len() as usize);
    let source = (lost > 0 && is_alone && keeps_columns).then(|| file.input.open().ok())??;
    let is_counted = program.rules.iter().any(|rule| counts(&rule.body, id));
    fixplan_formats::merged_warning(&source, &file.format, &of.name, lost, is_counted)
}

/// Whether the number of a relation's rows matters to an aggregate of a body.
fn counts(body: &[Literal], relation: RelId) -> bool {
    body.iter().any(|literal| {
        let Literal::Aggregate(it) = literal else { return false };
        let reads =
            it.body.iter().filter_map(Literal::positive).any(|atom| atom.relation == relation);
        reads && matches!(it.fold, Fold::Count | Fold::Sum | Fold::Mean | Fold::Median)
            || counts(&it.body, relation)
    })
}

/// For each numeric column that holds times as their file stores them, that unit.
fn stored_units<'a>(
    files: impl Iterator<Item = &'a (RelId, Read<'a>)>,
) -> BTreeMap<(RelId, usize), Units> {
    let mut all: BTreeMap<(RelId, usize), Units> = BTreeMap::new();
    for (id, Read { input, format, .. }) in
        files.filter(|it| it.1.input.port.medium == Medium::Parquet)
    {
        let outline = input
            .open()
            .ok()
            .and_then(|it| fixplan_formats::outline(&it, format, 0).ok())
            .unwrap_or_default();
        for (column, place) in outline.places(format).into_iter().enumerate() {
            let units = outline.columns.get(place).into_iter().flat_map(|it| &it.units);
            for &unit in units.filter(|_| format.columns[column].1.is_numeric()) {
                all.entry((*id, column))
                    .or_default()
                    .insert(format.time.unwrap_or(unit), Some((*id, column)));
            }
        }
    }
    all
}

/// Follows the units through the rules, until a variable or a column has two.
fn clash(program: &Program, mut columns: BTreeMap<(RelId, usize), Units>) -> Option<String> {
    let mut is_open = columns.values().flat_map(Units::keys).any(|&it| it != Unit::Microseconds);
    while std::mem::take(&mut is_open) {
        for rule in &program.rules {
            let variables = units_in(rule, &columns);
            if let Some(both) = variables.iter().chain(columns.values()).find(|it| it.len() > 1) {
                let describe = |(unit, source): (&Unit, &Option<(RelId, usize)>)| {
                    let Some((relation, column)) = *source else {
                        return "`to_time` and `format_time` count microseconds".to_owned();
                    };
                    let (of, unit) =
                        (&program.relations[relation], format!("{unit:?}").to_lowercase());
                    format!("`{}` of `{}` counts {unit}", of.columns[column].name, of.name)
                };
                return Some(format!(
                    "warning: times in different units meet: {}\n  = help: add `time=\"us\"` to each `.input`",
                    Vec::from_iter(both.iter().map(describe)).join(", and ")
                ));
            }
            for (column, var) in columns_of(&rule.head).filter(|it| !variables[it.1].is_empty()) {
                let known = columns.entry(column).or_default();
                is_open |= variables[var].keys().any(|unit| !known.contains_key(unit));
                known.extend(&variables[var]);
            }
        }
    }
    None
}

fn columns_of(atom: &Atom) -> impl Iterator<Item = ((RelId, usize), VarId)> {
    atom.args
        .iter()
        .enumerate()
        .filter_map(|(column, arg)| Some(((atom.relation, column), arg.var()?)))
}

/// Those of each variable.
fn units_in(rule: &Rule, columns: &BTreeMap<(RelId, usize), Units>) -> Vec<Units> {
    let mut variables = vec![Units::new(); rule.variables.len()];
    for (column, var) in rule.body_atoms().flat_map(columns_of) {
        variables[var].extend(columns.get(&column).into_iter().flatten());
    }
    for literal in &rule.body {
        let mut counted = Vec::from_iter(literal.equates_to(Functor::ToTime).map(|it| it.0));
        literal.walk_expressions(&mut |it| {
            counted.extend(it.arguments_of(Functor::FormatTime).map(|it| &it[0]))
        });
        for var in counted.into_iter().filter_map(|it| it.as_term()?.var()) {
            variables[var].entry(Unit::Microseconds).or_insert(None);
        }
    }
    let mut groups = Vec::new();
    compared(&rule.body, &mut groups);
    for group in groups.iter().cycle().take(groups.len().pow(2)) {
        let all: Units = group.iter().flat_map(|&var| variables[var].clone()).collect();
        group.iter().for_each(|&var| variables[var].clone_from(&all));
    }
    variables
}

/// Adds the variables of each comparison or extreme that does nothing to change their unit.
fn compared(body: &[Literal], groups: &mut Vec<Vec<VarId>>) {
    use Operator::{Add, Max, Min, Subtract};
    for literal in body {
        if let Literal::Aggregate(it) = literal {
            compared(&it.body, groups);
            if let (Fold::Min | Fold::Max, Some(Expr::Var(target))) = (it.fold, &it.target) {
                groups.push(vec![it.result, *target]);
            }
        } else if let Literal::Compare { .. } = literal {
            let mut scales = false;
            literal.walk_expressions(&mut |part| {
                scales |= matches!(part, Expr::Apply { op, .. } if ![Add, Subtract, Min, Max].contains(op));
            });
            groups.extend((!scales).then(|| literal.variables()));
        }
    }
}
