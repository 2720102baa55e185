//! What a model can be asked: its queries and `why`.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fixplan::{Edits, Why};

use super::sorted;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Kind {
    Hard,
    Soft(u8),
}

fixplan::datalog! {
    #[derive(Clone)]
    struct Needs;

    .decl edge(from: u32, to: u32, kind: Kind)
    .decl label(node: u32, text: String)
    .decl start(node: u32)
    .input edge, label, start
    .decl hard(from: u32, to: u32)
    .decl soft(from: u32, level: u8)
    .decl any(from: u32, to: u32)
    .decl reached(node: u32)
    .input reached
    .decl nearest(node: u32, steps: u32)
    .lattice nearest = min
    .output hard, soft
    .query below(from) = hard(from, to)
    .query named(from) = hard(from, to), label(to, text)
    .query further(from) = any(from, to)
    .query steps(node) = nearest(node, steps)
    .query is_reached(node) = reached(node)
    .query at_level(level) = edge(from, _, ?Kind::Soft(level)), soft(from, level)
    .query update() = start(node)

    hard(x, y) :- edge(x, y, Kind::Hard).
    hard(x, z) :- hard(x, y), edge(y, z, Kind::Hard).
    soft(x, level) :- edge(x, _, ?Kind::Soft(level)).
    any(x, y) :- edge(x, y, _).
    any(x, z) :- any(x, y), edge(y, z, _).
    reached(y) :- reached(x), edge(x, y, _).
    nearest(x, 0) :- start(x).
    nearest(y, n + 1) :- nearest(x, n), edge(x, y, _).
}

fn search(edges: &[(u32, u32, Kind)], from: u32, only_hard: bool) -> Vec<u32> {
    let (mut found, mut open) = (BTreeSet::new(), vec![from]);
    while let Some(node) = open.pop() {
        let next = edges.iter().filter(|it| it.0 == node && (it.2 == Kind::Hard || !only_hard));
        open.extend(next.map(|it| it.1).filter(|&to| found.insert(to)));
    }
    found.into_iter().collect()
}

#[test]
fn queries_follow_updates() {
    let mut rng = fastrand::Rng::with_seed(7);
    let mut needs = Needs::default();
    needs.start.push(0);
    let mut model = needs.run().unwrap();
    for _ in 0..60 {
        let mut batch = Edits::<Needs>::default();
        for _ in 0..3 {
            let kind = if rng.bool() { Kind::Hard } else { Kind::Soft(rng.u8(..3)) };
            batch.insert.edge.push((rng.u32(..12), rng.u32(..12), kind));
        }
        batch.remove.edge.extend(needs.edge.iter().filter(|_| rng.u8(..6) == 0));
        batch.insert.label.push((rng.u32(..12), rng.alphabetic().to_string()));
        batch.insert.reached.extend((rng.u8(..20) == 0).then(|| rng.u32(..12)));
        needs.edge.retain(|row| !batch.remove.edge.contains(row));
        needs.edge.extend(&batch.insert.edge);
        needs.label.extend(batch.insert.label.clone());
        needs.reached.extend(&batch.insert.reached);
        model.update(&batch).unwrap();
        for node in [rng.u32(..12), rng.u32(..12), 99] {
            assert_eq!(sorted(model.below(node).unwrap()), search(&needs.edge, node, true));
            assert_eq!(sorted(model.further(node).unwrap()), search(&needs.edge, node, false));
            assert_eq!(sorted(model.named(node).unwrap()), sorted(needs.named(node).unwrap()));
            assert_eq!(model.steps(node).unwrap(), needs.steps(node).unwrap());
            let leads =
                |&from: &u32| from == node || search(&needs.edge, from, false).contains(&node);
            assert_eq!(model.is_reached(node).unwrap(), needs.reached.iter().any(leads));
        }
        let soft = needs.edge.iter().filter(|it| it.2 == Kind::Soft(1)).map(|it| it.0);
        assert_eq!(sorted(model.at_level(1).unwrap()), Vec::from_iter(BTreeSet::from_iter(soft)));
    }
    assert_eq!(needs.update().unwrap(), [0]);
}

#[test]
fn constants_and_patterns_are_maintained() {
    let mut needs = Needs::default();
    needs
        .edge
        .extend((0..60_000).flat_map(|x| [(2 * x, 2 * x + 1, Kind::Hard), (x, x, Kind::Soft(1))]));
    let mut model = needs.run().unwrap();
    for round in 0..3 {
        let mut batch = Edits::<Needs>::default();
        batch.insert.edge.extend([(2 * round + 1, 100, Kind::Hard), (round, 0, Kind::Soft(2))]);
        batch.remove.edge.push((round + 50, round + 50, Kind::Soft(1)));
        model.update(&batch).unwrap();
        assert_eq!(model.hard.added().len(), 4);
        assert!(model.soft.added().eq([(round, 2)]) && model.soft.removed().eq([(round + 50, 1)]));
    }
    let told = model.explain_update();
    assert_eq!(told.lines().filter(|line| line.starts_with("maintained")).count(), 2, "{told}");
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Expr {
    Leaf,
    Neg(u32),
    Binary(char, u32, u32),
}

static LOOKS: AtomicUsize = AtomicUsize::new(0);

fn operand(expr: &Expr) -> Option<u32> {
    LOOKS.fetch_add(1, Relaxed);
    if let Expr::Neg(inner) = expr { Some(*inner) } else { None }
}

fixplan::datalog! {
    struct Tree;

    .decl node(id: u32, expr: Expr)
    .decl banned(expr: Expr)
    .input node, banned
    .decl typed(id: u32)
    .output typed

    typed(i) :- node(i, ?Expr::Leaf).
    typed(i) :- node(i, ?Expr::Neg(a)), typed(a).
    typed(i) :- node(i, e), let Expr::Binary(op, a, b) = e, typed(a), typed(b), if *op != '/', !banned(e).
}

#[test]
fn what_a_let_binds_is_a_key() {
    fixplan::datalog! {
        struct Chain;
        .decl node(id: u32, expr: Expr)
        .input node
        .decl typed(id: u32)
        .output typed
        typed(0).
        typed(i) :- typed(a), node(i, e), let Some(a) = operand(e).
    }
    let mut chain = Chain::default();
    chain.node.extend((1..2000).map(|id| (id, Expr::Neg(id - 1))));
    assert_eq!(chain.run().unwrap().typed.len(), 2000);
    assert!(LOOKS.load(Relaxed) < 3 * 2000);
}

#[test]
fn proofs_show_rust_values() {
    let mut tree = Tree::default();
    let binary = |op| Expr::Binary(op, 0, 1);
    tree.node = vec![
        (0, Expr::Leaf),
        (1, Expr::Neg(0)),
        (2, binary('+')),
        (3, binary('/')),
        (4, binary('"')),
    ];
    tree.banned.push(binary('"'));
    let mut model = tree.run().unwrap();
    assert_eq!(sorted(&model.typed), [0, 1, 2]);
    let proof = model.why(&model.typed, &2).unwrap().to_string();
    for part in [
        "node(2, Binary('+', 0, 1))",
        "node(1, Neg(0))",
        "!banned(Binary('+', 0, 1))",
        "if *op != '/'",
    ] {
        assert!(proof.contains(part), "{part} in\n{proof}");
    }
    assert!(proof.contains("typed(i) :- node(i, ?Expr::Neg(a)), typed(a)."), "{proof}");
    let fails = |model: &TreeModel, id| match model.why(&model.typed, &id).unwrap() {
        Why::Fails(refutation) => refutation.to_string(),
        Why::Holds(proof) => panic!("{proof}"),
    };
    assert!(fails(&model, 3).contains("fails   if *op != '/'"), "{}", fails(&model, 3));
    assert!(
        fails(&model, 4).contains("fails   !banned(Binary('\"', 0, 1))"),
        "{}",
        fails(&model, 4)
    );
    let mut batch = Edits::<Tree>::default();
    batch.remove.node.push((0, Expr::Leaf));
    model.update(&batch).unwrap();
    assert!(fails(&model, 1).contains("typed(0)"), "{}", fails(&model, 1));
}

#[test]
fn proofs_go_through_loops_text_and_types_without_debug() {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Secret(&'static str);
    fixplan::datalog! {
        struct Words;
        .decl note(text: Secret)
        .input note
        .decl word(text: String)
        .decl best(length: u32)
        .lattice best = max
        .decl top(text: String)
        .output top, best
        word(cat(own, "!")) :- note(n), for w in n.0.split(' '), if w.len() > 2, let own = w.to_string().
        best(strlen(w)) :- word(w).
        top(w) :- word(w), best(strlen(w)).
    }
    let mut words = Words::default();
    words.note.push(Secret("a long sentence"));
    let model = words.run().unwrap();
    let proof = model.why(&model.top, &"sentence!".to_owned()).unwrap().to_string();
    assert!(proof.contains("note(#") && proof.contains("best(9)"), "{proof}");
    assert!(!model.why(&model.top, &"long!".to_owned()).unwrap().holds());
}

#[test]
fn fields_and_casts() {
    fixplan::datalog! {
        struct Near { start: u32, limit: u8, closed: Vec<u32> }
        .decl road(from: u32, to: u32)
        .input road
        .decl at(node: u32, steps: u8)
        .decl wide(node: u64, half: f64)
        .output at, wide
        .query beyond() = at(node, limit)
        at(start, 0).
        at(y, n + 1) :- at(x, n), road(x, y), n < limit, if !closed.contains(y).
        wide(x as u64, n as f64 / 2.0) :- at(x, n).
    }
    let road = vec![(1, 2), (2, 3), (3, 4), (1, 5)];
    let near = Near { start: 1, limit: 2, closed: vec![5], road, ..Near::default() };
    let mut model = near.run().unwrap();
    assert_eq!(sorted(&model.at), [(1, 0), (2, 1), (3, 2)]);
    assert!(model.wide.contains(&(2, 0.5)) && near.beyond().unwrap() == [3]);
    let mut batch = Edits::<Near>::default();
    batch.insert.road.push((2, 9));
    model.update(&batch).unwrap();
    assert_eq!(sorted(model.beyond().unwrap()), [3, 9]);
}
