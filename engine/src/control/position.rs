//! Where an evaluation is, for other threads to read: to show progress, and to name a rule.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{Origin, Program, Rule};
use fixplan_compiler::source::{Sources, Span};

use super::Limit;
use super::lock;
use crate::{Error, ErrorKind};

/// After this many rounds, the rule that happens to be running says less than the one that grows.
const MANY_ROUNDS: u64 = 100;
/// The most relations that are named.
const NAMED: usize = 3;
const NO_RULE: usize = usize::MAX;

/// How far an evaluation has come.
pub struct Progress {
    /// Counted from 1. It is 0 while facts are read.
    pub stratum: usize,
    /// The first few of the stratum, or the one that is read.
    pub relations: String,
    /// The round of joins.
    pub round: u64,
    /// The rows that the stratum had when the round began.
    pub rows: u64,
}

/// Written by the evaluation, and read by any thread.
#[derive(Debug, Default)]
pub struct Position {
    stage: Mutex<Stage>,
    running: AtomicUsize,
    /// The rule that found most in the latest round that found anything.
    growing: AtomicUsize,
    /// The most words that a rule has found in this round.
    gain: AtomicUsize,
    round: AtomicU64,
    rows: AtomicU64,
}

/// Its buffers are used again, so that a prepared goal allocates nothing here.
#[derive(Debug, Default)]
struct Stage {
    /// The stratum, counted from 1; 0 before the first.
    number: usize,
    /// The stratum's relations, or before the first the one whose facts are being read.
    names: String,
    sources: Option<Sources>,
    rules: Vec<(usize, Span)>,
}

impl Position {
    pub fn load(&self, relation: &str) {
        self.leave();
        lock(&self.stage).names.push_str(relation);
    }

    pub fn enter(&self, program: &Program, stratum: &Stratum, sources: &Sources) {
        let mut stage = lock(&self.stage);
        stage.number += 1;
        stage.sources = Some(sources.clone());
        stage.rules.clear();
        stage.rules.extend(stratum.rules.iter().map(|&id| (id, program.rules[id].span)));
        name(program, stratum, &mut stage.names);
        // A kernel runs all rules at once, and then a recursive one stands for them.
        let recurs = |&&id: &&usize| {
            let rule = &program.rules[id];
            rule.body_atoms().any(|atom| stratum.has(atom.relation))
        };
        let first = stratum.rules.iter().find(recurs).or(stratum.rules.first());
        self.growing.store(first.copied().unwrap_or(NO_RULE), Relaxed);
        self.running.store(NO_RULE, Relaxed);
        self.round.store(0, Relaxed);
        self.rows.store(0, Relaxed);
    }

    /// Top-down, the rule that grows may lie in any stratum below the one that was entered.
    pub fn call_down(&self, program: &Program, rule: usize) {
        let Rule { head, span, .. } = &program.rules[rule];
        let mut stage = lock(&self.stage);
        stage.names.clone_from(&program.relations[head.relation].name);
        stage.rules = vec![(rule, *span)];
        self.start_rule(rule);
    }

    pub fn leave(&self) {
        let mut stage = lock(&self.stage);
        (stage.number, stage.sources) = (0, None);
        stage.names.clear();
    }

    /// Starts a round, in a stratum that has so many rows. Only one thread may call this.
    #[inline]
    pub fn start_round(&self, round: u64, rows: u64) {
        self.round.store(round, Relaxed);
        self.rows.store(rows, Relaxed);
        self.gain.store(0, Relaxed);
    }

    #[inline]
    pub fn start_rule(&self, rule: usize) {
        self.running.store(rule, Relaxed);
    }

    /// A rule has run to its end, and found so many words.
    #[inline]
    pub fn end_rule(&self, rule: usize, gain: usize) {
        if self.running.load(Relaxed) == rule {
            self.running.store(NO_RULE, Relaxed);
        }
        // What the first rules find is only where a recursion starts.
        let is_seed = self.round.load(Relaxed) == 0 && gain < 1 << 16;
        if !is_seed && gain > self.gain.load(Relaxed) {
            self.gain.store(gain, Relaxed);
            self.growing.store(rule, Relaxed);
        }
    }

    pub fn progress(&self) -> Option<Progress> {
        let stage = lock(&self.stage);
        let count = |it: &AtomicU64| {
            if stage.number > 0 { it.load(Relaxed) } else { 0 }
        };
        (!stage.names.is_empty()).then(|| Progress {
            stratum: stage.number,
            relations: stage.names.clone(),
            round: count(&self.round),
            rows: count(&self.rows),
        })
    }

    /// The error for a limit that is reached here and now.
    pub fn blame(&self, limit: Limit) -> Error {
        let Some(Progress { stratum, relations, round, rows }) = self.progress() else {
            return Error::new(ErrorKind::Limit, limit);
        };
        let doing = if stratum == 0 { "reading the facts of" } else { "deriving" };
        let message = format!("{limit} while {doing} `{relations}`");
        let rule = match self.running.load(Relaxed) {
            running if running != NO_RULE && round < MANY_ROUNDS => running,
            _ => self.growing.load(Relaxed),
        };
        let stage = lock(&self.stage);
        let found = stage.rules.iter().find(|(id, _)| *id == rule);
        let Some((sources, &(_, span))) = stage.sources.as_ref().zip(found) else {
            return Error::new(ErrorKind::Limit, message);
        };
        let label = match round {
            0 => "this rule was growing".to_owned(),
            _ => format!("this rule was growing, in round {round} at {rows} rows"),
        };
        let help = "bound or narrow the rule, or raise the limit; `fixplan check` finds \
            recursion that may not end, and cross products";
        let error = Diagnostic::error(message, span).with_label(label).with_help(help);
        Error { kind: ErrorKind::Limit, ..Error::in_program(&[error], sources) }
    }
}

/// Lists the first few relations of a stratum: the user's own, if it has any.
fn name(program: &Program, stratum: &Stratum, names: &mut String) {
    let all = stratum.relations.iter().map(|&id| &program.relations[id]);
    let has_own = all.clone().any(|it| it.origin == Origin::User);
    let listed = all.filter(|it| !has_own || it.origin == Origin::User);
    names.clear();
    for (place, relation) in listed.take(NAMED + 1).enumerate() {
        names.push_str(if place > 0 { ", " } else { "" });
        names.push_str(if place < NAMED { &relation.name } else { "..." });
    }
}
