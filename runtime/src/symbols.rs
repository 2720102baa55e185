//! The symbol table: each distinct text once, numbered in order of first appearance.

use std::borrow::Cow;
use std::hash::{BuildHasher, Hasher};
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// Interned texts, numbered from 0 in order of first appearance.
#[derive(Clone, Debug)]
pub struct Symbols {
    /// All texts, end to end.
    texts: String,
    /// Symbol `n` is `texts[bounds[n]..bounds[n + 1]]`.
    bounds: Vec<usize>,
    table: HashTable<Entry>,
    hasher: TextHasher,
    promised: Promised,
}

/// Texts that running rules have made since the last [`Symbols::settle`].
#[derive(Debug, Default)]
struct Promised(Mutex<Option<Box<Symbols>>>);

impl Promised {
    fn lock(&self) -> MutexGuard<'_, Option<Box<Symbols>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Clone for Promised {
    fn clone(&self) -> Self {
        Self(Mutex::new(self.lock().clone()))
    }
}

/// Carries its hash, so that the table grows without reading any text.
#[derive(Clone, Copy, Debug)]
struct Entry {
    symbol: u32,
    hash: u32,
}

/// Hashes texts for one table, so that other threads can prepare for [`Symbols::intern_hashed`].
#[derive(Clone, Debug, Default)]
pub(crate) struct TextHasher(RandomState);

impl TextHasher {
    #[inline]
    pub(crate) fn hash(&self, text: &[u8]) -> u32 {
        let mut hasher = self.0.build_hasher();
        hasher.write(text);
        let hash: u64 = hasher.finish();
        (hash ^ (hash >> 32)) as u32
    }
}

/// The table reads both the lowest and the highest bits of a 64-bit hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Default for Symbols {
    fn default() -> Self {
        Self {
            texts: String::new(),
            bounds: vec![0],
            table: HashTable::new(),
            hasher: TextHasher::default(),
            promised: Promised::default(),
        }
    }
}

impl Symbols {
    /// The number of `text`, which is the next free one if the text is new.
    pub fn intern(&mut self, text: &str) -> u64 {
        self.intern_hashed(text, self.hasher.hash(text.as_bytes()))
    }

    /// The number of `text`, if it has been interned.
    pub fn find(&self, text: &str) -> Option<u64> {
        self.find_hashed(text, self.hasher.hash(text.as_bytes()))
    }

    /// The text of a symbol.
    ///
    /// # Panics
    /// If this table never gave out `symbol`.
    #[inline]
    pub fn text(&self, symbol: u64) -> &str {
        &self.texts[self.bounds[symbol as usize]..self.bounds[symbol as usize + 1]]
    }

    /// The number that `text` has, or will have once the table is settled. Until then nothing
    /// may be interned.
    pub fn promise(&self, text: &str) -> u64 {
        self.find(text).unwrap_or_else(|| {
            self.len() as u64 + self.promised.lock().get_or_insert_default().intern(text)
        })
    }

    /// The text of a symbol that may be only promised.
    #[inline]
    pub fn resolve(&self, symbol: u64) -> Cow<'_, str> {
        match symbol.checked_sub(self.len() as u64) {
            None => self.text(symbol).into(),
            Some(place) => {
                self.promised.lock().get_or_insert_default().text(place).to_owned().into()
            }
        }
    }

    /// Interns the promised texts.
    pub fn settle(&mut self) {
        let Some(promised) = self.promised.lock().take() else { return };
        for symbol in 0..promised.len() as u64 {
            self.intern(promised.text(symbol));
        }
    }

    /// Forgets the symbols from `len` on.
    pub fn truncate(&mut self, len: usize) {
        for symbol in len..self.len() {
            let hash: u64 = spread(self.hasher.hash(self.text(symbol as u64).as_bytes()));
            let is_it = |entry: &Entry| -> bool { entry.symbol as usize == symbol };
            if let Ok(entry) = self.table.find_entry(hash, is_it) {
                entry.remove();
            }
        }
        self.texts.truncate(self.bounds[len]);
        self.bounds.truncate(len + 1);
    }

    /// How many symbols there are.
    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    /// Whether there are no symbols.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub(crate) fn hasher(&self) -> TextHasher {
        self.hasher.clone()
    }

    /// [`intern`](Self::intern), given the hash of `text` by this table's [`TextHasher`].
    #[inline]
    pub(crate) fn intern_hashed(&mut self, text: &str, hash: u32) -> u64 {
        self.find_hashed(text, hash).unwrap_or_else(|| self.add(text, hash))
    }

    #[inline]
    fn find_hashed(&self, text: &str, hash: u32) -> Option<u64> {
        let matches = |entry: &Entry| {
            let n: usize = entry.symbol as usize;
            entry.hash == hash
                && self.texts.as_bytes()[self.bounds[n]..self.bounds[n + 1]] == *text.as_bytes()
        };
        self.table.find(spread(hash), matches).map(|entry: &Entry| u64::from(entry.symbol))
    }

    fn add(&mut self, text: &str, hash: u32) -> u64 {
        let symbol: u32 = u32::try_from(self.len()).expect("fewer than 2^32 symbols");
        self.texts.push_str(text);
        self.bounds.push(self.texts.len());
        let entry: Entry = Entry { symbol, hash };
        self.table.insert_unique(spread(hash), entry, |entry: &Entry| spread(entry.hash));
        u64::from(symbol)
    }
}
