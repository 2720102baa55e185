//! Connects every process with every other, within a deadline, and checks that they belong together.
//!
//! A process dials those with lower numbers, twice each: one line is for timely, and the other for
//! the watch.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::{Alarm, Failure};

/// How long a process that has refused another stays, so that the rest hear of it too.
const LINGER: Duration = Duration::from_secs(3);
const LONGEST_HELLO: usize = 1024;
const LONGEST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_DIAL: Duration = Duration::from_secs(3);

/// The processes of a cluster, as one of them sees it.
#[derive(Debug)]
pub struct Roster {
    /// The address of each.
    pub hosts: Vec<String>,
    /// This one's place among them.
    pub process: usize,
    /// Where this one listens.
    pub listener: TcpListener,
    /// How long to wait for the others to start.
    pub patience: Duration,
}

/// The connections to one other process.
pub(super) struct Lines {
    pub(super) data: TcpStream,
    pub(super) control: TcpStream,
}

/// The first line that each side sends. Any version must be able to read its first field.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
struct Hello {
    fixplan: String,
    program: u64,
    processes: usize,
    from: usize,
    to: usize,
    is_control: bool,
}

/// A connection, whom it should lead to, and what they said.
type Greeted = (TcpStream, usize, Hello);

impl Roster {
    /// What messages call a process.
    pub fn name(&self, process: usize) -> String {
        let address: &str = self.hosts.get(process).map_or("not listed", String::as_str);
        format!("process {process} ({address})")
    }

    /// The lines to each process but this one. `program` stands for all that they must agree on.
    pub(super) fn meet(
        &self,
        program: u64,
        alarm: &dyn Alarm,
    ) -> Result<Vec<Option<Lines>>, Failure> {
        let ours: Hello = Hello {
            fixplan: env!("CARGO_PKG_VERSION").to_owned(),
            program,
            processes: self.hosts.len(),
            from: self.process,
            ..Hello::default()
        };
        let (arrive, arrivals): (Sender<Greeted>, Receiver<Greeted>) = mpsc::channel();
        // The threads that dial give up once this is dropped.
        let greeter: Arc<Greeter> = Arc::new(Greeter { ours, arrive, patience: self.patience });
        for (to, address) in self.hosts[..self.process].iter().cloned().enumerate() {
            let greeter: Weak<Greeter> = Arc::downgrade(&greeter);
            thread::spawn(move || dial(&greeter, &address, to));
        }
        self.listener.set_nonblocking(true).map_err(Failure::io)?;

        let mut sockets: Vec<[Option<TcpStream>; 2]> =
            self.hosts.iter().map(|_: &String| [None, None]).collect();
        let (mut started, mut patience): (Instant, Duration) = (Instant::now(), self.patience);
        let mut refusal: Option<Failure> = None;
        loop {
            let is_missing = |&peer: &usize| -> bool {
                peer != self.process && sockets[peer].iter().any(Option::is_none)
            };
            let missing: Vec<usize> = (0..sockets.len()).filter(is_missing).collect();
            if missing.is_empty() {
                break;
            }
            if started.elapsed() > patience {
                return Err(refusal.unwrap_or_else(|| self.absent(&missing)));
            }
            alarm.check()?;
            while let Ok((socket, _)) = self.listener.accept() {
                let greeter: Greeter = Greeter::clone(&greeter);
                thread::spawn(move || greeter.answer(socket));
            }
            let Ok((socket, peer, theirs)) = arrivals.recv_timeout(Duration::from_millis(1)) else {
                continue;
            };
            if refusal.is_none()
                && let Some(why) = greeter.ours.objection(peer, &theirs)
            {
                refusal = Some(Failure::io(format_args!("{} {why}", self.name(peer))));
                (started, patience) = (Instant::now(), LINGER);
            }
            if let Some(pair) = sockets.get_mut(peer) {
                pair[usize::from(theirs.is_control)] = Some(socket);
            }
        }
        let lines = |[data, control]: [Option<TcpStream>; 2]| -> Option<Lines> {
            Some(Lines { data: data?, control: control? })
        };
        refusal.map_or_else(|| Ok(sockets.into_iter().map(lines).collect()), Err)
    }

    fn absent(&self, missing: &[usize]) -> Failure {
        let names: Vec<String> = missing.iter().map(|&peer: &usize| self.name(peer)).collect();
        Failure::io(format_args!(
            "{} did not join within {:?}\n  = help: start one process for each line of the hosts \
             file, and let each reach the others' ports",
            names.join(" and "),
            self.patience
        ))
    }
}

impl Hello {
    fn objection(&self, peer: usize, theirs: &Hello) -> Option<String> {
        if theirs.fixplan != self.fixplan {
            return Some(format!(
                "runs a different version of fixplan: {}, where this one runs {}\n  = help: \
                 install the same version on every machine",
                theirs.fixplan.escape_debug(),
                self.fixplan
            ));
        }
        let why: &str = if theirs.program != self.program {
            "runs a different program\n  = help: give every process the same rules, includes, \
             macros, goal, strategy and demand"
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

    fn send(&self, mut socket: &TcpStream) -> io::Result<()> {
        socket.write_all((serde_json::to_string(self)? + "\n").as_bytes())
    }

    /// Reads byte by byte, since what follows belongs to others.
    fn receive(mut socket: &TcpStream) -> io::Result<Hello> {
        let (mut line, mut byte): (Vec<u8>, [u8; 1]) = (Vec::new(), [0]);
        while byte != *b"\n" && line.len() < LONGEST_HELLO {
            socket.read_exact(&mut byte)?;
            line.extend(byte);
        }
        let hello: Hello = serde_json::from_slice(&line)?;
        if hello.fixplan.is_empty() { Err(io::ErrorKind::InvalidData.into()) } else { Ok(hello) }
    }
}

#[derive(Clone)]
struct Greeter {
    ours: Hello,
    arrive: Sender<Greeted>,
    patience: Duration,
}

impl Greeter {
    /// A caller that is no fixplan is dropped without a word.
    fn answer(&self, socket: TcpStream) -> io::Result<()> {
        self.prepare(&socket)?;
        let theirs: Hello = Hello::receive(&socket)?;
        Hello { to: theirs.from, is_control: theirs.is_control, ..self.ours.clone() }
            .send(&socket)?;
        self.hand_over((socket, theirs.from, theirs))
    }

    fn call(&self, address: &str, to: usize, is_control: bool) -> io::Result<()> {
        let connect = |address: SocketAddr| TcpStream::connect_timeout(&address, LONGEST_DIAL).ok();
        let socket: TcpStream =
            address.to_socket_addrs()?.find_map(connect).ok_or(io::ErrorKind::NotConnected)?;
        // A call to a local port where nobody listens can be given that very port.
        if socket.local_addr()? == socket.peer_addr()? {
            return Err(io::ErrorKind::NotConnected.into());
        }
        self.prepare(&socket)?;
        Hello { to, is_control, ..self.ours.clone() }.send(&socket)?;
        let theirs: Hello = Hello::receive(&socket)?;
        self.hand_over((socket, to, Hello { is_control, ..theirs }))
    }

    fn prepare(&self, socket: &TcpStream) -> io::Result<()> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(self.patience.max(LINGER)))
    }

    fn hand_over(&self, greeted: Greeted) -> io::Result<()> {
        greeted.0.set_read_timeout(None)?;
        self.arrive.send(greeted).map_err(io::Error::other)
    }
}

/// Calls until both lines stand, or the meeting is over.
fn dial(greeter: &Weak<Greeter>, address: &str, to: usize) {
    let mut pause: Duration = Duration::from_millis(2);
    for is_control in [false, true] {
        while let Some(greeter) = greeter.upgrade()
            && greeter.call(address, to, is_control).is_err()
        {
            thread::sleep(pause);
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }
}
