//! Which variables the literals of a rule bind, and which predicates depend on each other.

use std::collections::{BTreeSet, HashMap};

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::ir::{Comparison, Operator};
use crate::textbook::tree::Operation;
use crate::textbook::{Literal, Predicate, Rule, Term, TermKind};

pub(super) type Names<'a> = BTreeSet<&'a str>;

/// The named variables of some terms.
pub(super) fn variables<'t, 'a: 't>(terms: impl IntoIterator<Item = &'t Term<'a>>) -> Names<'a> {
    let mut found = Names::new();
    terms.into_iter().for_each(|term| term.each_variable(&mut |name| _ = found.insert(name)));
    found.remove("_");
    found
}

/// Those of some literals, at every depth.
pub(super) fn variables_within<'a>(literals: &[Literal<'a>]) -> Names<'a> {
    let mut found = Names::new();
    for literal in literals {
        literal.walk(&mut |inner| {
            found.extend(variables(inner.terms()));
            if let Literal::Aggregate(it) = inner {
                found.extend(variables(it.elements.iter().flat_map(|it| &it.tuple)));
            }
        });
    }
    found
}

/// Those that stand outside the aggregates and conditional literals of a rule.
pub(super) fn globals<'a>(rule: &Rule<'a>) -> Names<'a> {
    let mut found = variables(rule.head.iter().chain(rule.body.iter().flat_map(Literal::terms)));
    for literal in &rule.body {
        match literal {
            Literal::Aggregate(it) => found.extend(variables(it.guards.iter().map(|it| &it.1))),
            Literal::Folding(it) => found.extend(variables(&it.terms[..1])),
            _ => {}
        }
    }
    found
}

/// Whether a term has a value, once some variables have.
pub(super) fn is_known(term: &Term<'_>, bound: &Names<'_>) -> bool {
    let mut is_known = true;
    term.each_variable(&mut |name| is_known &= bound.contains(name));
    is_known
}

/// The place of the operand that an operation can be solved for, if the other is known.
pub(super) fn unknown_operand(term: &Term<'_>, bound: &Names<'_>) -> Option<usize> {
    use Operator::{Add, Multiply, Subtract};
    let TermKind::Operation(Operation::Plain(op @ (Add | Subtract | Multiply)), operands) =
        &term.kind
    else {
        return None;
    };
    let [place] =
        Vec::from_iter((0..operands.len()).filter(|&at| !is_known(&operands[at], bound)))[..]
    else {
        return None;
    };
    let is_factor = |it: &Term<'_>| matches!(it.kind, TermKind::Integer(factor) if factor != 0);
    let is_solved = matches!(operands[place].kind, TermKind::Variable(name) if name != "_")
        || unknown_operand(&operands[place], bound).is_some();
    (is_solved && (*op != Multiply || is_factor(&operands[1 - place]))).then_some(place)
}

/// Binds what matching a term with a value does.
fn bind<'a>(term: &Term<'a>, solves: bool, bound: &mut Names<'a>) {
    match &term.kind {
        TermKind::Variable(name) => bound.extend((*name != "_").then_some(*name)),
        TermKind::Function(_, parts) => parts.iter().for_each(|part| bind(part, solves, bound)),
        _ if solves && unknown_operand(term, bound).is_some() => bound.extend(variables([term])),
        _ => {}
    }
}

/// Adds to `bound` all that some literals bind, and returns those of them that can then run. With
/// `solves`, an atom also binds the `T` of `T + 1`.
pub(super) fn evaluable<'l, 'a>(
    literals: impl IntoIterator<Item = &'l Literal<'a>>,
    (globals, solves): (&Names<'a>, bool),
    bound: &mut Names<'a>,
) -> Vec<&'l Literal<'a>> {
    let mut all = Vec::from_iter(literals);
    let needs = |literal: &Literal<'a>| match literal {
        Literal::Atom(..) | Literal::Compare(..) => variables(literal.terms()),
        _ => {
            variables_within(std::slice::from_ref(literal)).intersection(globals).copied().collect()
        }
    };
    loop {
        let before = bound.len();
        for &literal in &all {
            match literal {
                Literal::Atom(atom, false) => bind(atom, solves, bound),
                Literal::Compare(Comparison::Equal, sides)
                    if sides.iter().any(|it| is_known(it, bound)) =>
                {
                    sides.iter().for_each(|side| bind(side, false, bound));
                }
                Literal::Aggregate(it) if !it.is_negated && needs(literal).is_subset(bound) => {
                    let equal = it.guards.iter().filter(|(op, _)| *op == Comparison::Equal);
                    equal.for_each(|(_, term)| bind(term, false, bound));
                }
                Literal::Folding(it) if needs(literal).is_subset(bound) => {
                    bind(&it.terms[0], false, bound)
                }
                _ => {}
            }
        }
        if bound.len() == before {
            break;
        }
    }
    let is_guarded = |literal: &Literal<'a>| match literal {
        Literal::Aggregate(it) => it.guards.iter().all(|(_, term)| is_known(term, bound)),
        _ => true,
    };
    all.retain(|literal| needs(literal).is_subset(bound) && is_guarded(literal));
    all
}

/// The strongly connected components of the predicates that have rules with bodies.
pub(super) struct Components<'a>(HashMap<Predicate<'a>, usize>);

impl<'a> Components<'a> {
    pub fn new(rules: &[Rule<'a>]) -> Self {
        let (mut graph, mut nodes) = (DiGraph::<Predicate<'a>, ()>::new(), HashMap::new());
        for (head, rule) in
            rules.iter().filter_map(|rule| Some((rule.head.as_ref()?.predicate()?, rule)))
        {
            for read in rule.body.iter().flat_map(Literal::atoms).filter_map(Term::predicate) {
                let [from, to] =
                    [head, read].map(|it| *nodes.entry(it).or_insert_with(|| graph.add_node(it)));
                graph.add_edge(from, to, ());
            }
        }
        let numbered = kosaraju_scc(&graph).into_iter().enumerate();
        Self(
            numbered
                .flat_map(|(number, all)| all.into_iter().map(move |it| (it, number)))
                .map(|(it, number)| (graph[it], number))
                .collect(),
        )
    }

    /// Whether an atom in the body of a rule depends on its head.
    pub fn recurses(&self, rule: &Rule<'a>, atom: &Term<'a>) -> bool {
        let of = |atom: &Term<'a>| self.0.get(&atom.predicate()?);
        rule.head.as_ref().and_then(of).is_some_and(|own| Some(own) == of(atom))
    }
}
