//! The loop form: one rule as nested scans, probes, intersections and row unions.
//!
//! A back end translates this form and decides nothing. A variable holds an id, which is enough
//! to join on; expressions read the value behind it. A computed variable holds a value, and gets an
//! id only from [`Op::Encode`] or [`Op::Intern`].

mod print;
mod reading;
mod seek;
mod verify;

use fixplan_values::id;

pub use self::reading::Reading;
pub use self::seek::{OrderRef, Seek};
use crate::ir::{Comparison, Constant, Expr, Fold, Range, RelId, Type, VarId, Variable};
use crate::plan::DomainId;

id! {
    /// Names a row that a step has found or made.
    RowId
}

/// One rule, ready for a back end.
#[derive(Clone, Debug, PartialEq)]
pub struct Loops {
    /// The loops.
    pub nest: Nest,
    /// The rule's variables, and one for each wildcard.
    pub variables: Vec<Variable>,
    /// The domain of each variable that stands in an atom.
    pub domains: Vec<Option<DomainId>>,
}

/// Steps, each of which runs all the later ones once for every way that it succeeds.
#[derive(Clone, Debug, PartialEq)]
pub struct Nest {
    /// Outermost first.
    pub steps: Vec<Step>,
    /// What happens when all have succeeded.
    pub sink: Sink,
}

/// An operation, and what the planner expects of it. Steps are equal when their operations are.
#[derive(Clone, Debug)]
pub struct Step {
    /// What to do.
    pub op: Op,
    /// How often it is expected to succeed in one run of the rule.
    pub passes: f64,
    /// Whether this loop is the one that threads divide. At most one is.
    pub split: bool,
}

impl PartialEq for Step {
    fn eq(&self, other: &Self) -> bool {
        self.op == other.op && self.split == other.split
    }
}

/// A stored table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TableRef {
    /// Whose tuples.
    pub relation: RelId,
    /// Only those that the last round added.
    pub delta: bool,
    /// The column that makes up the rows; the others, in order, are the key.
    pub set_column: usize,
    /// If present, not that table but the index of its slots by these places of its key. The
    /// place after the key's last stands for each block that the row has ids in.
    pub group: Option<Vec<usize>>,
}

/// An id that is known.
#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    /// A variable's.
    Var(VarId),
    /// A constant's, in a domain.
    Const(Constant, DomainId),
    /// The 0 that stands in the one stored column of a relation with no columns.
    Unit,
}

/// What a scan does with one place of the key.
#[derive(Clone, Debug, PartialEq)]
pub enum KeyPart {
    /// Only keys with this id are visited, through an index on all such places.
    Given(Operand),
    /// Binds a variable.
    Bind(VarId),
    /// Must equal a variable that an earlier place bound.
    Same(VarId),
}

/// One operation. Rows are never empty once their step has succeeded, except where it says so.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs, reason = "each variant's comment explains its fields")]
pub enum Op {
    /// Finds the row of a key. An absent key fails if the row is `required`, and else gives an
    /// empty row.
    Probe { row: RowId, table: TableRef, key: Vec<Operand>, required: bool },
    /// Loops over keys and their rows. It skips those that share no block with the row `near`.
    Scan { row: RowId, table: TableRef, key: Vec<KeyPart>, near: Option<RowId> },
    /// Loops over the tuples that a search finds.
    Seek(Box<Seek>),
    /// Loops over the ids of a row.
    Each { var: VarId, row: RowId },
    /// Succeeds if a row holds an id.
    Test { row: RowId, id: Operand },
    /// Intersects two rows, or takes the second from the first.
    Combine { row: RowId, left: RowId, right: RowId, subtract: bool },
    /// Makes a row of all that the inner nest collects, which are ids of `var`.
    Gather { row: RowId, var: VarId, nest: Nest },
    /// Succeeds once if whether the inner nest finds anything is as `wanted`.
    Exists { wanted: bool, nest: Nest },
    /// Compares two values.
    Filter { op: Comparison, ty: Type, left: Expr, right: Expr },
    /// Computes a variable. Here and in every expression, a zero divisor fails the step.
    Assign { var: VarId, value: Expr },
    /// Loops over a range, or with `test` succeeds if the variable is in it.
    Range { range: Range, test: bool },
    /// Makes some totals of what the inner nest yields, in one pass.
    Aggregate { totals: Vec<Total>, nest: Nest },
    /// Finds the id of a computed variable. A value with none gets an id that matches nothing.
    Encode { var: VarId },
    /// Finds the id of a computed variable, and makes one if need be.
    Intern { var: VarId },
}

/// What an aggregate gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Total {
    /// Gets the result.
    pub var: VarId,
    /// How to fold.
    pub fold: Fold,
    /// Whether the variable is bound already, and is compared with the result.
    pub test: bool,
}

/// One id, or a whole row of them.
#[derive(Clone, Debug, PartialEq)]
pub enum Ids {
    /// One.
    One(Operand),
    /// A row.
    Set(RowId),
}

/// The end of a nest.
#[derive(Clone, Debug, PartialEq)]
pub enum Sink {
    /// Derives tuples. Those that the head lacks are set aside for the end of the round.
    Insert {
        /// The head's primary layout.
        head: TableRef,
        /// The key.
        key: Vec<Operand>,
        /// The set column.
        ids: Ids,
    },
    /// Adds to the row of the enclosing [`Op::Gather`].
    Collect(Ids),
    /// Ends the enclosing [`Op::Exists`].
    Found,
    /// Gives a value to each total of the enclosing [`Op::Aggregate`], but none to a count. Only a
    /// lone one may fail to have a value.
    Fold(Vec<Option<Expr>>),
    /// Adds one, or the size of a row, to the enclosing lone count.
    Count(Option<RowId>),
    /// Gives the enclosing lone total all the tuples that a search finds, by their positions.
    Positions(Box<Seek>),
}

impl KeyPart {
    /// Its id, if that is given.
    pub fn given(&self) -> Option<&Operand> {
        if let Self::Given(id) = self { Some(id) } else { None }
    }
}

impl Op {
    /// Whether it can succeed more than once.
    pub fn is_loop(&self) -> bool {
        matches!(
            self,
            Op::Scan { .. } | Op::Seek(_) | Op::Each { .. } | Op::Range { test: false, .. }
        )
    }

    /// The nest inside it.
    pub fn nest(&self) -> Option<&Nest> {
        match self {
            Op::Gather { nest, .. } | Op::Exists { nest, .. } | Op::Aggregate { nest, .. } => {
                Some(nest)
            }
            _ => None,
        }
    }

    /// The index that a scan goes through.
    pub fn group(&self) -> Option<TableRef> {
        let Op::Scan { table, key, near, .. } = self else { return None };
        let places: Vec<usize> = (0..key.len())
            .filter(|&place| matches!(key[place], KeyPart::Given(_)))
            .chain(near.map(|_| key.len()))
            .collect();
        (!places.is_empty()).then(|| TableRef { group: Some(places), ..table.clone() })
    }
}

impl Nest {
    /// Whether its sink can be reached more than once.
    pub fn has_loop(&self) -> bool {
        self.steps.iter().any(|step| step.op.is_loop())
    }

    /// The nest of a last step that gathers just the row that the head gets. What it collects are
    /// the rule's firings.
    pub fn gather_for_head(&self) -> Option<&Nest> {
        let Sink::Insert { ids: Ids::Set(inserted), .. } = &self.sink else { return None };
        match &self.steps.last()?.op {
            Op::Gather { row, nest, .. } if row == inserted => Some(nest),
            _ => None,
        }
    }

    /// The table that the loop at a step first probes with each of its ids as the key. For the
    /// divided scan of a whole table, that of the next loop, if it goes over most of its rows. A
    /// back end may fetch those rows ahead, so that their cache misses overlap.
    pub fn probed_by(&self, step: usize) -> Option<&TableRef> {
        if let Op::Scan { row: scanned, .. } = self.steps[step].op {
            let next = (step + 1..self.steps.len()).find(|&it| self.steps[it].op.is_loop())?;
            let is_direct = self.steps[step].split
                && self.steps[step].op.group().is_none()
                && matches!(self.steps[next].op, Op::Each { row, .. } if row == scanned)
                && 2.0 * self.steps[next - 1].passes >= self.steps[step].passes;
            return is_direct.then(|| self.probed_by(next)).flatten();
        }
        let Op::Each { var, .. } = self.steps[step].op else { return None };
        let mut body = self.steps[step + 1..].iter().take_while(|next| !next.op.is_loop());
        body.find_map(|next| match &next.op {
            Op::Probe { table, key, .. } if *key == [Operand::Var(var)] => Some(table),
            _ => None,
        })
    }

    fn list_tables(&self, tables: &mut Vec<TableRef>) {
        for step in &self.steps {
            if let Op::Probe { table, .. } | Op::Scan { table, .. } = &step.op {
                tables.push(table.clone());
            }
            tables.extend(step.op.group());
            step.op.nest().into_iter().for_each(|inner| inner.list_tables(tables));
        }
        if let Sink::Insert { head, .. } = &self.sink {
            tables.push(head.clone());
        }
    }

    /// Its searches, at any depth.
    pub fn seeks(&self) -> Vec<&Seek> {
        let mut found = Vec::new();
        for step in &self.steps {
            match &step.op {
                Op::Seek(seek) => found.push(&**seek),
                other => found.extend(other.nest().into_iter().flat_map(Nest::seeks)),
            }
        }
        if let Sink::Positions(seek) = &self.sink {
            found.push(seek);
        }
        found
    }

    fn has_split(&self) -> bool {
        self.steps.iter().any(|step| step.split || step.op.nest().is_some_and(Nest::has_split))
    }
}

impl Loops {
    /// The tables that it reads, each once.
    pub fn tables(&self) -> Vec<TableRef> {
        let mut all = Vec::new();
        self.nest.list_tables(&mut all);
        (0..all.len())
            .filter(|&place| !all[..place].contains(&all[place]))
            .map(|place| all[place].clone())
            .collect()
    }

    /// The sorted indexes that it searches.
    pub fn orders(&self) -> Vec<OrderRef> {
        self.nest.seeks().into_iter().map(|seek| seek.index.clone()).collect()
    }

    /// Into how many parts a run may be cut for each thread: 0 if it cannot be cut, and 1 if every
    /// part repeats real work before it reaches the divided loop.
    pub fn parts_per_thread(&self) -> usize {
        let before =
            self.nest.steps.iter().take_while(|step| !step.split).filter_map(|step| step.op.nest());
        if !self.nest.has_split() {
            0
        } else if before.into_iter().any(|inner| !inner.has_split()) {
            1
        } else {
            16
        }
    }
}
