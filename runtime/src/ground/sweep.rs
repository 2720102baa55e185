//! The rows of the column-reduced matrix, applied in place and in the order of their dependencies.
//!
//! In that order the matrix is block triangular, so a rule outside every cycle is read once, however
//! deep the program is. Inside a cycle, a rule is read again only after one of its premises changed.

use std::collections::VecDeque;
use std::ops::Range;

use super::columns::{Lanes, and, raise, sign};
use super::{Lists, Order, Rules, Work, atom_of};

/// Rules in the order to apply them.
#[derive(Clone, Debug)]
pub struct Sweep {
    heads: Vec<u32>,
    bodies: Lists,
    /// The rules of each component that has a cycle.
    cycles: Vec<Range<u32>>,
    /// For each atom, the rules of its own component that read it.
    readers: Lists,
}

impl Sweep {
    /// Takes linear time.
    pub fn new(rules: &Rules, order: &Order) -> Self {
        let (mut heads, mut bodies): (Vec<u32>, Lists) = (Vec::new(), Lists::new());
        let (mut cycles, mut reads): (Vec<Range<u32>>, Vec<[u32; 2]>) = (Vec::new(), Vec::new());
        for (atoms, component) in order.members.iter().zip(0..) {
            let (first, reads_before): (u32, usize) = (heads.len() as u32, reads.len());
            // The search met heads before their premises.
            for &head in atoms.iter().rev() {
                for &rule in order.by_head.get(head as usize) {
                    let body: &[u32] = rules.bodies.get(rule as usize);
                    let inner = (body.iter().copied().map(atom_of))
                        .filter(|&atom: &u32| order.component[atom as usize] == component);
                    reads.extend(inner.map(|atom: u32| [atom, heads.len() as u32]));
                    heads.push(head);
                    bodies.add(body.iter().copied());
                }
            }
            if reads.len() > reads_before {
                cycles.push(first..heads.len() as u32);
            }
        }
        Self { heads, bodies, cycles, readers: Lists::group(rules.atoms, reads.iter().copied()) }
    }

    /// Adds to a block of facts all that follows from them.
    pub(super) fn close<const W: usize>(&self, block: &mut [Lanes<W>]) -> Work {
        let mut work: Work = Work::default();
        let (mut queue, mut is_due): (VecDeque<u32>, Vec<bool>) = (VecDeque::new(), Vec::new());
        let (mut next, end): (u32, u32) = (0, self.heads.len() as u32);
        for cycle in self.cycles.iter().chain([&(end..end)]) {
            for rule in next..cycle.start {
                self.apply(rule, block, &mut work);
            }
            next = cycle.end;
            queue.extend(cycle.clone());
            is_due.clear();
            is_due.resize(cycle.len(), true);
            while let Some(rule) = queue.pop_front() {
                is_due[(rule - cycle.start) as usize] = false;
                if self.apply(rule, block, &mut work) {
                    for &reader in self.readers.get(self.heads[rule as usize] as usize) {
                        if !std::mem::replace(&mut is_due[(reader - cycle.start) as usize], true) {
                            queue.push_back(reader);
                        }
                    }
                }
            }
        }
        work
    }

    /// Whether the rule's head became true in some scenario.
    #[inline]
    fn apply<const W: usize>(&self, rule: u32, block: &mut [Lanes<W>], work: &mut Work) -> bool {
        let body: &[u32] = self.bodies.get(rule as usize);
        work.literals += body.len() as u64;
        let lanes: Lanes<W> = body.iter().fold([u64::MAX; W], |lanes: Lanes<W>, &literal: &u32| {
            let atom: &Lanes<W> = &block[atom_of(literal) as usize];
            and(lanes, std::array::from_fn(|word: usize| atom[word] ^ sign(literal)))
        });
        raise(&mut block[self.heads[rule as usize] as usize], lanes)
    }
}
