//! The choice between joins and a kernel, on offers whose prices the test sets.

use fixplan_compiler::check::strata;
use fixplan_compiler::cost::{Cost, Statistics};
use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::matrix::Equations;
use fixplan_compiler::plan::{Candidate, Domains, Offer, Offers, StrategyKind};

use crate::support::checked;

const CLOSURE: &str = "p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(y, z).";
/// Joins may do far better than its product, by starting at the mask.
const TRIANGLES: &str = "p(x, z) :- e(x, y), e(y, z), e(x, z).";

/// The offer of the bit kernels alone, for a graph of 1,000 nodes.
fn offers(rules: &str) -> Offers {
    let program = checked(&format!(".decl e, p(a: number, b: number) .input e {rules}"), None);
    let (mut statistics, mut domains) = (Statistics::default(), Domains::default());
    statistics.extend_schema(&program);
    domains.extend_schema(&program);
    statistics.relations[0].size = 20_000.0;
    for (relation, of) in RelId::enumerate(&mut statistics.relations) {
        for column in &mut of.columns {
            column.domain = 1000.0;
            if relation == RelId::new(0) {
                (column.distinct, column.most) = (1000.0, 40.0);
            }
        }
    }
    let stratum = strata(&program).unwrap().into_iter().find(|it| it.has(RelId::new(1))).unwrap();
    let equations = Equations::recognise(&program, &stratum.relations, &stratum.rules, &domains);
    let [bits, _] = equations.unwrap().best_methods(&statistics, f64::INFINITY);
    Offers(vec![Candidate { kind: StrategyKind::Matrix, offer: bits.map(|method| method.offer()) }])
}

fn offer(offers: &Offers) -> &Offer {
    offers.0[0].offer.as_ref().unwrap()
}

#[test]
fn a_kernel_that_is_sure_to_win_does_not_wait_for_the_price_of_joins() {
    let choice = offers(CLOSURE).choose(None, || panic!("joins were priced"));
    assert_eq!(choice.kind(), StrategyKind::Matrix);
}

#[test]
fn any_other_kernel_runs_if_it_is_forced_or_cheaper() {
    let offers = offers(TRIANGLES);
    let choose = |forced, share: f64| {
        offers
            .clone()
            .choose(forced, || Some(Cost::constant(share * offer(&offers).patience)))
            .kind()
    };
    assert_eq!(choose(None, 0.5), StrategyKind::Join);
    assert_eq!(choose(None, 2.0), StrategyKind::Matrix);
    assert_eq!(choose(Some(StrategyKind::Matrix), 0.5), StrategyKind::Matrix);
    assert_eq!(choose(Some(StrategyKind::Join), 2.0), StrategyKind::Join);
    assert_eq!(offers.bytes(None), offer(&offers).bytes);
    assert_eq!(offers.bytes(Some(StrategyKind::Join)), 0.0);
}

#[test]
fn a_kernel_takes_over_once_joins_have_taken_its_time() {
    let offers = offers(CLOSURE);
    let after = |share: f64| offers.clone().take_over(share * offer(&offers).patience).kind();
    assert_eq!([after(0.5), after(2.0)], [StrategyKind::Join, StrategyKind::Matrix]);
}
