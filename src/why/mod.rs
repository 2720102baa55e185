//! Why a goal holds, as a shortest proof in the rules as written, or why it does not.
//!
//! The engine does the heavy work twice: once for the model, and once more round by round, which
//! gives each tuple the height of its lowest proof ([`heights`]). An interpreter then walks down
//! from the goal, and needs to find only one instance of a rule for each step ([`search`]).

mod heights;
mod lowered;
mod proof;
mod refutation;
mod search;
mod subject;
mod text;
mod ties;
mod tuples;

use fixplan_compiler::ir::{Origin, RelId};

use self::subject::Subject;
use crate::run::{Call, CheckedProgram};
use crate::{Dialect, Error, ErrorKind, Value};

/// The reason that a goal holds or does not. It prints as text.
///
/// ```
/// # let mut db = fixplan::Database::new();
/// db.load("edge(1, 2). path(x, y) :- edge(x, y), x < y.")?;
/// assert!(db.why("path(1, 2)")?.holds());
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
pub enum Why {
    /// It holds.
    Holds(Proof),
    /// It does not.
    Fails(Refutation),
}

/// A proof tree of the least height, with each fact in it once.
///
/// ```
/// # let mut db = fixplan::Database::new();
/// db.load("edge(1, 2). path(x, y) :- edge(x, y), x < y.")?;
/// let fixplan::Why::Holds(proof) = db.why("path(1, 2)")? else { panic!("it holds") };
/// assert_eq!(proof.steps.len(), 2);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    /// The goal's literals, with values for their variables.
    pub goal: Vec<Premise>,
    /// The facts that [`Premise::Fact`] refers to. Each has a lowest proof of its own.
    pub steps: Vec<Step>,
    /// The rules that [`Step::rule`] refers to.
    pub rules: Vec<Citation>,
}

/// A fact, and how it follows.
///
/// ```
/// # let mut db = fixplan::Database::new();
/// db.load("edge(1, 2). path(x, y) :- edge(x, y), x < y.")?;
/// let fixplan::Why::Holds(proof) = db.why("path(1, 2)")? else { panic!("it holds") };
/// assert!(proof.steps.iter().any(|step| step.relation == "edge" && step.height == 0));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The name of its relation.
    pub relation: String,
    /// Its columns.
    pub values: Vec<Value>,
    /// The most rules applied on a way from here to a leaf. It is 0 for a given fact.
    pub height: u32,
    /// A place in [`Proof::rules`], unless the fact is given.
    pub rule: Option<usize>,
    /// The rule's body, in the order written, less what only builds records or takes them apart.
    pub premises: Vec<Premise>,
    /// The notation that it prints in.
    pub(crate) dialect: Dialect,
    /// The columns whose symbols spell Rust values, and so get no quotes.
    pub(crate) bare: Vec<usize>,
}

/// One literal of a body, with values for its variables.
///
/// ```
/// # let mut db = fixplan::Database::new();
/// db.load("edge(1, 2). path(x, y) :- edge(x, y), x < y.")?;
/// let fixplan::Why::Holds(proof) = db.why("path(1, 2)")? else { panic!("it holds") };
/// let fixplan::Premise::Fact(step) = proof.goal[0] else { panic!("it is an atom") };
/// assert_eq!(proof.steps[step].relation, "path");
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Premise {
    /// A place in [`Proof::steps`].
    Fact(usize),
    /// A negation, an aggregate, a range or a comparison. These are leaves.
    Condition(String),
}

/// A rule as the user wrote it.
///
/// ```
/// # let mut db = fixplan::Database::new();
/// db.load("edge(1, 2). path(x, y) :- edge(x, y), x < y.")?;
/// let fixplan::Why::Holds(proof) = db.why("path(1, 2)")? else { panic!("it holds") };
/// assert_eq!(proof.rules[0].text, "path(x, y) :- edge(x, y), x < y.");
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Citation {
    /// Its first line, counted from 1.
    pub line: usize,
    /// Its source text.
    pub text: String,
}

/// Where each rule stops short of a goal.
///
/// ```
/// # let mut db = fixplan::Database::new();
/// db.load("edge(1, 2). path(x, y) :- edge(x, y), x < y.")?;
/// let fixplan::Why::Fails(refutation) = db.why("path(1, 3)")? else { panic!("it fails") };
/// assert_eq!(refutation.attempts.len(), 1);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Refutation {
    /// The goal as written.
    pub goal: String,
    /// For a goal of one atom, one for each alternative of each rule of its relation. For any
    /// other, one for each alternative of the goal itself.
    pub attempts: Vec<Attempt>,
}

/// How far one body gets.
///
/// ```
/// # let mut db = fixplan::Database::new();
/// db.load("edge(1, 2). path(x, y) :- edge(x, y), x < y.")?;
/// let fixplan::Why::Fails(refutation) = db.why("path(1, 3)")? else { panic!("it fails") };
/// assert_eq!(refutation.attempts[0].fails.as_deref(), Some("edge(1, 3)"));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// The rule, or nothing for the goal itself and for a given row that was dropped.
    pub rule: Option<Citation>,
    /// Literals that hold together, with values that make them hold.
    pub holds: Vec<String>,
    /// The next literal with those values, or nothing if the head does not fit the goal. It fails
    /// for all other values that make the earlier literals hold, too.
    pub fails: Option<String>,
    /// The variables of that literal to which there may be such other values.
    pub choices: Vec<String>,
}

impl Why {
    /// Whether the goal holds.
    pub fn holds(&self) -> bool {
        matches!(self, Why::Holds(_))
    }

    /// Proves or refutes a program's only goal.
    pub(crate) fn of(program: &CheckedProgram, call: Call<'_>) -> Result<Self, Error> {
        let (goal, text) = sole_goal(program)?;
        let subject = Subject::new(program, goal);
        subject.refuse_sums()?;
        call.on_threads(|| {
            let model = subject.evaluate(Vec::new(), call)?;
            if model.data.relations[goal].is_empty() {
                refutation::refute(&subject, text, model, call).map(Why::Fails)
            } else {
                proof::prove(&subject, model).map(Why::Holds)
            }
        })
    }
}

impl Step {
    /// A fact that no rule derives.
    pub(crate) fn given(relation: &str, values: Vec<Value>, dialect: Dialect) -> Self {
        let relation = relation.to_owned();
        Self {
            relation,
            values,
            height: 0,
            rule: None,
            premises: Vec::new(),
            dialect,
            bare: Vec::new(),
        }
    }
}

/// The relation of a program's only result, and the text of that goal.
pub(crate) fn sole_goal(program: &CheckedProgram) -> Result<(RelId, &str), Error> {
    if let &[root] = program.prepared.roots.as_slice()
        && let Origin::Goal { text } = &program.prepared.program.relations[root].origin
    {
        return Ok((root, text));
    }
    Err(Error::new(ErrorKind::Program, "`why` needs one goal; parse the program with it"))
}
