//! Records and the values of algebraic data types, each distinct one stored once.
//!
//! A record is its *tag* and the bits of its fields. The tag is a symbol: the first letter of
//! each field's type, and then `$` and the name if it is a branch, as in `rn` or `rr$Add`. So a record
//! describes itself, and only reading one from text needs its type.
//!
//! Invariant: nothing here recurses, since a list may be millions of records deep.

mod layout;
mod print;

use std::any::Any;
use std::cmp::Ordering;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, OnceLock};

pub use self::layout::{Constructor, Field, Layout, Layouts, Malformed};
pub use self::print::{append, spell};
use crate::interner::Pool;
use crate::symbols::Symbols;
use crate::{Heap, Type};

/// The bits of `nil`.
pub const NIL: u64 = 0;

/// The records of a run, numbered from 1. Any thread may add to them.
#[derive(Clone, Debug, Default)]
pub struct Records {
    /// The first ones, if they were ever shared, and their number.
    earlier: Option<Arc<Pool<u64>>>,
    shared: u64,
    /// The rest.
    all: Pool<u64>,
    /// The rule instances that `autoinc()` has numbered.
    pub(crate) counted: Pool<u64>,
    attachment: Attachment,
}

/// What another layer has worked out from the records. A copy of the records starts without it.
#[derive(Default)]
struct Attachment(OnceLock<Box<dyn Any + Send + Sync + UnwindSafe + RefUnwindSafe>>);

impl Clone for Attachment {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl std::fmt::Debug for Attachment {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Attachment")
    }
}

impl Records {
    /// The record with this tag and these fields, which follow the tag.
    #[inline]
    pub fn pack(&self, words: &[u64]) -> u64 {
        self.find_earlier(words).unwrap_or_else(|| self.shared + self.all.intern(words)) + 1
    }

    #[inline]
    fn find_earlier(&self, words: &[u64]) -> Option<u64> {
        self.earlier.as_ref()?.find(words)
    }

    /// See [`Symbols::share`].
    pub(crate) fn share(&mut self) -> Self {
        if self.all.count() > 0 {
            let new = std::mem::take(&mut self.all);
            self.shared += new.count() as u64;
            match self.earlier.as_mut().map(Arc::make_mut) {
                Some(earlier) => {
                    new.iter().for_each(|words| _ = earlier.intern(words));
                    earlier.tidy();
                }
                None => self.earlier = Some(new.into()),
            }
        }
        let (earlier, counted) = (self.earlier.clone(), self.counted.clone());
        Self { earlier, shared: self.shared, counted, ..Self::default() }
    }

    /// That record, if it has been made.
    pub fn find(&self, words: &[u64]) -> Option<u64> {
        Some(self.find_earlier(words).or_else(|| Some(self.shared + self.all.find(words)?))? + 1)
    }

    /// The tag of a record and then its fields. Nothing for `nil`.
    #[inline]
    pub fn unpack(&self, record: u64) -> Option<&[u64]> {
        match record.checked_sub(self.shared + 1) {
            Some(place) => self.all.get(place),
            None => self.earlier.as_ref()?.get(record.checked_sub(1)?),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.earlier.as_ref().map_or(0, |it| it.bytes()) + self.all.bytes() + self.counted.bytes()
    }

    /// How many records and counted instances there are.
    pub fn mark(&self) -> [usize; 2] {
        [self.shared as usize + self.all.count(), self.counted.count()]
    }

    /// Frees what only threads that were adding at the same time could still have read.
    #[inline]
    pub(crate) fn tidy(&mut self) {
        self.all.tidy();
        self.counted.tidy();
    }

    /// Forgets what came after a mark, and has not been shared.
    pub fn truncate(&mut self, [all, counted]: [usize; 2]) {
        self.all.truncate(all.saturating_sub(self.shared as usize));
        self.counted.truncate(counted);
        self.attachment = Attachment::default();
    }

    /// State that lasts until records are forgotten, and starts as its default.
    ///
    /// # Panics
    /// If they have state of another type.
    pub fn attachment<T: Any + Default + Send + Sync + UnwindSafe + RefUnwindSafe>(&self) -> &T {
        let held: &dyn Any = &**self.attachment.0.get_or_init(|| Box::<T>::default());
        held.downcast_ref().expect("records have one type of attachment")
    }
}

/// The text of a tag.
pub fn tag(branch: Option<&str>, fields: impl IntoIterator<Item = Type>) -> Arc<str> {
    let letters = fields.into_iter().map(|ty| &ty.name()[..1]);
    letters.chain(branch.into_iter().flat_map(|name| ["$", name])).collect::<String>().into()
}

/// The branch of a [`tag`], and its number of fields.
pub fn split_tag(tag: &str) -> (Option<&str>, usize) {
    tag.split_once('$').map_or((None, tag.len()), |(letters, name)| (Some(name), letters.len()))
}

/// A record that is not `nil`.
#[derive(Clone, Copy)]
pub struct Opened<'a> {
    /// The name of its branch, if it is one.
    pub branch: Option<&'a str>,
    letters: &'a str,
    values: &'a [u64],
}

impl<'a> Opened<'a> {
    /// Nothing for `nil`.
    pub fn new(record: u64, heap: &'a impl Heap) -> Option<Self> {
        let (&tag, values) = heap.records().unpack(record)?.split_first()?;
        let (letters, name) = heap.text(tag).split_at(values.len());
        Some(Self { branch: name.strip_prefix('$'), letters, values })
    }

    /// The type and the bits of each field.
    pub fn fields(self) -> impl DoubleEndedIterator<Item = (Type, u64)> + ExactSizeIterator + 'a {
        let ty = |letter| match letter {
            b'n' => Type::Number,
            b'u' => Type::Unsigned,
            b'f' => Type::Float,
            b's' => Type::Symbol,
            _ => Type::Record,
        };
        self.letters.bytes().map(ty).zip(self.values.iter().copied())
    }
}

/// One step of a walk through a value.
#[derive(Clone, Copy)]
pub enum Event<'a> {
    /// A value that is no record.
    Plain(Type, u64),
    /// `nil`.
    Nil,
    /// A record, whose fields come next.
    Open(Opened<'a>),
    /// Its end.
    Close(Opened<'a>),
}

/// Visits the parts of a record in the order in which they are written.
pub fn walk<'a>(record: u64, heap: &'a impl Heap, mut visit: impl FnMut(Event<'a>)) {
    let mut open = vec![Event::Plain(Type::Record, record)];
    while let Some(event) = open.pop() {
        visit(match event {
            Event::Plain(Type::Record, bits) => match Opened::new(bits, heap) {
                None => Event::Nil,
                Some(opened) => {
                    open.push(Event::Close(opened));
                    let fields = opened.fields().rev();
                    open.extend(fields.map(|(ty, bits)| Event::Plain(ty, bits)));
                    Event::Open(opened)
                }
            },
            _ => event,
        });
    }
}

/// Whether some words are those of a record whose parts exist.
pub fn is_well_formed(words: &[u64], symbols: &Symbols) -> bool {
    let Some((&tag, values)) = words.split_first().filter(|(tag, _)| symbols.has_symbol(**tag))
    else {
        return false;
    };
    let letters = symbols.text(tag).split('$').next().unwrap_or_default();
    let fits = |(letter, &bits): (u8, &u64)| match letter {
        b'n' | b'u' => true,
        b'f' => crate::float_bits(f64::from_bits(bits)) == bits,
        b's' => symbols.has_symbol(bits),
        b'r' => bits == NIL || symbols.records.unpack(bits).is_some(),
        _ => false,
    };
    letters.len() == values.len() && letters.bytes().zip(values).all(fits)
}

/// The order of results: `nil` first, then by the name of the branch and field by field.
pub fn compare(mut left: u64, mut right: u64, heap: &impl Heap) -> Ordering {
    loop {
        let (a, b) = match (Opened::new(left, heap), Opened::new(right, heap)) {
            (Some(a), Some(b)) if (a.branch, a.letters) == (b.branch, b.letters) => (a, b),
            (Some(a), Some(b)) => return (a.branch, a.letters).cmp(&(b.branch, b.letters)),
            (a, b) => return a.is_some().cmp(&b.is_some()),
        };
        // Equal records have equal bits, so the first field that differs decides.
        match a.fields().zip(b.values).find(|((_, x), y)| x != *y) {
            None => return Ordering::Equal,
            Some(((Type::Record, x), &y)) => (left, right) = (x, y),
            Some(((ty, x), &y)) => return ty.compare(x, y, heap),
        }
    }
}

/// How deep records nest: 0 for `nil`, and else one more than the deepest field.
#[derive(Default)]
pub struct Depths(std::collections::HashMap<u64, u32, foldhash::fast::RandomState>);

impl Depths {
    /// That of one record. Each is measured once.
    pub fn of(&mut self, record: u64, symbols: &Symbols) -> u32 {
        let mut open = vec![record];
        self.0.insert(NIL, 0);
        while let Some(&next) = open.last() {
            let Some(opened) = Opened::new(next, symbols).filter(|_| !self.0.contains_key(&next))
            else {
                open.pop();
                continue;
            };
            let (waiting, mut deepest) = (open.len(), 0);
            for (_, part) in opened.fields().filter(|(ty, _)| *ty == Type::Record) {
                match self.0.get(&part) {
                    Some(&depth) => deepest = deepest.max(depth),
                    None => open.push(part),
                }
            }
            if open.len() == waiting {
                self.0.insert(next, deepest + 1);
            }
        }
        self.0[&record]
    }

    /// That of a record which has been measured.
    pub fn known(&self, record: u64) -> Option<u32> {
        self.0.get(&record).copied()
    }
}

/// The same record among other symbols and records. Shared parts are copied once.
pub fn copy(record: u64, from: &Symbols, to: &mut Symbols, copied: &mut Copied) -> u64 {
    let mut open = vec![record];
    copied.insert(NIL, NIL);
    while let Some(&next) = open.last() {
        let Some(opened) = Opened::new(next, from).filter(|_| !copied.contains_key(&next)) else {
            open.pop();
            continue;
        };
        let waiting = open.len();
        let mut words = vec![to.intern(&tag(opened.branch, opened.fields().map(|(ty, _)| ty)))];
        for (ty, bits) in opened.fields() {
            match (ty, copied.get(&bits)) {
                (Type::Record, Some(&known)) => words.push(known),
                (Type::Record, None) => open.push(bits),
                (Type::Symbol, _) => words.push(to.intern(from.text(bits))),
                _ => words.push(bits),
            }
        }
        if open.len() == waiting {
            copied.insert(next, to.records.pack(&words));
        }
    }
    copied[&record]
}

/// The records that [`copy`] has copied so far, with their new bits.
pub type Copied = std::collections::HashMap<u64, u64, foldhash::fast::RandomState>;
