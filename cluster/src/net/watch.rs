//! Tells the other processes that this one lives or why it failed, and hears the same from them.
//!
//! It has threads and connections of its own, so it works however long the engine is busy.

use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::net::{Shutdown, TcpStream};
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

/// A line of JSON on the control connection.
#[derive(Serialize, Deserialize)]
enum Notice {
    Beat,
    Failed(Failure),
    Done,
}

/// Another process.
pub(super) struct Peer {
    name: String,
    lines: Lines,
    alarm: Arc<dyn Alarm>,
    /// Set once either side has said how it ends, after which a broken connection is no news.
    is_parting: AtomicBool,
}

impl Peer {
    pub(super) fn new(name: String, lines: Lines, alarm: Arc<dyn Alarm>) -> Self {
        Self { name, lines, alarm, is_parting: AtomicBool::new(false) }
    }

    /// Reports that timely's connection broke, unless the other one soon tells why.
    pub(super) fn lose_data(&self) {
        for _ in 0..400 {
            if self.is_parting.load(Ordering::Relaxed) {
                return;
            }
            thread::sleep(BEAT / 200);
        }
        self.part(Some(self.lost("its connection broke")));
    }

    fn listen(&self) {
        let mut input: BufReader<&TcpStream> = BufReader::new(&self.lines.control);
        let (mut line, mut missed): (Vec<u8>, u32) = (Vec::new(), 0);
        let is_silence = |error: &io::Error| -> bool {
            matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
        };
        while missed < MOST_MISSED_BEATS {
            if input.read_until(b'\n', &mut line).as_ref().is_err_and(is_silence) {
                missed += 1;
                continue;
            }
            match serde_json::from_slice(&std::mem::take(&mut line)) {
                Ok(Notice::Beat) => missed = 0,
                Ok(Notice::Done) => self.part(None),
                Ok(Notice::Failed(failure)) => self.part(Some(failure)),
                Err(_) => return self.part(Some(self.lost("it ended or was cut off"))),
            }
        }
        let why: String = format!("it has been silent for {:?}", BEAT * MOST_MISSED_BEATS);
        self.part(Some(self.lost(&why)));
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
        for socket in [&self.lines.data, &self.lines.control] {
            let _: io::Result<()> = socket.shutdown(Shutdown::Both);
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
        let mut listeners: Vec<JoinHandle<()>> = Vec::new();
        for peer in peers.iter().cloned() {
            peer.lines.control.set_read_timeout(Some(BEAT))?;
            listeners.push(thread::Builder::new().spawn(move || peer.listen())?);
        }
        let (last_word, heard): (Sender<Notice>, Receiver<Notice>) = mpsc::channel();
        let audience: Vec<Arc<Peer>> = peers.clone();
        let speaker: JoinHandle<()> =
            thread::Builder::new().spawn(move || speak(&audience, &heard))?;
        Ok(Self { peers, last_word, speaker, listeners })
    }

    /// Tells the others how this process ends. `drain` waits until timely's connections are closed,
    /// which after a failure is at once.
    pub(super) fn end(self, failure: Option<Failure>, drain: impl FnOnce()) {
        let hang_up = || self.peers.iter().for_each(|peer: &Arc<Peer>| peer.hang_up());
        let has_failed: bool = failure.is_some();
        self.peers.iter().for_each(|peer: &Arc<Peer>| peer.part(None));
        let notice: Notice = failure.map_or(Notice::Done, Notice::Failed);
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
    loop {
        let notice: Notice = match last_word.recv_timeout(BEAT) {
            Ok(notice) => notice,
            Err(RecvTimeoutError::Timeout) => Notice::Beat,
            Err(RecvTimeoutError::Disconnected) => return,
        };
        let line: String = serde_json::to_string(&notice).expect("a notice is plain data") + "\n";
        for peer in peers {
            // The listener reports a broken connection.
            let _: io::Result<()> = (&peer.lines.control).write_all(line.as_bytes());
        }
        if !matches!(notice, Notice::Beat) {
            return;
        }
    }
}
