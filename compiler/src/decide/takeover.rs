//! When a kernel takes a recursion over from joins.
//!
//! How long a recursion runs cannot be told beforehand. So unless a kernel is sure to win, joins
//! start, and the kernel takes over from their tuples once they would have cost more than it does.
//! A wrong guess either way costs about a factor of two.

use crate::check::Stratum;
use crate::effort;
use crate::plan::{Choice, Offers};
use crate::prices::run::{REPLAN, ROUND, WALKED_EDGE, WALKED_KEY};
use crate::prices::thresholds::{
    FIRST_LEG, GREAT_FALL, KERNEL_MEMORY, LONGEST_WAIT, TRIAL_LEG, UNOPPOSED,
};

/// The account of one stratum's joins.
pub struct Takeover {
    /// Expected nanoseconds so far.
    spent: f64,
    /// What they must come to before kernels are priced, again or at all.
    next_look: f64,
}

impl Takeover {
    /// `has_rival` says whether a kernel can run the stratum, and is free to.
    pub fn new(stratum: &Stratum, has_rival: bool) -> Self {
        let next_look = if has_rival { effort::head_start(stratum) } else { f64::INFINITY };
        Self { spent: 0.0, next_look }
    }

    /// Whether joins start before any kernel is priced, since that alone may take longer.
    pub fn has_head_start(&self) -> bool {
        self.next_look > 0.0 && self.next_look.is_finite()
    }

    /// Counts a round of so many nanoseconds and new plans. Says whether to price the kernels.
    pub fn count(&mut self, time: f64, replans: u64) -> bool {
        self.spent += time + ROUND + REPLAN * replans as f64;
        self.spent >= self.next_look
    }

    /// Who goes on. It also sets the time of the next look.
    pub fn choose(&mut self, offers: Offers) -> Choice {
        // Prices move with the statistics, but seldom fall by a great factor.
        let wait = offers.cheapest(None).map_or(0.0, |(_, offer)| offer.nanoseconds() / GREAT_FALL);
        self.next_look = wait.min(LONGEST_WAIT).max(2.0 * self.spent);
        offers.take_over(self.spent)
    }
}

/// For how many expected nanoseconds the joins of a goal's last run go on with no comparison.
pub fn unopposed(has_rival: bool) -> f64 {
    if has_rival { UNOPPOSED } else { f64::INFINITY }
}

/// The bytes that a kernel may plan on when so many are free.
pub fn kernel_memory(free: usize) -> f64 {
    KERNEL_MEMORY * free as f64
}

/// The bytes that must be free for a kernel that plans on so many.
pub fn free_memory_for(kernel: f64) -> usize {
    (kernel / KERNEL_MEMORY) as usize
}

/// The keys in a walk's first leg, after so many runs of it. A walk has no rounds at which a kernel
/// could take over, so it goes through its keys in legs.
pub fn first_leg(runs: u64) -> usize {
    if runs == 0 { TRIAL_LEG } else { FIRST_LEG }
}

/// The nanoseconds to walk from one key over so many edges.
pub fn time_of_walk(edges: f64) -> f64 {
    WALKED_KEY + edges * WALKED_EDGE
}
