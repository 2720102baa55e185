//! Reads the rows of one atom, and makes keys and weights from each.

use fixplan_compiler::ir::{Atom, Expr, Operator, Term, Type, VarId};
use fixplan_compiler::plan::merge::Read;

use super::super::Data;
use super::values_of;
use crate::arithmetic::apply;

/// The rows that match an atom. With no atom, there is one row.
pub(super) struct Source<'a> {
    data: &'a Data,
    atom: Option<&'a Atom>,
    /// The columns that hold a constant or repeat a variable.
    checks: Vec<(usize, Pick)>,
}

/// Where an id comes from.
#[derive(Clone, Copy)]
enum Pick {
    Column(usize),
    Fixed(u32),
}

/// Makes a list of ids from a row.
pub(super) struct Key {
    picks: Vec<Pick>,
    ids: Vec<u32>,
}

/// A number that depends on a row, and on the weights that its rule reads.
pub(super) enum Formula<'a> {
    /// With the value of each id.
    Column(usize, &'a [u64]),
    Read(usize),
    Value(u64),
    Apply(Operator, Type, Vec<Formula<'a>>, &'a Data),
}

impl<'a> Source<'a> {
    pub(super) fn new(data: &'a Data, atom: Option<&'a Atom>) -> Self {
        let mut source = Self { data, atom, checks: Vec::new() };
        let Some(atom) = atom else { return source };
        for column in (0..atom.args.len()).filter(|&at| atom.args[at] != Term::Any) {
            match source.pick(atom, column) {
                Pick::Column(first) if first == column => {}
                pick => source.checks.push((column, pick)),
            }
        }
        source
    }

    fn column(&self, var: VarId) -> Option<usize> {
        self.atom?.args.iter().position(|arg| *arg == Term::Var(var))
    }

    fn pick(&self, atom: &Atom, column: usize) -> Pick {
        match &atom.args[column] {
            Term::Const(constant) => {
                Pick::Fixed(self.data.id(constant, self.data.columns.of(atom.relation)[column]))
            }
            term => {
                let column = term.var().and_then(|var| self.column(var));
                Pick::Column(column.expect("the source binds every key"))
            }
        }
    }

    /// The ids in some columns of another atom of the same rule.
    pub(super) fn key(&self, atom: &Atom, columns: &[usize]) -> Key {
        let picks: Vec<Pick> = columns.iter().map(|&column| self.pick(atom, column)).collect();
        Key { ids: vec![0; picks.len()], picks }
    }

    pub(super) fn formula(&self, expr: &Expr, reads: &[Read]) -> Formula<'a> {
        match expr {
            Expr::Const(constant) => Formula::Value(self.data.value(constant)),
            Expr::Apply { op, ty, args, .. } => {
                let args = args.iter().map(|arg| self.formula(arg, reads));
                Formula::Apply(*op, *ty, args.collect(), self.data)
            }
            Expr::Var(var) => match self.atom.zip(self.column(*var)) {
                Some((atom, at)) => Formula::Column(at, values_of(self.data, atom.relation, at)),
                None => {
                    let read = reads.iter().position(|read| read.weight == Some(*var));
                    Formula::Read(read.expect("the source and the reads bind every variable"))
                }
            },
        }
    }

    #[inline]
    pub(super) fn for_each(&self, mut visit: impl FnMut(&[u32])) {
        let Some(atom) = self.atom else { return visit(&[]) };
        self.data.relations[atom.relation].for_each(|row| {
            if self.checks.iter().all(|&(column, pick)| row[column] == pick.of(row)) {
                visit(row);
            }
        });
    }
}

impl Pick {
    #[inline]
    fn of(self, row: &[u32]) -> u32 {
        match self {
            Self::Column(column) => row[column],
            Self::Fixed(id) => id,
        }
    }
}

impl Key {
    #[inline]
    pub(super) fn first(&self, row: &[u32]) -> u32 {
        self.picks[0].of(row)
    }

    #[inline]
    pub(super) fn of(&mut self, row: &[u32]) -> &[u32] {
        for (place, pick) in self.picks.iter().enumerate() {
            self.ids[place] = pick.of(row);
        }
        &self.ids
    }
}

impl Formula<'_> {
    /// Nothing after a division by zero. A rule of its own decides whether that is an error.
    #[inline]
    pub(super) fn value(&self, row: &[u32], read: &impl Fn(usize) -> u64) -> Option<u64> {
        match self {
            Self::Column(column, values) => Some(values[row[*column] as usize]),
            Self::Read(place) => Some(read(*place)),
            Self::Value(value) => Some(*value),
            Self::Apply(op, ty, args, data) => {
                let second = args.get(1).map_or(Some(0), |arg| arg.value(row, read))?;
                apply(*op, *ty, args[0].value(row, read)?, second, &data.symbols)
            }
        }
    }

    /// Its value where every weight that it reads is 0.
    #[inline]
    pub(super) fn of(&self, row: &[u32]) -> Option<u64> {
        match self {
            // The usual case is inlined, which a recursive function cannot be.
            Self::Column(column, values) => Some(values[row[*column] as usize]),
            _ => self.value(row, &|_: usize| 0),
        }
    }

    /// The columns that it depends on.
    pub(super) fn columns(&self) -> Vec<usize> {
        match self {
            Self::Column(column, _) => vec![*column],
            Self::Apply(_, _, args, _) => args.iter().flat_map(Self::columns).collect(),
            Self::Read(_) | Self::Value(_) => Vec::new(),
        }
    }
}

/// A formula that is worked out again only when its columns change. Stored rows come in runs that
/// differ in one column.
pub(super) struct Memo<'a> {
    formula: Formula<'a>,
    /// Each column, with its last id.
    last: Vec<(usize, u32)>,
    value: Option<Option<u64>>,
}

impl<'a> Memo<'a> {
    pub(super) fn new(formula: Formula<'a>) -> Self {
        let last: Vec<(usize, u32)> = formula.columns().into_iter().map(|at| (at, 0)).collect();
        Self { formula, last, value: None }
    }

    /// As [`Formula::of`].
    #[inline]
    pub(super) fn of(&mut self, row: &[u32]) -> Option<u64> {
        for (column, id) in &mut self.last {
            if std::mem::replace(id, row[*column]) != row[*column] {
                self.value = None;
            }
        }
        *self.value.get_or_insert_with(|| self.formula.of(row))
    }
}
