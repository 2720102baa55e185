//! Decides where the rows of each relation lie, and which strata each process can run alone.
//!
//! The engine knows nothing of the cluster. Its rules read *views*: helper relations that hold the
//! rows of another in the place where those rules need them.

mod split;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{Forecast, Statistics};
use fixplan_compiler::ir::{Atom, Literal, Origin, Program, RelId, Relation, Rule, VarId};
use fixplan_compiler::rewrite::Rewritten;
use foldhash::HashMap;

use self::split::Split;

/// Where rows are, or should go.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    /// Each at the owner of its values in these columns. With none, all are at process 0.
    By(Vec<usize>),
    /// A copy at every process.
    Everywhere,
    /// Wherever they are.
    Here,
}

impl Place {
    pub(crate) const FIRST: Self = Self::By(Vec::new());

    /// Where loading leaves the rows of a relation.
    pub(crate) fn loaded(relation: &Relation) -> Self {
        Self::By((0..relation.arity().min(1)).collect())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct View {
    pub(crate) helper: RelId,
    pub(crate) of: RelId,
    pub(crate) place: Place,
}

/// How a stratum can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Each process can derive the rows with its own values in some column.
    Splits,
    /// Its rows must meet across processes, unless process 0 is given them all.
    Tangled,
    /// They must, and it drops some of them, which only the engine can do.
    Indivisible,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) shape: Shape,
    /// Those that the engine reads.
    pub(crate) views: Vec<View>,
    /// The relations and views that no later step and no result needs.
    pub(crate) spent: Vec<RelId>,
}

/// The same in every process.
pub struct Plan<'a> {
    pub(crate) rewritten: &'a Rewritten,
    /// Of each rewritten relation, once it is complete.
    pub(crate) places: Vec<Place>,
    /// For each stratum.
    pub(crate) steps: Vec<Step>,
    program: Program,
    helpers: HashMap<(RelId, Place), RelId>,
}

impl<'a> Plan<'a> {
    /// `inputs` describes the whole relations, and `roots` are the results.
    pub fn new(
        rewritten: &'a Rewritten,
        roots: &[RelId],
        inputs: &Statistics,
        processes: usize,
    ) -> Self {
        let Rewritten { program, strata, .. } = rewritten;
        let forecast = Forecast::of(program, strata, inputs).statistics;
        let by_head = program.rules_by_head();
        let mut plan = Self {
            rewritten,
            places: program.relations.iter().map(Place::loaded).collect(),
            steps: Vec::new(),
            program: program.clone(),
            helpers: HashMap::default(),
        };
        for stratum in strata {
            let price = |split: &Split| split.price(&plan, stratum, &forecast, processes as f64);
            let best =
                Split::all(program, stratum, &by_head).min_by(|a, b| price(a).total_cmp(&price(b)));
            plan.add(stratum, best.as_ref());
        }
        plan.find_last_uses(roots);
        plan
    }

    /// The rules for the engine. They and their relations have the places of the rewritten ones.
    pub fn program(&self) -> &Program {
        &self.program
    }

    fn add(&mut self, stratum: &Stratum, split: Option<&Split>) {
        let program = &self.rewritten.program;
        let shape = match split {
            Some(_) => Shape::Splits,
            None if program.are_plain(&stratum.relations) => Shape::Tangled,
            None => Shape::Indivisible,
        };
        for (at, &relation) in stratum.relations.iter().enumerate() {
            self.places[relation] = match (split, shape) {
                (Some(split), _) => Place::By(vec![split.columns[at]]),
                (_, Shape::Indivisible) => Place::FIRST,
                _ => Place::By((0..program.relations[relation].arity()).collect()),
            };
        }
        let mut views = Vec::new();
        let may_be_native = shape != Shape::Tangled || stratum.recursive;
        for &rule in stratum.rules.iter().filter(|_| may_be_native) {
            let var = split.and_then(|split| split.variable(&program.rules[rule], stratum));
            let mut body = std::mem::take(&mut self.program.rules[rule].body);
            for_each_atom(&mut body, &mut |atom: &mut Atom| {
                let place = var.map_or(Place::FIRST, |var| self.wanted(atom, var));
                if !stratum.has(atom.relation) && place != self.places[atom.relation] {
                    let view = self.view(atom.relation, place);
                    atom.relation = view.helper;
                    views.extend((!views.contains(&view)).then_some(view));
                }
            });
            self.program.rules[rule].body = body;
        }
        self.steps.push(Step { shape, views, spent: Vec::new() });
    }

    /// Where the rows of an atom must be, if each process takes its own values of `var`.
    fn wanted(&self, atom: &Atom, var: VarId) -> Place {
        let columns = (0..atom.args.len()).filter(|&at| atom.args[at].var() == Some(var));
        (columns.map(|at| Place::By(vec![at])))
            .min_by_key(|place| *place != self.places[atom.relation])
            .unwrap_or(Place::Everywhere)
    }

    fn view(&mut self, of: RelId, place: Place) -> View {
        let relations = &mut self.program.relations;
        let helper = *self.helpers.entry((of, place.clone())).or_insert_with(|| {
            let Relation { name, columns, span, .. } = &relations[of];
            let name = format!("{name}@{}", relations.len());
            let helper = Relation::new(name, columns.clone(), Origin::Helper, *span);
            RelId::push(relations, helper)
        });
        View { helper, of, place }
    }

    fn find_last_uses(&mut self, roots: &[RelId]) {
        let mut last = vec![None; self.program.relations.len()];
        for (step, stratum) in self.rewritten.strata.iter().enumerate() {
            for program in [&self.rewritten.program, &self.program] {
                let rules = stratum.rules.iter().map(|&rule| &program.rules[rule]);
                for atom in rules.flat_map(Rule::atoms) {
                    last[atom.relation] = Some(step);
                }
            }
        }
        roots.iter().for_each(|&root| last[root] = None);
        for (relation, step) in RelId::enumerate(last) {
            step.into_iter().for_each(|step| self.steps[step].spent.push(relation));
        }
    }
}

fn for_each_atom(body: &mut [Literal], visit: &mut dyn FnMut(&mut Atom)) {
    for literal in body {
        match literal {
            Literal::Atom(atom) | Literal::Not(atom) => visit(atom),
            Literal::Aggregate(aggregate) => for_each_atom(&mut aggregate.body, visit),
            Literal::Compare { .. } | Literal::Range(_) => {}
        }
    }
}
