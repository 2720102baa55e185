//! Equations as text.

use super::{Equations, Filter, Link, Mask, Term};
use crate::ir::{Program, RelId};

/// Equations with the names of their relations.
struct Writer<'a> {
    equations: &'a Equations,
    program: &'a Program,
}

impl Equations {
    /// One line for each unknown, such as `same = diag(edge.1) + edge·same·edgeᵀ`.
    ///
    /// `∘` keeps the entries of both sides, `¬` complements, and `path₀` is what `path` gets from
    /// its facts and seed rules. `edge[c]` is the slice of `edge` for one value of the column `c`,
    /// and `t.1,3` is two columns of `t`.
    pub fn describe(&self, program: &Program) -> Vec<String> {
        let writer = Writer { equations: self, program };
        self.unknowns.iter().map(|unknown| writer.line(unknown.relation)).collect()
    }
}

impl Writer<'_> {
    fn line(&self, unknown: RelId) -> String {
        let Self { equations, program } = self;
        let is_seeded = program.relations[unknown].has_data()
            || (equations.seed_rules.iter())
                .any(|&rule| program.rules[rule].head.relation == unknown);
        let seeds = is_seeded.then(|| self.name(unknown, "₀"));
        let terms = equations.terms.iter().filter(|term| term.head == unknown);
        let summands: Vec<String> =
            seeds.into_iter().chain(terms.map(|term| self.product(term))).collect();
        format!("{} = {}", self.name(unknown, ""), summands.join(" + "))
    }

    fn product(&self, term: &Term) -> String {
        let mut factors = Vec::new();
        for (place, joint) in term.joints.iter().enumerate() {
            factors.extend(joint.filters.iter().map(|filter| self.diagonal(filter)));
            let masks: String = (term.link_masks.iter())
                .filter(|(on, _)| *on == place)
                .map(|(_, mask)| self.mask(mask))
                .collect();
            factors.extend(term.links.get(place).map(|link| match masks.is_empty() {
                true => self.matrix(link),
                false => format!("({}{masks})", self.matrix(link)),
            }));
        }
        let masks: String = term.masks.iter().map(|mask| self.mask(mask)).collect();
        match factors.len() > 1 && !masks.is_empty() {
            true => format!("({}){masks}", factors.join("·")),
            false => factors.join("·") + &masks,
        }
    }

    fn mask(&self, mask: &Mask) -> String {
        format!("∘{}", mask.link().map_or("¬I".to_owned(), |link: Link| self.matrix(&link)))
    }

    fn matrix(&self, link: &Link) -> String {
        let [down, across] = link.columns;
        let columns = match self.width(link.relation) {
            2 if link.is_transposed() => "ᵀ".to_owned(),
            2 => String::new(),
            _ => format!(".{},{}", down + 1, across + 1),
        };
        format!("{}{}{columns}", sign(link.negated), self.name(link.relation, ""))
    }

    fn diagonal(&self, filter: &Filter) -> String {
        let (sign, name) = (sign(filter.negated), self.name(filter.relation, ""));
        match self.width(filter.relation) {
            1 => format!("diag({sign}{name})"),
            _ => format!("diag({sign}{name}.{})", filter.column + 1),
        }
    }

    /// The names of a relation's travelling columns, as the first unknown calls them.
    fn travelling(&self, relation: RelId) -> Vec<&str> {
        let first = self.equations.unknowns[0].relation;
        let (Some(own), Some(all)) =
            (self.equations.slice_of(relation), self.equations.slice_of(first))
        else {
            return Vec::new();
        };
        let names = &self.program.relations[first].columns;
        (own.columns.iter().zip(&all.columns))
            .filter_map(|(own, named)| own.and(*named))
            .map(|column| names[column].name.as_str())
            .collect()
    }

    /// The number of a relation's other columns.
    fn width(&self, relation: RelId) -> usize {
        self.program.relations[relation].arity() - self.travelling(relation).len()
    }

    fn name(&self, relation: RelId, mark: &str) -> String {
        let name = &self.program.relations[relation].name;
        match self.travelling(relation).join(", ") {
            values if values.is_empty() => format!("{name}{mark}"),
            values => format!("{name}{mark}[{values}]"),
        }
    }
}

fn sign(negated: bool) -> &'static str {
    if negated { "¬" } else { "" }
}
