//! Which relations each relation reads, and that graph in Graphviz's dot language.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Formatter};

use fixplan_compiler::ir::{Atom, Literal, Program};
use serde::Serialize;

use super::{Count, Explanation, Input, StratumReport};

/// A rule for `to` reads `from`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(super) struct Dependency {
    pub(super) from: String,
    pub(super) to: String,
    pub(super) through: Through,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Through {
    Atom,
    Negation,
    Aggregate,
}

pub(super) fn dependencies(program: &Program) -> Vec<Dependency> {
    let name = |atom: &Atom| program.relations[atom.relation].name.clone();
    let mut found = BTreeSet::new();
    for rule in &program.rules {
        for literal in &rule.body {
            let through = match literal {
                Literal::Not(_) => Through::Negation,
                Literal::Aggregate(_) => Through::Aggregate,
                _ => Through::Atom,
            };
            let edge = |atom: &Atom| Dependency { from: name(atom), to: name(&rule.head), through };
            found.extend(literal.atoms().into_iter().map(edge));
        }
    }
    found.into_iter().collect()
}

impl Explanation {
    /// The dependency graph in Graphviz's dot language, with each relation's rules in its node.
    pub fn to_dot(&self) -> String {
        fmt::from_fn(|out| self.write_dot(out)).to_string()
    }

    /// The relations that rules read and none derives, with their sizes if those are known.
    pub(super) fn leaves(&self) -> BTreeMap<&str, Option<Count>> {
        let mut leaves: BTreeMap<&str, Option<Count>> =
            self.dependencies.iter().map(|edge| (edge.from.as_str(), None)).collect();
        for Input { relation, tuples, .. } in &self.inputs {
            leaves.entry(relation).and_modify(|size| *size = Some(*tuples));
        }
        for relation in self.strata.iter().flat_map(|stratum| &stratum.relations) {
            leaves.remove(relation.as_str());
        }
        leaves
    }

    fn write_dot(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "digraph plan {{")?;
        writeln!(out, "  graph [fontname=Helvetica, fontsize=11, labeljust=l, style=rounded];")?;
        writeln!(out, "  node [fontname=Courier, fontsize=11, shape=box];")?;
        writeln!(out, "  edge [fontname=Helvetica, fontsize=10];")?;
        for (name, size) in self.leaves() {
            let size = size.map_or(String::new(), |size| format!("\\n{size} rows"));
            writeln!(out, "  \"{0}\" [shape=cylinder, label=\"{0}{size}\"];", escape(name))?;
        }
        for (place, stratum) in self.strata.iter().enumerate() {
            let colour = if self.is_dominant(place) { "firebrick" } else { "gray60" };
            writeln!(out, "  subgraph cluster_{place} {{")?;
            writeln!(out, "    color={colour};")?;
            writeln!(out, "    label=\"{}\";", lines(stratum.caption()))?;
            for name in &stratum.relations {
                let rules = stratum.rules.iter().filter(|rule| rule.head == *name);
                let label = lines(rules.map(|rule| rule.rule.clone()));
                let label = if label.is_empty() { escape(name) } else { label };
                writeln!(out, "    \"{}\" [label=\"{label}\"];", escape(name))?;
            }
            writeln!(out, "  }}")?;
        }
        for Dependency { from, to, through } in &self.dependencies {
            let style = match through {
                Through::Atom => "",
                Through::Negation => " [style=dashed, label=not]",
                Through::Aggregate => " [style=dotted, label=aggregate]",
            };
            writeln!(out, "  \"{}\" -> \"{}\"{style};", escape(from), escape(to))?;
        }
        writeln!(out, "}}")
    }

    pub(super) fn is_dominant(&self, stratum: usize) -> bool {
        self.dominant.as_ref().is_some_and(|dominant| dominant.stratum == stratum)
    }
}

impl StratumReport {
    fn caption(&self) -> impl Iterator<Item = String> {
        let title = format!("{}, {}", self.kernel.unwrap_or(&self.strategy), self.time);
        [Some(title), self.predicted(), self.measured()].into_iter().flatten()
    }
}

/// A label whose lines are flush left.
fn lines(texts: impl Iterator<Item = String>) -> String {
    texts.map(|text| escape(&text) + "\\l").collect()
}

/// Graphviz reads both backslash escapes and HTML entities in a quoted string.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ")
}
