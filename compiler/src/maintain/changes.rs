//! The rules for what a stratum gains and may lose in one step, when the relations below it change.
//!
//! A derivation ends when the row of a positive atom goes, a row of a negated atom comes, or the
//! group of an aggregate changes. The rules that look for those need the state before the batch.
//! They get a superset of it instead: they leave out negations and aggregates, and the driver puts
//! back the rows that went wherever two changes could hide each other. Doubting too many rows is
//! harmless, since each is checked.

use super::{Draft, Phase, Writer, driven, moved, others};
use crate::check::Stratum;
use crate::ir::{Atom, Literal, RelId, Rule, VarId, evaluable};

/// The phases that start from changes below a stratum.
#[derive(Clone, Debug)]
pub struct Changes {
    /// From rows that came or went inside an aggregate to its groups that may have changed.
    pub touch: Phase,
    /// The helpers for those groups.
    pub touched: Vec<RelId>,
    /// From rows that went to doubted rows.
    pub doubt_by_loss: Phase,
    /// From rows that came, and from touched groups, to doubted rows.
    pub doubt_by_gain: Phase,
    /// From rows that came to new rows.
    pub derive_by_gain: Phase,
    /// From rows that went, and from touched groups, to new rows.
    pub derive_by_loss: Phase,
    /// From rows that were taken out of the stratum to those that still have a derivation.
    pub rederive: Phase,
    /// For each rule with several atoms of lower relations, those relations, with repeats.
    pub joined: Vec<Vec<RelId>>,
}

/// The rules of the phases of the same names.
#[derive(Default)]
struct Drafts {
    touch: Vec<Draft>,
    doubt_by_loss: Vec<Draft>,
    doubt_by_gain: Vec<Draft>,
    derive_by_gain: Vec<Draft>,
    derive_by_loss: Vec<Draft>,
}

impl Changes {
    pub(super) fn write(
        writer: &mut Writer,
        stratum: &Stratum,
        rules: &[Rule],
        doubted: &[RelId],
    ) -> Self {
        let mut drafts = Drafts::default();
        for rule in rules {
            drafts.add(writer, stratum, rule, &moved(&rule.head, stratum, doubted));
        }
        let rederive =
            |rule: &Rule| driven(rule, rule.head.clone(), rule.head.clone(), rule.body.clone());
        let lower = |rule: &Rule| -> Vec<RelId> {
            let relations = rule.body_atoms().map(|atom| atom.relation);
            relations.filter(|&relation| !stratum.has(relation)).collect()
        };
        Self {
            touched: drafts.touch.iter().map(|(rule, _)| rule.head.relation).collect(),
            touch: writer.phase(drafts.touch),
            doubt_by_loss: writer.phase(drafts.doubt_by_loss),
            doubt_by_gain: writer.phase(drafts.doubt_by_gain),
            derive_by_gain: writer.phase(drafts.derive_by_gain),
            derive_by_loss: writer.phase(drafts.derive_by_loss),
            rederive: writer.phase(rules.iter().map(rederive).collect()),
            joined: rules.iter().map(lower).filter(|all| all.len() > 1).collect(),
        }
    }
}

impl Drafts {
    fn add(&mut self, writer: &mut Writer, stratum: &Stratum, rule: &Rule, doubted: &Atom) {
        let stored = Literal::Atom(rule.head.clone());
        for (place, literal) in rule.body.iter().enumerate() {
            let doubt = |delta: &Atom| {
                let rest = others(&rule.body, place).chain([&stored]);
                (rule.with(doubted.clone(), relaxed(delta, rest, rule)), vec![0])
            };
            let triggers = match literal {
                Literal::Atom(atom) if !stratum.has(atom.relation) => {
                    self.doubt_by_loss.push(doubt(atom));
                    self.derive_by_gain.push((rule.clone(), vec![place]));
                    continue;
                }
                Literal::Not(atom) => vec![atom.clone()],
                Literal::Aggregate(aggregate) => {
                    self.touch(writer, rule, &aggregate.body, &aggregate.outer)
                }
                _ => continue,
            };
            for trigger in triggers {
                self.doubt_by_gain.push(doubt(&trigger));
                let head = rule.head.clone();
                self.derive_by_loss.push(driven(rule, head, trigger, rule.body.clone()));
            }
        }
    }

    /// Gives each atom in the body of an aggregate a helper for the values of the `outer` variables
    /// that its rows bear on, and returns the helpers' atoms.
    fn touch(
        &mut self,
        writer: &mut Writer,
        rule: &Rule,
        body: &[Literal],
        outer: &[VarId],
    ) -> Vec<Atom> {
        let mut triggers = Vec::new();
        for (place, literal) in body.iter().enumerate() {
            match literal {
                Literal::Atom(atom) | Literal::Not(atom) => {
                    let body = relaxed(atom, others(body, place), rule);
                    let atoms = body.iter().filter_map(Literal::positive);
                    let bound: Vec<VarId> = atoms.flat_map(Atom::variables).collect();
                    let group: Vec<VarId> =
                        outer.iter().copied().filter(|var| bound.contains(var)).collect();
                    let head = writer.helper_for(rule, "touched", &group);
                    triggers.push(head.clone());
                    self.touch.push((rule.with(head, body), vec![0]));
                }
                Literal::Aggregate(inner) => {
                    triggers.extend(self.touch(writer, rule, &inner.body, outer));
                }
                Literal::Compare { .. } | Literal::Range(_) => {}
            }
        }
        triggers
    }
}

/// `delta`, and then those of `rest` that need no negation and no aggregate.
fn relaxed<'a>(delta: &Atom, rest: impl Iterator<Item = &'a Literal>, rule: &Rule) -> Vec<Literal> {
    let is_monotone =
        |literal: &&Literal| !matches!(literal, Literal::Not(_) | Literal::Aggregate(_));
    let mut body = vec![Literal::Atom(delta.clone())];
    body.extend(rest.filter(is_monotone).cloned());
    evaluable(&body, &mut vec![false; rule.variables.len()])
}
