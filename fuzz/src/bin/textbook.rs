//! The textbook dialect: programs, goals, lists of ground atoms, and the spelling of ground rules.
//!
//! The input's length picks the flavour.
#![no_main]

use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{
    Flavour, Reader, Rule, Statement, Term, Textbook, check, predicate_of, respell,
};
use fixplan_fuzz::{accepted, refused};

/// Ground rules keep only an atom's spelling, which must tell its predicate.
fn spell(atom: &Term<'_>) {
    if atom.first_unknown().is_none() {
        let spelled: String = atom.spelled();
        assert!(Some(predicate_of(&spelled)) == atom.predicate(), "{spelled} is misread");
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let flavour: Flavour = [Flavour::Clingo, Flavour::Prolog, Flavour::Unknown][bytes.len() % 3];
    let mut sources: Sources = Sources::default();
    let file: u32 = sources.add("fuzz.lp", &*String::from_utf8_lossy(bytes));
    let whole: Span = Span { file, start: 0, end: sources.get(file).text.len() as u32 };
    if let Err(error) = Reader::within(&sources, whole, flavour).goal() {
        assert!(error.span.start <= error.span.end && error.span.end <= whole.end);
    }
    Reader::within(&sources, whole, flavour).atoms().iter().flatten().for_each(spell);

    let mut reader: Reader<'_> = Reader::new(&sources, file, flavour);
    let statements: Vec<Statement<'_>> = reader.by_ref().collect();
    if !reader.errors.is_empty() {
        return refused(&reader.errors, &sources);
    }
    for statement in &statements {
        if let Statement::Rule(Rule { head: Some(head), .. }) = statement {
            spell(head);
        }
    }
    match check(statements, &sources) {
        Ok(Textbook { program, warnings, .. }) => {
            accepted(&program, &warnings, &sources);
            for rule in &program.rules {
                assert!(!respell(&rule.text(&program)).is_empty());
            }
        }
        Err(errors) => refused(&errors, &sources),
    }
});
