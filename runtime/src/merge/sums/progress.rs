//! Watches an iteration of which nothing is known, and says when it has settled or will not.

use fixplan_values::Type;

/// No iteration runs longer. One that settles in this time by [`SETTLED`] shrinks its steps fast
/// enough that all the rest add up to less than a relative 1e-9.
const MOST_ROUNDS: u64 = 1_000_000;
/// A relative step that counts as none.
const SETTLED: f64 = 4e-15;
/// Steps this small beside the largest value that moves may be rounding, if they neither shrink
/// nor grow.
const NOISE: f64 = 1e-13;
/// A value counts as moving for this many rounds after a step.
const RECENT: u64 = 16;
/// Until this round, steps that keep doubling are given time to turn.
const LAST_RISE: u64 = 20_000;
/// Integers wrap, and a wrapped value can pass for a limit. So a cycle must keep them far from that.
const LARGEST_INTEGER: f64 = (1u64 << 53) as f64;

/// What a round showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The values are the limit.
    Settled,
    /// Another round is needed.
    Moving,
    /// No finite limit was found, which does not prove that there is none.
    Fails,
}

/// The course of one iteration.
pub struct Progress {
    round: Round,
    rounds: u64,
    /// The most values that there have been. A change may have to cross them all.
    values: u64,
    /// How many of them the last round moved.
    moved: u64,
    /// The largest step, as of the last time that it doubled.
    rise: f64,
    /// The largest value that has moved lately, and its round.
    scale: (f64, u64),
    /// The greatest of [`Round::sized`] since steps could be rounding, and the last round to add to it.
    peaks: ([f64; 2], u64),
    /// The least of the rounds' largest steps, and its round. Then the least relative step.
    least: (f64, u64),
    least_relative: f64,
}

/// The largest step, relative step and moving value of a round.
#[derive(Default)]
struct Round {
    step: f64,
    relative: f64,
    value: f64,
    /// Whether something changed that rounding cannot explain.
    has_news: bool,
    /// The largest steps of the values that move by over [`SETTLED`] and [`NOISE`] of themselves.
    /// So the last digits of a large value do not hide the growth of a small one.
    sized: [f64; 2],
    moved: u64,
    has_other_values: bool,
    is_infinite: bool,
    /// Whether an integer moved by over [`LARGEST_INTEGER`], and whether it did in its high half
    /// alone, as happens on the way to a limit that is due to wrapping.
    has_leap: bool,
    has_high_leap: bool,
}

impl Progress {
    /// For an iteration of so many values.
    pub fn new(values: usize) -> Self {
        Self {
            round: Round::default(),
            rounds: 0,
            values: values as u64,
            moved: 0,
            rise: 0.0,
            scale: (0.0, 0),
            peaks: ([0.0; 2], 0),
            least: (f64::INFINITY, 0),
            least_relative: f64::INFINITY,
        }
    }

    /// Notes a value's last and present bits.
    #[inline]
    pub fn note(&mut self, kind: Type, old: u64, new: u64) {
        let [before, now] = [old, new].map(|bits| match kind {
            Type::Float => f64::from_bits(bits),
            Type::Number => bits as i64 as f64,
            _ => bits as f64,
        });
        let round = &mut self.round;
        if old != new {
            let (step, is_integer) = ((now - before).abs(), kind != Type::Float);
            round.value = round.value.max(now.abs());
            round.step = round.step.max(step);
            round.relative = round.relative.max(step / now.abs());
            for (largest, share) in round.sized.iter_mut().zip([SETTLED, NOISE]) {
                if step > share * now.abs() {
                    *largest = largest.max(step);
                }
            }
            round.moved += 1;
            round.has_news |= is_integer || old == 0;
            round.is_infinite |= !now.is_finite();
            if is_integer && old != 0 && step > LARGEST_INTEGER {
                round.has_leap = true;
                round.has_high_leap |= old as u32 == new as u32;
            }
        }
    }

    /// Notes that a value has come or gone, and how many there are now.
    pub fn note_other_values(&mut self, values: usize) {
        (self.round.has_news, self.round.has_other_values) = (true, true);
        if values as u64 > self.values {
            (self.values, self.least) = (values as u64, (f64::INFINITY, self.rounds));
        }
    }

    /// Judges the round that was noted.
    pub fn end_round(&mut self) -> Verdict {
        let round = std::mem::take(&mut self.round);
        self.rounds += 1;
        let is_rising = round.step > 2.0 * self.rise && self.rounds < LAST_RISE;
        if is_rising {
            self.rise = round.step;
        }
        if is_rising || round.step < self.least.0 {
            self.least = (round.step, self.rounds);
        }
        let (is_noise, is_wild) = (self.is_noise(&round), self.is_wild(&round));
        let patience = self.values + 1000;
        self.moved = round.moved;
        if is_wild {
            Verdict::Fails
        } else if !round.has_news && (round.relative <= SETTLED || is_noise) {
            Verdict::Settled
        } else if self.rounds - self.least.1 > patience || self.rounds > MOST_ROUNDS.max(patience) {
            Verdict::Fails
        } else {
            Verdict::Moving
        }
    }

    /// Whether the steps have long been tiny, and have neither shrunk nor grown.
    fn is_noise(&mut self, round: &Round) -> bool {
        if round.value >= self.scale.0 || self.rounds - self.scale.1 > RECENT {
            self.scale = (round.value, self.rounds);
        }
        let is_shrinking = round.relative < 0.999 * self.least_relative || round.has_news;
        if is_shrinking {
            self.least_relative = round.relative;
        }
        if is_shrinking || round.step > NOISE * self.scale.0 {
            self.peaks = ([0.0; 2], self.rounds);
        }
        for (peak, step) in self.peaks.0.iter_mut().zip(round.sized) {
            if step > *peak {
                (*peak, self.peaks.1) = (step, self.rounds);
            }
        }
        self.rounds - self.peaks.1 > 30 + self.rounds / 4
    }

    /// Whether values are leaving their range. Without a cycle, an integer may take any step: then
    /// there are no more rounds than values, and as a rule each brings a value or puts one to rest.
    fn is_wild(&self, round: &Round) -> bool {
        let is_circling = !round.has_other_values && round.moved >= self.moved;
        round.is_infinite
            || round.has_leap && self.rounds > self.values + 1
            || round.has_high_leap && is_circling
    }
}
