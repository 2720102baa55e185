//! The flags of `souffle` that are not fixplan's own. Most are accepted with a note or refused by
//! name.

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, Error, FromArgMatches};

use crate::pragmas;

/// A flag of Soufflé's.
struct Flag {
    long: &'static str,
    short: Option<char>,
    takes_value: bool,
    /// What becomes of it, given its value.
    verdict: fn(&str) -> Verdict,
}

enum Verdict {
    /// The results are the same without it, for this reason.
    Needless(&'static str),
    /// It asks for something that fixplan does not do. This says what to do instead.
    Refused(&'static str),
    /// It is another way to give `--legacy`.
    Legacy,
    /// It asks for a run of compiled code, which only `-o` would leave out.
    Run,
}

const NATIVE: &str = "fixplan always compiles to native code, in memory";
const PLANNED: Verdict = Verdict::Needless("the planner decides, from the facts of each run");
const NO_PROFILE: Verdict = Verdict::Needless(
    "no profile is written; `--profile-page FILE` writes a page of where the time goes",
);
const ALL_WARNINGS: Verdict = Verdict::Needless("every warning is shown, or none with `-w`");
const NO_CPP: Verdict = Verdict::Refused(
    "fixplan writes no C++; make an executable with `-o FILE`, or build the rules into a Rust \
     program with `datalog!`",
);
const USE_CHECK: Verdict = Verdict::Refused("use `fixplan check PROGRAM`");

const fn switch(long: &'static str, short: Option<char>, verdict: fn(&str) -> Verdict) -> Flag {
    Flag { long, short, takes_value: false, verdict }
}

const fn option(long: &'static str, short: Option<char>, verdict: fn(&str) -> Verdict) -> Flag {
    Flag { long, short, takes_value: true, verdict }
}

const FLAGS: [Flag; 24] = [
    option("auto-schedule", Some('a'), |_| PLANNED),
    switch("compile", Some('c'), |_| Verdict::Run),
    switch("compile-many", Some('C'), |_| Verdict::Run),
    option("debug-report", Some('r'), |_| {
        Verdict::Needless("no report is written; `fixplan explain --format html` makes one")
    }),
    option("disable-transformers", Some('z'), |_| PLANNED),
    switch("emit-statistics", None, |_| PLANNED),
    option("generate", Some('g'), |_| NO_CPP),
    option("generate-many", Some('G'), |_| NO_CPP),
    option("generate-namespace", Some('N'), |_| NO_CPP),
    option("inline-exclude", None, |_| PLANNED),
    switch("live-profile", None, |_| NO_PROFILE),
    option("magic-transform-exclude", None, |_| PLANNED),
    switch("no-preprocessor", None, |_| {
        Verdict::Needless("the preprocessor is built in, and needs no C compiler")
    }),
    switch("parse-errors", None, |_| USE_CHECK),
    option("pragma", Some('P'), pragma),
    option("preprocessor", None, |command| match command {
        "gcc" | "mcpp" => Verdict::Needless("the preprocessor is built in"),
        _ => Verdict::Refused("run that command first, and give fixplan its output"),
    }),
    option("profile", Some('p'), |_| NO_PROFILE),
    switch("profile-frequency", None, |_| NO_PROFILE),
    option("provenance", Some('t'), |mode| match mode {
        "none" => Verdict::Needless("`fixplan why` finds proofs when it is asked"),
        _ => Verdict::Refused("use `fixplan why PROGRAM FACT`, or `why FACT` in `fixplan repl`"),
    }),
    option("show", None, |what| match what {
        "parse-errors" => USE_CHECK,
        _ => Verdict::Refused("use `fixplan explain PROGRAM`, with `--format dot` for a graph"),
    }),
    option("swig", Some('s'), |_| NO_CPP),
    switch("verbose", Some('v'), |_| {
        Verdict::Needless("`fixplan explain --analyze` shows where the time goes")
    }),
    option("warn", Some('W'), |_| ALL_WARNINGS),
    option("wno", None, |_| ALL_WARNINGS),
];

/// `-P KEY:VALUE` is another way to give `--KEY VALUE`.
fn pragma(setting: &str) -> Verdict {
    let (key, value) = key_and_value(setting);
    match key {
        "legacy" => Verdict::Legacy,
        "fact-dir" | "output-dir" | "include-dir" | "macro" | "libraries" | "library-dir" => {
            Verdict::Refused(
                "give this setting as a flag of its own, `--KEY VALUE`, or add `--souffle`",
            )
        }
        "dl-program" => Verdict::Refused("give this setting as a flag of its own, `-o FILE`"),
        _ => match FLAGS.iter().find(|flag| flag.long == key && key != "pragma") {
            Some(flag) => (flag.verdict)(value),
            None => Verdict::Needless("this pragma changes no result"),
        },
    }
}

fn key_and_value(setting: &str) -> (&str, &str) {
    setting.split_once(':').unwrap_or((setting, ""))
}

impl Flag {
    fn spelled(&self) -> String {
        match self.short {
            Some(short) => format!("`-{short}` (`--{}`)", self.long),
            None => format!("`--{}`", self.long),
        }
    }

    fn argument(&self) -> Arg {
        let argument =
            Arg::new(self.long).long(self.long).short(self.short).action(ArgAction::Append);
        match self.takes_value {
            true => argument.allow_hyphen_values(true).hide(true),
            false => argument.num_args(0).default_missing_value("").hide(true),
        }
    }
}

/// Those that were given and accepted.
#[derive(Default)]
pub struct OtherFlags {
    /// A message for each.
    pub notes: Vec<String>,
    /// Whether `-P legacy` was among them.
    pub legacy: bool,
    /// Whether `-c` was, which runs the program even with `-o`.
    pub runs: bool,
    /// Under `--souffle`, the key and the value of each `-P` that stands for one of fixplan's flags.
    pub pragmas: Vec<(String, String)>,
}

impl FromArgMatches for OtherFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let mut given = Self::default();
        let writes_executable = matches.contains_id("executable");
        let follows_souffle = writes_executable || matches.get_flag("souffle");
        for flag in &FLAGS {
            for value in matches.get_many::<String>(flag.long).into_iter().flatten() {
                let name = flag.spelled();
                let (key, setting) = key_and_value(value);
                if follows_souffle && flag.long == "pragma" && pragmas::KEYS.contains(&key) {
                    given.pragmas.push((key.to_owned(), setting.to_owned()));
                    continue;
                }
                let ignored = |why: &str| format!("note: {name} is ignored: {why}");
                match (flag.verdict)(value) {
                    Verdict::Needless(why) => given.notes.push(ignored(why)),
                    Verdict::Run if writes_executable => given.runs = true,
                    Verdict::Run => given.notes.push(ignored(NATIVE)),
                    Verdict::Legacy => given.legacy = true,
                    Verdict::Refused(help) => {
                        let message = format!("Soufflé's {name} is not supported: {help}");
                        return Err(Error::raw(ErrorKind::UnknownArgument, message));
                    }
                }
            }
        }
        given.notes.dedup();
        Ok(given)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

impl Args for OtherFlags {
    fn augment_args(command: Command) -> Command {
        command.args(FLAGS.iter().map(Flag::argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}
