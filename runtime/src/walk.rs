//! Breadth-first search from the row of one key, a block of 32 ids at a time.
//!
//! A search costs in proportion to the edges that it follows. What it needs of the long rows around
//! it is looked up once for each block that it touches.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::rows::{self, Word};
use crate::store::Table;

/// How many ids are expanded between two looks at the flag, and have their rows fetched together.
const BATCH: usize = 64;

/// An id that a search knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Id {
    /// The one at a place in its key.
    Key(usize),
    /// The one that an edge leaves.
    From,
    /// The one that it reaches.
    To,
    /// Always the same.
    Fixed(u32),
}

/// One kind of edge.
#[derive(Debug)]
pub struct Edges<'a> {
    /// The row of a key holds the ids that it leads to.
    pub table: &'a Table,
    /// Has [`Id::From`] and not [`Id::To`].
    pub key: &'a [Id],
    /// An edge is followed only if it passes all of these.
    pub masks: Vec<Mask<'a>>,
}

/// A test of one id against a row.
#[derive(Debug)]
pub struct Mask<'a> {
    /// Where the row is.
    pub table: &'a Table,
    /// Has neither end of an edge.
    pub key: &'a [Id],
    /// What to look for.
    pub id: Id,
    /// Whether it has to be there, or absent.
    pub holds: bool,
}

/// What is known of a block in the search with this number.
#[derive(Clone, Copy, Default)]
struct Block {
    search: u32,
    /// The ids that were there before, and those that were found.
    known: u32,
    found: u32,
}

/// The ids of a block that one kind of edge may leave, and may reach.
#[derive(Clone, Copy, Default)]
struct Allowed {
    search: u32,
    from: u32,
    to: u32,
}

/// One thread's room for searches. Nothing in it has to be cleared between them.
#[derive(Default)]
pub struct Walker {
    search: u32,
    blocks: Vec<Block>,
    /// For each kind of edge, by block.
    allowed: Vec<Vec<Allowed>>,
    queue: Vec<u32>,
    /// The blocks with found ids.
    touched: Vec<u32>,
    words: Vec<Word>,
    /// For each kind of edge, how many passed its masks. The caller may take these.
    pub followed: Vec<u64>,
}

/// One kind of edge, as it is for one key.
#[derive(Default)]
struct Bound<'a> {
    /// Whether the masks on the key alone let it be used.
    is_open: bool,
    key: Vec<u32>,
    /// The rows that its ends are tested against, and whether they must hold them.
    from: Vec<(&'a [Word], bool)>,
    to: Vec<(&'a [Word], bool)>,
}

/// Searches along the same edges, for any number of keys.
pub struct Searches<'a> {
    walker: &'a mut Walker,
    edges: &'a [Edges<'a>],
    bound: Vec<Bound<'a>>,
    halt: &'a AtomicBool,
}

impl Walker {
    /// Prepares searches among the ids below `ids`. They end early once `halt` is set.
    pub fn along<'a>(
        &'a mut self,
        edges: &'a [Edges<'a>],
        ids: usize,
        halt: &'a AtomicBool,
    ) -> Searches<'a> {
        let blocks = ids.div_ceil(32).max(self.blocks.len());
        self.blocks.resize(blocks, Block::default());
        self.allowed.resize_with(self.allowed.len().max(edges.len()), Vec::new);
        for (allowed, kind) in self.allowed.iter_mut().zip(edges) {
            if !kind.masks.is_empty() {
                allowed.resize(blocks, Allowed::default());
            }
        }
        self.followed.resize(edges.len(), 0);
        let bound: Vec<Bound> = edges.iter().map(|_| Bound::default()).collect();
        Searches { walker: self, edges, bound, halt }
    }

    fn start(&mut self, seeds: &[Word]) {
        if self.search == u32::MAX {
            self.search = 0;
            self.blocks.fill(Block::default());
            self.allowed.iter_mut().for_each(|all| all.fill(Allowed::default()));
        }
        self.search += 1;
        self.queue.clear();
        self.queue.extend(rows::ids(seeds));
        self.touched.clear();
    }

    /// Queues the ids of a block that are neither known nor found yet.
    #[inline]
    fn reach(&mut self, number: u32, bits: u32, known: &[Word]) {
        let block = &mut self.blocks[number as usize];
        if block.search != self.search {
            *block = Block { search: self.search, known: rows::bits_in(known, number), found: 0 };
        }
        let mut fresh = bits & !(block.known | block.found);
        if fresh != 0 && block.found == 0 {
            self.touched.push(number);
        }
        block.found |= fresh;
        while fresh != 0 {
            self.queue.push(number << 5 | fresh.trailing_zeros());
            fresh &= fresh - 1;
        }
    }

    #[inline]
    fn allowed(&mut self, kind: usize, bound: &Bound, number: u32) -> Allowed {
        let allowed = &mut self.allowed[kind][number as usize];
        if allowed.search != self.search {
            let passing = |masks: &[(&[Word], bool)]| {
                masks.iter().fold(!0, |bits, &(row, holds)| {
                    let held = rows::bits_in(row, number);
                    bits & if holds { held } else { !held }
                })
            };
            *allowed =
                Allowed { search: self.search, from: passing(&bound.from), to: passing(&bound.to) };
        }
        *allowed
    }

    fn found(&mut self) -> &[Word] {
        self.touched.sort_unstable();
        self.words.clear();
        self.words.extend(
            (self.touched.iter()).map(|&at| rows::word(at, self.blocks[at as usize].found)),
        );
        rows::fill_if_dense(&mut self.words, 0);
        &self.words
    }
}

impl<'a> Bound<'a> {
    fn bind(&mut self, edges: &Edges<'a>, key: &[u32]) {
        let id_of = |id: &Id| match *id {
            Id::Key(place) => key[place],
            Id::Fixed(id) => id,
            Id::From | Id::To => 0,
        };
        self.is_open = true;
        self.from.clear();
        self.to.clear();
        for mask in &edges.masks {
            self.key.clear();
            self.key.extend(mask.key.iter().map(id_of));
            let row = mask.table.get(&self.key);
            match mask.id {
                _ if row.is_empty() => self.is_open &= !mask.holds,
                Id::From => self.from.push((row, mask.holds)),
                Id::To => self.to.push((row, mask.holds)),
                id => self.is_open &= rows::contains(row, id_of(&id)) == mask.holds,
            }
        }
        self.key.clear();
        self.key.extend(edges.key.iter().map(id_of));
    }
}

impl Searches<'_> {
    /// The ids that a key reaches from `seeds` and that are not `known`, which has the seeds.
    pub fn from(&mut self, key: &[u32], seeds: &[Word], known: &[Word]) -> &[Word] {
        self.walker.start(seeds);
        for (bound, edges) in self.bound.iter_mut().zip(self.edges) {
            bound.bind(edges, key);
        }
        let mut next = 0;
        while next < self.walker.queue.len() && !self.halt.load(Ordering::Relaxed) {
            let end = self.walker.queue.len().min(next + BATCH);
            (0..self.edges.len()).for_each(|kind| self.expand(kind, next..end, known));
            next = end;
        }
        self.walker.found()
    }

    /// Follows one kind of edge from some places of the queue.
    #[inline]
    fn expand(&mut self, kind: usize, places: std::ops::Range<usize>, known: &[Word]) {
        let (edges, bound, walker): (&Edges, &mut Bound, &mut Walker) =
            (&self.edges[kind], &mut self.bound[kind], self.walker);
        if !bound.is_open {
            return;
        }
        if edges.key.len() == 1 && edges.table.outgrows_cache() {
            edges.table.fetch(&walker.queue[places.clone()]);
        }
        let mut followed = 0;
        for place in places {
            let from = walker.queue[place];
            if !bound.from.is_empty()
                && walker.allowed(kind, bound, from >> 5).from >> (from & 31) & 1 == 0
            {
                continue;
            }
            let row = if edges.key.len() == 1 {
                edges.table.get(&[from])
            } else {
                for (id, part) in bound.key.iter_mut().zip(edges.key) {
                    *id = if *part == Id::From { from } else { *id };
                }
                edges.table.get(&bound.key)
            };
            for &word in row {
                let mut bits = rows::bits(word);
                if !bound.to.is_empty() {
                    bits &= walker.allowed(kind, bound, rows::block(word)).to;
                }
                if bits != 0 {
                    // Most words of a sparse graph hold one id.
                    followed +=
                        if bits & (bits - 1) == 0 { 1 } else { u64::from(bits.count_ones()) };
                    walker.reach(rows::block(word), bits, known);
                }
            }
        }
        walker.followed[kind] += followed;
    }
}
