//! Loops as indented text. A row prints as its atom with `*` in the set column.

use std::collections::BTreeMap;

use super::{Ids, KeyPart, Loops, Nest, Op, Operand, RowId, Seek, Sink, TableRef, Total};
use crate::ir::{Expr, Limit, Literal, Printer, Program, VarId};

impl Loops {
    /// The loops as indented lines of text.
    pub fn lines(&self, program: &Program) -> Vec<String> {
        let mut writer = Writer {
            printer: Printer { program, variables: &self.variables },
            rows: BTreeMap::new(),
            lines: Vec::new(),
        };
        writer.nest(&self.nest, 0);
        writer.lines
    }
}

struct Writer<'a> {
    printer: Printer<'a>,
    rows: BTreeMap<RowId, String>,
    lines: Vec<String>,
}

impl Writer<'_> {
    fn nest(&mut self, nest: &Nest, mut depth: usize) {
        for step in &nest.steps {
            if let Some(text) = self.op(&step.op) {
                self.lines.push("  ".repeat(depth) + &text);
            }
            if let Some(inner) = step.op.nest() {
                self.nest(inner, depth + 1);
            }
            if let Op::Gather { row, var, .. } = step.op {
                self.rows.insert(row, format!("{}s", self.name(var)));
            }
            depth += usize::from(step.op.is_loop());
        }
        let text = match &nest.sink {
            Sink::Insert { head, key, ids: Ids::One(id) } => {
                format!("insert {}", self.atom(head, self.operands(key), &self.operand(id)))
            }
            Sink::Insert { head, key, ids: Ids::Set(row) } => {
                format!("{} |= {}", self.atom(head, self.operands(key), "*"), self.rows[row])
            }
            Sink::Collect(Ids::One(id)) => format!("add {}", self.operand(id)),
            Sink::Collect(Ids::Set(row)) => format!("add {}", self.rows[row]),
            Sink::Fold(values) => {
                let text =
                    |it: &Option<Expr>| it.as_ref().map_or("1".into(), |it| self.printer.expr(it));
                format!("take {}", values.iter().map(text).collect::<Vec<String>>().join(", "))
            }
            Sink::Count(row) => format!("count {}", row.map_or("1", |row: RowId| &self.rows[&row])),
            Sink::Positions(seek) => format!("take by position {}", self.seek(seek)),
            Sink::Found => match nest.steps.last().map(|step| &step.op) {
                Some(Op::Probe { row, .. } | Op::Combine { row, .. }) => {
                    format!("any in {}", self.rows[row])
                }
                _ => return,
            },
        };
        self.lines.push("  ".repeat(depth) + &text);
    }

    /// The line of a step. One that only finds a row has none: the row shows where it is used.
    fn op(&mut self, op: &Op) -> Option<String> {
        Some(match op {
            Op::Probe { row, table, key, .. } => {
                self.rows.insert(*row, self.atom(table, self.operands(key), "*"));
                return None;
            }
            Op::Combine { row, left, right, subtract } => {
                self.rows.insert(
                    *row,
                    format!(
                        "{} & {}{}",
                        self.rows[left],
                        if *subtract { "!" } else { "" },
                        self.rows[right]
                    ),
                );
                return None;
            }
            Op::Encode { .. } | Op::Intern { .. } => return None,
            Op::Scan { row, table, key, near: None } => self.scan(*row, table, key),
            Op::Scan { row, table, key, near: Some(near) } => {
                format!("{} near {}", self.scan(*row, table, key), self.rows[near])
            }
            Op::Seek(seek) => format!("for {}", self.seek(seek)),
            Op::Each { var, row } => format!("for {} in {}", self.name(*var), self.rows[row]),
            Op::Test { row, id: Operand::Unit } => format!("if {}", self.rows[row]),
            Op::Test { row, id } => format!("if {} in {}", self.operand(id), self.rows[row]),
            Op::Gather { var, .. } => format!("gather {}s:", self.name(*var)),
            Op::Exists { wanted, .. } => format!("{}:", if *wanted { "if" } else { "unless" }),
            Op::Filter { op, left, right, .. } => {
                format!("if {} {op} {}", self.printer.expr(left), self.printer.expr(right))
            }
            Op::Assign { var, value } => {
                format!("{} = {}", self.name(*var), self.printer.expr(value))
            }
            Op::Range { range, test } => format!(
                "{} {}",
                if *test { "if" } else { "for" },
                self.printer.literal(&Literal::Range(range.clone()))
            ),
            Op::Aggregate { totals, .. } => {
                let text = |&Total { var, fold, test }: &Total| {
                    format!("{}{} = {fold}", if test { "if " } else { "" }, self.name(var))
                };
                totals.iter().map(text).collect::<Vec<String>>().join(", ") + ":"
            }
        })
    }

    fn scan(&mut self, row: RowId, table: &TableRef, key: &[KeyPart]) -> String {
        self.rows.insert(row, self.atom(table, self.parts(key), "*"));
        let bound = key.iter().filter_map(|part| match part {
            KeyPart::Bind(var) => Some(self.name(*var)),
            KeyPart::Given(_) | KeyPart::Same(_) => None,
        });
        format!("for {} in {}", bound.collect::<Vec<&str>>().join(", "), self.rows[&row])
    }

    fn seek(&self, Seek { index, key, limits }: &Seek) -> String {
        let limit = |Limit { test, side, limit, .. }: &Limit| {
            format!("{} {} {}", self.printer.expr(side), test.op(), self.printer.expr(limit))
        };
        format!(
            "sorted {}({}){}{}",
            self.printer.program.relations[index.relation].name,
            self.parts(key).join(", "),
            if limits.is_empty() { "" } else { " with " },
            limits.iter().map(limit).collect::<Vec<String>>().join(", ")
        )
    }

    fn parts(&self, key: &[KeyPart]) -> Vec<String> {
        let part = |part: &KeyPart| match part {
            KeyPart::Given(id) => self.operand(id),
            KeyPart::Bind(var) | KeyPart::Same(var) => self.name(*var).to_owned(),
        };
        key.iter().map(part).collect()
    }

    fn atom(&self, table: &TableRef, mut args: Vec<String>, in_row: &str) -> String {
        let relation = &self.printer.program.relations[table.relation];
        if relation.arity() > 0 {
            args.insert(table.set_column, in_row.to_owned());
        }
        format!("{}{}({})", if table.delta { "Δ" } else { "" }, relation.name, args.join(", "))
    }

    fn operands(&self, ids: &[Operand]) -> Vec<String> {
        ids.iter().map(|id| self.operand(id)).collect()
    }

    fn operand(&self, id: &Operand) -> String {
        match id {
            Operand::Var(var) => self.name(*var).to_owned(),
            Operand::Const(constant, _) => constant.to_string(),
            Operand::Unit => String::new(),
        }
    }

    fn name(&self, var: VarId) -> &str {
        &self.printer.variables[var].name
    }
}
