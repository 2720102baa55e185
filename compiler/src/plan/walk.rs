//! Rules that move a row's ids along edges and leave its key alone, as dataflow rules do:
//!
//! ```text
//! live(v, p) :- live(v, q), edge(p, q), !defined(v, p).
//! ```
//!
//! A round would take each key one edge further, and pay for finding its rows again. A walk takes a
//! key to the end at once, so the other rules also meet whole rows in place of single tuples.

use super::DeltaRule;
use crate::check::Stratum;
use crate::cost::{RelationStatistics, Statistics};
use crate::ir::{Atom, Constant, Literal, MergePolicy, Printer, Program, RelId, Term, VarId};
use crate::prices::joins as prices;

/// Compiled loops merge longer rows of edges with vector instructions, which a walk cannot.
const LONGEST_EDGE_ROW: f64 = 4.0;
/// But walks over at most so many words of edges, for all keys, end before loops could be compiled.
const FEW_EDGE_WORDS: f64 = 300_000.0;

/// A delta rule of a rule as a search in a graph.
#[derive(Clone, Debug, PartialEq)]
pub struct Walk {
    /// The delta rule that it stands for.
    pub delta_rule: DeltaRule,
    /// The head's relation.
    pub relation: RelId,
    /// The head's column that moves, which has to be its row.
    pub set_column: usize,
    /// The ids that one id leads to.
    pub edges: Lookup,
    /// The other literals.
    pub masks: Vec<Mask>,
}

/// How to find the row of a literal.
#[derive(Clone, Debug, PartialEq)]
pub struct Lookup {
    /// Its place in the body.
    pub literal: usize,
    /// Its relation.
    pub relation: RelId,
    /// The column that makes up the row.
    pub set_column: usize,
    /// The ids of the other columns.
    pub key: Vec<Part>,
}

/// An id that a walk knows.
#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    /// The one at a place in the head's key.
    Key(usize),
    /// The one that an edge leaves.
    From,
    /// The one that it reaches.
    To,
    /// A constant's.
    Const(Constant),
}

/// A literal that only lets some edges through.
#[derive(Clone, Debug, PartialEq)]
pub struct Mask {
    /// Its row, which depends on the head's key alone.
    pub row: Lookup,
    /// The id that the row must hold, or must not.
    pub id: Part,
    /// Which of the two.
    pub holds: bool,
}

impl Walk {
    /// A delta rule as a walk, if it has that shape.
    pub fn of(program: &Program, stratum: &Stratum, delta_rule: DeltaRule) -> Option<Self> {
        let rule = &program.rules[delta_rule.rule];
        let (start, relation) = delta_rule.delta?;
        if relation != rule.head.relation {
            return None;
        }
        let shape = Shape::of(&rule.head, rule.body[start].positive()?)?;
        let (mut edges, mut masks) = (None, Vec::new());
        for (literal, condition) in rule.body.iter().enumerate() {
            let (Literal::Atom(atom) | Literal::Not(atom)) = condition else { return None };
            if literal == start {
                continue;
            }
            let mut key: Vec<Part> =
                atom.args.iter().map(|arg| shape.part(arg)).collect::<Option<_>>()?;
            let column_of = |end: Part| key.iter().position(|part| *part == end);
            let set_column =
                column_of(Part::To).or(column_of(Part::From)).or(key.len().checked_sub(1))?;
            let (id, holds) = (key.remove(set_column), condition.positive().is_some());
            if key.contains(&Part::To) {
                return None;
            }
            let row = Lookup { literal, relation: atom.relation, set_column, key };
            if !row.key.contains(&Part::From) {
                masks.push(Mask { row, id, holds });
            } else if id != Part::To || !holds || edges.replace(row).is_some() {
                return None;
            }
        }
        // Where some rows are dropped, the order in which they arrive has a meaning.
        let is_set = |&member: &RelId| program.relations[member].merge == MergePolicy::default();
        stratum.relations.iter().all(is_set).then_some(Self {
            delta_rule,
            relation,
            set_column: shape.set_column,
            edges: edges?,
            masks,
        })
    }

    /// The edges, and then the masks.
    pub fn lookups(&self) -> impl Iterator<Item = &Lookup> {
        std::iter::once(&self.edges).chain(self.masks.iter().map(|mask| &mask.row))
    }

    /// Whether it can run on these layouts, and should beat compiled loops.
    pub fn suits(&self, statistics: &Statistics) -> bool {
        let head = &statistics[self.relation].layouts[0];
        let (sources, words) =
            prices::shape(&statistics[self.edges.relation], self.edges.set_column);
        head.set_column == self.set_column
            && (words <= LONGEST_EDGE_ROW || head.keys * sources * words <= FEW_EDGE_WORDS)
    }

    /// The time to walk from some new tuples, without the time for those that it finds.
    pub fn time(&self, new: &RelationStatistics, statistics: &Statistics) -> f64 {
        let edges = &statistics[self.edges.relation];
        let (sources, words) = prices::shape(edges, self.edges.set_column);
        let find = |relation: RelId, set_column: usize| {
            let of = &statistics[relation];
            prices::probe(of.columns.len() - 1, prices::shape(of, set_column).0)
        };
        let masks = self.masks.iter().map(|mask| find(mask.row.relation, mask.row.set_column));
        prices::shape(new, self.set_column).0
            * (find(self.relation, self.set_column) + masks.sum::<f64>())
            + new.size * (prices::probe(self.edges.key.len(), sources) + words * prices::TURN)
    }

    /// The walk as indented lines of text, in the notation of loops.
    pub fn lines(&self, program: &Program) -> Vec<String> {
        let rule = &program.rules[self.delta_rule.rule];
        let printer = Printer { program, variables: &rule.variables };
        let text = |literal: usize| printer.literal(&rule.body[literal]);
        let start = self.delta_rule.delta.expect("a walk is of a recursive variant").0;
        let mut lines = vec![
            format!("walk from Δ{}, one key at a time", text(start)),
            format!("  along {}", text(self.edges.literal)),
        ];
        lines.extend(self.masks.iter().map(|mask| format!("  if {}", text(mask.row.literal))));
        lines.push(format!("  insert {}, and go on from it", printer.atom(&rule.head)));
        lines
    }
}

/// A head, and an atom of its relation that differs from it in one variable.
struct Shape {
    set_column: usize,
    from: VarId,
    to: VarId,
    key: Vec<VarId>,
}

impl Shape {
    fn of(head: &Atom, start: &Atom) -> Option<Self> {
        let mut moving =
            (0..head.args.len()).filter(|&column| head.args[column] != start.args[column]);
        let (Some(set_column), None) = (moving.next(), moving.next()) else { return None };
        let mut key: Vec<VarId> = head.args.iter().map(Term::var).collect::<Option<_>>()?;
        let (to, from) = (key.remove(set_column), start.args[set_column].var()?);
        let is_free = |(place, var): (usize, &VarId)| {
            ![from, to].contains(var) && !key[..place].contains(var)
        };
        key.iter().enumerate().all(is_free).then_some(Self { set_column, from, to, key })
    }

    fn part(&self, arg: &Term) -> Option<Part> {
        match arg {
            Term::Const(constant) => Some(Part::Const(constant.clone())),
            Term::Var(var) if *var == self.from => Some(Part::From),
            Term::Var(var) if *var == self.to => Some(Part::To),
            Term::Var(var) => self.key.iter().position(|held| held == var).map(Part::Key),
            Term::Any => None,
        }
    }
}
