//! One call of a generated method: its inputs go in, the engine runs, and results come out.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use fixplan_compiler::aot::{self, Front, Texts, Unit};
use fixplan_compiler::ir::{Constant, RelId};
use fixplan_compiler::source::Sources;
use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_values::Symbols;

use super::columns::{Held, Scalar};
use super::generated::{Contender, Generated, RuleFn};
use super::lattice::{JoinFn, Lattice};
use super::rows::{Finished, Results};
use super::values::{Tables, Value};
use super::weights::Narrow;
use crate::{Error, Monitor, Record};

/// How the methods of a generated struct run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Settings {
    /// One for each core if 0.
    pub threads: usize,
    /// For each call.
    pub timeout: Option<Duration>,
    /// For each call, in bytes.
    pub memory_limit: Option<u64>,
    /// Sees each call.
    pub monitor: Onlooker,
}

/// A monitor, which has no part in comparing the struct that holds it.
#[derive(Clone, Debug, Default)]
pub struct Onlooker(pub Option<Monitor>);

impl PartialEq for Onlooker {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Onlooker {}

impl Hash for Onlooker {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// The text of a macro, which is checked when it first runs.
pub struct Rules {
    texts: Texts,
    lattices: &'static [usize],
    checked: OnceLock<Checked>,
}

pub(super) struct Checked {
    pub(super) sources: Sources,
    pub(super) front: Front,
    pub(super) symbols: Vec<Arc<str>>,
    records: Vec<Constant>,
    pub(super) lattices: Vec<RelId>,
}

impl Checked {
    /// The constants of the rules, numbered as the compiler does.
    pub(super) fn constants(&self) -> Symbols {
        let mut symbols = Symbols::default();
        self.symbols.iter().for_each(|text: &Arc<str>| _ = symbols.intern(text));
        self.records.iter().for_each(|record| _ = record.bits(&symbols));
        symbols
    }
}

impl Rules {
    /// Takes what the macro checked.
    pub const fn new(texts: Texts, lattices: &'static [usize]) -> Self {
        Self { texts, lattices, checked: OnceLock::new() }
    }

    fn checked(&self) -> &Checked {
        self.checked.get_or_init(|| {
            let mut sources = self.texts.sources();
            let mut front = aot::check(&sources)
                .expect("datalog!: the rules passed these checks at build time");
            front.name_queries();
            self.texts.quote_written(&mut sources);
            let lattices: Vec<RelId> = self.lattices.iter().copied().map(RelId::new).collect();
            Checked { symbols: front.symbols(), records: front.records(), sources, front, lattices }
        })
    }
}

/// `run` or a query, whose rules are rewritten when it first runs.
pub struct Method {
    pub(super) query: Option<usize>,
    pub(super) contenders: &'static [Contender],
    pub(super) unit: OnceLock<Unit>,
}

impl Method {
    /// Takes the number of the query, if it is one.
    pub const fn new(query: Option<usize>, contenders: &'static [Contender]) -> Self {
        Self { query, contenders, unit: OnceLock::new() }
    }
}

/// What takes the rows in a struct of inputs.
pub trait Loader {
    /// Announces a relation's rows, and returns whether their columns are needed.
    fn rows(&mut self, relation: usize, rows: usize) -> bool;
    /// Takes their next column.
    fn column<H: Held, R>(&mut self, relation: usize, rows: &[R], field: impl Fn(&R) -> &H::Value);
    /// The same for a column of records.
    fn records<R>(&mut self, relation: usize, rows: &[R], field: impl Fn(&R) -> &Record);
}

/// A call that is being given its inputs.
pub struct Run {
    checked: &'static Checked,
    unit: &'static Unit,
    contenders: &'static [Contender],
    settings: Settings,
    started: Instant,
    tables: Tables,
    lattices: Vec<Lattice>,
    narrow: Vec<Narrow>,
    /// By relation.
    batches: Vec<Batch>,
    /// Columns of records wait for all other inputs, since packing them makes symbols.
    records: Vec<(RelId, usize, Vec<Record>)>,
}

impl Run {
    /// Starts the clock.
    pub fn new(rules: &'static Rules, method: &'static Method, settings: &Settings) -> Self {
        let (started, checked) = (Instant::now(), rules.checked());
        let unit =
            method.unit.get_or_init(|| Unit::new(&checked.front, method.query, &checked.lattices));
        let relations = unit.rewritten.program.relations.iter();
        let mut run = Self {
            checked,
            unit,
            contenders: method.contenders,
            settings: settings.clone(),
            started,
            tables: Tables::default(),
            lattices: Vec::new(),
            records: Vec::new(),
            narrow: Vec::new(),
            batches: relations.map(|_| Batch { rows: 0, columns: Vec::new() }).collect(),
        };
        // Functors and records need this table. Being made here, it is not compiled in users' crates.
        run.text_type::<String>();
        run
    }

    /// Registers a type of text. Its table starts with the constants, in the compiler's order.
    pub fn text_type<T: Value + From<&'static str>>(&mut self) {
        let table = self.tables.entry();
        self.checked.symbols.iter().for_each(|text: &Arc<str>| _ = table.add(&T::from(text)));
    }

    /// Registers any other type, after those of text.
    pub fn other_type<T: Value>(&mut self) {
        self.tables.entry::<T>();
    }

    /// Makes a relation a lattice.
    pub fn lattice(&mut self, relation: usize, join: JoinFn) {
        self.lattices.push(Lattice::new(RelId::new(relation), join));
    }

    /// Says that a relation's weight must fit a type of fewer than 64 bits.
    pub fn narrow_weight<T: Scalar>(&mut self, relation: usize) {
        self.narrow.push(Narrow::new::<T>(RelId::new(relation)));
    }

    /// Evaluates the rules. `functions` has the code of each contender.
    pub fn finish(mut self, functions: &[RuleFn]) -> Result<Results, Error> {
        let symbols = self.add_facts()?;
        let Self {
            checked,
            unit,
            contenders,
            settings,
            started,
            tables,
            lattices,
            narrow,
            batches,
            ..
        } = self;
        let generated = Generated {
            unit,
            sources: &checked.sources,
            contenders,
            functions: functions.to_vec(),
            settings,
            tables: tables.into(),
            lattices,
            narrow,
            control: Arc::default(),
        };
        let threads = generated.begin();
        let (data, given) =
            generated.call(&threads, started, || generated.evaluate(symbols, batches))?;
        Ok(Results(Some(Finished::new(generated.into(), checked, data, given).into())))
    }

    /// Adds the facts that stand in the rules, and returns the table of their symbols.
    fn add_facts(&mut self) -> Result<Symbols, Error> {
        let mut symbols = self.checked.constants();
        self.checked.records.iter().for_each(|record| _ = record.bits(&self.tables));
        for (relation, column, records) in std::mem::take(&mut self.records) {
            let of = &self.unit.rewritten.program.relations[relation];
            self.batches[relation].columns[column] =
                super::records::load(&records, of, column, &self.tables)?;
        }
        for (relation, batch) in self.unit.rewritten.program.relations.iter().zip(&mut self.batches)
        {
            if batch.columns.is_empty() {
                batch.columns.extend(relation.columns.iter().map(|_| RawColumn::default()));
            }
            batch.rows += relation.facts.len();
            for (column, constant) in relation.facts.iter().flat_map(|fact| fact.iter().enumerate())
            {
                batch.columns[column].push(constant.intern(&mut symbols));
            }
        }
        Ok(symbols)
    }
}

impl Loader for Run {
    fn rows(&mut self, relation: usize, rows: usize) -> bool {
        self.batches[relation].rows = if self.unit.loaded[relation] { rows } else { 0 };
        self.unit.loaded[relation]
    }

    fn column<H: Held, R>(&mut self, relation: usize, rows: &[R], field: impl Fn(&R) -> &H::Value) {
        self.batches[relation].columns.push(H::load(rows, field, &mut self.tables));
    }

    fn records<R>(&mut self, relation: usize, rows: &[R], field: impl Fn(&R) -> &Record) {
        let columns = &mut self.batches[relation].columns;
        let records = rows.iter().map(field).cloned().collect();
        self.records.push((RelId::new(relation), columns.len(), records));
        columns.push(RawColumn::default());
    }
}
