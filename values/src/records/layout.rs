//! The type of a column of records, and reading its values from text.

use std::collections::HashSet;
use std::sync::Arc;

use super::{NIL, tag};
use crate::Type;
use crate::number::parse_number;
use crate::symbols::Symbols;

/// The types of a relation's columns of records.
#[derive(Clone, Debug, Default)]
pub struct Layouts {
    /// The constructors of each type.
    pub types: Arc<[Vec<Constructor>]>,
    /// For each column that holds records, a place in there.
    pub columns: Vec<Option<usize>>,
}

impl Layouts {
    /// The type of a column, if it holds records.
    pub fn of(&self, column: usize) -> Option<Layout> {
        Some(Layout { root: (*self.columns.get(column)?)?, types: Arc::clone(&self.types) })
    }

    /// That for each column, or nothing if none holds records.
    pub fn each(&self) -> Vec<Option<Layout>> {
        (0..self.columns.len()).map(|column| self.of(column)).collect()
    }
}

/// A record type, with all the types that it refers to.
#[derive(Clone, Debug)]
pub struct Layout {
    /// A record type has one constructor with no name, and an algebraic one a named one for each
    /// branch.
    pub types: Arc<[Vec<Constructor>]>,
    /// The place of the type itself.
    pub root: usize,
}

impl Layout {
    /// Its constructor, if it is a record of one plain field, which can stand for a value or none.
    pub fn optional(&self) -> Option<&Constructor> {
        let [only] = &self.types[self.root][..] else { return None };
        matches!((&only.branch, &only.fields[..]), (None, [field]) if field.ty != Type::Record)
            .then_some(only)
    }

    /// Whether the two have the same values.
    pub fn is_like(&self, other: &Self) -> bool {
        let (mut open, mut seen) = (vec![(self.root, other.root)], HashSet::new());
        while let Some((own, theirs)) = open.pop() {
            let (own, theirs) = (&self.types[own], &other.types[theirs]);
            let form =
                |it: &Constructor| tag(it.branch.as_deref(), it.fields.iter().map(|it| it.ty));
            if !own.iter().map(form).eq(theirs.iter().map(form)) {
                return false;
            }
            let fields = own.iter().zip(theirs).flat_map(|(a, b)| a.fields.iter().zip(&b.fields));
            let inner =
                fields.filter(|it| it.0.ty == Type::Record).map(|(a, b)| (a.layout, b.layout));
            open.extend(inner.filter(|&pair| seen.insert(pair)));
        }
        true
    }
}

/// One way to make a value of a type.
#[derive(Clone, Debug)]
pub struct Constructor {
    /// The name of the branch, if it is one.
    pub branch: Option<String>,
    /// In order.
    pub fields: Vec<Field>,
}

/// A part of a record.
#[derive(Clone, Debug)]
pub struct Field {
    /// As declared.
    pub name: String,
    /// What it holds.
    pub ty: Type,
    /// If that is records, the place of their type in [`Layout::types`].
    pub layout: usize,
}

/// Why a text is no value of a type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Malformed {
    /// The byte at which it goes wrong.
    pub at: usize,
    /// What should stand there, as a phrase.
    pub expected: String,
}

impl Constructor {
    /// The tag of its records.
    pub fn tag(&self, symbols: &mut Symbols) -> u64 {
        let types = self.fields.iter().map(|field| field.ty);
        symbols.intern(&tag(self.branch.as_deref(), types))
    }

    fn closer(&self) -> char {
        if self.branch.is_some() { ')' } else { ']' }
    }
}

impl Layout {
    /// Reads a whole text as Soufflé does. A symbol ends before a comma or the closing bracket,
    /// unless it stands in quotes.
    pub fn parse(&self, text: &str, symbols: &mut Symbols) -> Result<u64, Malformed> {
        let mut reader = Reader { text, rest: text };
        // The records that have begun, each with the place of its tag in `words`.
        let (mut open, mut words): (Vec<(&Constructor, usize)>, Vec<u64>) = Default::default();
        let mut due = Some(self.root);
        loop {
            if let Some(layout) = due.take() {
                match reader.opening(&self.types[layout])? {
                    None => words.push(NIL),
                    Some(constructor) => {
                        open.push((constructor, words.len()));
                        words.push(constructor.tag(symbols));
                    }
                }
            }
            let Some(&(constructor, start)) = open.last() else {
                return reader.end().map(|()| words[0]);
            };
            let done = words.len() - start - 1;
            let Some(field) = constructor.fields.get(done) else {
                reader.closing(constructor)?;
                let record = symbols.records.pack(&words[start..]);
                words.truncate(start);
                words.push(record);
                open.pop();
                continue;
            };
            if done > 0 && !reader.eat(",") {
                return Err(reader.fail(format!("`,` and the field `{}`", field.name)));
            }
            match field.ty {
                Type::Record => due = Some(field.layout),
                _ => words.push(reader.plain(field, constructor.closer(), symbols)?),
            }
        }
    }
}

struct Reader<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Reader<'a> {
    /// The start of a value up to its first field. Nothing for `nil`.
    fn opening<'c>(
        &mut self,
        constructors: &'c [Constructor],
    ) -> Result<Option<&'c Constructor>, Malformed> {
        if constructors.iter().all(|one| one.branch.is_none()) {
            return match constructors.first() {
                _ if self.eat("nil") => Ok(None),
                Some(only) if self.eat("[") => Ok(Some(only)),
                _ => Err(self.fail("`[` or `nil`")),
            };
        }
        let is_marked = self.eat("$");
        let name =
            self.before(|letter| !letter.is_alphanumeric() && !matches!(letter, '_' | '?' | '.'));
        let is_it = |one: &&Constructor| is_marked && one.branch.as_deref() == Some(name);
        let Some(found) = constructors.iter().find(is_it) else {
            let names = constructors.iter().flat_map(|one| &one.branch);
            let names: Vec<String> = names.map(|name| format!("`${name}`")).collect();
            return Err(self.fail(format!("one of {}", names.join(", "))));
        };
        self.rest = &self.rest[name.len()..];
        if !found.fields.is_empty() && !self.eat("(") {
            return Err(self.fail(format!("`(` and the fields of `${name}`")));
        }
        Ok(Some(found))
    }

    fn closing(&mut self, constructor: &Constructor) -> Result<(), Malformed> {
        let is_bare =
            constructor.branch.is_some() && constructor.fields.is_empty() && !self.eat("(");
        let closer = constructor.closer();
        match is_bare || self.eat(closer.encode_utf8(&mut [0; 4])) {
            true => Ok(()),
            false => Err(self.fail(format!("`{closer}` after the last field"))),
        }
    }

    fn plain(
        &mut self,
        field: &Field,
        closer: char,
        symbols: &mut Symbols,
    ) -> Result<u64, Malformed> {
        self.rest = self.rest.trim_ascii_start();
        if field.ty == Type::Symbol && self.eat("\"") {
            return self.quoted().map(|text| symbols.intern(&text));
        }
        let word = self.before(|letter| letter == ',' || letter == closer);
        let bits = match field.ty {
            Type::Symbol => symbols.intern(word),
            ty => parse_number(ty, word.trim_ascii_end()).ok_or_else(|| {
                let what = match ty {
                    Type::Number => "a number",
                    Type::Unsigned => "an unsigned",
                    _ => "a float",
                };
                self.fail(format!("{what} for the field `{}`", field.name))
            })?,
        };
        self.rest = &self.rest[word.len()..];
        Ok(bits)
    }

    /// What follows an opening quote.
    fn quoted(&mut self) -> Result<String, Malformed> {
        let (mut text, mut letters) = (String::new(), self.rest.chars());
        while let Some(letter) = letters.next() {
            match letter {
                '"' => {
                    self.rest = letters.as_str();
                    return Ok(text);
                }
                '\\' => text.extend(letters.next()),
                _ => text.push(letter),
            }
        }
        self.rest = "";
        Err(self.fail("a closing quote"))
    }

    fn end(&mut self) -> Result<(), Malformed> {
        self.rest = self.rest.trim_ascii_start();
        if self.rest.is_empty() { Ok(()) } else { Err(self.fail("the end of the value")) }
    }

    fn before(&self, is_end: impl Fn(char) -> bool) -> &'a str {
        &self.rest[..self.rest.find(is_end).unwrap_or(self.rest.len())]
    }

    /// Skips blanks, and then `word` if it is next.
    fn eat(&mut self, word: &str) -> bool {
        self.rest = self.rest.trim_ascii_start();
        self.rest.strip_prefix(word).map(|rest| self.rest = rest).is_some()
    }

    fn fail(&self, expected: impl Into<String>) -> Malformed {
        Malformed { at: self.text.len() - self.rest.len(), expected: expected.into() }
    }
}
