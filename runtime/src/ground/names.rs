//! The names of atoms. Looking them up is most of the time that a large program takes to read, and
//! nearly all of that is spent waiting for memory. So a short name lies in its slot, and names are
//! taken in batches whose slots are fetched together.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use fixplan_values::cache::prefetch;

/// The most bytes that a key holds.
const SHORT: usize = 11;
/// In place of a length, marks a key that is only a hash. An empty slot has 0 there.
const LONG: u32 = u32::MAX;

/// Texts end to end, numbered from 0.
#[derive(Clone, Debug, Default)]
pub struct Texts {
    text: String,
    ends: Vec<usize>,
}

/// Distinct texts, numbered from 0 in order of first appearance.
#[derive(Clone, Debug)]
pub struct Names {
    texts: Texts,
    /// A power of two of them, at most five eighths full, probed linearly.
    slots: Vec<Slot>,
    hasher: RandomState,
}

#[derive(Clone, Copy, Debug, Default)]
struct Slot {
    word: u64,
    tag: u32,
    number: u32,
}

/// What a slot must hold, and the hash that says where to look first.
#[derive(Clone, Copy)]
struct Key {
    word: u64,
    tag: u32,
    hash: u64,
}

impl Texts {
    /// Adds what `write` appends.
    #[inline]
    pub fn add(&mut self, write: impl FnOnce(&mut String)) {
        write(&mut self.text);
        self.ends.push(self.text.len());
    }

    /// The text with this number.
    #[inline]
    pub fn get(&self, number: usize) -> &str {
        let start = number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[number]]
    }

    /// How many there are.
    pub fn count(&self) -> usize {
        self.ends.len()
    }
}

impl Default for Names {
    fn default() -> Self {
        let slots = vec![Slot::default(); 2];
        Self { texts: Texts::default(), slots, hasher: RandomState::default() }
    }
}

impl Names {
    /// How many there are.
    pub fn count(&self) -> usize {
        self.texts.count()
    }

    /// The name with this number.
    #[inline]
    pub fn get(&self, number: u32) -> &str {
        self.texts.get(number as usize)
    }

    /// The number of a name, if it has one.
    #[inline]
    pub fn find(&self, name: &str) -> Option<u32> {
        self.probe(self.key(name), name).ok()
    }

    /// The number of a name, which is the next if the name is new.
    pub fn intern(&mut self, name: &str) -> u32 {
        self.insert(self.key(name), name)
    }

    /// The same for each of a few hundred names, which it takes out of `batch`.
    pub fn intern_all(&mut self, batch: &mut Texts) -> Vec<u32> {
        let keys: Vec<Key> = (0..batch.count()).map(|at| self.key(batch.get(at))).collect();
        let home = |key: &Key| -> &Slot { &self.slots[key.hash as usize & (self.slots.len() - 1)] };
        keys.iter().map(home).for_each(prefetch);
        let long = keys.iter().map(home).filter(|slot| slot.tag == LONG);
        long.for_each(|slot| prefetch(&self.get(slot.number).as_bytes()[0]));

        let insert = |(at, key): (usize, Key)| self.insert(key, batch.get(at));
        let numbers: Vec<u32> = keys.into_iter().enumerate().map(insert).collect();
        batch.text.clear();
        batch.ends.clear();
        numbers
    }

    /// With its length, the overlapping pieces of a short name tell it from all others.
    #[inline]
    fn key(&self, name: &str) -> Key {
        let bytes = name.as_bytes();
        let length = bytes.len() as u32 + 1;
        let (word, tag) = match (bytes.first_chunk(), bytes.last_chunk()) {
            _ if bytes.len() > SHORT => (self.hasher.hash_one(bytes), LONG),
            (Some(&first), Some(&last)) => match bytes.first_chunk() {
                Some(&eight) => {
                    (u64::from_le_bytes(eight), u32::from_le_bytes(last) & !0xFF | length)
                }
                None => {
                    let [first, last] = [first, last].map(u32::from_le_bytes);
                    (u64::from(first) << 32 | u64::from(last), length)
                }
            },
            _ => (bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), length),
        };
        Key { word, tag, hash: self.hasher.hash_one((word, tag)) }
    }

    /// The name's number, or else the empty slot for it.
    #[inline]
    fn probe(&self, key: Key, name: &str) -> Result<u32, usize> {
        let mut place = key.hash as usize;
        loop {
            place &= self.slots.len() - 1;
            let Slot { word, tag, number } = self.slots[place];
            if word == key.word && tag == key.tag && (tag != LONG || self.get(number) == name) {
                return Ok(number);
            } else if tag == 0 {
                return Err(place);
            }
            place += 1;
        }
    }

    #[inline]
    fn insert(&mut self, key: Key, name: &str) -> u32 {
        self.probe(key, name).unwrap_or_else(|place| {
            let number = self.count() as u32;
            self.slots[place] = Slot { word: key.word, tag: key.tag, number };
            self.texts.add(|text| text.push_str(name));
            if 8 * self.count() > 5 * self.slots.len() {
                self.grow();
            }
            number
        })
    }

    #[cold]
    fn grow(&mut self) {
        let mut slots = vec![Slot::default(); 2 * self.slots.len()];
        let mask = slots.len() - 1;
        for &slot in self.slots.iter().filter(|slot| slot.tag != 0) {
            let mut place = self.hasher.hash_one((slot.word, slot.tag)) as usize & mask;
            while slots[place].tag != 0 {
                place = (place + 1) & mask;
            }
            slots[place] = slot;
        }
        self.slots = slots;
    }
}
