//! Finds the rows that must leave a recursive stratum, by two methods that race.
//!
//! Spreading doubt is cheap where little follows from a row, and hopeless inside a large cycle,
//! where everything does. Searching for proofs is cheap where a short one is left, and slow along a
//! chain that has really gone. Neither can be foreseen, so each step goes to the method that has
//! cost less so far. The first to finish gives the answer.

use std::mem::take;

use fixplan_compiler::decide::maintenance;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::maintain::{Phase, Recursion};

use super::rows::Rows;
use super::steps::{Steps, Stop};

/// Which method finished first.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Doubt,
    Proof,
}

/// One race.
pub(super) struct Race<'a> {
    recursion: &'a Recursion,
    doubted: &'a [RelId],
    /// The doubted rows whose consequences are still to be doubted.
    spreading: Rows,
    rounds: u32,
    /// The suspected rows that are neither proved nor given up.
    open: Rows,
    /// The asked rows whose premises are still to be asked.
    asking: Rows,
    /// The proved rows that the forward search goes on from. Absent until that has started.
    advancing: Option<Rows>,
}

impl<'a> Race<'a> {
    /// Starts from doubted rows, which are stored.
    pub(super) fn new(recursion: &'a Recursion, doubted: &'a [RelId], rows: Rows) -> Self {
        let (open, asking): (Rows, Rows) = Default::default();
        Self { recursion, doubted, spreading: rows, rounds: 0, open, asking, advancing: None }
    }

    /// Returns rows of the `doubted` helpers, among which are all that no longer hold. `favour` is
    /// the search's share of the work over that of doubt, and moves towards the winner.
    pub(super) fn run(
        mut self,
        steps: &mut Steps,
        favour: &mut f64,
    ) -> Result<(Rows, Method), Stop> {
        let Recursion { suspected, proved, .. } = self.recursion;
        let mut first = Some(self.spreading.copy().moved(self.doubted, suspected));
        let [mut on_doubt, mut backward, mut forward] = [0.0; 3];
        let (method, helpers) = loop {
            if self.spreading.is_empty() {
                break (Method::Doubt, self.doubted);
            } else if self.open.is_empty() && first.is_none() {
                break (Method::Proof, suspected);
            }
            let mut doubt_after = on_doubt + steps.price(self.spread(), &mut self.spreading);
            doubt_after *= *favour;
            let (mut search_after, mut goes_forward) = (backward + forward, false);
            if search_after < doubt_after && !self.asking.is_empty() {
                let back = steps.price(&self.recursion.ask, &mut self.asking);
                let ahead = self.price_forward(steps);
                goes_forward = forward + ahead < backward + back;
                search_after += if goes_forward { ahead } else { back };
            }
            let before = steps.spent();
            let account = if self.rounds == 0 || doubt_after <= search_after {
                self.doubt_more(steps).map(|()| &mut on_doubt)?
            } else if let Some(rows) = first.take() {
                self.suspect(steps, rows).map(|()| &mut backward)?
            } else if goes_forward {
                self.go_forward(steps).map(|()| &mut forward)?
            } else {
                self.go_backward(steps).map(|()| &mut backward)?
            };
            *account += steps.spent() - before;
        };
        // A race that the search never entered says nothing about it.
        if first.is_none() && favour.is_finite() {
            *favour = maintenance::next_favour(*favour, method == Method::Proof);
        }
        let relations = &steps.evaluator.data.relations;
        let unproved = |place: usize| {
            (self.doubted[place], relations[helpers[place]].without(&relations[proved[place]]))
        };
        Ok(((0..helpers.len()).map(unproved).collect(), method))
    }

    fn spread(&self) -> &'a Phase {
        let Recursion { spread, spread_far, .. } = self.recursion;
        if maintenance::doubt_walks(self.rounds) { spread_far } else { spread }
    }

    fn doubt_more(&mut self, steps: &mut Steps) -> Result<(), Stop> {
        let phase = self.spread();
        if phase.has_walks {
            steps.walk(phase, &mut self.spreading)?;
        }
        self.spreading = steps.fire(phase, take(&mut self.spreading))?;
        steps.store(&mut self.spreading);
        self.rounds += 1;
        Ok(())
    }

    /// Opens the search for the proofs of newly suspected rows.
    fn suspect(&mut self, steps: &mut Steps, mut rows: Rows) -> Result<(), Stop> {
        steps.store(&mut rows);
        let questions = rows.copy().moved(&self.recursion.suspected, &self.recursion.asked);
        self.open = rows;
        self.ask(steps, steps.lacking(&questions))
    }

    /// Asks for the premises of the last questions. Where none are left, the open rows have no proof.
    fn go_backward(&mut self, steps: &mut Steps) -> Result<(), Stop> {
        if self.asking.is_empty() {
            let next = steps.fire(&self.recursion.suspect, take(&mut self.open))?;
            return self.suspect(steps, next);
        }
        let premises = steps.fire(&self.recursion.ask, take(&mut self.asking))?;
        self.ask(steps, premises)
    }

    fn ask(&mut self, steps: &mut Steps, questions: Rows) -> Result<(), Stop> {
        self.asking = questions.copy();
        self.prove(steps, questions)
    }

    fn price_forward(&mut self, steps: &mut Steps) -> f64 {
        match &mut self.advancing {
            None => steps.price(&self.recursion.found, &mut Rows::default()),
            Some(rows) if rows.is_empty() => f64::INFINITY,
            Some(rows) => steps.price(&self.recursion.advance, rows),
        }
    }

    /// Proves more rows from the start of the recursion, to meet the questions half way.
    fn go_forward(&mut self, steps: &mut Steps) -> Result<(), Stop> {
        let rows = match self.advancing.take() {
            None => steps.fire_anyway(&self.recursion.found, Rows::default())?,
            Some(rows) => steps.fire(&self.recursion.advance, rows)?,
        };
        self.advancing = Some(rows.copy());
        self.prove(steps, rows)
    }

    /// Stores newly asked or proved rows, and proves every asked row that follows.
    fn prove(&mut self, steps: &mut Steps, mut rows: Rows) -> Result<(), Stop> {
        let Recursion { prove, suspected, proved, .. } = self.recursion;
        while !rows.is_empty() {
            steps.store(&mut rows);
            rows = steps.fire(prove, rows)?;
        }
        let open = take(&mut self.open).moved(suspected, proved);
        self.open = steps.lacking(&open).moved(proved, suspected);
        Ok(())
    }
}
