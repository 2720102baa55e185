//! `fixplan lsp`: the Language Server Protocol on standard input and output.
//!
//! Invariants:
//! - One thread owns all state and writes all messages. Checks and costs are [`jobs`] on others.
//! - What a job found is dropped if its program has been edited since.

mod completion;
mod costs;
mod diagnostics;
mod jobs;
mod names;
mod outline;
mod programs;
mod requests;
mod server;
mod text;
mod tokens;

use std::io::{self, BufReader, Read, Write};
use std::path::PathBuf;
use std::sync::mpsc;

use clap::Args;
use lsp_server::Message;

use self::server::{Event, Server};
use crate::arguments::Reading;
use crate::failure::Failure;
use crate::supervisor::Budgets;

#[derive(Args)]
pub struct Lsp {
    /// The main files. Without them, a file belongs to those in or above its folder that include it
    programs: Vec<PathBuf>,
    /// The folder of the input files, from which the time of each rule is predicted
    #[arg(short = 'F', long, value_name = "FACTS")]
    fact_dir: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    budgets: Budgets,
    /// What some clients add; there is no other way
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run(arguments: Lsp, out: &mut dyn Write) -> Result<(), Failure> {
    if let Some(absent) = arguments.programs.iter().find(|main| !main.is_file()) {
        return Err(Failure::told(format_args!("there is no file {}", absent.display())));
    }
    let unreadable = |cause: io::Error| Failure::Reading(cause.to_string());
    let (sender, events) = mpsc::channel();
    let (mut input, heard) = (BufReader::new(own_input().map_err(unreadable)?), sender.clone());
    let listen = move || {
        let mut messages = std::iter::from_fn(|| Message::read(&mut input).transpose());
        let end =
            messages.try_for_each(|message| message.map(|it| drop(heard.send(Event::Heard(it)))));
        drop(heard.send(Event::Closed(end)));
    };
    std::thread::Builder::new().spawn(listen).map_err(unreadable)?;
    let mut server = Server::new(arguments, sender);
    while let Ok(first) = events.recv() {
        // No job starts for an edit that a later one has overtaken already.
        for event in std::iter::once(first).chain(events.try_iter()) {
            let end = server.handle(event);
            send(&mut server, out)?;
            if let Some(end) = end {
                return end;
            }
        }
        server.start_jobs();
    }
    Ok(())
}

fn send(server: &mut Server, mut out: &mut dyn Write) -> io::Result<()> {
    server.outbox.drain(..).try_for_each(|message| message.write(&mut out))
}

/// Standard input, which is empty from now on: a program may name it as a fact file.
#[cfg(unix)]
fn own_input() -> io::Result<impl Read + Send> {
    use std::os::fd::{AsFd, AsRawFd};
    let (own, empty) =
        (io::stdin().as_fd().try_clone_to_owned()?, std::fs::File::open("/dev/null")?);
    // SAFETY: both are open, and nothing has read from the one that is replaced.
    match unsafe { libc::dup2(empty.as_raw_fd(), libc::STDIN_FILENO) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(std::fs::File::from(own)),
    }
}

#[cfg(not(unix))]
fn own_input() -> io::Result<impl Read + Send> {
    Ok(io::stdin())
}
