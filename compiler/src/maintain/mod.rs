//! The rules that bring a stratum up to date after what it reads has changed.
//!
//! They are ordinary rules, so the planner and both back ends run them. They come in *phases*. A
//! phase is fired on some rows, which its delta rules read as their deltas, and yields the rows that
//! its heads lack. The driver decides which phase comes next, and where its rows go.

mod changes;
mod recursion;

use std::fmt;

pub use self::changes::Changes;
pub use self::recursion::Recursion;
use crate::check::Stratum;
use crate::ir::{
    Atom, Column, Fold, Literal, Origin, Program, RelId, Relation, Rule, Term, Type, VarId,
    Variable,
};
use crate::plan::{DeltaRule, DomainId, Domains};

/// A rule gets several copies for each of its atoms, which takes quadratic room.
const MOST_ATOMS: usize = 64;

/// Rules that are fired together.
#[derive(Clone, Debug)]
pub struct Phase {
    /// Differs from that of every other phase of the program.
    pub number: usize,
    /// The rules, and the relations that are their heads or their deltas.
    pub stratum: Stratum,
    /// Those of one rule are side by side.
    pub delta_rules: Vec<DeltaRule>,
    /// Whether walks take the place of the delta rules that they suit.
    pub has_walks: bool,
}

/// How to maintain one stratum.
#[derive(Clone, Debug)]
pub struct Phases {
    /// What follows at once from the changes below it.
    pub changes: Changes,
    /// What follows from that, if the stratum is recursive.
    pub recursion: Option<Recursion>,
    /// For each of its relations, the helper for rows that have lost a derivation.
    pub doubted: Vec<RelId>,
}

/// Why a stratum can only be computed again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declined {
    /// A relation is no plain set.
    NotPlain,
    /// A rule calls `autoinc()`, which must meet no instance that the rule lacks.
    Counter,
    /// A rule adds floats, so two plans may differ on whether it derives a row.
    FloatSum,
    /// A rule has too many atoms.
    LongRule,
    /// Only the host's own code can run a rule.
    Opaque,
}

/// A program with the rules that maintain its strata after its own.
#[derive(Clone, Debug)]
pub struct Maintenance {
    /// Relations and rules keep their numbers. It is never stratified or run as a whole.
    pub program: Program,
    /// The number of phases.
    pub phases: usize,
}

/// Adds rules and helpers to a program.
struct Writer<'a> {
    to: &'a mut Maintenance,
    domains: &'a mut Domains,
}

/// A rule, and the places of the atoms that read a delta, each in a delta rule of its own.
type Draft = (Rule, Vec<usize>);

impl Maintenance {
    /// Starts with no phases.
    pub fn new(program: &Program) -> Self {
        Self { program: program.clone(), phases: 0 }
    }

    /// Adds a relation for the rows that a derived one is given, and returns it with the rule that
    /// copies them.
    pub fn add_store(&mut self, relation: RelId, domains: &mut Domains) -> (RelId, Rule) {
        let store = Writer { to: self, domains }.helper_like(relation, "given");
        let Relation { columns, span, .. } = &self.program.relations[relation];
        let variable = |(place, column): (usize, &Column)| Variable {
            name: format!("x{place}"),
            ty: column.ty,
        };
        let args: Vec<Term> = VarId::all(columns.len()).map(Term::Var).collect();
        let copy = Rule {
            head: Atom { relation, args: args.clone() },
            body: vec![Literal::Atom(Atom { relation: store, args })],
            variables: columns.iter().enumerate().map(variable).collect(),
            span: *span,
        };
        (store, copy)
    }

    /// Adds the phases of a stratum with these rules. `domains` gains the helpers.
    pub fn add_phases(
        &mut self,
        stratum: &Stratum,
        rules: &[Rule],
        domains: &mut Domains,
    ) -> Result<Phases, Declined> {
        if !self.program.are_plain(&stratum.relations) {
            return Err(Declined::NotPlain);
        }
        rules.iter().try_for_each(check)?;
        let mut writer = Writer { to: self, domains };
        let doubted = writer.helpers_like(stratum, "doubted");
        Ok(Phases {
            changes: Changes::write(&mut writer, stratum, rules, &doubted),
            recursion: (stratum.recursive)
                .then(|| Recursion::write(&mut writer, stratum, rules, &doubted)),
            doubted,
        })
    }
}

fn check(rule: &Rule) -> Result<(), Declined> {
    if rule.body.iter().any(Literal::counts) {
        Err(Declined::Counter)
    } else if adds_floats(&rule.body, rule) {
        Err(Declined::FloatSum)
    } else if rule.body_atoms().count() > MOST_ATOMS {
        Err(Declined::LongRule)
    } else {
        Ok(())
    }
}

fn adds_floats(body: &[Literal], rule: &Rule) -> bool {
    body.iter().any(|literal| {
        let Literal::Aggregate(aggregate) = literal else { return false };
        matches!(aggregate.fold, Fold::Sum | Fold::Mean)
            && rule.variables[aggregate.result].ty == Type::Float
            || adds_floats(&aggregate.body, rule)
    })
}

impl Writer<'_> {
    fn helper(
        &mut self,
        of: RelId,
        role: &str,
        columns: Vec<Column>,
        domains: Vec<DomainId>,
    ) -> RelId {
        let relations = &mut self.to.program.relations;
        let name = format!("{}_{role}_{}", relations[of].name, relations.len());
        let helper = Relation::new(name, columns, Origin::Helper, relations[of].span);
        self.domains.push(domains);
        RelId::push(relations, helper)
    }

    fn helper_like(&mut self, relation: RelId, role: &str) -> RelId {
        let columns = self.to.program.relations[relation].columns.clone();
        self.helper(relation, role, columns, self.domains.of(relation).to_vec())
    }

    fn helpers_like(&mut self, stratum: &Stratum, role: &str) -> Vec<RelId> {
        stratum.relations.iter().map(|&relation| self.helper_like(relation, role)).collect()
    }

    /// The atom of a new helper for some variables of a rule, which all stand in atoms.
    fn helper_for(&mut self, rule: &Rule, role: &str, variables: &[VarId]) -> Atom {
        let known = self.domains.of_variables(rule);
        let column = |&var: &VarId| {
            let Variable { name, ty } = rule.variables[var].clone();
            (Column { name, ty }, known[var].expect("the variable stands in an atom"))
        };
        let (columns, domains): (Vec<Column>, Vec<DomainId>) = variables.iter().map(column).unzip();
        let relation = self.helper(rule.head.relation, role, columns, domains);
        Atom { relation, args: variables.iter().copied().map(Term::Var).collect() }
    }

    fn phase(&mut self, drafts: Vec<Draft>) -> Phase {
        let mut stratum = Stratum { relations: Vec::new(), rules: Vec::new(), recursive: true };
        let mut delta_rules = Vec::new();
        for (written, places) in drafts {
            let rule = self.to.program.rules.len();
            for &place in &places {
                let relation = written.body[place].atoms()[0].relation;
                delta_rules.push(DeltaRule { rule, delta: Some((place, relation)) });
                stratum.relations.push(relation);
            }
            delta_rules.extend(places.is_empty().then_some(DeltaRule { rule, delta: None }));
            stratum.relations.push(written.head.relation);
            stratum.rules.push(rule);
            self.to.program.rules.push(written);
        }
        stratum.relations.sort_unstable();
        stratum.relations.dedup();
        self.to.phases += 1;
        Phase { number: self.to.phases - 1, stratum, delta_rules, has_walks: false }
    }

    /// The same rules with walks.
    fn walking(&mut self, phase: &Phase) -> Phase {
        self.to.phases += 1;
        Phase { number: self.to.phases - 1, has_walks: true, ..phase.clone() }
    }
}

/// An atom of a stratum's relation as one of its helper among `helpers`.
fn moved(atom: &Atom, stratum: &Stratum, helpers: &[RelId]) -> Atom {
    Atom { relation: helpers[stratum.place_of(atom.relation)], args: atom.args.clone() }
}

/// `head :- Δdelta, rest.`, with the variables of `rule`.
fn driven(rule: &Rule, head: Atom, delta: Atom, rest: impl IntoIterator<Item = Literal>) -> Draft {
    (rule.with(head, [Literal::Atom(delta)].into_iter().chain(rest).collect()), vec![0])
}

/// A body without the literal at a place.
fn others(body: &[Literal], place: usize) -> impl Iterator<Item = &Literal> {
    body[..place].iter().chain(&body[place + 1..])
}

impl fmt::Display for Declined {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::NotPlain => "it has a weight, a choice, subsumption, `eqrel` or a size limit",
            Self::Counter => "a rule calls `autoinc()`",
            Self::FloatSum => "a rule adds floats",
            Self::LongRule => "a rule has too many atoms",
            Self::Opaque => "a rule needs Rust code",
        })
    }
}
