//! Rules through recognition, offers and kernels, against a naive evaluation of the same rules.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use fixplan_compiler::cost::{ColumnStatistics, LayoutStatistics, RelationStatistics, Statistics};
use fixplan_compiler::ir::{Atom, Expr, Literal, Program, RelId, Rule, Term, VarId};
use fixplan_compiler::plan::matrix::{Equations, Method};
use fixplan_compiler::plan::{Candidate, Declined, Domains, Offers, StrategyKind};
use fixplan_compiler::source::Sources;
use fixplan_compiler::{check, syntax};
use fixplan_runtime::matrix::solve;
use fixplan_runtime::store::Relation;

type Tuples = BTreeSet<Vec<u32>>;

/// `p`, `q`, `r`, `s` and `k` may be the stratum, and the others are finished.
const DECLARATIONS: &str = "
    .decl p, q, a, b, c(x: number, y: number)
    .decl u, v(x: number)
    .decl t, r, s(x: number, y: number, z: number)
    .decl w, k(x: number, y: number, z: number, n: number)
";
const ARITIES: [usize; 12] = [2, 2, 2, 2, 2, 1, 1, 3, 3, 3, 4, 4];

fn program(rules: &str) -> Program {
    let mut sources = Sources::default();
    let file = sources.add("test.dl", format!("{DECLARATIONS}{rules}"));
    let (ast, errors) = syntax::parse(&sources, file);
    assert!(errors.is_empty(), "{rules}: {errors:?}");
    check::check(&ast, None).unwrap().program
}

fn by_type(program: &Program) -> Domains {
    let mut domains = Domains::by_type();
    domains.extend_schema(program);
    domains
}

fn recognise(program: &Program) -> Result<Equations, Declined> {
    let heads: BTreeSet<_> = program.rules.iter().map(|rule| rule.head.relation).collect();
    let (heads, rules) = (Vec::from_iter(heads), Vec::from_iter(0..program.rules.len()));
    Equations::recognise(program, &heads, &rules, &by_type(program))
}

type Binding = BTreeMap<VarId, u32>;

fn matches(atom: &Atom, binding: &Binding, facts: &[Tuples]) -> Vec<Binding> {
    let agrees = |tuple: &&Vec<u32>| {
        (atom.args.iter().zip(*tuple)).all(
            |(arg, id)| !matches!(arg, Term::Var(v) if binding.get(v).is_some_and(|old| old != id)),
        )
    };
    let extend = |tuple: &Vec<u32>| {
        let mut binding = binding.clone();
        (atom.args.iter().zip(tuple))
            .all(
                |(arg, &id)| !matches!(arg, Term::Var(v) if *binding.entry(*v).or_insert(id) != id),
            )
            .then_some(binding)
    };
    facts[atom.relation].iter().filter(agrees).filter_map(extend).collect()
}

fn naive_step(rule: &Rule, facts: &mut [Tuples]) -> bool {
    let mut bindings = vec![Binding::new()];
    for literal in &rule.body {
        if let Literal::Atom(atom) = literal {
            bindings = bindings.iter().flat_map(|binding| matches(atom, binding, facts)).collect();
        }
    }
    bindings.retain(|binding| {
        rule.body.iter().all(|literal| match literal {
            Literal::Not(atom) => matches(atom, binding, facts).is_empty(),
            Literal::Compare { left: Expr::Var(a), right: Expr::Var(b), .. } => {
                binding[a] != binding[b]
            }
            _ => true,
        })
    });
    let before = facts[rule.head.relation].len();
    for binding in bindings {
        let value = |arg: &Term| if let Term::Var(v) = arg { binding[v] } else { unreachable!() };
        facts[rule.head.relation].insert(rule.head.args.iter().map(value).collect());
    }
    facts[rule.head.relation].len() > before
}

fn statistics(relations: &[Relation], domain: u32) -> Statistics {
    let of = |relation: &Relation| RelationStatistics {
        size: relation.len() as f64,
        columns: (relation.exact_profile().iter())
            .map(|p| ColumnStatistics {
                distinct: p.distinct as f64,
                most: p.most as f64,
                domain: domain.into(),
                skew: p.skew,
            })
            .collect(),
        layouts: vec![LayoutStatistics { set_column: relation.set_column(), ..Default::default() }],
        ..Default::default()
    };
    Statistics { relations: relations.iter().map(of).collect() }
}

fn store(facts: &[Tuples], rng: &mut Rng) -> Vec<Relation> {
    let relation = |(tuples, arity): (&Tuples, usize)| {
        let columns: Vec<Vec<u32>> =
            (0..arity).map(|c| tuples.iter().map(|t| t[c]).collect()).collect();
        Relation::from_columns(&columns, rng.usize(..arity))
    };
    facts.iter().zip(ARITIES).map(relation).collect()
}

/// Random facts on a few ids that may be spread over a large domain, and that domain's size.
fn random_facts(rng: &mut Rng, seeded: bool, wide: bool) -> (Vec<Tuples>, u32) {
    let (nodes, spread) = (rng.u32(1..if wide { 7 } else { 16 }), [1, 1, 3, 700][rng.usize(..4)]);
    let tuples = |relation: usize| {
        let most = match relation {
            0 | 1 | 8 | 9 | 11 => 3 * u32::from(seeded),
            7 | 10 if wide => nodes.pow(ARITIES[relation] as u32 - 1),
            _ => 2 * nodes,
        };
        let count = rng.u32(..=most);
        (0..count)
            .map(|_| (0..ARITIES[relation]).map(|_| rng.u32(..nodes) * spread).collect())
            .collect()
    };
    ((0..ARITIES.len()).map(tuples).collect(), nodes * spread)
}

/// Runs every kernel that accepts the rules on random facts, and returns the names of the offers.
fn compare(rules: &str, seeds: std::ops::Range<u64>) -> BTreeSet<&'static str> {
    let mut program = program(rules);
    let mut names = BTreeSet::new();
    for seed in seeds {
        let mut rng = Rng::with_seed(seed);
        program.rules.iter_mut().for_each(|rule| rng.shuffle(&mut rule.body));
        let equations = recognise(&program).unwrap_or_else(|why| panic!("{rules}: {why:?}"));
        let seeded = rng.bool();
        let equations = equations.seeded_if(seeded);
        let (mut facts, domain) = random_facts(&mut rng, seeded, equations.is_sliced());
        let mut expected = facts.clone();
        while program.rules.iter().filter(|rule| naive_step(rule, &mut expected)).count() > 0 {}
        for &rule in equations.seed_rules() {
            naive_step(&program.rules[rule], &mut facts);
        }
        let layouts = rng.u64(..);
        let stats = statistics(&store(&facts, &mut Rng::with_seed(layouts)), domain);
        let limits = statistics(&store(&expected, &mut rng), domain);
        for method in equations.methods(&stats) {
            let mut relations = store(&facts, &mut Rng::with_seed(layouts));
            assert_eq!(solve(&method.system, &mut relations, &true.into()), None);
            let steps = solve(&method.system, &mut relations, &false.into()).unwrap();
            assert_eq!(relations.len(), ARITIES.len());
            let context = format!("{rules}, seed {seed}, {}", method.offer().kernel);
            for (relation, expected) in relations.iter().zip(&expected) {
                let mut found = Tuples::new();
                relation.for_each(|tuple| assert!(found.insert(tuple.to_vec())));
                assert_eq!(
                    (&found, relation.len()),
                    (expected, expected.len() as u64),
                    "{context}"
                );
            }
            assert!(steps as f64 <= method.steps.bound(&limits), "{context}");
            assert!(method.time.estimate().is_finite(), "{context}");
            names.insert(method.offer().kernel);
        }
    }
    names
}

#[test]
fn linear_classes_run_on_every_kernel() {
    for rules in [
        "p(x, y) :- a(x, y). p(x, z) :- a(x, y), p(y, z).",
        "p(x, y) :- a(x, y). p(x, z) :- p(x, y), a(y, z).",
        "p(x, y) :- a(y, x). p(x, z) :- p(x, y), p(y, z). p(x, z) :- a(y, x), p(y, z).",
        "p(x, y) :- b(x, y). p(x, z) :- p(x, y), a(z, y).",
        "p(x, x) :- a(x, _). p(x, x) :- t(_, x, _), !u(x). p(x, z) :- a(x, y), p(y, z).",
        "p(x, y) :- a(x, z), b(y, z), x != y, !c(y, x).
         p(x, w) :- u(x), a(x, y), !v(y), b(z, y), p(z, w).",
        "p(x, y) :- a(x, z), b(z, w), c(w, y), a(y, x), v(y).
         p(x, z) :- p(x, y), u(y), a(y, z), !v(z).",
        "p(x, y) :- c(x, y). p(x, z) :- a(x, y), p(y, z). p(x, z) :- p(x, y), b(y, z).",
        "p(x, y) :- c(x, y).
         p(x, z) :- a(x, y), p(y, z).
         p(x, z) :- p(x, y), b(y, z).
         p(x, z) :- p(x, y), p(y, z).",
        "p(x, y) :- a(x, y). p(x, y) :- p(y, x). p(x, z) :- p(x, y), p(y, z).",
        "p(x, y) :- a(x, y). p(x, y) :- p(y, x).",
        "p(x, y) :- a(x, y).
         p(x, z) :- a(x, y), q(y, z).
         q(x, w) :- b(x, y), a(z, y), p(z, w).
         q(x, z) :- b(x, y), q(y, z).",
        "p(x, y) :- a(x, y). q(x, y) :- p(x, y), u(y). p(x, z) :- q(x, y), b(y, z).",
        "p(x, y) :- u(x), a(x, y). p(x, z) :- p(x, y), a(y, z).",
        "p(x, y) :- t(y, _, x). p(x, z) :- t(x, y, _), !a(y, x), x != y, p(y, z).",
        "p(x, y) :- u(x), v(y). p(x, y) :- t(x, y, z), u(z). p(x, z) :- a(x, y), p(y, z).",
    ] {
        assert_eq!(compare(rules, 0..40).len(), 3, "{rules}");
    }
}

#[test]
fn other_classes_are_iterated() {
    for rules in [
        "p(x, y) :- a(x, y). p(x, z) :- u(x), p(x, y), a(y, z).",
        "p(x, y) :- a(x, y). p(x, z) :- p(x, y), !a(y, z), u(z).",
        "p(x, y) :- u(x), v(y), !a(y, x). p(x, z) :- a(x, y), p(y, z).",
        "p(x, y) :- a(x, y). p(x, w) :- a(x, y), b(y, x), p(y, z), t(w, _, z), z != w.",
        "p(x, x) :- a(x, _). p(x, x) :- a(_, x). p(x, w) :- a(x, y), p(y, z), a(w, z).",
        "p(x, y) :- a(z, x), a(z, y), x != y. p(x, y) :- a(z, x), p(z, w), a(w, y).",
        "p(x, z) :- a(x, z). p(x, z) :- a(x, y), p(z, y).",
        "p(x, y) :- a(x, y), !b(x, y). p(x, z) :- p(x, y), a(y, z), !b(x, z).",
        "p(x, y) :- a(x, y). p(x, z) :- p(x, y), u(y), p(y, z).",
        "p(x, z) :- a(x, y), b(y, z).
         p(x, w) :- a(x, y), p(y, z), b(z, w).
         p(x, z) :- p(x, y), p(y, z).",
        "p(x, y) :- c(x, y).
         p(x, w) :- a(x, y), q(y, z), b(z, w).
         q(x, w) :- b(y, x), p(y, z), a(z, w).
         q(x, w) :- a(x, y), p(z, y), b(w, z).",
    ] {
        assert_eq!(compare(rules, 0..30), BTreeSet::from([BITS, "doubling by faer"]), "{rules}");
    }
}

const BITS: &str = "bit matrix products";

#[test]
fn plain_products_run_on_bits() {
    for rules in [
        "p(x, y) :- a(x, z), b(z, y).",
        "p(x, y) :- a(x, y), b(y, x), !c(x, y), x != y.",
        "p(x, x) :- u(x), !a(_, x).",
        "p(x, y) :- t(y, _, x), !t(_, x, y).",
        "p(x, y) :- u(x), !a(x, z), b(z, y).",
    ] {
        assert_eq!(compare(rules, 0..30), BTreeSet::from([BITS]), "{rules}");
    }
}

#[test]
fn a_filter_that_the_constant_term_implies_leaves_a_tail_recursion() {
    let rules = "p(x, y) :- u(x), a(x, y). p(x, z) :- u(x), p(x, y), a(y, z).";
    // Tuples from elsewhere need not have passed it, and then the system is iterated.
    assert_eq!(compare(rules, 0..40).len(), 4);
}

#[test]
fn other_columns_travel_along() {
    for (rules, kernels) in [
        ("r(x, y, n) :- t(x, y, n). r(x, z, n) :- r(x, y, n), t(y, z, n).", 3),
        ("r(n, x, y) :- t(x, n, y). r(n, x, z) :- r(n, x, y), r(n, y, z).", 3),
        ("r(x, n, y) :- t(x, y, n). r(x, n, z) :- a(x, y), !b(n, y), r(y, n, z).", 3),
        ("r(x, y, n) :- t(x, y, n). r(x, y, z) :- r(x, y, n), a(n, z).", 3),
        ("r(x, y, n) :- t(x, y, n). r(x, z, n) :- t(x, y, n), r(z, y, n), !w(n, x, z, _).", 2),
        (
            "r(x, y, n) :- t(x, y, n).
             r(x, z, n) :- a(x, y), !t(x, n, y), s(n, y, z).
             s(n, x, m) :- w(n, _, x, y), r(y, z, n), b(z, m).",
            2,
        ),
        ("k(n, x, m, y) :- w(x, y, n, m). k(n, x, m, z) :- k(n, x, m, y), t(z, m, y).", 3),
        ("k(x, y, n, m) :- w(x, y, n, m). k(x, z, n, m) :- w(x, y, m, n), k(y, z, n, m).", 3),
    ] {
        assert_eq!(compare(rules, 0..25).len(), kernels, "{rules}");
    }
}

#[test]
fn random_chain_programs_agree_with_naive_evaluation() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut rule = |head: char, relations: &str| {
            let chain = &['w', 'x', 'y', 'z'][..rng.usize(2..=4)];
            let end = chain[chain.len() - 1];
            let mut text = format!("{head}(w, {end}) :-");
            for pair in chain.windows(2) {
                let (relation, flip) = (
                    char::from(rng.choice(relations.bytes()).unwrap()),
                    usize::from(rng.u8(..4) == 0),
                );
                text += &format!(" {relation}({}, {}),", pair[flip], pair[1 - flip]);
            }
            let on = rng.choice(chain).unwrap();
            let extras = [
                format!(" u({on})"),
                format!(" !a(_, {on})"),
                format!(" w != {end}"),
                format!(" !c({end}, w)"),
                format!(" b(w, {end})"),
            ];
            text += extras.get(rng.usize(..15)).map_or("", String::as_str);
            format!("{}.", text.trim_end_matches(','))
        };
        let rules = [rule('p', "abc"), rule('p', "abq"), rule('q', "abp"), rule('q', "abcpq")];
        compare(&rules.join("\n"), seed..seed + 2);
    }
}

#[test]
fn equations_print_as_products() {
    let describe = |rules: &str| recognise(&program(rules)).unwrap().describe(&program(rules));
    assert_eq!(
        describe("p(x, x) :- a(x, _). p(x, w) :- a(w, z), p(y, z), a(x, y)."),
        ["p = diag(a.1) + a·p·aᵀ"]
    );
    assert_eq!(
        describe(
            "p(x, y) :- u(x), v(y).
         p(x, z) :- q(x, y), !u(y), a(y, z), x != z, !b(z, x).
         q(x, y) :- p(x, y), c(x, y)."
        ),
        ["p = p₀ + (q·diag(¬u)·a)∘¬I∘¬bᵀ", "q = p∘c"]
    );
    assert_eq!(
        describe("r(x, y, n) :- t(x, y, n). r(x, z, n) :- r(x, y, n), t(z, y, n), !a(n, z)."),
        ["r[z] = r₀[z] + r[z]·t[z]ᵀ·diag(¬a[z])"]
    );
    assert_eq!(
        describe("p(x, z) :- t(y, _, x), x != y, !a(y, z), u(z)."),
        ["p = (t.3,1∘¬I)·¬a·diag(u)"]
    );
}

#[test]
fn other_rules_are_declined_with_a_reason() {
    for (rules, reason) in [
        ("u(x) :- a(x, y).", "`u` has arity 1"),
        ("p(x, y) :- u(x), v(y).", "not one chain"),
        ("p(x, y) :- a(x, z), b(z, y), c(z, w), a(w, z).", "not one chain"),
        ("p(x, y) :- a(x, y). p(x, y) :- p(x, y), p(y, x).", "not one chain"),
        ("p(x, x) :- a(x, y), b(y, x).", "not one chain"),
        ("p(x, y) :- a(x, y). p(x, z) :- p(x, y), a(y, z), y < z.", "compares values"),
        ("p(x, y) :- a(x, y). p(x, y) :- b(x, y), p(_, x).", "tests one column of `p`"),
        ("p(x, y) :- a(x, y), b(x, x).", "uses `b`"),
        ("p(x, y) :- t(x, y, z), u(z).", "uses `t`"),
        ("p(x, y) :- t(x, y, z), !a(x, z), !b(z, y).", "uses `t`"),
        ("p(x, y) :- a(x, y), u(z), !b(x, z), !c(z, y).", "not one chain"),
        ("r(x, y, z) :- t(x, y, z).", "`r` has arity 3"),
        ("r(x, y, z) :- r(y, z, x).", "more than two columns of `r`"),
        ("r(x, z, n) :- r(x, y, n), t(y, z, n), t(n, y, z).", "uses `t`"),
    ] {
        let text = recognise(&program(rules)).unwrap_err().describe(&program(rules));
        assert!(text.contains(reason), "{rules}: {text}");
    }
}

#[test]
fn a_mask_needs_columns_that_are_numbered_alike() {
    let masked = program("p(x, z) :- a(x, y), b(y, z), x != z.");
    let recognise_after = |earlier: &Program| {
        let mut domains = Domains::default();
        domains.extend_schema(earlier);
        Equations::recognise(&masked, &[RelId::new(0)], &[0], &domains)
    };
    assert!(recognise_after(&masked).is_ok());
    let declined = recognise_after(&program("p(x, z) :- a(x, y), b(y, z).")).unwrap_err();
    assert!(declined.describe(&masked).contains("columns that no rule joins"));
}

#[test]
fn offers_weigh_memory_and_the_size_of_the_constant_term() {
    let sized = |size: f64| RelationStatistics {
        size,
        columns: vec![
            ColumnStatistics {
                distinct: size.min(1e6),
                most: size,
                domain: 1e6,
                skew: 1.0
            };
            2
        ],
        ..Default::default()
    };
    let stats = Statistics { relations: [0.0, 0.0, 5e6, 3.0].map(sized).to_vec() };
    let best =
        |rules: &str, memory| recognise(&program(rules)).unwrap().best_methods(&stats, memory);
    let is_too_large = |best: &Result<Method, _>| matches!(best, Err(Declined::TooLarge { .. }));
    let closure = "p(x, y) :- a(x, y). p(x, z) :- p(x, y), a(y, z).";
    let [bits, faer] = best(closure, 1e10);
    assert!(bits.unwrap().offer().beats_joins);
    assert!(is_too_large(&best(closure, 1e6)[0]) && is_too_large(&faer));
    let [bits, faer] = best("p(x, y) :- b(x, y). p(x, z) :- p(x, y), a(y, z).", 1e10);
    assert!(!bits.unwrap().offer().beats_joins && faer.is_ok());
    let two_sided = best("p(x, y) :- a(x, y). p(x, w) :- a(x, y), p(y, z), a(z, w).", 1e10);
    assert!(two_sided.iter().all(is_too_large));
    let [_, faer] = best("p(x, y) :- b(y, x).", 1e10);
    assert_eq!(faer.unwrap_err(), Declined::NotRecursive);
}

#[test]
fn joins_are_left_to_finish_a_search_from_one_value() {
    let mut rng = Rng::with_seed(1);
    let mut facts = vec![Tuples::new(); ARITIES.len()];
    facts[2] = (0..6000).map(|_| vec![rng.u32(..2000), rng.u32(..2000)]).collect();
    facts[5].insert(vec![7]);
    // The search is nearly over, so its tuples would pass for a large constant term.
    facts[0] = (0..1800).map(|to| vec![7, to]).collect();
    let stats = statistics(&store(&facts, &mut rng), 2000);
    let rules = program("p(x, y) :- u(x), a(x, y). p(x, z) :- u(x), p(x, y), a(y, z).");
    let best = recognise(&rules).unwrap().best_methods(&stats, 1e9).map(Result::unwrap);
    let time = best[0].time.estimate();
    let offers = Offers(best.map(|it| Candidate { kind: it.kind(), offer: Ok(it.offer()) }).into());
    assert_eq!(offers.clone().take_over(1.5 * time).kind(), StrategyKind::Join);
    assert_eq!(offers.take_over(10.0 * time).kind(), StrategyKind::Matrix);
}
