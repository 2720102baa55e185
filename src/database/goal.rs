//! Goals: asked once, explained, or prepared and asked many times.

use std::fmt;
use std::sync::Arc;

use fixplan_compiler::check::check;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{Column, Origin, Program, RelId, Type};
use fixplan_compiler::syntax::ast::{Atom, Body, Expr, ExprKind, Goal, Hint, HostRelation, Name};
use fixplan_compiler::syntax::parse_goal;
use fixplan_values::Symbols;
use fixplan_values::records::Layout;

use super::catalog::types_of;
use super::staged::{hint, plural};
use super::{Answers, Database, GOAL, IntoRow};
use crate::engine::{Data, PreparedQuery, Question, SharedCode};
use crate::model::{convert, spelled, type_of};
use crate::run::CheckedProgram;
use crate::{Error, ErrorKind, Explanation, Value};

/// The relation that holds a goal's arguments. No rule can spell it.
const SEED: &str = "$arguments";

/// Over how many goals the cost of an index is spread, when it is built for one that is asked once
/// and for one that is prepared.
const AD_HOC_REUSE: f64 = 16.0;
const PREPARED_REUSE: f64 = 1024.0;

/// A goal with parameters, which is planned and compiled once.
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.insert("edge", [(1, 2), (2, 3), (2, 4)])?;
/// let mut two_hops = db.prepare("edge(x, y), edge(y, z)", &["x"])?;
/// let from_one: Vec<(u32, u32)> = two_hops.query(&mut db, 1)?.to_vec()?;
/// assert_eq!(from_one, [(2, 3), (2, 4)]);
/// assert!(two_hops.query(&mut db, 2)?.is_empty());
/// # Ok::<(), fixplan::Error>(())
/// ```
///
/// It always sees the rules and rows of the moment, and is planned again when those have changed
/// enough. Dropping it frees its code.
pub struct PreparedGoal {
    text: String,
    parameters: Vec<String>,
    plan: Plan,
    /// That of its copies for other readers, if it has any.
    pub(super) code: Option<SharedCode>,
}

struct Plan {
    /// Of the catalog that it was made for, and the numbering of the values that its code knows.
    stamp: (u64, u64),
    query: PreparedQuery,
    parameters: Vec<Type>,
    layouts: Vec<Option<Layout>>,
    columns: Arc<[Column]>,
}

impl Database {
    /// The answers to a goal, which is any rule body: a column for each variable, in the order in
    /// which they first occur.
    pub fn query(&mut self, goal: &str) -> Result<Answers, Error> {
        let ask = |db: &mut Self| db.plan(goal, &[], &[], AD_HOC_REUSE)?.run(db, &[]);
        self.budgeted(|db| db.on_threads(|db| db.leaving_no_values(ask)))
    }

    /// The plan that [`query`](Self::query) would follow now, and its predicted cost.
    ///
    /// It runs the goal's rules for at most two seconds and 8 ms a rule, and keeps nothing of that.
    pub fn explain(&mut self, goal: &str) -> Result<Explanation, Error> {
        let plan = |db: &mut Self| -> Result<Explanation, Error> {
            let mut query = db.plan(goal, &[], &[], AD_HOC_REUSE)?.query;
            let estimates = query.estimate(&mut db.store, &db.sources, db.options.budgets())?;
            let Question { program, answers, .. } = db.question(&[], &[])?;
            let written = CheckedProgram::new(db.sources.clone(), program, vec![answers]);
            let (rewritten, inputs) = query.plan_basis();
            Ok(Explanation::of_plan(
                &written,
                rewritten,
                inputs,
                &estimates,
                Some(Default::default()),
            ))
        };
        self.budgeted(|db| db.on_threads(|db| db.leaving_no_values(plan)))
    }

    /// Checks and plans a goal. The variables named in `parameters` get their values each time that
    /// it is asked, and the others are the columns of its answers.
    pub fn prepare(&mut self, goal: &str, parameters: &[&str]) -> Result<PreparedGoal, Error> {
        let parameters: Vec<String> = parameters.iter().map(|&name| name.to_owned()).collect();
        let hints = vec![Hint::Any; parameters.len()];
        let plan = self.budgeted(|db| db.plan_prepared(goal, &parameters, &hints))?;
        Ok(PreparedGoal { text: goal.to_owned(), parameters, plan, code: None })
    }

    fn plan_prepared(
        &mut self,
        text: &str,
        parameters: &[String],
        hints: &[Hint],
    ) -> Result<Plan, Error> {
        self.on_threads(|db| db.plan(text, parameters, hints, PREPARED_REUSE))
    }

    /// Forgets the values that a goal brought, unless a relation that stays may hold them.
    fn leaving_no_values<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, version) = (self.store.data.mark(), self.store.version);
        let outcome = work(self);
        if self.store.version == version {
            self.store.data.roll_back(&mark);
        }
        outcome
    }

    fn plan(
        &mut self,
        text: &str,
        parameters: &[String],
        hints: &[Hint],
        reuse: f64,
    ) -> Result<Plan, Error> {
        self.sources.replace(GOAL, text);
        let question = self.question(parameters, hints)?;
        let relations = &question.program.relations;
        Ok(Plan {
            stamp: (self.catalog.stamp, self.store.numbering),
            parameters: types_of(&relations[question.seed]),
            layouts: relations[question.seed].layouts.each(),
            columns: relations[question.answers].columns.as_slice().into(),
            query: PreparedQuery::plan(question, &mut self.store, self.options.policy(), reuse)?,
        })
    }

    /// The goal in hand, checked and put after the rules.
    pub(super) fn question(
        &self,
        parameters: &[String],
        hints: &[Hint],
    ) -> Result<Question, Error> {
        match self.check_goal(parameters, hints) {
            Ok(goal) => Ok(self.graft(goal)),
            Err(errors) => Err(Error::in_program(&errors, &self.sources)),
        }
    }

    /// The goal in hand as a program of its own, whose last relation is the answers.
    fn check_goal(
        &self,
        parameters: &[String],
        hints: &[Hint],
    ) -> Result<Program, Vec<Diagnostic>> {
        let mut goal = match parse_goal(&self.sources, GOAL) {
            (Some(goal), errors) if errors.is_empty() => goal,
            (_, errors) => return Err(errors),
        };
        check_parameters(&goal, parameters).map_err(|error| vec![*error])?;
        let name = Name { text: SEED.to_owned(), span: goal.span };
        let mut schema = self.catalog.schema();
        schema.host.relations.push(HostRelation { name: name.clone(), columns: hints.to_vec() });
        if !parameters.is_empty() {
            let variable = |name: &String| Expr::new(ExprKind::Variable(name.clone()), goal.span);
            let seed = Atom {
                columns: Vec::new(),
                relation: name,
                args: parameters.iter().map(variable).collect(),
                span: goal.span,
            };
            goal.body = Body::All(vec![Body::Atom(seed), goal.body]);
        }
        let mut program = check(&schema, Some(&goal))?.program;
        // The parameters occur first, so they are the first columns.
        let answers = RelId::new(program.relations.len() - 1);
        program.relations[answers].columns.drain(..parameters.len());
        for rule in program.rules.iter_mut().filter(|rule| rule.head.relation == answers) {
            rule.head.args.drain(..parameters.len());
        }
        Ok(program)
    }

    /// Puts a checked goal after the database's rules. Where it has given an unsettled relation
    /// other types, it gets an empty relation of its own.
    fn graft(&self, goal: Program) -> Question {
        let mut program = self.catalog.program.clone();
        let (mut ids, mut seed) = (Vec::new(), RelId::default());
        for relation in goal.relations {
            let known = self.catalog.entries.get(&relation.name).filter(|entry| {
                relation.origin == Origin::User
                    && self.catalog.types(entry.id) == types_of(&relation)
            });
            let next = RelId::new(program.relations.len());
            if relation.name == SEED {
                seed = next;
            }
            ids.push(known.map_or(next, |entry| entry.id));
            if known.is_none() {
                program.relations.push(relation);
            }
        }
        for mut rule in goal.rules {
            rule.renumber(&ids);
            program.rules.push(rule);
        }
        Question { answers: RelId::new(program.relations.len() - 1), seed, program }
    }
}

impl PreparedGoal {
    /// The answers for these values of the parameters, which are given like a row: see
    /// [`IntoRow`].
    pub fn query(&mut self, db: &mut Database, arguments: impl IntoRow) -> Result<Answers, Error> {
        db.budgeted(|db| self.ask(db, arguments))
    }

    fn ask(&mut self, db: &mut Database, arguments: impl IntoRow) -> Result<Answers, Error> {
        let mut values = Vec::new();
        arguments.append_to(&mut values);
        self.refresh(db, &values)?;
        self.code.iter().for_each(|code| self.plan.query.share_code(code));
        if db.sources.get(GOAL).text != self.text {
            db.sources.replace(GOAL, self.text.as_str());
        }
        let is_brief = self.plan.query.is_brief(&db.store);
        let mut run = |db: &mut Database| db.leaving_no_values(|db| self.plan.run(db, &values));
        if is_brief { run(db) } else { db.on_threads(run) }
    }

    /// Makes sure that the plan suits the database and the arguments.
    fn refresh(&mut self, db: &mut Database, arguments: &[Value]) -> Result<(), Error> {
        if arguments.len() != self.parameters.len() {
            let message = format!(
                "wrong number of arguments for `{}`: it takes ({}) and is given {}",
                self.text,
                self.parameters.join(", "),
                arguments.len()
            );
            return Err(Error::new(ErrorKind::Data, message));
        }
        // An empty catalog does not tell one database from another.
        if self.plan.stamp != (db.catalog.stamp, db.store.numbering)
            || db.catalog.stamp == 0
            || !self.plan.query.is_current(&db.store)
        {
            self.plan =
                db.plan_prepared(&self.text, &self.parameters, &vec![Hint::Any; arguments.len()])?;
        }
        if let Some(misfit) = self.misfit(arguments) {
            // The goal may leave the type of a parameter open.
            let hints: Vec<Hint> = arguments.iter().map(|value| hint(type_of(value))).collect();
            self.plan =
                db.plan_prepared(&self.text, &self.parameters, &hints).map_err(|_| misfit)?;
            return self.misfit(arguments).map_or(Ok(()), Err);
        }
        Ok(())
    }

    fn misfit(&self, arguments: &[Value]) -> Option<Error> {
        let types = &self.plan.parameters;
        let place = (0..types.len()).find(|&place| match &arguments[place] {
            Value::Symbol(_) => types[place] != Type::Symbol,
            value => self.plan.bits(place, value, &mut Symbols::default()).is_none(),
        })?;
        let (name, value) = (&self.parameters[place], spelled(&arguments[place]));
        let message =
            format!("the parameter `{name}` takes {}, and is given {value}", plural(types[place]));
        Some(Error::new(ErrorKind::Data, message))
    }
}

impl Plan {
    /// The arguments must fit the parameters.
    fn run(&mut self, db: &mut Database, arguments: &[Value]) -> Result<Answers, Error> {
        let encode = |(place, value): (usize, &Value)| {
            self.bits(place, value, &mut db.store.data.symbols).expect("it fits")
        };
        let arguments: Vec<u64> = arguments.iter().enumerate().map(encode).collect();
        let control = Arc::clone(&db.store.control);
        let read = |data: &Data, answers: RelId| -> Result<Answers, Error> {
            let beside = 4 * self.columns.len() + size_of::<usize>();
            control.reserve(data.relations[answers].room_for_tuples(beside))?;
            Ok(Answers::read(data, answers, &data.relations[answers], Arc::clone(&self.columns)))
        };
        self.query.run(&mut db.store, &db.sources, &arguments, read)?
    }

    /// An argument as a value of its parameter's type, if it is one.
    fn bits(&self, place: usize, value: &Value, symbols: &mut Symbols) -> Option<u64> {
        let layout = self.layouts.get(place).and_then(Option::as_ref);
        convert(value.intern(layout, symbols).ok()?, type_of(value), self.parameters[place])
    }
}

/// Each parameter must be a variable of the goal, and be named once.
fn check_parameters(goal: &Goal, parameters: &[String]) -> Result<(), Box<Diagnostic>> {
    let (mut open, mut variables) = (Vec::new(), Vec::new());
    goal.body.for_each_expr(&mut |expr| open.push(expr));
    while let Some(expr) = open.pop() {
        match &expr.kind {
            ExprKind::Variable(name) => variables.push(name),
            other => other.for_each_child(&mut |child| open.push(child)),
        }
    }
    for (place, name) in parameters.iter().enumerate() {
        let (fault, help) = if !variables.contains(&name) {
            ("is not a variable of this goal", "name a parameter as the goal spells it")
        } else if parameters[..place].contains(name) {
            ("is listed twice", "list it once; the goal may use it many times")
        } else {
            continue;
        };
        return Err(Diagnostic::error(format!("the parameter `{name}` {fault}"), goal.span)
            .with_help(help)
            .into());
    }
    Ok(())
}

impl fmt::Debug for PreparedGoal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("PreparedGoal")
            .field("goal", &self.text)
            .field("parameters", &self.parameters)
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use crate::Database;

    #[test]
    fn a_panic_in_a_goal_leaves_the_database_whole() {
        let mut db = Database::new();
        db.load("path(x, y) :- edge(x, y). path(x, z) :- path(x, y), edge(y, z).").unwrap();
        db.insert("edge", [(1, 2), (2, 3)]).unwrap();
        let mut plan = db.plan("path(1, y)", &[], &[], 1.0).unwrap();
        let run = || plan.query.run(&mut db.store, &db.sources, &[], |_, _| panic!("a bug"));
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err());

        db.insert("edge", [(3, 4)]).unwrap();
        assert_eq!(db.query("edge(x, y)").unwrap().len(), 3);
        assert_eq!(db.query("path(1, y)").unwrap().len(), 3);
        assert_eq!(db.query("path(x, y)").unwrap().len(), 6);
    }
}
