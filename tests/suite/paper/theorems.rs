//! Theorems 1, 3, 4, 6 and 7, by counts on inputs that double.

use super::experiments::{Counts, Experiment, LEFT, RIGHT};

/// How far the degree of a polynomial may seem off at these sizes.
const SLACK: f64 = 0.25;

/// The counts of both evaluations on three sizes.
struct Series {
    top_down: [Counts; 3],
    bottom_up: [Counts; 3],
}

impl Series {
    fn new(least: u32, experiment: impl Fn(u32) -> Experiment) -> Self {
        let experiments = [least, 2 * least, 4 * least].map(experiment);
        Self {
            top_down: experiments.each_ref().map(|it| it.top_down(false)),
            bottom_up: experiments.each_ref().map(Experiment::bottom_up),
        }
    }

    /// Those with at most two hypotheses and no lone variable, with the degree of their time.
    fn of_short_rules() -> Vec<(Series, f64)> {
        let closure = |rules, goal| Series::new(8, |k| Experiment::closure(rules, goal, k));
        vec![
            (closure(LEFT, "path(0, y)"), 2.0),
            (closure(RIGHT, "path(0, y)"), 3.0),
            (closure(LEFT, "path(x, 0)"), 3.0),
            (closure(RIGHT, "path(0, 1)"), 2.0),
            (Series::new(8, Experiment::joins), 3.0),
        ]
    }

    fn all() -> impl Iterator<Item = Series> {
        let short = Series::of_short_rules().into_iter().map(|(series, _)| series);
        short.chain([Series::new(2, Experiment::generation)])
    }
}

/// The degree of growth over the last doubling.
fn degree(counts: &[Counts; 3], measure: fn(&Counts) -> f64) -> f64 {
    (measure(&counts[2]) / measure(&counts[1])).log2()
}

fn assert_degree(counts: &[Counts; 3], measure: fn(&Counts) -> f64, expected: f64) {
    let values = counts.each_ref().map(measure);
    assert!((degree(counts, measure) - expected).abs() < SLACK, "{values:?} for k^{expected}");
}

/// Demand rules repeat a prefix, and semi-naive rounds may meet an assignment twice.
#[test]
fn theorems_1_and_6_bottom_up_is_never_slower_and_tabling_never_larger() {
    for Series { top_down, bottom_up } in Series::all() {
        for (tabled, joined) in top_down.iter().zip(&bottom_up) {
            assert!(joined.time <= 3.0 * tabled.time, "{tabled:?} {joined:?}");
            assert!(tabled.space <= 2.0 * joined.space, "{tabled:?} {joined:?}");
        }
        assert!(degree(&bottom_up, |it| it.time) < degree(&top_down, |it| it.time) + SLACK);
        assert!(degree(&top_down, |it| it.space) < degree(&bottom_up, |it| it.space) + SLACK);
    }
}

#[test]
fn theorem_3_short_rules_take_the_same_time_both_ways() {
    for (series, expected) in Series::of_short_rules() {
        assert_degree(&series.top_down, |it| it.time, expected);
        assert_degree(&series.bottom_up, |it| it.time, expected);
    }
}

#[test]
fn theorem_4_early_completion_can_beat_bottom_up() {
    let experiments = [8, 16, 32].map(|k| Experiment::closure(RIGHT, "path(0, 1)", k));
    let early = experiments.each_ref().map(|it| it.top_down(true));
    // The first rule starts, and its one hypothesis matches.
    assert_eq!(early.each_ref().map(|it| (it.time, it.entries)), [(2.0, 1.0); 3]);
    assert_degree(&experiments.each_ref().map(Experiment::bottom_up), |it| it.time, 2.0);
}

#[test]
fn theorem_7_bottom_up_pays_for_its_speed_in_space() {
    let Series { top_down, bottom_up } = Series::new(2, Experiment::generation);
    assert!(degree(&bottom_up, |it| it.time) + 0.75 < degree(&top_down, |it| it.time));
    assert!(degree(&top_down, |it| it.space) + 0.5 < degree(&bottom_up, |it| it.space));
}

/// On a complete graph of `k` nodes every count has a closed form.
#[test]
fn counts_are_exact_on_complete_graphs() {
    let k = 7.0;
    for (rules, goal, entries, answers, firings) in [
        (LEFT, "path(0, y)", 1.0, k, k + k * k),
        (RIGHT, "path(0, y)", k, k * k, k * k + k * k * k),
        (LEFT, "path(0, 1)", 2.0, k + 1.0, (1.0 + k) + (k + k * k)),
        (RIGHT, "path(0, 1)", k, k, k + k * k),
    ] {
        let counts = Experiment::closure(rules, goal, k as u32).top_down(false);
        let path = &counts.report["strata"][0];
        assert_eq!((counts.entries, counts.space), (entries, entries + answers), "{goal}");
        assert_eq!(path["firings"].as_f64(), Some(firings), "{goal}");
        assert!(path["bound"].as_f64().unwrap() >= firings, "{path}");
    }
}
