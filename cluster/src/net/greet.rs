//! What two processes say as a connection opens.
//!
//! Each sends a [`Hello`], the caller first. That of a process with a secret says only that it has
//! one, and the caller's number. If both have one, they shake hands and greet again under the seal.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::sync::mpsc::Sender;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::line::Line;
use super::lobby::Caller;
use super::secret::Secret;

const LONGEST_HELLO: usize = 1024;
const LONGEST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_DIAL: Duration = Duration::from_secs(3);

/// Stands in the place of the version, so that a release without secrets refuses it too.
const SEALED: &str = "sealed";

/// The first line that each side sends. Any version must be able to read its first field.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Hello {
    fixplan: String,
    program: u64,
    processes: usize,
    from: usize,
    to: usize,
    pub(super) is_control: bool,
}

/// How a greeting ended.
pub(super) enum Arrival {
    /// A line that should lead to `peer`, who has proven the secret if there is one.
    Greeted { line: Arc<Line>, peer: usize, theirs: Hello },
    /// What listens at the address of `peer` does not share this one's secret.
    Refused { peer: usize, why: &'static str },
    /// Nor does a caller who claimed to be `peer`, as anybody can.
    TurnedAway { peer: usize, why: &'static str },
}

const OTHER_SECRET: &str = "has another secret";
const NO_SECRET: &str = "has no secret";
const A_SECRET: &str = "has a secret, and this one has none";

impl Hello {
    pub(super) fn new(program: u64, processes: usize, from: usize) -> Self {
        let fixplan = env!("CARGO_PKG_VERSION").to_owned();
        Self { fixplan, program, processes, from, ..Self::default() }
    }

    fn sealed(from: usize) -> Self {
        Self { fixplan: SEALED.to_owned(), from, ..Self::default() }
    }

    fn is_sealed(&self) -> bool {
        self.fixplan == SEALED
    }

    pub(super) fn objection(&self, peer: usize, theirs: &Hello) -> Option<String> {
        if theirs.fixplan != self.fixplan {
            return Some(format!(
                "runs a different version of fixplan: {}, where this one runs {}\n  = help: \
                 install the same version on every machine",
                theirs.fixplan.escape_debug(),
                self.fixplan
            ));
        }
        let why = if theirs.program != self.program {
            "runs a different program\n  = help: give every process the same rules, includes, \
             macros, goal, strategy, demand and `--parts`"
        } else if (theirs.processes, theirs.from, theirs.to) != (self.processes, peer, self.from)
            || peer == self.from
        {
            "has a different list of hosts\n  = help: give every process the same hosts file and \
             a number of its own"
        } else {
            return None;
        };
        Some(why.to_owned())
    }

    fn send(&self, mut wire: impl Write) -> io::Result<()> {
        wire.write_all((serde_json::to_string(self)? + "\n").as_bytes())
    }

    /// Reads byte by byte, since what follows belongs to others.
    fn receive(mut wire: impl Read) -> io::Result<Hello> {
        let (mut line, mut byte) = (Vec::new(), [0]);
        while byte != *b"\n" && line.len() < LONGEST_HELLO {
            wire.read_exact(&mut byte)?;
            line.extend(byte);
        }
        let hello: Hello = serde_json::from_slice(&line)?;
        if hello.fixplan.is_empty() { Err(io::ErrorKind::InvalidData.into()) } else { Ok(hello) }
    }
}

#[derive(Clone)]
pub(super) struct Greeter {
    pub(super) ours: Hello,
    pub(super) secret: Option<Secret>,
    pub(super) arrive: Sender<Arrival>,
    /// How long the other side may be silent.
    pub(super) patience: Duration,
}

impl Greeter {
    /// A caller that is no fixplan is dropped without a word.
    pub(super) fn answer(&self, caller: &Caller) -> io::Result<()> {
        let socket: &TcpStream = &caller.socket;
        self.prepare(socket)?;
        let mut theirs = Hello::receive(socket)?;
        let peer = theirs.from;
        let keys = match &self.secret {
            Some(secret) => {
                Hello::sealed(0).send(socket)?;
                if !theirs.is_sealed() {
                    return self.report(Arrival::TurnedAway { peer, why: NO_SECRET });
                }
                let Some(keys) = secret.answer(socket)? else {
                    return self.report(Arrival::TurnedAway { peer, why: OTHER_SECRET });
                };
                Some(keys)
            }
            None if theirs.is_sealed() => {
                self.ours.send(socket)?;
                return self.report(Arrival::TurnedAway { peer, why: A_SECRET });
            }
            None => None,
        };
        let line = Line::new(Arc::clone(&caller.socket), keys);
        if self.secret.is_some() {
            theirs = Hello::receive(&line)?;
        }
        // The caller relies on the line once it has the reply, so the lobby must let go before.
        if !caller.take() {
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        Hello { to: theirs.from, is_control: theirs.is_control, ..self.ours.clone() }
            .send(&line)?;
        self.hand_over(line, theirs.from, theirs)
    }

    fn call(&self, address: &str, peer: usize, is_control: bool) -> io::Result<()> {
        let connect = |address: SocketAddr| TcpStream::connect_timeout(&address, LONGEST_DIAL).ok();
        let socket =
            address.to_socket_addrs()?.find_map(connect).ok_or(io::ErrorKind::NotConnected)?;
        // A call to a local port where nobody listens can be given that very port.
        if socket.local_addr()? == socket.peer_addr()? {
            return Err(io::ErrorKind::NotConnected.into());
        }
        self.prepare(&socket)?;
        let mut keys = None;
        if let Some(secret) = &self.secret {
            Hello::sealed(self.ours.from).send(&socket)?;
            if !Hello::receive(&socket)?.is_sealed() {
                return self.report(Arrival::Refused { peer, why: NO_SECRET });
            }
            keys = secret.call(&socket)?;
            if keys.is_none() {
                return self.report(Arrival::Refused { peer, why: OTHER_SECRET });
            }
        }
        let line = Line::new(Arc::new(socket), keys);
        Hello { to: peer, is_control, ..self.ours.clone() }.send(&line)?;
        let theirs = Hello::receive(&line)?;
        if theirs.is_sealed() {
            return self.report(Arrival::Refused { peer, why: A_SECRET });
        }
        self.hand_over(line, peer, Hello { is_control, ..theirs })
    }

    fn prepare(&self, socket: &TcpStream) -> io::Result<()> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(self.patience))
    }

    fn hand_over(&self, mut line: Line, peer: usize, theirs: Hello) -> io::Result<()> {
        line.socket().set_read_timeout(None)?;
        line.start_counting();
        self.report(Arrival::Greeted { line: Arc::new(line), peer, theirs })
    }

    fn report(&self, arrival: Arrival) -> io::Result<()> {
        self.arrive.send(arrival).or(Err(io::ErrorKind::BrokenPipe.into()))
    }
}

/// Calls until both lines stand or are refused, or the meeting is over.
pub(super) fn dial(greeter: &Weak<Greeter>, address: &str, to: usize) {
    let mut pause = Duration::from_millis(2);
    for is_control in [false, true] {
        while let Some(greeter) = greeter.upgrade()
            && greeter.call(address, to, is_control).is_err()
        {
            thread::sleep(pause);
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }
}
