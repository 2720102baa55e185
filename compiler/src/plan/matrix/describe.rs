//! Equations as text.

use super::{Equations, Filter, Link, Mask, Term, Unknown};
use crate::ir::{Program, RelId};

impl Equations {
    /// One line for each unknown, such as `same = diag(edge.1) + edge·same·edgeᵀ`.
    ///
    /// `∘` keeps the entries of both sides, `¬` complements, and `path₀` is what `path` gets from
    /// its facts and seed rules.
    pub fn describe(&self, program: &Program) -> Vec<String> {
        let line = |unknown: &Unknown| -> String {
            let name: &str = &program.relations[unknown.relation].name;
            let terms = self.terms.iter().filter(|term: &&Term| term.head == unknown.relation);
            let seeds: Option<String> =
                self.has_seeds(unknown.relation, program).then(|| format!("{name}₀"));
            let summands: Vec<String> =
                seeds.into_iter().chain(terms.map(|term: &Term| product(term, program))).collect();
            format!("{name} = {}", summands.join(" + "))
        };
        self.unknowns.iter().map(line).collect()
    }

    fn has_seeds(&self, relation: RelId, program: &Program) -> bool {
        program.relations[relation].has_data()
            || self
                .seed_rules
                .iter()
                .any(|&rule: &usize| program.rules[rule].head.relation == relation)
    }
}

fn product(term: &Term, program: &Program) -> String {
    let mut factors: Vec<String> = Vec::new();
    for (place, joint) in term.joints.iter().enumerate() {
        factors.extend(joint.filters.iter().map(|filter: &Filter| diagonal(filter, program)));
        factors.extend(term.links.get(place).map(|link: &Link| matrix(link, program)));
    }
    let product: String = factors.join("·");
    if term.masks.is_empty() {
        return product;
    }
    let mut text: String = if factors.len() > 1 { format!("({product})") } else { product };
    for mask in &term.masks {
        text += &match mask {
            Mask::Within(link) => format!("∘{}", matrix(link, program)),
            Mask::Outside(link) => format!("∘¬{}", matrix(link, program)),
            Mask::OffDiagonal => "∘¬I".to_owned(),
        };
    }
    text
}

fn matrix(link: &Link, program: &Program) -> String {
    format!("{}{}", program.relations[link.relation].name, if link.transposed { "ᵀ" } else { "" })
}

fn diagonal(filter: &Filter, program: &Program) -> String {
    let (sign, name): (&str, &str) =
        (if filter.negated { "¬" } else { "" }, &program.relations[filter.relation].name);
    match program.relations[filter.relation].arity() {
        1 => format!("diag({sign}{name})"),
        _ => format!("diag({sign}{name}.{})", filter.column + 1),
    }
}
