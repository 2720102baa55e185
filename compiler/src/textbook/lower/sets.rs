//! Aggregates and conditional literals, as helpers with ordinary rules.
//!
//! A helper has the variables that it shares with the rule as its first arguments.

use bumpalo::Bump;

use super::binding::{Components, Names, evaluable, globals, variables, variables_within};
use super::rule::FRESH;
use crate::ir::{Comparison, Fold};
use crate::source::Span;
use crate::textbook::tree::{Element, Operation};
use crate::textbook::{Aggregate, Folding, Literal, Rule, Term, TermKind};

fn is_set(literal: &Literal<'_>) -> bool {
    matches!(literal, Literal::Aggregate(_) | Literal::Conditional(..))
}

/// Replaces them all, and adds the rules of their helpers.
pub(super) fn replace_sets<'a>(rules: &mut Vec<Rule<'a>>, names: &'a Bump) {
    rules.iter_mut().flat_map(|rule| &mut rule.body).for_each(negate_pattern);
    if !rules.iter().flat_map(|rule| &rule.body).any(is_set) {
        return;
    }
    let mut writer =
        Writer { components: Components::new(rules), names, count: 0, added: Vec::new() };
    for rule in rules.iter_mut() {
        while let Some(first) = rule.body.iter().position(is_set) {
            // One may need the result of another.
            let (globals, mut bound) = (globals(rule), Names::new());
            evaluable(rule.body.iter().filter(|it| !is_set(it)), (&globals, true), &mut bound);
            let shared = |it: &Literal<'a>| -> Names<'a> {
                &variables_within(std::slice::from_ref(it)) & &globals
            };
            let place = rule
                .body
                .iter()
                .position(|it| is_set(it) && shared(it).is_subset(&bound))
                .unwrap_or(first);
            let literal = rule.body.remove(place);
            let site = Site { rule, shared: shared(&literal), bound };
            let plain = match literal {
                Literal::Aggregate(aggregate) => writer.aggregate(&site, *aggregate),
                Literal::Conditional(left, condition) => {
                    writer.conditional(&site, *left, condition)
                }
                _ => unreachable!("it is a set"),
            };
            rule.body.splice(place..place, plain);
        }
    }
    rules.append(&mut writer.added);
}

/// `not p(f(_))` is `#false : p(f(_))`, and likewise `X != f(_)`.
fn negate_pattern(literal: &mut Literal<'_>) {
    let is_pattern = |term: &Term<'_>| {
        let mut has_blank = false;
        term.each_variable(&mut |name| has_blank |= name == "_");
        has_blank && term.predicate().is_some()
    };
    let matched = match &*literal {
        Literal::Atom(atom, true) if atom.parts().iter().any(is_pattern) => {
            Literal::Atom(atom.clone(), false)
        }
        Literal::Compare(Comparison::NotEqual, sides) if sides.iter().any(is_pattern) => {
            Literal::Compare(Comparison::Equal, sides.clone())
        }
        _ => return,
    };
    *literal = Literal::Conditional(Box::new(Literal::Truth(false)), vec![matched]);
}

/// Where a set stands.
struct Site<'r, 'a> {
    /// Without it.
    rule: &'r Rule<'a>,
    shared: Names<'a>,
    /// What the plain literals of the rule bind.
    bound: Names<'a>,
}

impl<'a> Site<'_, 'a> {
    /// The atom of a helper, with `rest` after the shared variables.
    fn atom(&self, name: &'a str, rest: impl IntoIterator<Item = Term<'a>>) -> Term<'a> {
        Term::function(
            name,
            self.terms(&self.shared).into_iter().chain(rest).collect(),
            self.rule.span,
        )
    }

    fn terms(&self, names: &Names<'a>) -> Vec<Term<'a>> {
        names.iter().map(|name| Term::variable(name, self.rule.span)).collect()
    }

    fn blanks(&self, count: usize) -> Vec<Term<'a>> {
        vec![Term::variable("_", self.rule.span); count]
    }
}

struct Writer<'a> {
    components: Components<'a>,
    names: &'a Bump,
    count: usize,
    added: Vec<Rule<'a>>,
}

impl<'a> Writer<'a> {
    fn name(&mut self, stem: &str) -> &'a str {
        self.count += 1;
        self.names.alloc_str(&format!("{stem}{}", self.count))
    }

    fn variable(&mut self, span: Span) -> Term<'a> {
        Term::variable(self.name(&format!("{FRESH}a")), span)
    }

    /// Adds a rule. If its body leaves a shared variable unbound, the rest of the site's rule binds
    /// it, where possible with nothing that depends on its head.
    fn add(&mut self, site: &Site<'_, 'a>, head: Term<'a>, body: Vec<Literal<'a>>) {
        let globals = &globals(site.rule) | &site.shared;
        let is_below = |it: &Literal<'a>| {
            !it.atoms().iter().any(|atom| self.components.recurses(site.rule, atom))
        };
        let with = |is_taken: &dyn Fn(&Literal<'a>) -> bool| {
            let around = site.rule.body.iter().filter(|it| !is_set(it) && is_taken(it));
            let mut bound = Names::new();
            let mut all = Vec::from_iter(
                evaluable(around, (&globals, true), &mut bound).into_iter().cloned(),
            );
            evaluable(&body, (&globals, true), &mut bound);
            all.extend(body.iter().cloned());
            site.shared.is_subset(&bound).then_some(all)
        };
        let whole = with(&|_| false).or_else(|| with(&is_below)).or_else(|| with(&|_| true));
        self.added.push(Rule {
            head: Some(head),
            body: whole.unwrap_or(body),
            span: site.rule.span,
        });
    }

    fn aggregate(&mut self, site: &Site<'_, 'a>, aggregate: Aggregate<'a>) -> Vec<Literal<'a>> {
        let Aggregate { fold, elements, guards, is_negated, span } = aggregate;
        let lengths = Vec::from_iter(elements.iter().map(|it| it.tuple.len()));
        let longest = lengths.iter().copied().max().unwrap_or(0).max(1);
        // Tuples of different lengths are different.
        let width = longest + usize::from(lengths.iter().any(|&length| length != longest));
        let (name, integer) =
            (self.name("#tuples"), |it: usize| Term { kind: TermKind::Integer(it as i64), span });
        for Element { mut tuple, condition } in elements {
            if fold == Fold::Count || !tuple.is_empty() {
                tuple.resize(width, integer(tuple.len()));
                self.add(site, site.atom(name, tuple), condition);
            }
        }
        let [result, target] = [(); 2].map(|()| self.variable(span));
        let is_given = |(op, term): &(Comparison, Term<'a>)| {
            let is_end = term.predicate().is_some_and(|it| it.name.starts_with('#'));
            *op == Comparison::Equal && !is_end && variables([term]).is_subset(&site.bound)
        };
        let otherwise = match fold {
            _ if !is_negated && guards.iter().any(is_given) => None,
            Fold::Min => Some("#sup"),
            Fold::Max => Some("#inf"),
            _ => None,
        };
        let atom = site.atom(name, [target.clone()].into_iter().chain(site.blanks(width - 1)));
        let body = vec![Literal::Atom(atom, false)];
        let folding = Literal::Folding(
            Folding { fold, terms: [result.clone(), target], body, otherwise }.into(),
        );
        let tests = guards.into_iter().map(|(op, term)| Literal::compare(op, result.clone(), term));
        match is_negated {
            false => [folding].into_iter().chain(tests).collect(),
            true => {
                let failures = tests.filter_map(Literal::negation).chain([Literal::Truth(false)]);
                vec![folding, Literal::Any(failures.map(|it| vec![it]).collect())]
            }
        }
    }

    /// Unless it recurses, it holds if there is no exception.
    fn conditional(
        &mut self,
        site: &Site<'_, 'a>,
        left: Literal<'a>,
        mut condition: Vec<Literal<'a>>,
    ) -> Vec<Literal<'a>> {
        let opposite = match left {
            Literal::Atom(ref atom, false) if self.components.recurses(site.rule, atom) => {
                return vec![self.walk(site, left, condition)];
            }
            Literal::Atom(atom, is_negated) => Literal::Atom(atom, !is_negated),
            _ => left.negation().expect("the reader takes only plain literals there"),
        };
        let exception = site.atom(self.name("#exception"), []);
        condition.push(opposite);
        self.add(site, exception.clone(), condition);
        vec![Literal::Atom(exception, true)]
    }

    /// Goes through the cases of the condition in some order, for as long as the left side holds.
    /// That needs no negation, so an atom does not come to support itself.
    fn walk(
        &mut self,
        site: &Site<'_, 'a>,
        left: Literal<'a>,
        mut condition: Vec<Literal<'a>>,
    ) -> Literal<'a> {
        let (span, own) = (site.rule.span, site.terms(&(&variables(left.terms()) - &site.shared)));
        let [cases, reached, all] = ["#cases", "#reached", "#all"].map(|stem| self.name(stem));
        let [key, earlier, any] = [(); 3].map(|()| self.variable(span));
        let case = |key: &Term<'a>, rest: Vec<Term<'a>>| {
            site.atom(cases, [key.clone()].into_iter().chain(rest))
        };
        let number =
            TermKind::Operation(Operation::Ordinal, vec![Term::function("", own.clone(), span)]);
        condition.push(Literal::compare(
            Comparison::Equal,
            key.clone(),
            Term { kind: number, span },
        ));
        self.add(site, case(&key, own.clone()), condition);

        let holds = |atom: Term<'a>| Literal::Atom(atom, false);
        let extreme = |fold: Fold, limit: Option<Literal<'a>>| {
            let body =
                [holds(case(&any, site.blanks(own.len())))].into_iter().chain(limit).collect();
            Literal::Folding(
                Folding { fold, terms: [key.clone(), any.clone()], body, otherwise: None }.into(),
            )
        };
        let (here, this) = (site.atom(reached, [key.clone()]), holds(case(&key, own.clone())));
        let is_later = Literal::compare(Comparison::Greater, any.clone(), earlier.clone());
        let before = holds(site.atom(reached, [earlier.clone()]));
        self.add(site, here.clone(), vec![this.clone(), extreme(Fold::Min, None), left.clone()]);
        self.add(site, here.clone(), vec![before, extreme(Fold::Min, Some(is_later)), this, left]);
        self.add(site, site.atom(all, []), vec![holds(here), extreme(Fold::Max, None)]);
        let none = Literal::Atom(site.atom(cases, site.blanks(own.len() + 1)), true);
        Literal::Any(vec![vec![holds(site.atom(all, []))], vec![none]])
    }
}
