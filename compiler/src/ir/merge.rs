//! What a relation keeps of the rows that its rules derive, where that is not simply all of them.
//!
//! The checker gives each such relation at least one rule, so that it has a stratum. Rules that are
//! there only for that, or to spell out `eqrel`, are [implied](Rule::is_implied) and never run.

use super::{Atom, Fold, Literal, Program, RelId, Relation, Rule, Term, VarId, components};

/// How a relation departs from a plain growing set. The default does not.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MergePolicy {
    /// `eqrel`: it is closed under reflexivity, symmetry and transitivity.
    pub is_equivalence: bool,
    /// `choice-domain`: no two rows agree on all the columns of any of these lists.
    pub choices: Vec<Vec<usize>>,
    /// Whether a choice tries shallower records first. Soufflé tries them in the order in which they
    /// were made, which puts a part before its whole, and programs count on that.
    pub chooses_shallow: bool,
    /// `.limitsize`: its recursion ends once it has this many rows.
    pub limit: Option<u64>,
    /// It has one row for each combination of its other columns.
    pub weight: Option<Weight>,
    /// Subsumption: the helper whose rules derive the rows that this relation must drop.
    pub beaten: Option<RelId>,
    /// `.lattice`: for each of its last columns, the function that joins two values. It has one row
    /// for each combination of the other columns.
    pub lattice: Vec<usize>,
    /// What its subsumption amounts to. It counts once a law has taken `beaten` away.
    pub frontier: Option<Frontier>,
    /// For a law: where the keys of one choice domain come from, once the recursion has begun.
    pub pool: Option<Pool>,
    /// For a law: it takes the derived pairs as links, and holds each member with its class's leader.
    pub keeps_leaders: bool,
    /// For a law: it takes the derived pairs as edges, and holds those that lie on a cycle.
    pub keeps_cycles: bool,
}

/// A row loses to one of its group that is better in some ordered column, and worse in none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frontier {
    /// The columns on which rivals agree.
    pub group: Vec<usize>,
    /// One or two numeric columns, each with [`Fold::Min`] or [`Fold::Max`].
    pub ordered: Vec<(usize, Fold)>,
}

/// A derived row stands for one with each row of a relation in the columns of a choice domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pool {
    /// That relation.
    pub relation: RelId,
    /// The place of the domain, among two.
    pub domain: usize,
}

/// A numeric column that folds all the values derived for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Weight {
    /// [`Fold::Min`], [`Fold::Max`] or [`Fold::Sum`].
    pub fold: Fold,
    /// The last, unless it comes from subsumption.
    pub column: usize,
    /// Whether a subsumption rule asked for it. Then a NaN beats nothing and is never beaten.
    pub is_subsumption: bool,
}

impl MergePolicy {
    /// Whether the relation keeps every row, and no more.
    pub fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    /// Whether it has a weight that is a sum.
    pub fn is_sum(&self) -> bool {
        self.weight.is_some_and(|weight| weight.fold == Fold::Sum)
    }

    /// Whether a row that a rule derives may be missing in the end.
    pub fn drops_rows(&self) -> bool {
        !Self { is_equivalence: false, ..self.clone() }.is_plain()
    }
}

impl Relation {
    /// All its columns but a weight.
    pub fn key_columns(&self) -> Vec<usize> {
        let weight = self.merge.weight.map(|weight| weight.column);
        (0..self.arity()).filter(|&column| Some(column) != weight).collect()
    }
}

impl Program {
    /// Whether all of these relations are plain sets.
    pub fn are_plain(&self, relations: &[RelId]) -> bool {
        relations.iter().all(|&relation| self.relations[relation].merge.is_plain())
    }

    /// For each relation, whether it is no plain set or some such relation depends on it.
    pub fn below_merged(&self) -> Vec<bool> {
        let kept = RelId::all(self.relations.len()).filter(|&id| !self.are_plain(&[id]));
        self.needed_for(&kept.collect::<Vec<RelId>>())
    }
}

impl Rule {
    /// Whether it says nothing beyond what its head's [`MergePolicy`] does.
    pub fn is_implied(&self, program: &Program) -> bool {
        let merge = &program.relations[self.head.relation].merge;
        if merge.is_plain() || merge.is_sum() {
            return false;
        }
        let mut atoms = self.body.iter().filter_map(Literal::positive);
        atoms.any(|atom| *atom == self.head || Some(atom.relation) == merge.beaten)
            || merge.is_equivalence && self.follows_from_equivalence()
    }

    /// Whether atoms of the head's own relation link the head's two variables.
    fn follows_from_equivalence(&self) -> bool {
        let [Term::Var(left), Term::Var(right)] = self.head.args[..] else { return false };
        let links: Vec<Vec<VarId>> = (self.body.iter().filter_map(Literal::positive))
            .filter(|atom| atom.relation == self.head.relation)
            .map(|atom| atom.variables().collect())
            .collect();
        components(&links).iter().any(|group| {
            let has = |var: &VarId| group.iter().any(|&link| links[link].contains(var));
            has(&left) && has(&right)
        })
    }

    /// Puts a new variable in place of each `_` of a positive atom of the body.
    pub fn name_wildcards(&mut self, program: &Program) {
        let mut body = std::mem::take(&mut self.body);
        for literal in &mut body {
            let Literal::Atom(Atom { relation, args }) = literal else { continue };
            for (arg, column) in args.iter_mut().zip(&program.relations[*relation].columns) {
                if *arg == Term::Any {
                    *arg = Term::Var(self.add_variable("_any", column.ty));
                }
            }
        }
        self.body = body;
    }
}
