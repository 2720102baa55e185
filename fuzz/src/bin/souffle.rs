//! Soufflé's dialect: the preprocessor, the parser, components, the checks and `match` patterns.
//!
//! Form feeds split the input into a program, a goal, and the text of every included file.
#![no_main]

use fixplan_compiler::check::{Checked, check_parsed};
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::preprocess::{Included, Resolver, Unavailable, preprocess};
use fixplan_compiler::source::Sources;
use fixplan_compiler::syntax::parse;
use fixplan_fuzz::{accepted, refused};
use fixplan_values::builtins::check_pattern;

struct OneFile<'a>(Option<&'a str>);

impl Resolver for OneFile<'_> {
    fn include(&mut self, path: &str, _: &str) -> Result<Included, Unavailable> {
        let missing = || Unavailable { message: "no such file".into(), help: "add it".into() };
        Ok(Included { name: path.to_owned(), text: self.0.ok_or_else(missing)?.to_owned() })
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text: String = String::from_utf8_lossy(bytes).into_owned();
    let mut parts = text.splitn(3, '\x0C');
    let mut sources: Sources = Sources::default();
    let file: u32 = sources.add("fuzz.dl", parts.next().unwrap_or_default());
    let goal: Option<&str> = parts.next().filter(|goal: &&str| !goal.is_empty());
    // Most patterns have a flaw, and only a panic counts.
    let _ = goal.map(check_pattern);
    let goal: Option<u32> = goal.map(|goal: &str| sources.add("<goal>", goal));
    let checked: Result<Checked, Vec<Diagnostic>> =
        preprocess(&mut sources, file, &[], &mut OneFile(parts.next()))
            .and_then(|_: Vec<Diagnostic>| check_parsed(&sources, parse(&sources, file), goal));
    match checked {
        Ok(Checked { program, warnings }) => accepted(&program, &warnings, &sources),
        Err(errors) => refused(&errors, &sources),
    }
});
