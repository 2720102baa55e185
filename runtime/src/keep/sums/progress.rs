//! Watches an iteration of which nothing is known, and says when it has settled or will not.

use crate::value::Kind;

/// No iteration runs longer. One that settles in this time by [`SETTLED`] shrinks its steps fast
/// enough that all the rest add up to less than a relative 1e-9.
const MOST_ROUNDS: u64 = 1_000_000;
/// A relative step that counts as none.
const SETTLED: f64 = 4e-15;
/// Steps this small beside the largest value may be rounding, if they have stopped shrinking.
const NOISE: f64 = 1e-13;
/// Integers wrap, and a wrapped value can pass for a limit. So they must stay far from that.
const LARGEST_INTEGER: f64 = (1u64 << 53) as f64;

/// What a round showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The values are the limit.
    Settled,
    /// Another round is needed.
    Moving,
    /// There is no finite limit to be found.
    Diverges,
}

/// The course of one iteration.
pub struct Progress {
    round: Round,
    rounds: u64,
    /// For how many rounds steps may fail to shrink. A change may have to cross every value first.
    patience: u64,
    /// The least of the rounds' largest steps, and its round. Then the same for relative steps.
    least: (f64, u64),
    least_relative: (f64, u64),
}

/// The largest step, relative step and value of a round.
#[derive(Default)]
struct Round {
    step: f64,
    relative: f64,
    value: f64,
    /// Whether something changed that rounding cannot explain.
    has_news: bool,
    is_wild: bool,
}

impl Progress {
    /// For an iteration of so many values.
    pub fn new(values: usize) -> Self {
        let none: (f64, u64) = (f64::INFINITY, 0);
        let patience: u64 = values as u64 + 1000;
        Self { round: Round::default(), rounds: 0, patience, least: none, least_relative: none }
    }

    /// Notes a value's last and present bits.
    #[inline]
    pub fn note(&mut self, kind: Kind, old: u64, new: u64) {
        let [before, now]: [f64; 2] = [old, new].map(|bits: u64| match kind {
            Kind::Float => f64::from_bits(bits),
            Kind::Number => bits as i64 as f64,
            _ => bits as f64,
        });
        let round: &mut Round = &mut self.round;
        round.value = round.value.max(now.abs());
        if old != new {
            let (step, is_integer): (f64, bool) = ((now - before).abs(), kind != Kind::Float);
            round.step = round.step.max(step);
            round.relative = round.relative.max(step / now.abs());
            round.has_news |= is_integer || old == 0;
            round.is_wild |= !now.is_finite() || is_integer && old != 0 && step > LARGEST_INTEGER;
        }
    }

    /// Notes that a value has come or gone, and how many there are now.
    pub fn note_other_values(&mut self, values: usize) {
        self.round.has_news = true;
        if values as u64 + 1000 > self.patience {
            (self.patience, self.least) = (values as u64 + 1000, (f64::INFINITY, self.rounds));
        }
    }

    /// Judges the round that was noted.
    pub fn end_round(&mut self) -> Verdict {
        let Round { step, relative, value, has_news, is_wild } = std::mem::take(&mut self.round);
        self.rounds += 1;
        if step < self.least.0 {
            self.least = (step, self.rounds);
        }
        if relative < 0.999 * self.least_relative.0 || has_news {
            self.least_relative = (relative, self.rounds);
        }
        let stalled: u64 = self.rounds - self.least_relative.1;
        let is_noise: bool = step <= NOISE * value && stalled > 30 + self.rounds / 4;
        if is_wild {
            Verdict::Diverges
        } else if !has_news && (relative <= SETTLED || is_noise) {
            Verdict::Settled
        } else if self.rounds - self.least.1 > self.patience
            || self.rounds > MOST_ROUNDS.max(self.patience)
        {
            Verdict::Diverges
        } else {
            Verdict::Moving
        }
    }
}
