//! The C preprocessor, as Soufflé's programs use it: text in, text out.
//!
//! `scan` splits texts into tokens, `lines` follows includes and conditionals, `expand` replaces
//! macros, and `output` joins the tokens again and records where each came from.
//!
//! Invariants:
//! - Files come from a [`Resolver`] alone.
//! - Every byte of the result has an [`origin`](Sources::origin) in a text that the user wrote.
//! - Time and memory are in proportion to the size of the distinct texts, plus a constant.

mod condition;
mod define;
mod expand;
mod lines;
mod output;
mod scan;

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use self::define::Macro;
use self::expand::Pending;
use self::lines::Frame;
use self::output::Output;
use self::scan::{Pool, Text};
use crate::diagnostic::Diagnostic;
use crate::source::{Sources, Span};

/// How deep includes may nest, and calls of macros inside each other's arguments.
const MAX_DEPTH: usize = 200;
/// How many bytes macros and repeated includes may make in a program of no size.
const BASE_BUDGET: usize = 8 << 20;
/// How many more they may make for each byte of the program's files.
const BUDGET_PER_BYTE: usize = 16;

const PREDEFINED: &str = "#define RAM_DOMAIN_SIZE 64\n#define __FIXPLAN__ 1\n";

/// A file that an include asked for.
#[derive(Clone, Debug)]
pub struct Included {
    /// What messages call it. Two names are equal exactly when they are of the same file.
    pub name: String,
    /// Its contents.
    pub text: String,
}

/// Why a file cannot be included.
#[derive(Clone, Debug)]
pub struct Unavailable {
    /// What is wrong, in one line.
    pub message: String,
    /// What to do.
    pub help: String,
}

/// Finds the files that a program includes.
pub trait Resolver {
    /// The file that the text called `from` means by `path`.
    fn include(&mut self, path: &str, from: &str) -> Result<Included, Unavailable>;
}

/// Replaces the text `file` with its expansion, unless it has nothing to expand. The original and
/// the files that it includes are added to `sources`. Returns the warnings.
///
/// Each of `definitions` is `NAME`, `NAME=text` or `NAME(x)=text`.
///
/// # Errors
/// The first one, since all that follows may depend on it.
pub fn preprocess(
    sources: &mut Sources,
    file: u32,
    definitions: &[String],
    resolver: &mut dyn Resolver,
) -> Result<Vec<Diagnostic>, Vec<Diagnostic>> {
    const SIGNS: [&str; 7] = ["#", "\\\n", "\\\r", "__", "RAM_DOMAIN_SIZE", ".include", ".once"];
    let text = &sources.get(file).text;
    if definitions.is_empty() && !SIGNS.iter().any(|sign| text.contains(sign)) {
        return Ok(Vec::new());
    }
    let original = sources.duplicate(file);
    let lines = definitions.iter().map(|definition| {
        let (name, text) = definition.split_once('=').unwrap_or((definition, "1"));
        format!("#define {name} {text}").replace(['\n', '\r'], " ") + " \n"
    });
    let prelude = sources.add("<definitions>", lines.fold(PREDEFINED.to_owned(), join));
    let mut preprocessor = Preprocessor::new(sources, resolver);
    let output = preprocessor.run(original, prelude).map_err(|error| vec![*error])?;
    let warnings = preprocessor.warnings;
    output.store(sources, file);
    Ok(warnings)
}

fn join(text: String, line: String) -> String {
    text + &line
}

type Outcome<T> = Result<T, Box<Diagnostic>>;

fn fail<T>(message: impl Into<String>, span: Span, help: impl Into<String>) -> Outcome<T> {
    Err(Diagnostic::error(message, span).with_help(help).into())
}

struct Preprocessor<'a> {
    sources: &'a mut Sources,
    resolver: &'a mut dyn Resolver,
    pool: Pool,
    /// The files read so far, by name.
    texts: HashMap<String, Rc<Text>>,
    /// The files being read, innermost last.
    frames: Vec<Frame>,
    /// The files that have passed a `.once`, and those that have passed a `#pragma once`.
    entered: HashSet<u32>,
    closed: HashSet<u32>,
    macros: HashMap<String, Rc<Macro>>,
    /// What is read before the files, last first.
    pending: Vec<Pending>,
    /// How many arguments are being expanded inside each other.
    depth: usize,
    /// The next value of `__COUNTER__`.
    counter: usize,
    /// The bytes that macros and includes may still make.
    budget: usize,
    warnings: Vec<Diagnostic>,
}

impl<'a> Preprocessor<'a> {
    fn new(sources: &'a mut Sources, resolver: &'a mut dyn Resolver) -> Self {
        Self {
            sources,
            resolver,
            pool: Pool::default(),
            texts: HashMap::new(),
            frames: Vec::new(),
            entered: HashSet::new(),
            closed: HashSet::new(),
            macros: HashMap::new(),
            pending: Vec::new(),
            depth: 0,
            counter: 0,
            budget: BASE_BUDGET,
            warnings: Vec::new(),
        }
    }

    fn run(&mut self, program: u32, prelude: u32) -> Outcome<Output> {
        for file in [program, prelude] {
            let text = self.load(file)?;
            self.frames.push(Frame::new(text, None));
        }
        let mut output = Output::default();
        while let Some(token) = self.next_expanded()? {
            output.push(token, &self.pool);
        }
        Ok(output)
    }

    /// Takes `bytes` from the budget.
    fn spend(&mut self, bytes: usize, span: Span) -> Outcome<()> {
        let Some(left) = self.budget.checked_sub(bytes) else {
            let message = format!(
                "macros and includes expand to more than {} MB and {BUDGET_PER_BYTE} times the \
                 program's size",
                BASE_BUDGET >> 20
            );
            return fail(message, span, "let rules derive what the macros spell out");
        };
        self.budget = left;
        Ok(())
    }
}
