//! The ends of nests.

use super::body::Source;
use super::search::Search;
use super::state::{Found, Goal, Item, State};
use crate::cost::Cost;
use crate::ir::{Atom, Literal, Term, VarId};
use crate::loops::{Ids, Op, Operand, Sink};
use crate::prices::joins as prices;

impl<'a> Search<'a> {
    /// Whether nothing remains, or only a row that the goal can take whole.
    pub(super) fn can_end(&self, state: &State<'a>) -> bool {
        match state.items.as_slice() {
            [Item::In(open)] => self.takes_whole(state.goal, open.var),
            items => items.is_empty(),
        }
    }

    /// Ends a nest that can end.
    pub(super) fn end(&self, mut state: State<'a>) -> Found {
        let last = state.items.pop();
        let open = if let Some(Item::In(open)) = &last { Some(open) } else { None };
        let ids = |one: Operand| open.map_or(Ids::One(one), |open| Ids::Set(open.row));
        let words = open.map_or(1.0, |open| open.words);
        let sink = match state.goal {
            Goal::Head => {
                let (head, set_column) = (&self.body.rule.head, self.head_set_column());
                self.intern_head(&mut state);
                let (keys, head_words) =
                    prices::shape(&self.body.request.statistics[head.relation], set_column);
                state.pay(
                    2.0 * prices::probe(
                        head.args.len().max(1) - 1,
                        keys.max(state.reached.estimate() / 4.0),
                    ) + prices::mask(words, head_words)
                        + 2.0 * words,
                );
                let table = Source { atom: head, delta: false }.table(set_column);
                Sink::Insert {
                    head: table,
                    key: self.body.key(head, set_column),
                    ids: ids(self.body.operand(head, set_column)),
                }
            }
            Goal::Collect(var) => {
                state.pay(words * prices::GATHER_WORD);
                Sink::Collect(ids(Operand::Var(var)))
            }
            Goal::Exists => Sink::Found,
            Goal::Aggregate(aggregate) => {
                state.pay(words);
                match (state.folded.take(), &aggregate.target) {
                    (Some(seek), _) => Sink::Positions(seek),
                    (None, Some(target)) => Sink::Fold(vec![Some(target.clone())]),
                    (None, None) => Sink::Count(open.map(|open| open.row)),
                }
            }
        };
        state.finish(sink, open)
    }

    pub(super) fn head_set_column(&self) -> usize {
        self.body.request.statistics[self.body.rule.head.relation].layouts[0].set_column
    }

    pub(super) fn takes_whole(&self, goal: Goal, var: VarId) -> bool {
        let head = &self.body.rule.head;
        match goal {
            Goal::Head => {
                head.args.get(self.head_set_column()) == Some(&Term::Var(var))
                    && head.variables().filter(|&other| other == var).count() == 1
            }
            Goal::Collect(collected) => collected == var,
            Goal::Exists => true,
            Goal::Aggregate(aggregate) => aggregate.target.is_none(),
        }
    }

    /// Gives ids to the head's computed values that no atom has vouched for.
    fn intern_head(&self, state: &mut State) {
        let rule = &self.body.rule;
        let matched: Vec<VarId> =
            rule.body.iter().filter_map(Literal::positive).flat_map(Atom::variables).collect();
        for var in std::mem::take(&mut state.computed) {
            if rule.head.args.contains(&Term::Var(var)) && !matched.contains(&var) {
                state.pay(prices::ENCODE);
                state.push(Op::Intern { var }, Cost::constant(1.0));
            }
        }
    }
}
