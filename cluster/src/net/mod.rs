//! One timely worker in each process, and packets between them.

mod greet;
mod line;
mod link;
mod lobby;
mod meet;
mod secret;
mod watch;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::{
    CommsGuard, initialize_networking_from_sockets,
};
use timely::communication::{Allocator, Hooks};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::InputHandle;
use timely::dataflow::channels::pact::{Exchange, ParallelizationContract};
use timely::dataflow::operators::Operator;
use timely::worker::{Config, Worker};

use self::link::Link;
use self::meet::Lines;
pub use self::meet::Roster;
pub use self::secret::Secret;
use self::watch::{Peer, Watch};
use crate::values::Made;
use crate::{Alarm, Failure};

/// How soon an idle worker notices the alarm.
const NAP: Duration = Duration::from_millis(20);

/// Fills a stream of vectors.
pub(crate) type Vecs<T> = CapacityContainerBuilder<Vec<T>>;

/// All that ever crosses timely's connections, apart from its own progress.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Packet {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) signal: Signal,
    /// Rows end to end, in the sender's bits.
    pub(crate) words: Vec<u64>,
    /// The symbols and records in them that the receiver has not heard of.
    pub(crate) news: Vec<Made>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Signal {
    /// More is to come, or wanted.
    #[default]
    More,
    /// No more is.
    Last,
    /// Asks for the rows of a relation.
    Open(usize),
}

impl Packet {
    /// Takes each packet of a stream to the process that it is for.
    pub(crate) fn delivery() -> impl ParallelizationContract<u64, Vec<Packet>> {
        Exchange::new(|packet: &Packet| packet.to as u64)
    }
}

/// A process's membership of a cluster.
pub struct Session {
    pub(crate) roster: Roster,
    pub(crate) worker: Worker,
    alarm: Arc<dyn Alarm>,
    outbox: InputHandle<u64, Vecs<Packet>>,
    /// From each process, in the order of sending.
    inboxes: Rc<RefCell<Vec<VecDeque<Packet>>>>,
    watch: Watch,
    transport: CommsGuard,
}

impl Session {
    /// Waits for the other processes, which must come with the same `program`.
    pub fn join(roster: Roster, program: u64, alarm: Arc<dyn Alarm>) -> Result<Self, Failure> {
        let lines = roster.meet(program, &*alarm)?;
        Self::over(lines, roster, alarm)
            .map_err(|cause| Failure::io(format_args!("cannot join: {cause}")))
    }

    fn over(lines: Vec<Option<Lines>>, roster: Roster, alarm: Arc<dyn Alarm>) -> io::Result<Self> {
        let (mut peers, mut links): (Vec<Arc<Peer>>, Vec<Option<Link>>) = Default::default();
        for (process, lines) in lines.into_iter().enumerate() {
            let Some(lines) = lines else {
                links.push(None);
                continue;
            };
            let data = Arc::clone(&lines.data);
            let peer = Arc::new(Peer::new(roster.name(process), lines, alarm.clone()));
            peers.push(Arc::clone(&peer));
            links.push(Some(Link::new(data, Arc::new(move |cause| peer.lose_data(cause)))));
        }
        let watch = Watch::start(peers)?;
        let mut hooks = Hooks::default();
        // Buffers that a burst needed go back to the allocator.
        hooks.refill.limit = Some(2);
        let local = ProcessBuilder::new_typed_vector(1, hooks.refill.clone(), None);
        let (mut builders, transport) =
            initialize_networking_from_sockets(local, links, roster.process, 1, hooks)?;
        let allocator = Allocator::Tcp(builders.remove(0).build());
        // A worker that spins takes its core from the threads that it waits for, and one
        // without a clock never parks.
        let config = Config::default().idle_spin(Duration::ZERO);
        let mut worker = Worker::new(config, allocator, Some(Instant::now()));

        let inboxes = Rc::new(RefCell::new(vec![VecDeque::new(); roster.hosts.len()]));
        let mut outbox = InputHandle::new();
        let filled = Rc::clone(&inboxes);
        worker.dataflow(|scope| {
            outbox.to_stream(scope).sink(Packet::delivery(), "Mail", move |(input, _)| {
                input.for_each(|_, packets| {
                    for packet in packets.drain(..) {
                        filled.borrow_mut()[packet.from].push_back(packet);
                    }
                });
            });
        });
        Ok(Self { roster, worker, alarm, outbox, inboxes, watch, transport })
    }

    /// Tells the others that this process is done or why it failed, and disconnects.
    pub fn leave(self, failure: Option<Failure>) {
        let Self { worker, outbox, watch, transport, .. } = self;
        watch.end(failure, move || drop((outbox, worker, transport)));
    }

    /// This process's number.
    pub fn process(&self) -> usize {
        self.roster.process
    }

    /// How many there are.
    pub fn processes(&self) -> usize {
        self.roster.hosts.len()
    }

    pub(crate) fn check(&self) -> Result<(), Failure> {
        self.alarm.check()
    }

    /// Lets the dataflows work, or waits a moment if they have nothing to do.
    pub(crate) fn step(&mut self) -> Result<(), Failure> {
        self.check()?;
        self.worker.step_or_park(Some(NAP));
        Ok(())
    }

    pub(crate) fn send(&mut self, packets: impl IntoIterator<Item = Packet>) {
        let from = self.process();
        let mut packets: Vec<Packet> =
            packets.into_iter().map(|packet| Packet { from, ..packet }).collect();
        self.outbox.send_batch(&mut packets);
        // The end of an epoch is what flushes timely's buffers.
        self.outbox.advance_to(self.outbox.time() + 1);
        self.worker.step();
    }

    pub(crate) fn receive(&mut self, from: usize) -> Result<Packet, Failure> {
        // The alarm cuts the engine's work short, so nothing may seem to go on well after it.
        self.check()?;
        loop {
            if let Some(packet) = self.inboxes.borrow_mut()[from].pop_front() {
                return Ok(packet);
            }
            self.step()?;
        }
    }

    /// Sends a packet to each process, and returns one from each.
    pub(crate) fn swap(&mut self, packets: Vec<Packet>) -> Result<Vec<Packet>, Failure> {
        self.check()?;
        self.send(packets);
        (0..self.processes()).map(|from| self.receive(from)).collect()
    }

    /// What each process passed to this same call.
    pub(crate) fn gather(&mut self, words: &[u64]) -> Result<Vec<Vec<u64>>, Failure> {
        let copy = |to: usize| Packet { to, words: words.to_vec(), ..Packet::default() };
        let packets = self.swap((0..self.processes()).map(copy).collect())?;
        Ok(packets.into_iter().map(|packet| packet.words).collect())
    }
}
