//! A program with one rule for each head, which is a square matrix: Sakama's d-program, and
//! Nguyen's standardised program.

use super::{Lists, Rules, atom_of, is_negated, literal};

/// Which bodies get an atom of their own when a head has several.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// All, as in Sakama's Definition 6.
    Sakama,
    /// Those with more than one literal.
    Nguyen,
}

/// What a row says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Nothing: the atom has no rule, and may be given as a fact later.
    Open,
    /// The atom is true.
    Fact,
    /// The node stands for the negation of an atom.
    Negation,
    /// All its columns must be true. It has at least one.
    And,
    /// One of its columns must be true. With none, the node is false.
    Or,
}

/// The nodes are the program's atoms, then its negations, then the atoms that stand for bodies.
#[derive(Clone, Debug)]
pub struct Standard {
    /// The number of the program's own atoms.
    pub atoms: usize,
    /// For each node after those, the atom that it negates or is a body of.
    pub(super) owners: Vec<u32>,
    /// The first node that stands for a body. Only Or-rows have such columns.
    pub(super) first_body: usize,
    /// One for each node.
    pub kinds: Vec<Kind>,
    /// The columns of each node's row, ascending. Only And-rows and Or-rows have any.
    pub rows: Lists,
}

impl Standard {
    /// Takes linear time. The other rules of a fact are left out.
    pub fn new(rules: &Rules, form: Form) -> Self {
        let mut owners = Vec::new();
        let mut negations = vec![0; rules.atoms];
        for &literal in rules.bodies.items().iter().filter(|&&it| is_negated(it)) {
            negations[atom_of(literal) as usize] = 1;
        }
        for (node, atom) in negations.iter_mut().zip(0..).filter(|it| *it.0 > 0) {
            *node = (rules.atoms + owners.len()) as u32;
            owners.push(atom);
        }
        let first_body = rules.atoms + owners.len();
        let node = |&literal: &u32| {
            let atom = atom_of(literal);
            if is_negated(literal) { negations[atom as usize] } else { atom }
        };
        let body = |&rule: &u32| -> &[u32] { rules.bodies.get(rule as usize) };

        let (mut kinds, mut rows) = (Vec::new(), Lists::new());
        let (mut named, mut row) = (Vec::new(), Vec::new());
        for (own, atom) in rules.by_head().iter().zip(0..) {
            kinds.push(match own {
                [] => Kind::Open,
                _ if own.iter().map(body).any(<[u32]>::is_empty) => Kind::Fact,
                [only] => {
                    row.extend(body(only).iter().map(node));
                    Kind::And
                }
                _ => {
                    row.extend(own.iter().map(body).map(|body| match (body, form) {
                        ([only], Form::Nguyen) => node(only),
                        _ => {
                            named.push(body);
                            owners.push(atom);
                            (first_body + named.len() - 1) as u32
                        }
                    }));
                    Kind::Or
                }
            });
            add_row(&mut rows, &mut row);
        }
        kinds.resize(first_body, Kind::Negation);
        (rules.atoms..first_body).for_each(|_| rows.finish_list());
        kinds.resize(first_body + named.len(), Kind::And);
        for body in named {
            row.extend(body.iter().map(node));
            add_row(&mut rows, &mut row);
        }
        Self { atoms: rules.atoms, owners, first_body, kinds, rows }
    }

    /// An entry of the papers' program matrix, as a numerator and a denominator.
    pub fn entry(&self, row: usize, column: usize) -> (usize, usize) {
        let columns = self.rows.get(row);
        let is_set = columns.binary_search(&(column as u32)).is_ok();
        match self.kinds[row] {
            Kind::And if is_set => (1, columns.len()),
            Kind::Or if is_set => (1, 1),
            Kind::Fact | Kind::Negation if row == column => (1, 1),
            _ => (0, 1),
        }
    }

    /// The bodies of an atom's rules, each once, in the program's own literals.
    pub fn bodies(&self, atom: u32) -> Vec<Vec<u32>> {
        let spelled = |nodes: &[u32]| -> Vec<u32> {
            let literal = |&node: &u32| literal(self.owner(node), node as usize >= self.atoms);
            nodes.iter().map(literal).collect()
        };
        let row = self.rows.get(atom as usize);
        match self.kinds[atom as usize] {
            Kind::Open | Kind::Negation => Vec::new(),
            Kind::Fact | Kind::And => vec![spelled(row)],
            Kind::Or => {
                let alternative = |node: &u32| match self.kinds[*node as usize] {
                    _ if (*node as usize) < self.first_body => {
                        Some(std::slice::from_ref(node).to_vec())
                    }
                    Kind::And => Some(self.rows.get(*node as usize).to_vec()),
                    _ => None,
                };
                let mut bodies: Vec<Vec<u32>> =
                    row.iter().filter_map(alternative).map(|it| spelled(&it)).collect();
                bodies.sort_unstable();
                bodies.dedup();
                bodies
            }
        }
    }

    /// The atom that a node is, negates, or is a body of.
    pub(super) fn owner(&self, node: u32) -> u32 {
        (node as usize).checked_sub(self.atoms).map_or(node, |later| self.owners[later])
    }
}

/// Moves the columns in `row` to a new row.
pub(super) fn add_row(rows: &mut Lists, row: &mut Vec<u32>) {
    row.sort_unstable();
    row.dedup();
    rows.add(row.drain(..));
}
