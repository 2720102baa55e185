//! The callers who have yet to say who they are. However many there are, and however long they
//! stay silent, they hold a bounded number of threads and sockets, and only during the meeting.

use std::collections::VecDeque;
use std::io;
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

/// Room for strangers, beyond a place for each process.
const SPARE_PLACES: usize = 64;

pub(super) struct Caller {
    pub(super) socket: Arc<TcpStream>,
    is_waiting: AtomicBool,
}

impl Caller {
    /// Takes it out of the lobby, to let it in or to hang up. Only the first to try succeeds.
    pub(super) fn take(&self) -> bool {
        self.is_waiting.swap(false, Ordering::Relaxed)
    }
}

/// Dropping it hangs up on all who still wait.
pub(super) struct Lobby {
    callers: VecDeque<Weak<Caller>>,
    places: usize,
}

impl Lobby {
    pub(super) fn new(processes: usize) -> Self {
        Self { callers: VecDeque::new(), places: processes + SPARE_PLACES }
    }

    /// In a full lobby it takes the place of the oldest, which calls again if it is a process.
    pub(super) fn seat(&mut self, socket: TcpStream) -> Arc<Caller> {
        self.callers.retain(|caller| caller.strong_count() > 0);
        if self.callers.len() == self.places {
            self.callers.pop_front().into_iter().for_each(hang_up);
        }
        let caller = Arc::new(Caller { socket: socket.into(), is_waiting: AtomicBool::new(true) });
        self.callers.push_back(Arc::downgrade(&caller));
        caller
    }
}

impl Drop for Lobby {
    fn drop(&mut self) {
        self.callers.drain(..).for_each(hang_up);
    }
}

fn hang_up(caller: Weak<Caller>) {
    if let Some(caller) = caller.upgrade()
        && caller.take()
    {
        let _: io::Result<()> = caller.socket.shutdown(Shutdown::Both);
    }
}
