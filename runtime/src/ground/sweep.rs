//! The rows of the column-reduced matrix, applied in place and in the order of their dependencies.
//!
//! In that order the matrix is block triangular, so a rule outside every cycle is read once, however
//! deep the program is. Inside a cycle, a rule is read again only after one of its premises changed,
//! and rules of one premise, which pass on every change, come in order too where they can.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::columns::{Lanes, raise, sign};
use super::{Lists, Order, Rules, Work, atom_of};
use crate::matrix::Condensation;
use crate::rows::vector::widest;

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
        let units = rules.iter().filter(|(_, body)| body.len() == 1);
        let units = units.map(|(head, body)| [head, atom_of(body[0])]);
        let by_units = Condensation::new(&Lists::group(rules.atoms, units), rules.atoms).members;
        let placed = by_units.items().iter().map(|&atom| [order.component[atom as usize], atom]);
        let components = Lists::group(rules.atoms, placed);

        let (mut heads, mut bodies) = (Vec::new(), Lists::new());
        let (mut cycles, mut reads) = (Vec::new(), Vec::new());
        for (atoms, component) in components.iter().zip(0..) {
            let (first, reads_before) = (heads.len() as u32, reads.len());
            for &head in atoms {
                for &rule in order.by_head.get(head as usize) {
                    let body = rules.bodies.get(rule as usize);
                    let inner = (body.iter().copied().map(atom_of))
                        .filter(|&atom| order.component[atom as usize] == component);
                    reads.extend(inner.map(|atom| [atom, heads.len() as u32]));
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
        widest(
            #[inline(always)]
            || self.close_in_line(block),
        )
    }

    #[inline(always)]
    fn close_in_line<const W: usize>(&self, block: &mut [Lanes<W>]) -> Work {
        let (mut work, mut agenda) = (Work::default(), Agenda::new(self.heads.len()));
        let (mut next, end) = (0, self.heads.len() as u32);
        for cycle in self.cycles.iter().chain([&(end..end)]) {
            for rule in next..cycle.start {
                self.apply(rule, block, &mut work);
            }
            next = cycle.end;
            cycle.clone().for_each(|rule| agenda.add(rule));
            while let Some(rule) = agenda.take() {
                if self.apply(rule, block, &mut work) {
                    for &reader in self.readers.get(self.heads[rule as usize] as usize) {
                        agenda.add(reader);
                    }
                }
            }
        }
        work
    }

    /// Whether the rule's head became true in some scenario.
    #[inline(always)]
    fn apply<const W: usize>(&self, rule: u32, block: &mut [Lanes<W>], work: &mut Work) -> bool {
        let (body, mut lanes) = (self.bodies.get(rule as usize), [u64::MAX; W]);
        work.literals += body.len() as u64;
        for &literal in body {
            let (atom, sign) = (&block[atom_of(literal) as usize], sign(literal));
            for word in 0..W {
                lanes[word] &= atom[word] ^ sign;
            }
        }
        raise(&mut block[self.heads[rule as usize] as usize], lanes)
    }
}

/// The rules that are due. They are taken in ascending order, and round again from the start.
struct Agenda {
    /// A bit for each rule.
    due: Vec<u64>,
    /// The words that are not 0, as their pass and their place. The first is being taken.
    words: BinaryHeap<Reverse<(u64, u32)>>,
}

impl Agenda {
    fn new(rules: usize) -> Self {
        Self { due: vec![0; rules.div_ceil(64)], words: BinaryHeap::new() }
    }

    #[inline(always)]
    fn add(&mut self, rule: u32) {
        let place = rule / 64;
        let word = &mut self.due[place as usize];
        if *word == 0 {
            match self.words.peek() {
                Some(&Reverse((_, at))) if at == place => {}
                Some(&Reverse((pass, at))) => {
                    self.words.push(Reverse((pass + u64::from(place < at), place)))
                }
                None => self.words.push(Reverse((0, place))),
            }
        }
        *word |= 1 << (rule % 64);
    }

    #[inline(always)]
    fn take(&mut self) -> Option<u32> {
        loop {
            let Reverse((_, place)) = *self.words.peek()?;
            let word = &mut self.due[place as usize];
            if *word != 0 {
                let bit = word.trailing_zeros();
                *word &= *word - 1;
                return Some(64 * place + bit);
            }
            self.words.pop();
        }
    }
}
