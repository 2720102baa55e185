//! What the rules can ever see of an input, so that a reader may drop the rest as it goes.

use super::Prepared;
use super::faults::may_fault;
use crate::ir::{Atom, Comparison, Expr, Literal, Operator, Program, RelId, Term, Type, VarId};

/// With more ways to be wanted than this, testing a row costs more than keeping it.
const MOST_ALTERNATIVES: usize = 8;

/// The rows and columns of a relation that some rule needs.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    /// A row is wanted if it passes all the comparisons of one of these. Their variables are the
    /// numbers of columns, and one on symbols is `=` or `!=` between a column and a constant.
    pub alternatives: Vec<Vec<Literal>>,
    /// For each column, whether a rule reads it or counts its values.
    pub is_read: Vec<bool>,
}

impl Selection {
    /// Whether every row is wanted.
    pub fn keeps_all_rows(&self) -> bool {
        self.alternatives.iter().any(Vec::is_empty)
    }
}

/// For each relation, what is needed of its inputs, unless that is everything.
pub fn selections(prepared: &Prepared) -> Vec<Option<Selection>> {
    let Prepared { program, roots, .. } = prepared;
    let start = |of: &crate::ir::Relation| {
        (prepared.is_run_once && !of.inputs.is_empty() && of.merge.is_plain())
            .then(|| Selection { alternatives: Vec::new(), is_read: vec![false; of.arity()] })
    };
    let mut all: Vec<Option<Selection>> = program.relations.iter().map(start).collect();
    let heads = program.rules.iter().map(|rule| rule.head.relation);
    roots.iter().copied().chain(heads).for_each(|relation| all[relation] = None);
    for rule in &program.rules {
        note_body(&rule.body, super::counters::has_counter(rule), program, &mut all);
    }
    for selection in &mut all {
        if let Some(Selection { alternatives, .. }) = selection
            && alternatives.len() > MOST_ALTERNATIVES
        {
            *alternatives = vec![Vec::new()];
        }
        selection.take_if(|it| it.keeps_all_rows() && !it.is_read.contains(&false));
    }
    all
}

/// The input and the column of it that a column of the one result is, if each row that passes the
/// input's selection gives an answer and is read nowhere else. The first answers then come from the
/// first rows.
pub fn source_of_answers(prepared: &Prepared, column: &str) -> Option<(RelId, usize)> {
    let Prepared { program, roots, .. } = prepared;
    let (needed, &[root]) = (program.needed_for(roots), &roots[..]) else { return None };
    let mut rules = program.rules.iter().filter(|rule| needed[rule.head.relation]);
    let (rule, None) = (rules.next()?, rules.next()) else { return None };
    let [atom] = Vec::from_iter(rule.body_atoms())[..] else { return None };
    let variables = Vec::from_iter(atom.variables());
    let constants = atom.args.iter().filter(|arg| matches!(arg, Term::Const(_))).count();
    let is_whole = rule.body.iter().any(|it| it.positive().is_some())
        && tests_of(atom, &rule.body, program).len() == constants + rule.body.len() - 1
        && crate::ir::distinct(variables.iter().copied()).len() == variables.len();
    let place = program.relations[root].columns.iter().position(|it| it.name == column)?;
    let place =
        atom.args.iter().position(|arg| arg.var().is_some() && *arg == rule.head.args[place])?;
    (is_whole && rule.head.relation == root).then_some((atom.relation, place))
}

/// With `counts_rows`, rows that differ only under a wildcard are different instances.
fn note_body(
    body: &[Literal],
    counts_rows: bool,
    program: &Program,
    all: &mut [Option<Selection>],
) {
    for literal in body {
        match literal {
            Literal::Aggregate(aggregate) => note_body(&aggregate.body, counts_rows, program, all),
            Literal::Atom(atom) | Literal::Not(atom) => {
                let Some(selection) = &mut all[atom.relation.index()] else { continue };
                for (is_read, arg) in selection.is_read.iter_mut().zip(&atom.args) {
                    *is_read |= counts_rows || *arg != Term::Any;
                }
                let tests = tests_of(atom, body, program);
                if selection.alternatives.len() <= MOST_ALTERNATIVES
                    && !selection.alternatives.contains(&tests)
                {
                    selection.alternatives.push(tests);
                }
            }
            Literal::Compare { .. } | Literal::Range(_) => {}
        }
    }
}

/// What an atom's constants and the comparisons beside it ask of a row.
fn tests_of(atom: &Atom, body: &[Literal], program: &Program) -> Vec<Literal> {
    let columns = program.relations[atom.relation].columns.iter();
    let mut tests = Vec::new();
    for ((place, arg), column) in VarId::enumerate(&atom.args).zip(columns) {
        if let Term::Const(constant) = arg {
            tests.push(Literal::equal(column.ty, Expr::Var(place), Expr::Const(constant.clone())));
        }
    }
    let column = |var: VarId| VarId::find(&atom.args, |arg| *arg == Term::Var(var));
    for literal in body.iter().filter(|literal| matches!(literal, Literal::Compare { .. })) {
        if literal.variables().into_iter().all(|var| column(var).is_some()) {
            let mut test = literal.clone();
            test.substitute(&|var| Term::Var(column(var).expect("it stands in the atom")));
            tests.push(test);
        }
    }
    tests.retain(is_plain_test);
    tests
}

/// Whether it always has an outcome, and needs no new symbol or record for that.
fn is_plain_test(test: &Literal) -> bool {
    match test {
        Literal::Compare { ty: Type::Symbol, op, left, right } => {
            matches!(op, Comparison::Equal | Comparison::NotEqual)
                && matches!(
                    (left, right),
                    (Expr::Var(_), Expr::Const(_)) | (Expr::Const(_), Expr::Var(_))
                )
        }
        Literal::Compare { ty: Type::Record, .. } => false,
        _ => {
            let mut is_plain = !may_fault(test);
            test.walk_expressions(&mut |part| {
                is_plain &= !matches!(
                    part,
                    Expr::Apply { op: Operator::Call(_) | Operator::Functor(_), .. }
                        | Expr::Apply { ty: Type::Symbol | Type::Record, .. }
                );
            });
            is_plain
        }
    }
}
