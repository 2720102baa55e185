//! Models in linear time: each rule counts the premises that it still waits for.

use super::order::count_levels;
use super::{Lists, Rules, Work, atom_of, is_negated, literal};

/// An index from literals to the rules that wait for them.
#[derive(Clone, Debug)]
pub struct Propagation {
    /// The rules with each literal, once for each time that they have it.
    watchers: Lists,
    /// For each rule, the size of its body and its head, which are read together.
    counters: Vec<[u32; 2]>,
    facts: Vec<u32>,
    /// The atoms on each level that some rule negates.
    negated: Lists,
}

/// How a true atom follows in the fewest steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Support {
    /// The most rules on a way from it to a fact or a negation. It is 0 for a fact.
    pub height: u32,
    /// The last of them, unless it is a fact.
    pub rule: Option<u32>,
}

impl Propagation {
    /// `levels` are those of an [`Order`](super::Order). A definite program needs none.
    pub fn new(rules: &Rules, levels: &[u32]) -> Self {
        let watchers = rules.by_literal();
        let negated = (levels.iter().zip(0..))
            .filter(|&(_, atom)| !watchers.get(literal(atom, true) as usize).is_empty())
            .map(|(&level, atom)| [level, atom]);
        let negated = Lists::group(count_levels(levels), negated);
        let counters: Vec<[u32; 2]> =
            rules.iter().map(|(head, body)| [body.len() as u32, head]).collect();
        let facts = counters.iter().filter(|counter| counter[0] == 0);
        let facts: Vec<u32> = facts.map(|counter| counter[1]).collect();
        Self { watchers, counters, facts, negated }
    }

    /// The true atoms, when those in `given` are facts too.
    pub(super) fn model(&self, rules: &Rules, given: &[u32], work: &mut Work) -> Vec<u32> {
        let mut state = State::new(self, rules, given);
        for atoms in self.negated.iter() {
            state.drain(|_, _, _| ());
            // Every negation that this level depends on has been released, so it is complete.
            for &atom in atoms {
                if !state.holds[atom as usize] {
                    state.satisfy(literal(atom, true), |_, _| ());
                }
            }
        }
        work.literals += state.literals;
        state.found
    }

    /// The support of each atom of a model, in which `holds` is the truth of an atom.
    pub fn supports(
        &self,
        rules: &Rules,
        given: &[u32],
        holds: impl Fn(u32) -> bool,
    ) -> Vec<Option<Support>> {
        let mut state = State::new(self, rules, given);
        let mut supports = vec![None; rules.atoms];
        for &fact in &state.found {
            supports[fact as usize] = Some(Support { height: 0, rule: None });
        }
        for &atom in self.negated.items().iter().filter(|&&atom| !holds(atom)) {
            state.satisfy(literal(atom, true), |head, rule| {
                supports[head as usize] = Some(Support { height: 1, rule: Some(rule) });
            });
        }
        // Atoms are met in order of height, so the last premise of a rule is its highest.
        state.drain(|last, head, rule| {
            let below = supports[last as usize].map_or(0, |it| it.height);
            supports[head as usize] = Some(Support { height: below + 1, rule: Some(rule) });
        });
        supports
    }
}

/// One scenario on its way to a model.
struct State<'a> {
    watchers: &'a Lists,
    counters: Vec<[u32; 2]>,
    holds: Vec<bool>,
    /// The true atoms. Those from `next` on have yet to be passed on.
    found: Vec<u32>,
    next: usize,
    literals: u64,
}

impl<'a> State<'a> {
    fn new(index: &'a Propagation, rules: &Rules, given: &[u32]) -> Self {
        let mut holds = vec![false; rules.atoms];
        let facts = index.facts.iter().chain(given).copied();
        let found: Vec<u32> =
            facts.filter(|&atom| !std::mem::replace(&mut holds[atom as usize], true)).collect();
        let counters = index.counters.clone();
        Self { watchers: &index.watchers, counters, holds, found, next: 0, literals: 0 }
    }

    /// `derived` gets the last premise, the head and the place of each rule that finds a new atom.
    fn drain(&mut self, mut derived: impl FnMut(u32, u32, u32)) {
        while let Some(&atom) = self.found.get(self.next) {
            self.next += 1;
            self.satisfy(literal(atom, false), |head, rule| derived(atom, head, rule));
        }
    }

    #[inline]
    fn satisfy(&mut self, literal: u32, mut derived: impl FnMut(u32, u32)) {
        debug_assert_ne!(self.holds[atom_of(literal) as usize], is_negated(literal));
        let rules = self.watchers.get(literal as usize);
        self.literals += rules.len() as u64;
        for &rule in rules {
            let [waiting, head] = &mut self.counters[rule as usize];
            *waiting -= 1;
            if *waiting == 0 && !std::mem::replace(&mut self.holds[*head as usize], true) {
                self.found.push(*head);
                derived(*head, rule);
            }
        }
    }
}
