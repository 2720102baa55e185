//! The well-founded model of rules with variables and negation in a cycle.
//!
//! Each cycle is taken in turn. The engine finds the instances of its rules that may fire, by passing
//! over their negations, and the ground kernels solve those. Where that leaves no atom undefined, the
//! true ones become what its negations read, and the program runs as any other. Where it does, all
//! that depends on the cycle is grounded with it.

use std::collections::BTreeSet;

use fixplan_compiler::check::strata;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{Atom, Constant, Literal, Origin, Program, RelId, Rule, Term, VarId};
use fixplan_compiler::source::Sources;
use fixplan_compiler::textbook::SHOW;
use fixplan_runtime::ground::{atom_of, is_negated, literal};
use hashbrown::HashMap;

use super::as_shown;
use super::core::{Core, Solved};
use super::detach::{constants, step_of};
use crate::run::{Call, CheckedProgram};
use crate::{Dialect, Error, Model, Strategy, Value};

/// An error names so many undefined atoms.
const LISTED: usize = 5;

/// What solving the cycles of a program came to.
#[derive(Default)]
pub(super) struct Outcome {
    /// The relations of each, and the strategy of its kernel.
    pub(super) solved: Vec<(Vec<String>, Strategy)>,
    /// Those that are shown or asked about, in order.
    pub(super) undefined: Vec<String>,
    /// The roots that have undefined rows.
    pub(super) partial: Vec<RelId>,
}

/// Gives the `assumed` relations that the roots need their facts. All roots but the constraints
/// are results.
pub(super) fn settle(
    program: &mut Program,
    assumed: &[[RelId; 2]],
    [roots, results]: [&[RelId]; 2],
    sources: &Sources,
    call: Call<'_>,
) -> Result<Outcome, Error> {
    let mut outcome = Outcome::default();
    if assumed.is_empty() {
        return Ok(outcome);
    }
    let linked = linked(program, assumed);
    let needed = linked.needed_for(roots);
    let order = strata(&linked).expect("ground: no cycle goes through an aggregate");
    for cycle in order.iter().filter(|it| assumed.iter().any(|&[_, of]| it.has(of) && needed[of])) {
        let mut is_own = vec![false; needed.len()];
        cycle.relations.iter().for_each(|&relation| is_own[relation] = true);
        let mut ground = Grounding::new(program, assumed, &is_own, sources, call)?;
        let names = cycle.relations.iter().map(|&it| program.relations[it].name.clone());
        outcome.solved.push((names.collect(), Strategy::of(ground.solved.kernel.strategy())));
        if ground.solved.undefined.is_empty() {
            for atom in ground.true_atoms() {
                let own = assumed.iter().filter(|pair| pair[1] == atom.relation);
                own.for_each(|pair| {
                    program.relations[pair[0]].facts.push(constants(atom).cloned())
                });
            }
            continue;
        } else if !call.options.undefined {
            let names = ground.names(&ground.solved.undefined, program);
            return Err(undefined_error(&ground.core, &ground.solved.undefined, names, sources));
        }
        // Later cycles are solved with this one, whether or not they depend on it.
        for stratum in
            order.iter().skip_while(|it| *it != cycle).filter(|it| needed[it.relations[0]])
        {
            let mut read = stratum.rules.iter().flat_map(|&rule| linked.rules[rule].body_atoms());
            let is_above = read.any(|atom| is_own[atom.relation])
                || assumed.iter().any(|it| stratum.has(it[1]));
            stratum.relations.iter().for_each(|&relation| is_own[relation] |= is_above);
        }
        ground = Grounding::new(program, assumed, &is_own, sources, call)?;
        let relation = |atom: u32| ground.atoms[atom as usize].relation;
        let asked = Vec::from_iter(
            ground.solved.undefined.iter().copied().filter(|&it| results.contains(&relation(it))),
        );
        outcome.partial = asked.iter().map(|&atom| relation(atom)).collect();
        outcome.undefined = ground.names(&ground.in_users_terms(asked, program), program);
        program.rules.retain(|rule| !is_own[rule.head.relation]);
        ground
            .true_atoms()
            .for_each(|it| program.relations[it.relation].facts.push(constants(it).cloned()));
        break;
    }
    Ok(outcome)
}

/// The program with each negation in a cycle as an atom of what it negates, for its dependencies.
fn linked(program: &Program, assumed: &[[RelId; 2]]) -> Program {
    let mut linked = program.clone();
    for part in linked.rules.iter_mut().flat_map(|rule| &mut rule.body) {
        if let Literal::Not(atom) = part
            && let Some(&[_, relation]) = assumed.iter().find(|pair| pair[0] == atom.relation)
        {
            *part = Literal::Atom(Atom { relation, args: atom.args.clone() });
        }
    }
    linked
}

/// `names` are those of the `undefined` atoms of some rules.
pub(super) fn undefined_error(
    core: &Core,
    undefined: &[u32],
    mut names: Vec<String>,
    sources: &Sources,
) -> Error {
    let is_undefined = |atom: u32| undefined.binary_search(&atom).is_ok();
    let is_cause = |(head, body): (u32, &[u32])| {
        is_undefined(head) && body.iter().any(|&it| is_negated(it) && is_undefined(atom_of(it)))
    };
    let rule = core
        .rules
        .iter()
        .position(is_cause)
        .expect("ground: only a negation leaves an atom undefined");
    names.sort_unstable();
    let more = names.len().saturating_sub(LISTED);
    let mut listed =
        Vec::from_iter(names.iter().take(LISTED).map(|name| format!("`{name}`"))).join(", ");
    listed.extend((more > 0).then(|| format!(" and {more} more")));
    let error = Diagnostic::error(
        format!("negation in a cycle leaves {listed} undefined"),
        core.spans[rule],
    );
    let help = "`--undefined` prints such atoms beside the true ones; the program may have several \
        stable models or none, which clingo finds";
    Error::in_program(&[error.with_help(help)], sources)
}

/// The instances of the rules of some relations, and their well-founded model.
struct Grounding {
    core: Core,
    /// By their numbers. One with a `_` stands for "some atom of this form".
    atoms: Vec<Atom>,
    solved: Solved,
}

/// A rule, as far as it is about the relations that are grounded.
struct Pattern {
    /// The head first, each with whether it is negated.
    atoms: Vec<(Atom, bool)>,
    /// Those of the atoms, which are the columns of its instances.
    variables: Vec<VarId>,
    rule: Rule,
}

impl Grounding {
    fn new(
        program: &Program,
        assumed: &[[RelId; 2]],
        is_own: &[bool],
        sources: &Sources,
        call: Call<'_>,
    ) -> Result<Self, Error> {
        let mut relaxed = program.clone();
        let own =
            relaxed.rules.extract_if(.., |rule| is_own[rule.head.relation]).collect::<Vec<Rule>>();
        let (mut patterns, mut roots) = (Vec::new(), Vec::new());
        for rule in own {
            let pattern = Pattern::new(rule, program, assumed, is_own)
                .map_err(|it| Error::in_program(&[*it], sources))?;
            let instances = relaxed.add_helper_for(&pattern.rule, "instances", &pattern.variables);
            roots.push(instances.relation);
            relaxed.rules.extend([
                pattern.rule.clone(),
                pattern.rule.with(instances, pattern.rule.body.clone()),
            ]);
            patterns.push(pattern);
        }
        let model = Model::derive(&CheckedProgram::new(sources.clone(), relaxed, roots), call)?;

        let (mut core, mut numbers): (Core, HashMap<Atom, u32, foldhash::fast::RandomState>) =
            Default::default();
        let mut number = |atom: Atom| {
            let next = numbers.len() as u32;
            *numbers.entry(atom).or_insert(next)
        };
        for (relation, of) in RelId::enumerate(&program.relations).filter(|it| is_own[it.0]) {
            for fact in of.facts.iter() {
                core.add_rule(
                    number(Atom {
                        relation,
                        args: fact.iter().cloned().map(Term::Const).collect(),
                    }),
                    [],
                    of.span,
                );
            }
        }
        for (pattern, instances) in patterns.iter().zip(model.relations()) {
            for row in instances.rows() {
                let mut literals = pattern
                    .instance(&row)
                    .map(|(atom, is_negated)| literal(number(atom), is_negated));
                core.add_rule(
                    atom_of(literals.next().expect("it has a head")),
                    literals,
                    pattern.rule.span,
                );
            }
            call.control.check()?;
        }
        let mut atoms: Vec<(&Atom, u32)> =
            numbers.iter().map(|(atom, &number)| (atom, number)).collect();
        atoms.sort_unstable_by_key(|it| it.1);
        let blanks = |atom: &Atom| Vec::from_iter(atom.args.iter().map(|arg| *arg == Term::Any));
        let forms =
            patterns.iter().flat_map(|it| &it.atoms).map(|(atom, _)| (atom.relation, blanks(atom)));
        for (relation, form) in forms.filter(|it| it.1.contains(&true)).collect::<BTreeSet<_>>() {
            for &(atom, own) in atoms
                .iter()
                .filter(|it| it.0.relation == relation && !it.0.args.contains(&Term::Any))
            {
                let args = atom
                    .args
                    .iter()
                    .zip(&form)
                    .map(|(arg, &is_blank)| if is_blank { Term::Any } else { arg.clone() });
                if let Some(&some) = numbers.get(&Atom { relation, args: args.collect() }) {
                    core.add_rule(some, [literal(own, false)], program.relations[relation].span);
                }
            }
        }
        core.rules.atoms = atoms.len();
        let solved = core.well_founded(call)?;
        Ok(Self { core, atoms: atoms.into_iter().map(|it| it.0.clone()).collect(), solved })
    }

    fn true_atoms(&self) -> impl Iterator<Item = &Atom> {
        let all = self.atoms.iter().zip(0..).filter(|it| self.solved.columns.holds(0, it.1));
        all.map(|it| it.0).filter(|atom| !atom.args.contains(&Term::Any))
    }

    /// Whether an atom is one that the user could have written.
    fn is_users(&self, atom: u32, program: &Program) -> bool {
        let Atom { relation, args } = &self.atoms[atom as usize];
        let of = &program.relations[*relation];
        of.origin == Origin::User
            && (of.name == SHOW || !of.name.starts_with('#'))
            && !args.contains(&Term::Any)
    }

    /// Some undefined atoms, with those of goals and helpers replaced by what leaves them undefined.
    fn in_users_terms(&self, mut open: Vec<u32>, program: &Program) -> Vec<u32> {
        let (by_head, mut seen) = (self.core.rules.by_head(), BTreeSet::new());
        let is_undefined = |atom: u32| self.solved.undefined.binary_search(&atom).is_ok();
        let may_hold = |&it: &u32| {
            is_undefined(atom_of(it)) || self.solved.columns.holds(0, atom_of(it)) != is_negated(it)
        };
        while let Some(atom) = open.pop() {
            if seen.insert(atom) && !self.is_users(atom, program) {
                let bodies = by_head
                    .get(atom as usize)
                    .iter()
                    .map(|&it| self.core.rules.bodies.get(it as usize));
                let literals = bodies.filter(|body| body.iter().all(may_hold)).flatten();
                open.extend(literals.map(|&it| atom_of(it)).filter(|&it| is_undefined(it)));
            }
        }
        seen.into_iter().collect()
    }

    /// Those of the user's among some atoms, in order.
    fn names(&self, atoms: &[u32], program: &Program) -> Vec<String> {
        let name = |&atom: &u32| {
            as_shown(&step_of(&self.atoms[atom as usize], program, Dialect::Prolog).to_string())
                .to_owned()
        };
        let names = atoms.iter().filter(|&&atom| self.is_users(atom, program)).map(name);
        BTreeSet::from_iter(names).into_iter().collect()
    }
}

impl Pattern {
    /// Its rule lacks the negations of the relations that are grounded.
    fn new(
        mut rule: Rule,
        program: &Program,
        assumed: &[[RelId; 2]],
        is_own: &[bool],
    ) -> Result<Self, Box<Diagnostic>> {
        let is_folded = |it: &Literal| {
            matches!(it, Literal::Aggregate(_)) && it.atoms().iter().any(|it| is_own[it.relation])
        };
        if rule.body.iter().any(is_folded)
            || !program.relations[rule.head.relation].merge.is_plain()
        {
            let message =
                "this takes an aggregate, a `min` or a `max` of atoms that may be undefined";
            return Err(Diagnostic::error(message, rule.span)
                .with_help("compute that apart from negation in a cycle")
                .into());
        }
        let mut atoms = vec![(rule.head.clone(), false)];
        for mut part in std::mem::take(&mut rule.body) {
            match &mut part {
                Literal::Atom(atom) if is_own[atom.relation] => {
                    for (arg, column) in
                        atom.args.iter_mut().zip(&program.relations[atom.relation].columns)
                    {
                        if *arg == Term::Any {
                            *arg = Term::Var(rule.add_variable("any", column.ty));
                        }
                    }
                    atoms.push((atom.clone(), false));
                }
                Literal::Not(Atom { relation, args }) => {
                    let relation = assumed
                        .iter()
                        .find(|pair| pair[0] == *relation)
                        .map_or(*relation, |pair| pair[1]);
                    if is_own[relation] {
                        atoms.push((Atom { relation, args: args.clone() }, true));
                        continue;
                    }
                }
                _ => {}
            }
            rule.body.push(part);
        }
        let variables =
            BTreeSet::from_iter(atoms.iter().flat_map(|it| it.0.variables())).into_iter().collect();
        Ok(Self { atoms, variables, rule })
    }

    /// Its atoms with the values of a row.
    fn instance(&self, row: &[Value]) -> impl Iterator<Item = (Atom, bool)> {
        let term = |arg: &Term| match arg
            .var()
            .and_then(|var| self.variables.binary_search(&var).ok())
            .map(|at| &row[at])
        {
            Some(Value::Number(number)) => Term::Const(Constant::Number(*number)),
            Some(text) => Term::Const(Constant::Symbol(text.to_string().into())),
            None => arg.clone(),
        };
        self.atoms.iter().map(move |(Atom { relation, args }, sign)| {
            (Atom { relation: *relation, args: args.iter().map(term).collect() }, *sign)
        })
    }
}
