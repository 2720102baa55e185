//! Cuts a failing program down by deleting text for as long as it fails in the same way.

use super::sample::Sample;
use super::trial::{Fault, Trial};
use crate::support::Setting;

/// Statements, facts, and literals with the comma before them or after them.
const PIECES: [fn(&str, usize) -> bool; 4] = [
    |text, at| text[..at].ends_with('\n'),
    |text, at| text[..at].ends_with(". ") || text[..at].ends_with('\n'),
    |text, at| {
        is_outside_brackets(text, at) && [", ", ".\n"].iter().any(|s| text[at..].starts_with(s))
    },
    |text, at| {
        is_outside_brackets(text, at) && [", ", ":- "].iter().any(|s| text[..at].ends_with(s))
    },
];

pub fn shrink(mut sample: Sample, setting: Setting, mut fault: Fault) -> (Sample, Fault) {
    // Shrinking can drift to another cause of the same kind of fault.
    println!("before shrinking: {}\n{sample}\n", fault.message);
    let mut still_fails = |candidate: &Sample| {
        let found = Trial::new(candidate).ok().and_then(|trial| trial.run(setting).err());
        found.filter(|found| found.kind == fault.kind).map(|found| fault = found).is_some()
    };
    for starts_piece in PIECES.iter().chain(&PIECES[..1]) {
        sample.text = reduce(&sample.text, *starts_piece, |text| {
            still_fails(&Sample { text, ..sample.clone() })
        });
    }
    for file in 0..sample.files.len() {
        sample.files[file].1 = reduce(&sample.files[file].1, PIECES[0], |contents| {
            let mut candidate = sample.clone();
            candidate.files[file].1 = contents;
            still_fails(&candidate)
        });
    }
    (sample, fault)
}

/// Deletes runs of pieces, long ones first and from the end, where uses stand.
fn reduce(
    text: &str,
    starts_piece: fn(&str, usize) -> bool,
    mut keeps: impl FnMut(String) -> bool,
) -> String {
    let inner = text.char_indices().skip(1).map(|(at, _)| at).filter(|at| starts_piece(text, *at));
    let cuts = Vec::from_iter([0].into_iter().chain(inner).chain([text.len()]));
    let mut pieces = Vec::from_iter(cuts.windows(2).map(|cut| &text[cut[0]..cut[1]]));
    let mut run = pieces.len().next_power_of_two();
    while run > 0 {
        for start in (0..pieces.len()).step_by(run).rev() {
            let mut fewer = pieces.clone();
            fewer.drain(start..pieces.len().min(start + run));
            if keeps(fewer.concat()) {
                pieces = fewer;
            }
        }
        run /= 2;
    }
    pieces.concat()
}

fn is_outside_brackets(text: &str, at: usize) -> bool {
    let line = text[..at].rsplit('\n').next().unwrap_or_default();
    line.matches('(').count() == line.matches(')').count()
}
