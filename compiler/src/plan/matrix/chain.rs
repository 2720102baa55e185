//! Reads a rule as a chain from its head's first variable to its second, whatever the order of its
//! atoms and their arguments.

use super::carried::Carried;
use super::{Filter, Joint, Link, Mask, Obstacle, Term};
use crate::ir::{self, Atom, Comparison, Literal, RelId, Rule, VarId};

/// A literal on two variables, as a condition on the entries from one to the other.
#[derive(Clone, Copy)]
struct Bond {
    condition: Mask,
    ends: [VarId; 2],
}

impl Bond {
    /// The same literal, read from one of its variables.
    fn leaving(self, start: VarId) -> Option<Self> {
        let turned =
            Self { condition: self.condition.turned(), ends: [self.ends[1], self.ends[0]] };
        [self, turned].into_iter().find(|bond| bond.ends[0] == start)
    }
}

/// A body's literals, sorted by their part in a term.
struct Parts<'a> {
    unknowns: &'a [RelId],
    carried: &'a mut Carried,
    /// The head's arguments that travel along.
    travelling: Vec<ir::Term>,
    /// How often each variable occurs. One that occurs once is as good as `_`.
    uses: Vec<usize>,
    bonds: Vec<Bond>,
    filters: Vec<(VarId, Filter)>,
}

pub(super) fn term_of(
    rule: &Rule,
    unknowns: &[RelId],
    carried: &mut Carried,
) -> Result<Term, Obstacle> {
    let columns = carried.matrix_columns(rule.head.relation);
    let [Some(start), Some(end)] = columns.map(|column| rule.head.args[column].var()) else {
        return Err(Obstacle::Constant);
    };
    let mut parts = Parts {
        unknowns,
        travelling: carried.values(&rule.head),
        carried,
        uses: uses(rule),
        bonds: Vec::new(),
        filters: Vec::new(),
    };
    rule.body.iter().try_for_each(|literal| parts.add(literal))?;
    parts.walk(rule.head.relation, [start, end])
}

fn uses(rule: &Rule) -> Vec<usize> {
    let mut uses = vec![0; rule.variables.len()];
    let atoms = rule.body.iter().filter_map(|literal| match literal {
        Literal::Atom(atom) | Literal::Not(atom) => Some(atom),
        _ => None,
    });
    for variable in atoms.chain([&rule.head]).flat_map(Atom::variables) {
        uses[variable] += 1;
    }
    uses
}

impl Parts<'_> {
    fn add(&mut self, literal: &Literal) -> Result<(), Obstacle> {
        match *literal {
            Literal::Atom(ref atom) => self.add_atom(atom, false),
            Literal::Not(ref atom) => self.add_atom(atom, true),
            _ if let Some([a, b]) = literal.compares(Comparison::NotEqual)
                && a != b =>
            {
                self.bonds.push(Bond { condition: Mask::OffDiagonal, ends: [a, b] });
                Ok(())
            }
            _ => Err(Obstacle::Computation),
        }
    }

    fn add_atom(&mut self, atom: &Atom, negated: bool) -> Result<(), Obstacle> {
        let relation = atom.relation;
        self.carried.note(atom, &self.travelling).ok_or(Obstacle::Atom(relation))?;
        let mut shared = Vec::new();
        for (column, arg) in atom.args.iter().enumerate() {
            match *arg {
                ir::Term::Const(_) => return Err(Obstacle::Constant),
                ir::Term::Var(of) if self.uses[of] > 1 && !self.travelling.contains(arg) => {
                    shared.push((column, of))
                }
                _ => {}
            }
        }
        match shared[..] {
            [_] if self.unknowns.contains(&relation) => {
                return Err(Obstacle::RecursiveTest(relation));
            }
            [(column, variable)] => {
                self.filters.push((variable, Filter { relation, column, negated }))
            }
            [(down, from), (across, to)] if from != to => {
                let link = Link { relation, columns: [down, across], negated };
                self.bonds.push(Bond { condition: Mask::Within(link), ends: [from, to] });
            }
            _ => return Err(Obstacle::Atom(relation)),
        }
        Ok(())
    }

    /// Follows the bonds from one end of the head to the other. They must leave no choice on the
    /// way, and nothing may be left over.
    fn walk(mut self, head: RelId, [start, end]: [VarId; 2]) -> Result<Term, Obstacle> {
        let mut term = Term::product(head, Vec::new());
        term.joints = vec![self.joint(start)];
        term.masks = self.take_between(start, end);
        if self.bonds.is_empty() && start != end {
            term.links.push(self.take_link(&mut term.masks)?);
            term.joints.push(self.joint(end));
        } else {
            let mut here = start;
            while here != end {
                let onward = self.bonds.iter().find_map(|bond| bond.leaving(here));
                here = self.follow(onward.ok_or(Obstacle::Shape)?.ends, &mut term)?;
            }
        }
        let is_bound = |joint: usize| term.holders(joint).next().is_some();
        let fits = self.bonds.is_empty()
            && self.filters.is_empty()
            && !term.masks.iter().any(|&mask| self.is_unknown(mask))
            && (0..term.joints.len()).all(is_bound);
        if fits { Ok(term) } else { Err(Obstacle::Shape) }
    }

    /// Adds the link between two variables, and returns the second.
    fn follow(&mut self, [from, to]: [VarId; 2], term: &mut Term) -> Result<VarId, Obstacle> {
        let mut masks = self.take_between(from, to);
        let link = self.take_link(&mut masks)?;
        let is_fork = self.bonds.iter().any(|bond| bond.ends.contains(&from));
        if is_fork || !masks.is_empty() && (link.negated || self.unknowns.contains(&link.relation))
        {
            return Err(Obstacle::Shape);
        }
        let place = term.links.len();
        term.link_masks.extend(masks.into_iter().map(|mask| (place, mask)));
        term.links.push(link);
        term.joints.push(self.joint(to));
        Ok(to)
    }

    /// Removes the bonds between two variables, and returns their conditions.
    fn take_between(&mut self, from: VarId, to: VarId) -> Vec<Mask> {
        let bonds = self.bonds.extract_if(.., |it| it.ends == [from, to] || it.ends == [to, from]);
        bonds.filter_map(|bond| Some(bond.leaving(from)?.condition)).collect()
    }

    /// Removes the one of some conditions on a pair that the others can mask: an unknown, or else
    /// one that is not negated.
    fn take_link(&self, conditions: &mut Vec<Mask>) -> Result<Link, Obstacle> {
        conditions.sort_by_key(|&mask| {
            (!self.is_unknown(mask), mask.link().map_or(2, |link| u8::from(link.negated)))
        });
        let first = (!conditions.is_empty()).then(|| conditions.remove(0));
        first.ok_or(Obstacle::Shape)?.link().ok_or(Obstacle::Computation)
    }

    fn is_unknown(&self, mask: Mask) -> bool {
        mask.link().is_some_and(|link| self.unknowns.contains(&link.relation))
    }

    fn joint(&mut self, variable: VarId) -> Joint {
        let own = self.filters.extract_if(.., |(on, _)| *on == variable);
        Joint { axis: 0, filters: own.map(|(_, filter)| filter).collect() }
    }
}
