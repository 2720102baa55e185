//! What the processes of a cluster prove to each other, and the handshake in which they do.

use std::fmt;
use std::io::{self, Read, Write};
use std::net::TcpStream;

use blake2::{Blake2s256, Digest};
use snow::{Builder, HandshakeState, StatelessTransportState};

/// The caller proves the secret first, so one who lacks it gets nothing to test guesses against.
/// The keys are ephemeral, so a secret that leaks later opens no recorded traffic.
const PATTERN: &str = "Noise_NNpsk0_25519_ChaChaPoly_BLAKE2s";
const PROLOGUE: &[u8] = b"fixplan cluster";

/// Either message of the handshake: a public key and a tag.
type Message = [u8; 48];

/// The answer to a caller with another secret.
const REFUSAL: Message = [0; _];

/// The key that all processes of a cluster share.
#[derive(Clone)]
pub struct Secret([u8; 32]);

impl Secret {
    /// The key for some bytes, which must be hard to guess.
    pub fn new(bytes: &[u8]) -> Self {
        Self(Blake2s256::digest(bytes).into())
    }

    /// The caller's keys for a connection, or `None` if the other side has another secret.
    pub(super) fn call(&self, socket: &TcpStream) -> io::Result<Option<StatelessTransportState>> {
        let mut state = self.builder().and_then(Builder::build_initiator).map_err(failed)?;
        send(&mut state, socket)?;
        if !verify(&mut state, socket)? {
            return Ok(None);
        }
        state.into_stateless_transport_mode().map(Some).map_err(failed)
    }

    /// The same for the side that was called. A recorded call gets this far too, so the caller is
    /// proven only by the first thing that it sends under the keys.
    pub(super) fn answer(
        &self,
        mut socket: &TcpStream,
    ) -> io::Result<Option<StatelessTransportState>> {
        let mut state = self.builder().and_then(Builder::build_responder).map_err(failed)?;
        if !verify(&mut state, socket)? {
            return socket.write_all(&REFUSAL).map(|()| None);
        }
        send(&mut state, socket)?;
        state.into_stateless_transport_mode().map(Some).map_err(failed)
    }

    fn builder(&self) -> Result<Builder<'_>, snow::Error> {
        Builder::new(PATTERN.parse()?).prologue(PROLOGUE)?.psk(0, &self.0)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Secret(..)")
    }
}

fn send(state: &mut HandshakeState, mut socket: &TcpStream) -> io::Result<()> {
    let mut message: Message = [0; _];
    state.write_message(&[], &mut message).map_err(failed)?;
    socket.write_all(&message)
}

fn verify(state: &mut HandshakeState, mut socket: &TcpStream) -> io::Result<bool> {
    let mut message: Message = [0; _];
    socket.read_exact(&mut message)?;
    Ok(state.read_message(&message, &mut []).is_ok())
}

pub(super) fn failed(cause: snow::Error) -> io::Error {
    io::Error::other(cause.to_string())
}
