//! `_` and witnesses in an aggregate, with fixplan's meaning and with Soufflé's.

use fixplan::{Database, Options, Program, Value};

use crate::support::Setting;

const FACTS: &str = "
.type Pair = [a: number, b: number]
.decl order(id: number, amount: number)
order(1, 10). order(2, 5). order(3, 7).
.decl parcel(order: number, route: number, code: number)
parcel(1, 1, 1). parcel(1, 1, 2). parcel(1, 1, 3). parcel(2, 9, 4).
.decl pair(pair: Pair)
pair([1, 1]). pair([1, 2]).
";

/// A goal, its answer here, and its answer in Soufflé.
const GOALS: [(&str, i64, i64); 16] = [
    ("n = count : { order(o, _), parcel(o, _, _) }", 4, 2),
    ("n = sum a : { order(o, a), parcel(o, _, _) }", 35, 15),
    ("n = count : { order(_, _), parcel(_, _, _) }", 12, 1),
    ("n = count : { parcel(o, _, _), 1 < count : { parcel(o, _, _) } }", 3, 1),
    ("n = count : { parcel(o, _, _), o = range(0, 2) }", 3, 1),
    ("n = count : { parcel(o, o, _) }", 3, 1),
    ("n = count : { parcel(o, r, _), o = r }", 3, 1),
    ("n = count : { parcel(o, _, _), o > 0, !order(o, 0) }", 4, 4),
    ("n = count : { order(o, _amount), parcel(o, _route, _code) }", 4, 4),
    ("n = count : { order(o, 10), pair([o, _]) }", 2, 2),
    ("n = count : { parcel(o, _, _), parcel(o, _, _) }", 10, 4),
    ("order(o, 10), r = o + 0, n = count : { parcel(o, r, _) }", 3, 1),
    ("order(o, 10), n = count : { parcel(o, r, _), r = o }", 3, 3),
    ("o = 1, n = count : { parcel(o, o, _) }", 3, 3),
    ("n = max a : { order(o, a), parcel(o, _, _) }", 10, 10),
    ("order(o, n), count : { order(o, _), parcel(o, _, _) } = 0, o = 3", 7, 7),
];

#[test]
fn each_meaning_holds_and_a_difference_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.dl");
    for (goal, ours, theirs) in GOALS {
        std::fs::write(&path, format!("{FACTS}.decl r(n: number) r(n) :- {goal}.")).unwrap();
        for (souffle, expected) in [(false, ours), (true, theirs)] {
            for setting in Setting::all(0).step_by(3) {
                let mut options = setting.options(folder.path());
                options.souffle = souffle;
                let program = Program::open_with(&path, Some("r(n)"), &options).unwrap();
                let warns = program.warnings().iter().any(|it| it.contains("another result"));
                assert_eq!(warns, ours != theirs && !souffle, "{goal}");
                let model = program.run(&options).unwrap();
                let rows = model.relations().next().unwrap().rows();
                assert_eq!(rows, [[Value::Number(expected)]], "{goal}: {setting}");
            }
        }
    }
}

#[test]
fn a_database_follows_the_option() {
    let (goal, ours, theirs) = GOALS[0];
    for (souffle, expected) in [(false, ours), (true, theirs)] {
        let mut options = Options::default();
        options.souffle = souffle;
        let mut db = Database::with_options(options);
        db.load(&format!("{FACTS}.decl r(n: number) r(n) :- {goal}.")).unwrap();
        for goal in [goal, "r(n)"] {
            assert_eq!(db.query(goal).unwrap().to_vec::<i64>().unwrap(), [expected], "{goal}");
        }
    }
}

#[test]
fn beside_a_witness_souffle_groups_by_named_variables() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("p.dl");
    for (body, theirs) in [
        ("parcel(n, route, c)", &[1, 2][..]),
        ("parcel(n, _, c)", &[2]),
        ("parcel(n, _, d), c = d + 1", &[2]),
    ] {
        let rule = format!(".decl r(n: number, m: number) r(n, m) :- m = max c : {{ {body} }}.");
        std::fs::write(&path, format!("{FACTS}{rule}")).unwrap();
        for (souffle, expected) in [(false, &[2][..]), (true, theirs)] {
            let mut options = Options::default();
            options.souffle = souffle;
            let program = Program::open_with(&path, Some("r(n, _)"), &options).unwrap();
            let warns = program.warnings().iter().any(|it| it.contains("for each `route`"));
            assert_eq!(warns, theirs != [2] && !souffle, "{body}");
            let expected = Vec::from_iter(expected.iter().map(|&n| [Value::Number(n)]));
            assert_eq!(program.run(&options).unwrap().relations().next().unwrap().rows(), expected);
        }
    }
}
