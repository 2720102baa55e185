//! Streams results to process 0, which merges the sorted shares as it writes them.
//!
//! A process sends its next packet only when asked, so no result is ever held in one place.

use std::cmp::Ordering;
use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Mutex, PoisonError};

use fixplan_compiler::ir::RelId;
use fixplan_runtime::batch::Visit;
use fixplan_values::{Symbols, Type};

use crate::net::{Packet, Signal};
use crate::plan::Place;
use crate::shares::ROWS_PER_TURN;
use crate::values::{Packer, Router, Sort, Unpacker};
use crate::{Common, Failure, Session};

/// This process's share of a result.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    /// Of its columns.
    pub kinds: &'a [Type],
    /// What its values refer to.
    pub symbols: &'a Symbols,
    /// Visits them in ascending order, until a visit fails.
    pub each: &'a dyn Fn(Visit<'_>) -> io::Result<()>,
}

impl Rows<'_> {
    fn sorts(&self) -> Vec<Sort> {
        self.kinds.iter().copied().map(Sort::of_kind).collect()
    }

    fn order(&self, left: &[u64], right: &[u64]) -> Ordering {
        let differs = |&at: &usize| left[at] != right[at];
        (0..self.kinds.len())
            .find(differs)
            .map_or(Ordering::Equal, |at| self.kinds[at].compare(left[at], right[at], self.symbols))
    }
}

impl Session {
    /// On a process other than 0, the result that is wanted next. Nothing when all are written.
    pub fn request(&mut self) -> Result<Option<RelId>, Failure> {
        let Signal::Open(relation) = self.receive(0)?.signal else { return Ok(None) };
        Ok(Some(RelId::new(relation)))
    }

    /// Answers a [`Session::request`].
    pub fn serve(&mut self, rows: Rows<'_>, common: Common) -> Result<(), Failure> {
        let router = Router::new(common, self.process(), 1);
        let mut packer = Packer::new(rows.sorts(), Place::Everywhere, 1);
        let (mut count, mut answer): (usize, Result<Signal, Failure>) = (0, Ok(Signal::More));
        let visited: io::Result<()> = (rows.each)(&mut |row: &[u64]| {
            packer.add(row, &router, rows.symbols);
            count += 1;
            if count.is_multiple_of(ROWS_PER_TURN) {
                self.send(packer.take(router.process));
                answer = self.receive(0).map(|packet| packet.signal);
            }
            match answer {
                Ok(Signal::More) => Ok(()),
                _ => Err(io::ErrorKind::Interrupted.into()),
            }
        });
        if answer? == Signal::More {
            visited.map_err(Failure::io)?;
            self.check()?;
            let last = |packet: Packet| Packet { signal: Signal::Last, ..packet };
            self.send(packer.take(router.process).map(last));
        }
        Ok(())
    }

    /// On process 0, the two ends of a way to the other shares. Any thread may use the first.
    pub fn results(&self) -> (Results, Switchboard) {
        let (call, calls) = mpsc::channel();
        let (reply, replies) = mpsc::channel();
        let line = Mutex::new(Line { call, replies });
        (Results { line, processes: self.processes() }, Switchboard { calls, reply })
    }
}

enum Call {
    Send(usize, Signal),
    Receive(usize),
    Close(Option<Failure>),
}

type Reply = Result<Packet, Failure>;

/// Works a [`Session`], which cannot leave its thread, on behalf of [`Results`].
pub struct Switchboard {
    calls: Receiver<Call>,
    reply: Sender<Reply>,
}

impl Switchboard {
    /// Returns when the results are closed. It fails if any of them lacked rows.
    pub fn run(self, session: &mut Session) -> Result<(), Failure> {
        let signal = |to: usize, signal: Signal| Packet { to, signal, ..Packet::default() };
        for call in self.calls {
            match call {
                Call::Send(to, what) => session.send([signal(to, what)]),
                Call::Receive(from) => {
                    let reply = session.receive(from);
                    let failure = reply.as_ref().err().cloned();
                    self.reply.send(reply).map_err(Failure::io)?;
                    failure.map_or(Ok(()), Err)?;
                }
                Call::Close(Some(failure)) => return Err(failure),
                Call::Close(None) => {
                    session.send((1..session.processes()).map(|to| signal(to, Signal::Last)));
                    return Ok(());
                }
            }
        }
        Err(Failure::io(format_args!("{} dropped the results", session.roster.name(0))))
    }
}

/// The other processes' shares of the results.
pub struct Results {
    line: Mutex<Line>,
    processes: usize,
}

struct Line {
    call: Sender<Call>,
    replies: Receiver<Reply>,
}

/// The rows of one process that have arrived and were not visited yet.
struct Cursor {
    from: usize,
    words: Vec<u64>,
    at: usize,
    /// Whether a packet has been asked for.
    is_open: bool,
}

impl Results {
    /// Visits the rows of all shares of a relation in ascending order, until a visit fails.
    pub fn merge(&self, relation: RelId, own: Rows<'_>, visit: Visit<'_>) -> io::Result<()> {
        let line = self.line.lock().unwrap_or_else(PoisonError::into_inner);
        let mut merger = Merger {
            line: &line,
            own,
            unpacker: Unpacker::new(own.sorts(), self.processes),
            cursors: Vec::new(),
        };
        for from in 1..self.processes {
            line.send(Call::Send(from, Signal::Open(relation.index())))?;
        }
        for from in 1..self.processes {
            merger.enter(Cursor { from, words: Vec::new(), at: 0, is_open: true })?;
        }
        let visited = (own.each)(&mut |row: &[u64]| {
            merger.visit_before(Some(row), visit)?;
            visit(row)
        })
        .and_then(|()| merger.visit_before(None, visit));
        for cursor in merger.cursors.iter().filter(|cursor| cursor.is_open) {
            if line.receive(cursor.from)?.signal == Signal::More {
                line.send(Call::Send(cursor.from, Signal::Last))?;
            }
        }
        visited
    }

    /// Lets the other processes end, well or with a failure.
    pub fn close(&self, failure: Option<Failure>) {
        let line = self.line.lock().unwrap_or_else(PoisonError::into_inner);
        // If the switchboard has stopped, they have been told why.
        let _: io::Result<()> = line.send(Call::Close(failure));
    }
}

impl Line {
    fn send(&self, call: Call) -> io::Result<()> {
        self.call.send(call).map_err(|_| io::Error::other(ENDED))
    }

    fn receive(&self, from: usize) -> io::Result<Packet> {
        self.send(Call::Receive(from))?;
        self.replies.recv().ok().and_then(Result::ok).ok_or_else(|| io::Error::other(ENDED))
    }
}

/// The switchboard reports the cause.
const ENDED: &str = "the cluster has failed";

struct Merger<'a> {
    line: &'a Line,
    own: Rows<'a>,
    unpacker: Unpacker,
    /// Each has a row, and the last has the least.
    cursors: Vec<Cursor>,
}

impl Merger<'_> {
    /// Visits the other processes' rows that come before `limit`.
    fn visit_before(&mut self, limit: Option<&[u64]>, visit: Visit<'_>) -> io::Result<()> {
        let arity = self.own.kinds.len();
        while let Some((least, others)) = self.cursors.split_last_mut() {
            let precedes = |row: &[u64], other: Option<&[u64]>| {
                other.is_none_or(|other| self.own.order(row, other).is_lt())
            };
            let next = others.last().map(|it| &it.words[it.at..]);
            loop {
                let row = &least.words[least.at..][..arity];
                if !precedes(row, limit) {
                    return Ok(());
                }
                visit(row)?;
                least.at += arity.max(1);
                if least.at == least.words.len() || !precedes(&least.words[least.at..], next) {
                    break;
                }
            }
            let moved = self.cursors.pop().expect("it was just read");
            self.enter(moved)?;
        }
        Ok(())
    }

    /// Puts a cursor in its place, unless its rows have run out.
    fn enter(&mut self, mut cursor: Cursor) -> io::Result<()> {
        if cursor.at == cursor.words.len() && cursor.is_open {
            let packet = self.line.receive(cursor.from)?;
            cursor.is_open = packet.signal == Signal::More;
            if cursor.is_open {
                self.line.send(Call::Send(cursor.from, Signal::More))?;
            }
            (cursor.words, cursor.at) = (self.unpacker.unpack(packet, self.own.symbols), 0);
        }
        if cursor.at < cursor.words.len() {
            let row = &cursor.words[cursor.at..];
            let is_later = |other: &Cursor| self.own.order(&other.words[other.at..], row).is_gt();
            let place = self.cursors.partition_point(is_later);
            self.cursors.insert(place, cursor);
        }
        Ok(())
    }
}
