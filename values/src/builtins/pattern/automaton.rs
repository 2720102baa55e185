//! One regular expression, as a DFA whose states are made when a text first reaches them.

use std::cell::RefCell;
use std::ops::Range;

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::pikevm::{self, PikeVM};
use regex_automata::nfa::thompson::{Compiler, Config, WhichCaptures};
use regex_automata::util::captures::Captures;
use regex_automata::{Anchored, Input, PatternID};
use regex_syntax::ast::ErrorKind;

use super::Flaw;

/// A compiler keeps the room of its largest expression, so it is used again only up to this size.
const SMALL: usize = 64 << 10;

thread_local! {
    /// Setting up its tables takes longer than compiling a short expression.
    static COMPILER: RefCell<Option<Compiler>> = const { RefCell::new(None) };
}

pub(super) struct Automaton {
    dfa: DFA,
    states: Cache,
    text: String,
    /// Made when a group is first asked for.
    groups: Option<Box<(PikeVM, pikevm::Cache, Captures)>>,
}

impl Automaton {
    /// Compiles an expression that takes at most `room` bytes.
    pub(super) fn new(text: &str, room: usize) -> Result<Self, Flaw> {
        let tree = regex_syntax::parse(text).map_err(|error| match error {
            regex_syntax::Error::Parse(error)
                if matches!(error.kind(), ErrorKind::NestLimitExceeded(_)) =>
            {
                Flaw::Unsupported
            }
            _ => Flaw::Invalid,
        })?;
        let mut compiler = COMPILER.take().unwrap_or_else(Compiler::new);
        let config = Config::new().which_captures(WhichCaptures::None).nfa_size_limit(Some(room));
        let nfa = compiler.configure(config).build_from_hir(&tree).or(Err(Flaw::Unsupported))?;
        COMPILER.set((nfa.memory_usage() <= SMALL).then_some(compiler));
        let config = DFA::config().skip_cache_capacity_check(true);
        let dfa =
            DFA::builder().configure(config).build_from_nfa(nfa).or(Err(Flaw::Unsupported))?;
        Ok(Self { states: dfa.create_cache(), dfa, text: text.to_owned(), groups: None })
    }

    /// Whether it matches at the start of a text.
    pub(super) fn accepts(&mut self, text: &str) -> bool {
        let input = Input::new(text).anchored(Anchored::Yes).earliest(true);
        let found = self.dfa.try_search_fwd(&mut self.states, &input);
        found.expect("the DFA has no byte to quit on, and never gives up").is_some()
    }

    /// Where a group is in a text that it accepts, if the group takes part in the match.
    pub(super) fn group(&mut self, text: &str, group: usize) -> Option<Range<usize>> {
        if self.groups.is_none() {
            let machine = PikeVM::new(&self.text).ok()?;
            let (cache, found) = (machine.create_cache(), machine.create_captures());
            self.groups = Some(Box::new((machine, cache, found)));
        }
        let (machine, cache, found) = self.groups.as_deref_mut()?;
        if group >= found.group_info().group_len(PatternID::ZERO) {
            return None;
        }
        machine.search(cache, &Input::new(text).anchored(Anchored::Yes), found);
        found.get_group(group).map(|span| span.range())
    }

    /// The memory that it holds now.
    pub(super) fn bytes(&self) -> usize {
        let groups = self.groups.as_ref().map_or(0, |it| it.0.get_nfa().memory_usage());
        self.dfa.get_nfa().memory_usage() + self.states.memory_usage() + self.text.len() + groups
    }
}
