//! Least absolute error on the logarithms. A prediction is judged by the factor that it is off, and
//! a run whose amounts were badly forecast must not bend the prices.

/// How strongly a price that the samples say little about is held where it was.
const ANCHOR: f64 = 0.5;
/// Errors below this are noise. Rounding the loss off there keeps the search from sticking.
const SMOOTHING: f64 = 0.2;

pub struct Sample {
    pub name: String,
    /// Of each kind of work.
    pub amounts: Vec<f64>,
    /// Measured, in nanoseconds.
    pub time: f64,
}

impl Sample {
    pub fn predicted(&self, prices: &[f64]) -> f64 {
        self.amounts.iter().zip(prices).map(|(amount, price)| amount * price).sum()
    }

    fn error(&self, prices: &[f64]) -> f64 {
        (self.predicted(prices) / self.time).ln().abs()
    }
}

/// Moves one price at a time by ever smaller factors, for as long as that helps.
pub fn prices(samples: &[Sample], start: &[f64]) -> Vec<f64> {
    let loss = |prices: &[f64]| {
        let moves = prices.iter().zip(start).map(|(new, old)| (new / old).ln().powi(2));
        samples.iter().map(|sample| sample.error(prices).hypot(SMOOTHING)).sum::<f64>()
            + ANCHOR * moves.sum::<f64>()
    };
    let (mut best, mut step): (Vec<f64>, f64) = (start.to_vec(), 2.0);
    while step > 1.005 {
        let before = loss(&best);
        for (item, factor) in (0..best.len()).flat_map(|it: usize| [(it, step), (it, step.recip())])
        {
            let mut tried = best.clone();
            tried[item] *= factor;
            if loss(&tried) < loss(&best) {
                best = tried;
            }
        }
        if loss(&best) >= before {
            step = step.sqrt();
        }
    }
    best
}

pub fn summary(samples: &[Sample], prices: &[f64]) -> String {
    let mut factors: Vec<f64> = samples.iter().map(|it| it.error(prices).exp()).collect();
    factors.sort_by(f64::total_cmp);
    let [median, most, worst] =
        [50, 90, 100].map(|percent| factors[(factors.len() - 1) * percent / 100]);
    format!(
        "of {} runs, half are within {median:.2}×, 90% within {most:.2}×, all within {worst:.2}×",
        samples.len()
    )
}
