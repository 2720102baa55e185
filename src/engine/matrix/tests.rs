//! Rules through recognition, offers and kernels, against a naive evaluation of the same rules.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use fixplan_compiler::cost::{ColumnStatistics, LayoutStatistics, RelationStatistics, Statistics};
use fixplan_compiler::ir::{self, Atom, Comparison, Expr, Literal, Program, Rule, Term, Type};
use fixplan_compiler::plan::matrix::{Declined, Equations, Kernel, Offer};
use fixplan_runtime::store::Relation;

type Tuples = BTreeSet<Vec<u32>>;

/// `p` and `q` are the stratum, `a` to `c` are binary, `u` and `v` unary, and `t` is ternary.
const NAMES: &str = "pqabcuvt";
const ARITIES: [usize; 8] = [2, 2, 2, 2, 2, 1, 1, 3];

/// Reads rules in a shorthand: `pxz axy !uy pyz x#z` is `p(x, z) :- a(x, y), !u(y), p(y, z), x != z.`
fn program(rules: &str) -> Program {
    let variable = |name: char| name as usize - 'a' as usize;
    let atom = |text: &str| Atom {
        relation: NAMES.find(&text[..1]).unwrap(),
        args: (text[1..].chars())
            .map(|c| if c == '_' { Term::Any } else { Term::Var(variable(c)) })
            .collect(),
    };
    let literal = |text: &str| match text.chars().collect::<Vec<_>>()[..] {
        ['!', ..] => Literal::Not(atom(&text[1..])),
        [left, '#', right] => Literal::Compare {
            op: Comparison::NotEqual,
            ty: Type::Number,
            left: Expr::Var(variable(left)),
            right: Expr::Var(variable(right)),
        },
        _ => Literal::Atom(atom(text)),
    };
    let rule = |text: &str| Rule {
        head: atom(text.split_whitespace().next().unwrap()),
        body: text.split_whitespace().skip(1).map(literal).collect(),
        variables: ('a'..='z').map(|c| ir::Variable { name: c.into(), ty: Type::Number }).collect(),
        span: Default::default(),
    };
    let relation = |(name, arity): (char, usize)| {
        let columns = vec![ir::Column { name: String::new(), ty: Type::Number }; arity];
        ir::Relation::new(name.into(), columns, ir::Origin::User, Default::default())
    };
    Program {
        relations: NAMES.chars().zip(ARITIES).map(relation).collect(),
        rules: rules.split(';').map(rule).collect(),
    }
}

fn recognise(program: &Program) -> Result<Equations, Declined> {
    let heads: BTreeSet<_> = program.rules.iter().map(|rule| rule.head.relation).collect();
    Equations::recognise(program, &Vec::from_iter(heads), &Vec::from_iter(0..program.rules.len()))
}

type Binding = BTreeMap<usize, u32>;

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
            })
            .collect(),
        layouts: vec![LayoutStatistics { row_column: relation.row_column(), ..Default::default() }],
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
fn random_facts(rng: &mut Rng) -> (Vec<Tuples>, u32) {
    let (nodes, spread) = (rng.u32(1..16), [1, 1, 3, 700][rng.usize(..4)]);
    let seeded = rng.bool();
    let tuples = |relation: usize| {
        let most = if relation >= 2 { 2 * nodes } else { 3 * u32::from(seeded) };
        let count = rng.u32(..=most);
        (0..count)
            .map(|_| (0..ARITIES[relation]).map(|_| rng.u32(..nodes) * spread).collect())
            .collect()
    };
    ((0..ARITIES.len()).map(tuples).collect(), nodes * spread)
}

/// Runs every kernel that accepts the rules on random facts, and returns the names of the offers.
fn check(rules: &str, seeds: std::ops::Range<u64>) -> BTreeSet<&'static str> {
    let mut program = program(rules);
    let mut names = BTreeSet::new();
    for seed in seeds {
        let mut rng = Rng::with_seed(seed);
        program.rules.iter_mut().for_each(|rule| rng.shuffle(&mut rule.body));
        let equations = recognise(&program).unwrap_or_else(|why| panic!("{rules}: {why:?}"));
        let (mut facts, domain) = random_facts(&mut rng);
        let mut expected = facts.clone();
        while program.rules.iter().filter(|rule| naive_step(rule, &mut expected)).count() > 0 {}
        for &rule in equations.seed_rules() {
            naive_step(&program.rules[rule], &mut facts);
        }
        let layouts = rng.u64(..);
        let stats = statistics(&store(&facts, &mut Rng::with_seed(layouts)), domain);
        let bits = equations.offer_bits(&stats, 1e9).unwrap();
        let mut offers = vec![(bits.clone(), true)];
        if let Ok(solve) = equations.offer_solve(&stats, 1e9) {
            let Kernel::Solve(systems) = solve.kernel.clone() else { panic!("{solve:?}") };
            offers.push((with_kernel(&bits, Kernel::Closure(systems)), false));
            offers.push((solve, true));
        }
        offers.push((with_kernel(&bits, Kernel::Iterate), false));
        for (offer, costed) in offers {
            let mut relations = store(&facts, &mut Rng::with_seed(layouts));
            let steps = super::run(&equations, &offer, &mut relations);
            let context = format!("{rules}, seed {seed}, {}", offer.name());
            for (relation, expected) in relations.iter().zip(&expected) {
                let mut found = Tuples::new();
                relation.for_each(|tuple| assert!(found.insert(tuple.to_vec())));
                assert_eq!(
                    (&found, relation.len()),
                    (expected, expected.len() as u64),
                    "{context}"
                );
            }
            assert!(!costed || steps as f64 <= offer.steps.bound(&stats), "{context}");
            assert!(offer.time.estimate().is_finite(), "{context}");
            names.insert(offer.name());
        }
    }
    names
}

fn with_kernel(offer: &Offer, kernel: Kernel) -> Offer {
    let mut offer = offer.clone();
    offer.kernel = kernel;
    offer
}

#[test]
fn linear_classes_run_on_every_kernel() {
    for rules in [
        "pxy axy; pxz axy pyz",
        "pxy axy; pxz pxy ayz",
        "pxy ayx; pxz pxy pyz; pxz ayx pyz",
        "pxy bxy; pxz pxy azy",
        "pxx ax_; pxx t_x_ !ux; pxz axy pyz",
        "pxy axz byz x#y !cyx; pxw ux axy !vy bzy pzw",
        "pxy axz bzw cwy ayx vy; pxz pxy uy ayz !vz",
        "pxy cxy; pxz axy pyz; pxz pxy byz",
        "pxy cxy; pxz axy pyz; pxz pxy byz; pxz pxy pyz",
        "pxy axy; pxy pyx; pxz pxy pyz",
        "pxy axy; pxy pyx",
        "pxy axy; pxz axy qyz; qxw bxy azy pzw; qxz bxy qyz",
        "pxy axy; qxy pxy uy; pxz qxy byz",
        "pxy ux vy; pxy txyz uz; pxz axy pyz",
    ] {
        assert_eq!(check(rules, 0..40).len(), 3, "{rules}");
    }
}

#[test]
fn other_classes_are_iterated() {
    for rules in [
        "pxy axz bzy",
        "pxy axy byx !cxy x#y",
        "pxx ux !a_x",
        "pxx ax_; pxx a_x; pxw axy pyz awz",
        "pxy azx azy x#y; pxy azx pzw awy",
        "pxz axz; pxz axy pzy",
        "pxy axy !bxy; pxz pxy ayz !bxz",
        "pxy axy; pxz pxy uy pyz",
        "pxz axy byz; pxw axy pyz bzw; pxz pxy pyz",
        "pxy cxy; pxw axy qyz bzw; qxw byx pyz azw; qxw axy pzy bwz",
    ] {
        assert_eq!(check(rules, 0..30), BTreeSet::from(["bit matrix products"]), "{rules}");
    }
}

#[test]
fn random_chain_programs_agree_with_naive_evaluation() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut rule = |head: char, relations: &str| {
            let chain = &['w', 'x', 'y', 'z'][..rng.usize(2..=4)];
            let end = chain[chain.len() - 1];
            let mut text = format!("{head}w{end}");
            for pair in chain.windows(2) {
                let (relation, flip) = (
                    char::from(rng.choice(relations.bytes()).unwrap()),
                    usize::from(rng.u8(..4) == 0),
                );
                text += &format!(" {relation}{}{}", pair[flip], pair[1 - flip]);
            }
            let on = rng.choice(chain).unwrap();
            let extras = [
                format!(" u{on}"),
                format!(" !a_{on}"),
                format!(" w#{end}"),
                format!(" !c{end}w"),
                format!(" bw{end}"),
            ];
            text + extras.get(rng.usize(..15)).map_or("", String::as_str)
        };
        let rules = [rule('p', "abc"), rule('p', "abq"), rule('q', "abp"), rule('q', "abcpq")];
        check(&rules.join(";"), seed..seed + 2);
    }
}

#[test]
fn equations_print_as_products() {
    let describe = |rules: &str| recognise(&program(rules)).unwrap().describe(&program(rules));
    assert_eq!(describe("pxx ax_; pxw awz pyz axy"), ["p = diag(a.1) + a·p·aᵀ"]);
    assert_eq!(
        describe("pxy ux vy; pxz qxy !uy ayz x#z !bzx; qxy pxy cxy"),
        ["p = p₀ + (q·diag(¬u)·a)∘¬I∘¬bᵀ", "q = p∘c"]
    );
}

#[test]
fn other_rules_are_declined_with_a_reason() {
    for (rules, reason) in [
        ("ux axy", "`u` has arity 1"),
        ("pxy ux vy", "not one chain"),
        ("pxy axz bzy czw awz", "not one chain"),
        ("pxy axy; pxy pxy pyx", "not one chain"),
        ("pxx axy byx", "not one chain"),
        ("pxy axy; pxz pxy ayz y#z", "compares values"),
        ("pxy axy; pxy bxy p_x", "tests one column of `p`"),
        ("pxy axy bxx", "uses `b`"),
        ("pxy txy_", "uses `t`"),
    ] {
        let text = recognise(&program(rules)).unwrap_err().describe(&program(rules));
        assert!(text.contains(reason), "{rules}: {text}");
    }
}

#[test]
fn offers_weigh_memory_and_the_size_of_the_constant_term() {
    let sized = |size: f64| RelationStatistics {
        size,
        columns: vec![ColumnStatistics { distinct: size.min(1e6), most: size, domain: 1e6 }; 2],
        layouts: Vec::new(),
    };
    let stats = Statistics { relations: [0.0, 0.0, 5e6, 3.0].map(sized).to_vec() };
    let equations = |rules: &str| recognise(&program(rules)).unwrap();
    let closure = equations("pxy axy; pxz pxy ayz");
    assert!(closure.offer_bits(&stats, 1e10).unwrap().dominates_joins());
    assert!(matches!(closure.offer_bits(&stats, 1e6), Err(Declined::TooLarge { .. })));
    assert!(matches!(closure.offer_solve(&stats, 1e10), Err(Declined::TooLarge { .. })));
    assert!(!equations("pxy bxy; pxz pxy ayz").offer_bits(&stats, 1e10).unwrap().dominates_joins());
    let two_sided = equations("pxy axy; pxw axy pyz azw");
    assert!(matches!(two_sided.offer_bits(&stats, 1e10), Err(Declined::TooLarge { .. })));
    assert_eq!(two_sided.offer_solve(&stats, 1e30).unwrap_err(), Declined::NotTailRecursive);
}
