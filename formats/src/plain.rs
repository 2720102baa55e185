//! Reads text as a stream, on all threads.
//!
//! A file is read in blocks of whole lines, which threads decode and parse side by side. Blocks
//! then join the result strictly in file order, so the rows and the symbol numbers do not depend
//! on the number of threads.

use std::io::{self, Read};
use std::mem;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use fixplan_values::Symbols;

use super::Format;
use super::blocks::{BLOCK, Blocks};
use super::decode::{self, Decoded};
use super::doubts::Totals;
use super::rows::Rows;
use super::source::Stream;

/// With less of the file than this for each thread, waking it costs more than it saves.
pub(super) const BYTES_PER_THREAD: u64 = 4 * BLOCK as u64;

/// Reading and delivering are serial, so further threads would only queue.
const MOST_THREADS: usize = 8;

/// What one thread makes rows of blocks with.
pub(super) trait BlockParser {
    /// Fails if any row is bad.
    fn parse(&mut self, text: &str) -> Option<()>;
    /// Adds the rows just parsed from `text`.
    fn deliver(&mut self, text: &str, rows: &mut Rows, symbols: &mut Symbols);
}

/// Makes one of any reader of whole texts, by giving each block a table of symbols of its own.
pub(super) struct Apart<'a, F> {
    format: &'a Format,
    read: F,
    parsed: Option<(Rows, Symbols)>,
}

impl<'a, F: Fn(&str, &mut Symbols) -> Option<Rows>> Apart<'a, F> {
    pub(super) fn new(format: &'a Format, read: F) -> Self {
        Self { format, read, parsed: None }
    }
}

impl<F: Fn(&str, &mut Symbols) -> Option<Rows>> BlockParser for Apart<'_, F> {
    fn parse(&mut self, text: &str) -> Option<()> {
        let mut own = Symbols::default();
        (self.read)(text, &mut own).map(|rows| self.parsed = Some((rows, own)))
    }

    fn deliver(&mut self, _: &str, rows: &mut Rows, symbols: &mut Symbols) {
        let (parsed, own) = self.parsed.take().expect("a block is parsed before it is delivered");
        rows.adopt(parsed, &own, self.format, symbols);
    }
}

/// What the lines of a text are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lines {
    /// Each is a row, and gets one line feed at its end.
    Rows,
    /// A line end between quotes is part of a field, and stays as it is.
    Quoted,
}

impl Lines {
    fn decode(self, block: Vec<u8>) -> Decoded {
        if self == Lines::Rows { decode::lines(block) } else { decode::text(block) }
    }
}

/// A file of which the first block has been read.
pub(super) struct Plain<'a> {
    pub(super) first: Decoded,
    blocks: Blocks<Box<dyn Read + Send + 'a>>,
    lines: Lines,
    size: u64,
}

/// The rows of a file, and whether some were taken for Windows-1252.
pub(super) struct Streamed {
    pub(super) rows: Rows,
    pub(super) is_legacy: bool,
    /// Of all rows, also those that were sifted out.
    pub(super) totals: Totals,
}

pub(super) enum Failure {
    Io(io::Error),
    BadRow,
}

impl<'a> Plain<'a> {
    pub(super) fn start(Stream { bytes, size }: Stream<'a>, lines: Lines) -> io::Result<Self> {
        let mut blocks = Blocks::new(bytes, lines == Lines::Quoted);
        let mut first = Vec::new();
        blocks.next(&mut first)?;
        Ok(Self { first: lines.decode(first), blocks, lines, size })
    }

    /// Reads the rows of `first` and of the rest, on the threads that this one may use.
    pub(super) fn finish<P: BlockParser>(
        self,
        format: &Format,
        symbols: &mut Symbols,
        parser: impl Fn() -> P + Sync,
    ) -> Result<Streamed, Failure> {
        let Self { first, blocks, lines, size } = self;
        let all = Streamed { rows: Rows::new(format), is_legacy: false, totals: Totals::default() };
        let mut sink = Sink { size, format, symbols, all, failure: None };
        let (pass, turn) = sync_channel(1);
        pass.send(&mut sink).expect("the receiver is alive");
        let relay = Relay(Mutex::new(Queue { first: Some(first), blocks, turn }), lines);
        let work = || _ = relay.work(&mut parser());
        let useful = (size / BYTES_PER_THREAD).min(MOST_THREADS as u64) as usize;
        fixplan_runtime::parallel::with_helpers(useful.saturating_sub(1), work, work);
        drop((pass, relay));
        sink.failure.map_or(Ok(sink.all), Err)
    }
}

/// Where parsed blocks end up.
struct Sink<'a> {
    /// Of the file in bytes, or 0 where that is unknown.
    size: u64,
    symbols: &'a mut Symbols,
    format: &'a Format,
    all: Streamed,
    failure: Option<Failure>,
}

impl Sink<'_> {
    fn accept(&mut self, parser: &mut dyn BlockParser, Decoded { text, is_legacy }: &Decoded) {
        self.all.is_legacy |= is_legacy;
        let from = self.all.rows.batch.rows;
        parser.deliver(text, &mut self.all.rows, self.symbols);
        let batch = &mut self.all.rows.batch;
        self.all.totals.add(self.format, batch, from);
        self.format.sieve.iter().for_each(|sieve| sieve.sift(batch, from, self.symbols));
        if from == 0 && self.size > 2 * BLOCK as u64 {
            let blocks = self.size as usize / text.len().max(BLOCK) + 1;
            let rows = batch.rows.saturating_mul(blocks + blocks / 8);
            batch.columns.iter_mut().for_each(|column| column.expect_rows(rows));
        }
    }
}

/// The right to deliver, which each block's thread passes to the thread of the next block.
///
/// A thread that fails or panics drops it instead, and that stops all later ones. Waiting for it
/// cannot deadlock the pool: every earlier block is in the hands of a thread that is running.
type Baton<'s, 'a> = &'s mut Sink<'a>;

/// The blocks that no thread has taken.
struct Queue<'s, 'a> {
    /// The first block, decoded already.
    first: Option<Decoded>,
    blocks: Blocks<Box<dyn Read + Send + 's>>,
    /// Where the baton will arrive for the next block.
    turn: Receiver<Baton<'s, 'a>>,
}

/// A block's place in the order of delivery.
struct Leg<'s, 'a> {
    turn: Receiver<Baton<'s, 'a>>,
    pass: SyncSender<Baton<'s, 'a>>,
}

/// The threads that read one file.
struct Relay<'s, 'a>(Mutex<Queue<'s, 'a>>, Lines);

impl<'s, 'a> Relay<'s, 'a> {
    /// Parses and delivers blocks until none is left or one has failed.
    fn work(&self, parser: &mut dyn BlockParser) -> Option<()> {
        let mut block = Decoded { text: String::new(), is_legacy: false };
        loop {
            let (leg, read) = self.take(&mut block)?;
            let parsed = (read.map_err(Failure::Io))
                .and_then(|()| parser.parse(&block.text).ok_or(Failure::BadRow));
            let sink = leg.turn.recv().ok()?;
            if let Err(failure) = parsed {
                sink.failure = Some(failure);
                return None;
            }
            sink.accept(parser, &block);
            leg.pass.send(sink).ok()?;
        }
    }

    /// Replaces `text` with the next block, if there is one.
    fn take(&self, text: &mut Decoded) -> Option<(Leg<'s, 'a>, io::Result<()>)> {
        let mut queue = self.0.lock().ok()?;
        if queue.first.is_none() && queue.blocks.finished() {
            return None;
        }
        let (pass, next) = sync_channel(1);
        let leg = Leg { turn: mem::replace(&mut queue.turn, next), pass };
        if let Some(first) = queue.first.take() {
            *text = first;
            return Some((leg, Ok(())));
        }
        let mut block = mem::take(&mut text.text).into_bytes();
        let read = queue.blocks.next(&mut block);
        drop(queue);
        Some((leg, read.map(|()| *text = self.1.decode(block))))
    }
}
