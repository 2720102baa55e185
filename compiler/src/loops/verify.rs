//! Checks that loops use only what earlier steps have bound.

use std::collections::BTreeSet;

use super::{Ids, KeyPart, Loops, Nest, Op, Operand, RowId, Seek, Sink};
use crate::ir::{Expr, VarId};

/// What a step may use.
#[derive(Clone, Default)]
struct Scope {
    rows: BTreeSet<RowId>,
    ids: BTreeSet<VarId>,
    values: BTreeSet<VarId>,
}

impl Loops {
    /// The first step that uses a row, an id or a value too early, if any.
    pub fn verify(&self) -> Result<(), String> {
        Scope::default().nest(&self.nest)
    }
}

impl Scope {
    fn nest(mut self, nest: &Nest) -> Result<(), String> {
        for step in &nest.steps {
            if let Some(inner) = step.op.nest() {
                self.clone().nest(inner)?;
            }
            if !self.step(&step.op) {
                return Err(format!("{:?} comes too early", step.op));
            }
        }
        let ready = match &nest.sink {
            Sink::Insert { key, ids, .. } => {
                key.iter().all(|id| self.has_id(id)) && self.has_ids(ids)
            }
            Sink::Collect(ids) => self.has_ids(ids),
            Sink::Fold(values) => values.iter().flatten().all(|value| self.has_value(value)),
            Sink::Count(Some(row)) => self.rows.contains(row),
            Sink::Positions(seek) => self.seek(seek),
            Sink::Count(None) | Sink::Found => true,
        };
        if ready { Ok(()) } else { Err(format!("{:?} comes too early", nest.sink)) }
    }

    /// Whether the step may run here. Adds what it binds.
    fn step(&mut self, op: &Op) -> bool {
        match op {
            Op::Probe { row, key, .. } => {
                key.iter().all(|id| self.has_id(id)) && self.rows.insert(*row)
            }
            Op::Scan { row, key, near, .. } => {
                near.is_none_or(|near| self.rows.contains(&near))
                    && key.iter().all(|part| self.key_part(part))
                    && self.rows.insert(*row)
            }
            Op::Seek(seek) => self.seek(seek),
            Op::Each { var, row } => self.rows.contains(row) && self.ids.insert(*var),
            Op::Test { row, id } => self.rows.contains(row) && self.has_id(id),
            Op::Combine { row, left, right, .. } => {
                self.rows.contains(left) && self.rows.contains(right) && self.rows.insert(*row)
            }
            Op::Gather { row, .. } => self.rows.insert(*row),
            Op::Exists { .. } => true,
            Op::Filter { left, right, .. } => self.has_value(left) && self.has_value(right),
            Op::Assign { var, value } => self.has_value(value) && self.values.insert(*var),
            Op::Range { range, test } => {
                [&range.from, &range.to]
                    .into_iter()
                    .chain(&range.step)
                    .all(|part| self.has_value(part))
                    && self.result(range.result, *test)
            }
            Op::Aggregate { totals, .. } => totals.iter().all(|it| self.result(it.var, it.test)),
            Op::Encode { var } | Op::Intern { var } => {
                self.ids.insert(*var);
                self.values.contains(var)
            }
        }
    }

    fn seek(&mut self, seek: &Seek) -> bool {
        let mut operands = seek.limits.iter().flat_map(|it| it.offset.iter().chain([&it.limit]));
        operands.all(|it| self.has_value(it)) && seek.key.iter().all(|part| self.key_part(part))
    }

    fn key_part(&mut self, part: &KeyPart) -> bool {
        match part {
            KeyPart::Given(id) => self.has_id(id),
            KeyPart::Bind(var) => self.ids.insert(*var),
            KeyPart::Same(var) => self.ids.contains(var),
        }
    }

    fn result(&mut self, var: VarId, test: bool) -> bool {
        if test { self.has_value(&Expr::Var(var)) } else { self.values.insert(var) }
    }

    fn has_id(&self, id: &Operand) -> bool {
        !matches!(id, Operand::Var(var) if !self.ids.contains(var))
    }

    fn has_ids(&self, ids: &Ids) -> bool {
        match ids {
            Ids::One(id) => self.has_id(id),
            Ids::Set(row) => self.rows.contains(row),
        }
    }

    fn has_value(&self, value: &Expr) -> bool {
        value.variables().iter().all(|var| self.ids.contains(var) || self.values.contains(var))
    }
}
