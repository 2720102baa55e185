//! Columns by name, and the functions and aggregates on text, numbers and times.

use std::collections::BTreeSet;

use fastrand::Rng;
use fixplan::{Batch, Database, Options, Program, Value};

use crate::support::{Setting, checked};

const SCHEMA: &str = "
.type Pay = Cash {} | Card { last: number, bank: symbol }
.decl item(id: number, count: number, name: symbol, price: float, day: symbol)
.decl paid(id: number, how: Pay)
paid(i, $Cash()) :- item(id: i, count: 0).
paid(id: i, how: $Card(n, s)) :- item(name: s, count: n, id: i), n != 0.
";

const GOALS: [&str; 17] = [
    "item(name: s), a = lower(s), b = upper(s), c = trim(s)",
    r#"item(name: s), a = replace(s, "a", "<>"), b = replace(s, "", "-"), n = index_of(s, "b")"#,
    r#"item(name: s), item(name: t), starts_with(s, t), !ends_with(s, t)"#,
    r#"item(id: i, name: s), mark = split(",|aa|", "|"), piece = split(s, mark)"#,
    r#"item(id: i, name: s), n = count : { _piece = split(s, "aa") }"#,
    r#"item(name: s), n = range(-1, 5), part = capture("(?i)(a+)?(b|,)(.*)", s, n)"#,
    r#"item(name: s), match("(?i:ab).*", s)"#,
    "item(count: n), a = abs(n), b = round(n), c = floor(n) + ceil(n), d = sqrt(n), e = ln(n), f = exp(n)",
    "item(price: x), a = abs(x), b = round(x), c = floor(x), d = ceil(x), e = sqrt(x), f = ln(x), g = exp(x)",
    r#"item(day: d), t = to_time(d), text = format_time(t, "%d.%m.%Y %H:%M:%S")"#,
    "item(count: n), a = min d : { item(count: n, day: d) }, b = max s : { item(count: n, name: s) }",
    "last = max d : { item(day: d, id: witness) }, item(id: witness)",
    "item(name: s), a = mean n : { item(name: s, count: n) }, b = median n : { item(name: s, count: n) }",
    "k = range(-4, 9), m = median x : { item(count: k, price: x) }",
    "k = range(-4, 9), a = count distinct s : { item(count: k, name: s) }, b = count distinct (n / 2) : { item(count: n), n < k }",
    r#"k = range(-4, 9), t = join(cat(s, "!"), " ") : { item(count: k, name: s), 1 < count distinct d : { item(name: s, day: d) } }"#,
    r#"paid(i, p), item(id: i, name: s), p != $Card(1, _), !(p = $Card(_, "a"))"#,
];

fn item(id: i64, rng: &mut Rng) -> (i64, i64, String, f64, String) {
    let name = (0..rng.usize(..6))
        .map(|_| rng.choice("aaabAB, Éß".chars().collect::<Vec<_>>()).unwrap())
        .collect();
    let date = format!("{}-{:02}-{:02}", rng.u32(1960..2040), rng.u32(1..=12), rng.u32(1..=28));
    let time = rng.choice(["", "T23:30:00Z", " 01:02:03", "T00:10:00+05:30", "T22:00:00-03:00"]);
    (id, rng.i64(-3..8), name, f64::from(rng.i32(-9..20)) / 2.0, date + time.unwrap())
}

fn facts(items: &[(i64, i64, String, f64, String)]) -> String {
    items.iter().map(|row| format!("item{row:?}.\n")).collect()
}

fn oracle(text: &str, goal: &str) -> BTreeSet<String> {
    let rows = fixplan_oracle::evaluate(&checked(text, Some(goal)), ".".as_ref(), u64::MAX);
    let cell = |it: &fixplan_compiler::ir::Constant| match it {
        fixplan_compiler::ir::Constant::Float(bits) => {
            Value::Float(f64::from_bits(*bits)).to_string()
        }
        _ => it.to_string().replace('"', "").replace("()", ""),
    };
    rows.unwrap()
        .pop()
        .unwrap()
        .iter()
        .map(|row| Vec::from_iter(row.iter().map(cell)).join("|"))
        .collect()
}

fn printed(rows: impl IntoIterator<Item = Vec<Value>>) -> BTreeSet<String> {
    let cell = |it: &Value| it.to_string().replace('"', "");
    rows.into_iter().map(|row| Vec::from_iter(row.iter().map(cell)).join("|")).collect()
}

#[test]
fn each_function_and_aggregate_agrees_with_the_oracle() {
    for seed in crate::random::seeds().unwrap_or(0..2) {
        let mut rng = Rng::with_seed(seed);
        let text =
            format!("{SCHEMA}{}", facts(&Vec::from_iter((0..30).map(|id| item(id, &mut rng)))));
        for goal in GOALS {
            let (expected, program) =
                (oracle(&text, goal), Program::parse("p.dl", &text, Some(goal)).unwrap());
            assert!(!expected.is_empty() || seed > 0, "{goal}");
            for setting in Setting::all(seed).step_by(2) {
                let model = program.run(&setting.options(".".as_ref())).unwrap();
                assert_eq!(
                    printed(model.relations().next().unwrap().rows()),
                    expected,
                    "{goal} {setting}\n{text}"
                );
            }
            assert_eq!(
                program.why(&Options::default()).unwrap().holds(),
                !expected.is_empty(),
                "{goal}"
            );
        }
    }
}

#[test]
fn they_follow_updates() {
    let (mut rng, mut db) = (Rng::with_seed(7), Database::new());
    db.load(SCHEMA).unwrap();
    let mut items = Vec::from_iter((0..20).map(|id| item(id, &mut rng)));
    db.insert("item", items.clone()).unwrap();
    let mut heads = Vec::new();
    for (number, goal) in GOALS.iter().enumerate().filter(|it| !it.1.starts_with("paid")) {
        let columns =
            Vec::from_iter(db.query(goal).unwrap().columns().map(str::to_owned)).join(", ");
        db.load(&format!("r{number}({columns}) :- {goal}.")).unwrap();
        heads.push((format!("r{number}({columns})"), goal));
    }
    for id in 20..23 {
        let (gone, new) = (items.swap_remove(rng.usize(..items.len())), item(id, &mut rng));
        db.update(Batch::new().remove("item", [gone]).insert("item", [new.clone()])).unwrap();
        items.push(new);
        for (head, goal) in &heads {
            let expected = oracle(&format!("{SCHEMA}{}", facts(&items)), goal);
            assert_eq!(printed(db.query(head).unwrap().rows()), expected, "{goal}");
        }
    }
}

#[test]
fn known_values_come_out() {
    for (goal, expected) in [
        ("x = round(2.5), y = round(-2.5), z = sqrt(10)", "3|-3|3"),
        (r#"t = to_time("2000-02-29T12:00:00.25+01:00")"#, "951822000250000"),
        (
            r#"t = to_time("19700102T0000Z"), u = to_time("1969-12-31 23:59")"#,
            "86400000000|-60000000",
        ),
        (
            r#"x = capture("(?=(a))(?!(x))(ab)(c)", "abc", 1), y = capture("(?=(a))(?!(x))(ab)(c)", "abc", 4)"#,
            "a|c",
        ),
        (r#"match("(?i)éa", "ÉA"), t = join(x, "+") : { x = split("b,a,b", ",") }"#, "a+b"),
        ("m = median x : { x = range(1, 5) }, n = mean x : { x = range(1, 3) }", "2.5|1.5"),
    ] {
        assert_eq!(
            printed(Database::new().query(goal).unwrap().rows()),
            [expected.to_owned()].into(),
            "{goal}"
        );
    }
}

#[test]
fn the_new_names_stay_free() {
    let mut db = Database::new();
    db.load("starts_with(1, 2). split(median, join) :- starts_with(median, join), median - 1 = 0.")
        .unwrap();
    let goal = "split(lower, distinct), abs = min median : { split(median, _) }, m = mean (x / 2) : { x = 1 }";
    assert_eq!(printed(db.query(goal).unwrap().rows()), ["1|2|1|0.5".to_owned()].into());
}

#[test]
fn mistakes_say_what_to_write() {
    for (goal, advice) in [
        ("item(nmae: s)", "did you mean `name`"),
        ("item(id: i, id: j)", "given twice"),
        ("item(i, name: s)", "every argument, or of none"),
        ("item(count: n), a = avg(n)", "mean x"),
        ("item(count: n) order by n", "--order-by"),
        ("item(name: s), s like \"a%\"", "starts_with"),
        ("t = to_time(\"1 March\")", "is no date"),
        ("t = format_time(0, \"%Q\")", "wrong pattern"),
    ] {
        let outcome =
            Program::parse("p.dl", SCHEMA, Some(goal)).and_then(|it| it.run(&Options::default()));
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(advice) && error.matches("error").count() == 1, "{goal}: {error}");
    }
    let refused = |text: &str| Program::parse("p.dl", text, None).unwrap_err().to_string();
    assert!(refused(".decl r(a: number, b: number) r(a: 1).").contains("lacks the column `b`"));
    assert!(refused("r(1). s(x) :- r(a: x).").contains("have no names"));
}
