//! Proofs of a model's rows, by way of a program that holds a copy of its inputs.
//!
//! In that program text is a symbol, and any other Rust value a symbol that names it by its number.
//! Those names give way to the values' own spellings once the proof stands.

use std::collections::HashMap;
use std::fmt::Debug;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex};

use fixplan_compiler::aot::Function;
use fixplan_compiler::ir::{
    self, Atom, Constant, Facts, Literal, MergePolicy, Origin, RelId, Rule, Term, Type,
};
use fixplan_values::{Heap, Symbols};

use super::rows::{Finished, Rows};
use super::sites::{self, Site, Tables, Translation};
use crate::engine::lock;
use crate::run::{Call, CheckedProgram};
use crate::{Error, ErrorKind, Premise, Record, Step, Value, Why};

/// How the values of a Rust type are put into words.
#[derive(Clone, Copy)]
pub enum Wording {
    /// They are numbers.
    Plain,
    /// They are records.
    Record,
    /// They are this text.
    Text(fn(&Tables, u64) -> &str),
    /// They are shown so, if they can be.
    Other(fn(&Tables, u64) -> Option<String>),
}

/// What only generated code knows of a macro's rules.
pub struct Glossary<'a> {
    /// By type.
    pub wordings: &'a [Wording],
    /// By relation, the type of each column.
    pub columns: &'a [&'a [usize]],
    /// The Rust code that can run apart from its loops.
    pub sites: &'a [Site],
    /// The relations whose rules cannot.
    pub unprovable: &'a [usize],
}

/// A value whose `shown` is that of [`Debugged`] if it is `Debug`, and else that of [`Opaque`].
pub struct Shown<'a, T>(pub &'a T);

/// See [`Shown`].
pub trait Debugged {
    /// As `Debug` has it.
    fn shown(&self) -> Option<String>;
}

impl<T: Debug> Debugged for Shown<'_, T> {
    fn shown(&self) -> Option<String> {
        Some(format!("{:?}", self.0))
    }
}

/// See [`Shown`].
pub trait Opaque {
    /// Nothing.
    fn shown(&self) -> Option<String> {
        None
    }
}

impl<T> Opaque for &Shown<'_, T> {}

/// The symbols that stand for Rust values.
struct Names {
    tables: Arc<Tables>,
    wordings: Vec<Wording>,
    /// Each name starts with this, which no text of the user's will.
    prefix: String,
    /// The bits of each type and symbol so far.
    known: Mutex<HashMap<(usize, String), u64>>,
    constants: &'static [Arc<str>],
}

impl Names {
    fn symbol(&self, bits: u64, ty: usize) -> String {
        let symbol = match self.wordings[ty] {
            Wording::Text(text) => text(&self.tables, bits).to_owned(),
            _ => format!("{}{ty}:{bits}", self.prefix),
        };
        lock(&self.known).insert((ty, symbol.clone()), bits);
        symbol
    }

    fn constant(&self, bits: u64, ty: usize, primitive: Type) -> Constant {
        match primitive {
            Type::Symbol => Constant::Symbol(self.symbol(bits, ty).into()),
            _ => Constant::of_bits(bits, primitive, &*self.tables),
        }
    }

    /// The spelling of the value that a symbol names, if it does.
    fn spelling(&self, symbol: &str) -> Option<String> {
        let (ty, bits) = symbol.strip_prefix(&self.prefix)?.split_once(':')?;
        let Wording::Other(show) = self.wordings[ty.parse::<usize>().ok()?] else { return None };
        Some(show(&self.tables, bits.parse().ok()?).unwrap_or_else(|| format!("#{bits}")))
    }

    fn spell_out(&self, text: &mut String) {
        while let Some(start) = text.rfind(&format!("\"{}", self.prefix))
            && let Some(length) = text[start + 1..].find('"')
            && let Some(spelling) = self.spelling(&text[start + 1..][..length])
        {
            text.replace_range(start..start + length + 2, &spelling);
        }
    }

    fn spell_step(&self, step: &mut Step) {
        for (column, value) in step.values.iter_mut().enumerate() {
            if let Value::Symbol(symbol) = value
                && let Some(spelling) = self.spelling(symbol)
            {
                *symbol = spelling;
                step.bare.push(column);
            }
        }
        for premise in &mut step.premises {
            if let Premise::Condition(text) = premise {
                self.spell_out(text);
            }
        }
    }

    fn spell(&self, mut why: Why) -> Why {
        match &mut why {
            Why::Holds(proof) => proof.steps.iter_mut().for_each(|step| self.spell_step(step)),
            Why::Fails(refutation) => {
                // Only the macro gives a variable such a name.
                let choices = refutation.attempts.iter_mut().map(|it| &mut it.choices);
                choices.for_each(|names| names.retain(|name| !name.starts_with('?')));
                let attempts = refutation.attempts.iter_mut();
                let texts = attempts.flat_map(|it| it.holds.iter_mut().chain(&mut it.fails));
                texts.chain([&mut refutation.goal]).for_each(|text| self.spell_out(text));
            }
        }
        why
    }
}

impl Translation for Names {
    fn tables(&self) -> &Tables {
        &self.tables
    }

    fn to_tables(&self, bits: u64, ty: usize, symbols: &Symbols) -> u64 {
        match self.wordings[ty] {
            Wording::Plain => bits,
            Wording::Record => Record::of_bits(bits, symbols).bits(&*self.tables),
            Wording::Text(_) | Wording::Other(_) => {
                let text = symbols.text(bits);
                let known = lock(&self.known).get(&(ty, text.to_owned())).copied();
                let constant = || self.constants.binary_search_by(|it| (**it).cmp(text)).ok();
                // What is neither came from a functor, and is a `String`.
                known
                    .or_else(|| constant().map(|it| it as u64))
                    .unwrap_or_else(|| self.tables.symbol(text))
            }
        }
    }

    fn to_engine(&self, bits: u64, ty: usize, symbols: &Symbols) -> u64 {
        match self.wordings[ty] {
            Wording::Plain => bits,
            Wording::Record => Record::of_bits(bits, &*self.tables).bits(symbols),
            Wording::Text(_) | Wording::Other(_) => symbols.promise(&self.symbol(bits, ty)),
        }
    }
}

impl Glossary<'_> {
    /// Proves a row of an output, or finds where each rule fails.
    pub fn why<R>(&self, output: &Rows<R>, row: &R) -> Result<Why, Error> {
        let (source, bits) = output.spell(row);
        source.results.finished().why(source.relation, &bits, self)
    }
}

impl Finished {
    fn why(&self, relation: RelId, row: &[u64], glossary: &Glossary) -> Result<Why, Error> {
        let (front, generated) = (&self.checked.front, &self.generated);
        let names = Arc::new(Names {
            tables: Arc::clone(&generated.tables),
            wordings: glossary.wordings.to_vec(),
            prefix: format!("{:x}:", RandomState::new().hash_one(0)),
            known: Mutex::default(),
            constants: &self.checked.symbols,
        });
        let fact = |relation: RelId, row: &mut dyn Iterator<Item = u64>| -> Vec<Constant> {
            let types =
                glossary.columns[relation].iter().zip(&front.program.relations[relation].columns);
            row.zip(types)
                .map(|(bits, (&ty, column))| names.constant(bits, ty, column.ty))
                .collect()
        };
        let options = generated.options();
        Call::budgeted(&options, |call| {
            let mut program = front.program.clone();
            let goal = add_goal(&mut program, relation, fact(relation, &mut row.iter().copied()));
            let is_leaf = |relation: RelId| glossary.unprovable.contains(&relation.index());
            program.rules.retain(|rule| !is_leaf(rule.head.relation));
            let (needed, is_whole) = (program.needed_for(&[goal]), generated.unit.wholes(front));
            for (id, of) in RelId::enumerate(&mut program.relations[..goal.index()]) {
                (of.inputs, of.facts) = Default::default();
                let rows = match (needed[id], is_leaf(id), is_whole[id]) {
                    (false, ..) => continue,
                    (_, false, _) => self.input(id),
                    (_, true, true) => &self.data.relations[id],
                    (_, true, false) => return Err(unprovable(&of.name)),
                };
                if is_leaf(id) {
                    of.merge = MergePolicy::default();
                }
                call.control.reserve(rows.room_for_tuples(Facts::BYTES * (1 + rows.columns())))?;
                let batch = self.data.decode(id, rows);
                let values = |row: usize| fact(id, &mut batch.columns.iter().map(|it| it.get(row)));
                of.facts = (0..batch.rows).map(values).collect();
            }
            for (own, (name, function)) in
                program.functions.iter_mut().zip(&front.functions).enumerate()
            {
                let of = if let Function::Field { of, .. } = *function { of } else { own };
                let site = glossary.sites.iter().find(|site| site.function == of);
                site.into_iter().for_each(|site| site.text.clone_into(name));
            }
            let program = CheckedProgram::new(self.checked.sources.clone(), program, vec![goal]);
            let functions = &sites::functions(front, glossary.sites, &names);
            Why::of(&program, Call { functions, ..call }).map(|why| names.spell(why))
        })
    }
}

/// Adds the goal of one row, and returns its relation.
fn add_goal(program: &mut ir::Program, relation: RelId, row: Vec<Constant>) -> RelId {
    let ir::Relation { name, span, .. } = &program.relations[relation];
    let values: Vec<String> = row.iter().map(Constant::to_string).collect();
    let (span, text) = (*span, format!("{name}({})", values.join(", ")));
    let answers = ir::Relation::new("?goal".to_owned(), Vec::new(), Origin::Goal { text }, span);
    let head = Atom { relation: RelId::push(&mut program.relations, answers), args: Vec::new() };
    let atom = Atom { relation, args: row.into_iter().map(Term::Const).collect() };
    let goal = head.relation;
    program.rules.push(Rule { head, body: vec![Literal::Atom(atom)], variables: Vec::new(), span });
    goal
}

fn unprovable(relation: &str) -> Error {
    let message = format!(
        "`why` cannot follow the rules of `{relation}`, and the model has only some of its rows; make \
         it an `.output`"
    );
    Error::new(ErrorKind::Program, message)
}
