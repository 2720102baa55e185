//! Connects every process with every other, within a deadline, and checks that they belong together.
//!
//! A process dials those with lower numbers, twice each: one line is for timely, and the other for
//! the watch.
//!
//! With a secret, no caller who lacks it can end or shorten the meeting. Its claim serves only to
//! explain, at the deadline, why a process is missing.

use std::net::TcpListener;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use super::greet::{Arrival, Greeter, Hello, dial};
use super::line::Line;
use super::lobby::Lobby;
use super::secret::Secret;
use crate::{Alarm, Failure};

/// How long a process that has refused another stays, so that the rest hear of it too.
const LINGER: Duration = Duration::from_secs(3);

/// No more calls are taken in a row, so that a flood of them cannot hold up the rest.
const CALLS_AT_ONCE: usize = 16;

const SAME_SECRET: &str = "give every process the same `--secret-file`";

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
    /// What the others must prove, and what seals the traffic.
    pub secret: Option<Secret>,
}

/// The connections to one other process.
pub(super) struct Lines {
    pub(super) data: Arc<Line>,
    pub(super) control: Arc<Line>,
}

impl Roster {
    /// What messages call a process.
    pub fn name(&self, process: usize) -> String {
        let address = self.hosts.get(process).map_or("not listed", String::as_str);
        format!("process {process} ({address})")
    }

    /// The lines to each process but this one. `program` stands for all that they must agree on.
    pub(super) fn meet(
        &self,
        program: u64,
        alarm: &dyn Alarm,
    ) -> Result<Vec<Option<Lines>>, Failure> {
        let (arrive, arrivals) = mpsc::channel();
        // The threads that dial give up once this is dropped.
        let greeter = Arc::new(Greeter {
            ours: Hello::new(program, self.hosts.len(), self.process),
            secret: self.secret.clone(),
            arrive,
            patience: self.patience.max(LINGER),
        });
        for (to, address) in self.hosts[..self.process].iter().cloned().enumerate() {
            let greeter = Arc::downgrade(&greeter);
            thread::spawn(move || dial(&greeter, &address, to));
        }
        self.listener.set_nonblocking(true).map_err(Failure::io)?;

        let mut lobby = Lobby::new(self.hosts.len());
        let mut pairs = vec![[None, None]; self.hosts.len()];
        let mut turned_away = vec![None; self.hosts.len()];
        let (mut started, mut patience) = (Instant::now(), self.patience);
        let mut refusal = None;
        loop {
            let is_missing =
                |&peer: &usize| peer != self.process && pairs[peer].iter().any(Option::is_none);
            let missing: Vec<usize> = (0..pairs.len()).filter(is_missing).collect();
            if missing.is_empty() {
                break;
            }
            if started.elapsed() > patience {
                return Err(refusal.unwrap_or_else(|| self.absent(&missing, &turned_away)));
            }
            alarm.check()?;
            for socket in self.listener.incoming().map_while(Result::ok).take(CALLS_AT_ONCE) {
                let (greeter, caller) = (Greeter::clone(&greeter), lobby.seat(socket));
                // A caller for whom there is no thread is dropped, and a process calls again.
                drop(thread::Builder::new().spawn(move || greeter.answer(&caller)));
            }
            let first = arrivals.recv_timeout(Duration::from_millis(1));
            for arrival in first.into_iter().chain(arrivals.try_iter()) {
                let (peer, objection) = match arrival {
                    Arrival::Greeted { line, peer, theirs } => {
                        if let Some(pair) = pairs.get_mut(peer) {
                            pair[usize::from(theirs.is_control)] = Some(line);
                        }
                        (peer, greeter.ours.objection(peer, &theirs))
                    }
                    Arrival::Refused { peer, why } => {
                        (peer, Some(format!("{why}\n  = help: {SAME_SECRET}")))
                    }
                    Arrival::TurnedAway { peer, why } => {
                        if let Some(reason) = turned_away.get_mut(peer) {
                            *reason = Some(why);
                        }
                        continue;
                    }
                };
                if refusal.is_none()
                    && let Some(why) = objection
                {
                    refusal = Some(Failure::io(format_args!("{} {why}", self.name(peer))));
                    (started, patience) = (Instant::now(), LINGER);
                }
            }
        }
        let lines = |[data, control]: [Option<Arc<Line>>; 2]| -> Option<Lines> {
            Some(Lines { data: data?, control: control? })
        };
        refusal.map_or_else(|| Ok(pairs.into_iter().map(lines).collect()), Err)
    }

    fn absent(&self, missing: &[usize], turned_away: &[Option<&str>]) -> Failure {
        let names: Vec<String> = missing.iter().map(|&peer| self.name(peer)).collect();
        let note = |&peer: &usize| {
            let (name, why) = (self.name(peer), turned_away[peer]?);
            Some(format!("\n  = note: refused a caller that claimed to be {name}: it {why}"))
        };
        let notes: String = missing.iter().filter_map(note).collect();
        let help = if notes.is_empty() {
            "start one process for each line of the hosts file, and let each reach the others' ports"
        } else {
            SAME_SECRET
        };
        Failure::io(format_args!(
            "{} did not join within {:?}{notes}\n  = help: {help}",
            names.join(" and "),
            self.patience
        ))
    }
}
