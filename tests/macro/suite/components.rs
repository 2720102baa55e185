//! Components, hints and the preprocessor.

use crate::sorted;

#[test]
fn components_inherit_override_and_take_rust_types() {
    fixplan::datalog! {
        struct Nets;

        .comp Graph<T> {
            .type Label <: symbol
            .decl edge(from: T, to: T) brie
            .input edge
            .decl step(from: T, to: T) overridable
            .decl path(from: T, to: T)
            .output path
            step(x, y) :- edge(x, y).
            path(x, y) :- step(x, y).
            path(x, z) :- path(x, y), step(y, z).
            .plan 0:(2, 1)
        }
        .comp Reversed<T> : Graph<T> {
            .override step
            step(y, x) :- edge(x, y).
        }
        .comp Holder<Inner> { .init inner = Inner<Option<u8>> }
        .pragma "magic-transform" "*"

        .init plain = Graph<char>
        .init outer = Holder<Reversed>
        .decl label(text: plain.Label) inline
        label("start").
        .query labelled(from) = plain.path(from, to), !plain.edge(from, to), label(text)
    }

    let mut nets = Nets::default();
    nets.plain_edge.extend([('a', 'b'), ('b', 'c')]);
    nets.outer_inner_edge.push((None, Some(1)));
    let model = nets.run().unwrap();
    assert_eq!(sorted(model.plain_path.iter()), [('a', 'b'), ('a', 'c'), ('b', 'c')]);
    assert_eq!(model.outer_inner_path.to_vec(), [(Some(1), None)]);
    assert_eq!(nets.labelled('a').unwrap(), [('c', "start".to_owned())]);
}

#[test]
fn included_files_share_headers_macros_and_components() {
    fixplan::datalog! {
        struct Town;

        .include "rules/roads.dl"
        .include "rules/shares.dl"
        .init rails = Graph<char>
        rails.edge('a', 'b').
        .output rails.path
    }

    let mut town = Town::default();
    town.people.push(4);
    let model = town.run().unwrap();
    assert_eq!(model.roads_path.len(), 6);
    assert_eq!(model.rails_path.to_vec(), [('a', 'b')]);
    assert_eq!(model.share.to_vec(), [3]);

    town.people.push(0);
    let message = town.run().err().unwrap().to_string();
    assert!(message.contains("rules/shares.dl:7:7"), "{message}");
}

#[test]
fn an_inline_relation_may_leave_its_variables_to_its_callers() {
    fixplan::datalog! {
        struct Numbers;

        .decl even(x: u32) inline
        even(x) :- x % 2 = 0.
        .decl odd(x: u32)
        .output odd
        odd(x) :- x = range(0, 6), !even(x).
    }

    assert_eq!(sorted(Numbers::default().run().unwrap().odd.iter()), [1, 3, 5]);
}

#[test]
fn every_instance_runs_the_rust_code_of_its_component() {
    fixplan::datalog! {
        struct Twice;
        .comp Below {
            .decl limit(n: u32)
            .decl below(x: u32)
            .input limit
            .output below
            below(x) :- limit(n), for x in 0..*n.
        }
        .comp Unused { .decl odd(x: u32) odd(x) :- for x in [1, 3]. }
        .init a = Below
        .init b = Below
    }
    let model = Twice { a_limit: vec![1], b_limit: vec![2], ..Twice::default() }.run().unwrap();
    assert_eq!(
        [&model.a_below, &model.b_below].map(|rows| sorted(rows.iter())),
        [&[0][..], &[0, 1]]
    );
}
