//! Random batches on random programs. After each, the rows and the reported changes must be those
//! of the oracle and of a fresh database.

use std::collections::BTreeSet;
use std::ops::Range;

use fastrand::Rng;
use fixplan::{Batch, Database, Demand, Value};
use fixplan_compiler::ir::{self, Origin, RelId, Type};
use fixplan_oracle::{Failure, Row};

use super::database::{rows, value, whole};
use super::sample::Sample;
use super::{chains, general, merge, orders, seeds, slices, walks};
use crate::support::{Setting, checked, same_rows};

const BATCHES: usize = 6;

type Model = Vec<BTreeSet<Row>>;

#[test]
fn general_programs() {
    let tally = compare(0..26, general::guarded);
    tally.require("maintained relations", tally.maintained, tally.batches / 2);
    tally.require("derived rows that came", tally.came, tally.batches / 3);
    tally.require("derived rows that went", tally.gone, tally.batches / 3);
    tally.require("maintenance that was given up", tally.given_up, 5);
}

#[test]
fn records_and_wide_domains() {
    let tally =
        compare(0..4, |rng| if rng.bool() { general::packed(rng) } else { general::wide(rng) });
    assert!(tally.maintained > 0, "{tally:?}");
}

#[test]
fn failing_batches() {
    let tally = compare(0..48, general::unguarded);
    tally.require("failed batches", tally.failed, 1);
}

#[test]
fn recursions() {
    let tally = compare(0..26, |rng| match rng.u8(..4) {
        0 => walks::program(rng),
        1 => slices::program(rng),
        _ => chains::program(rng),
    });
    tally.require("maintained relations", tally.maintained, tally.batches / 2);
    tally.require("searches for proofs", tally.by_proof, 5);
    tally.require("delete and rederive", tally.by_doubt, 5);
}

#[test]
fn comparisons_and_computed_keys() {
    let tally = compare(0..16, orders::program);
    tally.require("maintained relations", tally.maintained, tally.batches / 2);
}

#[test]
fn programs_that_laws_rewrite() {
    let tally = compare(0..26, super::laws::any);
    tally.require("recomputed relations", tally.recomputed, tally.batches / 8);
}

#[test]
fn weights_and_dropped_rows() {
    let tally =
        compare(0..13, |rng| [merge::best, merge::summed, merge::qualified][rng.usize(..3)](rng));
    tally.require("recomputed relations", tally.recomputed, tally.batches / 4);
}

#[derive(Debug, Default)]
struct Tally {
    programs: usize,
    batches: usize,
    failed: usize,
    maintained: usize,
    recomputed: usize,
    given_up: usize,
    by_proof: usize,
    by_doubt: usize,
    came: usize,
    gone: usize,
}

impl Tally {
    fn require(&self, what: &str, seen: usize, least: usize) {
        assert!(seeds().is_some() || seen >= least, "too little of {what}: {self:?}");
    }
}

/// The strategies take turns. Most seeds maintain whatever it costs, some give up after a few steps,
/// and some choose by cost.
fn compare(default_seeds: Range<u64>, generate: fn(&mut Rng) -> Sample) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds().unwrap_or(default_seeds) {
        let mut rng = Rng::with_seed(seed);
        let sample = generate(&mut rng);
        let setting = Setting::all(seed / 13).nth(seed as usize % 13).unwrap();
        let steps = [Some(u64::MAX), Some(u64::MAX), Some(rng.u64(1..8)), Some(u64::MAX), None];
        let steps = steps[seed as usize % 5];
        println!("seed {seed} {setting}, {steps:?} steps");
        if let Some(mut trial) = Trial::new(&sample, setting, steps, &mut rng) {
            tally.programs += 1;
            for _ in 0..BATCHES {
                trial.batch(&mut rng, &mut tally).unwrap_or_else(|fault| {
                    panic!("seed {seed}: {fault}\n{sample}\n{}", trial.history.join("\n"))
                });
            }
        }
    }
    println!("{tally:?}");
    tally
}

struct Trial<'a> {
    text: &'a str,
    setting: Setting,
    /// Its facts are those of the text.
    program: ir::Program,
    db: Database,
    followed: Vec<RelId>,
    /// The rows that each relation is given, at first and now.
    first: Model,
    given: Model,
    model: Model,
    history: Vec<String>,
}

impl<'a> Trial<'a> {
    /// Nothing, if the oracle finds no model to start from.
    fn new(
        sample: &'a Sample,
        setting: Setting,
        steps: Option<u64>,
        rng: &mut Rng,
    ) -> Option<Self> {
        let mut program = checked(&sample.text, None);
        let goals = |rule: &ir::Rule| {
            matches!(program.relations[rule.head.relation].origin, Origin::Goal { .. })
        };
        program.rules = program.rules.iter().filter(|rule| !goals(rule)).cloned().collect();
        let mut bare = ir::Program { rules: Vec::new(), ..program.clone() };
        bare.relations.iter_mut().for_each(|relation| relation.merge = Default::default());
        let given = fixplan_oracle::evaluate(&bare, sample.folder().path(), u64::MAX).unwrap();
        let model = evaluate(&program, &given).ok()?;
        let mut db = database(&sample.text, &program, &given, setting, steps);
        let mut followed = Vec::from_iter(users(&program).map(|(id, _)| id));
        let is_shown = |id: &RelId| {
            program.relations[*id].prints_size || !program.relations[*id].outputs.is_empty()
        };
        if setting.demand != Demand::Off && followed.iter().any(is_shown) {
            followed.retain(is_shown);
            db.follow(&Vec::from_iter(followed.iter().map(|&id| &*program.relations[id].name)))
                .unwrap();
        } else if rng.bool() {
            assert_eq!(db.update(&Batch::new()).unwrap().relations().count(), 0);
        }
        let (text, first, history) = (&sample.text, given.clone(), Vec::new());
        Some(Trial { text, setting, program, db, followed, first, given, model, history })
    }

    fn batch(&mut self, rng: &mut Rng, tally: &mut Tally) -> Result<(), String> {
        let (batch, given) = self.draw(rng);
        let expected = evaluate(&self.program, &given);
        let follows_all =
            self.program.rules.iter().all(|rule| self.followed.contains(&rule.head.relation));
        match expected {
            Err(Failure::DivisionByZero | Failure::Diverges) if follows_all => {
                self.history.push(format!("failing: {batch:?}"));
                self.db.update(&batch).err().ok_or("the batch did not fail")?;
                tally.failed += 1;
            }
            Err(_) => return Ok(()),
            Ok(model) => {
                self.history.push(format!("{batch:?}"));
                match self.apply(&batch, &model, tally) {
                    // The engine refuses some cycles of integers whose terms cancel.
                    Err(fault) if fault.contains("finite limit") && self.fails_afresh(&given) => {}
                    outcome => (self.given, self.model) = outcome.map(|()| (given, model))?,
                }
            }
        }
        let mut fresh = rng
            .u8(..4)
            .eq(&0)
            .then(|| database(self.text, &self.program, &self.given, self.setting, None));
        for (id, relation) in users(&self.program).filter(|_| rng.bool()) {
            for db in fresh.iter_mut().chain([&mut self.db]) {
                same_rows(
                    &relation.name,
                    &self.model[id],
                    rows(db.query(&whole(relation)).unwrap()),
                )?;
            }
        }
        Ok(())
    }

    fn fails_afresh(&self, given: &Model) -> bool {
        let mut fresh = database(self.text, &self.program, given, self.setting, None);
        users(&self.program).any(|(_, relation)| fresh.query(&whole(relation)).is_err())
    }

    fn apply(&mut self, batch: &Batch, model: &Model, tally: &mut Tally) -> Result<(), String> {
        let changes = self.db.update(batch).map_err(|error| error.to_string())?;
        let explained = changes.explain();
        self.history.push(explained.clone());
        for &id in &self.followed {
            let (name, old, new) = (&self.program.relations[id].name, &self.model[id], &model[id]);
            same_rows(&format!("added {name}"), &(new - old), rows(changes.added(name).unwrap()))?;
            same_rows(
                &format!("removed {name}"),
                &(old - new),
                rows(changes.removed(name).unwrap()),
            )?;
            if changes.maintained().any(|maintained| maintained == name) {
                tally.came += (new - old).len();
                tally.gone += (old - new).len();
            }
        }
        tally.batches += 1;
        tally.maintained += changes.maintained().count();
        tally.recomputed += changes.recomputed().count();
        tally.given_up += explained.matches("given up").count();
        tally.by_proof += explained.matches("search for proofs").count();
        tally.by_doubt += explained.matches("delete and rederive").count();
        Ok(())
    }

    /// A batch, and the given rows after it. New rows mix the fields of the first ones.
    fn draw(&self, rng: &mut Rng) -> (Batch, Model) {
        let (mut batch, mut given) = (Batch::new(), self.given.clone());
        let open =
            Vec::from_iter(users(&self.program).filter(|(id, _)| !self.first[*id].is_empty()));
        for _ in 0..rng.choice([1, 1, 2, 3, 6]).unwrap() {
            let Some(&(id, relation)) = rng.choice(&open) else { break };
            let (removes, count) = (rng.bool(), rng.choice([1, 1, 1, 2, 4, 12]).unwrap());
            for _ in 0..count {
                let row = match rng.choice(&given[id]) {
                    Some(row) if rng.u8(..8) < if removes { 7 } else { 1 } => row.clone(),
                    _ => Row::from_iter(
                        (0..relation.arity())
                            .map(|at| rng.choice(&self.first[id]).unwrap()[at].clone()),
                    ),
                };
                if removes {
                    batch.remove(&relation.name, [values(&row)]);
                    given[id].remove(&row);
                } else {
                    batch.insert(&relation.name, [values(&row)]);
                    given[id].insert(row);
                }
            }
        }
        (batch, given)
    }
}

fn users(program: &ir::Program) -> impl Iterator<Item = (RelId, &ir::Relation)> {
    let has_records =
        |relation: &ir::Relation| relation.columns.iter().any(|column| column.ty == Type::Record);
    RelId::enumerate(&program.relations)
        .filter(move |(_, it)| it.origin == Origin::User && !has_records(it))
}

fn values(row: impl AsRef<[ir::Constant]>) -> Vec<Value> {
    row.as_ref().iter().map(value).collect()
}

fn evaluate(program: &ir::Program, given: &Model) -> Result<Model, Failure> {
    let mut program = program.clone();
    for (relation, rows) in program.relations.iter_mut().zip(given) {
        (relation.facts, relation.inputs) = (rows.iter().cloned().collect(), Vec::new());
    }
    fixplan_oracle::evaluate(&program, ".".as_ref(), 1_000_000)
}

/// A database that has derived nothing yet.
fn database(
    text: &str,
    program: &ir::Program,
    given: &Model,
    setting: Setting,
    steps: Option<u64>,
) -> Database {
    let mut options = setting.options(".".as_ref());
    (options.facts, options.maintained_steps) = (None, steps);
    options.assumes_large |= setting.demand == Demand::Off;
    options.prefers_proofs = given.iter().map(BTreeSet::len).sum::<usize>() % 2 == 0;
    let mut db = Database::with_options(options);
    db.load(text).unwrap();
    for (id, relation) in users(program) {
        let stale = relation.facts.iter().filter(|row| !given[id].contains(*row));
        db.remove(&relation.name, stale.map(values)).unwrap();
        db.insert(&relation.name, given[id].iter().map(values)).unwrap();
    }
    db
}
