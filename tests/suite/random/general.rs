//! Programs that use the whole language: stored relations, then layers of derived
//! ones, then something that asks for them.

use fastrand::Rng;
use fixplan_compiler::ir::Type;
use fixplan_oracle::Failure;

use super::body::{Body, Relation, Writer};
use super::sample::{Sample, call};
use super::values::{Choose, Palette, TYPES};
use crate::support::checked;

const TRIES: usize = 8;

/// A program in which a guard protects every division.
pub fn guarded(rng: &mut Rng) -> Sample {
    Generator::new(rng, true, 0).whole_program()
}

/// The same with functors on symbols, and with atoms that read their rows from records.
pub fn packed(rng: &mut Rng) -> Sample {
    let mut program = Generator::new(rng, true, 0);
    program.writer.packs = true;
    program.whole_program()
}

/// The same with hundreds of values and rows, so that rows take their larger forms and rounds are
/// split among threads.
pub fn wide(rng: &mut Rng) -> Sample {
    let extra = rng.pick(&[30, 70, 150, 300]);
    Generator::new(rng, true, extra).whole_program()
}

/// A program that may divide by zero. All its relations are outputs, so that none is skipped.
pub fn unguarded(rng: &mut Rng) -> Sample {
    let mut program = Generator::new(rng, false, 0);
    program.define();
    for relation in &program.writer.complete[program.stored..] {
        program.sample.line(format!(".output {}", relation.name));
    }
    program.sample
}

struct Generator<'a> {
    writer: Writer<'a>,
    sample: Sample,
    /// The types that columns draw on. One prevails, so that atoms share variables.
    types: Vec<Type>,
    /// How many of the first relations have no rules.
    stored: usize,
    /// How many values each type has beyond a handful.
    extra: u32,
}

impl<'a> Generator<'a> {
    fn new(rng: &'a mut Rng, guards: bool, extra: u32) -> Self {
        let main = if guards && rng.percent(50) { rng.pick(&TYPES) } else { Type::Number };
        let mut types = vec![main; 4];
        types.extend((0..rng.u32(..4)).map(|_| rng.pick(&TYPES)));
        let stored = rng.pick(&[2, 3, 4]);
        let writer = Writer::new(Palette::new(rng, extra), rng, guards);
        Generator { writer, sample: Sample::default(), types, stored, extra }
    }

    fn whole_program(mut self) -> Sample {
        self.define();
        self.ask();
        self.sample
    }

    fn define(&mut self) {
        // Guards for divisions that are atoms rather than comparisons.
        self.sample.line(".decl zero(c0: number)\nzero(0).");
        self.sample
            .line(".decl nonzero(c0: number)\nnonzero(1). nonzero(-1). nonzero(2). nonzero(3).");
        for at in 0..self.stored {
            let relation = self.declare(format!("e{at}"));
            self.fill(&relation, 14 + 3 * self.extra);
            self.writer.complete.push(relation);
        }
        for _ in 0..self.writer.rng.u32(1..=3) {
            self.layer();
        }
    }

    fn declare(&mut self, name: String) -> Relation {
        let rng = &mut *self.writer.rng;
        let arity = rng.pick(&[0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 4, 5]);
        let types = Vec::from_iter((0..arity).map(|_| rng.pick(&self.types)));
        self.sample.declare(&name, &types);
        if self.writer.packs {
            super::records::declare_packed(&name, &types, &mut self.sample);
        }
        Relation { name, types }
    }

    fn fill(&mut self, Relation { name, types }: &Relation, most: u32) {
        let Writer { rng, palette, .. } = &mut self.writer;
        let most = (most * types.len() as u32 / 2).max(1);
        let count = if rng.percent(4) { 0 } else { rng.u32(most.div_ceil(2)..=most) };
        let row = |_| types.iter().map(|ty| palette.value(rng, *ty)).collect();
        let rows: Vec<Vec<String>> = (0..count).map(row).collect();
        let in_file = match rng.u32(..5) {
            _ if types.is_empty() => 0,
            _ if rows.len() > 40 => rows.len(),
            0 | 1 => 0,
            2 => rows.len() / 2,
            _ => rows.len(),
        };
        if in_file > 0 {
            self.sample.facts_in_file(name, &rows[..in_file]);
        }
        self.sample.facts_in_text(name, types, &rows[in_file..]);
    }

    /// A few relations that may depend on each other.
    fn layer(&mut self) {
        let first = self.writer.complete.len();
        let size = self.writer.rng.pick(&[1, 1, 1, 2, 2, 3]);
        let layer = Vec::from_iter((first..first + size).map(|at| self.declare(format!("r{at}"))));
        let recursive = self.writer.rng.percent(70);
        for relation in &layer {
            let has_facts = self.writer.rng.percent(20);
            if has_facts {
                self.fill(relation, 3);
            }
            if !has_facts || self.writer.rng.percent(50) {
                self.prefer_fruitful(|program| program.rule(relation, &layer, 0));
            }
        }
        for relation in &layer {
            for _ in 0..self.writer.rng.pick(&[0, 1, 1, 1, 2]) {
                let calls = if recursive { self.writer.rng.pick(&[1, 1, 1, 2]) } else { 0 };
                self.prefer_fruitful(|program| program.rule(relation, &layer, calls));
            }
        }
        self.writer.complete.extend(layer);
    }

    /// Most random rules derive nothing new, and then a fault in them would not show. So `write`
    /// gets several tries at adding to the model without making it too large for the oracle.
    fn prefer_fruitful(&mut self, write: impl Fn(&mut Self)) {
        let (before, rows_before) = (self.sample.clone(), self.model_size());
        for _ in 0..TRIES {
            self.sample = before.clone();
            write(self);
            let merge = match (rows_before, self.model_size()) {
                (Ok(before), Ok(after)) => after > before || self.writer.rng.percent(10),
                (Ok(_), Err(Failure::DivisionByZero)) => self.writer.rng.percent(20),
                (Ok(_), Err(_)) => false,
                (Err(_), _) => true,
            };
            if merge {
                return;
            }
        }
        self.sample = before;
    }

    fn model_size(&self) -> Result<usize, Failure> {
        let program = checked(&self.sample.text, self.sample.goal.as_deref());
        let model = fixplan_oracle::evaluate(&program, self.sample.folder().path(), 300_000)?;
        Ok(model.iter().map(|rows| rows.len()).sum())
    }

    /// A rule with `calls` atoms from its own layer.
    fn rule(&mut self, head: &Relation, layer: &[Relation], calls: u32) {
        let writer = &mut self.writer;
        let mut body = writer.start_rule();
        for _ in 0..calls {
            let callee = if writer.rng.percent(50) { head.clone() } else { writer.rng.pick(layer) };
            writer.join(&mut body, &callee);
        }
        let atoms =
            if calls == 0 { writer.rng.pick(&[1, 1, 2, 2, 3]) } else { writer.rng.u32(..3) };
        writer.grow(&mut body, atoms, 2);
        let mut heads = vec![writer.head(&mut body, head, calls > 0)];
        if writer.rng.percent(10) {
            let other = writer.rng.pick(layer);
            heads.push(writer.head(&mut body, &other, calls > 0));
        }
        self.sample.line(format!("{} :- {}.", heads.join(", "), writer.finish(body)));
    }

    /// Demand applies only to relations that are not wanted whole, so most programs hide theirs
    /// behind goals and rules with constants.
    fn ask(&mut self) {
        let derived = self.writer.complete[self.stored..].to_vec();
        let shown = self.writer.rng.pick(&[100, 100, 30, 0, 0]);
        for relation in &derived {
            if self.writer.rng.percent(shown) {
                let directive = self.writer.rng.pick(&["output", "output", "printsize"]);
                self.sample.line(format!(".{directive} {}", relation.name));
            }
        }
        if shown == 100 {
            return;
        }
        if self.writer.rng.percent(25) {
            return self.prefer_fruitful(|program| {
                let body = program.question(&derived[derived.len() - 1]);
                program.sample.goal = Some(program.writer.finish(body));
            });
        }
        for relation in derived.iter().rev().take(3) {
            self.prefer_fruitful(|program| program.ask_in_text(relation));
        }
    }

    /// As a goal, or as the only rule of an output.
    fn ask_in_text(&mut self, relation: &Relation) {
        let body = self.question(relation);
        if self.writer.rng.percent(50) {
            return self.sample.line(format!("?- {}.", self.writer.finish(body)));
        }
        let name = format!("from_{}", relation.name);
        self.sample.declare(&name, &Vec::from_iter(body.variables.iter().map(|v| v.ty)));
        let head = call(&name, body.variables.iter().map(|v| &v.name));
        self.sample.line(format!("{head} :- {}.\n.output {name}", self.writer.finish(body)));
    }

    /// A body that binds a column of `relation` to a constant, or to the rows of a stored relation.
    fn question(&mut self, relation: &Relation) -> Body {
        let writer = &mut self.writer;
        let mut body = writer.start_rule();
        if writer.rng.percent(25) {
            let stored = writer.rng.pick(&writer.complete[..self.stored]);
            writer.join_bound(&mut body, &stored);
            writer.join(&mut body, relation);
        } else {
            writer.join_bound(&mut body, relation);
        }
        if writer.rng.percent(30) {
            writer.grow(&mut body, 0, 0);
        }
        body
    }
}
