//! A connection that never fails in timely's eyes, since timely answers a failure with a panic.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::sync::Arc;

use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::networking::MessageHeader;

use super::line::Line;

const LEAST_ROOM: usize = 64 << 10;

/// Timely's last message: a header of zeros.
const GOODBYE: [u8; size_of::<MessageHeader>()] = [0; _];

/// Passes on whole messages only. When it breaks, it reports that and ends as a peer would.
pub(super) struct Link {
    line: Arc<Line>,
    on_break: Arc<dyn Fn(io::ErrorKind) + Send + Sync>,
    /// Up to `served` it has been passed on, up to `whole` it holds whole messages, and up to
    /// `filled` it holds anything.
    buffer: Vec<u8>,
    served: usize,
    whole: usize,
    filled: usize,
    has_ended: bool,
}

impl Link {
    pub(super) fn new(line: Arc<Line>, on_break: Arc<dyn Fn(io::ErrorKind) + Send + Sync>) -> Self {
        let buffer = Vec::new();
        Self { line, on_break, buffer, served: 0, whole: 0, filled: 0, has_ended: false }
    }

    fn receive(&mut self) {
        if self.whole > 0 {
            self.buffer.copy_within(self.whole..self.filled, 0);
            (self.served, self.whole, self.filled) = (0, 0, self.filled - self.whole);
        }
        self.buffer.resize(self.buffer.len().max(self.filled + LEAST_ROOM), 0);
        match (&*self.line).read(&mut self.buffer[self.filled..]) {
            Ok(count @ 1..) => self.filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            end => {
                (self.on_break)(end.err().map_or(io::ErrorKind::UnexpectedEof, |it| it.kind()));
                (self.buffer, self.filled) = (GOODBYE.to_vec(), GOODBYE.len());
            }
        }
        while !self.has_ended
            && let Some(header) = MessageHeader::try_read(&self.buffer[self.whole..self.filled])
        {
            self.whole += header.required_bytes();
            self.has_ended = header.length == 0;
        }
    }
}

impl Read for Link {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.served == self.whole && !self.has_ended {
            self.receive();
        }
        let count = (&self.buffer[self.served..self.whole]).read(out)?;
        self.served += count;
        Ok(count)
    }
}

/// What cannot be written is dropped, and the reading side then finds the connection broken.
impl Write for Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if (&*self.line).write_all(bytes).is_err() {
            self.shutdown(Shutdown::Both)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Link {
    fn try_clone(&self) -> io::Result<Self> {
        Ok(Self::new(Arc::clone(&self.line), Arc::clone(&self.on_break)))
    }

    /// It blocks from the start, as timely wants.
    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, how: Shutdown) -> io::Result<()> {
        self.line.socket().shutdown(how).or(Ok(()))
    }
}
