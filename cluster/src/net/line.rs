//! A connection to another process, which is sealed if the cluster has a secret.
//!
//! Sealed bytes travel in records of two Noise messages: a length, and that many bytes. The length
//! has its own tag, or a changed one would leave the reader waiting for bytes that never come.
//! Each direction counts its messages for nonces, so none can be dropped, repeated or moved.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use snow::StatelessTransportState;

use super::secret::failed;

const TAG_BYTES: usize = 16;
const LENGTH_BYTES: usize = size_of::<u16>();

/// Noise allows no longer message.
const LONGEST_RECORD: usize = u16::MAX as usize - TAG_BYTES;

/// One thread may read while another writes. A read that timed out can be tried again, and one
/// of bytes that were altered fails with [`ErrorKind::InvalidData`], as do all after it.
pub(super) struct Line {
    socket: Arc<TcpStream>,
    seal: Option<Seal>,
    sent: AtomicU64,
    received: AtomicU64,
}

struct Seal {
    keys: StatelessTransportState,
    outgoing: Mutex<Outgoing>,
    incoming: Mutex<Incoming>,
}

#[derive(Default)]
struct Outgoing {
    nonce: u64,
    record: Vec<u8>,
}

#[derive(Default)]
struct Incoming {
    nonce: u64,
    /// What has come of the next message.
    sealed: Vec<u8>,
    /// That of the record, if its first message has been opened.
    length: Option<usize>,
    opened: Vec<u8>,
    served: usize,
}

impl Line {
    pub(super) fn new(socket: Arc<TcpStream>, keys: Option<StatelessTransportState>) -> Self {
        let seal =
            keys.map(|keys| Seal { keys, outgoing: Mutex::default(), incoming: Mutex::default() });
        Self { socket, seal, sent: AtomicU64::new(0), received: AtomicU64::new(0) }
    }

    /// For its settings and for shutting it down. Bytes go through the line itself.
    pub(super) fn socket(&self) -> &TcpStream {
        &self.socket
    }

    /// Both ends do this after the greetings, so that their counts can be compared.
    pub(super) fn start_counting(&mut self) {
        (self.sent, self.received) = Default::default();
    }

    /// How many bytes have been written.
    pub(super) fn sent(&self) -> u64 {
        self.sent.load(Ordering::Relaxed)
    }

    /// How many have been read.
    pub(super) fn received(&self) -> u64 {
        self.received.load(Ordering::Relaxed)
    }
}

impl Read for &Line {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = match &self.seal {
            Some(seal) => seal.read(&self.socket, out)?,
            None => self.socket().read(out)?,
        };
        self.received.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

impl Write for &Line {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = match &self.seal {
            Some(seal) => seal.write(&self.socket, bytes)?,
            None => self.socket().write(bytes)?,
        };
        self.sent.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seal {
    fn write(&self, mut socket: &TcpStream, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(LONGEST_RECORD)];
        let Outgoing { nonce, record } = &mut *self.outgoing.lock().expect("no writer panics");
        record.resize(LENGTH_BYTES + bytes.len() + 2 * TAG_BYTES, 0);
        let mut filled = 0;
        for part in [&(bytes.len() as u16).to_be_bytes(), bytes] {
            filled +=
                self.keys.write_message(*nonce, part, &mut record[filled..]).map_err(failed)?;
            *nonce += 1;
        }
        socket.write_all(record)?;
        Ok(bytes.len())
    }

    fn read(&self, socket: &TcpStream, out: &mut [u8]) -> io::Result<usize> {
        let Incoming { nonce, sealed, length, opened, served } =
            &mut *self.incoming.lock().expect("no reader panics");
        while *served == opened.len() {
            let size = length.unwrap_or(LENGTH_BYTES);
            let missing = size + TAG_BYTES - sealed.len();
            sealed.reserve(missing);
            if socket.take(missing as u64).read_to_end(sealed)? < missing {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            opened.resize(size, 0);
            *served = size;
            self.keys.read_message(*nonce, sealed, opened).or(Err(ErrorKind::InvalidData))?;
            *nonce += 1;
            sealed.clear();
            match length.take() {
                None => *length = Some(u16::from_be_bytes([opened[0], opened[1]]).into()),
                Some(_) => *served = 0,
            }
        }
        let count = (&opened[*served..]).read(out)?;
        *served += count;
        Ok(count)
    }
}
