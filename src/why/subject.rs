//! The rules that a question is about, in a form that tells given tuples from derived ones.

use fixplan_compiler::ir::{self, Atom, Literal, Origin, RelId, Relation, Rule};
use fixplan_compiler::rewrite::{self, Prepared};

use super::Citation;
use crate::engine::Purpose;
use crate::run::{self, Call, CheckedProgram, Evaluation};
use crate::{Error, ErrorKind, Options};

pub(super) struct Subject<'a> {
    pub(super) source: &'a CheckedProgram,
    pub(super) goal: RelId,
    /// The written rules in their places, and after them one for each relation that has both data
    /// and rules. That relation keeps its data, and a helper gets the rules and a copy of the data.
    pub(super) program: ir::Program,
}

impl<'a> Subject<'a> {
    pub(super) fn new(source: &'a CheckedProgram, goal: RelId) -> Self {
        let mut program = ir::Program {
            rules: source.prepared.written.clone(),
            ..source.prepared.program.clone()
        };
        let mut whole: Vec<RelId> = RelId::all(program.relations.len()).collect();
        let mut copies = Vec::new();
        for (relation, rules) in RelId::enumerate(program.rules_by_head()) {
            if !rules.is_empty() && program.relations[relation].has_data() {
                whole[relation] = add_twin(&mut program, relation, "all");
                program.relations[whole[relation]].merge =
                    std::mem::take(&mut program.relations[relation].merge);
                let span = program.relations[relation].span;
                copies.push(program.copy_rule(relation, whole[relation], span));
            }
        }
        for rule in &mut program.rules {
            rule.head.relation = whole[rule.head.relation];
            rule.redirect(|atom| whole[atom.relation]);
        }
        program.rules.extend(copies);
        Self { source, goal, program }
    }

    /// The checked rules. Each has the variables and the order of literals of the one in the same
    /// place of [`Self::program`].
    pub(super) fn written(&self) -> &'a [Rule] {
        &self.source.prepared.written
    }

    /// Whether the checker made a relation for a part of some rule.
    pub(super) fn is_helper(&self, relation: RelId) -> bool {
        let checked = self.source.prepared.program.relations.get(relation.index());
        checked.is_some_and(|of| of.origin == Origin::Helper)
    }

    /// The helper's atom that a literal is, if it is one.
    pub(super) fn helper_in<'l>(&self, literal: &'l Literal) -> Option<&'l Atom> {
        literal.positive().filter(|atom| self.is_helper(atom.relation))
    }

    /// Whether a rule, simplified or not, only copies data.
    pub(super) fn copies_data(&self, rule: &Rule) -> bool {
        let copies = &self.program.rules[self.written().len()..];
        copies.iter().any(|copy| copy.head == rule.head && copy.body == rule.body)
    }

    /// The place of the rule that copies a relation's data, if the relation may drop some of it.
    pub(super) fn filter_of_data(&self, relation: RelId) -> Option<usize> {
        (self.written().len()..self.program.rules.len()).find(|&place| {
            let copy = &self.program.rules[place];
            copy.body_atoms().all(|data| data.relation == relation)
                && self.program.relations[copy.head.relation].merge.drops_rows()
        })
    }

    /// The user's name for a relation of [`Self::program`].
    pub(super) fn name(&self, relation: RelId) -> &str {
        let mut copies = self.program.rules[self.written().len()..].iter();
        let copy = copies.find(|copy| copy.head.relation == relation);
        let data = copy.and_then(|copy| copy.body[0].positive());
        &self.program.relations[data.map_or(relation, |data| data.relation)].name
    }

    /// Fails if the goal depends on a sum, which no one instance of a rule derives.
    pub(super) fn refuse_sums(&self) -> Result<(), Error> {
        let needed = self.program.needed_for(&[self.goal]);
        let declared = RelId::enumerate(&self.source.prepared.program.relations);
        let is_sum = |(relation, of): &(RelId, &Relation)| {
            let own = self.written().iter().zip(&self.program.rules);
            let mut own = own.filter(|rules| rules.0.head.relation == *relation);
            of.merge.is_sum() && own.any(|rules| needed[rules.1.head.relation])
        };
        declared.into_iter().find(is_sum).map_or(Ok(()), |(_, of)| {
            let message = format!(
                "`why` cannot prove a row of `{}`, which is a `sum` over many derivations; ask about a relation that needs none",
                of.name
            );
            Err(Error::new(ErrorKind::Program, message))
        })
    }

    pub(super) fn cite(&self, rule: usize) -> Citation {
        let (sources, span) = (&self.source.sources, self.written()[rule].span);
        let shown = if self.program.is_spliced { sources.origin(span) } else { span };
        Citation { line: sources.line_and_column(span).0, text: sources.text(shown).to_owned() }
    }

    /// The simplified rules that the goal and the bodies of `probes` depend on.
    pub(super) fn prepare(&self, probes: Vec<Rule>) -> Prepared {
        let mut program = self.program.clone();
        let mut roots = vec![self.goal];
        for probe in probes {
            let relation = program.add_helper("probe", Vec::new(), probe.span);
            program.rules.push(Rule { head: Atom { relation, args: Vec::new() }, ..probe });
            roots.push(relation);
        }
        Prepared { keeps_proofs: true, ..rewrite::prepare(program, roots) }
    }

    /// Enough of the model to judge every instance of the goal, of the bodies of `probes`, and of
    /// the rules for each fact that a true one of those instances uses.
    pub(super) fn evaluate(&self, probes: Vec<Rule>, call: Call<'_>) -> Result<Evaluation, Error> {
        let program =
            CheckedProgram { sources: self.source.sources.clone(), prepared: self.prepare(probes) };
        // Proofs read the relations below the goal, which tabling does not keep.
        let mut options = Options { as_written: false, ..call.options.clone() };
        if options.strategy == crate::Strategy::TopDown {
            options.strategy = crate::Strategy::Auto;
        }
        run::evaluate(&program, Call { options: &options, ..call }, Purpose::Results)
    }
}

/// Adds a relation with the columns of another.
pub(super) fn add_twin(program: &mut ir::Program, of: RelId, suffix: &str) -> RelId {
    let Relation { name, columns, span, .. } = &program.relations[of];
    program.add_helper(&format!("{name}_{suffix}"), columns.clone(), *span)
}
