//! Takes large layers of ground rules out of a program that has other rules too.

use std::collections::BTreeMap;

use fixplan_compiler::check::{Stratum, strata};
use fixplan_compiler::ir::{self, Atom, Constant, Literal, MergePolicy, Origin, RelId, Rule, Term};
use fixplan_compiler::rewrite::is_ground;
use fixplan_compiler::source::Sources;
use fixplan_runtime::ground::{Columns, Lists, literal};
use fixplan_values::Symbols;
use hashbrown::HashMap;

use super::core::Core;
use crate::run::{Call, CheckedProgram};
use crate::{Dialect, Error, Model, Record, Step, Value};

/// Fewer ground rules than this are compiled in a few milliseconds, and keep their own plans.
const FEWEST: usize = 100;

/// Ground rules that are all the rules of their relations, and that nothing else comes between.
pub(super) struct Block {
    /// An atom's name is how its [`Step`] prints.
    pub(super) core: Core,
    atoms: Vec<Atom>,
    dialect: Dialect,
}

/// The rest of a program, and its blocks.
pub(super) fn detach(
    program: &ir::Program,
    roots: &[RelId],
    dialect: Dialect,
) -> (ir::Program, Vec<Block>) {
    let ground = program.rules.iter().filter(|rule| is_ground(rule)).count();
    let layers = if ground < FEWEST { Vec::new() } else { layers(program, roots) };
    let mut is_taken = vec![false; program.rules.len()];
    layers.iter().flatten().for_each(|&rule| is_taken[rule] = true);
    let kept = program.rules.iter().zip(is_taken).filter(|(_, is_taken)| !is_taken);
    let rest = ir::Program {
        rules: kept.map(|(rule, _)| rule.clone()).collect(),
        relations: program.relations.clone(),
        functions: program.functions.clone(),
        externals: program.externals.clone(),
        is_spliced: program.is_spliced,
    };
    let block = |rules: &Vec<usize>| Block::new(program, rules, dialect);
    (rest, layers.iter().map(block).collect())
}

/// The rules of each block. A layer ends where other rules read ground ones.
fn layers(program: &ir::Program, roots: &[RelId]) -> Vec<Vec<usize>> {
    let needed = program.needed_for(roots);
    // Standard input can be read only once, and a block's inputs may be read twice.
    let mut ports = program.relations.iter().flat_map(|relation| &relation.inputs);
    if ports.any(|port| port.standard_stream) {
        return Vec::new();
    }
    let mut layers: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    // Even for other rules, and odd for the ground ones above them.
    let mut heights = vec![0; program.relations.len()];
    // Two runs may fill such a relation differently, so no block may read it.
    let mut is_arbitrary: Vec<bool> = (program.relations.iter())
        .map(|it| !it.merge.choices.is_empty() || it.merge.limit.is_some())
        .collect();
    for Stratum { relations, rules, .. } in strata(program).expect("the program was checked") {
        let own = rules.iter().map(|&rule| &program.rules[rule]);
        let is_plain = |&id: &RelId| {
            let relation = &program.relations[id];
            relation.merge == MergePolicy::default() && relation.origin == Origin::User
        };
        let read = || own.clone().flat_map(Rule::body_atoms).map(|atom| atom.relation);
        let is_steady = !read().any(|id| is_arbitrary[id]);
        relations.iter().for_each(|&id| is_arbitrary[id] |= !is_steady);
        let is_block = is_steady
            && !rules.is_empty()
            && own.clone().all(is_ground)
            && relations.iter().all(is_plain);
        let below = read().map(|id| heights[id]).max().unwrap_or(0);
        let height: usize = if is_block { below | 1 } else { below.next_multiple_of(2) };
        relations.iter().for_each(|&relation| heights[relation] = height);
        if is_block && needed[relations[0]] {
            layers.entry(height).or_default().extend(rules);
        }
    }
    let mut layers: Vec<Vec<usize>> =
        layers.into_values().filter(|rules| rules.len() >= FEWEST).collect();
    layers.iter_mut().for_each(|rules| rules.sort_unstable());
    layers
}

impl Block {
    fn new<'a>(program: &'a ir::Program, rules: &[usize], dialect: Dialect) -> Self {
        let mut block = Self { core: Core::default(), atoms: Vec::new(), dialect };
        let mut numbers: HashMap<&Atom, u32, foldhash::fast::RandomState> = HashMap::default();
        let mut number = |atom: &'a Atom, block: &mut Self| {
            *numbers.entry(atom).or_insert_with(|| {
                let name = step_of(atom, program, dialect).to_string();
                let number = block.core.atom(&name);
                if number as usize == block.atoms.len() {
                    block.atoms.push(atom.clone());
                }
                number
            })
        };
        let mut body = Vec::new();
        for rule in rules.iter().map(|&rule| &program.rules[rule]) {
            let head = number(&rule.head, &mut block);
            for part in &rule.body {
                let (Literal::Atom(atom) | Literal::Not(atom)) = part else { continue };
                body.push(literal(number(atom, &mut block), matches!(part, Literal::Not(_))));
            }
            block.core.add_rule(head, body.drain(..), rule.span);
        }
        block
    }

    pub(super) fn step(&self, atom: u32, program: &ir::Program) -> Step {
        step_of(&self.atoms[atom as usize], program, self.dialect)
    }

    /// The block's number for an atom of the program, if it has one.
    pub(super) fn find(&self, atom: &Atom, program: &ir::Program) -> Option<u32> {
        self.core.find(&step_of(atom, program, self.dialect).to_string())
    }

    pub(super) fn reads_only_data(&self, rest: &ir::Program) -> bool {
        let by_head = rest.rules_by_head();
        self.atoms.iter().all(|atom| by_head[atom.relation].is_empty())
    }

    /// Its atoms that the `rest` of the program makes true, as one scenario.
    pub(super) fn given(
        &self,
        rest: &ir::Program,
        sources: &Sources,
        call: Call<'_>,
    ) -> Result<Lists, Error> {
        let (mut is_read, by_head) = (vec![false; rest.relations.len()], rest.rules_by_head());
        self.atoms.iter().for_each(|atom| is_read[atom.relation] = true);
        let is_written = |&id: &RelId| {
            let relation = &rest.relations[id];
            by_head[id].is_empty()
                && relation.inputs.is_empty()
                && relation.merge == MergePolicy::default()
        };
        let (written, computed): (Vec<RelId>, Vec<RelId>) =
            RelId::all(is_read.len()).filter(|&id| is_read[id]).partition(is_written);
        let mut given = Lists::new();
        let mut add = |relation: &str, values: Vec<Value>| {
            let name = Step::given(relation, values, self.dialect).to_string();
            self.core.find(&name).into_iter().for_each(|atom| given.push(atom));
        };
        for relation in written.into_iter().map(|id| &rest.relations[id]) {
            for fact in relation.facts.iter() {
                add(&relation.name, fact.iter().map(value).collect());
            }
        }
        if !computed.is_empty() {
            let below = CheckedProgram::new(sources.clone(), rest.clone(), computed);
            let model = Model::derive(&below, call)?;
            for relation in model.relations() {
                relation.rows().into_iter().for_each(|row| add(relation.name(), row));
            }
        }
        given.finish_list();
        Ok(given)
    }

    /// Adds what its rules derive to the facts of `rest`.
    pub(super) fn store(&self, model: &Columns, rest: &mut ir::Program) {
        let mut is_stored = vec![false; self.atoms.len()];
        for &head in self.core.rules.heads.iter().filter(|&&head| model.holds(0, head)) {
            if !std::mem::replace(&mut is_stored[head as usize], true) {
                let atom = &self.atoms[head as usize];
                rest.relations[atom.relation].facts.push(constants(atom).cloned());
            }
        }
    }
}

pub(super) fn step_of(atom: &Atom, program: &ir::Program, dialect: Dialect) -> Step {
    Step::given(
        &program.relations[atom.relation].name,
        constants(atom).map(value).collect(),
        dialect,
    )
}

pub(super) fn constants(atom: &Atom) -> impl Iterator<Item = &Constant> {
    atom.args.iter().filter_map(|arg| if let Term::Const(it) = arg { Some(it) } else { None })
}

fn value(constant: &Constant) -> Value {
    match constant {
        Constant::Number(number) => Value::Number(*number),
        Constant::Unsigned(number) => Value::Unsigned(*number),
        Constant::Float(bits) => Value::Float(f64::from_bits(*bits)),
        Constant::Symbol(text) => Value::Symbol(text.to_string()),
        Constant::Record(_) => {
            let symbols = Symbols::default();
            Value::Record(Record::of_bits(constant.bits(&symbols), &symbols))
        }
    }
}
