//! The rules that carry changes round a recursion.
//!
//! A row that has lost a derivation may have another that rests on the row itself. Two methods tell
//! such rows from those that stay. One doubts all that follows from a doubted row, and derives again
//! what it can (Gupta, Mumick and Subrahmanian's DRed). The other first looks for a proof of the
//! row, and suspects what follows only if there is none (Motik, Nenov, Piro and Horrocks'
//! backward/forward). Here that search works on sets of rows, and from both ends.

use super::{Draft, Phase, Writer, driven, moved, others};
use crate::check::Stratum;
use crate::ir::{Atom, Literal, RelId, Rule};

/// The phases of a recursive stratum. Each list of helpers has one for each of its relations.
#[derive(Clone, Debug)]
pub struct Recursion {
    /// From new rows to more new rows.
    pub grow: Phase,
    /// From doubted rows to the rows that they derive.
    pub spread: Phase,
    /// The same, with walks.
    pub spread_far: Phase,
    /// From suspected rows that have no proof to the rows that they derive.
    pub suspect: Phase,
    /// From asked rows to the premises of their derivations.
    pub ask: Phase,
    /// From asked and proved rows to the asked rows that they prove.
    pub prove: Phase,
    /// From nothing to the rows that the rules without recursion prove, asked or not.
    pub found: Phase,
    /// From proved rows to all that they prove, asked or not.
    pub advance: Phase,
    /// The rows that must go unless they are proved.
    pub suspected: Vec<RelId>,
    /// The rows whose proofs are sought.
    pub asked: Vec<RelId>,
    /// The rows that are known to hold after the batch.
    pub proved: Vec<RelId>,
}

impl Recursion {
    pub(super) fn write(
        writer: &mut Writer,
        stratum: &Stratum,
        rules: &[Rule],
        doubted: &[RelId],
    ) -> Self {
        let [suspected, asked, proved] =
            ["suspected", "asked", "proved"].map(|role| writer.helpers_like(stratum, role));
        let [mut grow, mut ask, mut prove, mut forward]: [Vec<Draft>; 4] = Default::default();
        for rule in rules {
            let places: Vec<usize> = recursive_atoms(rule, stratum).map(|(at, _)| at).collect();
            let mut named = rule.clone();
            named.name_wildcards(&writer.to.program);
            let question = moved(&rule.head, stratum, &asked);
            let mut proof = rule.with(moved(&rule.head, stratum, &proved), rule.body.clone());
            for (place, atom) in recursive_atoms(&named, stratum) {
                let rest = [Literal::Not(proof.head.clone())].into_iter().chain(named.body.clone());
                ask.push(driven(&named, moved(atom, stratum, &asked), question.clone(), rest));
                let written = rule.body[place].atoms()[0];
                proof.body[place] = Literal::Atom(moved(written, stratum, &proved));
            }
            forward.push((proof.clone(), places.clone()));
            proof.body.push(Literal::Atom(question));
            prove.push((proof, [&places[..], &[rule.body.len()]].concat()));
            grow.extend((!places.is_empty()).then(|| (rule.clone(), places)));
        }
        let (found, advance): (Vec<Draft>, Vec<Draft>) =
            forward.into_iter().partition(|(_, places)| places.is_empty());
        let spread = writer.phase(consequences(stratum, rules, doubted, &proved));
        Self {
            grow: Phase { has_walks: true, ..writer.phase(grow) },
            spread_far: writer.walking(&spread),
            spread,
            suspect: writer.phase(consequences(stratum, rules, &suspected, &proved)),
            ask: writer.phase(ask),
            prove: writer.phase(prove),
            found: writer.phase(found),
            advance: writer.phase(advance),
            suspected,
            asked,
            proved,
        }
    }
}

/// The rules that add to `helpers` each stored row that is not proved, and that a row of theirs
/// helps to derive. They read lower relations as they are after the batch: a derivation that only
/// held before it has had its head doubted already.
fn consequences(
    stratum: &Stratum,
    rules: &[Rule],
    helpers: &[RelId],
    proved: &[RelId],
) -> Vec<Draft> {
    let mut drafts = Vec::new();
    for rule in rules {
        for (place, atom) in recursive_atoms(rule, stratum) {
            let guards = [
                Literal::Atom(rule.head.clone()),
                Literal::Not(moved(&rule.head, stratum, proved)),
            ];
            let [head, delta] = [&rule.head, atom].map(|atom| moved(atom, stratum, helpers));
            drafts.push(driven(
                rule,
                head,
                delta,
                others(&rule.body, place).cloned().chain(guards),
            ));
        }
    }
    drafts
}

/// The atoms of the stratum's own relations in a body, with their places.
fn recursive_atoms<'a>(
    rule: &'a Rule,
    stratum: &'a Stratum,
) -> impl Iterator<Item = (usize, &'a Atom)> {
    rule.body.iter().enumerate().filter_map(|(place, literal)| {
        Some((place, literal.positive().filter(|atom| stratum.has(atom.relation))?))
    })
}
