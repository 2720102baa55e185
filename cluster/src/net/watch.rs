//! Tells the other processes that this one lives or why it failed, and hears the same from them.
//!
//! It has threads and connections of its own, so it works however long the engine is busy.

use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::net::Shutdown;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::meet::Lines;
use crate::{Alarm, Failure};

const BEAT: Duration = Duration::from_secs(1);

/// Silence is counted and not timed, so that a cluster that is suspended as a whole carries on.
const MOST_MISSED_BEATS: u32 = 15;

const ALTERED: &str = "its traffic was altered on the way";

/// A line of JSON on the control connection.
#[derive(Serialize, Deserialize)]
enum Notice {
    /// With the bytes sent so far on timely's connection, which could stall while this one works.
    Beat(u64),
    Failed(Failure),
    Done,
}

/// Another process.
pub(super) struct Peer {
    name: String,
    lines: Lines,
    alarm: Arc<dyn Alarm>,
    /// Set once this side has ended or either has failed, after which a broken connection is no news.
    is_parting: AtomicBool,
}

impl Peer {
    pub(super) fn new(name: String, lines: Lines, alarm: Arc<dyn Alarm>) -> Self {
        Self { name, lines, alarm, is_parting: AtomicBool::new(false) }
    }

    /// Reports that timely's connection broke, unless the other one soon tells why.
    pub(super) fn lose_data(&self, cause: ErrorKind) {
        if cause == ErrorKind::InvalidData {
            return self.part(Some(self.lost(ALTERED)));
        }
        for _ in 0..400 {
            if self.is_parting.load(Ordering::Relaxed) {
                return;
            }
            thread::sleep(BEAT / 200);
        }
        self.part(Some(self.lost("its connection broke")));
    }

    /// A process that is done owes no more beats. It still owes the rest of its data, whose loss
    /// `lose_data` reports.
    fn listen(&self) {
        let mut input = BufReader::new(&*self.lines.control);
        let (mut line, mut is_done) = (Vec::new(), false);
        let (mut missed, mut stalled, mut received) = (0, 0, 0);
        while missed.max(stalled) < MOST_MISSED_BEATS {
            match input.read_until(b'\n', &mut line).map_err(|error| error.kind()) {
                Err(ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                    missed += 1;
                    continue;
                }
                Err(ErrorKind::InvalidData) => return self.part(Some(self.lost(ALTERED))),
                _ => {}
            }
            match serde_json::from_slice(&std::mem::take(&mut line)) {
                Ok(Notice::Beat(sent)) => {
                    let before = std::mem::replace(&mut received, self.lines.data.received());
                    missed = 0;
                    stalled = if received == before && received < sent { stalled + 1 } else { 0 };
                }
                Ok(Notice::Done) => is_done = true,
                Ok(Notice::Failed(failure)) => self.part(Some(failure)),
                Err(_) if is_done => return,
                Err(_) => return self.part(Some(self.lost("it ended or was cut off"))),
            }
        }
        if !is_done {
            let what =
                if missed < stalled { "its data has been held up" } else { "it has been silent" };
            self.part(Some(self.lost(&format!("{what} for {:?}", BEAT * MOST_MISSED_BEATS))));
        }
        self.hang_up();
    }

    fn part(&self, failure: Option<Failure>) {
        if !self.is_parting.swap(true, Ordering::Relaxed)
            && let Some(failure) = failure
        {
            self.alarm.raise(failure);
        }
    }

    fn lost(&self, why: &str) -> Failure {
        Failure::io(format_args!("lost {} before the run was over: {why}", self.name))
    }

    /// Wakes every thread that reads or writes one of its connections.
    fn hang_up(&self) {
        for line in [&self.lines.data, &self.lines.control] {
            let _: io::Result<()> = line.socket().shutdown(Shutdown::Both);
        }
    }
}

pub(super) struct Watch {
    peers: Vec<Arc<Peer>>,
    last_word: Sender<Notice>,
    speaker: JoinHandle<()>,
    listeners: Vec<JoinHandle<()>>,
}

impl Watch {
    pub(super) fn start(peers: Vec<Arc<Peer>>) -> io::Result<Self> {
        let mut listeners = Vec::new();
        for peer in peers.iter().cloned() {
            peer.lines.control.socket().set_read_timeout(Some(BEAT))?;
            listeners.push(thread::Builder::new().spawn(move || peer.listen())?);
        }
        let (last_word, heard) = mpsc::channel();
        let audience = peers.clone();
        let speaker = thread::Builder::new().spawn(move || speak(&audience, &heard))?;
        Ok(Self { peers, last_word, speaker, listeners })
    }

    /// Tells the others how this process ends. `drain` waits until timely's connections are closed,
    /// which after a failure is at once.
    pub(super) fn end(self, failure: Option<Failure>, drain: impl FnOnce()) {
        let hang_up = || self.peers.iter().for_each(|peer| peer.hang_up());
        let has_failed = failure.is_some();
        self.peers.iter().for_each(|peer| peer.part(None));
        let notice = failure.map_or(Notice::Done, Notice::Failed);
        self.last_word.send(notice).expect("the speaker waits for it");
        self.speaker.join().expect("the speaker does not panic");
        if has_failed {
            hang_up();
        }
        drain();
        hang_up();
        for listener in self.listeners {
            listener.join().expect("a listener does not panic");
        }
    }
}

fn speak(peers: &[Arc<Peer>], last_word: &Receiver<Notice>) {
    let tell = |peer: &Peer, notice: &Notice| {
        let line = serde_json::to_string(notice).expect("a notice is plain data") + "\n";
        // The listener reports a broken connection.
        let _: io::Result<()> = (&*peer.lines.control).write_all(line.as_bytes());
    };
    loop {
        match last_word.recv_timeout(BEAT) {
            Ok(notice) => return peers.iter().for_each(|peer| tell(peer, &notice)),
            Err(RecvTimeoutError::Timeout) => {
                peers.iter().for_each(|peer| tell(peer, &Notice::Beat(peer.lines.data.sent())));
            }
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
