//! The corpus in `tests/cases`, each program included in a macro.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

/// Takes the fields of the inputs and of the outputs.
macro_rules! case {
    ($name:ident, $path:literal, [$($input:ident),*] => [$($output:ident),*]) => {
        #[test]
        fn $name() {
            fixplan::datalog! { struct Case; .include $path }

            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("suite").join($path).with_file_name("");
            let mut case = Case::default();
            $(case.$input = read(folder.join(format!("facts/{}.facts", plain(stringify!($input)))));)*
            for threads in [1, 3] {
                let model = case.set_threads(threads).run().unwrap();
                $(compare(&folder, plain(stringify!($output)), model.$output.iter().map(Row::line).collect());)*
            }

            // An update that brings the last rows of each input leads to the same outputs.
            let mut batch = fixplan::Edits::<Case>::default();
            batch.insert = Case { $($input: case.$input.split_off(case.$input.len() * 9 / 10),)* ..batch.insert };
            let mut model = case.run().unwrap();
            model.update(&batch).unwrap();
            $(compare(&folder, plain(stringify!($output)), model.$output.iter().map(Row::line).collect());)*
        }
    };
}

case!(chain_with_hub, "../../cases/linear/chain_with_hub/chain_with_hub.dl", [edge] => [path]);
case!(four_nodes, "../../cases/linear/four_nodes/four_nodes.dl", [edge] => [path]);
case!(generation_faint, "../../cases/linear/generation_faint/generation_faint.dl", [edge, diag] => [same]);
case!(generation_sparse, "../../cases/linear/generation_sparse/generation_sparse.dl", [edge, diag] => [same]);
case!(layers, "../../cases/linear/layers/layers.dl", [edge, link] => [path, span]);
case!(left_recursive, "../../cases/linear/left_recursive/left_recursive.dl", [edge] => [path]);
case!(long_chain, "../../cases/linear/long_chain/long_chain.dl", [edge] => [path]);
case!(rectangular, "../../cases/linear/rectangular/rectangular.dl", [edge, label] => [sees]);
case!(tail_mutual, "../../cases/linear/tail_mutual/tail_mutual.dl", [red, blue] => [odd, even]);
case!(transposed, "../../cases/linear/transposed/transposed.dl", [edge] => [twist]);
case!(two_sided, "../../cases/linear/two_sided/two_sided.dl", [up, down] => [span]);
case!(two_sided_mutual, "../../cases/linear/two_sided_mutual/two_sided_mutual.dl", [up, down, flat] => [outer, inner]);
case!(brackets, "../../cases/nonlinear/brackets/brackets.dl", [open, close] => [balanced]);
case!(doubling, "../../cases/nonlinear/doubling/doubling.dl", [edge] => [path]);
case!(filtered_nodes, "../../cases/nonlinear/filtered_nodes/filtered_nodes.dl", [edge, awake, start] => [relay, heard]);
case!(unequal_columns, "../../cases/nonlinear/unequal_columns/unequal_columns.dl", [] => [reach, other]);
case!(masked, "../../cases/nonlinear/masked/masked.dl", [edge, banned] => [safe, mutual]);
case!(ternary, "../../cases/nonlinear/ternary/ternary.dl", [edge] => [path]);
case!(aggregate_local_names_do_not_clash, "../../cases/pitfalls/aggregate_local_names_do_not_clash/aggregate_local_names_do_not_clash.dl", [] => [extremes, mild_days]);
case!(aggregate_outer_variable, "../../cases/pitfalls/aggregate_outer_variable/aggregate_outer_variable.dl", [] => [queue, second_batch, ahead]);
case!(aggregate_over_nothing, "../../cases/pitfalls/aggregate_over_nothing/aggregate_over_nothing.dl", [] => [tally, extreme, typical]);
case!(aggregate_wildcards_keep_rows_apart, "../../cases/pitfalls/aggregate_wildcards_keep_rows_apart/aggregate_wildcards_keep_rows_apart.dl", [] => [figure]);
case!(demand_aggregate_sees_all_rows, "../../cases/pitfalls/demand_aggregate_sees_all_rows/demand_aggregate_sees_all_rows.dl", [] => [in_hub, needed_by]);
case!(demand_negated_relation_is_complete, "../../cases/pitfalls/demand_negated_relation_is_complete/demand_negated_relation_is_complete.dl", [] => [below_river, landlocked]);
case!(demand_through_minimum, "../../cases/pitfalls/demand_through_minimum/demand_through_minimum.dl", [] => [from_a, fare_is_four, cheapest_is_four]);
case!(demand_two_binding_patterns, "../../cases/pitfalls/demand_two_binding_patterns/demand_two_binding_patterns.dl", [] => [above_two, below_three]);
case!(demand_without_cross_product, "../../cases/pitfalls/demand_without_cross_product/demand_without_cross_product.dl", [] => [verdict]);
case!(eqrel_merge_feeds_recursion, "../../cases/pitfalls/eqrel_merge_feeds_recursion/eqrel_merge_feeds_recursion.dl", [] => [joined, pairs]);
case!(equality_chains_in_any_order, "../../cases/pitfalls/equality_chains_in_any_order/equality_chains_in_any_order.dl", [] => [cube, girth, square_face, impossible]);
case!(facts_with_crlf_line_ends, "../../cases/pitfalls/facts_with_crlf_line_ends/facts_with_crlf_line_ends.dl", [grows, area] => [room]);
case!(guard_protects_division, "../../cases/pitfalls/guard_protects_division/guard_protects_division.dl", [] => [outcome, pile]);
case!(integers_wrap_at_64_bits, "../../cases/pitfalls/integers_wrap_at_64_bits/integers_wrap_at_64_bits.dl", [] => [worked, can_grow, is_wide, total]);
case!(names_that_are_keywords_elsewhere, "../../cases/pitfalls/names_that_are_keywords_elsewhere/names_that_are_keywords_elsewhere.dl", [] => [r#loop, notable, crate_]);
case!(near_copies_are_not_copies, "../../cases/pitfalls/near_copies_are_not_copies/near_copies_are_not_copies.dl", [] => [sheet]);
case!(negation_of_empty_or_fixed_relation, "../../cases/pitfalls/negation_of_empty_or_fixed_relation/negation_of_empty_or_fixed_relation.dl", [haunted] => [toured, unlocked, wet]);
case!(negation_with_constants, "../../cases/pitfalls/negation_with_constants/negation_with_constants.dl", [] => [safe, label]);
case!(negation_with_wildcards, "../../cases/pitfalls/negation_with_wildcards/negation_with_wildcards.dl", [] => [status, quiet]);
case!(negative_zero_is_zero, "../../cases/pitfalls/negative_zero_is_zero/negative_zero_is_zero.dl", [level] => [heights, flush, place]);
case!(nullary_relations, "../../cases/pitfalls/nullary_relations/nullary_relations.dl", [] => [floor, at_lobby, halted]);
case!(range_tests_an_outer_variable, "../../cases/pitfalls/range_tests_an_outer_variable/range_tests_an_outer_variable.dl", [] => [share]);
case!(relation_with_seventy_columns, "../../cases/pitfalls/relation_with_seventy_columns/relation_with_seventy_columns.dl", [survey] => [ends, found]);
case!(repeated_variable_in_one_atom, "../../cases/pitfalls/repeated_variable_in_one_atom/repeated_variable_in_one_atom.dl", [] => [play]);
case!(self_joins_share_no_wrong_index, "../../cases/pitfalls/self_joins_share_no_wrong_index/self_joins_share_no_wrong_index.dl", [] => [web]);
case!(subsumed_rows_leave_every_index, "../../cases/pitfalls/subsumed_rows_leave_every_index/subsumed_rows_leave_every_index.dl", [] => [tie, beaten, takings]);
case!(subsumed_rows_free_their_choice, "../../cases/pitfalls/subsumed_rows_free_their_choice/subsumed_rows_free_their_choice.dl", [] => [seat]);
case!(disjunctions_do_not_multiply, "../../cases/pitfalls/disjunctions_do_not_multiply/disjunctions_do_not_multiply.dl", [form, given, waived, edge, jump] => [complete, odd_one, walk, reached]);
case!(branches, "../../cases/values/branches/branches.dl", [] => [result, doubled, sums]);
case!(counters, "../../cases/values/counters/counters.dl", [] => [number, each]);
case!(float_ranges, "../../cases/values/float_ranges/float_ranges.dl", [] => [tenths, value]);
case!(joins_on_fields, "../../cases/values/joins_on_fields/joins_on_fields.dl", [] => [from_two, reach]);
case!(lists, "../../cases/values/lists/lists.dl", [] => [arrival, second, never_left, ways, other]);
case!(records_without_types, "../../cases/values/records_without_types/records_without_types.dl", [] => [found]);
case!(tests_bind_nothing, "../../cases/values/tests_bind_nothing/tests_bind_nothing.dl", [] => [r]);
case!(shadowed_results, "../../cases/values/shadowed_results/shadowed_results.dl", [] => [r]);
case!(strings, "../../cases/values/strings/strings.dl", [] => [text, number]);
case!(fields_narrow_variables, "../../cases/values/fields_narrow_variables/fields_narrow_variables.dl", [] => [trip, lift, idle]);
case!(beyond_f64, "../../cases/weighted/beyond_f64/beyond_f64.dl", [uses] => [needs]);
case!(bill_of_materials, "../../cases/weighted/bill_of_materials/bill_of_materials.dl", [uses] => [needs]);
case!(cheapest_route, "../../cases/weighted/cheapest_route/cheapest_route.dl", [road] => [distance]);
case!(walk_counts, "../../cases/weighted/walk_counts/walk_counts.dl", [edge] => [walks]);

/// Programs in the textbook dialect (`.lp`) are not in the macro's language.
#[test]
fn every_case_is_listed() {
    let mut open = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("../cases")];
    let mut found = BTreeSet::new();
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension() == Some("dl".as_ref()) {
            found.insert(path.file_stem().unwrap().to_str().unwrap().to_owned());
        }
    }
    let listed = include_str!("cases.rs").lines().filter_map(|line| line.strip_prefix("case!("));
    let listed = listed.map(|line| line.split(',').next().unwrap().to_owned());
    assert_eq!(BTreeSet::from_iter(listed), found);
}

/// The relation behind a field.
fn plain(field: &str) -> &str {
    field.trim_start_matches("r#").trim_end_matches('_')
}

fn read<R: Row>(file: PathBuf) -> Vec<R> {
    let text = fs::read_to_string(file).unwrap();
    text.lines().map(|line| R::parse(&mut line.split('\t'))).collect()
}

/// A relation has a file of its rows, or a line with its size, or both.
fn compare(folder: &Path, relation: &str, mut actual: Vec<String>) {
    let case = folder.file_name().unwrap().to_str().unwrap();
    let sizes = fs::read_to_string(folder.join(format!("{case}.out"))).unwrap_or_default();
    let size = sizes.lines().find_map(|line| line.strip_prefix(&format!("{relation}\t")));
    let rows = fs::read_to_string(folder.join(format!("{relation}.csv"))).ok();
    assert!(size.is_some() || rows.is_some(), "nothing is expected of {relation}");
    if let Some(size) = size {
        assert_eq!(actual.len().to_string(), size, "{relation}");
    }
    if let Some(rows) = rows {
        actual.sort();
        assert_eq!(actual, Vec::from_iter(BTreeSet::from_iter(rows.lines())), "{relation}");
    }
}

trait Row {
    fn parse(fields: &mut dyn Iterator<Item = &str>) -> Self;
    fn line(self) -> String;
}

impl Row for () {
    fn parse(_: &mut dyn Iterator<Item = &str>) {}

    fn line(self) -> String {
        "()".into()
    }
}

macro_rules! fields {
    ($($ty:ty)*) => {$(
        impl Row for $ty {
            fn parse(fields: &mut dyn Iterator<Item = &str>) -> Self {
                fields.next().unwrap().parse().unwrap()
            }

            fn line(self) -> String {
                self.to_string()
            }
        }
    )*};
}

fields!(i64 u64 f64 String);

impl Row for fixplan::Record {
    fn parse(_: &mut dyn Iterator<Item = &str>) -> Self {
        unreachable!("no case has records as inputs")
    }

    fn line(self) -> String {
        self.to_string()
    }
}

macro_rules! tuple {
    ($($ty:ident)*) => {
        #[allow(non_snake_case)]
        impl<$($ty: Row),*> Row for ($($ty,)*) {
            fn parse(fields: &mut dyn Iterator<Item = &str>) -> Self {
                ($($ty::parse(fields),)*)
            }

            fn line(self) -> String {
                let ($($ty,)*) = self;
                [$($ty.line()),*].join("\t")
            }
        }
    };
}

tuple!(A B);
tuple!(A B C);
tuple!(A B C D);
tuple!(A B C D E);
tuple!(
    A0 A1 A2 A3 A4 A5 A6 A7 A8 A9 B0 B1 B2 B3 B4 B5 B6 B7 B8 B9
    C0 C1 C2 C3 C4 C5 C6 C7 C8 C9 D0 D1 D2 D3 D4 D5 D6 D7 D8 D9
    E0 E1 E2 E3 E4 E5 E6 E7 E8 E9 F0 F1 F2 F3 F4 F5 F6 F7 F8 F9
    G0 G1 G2 G3 G4 G5 G6 G7 G8 G9
);
