//! Reads a rule as a chain from its head's first variable to its second, whatever the order of its
//! atoms and their arguments.

use super::{Filter, Joint, Link, Mask, Obstacle, Term};
use crate::ir::{self, Atom, Comparison, Expr, Literal, RelId, Rule, VarId};

/// A binary atom, as a matrix from one variable to another.
#[derive(Clone, Copy)]
struct Edge {
    link: Link,
    ends: [VarId; 2],
}

impl Edge {
    /// The same atom, read from one of its variables.
    fn leaving(self, start: VarId) -> Option<Self> {
        let turned: Self = Self { link: self.link.turned(), ends: [self.ends[1], self.ends[0]] };
        [self, turned].into_iter().find(|edge: &Self| edge.ends[0] == start)
    }

    /// Its matrix from `start` to `end`, if those are its variables.
    fn between(self, [start, end]: [VarId; 2]) -> Option<Link> {
        self.leaving(start).filter(|edge: &Self| edge.ends[1] == end).map(|edge: Self| edge.link)
    }
}

/// A body's literals, sorted by their part in a term.
struct Parts<'a> {
    unknowns: &'a [RelId],
    /// The head's variables.
    ends: [VarId; 2],
    /// How often each variable occurs. One that occurs once is as good as `_`.
    uses: Vec<usize>,
    edges: Vec<Edge>,
    filters: Vec<(VarId, Filter)>,
    masks: Vec<Mask>,
}

pub(super) fn term_of(rule: &Rule, unknowns: &[RelId]) -> Result<Term, Obstacle> {
    let [ir::Term::Var(start), ir::Term::Var(end)] = rule.head.args[..] else {
        return Err(Obstacle::Constant);
    };
    let mut parts: Parts = Parts {
        unknowns,
        ends: [start, end],
        uses: uses(rule),
        edges: Vec::new(),
        filters: Vec::new(),
        masks: Vec::new(),
    };
    rule.body.iter().try_for_each(|literal: &Literal| parts.add(literal))?;
    parts.set_aside_masks();
    parts.walk(rule.head.relation)
}

fn uses(rule: &Rule) -> Vec<usize> {
    let mut uses: Vec<usize> = vec![0; rule.variables.len()];
    let atoms = rule.body.iter().filter_map(|literal: &Literal| match literal {
        Literal::Atom(atom) | Literal::Not(atom) => Some(atom),
        _ => None,
    });
    for arg in atoms.chain([&rule.head]).flat_map(|atom: &Atom| &atom.args) {
        if let ir::Term::Var(variable) = arg {
            uses[*variable] += 1;
        }
    }
    uses
}

impl Parts<'_> {
    fn add(&mut self, literal: &Literal) -> Result<(), Obstacle> {
        match *literal {
            Literal::Atom(ref atom) => self.add_atom(atom, false),
            Literal::Not(ref atom) => self.add_atom(atom, true),
            Literal::Compare {
                op: Comparison::NotEqual,
                left: Expr::Var(a),
                right: Expr::Var(b),
                ..
            } if a != b && (self.ends == [a, b] || self.ends == [b, a]) => {
                self.masks.push(Mask::OffDiagonal);
                Ok(())
            }
            _ => Err(Obstacle::Computation),
        }
    }

    fn add_atom(&mut self, atom: &Atom, negated: bool) -> Result<(), Obstacle> {
        let relation: RelId = atom.relation;
        let mut shared: Vec<(usize, VarId)> = Vec::new();
        for (column, arg) in atom.args.iter().enumerate() {
            match *arg {
                ir::Term::Const(_) => return Err(Obstacle::Constant),
                ir::Term::Var(variable) if self.uses[variable] > 1 => {
                    shared.push((column, variable))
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
            [(_, from), (_, to)] if atom.args.len() == 2 && from != to => {
                let edge: Edge =
                    Edge { link: Link { relation, transposed: false }, ends: [from, to] };
                if negated {
                    self.masks.push(Mask::Outside(edge.between(self.ends).ok_or(Obstacle::Shape)?));
                } else {
                    self.edges.push(edge);
                }
            }
            _ => return Err(Obstacle::Atom(relation)),
        }
        Ok(())
    }

    /// Turns lower atoms on the head's own pair into masks, as long as some edge remains.
    fn set_aside_masks(&mut self) {
        for place in (0..self.edges.len()).rev() {
            if let Some(link) = self.edges[place].between(self.ends)
                && !self.unknowns.contains(&link.relation)
                && self.edges.len() > 1
            {
                self.masks.push(Mask::Within(link));
                self.edges.remove(place);
            }
        }
    }

    /// Follows the edges from one end of the head to the other. They must leave no choice on the
    /// way, and nothing may be left over.
    fn walk(mut self, head: RelId) -> Result<Term, Obstacle> {
        let mut here: VarId = self.ends[0];
        let mut joints: Vec<Joint> = vec![self.joint(here)];
        let mut links: Vec<Link> = Vec::new();
        while here != self.ends[1] {
            let onward: Vec<Edge> =
                self.edges.iter().filter_map(|edge: &Edge| edge.leaving(here)).collect();
            let [edge] = onward[..] else { return Err(Obstacle::Shape) };
            self.edges.retain(|other: &Edge| !other.ends.contains(&here));
            here = edge.ends[1];
            links.push(edge.link);
            joints.push(self.joint(here));
        }
        if !self.edges.is_empty() || !self.filters.is_empty() {
            return Err(Obstacle::Shape);
        }
        Ok(Term { head, links, joints, masks: self.masks })
    }

    fn joint(&mut self, variable: VarId) -> Joint {
        let own = self.filters.extract_if(.., |(on, _): &mut (VarId, Filter)| *on == variable);
        Joint { axis: 0, filters: own.map(|(_, filter): (VarId, Filter)| filter).collect() }
    }
}
