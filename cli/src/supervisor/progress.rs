//! One line on a terminal that shows how far a long run has come.
//!
//! The cursor rests at the start of the line, and all that is printed erases the line first.

use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use clap::builder::styling::Style;
use fixplan::Progress;

use crate::colour;

/// A run that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(700);
const INTERVAL: Duration = Duration::from_millis(100);
const ERASE: &str = "\r\x1b[K";

static SCREEN: Mutex<Screen> = Mutex::new(Screen::Blank);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Screen {
    Blank,
    Drawn,
    Ended,
}

pub(super) struct Line {
    style: Style,
    /// When the run was first seen, and when to draw next.
    times: Option<(Instant, Instant)>,
}

impl Line {
    /// Nothing, unless standard error is a terminal that can erase a line.
    pub(super) fn for_terminal() -> Option<Self> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|name| name == "dumb");
        let style = if colour::is_wanted() { Style::new().dimmed() } else { Style::new() };
        (io::stderr().is_terminal() && !is_dumb).then_some(Self { style, times: None })
    }

    pub(super) fn update(&mut self, progress: Option<Progress>, resident: Option<u64>) {
        let now = Instant::now();
        let Some(progress) = progress else {
            self.times = None;
            return erase(|| ());
        };
        let (since, due) = self.times.get_or_insert((now, now + DELAY));
        let mut screen = screen();
        if now < *due || *screen == Screen::Ended {
            return;
        }
        *due = now + INTERVAL;
        let Some(width) = foreground_width() else { return };
        let text = describe(&progress, resident, now - *since);
        // A line that wrapped could not be erased.
        let text: String = text.chars().take(width - 1).collect();
        _ = io::stderr().write_all(format!("{ERASE}{0}{text}{0:#}\r", self.style).as_bytes());
        *screen = Screen::Drawn;
    }
}

/// Takes the line away, and keeps it away while `print` runs.
pub fn erase<T>(print: impl FnOnce() -> T) -> T {
    let mut screen = screen();
    if *screen == Screen::Drawn {
        _ = io::stderr().write_all(ERASE.as_bytes());
        *screen = Screen::Blank;
    }
    print()
}

/// Takes it away for good.
pub fn end() {
    if std::mem::replace(&mut *screen(), Screen::Ended) == Screen::Drawn {
        _ = io::stderr().write_all(ERASE.as_bytes());
    }
}

fn screen() -> MutexGuard<'static, Screen> {
    SCREEN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn describe(progress: &Progress, resident: Option<u64>, time: Duration) -> String {
    let Progress { stratum, relations, round, rows, .. } = progress;
    let mut parts = vec![format!("{}s", time.as_secs())];
    parts.extend(resident.map(|bytes| format!("{} MB", grouped(bytes / 1_000_000))));
    if *stratum == 0 {
        parts.push(format!("reading {relations}"));
    } else {
        parts.push(format!("stratum {stratum}"));
        parts.extend((*round > 0).then(|| format!("round {}", grouped(*round))));
        parts.push(format!("{} rows of {relations}", grouped(*rows)));
    }
    parts.join("  ")
}

/// With commas between the thousands.
fn grouped(count: u64) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", grouped(count / 1000), count % 1000),
    }
}

/// The terminal's columns, unless another job has it.
fn foreground_width() -> Option<usize> {
    #[cfg(unix)]
    // SAFETY: both calls only ask about a descriptor.
    if unsafe { ![-1, libc::getpgrp()].contains(&libc::tcgetpgrp(libc::STDERR_FILENO)) } {
        return None;
    }
    let size = terminal_size::terminal_size_of(io::stderr());
    Some(size.map_or(80, |(terminal_size::Width(columns), _)| columns.max(1).into()))
}
