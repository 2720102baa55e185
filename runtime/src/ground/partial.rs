//! A three-valued model that grows towards the well-founded one.
//!
//! It takes Fitting's steps itself, in linear time in all: an atom is true once a body of its rules
//! is, and false once all are. Any kernel finds the rest, which are the unfounded sets.

use super::{Lists, Rules, atom_of, is_negated, literal};

/// What is known of each atom.
pub struct Partial<'a> {
    rules: &'a Rules,
    /// The rules with each literal, once for each time that they have it.
    watchers: Lists,
    /// For each rule, how many of its literals are not known to hold. None if one is known to fail.
    waiting: Vec<Option<u32>>,
    /// For each atom, how many of its rules may still fire.
    alive: Vec<u32>,
    truth: Vec<Option<bool>>,
}

impl Rules {
    /// The definite program in which `not a` is the atom `atoms + a`, which has no rules.
    pub fn positive_form(&self) -> Rules {
        let mut bodies = Lists::new();
        let positive =
            |&it: &u32| literal(atom_of(it) + u32::from(is_negated(it)) * self.atoms as u32, false);
        self.bodies.iter().for_each(|body| bodies.add(body.iter().map(positive)));
        Rules {
            atoms: 2 * self.atoms,
            heads: self.heads.clone(),
            bodies,
            constraints: Lists::new(),
        }
    }
}

impl<'a> Partial<'a> {
    /// With all that follows from the facts, and from the atoms that have no rules.
    pub fn new(rules: &'a Rules) -> Self {
        let mut alive = vec![0; rules.atoms];
        rules.heads.iter().for_each(|&head| alive[head as usize] += 1);
        let waiting = rules.bodies.iter().map(|body| Some(body.len() as u32)).collect();
        let mut own = Self {
            rules,
            watchers: rules.by_literal(),
            waiting,
            alive,
            truth: vec![None; rules.atoms],
        };
        let facts =
            rules.iter().filter(|(_, body)| body.is_empty()).map(|(head, _)| literal(head, false));
        let lacking = (0..rules.atoms as u32).filter(|&atom| own.alive[atom as usize] == 0);
        own.learn(facts.chain(lacking.map(|atom| literal(atom, true))).collect());
        own
    }

    /// Nothing while it is undefined.
    pub fn truth(&self, atom: u32) -> Option<bool> {
        self.truth[atom as usize]
    }

    /// The undefined atoms.
    pub fn undefined(&self) -> impl Iterator<Item = u32> {
        (0..self.rules.atoms as u32).filter(|&atom| self.truth(atom).is_none())
    }

    /// The atoms of the [positive form](Rules::positive_form) that stand for negations which hold.
    /// With `may`, also for those which may.
    pub fn negations(&self, may: bool) -> impl Iterator<Item = u32> {
        let atoms = self.rules.atoms as u32;
        let is_read = |&atom: &u32| !self.watchers.get(literal(atom, true) as usize).is_empty();
        (0..atoms)
            .filter(is_read)
            .filter(move |&it| self.truth(it).map_or(may, |it| !it))
            .map(move |it| atoms + it)
    }

    /// Makes the undefined atoms false that are not possible. Returns whether there were any.
    pub fn rule_out(&mut self, is_possible: impl Fn(u32) -> bool) -> bool {
        let unfounded: Vec<u32> =
            self.undefined().filter(|&it| !is_possible(it)).map(|it| literal(it, true)).collect();
        let has_some = !unfounded.is_empty();
        self.learn(unfounded);
        has_some
    }

    /// Takes in literals that hold, and all that follows.
    fn learn(&mut self, mut open: Vec<u32>) {
        while let Some(holds) = open.pop() {
            if self.truth[atom_of(holds) as usize].replace(!is_negated(holds)).is_some() {
                continue;
            }
            for &rule in self.watchers.get(holds as usize) {
                if let Some(waiting) = &mut self.waiting[rule as usize] {
                    *waiting -= 1;
                    open.extend(
                        (*waiting == 0).then(|| literal(self.rules.heads[rule as usize], false)),
                    );
                }
            }
            for &rule in self.watchers.get(holds as usize ^ 1) {
                let head = self.rules.heads[rule as usize];
                if self.waiting[rule as usize].take().is_some() {
                    self.alive[head as usize] -= 1;
                    open.extend((self.alive[head as usize] == 0).then(|| literal(head, true)));
                }
            }
        }
    }
}
