//! A record or a value of an algebraic data type, outside the engine.

use std::fmt;

use fixplan_compiler::ir::Type;
use fixplan_values::records::{self, Constructor, Event, Field, Layout, NIL};
use fixplan_values::text::Digits;
use fixplan_values::{Heap, Symbols};

use super::{Value, convert, spelled, type_of};

/// A record such as `[1, nil]`, a branch such as `$Some(1)`, or `nil`. It prints as it does in a
/// result file.
///
/// ```
/// use fixplan::{Database, Record, Value};
///
/// let mut db = Database::new();
/// db.load(".type List = [head: number, tail: List] .decl list(l: List)")?;
/// let list = Record::new([Value::from(1), Record::new([Value::from(2), Record::nil().into()]).into()]);
/// assert_eq!(list.to_string(), "[1, [2, nil]]");
/// db.insert("list", [list])?;
/// let tails: Vec<Record> = db.query("list([_, tail])")?.to_vec()?;
/// assert_eq!(tails[0].fields(), [Value::from(2), Record::nil().into()]);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Record {
    /// In the order in which they are written. Being flat, a long list needs no deep recursion.
    parts: Vec<Part>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Part {
    Nil,
    /// Its fields come next.
    Open {
        branch: Option<String>,
        fields: usize,
    },
    Plain(Value),
}

/// A record whose fields are being packed.
struct Unfinished<'a> {
    branch: Option<&'a str>,
    declared: Option<&'a Constructor>,
    missing: usize,
    kinds: Vec<Type>,
    /// Room for the tag, and then the fields so far.
    words: Vec<u64>,
}

impl Record {
    /// `nil`.
    pub fn nil() -> Self {
        Self { parts: vec![Part::Nil] }
    }

    /// `[fields]`.
    pub fn new(fields: impl IntoIterator<Item = Value>) -> Self {
        Self::of_fields(None, fields.into_iter().collect())
    }

    /// `$name(fields)`. The name has no `$`.
    pub fn branch(name: &str, fields: impl IntoIterator<Item = Value>) -> Self {
        Self::of_fields(Some(name.to_owned()), fields.into_iter().collect())
    }

    fn of_fields(branch: Option<String>, fields: Vec<Value>) -> Self {
        let mut parts = vec![Part::Open { branch, fields: fields.len() }];
        for field in fields {
            match field {
                Value::Record(inner) => parts.extend(inner.parts),
                _ => parts.push(Part::Plain(field)),
            }
        }
        Self { parts }
    }

    /// Whether it is `nil`.
    pub fn is_nil(&self) -> bool {
        self.parts[0] == Part::Nil
    }

    /// The name of its branch, if it is one.
    pub fn branch_name(&self) -> Option<&str> {
        if let Part::Open { branch, .. } = &self.parts[0] { branch.as_deref() } else { None }
    }

    /// A copy of its fields. `nil` has none.
    pub fn fields(&self) -> Vec<Value> {
        let mut missing: usize = 0;
        let ends_field = |part: &Part| -> bool {
            missing = missing.saturating_sub(1);
            if let Part::Open { fields, .. } = part {
                missing += fields;
            }
            missing == 0
        };
        let value = |parts: &[Part]| match parts {
            [Part::Plain(value)] => value.clone(),
            _ => Value::Record(Self { parts: parts.to_vec() }),
        };
        self.parts[1..].split_inclusive(ends_field).map(value).collect()
    }

    pub(crate) fn of_bits(bits: u64, heap: &impl Heap) -> Self {
        let mut parts = Vec::new();
        records::walk(bits, heap, |event| match event {
            Event::Nil => parts.push(Part::Nil),
            Event::Plain(kind, bits) => parts.push(Part::Plain(Value::of_bits(kind, bits, heap))),
            Event::Open(it) => parts.push(Part::Open {
                branch: it.branch.map(str::to_owned),
                fields: it.fields().len(),
            }),
            Event::Close(_) => {}
        });
        Self { parts }
    }

    /// Its bits, with each field of the type that its value has.
    pub(crate) fn bits(&self, heap: &impl Heap) -> u64 {
        self.pack(None, heap).expect("with no type there is none to miss")
    }

    /// Its bits as a value of a type. Integers are converted where they fit. The error is a phrase.
    pub(crate) fn pack(&self, layout: Option<&Layout>, heap: &impl Heap) -> Result<u64, String> {
        let mut open = Vec::new();
        for part in &self.parts {
            let field = open
                .last()
                .and_then(|last: &Unfinished| last.declared?.fields.get(last.kinds.len()));
            let choices = layout.map(|layout| match field {
                Some(Field { ty: Type::Record, layout: inner, .. }) => &*layout.types[*inner],
                Some(_) => &[],
                None => &*layout.types[layout.root],
            });
            let misfit = || {
                let place =
                    field.map_or("its type".to_owned(), |it| format!("the field `{}`", it.name));
                format!("{} does not fit {place}", part.describe())
            };
            let mut done = None;
            match part {
                Part::Plain(value) => done = Some(plain(value, field, heap).ok_or_else(misfit)?),
                Part::Nil => {
                    let has_nil = |all: &[Constructor]| all.iter().any(|it| it.branch.is_none());
                    choices.is_none_or(has_nil).then_some(()).ok_or_else(misfit)?;
                    done = Some((Type::Record, NIL));
                }
                Part::Open { branch, fields } => {
                    let is_it =
                        |it: &&Constructor| it.branch == *branch && it.fields.len() == *fields;
                    let declared = choices.map(|all| all.iter().find(is_it).ok_or_else(misfit));
                    open.push(Unfinished {
                        branch: branch.as_deref(),
                        declared: declared.transpose()?,
                        missing: *fields,
                        kinds: Vec::new(),
                        words: vec![0],
                    });
                }
            }
            while let Some(last) = open.last_mut() {
                if let Some((kind, bits)) = done.take() {
                    last.kinds.push(kind);
                    last.words.push(bits);
                    last.missing -= 1;
                }
                let Some(mut last) = open.pop_if(|last| last.missing == 0) else {
                    break;
                };
                last.words[0] = heap.symbol(&records::tag(last.branch, last.kinds));
                done = Some((Type::Record, heap.records().pack(&last.words)));
            }
            if let Some((_, bits)) = done {
                return Ok(bits);
            }
        }
        unreachable!("the last part ends the record")
    }

    /// Its text. With `quoted`, symbols are as a program would write them.
    pub(crate) fn text(&self, quoted: bool) -> String {
        let (symbols, mut text): (Symbols, Vec<u8>) = Default::default();
        records::append(self.bits(&symbols), &symbols, quoted, Digits::Fewest, &mut text);
        let text = String::from_utf8_lossy(&text).into_owned();
        if !quoted {
            return text;
        }
        // Files leave these as they are, and only a symbol can hold one.
        text.replace('\n', "\\n").replace('\t', "\\t").replace('\r', "\\r")
    }
}

/// A field that is no record.
fn plain(value: &Value, field: Option<&Field>, heap: &impl Heap) -> Option<(Type, u64)> {
    let Some(&Field { ty, .. }) = field else { return Some((value.kind(), value.bits(heap))) };
    if ty == Type::Record {
        return None;
    }
    Some((ty, convert(value.bits(heap), type_of(value), ty)?))
}

impl Part {
    fn describe(&self) -> String {
        match self {
            Part::Nil => "`nil`".to_owned(),
            Part::Open { branch: None, fields } => format!("a record of width {fields}"),
            Part::Open { branch: Some(name), fields } => format!("`${name}` of width {fields}"),
            Part::Plain(value) => spelled(value),
        }
    }
}

impl fmt::Display for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.text(false))
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.text(true))
    }
}
