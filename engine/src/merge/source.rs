//! Reads the rows of one atom, and makes keys and weights from each.

use fixplan_compiler::ir::{Atom, Expr, Term, VarId};
use fixplan_compiler::plan::merge::Read;
use fixplan_values::{Formula, Symbols};

use super::super::Data;
use super::values_of;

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
pub(super) struct Weight<'a> {
    formula: Formula<Input<'a>>,
    symbols: &'a Symbols,
}

/// Where a variable of a [`Weight`] comes from.
enum Input<'a> {
    /// With the value of each id.
    Column(usize, &'a [u64]),
    Read(usize),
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

    pub(super) fn weight(&self, expr: &Expr, reads: &[Read]) -> Weight<'a> {
        let input = |var| match self.atom.zip(self.column(var)) {
            Some((atom, at)) => Input::Column(at, values_of(self.data, atom.relation, at)),
            None => {
                let read = reads.iter().position(|read| read.weight == Some(var));
                Input::Read(read.expect("the source and the reads bind every variable"))
            }
        };
        let symbols = &self.data.symbols;
        Weight { formula: expr.compile(&input, symbols, &self.data.functions), symbols }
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

impl Weight<'_> {
    /// Nothing after a division by zero. A rule of its own decides whether that is an error.
    #[inline]
    pub(super) fn value(&self, row: &[u32], read: &impl Fn(usize) -> u64) -> Option<u64> {
        let input = |input: &Input| match *input {
            Input::Column(column, values) => values[row[column] as usize],
            Input::Read(place) => read(place),
        };
        self.formula.value(&input, self.symbols)
    }

    /// Its value where every weight that it reads is 0.
    #[inline]
    pub(super) fn of(&self, row: &[u32]) -> Option<u64> {
        self.value(row, &|_| 0)
    }

    /// The columns that it depends on.
    pub(super) fn columns(&self) -> Vec<usize> {
        let column =
            |input: &Input| if let Input::Column(at, _) = input { Some(*at) } else { None };
        self.formula.variables().into_iter().filter_map(column).collect()
    }
}

/// A weight that is worked out again only when its columns change. Stored rows come in runs that
/// differ in one column.
pub(super) struct Memo<'a> {
    weight: Weight<'a>,
    /// Each column, with its last id.
    last: Vec<(usize, u32)>,
    value: Option<Option<u64>>,
}

impl<'a> Memo<'a> {
    pub(super) fn new(weight: Weight<'a>) -> Self {
        let last: Vec<(usize, u32)> = weight.columns().into_iter().map(|at| (at, 0)).collect();
        Self { weight, last, value: None }
    }

    /// As [`Weight::of`].
    #[inline]
    pub(super) fn of(&mut self, row: &[u32]) -> Option<u64> {
        for (column, id) in &mut self.last {
            if std::mem::replace(id, row[*column]) != row[*column] {
                self.value = None;
            }
        }
        *self.value.get_or_insert_with(|| self.weight.of(row))
    }
}
