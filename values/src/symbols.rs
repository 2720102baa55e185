//! The symbol table: each distinct text once, numbered in order of first appearance.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::Shared;
use crate::budget::{Charge, of_hash_table, of_vec};
use crate::interner::{Entry, Pool, spread};
use crate::records::Records;

/// What the bits of symbols and records refer to. Any thread may add to it.
pub trait Heap {
    /// The text of a symbol.
    fn text(&self, symbol: u64) -> &str;
    /// The symbol of a text, which may be new.
    fn symbol(&self, text: &str) -> u64;
    /// Whether some bits are a symbol.
    fn has_symbol(&self, bits: u64) -> bool;
    /// The records.
    fn records(&self) -> &Records;
}

/// Interned texts, numbered from 0 in order of first appearance, and the records that hold them.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    known: Shared<Settled>,
    hasher: TextHasher,
    /// Texts that running rules have made since the last [`Symbols::settle`], and all new ones
    /// while the others are shared.
    promised: Pool<u8>,
    /// Their tags and symbols are numbers of this table.
    pub records: Records,
}

#[derive(Clone, Debug)]
struct Settled {
    /// All texts, end to end.
    texts: String,
    /// Symbol `n` is `texts[bounds[n]..bounds[n + 1]]`.
    bounds: Vec<usize>,
    table: HashTable<Entry>,
    charge: Charge,
}

/// Hashes texts for one table, so that other threads can prepare for [`Symbols::intern_hashed`].
#[derive(Clone, Debug, Default)]
pub struct TextHasher(RandomState);

impl TextHasher {
    /// The hash of a text.
    #[inline]
    pub fn hash(&self, text: &[u8]) -> u32 {
        let mut hasher = self.0.build_hasher();
        hasher.write(text);
        let hash = hasher.finish();
        (hash ^ (hash >> 32)) as u32
    }
}

impl Default for Settled {
    fn default() -> Self {
        let (texts, table, charge) = Default::default();
        Self { texts, bounds: vec![0], table, charge }
    }
}

impl Settled {
    #[inline]
    fn text(&self, symbol: usize) -> &str {
        &self.texts[self.bounds[symbol]..self.bounds[symbol + 1]]
    }

    #[inline]
    fn find(&self, text: &str, hash: u32) -> Option<u64> {
        let matches = |entry: &Entry| {
            let n = entry.place as usize;
            entry.hash == hash
                && self.texts.as_bytes()[self.bounds[n]..self.bounds[n + 1]] == *text.as_bytes()
        };
        self.table.find(spread(hash), matches).map(|entry| u64::from(entry.place))
    }

    fn add(&mut self, text: &str, hash: u32) -> u64 {
        let symbol = u32::try_from(self.bounds.len() - 1).expect("fewer than 2^32 symbols");
        self.texts.push_str(text);
        self.bounds.push(self.texts.len());
        let entry = Entry { place: symbol, hash };
        self.table.insert_unique(spread(hash), entry, |entry| spread(entry.hash));
        if self.charge.is_due(self.extent()) {
            self.review();
        }
        u64::from(symbol)
    }

    fn truncate(&mut self, len: usize, hasher: &TextHasher) {
        for symbol in len..self.bounds.len() - 1 {
            let hash = spread(hasher.hash(self.text(symbol).as_bytes()));
            let is_it = |entry: &Entry| entry.place as usize == symbol;
            if let Ok(entry) = self.table.find_entry(hash, is_it) {
                entry.remove();
            }
        }
        self.texts.truncate(self.bounds[len]);
        self.bounds.truncate(len + 1);
        if self.charge.has_halved(self.extent()) {
            self.texts.shrink_to_fit();
            self.bounds.shrink_to_fit();
            self.table.shrink_to_fit(|entry| spread(entry.hash));
            self.review();
        }
    }

    /// Grows with the number of texts and with their length.
    #[inline]
    fn extent(&self) -> usize {
        self.bounds.len() + self.texts.len() / 16
    }

    fn review(&mut self) {
        let table = of_hash_table(self.table.len(), self.table.capacity(), 8);
        self.charge.review(self.extent(), self.texts.len() + of_vec(&self.bounds) + table);
    }
}

impl Symbols {
    /// The number of `text`, which is the next free one if the text is new.
    #[inline]
    pub fn intern(&mut self, text: &str) -> u64 {
        self.intern_hashed(text, self.hasher.hash(text.as_bytes()))
    }

    /// The number of `text`, if it has one.
    pub fn find(&self, text: &str) -> Option<u64> {
        self.known
            .find(text, self.hasher.hash(text.as_bytes()))
            .or_else(|| Some(self.settled() + self.promised.find(text.as_bytes())?))
    }

    /// The text of a symbol.
    ///
    /// # Panics
    /// If this table never gave out `symbol`.
    #[inline]
    pub fn text(&self, symbol: u64) -> &str {
        match symbol.checked_sub(self.settled()) {
            None => self.known.text(symbol as usize),
            Some(place) => promised_text(&self.promised, place),
        }
    }

    /// As [`Symbols::intern`], from any thread. A new text takes more room until it is settled.
    pub fn promise(&self, text: &str) -> u64 {
        self.known
            .find(text, self.hasher.hash(text.as_bytes()))
            .unwrap_or_else(|| self.settled() + self.promised.intern(text.as_bytes()))
    }

    /// Frees what only running rules could still have read.
    #[inline]
    pub fn tidy(&mut self) {
        self.promised.tidy();
        self.records.tidy();
    }

    /// Moves the promised texts in with the others, unless those are shared. They keep their numbers.
    #[inline]
    pub fn settle(&mut self) {
        if self.promised.count() > 0 && !self.known.is_shared() {
            self.take_promised();
        }
    }

    fn take_promised(&mut self) {
        let promised = std::mem::take(&mut self.promised);
        for text in (0..promised.count() as u64).map(|place| promised_text(&promised, place)) {
            self.known.add(text, self.hasher.hash(text.as_bytes()));
        }
    }

    /// The same texts and records. That costs nothing unless some are new since an earlier copy that
    /// still lives. What either gains afterwards lies apart from them.
    pub fn share(&mut self) -> Self {
        self.take_promised();
        let (known, records) = (self.known.share(), self.records.share());
        Self { known, hasher: self.hasher.clone(), promised: Pool::default(), records }
    }

    #[inline]
    fn settled(&self) -> u64 {
        self.known.bounds.len() as u64 - 1
    }

    /// Forgets the symbols from `len` on.
    pub fn truncate(&mut self, len: usize) {
        self.promised.truncate(len.saturating_sub(self.settled() as usize));
        self.settle();
        if len < self.settled() as usize {
            self.known.truncate(len, &self.hasher);
        }
    }

    /// About how much memory the texts and the records take.
    pub fn bytes(&self) -> usize {
        let Settled { texts, bounds, .. } = &*self.known;
        texts.len() + 24 * bounds.len() + self.promised.bytes() + self.records.bytes()
    }

    /// How many symbols there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.settled() as usize + self.promised.count()
    }

    /// Whether there are no symbols.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What [`Self::intern_hashed`] takes the hashes of.
    pub fn hasher(&self) -> TextHasher {
        self.hasher.clone()
    }

    /// [`intern`](Self::intern), given the hash of `text` by this table's [`TextHasher`].
    #[inline]
    pub fn intern_hashed(&mut self, text: &str, hash: u32) -> u64 {
        self.known.find(text, hash).unwrap_or_else(|| {
            if self.known.is_shared() {
                return self.settled() + self.promised.intern(text.as_bytes());
            } else if self.promised.count() == 0 {
                return self.known.add(text, hash);
            }
            self.take_promised();
            self.intern_hashed(text, hash)
        })
    }
}

#[inline]
fn promised_text(promised: &Pool<u8>, place: u64) -> &str {
    let bytes = promised.get(place).expect("the table gave out the symbol");
    // SAFETY: only `promise` adds to that pool, and it adds whole texts.
    unsafe { str::from_utf8_unchecked(bytes) }
}

impl Heap for Symbols {
    #[inline]
    fn text(&self, symbol: u64) -> &str {
        self.text(symbol)
    }

    fn symbol(&self, text: &str) -> u64 {
        self.promise(text)
    }

    fn has_symbol(&self, bits: u64) -> bool {
        bits.checked_sub(self.settled()).is_none_or(|place| self.promised.get(place).is_some())
    }

    #[inline]
    fn records(&self) -> &Records {
        &self.records
    }
}
