//! Reads a fact file: threads parse blocks side by side, and deliver them in file order.

use std::fs::{File, Metadata};
use std::io;
use std::mem;
use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Mutex, MutexGuard};

use super::blocks::{BLOCK, Blocks};
use super::decode::{self, Foreign};
use super::parse::{BadRow, Parser};
use super::{Batch, FactError, Format, explain};
use crate::column::RawColumn;
use crate::symbols::{Symbols, TextHasher};

/// With less of the file than this for each thread, waking it costs more than it saves.
const BYTES_PER_THREAD: u64 = 4 * BLOCK as u64;

/// Reading and delivering are serial, so further threads would only queue.
const MOST_THREADS: usize = 8;

/// Reads every row of a fact file, interning its symbols in reading order.
///
/// Large files are parsed in the current rayon pool. An error is about the first bad row, and may
/// leave the symbols of earlier rows interned.
pub fn read(path: &Path, format: &Format, symbols: &mut Symbols) -> Result<Batch, FactError> {
    if format.delimiter.is_empty() || format.delimiter.contains(['\n', '\r']) {
        return Err(explain::bad_delimiter(path, &format.delimiter));
    }
    let unreadable = |error: io::Error| explain::unreadable(path, error);
    let file: File = File::open(path).map_err(unreadable)?;
    let size: u64 = file.metadata().map_or(0, |metadata: Metadata| metadata.len());
    let mut blocks: Blocks<File> = Blocks::new(file);
    let mut first: Vec<u8> = Vec::new();
    blocks.next(&mut first).map_err(unreadable)?;
    decode::open(&mut first).map_err(|kind: Foreign| explain::foreign(path, kind))?;
    let text: String = decode::text(first);
    explain::refuse_header(path, format, &text)?;

    let hasher: TextHasher = symbols.hasher();
    let batch: Batch = Batch { rows: 0, columns: vec![RawColumn::default(); format.columns.len()] };
    let mut sink: Sink<'_> = Sink { path, format, size, symbols, batch, error: None };
    let (pass, turn): (SyncSender<Baton<'_, '_>>, Receiver<Baton<'_, '_>>) = sync_channel(1);
    pass.send(&mut sink).expect("the receiver is alive");
    Relay::run(Queue { first: Some(text), blocks, turn }, format, &hasher, size);
    drop(pass);
    sink.error.map_or(Ok(sink.batch), Err)
}

/// Where parsed blocks end up.
struct Sink<'a> {
    path: &'a Path,
    format: &'a Format,
    /// Of the file in bytes, or 0 where that is unknown.
    size: u64,
    symbols: &'a mut Symbols,
    batch: Batch,
    error: Option<FactError>,
}

impl Sink<'_> {
    fn accept(&mut self, parser: &Parser<'_>, text: &str) {
        let first: bool = self.batch.rows == 0;
        parser.deliver(text, &mut self.batch, self.symbols);
        if first && self.size > 2 * BLOCK as u64 {
            let blocks: usize = self.size as usize / text.len().max(BLOCK) + 1;
            let rows: usize = self.batch.rows.saturating_mul(blocks + blocks / 8);
            self.batch
                .columns
                .iter_mut()
                .for_each(|column: &mut RawColumn| column.expect_rows(rows));
        }
    }

    fn fail(&mut self, failure: Failure) {
        self.error = Some(match failure {
            Failure::Io(error) => explain::unreadable(self.path, error),
            Failure::Row(bad) => explain::bad_row(self.path, self.format, self.batch.rows, &bad),
        });
    }
}

enum Failure {
    Io(io::Error),
    Row(BadRow),
}

/// The right to deliver, which each block's thread passes to the thread of the next block.
///
/// A thread that fails or panics drops it instead, and that stops all later ones. Waiting for it
/// cannot deadlock the pool: every earlier block is in the hands of a thread that is running.
type Baton<'s, 'a> = &'s mut Sink<'a>;

/// The blocks that no thread has taken.
struct Queue<'s, 'a> {
    /// The first block, decoded already.
    first: Option<String>,
    blocks: Blocks<File>,
    /// Where the baton will arrive for the next block.
    turn: Receiver<Baton<'s, 'a>>,
}

/// A block's place in the order of delivery.
struct Leg<'s, 'a> {
    turn: Receiver<Baton<'s, 'a>>,
    pass: SyncSender<Baton<'s, 'a>>,
}

/// The threads that read one file.
struct Relay<'s, 'a>(Mutex<Queue<'s, 'a>>);

impl<'s, 'a> Relay<'s, 'a> {
    fn run(queue: Queue<'s, 'a>, format: &Format, hasher: &TextHasher, size: u64) {
        let relay: Self = Self(Mutex::new(queue));
        let work = || {
            relay.work(Parser::new(format, hasher.clone()));
        };
        let useful: usize = (size / BYTES_PER_THREAD).min(MOST_THREADS as u64) as usize;
        if useful < 2 {
            return work();
        }
        rayon::in_place_scope(|scope: &rayon::Scope<'_>| {
            for _ in 1..useful.min(rayon::current_num_threads()) {
                scope.spawn(|_| work());
            }
            work();
        });
    }

    /// Parses and delivers blocks until none is left or one has failed.
    fn work(&self, mut parser: Parser<'_>) -> Option<()> {
        let mut text: String = String::new();
        loop {
            let (leg, read): (Leg<'s, 'a>, io::Result<()>) = self.take(&mut text)?;
            let parsed: Result<(), Failure> =
                read.map_err(Failure::Io).and_then(|()| parser.parse(&text).map_err(Failure::Row));
            let sink: Baton<'s, 'a> = leg.turn.recv().ok()?;
            if let Err(failure) = parsed {
                sink.fail(failure);
                return None;
            }
            sink.accept(&parser, &text);
            leg.pass.send(sink).ok()?;
        }
    }

    /// Replaces `text` with the next block, if there is one.
    fn take(&self, text: &mut String) -> Option<(Leg<'s, 'a>, io::Result<()>)> {
        let mut queue: MutexGuard<'_, Queue<'s, 'a>> = self.0.lock().ok()?;
        if queue.first.is_none() && queue.blocks.finished() {
            return None;
        }
        let (pass, next): (SyncSender<Baton<'s, 'a>>, Receiver<Baton<'s, 'a>>) = sync_channel(1);
        let leg: Leg<'s, 'a> = Leg { turn: mem::replace(&mut queue.turn, next), pass };
        if let Some(first) = queue.first.take() {
            *text = first;
            return Some((leg, Ok(())));
        }
        let mut block: Vec<u8> = mem::take(text).into_bytes();
        let read: io::Result<()> = queue.blocks.next(&mut block);
        drop(queue);
        Some((leg, read.map(|()| *text = decode::text(block))))
    }
}
