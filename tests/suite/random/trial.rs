//! One program, what the oracle says of it, and the comparison with a run of the engine.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fixplan::{Model, Program, Strategy, Value};
use fixplan_compiler::ir::{self, Constant, Origin};
use fixplan_oracle::{Failure, Row};
use tempfile::TempDir;

use super::sample::Sample;
use crate::support::{Setting, checked, same_rows};

/// Enough for a closure of some 20,000 rows.
const ORACLE_STEPS: u64 = 3_000_000;

pub struct Trial {
    program: Program,
    facts: TempDir,
    /// The names and rows that a model must show, or part of the message that the run must fail with.
    expected: Result<Vec<(String, BTreeSet<Row>)>, &'static str>,
}

/// Why a sample cannot be tried.
pub enum Unfit {
    Invalid(String),
    TooLarge,
}

/// What a correct run made use of.
#[derive(Default)]
pub struct Outcome {
    pub ran: Vec<Strategy>,
    pub demanded: bool,
}

pub struct Fault {
    pub kind: FaultKind,
    pub message: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum FaultKind {
    Panic,
    Error,
    NoError,
    Rows,
}

impl Trial {
    pub fn new(sample: &Sample) -> Result<Self, Unfit> {
        let goal = sample.goal.as_deref();
        let program = Program::parse("program.dl", &sample.text, goal)
            .map_err(|error| Unfit::Invalid(error.to_string()))?;
        let checked = checked(&sample.text, goal);
        let facts = sample.folder();
        let lacks_file =
            |r: &ir::Relation| !facts.path().join(format!("{}.facts", r.name)).exists();
        if checked
            .relations
            .iter()
            .any(|relation| !relation.inputs.is_empty() && lacks_file(relation))
        {
            return Err(Unfit::Invalid("an input has no file".into()));
        }
        let is_shown = |relation: &ir::Relation| match goal {
            Some(_) => std::ptr::eq(relation, checked.relations.last().unwrap()),
            None => {
                matches!(relation.origin, Origin::Goal { .. })
                    || relation.prints_size
                    || !relation.outputs.is_empty()
            }
        };
        let expected = match fixplan_oracle::evaluate(&checked, facts.path(), ORACLE_STEPS) {
            Ok(model) => {
                let shown = checked.relations.iter().zip(model).filter(|(r, _)| is_shown(r));
                Ok(shown.map(|(relation, rows)| (relation.name.clone(), rows)).collect())
            }
            Err(Failure::NoResult) => unreachable!("it only fails a literal"),
            Err(Failure::OutOfSteps) => return Err(Unfit::TooLarge),
            // The engine need not evaluate what nothing asks for, nor meet the errors there.
            Err(Failure::DivisionByZero) => {
                if !checked
                    .rules
                    .iter()
                    .all(|rule| is_shown(&checked.relations[rule.head.relation]))
                {
                    return Err(Unfit::Invalid("a division by zero may go unseen".into()));
                }
                Err("by zero")
            }
            Err(Failure::Diverges) if goal.is_some() => return Err(Unfit::TooLarge),
            Err(Failure::Diverges) => Err("finite limit"),
        };
        Ok(Trial { program, facts, expected })
    }

    pub fn must_fail(&self) -> bool {
        self.expected.is_err()
    }

    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.expected.iter().flatten().map(|(_, rows)| rows.len())
    }

    pub fn run(&self, setting: Setting) -> Result<Outcome, Fault> {
        catch_unwind(AssertUnwindSafe(|| self.judge(setting))).unwrap_or_else(|payload| {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or_default();
            Err(Fault { kind: FaultKind::Panic, message: format!("panic: {text}") })
        })
    }

    /// The plan that ran, as text.
    pub fn analysis(&self, setting: Setting) -> String {
        self.program.analyze(&setting.options(self.facts.path())).unwrap().to_string()
    }

    fn judge(&self, setting: Setting) -> Result<Outcome, Fault> {
        self.verdict(self.program.run(&setting.options(self.facts.path())).as_ref())
    }

    /// Every process must end as the first does.
    #[cfg(feature = "cluster")]
    pub fn run_on_cluster(&self, setting: Setting, processes: usize) -> Result<Outcome, Fault> {
        let options = setting.options(self.facts.path());
        let bind = |_| std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let listeners = Vec::from_iter((0..processes).map(bind));
        let hosts = Vec::from_iter(listeners.iter().map(|it| it.local_addr().unwrap()));
        let run = |(process, listener)| {
            let (cluster, mut verdict) = (fixplan::Cluster::new(&hosts, process, listener), None);
            let end = self.program.run_on(cluster.unwrap(), &options, |model| {
                verdict = Some(self.verdict(Ok(model)));
                Ok(())
            });
            end.map_or_else(|error| Some(self.verdict(Err(&error))), |()| verdict)
        };
        let verdicts = std::thread::scope(|scope| {
            let spawn = |member| scope.spawn(move || run(member));
            let threads = Vec::from_iter(listeners.into_iter().enumerate().map(spawn));
            Vec::from_iter(threads.into_iter().filter_map(|thread| thread.join().unwrap()))
        });
        assert!(!self.must_fail() || verdicts.len() == processes, "a process missed the error");
        Ok(verdicts.into_iter().collect::<Result<Vec<_>, _>>()?.remove(0))
    }

    fn verdict(&self, run: Result<&Model, &fixplan::Error>) -> Result<Outcome, Fault> {
        let fault = |kind, message| Fault { kind, message };
        match (run, &self.expected) {
            (Ok(model), Ok(expected)) => {
                compare(model, expected).map_err(|message| fault(FaultKind::Rows, message))?;
                let ran = model.strategies().map(|(_, strategy)| strategy).collect();
                Ok(Outcome { ran, demanded: !model.demand().is_empty() })
            }
            (Ok(_), Err(words)) => {
                Err(fault(FaultKind::NoError, format!("no error says `{words}`")))
            }
            (Err(error), Err(words)) if error.to_string().contains(words) => Ok(Outcome::default()),
            (Err(error), _) => Err(fault(FaultKind::Error, error.to_string())),
        }
    }
}

fn compare(model: &Model, expected: &[(String, BTreeSet<Row>)]) -> Result<(), String> {
    let names = Vec::from_iter(model.relations().map(|relation| relation.name().to_owned()));
    if !names.iter().eq(expected.iter().map(|(name, _)| name)) {
        return Err(format!("the model shows {names:?}"));
    }
    for (relation, (name, rows)) in model.relations().zip(expected) {
        let actual = relation.rows().into_iter().map(|row| row.into_iter().map(constant).collect());
        same_rows(name, rows, actual.collect())?;
        if relation.len() != rows.len() as u64 {
            return Err(format!("{name} lists {} rows but counts {}", rows.len(), relation.len()));
        }
    }
    Ok(())
}

pub fn constant(value: Value) -> Constant {
    match value {
        Value::Number(number) => Constant::Number(number),
        Value::Unsigned(number) => Constant::Unsigned(number),
        // A NaN may have any bits, but a stored -0.0 must show as a wrong row.
        Value::Float(number) if number.is_nan() => Constant::float(number),
        Value::Float(number) => Constant::Float(number.to_bits()),
        Value::Symbol(text) => Constant::Symbol(text.into()),
        Value::Record(record) if record.is_nil() => Constant::Record(None),
        Value::Record(record) => Constant::record(
            record.branch_name(),
            record.fields().into_iter().map(constant).collect(),
        ),
        other => panic!("the oracle has no {other:?}"),
    }
}
